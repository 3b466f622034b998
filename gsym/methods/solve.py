"""The choice of a method: the one place where they are listed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.terms import Divergent
from gsym.algebra.symbols import ZERO
from gsym.errors import InvalidModel, PrecisionError, Unsupported, quoted
from gsym.formula import calculus
from gsym.formula.bodies import Expression, Inverse, Numeric
from gsym.formula.body import Body
from gsym.formula.closed import constant
from gsym.formula.derivations import notes
from gsym.methods import (
    barrier,
    by_claim,
    closed_form,
    first_claim,
    growth,
    integral_equation,
    interest,
    matrix_form,
    reflection,
    slopes,
    talbot,
    transform,
)
from gsym.methods.ladder import Ladder
from gsym.methods.lundberg import Lundberg
from gsym.methods.problem import NotCovered, Problem
from gsym.numerics.integrals import Quadrature

Route = Callable[[Problem], Body]

METHODS = ("closed_form", "talbot", "integral_equation", "series")
"""What a user may ask for."""


def _routes(problem: Problem) -> dict[str, Route]:
    """Return what each method means for a problem."""
    dynamics = problem.dynamics
    is_stepwise = dynamics.is_stepwise
    routes: tuple[Route, ...]
    if problem.claim:
        routes = by_claim.solve, _no_transform, first_claim.solve if is_stepwise else by_claim.perturbed
    elif dynamics.interest != 0:
        routes = interest.solve, _no_transform, first_claim.solve
    elif dynamics.has_barrier:
        routes = barrier.solve, reflection.by_talbot, first_claim.solve if is_stepwise else reflection.by_ladder
    else:
        is_large = getattr(dynamics.claims, "chain", None) is not None  # a phase-type law of very many phases
        routes = matrix_form.solve if is_large else closed_form.solve, talbot.solve, _by_renewal_equation
    return dict(zip(METHODS, (*routes, first_claim.series), strict=True))


def _no_transform(problem: Problem) -> Body:
    raise NotCovered("no transform is known with interest, or for ruin at one claim")


def checked_method(method: object) -> str | None:
    """Return the name of a method that a user asked for."""
    if method is not None and not (isinstance(method, str) and method in METHODS):
        raise InvalidModel(f"method is {quoted(method)}; it must be one of {', '.join(METHODS)}")
    return method


def solve(problem: Problem, method: str | None = None) -> Body:
    """Return the solution by the given method, or by the best that applies. An infinite one is `oo`."""
    body = _solved(problem, method)
    slopes.attach(problem, body)
    notes.report(problem, body)
    return body


def _solved(problem: Problem, method: str | None) -> Body:
    try:
        if (plain := _without_solving(problem)) is not None:
            return plain
        growth.require_finite(problem)
        if method is None:
            return _best(problem)
        return _routes(problem)[method](problem)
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
    if problem.penalty.form == 0 or (problem.payout and not dynamics.has_barrier):
        return constant(0)
    if problem.claim or problem.payout:
        return None
    if not dynamics.is_free:
        return (
            _certain(problem) if problem.discount == 0 and problem.penalty.is_constant and dynamics.is_doomed else None
        )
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
        moments = [wait.raw_moment(order) for wait in dynamics.all_waits]
    return _infinite(problem, sp.oo) if dynamics.drift == 0 or sp.oo in moments else None


def _certain(problem: Problem) -> Body | None:
    """Under a barrier, the time of ruin has the moments that the waits have."""
    if not problem.order:
        return constant(problem.penalty.form)
    waits = (wait for wait in (problem.dynamics.waits, problem.dynamics.first) if wait is not None)
    return _infinite(problem, sp.oo) if any(wait.raw_moment(problem.order) is sp.oo for wait in waits) else None


def _best(problem: Problem) -> Body:
    routes = _routes(problem)
    try:
        return routes["closed_form"](problem)
    except NotCovered:
        pass
    try:
        inverse = routes["talbot"](problem)
    except (NotCovered, PrecisionError):
        return routes["integral_equation"](problem)
    if not isinstance(inverse, Inverse):
        return inverse
    if inverse.laplace == 0:
        return Expression(ZERO, initial=_at_once(problem))
    return preferred(inverse, integral_equation.solve(problem))


def preferred(inverse: Inverse, numeric: Numeric) -> Body:
    """Return Talbot inversion where it is sound and quick, and else the integral equation with Talbot behind it."""
    if inverse.laplace.has(Quadrature) or not inverse.has_room:
        numeric.precise, numeric.laplace = inverse, inverse.transform
        return numeric
    inverse.on_mesh = numeric
    return inverse


def _by_renewal_equation(problem: Problem) -> Body:
    """Return the numeric solution, with its transform where that is known."""
    body = integral_equation.solve(problem)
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
