"""Expressions as rational functions of symbols, by identities alone.

A symbol stands for a parameter, a root with its polynomial, an exponential or a special function.
"""

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy import Expr

from gsym.algebra.nodes import Named
from gsym.algebra.rational import Ring, tidy
from gsym.algebra.roots import PolynomialFamily, Root
from gsym.algebra.symbols import ONE, ZERO, put, s
from gsym.checking.proof.identities import is_real, known_sign, kummer_steps, rewritten, whole_part
from gsym.checking.proof.quotient import Conjugates, Work
from gsym.numerics.integrals import KummerU, Quadrature

_HIGHEST_ROOT = 64


class RationalForm:
    """Writes expressions "flat", with one symbol for equal parts. A subclass says when a flat one is 0."""

    def __init__(self) -> None:
        self.work = Work()
        self.families: list[Conjugates] = []
        self.meanings: dict[Expr, Expr] = {}
        self.exponents: dict[Expr, Expr] = {}
        self.equations: dict[Expr, Expr] = {}
        """For a root of a transcendental equation, what vanishes there."""
        self._flat: dict[Expr, Expr] = {}
        self._functions: dict[object, list[tuple[Sequence[Expr], Expr]]] = {}
        self._kummers: list[tuple[Expr, Expr, Expr, tuple[Expr, Expr]]] = []

    def _flat_vanishes(self, flat: Expr) -> bool:
        raise NotImplementedError

    def _symbol(self, meaning: Expr) -> Expr:
        symbol = sp.Symbol(f"g'{len(self.meanings):06}")
        self.meanings[symbol] = meaning
        return symbol

    def flat(self, expr: Expr) -> Expr:
        """Return `expr` as a rational function of symbols."""
        if expr not in self._flat:
            self.work.add(200)
            self._flat[expr] = self._flattened(expr)
        return self._flat[expr]

    def _flattened(self, expr: Expr) -> Expr:
        if expr.is_Rational:
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self.flat, expr.args))
        if expr.is_Pow:
            return self.flat(expr.base) ** expr.exp if expr.exp.is_Integer else self._power(*expr.args)
        if expr is sp.E or isinstance(expr, sp.exp):
            return self._exponential(expr.args[0] if expr.args else ONE)
        if expr is sp.I:
            return self._root([ONE, ZERO, ONE], 0, expr)
        if expr.is_infinite:
            raise ZeroDivisionError
        if isinstance(expr, Named) and isinstance(expr.definition, Root):
            return self._named_root(expr)
        if (simpler := rewritten(expr)) is not None:
            return self.flat(simpler)
        if isinstance(expr, sp.log):
            return self._logarithm(expr.args[0])
        if isinstance(expr, KummerU):
            return self._kummer(*expr.args)
        if isinstance(expr, sp.erfc):
            if self._known(sp.erfc, [-self.flat(expr.args[0])]) is not None:
                return 2 - self._function(sp.erfc, [-self.flat(expr.args[0])], 2 - expr)
        elif isinstance(expr, Quadrature):
            f, variable, low, high, rate, _ = expr.args
            data = (f * sp.exp(-rate * variable), variable, low, sp.Symbol("oo'") if high is sp.oo else high)
            return self._function(Quadrature, [self.flat(part) for part in data], expr)
        if isinstance(expr, sp.Function) and all(isinstance(arg, Expr) for arg in expr.args):
            return self._function(type(expr), [self.flat(arg) for arg in expr.args], expr)
        return self._symbol(expr)

    def _logarithm(self, expr: Expr) -> Expr:
        if expr.is_number and expr.atoms(sp.Add) and known_sign(expr) == 1:  # its factors depend on how it is written
            if (inverse := self._known(sp.log, [1 / self.flat(expr)])) is not None:
                return -inverse
            return self._function(sp.log, [self.flat(expr)], sp.log(expr))
        parts = self._factors(expr)
        return sp.Add(*(k * self._function(sp.log, [base], sp.log(base.xreplace(self.meanings))) for base, k in parts))

    def _kummer(self, a: Expr, b: Expr, z: Expr) -> Expr:
        """Return U(a, b, z) by an earlier one and its derivative, if their parameters differ by small whole numbers."""
        for first, second, argument, pair in self._kummers:
            for power, *own in ((ZERO, a, b), (1 - b, 1 + a - b, 2 - b)):  # Kummer's transformation
                m, n = tidy(own[0] - first), tidy(own[1] - second)
                if m.is_Integer and n.is_Integer and abs(m) + abs(n) <= 8 and self._equal(self.flat(z), argument):
                    value = kummer_steps(self.flat(first), self.flat(second), argument, (int(m), int(n)), pair)
                    return self.flat(z**power) * value
        pair = self._symbol(KummerU(a, b, z)), self._symbol(-a * KummerU(a + 1, b + 1, z))
        self._kummers.append((a, b, self.flat(z), pair))
        return pair[0]

    def _known(self, kind: object, arguments: Sequence[Expr]) -> Expr | None:
        for others, symbol in self._functions.get(kind, ()):
            if len(others) == len(arguments) and all(self._equal(a, b) for a, b in zip(others, arguments, strict=True)):
                return symbol
        return None

    def _equal(self, a: Expr, b: Expr) -> bool:
        self.work.add(5000)
        return a == b or self._flat_vanishes(a - b)

    def _function(self, kind: object, arguments: Sequence[Expr], meaning: Expr) -> Expr:
        """Return one symbol for all calls of a function whose arguments are equal."""
        if (symbol := self._known(kind, arguments)) is None:
            symbol = self._symbol(meaning)
            self._functions.setdefault(kind, []).append((arguments, symbol))
        return symbol

    def _exponential(self, exponent: Expr) -> Expr:
        factor = ONE
        if exponent.has(sp.log):
            rest = []
            for term in sp.Add.make_args(sp.expand_mul(exponent)):
                power, logarithm = term.as_coeff_Mul()
                if isinstance(logarithm, sp.log):
                    factor *= self.flat(sp.Pow(logarithm.args[0], power, evaluate=False))
                else:
                    rest.append(term)
            exponent = sp.Add(*rest)
        symbol = self._symbol(sp.exp(exponent, evaluate=False))
        self.exponents[symbol] = self.flat(exponent)
        return factor * symbol

    def _factors(self, expr: Expr) -> list[tuple[Expr, int]]:
        """Return bases and powers whose product is `expr`. All but one, which has the power 1, are positive."""
        flat = self.flat(expr)
        ring = Ring(flat)
        top, bottom = ring.fraction(flat)
        if top.is_zero() or len(top) + len(bottom) > 300 or max(top.total_degree(), bottom.total_degree()) > 100:
            return [(flat, 1)]
        (a, above), (b, below) = ring.factors(top), ring.factors(bottom)
        rest, parts = sp.sign(a * b), list(_primes(abs(a / b)))
        for base, power in [*above, *((base, -power) for base, power in below)]:
            if side := known_sign(base.xreplace(self.meanings)):
                parts.append((side * base, power))
                rest *= sp.Integer(side) ** power
            else:
                rest *= base**power
        return parts + [(rest, 1)] * (rest != 1)

    def _power(self, base: Expr, exponent: Expr) -> Expr:
        if not exponent.is_Rational:
            constant, rest = sp.expand_mul(exponent).as_coeff_Add(rational=True)
            return self._power(base, constant) * self._exponential(rest * sp.log(base, evaluate=False))
        result = ONE
        for part, multiple in self._factors(base) if not exponent.is_Integer else [(self.flat(base), 1)]:
            whole, fraction = whole_part(multiple * exponent)
            meaning = sp.Pow(part.xreplace(self.meanings), sp.Rational(1, fraction.q))
            if fraction == 1:
                root = part
            elif isinstance(inner := self.meanings.get(part), sp.exp) and is_real(inner):
                root = self._exponential(inner.args[0] / fraction.q)
            elif fraction.q > _HIGHEST_ROOT:
                root = self._function(fraction.q, [part], meaning)
            else:
                root = self._root([ONE, *[ZERO] * (fraction.q - 1), -part], -1, meaning)
            result *= part**whole * root**fraction.p
        return result

    def _root(self, coefficients: Sequence[Expr], place: int, meaning: Expr) -> Expr:
        """Return the symbol of the root at `place` of a polynomial. Place −1 is the principal root of a number."""
        place = -1 if meaning is sp.I else place
        for family in self.families:
            if len(family.coefficients) == len(coefficients) and (-1 in family.members) == (place == -1):
                pairs = zip(family.coefficients[1:], coefficients[1:], strict=True)
                if all(self._equal(a * coefficients[0], b * family.coefficients[0]) for a, b in pairs):
                    break
        else:
            self.families.append(family := Conjugates(coefficients))
        if place not in family.members:
            family.members[place] = self._symbol(meaning)
        return family.members[place]

    def _named_root(self, name: Named) -> Expr:
        root = name.definition
        family, place, side = root.family, root.place, root.side
        if isinstance(family, PolynomialFamily):
            coefficients = [self.flat(name.bound(c)) for c in coefficients_of(family.polynomial)]
            return side * self._root(coefficients[: len(coefficients) - family.zeros], place, side * name)
        symbol = self._flat[name] = self._symbol(name)
        left, right = family.equation
        if not name.has(s):
            self.equations[symbol] = self.flat(put(name.bound(left - right), {s: side * name}))
        return symbol


def coefficients_of(polynomial: Expr) -> list[Expr]:
    """Return the coefficients of a polynomial in s, the highest first. Raises `TooLarge`."""
    ring = Ring(polynomial)
    top, bottom = ring.fraction(polynomial)
    gen, below = ring.context.gens()[0], ring.expr(bottom)
    return [ring.expr(top // gen**k % gen) / below for k in range(int(top.degrees()[0]), -1, -1)]


def _primes(number: Expr) -> Iterator[tuple[Expr, int]]:
    """Yield the factors of a positive rational, as far as they are quickly found."""
    for whole, direction in ((number.p, 1), (number.q, -1)):
        factors = sp.factorint(whole, limit=10_000) if whole.bit_length() < 2000 else {whole: 1}
        yield from ((sp.Integer(base), direction * power) for base, power in factors.items())
