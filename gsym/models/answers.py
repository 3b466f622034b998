"""The functions behind the queries. `subs` calls them again, so each reads its arguments anew."""

import operator
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy import Expr

from gsym.algebra.symbols import ONE, ZERO, s, u, y
from gsym.errors import InvalidModel, Unsupported
from gsym.formula import calculus
from gsym.formula.body import Body
from gsym.formula.closed import Closed, constant
from gsym.formula.formula import Formula
from gsym.laws.families.gamma import Exponential
from gsym.laws.law import Law
from gsym.laws.written.formulas import FromTransform
from gsym.methods import asymptotics, homogeneous, scale
from gsym.methods.at_ruin import AtRuin
from gsym.methods.horizon import within
from gsym.methods.maximal_loss import MaximalLoss
from gsym.methods.penalty import Penalty, read_discount, read_penalty
from gsym.methods.problem import Problem
from gsym.methods.ruin_time import RuinTime
from gsym.methods.solve import solve
from gsym.models.reading import nonnegative, read_horizon, read_start

if TYPE_CHECKING:
    from gsym.models.queries import Queries


def _solved(problem: Problem, method: str | None) -> Body:
    body = solve(problem, method)
    if isinstance(body, Closed) or problem.dynamics.has_barrier:
        return body
    if not body.is_closed:
        body.leading = partial(asymptotics.leading, problem, copy(body))
    body.limit = ZERO if problem.penalty.is_constant and not problem.order else None
    return body


def gerber_shiu(model: "Queries", penalty: Any, discount: Expr, order: int, method: str | None) -> Formula:
    problem = Problem(model.dynamics, Penalty(read_penalty(penalty)), nonnegative(discount, read_discount), order)
    return Formula(_solved(problem, method), u, f"psi_{order}" if order else "m")


def ruin_on_claim(model: "Queries", number: int, penalty: Any, discount: Expr, method: str | None) -> Formula:
    dynamics, w = model.dynamics, Penalty(read_penalty(penalty))
    if dynamics.waits is None or dynamics.stable is not None:
        raise InvalidModel("this surplus has infinitely many jumps in any time, so they cannot be numbered")
    problem = Problem(dynamics, w, nonnegative(discount, read_discount), claim=number)
    return Formula(_solved(problem, method), u, f"m_{number}", note=f"from ruin at claim {number}")


def dividends(model: "Queries", discount: Expr, moment: int, method: str | None) -> Formula:
    problem = Problem(model.dynamics, discount=nonnegative(discount, read_discount), payout=moment)
    return Formula(solve(problem, method), u, "V" if moment == 1 else f"V_{moment}")


def _certain(model: "Queries", horizon: Expr) -> str:
    return f"ruin is certain, as {model.dynamics.doom}" if horizon is sp.oo and model.dynamics.is_doomed else ""


def ruin_probability(model: "Queries", horizon: Expr, method: str | None) -> Formula:
    horizon = nonnegative(horizon, read_horizon)
    if horizon is sp.oo:
        return Formula(_solved(Problem(model.dynamics), method), u, "psi", note=_certain(model, horizon))
    body = copy(within(model.dynamics, horizon, method))
    if not model.dynamics.has_barrier:
        body.limit = ZERO
    return Formula(body, u, "psi", note=f"ruin by time {horizon}")


def survival_probability(model: "Queries", horizon: Expr, method: str | None) -> Formula:
    if (horizon := nonnegative(horizon, read_horizon)) is sp.oo:
        body = copy(MaximalLoss(model.dynamics, solve, method).survival())
    else:
        body = copy(calculus.combine(operator.sub, constant(1), ruin_probability(model, horizon, method).body))
    body.limit = None if model.dynamics.has_barrier and horizon is not sp.oo else ONE
    return Formula(
        body, u, "phi", note=_certain(model, horizon) or f"no ruin by time {horizon}" * (horizon is not sp.oo)
    )


def scale_function(model: "Queries", discount: Expr, method: str | None) -> Formula:
    body = scale.scale_function(replace(model.dynamics, barrier=sp.oo), nonnegative(discount, read_discount), method)
    return Formula(body, u, "W", below=ZERO)


def homogeneous_solution(model: "Queries", discount: Expr, method: str | None) -> Formula:
    body = homogeneous.solution(replace(model.dynamics, barrier=sp.oo), nonnegative(discount, read_discount), method)
    return Formula(body, u, "v")


def homogeneous_bound(model: "Queries", discount: Expr, side: str) -> Formula:
    body = homogeneous.bound(replace(model.dynamics, barrier=sp.oo), nonnegative(discount, read_discount), side)
    return Formula(body, u, f"v_{side}")


def at_ruin(model: "Queries", start: Expr, discount: Expr, method: str | None) -> AtRuin:
    return AtRuin(model.dynamics, nonnegative(discount, read_discount), nonnegative(start, read_start), solve, method)


def law_at_ruin(model: "Queries", which: str, start: Expr, discount: Expr, method: str | None) -> Law:
    claims = model.dynamics.claims
    if which == "deficit" and model.dynamics.interest != 0 and claims.ratio and claims.ratio[1] == s + claims.ratio[0]:
        law = copy(Exponential(claims.ratio[0]))  # it has no memory
        law.variable = y
        return law
    return getattr(at_ruin(model, start, discount, method), which)()


def ruin_time(model: "Queries", start: Expr, discount: Expr, method: str | None) -> Law:
    start, discount = nonnegative(start, read_start), nonnegative(discount, read_discount)
    return RuinTime(model.dynamics, discount, start, solve, method).law()


def ladder_height(model: "Queries", method: str | None) -> Law:
    if model.dynamics.is_perturbed and model.dynamics.is_doomed:
        raise Unsupported(f"{model.dynamics.doom}, so the maximal loss of a perturbed surplus has no ladder heights")
    law = AtRuin(replace(model.dynamics, sigma=ZERO, stable=None), ZERO, ZERO, solve, method).deficit()
    law.title = "the first ladder height"  # type: ignore[attr-defined]
    return law


def oscillation_height(model: "Queries") -> Law:
    dynamics = model.dynamics
    if dynamics.stable is not None:
        return FromTransform(1 / (1 + sp.powsimp(dynamics.stable.laplace / s) / dynamics.premium))
    if dynamics.sigma == 0:
        raise InvalidModel("this model is not perturbed, so its surplus drops by claims alone")
    return Exponential(2 * dynamics.premium / dynamics.sigma**2)


def maximal_loss(model: "Queries", method: str | None) -> Law:
    return MaximalLoss(model.dynamics, solve, method).law()
