"""The solution by conditioning on the first claim: for a barrier or interest, with any claims and waits.

m(u) = ∫ exp(−δt) γ(φₜ(u)) dK(t), with γ = m∗p + ζ, where the flow φ compounds and is capped: (2.1) of Lin, Willmot
and Drekic (2003), and (2.15) of Wu, Lu and Fang (2007).
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from gsym.algebra.balls import to_real
from gsym.errors import PrecisionError
from gsym.formula.barred import Capped
from gsym.formula.bodies import Numeric
from gsym.formula.body import Body
from gsym.formula.closed import constant
from gsym.laws.law import Law
from gsym.methods.first_claim.chain import FAINT, Chain
from gsym.methods.first_claim.meshing import Meshed
from gsym.methods.first_claim.motion import Motion, accuracy
from gsym.methods.method import NotCovered
from gsym.numerics.panels import operators
from gsym.numerics.panels.curves import ORDER
from gsym.numerics.quadrature import Floats, in_batches
from gsym.surplus.problems import ExpectedPenalty, Payments, PenaltyOnClaim, Problem

_MOST_TERMS = 100_000


def solve(problem: ExpectedPenalty) -> Body:
    """Return the solution. The work is done when it is first called, and may then raise `Divergent`."""
    return _capped(problem, _body(problem, "penalised"))


def one_claim(problem: PenaltyOnClaim, method: str = "integral_equation") -> Body:
    """Return the part from ruin at one claim: Lemma 2.4 of Wu, Lu and Fang (2007)."""
    return _capped(problem, _body(problem, "one_claim", method))


def dividends(problem: Payments) -> Body:
    """Return a moment of the dividends."""
    moments = (_body(replace(problem, moment=j + 1), "dividends") for j in range(problem.moment))
    return Capped([constant(1), *moments], problem.surplus.top)


def series(problem: ExpectedPenalty) -> Body:
    """Return the sum of the parts from ruin at each claim: Theorem 2.1 of Wu, Lu and Fang (2007)."""
    if problem.order:
        raise NotCovered("the series sums expected penalties, not moments of the time of ruin")
    return _capped(problem, _body(problem, "summed", "series"))


def survival(problem: ExpectedPenalty) -> Body:
    """Return 1 − ψ of a model with interest, with no cancellation."""
    return _body(problem, "escape")


def on_barrier(problem: ExpectedPenalty) -> Body:
    """Return the discounted number of claims that find the surplus on the barrier."""
    return _capped(problem, _body(problem, "visits"))


def _body(problem: Problem[Body], task: str, method: str = "integral_equation") -> Body:
    claims, rtol = problem.driver.claims, accuracy(problem.surplus)
    breaks = () if claims.measure.has_many_atoms else claims.measure.breaks
    return Numeric(
        partial(Solution, problem, task), claims.measure.size, breaks, method=method, rtol=rtol, is_cheap=True
    )


def _capped(problem: Problem[Body], body: Body) -> Body:
    return body if problem.surplus.ceiling is None else Capped([body], problem.surplus.top)


class Solution(Meshed):
    """The solution for one `task`, which names a method that gives its values on a mesh."""

    def __init__(self, problem: Problem[Body], task: str, motion: Motion | None = None) -> None:
        self.order, self.number, self.moment = (getattr(problem, name, 0) for name in ("order", "number", "moment"))
        has_zeta = task in ("penalised", "summed", "one_claim") and not self.order and self.number < 2
        super().__init__(problem, motion or Motion(problem.surplus), getattr(self, f"_{task}"), has_zeta)
        self.discount = problem.discount

    def _zeta(self, chain: Chain) -> Floats:
        return self.costs.on(chain)

    def _penalised(self, chain: Chain) -> Floats:
        """Each derivative in δ of the equation is one of the same kind."""
        motion, zeta = self.motion, self._zeta(chain)
        at_claims: list[Floats] = []

        def leibniz(wait: Law, k: int, lowest: int) -> Floats:
            steps = (chain.step(motion.climb(wait, self.discount, j), at_claims[k - j]) for j in range(lowest, k + 1))
            return sum(math.comb(k, j) * step for j, step in enumerate(steps, lowest))  # type: ignore[return-value]

        for k in range(self.order + 1):
            values = chain.solve(self.discount, 0 * zeta if k else zeta, leibniz(motion.waits, k, 1))
            at_claims.append(chain.claimed(values) + (0 if k else zeta))
        return values if self.first is motion.waits else chain.watch(leibniz(self.first, self.order, 0))

    def _one_claim(self, chain: Chain) -> Floats:
        at_claims = self._zeta(chain)
        for _ in range(self.number - 1):
            values = chain.watch(chain.step(self.motion.climb(self.motion.waits, self.discount), at_claims))
            at_claims = chain.claimed(values)
        return chain.watch(chain.step(self.motion.climb(self.first, self.discount), at_claims))

    def _summed(self, chain: Chain) -> Floats:
        """Add terms until the bound on the remainder is a hundredth of the tolerance."""
        climb, zeta = self.motion.climb(self.motion.waits, self.discount), self._zeta(chain)
        values = self._penalised(chain)
        if chain.excess.max() > 1 or self._shortfall(chain, values) > 1:  # not yet the mesh to sum on
            return values
        term, total, within = chain.ahead(climb, zeta), np.zeros(len(values)), slice((chain.last + 1) * ORDER)
        for count in range(1, _MOST_TERMS):
            total, term = total + term, chain.ahead(climb, chain.fall @ term)
            if count % 16 == 0:
                allowed = self.rtol / 100 * np.repeat(chain.panels.sizes(total), ORDER) + FAINT
                if (chain.remainder(self.discount, term) <= allowed / 200)[within].all():
                    return chain.ahead(self.motion.climb(self.first, self.discount), chain.claimed(total) + zeta)
        raise PrecisionError(f'the series needs more than {_MOST_TERMS:,} terms; method="integral_equation" needs none')

    def _visits(self, chain: Chain) -> Floats:
        counted = np.append(np.zeros(len(chain.panels.nodes)), 1.0)
        values = chain.solve(self.discount, counted)
        return chain.watch(chain.step(self.motion.climb(self.first, self.discount), chain.claimed(values) + counted))

    def _escape(self, chain: Chain) -> Floats:
        return chain.escape(self.first, self.discount)

    def _dividends(self, chain: Chain) -> Floats:
        """The j-th power of the first wait's dividends plus the later ones is multiplied out."""
        tops = [1.0]
        for j in range(1, self.moment + 1):
            values = chain.solve(j * self.discount, 0 * chain.upper, self._paid(chain, self.motion.waits, tops))
            tops.append((chain.fall @ values)[-1])
        if self.first is self.motion.waits:
            return values
        later = chain.step(self.motion.climb(self.first, j * self.discount), chain.claimed(values))
        return chain.watch(later + self._paid(chain, self.first, tops[:-1]))

    def _paid(self, chain: Chain, wait: Law, tops: list[float]) -> Floats:
        """Return E(D + exp(−δT)·V)^j less its term in V^j, where V has the moments `tops` and D is paid until T."""
        j, delta, flow, barrier = len(tops), to_real(self.discount), self.motion.flow, self.motion.barrier

        def weight(reached: Floats, stay: Floats) -> Floats:
            paid = flow.speed(barrier) * (-np.expm1(-delta * stay) / delta if delta else stay)
            parts = (math.comb(j, k) * top * paid ** (j - k) * np.exp(-k * delta * stay) for k, top in enumerate(tops))
            return sum(parts) * np.exp(-j * delta * reached)

        times, (points, masses) = flow.time(chain.panels.nodes, barrier), wait.measure.atom_arrays
        stays = points - times[:, None]
        atoms = weight(times[:, None], np.where(stays > 1e-14 * points, stays, 0)) @ masses
        edges = np.union1d(wait.measure.density.curve.edges, np.exp([-4, -2, 0, 1, 2, 3, 4]) / (delta or 1))
        return in_batches(operators.Correlation(weight, wait.measure.density.curve, edges=edges), times) + atoms
