"""The support of a density, and cutting a function to an interval.

The support is read from the formula and never from floats, since a float that is 0 may have underflowed.
"""

import operator
from itertools import pairwise

import sympy as sp
from sympy import Expr

from gsym.algebra.balls import ZERO_BITS, Frame, refine
from gsym.algebra.exponentials.exppoly import ExpPoly, sorted_points
from gsym.algebra.exponentials.regions import comparisons_in, half_plane
from gsym.algebra.exponentials.terms import Term
from gsym.algebra.rational import tidy
from gsym.algebra.signs import presume, sign, witness
from gsym.algebra.symbols import ONE, ZERO, put, x, z
from gsym.formula import calculus
from gsym.formula.bodies import Combined, Expression, Numeric
from gsym.formula.body import Body
from gsym.formula.closed import NOTHING, Closed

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
    return spans_of(body.precise) if isinstance(body, Numeric) and isinstance(body.precise, Expression) else [AXIS]


def turning_points(formula: Expr) -> list[Expr]:
    """Return the positive points at which the linear conditions of a formula in x turn."""
    sides = (half_plane(test.lhs - test.rhs) for test in comparisons_in(formula))
    cuts = (tidy(-side.c / side.a) for side in sides if side is not None and side.a != 0)
    return [cut for cut in cuts if presume(cut) > 0]


def _vanishes(body: Expression, low: Expr, high: Expr) -> bool:
    """Return whether a formula that is analytic between two points is 0 there. It is tried at two generic points."""
    symbols = (body.formula.free_symbols - {z}) | low.free_symbols | high.free_symbols
    values = witness(symbols) if symbols else {}
    if high is sp.oo:
        high = 2 * low if low != 0 else body.size
    points = (put(low + (high - low) * sp.Rational(k, 1009), values) for k in (313, 727))
    return all(
        refine(lambda at=at: Frame({**values, z: at})(body.formula), 4, most=ZERO_BITS).contains(0)  # type: ignore[misc]
        for at in points
    )


def between(body: Body, low: Expr, high: Expr, before: Expr = ZERO, after: Expr = ZERO) -> Body:
    """Return a function from `low` up to `high`, with `before` below that interval and `after` from its end on."""
    if (low, high) == AXIS:
        return body
    if not isinstance(body, Expression):
        inside = calculus.multiply(body, step(ONE, low, high))
        return calculus.add(inside, step(before, ZERO, low), step(after, high, sp.oo))
    inner = (at for at in body.breaks if presume(at - low) > 0 and (high is sp.oo or presume(high - at) > 0))
    breaks = [at for at in (low, *inner, high) if at not in AXIS]
    formula = sp.Piecewise((before, z < low), (body.formula, True if high is sp.oo else z < high), (after, True))
    initial = body.at(ZERO) if low == 0 else put(before, {z: ZERO})
    return Expression(formula, least(body.size, high), breaks, initial=initial)


def as_expression(body: Body) -> Expression:
    """Return a function as one plain formula, which is integrated by quadrature."""
    return body if isinstance(body, Expression) else Expression(body.expr(z), body.size, body.breaks)


def step(level: Expr, low: Expr, high: Expr) -> Closed:
    """Return the function that is `level` from `low` up to `high`, and 0 elsewhere."""
    return NOTHING if low == high else Closed(ExpPoly.of([Term(level, 0, ZERO)], low, high))


def least(a: Expr, b: Expr) -> Expr:
    """Return the lesser of two values that are not negative, with no assumption."""
    order = -1 if a == 0 or b is sp.oo else 1 if a is sp.oo else sign(a - b)
    return sp.Min(a, b) if order is None else a if order <= 0 else b
