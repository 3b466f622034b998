"""What theory gives with no equation to solve. Each function raises `NotCovered` where it says nothing."""

import sympy as sp
from sympy import Expr

from gsym.algebra.symbols import ZERO
from gsym.formula.bodies import Expression
from gsym.formula.body import Body
from gsym.formula.closed import constant
from gsym.formula.derivations.notes import Notes
from gsym.methods import steps
from gsym.methods.method import NotCovered, Solution
from gsym.methods.renewal.ladder import Ladder
from gsym.methods.transform.asymptotics import with_asymptotics
from gsym.methods.zeta import growth
from gsym.surplus.problems import ExpectedPenalty, Payments, Penalised, Problem


def from_zero(problem: Problem[Body]) -> Expr | None:
    """Return m(0) of a perturbed surplus, which from 0 is ruined at once."""
    if not problem.driver.is_perturbed:
        return None
    is_timed = isinstance(problem, ExpectedPenalty) and problem.order > 0
    return problem.penalty.origin if isinstance(problem, Penalised) and not is_timed else ZERO


def infinite(problem: Problem[Body], value: Expr = sp.oo) -> Body:
    """Return a solution that is infinite, with the given sign."""
    return Expression(value, initial=from_zero(problem))


def no_penalty(problem: Penalised[Body]) -> Body:
    """Return 0 for a penalty of 0."""
    if problem.penalty.form != 0:
        raise NotCovered
    return constant(0)


def no_payments(problem: Payments) -> Body:
    """Return 0 for a surplus that pays nothing out."""
    if not problem.surplus.pays_nothing:
        raise NotCovered
    return constant(0)


def first_claim_only(problem: ExpectedPenalty) -> Body:
    """Return the solution where claims and waits are constant, so that only the first claim can ruin."""
    driver = problem.driver
    if not driver.is_rigid or (wait := driver.first or driver.waits) is None:
        raise NotCovered
    ladder = Ladder(driver, problem.discount)
    return with_asymptotics(problem, ladder.climb(wait, problem.order).ahead(ladder.zeta(problem.penalty)))


def certain_ruin(problem: ExpectedPenalty) -> Body:
    """Return a constant penalty itself, if it is not discounted and ruin is certain."""
    if problem.order or problem.discount != 0 or not problem.penalty.is_constant or not problem.surplus.ruin_is_certain:
        raise NotCovered
    return constant(problem.penalty.form)


def infinite_moment(problem: ExpectedPenalty) -> Body:
    """Return a moment of the time of ruin that is infinite (Delbaen 1990).

    Where ruin is certain its time has the moments that the waits have, and elsewhere one fewer than the jumps.
    """
    surplus, driver, order = problem.surplus, problem.driver, problem.order
    if not order or problem.discount != 0 or not problem.penalty.is_constant:
        raise NotCovered
    if surplus.is_free and driver.drift > 0:
        moments = [jumps.measure.moment(order + 1) for _, jumps in driver.jumps]
    else:
        moments = [wait.measure.moment(order) for wait in driver.all_waits if surplus.ruin_is_certain]
    if sp.oo not in moments and not (surplus.is_free and driver.drift == 0):
        raise NotCovered
    return infinite(problem)


def infinite_penalty(problem: Penalised[Body]) -> Body:
    """Raise `Divergent` for a penalty that outgrows the tail of the claims."""
    growth.require_finite(problem)
    raise NotCovered


def tell_certain_ruin(notes: Notes, name: str, problem: ExpectedPenalty, found: Solution[Body]) -> None:
    notes.step("Certain ruin", "Asmussen 2000")
    if problem.surplus.ceiling is not None:
        notes.say("The surplus never passes the barrier, so sooner or later a run of claims takes it below 0.")
    else:
        notes.say("The loading {} is not positive, so the surplus sooner or later falls below", problem.driver.loading)
        notes.say("every level.")


def tell_infinite_moment(notes: Notes, name: str, problem: ExpectedPenalty, found: Solution[Body]) -> None:
    if problem.surplus.is_free and problem.driver.drift == 0:
        notes.step("An infinite expectation", "Delbaen 1990")
        notes.say("With no loading ruin is certain, but its time has no finite moment.")
    else:
        tell_divergent(notes, name, problem, found)


def tell_divergent(notes: Notes, name: str, problem: Problem[Body], found: Solution[Body]) -> None:
    is_timed = isinstance(problem, ExpectedPenalty) and problem.order > 0
    notes.step("An infinite expectation", "Delbaen 1990" if is_timed else "")
    notes.say("An integral that it needs diverges.")


tell_no_payments = steps.saying("Nothing is paid", "No dividend is ever paid.")
tell_first_claim_only = steps.saying(
    "Only the first claim can ruin", "Claims and waits are constant, and no claim takes more than a wait has earned."
)
