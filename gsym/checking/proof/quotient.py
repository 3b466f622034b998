"""Exact arithmetic with fractions of polynomials, modulo the equations of algebraic numbers.

For roots r₁, …, rₖ of one polynomial F, the divided differences F[r₁], F[r₁, r₂], … vanish. They are a Gröbner basis
(the Cauchy modules of F), so a polynomial that they reduce to 0 is 0. Any other remainder shows nothing.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from sympy import Expr

from gsym.algebra.rational import TooLarge, from_fmpq

_MOST_TERMS = 1_000_000
_MOST_WORK = 250_000_000
"""Products of two terms in one verdict."""


@dataclass
class Conjugates:
    """Symbols for some of the roots of one polynomial, whose coefficients are given from the highest down."""

    coefficients: Sequence[Expr]
    members: dict[int, Expr] = field(default_factory=dict)


class Fraction(NamedTuple):
    """`top` over a product of powers of the ring's known factors, by their numbers."""

    top: fmpq_mpoly
    below: dict[int, int]


class Work:
    """A count of the work done, so that no proof runs on for long."""

    def __init__(self) -> None:
        self.done = 0

    def add(self, amount: int) -> None:
        if self.done + amount > _MOST_WORK:
            raise TooLarge
        self.done += amount


class Quotient:
    """The fractions in the symbols of `exprs`. A family's coefficients hold only roots of earlier families."""

    def __init__(self, exprs: Iterable[Expr], families: Sequence[Conjugates], work: Work) -> None:
        counts = Counter(part for expr in exprs for part in sp.preorder_traversal(expr) if part.is_Symbol)
        symbols = set(counts)
        self.families: list[tuple[Conjugates, list[Expr]]] = []
        for family in reversed(families):
            if used := [member for member in family.members.values() if member in symbols]:
                # A formula for one root is often symmetric in the others, which then drop out one by one.
                self.families.append((family, sorted(used, key=lambda root: -counts[root])))
                symbols = symbols.union(*(c.free_symbols for c in family.coefficients))
        roots = [root for _, used in self.families for root in reversed(used)]
        self.symbols = [*roots, *sorted(symbols - set(roots), key=sp.default_sort_key)]
        self.context = fmpq_mpoly_ctx.get(("g", max(len(self.symbols), 1)), "lex")
        self.one, self.work = self.context.constant(1), work
        self.gens = dict(zip(self.symbols, self.context.gens(), strict=False))
        self.factors: list[fmpq_mpoly] = []
        self._known = {symbol: Fraction(gen, {}) for symbol, gen in self.gens.items()}
        self._own: list[tuple[int, fmpq_mpoly]] = []
        """The place of each root whose family is ready, with its polynomial."""
        self._monic = [self._scaled(family, used) for family, used in reversed(self.families)][::-1]

    def _scaled(self, family: Conjugates, used: list[Expr]) -> list[fmpq_mpoly]:
        """Let the generators stand for the roots times the leading coefficient, whose polynomial is monic."""
        lead, *others = self.numerators(family.coefficients)
        for root in used:
            self._known[root] = self._product(Fraction(self.gens[root], {}), self._inverse(Fraction(lead, {})))
        monic = [self.one, *(c if c.is_zero() else self.times(c, self._power(lead, k)) for k, c in enumerate(others))]
        self._own[:0] = [(self.symbols.index(root), self._relation(list(monic), [root])) for root in used]
        return monic

    def _lowered(self, poly: fmpq_mpoly) -> fmpq_mpoly:
        """Return the remainder by each root's own polynomial, which is cheap and keeps the degrees low."""
        for place, relation in self._own:
            poly = self._remainder(poly, relation, place)
        return poly

    def times(self, a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
        self.work.add(len(a) * len(b))
        if len(a) * len(b) > 20 * _MOST_TERMS or len(product := a * b) > _MOST_TERMS:
            raise TooLarge
        return product

    def _power(self, base: fmpq_mpoly, power: int) -> fmpq_mpoly:
        if len(base) == 1 and abs(base.coeffs()[0]) == 1:
            return base**power
        if power > 2000:
            raise TooLarge
        result = self.one
        for _ in range(power):
            result = self.times(result, base)
        return result

    def _product(self, a: Fraction, b: Fraction) -> Fraction:
        top, below = self.times(a.top, b.top), {k: a.below.get(k, 0) + b.below.get(k, 0) for k in a.below | b.below}
        return Fraction(self._lowered(top), below)

    def _inverse(self, value: Fraction) -> Fraction:
        if value.top.is_zero():
            raise ZeroDivisionError
        monomial = value.top.term_content()
        rest = value.top / monomial
        parts = [(gen, int(k)) for gen, k in zip(self.context.gens(), monomial.degrees(), strict=True) if k]
        if len(rest) <= 400 and rest.total_degree() <= 100:
            content, factors = rest.factor()
            parts += [(factor, int(k)) for factor, k in factors]
        else:
            content = rest.leading_coefficient()
            parts.append((rest / content, 1))
        below: dict[int, int] = {}
        for factor, power in parts:
            if factor not in self.factors:
                self.factors.append(factor)
            below[self.factors.index(factor)] = power
        top = self.one / (content * monomial.leading_coefficient())
        for k, power in value.below.items():
            common = min(power, below.get(k, 0))
            below[k] = below.get(k, 0) - common
            top = self.times(top, self._power(self.factors[k], power - common))
        return Fraction(top, below)

    def _common(self, values: Sequence[Fraction]) -> tuple[list[fmpq_mpoly], dict[int, int]]:
        below = {k: max(value.below.get(k, 0) for value in values) for value in values for k in value.below}
        tops = []
        for top, own in values:
            for k, power in below.items():
                if power > own.get(k, 0):
                    top = self._lowered(self.times(top, self._power(self.factors[k], power - own.get(k, 0))))
            tops.append(top)
        return tops, below

    def fraction(self, expr: Expr) -> Fraction:
        """Return a rational function of the symbols."""
        if expr not in self._known:
            self._known[expr] = self._fraction(expr)
        return self._known[expr]

    def _fraction(self, expr: Expr) -> Fraction:
        if expr.is_Rational:
            return Fraction(self.one * fmpq(expr.p, expr.q), {})
        if expr.is_Pow:
            top, below = self.fraction(expr.base) if expr.exp > 0 else self._inverse(self.fraction(expr.base))
            power = abs(int(expr.exp))
            return Fraction(self._power(top, power), {k: n * power for k, n in below.items()})
        if not (expr.is_Add or expr.is_Mul):
            raise ZeroDivisionError
        total = self.fraction(expr.args[0])
        for value in map(self.fraction, expr.args[1:]):
            if expr.is_Mul:
                total = self._product(total, value)
            else:
                (a, b), below = self._common([total, value])
                total = Fraction(a + b, below)
        return total

    def numerators(self, exprs: Iterable[Expr]) -> list[fmpq_mpoly]:
        """Return the expressions, all times one denominator."""
        return self._common([self.fraction(expr) for expr in exprs])[0]

    def reduced(self, poly: fmpq_mpoly) -> fmpq_mpoly:
        """Return the remainder by the equations of the roots, the last root first."""
        place = 0
        for (_, used), monic in zip(self.families, self._monic, strict=True):
            for count in range(len(used), 0, -1):
                degree = len(monic) - count
                if poly.degrees()[place] >= degree:
                    poly = self._remainder(poly, self._relation(monic[: degree + 1], used[:count]), place)
                place += 1
        return poly

    def _relation(self, row: list[fmpq_mpoly], roots: Sequence[Expr]) -> fmpq_mpoly:
        """Return F[r₁, …, rₖ], by Horner's scheme at each root in turn."""
        for root in roots:
            for k in range(1, len(row)):
                row[k] = row[k] + self.times(row[k - 1], self.gens[root])
        return row[-1]

    def _remainder(self, poly: fmpq_mpoly, relation: fmpq_mpoly, place: int) -> fmpq_mpoly:
        """Divide a power at a time, so that the growth can be watched: FLINT cannot be interrupted."""
        gen = self.context.gens()[place]
        degree = int(relation.degrees()[place])
        while (top := int(poly.degrees()[place])) >= degree:
            self.work.add(len(poly))
            poly = poly - self.times(poly // gen**top * gen ** (top - degree), relation)
            if len(poly) > 2 * _MOST_TERMS or top > 5000:
                raise TooLarge
        return poly

    def pseudo_remainder(self, poly: fmpq_mpoly, relation: fmpq_mpoly, place: int) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """Return r and l with l^k·poly = q·relation + r, where l leads `relation` in one generator."""
        gen, degree = self.context.gens()[place], int(relation.degrees()[place])
        lead = relation // gen**degree
        while (top := int(poly.degrees()[place])) >= degree:
            self.work.add(1000)
            poly = self.times(poly, lead) - self.times(poly // gen**top * gen ** (top - degree), relation)
        return poly, lead

    def expr(self, poly: fmpq_mpoly) -> Expr:
        """Return a polynomial in the symbols."""
        terms = [(c, zip(self.symbols, powers, strict=False)) for powers, c in poly.terms()]
        return sp.Add(*(from_fmpq(c) * sp.Mul(*(self._unscaled(g) ** int(k) for g, k in ks if k)) for c, ks in terms))

    def _unscaled(self, symbol: Expr) -> Expr:
        """Return what a generator stands for."""
        value = self._known[symbol]
        below = sp.Mul(*(self.expr(self.factors[k]) ** power for k, power in value.below.items()))
        top = value.top / self.gens[symbol]
        return symbol * below / self.expr(top) if value.below or not top.is_one() else symbol
