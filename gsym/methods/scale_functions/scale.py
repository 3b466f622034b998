"""The scale function W of a Lévy surplus, whose transform is 1/(κ(s) − δ) = −1/ℓ(s) (Kyprianou 2014, §8.2)."""

from functools import partial

from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.residues import Transfer
from gsym.algebra.exponentials.terms import Term
from gsym.algebra.named import shorten
from gsym.algebra.roots import merged
from gsym.algebra.symbols import ONE, ZERO, put, s
from gsym.errors import Unsupported
from gsym.formula.bodies import Inverse
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.methods.lundberg import Lundberg
from gsym.methods.method import NotCovered
from gsym.methods.renewal import integral_equation, slopes
from gsym.methods.renewal.ladder import Ladder
from gsym.methods.transform import talbot
from gsym.surplus.driver import Driver
from gsym.surplus.penalty import Penalty
from gsym.surplus.problems import ExpectedPenalty, ScaleFunction


def _at_zero(driver: Driver) -> Expr:
    return ZERO if driver.is_perturbed else 1 / driver.premium


def closed(problem: ScaleFunction) -> Body:
    """Return W by its residues."""
    lundberg = Lundberg(problem.driver, problem.discount)
    if not lundberg.has_rational_claims:
        raise NotCovered("a closed form needs claims with a rational transform, and no stable term")
    roots = merged([*lundberg.right, *lundberg.left])
    return Closed(ExpPoly.of(Transfer(-ONE, (), lundberg.ell, roots).modes(roots)), _at_zero(problem.driver))


def by_talbot(problem: ScaleFunction) -> Body:
    """Return W by Talbot inversion."""
    driver, lundberg = problem.driver, Lundberg(problem.driver, problem.discount)
    talbot.require_analytic(lundberg)
    inverse = Inverse(-1 / lundberg.ell, lundberg.right[0].point, _at_zero(driver), driver.claims.measure.size)
    return inverse.knowing(leading=partial(_leading, driver, problem.discount))


def by_ladder(problem: ScaleFunction) -> Body:
    """Return W from the renewal equation W = W∗g + exp(ρu)/c."""
    driver, ladder = problem.driver, Ladder(problem.driver, problem.discount)
    rho = ladder.lundberg.right[0].point
    W = integral_equation.renewal(ladder, Closed(ExpPoly.of([Term(1 / driver.premium, 0, rho)])), ZERO, -rho)
    W = W.knowing(laplace=partial(_transform, problem), leading=partial(_leading, driver, problem.discount))
    return slopes.with_slope(ExpectedPenalty(problem.surplus, problem.discount, Penalty(ZERO)), W)


def _transform(problem: ScaleFunction) -> Expr:
    return -1 / Lundberg(problem.driver, problem.discount).ell


def _leading(driver: Driver, discount: Expr) -> Body:
    """Return exp(ρu)/κ′(ρ) or, where that slope is 0, 2u/κ″(0)."""
    lundberg = Lundberg(driver, discount)
    rho = lundberg.right[0].point
    if lundberg.at_zero == (1, 1):
        spread = driver.intensity * driver.claims.measure.moment(2) + driver.sigma**2
        if driver.stable is not None or spread.is_infinite:
            raise Unsupported("with a loading of 0, the leading term is known for jumps with a finite variance")
        return Closed(ExpPoly.of([Term(2 / spread, 1, ZERO)]))
    slope = driver.premium - driver.outgo if rho == 0 else -put(lundberg.ell.diff(s), {s: rho})
    return Closed(ExpPoly.of([Term(shorten(1 / slope), 0, rho)]))
