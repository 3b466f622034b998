"""Bounds on the solution v of the equation without a penalty (Lin, Willmot and Drekic 2003, section 4)."""

from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.terms import Term
from gsym.algebra.named import shorten
from gsym.algebra.rational import derivative
from gsym.algebra.symbols import put, s
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.formula import calculus
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.methods.bounds import exponential, overshoot
from gsym.methods.renewal.ladder import Ladder
from gsym.surplus.surplus import Surplus


def bound(surplus: Surplus, discount: Expr, side: str) -> Body:
    """Return (exp(ρu) − C·exp(−κu))/(1 − Ψ(0)), where C is an extreme of the ladder heights' ratio: (4.10)."""
    driver = surplus.driver
    if not surplus.is_levy or driver.is_perturbed:
        raise Unsupported(
            "the bounds on v are for Poisson arrivals or a subordinator, with no perturbation or interest"
        )
    ladder = Ladder(driver, discount)
    lundberg, claims = ladder.lundberg, driver.claims
    if lundberg.at_zero == (1, 1):
        raise InvalidModel("at a loading and a discount of 0, v has no bounds of this form; one must be positive")
    if not lundberg.left:
        raise Unsupported(
            f"the bounds on v need a negative root of Lundberg's equation, and {quoted(claims)} gives none"
        )
    rho, left = lundberg.right[0].point, lundberg.left[0].point
    safety = shorten(put(-derivative(lundberg.ell), {s: rho}) / driver.premium if rho != 0 else lundberg.escape, "B")
    density = calculus.tilt(ladder.kernel, -rho)
    try:
        extremes = overshoot.of_density(density, rho - left, claims.measure.known_decay + rho, 1 - safety)
    except overshoot.NeedsNumbers as reason:
        return exponential.until_numbers(driver, str(reason))
    level = extremes.high if side == "low" else extremes.low
    return Closed(ExpPoly.of([Term(1 / safety, 0, rho), Term(-level / safety, 0, left)]))
