"""The points at which a claim is tried. They are short numbers, the same on every run."""

import math
import random
from collections.abc import Iterator, Sequence
from itertools import pairwise

import sympy as sp
from sympy import Expr

from gsym.algebra.balls import START_BITS, Frame, precision
from gsym.algebra.nodes import Named
from gsym.algebra.signs import Point, assuming, witness
from gsym.checking.decimals import short
from gsym.errors import GsymError

_PLAIN = [sp.Rational(text) for text in ("2", "3", "1/2", "5", "1/5", "4", "7", "3/2", "1/10", "6")]
_ATTEMPTS = 400


def _candidates(symbols: Sequence[Expr], conditions: Sequence[sp.Basic]) -> Iterator[Point]:
    draw = random.Random(0)
    for attempt in range(_ATTEMPTS):
        if attempt < 12 and len(symbols) <= len(_PLAIN):
            yield dict(zip(symbols, draw.sample(_PLAIN[: len(symbols) + attempt], len(symbols)), strict=True))
        else:
            yield {symbol: short(2 ** draw.gauss(0, (1.5, 3, 6)[attempt % 3])) for symbol in symbols}
    with assuming(condition for condition in conditions if condition.is_Relational):
        centre = witness(symbols)
    for attempt in range(_ATTEMPTS // 4):
        yield {symbol: short(float(centre[symbol]) * 2 ** draw.gauss(0, 0.02 * attempt), 8) for symbol in symbols}


def is_allowed(conditions: Sequence[sp.Basic], roots: Sequence[Named], point: Point) -> bool:
    """Return whether the conditions hold at a point, and each root lies on its own side."""
    try:
        with precision(START_BITS):
            frame = Frame(point)
            return all(map(frame.truth, conditions)) and all(frame(root).real > 0 for root in roots)
    except GsymError:
        return False


def parameter_points(
    symbols: Sequence[Expr], conditions: Sequence[sp.Basic], roots: Sequence[Named]
) -> Iterator[Point]:
    """Yield values of the parameters that are allowed."""
    seen = []
    try:
        for point in _candidates(symbols, conditions) if symbols else [{}]:
            if point not in seen and is_allowed(conditions, roots, point):
                seen.append(point)
                yield point
    except GsymError:  # the conditions contradict each other
        return


def grid(scale: float, steps: int, low: float, high: float) -> list[Expr]:
    """Return `steps` points to a decade, from `low` to `high` times the scale, those near the scale first."""
    centre = round(math.log10(scale))
    powers = range(round(math.log10(low) * steps), round(math.log10(high) * steps) + 1)
    digits = 1 if steps <= 3 else 2
    return [short(10 ** (k / steps), digits) * sp.Integer(10) ** centre for k in sorted(powers, key=abs)]


def spread(start: Expr, offsets: Sequence[Expr], cuts: Sequence[tuple[float, Expr]], steps: int) -> list[Expr]:
    """Return `start`, the points at `offsets` from it, the cuts, and `steps` points on each side of each cut."""
    ends = sorted({(float(start), start), *(cut for cut in cuts if cut[0] > float(start))}, key=lambda cut: cut[0])
    points = [start, *(start + offset for offset in offsets)]
    for (low, _), (high, end) in pairwise(ends):
        shares = [0.001, *((k + 0.5) / steps for k in range(steps)), 0.999] if steps > 2 else [0.5]
        digits = 3 + min(max(round(math.log10(high / (high - low))), 0), 12) if high > low else 3
        points += [end, *(short(low + share * (high - low), digits + (share > 0.99)) for share in shares)]
    if len(ends) > 1:
        points += [short(ends[-1][0] * factor, 4) for factor in (1.001, 1.1, 1.5, 2)[:steps]]
    return list(dict.fromkeys(points))
