"""The report of `gsym capital`."""

import json
import math
import re
import textwrap
from collections.abc import Callable, Iterator

import numpy as np

from gsym.data.capital.estimate import CapitalEstimate, Figure, amount, with_interval
from gsym.data.fitting.fit import Fit
from gsym.data.reading.claims import Claims
from gsym.formula.tables.table import csv_text
from gsym.numerics.quadrature import Floats
from gsym.version import __version__

_WIDTH = 96

Facts = list[tuple[str, str]]


def _amount(value: float | None) -> str:
    return "-" if value is None else amount(value, 6)


def _stated(value: float) -> str:
    return "none" if value == math.inf else f"{value:,.10g}"


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _hanging(label: str, text: str, indent: int, later: int | None = None) -> str:
    return textwrap.TextWrapper(_WIDTH, label.ljust(indent), " " * (later or indent), break_on_hyphens=False).fill(text)


def _law(fit: Fit) -> str:
    """Write a law with its standard errors. Break a long one between its parts, and not inside one."""
    errors = ", ".join(f"{name}\0{amount(error, 2)}" for name, error in fit.stderr.items() if error < math.inf)
    law = re.sub(r"(Erlang\(\d+,) ", "\\1\0", fit.text)
    lines = _hanging("", law, 2, 6), _hanging("", f"standard errors: {errors or 'none can be given'}", 6)
    return "\n".join(lines).replace("\0", " ")


def _range(values: Floats) -> str:
    low, high = values.min(), values.max()
    return _stated(low) if low == high else f"from {_amount(low)} to {'none' if high == math.inf else _amount(high)}"


def evident(claims: Claims, result: CapitalEstimate) -> Facts:
    """Return what was taken from the amounts themselves, with the flag that overrules it."""
    facts, before = [], "" if claims.inflation is None else " before inflation"
    if at := result.evident_threshold:
        why = "the lowest band begins there" if claims.bands else "the amounts begin abruptly there"
        text = f"{why}, so smaller claims are taken to be unrecorded (--truncated none, or an amount, overrules this)"
        facts.append(("Threshold", f"{_stated(at)}{before}: {text}"))
    if at := result.evident_limit:
        count = result.observed.weights[result.observed.high == math.inf].sum()
        text = "so they are taken to be cut off at a limit (--censored none, or an amount, overrules this)"
        facts.append(("Limit", f"{_stated(at)}{before}: {count:,.10g} claims pile up at the largest amount, {text}"))
    return facts


def _cover(claims: Claims, result: CapitalEstimate) -> Facts:
    """Return the threshold and the limit, and where each comes from."""
    observed, facts = result.observed, dict(evident(claims, result))
    where = {key: f"in {name!r}" for key, name in claims.columns.items()}
    if observed.thresholds.any():
        text = f"{where.get('truncated', 'as given')}: smaller claims are not recorded"
        facts.setdefault("Threshold", f"{_range(observed.thresholds)}, {text}")
    if (observed.limits < math.inf).any():
        count = observed.weights[observed.high > observed.limits].sum()
        text = f"{where.get('censored', 'as given')}: reached by {count:,.10g} of the claims"
        facts.setdefault("Limit", f"{_range(observed.limits)}, {text}")
    return sorted(facts.items(), reverse=True)


def _sizes(claims: Claims) -> tuple[float | None, float | None]:
    """Return the mean and the largest amount, which bands do not tell."""
    if claims.bands:
        return None, None
    return float(np.average(claims.amounts, weights=claims.weights)), float(claims.amounts.max())


def _facts(claims: Claims, result: CapitalEstimate) -> Facts:
    mean, largest = _sizes(claims)
    sizes = f"{len(claims.bands.counts)} bands" if claims.bands else f"mean {_amount(mean)}, largest {_amount(largest)}"
    facts = [("Claims", f"{claims.count:,.10g} in {claims.amount_column!r}: {sizes}")]
    shown = ("amount", "date", "truncated", "censored")
    others = [f"{name!r} for {role.replace('_', ' ')}" for role, name in claims.columns.items() if role not in shown]
    if others:
        facts.append(("Columns", ", ".join(others)))
    period = [] if claims.dates is None else [f"{claims.dates.min()} to {claims.dates.max()} in {claims.date_column!r}"]
    if period := period + ([] if claims.years is None else [f"{claims.years:,.2f} years"]):
        facts.append(("Period", ": ".join(period)))
    return facts + _cover(claims, result) + _asked(claims, result)


def _asked(claims: Claims, result: CapitalEstimate) -> Facts:
    question, rate, mean = result.question, result.rate, result["empirical"].mean
    if rate is None:
        facts = [("Rate", "not known; without a horizon the capital does not depend on it")]
    else:
        above = " above the threshold" if result.observed.thresholds.any() else ""
        given = "" if result.is_rate_counted else ", as given"
        read = f" (the file gives {_amount(claims.rate)})" if given and claims.rate else ""
        facts = [("Rate", f"{_amount(rate)} claims a year{above}{given}{read}")]
    expected = rate and mean and rate * mean * result.observed.count / claims.count
    if question.loading is not None:
        yearly = f": {_amount((1 + question.loading) * expected)} a year at the file's mean" if expected else ""
        facts.append(("Premium", f"expected claims with a loading of {_percent(question.loading)}{yearly}"))
    elif question.premium is not None:
        implied = f": a loading of {question.premium / expected - 1:.1%} at the file's mean" if expected else ""
        facts.append(("Premium", f"{_stated(question.premium)} a year, as given{implied}"))
    if question.treaty is not None:
        price = f"the claims that it is expected to pay, with a loading of {_percent(question.reinsurer_loading or 0)}"
        facts.append(("Treaty", f"{question.treaty!r}, which costs {price}"))
    horizon = question.horizon
    when = "at any time in the future" if horizon is None else f"within {horizon:g} year{'s' * (horizon != 1)}"
    return [*facts, ("Target", f"a probability of ruin of at most {_percent(question.probability)} {when}")]


def _row(figure: Figure, result: CapitalEstimate) -> dict[str, str]:
    """Return the cells of a law, by the names of their columns."""
    row, fit = {"Law of a claim": figure.name, "Capital": _amount(figure.capital)}, figure.fit
    if result.confidence:
        row[interval := f"{_percent(result.confidence)} interval"] = "-"
        if figure.capital is not None and figure.interval is not None:
            row["Capital"], low, high = with_interval(figure.capital, *figure.interval)
            row[interval] = f"{low} to {high}"
    row["Mean claim"] = _amount(figure.mean)
    if fit and (chance := figure.tail_check) is not None:
        row |= {"Parameters": str(fit.free_parameters), "Log-likelihood": f"{fit.log_likelihood:,.1f}"}
        row |= {"AIC": f"{fit.aic:,.1f}", "Tail check": "<0.1%" if chance < 0.001 else f"{chance:.1%}"}
    return row


def _table(result: CapitalEstimate) -> list[str]:
    laws = [_row(figure, result) for figure in result.figures.values()]
    header = [*max(laws, key=len)]
    rows = [header, *([law.get(name, "-") for name in header] for law in laws)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]


def _notes(claims: Claims, result: CapitalEstimate) -> Iterator[str]:
    """Say which claims the capital is for, and how far the tails, the intervals and the model can be trusted."""
    observed, figures = result.observed, result.figures.values()
    yield from claims.notes
    if observed.thresholds.any():
        yield (
            "The capital and the premium are for the claims above the threshold alone, since the rate counts only "
            "those. Each is paid in full, with nothing deducted. The laws below are from the ground up, but the "
            "capital and the mean claim use only their part above the threshold."
        )
    if (observed.limits < math.inf).any():
        yield (
            "The capital and the mean claim are for claims capped at the limit. "
            "The laws below are those of the loss before the limit."
        )
    if len(observed.covers[0]) > 1:
        yield "Future claims have the same mix of thresholds and limits as those in the file."
    if result.zeros:
        yield f"Claims of 0 ({result.zeros:,.10g} of them) are left out of the fits, and of their rate."
    yield from (f"{f.name} gives no capital: {f.why}." for f in figures if f.capital is None)

    if result["empirical"].capital is not None and observed.is_banded.any():
        yield "The empirical law spreads the claims of each band evenly over it, and has no tail beyond the last."
    elif result["empirical"].capital is not None and observed.low[-1] < observed.limits.max():
        yield (
            f"The empirical law has no tail beyond the largest claim, {_amount(observed.low[-1])}. "
            "If larger claims can occur, its capital may be far too low."
        )
    fitted = [(figure, figure.fit) for figure in figures if figure.fit]
    heavy = {figure.name: fit.recorded.index for figure, fit in fitted if figure.capital and not result.question.treaty}
    if near := [f"{name} {index:.3g}" for name, index in heavy.items() if 1 < index < 1.5]:
        yield (
            f"The shape of the tail is near 1, where the mean becomes infinite ({', '.join(near)}: P(X > x) falls like "
            "x^-shape). The capital then changes by a large factor with a small error in the shape."
        )
    if len(fitted) > 1:
        best = min(fitted, key=lambda pair: pair[1].aic)[0].name
        yield f"{best} has the least AIC. AIC weighs all claims alike, while capital turns on the largest."
    if fitted:
        yield (
            "The tail check is the chance that as many claims from the fitted law would include one as large as the "
            "file's largest. Where it is small, the law's tail is too light, and its capital is likely too low."
        )

    if result.confidence:
        varied = "their number varies too" if result.is_rate_counted else "the rate stays fixed"
        yield (
            f"The intervals come from {result.resamples:,} bootstrap resamples of the claims, in which {varied} "
            f"(seed {result.seed}). That of a fitted law takes its family to be the right one, so the laws may "
            "differ by more. That of the empirical law assumes no family."
        )
        if lacking := [f.name for f in figures if f.capital is not None and f.interval is None]:
            yield f"Too many resamples could not be solved to give an interval for: {', '.join(lacking)}."
    else:
        yield "There is no margin for error in the estimates; --confidence 0.95 gives each capital an interval."
    loaded = ", loaded on each law's own mean" * (result.question.premium is None)
    absent = "interest or future inflation" if result.question.treaty else "interest, future inflation or reinsurance"
    yield (
        "The model is Cramer-Lundberg's: independent claims arrive at a constant Poisson rate, and the premium comes "
        f"in continuously{loaded}. Ruin is a surplus below 0 at any moment. There is no {absent}. "
        "Amounts are in the file's unit."
    )


def _text(claims: Claims, result: CapitalEstimate) -> str:
    facts = _facts(claims, result)
    indent = 2 + max(len(label) for label, _ in facts)
    parts = [
        [f"Capital for the claims in {claims.source}"],
        [_hanging(label, text, indent) for label, text in facts],
        _table(result),
        ["Notes", *(_hanging("-", note, 2) for note in _notes(claims, result))],
    ]
    if laws := [_law(figure.fit) for figure in result.figures.values() if figure.fit]:
        parts.append(["The laws, fitted by maximum likelihood", *laws])
    return "\n\n".join(["\n".join(part) for part in parts] + [f"Computed by gsym {__version__}."])


def _figure(value: float | None, digits: int = 15) -> float | str | None:
    """Return a number for JSON, which has no infinity."""
    return None if value is None else "inf" if value == math.inf else float(f"{value:.{digits}g}")


def _record(figure: Figure) -> dict[str, object]:
    fit = figure.fit
    return {
        "name": figure.name,
        "capital": _figure(figure.capital, 6),
        "mean": _figure(figure.mean, 12),
        "parameters": fit and fit.free_parameters,
        "log_likelihood": fit and fit.log_likelihood,
        "aic": fit and fit.aic,
        "tail_check": figure.tail_check,
        "law": fit and fit.text,
        "failure": figure.why or None,
    }


def _ends(figure: Figure) -> dict[str, object]:
    low, high = figure.interval or (None, None)
    return {"lower": _figure(low, 4), "upper": _figure(high, 4)}


def _terms(result: CapitalEstimate) -> dict[str, object]:
    """Return the threshold and the limit: an amount, None if there is none, or "varies"."""
    return {
        name: "varies" if values.min() < values.max() else float(values[0]) if 0 < values[0] < math.inf else None
        for name, values in (("truncated", result.observed.thresholds), ("censored", result.observed.limits))
    }


def _json(claims: Claims, result: CapitalEstimate) -> str:
    mean, largest = _sizes(claims)
    facts = {"file": claims.source, "count": len(claims), "mean": mean, "largest": largest, "columns": claims.columns}
    facts |= vars(result.question) | {"treaty": result.question.treaty and repr(result.question.treaty)}
    facts |= {"rate": result.rate, "years": claims.years} | _terms(result)
    facts |= {"evident_threshold": result.evident_threshold, "evident_limit": result.evident_limit}
    facts |= {"confidence": result.confidence, "resamples": result.resamples, "seed": result.seed}
    laws = [
        _record(f) | _ends(f) | {"stderr": f.fit and {name: _figure(e, 4) for name, e in f.fit.stderr.items()}}
        for f in result.figures.values()
    ]
    notes = [f"{label} {text}." for label, text in evident(claims, result)] + list(_notes(claims, result))
    return json.dumps(facts | {"laws": laws, "skipped": claims.skipped, "notes": notes})


def _csv(claims: Claims, result: CapitalEstimate) -> str:
    counts = {"claims": len(claims), "rows_left_out": len(claims.skipped)}
    columns = {"columns": "; ".join(f"{role}={name}" for role, name in claims.columns.items())}
    records = [_record(f) | counts | _terms(result) | _ends(f) | columns for f in result.figures.values()]
    return csv_text(records[0], (record.values() for record in records))


FORMATS: dict[str, Callable[[Claims, CapitalEstimate], str]] = {"text": _text, "csv": _csv, "json": _json}
