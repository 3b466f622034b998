"""Proofs that an expression is 0, by exact algebra alone.

Every step is an identity, so a proof is sound. Failing to find one shows nothing.
"""

import math
from collections.abc import Sequence

import sympy as sp
from flint import acb, fmpq_mat
from sympy import Expr

from gsym.algebra.balls import START_BITS, Frame, precision
from gsym.algebra.named import is_inexact
from gsym.algebra.nodes import Named, names_in
from gsym.algebra.rational import TooLarge
from gsym.algebra.roots import Root
from gsym.algebra.signs import vanishes, witness
from gsym.algebra.symbols import ONE, ZERO, put
from gsym.checking.proof.identities import definition_of
from gsym.checking.proof.quotient import Conjugates, Quotient
from gsym.checking.proof.rational_form import RationalForm
from gsym.errors import GsymError


class Prover(RationalForm):
    """Proves identities for positive symbols that meet the conditions of the open ledger."""

    def __init__(self) -> None:
        super().__init__()
        self.used_roots = False
        self._heights: dict[Named, int] = {}
        self._inside: dict[Named, Expr] = {}

    def is_zero(self, expr: Expr) -> bool:
        """Return whether `expr` was proved to be 0. Names are written out only as far as is needed."""
        while True:
            heights = {name: self._height(name) for name in names_in(expr)}
            top = max(heights.values(), default=0)
            if (top < 2 or _may_vanish(expr)) and self._vanishes(expr):
                return True
            if not top:
                return False
            expr = put(expr, {name: self._inside[name] for name, height in heights.items() if height == top})

    def _height(self, name: Named) -> int:
        """Return how many times names can be written out within `name`. Radicals come last."""
        if name not in self._heights:
            inside = self._inside[name] = definition_of(name)
            lowest = 1 if isinstance(name.definition, Root) else 2
            inner = () if inside is None else set(names_in(inside))
            self._heights[name] = 0 if inside is None else max([lowest, *(self._height(n) + 1 for n in inner)])
        return self._heights[name]

    def _vanishes(self, expr: Expr) -> bool:
        if expr == 0:
            return True
        if expr.has(sp.nan, sp.zoo) or is_inexact(expr):
            return False
        try:
            return self._flat_vanishes(self.flat(expr))
        except (TooLarge, ZeroDivisionError, GsymError, RecursionError):
            return False

    def _flat_vanishes(self, flat: Expr) -> bool:
        if flat.is_Rational:
            return flat == 0
        equations = [self.equations[root] for root in self._reach([flat], equations=True) if root in self.equations]
        families, (flat, *equations) = self._with_basis([flat, *equations])
        ring = Quotient([flat, *equations], families, self.work)
        top = ring.fraction(flat).top
        if top.is_zero():
            return True
        rests = [ring.reduced(top)]
        for equation in equations:
            relation = ring.reduced(ring.fraction(equation).top)
            for rest in rests[:20]:
                for place in (k for k, degree in enumerate(relation.degrees()) if 0 < degree <= rest.degrees()[k]):
                    remainder, lead = ring.pseudo_remainder(rest, relation, place)
                    if not vanishes(ring.expr(lead).xreplace(self.meanings)):
                        rests.append(ring.reduced(remainder))
        proved = any(rest.is_zero() for rest in rests)
        self.used_roots |= proved and any(self.meanings.get(symbol, ONE).has(Named) for symbol in ring.symbols)
        return proved

    def _reach(self, flats: Sequence[Expr], equations: bool = False) -> list[Expr]:
        """Return the symbols of `flats` and of what those rest on."""
        found = sorted(set().union(*(flat.free_symbols for flat in flats)), key=sp.default_sort_key)
        for symbol in found:
            parts = [c for family in self.families if symbol in family.members.values() for c in family.coefficients]
            parts += [self.exponents.get(symbol, ZERO), self.equations.get(symbol, ZERO) if equations else ZERO]
            found += sorted(set().union(*(part.free_symbols for part in parts)) - set(found), key=sp.default_sort_key)
        return found

    def _with_basis(self, flats: list[Expr]) -> tuple[list[Conjugates], list[Expr]]:
        """Write the exponentials as products of powers of a few, by the linear relations of their exponents."""
        symbols = [symbol for symbol in self._reach(flats) if symbol in self.exponents]
        if not symbols:
            return self.families, flats
        families, exponents = self._with_basis([self.exponents[symbol] for symbol in symbols])
        ring = Quotient(exponents, families, self.work)
        tops = [dict(ring.reduced(top).terms()) for top in ring.numerators(exponents)]
        monomials = list({monomial: None for top in tops for monomial in top})
        self.work.add(len(monomials) * len(tops) ** 2)
        matrix, rank = fmpq_mat(len(monomials), len(tops), [top.get(m, 0) for m in monomials for top in tops]).rref()
        values = dict.fromkeys(symbols, ONE)
        for row in matrix.tolist()[:rank]:
            scale = math.lcm(*(int(entry.q) for entry in row))
            first = next(symbol for symbol, entry in zip(symbols, row, strict=True) if entry)
            base = self._symbol(sp.exp(self.meanings[first].args[0] / scale))
            for symbol, entry in zip(symbols, row, strict=True):
                values[symbol] *= base ** int(entry * scale)
        families = [Conjugates([c.xreplace(values) for c in f.coefficients], f.members) for f in self.families]
        return families, [flat.xreplace(values) for flat in flats]


def _may_vanish(expr: Expr) -> bool:
    """Return whether `expr` is 0 at a point with other values for its abbreviations, as it is if they do not matter."""
    opaque = [name for name in dict.fromkeys(names_in(expr)) if not isinstance(name.definition, Root)]
    try:
        with precision(START_BITS):
            frame = Frame(witness(expr.free_symbols))
            frame.known.update({name: acb(k + 2).log() for k, name in enumerate(opaque)})
            return bool(frame(expr).contains(0))
    except GsymError:
        return True
