"""The digits of a Formula's values that are certain."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from flint import arb
from sympy import Expr

from gsym.algebra.balls import precision
from gsym.algebra.exponentials.terms import Divergent
from gsym.algebra.reading import typed
from gsym.formula.body import FAINT, Body
from gsym.formula.formula import Formula, statement_of
from gsym.formula.points import as_floats
from gsym.formula.printing.digits import bits, significant


def promised_digits(f: Formula) -> int:
    """Return how many digits of a call are right, unless they cancel."""
    return round(-math.log10(f.rtol)) - 1


def certain_values(f: Formula, points: Sequence[Expr | float], digits: int) -> list[str]:
    """Return the values to `digits` digits, or to as many as are certain. "0e-9" is 0 to within 1e-9.

    More digits than the method promises are given in full, or `PrecisionError` is raised.
    """
    if digits > promised_digits(f):
        return [significant(f.evalf(point, digits), digits) for point in points]
    body, at = f.body, as_floats(points, str(f.variable))
    values, errors = f(at), np.zeros(len(at))
    inside = np.isfinite(at) & ((at >= 0) | (statement_of(f).below is None))
    if not body.is_closed and (finite := inside & np.isfinite(values)).any():
        errors[finite] = body.errors(at[finite], values[finite])
    is_sure = ~inside | ((np.abs(values) > FAINT) & np.isfinite(values) & (errors <= np.abs(values) / 10**digits / 2))
    edges = np.array([0.0, *sorted(body.kinks), math.inf])

    @cache
    def is_outside_support(piece: int) -> bool:
        return _is_outside_support(body, *edges[piece : piece + 2])

    def is_true_zero(point: Expr | float, place: float) -> bool:
        if point == 0:
            return _leaves_zero(body, 0, 0.01 * body.scale)
        return place > 0 and is_outside_support(np.sum(edges[1:] <= place))

    def cell(point: Expr | float, place: float, value: float, error: float) -> str:
        if value == error == 0 and not body.is_closed and is_true_zero(point, place):
            return "0"
        try:
            ball = body.enclose(typed(point) if isinstance(point, float) else point, bits(promised_digits(f) + 1)).real
        except Divergent:
            return significant(value, digits)
        if ball.is_zero() or (body.rtol <= 1e-12 and body.is_closed and ball.is_finite() and ball.contains(0)):
            return "0"  # terms that cancel to thousands of digits
        return _certain(ball, digits) if ball.is_finite() else significant(value, digits)

    rows = zip(is_sure, points, at, values, errors, strict=True)
    return [
        significant(value, digits) if sure else cell(p, place, value, error) for sure, p, place, value, error in rows
    ]


def _leaves_zero(body: Body, zero: float, beside: float) -> bool:
    """Return whether the function goes from 0 to an ordinary size at once, as underflow does not."""
    first, second = np.abs(body.values(np.array([zero, beside])))
    return bool(first == 0 and second > 1e-200)


def _is_outside_support(body: Body, low: float, high: float) -> bool:
    """Return whether a function that is 0 between two breaks ends at the first, or starts at the second."""
    ends = low > 0 and _leaves_zero(body, low * (1 + 1e-9), 0.99 * low)
    return ends or (high < math.inf and _leaves_zero(body, high * (1 - 1e-9), 1.01 * high))


def _certain(ball: arb, digits: int) -> str:
    """Return up to `digits` digits of a ball, of which the last is a unit at least twice its radius."""
    with precision(128):
        if not ball.contains(0) and not ball.is_exact():
            digits = min(digits, math.floor(_log(ball.mid())) + 1 - math.ceil(_log(2 * ball.rad())))
        if ball.contains(0) or digits < 1:
            return f"0e{math.ceil(_log(ball.abs_upper())):+}"
    return significant(ball, digits)


def _log(number: arb) -> float:
    return float(abs(number).log_base(10).mid())
