"""Dates as people and spreadsheets write them."""

import contextlib
import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsym.data.reading.numerals import whole
from gsym.errors import InvalidModel, quoted
from gsym.numerics.quadrature import Mask

EPOCH = date(1899, 12, 30)
"""The day from which most spreadsheets count."""

# English, German, French, Spanish, Italian, Portuguese, Dutch and the Scandinavian languages, without accents.
_MONTHS = (
    "january januar janvier enero gennaio janeiro januari janner",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_CLOCK = re.compile(
    r"(?:t|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)?"
    r" ?(?:z|utc|[a-z]{1,3}t)? ?(?:[-+]\d\d:?(?:\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_FIGURES = re.compile(r"(\d{1,4})([-/.年]) ?(\d{1,2})(?:\2|月) ?(\d{1,4})[.日]?")
_YEAR = r"(?P<year>(?:1[89]|20)[0-9]{2}|9999)"
_PART = r"(?:q(?P<quarter>[1-4])|(?P<month>[0-9]{1,2})|(?P<word>[a-z]{3,10})\.?)"
_PARTS_OF_YEARS = re.compile(rf"{_YEAR}(?:[-/ m]|(?=q|[0-9]{{2}}$)){_PART}"), re.compile(rf"{_PART}[-/. ]{_YEAR}")
_TWO_YEARS = re.compile(r"(?:fy ?)?((?:19|20)?[0-9]{2}) ?[-/–] ?((?:19|20)?[0-9]{2})", re.IGNORECASE)


class Dates(NamedTuple):
    """Days, with NaT where there is none. If `months` is not 0, each is the first of a period of so many months."""

    days: NDArray[np.datetime64]
    months: int

    def at(self, rows: Mask | NDArray[np.intp]) -> "Dates":
        """Return the dates of some rows."""
        return Dates(self.days[rows], self.months)

    @property
    def times(self) -> NDArray[np.float64]:
        """The middle of each day or period, in years from 1970."""
        if self.months:
            return (self.days.astype("datetime64[M]").astype(float) + self.months / 2) / 12
        return (self.days.astype(float) + 0.5) / 365.25


def _year(digits: str) -> int:
    """Return a year. One of two digits lies between 1950 and 2049."""
    return int(digits) if len(digits) > 2 else 1950 + (int(digits) - 50) % 100


def _day(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        return date(_year(year), int(month), int(day))
    except ValueError:
        return None


def _plain(cell: str) -> str:
    """Return a cell in lower case, without accents."""
    if (text := cell.lower()).isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def month_named(word: str) -> int | None:
    """Return the number of the month whose name starts with `word`."""
    word = _plain(word).rstrip(".")
    found = [k for k, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


@lru_cache(maxsize=1 << 15)
def readings(cell: str) -> tuple[date | None, date | None]:
    """Return the date if the day comes before the month, and if after. They are the same if it is not in doubt."""
    if len(cell) > 60:
        return None, None
    text = _WEEKDAY.sub("", _CLOCK.sub("", _plain(cell).strip()))
    day = None
    if figures := _FIGURES.fullmatch(text):
        first, _, second, third = figures.groups()
        if len(first) <= 2:
            return _day(third, second, first), _day(third, first, second)
        day = _day(first, second, third)
    else:
        text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b", "", text)
        words, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"[0-9]+", text)
        if len(words) == 1 and len(numbers) == 2 and (month := month_named(words[0])):
            year_first = len(numbers[0]) == 4
            day = _day(numbers[not year_first], month, numbers[year_first])
    return day, day


def _financial_year(cell: str) -> date | None:
    found = _TWO_YEARS.fullmatch(cell)
    return _day(found[1], 1, "1") if found and (int(found[2]) - int(found[1])) % 100 == 1 else None


def period(cell: str, unit: str = "", epoch: date = EPOCH) -> tuple[date | None, int]:
    """Read a year, a quarter, a month, 20240131 or a serial number. Return its first day and its length in months.

    `unit` is "year" or "month" if the column is named so: only then is 81 a year, or Jan-24 a month.
    """
    text = str(whole(cell)) if re.fullmatch(r"\d+[.,]0+|[\d.,]+[eE]\+?\d+", cell) else _plain(cell)
    short_year = r"(?:[af]y ?|')?(?P<year>[0-9]{1,2})" if unit == "year" else r"(?:[af]y ?|')(?P<year>[0-9]{2})"
    if year := re.fullmatch(rf"(?:[acf]y ?)?{_YEAR}", text) or re.fullmatch(short_year, text):
        return date(_year(year["year"]), 1, 1), 12
    if unit == "month" and (short := re.fullmatch(r"([a-z]+)[- ]([0-9]{2})", text)):
        text = f"{short[1]} {_year(short[2])}"
    if part := _PARTS_OF_YEARS[0].fullmatch(text) or _PARTS_OF_YEARS[1].fullmatch(text):
        month = 3 * int(part["quarter"]) - 2 if part["quarter"] else part["month"] or month_named(part["word"]) or 0
        if day := _day(part["year"], month, "1"):
            return day, 3 if part["quarter"] else 1
    if day := _financial_year(text):
        return day, 12
    if re.fullmatch(r"(?:19|20)[0-9]{6}", cell):
        return _day(cell[:4], cell[4:6], cell[6:]), 0
    if re.fullmatch(r"[1-7][0-9]{4}(?:[.,][0-9]+)?", cell):
        return epoch + timedelta(int(cell[:5])), 0
    return None, 0


def joined(parts: Sequence[str], is_quarter: bool, is_week: bool) -> str:
    """Return the cells of a year, a month, quarter or week, and perhaps a day as one date."""
    year, month, *day = (part if whole(part) is None else str(whole(part)) for part in parts)
    year = str(_year(year)) if re.fullmatch("[0-9]{1,2}", year) else year
    if is_week:
        with contextlib.suppress(ValueError, OverflowError):
            return str(date.fromisocalendar(int(year), 1, 4) + timedelta(weeks=int(month) - 1))
    month = "Q" + month.lstrip("Qq") if is_quarter else str(month_named(month) or month)
    # After a space, a thirteenth month cannot pass for the end of a financial year.
    return ("-" if day else " ").join([year, month, *day]) if any(parts) else ""


def read_dates(
    cells: Sequence[str], lines: Sequence[int], name: str, dayfirst: bool | None, unit: str = "", epoch: date = EPOCH
) -> Dates:
    """Return the dates of a column. One order of day and month holds for all."""
    keys = [_CLOCK.sub("", cell.lower()) if ":" in cell else cell for cell in cells]
    distinct = dict.fromkeys(keys)
    # 2010/11 is a month, unless every cell of that form is a pair of years.
    is_financial = unit != "month" and all(_financial_year(key) for key in distinct if _TWO_YEARS.fullmatch(key))
    if unit == "year" and any(re.fullmatch(_YEAR, key) for key in distinct):
        unit = ""  # among years of four digits, a 0 is no year
    known: dict[str, tuple[date | None, date | None]] = {}
    first: dict[bool | None, str] = {}
    lengths = set()
    for key in distinct:
        day, months = (_financial_year(key), 12) if is_financial and _financial_year(key) else period(key, unit, epoch)
        early, late = known[key] = (day, day) if day else readings(key)
        if early or late:
            lengths.add(months)
        if early != late and (order := None if early and late else bool(early)) not in first:
            first[order] = f"{quoted(cells[keys.index(key)])} on line {lines[keys.index(key)]}"
    if dayfirst is None:
        if True in first and False in first:
            raise InvalidModel(f"{name}: the day comes first in {first[True]}, but second in {first[False]}")
        if list(first) == [None]:
            raise InvalidModel(
                f"{name}: nothing settles whether the day or the month comes first in {first[None]}; "
                "say which with dayfirst=True or False (--dayfirst or --monthfirst)"
            )
        dayfirst = True in first
    places = {key: k for k, key in enumerate(known)}
    days = np.array([pair[not dayfirst] for pair in known.values()], "datetime64[D]")
    return Dates(days[[places[key] for key in keys]], min(lengths, default=0))


def read_date(value: object, option: str, dayfirst: bool | None) -> Dates:
    """Return the one date or period that an option gives."""
    dates = read_dates([str(value)], [1], option, dayfirst)
    if np.isnat(dates.days[0]):
        raise InvalidModel(f"{option} has {quoted(value)}; it must be a date such as 2024-01-31, or a year")
    return dates
