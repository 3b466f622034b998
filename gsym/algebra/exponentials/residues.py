"""Partial fractions, as residues at known poles: from transforms to exponential polynomials."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.terms import Term, Terms, scaled, transform_from
from gsym.algebra.named import member, shorten
from gsym.algebra.nodes import Named, RightLimit
from gsym.algebra.plain import add, is_plain, minus, mul, over, power
from gsym.algebra.rational import derivative, tidy
from gsym.algebra.roots import Zero, merged, order_at
from gsym.algebra.signs import same
from gsym.algebra.symbols import ONE, ZERO, put, s, size, symbols_in

_SLOT = sp.Symbol("r'")


@dataclass(frozen=True)
class Transfer:
    """The function regular(s) / (vanishing(s) · Π (s − point)^order), over the `poles`.

    `vanishing` has the zeros `roots`, and is never factored. A pole of negative order is a zero.
    """

    regular: Expr
    poles: tuple[Zero, ...] = ()
    vanishing: Expr = ONE
    roots: tuple[Zero, ...] = ()

    def times(self, factor: Expr, poles: Sequence[Zero] = ()) -> "Transfer":
        """Return the function times `factor`, with further poles."""
        return replace(self, regular=mul(self.regular, factor), poles=merged([*self.poles, *poles]))

    def expr(self) -> Expr:
        """Return the function of s."""
        return self.regular / self.vanishing * sp.Mul(*((s - p) ** -k for p, k in self.poles))

    def laurent(self, point: Expr, beyond: int = 0, letter: str = "C") -> list[Expr]:
        """Return the coefficients of (s − point)^n, from the lowest n up to but not including `beyond`."""
        hidden = order_at(self.roots, point)
        others = tuple(pole for pole in self.poles if not same(pole.point, point))
        count = hidden + order_at(self.poles, point) + beyond
        if count <= 0:
            return []
        side, name = point.as_coeff_Mul()
        if not isinstance(name, Named):
            return [shorten(c, letter) for c in _series(self.regular, self.vanishing, hidden, others, point, count)]
        templates = _series(self.regular, self.vanishing, hidden, others, side * _SLOT, count)
        return [member(template, _SLOT, name, letter) for template in templates]

    def modes(self, points: Iterable[Zero], letter: str = "C") -> Iterator[Term]:
        """Yield the residues of exp(sz) times the function at `points`."""
        for point, _ in points:
            for k, c in enumerate(reversed(self.laurent(point, 0, letter))):
                yield Term(_over_factorial(c, k), k, point)

    def applied(self, terms: Terms, letter: str = "C") -> Iterator[Term]:
        """Yield H(d/dz) f for this function H and the terms of f: the residues at the rates of f."""
        highest: dict[Expr, int] = {}
        for _, k, rate in terms:
            highest[rate] = max(k, highest.get(rate, 0))
        series = {rate: self.laurent(rate, k + 1, letter) for rate, k in highest.items()}
        for c, k, rate in terms:
            usable = series[rate][: max(len(series[rate]) - highest[rate] + k, 0)]
            for j, h in enumerate(reversed(usable)):
                yield Term(mul(mul(c, h), sp.Rational(math.factorial(k), math.factorial(j))), j, rate)


def _over_factorial(expr: Expr, n: int) -> Expr:
    return expr if n < 2 else mul(expr, sp.Rational(1, math.factorial(n)))


def taylor(expr: Expr, point: Expr, first: int, count: int) -> list[Expr]:
    """Return `count` Taylor coefficients in s at `point`, starting from number `first`."""
    return [_over_factorial(value_at(_derivative(expr, n), point), n) for n in range(first, first + count)]


def value_at(expr: Expr, point: Expr) -> Expr:
    """Return `expr` at s = `point`, or its limit from the left if putting the point in gives no value."""
    for form in (lambda: expr, lambda: tidy(expr)):
        if is_plain(value := put(form(), {s: point})) or not value.has(sp.nan, sp.zoo):
            return value
    return RightLimit.of(put(expr, {s: point - s}), s)


@lru_cache(maxsize=1024)
def _derivative(expr: Expr, n: int) -> Expr:
    return derivative(_derivative(expr, n - 1)) if n else expr


@lru_cache(maxsize=256)
def _series(
    regular: Expr, vanishing: Expr, hidden: int, poles: tuple[Zero, ...], point: Expr, count: int
) -> list[Expr]:
    series = taylor(regular, point, 0, count)
    for pole, order in poles:
        gap = minus(point, pole)
        factor = [mul(_binomial(-order, n), power(gap, -order - n)) for n in range(count)]
        series = [add(*(mul(series[j], factor[n - j]) for j in range(n + 1))) for n in range(count)]
        series = list(map(tidy, series)) if count > 1 else series
    below = taylor(vanishing, point, hidden, count)
    result: list[Expr] = []
    for n in range(count):
        known = add(*(mul(result[j], below[n - j]) for j in range(n)))
        quotient = over(top := minus(series[n], known), below[0])
        result.append(quotient if _is_spread(top, below[0]) else tidy(quotient))
    return [_common_factors_out(c) for c in result]


def _is_spread(top: Expr, bottom: Expr) -> bool:
    """Return whether `bottom` sums fractions over three or more numeric poles that `top` lacks, and so is short."""
    if not bottom.is_Add or symbols_in(bottom) != {_SLOT}:
        return False
    poles = _denominators(bottom)
    return len(poles) > 2 and poles.isdisjoint(_denominators(top))


def _denominators(expr: Expr) -> set[Expr]:
    if expr.is_Pow:
        return {expr.base} if expr.base.is_Add and expr.exp.is_Integer and expr.exp.p < 0 else set()
    return set().union(*map(_denominators, expr.args)) if expr.is_Add or expr.is_Mul else set()


def _binomial(top: int, n: int) -> Expr:
    return sp.Integer(math.comb(top, n) if top >= 0 else (-1) ** n * math.comb(n - top - 1, n))


def _common_factors_out(expr: Expr) -> Expr:
    """Return `expr` without a symbol that cancels between sums which `tidy` would have to multiply out."""
    if len(symbols_in(expr)) < 3 or size(expr) > 120:
        return expr
    return min(expr, sp.factor_terms(expr), key=size)


def _jump_transform(f: ExpPoly, k: int, near: Zero | None) -> Expr:
    """Return the transform of the change that f undergoes at its k-th break.

    Terms whose rate is `near` leave out their pole there, and the rest is cut to the order needed.
    """
    start = f.breaks[k]
    jump = [*f.pieces[k], *scaled(f.pieces[k - 1] if k else (), -ONE)]
    resonant = [term for term in jump if near is not None and same(term.rate, near.point)]
    total = transform_from([term for term in jump if term not in resonant], start)
    for c, j, rate in resonant:
        for n in range(near.order if near else 0):
            weight = sp.Rational((-1) ** n, math.factorial(n) * (j + n + 1))
            total -= c * weight * start ** (j + n + 1) * (s - rate) ** n
    return total


def respond(
    f: ExpPoly,
    kernel: Transfer,
    left: Sequence[Zero],
    right: Sequence[Zero] = (),
    *,
    offset: Expr = ZERO,
    local: Transfer | None = None,
) -> ExpPoly:
    """Return z ↦ ∫ G(z − x) f(x) dx over x > 0, for the function G whose two-sided transform is `kernel`.

    G is made of the poles `left` for positive arguments, and of the poles `right` for negative ones. So
    nothing that grows has to cancel. `offset` is added to the transform of f at the left poles. `local`
    is the kernel in a form that can be expanded at the rates of f.
    """
    rates = {term.rate for terms in f.pieces for term in terms}
    sums: dict[tuple[range, Zero | None], Expr] = {}

    def modes(edges: range, pole: Zero, extra: Expr) -> Iterator[Term]:
        near = None
        if any(same(rate, pole.point) for rate in rates):
            near = Zero(pole.point, order_at(kernel.roots, pole.point) + order_at(kernel.poles, pole.point))
        if (edges, near) not in sums:
            sums[edges, near] = sp.Add(*(_jump_transform(f, k, near) for k in edges))
        return replace(kernel, regular=kernel.regular * (sums[edges, near] + extra)).modes([pole])

    pieces = []
    count = len(f.pieces)
    only_right = [pole for pole in right if not order_at(left, pole.point)]
    for k, (low, _, terms) in enumerate(f.spans()):
        piece = list((local or kernel).applied(terms))
        for pole in left:
            # At a pole that is on both sides, the last piece keeps the powers that the left one gives.
            piece += [t for t in modes(range(k + 1), pole, offset) if k + 1 < count or t.power < pole.order]
        for pole in only_right if k + 1 < count else ():
            piece += scaled(modes(range(k + 1, count), pole, ZERO), -ONE)
        pieces.append((low, piece))
    return ExpPoly.piecewise(pieces)
