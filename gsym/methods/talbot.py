"""The solution by Talbot inversion of its transform."""

from gsym.errors import PrecisionError, quoted
from gsym.formula.bodies import Inverse
from gsym.methods import transform
from gsym.methods.lundberg import Lundberg
from gsym.methods.problem import Problem


def solve(problem: Problem) -> Inverse:
    """Return the inverse transform. Raises `NotCovered`, `Divergent`, or `PrecisionError` where it is unsound."""
    lundberg = Lundberg(problem.dynamics, problem.discount)
    require_analytic(lundberg)
    laplace, initial = transform.laplace(problem, lundberg)
    return Inverse(laplace, transform.abscissa(problem, lundberg), initial, lundberg.claims.size)


def require_analytic(lundberg: Lundberg) -> None:
    """Raise unless Talbot's contour may run into the left half-plane."""
    if not lundberg.claims.is_analytic:
        raise PrecisionError(
            f"Talbot inversion cannot vouch for any digit with {quoted(lundberg.claims)}: its transform grows "
            'in the left half-plane, or is not known there; method="integral_equation" covers it'
        )
