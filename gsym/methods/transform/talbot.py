"""The solution by Talbot inversion of its transform."""

from gsym.algebra.symbols import ZERO
from gsym.errors import PrecisionError, quoted
from gsym.formula.bodies import Expression, Inverse
from gsym.formula.body import Body
from gsym.methods import theory
from gsym.methods.lundberg import Lundberg
from gsym.methods.transform.asymptotics import with_asymptotics
from gsym.methods.transform.laplace import abscissa, transformed
from gsym.surplus.problems import ExpectedPenalty


def solve(problem: ExpectedPenalty) -> Inverse:
    """Return the inverse transform. Raises `NotCovered`, `Divergent`, or `PrecisionError` where it is unsound."""
    lundberg = Lundberg(problem.driver, problem.discount)
    require_analytic(lundberg)
    laplace, initial = transformed(problem, lundberg)
    return Inverse(laplace, abscissa(problem, lundberg), initial, lundberg.claims.measure.size)


def solution(problem: ExpectedPenalty) -> Body:
    """Return the inverse transform, or the closed form of a solution that is 0 but at 0 itself."""
    inverse = solve(problem)
    body = Expression(ZERO, initial=theory.from_zero(problem)) if inverse.laplace == 0 else inverse
    return with_asymptotics(problem, body)


def require_analytic(lundberg: Lundberg) -> None:
    """Raise unless Talbot's contour may run into the left half-plane."""
    if not lundberg.claims.is_analytic:
        raise PrecisionError(
            f"Talbot inversion cannot vouch for any digit with {quoted(lundberg.claims)}: its transform grows "
            'in the left half-plane, or is not known there; method="integral_equation" covers it'
        )
