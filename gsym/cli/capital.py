"""`gsym capital`: from a file of claims to the capital under the empirical law and under fitted ones."""

import argparse
import inspect
import math
from pathlib import Path
from typing import TYPE_CHECKING

from gsym.algebra.balls import to_real
from gsym.algebra.reading import parameter
from gsym.cli import pictures, progress, report
from gsym.cli.arguments import Commands, add_command, flag, treaty_from
from gsym.data.capital.estimate import CapitalEstimate, ask, estimate_capital
from gsym.data.fitting.fit import FAMILIES, family_named
from gsym.data.reading.claims import read_claims
from gsym.errors import GsymError, InvalidModel, quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EXAMPLE = "gsym capital claims.csv --loading 0.2 --probability 0.005 --horizon 1"


def add(commands: Commands) -> None:
    """Add the command."""
    description = (
        "Print the least capital that keeps the probability of ruin down, under the empirical\n"
        "law of a file of claims and under laws fitted to it."
    )
    epilog = f"families: {', '.join(FAMILIES)}\n\nexample:\n  {_EXAMPLE}"
    sub = add_command(commands, "capital", _run, "the capital that a file of claims calls for", description, epilog)
    group = sub.add_argument_group("the question")
    income = group.add_mutually_exclusive_group(required=True)
    flag(income, "--loading L", "of the premium over expected claims, such as 0.2")
    flag(income, "--premium C", "the premium of a year, if it is known")
    flag(group, "--probability P", "of ruin, such as 0.005 or 0.5%%", required=True)
    flag(group, "--horizon YEARS", "count ruin up to this time only")
    flag(group, "--rate R", "recorded claims a year (default: from the dates)")
    flag(group, "--reinsure TREATY", "ExcessOfLoss(retention) or Proportional(retained)")
    flag(group, "--reinsurer-loading L", "the reinsurer's loading")
    flag(group, "--families NAMES", "those to fit, with commas between, or none (default: all)")
    group = sub.add_argument_group("the intervals")
    flag(group, "--confidence LEVEL", "give each capital a bootstrap interval, such as 0.95")
    flag(group, "--resamples N", "(default 200, or more above a confidence of 0.95)")
    flag(group, "--seed N", "of the resamples (default 0)")
    flag(group, "--jobs N", "processes (default: one for each core); the result is the same")
    _add_file(sub)
    group = sub.add_argument_group("the output")
    group.add_argument("--format", choices=tuple(report.FORMATS), default="text", help="(default text)")
    flag(group, "--plot FILE", "draw tail, mean-excess and Q-Q plots: png, pdf, svg, eps")


def _add_file(command: argparse.ArgumentParser) -> None:
    """Add the file, and a flag for each keyword of `read_claims`."""
    command.add_argument("file", metavar="FILE", help="the claims: CSV, other text or .xlsx")
    group = command.add_argument_group("what the rows mean (a COLUMN is a name, or a number from 1)")
    flag(group, "--amount COLUMN", "the amounts, or their bands, such as 0-500")
    group.add_argument("--bands", metavar=("LOWER", "UPPER"), nargs=2, help="the columns of the ends of bands")
    dates = group.add_mutually_exclusive_group()
    flag(dates, "--date COLUMN", "the dates, or their parts, as in Year,Month,Day")
    dates.add_argument("--no-dates", dest="date", action="store_const", const=False, help="read no dates")
    flag(group, "--years Y", "the time observed (default: from the dates)")
    flag(group, "--weights COLUMN", "how many claims each row stands for")
    flag(group, "--truncated D", "no claim below it was recorded: an amount, a column's name, or none")
    flag(group, "--censored M", "the limit that cuts claims off: an amount, a column's name, or none")
    flag(group, "--sum-by COLUMN", "add up the payments with the same claim number")
    flag(group, "--ignore COLUMN", "pass over a column; repeatable", action="append")
    flag(group, "--where TEST", "keep some rows, as in 'Line = Motor'; repeatable", action="append")
    flag(group, "--inflation I", "bring amounts to one date at this yearly rate, such as 3%%")
    flag(group, "--as-of DATE", "that date (default: the last claim's)")
    group = command.add_argument_group("how the file is written, where it leaves doubt")
    order = group.add_mutually_exclusive_group()
    order.add_argument("--dayfirst", action="store_const", const=True, help="01/02/2024 is in February")
    order.add_argument("--monthfirst", dest="dayfirst", action="store_const", const=False, help="it is in January")
    flag(group, "--decimal MARK", "the decimal mark: . or ,")
    flag(group, "--sheet NAME", "the sheet of a workbook")
    flag(group, "--encoding NAME", "such as cp1251 (default: Unicode or cp1252)")
    group.add_argument("--skip-bad", action="store_true", help="leave out rows that cannot be read, and list them")


def _number(options: argparse.Namespace, name: str, is_share: bool = False) -> float | None:
    """Return the value of a flag, if it is given. A share may be written in per cent."""
    if (text := getattr(options, name)) is None:
        return None
    option, is_percent = f"--{name.replace('_', '-')}", is_share and text.rstrip().endswith("%")
    try:
        value = parameter(text.rstrip().removesuffix("%") if is_percent else text, option)
        number = to_real(value / (100 if is_percent else 1)) if value.is_number else math.nan
    except GsymError:
        number = math.nan
    if not abs(number) < 1e100:
        example = "0.05 or 5%" if is_share else 1.5
        raise InvalidModel(f"{option} is {quoted(text)}; it must be a number, such as {example}")
    return number


def _draw(result: CapitalEstimate, figure: "Figure") -> None:
    """Put the three plots side by side, with one legend."""
    figure.set_size_inches(14, 5.2)
    tail, excess, quantiles = figure.subplots(1, 3)
    for k, fit in enumerate(line.fit for line in result.figures.values() if line.fit):
        for panel in fit.plot_tail(tail), fit.plot_mean_excess(excess), fit.plot_qq(quantiles):
            panel.lines[-1].set(color=f"C{k}", linestyle="-" if k < 5 else "--")  # two laws may coincide
            panel.get_legend().remove()
    for panel, title in (tail, "Tail"), (excess, "Mean excess"), (quantiles, "Q–Q"):
        panel.set_title(title)
    figure.legend(*tail.get_legend_handles_labels(), loc="outside lower center", ncols=6)


def _run(options: argparse.Namespace) -> tuple[str, int]:
    chance, loading, price = (_number(options, name, True) for name in ("probability", "loading", "reinsurer_loading"))
    premium = _number(options, "premium")
    horizon = None if options.horizon in ("oo", "inf") else _number(options, "horizon")
    treaty = None if options.reinsure is None else treaty_from(options.reinsure)
    question = ask(chance, horizon, loading, premium, treaty, price)  # checked before any work is done
    for name in ("resamples", "seed", "jobs"):
        if options.confidence is None and getattr(options, name) is not None:
            raise InvalidModel(f"--{name} is for the intervals, so it needs --confidence")
    named = None if options.families is None else options.families.split(",") * (options.families.lower() != "none")
    families = named and [family_named(name) for name in named]
    rate, confidence = _number(options, "rate"), _number(options, "confidence", True)
    if options.plot is not None:
        pictures.checked(Path(options.plot))
        if families == []:
            raise InvalidModel("--plot draws the fitted laws, so it needs at least one of --families")
    progress.step("reading the claims")
    _, *keywords = inspect.signature(read_claims).parameters
    claims = read_claims(options.file, **{keyword: getattr(options, keyword) for keyword in keywords})
    for note in claims.notes:  # what was left out or assumed is said whatever the format of the output
        progress.say(f"gsym: {claims.source}: {note}")
    seed = 0 if options.seed is None else options.seed
    intervals = {"confidence": confidence, "resamples": options.resamples, "seed": seed, "jobs": options.jobs}
    result = estimate_capital(
        claims, **vars(question), rate=rate, families=families, **intervals, progress=progress.step
    )
    if all(figure.capital is None for figure in result.figures.values()):
        raise InvalidModel(f"no law gives a capital; for the empirical one, {result['empirical'].why}")
    if options.format != "text":  # the text has them at its head
        for label, text in report.evident(claims, result):
            progress.say(f"gsym: {claims.source}: {label} {text}.")
    if options.plot is not None:
        if not any(figure.fit for figure in result.figures.values()):
            raise InvalidModel(f"--plot has no fitted law to draw: {list(result.figures.values())[1].why}")
        progress.step("drawing the plots")
        with pictures.saved(Path(options.plot)) as picture:
            _draw(result, picture)
    return report.FORMATS[options.format](claims, result), 0
