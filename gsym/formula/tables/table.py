"""Tables of values, which show no digit that is not certain."""

import json
import re
from collections.abc import Mapping

from sympy import Expr

from gsym import limits
from gsym.algebra.balls import to_real
from gsym.algebra.reading import listed, parameter
from gsym.errors import InvalidModel, quoted
from gsym.formula.formula import Formula
from gsym.formula.printing import digits as rounding
from gsym.formula.printing.latex import Latex, escaped
from gsym.formula.tables.certainty import certain_values, promised_digits
from gsym.formula.tables.spreadsheets import csv_text

FORMATS = ("text", "latex", "csv", "json")
_BOUND = re.compile("^0e")


class Table(str):
    """Text that shows as itself at a prompt and in a notebook."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def table(columns: Mapping[str, Formula], points: object, digits: int | None = None, format: str = "text") -> str:
    """Return the values of Formulas at `points`, as "text", "latex", "csv" or "json".

    `digits` counts significant digits. By default it is 6 for reading, and all that are certain in CSV and JSON.
    Where digits cancel in a numeric result, a cell has fewer. One with none is 0±1e-9, say, or 0e-9 in CSV and JSON.

    >>> import gsym as gs
    >>> psi = gs.CramerLundberg(gs.Exponential(1), loading=0.25).ruin_probability()
    >>> gs.table({"ruin": psi}, [0, 10], digits=4)
     u    ruin
     0  0.8000
    10  0.1083
    """
    if format not in FORMATS:
        raise InvalidModel(f"format is {quoted(format)}; it must be one of {', '.join(FORMATS)}")
    if not isinstance(columns, Mapping) or not columns or not all(isinstance(f, Formula) for f in columns.values()):
        raise InvalidModel("a table needs a dict from labels to Formulas")
    variable = str(next(iter(columns.values())).variable)
    at = [_read(point, variable) for point in listed(points, "the points", limits.POINTS)]
    cells = {}
    for label, f in columns.items():
        if str(label) in cells:
            raise InvalidModel(f"two columns are both labelled {quoted(str(label))}")
        usual = min(promised_digits(f), 6 if format in FORMATS[:2] else 15)
        cells[str(label)] = certain_values(f, at, usual if digits is None else rounding.checked(digits))
    first = [_point(point) for point in at]
    if format == "json":
        return Table(_json(variable, first, cells))
    rows = [[variable, *cells], *map(list, zip(first, *cells.values(), strict=True))]
    return Table({"text": _text, "latex": _latex, "csv": _csv}[format](rows))


def _read(point: object, variable: str) -> Expr | float:
    """Return a point exactly, but leave a plain float as it is: making it exact would cost more than its value."""
    if isinstance(point, float) and 1e-300 < abs(point) < 1e15:
        return float(point)
    return parameter(point, variable, infinite=True)


def _point(point: Expr | float) -> str:
    if isinstance(point, float):
        return repr(point).removesuffix(".0")
    if point.is_Integer:
        return str(point)
    return repr(number) if abs(number := to_real(point)) > 1e-300 else rounding.significant(point.evalf(20), 15)


def _text(rows: list[list[str]]) -> str:
    labels = [" ".join(label.split()) for label in rows[0]]
    rows = [labels, *([_BOUND.sub("0±1e", cell) for cell in row] for row in rows[1:])]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(cell.rjust(n) for cell, n in zip(row, widths, strict=True)) for row in rows)


def _latex(rows: list[list[str]]) -> str:
    decimal = Latex({}).decimal

    def number(cell: str) -> str:
        return rf"0 \pm 10^{{{int(cell[2:])}}}" if _BOUND.match(cell) else decimal(cell).replace("inf", r"\infty")

    head = " & ".join([f"${rows[0][0]}$", *map(escaped, rows[0][1:])])
    body = [" & ".join(f"${number(cell)}$" for cell in row) + r" \\" for row in rows[1:]]
    opening = rf"\begin{{tabular}}{{{'r' * len(rows[0])}}}"
    return "\n".join([opening, r"\hline", head + r" \\", r"\hline", *body, r"\hline", r"\end{tabular}"])


def _csv(rows: list[list[str]]) -> str:
    return csv_text(rows[0], rows[1:])


def _json(variable: str, points: list[str], cells: dict[str, list[str]]) -> str:
    """Write the numbers as they are, since a float would lose their digits."""
    if variable in cells:
        raise InvalidModel(f"a column is labelled {variable}, like the points; give it another label")
    entries = []
    for label, column in {variable: points, **cells}.items():
        numbers = ", ".join(f'"{cell}"' if "inf" in cell else cell for cell in column)
        entries.append(f"{json.dumps(label)}: [{numbers}]")
    return "{" + ", ".join(entries) + "}"
