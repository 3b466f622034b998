"""Piecewise exponential polynomials: the functions that have closed forms here."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from gsym.algebra.named import Named, shorten
from gsym.algebra.plain import add, mul, over, power
from gsym.algebra.rational import tidy
from gsym.algebra.signs import fingerprint, presume, same, sign, vanishes
from gsym.algebra.symbols import ONE, ZERO, s
from gsym.errors import InvalidModel


class Term(NamedTuple):
    """coefficient · z^power · exp(rate · z)."""

    coefficient: Expr
    power: int
    rate: Expr

    def at(self, point: Expr) -> Expr:
        """Return the term's value."""
        if point == 0:
            return ZERO if self.power else self.coefficient
        return self.coefficient * point**self.power * sp.exp(self.rate * point)


Terms = tuple[Term, ...]


class Divergent(InvalidModel):
    """An integral is infinite. `sign` is its sign, or None if it has none."""

    def __init__(self, sign: int | None) -> None:
        super().__init__(sign)
        self.sign = sign

    def __str__(self) -> str:
        return "an integral that this result needs is infinite"


def collected(terms: Iterable[Term]) -> Terms:
    """Return the terms with like ones added, the slowest to decay first."""
    buckets: dict[complex, list[Expr]] = {}
    groups: dict[Expr, dict[int, list[Expr]]] = {}
    for coefficient, k, rate in terms:
        if rate not in groups:
            bucket = buckets.setdefault(fingerprint(rate), [])
            known = next((old for old in bucket if same(old, rate)), None)
            if known is None:
                bucket.append(rate)
                groups[rate] = {}
            else:
                rate = known
        groups[rate].setdefault(k, []).append(coefficient)
    rates = list(groups)
    if all(rate.is_number for rate in rates):
        rates.sort(key=lambda rate: (-fingerprint(rate).real, abs(fingerprint(rate).imag)))
    else:
        rates.sort(key=lambda rate: rate != 0)
    result = (Term(shorten(add(*parts)), k, rate) for rate in rates for k, parts in sorted(groups[rate].items()))
    return tuple(term for term in result if term.coefficient != 0)


def added(a: Expr, b: Expr) -> Expr:
    """Return the sum of two rates, exactly 0 if they are opposite."""
    return a + b if a == 0 or b == 0 else ZERO if same(a, -b) else tidy(a + b)


def value(terms: Iterable[Term], point: Expr) -> Expr:
    """Return the sum of the terms at `point`."""
    return add(*(term.at(point) for term in terms))


def scaled(terms: Iterable[Term], factor: Expr) -> Iterator[Term]:
    """Yield the terms times `factor`."""
    return (Term(mul(factor, c), k, r) for c, k, r in terms)


def composed(terms: Iterable[Term], slope: Expr, offset: Expr) -> Iterator[Term]:
    """Yield the terms of z ↦ f(slope·z + offset)."""
    for c, k, r in terms:
        growth = sp.exp(r * offset) if offset != 0 else ONE
        for j in range(k + 1) if offset != 0 else (k,):
            if (weight := mul(mul(sp.Integer(math.comb(k, j)), power(slope, j)), power(offset, k - j))) != 0:
                yield Term(mul(mul(c, weight), growth), j, mul(r, slope))


def primitive(terms: Iterable[Term]) -> Iterator[Term]:
    """Yield the terms of the antiderivative that has no constant of its own."""
    for c, k, r in terms:
        if r == 0:
            yield Term(c / (k + 1), k + 1, r)
        else:
            for j in range(k + 1):
                yield Term(over(mul(c, sp.Integer((-1) ** j * math.perm(k, j))), power(r, j + 1)), k - j, r)


def lasting(terms: Iterable[Term]) -> Terms:
    """Return the terms that do not decay, assuming of symbolic rates that they do."""
    return tuple(term for term in terms if presume(-term.rate) <= 0 and not vanishes(term.coefficient))


def dominant(terms: Sequence[Term]) -> Terms:
    """Return the terms that lead as z grows."""
    best: list[Term] = []
    for term in terms:
        lead = 1 if not best else 0 if term.rate == best[0].rate else -_compare(best[0].rate, term.rate)
        lead = lead or term.power - best[0].power
        if lead >= 0 and not vanishes(term.coefficient):
            best = [term] if lead else [*best, term]
    return tuple(best)


def _compare(a: Expr, b: Expr) -> int:
    """Return the sign of Re(a − b). Of two numbered roots on the left, the first is nearer to the axis."""
    if all(isinstance(-rate, Named) and (-rate).definition.subscript for rate in (a, b)) and not a.is_number:
        first, second = ((-rate).definition for rate in (a, b))
        if (
            first.letter == second.letter == "R"
            and first.data[0] == second.data[0]
            and 1 in (first.subscript, second.subscript)
        ):
            return 1 if first.subscript == 1 else -1
    return presume(added(a, -b))


def divergence(terms: Sequence[Term]) -> Divergent:
    """Return the failure of the integral to infinity of terms that do not decay."""
    top = dominant(terms)
    steady = [term for term in top if not (term.rate.is_number and fingerprint(term.rate).imag)]
    if len(steady) < len(top):  # it keeps its sign only if the real term outweighs the oscillation
        sizes = [abs(fingerprint(term.coefficient)) for term in top]
        if not steady or 2 * abs(fingerprint(steady[0].coefficient)) < sum(sizes) * (1 - 1e-12):
            return Divergent(None)
    signs = {presume(term.coefficient) for term in steady}
    return Divergent(signs.pop() if len(signs) == 1 else None)


def sorted_points(points: Iterable[Expr]) -> tuple[Expr, ...]:
    """Return real points once each and rising. Symbolic ones are assumed to rise as given, where they can."""
    points = list(dict.fromkeys(points))
    if all(point.is_Rational for point in points):
        return tuple(sorted(points))
    result: list[Expr] = []
    for point in points:
        if not any(same(point, old) for old in result):
            place = len(result)
            while place and presume(point - result[place - 1]) < 0:
                place -= 1
            result.insert(place, point)
    return tuple(result)


@dataclass(frozen=True)
class ExpPoly:
    """A function on z ≥ 0 that is the sum of `pieces[k]` from `breaks[k]` up to the next break."""

    breaks: tuple[Expr, ...]
    pieces: tuple[Terms, ...]

    @staticmethod
    def piecewise(pieces: Iterable[tuple[Expr, Iterable[Term]]]) -> "ExpPoly":
        """Return the function of (start, terms) pairs. The starts rise from 0."""
        starts: list[Expr] = []
        kept: list[Terms] = []
        for start, terms in pieces:
            terms = collected(terms)
            if not kept or terms != kept[-1]:
                starts.append(start)
                kept.append(terms)
        return ExpPoly(tuple(starts), tuple(kept))

    @staticmethod
    def of(terms: Iterable[Term], low: Expr = ZERO, high: Expr = sp.oo) -> "ExpPoly":
        """Return the sum of `terms` from `low` up to `high`, and 0 elsewhere."""
        before: list[tuple[Expr, Iterable[Term]]] = [] if low == 0 else [(ZERO, ())]
        after: list[tuple[Expr, Iterable[Term]]] = [] if high is sp.oo else [(high, ())]
        return ExpPoly.piecewise([*before, (low, terms), *after])

    @staticmethod
    def constant(level: Expr) -> "ExpPoly":
        """Return a constant function."""
        return ExpPoly.of([Term(sp.S(level), 0, ZERO)])

    @staticmethod
    def sum(functions: Sequence["ExpPoly"]) -> "ExpPoly":
        """Return the sum of any number of functions."""
        return _combined(functions, lambda pieces: (term for piece in pieces for term in piece))

    def spans(self) -> Iterator[tuple[Expr, Expr, Terms]]:
        """Yield (low, high, terms) for each piece."""
        for (low, high), terms in zip(pairwise((*self.breaks, sp.oo)), self.pieces, strict=True):
            yield low, high, terms

    @property
    def is_broken(self) -> bool:
        return len(self.pieces) > 1

    def map(self, rule: Callable[[Terms], Iterable[Term]]) -> "ExpPoly":
        """Return the function with `rule` applied to each piece."""
        return ExpPoly.piecewise(zip(self.breaks, map(rule, self.pieces), strict=True))

    def __add__(self, other: "ExpPoly") -> "ExpPoly":
        return ExpPoly.sum([self, other])

    def __sub__(self, other: "ExpPoly") -> "ExpPoly":
        return self + other * -ONE

    def __mul__(self, other: "ExpPoly | Expr") -> "ExpPoly":
        if not isinstance(other, ExpPoly):
            return self if other == 1 else self.map(lambda terms: scaled(terms, other))
        return _combined(
            [self, other],
            lambda both: (Term(c * d, k + j, added(r, q)) for c, k, r in both[0] for d, j, q in both[1]),
        )

    def tilted(self, rate: Expr, power: int = 0) -> "ExpPoly":
        """Return z ↦ z^power · exp(rate·z) · f(z)."""
        return self.map(lambda terms: (Term(c, k + power, added(r, rate)) for c, k, r in terms))

    def derivative(self) -> "ExpPoly":
        """Return the derivative within each piece."""

        def rule(terms: Terms) -> Iterator[Term]:
            for c, k, r in terms:
                yield Term(c * r, k, r)
                if k:
                    yield Term(c * k, k - 1, r)

        return self.map(rule)

    def place(self, point: Expr) -> int:
        """Return the number of the piece that holds `point`, assuming it before a break where that is open."""
        for k, start in enumerate(self.breaks[1:]):
            if not same(start, point) and presume(start - point) > 0:
                return k
        return len(self.breaks) - 1

    def at(self, point: Expr) -> Expr:
        """Return the value."""
        return value(self.pieces[self.place(point)], point)

    def shifted(self, offset: Expr) -> "ExpPoly":
        """Return z ↦ f(z + offset), where f counts as 0 below 0."""
        if offset == 0:
            return self
        moved = [(tidy(b - offset), composed(p, ONE, offset)) for b, _, p in self.spans()]
        if sign(offset) == -1:
            return ExpPoly.piecewise([(ZERO, ()), *moved])
        first = self.place(offset)
        return ExpPoly.piecewise([(ZERO, moved[first][1]), *moved[first + 1 :]])

    def stretched(self, factor: Expr) -> "ExpPoly":
        """Return z ↦ f(factor·z)."""
        return ExpPoly.piecewise((b / factor, composed(p, factor, ZERO)) for b, _, p in self.spans())

    def restricted(self, low: Expr, high: Expr = sp.oo) -> "ExpPoly":
        """Return the function from `low` up to `high`, and 0 elsewhere."""
        if same(low, high):
            return ExpPoly.of([])
        return self * ExpPoly.of([Term(ONE, 0, ZERO)], low, high)

    def cumulative(self) -> "ExpPoly":
        """Return z ↦ ∫ f from 0 to z."""
        pieces, so_far = [], ZERO
        for low, high, terms in self.spans():
            rising = list(primitive(terms))
            level = so_far - value(rising, low)
            pieces.append((low, [*rising, Term(level, 0, ZERO)]))
            if high is not sp.oo:
                so_far = shorten(level + value(rising, high))
        return ExpPoly.piecewise(pieces)

    def tail(self) -> "ExpPoly":
        """Return z ↦ ∫ f from z to ∞. Raises `Divergent`."""
        if stubborn := lasting(self.pieces[-1]):
            raise divergence(stubborn)
        pieces, beyond = [], ZERO
        for low, high, terms in reversed(list(self.spans())):
            if high is sp.oo:
                terms = tuple(term for term in terms if presume(-term.rate) > 0)
            falling = list(scaled(primitive(terms), -ONE))
            level = ZERO if high is sp.oo else beyond - value(falling, high)
            pieces.append((low, [*falling, Term(level, 0, ZERO)]))
            if low != 0:
                beyond = shorten(level + value(falling, low))
        return ExpPoly.piecewise(reversed(pieces))

    def total(self, power: int = 0, rate: Expr = ZERO) -> Expr:
        """Return ∫ z^power · exp(rate·z) · f(z) dz over z > 0, left as a sum. Raises `Divergent`."""
        parts = []
        for low, high, terms in self.spans():
            weighted = [Term(c, k + power, added(r, rate)) for c, k, r in terms]
            if high is not sp.oo:
                parts.append(value(primitive(weighted), high))
            elif stubborn := lasting(weighted):
                raise divergence(stubborn)
            else:
                weighted = [term for term in weighted if presume(-term.rate) > 0]
            parts.append(-value(primitive(weighted), low))
        return sp.Add(*parts)

    def laplace(self) -> Expr:
        """Return the Laplace transform, in s."""
        parts = []
        for low, high, terms in self.spans():
            parts.append(transform_from(terms, low))
            if high is not sp.oo:
                parts.append(-transform_from(terms, high))
        return sp.Add(*parts)


def transform_from(terms: Iterable[Term], start: Expr) -> Expr:
    """Return ∫ exp(−sz) f(z) dz over z > start, continued to all s."""
    parts = (c * math.factorial(k) / (s - r) ** (k + 1) for c, k, r in composed(terms, ONE, start))
    return sp.exp(-s * start) * sp.Add(*parts)


def _combined(functions: Sequence[ExpPoly], rule: Callable[[list[Terms]], Iterable[Term]]) -> ExpPoly:
    breaks = sorted_points([ZERO, *(point for function in functions for point in function.breaks)])
    places = [0] * len(functions)
    pieces = []
    for start in breaks:
        for n, function in enumerate(functions):
            if places[n] + 1 < len(function.breaks) and same(function.breaks[places[n] + 1], start):
                places[n] += 1
        pieces.append((start, rule([f.pieces[k] for f, k in zip(functions, places, strict=True)])))
    return ExpPoly.piecewise(pieces)
