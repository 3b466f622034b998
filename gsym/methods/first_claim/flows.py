"""Integrals along the path of the surplus between two claims, one start at a time."""

from functools import partial

import numpy as np
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.formula.bodies import Numeric
from gsym.formula.body import Body
from gsym.laws.law import Law
from gsym.methods.first_claim.motion import flow_of
from gsym.numerics.panels import operators
from gsym.numerics.quadrature import Floats, Function, in_batches, integrate
from gsym.surplus.surplus import Surplus


def after_wait(surplus: Surplus, wait: Law, discount: Expr, f: Body, *, of_gain: bool = False) -> Body:
    """Return u ↦ ∫ exp(−δt) f(φₜ(u)) dK(t) for the flow φ, or with f taken just below the gain φₜ(u) − u."""
    prepare = partial(_prepared, surplus, wait, discount, f, of_gain)
    return Numeric(prepare, f.size, f.breaks, rtol=max(f.rtol, 1e-8))


def _prepared(surplus: Surplus, wait: Law, discount: Expr, f: Body, of_gain: bool) -> Function:
    flow, delta, ceiling = flow_of(surplus), to_real(discount), to_real(surplus.top)
    density, (points, masses), curve = wait.measure.density.curve, wait.measure.atom_arrays, f.curve
    levels = np.append(curve.edges[curve.edges < ceiling], flow.levels)

    def weighted(u: Floats, t: Floats) -> Floats:
        if of_gain:
            end = flow.moved(0 * u, t) * flow.speed(u) / flow.premiums[0] * (1 - 1e-14)
        else:
            end = flow.moved(u, t) * (1 + 1e-14)
        return np.exp(-delta * t) * curve(np.clip(np.minimum(end, ceiling * (1 + 1e-13)), 1e-300, 1e200))

    def batch(u: Floats) -> Floats:
        ends = np.append(levels, ceiling) if ceiling < np.inf else levels
        times = flow.time(u[:, None], ends + of_gain * u[:, None])
        own = np.union1d(density.edges, np.arange(1, 60) * 12 / delta if delta else [])
        first, last = density.edges[0], min(operators.last_nonzero(density), density.edges[-1])
        cuts = np.clip(np.hstack([times, np.broadcast_to(own, (len(u), len(own)))]), first, max(last, first))
        head = operators.cumulative(density, np.array([first])) * weighted(u, np.array(first))
        atoms = weighted(u[:, None], points) @ masses
        return integrate(lambda k, t: density(t) * weighted(u[k], t), cuts) + head + atoms

    return partial(in_batches, batch, batch=64)
