"""The rows of a table, sorted into claims, faults, and rows that are plainly no claims."""

import math
import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from gsym.data.reading import names, totals
from gsym.data.reading.columns import doubtful_name, is_number, named, overflow_column, time_unit
from gsym.data.reading.dates import Dates, joined, read_dates
from gsym.data.reading.layout import MISSING, filled, kind
from gsym.data.reading.numerals import ENDLESS, Stored, Uncomputed, numeral, plain_numbers
from gsym.data.reading.tables import Table
from gsym.errors import InvalidModel, quoted
from gsym.numerics.quadrature import Floats, Mask


def listed(reasons: Iterable[tuple[int, str]], most: int = 8) -> str:
    """Return the first few lines with their reasons."""
    reasons = sorted(reasons)
    more = f"; and {len(reasons) - most:,} more" if len(reasons) > most else ""
    return "; ".join(f"line {line}: {why}" for line, why in reasons[:most]) + more


def unreadable(what: str, cell: str, value: float = math.nan) -> str:
    """Return why a cell, of which `value` was read, gives no amount or date."""
    if isinstance(cell, Uncomputed):
        return f"the {what} is the formula {quoted(cell, 30)} with no stored result (open the workbook and save it)"
    why = "is negative" if value < 0 else "is too large" if value > 0 else "cannot be read"
    if math.isnan(value) and not cell.isascii():
        why += " (if it is garbled, give encoding= (--encoding))"
    return f"the {what} {quoted(cell, 30)} {why}" if cell else f"the {what} is blank"


class Rows:
    """The cells of some columns, and by line the reasons why rows give no claim."""

    def __init__(self, table: Table, amount: int, columns: Collection[int], ignored: Collection[int]) -> None:
        self.table = table
        self.faults: dict[int, str] = {}
        """Rows that may be claims, but cannot be read as such."""
        self.asides: dict[int, str] = {}
        """Rows that are no claims."""
        self.halves: dict[int, str] = {}
        """Rows in which the separator may have cut an amount in two."""
        self.units: dict[int, list[str]] = {}
        """The currency of each cell, for the columns that were read as numbers; empty if none has one."""
        self.cells: dict[int, list[str]] = {k: [] for k in (amount, *columns)}
        self._labels: dict[int, totals.Label] = {}
        self._summaries: dict[int, re.Match[str]] = {}
        self._remarks: set[int] = set()
        self.lines = np.array(self._scan(amount, [k for k in range(len(table.header)) if k not in ignored]), np.intp)
        self.wanted: Mask = np.ones(len(self.lines), bool)
        """The rows that pass the user's filter."""
        self.filtered = 0
        """How many rows it has left out, besides those that are no claims anyway."""
        if not len(self.lines):
            raise InvalidModel(f"{table.name} has no rows of numbers under its header")
        first, *rest = self.cells[amount]
        if table.header == ("",) and table.separator != "\t" and first == "0" and rest and all("." in c for c in rest):
            self.asides[int(self.lines[0])] = "a lone 0 above decimals is read as the header that pandas writes"
        if doubtful := doubtful_name(table, amount):
            line, cell = table.above[-1][0], quoted(doubtful, 30)
            if names.says(table.header[amount].partition("\n")[0], names.AMOUNT):
                self.faults[line] = f"{cell} is neither an amount nor plainly a part of the header"
            else:
                self.asides[line] = f"{cell} is read as a part of the header"

    def _scan(self, amount: int, heeded: list[int]) -> list[int]:
        """Keep the cells and note the labels, in one pass, and return the line of each row."""
        table, lines = self.table, list[int]()
        # Equal cells share one string, which saves most of the memory of a column of dates, codes or limits.
        shared = dict[str, str]()
        kept = [(k, column, len(set(table.cells(k))) < 0.9 * len(table.first)) for k, column in self.cells.items()]
        header, overflow = [name.split("\n")[-1] for name in table.header], overflow_column(table, amount)
        previous = table.above[-1][0] if table.above else 0
        for line, cells in table.rows():
            if len(header) == 1 and line > previous + 1:  # a spreadsheet writes a blank cell of a single column so
                self.asides.update(dict.fromkeys(range(previous + 1, line), "it is blank"))
            previous = line
            if cells == header or (len(header) > 1 and cells[amount] in ("", "-") and set(cells) <= {"", "-"}):
                self.asides[line] = "it repeats the header" if cells == header else "it holds only dashes"
                continue
            is_alone = amount and not cells[amount] and filled(cells) == 1
            if is_alone and re.search(r"[^\W\d]{2}[ :]", cells[0]) and not kind(cells[0]):
                self._remarks.add(len(lines))
            is_hinted = totals.HINT.search("\t".join(cells).lower())
            if is_hinted and (found := [label for k in heeded if (label := totals.total_label(cells[k], k))]):
                self._labels[len(lines)] = max(found, key=lambda label: label.is_plain)
            if amount and (summary := totals.SUMMARY.fullmatch(cells[0] or cells[amount - 1])):
                self._summaries[len(lines)] = summary
            if overflow is not None and (whole := _split_number(cells, amount, overflow, table.separator)):
                self.halves[line] = f"{quoted(whole, 30)} may be one number or two cells"
            lines.append(line)
            for k, column, repeats in kept:
                cell = cells[k]
                column.append(shared.setdefault(cell, cell) if repeats and type(cell) is str else cell)
        return lines

    @property
    def kept(self) -> Mask:
        """The rows that are claims, as far as is known."""
        return self.wanted & ~np.isin(self.lines, [*self.faults, *self.asides])

    def fault(self, k: int | np.intp, why: str) -> None:
        """Record the first reason why a row cannot be a claim."""
        if self.wanted[k] and int(self.lines[k]) not in self.asides:
            self.faults.setdefault(int(self.lines[k]), why)

    def keep_only(self, wanted: Mask) -> None:
        """Leave out the other rows, whatever their faults."""
        self.wanted = self.wanted & wanted
        self.filtered = int((~self.wanted & ~np.isin(self.lines, list(self.asides))).sum())
        unwanted = set(self.lines[~wanted].tolist())
        self.faults = {line: why for line, why in self.faults.items() if line not in unwanted}
        self.halves = {line: why for line, why in self.halves.items() if line not in unwanted}

    def numbers(self, column: int, ends: Sequence[str] | None = None, blank: float = math.nan) -> Floats:
        """Return a column, or the `ends` of its bands, with NaN for a cell that is not wholly a number."""
        cells, each = (self.cells[column], 1) if ends is None else (ends, 2)
        if plain := plain_numbers(cells, self.table.decimal):
            self.units[column] = []
            return np.array(plain, float)
        side = self.table.mark(np.repeat(self.lines, each).tolist(), cells) == ","
        values, units = [], []
        for cell in cells:
            read = numeral(cell)
            if read and read.unit != "%" and (text := read[side]):
                values.append(float(text))
            else:
                is_blank = not cell.startswith("#") and (ENDLESS.fullmatch(cell) or MISSING.fullmatch(cell))
                values.append(blank if is_blank and (blank or not ENDLESS.fullmatch(cell)) else math.nan)
            units.append(read.unit if read else "")
        self.units[column] = units[::each]
        return np.array(values)

    def dates(self, columns: Sequence[int], dayfirst: bool | None) -> tuple[Dates, list[str]]:
        """Return the dates in a column, or in those of the year, month and day, and the cells that gave them."""
        table, cells, unit = self.table, self.cells[columns[0]], time_unit(self.table, columns[0])
        if len(columns) > 1:
            parts = list(zip(*(self.cells[k] for k in columns), strict=True))
            is_quarter, is_week = (bool(named(table, columns[1:2], part)) for part in (names.QUARTER, names.WEEK))
            known = {one: joined(one, is_quarter, is_week) for one in set(parts)}
            cells, unit = [known[one] for one in parts], "month"
        return read_dates(cells, self.lines.tolist(), table.name, dayfirst, unit, table.epoch), cells

    def set_aside(self, amount: int, amounts: Floats, dates: Dates | None) -> None:
        """Find the totals, the summaries and the remarks under the table."""
        dated, end, cells = None if dates is None else ~np.isnat(dates.days), len(self.lines), self.cells[amount]
        while end - 1 in self._remarks and len(self._remarks) < len(self.lines):
            end -= 1
        reasons = dict.fromkeys(range(end, len(self.lines)), "it is a remark under the table")
        reasons |= totals.summaries(self._summaries, self._labels, amounts, end, dated)
        places = np.setdiff1d(np.arange(len(self.lines)), list(reasons))
        labels = {
            int(np.searchsorted(places, k)): label for k, label in self._total_labels().items() if k not in reasons
        }
        if len(places):
            found, doubts = totals.totals(labels, amounts[places], None if dated is None else dated[places])
            reasons |= {int(places[k]): "it is a total" for k in found}
            for k, why in doubts.items():
                way = f" (if it is a claim, ignore {quoted(self.table.label(labels[k].column))})" if k in labels else ""
                self.fault(places[k], why + way)
        if any(isinstance(cell, Stored) for cell in cells[:10]):
            reasons |= {k: "it is a total" for k, cell in enumerate(cells) if getattr(cell, "is_total", False)}
        for k, why in reasons.items():
            self.faults.pop(int(self.lines[k]), None)
            self.asides[int(self.lines[k])] = why

    def _total_labels(self) -> dict[int, totals.Label]:
        """Return the labels by row. In a column that has "Partial" too, or little else, "Total" is a kind of loss."""
        table, columns = self.table, [label.column for label in self._labels.values()]
        kinds = {
            k
            for k in set(columns)
            if columns.count(k) > max(2, 0.6 * len(self.lines))
            or any(re.match("parti[ae]l|parcial|teil", cell, re.IGNORECASE) for cell in table.cells(k))
        }
        return {
            k: label._replace(is_kind_of_loss=True) if label.column in kinds else label
            for k, label in self._labels.items()
            # In a single column, a bare "Total" heads the number under it, which must not pass for a claim.
            if len(table.header) > 1 or re.search(r"\d", label.text)
        }


def _split_number(cells: list[str], amount: int, overflow: int, separator: str) -> str | None:
    """Return two cells that may be one amount: a number and a word, or the halves of a number with a comma."""
    if separator == " ":
        return f"{cells[amount]} {cells[overflow]}" if cells[overflow].rstrip(".").isalpha() else None
    if not cells[overflow][:1].isdigit():
        return None
    pairs = (f"{cells[k]},{cells[k + 1]}" for k in range(amount, -1, -1) if cells[k] and cells[k + 1])
    return next(filter(numeral, pairs), None) if is_number(cells[overflow]) else None
