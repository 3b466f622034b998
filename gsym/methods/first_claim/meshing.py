"""The mesh of the first-claim equation: how it starts, where it ends, and when it is fine enough."""

import threading
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from gsym.algebra.balls import to_real
from gsym.algebra.exponentials.terms import Divergent
from gsym.algebra.symbols import ZERO
from gsym.errors import PrecisionError, Unsupported
from gsym.formula.body import Body
from gsym.laws.law import Law
from gsym.methods.first_claim.chain import FAINT, Chain
from gsym.methods.first_claim.motion import Climb, Motion, adapted, widening, with_edges
from gsym.methods.first_claim.zeta_on_mesh import ZetaOnMesh
from gsym.numerics.panels import operators
from gsym.numerics.panels.curves import ORDER, Curve
from gsym.numerics.panels.stairs import Stairs
from gsym.numerics.panels.transitions import Panels
from gsym.numerics.quadrature import Floats
from gsym.surplus.problems import Penalised

_FARTHEST = 1e100

P = TypeVar("P", bound=Penalised[Body])


class Meshed(ABC, Generic[P]):
    """A solution of the first-claim equation, on a mesh that grows with the points at which it is called."""

    def __init__(self, problem: P, motion: Motion | None = None) -> None:
        self.problem, self.discount, self.motion = problem, problem.discount, motion or Motion(problem.surplus)
        self.first, self.zeta = self.motion.first, ZetaOnMesh(problem)
        self.rtol, self.reach, self.lock = self.motion.rtol, 0.0, threading.Lock()

    @abstractmethod
    def on(self, chain: Chain) -> Floats:
        """Return the solution at the nodes of one mesh."""

    @property
    def has_zeta(self) -> bool:
        """Whether ζ itself enters the last climb, as it does not in a moment of the time of ruin."""
        return False

    def _climb(self, wait: Law) -> Climb:
        return self.motion.climb(wait, self.discount)

    @cached_property
    def kinks(self) -> tuple[float, ...]:
        """Where the solution is not smooth."""
        ceiling = self.motion.ceiling
        return tuple(self.motion.kinks([*self.zeta.kinks, *[ceiling] * (ceiling < np.inf)], ceiling).tolist())

    def _require_finite(self) -> None:
        """Raise `Divergent` if ζ grows too fast for the discount, as the surplus grows like exp(interest·t)."""
        curve, interest = self.zeta.curve, self.motion.flow.interest
        if not interest or operators.last_nonzero(curve) < np.inf:
            return
        if curve.power(-1) > to_real(self.problem.discount) / interest - 1e-7:
            raise Divergent(int(np.sign(curve(curve.edges[-1:])[0])))

    def _first_end(self, reach: float) -> float:
        """Return where ζ has died away, compared with its size at `reach`."""
        self._require_finite()
        scale = self.motion.scale
        probes = scale * np.concatenate([np.arange(8.0, 800, 8), np.geomspace(800, _FARTHEST, 400)])
        sizes = self.motion.tail(probes) + np.abs(self.zeta.curve(probes))
        sizes = np.maximum.accumulate(np.nan_to_num(sizes)[::-1])[::-1]
        wanted = max(1e-13 * sizes[min(int(np.searchsorted(probes, reach)), len(probes) - 1)], FAINT / 100)
        end = probes[min(int(np.searchsorted(-sizes, -wanted)), len(probes) - 1)]
        return float(min(1.3 * end if sizes[-1] <= wanted else 1e6 * reach, probes[-1]))

    def _first_panels(self, reach: float) -> Panels:
        """Return panels on which the known parts of the equation are resolved, which is cheap to find out."""
        motion, curve = self.motion, self.zeta.curve
        end = motion.ceiling if motion.ceiling < np.inf else self._first_end(reach)
        panels = motion.panels(end, np.array(self.kinks), curve.edges[0] if curve.power(0) < -1e-3 else np.inf)
        climbs = [motion.climb(wait, ZERO) for wait in (motion.waits, self.first) if motion.ceiling < np.inf]

        def compute(panels: Panels) -> tuple[None, Floats]:
            chain = Chain(motion, panels, reach)
            if not motion.claims.has_many_atoms:
                weight = np.minimum(np.diff(panels.edges) / motion.scale * 10, 1)
                typical = np.abs(curve(np.array([motion.scale])))
                chain.watch(curve(panels.sided), typical * (1 / weight - 1 + len(climbs)))
                chain.watch(chain.tail[:-1], 1 / weight)
            for climb in climbs:
                chain.watch(climb.beyond(panels.nodes, panels.sided, end), 1.0)
            return None, 3 * chain.excess

        panels = adapted(panels, compute, self.kinks)[0]
        # Where ζ underflows before the reach, the solution has yet to, and goes on falling as ζ did.
        alive = np.flatnonzero(panels.sizes(curve(panels.sided)) > 1e20 * FAINT)
        last = panels.edges[alive[-1]] if len(alive) > 60 else np.inf
        if not climbs and last < min(reach, 0.9 * end) and end < 3 * last:
            step = last - panels.edges[alive[-1] - 1]
            edges = np.concatenate([panels.edges[: alive[-1]], np.arange(last, end - step / 2, step), [end, 2 * end]])
            panels = with_edges(Panels(edges), np.array(self.kinks))
        return panels

    def _shortfall(self, chain: Chain, values: Floats) -> float:
        """Return by what factor the end of the mesh is too near, in its effect up to the reach."""
        if chain.has_ceiling or chain.end >= _FARTHEST * self.motion.scale:
            return 0.0
        shares = chain.panels.sizes(chain.truncation) / np.maximum(chain.panels.sizes(values), FAINT)
        return float(shares[: chain.last + 1].max() / self.motion.tolerance * 30)

    def _suits(self, chain: Chain, values: Floats) -> bool:
        """Return whether the mesh is fine and long enough, and so worth a costly sum."""
        return not (chain.excess.max() > 1 or self._shortfall(chain, values) > 1)

    def _settle(self, panels: Panels) -> None:
        def compute(panels: Panels) -> tuple[tuple[Chain, Floats], Floats]:
            chain = Chain(self.motion, panels, self.reach)
            with np.errstate(all="ignore"):
                values = self.on(chain)
                if chain.stairs is not None:
                    self._watch_bends(chain, values)
            # There is no use in refining a mesh that is nearly right and will be lengthened.
            is_close = chain.excess.max() * self.motion.tolerance < 0.1
            is_near = is_close and chain.end < 1e3 * growth * max(self.reach, self.motion.scale)
            return (chain, values), chain.excess * (not (is_near and self._shortfall(chain, values) > 1))

        growth = 2.0
        while True:
            panels, (chain, values) = adapted(panels, compute, self.kinks)
            if not self._shortfall(chain, values) > 1:
                break
            further = widening(chain.end, min(growth * chain.end, _FARTHEST * self.motion.scale))
            del chain  # its matrices are large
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
        if chain.end >= _FARTHEST * self.motion.scale and not chain.has_ceiling:
            spoilt = panels.sizes(chain.truncation) > self.motion.tolerance * np.maximum(sizes, FAINT)
            count = int(np.argmax(np.append(spoilt, True)))
            if panels.edges[count] < min(self.reach, 1e20 * self.motion.scale):
                raise PrecisionError("the expected penalty converges too slowly: it is close to being infinite")
        self.curve = Panels(panels.edges[: count + 1]).curve(values[: count * ORDER], self.motion.scale, self.kinks)

    def _up_to(self, reach: float) -> None:
        if reach > self.reach or not self.reach:
            self.reach = min(max(reach, 2 * self.reach, 4 * self.motion.scale), self.motion.ceiling)
            self._settle(self._first_panels(self.reach))

    def __call__(self, points: Floats) -> Floats:
        with self.lock:
            if self.problem.surplus.top == 0:
                chain = Chain(self.motion, Panels(self.motion.ceiling * np.array([0.5, 1.0])), self.motion.ceiling)
                return np.full(len(points), self.on(chain)[-1])
            self._up_to(float(points.max(initial=0.0)))
            for _ in range(6):
                edges, inside = self.panels.edges, np.maximum(points, self.panels.edges[0])
                values = self.curve(inside) + self._bends(np.minimum(inside, edges[-1]))
                place = self.panels.place(inside)
                # Beside a zero, a singularity or many kinks a panel has too few digits, but an edge has them all.
                allowed = (20 if self.stairs is None else 0.3) * self.rtol * np.abs(values)
                is_between = (inside < edges[-1]) & ~np.isin(inside, edges)
                doubtful = (self.errors[place] > allowed) & (values != 0) & is_between
                if not doubtful.any():
                    # Where the solution leaves 0 without a jump, the node on the edge holds only rounding.
                    sizes = self.panels.sizes(self.nodal)
                    leaves = (inside == edges[place]) & (place > 0) & (sizes[place - 1] == 0)
                    values[leaves & (np.abs(values) < 1e-12 * sizes[place])] = 0
                    return np.where(inside == edges[-1], self.nodal[-1], values)
                crowds = (np.unique(inside[doubtful & (place == panel)]) for panel in np.unique(place[doubtful]))
                cuts = [crowd if len(crowd) < 4 else crowd[[len(crowd) // 3, -len(crowd) // 3]] for crowd in crowds]
                self._settle(with_edges(self.panels, np.concatenate(cuts)))
        raise PrecisionError(f"the first-claim equation is not resolved at {points[doubtful][0]:g}")

    def complete(self) -> Curve:
        """Return the solution on the whole axis, or up to the ceiling."""
        with self.lock:
            self._up_to(np.inf)
            return self.curve

    # Claims with many atoms

    def _missed(self, stairs: Stairs, onset: float, points: Floats) -> Floats:
        return onset * stairs.missed(points) + (self.zeta.missed(stairs.panels, points) if self.has_zeta else 0)

    def _bends(self, points: Floats) -> Floats | float:
        """Return what the polynomials miss of the kinks that many atoms put in the solution, to first order."""
        if self.stairs is None:
            return 0.0
        onset = self.first.measure.density.curve(np.array([1e-300])) / self.motion.flow.speed(points)
        return self._missed(self.stairs, self.onset, points) * onset

    def _watch_bends(self, chain: Chain, values: Floats) -> None:
        """Ask for panels so short that the second order of those kinks does not count."""
        assert chain.stairs is not None
        panels, waits = chain.panels, (self.motion.waits, self.first)
        climb = self.motion.flow.speed(panels.edges[:-1]) * min(to_real(wait.measure.size) for wait in waits)
        if any(wait.measure.masses or wait.measure.density.curve.power(0) < 0 for wait in waits):
            raise Unsupported("for claims with many atoms, the first-claim equation needs waits with a bounded density")
        missed = panels.sizes(self._missed(chain.stairs, chain.onset, panels.sided))
        errors = missed * np.diff(panels.edges) / (6 * climb) * (1 / climb + 1 / self.motion.scale)
        chain.note_excess((errors / chain.sizes(values) / (self.rtol / 2)) ** 4)
