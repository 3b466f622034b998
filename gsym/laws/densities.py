"""What is read off the formula of a density: its breaks, its scale and its decay."""

import sympy as sp
from flint import arb
from sympy import Expr

from gsym.algebra.balls import START_BITS, Frame, precision, to_rational, to_real
from gsym.algebra.endpoints import RightLimit
from gsym.algebra.exppoly import sorted_points
from gsym.algebra.regions import conditions_in, half_plane
from gsym.algebra.symbols import ONE, ZERO, put, x, z
from gsym.errors import Unsupported
from gsym.formula import calculus
from gsym.formula.bodies import Expression
from gsym.formula.body import Body
from gsym.laws.support import turning_points

_DEEP = 10**12
"""A density is cut where it lies below the humps on both sides by this factor."""


def density_body(density: Expr) -> Body:
    """Return a density in x as a body that knows its breaks and its scale."""
    formula = put(density, {x: z})
    if any(half_plane(test.lhs - test.rhs) is None for test in conditions_in(density)):
        raise Unsupported("the conditions in a density must be linear in x, such as x < 2")
    breaks = sorted_points(turning_points(density))
    body = calculus.from_expr(formula, ONE, breaks)
    if isinstance(body, Expression) and density.free_symbols <= {x}:
        heights = _heights(formula, breaks)
        breaks = sorted_points([*breaks, *_valleys(heights)])
        return Expression(formula, _typical(heights), breaks, initial=RightLimit.of(formula, z))
    return body


def _heights(formula: Expr, breaks: tuple[Expr, ...]) -> dict[Expr, arb]:
    """Return x·f(x) at points of every scale, in rising order."""

    def height(point: Expr) -> arb:
        value = abs(Frame({z: point})(z * formula))
        return value.mid() if value.is_finite() else arb(0)

    points = [*(sp.Rational(3, 2) ** k for k in range(-120, 121)), *(b * 99 / 100 for b in breaks)]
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


def _typical(heights: dict[Expr, arb]) -> Expr:
    """Return about where x·f(x) is greatest, or 1 if that is at an end of the axis."""
    best = max(heights, key=heights.__getitem__)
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
    if abs(rates[1] / rates[0] - 1) < 1e-30:
        return sp.Rational(to_rational(rates[1])).limit_denominator(10**25)
    return sp.oo if rates[1] > 1.5 * rates[0] else ZERO if 1.5 * rates[1] < rates[0] else None
