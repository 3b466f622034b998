"""`gsym capital`: from a file of claims to the capital under the empirical law and under fitted ones."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from gsym.algebra.balls import to_real
from gsym.algebra.reading import parameter
from gsym.cli import claims_file, pictures, progress, report
from gsym.cli.arguments import Commands, add_command, treaty_from
from gsym.data.capital.estimate import CapitalEstimate, ask, estimate_capital
from gsym.data.capital.question import Question
from gsym.data.fitting.fit import FAMILIES, family_named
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
    income.add_argument("--loading", metavar="L", help="of the premium over expected claims, such as 0.2")
    income.add_argument("--premium", metavar="C", help="the premium of a year, if it is known")
    group.add_argument("--probability", metavar="P", required=True, help="of ruin, such as 0.005 or 0.5%%")
    group.add_argument("--horizon", metavar="YEARS", help="count ruin up to this time only")
    group.add_argument("--rate", metavar="R", help="recorded claims a year (default: from the dates)")
    group.add_argument("--reinsure", metavar="TREATY", help="ExcessOfLoss(retention) or Proportional(retained)")
    group.add_argument("--reinsurer-loading", metavar="L", help="the reinsurer's loading")
    group.add_argument("--families", metavar="NAMES", help="those to fit, with commas between, or none (default: all)")
    group = sub.add_argument_group("the intervals")
    group.add_argument("--confidence", metavar="LEVEL", help="give each capital a bootstrap interval, such as 0.95")
    group.add_argument("--resamples", metavar="N", help="(default 200, or more above a confidence of 0.95)")
    group.add_argument("--seed", metavar="N", help="of the resamples (default 0)")
    group.add_argument("--jobs", metavar="N", help="processes (default: one for each core); the result is the same")
    claims_file.add(sub)
    group = sub.add_argument_group("the output")
    group.add_argument("--format", choices=tuple(report.FORMATS), default="text", help="(default text)")
    group.add_argument("--plot", metavar="FILE", help="draw tail, mean-excess and Q-Q plots: png, pdf, svg, eps")


def _number(options: argparse.Namespace, name: str, is_share: bool = False) -> float | None:
    """Return the value of a flag, if it is given. A share may be written in per cent."""
    if (text := getattr(options, name)) is None:
        return None
    flag, is_percent = f"--{name.replace('_', '-')}", is_share and text.rstrip().endswith("%")
    try:
        value = parameter(text.rstrip().removesuffix("%") if is_percent else text, flag)
        number = to_real(value / (100 if is_percent else 1)) if value.is_number else math.nan
    except GsymError:
        number = math.nan
    if not abs(number) < 1e100:
        example = "0.05 or 5%" if is_share else 1.5
        raise InvalidModel(f"{flag} is {quoted(text)}; it must be a number, such as {example}")
    return number


def _question(options: argparse.Namespace) -> Question:
    """Read the flags of the question, and check them before any work is done."""
    chance, loading, price = (_number(options, name, True) for name in ("probability", "loading", "reinsurer_loading"))
    premium = _number(options, "premium")
    horizon = None if options.horizon in ("oo", "inf") else _number(options, "horizon")
    treaty = None if options.reinsure is None else treaty_from(options.reinsure)
    return ask(chance, horizon, loading, premium, treaty, price)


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
    question = _question(options)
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
    claims = claims_file.read(options)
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
