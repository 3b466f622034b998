"""A solution plus a multiple of the scale function W, which is held as exp(−ρu)·W(u) so that it does not overflow."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from flint import acb, arb
from sympy import Expr

from gsym.algebra.balls import Frame, enclose, precision, to_real
from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.terms import Term
from gsym.algebra.reading import typed
from gsym.algebra.symbols import ZERO, put, s
from gsym.errors import PrecisionError
from gsym.formula import calculus, integration
from gsym.formula.bodies import Inverse
from gsym.formula.body import UNDERFLOW, Body, rounded
from gsym.formula.closed import Closed, constant
from gsym.methods.method import NotCovered
from gsym.methods.renewal import integral_equation
from gsym.methods.renewal.ladder import Ladder
from gsym.methods.transform import talbot
from gsym.numerics.quadrature import Floats
from gsym.surplus.surplus import Surplus


class Scale:
    """W and W′, each times exp(−ρu), by Talbot inversion or from the density of the lows."""

    def __init__(self, surplus: Surplus, discount: Expr, by_talbot: bool) -> None:
        if not surplus.is_levy:
            raise NotCovered("under a barrier it needs Poisson arrivals or a subordinator, and no interest")
        self.surplus, self.ladder, self.by_talbot = surplus, Ladder(surplus.driver, discount), by_talbot
        lundberg, c, size = self.ladder.lundberg, surplus.driver.premium, surplus.driver.claims.measure.size
        self.rho, self.initial = lundberg.right[0].point, ZERO if surplus.driver.is_perturbed else 1 / c
        if by_talbot:
            talbot.require_analytic(lundberg)
            transform = put(-1 / lundberg.ell, {s: s + self.rho})
            self.level: Body = Inverse(transform, ZERO, self.initial, size)
            decay = ZERO if surplus.driver.stable is not None else surplus.driver.claims.measure.decay or ZERO
            edge = lundberg.left[0].point if lundberg.left else -decay
            edge = ZERO if self.rho != 0 or edge.is_infinite else edge
            self.slope: Body = Inverse((s + self.rho) * transform - self.initial, edge, None, size)
        elif surplus.driver.stable is not None:  # the lows crowd at 0 too much to be summed
            growth = Closed(ExpPoly.of([Term(1 / c, 0, self.rho)]))
            W = integral_equation.renewal(self.ladder, growth, ZERO, -self.rho)
            self.level, self.slope = (calculus.tilt(part, -self.rho) for part in (W, calculus.derivative(W)))
        else:
            gain = calculus.scale(calculus.tilt(self.lows, -self.rho), 1 / c)
            self.level = calculus.add(integration.cumulative(gain), constant(self.initial))
            self.slope = calculus.add(calculus.scale(self.level, self.rho), gain)

    @cached_property
    def lows(self) -> Body:
        """The density of the depths of new lows, which is c·(W′ − ρW)."""
        return integral_equation.renewal_measure(self.ladder).density


class Reflected(Body):
    """particular(u) + push·W(u)/W′(b), up to the barrier. `push` gives a ball, for the bits that it is asked."""

    transient = ("_weight",)

    def __init__(self, scale: Scale, particular: Body, push: Callable[[int], acb]) -> None:
        self.of, self.particular, self.push, self.barrier = scale, particular, push, scale.surplus.top
        self.method = "talbot" if scale.by_talbot else "integral_equation"
        self.rtol, self.size = 1e-10 if scale.by_talbot else scale.ladder.rtol, scale.surplus.driver.claims.measure.size
        self.breaks = particular.breaks

    def _weighted(self, bits: int) -> acb:
        slope = _slope_at(self.of, self.barrier, bits)
        with precision(bits + 64):
            return self.push(bits) / slope if slope.is_finite() else acb(0)

    @cached_property
    def _weight(self) -> acb:
        return self._weighted(44)

    def enclose(self, point: Expr, bits: int, floor: float = 0.0) -> acb:
        for extra in (4, 60, 240) if self.of.by_talbot else (0,):
            parts = [ball_at(body, point, bits + extra) for body in (self.particular, self.of.level)]
            weight = self._weight if bits + extra <= 44 else self._weighted(bits + extra)
            with precision(bits + extra + 64):
                ball = parts[0] + weight * parts[1] * Frame()(self.of.rho * (point - self.barrier)).exp()
            if ball.rel_accuracy_bits() >= bits:
                break
        return ball if self.of.by_talbot else ball + acb(arb(0, abs(ball).mid() * self.rtol / 4))

    def value(self, point: Expr) -> float:
        return float(self.values(np.array([to_real(point)]))[0])

    def values(self, points: Floats) -> Floats:
        weight, rho = self._weight.real, to_real(self.of.rho)
        first, level = self.particular.values(points), self.of.level.values(points)
        if not weight.is_finite():
            raise PrecisionError("ruin from the barrier is too rare for floats: lower the barrier")
        if weight.mid().is_zero():
            return first
        with precision(64):
            size = float(abs(weight.mid()).log().mid())
        with np.errstate(over="ignore"):
            second = level * np.exp(size + rho * (points - to_real(self.barrier)))
        values = first + math.copysign(1, float(weight.mid().sgn())) * second
        slack = float((weight.rad() / abs(weight).upper()).mid()) + self.rtol / 100
        for k in np.flatnonzero(np.abs(first) * self.rtol / 100 + second * slack > self.rtol * np.abs(values)):
            point = typed(points[k])
            values[k] = rounded(self.enclose(point, 36, UNDERFLOW), self.rtol, point)
        return values


def ball_at(body: Body, point: Expr, bits: int) -> acb:
    """Return a value as a ball. The integral equation is solved to a five-hundredth of its promise."""
    if body.is_closed or isinstance(body, Inverse | Reflected):
        return body.enclose(point, bits)
    value = float(body.values(np.array([to_real(point)]))[0])
    return acb(arb(value, abs(value) * body.rtol / 500 if math.isfinite(value) else 0))


def _slope_at(scale: Scale, point: Expr, bits: int) -> acb:
    if point != 0:
        return ball_at(scale.slope, point, bits)
    surplus = scale.surplus
    if surplus.driver.sigma != 0:
        return enclose(2 / surplus.driver.sigma**2, bits)
    if surplus.driver.waits is None or surplus.driver.stable is not None:
        return acb(arb.pos_inf())
    ruinous = surplus.driver.intensity * calculus.value_at(surplus.driver.claims.measure.tail, ZERO)
    return enclose((ruinous + scale.ladder.discount) / surplus.driver.premium**2, bits)
