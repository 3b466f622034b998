"""The time over which claims were observed, and whether their dates can be trusted to give it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsym.data.reading.dates import Dates

STATE_YEARS = "state the time observed with years= (--years)"


class Observation(NamedTuple):
    """The years that the dates span, and what stands in the way of taking them for the time observed."""

    years: float | None
    doubt: str = ""
    has_strays: bool = False


def _months(dates: Dates, distinct: NDArray[np.datetime64]) -> int:
    """Return the length of the periods. Dates that are all 1 January, or all 31 December, stand for years."""
    is_yearly = any(
        (days == days.astype("datetime64[Y]")).all() for days in (distinct, distinct + np.timedelta64(1, "D"))
    )
    return dates.months or 12 * is_yearly


def observation(dates: Dates, lines: NDArray[np.intp]) -> Observation:
    """Return the time observed: all periods from the first to the last, or the days between plus one mean gap.

    If n claims arrive at a constant rate, a given gap exceeds the share g of their span with the probability
    (1 − g)^(n − 2). A gap that is far too long by this measure puts the time in doubt.
    """
    distinct, counts = np.unique(dates.days, return_counts=True)
    if len(distinct) < 2:
        return Observation(None, f"has a single date; {STATE_YEARS}")
    months = _months(dates, distinct)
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
