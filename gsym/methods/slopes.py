"""The derivative of a solution for claims with many atoms.

It jumps at every atom, which a mesh does not follow. For Poisson arrivals the equation itself gives it:
(c + iu)·m′ = (λ + δ)·m − λ·(m∗p + ζ).
"""

from copy import copy
from functools import partial

import numpy as np

from gsym.algebra.balls import to_real
from gsym.errors import Unsupported
from gsym.formula import calculus, integration
from gsym.formula.bodies import Numeric
from gsym.formula.body import Body
from gsym.methods import many_atoms
from gsym.methods.ladder import Ladder
from gsym.methods.problem import Problem
from gsym.numerics.panels.curves import Curve
from gsym.numerics.quadrature import Floats, in_batches


def misses_kinks(problem: Problem) -> bool:
    """Return whether the numeric solution is held on a mesh that does not end at its kinks."""
    dynamics = problem.dynamics
    if dynamics.is_perturbed:
        return False
    return dynamics.claims.has_many_atoms or (
        dynamics.is_free and many_atoms.covers(Ladder(dynamics, problem.discount))
    )


def attach(problem: Problem, body: Body) -> None:
    """Tell the solution of a problem how to find its derivative, if its mesh cannot."""
    if not body.is_closed and body.differentiated is None and misses_kinks(problem):
        body.differentiated = partial(derivative, problem, copy(body))


def derivative(problem: Problem, body: Body) -> Body:
    """Return m′, from the right."""
    dynamics = problem.dynamics
    is_known = dynamics.intensity is not None and dynamics.first is None
    kind = _Slope if is_known and not (problem.order or problem.claim or problem.payout) else _InIntegrals
    result = Numeric(partial(kind, problem, body), body.size, method="differentiation", rtol=body.rtol, is_cheap=True)
    result.differentiated = _no_second
    return result


def _no_second() -> Body:
    raise Unsupported("for claims with many atoms, the first derivative jumps at each of them, and has no second")


class _InIntegrals:
    """The slope of the mesh. In an integral, the jumps that it misses cancel."""

    def __init__(self, problem: Problem, body: Body) -> None:
        self.body = body

    def __call__(self, points: Floats) -> Floats:
        raise Unsupported(
            "for claims with many atoms, a derivative is covered for gerber_shiu and ruin_probability with Poisson "
            "arrivals; fit a law to the sample for others"
        )

    def complete(self) -> Curve:
        return calculus.derivative(self.body).curve


class _Slope(_InIntegrals):
    def __init__(self, problem: Problem, body: Body) -> None:
        dynamics, self.body = problem.dynamics, body
        self.flow, self.atoms = dynamics.flow, dynamics.claims.atom_arrays
        self.rate, self.discount, self.barrier = map(to_real, (dynamics.intensity, problem.discount, dynamics.barrier))
        zeta = Ladder(dynamics.free, problem.discount).zeta(problem.penalty)
        self.zeta = getattr(zeta, "function", zeta.values)
        self.smooth = integration.convolve(body, dynamics.claims.density)

    def _batch(self, points: Floats) -> Floats:
        sizes, masses = self.atoms
        rows, columns = np.nonzero(sizes <= points[:, None])
        values = self.body.values(np.concatenate([points, points[rows] - sizes[columns]]))
        at_claims = np.bincount(rows, masses[columns] * values[len(points) :], len(points))
        at_claims = at_claims + self.smooth.values(points) + self.zeta(points)
        change = (self.rate + self.discount) * values[: len(points)] - self.rate * at_claims
        return np.where(points < self.barrier, change / self.flow.speed(points), 0.0)

    def __call__(self, points: Floats) -> Floats:
        return in_batches(self._batch, points, max(1, 500_000 // len(self.atoms[0])))
