"""The scale function W of a Lévy surplus, whose transform is 1/(κ(s) − δ) = −1/ℓ(s) (Kyprianou 2014, §8.2)."""

from functools import partial

from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.residues import Transfer
from gsym.algebra.exponentials.terms import Term
from gsym.algebra.named import shorten
from gsym.algebra.roots import merged
from gsym.algebra.symbols import ONE, ZERO, put, s
from gsym.errors import InvalidModel, Unsupported
from gsym.formula.bodies import Inverse
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.methods import integral_equation, slopes, talbot
from gsym.methods.ladder import Ladder
from gsym.methods.lundberg import Lundberg
from gsym.methods.penalty import Penalty
from gsym.methods.problem import Dynamics, Problem
from gsym.methods.solve import preferred


def scale_function(dynamics: Dynamics, discount: Expr, method: str | None) -> Body:
    """Return W."""
    if not dynamics.is_levy:
        raise InvalidModel(
            "a scale function belongs to a Lévy surplus; with renewal arrivals or interest there is none"
        )
    ladder = Ladder(dynamics, discount)
    lundberg, initial = ladder.lundberg, ZERO if dynamics.is_perturbed else 1 / dynamics.premium
    if method in (None, "closed_form") and lundberg.has_rational_claims:
        roots = merged([*lundberg.right, *lundberg.left])
        poly = ExpPoly.of(Transfer(-ONE, (), lundberg.ell, roots).modes(roots))
        return Closed(poly, initial)
    if method in ("closed_form", "series"):
        raise Unsupported(f'method="{method}" does not give this scale function; "integral_equation" covers all')
    rho = lundberg.right[0].point
    inverse = Inverse(-1 / lundberg.ell, rho, initial, dynamics.claims.size)
    inverse.leading = partial(_leading, dynamics, discount)
    if method == "talbot":
        talbot.require_analytic(lundberg)
        return inverse
    growth = Closed(ExpPoly.of([Term(1 / dynamics.premium, 0, rho)]))
    numeric = integral_equation.renewal(ladder, growth, ZERO, -rho)
    numeric.laplace, numeric.leading = inverse.transform, inverse.leading
    slopes.attach(Problem(dynamics, Penalty(ZERO), discount), numeric)
    return preferred(inverse, numeric) if method is None and dynamics.claims.is_analytic else numeric


def _leading(dynamics: Dynamics, discount: Expr) -> Body:
    """Return exp(ρu)/κ′(ρ) or, where that slope is 0, 2u/κ″(0)."""
    lundberg = Lundberg(dynamics, discount)
    rho = lundberg.right[0].point
    if lundberg.at_zero == (1, 1):
        spread = dynamics.intensity * dynamics.claims.raw_moment(2) + dynamics.sigma**2
        if dynamics.stable is not None or spread.is_infinite:
            raise Unsupported("with a loading of 0, the leading term is known for jumps with a finite variance")
        return Closed(ExpPoly.of([Term(2 / spread, 1, ZERO)]))
    slope = dynamics.premium - dynamics.outgo if rho == 0 else -put(lundberg.ell.diff(s), {s: rho})
    return Closed(ExpPoly.of([Term(shorten(1 / slope), 0, rho)]))
