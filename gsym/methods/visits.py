"""Where claims find the surplus, under a barrier or with interest: the first-claim equation run forwards.

The discounted measure G of these levels solves G = G₁ + C*P*G, where G₁ belongs to the first claim. Its atom on a
barrier comes from the backward equation, and restarts the surplus from there.
"""

from functools import partial

import numpy as np
import sympy as sp
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.reading import typed
from gsym.errors import Unsupported
from gsym.formula import calculus
from gsym.formula.bodies import Numeric
from gsym.formula.body import Body
from gsym.formula.measures import Measure
from gsym.laws.law import Law
from gsym.methods import first_claim
from gsym.methods.chain import FAINT
from gsym.methods.motion import Climb, Motion, accuracy, adapted
from gsym.methods.problem import Dynamics, Problem
from gsym.numerics.curves import Curve
from gsym.numerics.quadrature import Floats, Function
from gsym.numerics.transitions import Panels

_FARTHEST = 1e30


def green(dynamics: Dynamics, discount: Expr, start: Expr) -> Measure:
    """Return G."""
    claims, waits, barrier = dynamics.claims, dynamics.waits, dynamics.barrier
    assert waits is not None
    if start.free_symbols or dynamics.claims.has_many_atoms or waits.has_many_atoms:
        raise Unsupported(
            "with a barrier or interest, this law needs a number for u and few atoms; "
            'gerber_shiu with a penalty such as "y<=2" gives its values'
        )
    known, top = _climbed(dynamics, dynamics.first or waits, discount, start), Measure()
    if dynamics.has_barrier:
        top = Measure(
            masses={barrier: sp.Float(first_claim.on_barrier(Problem(dynamics, discount=discount)).value(start), 14)}
        )
        if barrier == 0:
            return top
    after = top.minus(claims.measure)
    for at, mass in after.masses.items():
        known += _climbed(dynamics, waits, discount, at).scaled(mass)
    source = calculus.add(after.density, known.minus(claims.measure).as_density())
    prepare = partial(_later, dynamics, discount, source, start)
    breaks = [*source.breaks, *known.density.breaks, *[barrier] * dynamics.has_barrier]
    return known + top + Measure(Numeric(prepare, claims.size, breaks, rtol=accuracy(dynamics), is_cheap=True))


def _climbed(dynamics: Dynamics, wait: Law, discount: Expr, start: Expr) -> Measure:
    """Return where one wait takes the surplus from `start`, short of the barrier."""
    c, i, barrier = dynamics.premium, dynamics.interest, dynamics.barrier

    def moved(t: Expr) -> Expr:
        return start + c * t if i == 0 else typed(to_real(start + (c + i * start) * (sp.exp(i * t) - 1) / i))

    masses = {moved(t): mass * sp.exp(-discount * t) for t, mass in wait.masses.items() if moved(t) < barrier}
    if calculus.is_zero(wait.density) or start == barrier:
        return Measure(masses=masses)
    breaks = [
        at for at in (start, *map(moved, wait.density.breaks), barrier) if at != 0 and at <= barrier and at.is_finite
    ]
    prepare = partial(_Arrival, dynamics, wait.density, discount, start)
    return Measure(Numeric(prepare, dynamics.claims.size, breaks, is_cheap=True), masses)


class _Arrival:
    def __init__(self, dynamics: Dynamics, density: Body, discount: Expr, start: Expr) -> None:
        self.flow, self.density = dynamics.flow, density.curve
        self.discount, self.start, self.barrier = map(to_real, (discount, start, dynamics.barrier))

    def __call__(self, points: Floats) -> Floats:
        t = np.maximum(self.flow.time(self.start, points), 1e-300)
        values = self.density(t) * np.exp(-self.discount * t) / self.flow.speed(points)
        return np.where((points >= self.start) & (points < self.barrier), values, 0.0)


def _later(dynamics: Dynamics, discount: Expr, source: Body, start: Expr) -> Function:
    """Return the density that follows from `source`, the density of the surplus just after the known claims."""
    from scipy.linalg import solve

    motion, after = Motion(dynamics), source.curve
    back, rise = Climb(motion.flow, motion.waits, discount, direction=-1).move, motion.fall(1)
    end = min(motion.barrier, _FARTHEST * motion.scale)

    def compute(panels: Panels) -> tuple[Floats, Floats]:
        speed = motion.flow.speed(panels.nodes)
        climb, claim = panels.matrix(back) * speed / speed[:, None], panels.matrix(rise)
        known = after(panels.sided)
        values = solve((np.eye(len(speed)) - climb @ claim).T, climb @ known, transposed=True, check_finite=False)
        excess = [_excess(panels, part, motion.scale) for part in (values, claim @ values + known)]
        return values, np.maximum(*excess) / motion.tolerance

    kinks = motion.kinks([*after.breaks, to_real(start), end], end, -1)
    panels = motion.panels(end, kinks)
    panels = adapted(panels, lambda p: (None, _excess(p, after(p.sided), motion.scale, 1.0) / motion.tolerance))[0]
    panels, values = adapted(panels, compute)
    curve = panels.curve(values, motion.scale, [*kinks, *[end] * dynamics.has_barrier])
    return partial(_up_to, curve, end) if dynamics.has_barrier else curve


def _excess(panels: Panels, values: Floats, scale: float, least: float = 1e-6) -> Floats:
    """Return the relative errors. Close to 0 or to a zero, they are measured against the function further off."""
    sizes = np.maximum(panels.sizes(values), FAINT)
    middles, widths = panels.edges[1:], np.diff(panels.edges)
    nearby = np.where(np.abs(middles[:, None] - middles) < scale, sizes * np.minimum(widths / scale, 1), 0).max(axis=1)
    return panels.errors(values) / np.maximum(
        sizes, least * np.maximum(nearby * scale / widths, sizes.max() * (least == 1))
    )


def _up_to(curve: Curve, end: float, points: Floats) -> Floats:
    return np.where(points < end, curve(np.clip(points, 1e-300, end)), 0.0)
