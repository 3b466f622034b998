"""Columns that change what a row means: counts, deductibles, limits, currencies and claim numbers.

One that the user has not named is used if it can mean only one thing. Otherwise it is asked about.
"""

import math
import re
from collections.abc import Sequence

import numpy as np

from gsym.data.reading import names
from gsym.data.reading.columns import count_columns, holds_words, is_number, mostly, named, unnamed_counts
from gsym.data.reading.layout import MISSING
from gsym.data.reading.numerals import currency, currency_in, is_unit, numeral
from gsym.data.reading.rows import Rows, unreadable
from gsym.data.reading.tables import Table
from gsym.errors import InvalidModel, quoted
from gsym.numerics.quadrature import Floats, Mask

_FLAGS = {
    **dict.fromkeys(("1", "true", "yes", "y"), True),
    **dict.fromkeys(("0", "false", "no", "n", ""), False),
}
_NOUNS = {"weights": "count", "truncated": "deductible", "censored": "limit"}
NEUTRAL = {"weights": 1.0, "truncated": 0.0, "censored": math.inf}
"""The value of each term that changes nothing."""


def suspects(table: Table, amount: int, free: Sequence[int]) -> dict[str, list[int]]:
    """Return the columns that may play each part, by the keyword of that part."""
    coded = [k for k in free if mostly(table, k, lambda cell: currency_in(cell) == currency(cell))]
    coded += named(table, free, names.EXCHANGE)
    coded += [k for k in named(table, free, names.UNIT) if mostly(table, k, is_unit)]
    rest = [k for k in free if k not in named(table, free, names.CURRENCY)]
    deductibles = named(table, rest, names.DEDUCTIBLE)
    return {
        "weights": count_columns(table, free) or unnamed_counts(table, amount, free),
        "truncated": [k for k in deductibles if any(map(is_number, table.cells(k))) or not holds_words(table, k)],
        "censored": sorted({*named(table, rest, names.LIMIT), *named(table, rest, names.MAYBE_LIMIT)}),
        "sum_by": named(table, free, names.CLAIM_NUMBER),
        "currency": [k for k in free if k in coded or (k not in rest and not mostly(table, k, is_number))],
    }


def _question(table: Table, column: int, doubt: str, use: str) -> InvalidModel:
    label = quoted(table.label(column))
    return InvalidModel(
        f"{table.name}: the column {label} {doubt}. {use}, or pass it over with ignore={label} (--ignore)"
    )


def _flags(rows: Rows, column: int, amounts: Floats) -> list[bool] | None:
    """Return a column of yes and no, or None if it is not one."""
    if set(rows.cells[column]) <= {"1", ""} and not (amounts > 1).any():
        return None  # a limit of 1, in millions perhaps
    flags = [_FLAGS.get(cell.lower()) for cell in rows.cells[column]]
    return None if any(flags[k] is None for k in np.flatnonzero(rows.kept)) else list(map(bool, flags))


def _values(rows: Rows, role: str, column: int, amounts: Floats) -> Floats:
    if role == "censored" and (flags := _flags(rows, column, amounts[rows.kept])):
        return np.where(flags, amounts, math.inf)
    return rows.numbers(column, blank=math.nan if role == "weights" else NEUTRAL[role])


def _is_term(role: str, values: Floats) -> Mask:
    return (values >= 0) & ((values < 1e100) | (role == "censored"))


def given_term(rows: Rows, role: str, source: int | float, amounts: Floats) -> Floats:
    """Return the term that the user gave, as the index of a column or as a float. A row that has none is a fault."""
    if isinstance(source, float):
        return np.full(len(amounts), source)
    values = _values(rows, role, source, amounts)
    for k in np.flatnonzero(~_is_term(role, values)):
        rows.fault(k, unreadable(_NOUNS[role], rows.cells[source][k], values[k]))
    for k in np.flatnonzero(values == 0) if role == "censored" else ():
        rows.fault(k, "the limit is 0")
    return values


def _count_doubt(table: Table, amount: int, column: int, counts: Floats, amounts: Floats, is_banded: bool) -> str:
    name = table.header[amount]
    if not (counts % 1 == 0).all() or re.search("weight|wt", table.header[column], re.IGNORECASE):
        return "may hold weights"
    is_size = (names.says(name, names.SIZE) and count_columns(table, [column])) or (
        len(table.header) == 2 and names.says(name, names.PLAIN_AMOUNT) and named(table, [column], names.COUNT)
    )
    is_single = counts.max() <= 1 and not amounts[counts == 0].any()
    if is_banded or is_single or (is_size and not names.says(name, names.GROUP_AMOUNT)):
        return ""
    return f"may count claims, and {quoted(table.label(amount))} may be the size of each, their mean or their sum"


def _doubt(rows: Rows, role: str, amount: int, column: int, values: Floats, amounts: Floats, is_banded: bool) -> str:
    """Return what stands in the way of using a column unasked. The arrays have the rows that are kept."""
    table, noun, lines = rows.table, _NOUNS[role], rows.lines[rows.kept]
    if not (is_read := _is_term(role, values)).all():
        return f"may hold a {noun}, but has none on line {lines[is_read.argmin()]}"
    if role == "weights":
        return _count_doubt(table, amount, column, values, amounts, is_banded)
    if (is_beyond := amounts < values if role == "truncated" else amounts > values).any():
        side = "below it, so it may be net of it" if role == "truncated" else "above it"
        return f"may hold a {noun}, but the amount on line {lines[is_beyond.argmax()]} is {side}"
    if role == "truncated" and named(table, [amount], names.PAYMENT):
        return f"may hold a deductible, and {quoted(table.label(amount))} may be net of it"
    return "may mark the claims that reached a limit" if role == "censored" and _flags(rows, column, amounts) else ""


def _is_reached(cells: list[str], amounts: Floats) -> bool:
    """Return whether an amount equals the number beside it, under either decimal mark."""
    known = {cell: [float(text or "nan") for text in (numeral(cell) or (None, None))[:2]] for cell in set(cells)}
    return any(amount and amount in known[cell] for cell, amount in zip(cells, amounts.tolist(), strict=True))


def found_term(
    rows: Rows, role: str, columns: Sequence[int], amount: int, amounts: Floats, is_banded: bool
) -> tuple[Floats, int] | None:
    """Return the values and the index of the one of `columns` that changes anything, if any. It must leave no doubt."""
    table, kept, found = rows.table, rows.kept, list[tuple[Floats, int]]()
    use = {
        "weights": "If each row is that many claims of its amount, say weights={} (--weights)",
        "truncated": "If amounts are from the ground up, and recorded only above it, say truncated={} (--truncated)",
        "censored": "If amounts that reach it are known only to be so large, say censored={} (--censored)",
    }[role]
    for k in columns:
        is_vague = role == "censored" and not named(table, [k], names.LIMIT)
        if is_vague and not _is_reached(rows.cells[k], amounts):
            continue  # a sum insured, say, that has cut off no claim
        values = _values(rows, role, k, amounts)
        if (values[kept] == NEUTRAL[role]).all():
            continue
        doubt = _doubt(rows, role, amount, k, values[kept], amounts[kept], is_banded)
        if doubt or found:
            doubt = doubt or f"may hold a {_NOUNS[role]}, but so may {quoted(table.label(found[0][1]))}"
            raise _question(table, k, doubt, use.format(quoted(table.label(k))))
        found.append((values, k))
    return found[0] if found else None


def require_one_currency(rows: Rows, amounts: Sequence[int], columns: Sequence[int]) -> None:
    """Refuse two currencies in the cells of the `amounts`, or in one of the `columns` of currencies."""
    table, kept = rows.table, rows.kept
    is_converted = currency_in(table.header[amounts[0]])
    sources = [(None, rows.units[k]) for k in amounts] + [(k, rows.cells[k]) for k in columns if not is_converted]
    for column, units in sources:
        first: dict[str, int] = {}
        for k in np.flatnonzero(kept) if len(set(units)) > 1 else ():
            first.setdefault(units[k], rows.lines[k])
        found = {currency(unit): line for unit, line in first.items() if not MISSING.fullmatch(unit)}
        # A bare number is in the header's currency. Under other codes, such as CAD, a cell's $ may mean the same.
        if is_converted in ("EUR", "GBP", "USD") and "" in first:
            found.setdefault(is_converted, first[""])
        if len(found) > 1:
            where = " and ".join(f"{quoted(unit, 20)[1:-1]} on line {line}" for unit, line in list(found.items())[:5])
            way = "convert them to one currency"
            if column is not None:
                way += ", choose one with where= (--where), or if they are converted say "
                way += f"ignore={quoted(table.label(column))} (--ignore)"
            raise InvalidModel(f"{table.name} has amounts in {where}; {way}")


def require_distinct_claims(rows: Rows, column: int) -> None:
    """Refuse a claim number that stands on two rows, which may be payments on one claim."""
    cells, table, label = rows.cells[column], rows.table, quoted(rows.table.label(column))
    if len(set(cells)) == len(cells):
        return
    is_bare = names.says(table.header[column], names.CLAIM)  # it may describe the claim, or say that there is one
    if is_bare and set(cells) <= {"0", "1"}:
        return
    first: dict[str, int] = {}
    for k in np.flatnonzero(rows.kept).tolist():
        cell = cells[k]
        is_repeated = first.setdefault(cell, k) != k and not MISSING.fullmatch(cell)
        if is_repeated and (not is_bare or re.search(r"\d|^.$", cell)):
            doubt = f"has {quoted(cell, 30)} on lines {rows.lines[first[cell]]} and {rows.lines[k]}"
            use = f"If those are payments on one claim, add them up with sum_by={label} (--sum-by)"
            raise _question(table, column, doubt, use)
