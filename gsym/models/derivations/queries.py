"""The derivation of each query of a model that gives a Formula."""

from typing import Any

import sympy as sp
from sympy import Expr

from gsym.algebra.symbols import s, u
from gsym.formula.bodies import Inverse
from gsym.formula.closed import Closed
from gsym.formula.derivations.notes import Notes, call, explains, solved_again
from gsym.formula.formula import Formula
from gsym.methods.lundberg import Lundberg
from gsym.models import answers
from gsym.models.derivations import closed, numeric, routes, setting
from gsym.models.derivations.setting import hat
from gsym.models.queries import Queries


@explains(answers.ruin_probability)
def _ruin(notes: Notes, name: str, f: Formula, model: Queries, horizon: Expr, method: str | None) -> None:
    if horizon is sp.oo:
        _any(notes, name, f, model)
        return
    setting.model(notes, model.dynamics)
    notes.say("{} is the probability of ruin by time {}.", call(name, u), horizon)
    if horizon != 0:
        numeric.finite_time(notes, model.dynamics, f.method, u, horizon)
    if getattr(f.body, "has_many_phases", False):
        notes.say("These claims have many phases, so a Fourier series is summed instead where that is accurate.")


@explains(answers.survival_probability)
def _survival(notes: Notes, name: str, f: Formula, model: Queries, horizon: Expr, method: str | None) -> None:
    psi = notes.explain(model.ruin_probability(horizon, method=method))
    notes.step("Survival")
    notes.show((call(name, u), "=", 1 - psi))


@explains(answers.scale_function)
def _scale(notes: Notes, name: str, f: Formula, model: Queries, discount: Expr, method: str | None) -> None:
    lundberg = Lundberg(model.dynamics.free, discount)
    setting.model(notes, model.dynamics)
    notes.step("The scale function", "Kyprianou 2014, section 8.2")
    notes.say("The transform of {} is the reciprocal of the Laplace exponent of the surplus,", call(name, u))
    notes.say("less the force of discount:")
    notes.show((hat(name), "=", 1 / -closed.denominator(lundberg)))
    setting.roots(notes, lundberg, left=isinstance(f.body, Closed))
    if isinstance(f.body, Closed):
        closed.inverse(notes, name, f.body)
    elif isinstance(f.body, Inverse):
        numeric.inversion(notes, name, f.body)
    else:
        notes.step("The renewal equation", f"{setting.LWD}, section 4")
        notes.say("Dividing by {} turns this into a renewal equation, which is", s - lundberg.right[0].point)
        notes.say("solved panel by panel, by collocation.")


@explains(answers.homogeneous_solution)
def _homogeneous(notes: Notes, name: str, f: Formula, model: Queries, discount: Expr, method: str | None) -> None:
    scale = notes.explain(model.scale_function(discount, method=method))
    notes.step("The homogeneous solution", f"{setting.LWD}, (4.11)")
    notes.show((call(name, u), "=", model.dynamics.premium * scale))


@explains(answers.homogeneous_bound)
def _homogeneous_bound(notes: Notes, name: str, f: Formula, model: Queries, discount: Expr, side: str) -> None:
    setting.model(notes, model.dynamics)
    setting.roots(notes, Lundberg(model.dynamics.free, discount))
    notes.step("A bound on the homogeneous solution", f"{setting.LWD}, (4.1) and (4.10)")
    notes.say(
        "The solution is the exponential of the right root, times the survival probability of a model with tilted"
    )
    notes.say("claims, over that probability at 0. Put in the exponential bound of that model's probability of ruin.")


@explains(Queries)
def _any(notes: Notes, name: str, f: Formula, model: Queries, *arguments: Any) -> None:
    """Tell a query that has no writer of its own, by the problems that it solves."""
    result, solved = solved_again(f)
    if solved and solved[-1][1] is result.body:
        routes.solution(notes, *solved[-1], name)
        return
    setting.model(notes, model.dynamics)
    for problem, body in solved:
        routes.solution(notes, problem, body)
    notes.step("The result")
