"""What is read off the formula of a density: its breaks, its scale and its decay."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from flint import acb, arb
from sympy import Expr

from gsym.algebra.balls import START_BITS, Frame, precision, to_rational, to_real
from gsym.algebra.exponentials.exppoly import sorted_points
from gsym.algebra.exponentials.regions import comparisons_in, half_plane
from gsym.algebra.nodes import RightLimit
from gsym.algebra.programs import program
from gsym.algebra.reading import typed
from gsym.algebra.signs import sign
from gsym.algebra.symbols import ONE, ZERO, put, x, z
from gsym.errors import Unsupported, quoted
from gsym.formula import calculus
from gsym.formula.bodies import Expression
from gsym.formula.body import Body
from gsym.laws.support import turning_points
from gsym.numerics.narrow_features import resolving_cuts
from gsym.numerics.quadrature import Floats

_NARROW = 0.02
"""A peak is narrow if its standard deviation is below this share of its place."""

_MOST_PEAKS = 12

_DEEP = 10**12
"""A density is cut where it lies below the humps on both sides by this factor."""


def density_body(density: Expr, power: int = 1) -> Body:
    """Return a density in x as a body that knows its breaks, and its scale: where x^power·f(x) is greatest."""
    formula = _without_cancellation(put(density, {x: z}))
    if any(half_plane(test.lhs - test.rhs) is None for test in comparisons_in(density)):
        raise Unsupported("the conditions in a density must be linear in x, such as x < 2")
    breaks = sorted_points(turning_points(density))
    body = calculus.from_expr(formula, ONE, breaks)
    if not isinstance(body, Expression) or density.free_symbols - {x}:
        return body
    grid = _resolving_grid(formula, breaks)
    peaks = _narrow_extremes(grid, body.values(grid))
    heights = _heights(formula, [*peaks, *(at * 99 / 100 for at in breaks)])
    breaks = sorted_points([*breaks, *peaks, *_valleys(heights)])
    body = Expression(formula, _typical(heights, power), breaks, initial=RightLimit.of(formula, z))
    if len(peaks) > _MOST_PEAKS or _is_too_steep(formula, grid) or _is_missed(body, grid):
        raise Unsupported(
            f"the density {quoted(density)} has narrow parts that cannot be followed; give each to Mixture as a law"
        )
    return body


def _without_cancellation(formula: Expr) -> Expr:
    """Rewrite a difference such as tanh(z − 1) − tanh(z − 2) so that each of its terms can be integrated alone."""
    if formula.is_Add and formula.is_rational_function(z) and any(t.could_extract_minus_sign() for t in formula.args):
        return sp.factor(formula)
    tails = {}
    for step in formula.atoms(sp.tanh, sp.erf) if formula.is_Add else ():
        if (slope := step.args[0].diff(z)).is_number and (side := sign(slope)):
            rising = side * step.args[0]
            tail = sp.erfc(rising, evaluate=False) if isinstance(step, sp.erf) else 2 / (1 + sp.exp(2 * rising))
            tails[step] = side * (1 - tail)
    return sp.expand_mul(formula.xreplace(tails), deep=False) if tails else formula


def _resolving_grid(formula: Expr, breaks: Sequence[Expr]) -> Floats:
    """Return points so close that no spike of a formula lies between two. Those beside a break are left out."""
    try:
        cuts = resolving_cuts(formula, z, 1e-30, 1e30)
    except Unsupported:  # a special function, which no text can hold
        return np.zeros(0)
    grid = np.union1d(cuts, np.sqrt(cuts[1:] * cuts[:-1]))
    return grid[(np.abs(grid[:, None] / np.array([to_real(at) for at in breaks]) - 1) > 1e-7).all(axis=1)]


def _narrow_extremes(grid: Floats, values: Floats) -> list[Expr]:
    """Return the tops of spikes and the bottoms of dips. As breaks, they make every quadrature look there."""
    moves = np.flatnonzero(np.abs(np.diff(values)) > 1e-13 * np.abs(values[1:]))
    rises = np.diff(values)[moves] > 0
    turns = moves[:-1][rises[1:] != rises[:-1]] + 1
    is_narrow = (grid[turns + 1] < grid[turns - 1] * (1 + 4 * _NARROW)) & (values[turns] != 0)
    return [typed(float(f"{point:.14g}")) for point in grid[turns[is_narrow]]]


def _is_too_steep(formula: Expr, grid: Floats) -> bool:
    """Return whether a formula moves a noticeable amount within so short a stretch that floats cannot follow it."""
    short = np.flatnonzero(np.diff(grid) < 1e-8 * grid[1:])
    with precision(START_BITS):
        at = program(z * formula, z)
        balls = (at(acb(arb(grid[k]).union(arb(grid[k + 1])))).real for k in short)
        return any(not (ball.rad() < 1e-13 or ball.rel_accuracy_bits() > 8) for ball in balls)


def _is_missed(body: Body, points: Floats) -> bool:
    """Return whether the curve of a function is off at one of the points, as at a spike between its samples."""
    if not len(points):
        return False
    errors = np.abs(body.curve(points) - body.values(points))
    return bool(((errors > 1e-5 * body.curve.sizes(points)) & (points * errors > 1e-13)).any())


def narrow_peak(place: Expr, spread: Expr) -> tuple[Expr, ...]:
    """Return the place of a peak as a break, if its relative `spread` is so small that samples could miss it."""
    is_narrow = place.is_number and spread.is_number and 0 < to_real(spread) < _NARROW
    return (typed(float(f"{to_real(place):.14g}")),) if is_narrow else ()


def _heights(formula: Expr, more: Sequence[Expr]) -> dict[Expr, arb]:
    """Return x·f(x) at points of every scale and at some more, in rising order."""

    def height(point: Expr) -> arb:
        value = abs(Frame({z: point})(z * formula))
        return value.mid() if value.is_finite() else arb(0)

    points = [*(sp.Rational(3, 2) ** k for k in range(-120, 121)), *more]
    with precision(START_BITS):
        return {point: height(point) for point in sorted(points, key=to_real)}


def _valleys(heights: dict[Expr, arb]) -> list[Expr]:
    """Return a point between each two humps that lie so far apart that a quadrature would stop at the first."""
    valleys, peak, lowest = [], arb(0), None
    with precision(START_BITS):
        for point, height in heights.items():
            if height.is_zero():  # a gap in the support, which has breaks of its own
                peak, lowest = height, None
            elif lowest is not None and min(peak, height) > _DEEP * heights[lowest]:
                valleys.append(sp.Rational(f"{to_real(lowest):.2e}"))
                peak, lowest = height, None
            elif height > peak:
                peak, lowest = height, None
            elif lowest is None or height < heights[lowest]:
                lowest = point
    return valleys


def _typical(heights: dict[Expr, arb], power: int) -> Expr:
    """Return about where x^power·f(x) is greatest, or 1 if that is at an end of the axis, as for a mere power."""
    best = max(heights, key=lambda point: (heights[point] * to_real(point) ** (power - 1)).mid())
    return sp.Rational(f"{to_real(best):.3e}") if 1e-20 < best < 1e20 else ONE


def decay_of(density: Body) -> Expr | None:
    """Return the limit of −log f(x)/x, from two points so far out that only balls can reach them."""
    rates = []
    for point in (sp.Integer(10) ** 60, sp.Integer(10) ** 120):
        value = density.enclose(point, 8).real
        if value.is_zero():
            return sp.oo
        if not value > 0:
            return None
        with precision(256):
            rates.append(-value.log() / Frame()(point).real)
    with precision(256):
        is_steady = abs(rates[1] / rates[0] - 1) < 1e-30
    if is_steady:
        return sp.Rational(to_rational(rates[1])).limit_denominator(10**25)
    return sp.oo if rates[1] > 1.5 * rates[0] else ZERO if 1.5 * rates[1] < rates[0] else None
