"""Which cells of a table file are the points, and which the entries."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from gsym import limits
from gsym.checking.syntax.spellings import key
from gsym.data.reading.tables import Table, folded
from gsym.errors import InvalidModel, quoted

_BLANK = re.compile(r"[-–—.*\s]*|n/?a", re.IGNORECASE)
_EXPRESSION = re.compile(r"\$?[-+(]?(?:[0-9.]|\\d?frac|\\infty|oo$|inf$|∞).*")
_SETTING = re.compile(r"\$?\s*\\?([^\W\d]\w*)\s*\$?\s*=\s*\$?([-+0-9.,/]+)\s*\$?")
_FACTOR = re.compile(
    r"(?:[×*·]|\bx|\\times|\\cdot) ?10[0^⁻²³⁴-⁹]|\b10(?:0+|\^\S+?|[⁻²³⁴-⁹]+) ?(?:[×*·ψ]|\\times|\\?psi)"
)
_POINT_WORDS = ("surplus", "initial surplus", "capital", "initial capital", "reserve")


class Column(NamedTuple):
    """The entries by their points, and the value that the column's header gives to a parameter, if it does."""

    entries: dict[str, str]
    setting: dict[str, str]


class _Cell(NamedTuple):
    line: int
    raw: str
    number: str | None


def columns_of(table: Table, variable: str, parameters: Sequence[str], chosen: str | None = None) -> list[Column]:
    """Return the columns to be judged: the one there is, the `chosen` one, or all, if each is headed like θ = 0.1."""
    if len(rows := list(islice(table.rows(), limits.CELLS + 1))) > limits.CELLS:
        raise InvalidModel(f"{table.name} has more than {limits.CELLS:,} rows")
    grid = [
        [_Cell(line, cells[k], number) for (line, cells), number in zip(rows, table.numbers(k), strict=True)]
        for k in range(len(table.header))
    ]
    headers = list(table.header)
    if (turned := _turned(table, grid, variable)) is not None:
        headers, grid = turned
    filled = [k for k, cells in enumerate(grid) if any(c.number or _EXPRESSION.fullmatch(c.raw) for c in cells)]
    names = [folded(re.sub(r"[$\\]", "", header)) for header in headers]
    named = [k for k in filled if names[k] in (variable, *_POINT_WORDS)]
    if len(filled) > 2 and not headers[filled[0]] and _counts_rows(grid[filled[0]]) and any(headers):
        filled.pop(0)
    if len(filled) < 2:
        raise InvalidModel(f"{table.name} must have a column of points and a column of values")
    points = named[0] if named else filled[0]
    others = [k for k in filled if k != points]
    if chosen is not None:
        others = (
            [table.find(chosen, "--column")] if turned is None else [k for k in others if names[k] == folded(chosen)]
        )
        if others in ([], [points]):
            raise InvalidModel(f"--column is {quoted(chosen)}; it must name a column of values")
    settings = [_setting(headers[k], parameters) for k in others]
    if len(others) > 1 and not all(settings):
        labels = quoted([" ".join(headers[k].split()) or k + 1 for k in others], 200)
        raise InvalidModel(f"{table.name} has several columns of values, {labels}: choose one with --column")
    return [
        Column(_entries(table.name, grid[points], _scaled(table.name, headers[k], grid[k])), setting)
        for k, setting in zip(others, settings, strict=True)
    ]


def _counts_rows(cells: Sequence[_Cell]) -> bool:
    return any([cell.raw for cell in cells] == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def _turned(table: Table, grid: list[list[_Cell]], variable: str) -> tuple[list[str], list[list[_Cell]]] | None:
    """Return the headers and the columns of a table whose points run along its first row, if it is one."""
    if len(grid) < 2 or any(cell.number or _EXPRESSION.fullmatch(cell.raw) for cell in grid[0]):
        return None
    rows = [list(row) for row in zip(*grid, strict=True)]
    if folded(table.header[0].strip("$")) in (variable, *_POINT_WORDS) and table.above:
        rows.insert(0, [_Cell(table.above[-1][0], name, None) for name in table.header])
    elif folded(rows[0][0].raw.strip("$")) not in (variable, *_POINT_WORDS):
        return None
    return [row[0].raw for row in rows], [row[1:] for row in rows]


def _setting(header: str, parameters: Sequence[str]) -> dict[str, str]:
    match = _SETTING.fullmatch(header.split("\n")[-1].strip())
    names = [name for name in parameters if match and key(name) in (key(match[1]), key(match[1].lower()))]
    return {names[0]: match[2].replace(",", ".")} if match and names else {}


def _scaled(name: str, header: str, cells: list[_Cell]) -> list[_Cell]:
    """Return the cells of a column as shares, if its header says per cent."""
    label = " ".join(header.split())
    if "=" not in label and _FACTOR.search(label):
        raise InvalidModel(
            f"{name}: the header {quoted(label)} has a factor, which tables use both ways; "
            "take it out, and write it in each entry, as in 1.84e-3"
        )
    if not re.search(r"(?<![0-9\s\\])\s*\\?%|per ?cent", label, re.IGNORECASE):
        return cells
    found = [(cell, re.fullmatch(r"-?[0-9.·]*[0-9]", cell.number or cell.raw)) for cell in cells]
    return [cell._replace(number=f"{match[0]}e-2") if match else cell for cell, match in found]


def _entries(name: str, points: Sequence[_Cell], values: Sequence[_Cell]) -> dict[str, str]:
    entries: dict[str, str] = {}
    for point, value in zip(points, values, strict=True):
        at, entry = (cell.number or (cell.raw if _EXPRESSION.fullmatch(cell.raw) else None) for cell in (point, value))
        if entry is None and (at is None or _BLANK.fullmatch(value.raw)):
            continue  # a note, or a cell that was left empty
        if at is None or entry is None:
            wrong = point if at is None else value
            what = f"{quoted(wrong.raw)} is not a number" if wrong.raw else f"{quoted(value.raw)} has no point"
            raise InvalidModel(f"{name}, line {wrong.line}: {what}")
        at = re.sub(r"^\\infty$", "oo", at.strip("$"))
        if entries.setdefault(at, entry) != entry:
            raise InvalidModel(f"{name}, line {value.line}: the point {at} has two entries, {entries[at]} and {entry}")
    return entries
