"""What can be asked of a model. Each query checks its input and poses a problem."""

from typing import Any

import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.balls import to_real
from gsym.algebra.named import real_value
from gsym.algebra.reading import Parameter, whole
from gsym.algebra.symbols import ZERO
from gsym.errors import InvalidModel, Unsupported
from gsym.formula.formula import Formula
from gsym.formula.recipe import Value, answer, derive
from gsym.laws.law import Law
from gsym.methods import simulation
from gsym.methods.best_barrier import best_barrier
from gsym.methods.bounds import adjustment_coefficient
from gsym.methods.penalty import read_discount, read_penalty
from gsym.methods.problem import Dynamics, NotCovered
from gsym.methods.solve import checked_method, solve
from gsym.models import answers, approximations, bounds, equations, solvency
from gsym.models.joint import JointDensity, joint_density
from gsym.models.reading import PENALTY_VARIABLES, nonnegative, read_horizon, read_start
from gsym.models.reinsurance import figure


class Queries(Value):
    """The queries of a model.

    `method` forces a route, so that two can be set against each other: "closed_form", "talbot",
    "integral_equation" or "series". A forced route is still right, or raises.
    """

    dynamics: Dynamics
    gross: Dynamics
    """The claims, waits and premium before any reinsurance."""

    def gerber_shiu(self, penalty: Any = 1, discount: Parameter = 0, *, method: str | None = None) -> Formula:
        """Return m(u) = E[exp(−δT)·w(x, y); T < ∞ | U(0) = u] (Gerber and Shiu 1998).

        T is the time of ruin, x the surplus just before it and y the deficit at it. The penalty w is an
        expression in `gs.x` and `gs.y`, text such as "y*(y>1)", or a Python function of two floats.
        """
        arguments = read_penalty(penalty), read_discount(discount), 0, checked_method(method)
        return derive(answers.gerber_shiu, self, *arguments, bound=PENALTY_VARIABLES)

    def ruin_probability(self, horizon: Parameter | None = None, *, method: str | None = None) -> Formula:
        """Return ψ(u) = P(T < ∞), or P(T ≤ horizon): the probability that the surplus falls below zero."""
        return derive(answers.ruin_probability, self, read_horizon(horizon), checked_method(method))

    def survival_probability(self, horizon: Parameter | None = None, *, method: str | None = None) -> Formula:
        """Return φ(u) = 1 − ψ(u)."""
        return derive(answers.survival_probability, self, read_horizon(horizon), checked_method(method))

    def ruin_time_moment(self, k: int, *, method: str | None = None) -> Formula:
        """Return E[T^k; T < ∞], which is (−∂/∂δ)^k m(u) at δ = 0 (Lin and Willmot 2000). It may be `oo`."""
        order = whole(k, "the order of the moment", 0, limits.TIME_MOMENTS)
        return derive(answers.gerber_shiu, self, sp.S.One, ZERO, order, checked_method(method))

    def ruin_on_claim(self, n: int, penalty: Any = 1, discount: Parameter = 0, *, method: str | None = None) -> Formula:
        """Return the part of m(u) that comes from ruin at exactly the n-th claim (Wu, Lu and Fang 2007, Lemma 2.4)."""
        arguments = (
            whole(n, "the number of the claim", 1, limits.EXPONENT),
            read_penalty(penalty),
            read_discount(discount),
        )
        return derive(answers.ruin_on_claim, self, *arguments, checked_method(method), bound=PENALTY_VARIABLES)

    def dividends(self, discount: Parameter, moment: int = 1, *, method: str | None = None) -> Formula:
        """Return E[D^moment], where D is the present value of the dividends until ruin.

        For a Lévy surplus the mean is W(u)/W′(b): (D.15) in the discussion of Garrido and Morales (2006).
        """
        if not self.dynamics.has_barrier:
            raise InvalidModel("this model has no barrier, so it pays no dividends; add one by with_barrier(b)")
        order = whole(moment, "the order of the moment", 1, limits.TIME_MOMENTS)
        return derive(answers.dividends, self, read_discount(discount), order, checked_method(method))

    def scale_function(self, discount: Parameter = 0, *, method: str | None = None) -> Formula:
        """Return W(u), whose transform is 1/(κ(s) − δ) for the Laplace exponent κ of a Lévy surplus."""
        return derive(answers.scale_function, self, read_discount(discount), checked_method(method))

    def homogeneous_solution(self, discount: Parameter = 0, *, method: str | None = None) -> Formula:
        """Return v = c·W, which solves the equation of m without a penalty: (4.1) of Lin, Willmot and Drekic (2003)."""
        return derive(answers.homogeneous_solution, self, read_discount(discount), checked_method(method))

    def homogeneous_bounds(self, discount: Parameter = 0) -> tuple[Formula, Formula]:
        """Return a lower and an upper bound on v: (4.10) of Lin, Willmot and Drekic (2003)."""
        low, high = (derive(answers.homogeneous_bound, self, read_discount(discount), side) for side in ("low", "up"))
        return low, high

    def optimal_barrier(self, discount: Parameter, u: Parameter = 0) -> Expr:
        """Return the barrier, possibly 0, at which `dividends(discount)` is greatest from the surplus `u`.

        It is the global maximum. For a Lévy surplus and u = 0 it minimises W′ (Gerber 1969).
        """
        return answer(_optimal_barrier, self, read_discount(discount), read_start(u))

    def _at_ruin(self, which: str, u: Any, discount: Parameter, method: str | None) -> Law:
        return derive(answers.law_at_ruin, self, which, read_start(u), read_discount(discount), checked_method(method))

    def deficit(self, u: Any, discount: Parameter = 0, *, method: str | None = None) -> Law:
        """Return the law, in y, of the deficit given ruin. `u` may be a symbol, or `oo` for the limit law.

        A discount weights each ruin by exp(−δT) first. Source: Willmot, Dickson, Drekic and Stanford (2002).
        """
        return self._at_ruin("deficit", u, discount, method)

    def surplus_before_ruin(self, u: Any, discount: Parameter = 0, *, method: str | None = None) -> Law:
        """Return the law, in x, of the surplus just before ruin, given ruin (Dufresne and Gerber 1988)."""
        return self._at_ruin("surplus", u, discount, method)

    def claim_causing_ruin(self, u: Any, discount: Parameter = 0, *, method: str | None = None) -> Law:
        """Return the law, in x, of the surplus before ruin plus the deficit, given ruin."""
        return self._at_ruin("claim", u, discount, method)

    def ruin_time(self, u: Any, discount: Parameter = 0, *, method: str | None = None) -> Law:
        """Return the law, in t, of the time of ruin, given ruin."""
        return derive(answers.ruin_time, self, read_start(u), read_discount(discount), checked_method(method))

    def joint_density(self, u: Any, discount: Parameter = 0, *, method: str | None = None) -> JointDensity:
        """Return the defective density f(x, y), for which m(u) = ∬ w(x, y) f(x, y) dx dy (Gerber and Shiu 1998)."""
        return derive(joint_density, self, read_start(u), read_discount(discount), checked_method(method))

    def ladder_height(self, *, method: str | None = None) -> Law:
        """Return the law of the first drop below the initial surplus, given that there is one.

        In a perturbed model it is the drop by a claim: M in Theorem 3.2 of Garrido and Morales (2006).
        """
        return derive(answers.ladder_height, self, checked_method(method))

    def oscillation_height(self) -> Law:
        """Return the law of the drop by a perturbation between ladder heights, with the transform cs/(cs + noise).

        It is G in Theorem 3.2 of Garrido and Morales (2006), and exponential for a Brownian term.
        """
        return derive(answers.oscillation_height, self)

    def maximal_loss(self, *, method: str | None = None) -> Law:
        """Return the law of the maximal aggregate loss L, with its atom at 0: P(L > u) = ψ(u)."""
        return derive(answers.maximal_loss, self, checked_method(method))

    def lundberg(self, discount: Parameter = 0) -> equations.LundbergEquation:
        """Return Lundberg's equation k̂(δ − cs)·p̂(s) = 1, with its `right` and `left` roots."""
        return derive(equations.lundberg_equation, self, read_discount(discount))

    def equation(self, kind: str, penalty: Any = 1, discount: Parameter = 0) -> equations.Equation:
        """Return the "renewal", "integro-differential", "first-claim" or "volterra" equation of m.

        With interest, the Volterra equation takes the place of the renewal equation.
        """
        arguments = kind, read_penalty(penalty), read_discount(discount)
        return derive(equations.equation, self, *arguments, bound=PENALTY_VARIABLES)

    def adjustment_coefficient(self) -> Expr:
        """Return the least R > 0 with k̂(cR)·p̂(−R) = 1 (Lundberg 1903), as a SymPy value."""
        return answer(_adjustment_coefficient, self)

    def capital_for(
        self, probability: Parameter, horizon: Parameter | None = None, *, method: str | None = None
    ) -> Any:
        """Return the least u with ψ(u) ≤ `probability`: a float, or a SymPy expression if there are symbols."""
        arguments = solvency.read_level(probability), read_horizon(horizon), checked_method(method)
        return answer(solvency.capital, self, *arguments)

    def loading_for(
        self, probability: Parameter, u: Parameter, horizon: Parameter | None = None, *, method: str | None = None
    ) -> Any:
        """Return the least loading with ψ(u) ≤ `probability`: a float, or a SymPy expression if there are symbols.

        It is the `loading` to build the model with, so before any reinsurance, and the model's own premium plays no
        part. Within a horizon or with interest it may be negative. If no premium need be kept at all, it is −1, or
        the loading that just pays for the treaty.
        """
        arguments = solvency.read_level(probability), read_start(u), read_horizon(horizon), checked_method(method)
        return answer(solvency.loading, self, *arguments)

    def bound(self, name: str) -> Formula:
        """Return a bound on ψ: "lundberg", "lower", "upper", "wu_lu_fang_lower" or "wu_lu_fang_upper"."""
        return derive(bounds.bound, self, name)

    def approximation(self, name: str) -> Formula:
        """Return an approximation to ψ.

        The names are "cramer_lundberg", "de_vylder", "beekman_bowers", "tijms", "diffusion" and "subexponential".
        """
        return derive(approximations.approximation, self, name)

    def simulate(
        self, u: Parameter, paths: int = 100_000, seed: int = 0, horizon: Parameter | None = None
    ) -> simulation.Simulation:
        """Return simulated paths from the surplus `u`. The result says where it truncates them."""
        start, end = read_start(u), read_horizon(horizon)
        if symbols := {*self.parameters, *start.free_symbols, *end.free_symbols}:
            raise InvalidModel(f"a simulation needs numbers for {', '.join(sorted(map(str, symbols)))}: use subs")
        if start is sp.oo:
            raise InvalidModel("u is infinite; a simulation needs a finite surplus")
        count, seed = whole(paths, "paths", 2, limits.PATHS), whole(seed, "the seed", 0, 2**128)
        return simulation.simulate(self.dynamics, to_real(start), count, seed, to_real(end))


def _optimal_barrier(model: Queries, discount: Expr, start: Expr) -> Expr:
    if start is sp.oo:
        raise InvalidModel("u is infinite; the best barrier needs a finite surplus")
    return best_barrier(model.dynamics, read_discount(discount), nonnegative(start, read_start), solve)


def _adjustment_coefficient(model: Queries) -> Expr:
    dynamics = model.dynamics
    if dynamics.has_barrier or dynamics.interest != 0:
        raise InvalidModel(
            "under a barrier or with interest, ψ does not fall like exp(−Ru) for a root of Lundberg's "
            "equation, so there is no adjustment coefficient; ask the model without them"
        )
    if dynamics.drift <= 0:
        raise InvalidModel(
            f"the loading is {figure(dynamics.loading)}, so ruin is certain and there is no adjustment "
            "coefficient; it needs a positive loading"
        )
    try:
        return real_value(adjustment_coefficient(dynamics))
    except NotCovered as reason:
        raise Unsupported(f"{reason}; ruin_probability() and capital_for() need none") from None
