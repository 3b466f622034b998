"""Which column holds what: as the user says, or else as the table shows beyond doubt."""

import math
import numbers
from collections.abc import Sequence
from typing import NamedTuple

from gsym.data.reading import names
from gsym.data.reading.columns import amount_columns, date_columns, named
from gsym.data.reading.numerals import numeral
from gsym.data.reading.tables import Table
from gsym.data.reading.terms import NEUTRAL, suspects
from gsym.errors import InvalidModel, quoted

Column = str | int
"""A column's name, or its number from 1."""


class Choices(NamedTuple):
    """Columns by their index."""

    amounts: tuple[int, ...]
    """One column, or the lower and the upper ends of bands."""
    dates: tuple[int, ...]
    """None, one, or those of the year, the month and perhaps the day."""
    unsure_date: int | None
    """A column of dates that is not used, as its name does not say that they are the claims' own."""
    given: dict[str, int | float]
    """By keyword, the other columns that the user named. A float is a value for all rows."""
    suspects: dict[str, list[int]]
    """By keyword, the columns that may play a part that the user has given to none."""
    ignored: set[int]
    needs_dates: bool


def number_given(value: object, option: str, rule: str) -> float:
    """Return an option's number, which may be written as text, with a per cent sign too."""
    read = numeral(value.strip()) if isinstance(value, str) else None
    if read and read.point:
        return float(read.point) / (100 if read.unit == "%" else 1)
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and (abs(value) < 1e100 or value == math.inf):  # type: ignore[operator]
        return float(value)
    raise InvalidModel(f"{option} (--{option}) is {quoted(value)}; it must be {rule}")


def _several(table: Table, given: Column | Sequence[Column] | None, option: str) -> tuple[int, ...]:
    if isinstance(given, str) and not table.called(given):
        given = given.split(",")
    columns = () if given is None else given if isinstance(given, list | tuple) else [given]
    return tuple(table.find(name, option) for name in columns)


def _bound(table: Table, value: object, option: str) -> int | float:
    """Return the column that `truncated` or `censored` names, or its number."""
    if isinstance(value, str) and table.called(value):
        return table.find(value, option)
    if value is False or (isinstance(value, str) and value.lower() in ("none", "inf" if option == "censored" else "0")):
        return NEUTRAL[option]
    labels = quoted([table.label(k) for k in range(len(table.header))], 200)
    rule = f"a positive number, 'none', or one of the columns {labels}"
    number = number_given(value, option, rule)
    if not (number > 0 or number == NEUTRAL[option]) or (isinstance(value, str) and "%" in value):
        raise InvalidModel(f"{option} (--{option}) is {quoted(value)}; it must be {rule}")
    return number


def choose(
    table: Table,
    amount: Column | None,
    bands: Sequence[Column] | None,
    date: Column | Sequence[Column] | None,
    others: dict[str, object],
    ignore: Column | Sequence[Column] | None,
    needs_dates: bool,
) -> Choices:
    """Return the columns to read. `others` has `weights`, `truncated`, `censored` and `sum_by`, as given."""
    amounts = _several(table, bands, "bands") + (() if amount is None else (table.find(amount, "amount"),))
    if bands is not None and (len(amounts) != 2 or amount is not None):
        raise InvalidModel(f"bands is {quoted(bands)}; it must name the columns of both ends, in place of amount")
    dates: tuple[int, ...] = () if date is False else _several(table, date, "date")
    if len(dates) > 3:
        raise InvalidModel(f"date is {quoted(date)}; it must be one column, or those of the year, month and day")
    given = {
        role: _bound(table, value, role) if role in ("truncated", "censored") else table.find(value, role)
        for role, value in others.items()
        if value is not None
    }
    ignored = set(_several(table, ignore, "ignore"))
    parts = [*(("amount", k) for k in amounts), *(("date", k) for k in dates), *given.items()]
    taken = dict.fromkeys(ignored, "ignore")
    for role, k in parts:
        if isinstance(k, int) and taken.setdefault(k, role) != role:
            raise InvalidModel(f"{taken[k]} and {role} are the same column, {quoted(table.label(k))}")
    free, unsure = [k for k in range(len(table.header)) if k not in taken], None
    if date is None:
        try:
            dates = date_columns(table, free)
        except InvalidModel:
            if needs_dates:
                raise
        free = [k for k in free if k not in dates]
        if dates and not named(table, dates[:1], names.CLAIM_DATE):
            unsure, dates = dates[0], ()
    amounts = amounts or amount_columns(table, free, "weights" in given)
    found = suspects(table, amounts[0], [k for k in free if k not in amounts])
    found = {role: found[role] for role in found if role not in given}
    return Choices(amounts, dates, unsure, given, found, ignored, needs_dates)
