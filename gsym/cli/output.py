"""The flags that say what to print, and the printing."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

from sympy import Expr

from gsym import limits
from gsym.algebra.balls import to_real
from gsym.algebra.reading import parameter
from gsym.cli import pictures
from gsym.errors import InvalidModel, quoted
from gsym.formula import digits as rounding
from gsym.formula.formula import LANGUAGES, Formula
from gsym.formula.tables import FORMATS, table


def add_output(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    group = parser.add_argument_group("the output")
    group.add_argument("--at", metavar="POINTS", help="give values at 0,1,10, or from 0 to 50 in steps of 5 by 0:50:5")
    group.add_argument("--digits", metavar="N", help="significant digits, of the formula and of the values")
    group.add_argument("--format", choices=FORMATS, default="text", help="(default text; csv needs --at)")
    group.add_argument("--steps", action="store_true", help="print the derivation; as latex, a whole document")
    group.add_argument("--code", choices=LANGUAGES, help="print the formula as a stand-alone function")
    group.add_argument("--plot", metavar="FILE", help=f"draw the function into a file: {', '.join(pictures.KINDS[:4])}")


def _number(text: str) -> Expr:
    value = parameter(text, "a point of --at")
    if not value.is_number:
        raise InvalidModel(f"a point of --at is {quoted(text)}; it must be a number")
    return value


def read_points(text: str) -> list[Expr]:
    """Return the points of --at: numbers and ranges start:stop:step, with the stop included."""
    points: list[Expr] = []
    for item in text.split(","):
        parts = list(map(_number, item.split(":")))
        if len(parts) == 1:
            points += parts
            continue
        if len(parts) != 3 or parts[2] <= 0 or parts[1] < parts[0]:
            raise InvalidModel(f"the range {quoted(item)} must be start:stop:step, rising, such as 0:50:5")
        count = int((parts[1] - parts[0]) / parts[2]) + 1
        if len(points) + count > limits.POINTS:
            raise InvalidModel(f"the range {quoted(item)} is past the limit of {limits.POINTS:,} points")
        points += [parts[0] + k * parts[2] for k in range(count)]
    return points


def _draw(f: Formula, points: list[Expr] | None, path: Path) -> None:
    low, high = (to_real(pick(points)) for pick in (min, max)) if points else (0.0, 0.0)
    grid = [low + (high - low) * k / 400 for k in range(401)] if low < high else None
    pictures.save(lambda ax: f.plot(grid, ax), path)


def _steps(f: Formula, digits: int | None, values: str | None, is_latex: bool) -> str:
    steps = f.derivation(digits)
    if not is_latex:
        return steps.text() if values is None else f"{steps.text()}\n\n{values}"
    body, end, _ = steps.document().rpartition("\\end{document}")
    return body + ("" if values is None else f"\n{values}\n") + end


def _json(f: Formula, digits: int | None, values: str | None, has_steps: bool) -> str:
    facts: dict[str, object] = {"formula": f.text(digits), "latex": f.latex(digits), "method": f.method, "rtol": f.rtol}
    if has_steps:
        facts["steps"] = [
            {"title": step.title, "source": step.source, "markdown": "\n\n".join(p.markdown for p in step.passages)}
            for step in f.derivation(digits)
        ]
    text = json.dumps({**facts, "conditions": list(map(str, f.conditions))})
    return text if values is None else f"{values[:-1]}, {text[1:]}"


def produce(options: argparse.Namespace, answer: Callable[[argparse.Namespace], Formula]) -> str:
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
    f = answer(options)
    if points is not None and f.parameters:
        raise InvalidModel(f"--at needs a number for each of {', '.join(map(str, f.parameters))}")
    values = None if points is None else table({f.name: f}, points, digits, options.format)
    function = f.code(options.code).rstrip() if options.code else None
    if options.plot is not None:
        _draw(f, points, Path(options.plot))
    if function is not None:
        return function
    if options.format == "json":
        return _json(f, digits, values, options.steps)
    if options.steps:
        return _steps(f, digits, values, options.format == "latex")
    if options.format == "csv" or (values is not None and not f.is_closed_form):
        return str(values)
    formula = f.latex(digits) if options.format == "latex" else f.text(digits)
    if values is not None:
        return f"\\[\n{formula}\n\\]\n{values}" if options.format == "latex" else f"{formula}\n\n{values}"
    return formula if f.is_closed_form or options.format == "latex" else f"{formula}\nadd --at 0:50:5, say, for values"
