"""The bounds of Wu, Lu and Fang (2007) on the probability of ruin with interest."""

import operator

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.named import abbreviated
from gsym.algebra.symbols import ONE, ZERO, put, s, z
from gsym.errors import quoted
from gsym.formula import calculus
from gsym.formula.bodies import Expression
from gsym.formula.body import Body
from gsym.formula.closed import Closed, constant, exponential_term
from gsym.laws.law import Law
from gsym.methods import steps
from gsym.methods.bounds import exponential, overshoot
from gsym.methods.bounds.exponential import Account
from gsym.methods.first_claim import by_claim, flows
from gsym.methods.method import NotCovered
from gsym.numerics.certified_roots import Crossing
from gsym.surplus.problems import Bound, PenaltyOnClaim
from gsym.surplus.surplus import Surplus


def lower(problem: Bound) -> Body:
    """Return ψ₁(u)/(1 − P(0 ≤ U₁ ≤ u)), where ψ₁ is the chance of ruin at the first claim: Theorem 3.1.

    The denominator is ψ₁(u) + P(U₁ > u), in which nothing cancels.
    """
    surplus, claims, waits = problem.surplus, problem.driver.claims, problem.driver.all_waits[0]
    assert isinstance(claims, Law)
    if surplus.slope == 0 and claims.measure.ratio is not None:
        first = by_claim.solve(PenaltyOnClaim(surplus))
        rise: Body = constant(1 - calculus.value_at(first, ZERO))
    else:
        first = flows.after_wait(surplus, waits, ZERO, claims.measure.tail)
        rise = flows.after_wait(surplus, waits, ZERO, claims.measure.cumulative, of_gain=True)
    return calculus.combine(operator.truediv, first, calculus.add(first, rise))


def _income(surplus: Surplus, waits: Law) -> Expr:
    """Return E exp(−s·c·s̄), where c·s̄ is the premium of one wait with its interest."""
    c, force = surplus.driver.premium, surplus.slope
    if force == 0:
        return put(waits.measure.laplace, {s: c * s})
    weight = sp.exp(-s * c * (sp.exp(force * z) - 1) / force)
    atoms = sp.Add(*(mass * put(weight, {z: at}) for at, mass in waits.measure.masses.items()))
    density = waits.measure.density
    if isinstance(density, Closed):
        spans = density.poly.spans()
        parts = ((Expression(Closed(ExpPoly.of(terms)).expr(z)), low, high) for low, high, terms in spans if terms)
        return atoms + sp.Add(*(part.integral(low, high, weight) for part, low, high in parts))
    if not isinstance(density, Expression):
        raise NotCovered("it needs waits whose density has a formula")
    return atoms + density.integral(ZERO, sp.oo, weight)


def upper(problem: Bound) -> Body:
    """Return M·β/(1 − M)·exp(−Ru): Theorem 3.2. R minimises E exp(r·(claim − income of a wait)), at M (Lemma 3.1)."""
    surplus, claims, waits = problem.surplus, problem.driver.claims, problem.driver.all_waits[0]
    if (decay := claims.measure.known_decay) == 0:
        raise NotCovered(f"it needs E exp(rX) to be finite for some r > 0, and {quoted(claims)} has a heavy tail")
    if decay is not sp.oo and claims.measure.tilted_moment(1, decay) is not sp.oo:
        raise NotCovered(f"it needs E exp(rX) to grow without bound as r nears {decay}")
    if surplus.driver.drift <= 0:
        raise NotCovered(f"it needs a positive loading, not {quoted(surplus.driver.loading)}")
    if decay is sp.oo and surplus.is_safe_from(ZERO):
        raise NotCovered("it needs a claim that can exceed the income of a wait, or else there is no minimum")
    moment = put(claims.measure.laplace, {s: -s}) * _income(surplus, waits)
    R = Crossing((moment.diff(s), ZERO), 1, decay, 1 / claims.measure.size).named("R")
    try:
        beta = overshoot.of_law(claims, R).high
    except overshoot.NeedsNumbers as reason:
        return exponential.until_numbers(surplus.driver, str(reason))
    M = abbreviated(put(moment, {s: R}), "M")
    return exponential_term(M * abbreviated(beta, "beta") / (ONE - M), -R)


LOWER = Account(
    ("low", "Wu, Lu and Fang's lower bound", f"{steps.WLF}, Theorem 3.1"),
    "The probability of ruin falls as the surplus rises. So in the first-claim equation it is at least as large "
    "after a claim that leaves the surplus below its start. Drop the other claims that do not ruin, and solve.",
)
UPPER = Account(
    ("up", "Wu, Lu and Fang's upper bound", f"{steps.WLF}, Theorem 3.2"),
    "Choose the exponent that minimises the moment generating function of a claim less the premiums of a wait, with"
    " their interest. The chance of ruin at each claim is then bounded by a geometric series; add it up.",
)
