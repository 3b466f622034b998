"""Certified enclosures of the roots of a real polynomial, in an order that precision never changes."""

import math
from collections.abc import Sequence
from functools import cmp_to_key, lru_cache

import sympy as sp
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly
from sympy import Expr

from gsym.algebra.balls import START_BITS, ZERO_BITS, Frame, precision
from gsym.algebra.plain import is_plain
from gsym.algebra.rational import degree, has_s, is_s
from gsym.algebra.symbols import s, symbols_in
from gsym.errors import InvalidModel, PrecisionError


def ordered(roots: Sequence[acb]) -> list[acb]:
    """Return the roots of a real function by falling real part, each upper one just before its conjugate.

    The balls must be disjoint, so one that meets the real axis alone is real.
    """

    def compare(a: acb, b: acb) -> int:
        return (a.real < b.real) - (a.real > b.real) or (a.imag > b.imag) - (a.imag < b.imag)

    upper = [acb(root.real) if root.imag.contains(0) else root for root in roots if not root.imag < 0]
    result = []
    for root in sorted(upper, key=cmp_to_key(compare)):
        result += [root] if root.imag.is_zero() else [root, root.conjugate(exact=True)]
    if len(result) != len(roots):
        raise PrecisionError("roots lie too close together to be told apart")
    return result


class Enclosures:
    """Roots that are refined on demand. A subclass says how they are found."""

    bits = 0
    roots: Sequence[acb] = ()

    def find(self) -> list[acb]:
        """Return the roots at the current precision, in any order."""
        raise NotImplementedError

    def current(self) -> list[acb]:
        """Return the roots to at least the current precision."""
        if not self.bits:
            with precision(START_BITS):
                self.roots, self.bits = ordered(self.find()), START_BITS
        if self.bits < ctx.prec:
            finer = ordered(self.find())
            if not all(a.overlaps(b) for a, b in zip(self.roots, finer, strict=True)):
                finer = [min(finer, key=lambda new: abs(new - old).mid()) for old in self.roots]
            self.roots, self.bits = finer, ctx.prec
        return list(self.roots)


class _OfPolynomial(Enclosures):
    def __init__(self, polynomial: Expr, zeros: int) -> None:
        self.polynomial, self.zeros = polynomial, zeros

    def find(self) -> list[acb]:
        try:
            exact = multiplied(self.polynomial, None).right_shift(self.zeros)
        except TypeError:
            return self._find_inexact()
        centre = _centre(exact)
        found = (exact(fmpq_poly([centre, 1])) if centre else exact).complex_roots()
        roots = [root + centre if centre else root for root, order in found for _ in range(order)]
        if len(roots) != degree(self.polynomial) - self.zeros:
            raise PrecisionError("the equation loses roots at these parameters: use Formula.subs")
        return roots

    def _find_inexact(self) -> list[acb]:
        goal = ctx.prec
        work = 2 * goal
        while work <= 2 * max(ZERO_BITS, 2 * goal):
            with precision(work):
                poly = multiplied(self.polynomial, Frame()).right_shift(self.zeros)
                try:
                    roots = poly.roots(arb(2) ** (-work * 3 // 4), maxprec=2 * work)
                except ValueError:
                    roots = []
                if roots and all(root.rel_accuracy_bits() >= goal - 8 for root in roots):
                    return roots
            work *= 2
        raise PrecisionError("roots coincide at these parameters, or nearly so: use Formula.subs")


def multiplied(expr: Expr, frame: Frame | None) -> fmpq_poly | acb_poly:
    """Return the polynomial in s: exactly without a frame, else in balls. TypeError if it is not exact."""
    kind = fmpq_poly if frame is None else acb_poly
    if expr.is_Rational:
        return kind([fmpq(expr.p, expr.q)])
    if is_s(expr):
        return kind([0, 1])
    if not has_s(expr):
        if frame is None:
            raise TypeError(expr)
        return kind([frame(expr)])
    if expr.is_Pow:
        return multiplied(expr.base, frame) ** int(expr.exp)
    first, *others = (multiplied(arg, frame) for arg in expr.args)
    return sum(others, first) if expr.is_Add else math.prod(others, start=first)


def _centre(poly: fmpq_poly) -> fmpq | None:
    """Return a point around which the roots crowd, if they do. FLINT isolates them far faster from there."""
    n = poly.degree()
    if n < 16 or not poly[0] or not poly[n - 1]:
        return None
    mean = -poly[n - 1] / (n * poly[n])
    geometric = abs(arb(poly[0] / poly[n])).root(n)
    return mean if abs(arb(mean)) < 3 * geometric else None


@lru_cache(maxsize=512)
def polynomial_roots(polynomial: Expr, zeros: int = 0) -> Enclosures:
    """Return the roots of a polynomial in s with numeric coefficients, less `zeros` roots at 0."""
    if others := symbols_in(polynomial) - {s}:
        raise InvalidModel(f"{', '.join(sorted(map(str, others)))} has no value: give it one with subs")
    if not is_plain(polynomial):
        polynomial = polynomial.xreplace({number: sp.Rational(number) for number in polynomial.atoms(sp.Float)})
    return _OfPolynomial(polynomial, zeros)
