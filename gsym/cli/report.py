"""The report of `gsym capital`."""

import csv
import io
import json
import math
import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gsym.algebra.balls import to_real
from gsym.data.claims import Claims
from gsym.data.fitting import Fit
from gsym.version import __version__

_WIDTH = 96


class Question(NamedTuple):
    """What was asked. A rate of None is left to the dates."""

    loading: float
    probability: float
    horizon: float | None
    rate: float | None


class Line(NamedTuple):
    """A law and its capital, or why there is none."""

    name: str
    law: Any
    capital: float | None
    why: str = ""

    @property
    def fit(self) -> Fit | None:
        return getattr(self.law, "fit", None)

    @property
    def mean(self) -> float | None:
        return None if self.law is None else math.inf if self.law.mean.is_infinite else to_real(self.law.mean)

    @property
    def beyond(self) -> float | None:
        """The chance that as many claims from the fitted law include one as large as the largest that was seen."""
        if self.fit is None:
            return None
        tail = min(float(self.law.sf(self.fit.sample[-1])), 1 - 1e-16)
        return -math.expm1(len(self.fit.sample) * math.log1p(-tail))


def _amounts(values: Sequence[float | None], digits: int) -> list[str]:
    """Write a column with the same decimals, which give its least figure so many digits."""
    least = min((value for value in values if value and value < math.inf), default=1.0)
    form = f",.{max(digits - 1 - math.floor(math.log10(least)), 0)}f" if 1e-6 < least < 1e15 else f".{digits}g"
    return ["-" if value is None else "infinite" if value == math.inf else format(value, form) for value in values]


def _amount(value: float) -> str:
    return _amounts([value], 4)[0]


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _chance(chance: float | None) -> str:
    return "-" if chance is None else "<0.1%" if chance < 0.001 else f"{chance:.1%}"


def _hanging(label: str, text: str, indent: int) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=label.ljust(indent), subsequent_indent=" " * indent, break_on_hyphens=False
    )


def _law(text: str) -> str:
    """Break a long law between its parts, and not inside one."""
    joined = re.sub(r"(Erlang\(\d+,) ", "\\1\0", text)
    return textwrap.fill(
        joined, _WIDTH, initial_indent="  ", subsequent_indent="      ", break_on_hyphens=False
    ).replace("\0", " ")


def _facts(claims: Claims, question: Question) -> list[tuple[str, str]]:
    mean, rate = claims.amounts.mean(), question.rate or claims.rate
    sizes = f"mean {_amount(mean)}, largest {_amount(claims.amounts.max())}"
    facts = [("Claims", f"{len(claims):,} in {claims.amount_column!r}: {sizes}")]
    if claims.dates is not None:
        years = "" if claims.years is None else f": {claims.years:,.2f} years"
        facts.append(("Period", f"{claims.dates.min()} to {claims.dates.max()} in {claims.date_column!r}{years}"))
    if rate is None:
        facts.append(("Rate", "not known; without a horizon the capital does not depend on it"))
    else:
        given = "" if question.rate is None else ", as given"
        read = f" (the dates give {_amount(claims.rate)})" if given and claims.rate else ""
        facts.append(("Rate", f"{_amount(rate)} claims a year{given}{read}"))
    yearly = "" if rate is None else f": {_amount((1 + question.loading) * rate * mean)} a year at the file's mean"
    facts.append(("Premium", f"expected claims with a loading of {_percent(question.loading)}{yearly}"))
    horizon = question.horizon
    when = "at any time in the future" if horizon is None else f"within {horizon:g} year{'s' * (horizon != 1)}"
    return [*facts, ("Target", f"a probability of ruin of at most {_percent(question.probability)} {when}")]


def _table(lines: Sequence[Line]) -> list[str]:
    fits = [line.fit for line in lines]
    columns = {
        "Law of a claim": [line.name for line in lines],
        "Capital": _amounts([line.capital for line in lines], 4),
        "Mean claim": _amounts([line.mean for line in lines], 4),
    }
    if any(fits):
        columns["Parameters"] = [str(fit.free_parameters) if fit else "-" for fit in fits]
        columns["Log-likelihood"] = [f"{fit.log_likelihood:,.1f}" if fit else "-" for fit in fits]
        columns["AIC"] = [f"{fit.aic:,.1f}" if fit else "-" for fit in fits]
        columns["Tail check"] = [_chance(line.beyond) for line in lines]
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]


def _notes(claims: Claims, lines: Sequence[Line]) -> list[str]:
    notes = [f"{line.name} gives no capital: {line.why}." for line in lines if line.capital is None]
    notes += claims.notes
    notes.append(
        f"The empirical law has no tail beyond the largest claim, {_amount(claims.amounts.max())}. "
        "If larger claims can occur, its capital may be far too low."
    )
    if fitted := [(line.fit.aic, line.name) for line in lines if line.fit]:
        if len(fitted) > 1:
            notes.append(
                f"{min(fitted)[1]} has the least AIC. AIC weighs all claims alike, while capital turns on the largest."
            )
        notes.append(
            "The tail check is the chance that as many claims from the fitted law would include one as large as the "
            "file's largest. Where it is small, the law's tail is too light, and its capital is likely too low."
        )
        if zeros := int((claims.amounts == 0).sum()):
            notes.append(f"Claims of 0 ({zeros:,} of them) are left out of the fits, and of the rate for fitted laws.")
    notes.append(
        "The model is Cramer-Lundberg's: independent claims arrive at a constant Poisson rate, and the premium comes "
        "in continuously, loaded on each law's own mean. Ruin is a surplus below 0 at any moment. There is no "
        "inflation, interest or reinsurance, and no margin for error in the estimates. Amounts are in the file's unit."
    )
    return notes


def _text(claims: Claims, question: Question, lines: Sequence[Line]) -> str:
    parts = [
        [f"Capital for the claims in {claims.source}"],
        [_hanging(label, text, 9) for label, text in _facts(claims, question)],
        _table(lines),
        ["Notes", *(_hanging("-", note, 2) for note in _notes(claims, lines))],
    ]
    if laws := [_law(line.fit.text) for line in lines if line.fit]:
        parts.append(["The laws, fitted by maximum likelihood", *laws])
    return "\n\n".join(["\n".join(part) for part in parts] + [f"Computed by gsym {__version__}."])


def _record(line: Line) -> dict[str, Any]:
    fit, mean = line.fit, line.mean
    return {
        "name": line.name,
        "capital": None if line.capital is None else float(f"{line.capital:.6g}"),
        "mean": "inf" if mean == math.inf else mean,
        "parameters": fit and fit.free_parameters,
        "log_likelihood": fit and fit.log_likelihood,
        "aic": fit and fit.aic,
        "tail_check": line.beyond,
        "law": fit and fit.text,
        "failure": line.why or None,
    }


def _json(claims: Claims, question: Question, lines: Sequence[Line]) -> str:
    facts = {
        "file": claims.source,
        "count": len(claims),
        "mean": claims.amounts.mean(),
        "largest": claims.amounts.max(),
    }
    facts |= question._asdict() | {"rate": question.rate or claims.rate, "years": claims.years}
    return json.dumps(
        facts | {"laws": list(map(_record, lines)), "skipped": claims.skipped, "notes": _notes(claims, lines)}
    )


def _csv(claims: Claims, question: Question, lines: Sequence[Line]) -> str:
    records = [_record(line) | {"claims": len(claims), "rows_left_out": len(claims.skipped)} for line in lines]
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(records[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return stream.getvalue().removesuffix("\n")


FORMATS: dict[str, Callable[[Claims, Question, Sequence[Line]], str]] = {"text": _text, "csv": _csv, "json": _json}
