"""Claims that are known only by the band of sizes in which they fall."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsym.data.reading.numerals import numeral
from gsym.errors import InvalidModel
from gsym.numerics.quadrature import Floats

_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        r"[(\[\]](?P<lower>.+?)(?:; ?|, )(?P<upper>.+)[)\]\[]",
        r"[(\[\]](?P<lower>[^,]+),(?P<upper>[^,]+)[)\]\[]",
        r"(?:<=?|≤|under|below|up to|less than|bis|unter) ?(?P<upper>.+)",
        r"(?P<upper>.+?) (?:or|and) (?:less|under|below)",
        r"(?:>=?|≥|over|above|more than|greater than|über|ab) ?(?P<lower>.+)",
        r"(?P<lower>.+?) ?(?:\+|(?<![.,])[-–]|(?:or|and|&) (?:more|over|above|up))",
        r"(?:from |over )?(?P<lower>.+?) ?(?:[-–—]+ ?<?|\.\.|to|bis) ?(?P<upper>.+)",
    )
]
ENDLESS = re.compile(r"\+?inf(?:inity)?|∞|oo|unlimited|no limit", re.IGNORECASE)


class Bands(NamedTuple):
    """There are `counts` claims above `lower` and up to `upper`. The bands rise, and the last may end at infinity."""

    lower: Floats
    upper: Floats
    counts: Floats


def band(cell: str) -> tuple[str, str] | None:
    """Return the ends of a band such as "0-500", "(0, 500]" or "over 500", with "" for one that has no upper end."""
    for form in _FORMS if len(cell) < 80 else ():
        if found := form.fullmatch(cell):
            lower, upper = found.groupdict().get("lower", "0"), found.groupdict().get("upper", "inf")
            # 1k-5k is a band too, though its ends cannot be read.
            if numeral(lower.rstrip("kKmM")) and (numeral(upper.rstrip("kKmM")) or ENDLESS.fullmatch(upper)):
                return lower, "" if ENDLESS.fullmatch(upper) else upper
    return None


def gathered(lower: Floats, upper: Floats, counts: Floats, lines: NDArray[np.intp], name: str) -> Bands:
    """Return the rows as bands in order, each once. Bands such as 0-499 and 500-999 are made to meet."""
    ends, first, places = np.unique(np.column_stack([lower, upper]), axis=0, return_index=True, return_inverse=True)
    lower, upper = ends.T.copy()
    gaps = lower[1:] - upper[:-1]
    if (gaps < 0).any():
        one, other = lines[first[(gaps < 0).argmax() :][:2]]
        raise InvalidModel(f"{name}: the bands on lines {one} and {other} overlap; each claim must be in one band")
    for k in np.flatnonzero((gaps == 1) | np.isclose(gaps, 0.01)):
        upper[k] = lower[k + 1] = lower[k + 1] if lower[k + 1] % 5 == 0 else upper[k]
    return Bands(lower, upper, np.bincount(places.ravel(), counts).astype(float))
