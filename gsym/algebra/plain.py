"""Sums, products and powers, built as SymPy builds them but many times as fast.

SymPy asks of every new number and every sum whether it is zero or infinite, which is most of the cost of
deriving a closed form. A plain expression is a rational function of symbols and names with rational
coefficients, for which the answers are known. Anything else is left to SymPy.
"""

import math
from collections.abc import Iterable
from functools import cmp_to_key

import sympy as sp
from sympy import Expr

ZERO, ONE = sp.S.Zero, sp.S.One

_ATOMS = frozenset([sp.Symbol, sp.Rational, *(type(sp.S(number)) for number in (-1, 0, 1, 2, "1/2"))])
_ORDER = cmp_to_key(sp.Basic.compare)

_SEEN: dict[int, Expr] = {}
"""Recent plain expressions, by identity: to hash and compare them would take longer than to look again."""


def is_plain(expr: Expr) -> bool:
    """Return whether `expr` is made of rationals, symbols and names by sums, products and integer powers."""
    return type(expr) in _ATOMS or id(expr) in _SEEN or (_is_plain(expr) and _seen(expr) is expr)


def _seen(expr: Expr) -> Expr:
    """Return a plain expression, and remember that it is one."""
    if len(_SEEN) > 2000:
        _SEEN.clear()
    _SEEN[id(expr)] = expr
    return expr


def _is_plain(expr: Expr) -> bool:
    if not isinstance(expr, Expr):
        return False
    kind, args = type(expr), expr.args
    if kind is sp.Pow:
        base, exponent = args
        return exponent.is_Integer and not (base.is_Rational or base.is_Mul or base.is_Pow) and is_plain(base)
    if kind is sp.Mul and len(args) == 2 and args[0].is_Rational and args[1].is_Add:  # it was left unevaluated
        return False
    return all(map(is_plain, args)) if kind in (sp.Add, sp.Mul) else getattr(expr, "is_named", False)


def _times(a: Expr, b: Expr) -> Expr:
    top, bottom = a.p * b.p, a.q * b.q
    common = math.gcd(top, bottom)
    return sp.Rational.from_coprime_ints(top // common, bottom // common)


def _node(kind: type[sp.Add | sp.Mul | sp.Pow], number: Expr, others: list[Expr]) -> Expr:
    """Return a sum or a product of a rational and of other parts, no two of which combine."""
    if len(others) > 1:
        others.sort(key=_ORDER)
    args = others if number is kind.identity else [number, *others]
    return _made(kind, *args) if len(args) > 1 else args[0] if args else number


def _made(kind: type[sp.Add | sp.Mul | sp.Pow], *args: Expr) -> Expr:
    result = Expr.__new__(kind, *args)
    result.is_commutative = True
    return _seen(result)


def add(*terms: Expr) -> Expr:
    """Return `sympy.Add(*terms)`."""
    if not all(map(is_plain, terms)):
        return sp.Add(*terms)
    if len(kept := [term for term in terms if term is not ZERO]) < 2:
        return kept[0] if kept else ZERO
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
    if len(factors) == 2 and (factors[0] is ONE or factors[1] is ONE):
        return factors[factors[0] is ONE]
    number = ONE
    like: dict[Expr, Expr] = {}
    for factor in factors:
        for part in factor.args if factor.is_Mul else (factor,):
            if part.is_Rational:
                number = part if number is ONE else _times(number, part)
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
        top, bottom = (base.p, base.q) if exponent > 0 else (base.q if base.p > 0 else -base.q, abs(base.p))
        return sp.Rational.from_coprime_ints(top ** abs(exponent), bottom ** abs(exponent))
    if base.is_Mul:
        return mul(*(power(factor, exponent) for factor in base.args))
    if base.is_Pow:
        return power(base.args[0], base.args[1].p * exponent)
    return _made(sp.Pow, base, sp.Integer(exponent))


def univariate(coefficients: Iterable[tuple[Expr, int]], symbol: Expr) -> Expr:
    """Return the sum of c·symbol^k, for rationals c that are not 0 and distinct k."""
    terms = {k: _node(sp.Mul, c, [power(symbol, k)]) if k else c for c, k in coefficients}
    return _node(sp.Add, terms.pop(0, ZERO), list(terms.values()))


def negated(expr: Expr) -> Expr:
    """Return `-expr`."""
    return mul(sp.S.NegativeOne, expr) if is_plain(expr) else -expr


def minus(first: Expr, second: Expr) -> Expr:
    """Return `first - second`."""
    return add(first, negated(second))


def over(top: Expr, bottom: Expr) -> Expr:
    """Return `top / bottom`."""
    return mul(top, power(bottom, -1)) if bottom is not ZERO and is_plain(bottom) else top / bottom
