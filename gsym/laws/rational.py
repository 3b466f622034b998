"""Laws made of several exponential phases."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.balls import to_real
from gsym.algebra.exppoly import ExpPoly, Term
from gsym.algebra.plain import add, mul, over
from gsym.algebra.rational import tidy
from gsym.algebra.reading import Parameter, listed, parameters
from gsym.algebra.signs import require_positive, sign
from gsym.algebra.symbols import ONE, s
from gsym.errors import InvalidModel, quoted
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.laws import checks
from gsym.laws.law import Law, positive
from gsym.laws.phases import Phases
from gsym.numerics.quadrature import Floats

Parameters: TypeAlias = Sequence[Parameter] | np.ndarray


class _Rational(Law):
    is_analytic = True

    def _density(self) -> Body:
        return self._partial_fractions()

    def _check_rates(self, rates: Sequence[Expr]) -> None:
        if len(rates) > limits.PHASES:
            raise InvalidModel(f"{len(rates):,} phases are past the limit of {limits.PHASES:,}")
        for rate in rates:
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
        onward = () if empty else parameters(continuation, "the continuation probabilities")
        with self._defined(parameters(rates, "the rates"), onward) as (self.rates, self.continuation):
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
        reached, parts = ONE, []
        for rate, onward in zip(self.rates, (*self.continuation, 0), strict=True):
            reached *= rate / (rate + s)
            parts.append(reached * (1 - onward))
            reached *= onward
        return sp.Add(*parts)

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
    """The time to absorption of a Markov chain: P(X > x) = initial · exp(generator·x) · 1 (Neuts 1981)."""

    def __init__(self, initial: Parameters, generator: Any) -> None:
        table = generator.tolist() if isinstance(generator, sp.MatrixBase | np.ndarray) else generator
        rows = tuple(_row(row, k) for k, row in enumerate(listed(table, "the generator")))
        if any(len(row) != len(rows) for row in rows):
            raise InvalidModel(f"the generator must be square, but its rows have {[len(row) for row in rows]} entries")
        start = initial.ravel() if isinstance(initial, np.ndarray) else initial
        with self._defined(checks.weights_from(start, "the initial probabilities"), rows) as (given, rows):
            checks.same_length(given, rows, "the initial probabilities and the rows of the generator")
            self._check_rates([-row[k] if sign(row[k]) != 1 else _not_negative(row, k) for k, row in enumerate(rows)])
            self._form = Phases.of(checks.summing_to_one(given, "the initial probabilities"), rows)
            _check_generator(rows)
        self.initial, self.generator = self._form

    def _laplace(self) -> Expr:
        return tidy(self._form.resolvents([self._form.exits])[0])

    def _phases(self) -> Phases:
        return self._form


def _row(row: Any, k: int) -> tuple[Expr, ...]:
    items = listed(row, "a row of the generator")
    entries = list(parameters(items, "the entries of the generator"))
    total = sp.Add(*entries)
    if checks.has_floats(items) and total.is_Rational and k < len(entries) and entries[k].is_Rational:
        entries[k] -= total if abs(total) < checks.ROUNDING * abs(entries[k]) else 0
    return tuple(entries)


def _not_negative(row: Sequence[Expr], k: int) -> Expr:
    raise InvalidModel(f"the generator has {quoted(row[k])} on its diagonal, in row {k + 1}; it must be negative")


def _check_generator(rows: Sequence[Sequence[Expr]]) -> None:
    for k, row in enumerate(rows):
        for j, entry in enumerate(row):
            if j != k and not (entry.is_Rational and entry.p >= 0):
                complaint = (
                    f"the generator has {quoted(entry)} off its diagonal, in row {k + 1}; it must not be negative"
                )
                require_positive(entry, complaint, or_zero=True)
        total = tidy(sp.Add(*row))
        complaint = f"row {k + 1} of the generator sums to {quoted(total)}; a sub-generator's rows sum to 0 or less"
        require_positive(-total, complaint, or_zero=True)
    ending = [k for k, row in enumerate(rows) if tidy(sp.Add(*row)) != 0]
    trapped = set(range(len(rows))) - set(ending)
    for j in ending:
        leading = [k for k in trapped if rows[k][j] != 0]
        ending += leading
        trapped -= set(leading)
    if trapped:
        raise InvalidModel(f"from phase {min(trapped) + 1} the chain is never absorbed; every phase must lead out")
