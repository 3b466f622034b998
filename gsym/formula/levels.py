"""Where a falling function reaches a level: quantiles and capital."""

import math
from collections.abc import Callable
from functools import cache

import sympy as sp
from sympy import Expr

from gsym.algebra.named import real_value
from gsym.algebra.rational import tidy
from gsym.algebra.roots import Naming, named_root
from gsym.algebra.signs import sign
from gsym.algebra.symbols import s
from gsym.errors import PrecisionError, Unsupported
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.numerics.zeros import Crossing


def first_reaching(gap: Callable[[float], float], scale: float) -> float:
    """Return the least positive point at which a rising `gap`, negative at 0, is 0 or more."""
    from scipy.optimize import brentq

    gap = cache(gap)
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
        high, low, factor = low, low / factor, min(factor * 2, 1e8)
        if low < 1e-300:
            return 0.0
    # An exact 0 counts as beyond, so that on a level stretch its first point is found.
    return float(brentq(lambda point: gap(point) or 1e-17, low, high, xtol=1e-305, rtol=1e-14, maxiter=400))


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
        point = named_root(Crossing((level, body.expr(s)), 1, sp.oo), 0, 1, Naming(letter, 0, True), 0, 1)
    known = sign(start - level)
    return sp.Piecewise((point, start > level), (0, True)) if known is None else point if known > 0 else sp.S.Zero
