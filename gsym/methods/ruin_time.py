"""The law of the time of ruin, given ruin."""

from functools import cached_property

import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.exponentials import gathered
from gsym.algebra.symbols import put, s, t
from gsym.errors import InvalidModel, Unsupported
from gsym.formula import calculus
from gsym.formula.body import Body
from gsym.laws.generic import GenericLaw, Parts
from gsym.laws.law import Law
from gsym.methods import horizon
from gsym.methods.at_ruin import Solve, share, starting_level
from gsym.methods.problem import Dynamics, Problem


class RuinTime:
    """The time of ruin from the surplus `start`, weighted by exp(−δT)."""

    def __init__(self, dynamics: Dynamics, discount: Expr, start: Expr, solve: Solve, method: str | None) -> None:
        start = starting_level(dynamics, start)
        self.dynamics, self.discount, self.start, self.solve, self.method = dynamics, discount, start, solve, method

    def law(self) -> Law:
        """Return the law. Its moments are as exact as the Gerber–Shiu function is."""
        if self.start is sp.oo:
            raise InvalidModel("the time of ruin grows without bound with u, so it has no limit law")
        if self.dynamics.is_perturbed and self.start == 0:
            raise InvalidModel("a perturbed surplus that starts at 0 is ruined at once, so the time of ruin is 0")
        if self.discount == 0 and self.dynamics.interest == 0:
            _ = self.dynamics.drift  # so that net profit is a condition of the law, and not of its moments
        parts = Parts(
            self._density,
            tail=self._tail,
            cumulative=self._cumulative,
            laplace=self._laplace,
            moment=self._moment,
        )
        return GenericLaw(parts, t, f"the time of ruin, given ruin from u = {self.start}")

    def _solved(self, discount: Expr, order: int = 0) -> Body:
        return self.solve(Problem(self.dynamics, discount=discount, order=order), self.method)

    @cached_property
    def chance(self) -> Body:
        return self._solved(self.discount)

    def _share(self, body: Body) -> Expr:
        value, whole = calculus.value_at(body, self.start), calculus.value_at(self.chance, self.start)
        return share(value, whole, self.dynamics, self.start)

    def _moment(self, k: Expr) -> Expr | None:
        if not k.is_Integer:
            return None
        if k > limits.TIME_MOMENTS:
            raise InvalidModel(
                f"the order of the moment is {k}; for the time of ruin the limit is {limits.TIME_MOMENTS}"
            )
        return gathered(self._share(self._solved(self.discount, int(k))))

    def _laplace(self) -> Expr:
        extra = sp.Symbol("delta'", positive=True)
        body = self._solved(self.discount + extra)
        if not body.is_closed and not (self.start == 0 and body.method == "talbot"):
            raise Unsupported("the transform has no closed form here; gerber_shiu(discount=s) gives its values")
        return put(self._share(body), {extra: s})

    def _part(self, kind: str) -> Body:
        body = horizon.over_time(self.dynamics, self.discount, self.start, kind, self.chance)
        return calculus.divided(body, self.chance, self.start)

    def _density(self) -> Body:
        return self._part("density")

    def _cumulative(self) -> Body:
        return self._part("before")

    def _tail(self) -> Body:
        return self._part("after")
