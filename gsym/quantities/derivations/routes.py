"""The steps of a solved problem, by the route that its solution shows."""

import math
from dataclasses import replace

import sympy as sp

from gsym.algebra.symbols import ZERO, t, u, x
from gsym.errors import quoted
from gsym.formula import calculus
from gsym.formula.bodies import Inverse
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.formula.derivations.notes import Notes, call
from gsym.methods.lundberg import Lundberg
from gsym.methods.registry import solve
from gsym.quantities.derivations import closed, flows, numeric, setting
from gsym.surplus.problems import ExpectedPenalty, Payments, PenaltyOnClaim

_BY_METHOD = {"matrix_exponential": numeric.matrix_form}
"""The writer for each `Body.method` that has steps of its own."""

_BY_PROBLEM = {"closed_form", "talbot", "integral_equation", "series", "quadrature", "differentiation", "scipy", "sum"}
"""The methods whose steps depend on the problem, and those of the arithmetic on their results."""


def usual_name(problem: ExpectedPenalty) -> str:
    """Return the letter that the solution has in the literature."""
    if problem.order:
        return f"psi_{problem.order}"
    return "psi" if problem.penalty.form == 1 and problem.discount == 0 else "m"


def solution(notes: Notes, problem: ExpectedPenalty, body: Body, name: str | None = None) -> str:
    """Tell the model and how `body` solves `problem`, unless that was told. Return the solution's name."""
    if name is None and (problem, body.method) in notes.told:
        return notes.told[problem, body.method]
    name = notes.told[problem, body.method] = name or notes.name(usual_name(problem))
    is_first = notes.told.get("model") != problem.surplus
    setting.model(notes, problem.surplus)
    if not is_first:
        notes.step("Another quantity")
    setting.quantity(notes, name, problem)
    route(notes, name, problem, body)
    return name


def route(notes: Notes, name: str, problem: ExpectedPenalty, body: Body) -> None:
    """Tell how `body` solves `problem`, whose model and quantity are known."""
    if _at_once(notes, problem, body):
        notes.state(name, body)
    elif body.method not in _BY_PROBLEM:
        _BY_METHOD.get(body.method, _untold)(notes, name, problem, body)
    elif isinstance(problem, PenaltyOnClaim):
        flows.one_claim(notes, name, problem, body)
    elif isinstance(problem, Payments):
        flows.dividends(notes, name, problem, body)
    elif problem.order:
        _moments(notes, name, problem, body)
    elif problem.driver.first is not None:
        later = notes.name(name.partition("_")[0] + "_0")
        notes.say("{} is the same in the ordinary model, whose first wait is like the others.", call(later, u))
        _ordinary(notes, later, problem.ordinary, body, False)
        closed.first_wait(notes, name, later, problem, body)
        if isinstance(body, Inverse):
            notes.drafts[-1].items.pop()
            numeric.inversion(notes, name, body)
    else:
        _ordinary(notes, name, problem, body, True)


def _untold(notes: Notes, name: str, problem: ExpectedPenalty, body: Body) -> None:
    """Name a method that has no writer, rather than tell the steps of another."""
    notes.step("The solution")
    notes.say("It is found by the method {}, whose steps are not written out.", quoted(body.method))
    notes.state(name, body)


def _ordinary(notes: Notes, name: str, problem: ExpectedPenalty, like: Body, is_last: bool) -> None:
    """Tell the route that gave `like`, for a model whose first wait is like the others."""
    if not problem.surplus.is_free:
        flows.ordinary(notes, name, problem, like if is_last or not like.is_closed else solve(problem))
    elif isinstance(like, Closed):
        setting.equation(notes, name, problem)
        closed.ordinary(notes, name, problem)
    elif isinstance(like, Inverse):
        numeric.talbot(notes, name, problem)
        if is_last:
            numeric.inversion(notes, name, like)
    else:
        numeric.renewal(notes, name, problem)
    if is_last and not like.is_closed and not isinstance(like, Inverse):
        notes.state(name, like)


def _at_once(notes: Notes, problem: ExpectedPenalty, body: Body) -> bool:
    """Tell what theory gives with no equation to solve, and return whether there is such a thing."""
    surplus, order = problem.surplus, getattr(problem, "order", 0)
    if calculus.is_infinite(body):
        notes.step("An infinite expectation", "Delbaen 1990" if order else "")
        if order and problem.discount == 0 and surplus.is_free and surplus.driver.drift == 0:
            notes.say("With no loading ruin is certain, but its time has no finite moment.")
        else:
            notes.say("An integral that it needs diverges.")
    elif calculus.is_zero(body):
        notes.step("Nothing is paid")
        notes.say(
            "No dividend is ever paid."
            if isinstance(problem, Payments)
            else "The penalty is 0 wherever such ruin can happen."
        )
    elif not isinstance(problem, ExpectedPenalty):
        return False
    elif surplus.is_free and surplus.driver.is_rigid:
        notes.step("Only the first claim can ruin")
        notes.say("Claims and waits are constant, and no claim takes more than a wait has earned.")
    elif problem.discount == 0 and problem.penalty.is_constant and not problem.order and surplus.ruin_is_certain:
        notes.step("Certain ruin", "Asmussen 2000")
        if surplus.ceiling is not None:
            notes.say("The surplus never passes the barrier, so sooner or later a run of claims takes it below 0.")
        else:
            notes.say(
                "The loading {} is not positive, so the surplus sooner or later falls below", surplus.driver.loading
            )
            notes.say("every level.")
    else:
        return False
    return True


def _moments(notes: Notes, name: str, problem: ExpectedPenalty, body: Body) -> None:
    """Tell how each moment of the time of ruin follows from those before it."""
    surplus, order = problem.surplus, problem.order
    method = "closed_form" if body.is_closed else "integral_equation"
    base = replace(problem.ordinary, order=0)
    names = [notes.name(usual_name(base))]
    notes.say("Start from {}, which lacks the power of {}", call(names[0], u), setting.T)
    notes.say(
        "and whose first wait is like the others." if surplus.driver.first is not None else "but is otherwise the same."
    )
    route(notes, names[0], base, solve(base, method))
    if base.discount == 0 and surplus.ruin_is_certain:
        setting.equation(notes, names[0], base)
        if body.is_closed:
            setting.roots(notes, Lundberg(surplus.driver, ZERO))
    notes.step("Moments of the time of ruin", "Lin and Willmot 2000")
    notes.say("Each derivative with respect to the force of discount brings down a factor {}.", -setting.T)
    for k in range(1, order + 1):
        is_last = k == order and surplus.driver.first is None
        names.append(name if is_last else notes.name(f"m_{k}"))
        _one_more(notes, names, base, None)
        notes.state(names[-1], body if is_last else solve(replace(base, order=k), method))
    if surplus.driver.first is not None:
        notes.step("The first wait", f"{setting.WD}, (2.5)")
        _one_more(notes, names, base, name)
        notes.state(name, body)


def _one_more(notes: Notes, names: list[str], base: ExpectedPenalty, delayed: str | None) -> None:
    """Tell the equation of the last of `names`, or of the same moment after a first wait."""
    surplus, k = base.surplus, len(names) - 1
    if surplus.driver.intensity is not None and delayed is None:
        forcing = k * call(names[-2], u) / surplus.driver.intensity
        notes.say("{} solves the same equation, with {} in place of {}:", call(names[-1], u), forcing, call("zeta", u))
        return
    ahead = surplus.reached(u, t)
    terms = [math.comb(k, j) * t**j * call(f"gamma_{k - j}", ahead) for j in range(k + 1)]
    notes.say(
        "{} is the average, over the {} {}, of", call(delayed or names[-1], u), "first wait" if delayed else "wait", t
    )
    notes.show((call("v", u, t), "=", sp.exp(-base.discount * t) * sp.Add(*terms)))
    for j in range(k + 1) if k == 1 or delayed else [k]:
        earlier = sp.Integral(call(names[j], u - x) * call("p", x), (x, 0, u))
        notes.show((call(f"gamma_{j}", u), "=", earlier + (ZERO if j else call("zeta", u))))
    notes.say("That gives" if delayed else "This is an equation of the same kind, and the same route solves it:")
