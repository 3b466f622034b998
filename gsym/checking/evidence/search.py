"""The parameters at which an inequality is tightest: a search along each of them, up to the ends of its range."""

import math
from collections.abc import Callable, Iterator, Sequence

import sympy as sp
from sympy import Expr

from gsym.algebra.signs import Point
from gsym.checking.decimals import short

_FACTORS = (1.5, 2.5, 4, 10, 30, 100, 1e3, 1e4, 1e6, 1e9, 1e30), (5, 100, 1e4, 1e6)
"""By which a parameter is multiplied and divided: for closed forms, and for results that take longer."""
_HALVINGS = 40, 12

Allowed = Callable[[Point], bool]
Margin = Callable[[Point], float]
"""Gives the least relative gap of the inequality for these parameters, and −∞ if it fails there."""


def _last_inside(point: Point, symbol: Expr, inside: float, outside: float, allowed: Allowed, steps: int) -> Point:
    """Return the point next to the end of a parameter's range, by bisection."""
    best = point | {symbol: short(inside, 15)}
    for step in range(steps):
        middle = short(math.sqrt(inside * outside), 3 + step // 3)
        if allowed(point | {symbol: middle}):
            inside, best = float(middle), point | {symbol: middle}
        else:
            outside = float(middle)
    return best


def _line(point: Point, symbol: Expr, allowed: Allowed, is_slow: bool) -> Iterator[Point]:
    """Yield points that differ in one parameter, out to both ends of its range."""
    for power in (1, -1):
        inside = start = float(point[symbol])
        for factor in _FACTORS[is_slow]:
            value = short(start * factor**power)
            if not 1e-40 < value < 1e40:
                break
            if not allowed(point | {symbol: value}):
                edge = _last_inside(point, symbol, inside, float(value), allowed, _HALVINGS[is_slow])
                end = float(edge[symbol])
                shares = () if is_slow else (0.3, 0.03, 1e-4)
                near = [point | {symbol: short(end + (inside - end) * share, k)} for k, share in enumerate(shares, 3)]
                yield from filter(allowed, [*near, edge])
                break
            inside = float(value)
            yield point | {symbol: value}


def _refined(
    low: float, best: Point, high: float, symbol: Expr, allowed: Allowed, margin: Margin
) -> tuple[float, Point]:
    """Return the bottom of a dip between two values of a parameter, by golden sections."""
    least = margin(best)
    for step in range(16):
        here = float(best[symbol])
        value = short(here * ((high if high / here > here / low else low) / here) ** 0.382, 3 + step // 4)
        trial = best | {symbol: value}
        if least == -math.inf or not allowed(trial):
            break
        if (gap := margin(trial)) < least:
            low, high = (here, high) if value > here else (low, here)
            least, best = gap, trial
        else:
            low, high = (low, float(value)) if value > here else (float(value), high)
    return least, best


def tightest(start: Point, symbols: Sequence[Expr], allowed: Allowed, margin: Margin, is_slow: bool) -> Point:
    """Return the parameters with the least margin that was found. The search ends where the inequality fails."""
    least, best = margin(start), start
    for is_descent in (True,) if is_slow or len(symbols) == 1 else (False, True):
        for symbol in symbols:
            centre, line = best if is_descent else start, []
            for point in (centre, *_line(centre, symbol, allowed, is_slow)):
                if (gap := margin(point)) == -math.inf:
                    return point
                line.append((gap, point))
            line.sort(key=lambda pair: sp.Rational(pair[1][symbol]))
            dips = [k for k in range(1, len(line) - 1) if line[k][0] < min(line[k - 1][0], line[k + 1][0]) - 1e-9]
            for k in [] if is_slow else sorted(dips, key=lambda k: line[k][0])[:1]:
                low, high = (float(line[j][1][symbol]) for j in (k - 1, k + 1))
                line.append(_refined(low, line[k][1], high, symbol, allowed, margin))
            least, best = min([(least, best), *line], key=lambda pair: pair[0])
            if least == -math.inf:
                return best
    return best
