"""`gsym capital`: from a file of claims to the capital under the empirical law and under fitted ones."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gsym.algebra.balls import to_real
from gsym.algebra.reading import parameter
from gsym.cli import pictures, progress, report
from gsym.data.claims import Claims, read_claims
from gsym.data.fitting import FAMILIES, family_named, fit
from gsym.errors import GsymError, InvalidModel, quoted
from gsym.laws.gamma import Exponential
from gsym.models.insurers import CramerLundberg

_EXAMPLE = "gsym capital claims.csv --loading 0.2 --probability 0.005 --horizon 1"


def add(commands: Any) -> None:
    """Add the command."""
    sub = commands.add_parser(
        "capital",
        help="the capital that a file of claims calls for",
        description="Print the least capital that keeps the probability of ruin down, under the empirical\n"
        "law of a file of claims and under laws fitted to it.",
        epilog=f"families: {', '.join(FAMILIES)}\n\nexample:\n  {_EXAMPLE}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    sub.add_argument("file", metavar="FILE", help="CSV, other text or .xlsx, with a claim on each row")
    group = sub.add_argument_group("the question")
    group.add_argument("--loading", metavar="L", required=True, help="of the premium over expected claims, such as 0.2")
    group.add_argument("--probability", metavar="P", required=True, help="of ruin, such as 0.005 or 0.5%%")
    group.add_argument("--horizon", metavar="YEARS", help="count ruin up to this time only")
    group.add_argument("--rate", metavar="R", help="claims a year (default: from the dates)")
    group.add_argument("--families", metavar="NAMES", help="those to fit, with commas between, or none (default: all)")
    group = sub.add_argument_group("the file, where it leaves doubt")
    group.add_argument("--amount", metavar="COLUMN", help="the column of amounts, by name or by number from 1")
    dates = group.add_mutually_exclusive_group()
    dates.add_argument("--date", metavar="COLUMN", help="the column of dates")
    dates.add_argument("--no-dates", dest="date", action="store_const", const=False, help="read no dates")
    order = group.add_mutually_exclusive_group()
    order.add_argument("--dayfirst", action="store_const", const=True, help="01/02/2024 is in February")
    order.add_argument("--monthfirst", dest="dayfirst", action="store_const", const=False, help="it is in January")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument("--skip-bad", action="store_true", help="leave out rows that cannot be read, and list them")
    group = sub.add_argument_group("the output")
    group.add_argument("--format", choices=tuple(report.FORMATS), default="text", help="(default text)")
    group.add_argument("--plot", metavar="FILE", help="draw the tails of the claims and the fits: png, pdf, svg, eps")
    sub.set_defaults(run=_run)


def _number(text: str, flag: str, is_share: bool = False) -> float:
    is_percent = is_share and text.rstrip().endswith("%")
    try:
        value = parameter(text.rstrip().removesuffix("%") if is_percent else text, flag)
        number = to_real(value / (100 if is_percent else 1)) if value.is_number else math.nan
    except GsymError:
        number = math.nan
    if not abs(number) < 1e100:
        raise InvalidModel(
            f"{flag} is {quoted(text)}; it must be a number, such as {'0.05 or 5%' if is_share else 1.5}"
        )
    return number


def _positive(text: str | None, flag: str) -> float | None:
    if text is not None and _number(text, flag) <= 0:
        raise InvalidModel(f"{flag} is {quoted(text)}; it must be positive")
    return None if text is None else _number(text, flag)


def _question(options: argparse.Namespace) -> report.Question:
    """Check the flags before any work is done."""
    loading, probability = (
        _number(options.loading, "--loading", True),
        _number(options.probability, "--probability", True),
    )
    horizon = None if options.horizon in ("oo", "inf") else _positive(options.horizon, "--horizon")
    CramerLundberg(Exponential(1), loading=1 if horizon else loading).capital_for(probability)
    CramerLundberg(Exponential(1), loading=loading)
    return report.Question(loading, probability, horizon, _positive(options.rate, "--rate"))


def _families(text: str | None) -> list[str]:
    if text is None or text.lower() == "none":
        return list(FAMILIES) if text is None else []
    return list(dict.fromkeys(map(family_named, text.split(","))))


def _line(name: str, make: Callable[[], Any], question: report.Question, rate: float) -> report.Line:
    law = None
    try:
        progress.step(f"fitting the {name} law")
        law = make()
        progress.step(f"solving for the {name} law")
        if law.mean.is_infinite:
            return report.Line(name, law, None, "its mean is infinite, so no premium has that loading")
        model = CramerLundberg(law, rate, loading=question.loading)
        return report.Line(name, law, model.capital_for(question.probability, question.horizon))
    except GsymError as error:
        return report.Line(name, law, None, " ".join(str(error).split()))


def _lines(claims: Claims, families: list[str], question: report.Question) -> list[report.Line]:
    rate = question.rate or claims.rate
    if question.horizon is None:
        rate = 1.0  # it only sets the clock
    elif rate is None:
        why = "has no dates" if claims.dates is None else "has a single date"
        raise InvalidModel(f"--horizon needs the claims a year, and {claims.source} {why}: give --rate")
    lines = [_line("Empirical", lambda: claims.law, question, rate)]
    positive = claims.amounts[claims.amounts > 0]  # a claim of 0 is as good as none
    thinned = rate * len(positive) / len(claims)
    return lines + [_line(FAMILIES[f], lambda f=f: fit(positive, f), question, thinned) for f in families]  # type: ignore[misc]


def _run(options: argparse.Namespace) -> tuple[str, int]:
    question, families = _question(options), _families(options.families)
    if options.plot is not None:
        pictures.checked(Path(options.plot))
        if not families:
            raise InvalidModel("--plot draws the fitted tails, so it needs at least one of --families")
    progress.step("reading the claims")
    columns = options.amount, options.date, options.decimal, options.dayfirst
    claims = read_claims(options.file, *columns, sheet=options.sheet, skip_bad=options.skip_bad)
    lines = _lines(claims, families, question)
    if all(line.capital is None for line in lines):
        raise InvalidModel(f"no law gives a capital; for the empirical one, {lines[0].why}")
    if options.plot is not None:
        progress.step("drawing the tails")
        pictures.save(lambda ax: [line.fit.plot_tail(ax) for line in lines if line.fit], Path(options.plot))
    return report.FORMATS[options.format](claims, question, lines), 0
