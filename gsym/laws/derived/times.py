"""Moments of a truncated or limited time of ruin, whose tail is known one point at a time."""

import numpy as np
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.symbols import t
from gsym.errors import PrecisionError, Unsupported, quoted
from gsym.formula import calculus
from gsym.laws.law import Law

_MOST_STRETCHES = 30


def is_pointwise(law: Law) -> bool:
    """Return whether the law is that of a time, and so has no curve over the whole axis."""
    return bool(law.variable == t)


def moment_by_tail(law: Law, k: Expr) -> Expr:
    """Return E X^k = ∫ k·x^(k−1)·P(X > x) dx, over stretches that grow until the law ends or nothing is left."""
    from scipy.integrate import quad

    if law.parameters:
        raise Unsupported(f"the moments of {quoted(law)} need numbers: put them in with subs")
    power, tail, (low, end) = to_real(k), law.upper, map(to_real, law.support)
    total, width = low**power, to_real(law.size)

    def weighted(point: float) -> float:
        return power * point ** (power - 1) * tail.values(np.array([point]))[0]

    for _ in range(_MOST_STRETCHES):
        high = min(low + width, end)
        part, error, *_ = quad(weighted, low, high, epsabs=1e-10 * total, epsrel=1e-10, limit=12, full_output=True)
        total += part
        if error > tail.rtol * total:
            break
        if high == end or weighted(high) * high < 1e-10 * total:
            return calculus.number(total)
        low, width = high, 2 * width
    raise PrecisionError(f"the integral for a moment of {quoted(law)} does not settle")
