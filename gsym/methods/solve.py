"""The choice of a method: the one place where they are listed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sympy as sp
from sympy import Expr

from gsym.algebra.exppoly import Divergent
from gsym.algebra.symbols import ZERO
from gsym.errors import InvalidModel, PrecisionError, Unsupported, quoted
from gsym.formula import calculus
from gsym.formula.bodies import Expression, Inverse, Numeric
from gsym.formula.body import Body
from gsym.formula.closed import constant
from gsym.methods import closed_form, explanation, integral_equation, talbot, transform
from gsym.methods.ladder import Ladder
from gsym.methods.lundberg import Lundberg
from gsym.methods.problem import NotCovered, Problem
from gsym.numerics.integrals import Quadrature

METHODS: dict[str, Callable[[Problem], Body]] = {
    "closed_form": closed_form.solve,
    "talbot": talbot.solve,
    "integral_equation": integral_equation.solve,
}
"""In order of preference."""


def checked_method(method: object) -> str | None:
    """Return the name of a method that a user asked for."""
    if method == "series":
        raise Unsupported(f'method="series" covers no model yet; the methods are {", ".join(METHODS)}')
    if method is not None and not (isinstance(method, str) and method in METHODS):
        raise InvalidModel(f"method is {quoted(method)}; it must be one of {', '.join(METHODS)}")
    return method


def solve(problem: Problem, method: str | None = None) -> Body:
    """Return the solution by the given method, or by the best that applies. An infinite one is `oo`."""
    body = _solved(problem, method)
    explanation.record(problem, body)
    return body


def _solved(problem: Problem, method: str | None) -> Body:
    try:
        if (plain := _without_solving(problem)) is not None:
            return plain
        if method is None:
            return _best(problem)
        return _completed(METHODS[method](problem), problem)
    except NotCovered as reason:
        raise Unsupported(f'method="{method}" does not apply: {reason}') from None
    except Divergent as failure:
        return _infinite(problem, calculus.infinite(failure))


def _at_once(problem: Problem) -> Expr | None:
    """Return m(0) of a perturbed surplus, which from 0 is ruined at once."""
    return None if not problem.dynamics.is_perturbed else ZERO if problem.order else problem.penalty.origin


def _infinite(problem: Problem, value: Expr) -> Body:
    return Expression(value, initial=_at_once(problem))


def _without_solving(problem: Problem) -> Body | None:
    """Return what theory gives at once: certain ruin, and infinite moments of its time (Delbaen 1990)."""
    dynamics, order = problem.dynamics, problem.order
    if problem.penalty.form == 0:
        return constant(0)
    if dynamics.is_rigid and (wait := dynamics.first or dynamics.waits) is not None:  # only the first claim can ruin
        ladder = Ladder(dynamics, problem.discount)
        return ladder.climb(wait, order).ahead(ladder.zeta(problem.penalty))
    if problem.discount != 0 or not problem.penalty.is_constant:
        return None
    if not order:
        return constant(problem.penalty.form) if dynamics.drift <= 0 else None
    if dynamics.drift > 0:
        moments = [jumps.raw_moment(order + 1) for _, jumps in dynamics.jumps]
    else:
        moments = [wait.raw_moment(order) for wait in (dynamics.waits, dynamics.first) if wait is not None]
    return _infinite(problem, sp.oo) if dynamics.drift == 0 or sp.oo in moments else None


def _best(problem: Problem) -> Body:
    try:
        return closed_form.solve(problem)
    except NotCovered:
        pass
    try:
        inverse = talbot.solve(problem)
    except (NotCovered, PrecisionError):
        return _completed(integral_equation.solve(problem), problem)
    if inverse.laplace == 0:
        return Expression(ZERO, initial=_at_once(problem))
    return preferred(inverse, integral_equation.solve(problem))


def preferred(inverse: Inverse, numeric: Numeric) -> Body:
    """Return Talbot inversion where it is sound and quick, and else the integral equation with Talbot behind it."""
    if inverse.laplace.has(Quadrature) or not inverse.has_room:
        numeric.twin, numeric.laplace = inverse, inverse.transform
        return numeric
    inverse.spare = numeric
    return inverse


def _completed(body: Body, problem: Problem) -> Body:
    """Give a numeric solution its transform, where that is known."""
    if isinstance(body, Numeric):
        body.laplace = partial(_laplace, problem)
        if problem.penalty.monomials is not None and problem.dynamics.claims.is_analytic:
            _require_finite(problem)
    return body


def _require_finite(problem: Problem) -> None:
    """Raise `Divergent` if the moments of the claims show that the solution is infinite."""
    try:
        transform.laplace(
            replace(problem, dynamics=problem.dynamics.ordinary), Lundberg(problem.dynamics, problem.discount)
        )
    except NotCovered:
        return


def _laplace(problem: Problem) -> Expr:
    try:
        return transform.laplace(problem, Lundberg(problem.dynamics, problem.discount))[0]
    except NotCovered as reason:
        raise Unsupported(f"this result is known by its values alone: {reason}") from None
