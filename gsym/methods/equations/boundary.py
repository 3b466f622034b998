"""The boundary conditions that single out the Gerber–Shiu function among the solutions of its equation."""

import sympy as sp
from sympy import Expr

from gsym.algebra.rational import degree, tidy
from gsym.algebra.signs import same
from gsym.algebra.symbols import ONE, ZERO, s, u, x
from gsym.formula import calculus
from gsym.formula.body import Body
from gsym.formula.printing.display import Relation
from gsym.methods.equations.differential import coefficients_of, differentiated, primed, written
from gsym.methods.lundberg import Lundberg
from gsym.methods.zeta.zeta import jump_at
from gsym.surplus.problems import ExpectedPenalty

_m = sp.Function("m")


def boundary_conditions(problem: ExpectedPenalty, lundberg: Lundberg, zeta: Body) -> list[Relation]:
    """Return the conditions at 0, and at the barrier or ∞. Where ruin is certain, m only must not grow fast."""
    surplus, penalty = problem.surplus, problem.penalty
    conditions = [(_m(ZERO), "=", penalty.origin)] if surplus.driver.is_perturbed else []
    if surplus.ceiling is not None:
        return [*conditions, *_level(problem, zeta)]
    if (force := surplus.slope) != 0:
        weight = ONE if penalty.is_constant else u ** -tidy(problem.discount / force)
        return [(sp.Limit(weight * _m(u), u, sp.oo), "=", ZERO)]
    if lundberg.at_zero[0] and lundberg.at_zero[1]:
        return [*conditions, (sp.Limit(_m(u) / u, u, sp.oo), "=", ZERO)]
    if lundberg.at_zero[0] or (penalty.is_constant and not lundberg.at_zero[1]):
        return [*conditions, (sp.Limit(_m(u), u, sp.oo), "=", ZERO)]
    rho = lundberg.right[0].point if lundberg.right else problem.discount / surplus.driver.premium
    return [*conditions, (sp.Limit(sp.exp(-rho * u) * _m(u), u, sp.oo), "=", ZERO)]


def _level(problem: ExpectedPenalty, zeta: Body) -> list[Relation]:
    """Return that no phase of the wait has a slope at the barrier; for one phase, (2.8) of Lin et al. (2003).

    With z = δ − (c + iu)·d/du, the j-th phase is zʲm − Σ k⁽ˡ⁾(0)·z^(j−1−l)γ. A jump of ζ there shows in all.
    """
    surplus = problem.surplus
    wait, barrier = surplus.driver.first or surplus.driver.waits, surplus.top
    speed = surplus.driver.premium + surplus.slope * barrier
    jump = ZERO if surplus.driver.is_perturbed else _jump(problem, zeta)
    if wait is None or wait.measure.ratio is None or surplus.driver.is_perturbed:
        onset = ONE if wait is None else calculus.value_at(wait.measure.density, ZERO)
        return [(primed("m", 1, barrier), "=", tidy(jump * onset / speed))]
    starts, density = [], wait.measure.density
    for _ in range(degree(wait.measure.ratio[1])):
        starts.append(tidy(calculus.value_at(density, ZERO)))
        density = calculus.derivative(density)
    known: dict[Expr, Expr] = {}
    for j, start in enumerate(starts):
        later = sp.Add(*(starts[k] * s ** (j - 1 - k) for k in range(j)))
        phase = written(coefficients_of(s**j, problem), "m") - written(coefficients_of(later, problem), "gamma")
        slope = differentiated(phase).subs(u, barrier) - jump * start / speed
        unknown = primed("m", j + 1, barrier)
        slope = slope.xreplace(known)
        known[unknown] = tidy(-slope.xreplace({unknown: ZERO}) / slope.diff(unknown))
    return [(unknown, "=", value) for unknown, value in known.items()]


def _jump(problem: ExpectedPenalty, zeta: Body) -> Expr:
    """Return by how much ζ on the barrier exceeds ζ just below it."""
    claims, barrier, penalty = problem.driver.claims, problem.surplus.top, problem.penalty
    is_marked = (
        any(test.has(x) for test in penalty.form.atoms(sp.Eq, sp.Ne)) if isinstance(penalty.form, Expr) else False
    )
    if barrier == 0 or not (is_marked or any(same(at, barrier) for at in zeta.breaks)):
        return ZERO
    return jump_at(penalty, claims, zeta, barrier)
