"""Where a density lives, read from its formula. A float that is 0 may have underflowed, so none is asked."""

import operator
from itertools import pairwise

import sympy as sp
from sympy import Expr

from gsym.algebra.balls import ZERO_BITS, Frame, refine
from gsym.algebra.exppoly import sorted_points
from gsym.algebra.rational import tidy
from gsym.algebra.regions import conditions_in, half_plane
from gsym.algebra.signs import presume, witness
from gsym.algebra.symbols import ZERO, put, x, z
from gsym.formula.bodies import Combined, Expression, Numeric
from gsym.formula.body import Body
from gsym.formula.closed import Closed

Span = tuple[Expr, Expr]

AXIS: Span = (ZERO, sp.oo)


def spans_of(body: Body) -> list[Span]:
    """Return intervals outside which a function is 0. One that is known by floats alone fills the axis."""
    if isinstance(body, Closed):
        return [(low, high) for low, high, terms in body.poly.spans() if terms]
    if isinstance(body, Expression):
        ends = sorted_points([ZERO, *body.breaks, *turning_points(put(body.formula, {z: x}))])
        return [span for span in pairwise((*ends, sp.oo)) if not _vanishes(body, *span)]
    if isinstance(body, Combined):
        first, second = map(spans_of, body.parts)
        if body.operation is not operator.mul:
            return first + second if body.is_sum else first
        both = ((sp.Max(a, c), sp.Min(b, d)) for a, b in first for c, d in second)
        return [(low, high) for low, high in both if high is sp.oo or presume(high - low) > 0]
    return spans_of(body.twin) if isinstance(body, Numeric) and isinstance(body.twin, Expression) else [AXIS]


def turning_points(formula: Expr) -> list[Expr]:
    """Return the positive points at which the linear conditions of a formula in x turn."""
    sides = (half_plane(test.lhs - test.rhs) for test in conditions_in(formula))
    cuts = (tidy(-side.c / side.a) for side in sides if side is not None and side.a != 0)
    return [cut for cut in cuts if presume(cut) > 0]


def _vanishes(body: Expression, low: Expr, high: Expr) -> bool:
    """Return whether a formula that is analytic between two points is 0 there, by balls at two unlikely places."""
    symbols = (body.formula.free_symbols - {z}) | low.free_symbols | high.free_symbols
    values = witness(symbols) if symbols else {}
    if high is sp.oo:
        high = 2 * low if low != 0 else body.size
    points = (put(low + (high - low) * sp.Rational(k, 1009), values) for k in (313, 727))
    return all(
        refine(lambda at=at: Frame({**values, z: at})(body.formula), 4, most=ZERO_BITS).contains(0)  # type: ignore[misc]
        for at in points
    )
