"""The solution by conditioning on the first claim: for a barrier or interest, with any claims and waits.

m(u) = ∫ exp(−δt) γ(φₜ(u)) dK(t), with γ = m∗p + ζ, where the flow φ compounds and is capped: (2.1) of Lin, Willmot
and Drekic (2003), and (2.15) of Wu, Lu and Fang (2007).
"""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from gsym.algebra.balls import to_real
from gsym.algebra.exppoly import Divergent
from gsym.algebra.symbols import ZERO
from gsym.errors import PrecisionError, Unsupported
from gsym.formula.barred import Capped
from gsym.formula.bodies import Numeric
from gsym.formula.body import Body
from gsym.formula.closed import NOTHING, constant
from gsym.laws.law import Law
from gsym.methods.chain import FAINT, Chain
from gsym.methods.ladder import Ladder
from gsym.methods.motion import Motion, accuracy, adapted, require_claim_by_claim, widening, with_edges
from gsym.methods.problem import NotCovered, Problem
from gsym.numerics import operators
from gsym.numerics.curves import ORDER, Curve
from gsym.numerics.quadrature import Floats, in_batches
from gsym.numerics.stairs import Stairs, costs
from gsym.numerics.transitions import Panels

_FARTHEST = 1e100
_MOST_TERMS = 100_000


def solve(problem: Problem) -> Body:
    """Return the solution. The work is done when it is first called, and may then raise `Divergent`."""
    task = "dividends" if problem.payout else "one_claim" if problem.claim else "penalised"
    return _body(problem, task, "integral_equation")


def series(problem: Problem) -> Body:
    """Return the sum of the parts from ruin at each claim: Theorem 2.1 of Wu, Lu and Fang (2007)."""
    if problem.order or problem.payout:
        raise NotCovered("the series sums expected penalties, not moments of the time of ruin or of the dividends")
    return _body(problem, "one_claim" if problem.claim else "summed", "series")


def survival(problem: Problem) -> Body:
    """Return 1 − ψ of a model with interest, with no cancellation."""
    return _body(problem, "escape", "integral_equation")


def on_barrier(problem: Problem) -> Body:
    """Return the discounted number of claims that find the surplus on the barrier."""
    return _body(problem, "visits", "integral_equation")


def _body(problem: Problem, task: str, method: str) -> Body:
    dynamics = problem.dynamics
    require_claim_by_claim(dynamics)

    def part(problem: Problem) -> Body:
        breaks = () if dynamics.claims.has_many_atoms else dynamics.claims.breaks
        prepare = partial(Solution, problem, task)
        return Numeric(prepare, dynamics.claims.size, breaks, method=method, rtol=accuracy(dynamics), is_cheap=True)

    if not dynamics.has_barrier:
        return part(problem)
    lower = [part(replace(problem, payout=j)) if j else constant(1) for j in range(problem.payout)]
    return Capped([*lower, part(problem)], dynamics.barrier)


class Solution:
    """The solution, on a mesh that grows with the points at which it is called. `task` names a method below."""

    def __init__(self, problem: Problem, task: str, motion: Motion | None = None) -> None:
        self.problem, self.motion, self.discount = problem, motion or Motion(problem.dynamics), problem.discount
        self.task: Callable[[Chain], Floats] = getattr(self, f"_{task}")
        self.first = problem.dynamics.first or self.motion.waits
        self.has_zeta = task in ("penalised", "summed", "one_claim") and not problem.order and problem.claim < 2
        self.zeta, self.top = self._costs()
        self.rtol, self.reach, self.lock = accuracy(problem.dynamics), 0.0, threading.Lock()

    def _costs(self) -> tuple[Body, float]:
        """Return ζ, and its value on the barrier."""
        dynamics, penalty = self.problem.dynamics, self.problem.penalty
        if self.problem.payout:
            return NOTHING, 0.0
        ladder = Ladder(dynamics.free, ZERO)
        if not dynamics.has_barrier:
            return ladder.zeta(penalty), 0.0
        top = to_real(penalty.zeta_at(dynamics.claims, dynamics.barrier))
        try:
            return ladder.zeta(penalty), top
        except Divergent:  # perhaps only above the barrier
            return ladder.zeta(penalty.up_to(dynamics.barrier)), top

    def _zeta_at(self, points: Floats) -> Floats:
        is_direct = self.motion.claims.has_many_atoms or self.problem.penalty.expr is None
        return getattr(self.zeta, "function", self.zeta.values)(points) if is_direct else self.zeta.curve(points)

    def _zeta(self, chain: Chain) -> Floats:
        values, penalty, claims = self._zeta_at(chain.panels.sided), self.problem.penalty, self.motion.claims
        if chain.stairs is not None and penalty.is_constant:
            values = to_real(penalty.form) * chain.upper[:-1]
        elif chain.stairs is not None:
            values = values + costs(chain.panels, *claims.atom_arrays, penalty.floats, penalty.crossings(claims))
        return np.append(values, self.top)

    def _missed(self, stairs: Stairs, onset: float, points: Floats) -> Floats:
        missed = onset * stairs.missed(points)
        if self.has_zeta:
            missed += Stairs(stairs.panels, *self.problem.penalty.zeta_jumps(self.motion.claims)).missed(points)
        return missed

    def _bends(self, points: Floats) -> Floats | float:
        """Return what the polynomials miss of the kinks that many atoms put in the solution, to first order."""
        if self.stairs is None:
            return 0.0
        onset = self.first.density.curve(np.array([1e-300])) / self.motion.flow.speed(points)
        return self._missed(self.stairs, self.onset, points) * onset

    def _watch_bends(self, chain: Chain, values: Floats) -> None:
        """Ask for panels so short that the second order of those kinks does not count."""
        assert chain.stairs is not None
        panels, waits = chain.panels, (self.motion.waits, self.first)
        climb = self.motion.flow.speed(panels.edges[:-1]) * min(to_real(wait.size) for wait in waits)
        if any(wait.masses or wait.density.curve.power(0) < 0 for wait in waits):
            raise Unsupported("with many atoms and a barrier or interest, the waits need a bounded density")
        missed = panels.sizes(self._missed(chain.stairs, chain.onset, panels.sided))
        errors = missed * np.diff(panels.edges) / (6 * climb) * (1 / climb + 1 / self.motion.scale)
        chain.excess = np.maximum(chain.excess, (errors / chain.sizes(values) / (self.rtol / 2)) ** 4)

    # The tasks

    def _penalised(self, chain: Chain) -> Floats:
        """Each derivative in δ of the equation is one of the same kind."""
        motion, zeta = self.motion, self._zeta(chain)
        at_claims: list[Floats] = []

        def leibniz(wait: Law, k: int, lowest: int) -> Floats:
            steps = (chain.step(motion.climb(wait, self.discount, j), at_claims[k - j]) for j in range(lowest, k + 1))
            return sum(math.comb(k, j) * step for j, step in enumerate(steps, lowest))  # type: ignore[return-value]

        for k in range(self.problem.order + 1):
            values = chain.solve(self.discount, 0 * zeta if k else zeta, leibniz(motion.waits, k, 1))
            at_claims.append(chain.claimed(values) + (0 if k else zeta))
        return values if self.first is motion.waits else chain.watch(leibniz(self.first, self.problem.order, 0))

    def _one_claim(self, chain: Chain) -> Floats:
        at_claims = self._zeta(chain)
        for _ in range(self.problem.claim - 1):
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
        for j in range(1, self.problem.payout + 1):
            values = chain.solve(j * self.discount, 0 * chain.upper, self._paid(chain, self.motion.waits, tops))
            tops.append(chain.fall[-1] @ values)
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

        times, (points, masses) = flow.time(chain.panels.nodes, barrier), wait.atom_arrays
        atoms = weight(times[:, None], np.maximum(points - times[:, None], 0)) @ masses
        edges = np.union1d(wait.density.curve.edges, np.exp([-4, -2, 0, 1, 2, 3, 4]) / (delta or 1))
        return in_batches(operators.Against(weight, wait.density.curve, edges=edges), times) + atoms

    # The mesh

    @cached_property
    def kinks(self) -> tuple[float, ...]:
        """Where the solution is not smooth."""
        motion = self.motion
        seeds = [] if motion.claims.has_many_atoms else [*self.zeta.kinks, *self._forcing.breaks]
        if motion.claims.has_many_atoms and not self.problem.payout:  # where the largest claims meet a condition
            seeds = [at for at in self.problem.penalty.crossings(motion.claims)[-12:].ravel() if at > 0]
        seeds += [motion.barrier] * (motion.barrier < np.inf)
        return tuple(motion.kinks(seeds, motion.barrier).tolist())

    @cached_property
    def _forcing(self) -> Curve:
        """ζ as a curve, or where that is dear or may not exist beyond the barrier, the tail of the claims."""
        if self.motion.claims.has_many_atoms:
            return NOTHING.curve
        if self.problem.penalty.expr is None and self.motion.barrier < np.inf:
            penalty = self.problem.penalty.up_to(self.problem.dynamics.barrier)
            return penalty.zeta(self.motion.claims).curve
        return self.zeta.curve

    def _require_finite(self) -> None:
        """Raise `Divergent` if ζ grows too fast for the discount, as the surplus grows like exp(interest·t)."""
        curve, interest = self._forcing, self.motion.flow.interest
        if not interest or self.problem.claim or operators.last_nonzero(curve) < np.inf:
            return
        if curve.power(-1) > to_real(self.problem.discount) / interest - 1e-7:
            raise Divergent(int(np.sign(curve(curve.edges[-1:])[0])))

    def _first_end(self, reach: float) -> float:
        """Return where ζ has died away, compared with its size at `reach`."""
        self._require_finite()
        scale = self.motion.scale
        probes = scale * np.concatenate([np.arange(8.0, 800, 8), np.geomspace(800, _FARTHEST, 400)])
        sizes = self.motion.upper(probes) + np.abs(self._forcing(probes))
        sizes = np.maximum.accumulate(np.nan_to_num(sizes)[::-1])[::-1]
        wanted = max(1e-13 * sizes[min(int(np.searchsorted(probes, reach)), len(probes) - 1)], FAINT / 100)
        end = probes[min(int(np.searchsorted(-sizes, -wanted)), len(probes) - 1)]
        return float(end if sizes[-1] <= wanted else min(1e6 * reach, probes[-1]))

    def _first_panels(self, reach: float) -> Panels:
        """Return panels on which the known parts of the equation are resolved, which is cheap to find out."""
        motion, curve = self.motion, self._forcing
        end = motion.barrier if motion.barrier < np.inf else self._first_end(reach)
        panels = motion.panels(end, np.array(self.kinks), curve.edges[0] if curve.power(0) < -1e-3 else np.inf)
        climbs = [motion.climb(wait, ZERO) for wait in (motion.waits, self.first) if motion.barrier < np.inf]

        def compute(panels: Panels) -> tuple[None, Floats]:
            chain = Chain(motion, panels, reach)
            if not motion.claims.has_many_atoms:
                weight = np.minimum(np.diff(panels.edges) / motion.scale * 10, 1)
                chain.watch(
                    curve(panels.sided), np.abs(curve(np.array([motion.scale]))) * (1 / weight - 1 + len(climbs))
                )
                chain.watch(chain.upper[:-1], 1 / weight)
            for climb in climbs:
                chain.watch(climb.beyond(panels.nodes, panels.sided, end), 1.0)
            return None, chain.excess

        return adapted(panels, compute, self.kinks)[0]

    def _shortfall(self, chain: Chain, values: Floats) -> float:
        """Return by what factor the end of the mesh is too near, in its effect up to the reach."""
        if chain.has_barrier or chain.end >= _FARTHEST * self.motion.scale:
            return 0.0
        sizes = np.maximum(chain.panels.sizes(values), FAINT)
        return float(
            (chain.panels.sizes(chain.truncation) / sizes)[: chain.last + 1].max() / self.motion.tolerance * 30
        )

    def _settle(self, panels: Panels) -> None:
        def compute(panels: Panels) -> tuple[tuple[Chain, Floats], Floats]:
            chain = Chain(self.motion, panels, self.reach)
            with np.errstate(all="ignore"):
                values = self.task(chain)
                if chain.stairs is not None:
                    self._watch_bends(chain, values)
            is_short = self._shortfall(chain, values) > 1 and chain.end < 1e3 * growth * max(
                self.reach, self.motion.scale
            )
            return (chain, values), 0 * chain.excess if is_short and chain.excess.max() < 1e6 else chain.excess

        growth = 2.0
        while True:
            panels, (chain, values) = adapted(panels, compute, self.kinks)
            if not self._shortfall(chain, values) > 1:
                break
            further = widening(chain.end, min(growth * chain.end, _FARTHEST * self.motion.scale))
            panels, growth = with_edges(Panels(np.union1d(panels.edges, further)), np.array(self.kinks)), growth**1.5
        if not np.isfinite(values).all():
            raise PrecisionError("the first-claim equation leaves the range of floats")
        self._keep(chain, values)

    def _keep(self, chain: Chain, values: Floats) -> None:
        """Keep the solution as far as it is right: beyond, it is 0 in floats, or a power of u."""
        panels, sizes = chain.panels, chain.panels.sizes(values)
        values = np.where(np.repeat(sizes, ORDER) > 100 * FAINT, values, 0)
        self.panels, self.nodal, self.errors = panels, values, panels.errors(values)
        self.stairs, self.onset, count = chain.stairs, chain.onset, len(panels)
        if chain.end >= _FARTHEST * self.motion.scale and not chain.has_barrier:
            spoilt = panels.sizes(chain.truncation) > self.motion.tolerance * np.maximum(sizes, FAINT)
            count = int(np.argmax(np.append(spoilt, True)))
            if panels.edges[count] < min(self.reach, 1e20 * self.motion.scale):
                raise PrecisionError("the expected penalty converges too slowly: it is close to being infinite")
        self.curve = Panels(panels.edges[: count + 1]).curve(values[: count * ORDER], self.motion.scale, self.kinks)

    def _up_to(self, reach: float) -> None:
        if reach > self.reach or not self.reach:
            self.reach = min(max(reach, 2 * self.reach, 4 * self.motion.scale), self.motion.barrier)
            self.reach = self.motion.barrier if self.problem.payout else self.reach
            self._settle(self._first_panels(self.reach))

    def _at_zero_barrier(self) -> float:
        """Under a barrier at 0, every claim finds the surplus there: a mesh of any tiny size gives that."""
        self.motion.barrier = self.reach = 1e-40 * self.motion.scale
        chain = Chain(self.motion, Panels(self.reach * np.array([0.5, 1.0])), self.reach)
        return self.task(chain)[-1]

    def __call__(self, points: Floats) -> Floats:
        with self.lock:
            if self.problem.dynamics.barrier == 0:
                return np.full(len(points), self._at_zero_barrier())
            self._up_to(float(points.max(initial=0.0)))
            for _ in range(6):
                edges, inside = self.panels.edges, np.maximum(points, self.panels.edges[0])
                values, place = (
                    self.curve(inside) + self._bends(np.minimum(inside, edges[-1])),
                    self.panels.place(inside),
                )
                # Beside a zero, a singularity or many kinks a panel has too few digits, but an edge has them all.
                allowed = (20 if self.stairs is None else 0.3) * self.rtol * np.abs(values)
                doubtful = (
                    (self.errors[place] > allowed) & (values != 0) & (inside < edges[-1]) & ~np.isin(inside, edges)
                )
                if not doubtful.any():
                    return np.where(inside == edges[-1], self.nodal[-1], values)
                crowds = (np.unique(inside[doubtful & (place == panel)]) for panel in np.unique(place[doubtful]))
                cuts = [crowd if len(crowd) < 4 else crowd[[len(crowd) // 3, -len(crowd) // 3]] for crowd in crowds]
                self._settle(with_edges(self.panels, np.concatenate(cuts)))
        raise PrecisionError(f"the first-claim equation is not resolved at {points[doubtful][0]:g}")

    def complete(self) -> Curve:
        """Return the solution on the whole axis, or up to the barrier."""
        with self.lock:
            self._up_to(np.inf)
            return self.curve
