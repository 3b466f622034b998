"""Dates as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache

from gsym.errors import InvalidModel, quoted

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


def _day(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    number = int(year)
    if len(year) == 2:  # claims lie in the past
        number += 2000 if 2000 + number <= date.today().year + 1 else 1900
    try:
        return date(number, int(month), int(day))
    except ValueError:
        return None


def _month(word: str) -> int | None:
    found = [k for k, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


@lru_cache(maxsize=1 << 15)
def readings(cell: str) -> tuple[date | None, date | None]:
    """Return the date if the day comes before the month, and if after. They are the same if it is not in doubt."""
    if len(cell) > 60:
        return None, None
    text = cell.lower()
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = _WEEKDAY.sub("", _CLOCK.sub("", text.strip()))
    day = None
    if figures := _FIGURES.fullmatch(text):
        first, _, second, third = figures.groups()
        if len(first) <= 2:
            return _day(third, second, first), _day(third, first, second)
        day = _day(first, second, third)
    else:
        text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b", "", text)
        words, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"[0-9]+", text)
        if len(words) == 1 and len(numbers) == 2 and (month := _month(words[0])):
            year_first = len(numbers[0]) == 4
            day = _day(numbers[not year_first], month, numbers[year_first])
    return day, day


def counted(cell: str) -> date | None:
    """Read 20240131, a year, a month, or a spreadsheet's count of days, taken to lie between 1927 and 2119."""
    if month := re.fullmatch(r"((?:19|20)[0-9]{2})(?:[-/]([0-9]{1,2}))?", cell):
        return _day(month[1], month[2] or 1, "1")
    if re.fullmatch(r"(?:19|20)[0-9]{6}", cell):
        return _day(cell[:4], cell[4:6], cell[6:])
    if re.fullmatch(r"[1-7][0-9]{4}(?:[.,][0-9]+)?", cell):
        return date(1899, 12, 30) + timedelta(int(cell[:5]))
    return None


def read_dates(cells: Sequence[str], lines: Sequence[int], name: str, dayfirst: bool | None) -> list[date | None]:
    """Return the dates of a column, with None for a cell that is not one. One order of day and month holds for all."""
    known: dict[str, tuple[date | None, date | None]] = {}
    first: dict[bool | None, str] = {}
    for line, cell in zip(lines, cells, strict=True):
        key = _CLOCK.sub("", cell.lower()) if ":" in cell else cell
        if key not in known:
            plain = counted(key)
            early, late = known[key] = (plain, plain) if plain else readings(key)
            if early != late:
                first.setdefault(None if early and late else bool(early), f"{quoted(cell)} on line {line}")
    if dayfirst is None:
        if True in first and False in first:
            raise InvalidModel(f"{name}: the day comes first in {first[True]}, but second in {first[False]}")
        if list(first) == [None]:
            raise InvalidModel(
                f"{name}: nothing settles whether the day or the month comes first in {first[None]}; "
                "say which with dayfirst=True or False (--dayfirst or --monthfirst)"
            )
        dayfirst = True in first
    return [known[_CLOCK.sub("", cell.lower()) if ":" in cell else cell][not dayfirst] for cell in cells]
