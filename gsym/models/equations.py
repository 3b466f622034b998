"""The equations of a model, as objects that print themselves and can be tested against a solution."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy import Expr

from gsym.algebra.exppoly import Divergent
from gsym.algebra.named import Named, real_value, unfolded
from gsym.algebra.rational import degree, tidy
from gsym.algebra.symbols import ONE, ZERO, put, s, t, u, x
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.formula import calculus
from gsym.formula import digits as rounding
from gsym.formula.body import Body
from gsym.formula.display import render
from gsym.formula.formula import Formula
from gsym.formula.recipe import Built, derive
from gsym.laws.law import Law
from gsym.methods import renewal_equation
from gsym.methods.ladder import Ladder
from gsym.methods.lundberg import Lundberg
from gsym.methods.penalty import Penalty, read_discount, read_penalty
from gsym.methods.problem import Problem
from gsym.methods.solve import solve
from gsym.models.reading import nonnegative

if TYPE_CHECKING:
    from gsym.models.queries import Queries

KINDS = ("renewal", "integro-differential", "first-claim")
Relation = tuple[Expr, str, Expr]

_m, _m0, _g, _h, _p, _k, _zeta, _gamma = map(sp.Function, ("m", "m_0", "g", "h", "p", "k", "zeta", "gamma"))


class _Printed(Built):
    """Relations, followed by the functions that they name."""

    def __init__(self, relations: Sequence[Relation], functions: Sequence[Formula] = ()) -> None:
        self.relations, self.functions = relations, functions

    def _render(self, latex: bool, digits: int | None = None, names: Mapping[Any, Any] | None = None) -> str:
        return render(
            [function.statement._replace(symbols=self.parameters) for function in self.functions],
            latex=latex,
            digits=None if digits is None else rounding.checked(digits),
            names=names,
            relations=self.relations,
            conditions=self.conditions,
        )

    def latex(self, digits: int | None = None, names: Mapping[Any, Any] | None = None) -> str:
        """Return math-mode LaTeX without delimiters. It needs amsmath only."""
        return self._render(True, digits, names)

    def __repr__(self) -> str:
        return self._render(False)

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"


class LundbergEquation(_Printed):
    """Lundberg's `equation` in s, with its `right` roots ρ₁, … and its `left` roots −R₁, ….

    Each list starts nearest to the imaginary axis, and repeats a root by its multiplicity. Where the claims (on
    the left) or the waits (on the right) are not rational, it holds only the real root, if there is one.
    """

    def __init__(self, lundberg: Lundberg) -> None:
        first, second = lundberg.sides[:: -1 if lundberg.dynamics.waits and lundberg.dynamics.intensity else 1]
        self.equation = sp.Eq(first, second, evaluate=False)
        sides = [[point for point, order in zeros for _ in range(order)] for zeros in (lundberg.right, lundberg.left)]
        self.right, self.left = (tuple(map(unfolded, side)) for side in sides)
        relations: list[Relation] = [(first, "=", second)]
        for letter, side, roots in zip(("rho", "R"), (1, -1), sides, strict=True):
            for number, root in enumerate(roots, 1):
                name = sp.Symbol(letter if len(roots) == 1 else f"{letter}_{number}")
                is_named = isinstance(side * root, Named)
                relations.append((side * root, "", ZERO) if is_named else (name, "=", side * root))
        super().__init__(relations)


def lundberg_equation(model: "Queries", discount: Expr) -> LundbergEquation:
    return LundbergEquation(Lundberg(model.dynamics, nonnegative(discount, read_discount)))


class Equation(_Printed):
    """An equation that the Gerber–Shiu function m satisfies, with the conditions that single it out.

    After a first wait, the right side may hold m₀, the function of the ordinary model.
    """

    def __init__(
        self,
        kind: str,
        relations: Sequence[Relation],
        functions: Sequence[Formula],
        boundary: Sequence[Relation],
        gap: Callable[[Body], Body],
    ) -> None:
        super().__init__([*relations, *boundary], functions)
        self.kind, self._gap = kind, gap
        self.boundary_conditions = tuple(sp.Eq(left, right, evaluate=False) for left, _, right in boundary)

    def _function(self, name: str) -> Formula:
        if not any(function.name == name for function in self.functions):
            raise AttributeError(f"the {self.kind} equation has no {name}")
        return derive(_function_of, self, name)

    @property
    def kernel(self) -> Formula:
        """g, in the renewal equation m = m∗g + h."""
        return self._function("g")

    @property
    def forcing(self) -> Formula:
        """h in the renewal equation, and ζ(u) = ∫ w(u, y) p(u + y) dy in the others."""
        return self._function("h" if self.kind == "renewal" else "zeta")

    def residual(self, f: Formula) -> Formula:
        """Return the left side less the right side, with `f` for m. It is 0 for the solution."""
        if not isinstance(f, Formula):
            raise InvalidModel(f"residual takes a Formula, not {quoted(f)}")
        return derive(_residual, self, f)


class RenewalEquation(Equation):
    """The defective renewal equation m = m∗g + h."""

    mass: Expr
    """∫g: the discounted chance that the surplus ever drops below its start by a claim."""


def _function_of(equation: Equation, name: str) -> Formula:
    return next(function for function in equation.functions if function.name == name)


def _residual(equation: Equation, f: Formula) -> Formula:
    body = copy(equation._gap(f.body))
    body.is_difference = True
    return Formula(body, u, "r")


def equation(model: "Queries", kind: str, penalty: Any, discount: Expr) -> Equation:
    if kind not in KINDS:
        raise InvalidModel(f"the kind of equation is {quoted(kind)}; it must be one of {', '.join(KINDS)}")
    problem = Problem(model.dynamics, Penalty(read_penalty(penalty)), nonnegative(discount, read_discount))
    try:
        return {"renewal": _renewal, "integro-differential": _differential, "first-claim": _first_claim}[kind](problem)
    except Divergent:
        raise InvalidModel("the expected penalty is infinite, so it satisfies no equation") from None


def _minus(first: Body, *others: Body) -> Body:
    return calculus.add(first, *(calculus.scale(other, -ONE) for other in others))


def _renewal_gap(kernel: Body, forcing: Body, f: Body) -> Body:
    return _minus(f, calculus.convolve(f, kernel), forcing)


def _renewal(problem: Problem) -> Equation:
    kernel, forcing, mass = renewal_equation.parts(problem, solve)
    relation = _m(u), "=", sp.Integral(_m(u - x) * _g(x), (x, 0, u)) + _h(u)
    functions = [Formula(kernel, x, "g"), Formula(forcing, u, "h")]
    result = RenewalEquation("renewal", [relation], functions, [], partial(_renewal_gap, kernel, forcing))
    result.mass = real_value(mass)
    return result


class _AtClaim:
    """γ = m∗p + ζ: what the penalty is worth at the instant of a claim."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.dynamics = problem, problem.dynamics
        self.ladder = Ladder(problem.dynamics, problem.discount)
        self.zeta = self.ladder.zeta(problem.penalty)

    def __call__(self, f: Body) -> Body:
        if self.dynamics.first is not None:
            f = solve(Problem(self.dynamics.ordinary, self.problem.penalty, self.problem.discount))
        return calculus.add(self.dynamics.claims.measure.smooth(f), self.zeta)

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
        """Return the conditions at 0 and at ∞. Where ruin is certain, m only must not grow exponentially."""
        lundberg, penalty = self.ladder.lundberg, self.problem.penalty
        conditions = [(_m(ZERO), "=", penalty.origin)] if self.dynamics.is_perturbed else []
        if lundberg.at_zero[0] and lundberg.at_zero[1]:
            return [*conditions, (sp.Limit(_m(u) / u, u, sp.oo), "=", ZERO)]
        if lundberg.at_zero[0] or (penalty.is_constant and not lundberg.at_zero[1]):
            return [*conditions, (sp.Limit(_m(u), u, sp.oo), "=", ZERO)]
        rho = lundberg.right[0].point if lundberg.right else self.problem.discount / self.dynamics.premium
        return [*conditions, (sp.Limit(sp.exp(-rho * u) * _m(u), u, sp.oo), "=", ZERO)]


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
    return _minus(f, gamma.ladder.climb(wait).ahead(gamma(f)))


def _first_claim(problem: Problem) -> Equation:
    dynamics = problem.dynamics
    wait = dynamics.first or dynamics.waits
    if wait is None:
        raise InvalidModel("this process has infinitely many claims in any time, so there is no first claim")
    if dynamics.is_perturbed:
        raise Unsupported('a perturbed surplus can be ruined before its first claim; ask for "integro-differential"')
    gamma = _AtClaim(problem)
    step = _over(wait, _k, t, sp.exp(-problem.discount * t) * _gamma(u + dynamics.premium * t), sp.oo)
    functions = gamma.functions() + ([] if calculus.is_zero(wait.density) else [Formula(wait.density, t, "k")])
    relations = [(_m(u), "=", step), gamma.relation()]
    return Equation("first-claim", relations, functions, gamma.boundary(), partial(_first_claim_gap, gamma, wait))


def _operator(polynomial: Expr) -> list[Expr]:
    """Return the coefficients of 1, d/du, … in a polynomial in s."""
    return [tidy(put(polynomial.diff(s, k), {s: ZERO}) / sp.factorial(k)) for k in range(degree(polynomial) + 1)]


def _written(coefficients: Sequence[Expr], name: str) -> Expr:
    def derivative(k: int) -> Expr:
        return sp.Function(name + "prime" * k)(u) if k < 4 else sp.Derivative(sp.Function(name)(u), (u, k))

    return sp.Add(*(c * derivative(k) for k, c in enumerate(coefficients)))


def _applied(coefficients: Sequence[Expr], f: Body) -> Body:
    parts = [calculus.scale(f, coefficients[0])]
    for c in coefficients[1:]:
        f = calculus.derivative(f)
        parts.append(calculus.scale(f, c))
    return calculus.add(*parts)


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


def _differential(problem: Problem) -> Equation:
    dynamics, gamma = problem.dynamics, _AtClaim(problem)
    lundberg, wait = gamma.ladder.lundberg, dynamics.first or dynamics.waits
    if wait is None or dynamics.stable is not None:
        left, weight = _operator(lundberg.argument), dynamics.intensity
        compensation = ZERO if dynamics.stable is None else x * sp.Function("mprime")(u) * sp.Function("q")(x)
        change = (_m(u - x) - _m(u)) * weight * _p(x) + compensation
        relations: list[Relation] = [(_written(left, "m"), "=", sp.Integral(change, (x, 0, sp.oo)) + weight * _zeta(u))]
        functions = gamma.functions() + ([] if dynamics.stable is None else [Formula(dynamics.stable.density, x, "q")])
        boundary = [(_m(-x), "=", ZERO), *gamma.boundary()]
        return Equation("integro-differential", relations, functions, boundary, partial(_levy_gap, left, gamma))
    if wait.ratio is None:
        raise Unsupported('a differential equation needs waits with a rational transform; ask for "first-claim"')
    right, left = (_operator(lundberg.of_waits(part)) for part in wait.ratio)
    relations = [(_written(left, "m"), "=", _written(right, "gamma")), gamma.relation()]
    gap = partial(_differential_gap, left, right, gamma)
    return Equation("integro-differential", relations, gamma.functions(), gamma.boundary(), gap)
