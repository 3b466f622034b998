"""The gamma family: exponential, Erlang and gamma laws."""

from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.balls import to_real
from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.terms import Term
from gsym.algebra.plain import add, over, power
from gsym.algebra.powers import raised
from gsym.algebra.rational import tidy
from gsym.algebra.reading import Parameter, parameter, whole
from gsym.algebra.signs import sign
from gsym.algebra.symbols import ONE, ZERO, s, z
from gsym.errors import InvalidModel, quoted
from gsym.formula.bodies import Expression
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.laws.checks import rate_from
from gsym.laws.families.phases import Phases
from gsym.laws.law import Law, positive
from gsym.laws.written.densities import narrow_peak
from gsym.laws.written.support import AXIS, Span
from gsym.numerics.quadrature import Floats


class Gamma(Law):
    """The gamma law, with transform (rate/(rate + s))^shape. `scale` is 1/rate, and `mean` is shape/rate."""

    is_analytic = True
    shape: Expr
    rate: Expr

    def __init__(
        self,
        shape: Parameter,
        rate: Parameter | None = None,
        *,
        scale: Parameter | None = None,
        mean: Parameter | None = None,
    ) -> None:
        shape = parameter(shape, "the shape")
        with self._defined(shape, rate_from(rate, scale, mean, shape)) as (self.shape, self.rate):
            positive(self.shape, "the shape")
            positive(self.rate, "the rate")
        if self.shape.is_number and sign(self.shape - limits.GAMMA_SHAPE) == 1:
            raise InvalidModel(f"the shape is {quoted(self.shape)}, past the limit of {limits.GAMMA_SHAPE:,}")

    @property
    def may_be_rational(self) -> bool:
        return bool(self.shape.is_Integer and self.shape <= limits.PHASES)

    @property
    def _norm(self) -> Expr:
        return sp.gamma(self.shape, evaluate=sign(3 - self.shape) == 1)

    @property
    def _peak(self) -> tuple[Expr, ...]:
        return narrow_peak(self.shape / self.rate, sp.Pow(self.shape, -sp.S.Half, evaluate=False))

    def _laplace(self) -> Expr:
        if self.may_be_rational and (self.shape < 5 or not self.rate.is_number):  # or rate^shape is long
            return power(over(self.rate, add(self.rate, s)), self.shape.p)
        return sp.Pow(1 + s / self.rate, -self.shape)

    def _density(self) -> Body:
        shape, rate = self.shape, self.rate
        if self.may_be_rational:
            return Closed(ExpPoly.of([Term(rate**shape / sp.factorial(shape - 1), int(shape) - 1, -rate)]))
        formula = raised(rate, shape) * z ** (shape - 1) * sp.exp(-rate * z) / self._norm
        initial = sp.Piecewise((sp.oo, shape < 1), (0, shape > 1), (rate, True))
        return Expression(formula, shape / rate, self._peak, initial=initial, laplace=self.laplace)

    def _incomplete(self, function: type, initial: Expr, laplace: Expr) -> Body:
        formula = function(self.shape, self.rate * z, evaluate=False) / self._norm
        return Expression(formula, self.shape / self.rate, self._peak, initial=initial, laplace=laplace)

    def _tail(self) -> Body:
        return self._incomplete(sp.uppergamma, ONE, (1 - self.laplace) / s)

    def _cumulative(self) -> Body:
        return self._incomplete(sp.lowergamma, ZERO, self.laplace / s)

    def _moment(self, k: Expr) -> Expr:
        if k.is_Integer:
            return tidy(sp.Mul(*(self.shape + j for j in range(k))) / self.rate**k)
        return sp.gamma(self.shape + k) / sp.gamma(self.shape) / self.rate**k

    def _support(self) -> Span:
        return AXIS

    def _decay(self) -> Expr:
        return self.rate

    def _on_edge(self, k: int) -> Expr:
        return sp.oo

    def _phases(self) -> Phases | None:
        n = int(self.shape) if self.may_be_rational else 0
        return Phases.chain([self.rate] * n, [ONE] * (n - 1)) if n else None

    def esscher(self, r: Any) -> Law:
        """Return the law exp(rx) dF(x) / E exp(rX): the same family, with rate − r."""
        general = super().esscher(r)
        return self.recipe.function(*self.recipe.arguments[:-1], self.rate - general.recipe.given[1])

    def draw(self, generator: "np.random.Generator", count: int) -> Floats:
        return generator.gamma(to_real(self.shape), 1 / to_real(self.rate), count)


class Erlang(Gamma):
    """The sum of `shape` exponential phases, each with the given rate."""

    def __init__(
        self,
        shape: Parameter,
        rate: Parameter | None = None,
        *,
        scale: Parameter | None = None,
        mean: Parameter | None = None,
    ) -> None:
        if parameter(shape, "the shape").is_number:
            whole(shape, "the shape of an Erlang law", 1, limits.PHASES)
        super().__init__(shape, rate, scale=scale, mean=mean)


class Exponential(Gamma):
    """The exponential law, with density rate·exp(−rate·x). `scale` and `mean` are 1/rate."""

    def __init__(
        self, rate: Parameter | None = None, *, scale: Parameter | None = None, mean: Parameter | None = None
    ) -> None:
        self.shape = ONE
        with self._defined(rate_from(rate, scale, mean)) as (self.rate,):
            positive(self.rate, "the rate")

    def equilibrium(self) -> Law:
        """Return the law with density P(X > x)/E X, which is this one."""
        return self
