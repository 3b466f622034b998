"""Which column of a table holds the amounts, and which the dates."""

import re
from collections.abc import Callable

from gsym.data.dates import counted
from gsym.data.layout import kind
from gsym.data.numerals import is_unit, numeral
from gsym.data.tables import Table
from gsym.errors import InvalidModel, quoted

_AMOUNT = re.compile(
    r"amounts?|amt|loss(?:es)?|paid|payments?|payout|incurred|costs?|severity|size|indemnity|\w*betrag|schaden(?:höhe)?"
    r"|montant|co[uû]t|importe|importo|monto|valor|\w*bedrag|\w*bel[øo]p+|beløb|claim(?:amount|size)"
)
_OTHER = re.compile(
    r"\w*id(?<!paid)|no|nr|num|numero|number|\w*nummer|ref|reference|index|row|count|code|policy|zip|postcode|age|ratio"
    r"|premium|deductible|limit|insured|exposure|frequency|type|year|month|day|date|#"
)
_DATE = re.compile(r"dates?|\w*datum|\w*dato|fecha|data|day|occurred")
_PERIOD = re.compile(r"year|jahr|ann[ée]e|año|anno|jaar|år|month")
_REMARK = re.compile(r"notes?|comments?|remarks?|description|bemerkung(?:en)?")
_WEIGHT = re.compile(r"count|counts|frequency|freq|weight|anzahl|number of claims")


def _split(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_amount(name: str) -> bool:
    """Return whether a name has a word for an amount in it."""
    return any(map(_AMOUNT.fullmatch, _split(name)))


def _words(table: Table, column: int) -> list[str]:
    lowest = table.header[column].split("\n")[-1]
    return _split(lowest if is_amount(lowest) else table.header[column])


def doubtful_name(table: Table, column: int) -> str | None:
    """Return what stands under the name of the amounts, if it is neither a name nor a unit: it may be a bad value."""
    upper, _, lower = table.header[column].rpartition("\n")
    is_name = is_amount(lower) or is_unit(lower) or not {"claim", "claims", "value"}.isdisjoint(_split(lower))
    return lower if upper and not is_name else None


def _named(table: Table, column: int, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, _words(table, column)))


def _cells(table: Table, column: int) -> list[str]:
    return [cells[column] for _, cells in table.first if column < len(cells) and cells[column]]


def _mostly(table: Table, column: int, test: Callable[[str], object]) -> bool:
    cells = _cells(table, column)
    return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells) > 0


def _unsure(table: Table, what: str, columns: list[int], more: str = "") -> InvalidModel:
    names = quoted([table.label(k) for k in columns], 300)
    return InvalidModel(
        f"{table.name}: cannot tell which of {names} holds the {what}s; name it with {what}= (--{what}){more}"
    )


def date_column(table: Table, amount: int | None) -> int | None:
    """Return the one column of dates or, failing that, of years; None if there is none."""
    columns = [k for k in range(len(table.header)) if k != amount and _cells(table, k)]
    found = [
        k
        for k in columns
        if _mostly(table, k, lambda cell: kind(cell) == "date")
        or (_named(table, k, _DATE) and (_mostly(table, k, counted) or "date" in _words(table, k)))
    ] or [k for k in columns if _named(table, k, _PERIOD) and _mostly(table, k, counted)]
    if len(found) > 1:
        raise _unsure(table, "date", found, ", or do without by date=False (--no-dates)")
    return found[0] if found else None


def _is_counter(table: Table, column: int) -> bool:
    cells = _cells(table, column)
    if len(cells) < 3 or not all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells):
        return False
    return list(map(int, cells)) == list(range(int(cells[0]), int(cells[0]) + len(cells)))


def amount_column(table: Table, date: int | None) -> int:
    """Return the one column of numbers that is named like an amount, or the only one that could be."""
    columns = [k for k in range(len(table.header)) if k != date]
    numeric = [k for k in columns if _mostly(table, k, numeral)]
    named = [
        k
        for k in columns
        if _named(table, k, _AMOUNT)
        and not _named(table, k, _OTHER)
        and (k in numeric or all(word == "claim" or _AMOUNT.fullmatch(word) for word in _words(table, k)))
    ]
    possible = [k for k in numeric if not _named(table, k, _OTHER)]
    found = named or [k for k in possible if len(possible) == 1 or not _is_counter(table, k)]
    if not named and not numeric:
        line, cells = table.first[0]
        raise InvalidModel(f"{table.name} has no column of amounts: line {line} is {quoted(cells)}")
    if len(found) != 1:
        raise _unsure(table, "amount", found or numeric)
    return found[0]


def spare_column(table: Table, amount: int) -> int | None:
    """Return the first column after the amounts in which a number is out of place, in a file separated by commas.

    An unquoted comma in a number pushes a cell into it, and no count of cells shows that if the row stops short.
    """
    is_ragged = any(len(cells) < len(table.header) for _, cells in table.first)
    for k in range(amount + 1, len(table.header) if table.separator == "," else 0):
        cells = _cells(table, k)
        numbers = sum(kind(cell) == "number" for cell in cells)
        if _named(table, k, _REMARK) or (2 * numbers <= len(table.first) and (is_ragged or numbers < len(cells))):
            return k
    return None


def count_column(table: Table) -> int | None:
    """Return a column that seems to say how many claims each row stands for."""
    for k in range(len(table.header)):
        if _WEIGHT.fullmatch(" ".join(_words(table, k))) and set(_cells(table, k)) - {"1"}:
            return k
    return None
