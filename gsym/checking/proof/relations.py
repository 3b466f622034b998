"""Proofs that one expression equals or bounds another, piece by piece and term by term."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import sympy as sp
from sympy import Expr

from gsym.algebra.balls import Frame, precision
from gsym.algebra.signs import witness
from gsym.algebra.symbols import ZERO, put
from gsym.checking.proof.identities import known_sign, squared_factors
from gsym.checking.proof.pieces import Piece, pieces_of
from gsym.checking.proof.prover import Prover
from gsym.checking.proof.terms import LikeTerms, grouped, terms_of

_BITS = 256


class Proof:
    """Tries to prove `relation` between two functions of `variable`, under the open ledger."""

    def __init__(self, relation: str, variable: Expr | None, parameters: Sequence[Expr]) -> None:
        self.relation, self.variable, self.parameters = relation, variable, parameters
        self.is_strict, self.prover = relation in ("<", ">"), Prover()
        self.squares: list[Expr] = []
        """Where one of these is 0, the proof of a strict inequality has a hole."""

    def holds(self, ours: Expr, theirs: Expr, domain: sp.Basic, is_density: bool) -> bool:
        """Return whether it was proved on all of `domain`. The value of a density at a jump does not count."""
        pieces = pieces_of(ours, theirs, domain, self.variable, self._sign)
        if not pieces:
            return False
        intervals = [piece for piece in pieces if piece.low != piece.high]
        settled = {(end, *piece[2:]) for piece in intervals for end in piece[:2]}
        points = [p for p in pieces if p.low == p.high and (self.is_strict or (p.low, *p[2:]) not in settled)]
        if intervals and is_density:
            points = [piece for piece in points if piece.low == 0 and self.is_strict]
        return all(map(self._holds_on, intervals + points))

    @cached_property
    def _frame(self) -> Frame:
        """Parameters without special relations, at which like terms are told apart."""
        return Frame(witness(self.parameters))

    def _sign(self, expr: Expr) -> int | None:
        if expr.is_infinite:
            return 1 if expr is sp.oo else -1
        return known_sign(expr) or (0 if self.prover.is_zero(expr) else None)

    def _holds_on(self, piece: Piece) -> bool:
        ours, theirs, variable = piece.result, piece.claim, self.variable
        if ours.is_infinite or theirs.is_infinite:
            return ours == theirs and not self.is_strict
        if piece.low == piece.high and variable is not None:
            ours, theirs, variable = put(ours, {variable: piece.low}), put(theirs, {variable: piece.low}), None
        sums = terms_of(ours, variable), terms_of(theirs, variable)
        if sums[0] is None or sums[1] is None:
            return (not self.is_strict and self.prover.is_zero(ours - theirs)) or self._have_its_sign([ours - theirs])
        with precision(_BITS):
            groups = grouped(sums[0], sums[1], self._frame)
        if not all(self.prover.is_zero(rate - group.rates[0]) for group in groups for rate in group.rates[1:]):
            return False
        rest = []
        for group in groups:
            gap = group.coefficients[0] - group.coefficients[1]
            with precision(_BITS):
                is_small = self._frame(gap).contains(0)
            if not (is_small and self.prover.is_zero(gap)):
                if self.relation == "==":
                    return False
                rest.append(group)
        return self._is_bound(rest, piece.low if variable is not None else ZERO)

    def _have_its_sign(self, gaps: list[Expr]) -> bool:
        """Return whether all have the sign that the relation asks or are 0, and not all are 0 if it is strict."""
        wanted = {"<": -1, ">": 1}.get(self.relation[0], 0)
        signs = set()
        for gap in gaps:
            signs.add(self._sign(gap))
            if not signs <= {0, wanted}:
                return False
        if not self.is_strict:
            return True
        squares = [squared_factors(gap) for gap in gaps if self._sign(gap) == wanted]
        self.squares += [factor for factors in squares for factor in factors]
        return [] in squares

    def _is_bound(self, groups: list[LikeTerms], low: Expr) -> bool:
        """Return whether a sum of terms has the sign that the relation asks, from `low` on.

        It has if each term has. It also has if, slowest term first, each partial sum has at `low` (Abel's summation).
        """
        gaps = [group.coefficients[0] - group.coefficients[1] for group in groups]
        rates = [group.rates[0] for group in groups]
        if not all(rate == 0 or known_sign(rate) for rate in rates):
            return False
        if self._have_its_sign(gaps):
            return True
        if any(group.power for group in groups) or any(known_sign(a - b) != 1 for a, b in pairwise(rates)):
            return False
        values = [gap * sp.exp(rate * low) for gap, rate in zip(gaps, rates, strict=True)]
        return self._have_its_sign([sp.Add(*values[: k + 1]) for k in range(len(values))])
