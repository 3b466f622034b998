"""Linear conditions on the functions of a layered system, and the multiples of modes that meet them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from gsym.algebra import linear
from gsym.algebra.exponentials.terms import Term, Terms, scaled, value
from gsym.algebra.named import abbreviated, member
from gsym.algebra.nodes import Named
from gsym.algebra.plain import add, minus, mul, over
from gsym.algebra.rational import derivative, tidy
from gsym.algebra.symbols import ONE, ZERO, put, s, size
from gsym.methods.layered.modes import Modes, slope
from gsym.methods.layered.system import Functions, Vector

SLOT = sp.Symbol("r'")
"""Stands for a root in a coefficient that several roots share."""

Trial = Mapping[int, Functions]
"""Functions on the stretches of these numbers, and 0 on the others."""


class Reading(NamedTuple):
    """`weight` times a derivative of one function of the solution, at one end of a stretch."""

    stretch: int
    level: Expr
    function: int
    order: int = 0
    weight: Expr = ONE


class Condition(NamedTuple):
    """The readings add up to the target."""

    readings: Sequence[Reading]
    fixes: int | None
    """The stretch whose left modes it fixes, if it belongs to a way of falling."""
    target: Expr = ZERO

    def of(self, trial: Trial) -> Expr:
        """Return the sum of the readings."""
        own = (reading for reading in self.readings if reading.stretch in trial)
        return add(*(mul(weight, slope(trial[k][i], level, order)) for k, level, i, order, weight in own))


def completed(start: Trial, modes: Sequence[Trial], conditions: Sequence[Condition]) -> Trial:
    """Return `start` with the multiples of the modes that make it meet the conditions."""
    found = multiples(start, modes, conditions, "B")
    return total(start, [(abbreviated(w, "B") if size(w) > 18 and w.has(Named) else w, mode) for w, mode in found])


class Residues:
    """The same at a level of 0 where just one function and its derivatives must vanish, for simple modes.

    Lagrange's formula then gives the multiples: exp(ru) becomes the inverse of L(r)/((s − r)·L(s)), where L has the
    rates of the modes as its roots. So all solutions share the residues G of the first phase.
    """

    def __init__(self, band: Modes, modes: Sequence[Trial], conditions: Sequence[Condition]) -> None:
        # For many roots, L is shorter as the characteristic polynomial over the factors of the right ones.
        self.polynomial = band.with_simple_roots if len(modes) > linear.MOST_WRITTEN else None
        self.right = [zero.point for zero in band.roots[0]]
        self.conditions, self.function = conditions, conditions[0].readings[0].function
        self.rates, self.modes = [mode[0][0][0].rate for mode in modes], []
        for mode, rate in zip(modes, self.rates, strict=True):
            first, own = (mode[0][i][0].coefficient for i in (0, self.function))
            residue = _named(over(first, mul(own, self._product(rate))), rate, "G")
            self.modes.append(total({}, [(over(residue, first), mode)]))

    @staticmethod
    def suit(modes: Sequence[Trial], conditions: Sequence[Condition]) -> bool:
        """Return whether the modes and the conditions are of this kind."""
        first = Reading(0, ZERO, conditions[0].readings[0].function)
        are_plain = all((c.readings, c.target) == ([first._replace(order=k)], 0) for k, c in enumerate(conditions))
        return are_plain and all(_is_single(mode[0][i]) for mode in modes for i in (0, first.function))

    def _product(self, point: Expr) -> Expr:
        """Return a fixed multiple of L, or at one of its roots of L′."""
        if self.polynomial is None:
            return mul(*(minus(point, rate) for rate in self.rates if rate != point))
        top = derivative(self.polynomial) if point in (*self.rates, *self.right) else self.polynomial
        return over(put(top, {s: point}), mul(*(minus(point, root) for root in self.right if root != point)))

    def _with_modes(self, start: Trial, height: Expr, point: Expr) -> Trial:
        pairs = zip(self.rates, self.modes, strict=True)
        return total(start, [(over(height, minus(rate, point)), mode) for rate, mode in pairs])

    def particular(self, start: Trial) -> Trial:
        """Return a particular solution that meets the conditions. It is short if it fails only the first."""
        first, *others = (tidy(condition.of(start)) for condition in self.conditions)
        if first == 0 or any(other != 0 for other in others) or ZERO in self.rates:
            return completed(start, self.modes, self.conditions)
        return self._with_modes(start, abbreviated(mul(first, self._product(ZERO))), ZERO)

    def homogeneous(self, mode: Trial) -> Trial:
        """Return a multiple of another mode, made to meet the conditions."""
        first, own = mode[0][0], mode[0][self.function]
        if not (_is_single(first) and _is_single(own)) or own[0].rate in self.rates:
            return completed(mode, self.modes, self.conditions)
        point = own[0].rate
        lead = _named(over(first[0].coefficient, mul(own[0].coefficient, self._product(point))), point, "B")
        return self._with_modes(total({}, [(over(lead, first[0].coefficient), mode)]), ONE, point)


def _named(coefficient: Expr, point: Expr, letter: str) -> Expr:
    """Return a name for a coefficient at a root, which those at other roots share if they are alike."""
    root = point.as_coeff_Mul()[1]
    if not isinstance(root, Named) or not root.definition.subscript:
        return coefficient if coefficient.is_Rational else abbreviated(coefficient, letter)
    return member(coefficient.xreplace({root: SLOT}), SLOT, root, letter)


def _is_single(terms: Terms) -> bool:
    return len(terms) == 1 and not terms[0].power


def multiples(
    start: Trial, trials: Sequence[Trial], conditions: Sequence[Condition], letter: str, most_terms: int = 40
) -> list[tuple[Expr, Trial]]:
    """Return the multiples of the trials with which `start` meets as many conditions."""
    right = [minus(condition.target, condition.of(start)) for condition in conditions]
    if all(part == 0 for part in right):
        return []
    rows = [[condition.of(trial) for trial in trials] for condition in conditions]
    if general := _general_row(conditions, trials, start):
        weights = linear.System(tuple(map(tuple, rows)), tuple(right), general).unknowns(letter)
    else:
        weights = linear.solution(rows, right, letter, most_terms)
    return [(weight, trial) for weight, trial in zip(weights, trials, strict=True) if weight != 0]


def _general_row(conditions: Sequence[Condition], trials: Sequence[Trial], start: Trial) -> Vector:
    """Return the k-th row of the system, if the conditions give the derivatives of one function geometric targets."""
    if len(conditions) < 2:
        return ()
    k, level, i, *_ = first = conditions[0].readings[0]
    target = conditions[0].target
    ratio = ONE if target == 0 else tidy(conditions[1].target / target)
    expected = (([first._replace(order=j + 1)], tidy(target * ratio**j)) for j in range(len(conditions)))
    functions = [trial[k][i] if k in trial else () for trial in (*trials, start)]
    if any((c.readings, c.target) != pair for c, pair in zip(conditions, expected, strict=True)):
        return ()
    if ratio == 0 or any(term.power for terms in functions for term in terms):
        return ()
    *row, known = (value((Term(c * r**linear.ROW, 0, r) for c, _, r in terms if r != 0), level) for terms in functions)
    return (*row, target * ratio ** (linear.ROW - 1) - known)


def total(start: Trial, weighted: Sequence[tuple[Expr, Trial]]) -> Trial:
    """Return `start` plus the multiples."""
    result = dict(start)
    for weight, trial in weighted:
        for k, functions in trial.items():
            pairs = zip(result.get(k, [()] * len(functions)), functions, strict=True)
            result[k] = tuple((*old, *scaled(terms, weight)) for old, terms in pairs)
    return result
