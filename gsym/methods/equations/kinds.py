"""The equations that the Gerber–Shiu function of a model satisfies: each as it is printed, and as a residual."""

from collections.abc import Callable, Sequence
from functools import partial

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.terms import Term
from gsym.algebra.named import real_value
from gsym.algebra.rational import tidy
from gsym.algebra.symbols import ONE, ZERO, put, s, t, u, x, z
from gsym.errors import Unsupported
from gsym.formula import calculus, integration
from gsym.formula.body import Body
from gsym.formula.closed import NOTHING, Closed, constant
from gsym.formula.formula import Formula
from gsym.formula.printing.display import Relation
from gsym.laws.jumps import Jumps
from gsym.laws.law import Law
from gsym.methods.equations import renewal_equation
from gsym.methods.equations.boundary import boundary_conditions
from gsym.methods.equations.differential import applied, coefficients_of, written
from gsym.methods.first_claim import flows
from gsym.methods.method import NotCovered, Solve
from gsym.methods.renewal.ladder import Ladder
from gsym.methods.zeta.zeta import zeta_at
from gsym.surplus.problems import EquationOfPenalty, EquationParts

_m, _m0, _g, _h, _p, _k, _zeta, _gamma = map(sp.Function, ("m", "m_0", "g", "h", "p", "k", "zeta", "gamma"))


def _minus(first: Body, *others: Body) -> Body:
    return calculus.add(first, *(calculus.scale(other, -ONE) for other in others))


def _inside(barrier: Expr, gap: Callable[[Body], Body], f: Body) -> Body:
    """Return a residual below the barrier, and 0 from there on."""
    if barrier is sp.oo or barrier == 0:
        return gap(f) if barrier is sp.oo else NOTHING
    return calculus.multiply(gap(f), Closed(ExpPoly.of([Term(ONE, 0, ZERO)], ZERO, barrier)))


def _below_top(problem: EquationOfPenalty, gap: Callable[[Body], Body]) -> Callable[[Body], Body]:
    """Return the residual of an equation that holds below the ceiling only."""
    return partial(_inside, problem.surplus.top, gap)


def _renewal_gap(kernel: Body, forcing: Body, f: Body) -> Body:
    return _minus(f, integration.convolve(f, kernel), forcing)


def renewal(problem: EquationOfPenalty, solve: Solve) -> EquationParts:
    """Return the defective renewal equation m = m∗g + h."""
    kernel, forcing, mass = renewal_equation.parts(problem.unknown, solve)
    relation = _m(u), "=", sp.Integral(_m(u - x) * _g(x), (x, 0, u)) + _h(u)
    functions = [Formula(kernel, x, "g"), Formula(forcing, u, "h")]
    gap = _below_top(problem, partial(_renewal_gap, kernel, forcing))
    return EquationParts("renewal", [relation], functions, [], gap, mass=real_value(mass))


def _volterra_gap(speed: Body, kernel: Body, source: Body, f: Body) -> Body:
    flux = calculus.multiply(speed, f)
    return _minus(calculus.add(flux, source), integration.convolve(f, kernel), constant(calculus.value_at(flux, ZERO)))


def volterra(problem: EquationOfPenalty, solve: Solve) -> EquationParts:
    """Return (2.26) of Wu, Lu and Fang (2007), times c + iu."""
    surplus, gamma = problem.surplus, _AtClaim(problem, solve)
    c, force, rate = surplus.driver.premium, surplus.slope, surplus.driver.intensity
    kernel = calculus.add(constant(force + problem.discount), calculus.scale(surplus.driver.claims.measure.tail, rate))
    right = c * _m(ZERO) + sp.Integral(_m(u - x) * _g(x), (x, 0, u)) - rate * sp.Integral(_zeta(x), (x, 0, u))
    functions = [Formula(kernel, x, "g"), Formula(gamma.zeta, u, "zeta")]
    source = calculus.scale(integration.cumulative(gamma.zeta), rate)
    gap = _below_top(problem, partial(_volterra_gap, calculus.from_expr(c + force * z), kernel, source))
    relations = [((c + force * u) * _m(u), "=", right)]
    return EquationParts("volterra", relations, functions, gamma.boundary(), gap)


class _AtClaim:
    """γ = m∗p + ζ: what the penalty is worth at the instant of a claim."""

    def __init__(self, problem: EquationOfPenalty, solve: Solve) -> None:
        self.problem, self.surplus, self.solve = problem.unknown, problem.surplus, solve
        self.ladder = Ladder(problem.driver, problem.discount)
        self.zeta = self.ladder.zeta(problem.penalty)

    def __call__(self, f: Body) -> Body:
        return calculus.add(self.surplus.driver.claims.measure.smooth(self.ordinary(f)), self.zeta)

    def ordinary(self, f: Body) -> Body:
        """Return the function from just after a claim, which is `f` unless there is a first wait."""
        return f if self.surplus.driver.first is None else self.solve(self.problem.ordinary)

    def on_barrier(self, f: Body) -> Expr:
        """Return γ for a claim that finds the surplus exactly there."""
        claims, barrier = self.surplus.driver.claims, self.surplus.top
        later = claims.measure.smooth(self.ordinary(f))
        return calculus.value_at(later, barrier) + zeta_at(self.problem.penalty, claims, barrier)

    def relation(self) -> Relation:
        m, claims = _m if self.surplus.driver.first is None else _m0, self.surplus.driver.claims
        return _gamma(u), "=", _over(claims, _p, x, m(u - x), u) + _zeta(u)

    def boundary(self) -> list[Relation]:
        return boundary_conditions(self.problem, self.ladder.lundberg, self.zeta)

    def functions(self) -> list[Formula]:
        density = self.ladder.over_jumps(lambda jumps: jumps.measure.density)
        return [Formula(self.zeta, u, "zeta"), *([] if calculus.is_zero(density) else [Formula(density, x, "p")])]


def _over(law: Jumps, density: Callable[[Expr], Expr], variable: Expr, integrand: Expr, high: Expr) -> Expr:
    """Return the integral of `integrand` over a law from 0 to `high`, as it is printed."""
    integral = sp.Integral(integrand * density(variable), (variable, 0, high))
    if law.measure.has_many_atoms:
        return integral
    parts = [] if calculus.is_zero(law.measure.density) else [integral]
    for at, mass in law.measure.masses.items():
        term = mass * put(integrand, {variable: at})
        parts.append(term if high is sp.oo else term * sp.Heaviside(high - at, 1))
    return sp.Add(*parts)


def _first_claim_gap(gamma: _AtClaim, wait: Law, f: Body) -> Body:
    surplus, at_claims = gamma.surplus, gamma(f)
    if surplus.ceiling is not None:
        above = Closed(ExpPoly.of([Term(gamma.on_barrier(f), 0, ZERO)], surplus.top))
        at_claims = calculus.add(_inside(surplus.top, lambda _: at_claims, f), above)
    if surplus.slope != 0:
        return _minus(f, flows.after_wait(surplus, wait, gamma.problem.discount, at_claims))
    return _minus(f, gamma.ladder.climb(wait).ahead(at_claims))


def first_claim(problem: EquationOfPenalty, solve: Solve) -> EquationParts:
    """Return m as the average of γ over the first wait. It holds above a ceiling too."""
    surplus, wait, gamma = problem.surplus, problem.driver.all_waits[-1], _AtClaim(problem, solve)
    step = _over(wait, _k, t, sp.exp(-problem.discount * t) * _gamma(surplus.reached(u, t)), sp.oo)
    density = wait.measure.density
    functions = gamma.functions() + ([] if calculus.is_zero(density) else [Formula(density, t, "k")])
    relations = [(_m(u), "=", step), gamma.relation()]
    boundary = [] if surplus.ceiling is not None else gamma.boundary()
    return EquationParts("first-claim", relations, functions, boundary, partial(_first_claim_gap, gamma, wait), gamma)


def _stationary_gap(left: Sequence[Expr], mean: Expr, gamma: _AtClaim, f: Body) -> Body:
    return _minus(applied(left, f), calculus.scale(_minus(gamma(f), gamma.ordinary(f)), 1 / mean))


def stationary(problem: EquationOfPenalty, solve: Solve) -> EquationParts:
    """Return (7.6) and (7.9) of Lin, Willmot and Drekic (2003), which hold for any waits."""
    surplus, (waits, first) = problem.surplus, problem.driver.all_waits
    if not problem.driver.is_stationary or (surplus.ceiling is None and first.measure.ratio is not None):
        raise NotCovered  # where `differential` serves too, it is the simpler one
    gamma = _AtClaim(problem, solve)
    left, mean, boundary = coefficients_of(s, gamma.problem), waits.measure.mean, gamma.boundary()
    if surplus.ceiling is not None:
        share = tidy(first.measure.tilted_moment(0, -problem.discount))
        boundary = [boundary[0], (_m(surplus.top), "=", share * _gamma(surplus.top))]
    relations = [(written(left, "m"), "=", (_gamma(u) - _m0(u)) / mean), gamma.relation()]
    gap = _below_top(problem, partial(_stationary_gap, left, mean, gamma))
    return EquationParts("integro-differential", relations, gamma.functions(), boundary, gap, gamma)


def _differential_gap(left: Sequence[Expr], right: Sequence[Expr], gamma: _AtClaim, f: Body) -> Body:
    return _minus(applied(left, f), applied(right, gamma(f)))


def _levy_gap(left: Sequence[Expr], gamma: _AtClaim, f: Body) -> Body:
    """By parts, ∫ (m(u − x) − m(u)) q(x) dx is −(m′∗Q̄)(u) − m(0)·Q̄(u), which has no cancelling terms."""
    if gamma.surplus.driver.stable is not None:
        raise Unsupported('with a stable term, test a solution against the "renewal" equation')
    tail, start = gamma.surplus.driver.claims.measure.tail, calculus.value_at(f, ZERO)
    lost = calculus.add(integration.convolve(calculus.derivative(f), tail), calculus.scale(tail, start))
    return _minus(calculus.add(applied(left, f), lost), gamma.zeta)


def of_levy(problem: EquationOfPenalty, solve: Solve) -> EquationParts:
    """Return the equation in the generator of a surplus with infinitely many jumps."""
    gamma, weight, stable = _AtClaim(problem, solve), problem.driver.intensity, problem.driver.stable
    left = coefficients_of(s, gamma.problem)
    compensation = ZERO if stable is None else x * sp.Function("mprime")(u) * sp.Function("q")(x)
    change = (_m(u - x) - _m(u)) * weight * _p(x) + compensation
    relations: list[Relation] = [(written(left, "m"), "=", sp.Integral(change, (x, 0, sp.oo)) + weight * _zeta(u))]
    functions = gamma.functions() + ([] if stable is None else [Formula(stable.measure.density, x, "q")])
    boundary, gap = [(_m(-x), "=", ZERO), *gamma.boundary()], partial(_levy_gap, left, gamma)
    return EquationParts("integro-differential", relations, functions, boundary, _below_top(problem, gap))


def differential(problem: EquationOfPenalty, solve: Solve) -> EquationParts:
    """Return the first-claim equation under the operator that the rational transform of the first wait gives."""
    gamma, ratio = _AtClaim(problem, solve), problem.driver.all_waits[-1].measure.ratio
    if ratio is None:
        raise Unsupported('a differential equation needs waits with a rational transform; ask for "first-claim"')
    right, left = (coefficients_of(part, gamma.problem) for part in ratio)
    relations = [(written(left, "m"), "=", written(right, "gamma")), gamma.relation()]
    gap = _below_top(problem, partial(_differential_gap, left, right, gamma))
    return EquationParts("integro-differential", relations, gamma.functions(), gamma.boundary(), gap, gamma)
