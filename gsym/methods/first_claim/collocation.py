"""The solution by conditioning on the first claim: for a ceiling or a linear drift, with any claims and waits.

m(u) = ∫ exp(−δt) γ(φₜ(u)) dK(t), with γ = m∗p + ζ, where the flow φ compounds and is capped: (2.1) of Lin, Willmot
and Drekic (2003), and (2.15) of Wu, Lu and Fang (2007).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.symbols import ZERO
from gsym.errors import PrecisionError
from gsym.formula.barred import Capped
from gsym.formula.bodies import Numeric
from gsym.formula.body import Body
from gsym.formula.closed import constant
from gsym.formula.derivations.notes import Notes
from gsym.laws.law import Law
from gsym.methods import steps
from gsym.methods.first_claim.chain import FAINT, Chain
from gsym.methods.first_claim.meshing import Meshed, P
from gsym.methods.first_claim.motion import accuracy
from gsym.methods.method import NotCovered, Solution
from gsym.methods.moments import Summand, recursion, time_moment
from gsym.methods.renewal.slopes import with_slope
from gsym.methods.transform.asymptotics import with_asymptotics
from gsym.numerics.panels import operators
from gsym.numerics.panels.curves import ORDER
from gsym.numerics.quadrature import Floats, Function, in_batches
from gsym.surplus.driver import Driver
from gsym.surplus.penalty import Penalty
from gsym.surplus.problems import ExpectedPenalty, Payments, PenaltyOnClaim, Problem, Survival

_MOST_TERMS = 100_000

Q = TypeVar("Q", bound=Problem[Body])


def solve(problem: ExpectedPenalty) -> Body:
    """Return the solution. The work is done when it is first called, and may then raise `Divergent`."""
    return _solution(PenaltyOnMesh, problem, "integral_equation")


def one_claim(problem: PenaltyOnClaim, method: str = "integral_equation") -> Body:
    """Return the part from ruin at one claim: Lemma 2.4 of Wu, Lu and Fang (2007)."""
    return _solution(_OneClaim, problem, method)


def series(problem: ExpectedPenalty) -> Body:
    """Return the sum of the parts from ruin at each claim: Theorem 2.1 of Wu, Lu and Fang (2007)."""
    if problem.order:
        raise NotCovered("the series sums expected penalties, not moments of the time of ruin")
    return _solution(_Series, problem, "series")


def dividends(problem: Payments) -> Body:
    """Return a moment of the dividends."""
    moments = (_body(_Dividends, replace(problem, moment=j + 1)) for j in range(problem.moment))
    return with_slope(problem, Capped([constant(1), *moments], problem.surplus.top))


def survival(problem: Survival) -> Body:
    """Return 1 − ψ of a model with interest, with no cancellation."""
    return _body(_Survival, ExpectedPenalty(problem.surplus))


def claims_on_ceiling(problem: ExpectedPenalty) -> Body:
    """Return the discounted number of claims that find the surplus on the ceiling."""
    return Capped([_body(_ClaimsOnCeiling, problem)], problem.surplus.top)


def _body(kind: Callable[[Q], Function], problem: Q, method: str = "integral_equation") -> Body:
    return on_mesh(partial(kind, problem), problem.driver, accuracy(problem.surplus), method)


def on_mesh(prepare: Callable[[], Function], driver: Driver, rtol: float, method: str = "integral_equation") -> Numeric:
    """Return a solution that is held on a mesh, and has kinks where the claims have breaks."""
    claims = driver.claims.measure
    breaks = () if claims.has_many_atoms else claims.breaks
    return Numeric(prepare, claims.size, breaks, method=method, rtol=rtol, is_cheap=True)


def _solution(kind: Callable[[P], Function], problem: P, method: str) -> Body:
    body, surplus = _body(kind, problem, method), problem.surplus
    body = body if surplus.ceiling is None else Capped([body], surplus.top)
    return with_asymptotics(problem, with_slope(problem, body))


class _Operations(NamedTuple):
    """The operations for moments of the time of ruin, on one mesh."""

    chain: Chain
    discount: Expr
    zeta: Floats

    def claim(self, moment: Floats, can_ruin: bool) -> Floats:
        return self.chain.claimed(moment) + (self.zeta if can_ruin else 0)

    def _over(self, wait: Law, summands: Sequence[Summand[Floats]]) -> Floats:
        chain = self.chain
        return np.sum([n * chain.step(chain.motion.climb(wait, self.discount, j), f) for n, j, f in summands], axis=0)

    def first_wait(self, summands: Sequence[Summand[Floats]]) -> Floats:
        return self.chain.watch(self._over(self.chain.motion.first, summands))

    def solve(self, summands: Sequence[Summand[Floats]]) -> Floats:
        return self.chain.solve(self.discount, 0 * self.zeta, self._over(self.chain.motion.waits, summands))


class PenaltyOnMesh(Meshed[ExpectedPenalty]):
    """The expected penalty, or a moment of the time of ruin."""

    @property
    def has_zeta(self) -> bool:
        return not self.problem.order

    def on(self, chain: Chain) -> Floats:
        return self.discounted(chain, self.discount)

    def discounted(self, chain: Chain, discount: Expr) -> Floats:
        """Return the solution for any force of discount, which may be complex."""
        zeta = self.zeta.on(chain)
        operations = _Operations(chain, discount, zeta)
        return time_moment(self.problem.driver, chain.solve(discount, zeta), self.problem.order, operations)


class _Series(PenaltyOnMesh):
    def on(self, chain: Chain) -> Floats:
        """Add terms until the bound on the remainder is a hundredth of the tolerance."""
        values = super().on(chain)
        if not self._suits(chain, values):
            return values
        climb, zeta = self._climb(self.motion.waits), self.zeta.on(chain)
        term, total, within = chain.ahead(climb, zeta), np.zeros(len(values)), slice((chain.last + 1) * ORDER)
        for count in range(1, _MOST_TERMS):
            total, term = total + term, chain.ahead(climb, chain.fall @ term)
            if count % 16 == 0:
                allowed = self.rtol / 100 * np.repeat(chain.panels.sizes(total), ORDER) + FAINT
                if (chain.remainder(self.discount, term) <= allowed / 200)[within].all():
                    return chain.ahead(self._climb(self.first), chain.claimed(total) + zeta)
        raise PrecisionError(f'the series needs more than {_MOST_TERMS:,} terms; method="integral_equation" needs none')


class _OneClaim(Meshed[PenaltyOnClaim]):
    @property
    def has_zeta(self) -> bool:
        return self.problem.number == 1

    def _require_finite(self) -> None:
        """However fast ζ grows, it is the waits and not the discount that decide whether one part is finite."""

    def on(self, chain: Chain) -> Floats:
        at_claims = self.zeta.on(chain)
        for _ in range(self.problem.number - 1):
            at_claims = chain.claimed(chain.watch(chain.step(self._climb(self.motion.waits), at_claims)))
        return chain.watch(chain.step(self._climb(self.first), at_claims))


class _ClaimsOnCeiling(Meshed[ExpectedPenalty]):
    def on(self, chain: Chain) -> Floats:
        counted = np.append(np.zeros(len(chain.panels.nodes)), 1.0)
        at_claims = chain.claimed(chain.solve(self.discount, counted)) + counted
        return chain.watch(chain.step(self._climb(self.first), at_claims))


class _Survival(Meshed[ExpectedPenalty]):
    def on(self, chain: Chain) -> Floats:
        return chain.escape(self.first, self.discount)


class _Dividends(Meshed[ExpectedPenalty]):
    def __init__(self, problem: Payments) -> None:
        super().__init__(ExpectedPenalty(problem.surplus, problem.discount, Penalty(ZERO)))
        self.moment = problem.moment

    def _up_to(self, reach: float) -> None:
        """All is paid at the ceiling, so the mesh must be right up to there."""
        super()._up_to(self.motion.ceiling)

    def on(self, chain: Chain) -> Floats:
        """The j-th power of the first wait's dividends plus the later ones is multiplied out."""
        waits, order = self.motion.waits, self.moment

        def following(j: int, lower: list[Floats]) -> Floats:
            return chain.solve(j * self.discount, 0 * chain.tail, self._paid(chain, waits, lower))

        *lower, values = recursion([np.ones(len(chain.panels.nodes))], order, following)
        if self.first is waits:
            return values
        later = chain.step(self.motion.climb(self.first, order * self.discount), chain.claimed(values))
        return chain.watch(later + self._paid(chain, self.first, lower))

    def _paid(self, chain: Chain, wait: Law, lower: list[Floats]) -> Floats:
        """Return E(D + exp(−δT)·V)^j less its term in V^j. D is paid until T, and V after a claim on the ceiling."""
        tops = [1.0, *((chain.fall @ moment)[-1] for moment in lower[1:])]
        j, delta, flow, ceiling = len(tops), to_real(self.discount), self.motion.flow, self.motion.ceiling

        def weight(reached: Floats, stay: Floats) -> Floats:
            paid = flow.speed(ceiling) * (-np.expm1(-delta * stay) / delta if delta else stay)
            parts = (math.comb(j, k) * top * paid ** (j - k) * np.exp(-k * delta * stay) for k, top in enumerate(tops))
            return sum(parts) * np.exp(-j * delta * reached)

        times, (points, masses) = flow.time(chain.panels.nodes, ceiling), wait.measure.atom_arrays
        stays = points - times[:, None]
        atoms = weight(times[:, None], np.where(stays > 1e-14 * points, stays, 0)) @ masses
        edges = np.union1d(wait.measure.density.curve.edges, np.exp([-4, -2, 0, 1, 2, 3, 4]) / (delta or 1))
        return in_batches(operators.Correlation(weight, wait.measure.density.curve, edges=edges), times) + atoms


@steps.from_ordinary
def tell(notes: Notes, name: str, problem: ExpectedPenalty, found: Solution[Body]) -> None:
    """Tell the first-claim equation, and its mesh."""
    steps.equation(notes, name, found, by_first_claim=True)
    _tell_mesh(notes, problem)


@steps.from_ordinary
def tell_series(notes: Notes, name: str, problem: ExpectedPenalty, found: Solution[Body]) -> None:
    """Tell the first-claim equation, and its iteration."""
    steps.equation(notes, name, found, by_first_claim=True)
    notes.step("A series", f"{steps.WLF}, Theorem 2.1")
    notes.say("Iterate the equation from 0. Each term is the part from ruin at one more claim, and is worked out on")
    notes.say("a mesh. Terms are added until a bound on the rest is well within the tolerance.")


def tell_dividends(notes: Notes, name: str, problem: Payments, found: Solution[Body]) -> None:
    """Tell the equation of the dividends, and its mesh."""
    steps.dividends(notes, name, problem)
    _tell_mesh(notes, problem)


def _tell_mesh(notes: Notes, problem: Problem[Body]) -> None:
    notes.step("Numerical solution")
    notes.say("The first-claim equation is solved by collocation with Chebyshev polynomials, on panels that are split")
    notes.say("until the solution is resolved" + ("." if problem.surplus.ceiling is None else " up to the barrier."))
