"""Laws that are built from other laws."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.balls import to_real
from gsym.algebra.named import shorten
from gsym.algebra.nodes import Named
from gsym.algebra.rational import tidy
from gsym.algebra.reading import listed, parameter, require_few
from gsym.algebra.signs import sign
from gsym.algebra.symbols import ONE, ZERO, put, s
from gsym.errors import InvalidModel, quoted
from gsym.formula import calculus, moves
from gsym.formula.bodies import Inverse, Numeric
from gsym.formula.body import Body
from gsym.laws import checks
from gsym.laws.families.phases import Phases
from gsym.laws.families.rational import Parameters
from gsym.laws.law import Law, checked_law, shallow
from gsym.laws.written.support import Span
from gsym.numerics.quadrature import Floats

_CHAIN = 32
"""Up to this many laws are convolved one at a time, which is quicker. More are halved, to bound the recursion."""


class _OfLaws(Law):
    laws: tuple[Law, ...]

    @property
    def is_analytic(self) -> bool:  # type: ignore[override]
        return all(law.is_analytic for law in self.laws)

    @property
    def is_empirical(self) -> bool:  # type: ignore[override]
        return any(law.is_empirical for law in self.laws)

    @property
    def may_be_rational(self) -> bool:
        return self.is_analytic

    def _decay(self) -> Expr | None:
        rates = [law.decay for law in self.laws]
        return ZERO if ZERO in rates else None if None in rates else sp.Min(*rates)


class Mixture(_OfLaws):
    """The law that is `laws[k]` with probability `weights[k]`."""

    def __init__(self, weights: Parameters, laws: Sequence[Law]) -> None:
        parts = tuple(checked_law(law, "a part of the mixture") for law in listed(laws, "the laws", limits.PHASES))
        with self._defined(checks.weights_from(weights), parts) as (given, parts):
            checks.same_length(given, parts, "the weights and the laws")
            kept = [pair for pair in zip(checks.summing_to_one(given), parts, strict=True) if pair[0] != 0]
        self.weights, self.laws = (tuple(column) for column in zip(*kept, strict=True))

    def _average(self, part: Callable[[Law], Expr]) -> Expr:
        return sp.Add(*(weight * part(law) for weight, law in zip(self.weights, self.laws, strict=True)))

    def _blend(self, part: Callable[[Law], Body]) -> Body:
        bodies = [calculus.scale(part(law), w) for w, law in zip(self.weights, self.laws, strict=True)]
        while len(bodies) > 8:  # in groups, as each sum goes through all that is in it so far
            bodies = [calculus.add(*bodies[k : k + 8]) for k in range(0, len(bodies), 8)]
        return calculus.add(*bodies)

    def _laplace(self) -> Expr:
        return self._average(lambda law: law.laplace)

    def _density(self) -> Body:
        return self._blend(lambda law: law.density)

    def _tail(self) -> Body:
        return self._blend(lambda law: law.upper)

    def _cumulative(self) -> Body:
        return self._blend(lambda law: law.lower)

    def _stop_loss(self) -> Body:
        return self._blend(lambda law: law.stop_loss)

    def _masses(self) -> dict[Expr, Expr]:
        points = dict.fromkeys(point for law in self.laws for point in law.masses)
        return {point: self._average(lambda law, at=point: law.masses.get(at, ZERO)) for point in points}  # type: ignore[misc]

    def _moment(self, k: Expr) -> Expr:
        moments = {law: law.raw_moment(k) for law in self.laws}
        return sp.oo if sp.oo in moments.values() else tidy(self._average(moments.__getitem__))

    def _support(self) -> Span:
        lows, highs = zip(*(law.support for law in self.laws), strict=True)
        return sp.Min(*lows), sp.Max(*highs)

    def _on_edge(self, k: int) -> Expr:
        return self._average(lambda law: law.tilted_moment(k, self.decay))

    def _phases(self) -> Phases | None:
        forms = [law.phases for law in self.laws if law.phases is not None]
        if len(forms) < len(self.laws):
            return super()._phases()
        initial = [weight * entry for weight, form in zip(self.weights, forms, strict=True) for entry in form.initial]
        return Phases.of(initial, sp.diag(*(form.generator for form in forms)))

    def draw(self, generator: "np.random.Generator", count: int) -> Floats:
        choices = generator.choice(len(self.laws), count, p=[to_real(weight) for weight in self.weights])
        result = np.empty(count)
        for k, law in enumerate(self.laws):
            chosen = choices == k
            result[chosen] = law.draw(generator, int(chosen.sum()))
        return result


class Convolution(_OfLaws):
    """The law of a sum of independent variables."""

    def __init__(self, *laws: Law) -> None:
        if not laws:
            raise InvalidModel("a convolution needs at least one law")
        require_few(len(laws), "the parts of the convolution", limits.PHASES)
        with self._defined(*(checked_law(law, "a part of the convolution") for law in laws)) as self.laws:
            self._first = self.laws[0]
        samples = (len(law.atom_arrays[0]) or 1 for law in self.laws if law.is_empirical)
        require_few(math.prod(samples), "the pairs of atoms in the convolution", limits.ATOM_PAIRS)
        if len(laws) > 1:
            cut = 1 if len(laws) <= _CHAIN else len(laws) // 2
            halves = self.laws[:cut], self.laws[cut:]
            self._first, self._rest = (part[0] if len(part) == 1 else Convolution(*part) for part in halves)

    def _laplace(self) -> Expr:
        return sp.Mul(*(law.laplace for law in self.laws))

    def _with_digits(self, body: Body, laplace: Expr, abscissa: Expr | None) -> Body:
        """Return a numeric body that has Talbot inversion behind it, where that is sound."""
        if body.is_closed or not self.is_analytic or abscissa is None:
            return body
        precise = Inverse(laplace, abscissa, None, self.size)
        return Numeric(body.values_function, self.size, body.breaks, rtol=body.rtol, precise=precise, is_cheap=True)

    def _density(self) -> Body:
        if not self.laplace.has(Named) and self.ratio is not None:
            return self._partial_fractions()
        if len(self.laws) == 1:
            return self._first.density
        first, rest = self._first, self._rest
        moved = (calculus.scale(moves.shift(first.density, -at), mass) for at, mass in rest.masses.items())
        body = calculus.add(first.measure.smooth(rest.density), *moved)
        return self._with_digits(body, self.laplace - self.masses.get(ZERO, ZERO), self.decay and -self.decay)

    def _tail(self) -> Body:
        if len(self.laws) == 1:
            return self._first.upper
        body = calculus.add(self._first.upper, self._first.measure.smooth(self._rest.upper))
        return self._with_digits(body, (1 - self.laplace) / s, self.decay and -self.decay)

    def _cumulative(self) -> Body:
        if len(self.laws) == 1:
            return self._first.lower
        return self._with_digits(self._first.measure.smooth(self._rest.lower), self.laplace / s, ZERO)

    def _masses(self) -> dict[Expr, Expr]:
        masses = {ZERO: ONE}
        for law in self.laws:
            require_few(len(masses) * len(law.masses), "the pairs of atoms in the convolution", limits.ATOM_PAIRS)
            sums: dict[Expr, Expr] = {}
            for a, p in masses.items():
                for b, q in law.masses.items():
                    sums[a + b] = sums.get(a + b, ZERO) + p * q
                if len(sums) > limits.ATOMS:
                    raise InvalidModel(f"the atoms of the convolution go on past the limit of {limits.ATOMS:,}")
            masses = sums
        return masses

    def _support(self) -> Span:
        lows, highs = zip(*(law.support for law in self.laws), strict=True)
        return sp.Add(*lows), sp.oo if sp.oo in highs else sp.Add(*highs)

    def _binomial(self, k: int, rate: Expr) -> Expr:
        if len(self.laws) == 1:
            return self._first.tilted_moment(k, rate)
        parts = [(self._first.tilted_moment(j, rate), self._rest.tilted_moment(k - j, rate)) for j in range(k + 1)]
        if any(sp.oo in pair for pair in parts):
            return sp.oo
        return tidy(sp.Add(*(sp.binomial(k, j) * a * b for j, (a, b) in enumerate(parts))))

    def _moment(self, k: Expr) -> Expr:
        return self._binomial(int(k), ZERO) if k.is_Integer else super()._moment(k)

    def _on_edge(self, k: int) -> Expr:
        return self._binomial(k, self.decay)

    def _phases(self) -> Phases | None:
        forms = [law.phases for law in self.laws if law.phases is not None]
        return reduce(Phases.then, forms) if len(forms) == len(self.laws) else super()._phases()

    def draw(self, generator: "np.random.Generator", count: int) -> Floats:
        return np.sum([law.draw(generator, count) for law in self.laws], axis=0)


class Equilibrium(_OfLaws):
    """The law with density P(X > x)/E X, also called the integrated tail."""

    def __init__(self, law: Any) -> None:
        with self._defined(shallow(law, "the law")) as self.laws:
            if law.expectation == 0:
                raise InvalidModel(f"{quoted(law)} is always 0, so it has no equilibrium law")
            if law.expectation.is_infinite:
                raise InvalidModel(f"{quoted(law)} has an infinite mean, so it has no equilibrium law")
        self.law, self.variable = law, law.variable

    def _laplace(self) -> Expr:
        transform = (self.law.raw_moment(0) - self.law.laplace) / (s * self.law.expectation)
        return transform if self.law.ratio is None else sp.Mul(*_without_zero(self.law), 1 / self.law.expectation)

    def _density(self) -> Body:
        return calculus.scale(self.law.upper, 1 / self.law.expectation)

    def _masses(self) -> dict[Expr, Expr]:
        return {}

    def _support(self) -> Span:
        return ZERO, self.law.support[1]

    def _tail(self) -> Body:
        return calculus.scale(self.law.stop_loss, 1 / self.law.expectation)

    def _moment(self, k: Expr) -> Expr:
        return tidy(self.law.raw_moment(k + 1) / ((k + 1) * self.law.expectation))

    def _on_edge(self, k: int) -> Expr:
        if k or self.decay is None:
            return super()._on_edge(k)
        return (self.law.tilted_moment(0, self.decay) - self.law.raw_moment(0)) / (self.decay * self.law.expectation)

    def _phases(self) -> Phases | None:
        form = self.law.phases if isinstance(self.law, Law) else None
        if form is None:
            return None
        stay = (-form.generator.T).LUsolve(form.initial.T, iszerofunc=lambda entry: tidy(entry) == 0)
        return Phases.of([tidy(time / self.law.expectation) for time in stay], form.generator)


def _without_zero(law: Law) -> tuple[Expr, Expr]:
    """Return (Q − P)/s, which is a polynomial, and 1/Q."""
    assert law.ratio is not None
    P, Q = law.ratio
    terms = sp.Add.make_args(sp.expand(Q - P))
    return tidy(sp.Add(*(term / s for term in terms if term.has(s)))), 1 / Q


class Esscher(_OfLaws):
    """The law exp(rx) dF(x) / E exp(rX)."""

    def __init__(self, law: Law, r: Any) -> None:
        with self._defined(checked_law(law, "the law"), parameter(r, "r")) as (self.law, self.r):
            self._norm = self.law.tilted_moment(0, self.r)
            if self._norm.is_infinite:
                raise InvalidModel(f"E exp(rX) is infinite at r = {quoted(r)} for {quoted(law)}; r must be smaller")
        self.laws, self.variable = (self.law,), law.variable

    def _laplace(self) -> Expr:
        return put(self.law.laplace, {s: s - self.r}) / self._norm

    def _density(self) -> Body:
        return calculus.scale(calculus.tilt(self.law.density, self.r), 1 / self._norm)

    def _masses(self) -> dict[Expr, Expr]:
        return {at: mass * sp.exp(self.r * at) / self._norm for at, mass in self.law.masses.items()}

    def _moment(self, k: Expr) -> Expr:
        return shorten(self.law.tilted_moment(int(k), self.r) / self._norm) if k.is_Integer else super()._moment(k)

    def _support(self) -> Span:
        return self.law.support

    def _decay(self) -> Expr | None:
        return None if self.law.decay is None else self.law.decay - self.r

    def _on_edge(self, k: int) -> Expr:
        return self.law.tilted_moment(k, self.law.decay) / self._norm

    def _phases(self) -> Phases | None:
        form = self.law.phases
        if form is None:
            return super()._phases()
        # Each phase is weighted by the transform of what remains from it.
        tilted = form.generator + self.r * sp.eye(form.generator.rows)
        weights = [tidy(w) for w in (-tilted).LUsolve(form.exits, iszerofunc=lambda entry: tidy(entry) == 0)]
        if any(sign(weight) in (0, -1) or weight.has(sp.zoo, sp.nan) for weight in weights):
            return super()._phases()
        generator = sp.diag(*(1 / w for w in weights)) * tilted * sp.diag(*weights)
        initial = [tidy(a * w / self._norm) for a, w in zip(form.initial, weights, strict=True)]
        return Phases.of(initial, generator.applyfunc(tidy))
