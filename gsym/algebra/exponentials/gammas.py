"""Sums of terms c·x^a·exp(−bx), whose integrals are incomplete gamma functions."""

import math
from collections.abc import Iterator, Sequence

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.terms import Divergent, Terms, added
from gsym.algebra.signs import presume, sign
from gsym.algebra.symbols import ZERO, z

GammaTerm = tuple[Expr, Expr, Expr]


def gamma_terms(expr: Expr, variable: Expr) -> list[GammaTerm] | None:
    """Return (c, a, b) for each term c·x^a·exp(−bx) of `expr`, if it has no others."""
    if sp.count_ops(expr) > 200 or any(p.base.is_Add and p.base.has(variable) for p in expr.atoms(sp.Pow)):
        return None
    result = []
    for term in sp.Add.make_args(sp.expand_mul(expr, deep=False)):
        coefficient, rest = term.as_independent(variable, as_Add=False)
        power = rate = ZERO
        for factor in sp.Mul.make_args(rest):
            base, exponent = factor.as_base_exp()
            if base == variable and not exponent.has(variable):
                power += exponent
            elif isinstance(factor, sp.exp) and not exponent.is_polynomial(variable):
                return None
            elif isinstance(factor, sp.exp) and not (slope := exponent.diff(variable)).has(variable):
                rate, coefficient = rate - slope, coefficient * factor.xreplace({variable: ZERO})
            elif factor != 1:
                return None
        result.append((coefficient, power, rate))
    return result


def _pairs(weight: Terms, terms: Sequence[GammaTerm]) -> Iterator[tuple[Expr, int, Expr, Expr, Expr]]:
    """Yield the coefficient, k, r, a and b − r of each product, once it is known to be integrable."""
    for d, k, r in weight:
        for c, a, b in terms:
            room = added(b, -r)
            if (presume(-a - k - 1) if room == 0 else presume(room)) <= 0:
                raise Divergent(sign(c * d))
            yield c * d, k, r, a, room


def correlated(weight: Terms, terms: Sequence[GammaTerm]) -> Expr:
    """Return ∫ weight(v) f(z + v) dv over v > 0, in z. Raises `Divergent`."""
    parts = []
    for c, k, r, a, room in _pairs(weight, terms):
        for j in range(k + 1):
            order = a + j + 1
            beyond = -(z**order) / order if room == 0 else _upper(order, room * z) / room**order
            parts.append(c * math.comb(k, j) * (-z) ** (k - j) * sp.exp(-r * z) * beyond)
    return sp.Add(*parts)


def _upper(order: Expr, argument: Expr) -> Expr:
    if order == 0:
        return sp.expint(1, argument, evaluate=False)
    return sp.uppergamma(order, argument, evaluate=order == 1)


def correlated_at_zero(weight: Terms, terms: Sequence[GammaTerm]) -> Expr | None:
    """Return the limit of `correlated` at 0, if its terms give it one by one."""
    parts = []
    for c, k, _, a, room in _pairs(weight, terms):
        if room == 0 or sign(a + k + 1) != 1:
            return None
        parts.append(c * sp.gamma(a + k + 1) / room ** (a + k + 1))
    return sp.Add(*parts)
