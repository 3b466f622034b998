"""The equations that the Gerber–Shiu function of a model satisfies: each as it is printed, and as a residual."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.terms import Term
from gsym.algebra.named import real_value
from gsym.algebra.rational import tidy
from gsym.algebra.symbols import ONE, ZERO, put, s, t, u, x, z
from gsym.errors import InvalidModel, Unsupported
from gsym.formula import calculus, integration
from gsym.formula.body import Body
from gsym.formula.closed import NOTHING, Closed, constant
from gsym.formula.formula import Formula
from gsym.formula.printing.printed import Relation
from gsym.laws.derived.combined import Equilibrium
from gsym.laws.law import Law
from gsym.methods import flows, renewal_equation
from gsym.methods.ladder import Ladder
from gsym.methods.problem import Problem
from gsym.methods.solve import solve
from gsym.models.boundary import boundary_conditions
from gsym.models.differential import applied, coefficients_of, written

KINDS = ("renewal", "integro-differential", "first-claim", "volterra")

_m, _m0, _g, _h, _p, _k, _zeta, _gamma = map(sp.Function, ("m", "m_0", "g", "h", "p", "k", "zeta", "gamma"))


class Posed(NamedTuple):
    """An equation: what is printed, and its left side less its right side for any function."""

    kind: str
    relations: Sequence[Relation]
    functions: Sequence[Formula]
    boundary: Sequence[Relation]
    gap: Callable[[Body], Body]
    at_claim: Callable[[Body], Body] | None = None
    mass: Expr | None = None


def posed(problem: Problem, kind: str) -> Posed:
    """Return the equation of one of the `KINDS`. Under a barrier, all but the first-claim equation hold below it."""
    result = dict(zip(KINDS, (_renewal, _differential, _first_claim, _volterra), strict=True))[kind](problem)
    if kind == "first-claim":
        return result
    return result._replace(gap=partial(_inside, problem.dynamics.barrier, result.gap))


def _minus(first: Body, *others: Body) -> Body:
    return calculus.add(first, *(calculus.scale(other, -ONE) for other in others))


def _inside(barrier: Expr, gap: Callable[[Body], Body], f: Body) -> Body:
    """Return a residual below the barrier, and 0 from there on."""
    if barrier is sp.oo or barrier == 0:
        return gap(f) if barrier is sp.oo else NOTHING
    return calculus.multiply(gap(f), Closed(ExpPoly.of([Term(ONE, 0, ZERO)], ZERO, barrier)))


def _renewal_gap(kernel: Body, forcing: Body, f: Body) -> Body:
    return _minus(f, integration.convolve(f, kernel), forcing)


def _renewal(problem: Problem) -> Posed:
    if problem.dynamics.interest != 0:
        return _volterra(problem)
    kernel, forcing, mass = renewal_equation.parts(problem, solve)
    relation = _m(u), "=", sp.Integral(_m(u - x) * _g(x), (x, 0, u)) + _h(u)
    functions = [Formula(kernel, x, "g"), Formula(forcing, u, "h")]
    gap = partial(_renewal_gap, kernel, forcing)
    return Posed("renewal", [relation], functions, [], gap, mass=real_value(mass))


def _volterra_gap(speed: Body, kernel: Body, source: Body, f: Body) -> Body:
    flux = calculus.multiply(speed, f)
    return _minus(calculus.add(flux, source), integration.convolve(f, kernel), constant(calculus.value_at(flux, ZERO)))


def _volterra(problem: Problem) -> Posed:
    """Return (2.26) of Wu, Lu and Fang (2007), times c + iu."""
    dynamics, gamma = problem.dynamics, _AtClaim(problem)
    if dynamics.intensity is None or dynamics.first is not None or not dynamics.is_stepwise:
        raise Unsupported('the Volterra equation is for Poisson arrivals with no perturbation; ask for "first-claim"')
    c, force, rate = dynamics.premium, dynamics.interest, dynamics.intensity
    kernel = calculus.add(constant(force + problem.discount), calculus.scale(dynamics.claims.upper, rate))
    right = c * _m(ZERO) + sp.Integral(_m(u - x) * _g(x), (x, 0, u)) - rate * sp.Integral(_zeta(x), (x, 0, u))
    functions = [Formula(kernel, x, "g"), Formula(gamma.zeta, u, "zeta")]
    source = calculus.scale(integration.cumulative(gamma.zeta), rate)
    gap = partial(_volterra_gap, calculus.from_expr(c + force * z), kernel, source)
    relations = [((c + force * u) * _m(u), "=", right)]
    return Posed("volterra", relations, functions, gamma.boundary(), gap)


class _AtClaim:
    """γ = m∗p + ζ: what the penalty is worth at the instant of a claim."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.dynamics = problem, problem.dynamics
        self.ladder = Ladder(problem.dynamics.free, problem.discount)
        self.zeta = self.ladder.zeta(problem.penalty)

    def __call__(self, f: Body) -> Body:
        return calculus.add(self.dynamics.claims.measure.smooth(self.ordinary(f)), self.zeta)

    def ordinary(self, f: Body) -> Body:
        """Return the function from just after a claim, which is `f` unless there is a first wait."""
        return f if self.dynamics.first is None else solve(replace(self.problem, dynamics=self.dynamics.ordinary))

    def on_barrier(self, f: Body) -> Expr:
        """Return γ for a claim that finds the surplus exactly there."""
        claims, barrier = self.dynamics.claims, self.dynamics.barrier
        return calculus.value_at(claims.measure.smooth(self.ordinary(f)), barrier) + self.problem.penalty.zeta_at(
            claims, barrier
        )

    def relation(self) -> Relation:
        m, claims = _m if self.dynamics.first is None else _m0, self.dynamics.claims
        return _gamma(u), "=", _over(claims, _p, x, m(u - x), u) + _zeta(u)

    def boundary(self) -> list[Relation]:
        return boundary_conditions(self.problem, self.ladder.lundberg, self.zeta)

    def functions(self) -> list[Formula]:
        density = self.ladder.over_jumps(lambda jumps: jumps.density)
        return [
            Formula(self.zeta, u, "zeta"),
            *([] if calculus.is_zero(density) else [Formula(density, x, "p")]),
        ]


def _over(law: Any, density: Any, variable: Expr, integrand: Expr, high: Expr) -> Expr:
    """Return the integral of `integrand` over a law from 0 to `high`, as it is printed."""
    if law.has_many_atoms:
        return sp.Integral(integrand * density(variable), (variable, 0, high))
    parts = [] if calculus.is_zero(law.density) else [sp.Integral(integrand * density(variable), (variable, 0, high))]
    for at, mass in law.masses.items():
        term = mass * put(integrand, {variable: at})
        parts.append(term if high is sp.oo else term * sp.Heaviside(high - at, 1))
    return sp.Add(*parts)


def _first_claim_gap(gamma: _AtClaim, wait: Law, f: Body) -> Body:
    dynamics, at_claims = gamma.dynamics, gamma(f)
    if dynamics.has_barrier:
        above = Closed(ExpPoly.of([Term(gamma.on_barrier(f), 0, ZERO)], dynamics.barrier))
        at_claims = calculus.add(_inside(dynamics.barrier, lambda _: at_claims, f), above)
    if dynamics.interest != 0:
        return _minus(f, flows.after_wait(dynamics, wait, gamma.problem.discount, at_claims))
    return _minus(f, gamma.ladder.climb(wait).ahead(at_claims))


def _first_claim(problem: Problem) -> Posed:
    dynamics = problem.dynamics
    wait = dynamics.first or dynamics.waits
    if wait is None:
        raise InvalidModel("this process has infinitely many claims in any time, so there is no first claim")
    if dynamics.is_perturbed:
        raise Unsupported('a perturbed surplus can be ruined before its first claim; ask for "integro-differential"')
    gamma = _AtClaim(problem)
    c, force = dynamics.premium, dynamics.interest
    level = u + c * t if force == 0 else (u + c / force) * sp.exp(force * t) - c / force
    level = sp.Min(level, dynamics.barrier, evaluate=False) if dynamics.has_barrier else level
    step = _over(wait, _k, t, sp.exp(-problem.discount * t) * _gamma(level), sp.oo)
    functions = gamma.functions() + ([] if calculus.is_zero(wait.density) else [Formula(wait.density, t, "k")])
    relations = [(_m(u), "=", step), gamma.relation()]
    boundary = [] if dynamics.has_barrier else gamma.boundary()
    return Posed("first-claim", relations, functions, boundary, partial(_first_claim_gap, gamma, wait), gamma)


def _stationary_gap(left: Sequence[Expr], mean: Expr, gamma: _AtClaim, f: Body) -> Body:
    return _minus(applied(left, f), calculus.scale(_minus(gamma(f), gamma.ordinary(f)), 1 / mean))


def _stationary(problem: Problem, gamma: _AtClaim) -> Posed:
    """Return (7.6) and (7.9) of Lin, Willmot and Drekic (2003), which hold for any waits."""
    dynamics, left = problem.dynamics, coefficients_of(s, problem)
    assert dynamics.waits is not None and dynamics.first is not None
    mean, boundary = dynamics.waits.expectation, gamma.boundary()
    if dynamics.has_barrier:
        share = tidy(dynamics.first.tilted_moment(0, -problem.discount))
        boundary = [boundary[0], (_m(dynamics.barrier), "=", share * _gamma(dynamics.barrier))]
    relations = [(written(left, "m"), "=", (_gamma(u) - _m0(u)) / mean), gamma.relation()]
    gap = partial(_stationary_gap, left, mean, gamma)
    return Posed("integro-differential", relations, gamma.functions(), boundary, gap, gamma)


def _differential_gap(left: Sequence[Expr], right: Sequence[Expr], gamma: _AtClaim, f: Body) -> Body:
    return _minus(applied(left, f), applied(right, gamma(f)))


def _levy_gap(left: Sequence[Expr], gamma: _AtClaim, f: Body) -> Body:
    """By parts, ∫ (m(u − x) − m(u)) q(x) dx is −(m′∗Q̄)(u) − m(0)·Q̄(u), which has no cancelling terms."""
    if gamma.dynamics.stable is not None:
        raise Unsupported('with a stable term, test a solution against the "renewal" equation')
    upper = gamma.dynamics.claims.upper
    lost = calculus.add(
        integration.convolve(calculus.derivative(f), upper), calculus.scale(upper, calculus.value_at(f, ZERO))
    )
    return _minus(calculus.add(applied(left, f), lost), gamma.zeta)


def _differential(problem: Problem) -> Posed:
    dynamics, gamma = problem.dynamics, _AtClaim(problem)
    wait = dynamics.first or dynamics.waits
    if wait is None or dynamics.stable is not None:
        left, weight = coefficients_of(s, problem), dynamics.intensity
        compensation = ZERO if dynamics.stable is None else x * sp.Function("mprime")(u) * sp.Function("q")(x)
        change = (_m(u - x) - _m(u)) * weight * _p(x) + compensation
        relations: list[Relation] = [(written(left, "m"), "=", sp.Integral(change, (x, 0, sp.oo)) + weight * _zeta(u))]
        functions = gamma.functions() + ([] if dynamics.stable is None else [Formula(dynamics.stable.density, x, "q")])
        boundary = [(_m(-x), "=", ZERO), *gamma.boundary()]
        gap = partial(_levy_gap, left, gamma)
        return Posed("integro-differential", relations, functions, boundary, gap)
    if isinstance(wait, Equilibrium) and wait.law == dynamics.waits and (dynamics.has_barrier or wait.ratio is None):
        return _stationary(problem, gamma)
    if wait.ratio is None:
        raise Unsupported('a differential equation needs waits with a rational transform; ask for "first-claim"')
    right, left = (coefficients_of(part, problem) for part in wait.ratio)
    relations = [(written(left, "m"), "=", written(right, "gamma")), gamma.relation()]
    gap = partial(_differential_gap, left, right, gamma)
    return Posed("integro-differential", relations, gamma.functions(), gamma.boundary(), gap, gamma)
