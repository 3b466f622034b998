"""The equations that the Gerber–Shiu function of a model satisfies: each as it is printed, and as a residual."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import sympy as sp
from sympy import Expr
from sympy.core.function import AppliedUndef

from gsym.algebra.balls import to_real
from gsym.algebra.exppoly import ExpPoly, Term, value
from gsym.algebra.named import real_value
from gsym.algebra.rational import degree, tidy
from gsym.algebra.signs import same
from gsym.algebra.symbols import ONE, ZERO, put, s, t, u, x, z
from gsym.errors import InvalidModel, Unsupported
from gsym.formula import calculus
from gsym.formula.barred import pieces_below
from gsym.formula.body import Body
from gsym.formula.closed import NOTHING, Closed, constant
from gsym.formula.formula import Formula
from gsym.laws.derived import Equilibrium
from gsym.laws.law import Law
from gsym.methods import flows, renewal_equation
from gsym.methods.ladder import Ladder
from gsym.methods.problem import Problem
from gsym.methods.solve import solve

Relation = tuple[Expr, str, Expr]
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
    return (
        result if kind == "first-claim" else result._replace(gap=partial(_inside, problem.dynamics.barrier, result.gap))
    )


def _minus(first: Body, *others: Body) -> Body:
    return calculus.add(first, *(calculus.scale(other, -ONE) for other in others))


def _inside(barrier: Expr, gap: Callable[[Body], Body], f: Body) -> Body:
    """Return a residual below the barrier, and 0 from there on."""
    if barrier is sp.oo or barrier == 0:
        return gap(f) if barrier is sp.oo else NOTHING
    return calculus.multiply(gap(f), Closed(ExpPoly.of([Term(ONE, 0, ZERO)], ZERO, barrier)))


def _renewal_gap(kernel: Body, forcing: Body, f: Body) -> Body:
    return _minus(f, calculus.convolve(f, kernel), forcing)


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
    return _minus(calculus.add(flux, source), calculus.convolve(f, kernel), constant(calculus.value_at(flux, ZERO)))


def _volterra(problem: Problem) -> Posed:
    """Return (2.26) of Wu, Lu and Fang (2007), times c + iu."""
    dynamics, gamma = problem.dynamics, _AtClaim(problem)
    if dynamics.intensity is None or dynamics.first is not None or not dynamics.is_stepwise:
        raise Unsupported('the Volterra equation is for Poisson arrivals with no perturbation; ask for "first-claim"')
    c, force, rate = dynamics.premium, dynamics.interest, dynamics.intensity
    kernel = calculus.add(constant(force + problem.discount), calculus.scale(dynamics.claims.upper, rate))
    right = c * _m(ZERO) + sp.Integral(_m(u - x) * _g(x), (x, 0, u)) - rate * sp.Integral(_zeta(x), (x, 0, u))
    functions = [Formula(kernel, x, "g"), Formula(gamma.zeta, u, "zeta")]
    source = calculus.scale(calculus.cumulative(gamma.zeta), rate)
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

    def functions(self) -> list[Formula]:
        density = self.ladder.over_jumps(lambda jumps: jumps.density)
        return [
            Formula(self.zeta, u, "zeta"),
            *([] if calculus.is_zero(density) else [Formula(density, x, "p")]),
        ]

    def boundary(self) -> list[Relation]:
        """Return the conditions at 0, and at the barrier or ∞. Where ruin is certain, m only must not grow fast."""
        lundberg, penalty = self.ladder.lundberg, self.problem.penalty
        conditions = [(_m(ZERO), "=", penalty.origin)] if self.dynamics.is_perturbed else []
        if self.dynamics.has_barrier:
            return [*conditions, *self._level()]
        if (force := self.dynamics.interest) != 0:
            weight = ONE if penalty.is_constant else u ** -tidy(self.problem.discount / force)
            return [(sp.Limit(weight * _m(u), u, sp.oo), "=", ZERO)]
        if lundberg.at_zero[0] and lundberg.at_zero[1]:
            return [*conditions, (sp.Limit(_m(u) / u, u, sp.oo), "=", ZERO)]
        if lundberg.at_zero[0] or (penalty.is_constant and not lundberg.at_zero[1]):
            return [*conditions, (sp.Limit(_m(u), u, sp.oo), "=", ZERO)]
        rho = lundberg.right[0].point if lundberg.right else self.problem.discount / self.dynamics.premium
        return [*conditions, (sp.Limit(sp.exp(-rho * u) * _m(u), u, sp.oo), "=", ZERO)]

    def _level(self) -> list[Relation]:
        """Return that no phase of the wait has a slope at the barrier; for one phase, (2.8) of Lin et al. (2003).

        With z = δ − (c + iu)·d/du, the j-th phase is zʲm − Σ k⁽ˡ⁾(0)·z^(j−1−l)γ. A jump of ζ there shows in all.
        """
        dynamics, wait, barrier = self.dynamics, self.dynamics.first or self.dynamics.waits, self.dynamics.barrier
        jump = ZERO if dynamics.is_perturbed else self._jump()
        if wait is None or wait.ratio is None or dynamics.is_perturbed:
            onset = ONE if wait is None else calculus.value_at(wait.density, ZERO)
            return [
                (
                    _derivative("m", 1, barrier),
                    "=",
                    tidy(jump * onset / (dynamics.premium + dynamics.interest * barrier)),
                )
            ]
        starts, density = [], wait.density
        for _ in range(degree(wait.ratio[1])):
            starts.append(tidy(calculus.value_at(density, ZERO)))
            density = calculus.derivative(density)
        known: dict[Expr, Expr] = {}
        for j, start in enumerate(starts):
            later = sp.Add(*(starts[k] * s ** (j - 1 - k) for k in range(j)))
            phase = _written(_operator(s**j, self.problem), "m") - _written(_operator(later, self.problem), "gamma")
            slope = _differentiated(phase).subs(u, barrier) - jump * start / (
                dynamics.premium + dynamics.interest * barrier
            )
            unknown = _derivative("m", j + 1, barrier)
            slope = slope.xreplace(known)
            known[unknown] = tidy(-slope.xreplace({unknown: ZERO}) / slope.diff(unknown))
        return [(unknown, "=", value) for unknown, value in known.items()]

    def _jump(self) -> Expr:
        """Return by how much ζ on the barrier exceeds ζ just below it."""
        claims, barrier, penalty = self.dynamics.claims, self.dynamics.barrier, self.problem.penalty
        if barrier == 0 or not any(same(at, barrier) for at in self.zeta.breaks):
            return ZERO
        if isinstance(self.zeta, Closed):
            return tidy(penalty.zeta_at(claims, barrier) - value(pieces_below(self.zeta.poly, barrier)[-1][1], barrier))
        gap = penalty.zeta_at(claims, barrier) - self.zeta.value(barrier * (1 - sp.Rational(1, 10**13)))
        return calculus.number(to_real(gap)) if abs(gap) > 1e-10 * abs(self.zeta.value(ZERO)) else ZERO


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


def _operator(polynomial: Expr, problem: Problem) -> list[Expr]:
    """Return the coefficients of 1, d/du, … in a polynomial, given in s, of z = δ − (c + iu)·d/du − σ²/2·d²/du²."""
    dynamics, total = problem.dynamics, [ZERO]
    speed, spread = dynamics.premium + dynamics.interest * u, dynamics.sigma**2 / 2
    for k in range(degree(polynomial), -1, -1):  # Horner's rule. The surplus is not both perturbed and earning.
        padded = [ZERO, ZERO, *total, ZERO, ZERO]
        total = [
            problem.discount * here - speed * (here.diff(u) + lower) - spread * lowest
            for lowest, lower, here in zip(padded, padded[1:], padded[2:], strict=False)
        ]
        total[0] += put(polynomial.diff(s, k), {s: ZERO}) / sp.factorial(k)
        total = list(map(tidy, total))
        while len(total) > 1 and total[-1] == 0:
            total.pop()
    return total


def _derivative(name: str, order: int, point: Expr = u) -> Expr:
    return sp.Function(name + "prime" * order)(point)


def _differentiated(expr: Expr) -> Expr:
    calls = {call: sp.Dummy() for call in expr.atoms(AppliedUndef)}
    plain = expr.xreplace(calls)
    total = plain.diff(u) + sp.Add(*(plain.diff(d) * _derivative(call.name, 1) for call, d in calls.items()))
    return total.xreplace({d: call for call, d in calls.items()})


def _written(coefficients: Sequence[Expr], name: str) -> Expr:
    return sp.Add(*(c * _derivative(name, k) for k, c in enumerate(coefficients)))


def _applied(coefficients: Sequence[Expr], f: Body) -> Body:
    parts = []
    for k, c in enumerate(coefficients):
        f = calculus.derivative(f) if k else f
        parts.append(calculus.multiply(f, calculus.from_expr(put(c, {u: z}))) if c.has(u) else calculus.scale(f, c))
    return calculus.add(*parts)


def _stationary_gap(left: Sequence[Expr], mean: Expr, gamma: _AtClaim, f: Body) -> Body:
    return _minus(_applied(left, f), calculus.scale(_minus(gamma(f), gamma.ordinary(f)), 1 / mean))


def _stationary(problem: Problem, gamma: _AtClaim) -> Posed:
    """Return (7.6) and (7.9) of Lin, Willmot and Drekic (2003), which hold for any waits."""
    dynamics, left = problem.dynamics, _operator(s, problem)
    assert dynamics.waits is not None and dynamics.first is not None
    mean, boundary = dynamics.waits.expectation, gamma.boundary()
    if dynamics.has_barrier:
        share = tidy(dynamics.first.tilted_moment(0, -problem.discount))
        boundary = [boundary[0], (_m(dynamics.barrier), "=", share * _gamma(dynamics.barrier))]
    relations = [(_written(left, "m"), "=", (_gamma(u) - _m0(u)) / mean), gamma.relation()]
    gap = partial(_stationary_gap, left, mean, gamma)
    return Posed(
        "integro-differential",
        relations,
        gamma.functions(),
        boundary,
        gap,
        gamma,
    )


def _differential_gap(left: Sequence[Expr], right: Sequence[Expr], gamma: _AtClaim, f: Body) -> Body:
    return _minus(_applied(left, f), _applied(right, gamma(f)))


def _levy_gap(left: Sequence[Expr], gamma: _AtClaim, f: Body) -> Body:
    """By parts, ∫ (m(u − x) − m(u)) q(x) dx is −(m′∗Q̄)(u) − m(0)·Q̄(u), which has no cancelling terms."""
    if gamma.dynamics.stable is not None:
        raise Unsupported('with a stable term, test a solution against the "renewal" equation')
    upper = gamma.dynamics.claims.upper
    lost = calculus.add(
        calculus.convolve(calculus.derivative(f), upper), calculus.scale(upper, calculus.value_at(f, ZERO))
    )
    return _minus(calculus.add(_applied(left, f), lost), gamma.zeta)


def _differential(problem: Problem) -> Posed:
    dynamics, gamma = problem.dynamics, _AtClaim(problem)
    wait = dynamics.first or dynamics.waits
    if wait is None or dynamics.stable is not None:
        left, weight = _operator(s, problem), dynamics.intensity
        compensation = ZERO if dynamics.stable is None else x * sp.Function("mprime")(u) * sp.Function("q")(x)
        change = (_m(u - x) - _m(u)) * weight * _p(x) + compensation
        relations: list[Relation] = [(_written(left, "m"), "=", sp.Integral(change, (x, 0, sp.oo)) + weight * _zeta(u))]
        functions = gamma.functions() + ([] if dynamics.stable is None else [Formula(dynamics.stable.density, x, "q")])
        boundary = [(_m(-x), "=", ZERO), *gamma.boundary()]
        gap = partial(_levy_gap, left, gamma)
        return Posed("integro-differential", relations, functions, boundary, gap)
    if isinstance(wait, Equilibrium) and wait.law == dynamics.waits and (dynamics.has_barrier or wait.ratio is None):
        return _stationary(problem, gamma)
    if wait.ratio is None:
        raise Unsupported('a differential equation needs waits with a rational transform; ask for "first-claim"')
    right, left = (_operator(part, problem) for part in wait.ratio)
    relations = [(_written(left, "m"), "=", _written(right, "gamma")), gamma.relation()]
    gap = partial(_differential_gap, left, right, gamma)
    return Posed(
        "integro-differential",
        relations,
        gamma.functions(),
        gamma.boundary(),
        gap,
        gamma,
    )
