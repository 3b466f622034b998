"""A Lévy surplus under a barrier, for any claims: m = m∞ − m∞′(b)·W/W′(b), where W is the scale function.

That is (3.5) of Lin, Willmot and Drekic (2003); the expected dividends W/W′(b) are (D.15) in the discussion of
Garrido and Morales (2006).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import sympy as sp
from flint import acb, arb
from numpy.polynomial import Chebyshev
from sympy import Expr

from gsym.algebra.balls import Frame, precision, to_real
from gsym.algebra.exponentials.terms import Divergent
from gsym.algebra.symbols import ONE, ZERO
from gsym.formula import calculus, integration
from gsym.formula.barred import Capped
from gsym.formula.bodies import Inverse, Numeric
from gsym.formula.body import Body
from gsym.formula.closed import NOTHING, constant
from gsym.formula.measures import Measure
from gsym.methods.first_claim.costs import reachable_zeta
from gsym.methods.green.green import Green
from gsym.methods.method import NotCovered
from gsym.methods.renewal import integral_equation
from gsym.methods.scale_functions.reflected import Reflected, Scale, ball_at
from gsym.methods.transform import talbot
from gsym.methods.zeta.zeta import zeta_at
from gsym.numerics.integrals import Quadrature
from gsym.numerics.quadrature import Floats, Function
from gsym.surplus.problems import ExpectedPenalty, Payments


def _fall(particular: Body, barrier: Expr, bits: int) -> acb:
    """Return −m′(b)."""
    return -ball_at(calculus.derivative(particular), barrier, bits)


def _fall_by_ladder(scale: Scale, particular: Body, zeta: Body, top: Callable[[], Expr], bits: int) -> acb:
    """Return −m′(b+) + ζ(b)/c, for the particular solution m of a ζ that is cut off at b, where it is `top`."""
    surplus, ladder = scale.surplus, scale.ladder
    barrier, weight = surplus.top, surplus.driver.intensity or ONE
    if surplus.driver.is_perturbed:
        # The slope has no jump at b, but only from the left is it smooth.
        slope, level = (
            calculus.derivative(particular).value(barrier * (1 - sp.Rational(1, 10**13))),
            particular.value(barrier),
        )
        return -acb(arb(slope, (abs(slope) + abs(level) / to_real(barrier)) * ladder.rtol / 100))
    # m = h + U∗h, with h′ = ρh − ζ/c and h = 0 from b on; so m′(b+) = U(b)·h(0) + (U∗h′)(b).
    lows, forcing = scale.lows, ladder.occupation.ahead(zeta)
    parts = [
        to_real(weight / surplus.driver.premium) * (to_real(top()) + integration.convolve(lows, zeta).value(barrier)),
        -to_real(scale.rho) * particular.value(barrier),
        -lows.value(barrier) * forcing.value(ZERO),
    ]
    return acb(arb(sum(parts), sum(map(abs, parts)) * ladder.rtol / 500))


def _cut(body: Body, barrier: Expr, factor: Expr) -> Function:
    end, weight = to_real(barrier), to_real(factor)
    least = 1e-24 * body.scale if isinstance(body, Reflected) else 0.0  # it is bounded, and not resolved below

    def values(points: Floats) -> Floats:
        result = np.zeros(len(points))
        result[points < end] = weight * body.values(np.maximum(points[points < end], least))
        return result

    return values


def _forced(scale: Scale, body: Body, factor: Expr, top: Callable[[], Expr], origin: Expr = ZERO) -> Reflected:
    """Return the solution for ζ = factor·body below the barrier, and `top` on it."""
    barrier = scale.surplus.top
    breaks = [*(at for at in body.breaks if (barrier - at).is_positive), barrier]
    zeta = Numeric(partial(_cut, body, barrier, factor), body.size, breaks, is_cheap=True)
    particular = integral_equation.renewal(scale.ladder, scale.ladder.occupation.ahead(zeta), origin)
    return Reflected(scale, particular, partial(_fall_by_ladder, scale, particular, zeta, top))


def _multiple(factor: Expr, body: Body, point: Expr, bits: int) -> acb:
    with precision(bits + 64):
        return Frame()(factor) * ball_at(body, point, bits)


def _top(factor: Expr, body: Body, point: Expr) -> Expr:
    return factor * sp.Float(body.value(point), 17)


def _dividend(scale: Scale, factor: Expr, lower: Body) -> Reflected:
    """Return factor·lower(b)·W/W′(b)."""
    return Reflected(scale, NOTHING, partial(_multiple, factor, lower, scale.surplus.top))


def dividends(problem: Payments, by_talbot: bool) -> Body:
    """Return V_j = j·V_{j−1}(b)·W/W′(b), at the discount jδ (Dickson and Waters 2004)."""
    moments: list[Body] = [constant(1)]
    for j in range(1, problem.moment + 1):
        scale = Scale(problem.surplus, j * problem.discount, by_talbot)
        _require_room(scale)
        moments.append(_dividend(scale, sp.S(j), moments[-1]))
    return Capped(moments, problem.surplus.top)


def _require_room(scale: Scale) -> None:
    if isinstance(level := scale.level, Inverse) and (level.laplace.has(Quadrature) or not level.has_short_contour):
        raise NotCovered("under a barrier it needs a transform in closed form, with room for the contour")


def by_talbot(problem: ExpectedPenalty) -> Body:
    """Return the solution by Talbot inversion. Raises `NotCovered`, or `PrecisionError` where that is unsound."""
    surplus = problem.surplus
    scale = Scale(surplus, problem.discount, True)
    _require_room(scale)
    if surplus.top == 0:
        raise NotCovered("it needs a positive barrier")
    try:
        free = talbot.solve(problem.free)
    except Divergent:
        raise NotCovered("it needs a penalty whose expectation is finite without the barrier") from None
    if free.laplace == 0:
        raise NotCovered("the penalty counts at 0 alone")
    return Capped([Reflected(scale, free, partial(_fall, free, surplus.top))], surplus.top)


def by_ladder(problem: ExpectedPenalty) -> Body:
    """Return the solution from the renewal equation."""
    surplus, penalty = problem.surplus, problem.penalty
    barrier = surplus.top
    if barrier == 0:  # jumps of every size come at once, and so does ruin
        return Capped([constant(ZERO if problem.order else penalty.origin)], barrier)
    scale = Scale(surplus, problem.discount, False)
    if penalty.is_constant and problem.discount == 0:
        result: Body = constant(penalty.form)
    else:
        zeta = reachable_zeta(scale.ladder, penalty, barrier)
        origin = penalty.origin if surplus.driver.is_perturbed else ZERO
        result = _forced(scale, zeta, ONE, partial(zeta_at, penalty, surplus.driver.claims, barrier), origin)
    for k in range(1, problem.order + 1):
        factor = k / (surplus.driver.intensity or ONE)
        result = _forced(scale, result, factor, partial(_top, factor, result, barrier))
    return Capped([result], barrier)


class GreenUnderCeiling(Green):
    """G(dx) = W(u)/W′(b)·W(b − dx) − W(u − x) dx."""

    has_atoms_below_top = False

    @property
    def is_smooth(self) -> bool:
        """At the ceiling the density behaves as W′ does at 0."""
        driver = self.driver
        if driver.sigma != 0 or driver.claims.parameters:
            return True
        return driver.stable is None and driver.claims.measure.tail.curve.power(0) > -0.1

    def _measure(self) -> Measure:
        driver, start, top = self.driver, self.start, self.surplus.top
        self._require_floats(self.is_smooth)
        if driver.is_perturbed and start == 0:
            return Measure()
        scale = Scale(self.surplus, self.discount, False)
        breaks = [at for at in (start, top) if at != 0]
        breaks += [end - at for end in breaks for at in scale.lows.breaks if (end - at).is_positive]
        prepare = partial(_Visits, scale, start)
        density = Numeric(prepare, driver.claims.measure.size, breaks, rtol=scale.ladder.rtol, is_cheap=True)
        atom = _dividend(scale, driver.intensity * scale.initial, constant(1))
        return Measure(density, {} if driver.is_perturbed else {top: sp.Float(atom.value(start), 11)})


class _Visits:
    """The density G(u, x) − W(u)/W′(b)·∂G/∂u(b, x), where G is that without a barrier. It has no terms that grow."""

    def __init__(self, scale: Scale, start: Expr) -> None:
        surplus = scale.surplus
        self.barrier, self.rho, self.lows = to_real(surplus.top), to_real(scale.rho), scale.lows.curve
        self.weight = to_real((surplus.driver.intensity or ONE) / surplus.driver.premium)
        self.ratio = _dividend(scale, ONE, constant(1)).value(start)
        depths = Measure(scale.lows, {} if surplus.driver.is_perturbed else {ZERO: ONE})
        self.free = [depths.reflected(at).plus(scale.ladder.occupation).density.curve for at in (start, surplus.top)]
        # It vanishes at 0, where its terms cancel; so there it is x times a polynomial.
        u, kinks = to_real(start), np.array(scale.lows.kinks)
        corners = np.concatenate(
            [[u, self.barrier, to_real(surplus.driver.claims.measure.size)], u - kinks, self.barrier - kinks]
        )
        self.near = corners[corners > 1e-12 * u].min() / 8 / max(self.rho * u, 1) if u else 0.0
        self.slope = Chebyshev.interpolate(lambda x: self._direct(x) / x, 12, [0, self.near]) if u else np.zeros_like

    def _direct(self, x: Floats) -> Floats:
        ends = self.lows(np.array([self.barrier])) * np.exp(-self.rho * x)
        change = self.weight * (self.lows(self.barrier - x) - ends) - self.rho * self.free[1](x)
        return self.free[0](x) + self.ratio * change

    def __call__(self, points: Floats) -> Floats:
        result, close, inside = (
            np.zeros(len(points)),
            points < self.near,
            (points >= self.near) & (points < self.barrier),
        )
        result[close], result[inside] = points[close] * self.slope(points[close]), self._direct(points[inside])
        return result
