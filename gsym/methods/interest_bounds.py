"""The bounds of Wu, Lu and Fang (2007) on the probability of ruin with interest."""

import operator

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.terms import Term
from gsym.algebra.named import abbreviated
from gsym.algebra.roots import Naming, named_root
from gsym.algebra.symbols import ONE, ZERO, put, s, z
from gsym.errors import quoted
from gsym.formula import calculus
from gsym.formula.bodies import Expression
from gsym.formula.body import Body
from gsym.formula.closed import Closed, constant
from gsym.laws.law import Law
from gsym.methods import bounds, by_claim, flows, overshoot
from gsym.methods.problem import Dynamics, NotCovered, Problem
from gsym.numerics.zeros import Crossing


def _laws(dynamics: Dynamics) -> tuple[Law, Law]:
    if not dynamics.is_stepwise or dynamics.first is not None:
        raise NotCovered("it is for the ordinary renewal model, with no perturbation and no first wait of its own")
    assert isinstance(dynamics.claims, Law) and dynamics.waits is not None
    return dynamics.claims, dynamics.waits


def lower(dynamics: Dynamics) -> Body:
    """Return ψ₁(u)/(1 − P(0 ≤ U₁ ≤ u)), where ψ₁ is the chance of ruin at the first claim: Theorem 3.1.

    The denominator is ψ₁(u) + P(U₁ > u), in which nothing cancels.
    """
    claims, waits = _laws(dynamics)
    if dynamics.interest == 0 and claims.ratio is not None:
        first = by_claim.solve(Problem(dynamics, claim=1))
        rise: Body = constant(1 - calculus.value_at(first, ZERO))
    else:
        first = flows.after_wait(dynamics, waits, ZERO, claims.upper)
        rise = flows.after_wait(dynamics, waits, ZERO, claims.lower, of_gain=True)
    return calculus.combine(operator.truediv, first, calculus.add(first, rise))


def _income(dynamics: Dynamics, waits: Law) -> Expr:
    """Return E exp(−s·c·s̄), where c·s̄ is the premium of one wait with its interest."""
    c, force = dynamics.premium, dynamics.interest
    if force == 0:
        return put(waits.laplace, {s: c * s})
    weight = sp.exp(-s * c * (sp.exp(force * z) - 1) / force)
    atoms = sp.Add(*(mass * put(weight, {z: at}) for at, mass in waits.masses.items()))
    density = waits.density
    if isinstance(density, Closed):
        spans = density.poly.spans()
        parts = ((Expression(Closed(ExpPoly.of(terms)).expr(z)), low, high) for low, high, terms in spans if terms)
        return atoms + sp.Add(*(part.integral(low, high, weight) for part, low, high in parts))
    if not isinstance(density, Expression):
        raise NotCovered("it needs waits whose density has a formula")
    return atoms + density.integral(ZERO, sp.oo, weight)


def upper(dynamics: Dynamics) -> Body:
    """Return M·β/(1 − M)·exp(−Ru): Theorem 3.2. R minimises E exp(r·(claim − income of a wait)), at M (Lemma 3.1)."""
    claims, waits = _laws(dynamics)
    if claims.edge == 0:
        raise NotCovered(f"it needs E exp(rX) to be finite for some r > 0, and {quoted(claims)} has a heavy tail")
    if claims.edge is not sp.oo and claims.tilted_moment(1, claims.edge) is not sp.oo:
        raise NotCovered(f"it needs E exp(rX) to grow without bound as r nears {claims.edge}")
    if dynamics.drift <= 0:
        raise NotCovered(f"it needs a positive loading, not {quoted(dynamics.loading)}")
    if claims.edge is sp.oo and dynamics.is_safe_from(ZERO):
        raise NotCovered("it needs a claim that can exceed the income of a wait, or else there is no minimum")
    moment = put(claims.laplace, {s: -s}) * _income(dynamics, waits)
    R = named_root(Crossing((moment.diff(s), ZERO), 1, claims.edge, 1 / claims.size), 0, 1, Naming("R", 0, True), 0, 1)
    try:
        beta = overshoot.of_law(claims, R).high
    except overshoot.NeedsNumbers as reason:
        return bounds.until_numbers(dynamics, str(reason))
    M = abbreviated(put(moment, {s: R}), "M")
    return Closed(ExpPoly.of([Term(M * abbreviated(beta, "beta") / (ONE - M), 0, -R)]))
