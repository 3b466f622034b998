"""The flags that say what to print, and the printing."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.cli import pictures
from gsym.cli.barrier import Barrier
from gsym.cli.points import read_points
from gsym.errors import InvalidModel
from gsym.formula.formula import LANGUAGES, Formula
from gsym.formula.printing import digits as rounding
from gsym.formula.tables.table import FORMATS, table

Answer = tuple[Formula, Barrier | None]


def add_output(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    group = parser.add_argument_group("the output")
    group.add_argument("--at", metavar="POINTS", help="give values at 0,1,10, or from 0 to 50 in steps of 5 by 0:50:5")
    group.add_argument("--digits", metavar="N", help="significant digits, of the formula and of the values")
    group.add_argument("--format", choices=FORMATS, default="text", help="(default text; csv needs --at)")
    group.add_argument("--steps", action="store_true", help="print the derivation; as latex, a whole document")
    group.add_argument("--code", choices=LANGUAGES, help="print the formula as a stand-alone function")
    group.add_argument("--plot", metavar="FILE", help=f"draw the function into a file: {', '.join(pictures.KINDS[:4])}")


def _draw(f: Formula, barrier: Barrier | None, points: list[Expr] | None, path: Path) -> None:
    low, high = (to_real(pick(points)) for pick in (min, max)) if points else (0.0, 0.0)
    grid = [low + (high - low) * k / 400 for k in range(401)] if low < high else None
    with pictures.saved(path) as figure:
        ax = f.plot(grid, figure.subplots())
        if barrier:
            ax.set_title(barrier.sentence)


def _code(f: Formula, barrier: Barrier | None, language: str) -> str:
    comment = "(* {} *)\n" if language == "mathematica" else "# {}\n"
    return (comment.format(barrier.sentence) if barrier else "") + f.code(language).rstrip()


def _csv(values: str, barrier: Barrier | None) -> str:
    if barrier is None:
        return values
    header, *rows = values.split("\n")
    return "\n".join([f"{header},barrier", *(f"{row},{barrier.level}" for row in rows)])


def _json(f: Formula, barrier: Barrier | None, digits: int | None, values: str | None, has_steps: bool) -> str:
    facts: dict[str, object] = {"formula": f.text(digits), "latex": f.latex(digits), "method": f.method, "rtol": f.rtol}
    if has_steps:
        facts["steps"] = [
            {"title": step.title, "source": step.source, "markdown": "\n\n".join(p.markdown for p in step.passages)}
            for step in f.derivation(digits)
        ]
    # Numbers are written as they stand, since a float would lose their digits.
    entries = [] if values is None else [values[1:-1]]
    if barrier:
        level = barrier.level if isinstance(barrier.level, str) else json.dumps(str(barrier.level))
        entries.append(f'"barrier": {level}')
    entries.append(json.dumps({**facts, "conditions": list(map(str, f.conditions))})[1:-1])
    return "{" + ", ".join(entries) + "}"


def _for_reading(
    f: Formula, barrier: Barrier | None, digits: int | None, values: str | None, options: argparse.Namespace
) -> str:
    is_latex = options.format == "latex"
    remark = barrier.paragraph(is_latex) if barrier else None
    if options.steps and is_latex:
        steps = f.derivation(digits)
        return steps.document().replace(steps.latex(), _paragraphs(remark, steps.latex(), values)).rstrip()
    if options.steps:
        return _paragraphs(remark, f.derivation(digits).text(), values)
    if values is not None and not f.is_closed_form:
        return _paragraphs(remark, values)
    formula = f.latex(digits) if is_latex else f.text(digits)
    if values is not None:
        return f"\\[\n{formula}\n\\]\n{values}" if is_latex else _paragraphs(formula, values)
    return formula if f.is_closed_form or is_latex else f"{formula}\nadd --at 0:50:5, say, for values"


def _paragraphs(*parts: str | None) -> str:
    return "\n\n".join(filter(None, parts))


def produce(options: argparse.Namespace, answer: Callable[[argparse.Namespace], Answer]) -> str:
    """Return what the command prints, and draw the plot. The flags are checked before any work is done."""
    points = None if options.at is None else read_points(options.at)
    digits = None if options.digits is None else rounding.checked(options.digits)
    if options.format == "csv" and points is None:
        raise InvalidModel("--format csv needs points: add --at 0:50:5, say")
    if options.steps and options.format == "csv":
        raise InvalidModel("--steps cannot be written as csv; give --format text, latex or json")
    if options.code and (options.steps or points is not None or digits is not None or options.format != "text"):
        raise InvalidModel("--code prints a function alone, so it takes no --steps, --at, --digits or --format")
    if options.plot is not None:
        pictures.checked(Path(options.plot))
    f, barrier = answer(options)
    f = barrier.attached(f) if barrier else f
    if points is not None and f.parameters:
        raise InvalidModel(f"--at needs a number for each of {', '.join(map(str, f.parameters))}")
    values = None if points is None else table({f.name: f}, points, digits, options.format)
    if options.code:
        text = _code(f, barrier, options.code)
    elif options.format == "csv":
        text = _csv(str(values), barrier)
    elif options.format == "json":
        text = _json(f, barrier, digits, values, options.steps)
    else:
        text = _for_reading(f, barrier, digits, values, options)
    if options.plot is not None:
        _draw(f, barrier, points, Path(options.plot))
    return text
