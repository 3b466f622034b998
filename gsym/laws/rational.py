"""Laws made of several exponential phases."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from itertools import accumulate, count
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_poly
from sympy import Expr

from gsym import limits
from gsym.algebra.balls import to_real
from gsym.algebra.exppoly import ExpPoly, Term
from gsym.algebra.plain import add, mul, over, power
from gsym.algebra.rational import tidy
from gsym.algebra.reading import Parameter, listed, parameters, require_few
from gsym.algebra.signs import require_positive, sign
from gsym.algebra.symbols import ONE, put, s
from gsym.errors import InvalidModel, quoted
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.laws import checks
from gsym.laws.law import Law, positive
from gsym.laws.many_phases import Held, Propagated, Resolvent, exact_row, of_density, of_tail
from gsym.laws.phases import Phases, polynomial
from gsym.numerics.chains import Chain, reached
from gsym.numerics.quadrature import Floats

Parameters: TypeAlias = Sequence[Parameter] | np.ndarray

_FEW_PHASES, _MANY_PHASES, _POLYNOMIAL_BITS = 40, 150, 250_000
"""A generator is kept as a matrix beyond many phases, and beyond a few if its polynomial would have more bits."""

_LONGEST_SUM = 12
"""A Coxian transform of more terms is put over one denominator, as their length grows with the square."""


class _Rational(Law):
    is_analytic = True

    def _density(self) -> Body:
        return self._partial_fractions()

    def _check_rates(self, rates: Sequence[Expr]) -> None:
        for rate in rates:
            if sign(rate) != 1:
                positive(rate, "a rate")

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return super().draw(generator, count) if self.phases is None else self.phases.draw(generator, count)


class MixedExponential(_Rational):
    """The density Σ weight·rate·exp(−rate·x). Weights may be negative while the density is not."""

    weights: tuple[Expr, ...]
    rates: tuple[Expr, ...]

    def __init__(
        self,
        weights: Parameters,
        rates: Parameters | None = None,
        *,
        scales: Parameters | None = None,
        means: Parameters | None = None,
    ) -> None:
        with self._defined(checks.weights_from(weights), checks.rates_from(rates, scales, means)) as (
            given,
            self.rates,
        ):
            checks.same_length(given, self.rates, "the weights and the rates")
            self._check_rates(self.rates)
            self.weights = checks.summing_to_one(given, signed=True)
            if self._is_signed:
                checks.require_nonnegative(self._density())

    @property
    def _is_signed(self) -> bool:
        return any(sign(weight) == -1 for weight in self.weights)

    def _laplace(self) -> Expr:
        return add(*(over(mul(w, rate), add(rate, s)) for w, rate in zip(self.weights, self.rates, strict=True)))

    def _density(self) -> Body:
        return Closed(ExpPoly.of(Term(w * rate, 0, -rate) for w, rate in zip(self.weights, self.rates, strict=True)))

    def _moment(self, k: Expr) -> Expr:
        parts = (over(w, rate**k) for w, rate in zip(self.weights, self.rates, strict=True))
        return tidy(mul(sp.gamma(k + 1), add(*parts)))

    def _phases(self) -> Phases | None:
        return super()._phases() if self._is_signed else Phases.chain(self.rates, [], self.weights)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        if self._is_signed:
            return super().draw(generator, count)
        weights, rates = (np.array(list(map(to_real, column))) for column in (self.weights, self.rates))
        chosen = np.searchsorted(np.cumsum(weights)[:-1], generator.random(count))
        return generator.standard_exponential(count) / rates[chosen]


class Coxian(_Rational):
    """Exponential phases in a row: after the k-th, the next follows with probability `continuation[k]`."""

    rates: tuple[Expr, ...]
    continuation: tuple[Expr, ...]

    def __init__(self, rates: Parameters, continuation: Parameters) -> None:
        empty = isinstance(continuation, list | tuple | np.ndarray) and not len(continuation)
        onward = () if empty else parameters(continuation, "the continuation probabilities", limits.PHASES)
        with self._defined(parameters(rates, "the rates", limits.PHASES), onward) as (self.rates, self.continuation):
            self._check_rates(self.rates)
            if len(onward) != len(self.rates) - 1:
                raise InvalidModel(
                    f"{len(self.rates)} rates need {len(self.rates) - 1} continuation probabilities, not {len(onward)}"
                )
            for probability in self.continuation:
                complaint = f"a continuation probability is {quoted(probability)}; it must be from 0 to 1"
                require_positive(probability, complaint, or_zero=True)
                require_positive(1 - probability, complaint, or_zero=True)

    def _laplace(self) -> Expr:
        if len(self.rates) > _LONGEST_SUM and all(value.is_Rational for value in (*self.rates, *self.continuation)):
            return self._as_one_fraction()
        entered, parts = ONE, []
        for rate, onward in zip(self.rates, (*self.continuation, 0), strict=True):
            entered *= rate / (rate + s)
            parts.append(entered * (1 - onward))
            entered *= onward
        return sp.Add(*parts)

    def _as_one_fraction(self) -> Expr:
        top = bottom = fmpq_poly([1])
        for rate, onward in zip(self.rates[::-1], (ONE, *self.continuation[::-1]), strict=True):
            r, p = fmpq(rate.p, rate.q), fmpq(onward.p, onward.q)
            top, bottom = r * ((1 - p) * bottom + p * top), fmpq_poly([r, 1]) * bottom
        return mul(polynomial(top), *(power(add(rate, s), -1) for rate in self.rates))

    def _moment(self, k: Expr) -> Expr:
        if k != 1 or len(self.rates) <= _LONGEST_SUM:
            return super()._moment(k)
        entered = accumulate(self.continuation, mul, initial=ONE)
        return tidy(add(*map(over, entered, self.rates)))

    def _phases(self) -> Phases:
        return Phases.chain(self.rates, self.continuation)


class Hypoexponential(Coxian):
    """The sum of independent exponential phases with the given rates."""

    def __init__(
        self,
        rates: Parameters | None = None,
        *,
        scales: Parameters | None = None,
        means: Parameters | None = None,
    ) -> None:
        with self._defined(checks.rates_from(rates, scales, means)) as (self.rates,):
            self._check_rates(self.rates)
        self.continuation = (ONE,) * (len(self.rates) - 1)


class PhaseType(_Rational):
    """The time to absorption of a Markov chain: P(X > x) = initial · exp(generator·x) · 1 (Neuts 1981).

    Where the polynomials of its transform would be too long, it keeps the matrix as its `chain`.
    """

    chain: Chain | None = None

    def __init__(self, initial: Parameters, generator: Any) -> None:
        if isinstance(generator, sp.MatrixBase | np.ndarray):
            require_few(max(generator.shape, default=0), "the rows of the generator", limits.PHASES)
            generator = generator.tolist()
        table = listed(generator, "the generator", limits.PHASES)
        items = [listed(row, "a row of the generator", limits.PHASES) for row in table]
        if any(len(row) != len(items) for row in items):
            raise InvalidModel(f"the generator must be square, but its rows have {[len(row) for row in items]} entries")
        start = initial.ravel() if isinstance(initial, np.ndarray) else initial
        weights = checks.weights_from(start, "the initial probabilities")
        checks.same_length(weights, items, "the initial probabilities and the rows of the generator")
        self.chain = _large_chain(weights, items)
        if self.chain is not None:
            with self._defined(weights, self.chain):
                return
        with self._defined(weights, tuple(_row(row, k) for k, row in enumerate(items))) as (weights, rows):
            self._check_rates([-row[k] if sign(row[k]) != 1 else _not_negative(row, k) for k, row in enumerate(rows)])
            self._form = Phases.of(checks.summing_to_one(weights, "the initial probabilities"), rows)
            _check_exits(
                np.array([[entry != 0 for entry in row] for row in rows]), list(map(_leads_out, rows, count()))
            )

    @cached_property
    def _form(self) -> Phases:
        assert self.chain is not None
        return Phases.of(self.recipe.arguments[0], [_rationals(row) for row in self.chain.generator.tolist()])

    @property
    def initial(self) -> sp.ImmutableMatrix:
        """The probabilities of the first phase, as a row."""
        return self._form.initial

    @property
    def generator(self) -> sp.ImmutableMatrix:
        """The rates from phase to phase."""
        return self._form.generator

    @property
    def is_analytic(self) -> bool:  # type: ignore[override]
        return self.chain is None

    @property
    def may_be_rational(self) -> bool:
        return self.chain is None

    def _laplace(self) -> Expr:
        if self.chain is None:
            return tidy(self._form.resolvents([self._form.exits])[0])
        return Resolvent(Held(self.chain), s, 0)

    def _density(self) -> Body:
        if self.chain is None:
            return super()._density()
        return Propagated(partial(of_density, self.chain), self.expectation, partial(put, self.laplace, {}))

    def _tail(self) -> Body:
        if self.chain is None:
            return super()._tail()
        return Propagated(partial(of_tail, self.chain), self.expectation, partial(put, (1 - self.laplace) / s, {}))

    def _moment(self, k: Expr) -> Expr:
        return Resolvent(Held(self.chain), 0, k) if self.chain is not None and k.is_Integer else super()._moment(k)

    def _decay(self) -> Expr | None:
        return super()._decay() if self.chain is None else _rationals([self.chain.decay])[0]

    def _on_edge(self, k: int) -> Expr:
        return super()._on_edge(k) if self.chain is None else sp.oo

    def _phases(self) -> Phases:
        return self._form

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return (self.chain or self._form).draw(generator, count)


def _rationals(numbers: Sequence[fmpq]) -> list[Expr]:
    return [sp.Rational(int(number.p), int(number.q)) for number in numbers]


def _row(items: list[Any], k: int) -> tuple[Expr, ...]:
    entries = list(parameters(items, "the entries of the generator"))
    total = add(*entries)
    if checks.has_floats(items) and total.is_Rational and entries[k].is_Rational:
        entries[k] -= total if abs(total) < checks.ROUNDING * abs(entries[k]) else 0
    return tuple(entries)


def _large_chain(weights: Sequence[Expr], items: list[list[Any]]) -> Chain | None:
    """Return the chain, checked, if it is rational and its characteristic polynomial would be too long."""
    n, entries = len(items), []
    if n <= _FEW_PHASES or not all(weight.is_Rational for weight in weights):
        return None
    for k, given in enumerate(items):
        if (row := exact_row(given, "one of the entries of the generator")) is None:
            return None
        if checks.has_floats(given) and abs(total := sum(row)) * checks.ROUNDING.q < abs(row[k]):
            row[k] -= total
        if not row[k] < 0 or sum(row) > 0 or min(row[:k] + row[k + 1 :]) < 0:  # one of these names the fault
            exact = _rationals(row)
            _leads_out(exact, k) if row[k] < 0 else _not_negative(exact, k)
        entries += row
    initial = checks.summing_to_one(weights, "the initial probabilities")
    chain = Chain([fmpq(weight.p, weight.q) for weight in initial], entries)
    if n <= _MANY_PHASES and _fit(entries, _POLYNOMIAL_BITS // n**2):
        return None
    _check_exits(chain.floats != 0, [rate != 0 for rate in chain.exits.entries()])
    return chain


def _fit(entries: Sequence[fmpq], bits: int) -> bool:
    """Return whether the entries have at most so many bits, over their common denominator."""
    common = 1
    for bottom in {int(entry.q) for entry in entries}:
        if (common := math.lcm(common, bottom)) >> bits:
            return False
    return max(map(abs, entries)) * common < 2**bits


def _not_negative(row: Sequence[Expr], k: int) -> Expr:
    raise InvalidModel(f"the generator has {quoted(row[k])} on its diagonal, in row {k + 1}; it must be negative")


def _leads_out(row: Sequence[Expr], k: int) -> bool:
    """Return whether the chain can be absorbed from phase k at once. Raises unless the row is a sub-generator's."""
    for j, entry in enumerate(row):
        if j != k and not (entry.is_Rational and entry.p >= 0):
            complaint = f"the generator has {quoted(entry)} off its diagonal, in row {k + 1}; it must not be negative"
            require_positive(entry, complaint, or_zero=True)
    total = tidy(add(*row))
    complaint = f"row {k + 1} of the generator sums to {quoted(total)}; a sub-generator's rows sum to 0 or less"
    require_positive(-total, complaint, or_zero=True)
    return total != 0


def _check_exits(moves: np.ndarray, leads_out: Sequence[bool]) -> None:
    if not (free := reached(moves.T, np.array(leads_out))).all():
        raise InvalidModel(f"from phase {free.argmin() + 1} the chain is never absorbed; every phase must lead out")
