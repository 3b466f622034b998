"""A file of claims."""

import math
import os
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsym.data.columns import amount_column, count_column, date_column, doubtful_name, is_amount, spare_column
from gsym.data.dates import read_dates
from gsym.data.layout import filled, kind
from gsym.data.numerals import numeral
from gsym.data.tables import Table, read_table
from gsym.errors import InvalidModel, quoted
from gsym.laws.discrete import Empirical
from gsym.numerics.quadrature import Floats

_TOTAL = re.compile(
    r"(?:grand |sub-? ?)?(?:totale?s?|totaa?lt?|sum(?:me|ma|a)?|somme|gesamt\w*|insgesamt|i alt)\b.{0,20}", re.I
)
_SUMMARY = re.compile(
    r"(?:average|avg|mean|median|count|number of claims|variance|sd|std\.? ?(?:dev)?|standard deviation|maximum|minimum"
    r"|mittelwert|durchschnitt|anzahl|moyenne|(?P<extreme>max|min))(?: (?:claim|loss|amount))?[.:]?",
    re.I,
)


@dataclass(frozen=True, eq=False)
class Claims:
    """The claims in a file, in its order."""

    source: str
    amounts: Floats
    dates: NDArray[np.datetime64] | None
    amount_column: str
    date_column: str | None
    skipped: tuple[tuple[int, str], ...]
    """Every line under the header that gave no claim, with the reason."""
    notes: tuple[str, ...]
    """What a reader of the results should know about the file."""

    @cached_property
    def law(self) -> Empirical:
        """The empirical law, which has no tail beyond the largest claim."""
        return Empirical(self.amounts)

    @cached_property
    def years(self) -> float | None:
        """The time observed: from the first date to the last, and one mean gap between dates. None without two."""
        days = () if self.dates is None else np.unique(self.dates).astype(int)
        return float(np.ptp(days) * len(days) / (len(days) - 1) / 365.25) if len(days) > 1 else None

    @property
    def rate(self) -> float | None:
        """Claims a year, if there are dates."""
        return None if self.years is None else len(self.amounts) / self.years

    def __len__(self) -> int:
        return len(self.amounts)

    def __repr__(self) -> str:
        rate = "" if self.rate is None else f", {self.rate:,.1f} a year"
        facts = f"{len(self):,} claims from {self.source}: mean {self.amounts.mean():,.7g}{rate}"
        return "\n".join([facts, *self.notes])


def _listed(rows: Iterable[tuple[int, str]], most: int = 8) -> str:
    rows = sorted(rows)
    more = f"; and {len(rows) - most:,} more" if len(rows) > most else ""
    return "; ".join(f"line {line}: {why}" for line, why in rows[:most]) + more


class _Rows:
    """The rows of a table, sorted into claims, faults, and rows that are plainly no claims."""

    def __init__(self, table: Table, amount: int, date: int | None, dayfirst: bool | None) -> None:
        self.lines: list[int] = []
        self.cells: list[str] = []
        self.faults: dict[int, str] = {}
        self.asides: dict[int, str] = {}
        written: list[str] = []
        self.totals: set[int] = set()
        names, others = [name.split("\n")[-1] for name in table.header], set(range(len(table.header))) - {amount}
        previous = table.above[-1][0] if table.above else 0
        if doubtful := doubtful_name(table, amount):
            if is_amount(table.header[amount]):
                self.faults[previous] = f"{quoted(doubtful, 30)} is neither an amount nor plainly a part of the header"
            else:
                self.asides[previous] = f"{quoted(doubtful, 30)} is read as a part of the header"
        remarks: list[int] = []
        self.labels: dict[int, re.Match[str]] = {}
        self.halves: dict[int, str] = {}
        spare = spare_column(table, amount)
        for line, cells in table.rows():
            if len(names) == 1 and line > previous + 1:  # a spreadsheet writes a blank cell of a single column so
                self.asides.update(dict.fromkeys(range(previous + 1, line), "it is blank"))
            previous = line
            if cells == names or (others and cells[amount] == "-" and set(cells) <= {"", "-"}):
                self.asides[line] = "it repeats the header" if cells == names else "it holds only dashes"
                continue
            if amount and filled(cells) == 1 and re.search(r"[^\W\d]{2}[ :]", cells[0]) and not kind(cells[0]):
                remarks.append(line)
            if any(_TOTAL.fullmatch(cells[k]) for k in others):
                self.totals.add(len(self.lines))
            elif amount and (label := _SUMMARY.fullmatch(cells[0] or cells[amount - 1])):
                self.labels[len(self.lines)] = label
            if spare is not None and cells[spare][:1].isdigit() and (whole := _split_number(cells, amount, spare)):
                self.halves[line] = f"{quoted(whole, 30)} may be one number or two cells"
            self.lines.append(line)
            self.cells.append(cells[amount])
            if date is not None:
                written.append(cells[date])
        if not self.lines:
            raise InvalidModel(f"{table.name} has no rows of numbers under its header")
        if table.header == ("",) and self.cells[0] == "0" and self.cells[1:] and all("." in c for c in self.cells[1:]):
            self.asides[self.lines[0]] = "a lone 0 above decimals is read as the header that pandas writes"
        self.amounts = self._amounts(table)
        self.days = None
        if date is not None:
            days = read_dates(written, self.lines, table.name, dayfirst)
            self.days = np.array([day.toordinal() if day else 0 for day in days])
            for k in np.flatnonzero(self.days == 0):
                why = f"the date {quoted(written[k], 30)} cannot be read" if written[k] else "the date is blank"
                self.faults.setdefault(self.lines[k], why)
        self._find_summaries(len(remarks))
        self._find_totals()
        for line, last in zip(remarks[::-1], self.lines[::-1], strict=False):
            if line != last or len(remarks) == len(self.lines):
                break
            self.faults.pop(line, None)
            self.asides[line] = "it is a remark under the table"

    def _amounts(self, table: Table) -> Floats:
        side, amounts = table.mark(self.lines, self.cells) == ",", np.zeros(len(self.cells))
        units: dict[str, int] = {}
        for k, (line, cell) in enumerate(zip(self.lines, self.cells, strict=True)):
            read = numeral(cell)
            text = read[side] if read and read.unit != "%" else None
            value = float(text) if text else math.nan
            if read and 0 <= value < 1e100:
                amounts[k] = value
                units.setdefault(read.unit, line)
            else:
                why = "is negative" if value < 0 else "is too large" if value > 0 else "cannot be read"
                self.faults[line] = f"the amount {quoted(cell, 30)} {why}" if cell else "the amount is blank"
        same = {"€": "EUR", "£": "GBP", "US$": "USD", "$": "USD"}
        if len(found := {same.get(unit, unit): line for unit, line in units.items() if unit}) > 1:
            where = " and ".join(f"{unit} on line {line}" for unit, line in found.items())
            raise InvalidModel(f"{table.name} has amounts in {where}; convert them to one currency")
        return amounts

    def _find_summaries(self, remarks: int) -> None:
        """Rows such as "Average" or "Count" stand under the claims, and have no date. Max may be somebody's name."""
        start = len(self.lines)
        while start > 1 and (start - 1 in self.labels or start - 1 in self.totals or start > len(self.lines) - remarks):
            start -= 1
        extremes = self.amounts[:start].min(), self.amounts[:start].max()
        for k, label in self.labels.items():
            is_dated = self.days is not None and self.days[k]
            if k >= start and not is_dated and (not label["extreme"] or self.amounts[k] in extremes):
                self.faults.pop(self.lines[k], None)
                self.asides[self.lines[k]], self.amounts[k] = f"it is a summary, {quoted(label[0])}", 0.0

    def _find_totals(self) -> None:
        """A total has no date, and is the sum of the claims above it, or of those since the last total."""
        last, amounts, start = len(self.lines) - 1, self.amounts, 0
        is_lone = len(self.totals) == 1
        for k in sorted(self.totals | {last}):
            if self.days is not None and self.days[k]:
                continue
            line, is_named = self.lines[k], k in self.totals
            is_sum = amounts[k] > 0 and any(
                abs(above.sum() - amounts[k]) <= 1e-5 * amounts[k] and len(above) >= (1 if is_named else 5)
                for above in ((amounts[start:k], amounts[:k]) if k == last or len(self.totals) < 2000 else ())
            )
            if is_sum and (self.days is not None or (is_named and (is_lone or k - start > 1 or k == last))):
                self.faults.pop(line, None)
                self.asides[line], amounts[k], start = "it is a total", 0.0, k + 1
            elif is_sum and not is_named:
                self.faults[line] = "the amount is the sum of all above it, so it may be a total"
            elif is_named and is_lone and k == last:
                self.faults[line] = "it is called a total, but is not the sum of the claims above it"


def _split_number(cells: list[str], amount: int, spare: int) -> str | None:
    """Return two cells that read as one number with a comma, if that would shift the amount and explain the spare."""
    pairs = (f"{cells[k]},{cells[k + 1]}" for k in range(amount, -1, -1) if cells[k] and cells[k + 1])
    return next(filter(numeral, pairs), None) if kind(cells[spare]) == "number" else None


def _cautions(table: Table, days: NDArray[Any] | None) -> list[str]:
    notes = []
    if (column := count_column(table)) is not None:
        notes.append(f"Each row counts as one claim; the column {quoted(table.label(column))} is not used.")
    if days is not None and len(distinct := np.unique(days)) > 20:
        k = int(np.diff(distinct).argmax())
        if distinct[k + 1] - distinct[k] > (distinct[-1] - distinct[0]) * max(0.2, 15 / len(distinct)):
            notes.append(
                f"There is no claim between {distinct[k]} and {distinct[k + 1]}. "
                "If a date is mistyped or a period is missing, the yearly rate is too low."
            )
    return notes


def read_claims(
    path: str | os.PathLike[str],
    amount: str | int | None = None,
    date: str | int | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    *,
    sheet: str | None = None,
    skip_bad: bool = False,
) -> Claims:
    """Read a claim from each row of a text file or an .xlsx workbook.

    `amount` and `date` give a column by its name, or by its number from 1; `date=False` reads no dates. `decimal`
    ("." or ",") and `dayfirst` settle what the file does not. A blank, negative or unreadable value is an error that
    gives its line; with `skip_bad` the row is left out. Every row left out is in `.skipped`, and in a warning.
    """
    if dayfirst is not None and not isinstance(dayfirst, bool | np.bool_):
        raise InvalidModel(f"dayfirst is {quoted(dayfirst)}; it must be True or False")
    table = read_table(path, decimal, sheet)
    money = None if amount is None else table.find(amount, "amount")
    when = None if date is False else date_column(table, money) if date is None else table.find(date, "date")
    money = amount_column(table, when) if money is None else money
    if money == when:
        raise InvalidModel(f"amount and date are the same column, {quoted(table.label(money))}")
    rows = _Rows(table, money, when, dayfirst)
    if rows.halves and amount is None:
        raise InvalidModel(
            f"{table.name}, {_listed(rows.halves.items(), 3)}. Put a number that holds a comma in quotation marks; "
            "if they are two cells, name the column of amounts with amount= (--amount)"
        )
    skipped = rows.faults | rows.asides
    kept = ~np.isin(rows.lines, list(skipped))
    if rows.faults and not (skip_bad and kept.any()):
        count = f"{len(rows.faults):,} rows give" if len(rows.faults) > 1 else "1 row gives"
        way = "Mend the file, or leave such rows out with skip_bad=True (--skip-bad)"
        if not kept.any():
            way = "Check the columns that were read; amount=, date= and decimal= choose others"
        columns = " and ".join(quoted(table.label(k)) for k in (money, when) if k is not None)
        raise InvalidModel(f"{table.name}: {count} no claim in {columns}: {_listed(rows.faults.items())}. {way}")
    amounts = rows.amounts[kept]
    if not amounts.any():
        raise InvalidModel(f"{table.name} has no amount above 0 in {quoted(table.label(money))}")
    amounts.flags.writeable = False
    days = None if rows.days is None else np.datetime64("0000-12-31") + rows.days[kept].astype("timedelta64[D]")
    notes = _cautions(table, days)
    if rows.halves:
        notes.append(f"Read as two cells: {_listed(rows.halves.items(), 3)}.")
    if skipped:
        notes.insert(0, f"Left out: {_listed(skipped.items())}.")
    for note in notes:
        warnings.warn(f"{table.name}: {note}", stacklevel=2)
    label = None if when is None else table.label(when)
    return Claims(table.name, amounts, days, table.label(money), label, tuple(sorted(skipped.items())), tuple(notes))
