"""Expressions as sums of terms c·u^k·exp(r·u), so that they can be compared term by term."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import sympy as sp
from flint import acb
from sympy import Expr

from gsym.algebra.balls import Frame
from gsym.algebra.exponentials.terms import Term
from gsym.algebra.symbols import ONE, ZERO
from gsym.checking.proof.identities import known_sign, rewritten

_MOST_TERMS = 3000


class _NoSum(Exception):
    """The expression is no exponential polynomial."""


def terms_of(expr: Expr, variable: Expr | None) -> list[Term] | None:
    """Return the terms of an exponential polynomial, or None for another function. Nothing is simplified."""
    try:
        return [Term(expr, 0, ZERO)] if variable is None else _expanded(expr, variable)
    except _NoSum:
        return None


def line_of(expr: Expr, variable: Expr) -> tuple[Expr, Expr] | None:
    """Return a and b, if `expr` is a·variable + b."""
    terms = terms_of(expr, variable)
    if terms is None or any(term.rate != 0 or term.power > 1 for term in terms):
        return None
    slope, offset = (sp.Add(*(term.coefficient for term in terms if term.power == k)) for k in (1, 0))
    return slope, offset


def _joined(terms: Iterable[Term]) -> list[Term]:
    groups: dict[tuple[int, Expr], list[Expr]] = {}
    for coefficient, power, rate in terms:
        groups.setdefault((power, rate), []).append(coefficient)
    return [Term(sp.Add(*parts), *shape) for shape, parts in groups.items()]


def _expanded(expr: Expr, variable: Expr) -> list[Term]:
    if not expr.has(variable):
        return [Term(expr, 0, ZERO)]
    if expr == variable:
        return [Term(ONE, 1, ZERO)]
    if expr.is_Add:
        return _joined(term for arg in expr.args for term in _expanded(arg, variable))
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0 and expr.base == variable:
        return [Term(ONE, int(expr.exp), ZERO)]
    if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= 12):
        product = [Term(ONE, 0, ZERO)]
        for factor in expr.args if expr.is_Mul else [expr.base] * int(expr.exp):
            others = _expanded(factor, variable)
            if len(product) * len(others) > _MOST_TERMS:
                raise _NoSum
            product = _joined(Term(c * d, k + j, r + q) for c, k, r in product for d, j, q in others)
        return product
    if expr.is_Pow and expr.exp.is_Integer and len(base := _expanded(expr.base, variable)) == 1 and not base[0].power:
        return [Term(base[0].coefficient ** expr.exp, 0, base[0].rate * expr.exp)]
    if isinstance(expr, sp.exp) and (line := line_of(expr.args[0], variable)):
        return [Term(sp.exp(line[1]), 0, line[0])]
    if expr.is_Pow and not expr.base.has(variable) and (line := line_of(expr.exp, variable)):
        if known_sign(expr.base) == 1:
            return [Term(expr.base ** line[1], 0, line[0] * sp.log(expr.base))]
    elif not isinstance(expr, sp.Abs) and (simpler := rewritten(expr)) is not None:
        return _expanded(simpler, variable)
    raise _NoSum


@dataclass
class LikeTerms:
    """The terms of the result and of the claim that have one power and, as far as balls can tell, one rate."""

    power: int
    rate: acb
    sides: tuple[list[Term], list[Term]] = field(default_factory=lambda: ([], []))

    @property
    def coefficients(self) -> list[Expr]:
        """That of the result and that of the claim."""
        return [sp.Add(*(term.coefficient for term in terms)) for terms in self.sides]

    @property
    def rates(self) -> list[Expr]:
        """The ways in which the rate is written, the result's first."""
        return list(dict.fromkeys(term.rate for terms in self.sides for term in terms))


def grouped(ours: Sequence[Term], theirs: Sequence[Term], frame: Frame) -> list[LikeTerms]:
    """Return the like terms of two sums, the slowest to decay first."""
    groups: list[LikeTerms] = []
    for side, terms in enumerate((ours, theirs)):
        for term in terms:
            group = LikeTerms(term.power, frame(term.rate))
            group.sides[side].append(term)
            for other in [g for g in groups if g.power == term.power and g.rate.overlaps(group.rate)]:
                groups = [g for g in groups if g is not other]
                sides = other.sides[0] + group.sides[0], other.sides[1] + group.sides[1]
                group = LikeTerms(term.power, group.rate.union(other.rate), sides)
            groups.append(group)
    return sorted(groups, key=lambda g: (-float(g.rate.real.mid()), abs(float(g.rate.imag.mid())), -g.power))
