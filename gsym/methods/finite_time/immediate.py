"""Finite time where there is nothing to solve: a horizon of 0, or a ceiling at 0."""

from functools import cached_property

from flint import acb
from sympy import Expr

from gsym.algebra.symbols import ZERO
from gsym.errors import Unsupported
from gsym.formula import calculus
from gsym.formula.body import Body
from gsym.formula.closed import NOTHING, constant
from gsym.methods.finite_time.engine import Engine
from gsym.methods.method import NotCovered
from gsym.methods.steps import saying
from gsym.surplus.problems import FiniteTime, Part


def no_time(problem: FiniteTime) -> Body:
    """Return 0, the chance of ruin by time 0."""
    if problem.horizon != 0 or problem.part is not Part.BEFORE:
        raise NotCovered
    return NOTHING


def ruin_at_once(problem: FiniteTime) -> Body:
    """Return 1: under a ceiling at 0, noise or the small claims of a subordinator ruin at once."""
    is_at_once = problem.surplus.top == 0 and not problem.driver.is_stepwise
    if not is_at_once or problem.horizon is None or problem.part is not Part.BEFORE:
        raise NotCovered
    return constant(1)


class FirstWait(Engine):
    """Under a ceiling at 0, the time of ruin is the first wait."""

    method, rtol = "time_inversion", 1e-8

    def __init__(self, problem: FiniteTime) -> None:
        if problem.surplus.top != 0:
            raise NotCovered
        super().__init__(problem)

    @cached_property
    def _over_time(self) -> Body:
        wait, discount = self.driver.all_waits[-1], self.problem.discount
        if ZERO in self.driver.claims.measure.masses:
            raise Unsupported("under a barrier at 0, a finite horizon needs claims that are never 0")
        tilted = (wait.esscher(-discount) if discount != 0 else wait).measure
        body = {Part.BEFORE: tilted.cumulative, Part.AFTER: tilted.tail, Part.DENSITY: tilted.density}[self.part]
        return calculus.scale(body, wait.measure.tilted_moment(0, -discount))

    def enclose(self, u: Expr, t: Expr, bits: int, floor: float) -> acb:
        return self._over_time.enclose(t, bits)


def tell_no_time(*solved: object) -> None:
    """Tell nothing, as ruin by time 0 needs no step."""


tell_at_once = saying("Ruin at once", "The barrier holds the surplus at 0, so noise or small claims ruin it at once.")
tell_first_wait = saying("The first wait", "The barrier holds the surplus at 0, so the first claim ruins.")
