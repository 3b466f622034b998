"""The values of the identities under a ceiling at b, arranged so that nothing overflows and little cancels."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, partial

import numpy as np
import sympy as sp
from flint import acb, arb
from numpy.polynomial import Chebyshev
from sympy import Expr

from gsym.algebra.balls import Frame, enclose, precision, to_real
from gsym.algebra.reading import typed
from gsym.algebra.symbols import ONE, ZERO
from gsym.errors import PrecisionError
from gsym.formula import calculus, integration
from gsym.formula.bodies import Inverse, Numeric
from gsym.formula.body import UNDERFLOW, Body, rounded
from gsym.formula.closed import NOTHING, constant
from gsym.methods.scale_functions.scale import ByLadder, Scale
from gsym.numerics.panels.curves import Curve, fit
from gsym.numerics.panels.volterra import Renewal
from gsym.numerics.quadrature import Floats, Function

NEAREST = 1e-19
"""In typical claims, how close to its start a solution is resolved."""
TOLERANCE = 2e-11
"""That of the curves from which a solution is made."""


class Reflected(Body):
    """particular(u) + factor·W(u)/W′(b), up to the ceiling. `factor` gives a ball, for the bits that it is asked."""

    transient = ("weight",)

    def __init__(self, scale: Scale, top: Expr, particular: Body, factor: Callable[[int], acb]) -> None:
        self.scale_function, self.top, self.particular, self.factor = scale, top, particular, factor
        self.rho, (self.tilted, self.tilted_slope) = scale.rho, scale.tilted
        self.method, self.rtol, self.size = scale.method, scale.rtol, scale.driver.claims.measure.size
        self.breaks = particular.breaks

    def _weighted(self, bits: int) -> acb:
        """Return factor·exp(ρb)/W′(b)."""
        if self.top != 0:
            slope = ball_at(self.tilted_slope, self.top, bits)
        elif (at_zero := self.scale_function.slope_at_zero()) is not sp.oo:
            slope = enclose(at_zero, bits)
        else:
            return acb(0)
        with precision(bits + 64):
            return self.factor(bits) / slope if slope.is_finite() else acb(0)

    @cached_property
    def weight(self) -> acb:
        """What multiplies W(u)·exp(−ρb)."""
        return self._weighted(44)

    def enclose(self, point: Expr, bits: int, floor: float = 0.0) -> acb:
        has_digits = isinstance(self.tilted, Inverse)
        for extra in (4, 60, 240) if has_digits else (0,):
            parts = [ball_at(body, point, bits + extra) for body in (self.particular, self.tilted)]
            weight = self.weight if bits + extra <= 44 else self._weighted(bits + extra)
            with precision(bits + extra + 64):
                ball = parts[0] + weight * parts[1] * Frame()(self.rho * (point - self.top)).exp()
            if ball.rel_accuracy_bits() >= bits:
                break
        return ball if has_digits else ball + acb(arb(0, abs(ball).mid() * self.rtol / 4))

    def value(self, point: Expr) -> float:
        return float(self.values(np.array([to_real(point)]))[0])

    def values(self, points: Floats) -> Floats:
        weight, rho = self.weight.real, to_real(self.rho)
        first, tilted = self.particular.values(points), self.tilted.values(points)
        if not weight.is_finite():
            raise PrecisionError("ruin from the barrier is too rare for floats: lower the barrier")
        if weight.mid().is_zero():
            return first
        with precision(64):
            size = float(abs(weight.mid()).log().mid())
        with np.errstate(over="ignore"):
            second = tilted * np.exp(size + rho * (points - to_real(self.top)))
        values = first + math.copysign(1, float(weight.mid().sgn())) * second
        slack = float((weight.rad() / abs(weight).upper()).mid()) + self.rtol / 100
        for k in np.flatnonzero(np.abs(first) * self.rtol / 100 + second * slack > self.rtol * np.abs(values)):
            point = typed(points[k])
            values[k] = rounded(self.enclose(point, 36, UNDERFLOW), self.rtol, point)
        return values


class Passing(Reflected):
    """particular(u) + factor·W(u)/W(b), below a level b that the surplus can pass."""

    def _weighted(self, bits: int) -> acb:
        with precision(bits + 64):
            return self.factor(bits) / ball_at(self.tilted, self.top, bits)


def ball_at(body: Body, point: Expr, bits: int) -> acb:
    """Return a value as a ball. The integral equation is solved to a five-hundredth of its promise."""
    if body.is_closed or isinstance(body, Inverse | Reflected):
        return body.enclose(point, bits)
    value = float(body.values(np.array([to_real(point)]))[0])
    return acb(arb(value, abs(value) * body.rtol / 500 if math.isfinite(value) else 0))


def multiple(scale: Scale, top: Expr, factor: Expr, body: Body) -> Reflected:
    """Return factor·body(b)·W(u)/W′(b)."""
    return Reflected(scale, top, NOTHING, partial(product, factor, body, top))


def product(factor: Expr, body: Body, point: Expr, bits: int) -> acb:
    """Return factor·body(point)."""
    with precision(bits + 64):
        return Frame()(factor) * ball_at(body, point, bits)


def cut(body: Body, top: Expr, factor: Expr, is_bounded: bool = False) -> Body:
    """Return factor·body below `top`, and 0 from there on. A bounded one need not be resolved close to 0."""
    if top is sp.oo or factor == 0 or calculus.is_zero(body):
        return calculus.scale(body, factor)
    breaks = [*(at for at in body.breaks if (top - at).is_positive), top]
    prepare = partial(_cut, body, breaks, factor, is_bounded or isinstance(body, Reflected))
    return Numeric(prepare, body.size, breaks, is_cheap=True)


def _cut(body: Body, breaks: list[Expr], factor: Expr, is_bounded: bool) -> Function:
    end, weight = to_real(breaks[-1]), to_real(factor)

    def values(points: Floats) -> Floats:
        result = np.zeros(len(points))
        result[points < end] = weight * body.values(points[points < end])
        return result

    return resolved(values, body.scale, map(to_real, breaks)) if is_bounded else values


def resolved(f: Function, scale: float, kinks: Iterable[float], end: float = np.inf) -> Curve:
    """Return a bounded solution as a curve."""
    return fit(f, scale, kinks, start=NEAREST * scale, end=end, tolerance=TOLERANCE)


def fall_from_left(scale: ByLadder, top: Expr, m: Numeric, zeta: Body, on_top: Expr) -> acb:
    """Return the same as `fall` from the slope just below b, where m is smooth. It needs noise, or no atoms."""
    assert isinstance(m.function, Renewal)
    driver, below = scale.driver, np.array([to_real(top) * (1 - 1e-13)])
    slope = m.function.up_to(below[0]).slope_at(below)[0]
    jump = (
        0.0
        if driver.is_perturbed
        else (to_real(on_top) - zeta.values(below)[0]) * to_real(driver.intensity / driver.premium)
    )
    return acb(arb(jump - slope, (abs(jump) + abs(slope) + abs(m.value(top)) / below[0]) * scale.rtol / 100))


def fall(scale: ByLadder, top: Expr, m: Numeric, zeta: Body, on_top: Expr) -> acb:
    """Return −m′(b+) + λ·ζ(b)/c, for the free solution m of a ζ that is cut off at b, where it is `on_top`."""
    driver = scale.driver
    # m = h + U∗h, with h′ = ρh − λζ/c and h = 0 from b on; so m′(b+) = U(b)·h(0) + (U∗h′)(b).
    U, h = scale.renewal_measure.density, scale.ladder.occupation.ahead(zeta)
    weight = to_real(driver.intensity / driver.premium)
    parts = [
        weight * (to_real(on_top) + integration.convolve(U, zeta).value(top)),
        -to_real(scale.rho) * m.value(top),
        -U.value(top) * h.value(ZERO),
    ]
    return acb(arb(sum(parts), sum(map(abs, parts)) * scale.rtol / 500))


class GreenDensity:
    """The density G(u, x) − W(u)/W′(b)·∂G/∂u(b, x), where G is that without a ceiling. It has no terms that grow."""

    def __init__(self, scale: ByLadder, top: Expr, start: Expr) -> None:
        driver, depths = scale.driver, scale.renewal_measure
        self.top, self.rho, self.U = to_real(top), to_real(scale.rho), depths.density.curve
        self.weight = to_real(driver.intensity / driver.premium)
        self.ratio = multiple(scale, top, ONE, constant(1)).value(start)
        self.free = [depths.reflected(at).plus(scale.ladder.occupation).density.curve for at in (start, top)]
        # It vanishes at 0, where its terms cancel; so there it is x times a polynomial.
        u, kinks = to_real(start), np.array(depths.density.kinks)
        corners = np.concatenate([[u, self.top, to_real(driver.claims.measure.size)], u - kinks, self.top - kinks])
        self.near = corners[corners > 1e-12 * u].min() / 8 / max(self.rho * u, 1) if u else 0.0
        self.slope = Chebyshev.interpolate(lambda x: self._direct(x) / x, 12, [0, self.near]) if u else np.zeros_like

    def _direct(self, x: Floats) -> Floats:
        ends = self.U(np.array([self.top])) * np.exp(-self.rho * x)
        change = self.weight * (self.U(self.top - x) - ends) - self.rho * self.free[1](x)
        return self.free[0](x) + self.ratio * change

    def __call__(self, points: Floats) -> Floats:
        result, close = np.zeros(len(points)), points < self.near
        inside = ~close & (points < self.top)
        result[close], result[inside] = points[close] * self.slope(points[close]), self._direct(points[inside])
        return result
