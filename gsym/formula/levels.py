"""Where a monotone function reaches a level: quantiles, capital and loadings."""

import math
from collections.abc import Sequence

import numpy as np
import sympy as sp
from sympy import Expr

from gsym.algebra.balls import Frame, precision, to_real
from gsym.algebra.named import real_value
from gsym.algebra.rational import tidy
from gsym.algebra.reading import typed
from gsym.algebra.signs import sign
from gsym.algebra.symbols import s
from gsym.errors import PrecisionError, Unsupported
from gsym.formula.body import FAINT, Body
from gsym.formula.closed import Closed
from gsym.numerics.certified_roots import Crossing
from gsym.numerics.roots import Gap, first_reaching


def least_point(
    body: Body, level: Expr, *, rising: bool = False, breaks: Sequence[Expr] = (), value: Gap | None = None
) -> float:
    """Return the least point at which a falling body is at most `level`, or a `rising` one at least that.

    `breaks` are points at which it may jump or turn level. `value` gives its values, if there is a quicker way.
    """
    side, target, corners = 1 if rising else -1, to_real(level), [to_real(at) for at in breaks]

    def search(gap: Gap, noise: float) -> float:
        return 0.0 if gap(0.0) >= -noise else first_reaching(gap, body.scale, noise, corners)

    def rough(point: float) -> float:
        return side * _rough_excess(body, point, target, value)

    if target >= FAINT:
        point = search(rough, noise := noise_of(body) or body.rtol)
        # Floats will do for a closed form too, if it passes the level at once and does not linger near it.
        if not _is_exact(body) or rough(point * (1 + 1e-9)) > noise:
            return point
    return search(lambda point: side * excess(body, point, level, value), 0.0)


def _is_exact(body: Body) -> bool:
    return body.is_closed and body.rtol <= 1e-12


def noise_of(body: Body) -> float:
    """Return the relative distance within which a value counts as on a level. Exact values are compared exactly."""
    return 0.0 if _is_exact(body) else max(body.rtol / 100, 1e-12)


def _rough_excess(body: Body, point: float, level: float, value: Gap | None) -> float:
    return log_ratio(float(body.values(np.array([point]))[0]) if value is None else value(point), level)


def excess(body: Body, point: float, level: Expr, value: Gap | None = None) -> float:
    """Return log(body(point)/level). For a closed form, balls give what floats cannot: its sign, or a tiny value."""
    if (target := to_real(level)) >= FAINT:
        ratio = _rough_excess(body, point, target, value)
        if not _is_exact(body) or abs(ratio) > body.rtol:
            return ratio
    elif not _is_exact(body):
        raise PrecisionError(
            f"a probability of {level.evalf(3):g} is beyond the range of floats; below {FAINT:g} it takes a closed form"
        )
    for bits in (90, 1200):
        ball = body.enclose(typed(point), bits)
        with precision(bits + 64):
            if not ball.real > 0:
                return -1e3
            if not (logarithm := (ball.real / Frame()(level).real).log()).contains(0):
                return float(logarithm.mid())
    return 0.0


def log_ratio(value: float, level: float) -> float:
    """Return log(value/level), kept finite."""
    return math.log(max(value, 1e-320)) - math.log(level)


def symbolic_level(body: Body, level: Expr, letter: str) -> Expr:
    """Return the least point at which a falling closed form, with symbols, is at most `level`."""
    if not body.is_closed or body.breaks:
        raise Unsupported("with symbols this needs a closed form in one piece: put in numbers with subs")
    start = body.at(sp.S.Zero)
    if isinstance(body, Closed) and len(body.poly.pieces[0]) == 1 and body.poly.pieces[0][0].power == 0:
        coefficient, _, rate = body.poly.pieces[0][0]
        point = real_value(sp.log(tidy(coefficient / level)) * tidy(-1 / rate))
    else:
        point = Crossing((level, body.expr(s)), 1, sp.oo).named(letter)
    known = sign(start - level)
    return sp.Piecewise((point, start > level), (0, True)) if known is None else point if known > 0 else sp.S.Zero
