"""A model's moves in floats: the climb during a wait, along any flow, and the fall by a claim."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TypeVar

import numpy as np
import sympy as sp
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.errors import PrecisionError, Unsupported
from gsym.formula import calculus, integration
from gsym.laws.jumps import Jumps
from gsym.laws.law import Law
from gsym.numerics.panels import operators
from gsym.numerics.panels.transitions import NARROWEST, Flow, Move, Panels
from gsym.numerics.quadrature import Floats
from gsym.surplus.surplus import Surplus

T = TypeVar("T")

_MOST_PANELS = 330
_PATIENCE = 3 * _MOST_PANELS**2
"""The work, as a sum of the squares of the numbers of panels, after which a mesh is refined only if it will fit."""
_MOST_KINKS = 120
_MOST_ATOMS = 20_000
_BELOW = np.array([38, 24, 14, 9, 5.5, 3.5, 2, 1])


def accuracy(surplus: Surplus) -> float:
    """Return what the first-claim equation promises."""
    laws = [surplus.driver.claims, *surplus.driver.all_waits]
    return 1e-6 if any(law.measure.is_empirical or law.measure.has_many_atoms for law in laws) else 1e-8


def flow_of(surplus: Surplus) -> Flow:
    """Return the motion between claims in floats, below any ceiling."""
    return Flow(to_real(surplus.driver.premium), to_real(surplus.slope))


class Climb:
    """A wait, weighted by t^power·exp(−discount·t)."""

    def __init__(self, flow: Flow, wait: Law, discount: Expr, power: int = 0, direction: int = 1) -> None:
        self.wait, self.discount, self.power = wait, discount, power
        rate = complex(discount) if discount.has(sp.I) else to_real(discount)
        self.move = Move(flow, direction, wait.measure.density.curve, *wait.measure.atom_arrays, rate, power)

    @cached_property
    def _tail(self) -> Callable[[Floats], Floats]:
        return integration.tail(calculus.tilt(self.wait.measure.density, -self.discount, sp.S(self.power))).curve

    @cached_property
    def lost(self) -> complex:
        """1 − E exp(−δT), with all its digits."""
        rate, points, masses = self.move.discount, self.move.points, self.move.masses
        if not rate:
            return 0.0
        later = operators.laplace(integration.tail(self.wait.measure.density).curve, complex(rate))[0]
        value = rate * later - masses @ np.expm1(-rate * points)
        return value if rate.imag else value.real

    def beyond(self, starts: Floats, sided: Floats, level: float) -> Floats:
        """Return the weight of the waits that last until the flow has reached `level`. Raises `Divergent`."""
        move = self.move
        atoms = (move.flow.moved(sided[:, None], move.points) >= level) @ (move.masses * move.weight(move.points))
        return self._tail(np.maximum(move.flow.time(starts, level), 1e-300)) + atoms


class Motion:
    """The moves of one model. `rtol` is what a solution promises, if that is less than `accuracy`."""

    def __init__(self, surplus: Surplus, rtol: float = 0.0) -> None:
        driver = surplus.driver
        assert driver.waits is not None and not driver.is_perturbed
        self.surplus, self.flow, self.claims = surplus, flow_of(surplus), driver.claims.measure
        self.waits, self.first = driver.waits, driver.first or driver.waits
        if self.claims.has_many_atoms and len(self.claims.atom_arrays[0]) > _MOST_ATOMS:
            raise Unsupported(f"with a barrier or interest, claims may have {_MOST_ATOMS:,} atoms; fit a law to more")
        self.scale = to_real(self.claims.size)
        # Under a ceiling at 0, every claim finds the surplus there: a mesh of any tiny size gives that.
        self.ceiling = to_real(surplus.top) or 1e-40 * self.scale
        self.rtol = max(rtol, accuracy(surplus))
        self.tolerance = self.rtol / (0.5 if self.claims.has_many_atoms else 50)
        self._climbs: dict[tuple[Law, Expr, int], Climb] = {}

    @cached_property
    def fall(self) -> Move:
        """A claim as a move."""
        return Move(Flow(), -1, self.claims.density.curve, *self.claims.atom_arrays)

    def climb(self, wait: Law, discount: Expr, power: int = 0) -> Climb:
        """Return a wait as a move."""
        if (wait, discount, power) not in self._climbs:
            self._climbs[wait, discount, power] = Climb(self.flow, wait, discount, power)
        return self._climbs[wait, discount, power]

    def tail(self, points: Floats) -> Floats:
        """Return the chance that a claim exceeds each point."""
        return self.claims.tail.values(points) if self.claims.has_many_atoms else self.claims.tail.curve(points)

    def kinks(self, seeds: Iterable[float], end: float, direction: int = 1) -> Floats:
        """Return where a solution is not smooth: at the `seeds`, and wherever breaks of the laws lead to them.

        Each step smooths a kink, so the first few matter most. With direction −1, it is where they lead from them.
        """
        sizes, times = _corners(self.claims.source), np.append(_corners(self.waits), _corners(self.first))

        def over_wait(levels: Floats) -> Floats:
            return self.flow.moved(levels[:, None], -direction * times)

        def over_claim(levels: Floats) -> Floats:
            return levels[:, None] + direction * sizes

        # Waits and claims take turns, so the kinks before a claim and those after one are followed apart.
        turns = [_distinct(np.array([0.0, *seeds]))[: 2 * _MOST_KINKS], np.array([0.0, *[end] * (direction < 0)])]
        found = _distinct(np.concatenate(turns))
        for _ in range(60):
            known = sum(map(len, turns))
            for k, step in enumerate((over_wait, over_claim)):
                moved = step(turns[k])
                turns[1 - k] = _distinct(np.append(turns[1 - k], moved[(moved >= 0) & (moved <= end)]))
                if len(further := _distinct(np.concatenate(turns))) > _MOST_KINKS:
                    return found[found > 0]
                found = further
            if sum(map(len, turns)) == known:
                break
        return found[found > 0]

    def unit(self, end: float) -> float:
        """Return the shortest distance over which a solution up to `end` is expected to change."""
        return min(self.scale, self.flow.premium * to_real(self.waits.measure.size), end / 2)

    def panels(self, end: float, kinks: Floats, lowest: float = np.inf) -> Panels:
        """Return a first mesh up to `end`. It starts at `lowest`, or where nothing changes any more."""
        unit = self.unit(end)
        deeper = np.arange(52, np.log(unit / lowest) + 14 if lowest < unit else 0, 14)
        below = unit * np.exp(-np.concatenate([deeper, _BELOW]))
        bend = min(64 * self.scale, end)
        edges = [below, np.geomspace(unit, bend, int(np.log2(bend / unit)) + 2), widening(bend, end)]
        if self.claims.has_many_atoms:
            points = self.claims.atom_arrays[0]
            kinks = np.concatenate([kinks, points[np.linspace(0, len(points) - 1, 12).astype(int)], points[-12:]])
        return with_edges(Panels(np.unique(np.concatenate(edges))), kinks)


def _corners(law: Jumps) -> Floats:
    """Return the values at which a law is not smooth, with 0 if it may begin there."""
    if law.measure.has_many_atoms:
        return np.zeros(1)
    return np.array([*[0.0] * (law.support[0] == 0), *map(to_real, law.measure.breaks)])


def widening(low: float, high: float) -> Floats:
    """Return edges from `low` to `high` on which a power of x is resolved."""
    return np.geomspace(low, high, int(np.log(high / low) / 2) + 2)


def _distinct(points: Floats) -> Floats:
    points = np.sort(points)
    return points[np.diff(points, prepend=-1.0) > 1e-14 * points]


def with_edges(panels: Panels, points: Floats) -> Panels:
    """Return the panels cut at the points. An old edge all but on one of them gives way."""
    low, high = panels.edges[[0, -1]]
    points = _distinct(points[(points > low) & (points < high * (1 - 1e-12))])
    inner = panels.edges[1:-1]
    apart = (np.abs(inner[:, None] / points - 1) > 1e-12).all(axis=1)
    return Panels(np.unique(np.concatenate([[low, high], inner[apart], points])))


def adapted(panels: Panels, compute: Callable[[Panels], tuple[T, Floats]], kinks: Iterable[float]) -> tuple[Panels, T]:
    """Return panels and a result on them, once `compute` finds no excess of error that splitting can cure."""
    work, needed = 0, len(panels)
    while needed <= _MOST_PANELS:
        result, excess = compute(panels)
        excess = np.where(np.isnan(excess), np.inf, excess)
        finer = panels.refined(excess, np.array([*kinks, panels.edges[-1]]))
        if len(finer) == len(panels):
            return panels, result
        del result  # its matrices are large
        # What is still unresolved so late is a kink, and a split there about halves the error.
        work, needed = work + len(panels) ** 2, len(finer)
        if work > _PATIENCE:
            needed += int(np.log2(np.clip(excess[panels.widths > NARROWEST], 1, 1e12)).sum())
        panels = finer
    raise PrecisionError(
        f"the first-claim equation needs more than {_MOST_PANELS} panels: its solution has too many kinks, "
        "or spans too many orders of magnitude"
    )
