"""Sums, products and powers, built as SymPy builds them but many times as fast.

SymPy asks of every new number and every sum whether it is zero or infinite, which is most of the cost of
deriving a closed form. A plain expression is a rational function of symbols and names with rational
coefficients, for which the answers are known. Anything else is left to SymPy.
"""

from functools import cmp_to_key, lru_cache

import sympy as sp
from sympy import Expr

ZERO, ONE = sp.S.Zero, sp.S.One

_ATOMS = frozenset([sp.Symbol, sp.Rational, *(type(sp.S(number)) for number in (-1, 0, 1, 2, "1/2"))])
_ORDER = cmp_to_key(sp.Basic.compare)


def is_plain(expr: Expr) -> bool:
    """Return whether `expr` is made of rationals, symbols and names by sums, products and integer powers."""
    return type(expr) in _ATOMS or _is_plain(expr)


@lru_cache(maxsize=4096)
def _is_plain(expr: Expr) -> bool:
    if not isinstance(expr, Expr):
        return False
    kind, args = type(expr), expr.args
    if kind is sp.Pow:
        return (
            args[1].is_Integer and not (args[0].is_Rational or args[0].is_Mul or args[0].is_Pow) and is_plain(args[0])
        )
    if kind is sp.Mul and len(args) == 2 and args[0].is_Rational and args[1].is_Add:  # it was left unevaluated
        return False
    return all(map(is_plain, args)) if kind in (sp.Add, sp.Mul) else getattr(expr, "is_named", False)


def _node(kind: type, number: Expr, others: list[Expr]) -> Expr:
    """Return a sum or a product of a rational and of other parts, no two of which combine."""
    others.sort(key=_ORDER)
    return kind._from_args(others if number is kind.identity else [number, *others], True)  # type: ignore[attr-defined]


def add(*terms: Expr) -> Expr:
    """Return `sympy.Add(*terms)`."""
    if not all(map(is_plain, terms)):
        return sp.Add(*terms)
    number = ZERO
    like: dict[tuple[Expr, ...], list[Expr]] = {}
    for term in terms:
        for part in term.args if term.is_Add else (term,):
            if part.is_Rational:
                number = part if number is ZERO else number + part
            else:
                factors = part.args if part.is_Mul else (part,)
                like.setdefault(factors[1:] if factors[0].is_Rational else factors, []).append(part)
    others = []
    for factors, parts in like.items():
        if len(parts) == 1:
            others.append(parts[0])
        elif (weight := sum((part.as_coeff_Mul()[0] for part in parts), ZERO)) is not ZERO:
            others.append(_node(sp.Mul, weight, list(factors)))
    return _node(sp.Add, number, others)


def mul(*factors: Expr) -> Expr:
    """Return `sympy.Mul(*factors)`."""
    if not all(map(is_plain, factors)):
        return sp.Mul(*factors)
    number = ONE
    like: dict[Expr, Expr] = {}
    for factor in factors:
        for part in factor.args if factor.is_Mul else (factor,):
            if part.is_Rational:
                number = part if number is ONE else number * part
            elif (base := part.args[0] if part.is_Pow else part) in like:
                like[base] = power(base, _exponent(like[base]) + _exponent(part))
            else:
                like[base] = part
    others = [part for part in like.values() if part is not ONE]
    if number is ZERO or not others:
        return number
    if number is not ONE and len(others) == 1 and others[0].is_Add:
        return add(*(mul(number, term) for term in others[0].args))
    return _node(sp.Mul, number, others)


def _exponent(part: Expr) -> int:
    return 0 if part is ONE else part.args[1].p if part.is_Pow else 1


def power(base: Expr, exponent: int) -> Expr:
    """Return `base**exponent`."""
    if exponent in (0, 1):
        return base if exponent else ONE
    if base is ZERO or not is_plain(base):
        return sp.Pow(base, exponent)
    if base.is_Rational:
        top, bottom = (base.p, base.q) if exponent > 0 else (base.q, base.p)
        return sp.Rational(top ** abs(exponent), bottom ** abs(exponent))
    if base.is_Mul:
        return mul(*(power(factor, exponent) for factor in base.args))
    if base.is_Pow:
        return power(base.args[0], base.args[1].p * exponent)
    result = Expr.__new__(sp.Pow, base, sp.Integer(exponent))
    result.is_commutative = True
    return result


def negated(expr: Expr) -> Expr:
    """Return `-expr`."""
    return mul(sp.S.NegativeOne, expr) if is_plain(expr) else -expr


def minus(first: Expr, second: Expr) -> Expr:
    """Return `first - second`."""
    return add(first, negated(second))


def over(top: Expr, bottom: Expr) -> Expr:
    """Return `top / bottom`."""
    return mul(top, power(bottom, -1)) if bottom is not ZERO and is_plain(bottom) else top / bottom
