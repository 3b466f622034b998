"""Green's measure for rational claims, and its integrals ∫ζ(x) G(dx), which are expected penalties."""

from collections.abc import Callable

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.terms import Term
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.formula.measures import Measure
from gsym.laws.jumps import Jumps
from gsym.methods.green.green import Green, GreenMeasure
from gsym.methods.green.ladder import ByLadder
from gsym.methods.lundberg import Lundberg
from gsym.methods.transform.barrier import BarrierSolver
from gsym.methods.transform.closed_form import Solver
from gsym.surplus.problems import GivenZetas


class Free(ByLadder):
    """The renewal measure is a sum over the left roots."""

    is_closed = True

    def __init__(self, problem: GreenMeasure) -> None:
        Solver(Lundberg(problem.driver, problem.discount))  # it refuses other claims
        super().__init__(problem)

    def _renewal_measure(self) -> Measure:
        return Solver(self.ladder.lundberg).renewal_measure()


class UnderCeiling(Green):
    """The homogeneous solutions take the slopes away at the ceiling."""

    is_closed = True

    def __init__(self, problem: GreenMeasure) -> None:
        self._solver = BarrierSolver(problem.surplus, problem.discount)
        super().__init__(problem)

    def _measure(self) -> Measure:
        return self._solver.green(self.start)


def integrals(problem: GivenZetas) -> list[Body]:
    """Return the expected penalties of a free surplus."""
    solver = Solver(Lundberg(problem.driver, problem.discount))
    return [solver.forced(zeta, solver.first) for zeta in problem.zetas]


def integrals_under_ceiling(problem: GivenZetas) -> list[Body]:
    """Return the expected penalties of a reflected surplus."""
    solver = BarrierSolver(problem.surplus, problem.discount)
    return [solver.forced(zeta, solver.first) for zeta in problem.zetas]


def deficit_density(claims: Jumps, integrate: Callable[[tuple[ExpPoly, ...]], list[Expr]]) -> Closed:
    """Return y ↦ ∫ p(x + y) G(dx). Here p(x + y) is a sum of products, and `integrate` takes their factors in x."""
    density = claims.measure.density
    assert isinstance(density, Closed)
    factors: dict[tuple[int, Expr], list[Term]] = {}
    for c, k, rate in density.poly.pieces[0]:
        for j in range(k + 1):
            factors.setdefault((j, rate), []).append(Term(c * sp.binomial(k, j), k - j, rate))
    weights = integrate(tuple(map(ExpPoly.of, factors.values())))
    return Closed(ExpPoly.of(Term(weight, j, rate) for weight, (j, rate) in zip(weights, factors, strict=True)))
