"""Dates as people and spreadsheets write them, and the time over which they show claims to have been observed."""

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

STATE_YEARS = "state the time observed with years= (--years)"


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


class Observation(NamedTuple):
    """The years that the dates span, and what stands in the way of taking them for the time observed."""

    years: float | None
    doubt: str = ""
    has_strays: bool = False


def observation(dates: Dates, lines: NDArray[np.intp]) -> Observation:
    """Return the time observed: all periods from the first to the last, or the days between plus one mean gap.

    If n claims arrive at a constant rate, a given gap exceeds the share g of their span with the probability
    (1 − g)^(n − 2). A gap that is far too long by this measure puts the time in doubt.
    """
    distinct, counts = np.unique(dates.days, return_counts=True)
    if len(distinct) < 2:
        return Observation(None, f"has a single date; {STATE_YEARS}")
    # Dates that are all 1 January, or all 31 December, stand for years.
    either = distinct, distinct + np.timedelta64(1, "D")
    months = dates.months or 12 * any((days == days.astype("datetime64[Y]")).all() for days in either)
    times = distinct.astype("datetime64[M]").astype(int) / 12 if months else distinct.astype(int) / 365.25
    gaps, span = np.diff(times), times[-1] - times[0]
    days = np.ptp(distinct.astype(int)) * len(distinct) / len(gaps)
    years = float(span + months / 12 if months else days / 365.25)
    k = int(gaps.argmax())
    empty = gaps[k] - (months / 12 or (np.median(np.delete(gaps, k)) if len(gaps) > 1 else 0))
    share, claims, before = empty / (span + months / 12), counts.sum(), counts[: k + 1].sum()
    is_few = min(before, claims - before) <= max(1, claims / 50)
    # The longer the gap, the likelier a mistyped year, and the less evidence is needed. Lists of years often have gaps.
    level = np.clip(0.001 * max(empty - 10 * bool(months), 0) ** 2, 0.001, 0.05)
    is_long = share > 0.05 and empty > (1 / 12 if claims > 5 else 1)
    is_unlikely = is_few and is_long and (1 - share) ** (claims - 2) < level
    if is_unlikely or (empty > 30 and share > 0.2):
        is_early = 2 * before <= claims
        strays = np.sort(lines[(dates.days <= distinct[k]) == is_early])
        where = f"line {strays[0]}" + f" and {len(strays) - 1:,} more" * (len(strays) > 1)
        far = f"{dates.days[lines == strays[0]][0]} on {where}, far {'before' if is_early else 'after'} the other dates"
        return Observation(years, f"has {far}; mend it, leave it out with where= (--where), or {STATE_YEARS}", True)
    if not months and share > max(0.2, 15 / len(distinct)):
        return Observation(years, f"has no claim between {distinct[k]} and {distinct[k + 1]}; {STATE_YEARS}")
    return Observation(years)
