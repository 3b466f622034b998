"""Real roots in floats: first a bracket, then Brent's method. No step depends on the unit of the variable."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from gsym.errors import PrecisionError
from gsym.numerics.quadrature import Floats

Gap = Callable[[float], float]


def positive_root(gap: Gap, scale: float, rtol: float = 1e-15) -> float:
    """Return the point at which `gap` turns from negative to positive, or 0 if it is nowhere negative.

    The search starts at `scale`, which may be far off.
    """
    gap = cache(gap)
    low, high = _bracket(gap, scale, 1e-300)
    return root_between(gap, low, high, rtol) if low else 0.0


def _bracket(gap: Gap, scale: float, least: float) -> tuple[float, float]:
    """Return a point at which `gap` is negative, or 0 if there is none, and one at which it is not."""
    low, high, factor, margin = scale / 2, scale, 2.0, 1.1
    while gap(high) < 0:
        # Far beyond the level a value may be dear or out of reach, so go little further than the secant says.
        rise = gap(high) - gap(low) if high > scale else 0.0
        foretold = margin * (high - gap(high) * (high - low) / rise) if rise > 0 else math.inf
        if foretold < high * factor:
            low, high, margin = high, foretold, min(margin**1.5, 1e8)
        else:
            low, high, factor = high, high * factor, min(factor * 1.5, 1e8)
        if high > 1e300:
            raise PrecisionError("the level is not reached within the range of floats")
    while gap(low) >= 0:
        if low <= least:
            return 0.0, low
        high, low, factor = low, max(low / factor, least), min(factor * 2, 1e8)
    return low, high


def root_between(gap: Gap, start: float, end: float, rtol: float = 1e-15) -> float:
    """Return a root between two points at which `gap` has opposite signs (Brent 1973, chapter 4).

    The steps are those of SciPy's `brentq`, which takes longer to import than most results take to compute.
    """
    # x is the best point so far, a the one before it, and b the other end of the bracket.
    a, fa, x, fx = start, float(gap(start)), end, float(gap(end))
    b, fb, step, before = a, fa, x - a, x - a
    for _ in range(400):
        if (fa < 0) != (fx < 0):
            b, fb, step, before = a, fa, x - a, x - a
        if abs(fb) < abs(fx):
            a, fa, x, fx, b, fb = x, fx, b, fb, x, fx
        least, half = rtol * abs(x) / 2, (b - x) / 2
        if math.isnan(fx):
            break
        if fx == 0 or abs(half) < least:
            return x
        trial = math.inf
        if abs(before) > least and abs(fx) < abs(fa):
            to_a, to_b = (fa - fx) / (a - x), (fb - fx) / (b - x)
            if a == b:  # the secant
                trial = -fx * (x - a) / (fx - fa)
            elif below := to_b * to_a * (fb - fa):  # inverse quadratic interpolation
                trial = -fx * (fb * to_b - fa * to_a) / below
        before, step = (step, trial) if 2 * abs(trial) < min(abs(before), 3 * abs(half) - least) else (half, half)
        a, fa, x = x, fx, x + (step if abs(step) > least else math.copysign(least, half))
        fx = float(gap(x))
    raise PrecisionError(f"the search for a root was lost near {x:g}")


def first_reaching(
    gap: Gap, scale: float, noise: float = 0.0, breaks: Sequence[float] = (), least: float = 1e-300
) -> float:
    """Return the least positive point at which a rising `gap` is 0 or more, or 0 if that is so at `least` already.

    The search starts at `scale`. A gap within `noise` of 0 counts as 0, so that of a level stretch the first point is
    found however its values are rounded.
    """
    seen: dict[float, float] = {}

    def lifted(point: float) -> float:
        if point not in seen:
            seen[point] = gap(point) + noise
        return seen[point] or 1e-17

    low, high = _bracket(lifted, scale, least)
    if not low:
        return 0.0
    point = root_between(lifted, low, high, max(noise / 100, 1e-15))
    above = min(at for at, height in seen.items() if at >= point and height >= 0)
    below = max(at for at, height in seen.items() if at <= point and height < 0)
    reach, short = max(noise, 1e-13) * above, float(f"{above:.8g}")
    corner = min((at for at in breaks if at >= above - reach), default=math.inf)
    if corner <= above + reach and lifted(corner) > 0:
        return corner
    if seen[above] - seen[below] > 1e3 * noise + 1e-9:  # a jump, which a solver places only to its rounding
        return short if abs(short - above) <= reach and lifted(short) > 0 else above
    if corner < 1.1 * above and lifted(corner) <= 2 * noise:  # it flattens out towards the start of a level stretch
        return corner
    # The point lies short by the noise, which the slope up to it makes good: that from afar, and then that nearby.
    clear = max((at for at, height in seen.items() if at < above and height < -10 * noise), default=None)
    point = above if clear is None else above + noise * (above - clear) / -seen[clear]
    if noise and (rise := lifted(point) - seen[above]) > noise / 4:
        point = above + (noise - seen[above]) * (point - above) / rise
    return short if abs(short - point) <= 1e-15 * point else point


def bisect(
    is_short: Callable[[Floats], ArrayLike], low: Floats, high: Floats, steps: int, rtol: float = 0.0
) -> tuple[Floats, Floats]:
    """Return brackets halved so many times, or down to `rtol`, by a test of whether a point is short of the root."""
    for _ in range(steps):
        if (high - low <= rtol * high).all():
            break
        short = is_short(middle := (low + high) / 2)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return low, high
