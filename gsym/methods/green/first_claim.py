"""Where claims find the surplus, under a barrier or with interest: the first-claim equation run forwards.

The discounted measure G of these levels solves G = G₁ + C*P*G, where G₁ belongs to the first claim. Its atom on a
barrier comes from the backward equation, and restarts the surplus from there.
"""

from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.reading import typed
from gsym.errors import InvalidModel, Unsupported
from gsym.formula import calculus
from gsym.formula.bodies import Numeric
from gsym.formula.body import Body
from gsym.formula.measures import Measure
from gsym.laws.law import Law
from gsym.methods.first_claim import collocation
from gsym.methods.first_claim.motion import FAINT, Climb, Motion, accuracy, adapted, flow_of
from gsym.methods.green.green import HEAVY_TAIL, Green, GreenMeasure
from gsym.numerics.panels.curves import ORDER, TO_COEFFICIENTS, Curve, flattened
from gsym.numerics.panels.skyline import Resolvent
from gsym.numerics.panels.transitions import Move, Panels
from gsym.numerics.quadrature import Floats, Function
from gsym.surplus.problems import ExpectedPenalty
from gsym.surplus.surplus import Surplus

_FARTHEST = 1e30


class ByFirstClaim(Green):
    """For a surplus that moves smoothly from one claim to the next."""

    def __init__(self, problem: GreenMeasure) -> None:
        super().__init__(problem)
        if self.start is sp.oo:
            if self.driver.claims.measure.decay == 0:
                raise InvalidModel(HEAVY_TAIL)
            raise Unsupported("with interest, the limit law is covered for the deficit from exponential claims only")

    @property
    def has_atoms_below_top(self) -> bool:
        return any(wait.measure.masses for wait in self.driver.all_waits)

    @property
    def is_smooth(self) -> bool:
        return not (self.has_atoms_below_top and self.driver.claims.measure.masses) and self._fits_panels

    @property
    def _fits_panels(self) -> bool:
        waits = self.driver.all_waits
        if any(law.measure.has_many_atoms for law in (self.driver.claims, *waits)):
            return False
        return all(wait.parameters or wait.measure.density.curve.power(0) > -1e-6 for wait in waits)

    def _measure(self) -> Measure:
        surplus, discount, start = self.surplus, self.discount, self.start
        claims, waits, barrier = self.driver.claims.measure, self.driver.waits, surplus.top
        assert waits is not None
        self._require_floats(self._fits_panels)
        known, top = _climbed(surplus, self.driver.first or waits, discount, start), Measure()
        if surplus.ceiling is not None:
            on_barrier = collocation.claims_on_ceiling(ExpectedPenalty(surplus, discount))
            top = Measure(masses={barrier: sp.Float(on_barrier.value(start), 14)})
            if barrier == 0:
                return top
        after = top.minus(claims)
        for at, mass in after.masses.items():
            known += _climbed(surplus, waits, discount, at).scaled(mass)
        source = calculus.add(after.density, known.minus(claims).as_density())
        prepare = partial(_later, surplus, discount, source, start)
        breaks = [*source.breaks, *known.density.breaks, *[barrier] * (surplus.ceiling is not None)]
        return known + top + Measure(Numeric(prepare, claims.size, breaks, rtol=accuracy(surplus), is_cheap=True))


def _climbed(surplus: Surplus, wait: Law, discount: Expr, start: Expr) -> Measure:
    """Return where one wait takes the surplus from `start`, short of the barrier."""
    barrier = surplus.top

    def moved(t: Expr) -> Expr:
        level = start + surplus.earned(start, t)
        return level if surplus.slope == 0 else typed(to_real(level))

    masses = {moved(t): mass * sp.exp(-discount * t) for t, mass in wait.measure.masses.items() if moved(t) < barrier}
    if calculus.is_zero(wait.measure.density) or start == barrier:
        return Measure(masses=masses)
    ends = (start, *map(moved, wait.measure.density.breaks), barrier)
    breaks = [at for at in ends if at != 0 and at <= barrier and at.is_finite]
    prepare = partial(_arrival, surplus, wait.measure.density, discount, start)
    return Measure(Numeric(prepare, surplus.driver.claims.measure.size, breaks, is_cheap=True), masses)


def _arrival(surplus: Surplus, wait: Body, discount: Expr, start: Expr) -> Function:
    flow, curve = flow_of(surplus), wait.curve
    delta, u, top = map(to_real, (discount, start, surplus.top))

    def density(points: Floats) -> Floats:
        t = np.maximum(flow.time(u, points), 1e-300)
        return np.where((points >= u) & (points < top), curve(t) * np.exp(-delta * t) / flow.speed(points), 0.0)

    return density


def _later(surplus: Surplus, discount: Expr, source: Body, start: Expr) -> Function:
    """Return the density that follows from `source`, the density of the surplus just after the known claims."""
    motion, after = Motion(surplus), source.curve
    end = min(motion.ceiling, _FARTHEST * motion.scale)
    kinks = motion.kinks([*after.breaks, to_real(start), end], end, -1)
    # Towards 0 the density vanishes like a power of x, which is followed down to where the mesh's own end shows.
    edges, unit = motion.panels(end, kinks).edges, motion.unit(end)
    panels = Panels(np.union1d(edges[edges > unit / 100], unit * np.exp(np.arange(-50.0, -5, 3))))
    size = np.abs(after(panels.nodes[panels.nodes > unit / 1e3])).max() + FAINT

    def roughly(panels: Panels) -> tuple[None, Floats]:
        errors = panels.errors(after(panels.sided)) * np.minimum(np.diff(panels.edges) / unit, 1)
        return None, errors / (1e3 * size * motion.tolerance)

    back = Climb(motion.flows[0], motion.waits[0], discount, direction=-1).move
    moves = back, replace(motion.jumps[0].move, direction=1, memory=[])
    curve = adapted(adapted(panels, roughly, kinks)[0], partial(_solved, motion, *moves, after, unit), kinks)[1]
    curve = replace(curve, breaks=(*kinks, *[end] * (surplus.ceiling is not None)))
    return curve if surplus.ceiling is None else lambda x: np.where(x < end, curve(np.clip(x, 1e-300, end)), 0.0)


def _solved(motion: Motion, back: Move, rise: Move, after: Curve, unit: float, panels: Panels) -> tuple[Curve, Floats]:
    speed, known = back.flow.speed(panels.nodes), after(panels.sided)
    climb, claim = panels.matrix(back), panels.matrix(rise)
    if back.flow.interest:  # the move remembers its matrix, so the speeds go into a copy
        climb = deepcopy(climb)
        climb.scale(1 / speed, speed)
    values = Resolvent(climb.times(claim)) @ (climb @ known)
    errors = np.maximum(*(_errors(panels, part, motion.scale) for part in (values, claim @ values + known)))
    rows, sizes = values.reshape(-1, ORDER), panels.sizes(values)
    first = int(np.searchsorted(panels.edges, 4e-12 * unit))
    slopes, series = np.zeros(len(panels)), rows @ TO_COEFFICIENTS.T
    near = (panels.edges[1:] < unit / 2) & (np.arange(len(panels)) >= first)
    faint = sizes < np.where(near, 1e-60 * sizes.max(), 0) + 1e4 * FAINT
    near &= ~faint
    (slopes[near], series[near]), series[faint] = flattened(rows[near]), 0.0
    errors[near] = np.maximum(errors[near], np.abs(series[near, -2:]).max(axis=1) / np.abs(series[near]).max(axis=1))
    return Curve(panels.edges[first:], series[first:].T.copy(), slopes[first:], motion.scale), errors / motion.tolerance


def _errors(panels: Panels, values: Floats, scale: float) -> Floats:
    """Return the relative errors. Those of a narrow panel count as far as they show in an integral."""
    sizes, widths = np.maximum(panels.sizes(values), FAINT), np.diff(panels.edges)
    masses = np.where(np.abs(panels.edges[1:, None] - panels.edges[1:]) < scale, sizes * np.minimum(widths, scale), 0)
    return panels.errors(values) / np.maximum(sizes, 1e-3 * masses.max(axis=1) / widths)
