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
from gsym.quantities.derivations import closed, numeric, routes, setting
from gsym.quantities.derivations.setting import hat
from gsym.quantities.dividends import Dividends
from gsym.quantities.penalty import GerberShiu, RuinOnClaim
from gsym.quantities.quantity import Insurer
from gsym.quantities.ruin_probability import RuinProbability, SurvivalProbability
from gsym.quantities.scale_function import HomogeneousBound, HomogeneousSolution, Scale


@explains(RuinProbability.worked_out)
def _ruin(notes: Notes, name: str, f: Formula, model: Insurer, horizon: Expr, method: str | None) -> None:
    if horizon is sp.oo:
        _any(notes, name, f, model)
        return
    setting.model(notes, model.surplus)
    notes.say("{} is the probability of ruin by time {}.", call(name, u), horizon)
    if horizon != 0:
        numeric.finite_time(notes, model.surplus, f.method, u, horizon)
    if getattr(f.body, "has_many_phases", False):
        notes.say("These claims have many phases, so a Fourier series is summed instead where that is accurate.")


@explains(SurvivalProbability.worked_out)
def _survival(notes: Notes, name: str, f: Formula, model: Insurer, horizon: Expr, method: str | None) -> None:
    psi = notes.explain(RuinProbability.of(model, horizon, method))
    notes.step("Survival")
    notes.show((call(name, u), "=", 1 - psi))


@explains(Scale.worked_out)
def _scale(notes: Notes, name: str, f: Formula, model: Insurer, discount: Expr, method: str | None) -> None:
    lundberg = Lundberg(model.surplus.driver, discount)
    setting.model(notes, model.surplus)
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


@explains(HomogeneousSolution.worked_out)
def _homogeneous(notes: Notes, name: str, f: Formula, model: Insurer, discount: Expr, method: str | None) -> None:
    scale = notes.explain(Scale.of(model, discount, method))
    notes.step("The homogeneous solution", f"{setting.LWD}, (4.11)")
    notes.show((call(name, u), "=", model.surplus.driver.premium * scale))


@explains(HomogeneousBound.worked_out)
def _homogeneous_bound(notes: Notes, name: str, f: Formula, model: Insurer, discount: Expr, side: str) -> None:
    setting.model(notes, model.surplus)
    setting.roots(notes, Lundberg(model.surplus.driver, discount))
    notes.step("A bound on the homogeneous solution", f"{setting.LWD}, (4.1) and (4.10)")
    notes.say(
        "The solution is the exponential of the right root, times the survival probability of a model with tilted"
    )
    notes.say("claims, over that probability at 0. Put in the exponential bound of that model's probability of ruin.")


@explains(GerberShiu.worked_out, RuinOnClaim.worked_out, Dividends.worked_out)
def _any(notes: Notes, name: str, f: Formula, model: Insurer, *arguments: Any) -> None:
    """Tell a query that solves one problem."""
    routes.solution(notes, *solved_again(f)[1][-1], name)
