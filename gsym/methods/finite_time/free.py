"""Ruin within a horizon, and the law of its time: the choice of Seal's formula, Fourier series or inversion."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache, reduce

import numpy as np
from flint import acb, arb
from sympy import Expr, gcd

from gsym.algebra.balls import START_BITS, enclose, precision, to_real
from gsym.algebra.rational import degree
from gsym.algebra.signs import assuming
from gsym.algebra.symbols import ONE, ZERO
from gsym.errors import PrecisionError, Unsupported
from gsym.formula import calculus
from gsym.formula.body import Body, bits_for
from gsym.formula.closed import NOTHING
from gsym.formula.sampled_transform import SampledTransform
from gsym.methods.finite_time.classical import Classical
from gsym.methods.finite_time.fourier import Fourier
from gsym.methods.finite_time.seal import Seal
from gsym.methods.finite_time.time_inversion import TimeInversion
from gsym.numerics.integrals import Quadrature
from gsym.numerics.panels.curves import Curve
from gsym.numerics.panels.interpolants import Interpolants
from gsym.numerics.quadrature import Floats
from gsym.surplus.driver import Driver
from gsym.surplus.surplus import Surplus

_FEW_PHASES = 8
"""Beyond this many, following every root of Lundberg's equation is slower than the Fourier series."""


class Series:
    """ψ(u, t) of the classical model in floats. Seal's formula suits few claims, and the Fourier series many."""

    def __init__(self, model: Classical, rtol: float, span: float = 0.0) -> None:
        self.seal, self.fourier, self.rtol = Seal(model, rtol, span), Fourier(model, rtol), rtol

    def _summed(self, u: float, t: float, level: float | None) -> tuple[float, float]:
        value = self.seal(u, t, level)
        return value, value * (1e-12 if self.seal.is_exact(u, t) else self.rtol / 4)

    def __call__(self, u: float, t: float, level: float | None = None) -> tuple[float, float]:
        """Return ψ(u, t) and its error. In a search for `level`, a value far from it is rougher."""
        if t == math.inf:
            return self.fourier(u, t, level)
        if level is not None and (bound := self.fourier.bound(u, t)) < level / 1000:
            return bound, bound
        is_quick = self.seal.is_quick(u, t) and not self.fourier.is_smooth
        if is_quick and level is not None and not self.seal.is_exact(u, t):
            with suppress(PrecisionError):  # a brief series steers the search, and Seal's formula has only to end it
                return self.fourier(u, t, level, is_brief=True)
        first, second = (self._summed, self.fourier) if is_quick else (self.fourier, self._summed)
        try:
            return first(u, t, level)
        except PrecisionError:
            return second(u, t, level)


class _Finite(Body):
    """One of the start and the time is fixed, and the other is the argument."""

    transient = ("_inversion", "_series", "_interpolants", "_whole")

    def __init__(self, driver: Driver, discount: Expr, kind: str, chance: Body | None) -> None:
        self.driver, self.discount, self.kind, self.chance = driver, discount, kind, chance
        claims = driver.claims
        self.rtol = 1e-6 if claims.measure.is_empirical else 1e-8
        is_classical = driver.waits is not None and driver.intensity is not None and driver.first is None
        is_awkward = (
            claims.measure.has_many_atoms
            or claims.measure.breaks
            or claims.measure.laplace.has(Quadrature, SampledTransform)
        )
        is_plain = is_classical and not driver.is_perturbed and discount == 0
        self.has_seal = bool(is_plain and is_awkward)
        self.is_plain = is_plain
        self.method = "series" if self.has_seal else "time_inversion"

    def _place(self, point: Expr) -> tuple[Expr, Expr]:
        raise NotImplementedError

    @cached_property
    def _inversion(self) -> TimeInversion:
        with assuming():
            return TimeInversion(self.driver, self.discount)

    @cached_property
    def _series(self) -> Series:
        breaks = self.driver.claims.measure.breaks
        span = to_real(reduce(gcd, breaks)) if breaks and all(at.is_Rational for at in breaks) else 0.0
        return Series(Classical.of(self.driver), self.rtol, span)

    @property
    def _suits_floats(self) -> bool:
        """Whether the Fourier series is quicker than inversion in ball arithmetic."""
        claims = self.driver.claims
        return self.is_plain and (
            claims.measure.tail.is_closed
            if claims.measure.ratio is None
            else degree(claims.measure.ratio[1]) > _FEW_PHASES
        )

    @cached_property
    def _whole(self) -> Callable[[Expr, int], acb]:
        """Keeps the chance of all ruin, which every time asks for at the same start."""
        return lru_cache(16)(self._chance_at)

    def _chance_at(self, u: Expr, bits: int) -> acb:
        """Return the chance of all ruin. The integral equation is solved to a five-hundredth of its promise."""
        assert self.chance is not None
        if self.chance.method != "integral_equation" or self.chance.precise:
            return self.chance.enclose(u, bits)
        value = self.chance.value(u)
        return acb(arb(value, value * self.chance.rtol / (20 if self.driver.claims.measure.has_many_atoms else 500)))

    def _by_seal(self, u: Expr, t: Expr) -> acb:
        if self.kind == "density":
            return self._slope(to_real(u), to_real(t))
        ball = acb(arb(*self._series(to_real(u), to_real(t))))
        return ball if self.kind == "before" else self._whole(u, 40) - ball

    def _slope(self, u: float, t: float) -> acb:
        """Return the derivative from the right, by a polynomial that stops short of the next kink."""
        seal = self._series.seal
        premium, span = seal.premium, seal.span
        reach = min(t, 1 / seal.rate) / 2
        if span:
            reach = min(reach, (span * math.floor((u + premium * t) / span + 1 + 1e-9) - u) / premium - t)
        slopes = []
        for order in (8, 11):
            series = np.polynomial.Chebyshev.interpolate(np.vectorize(lambda at: seal(u, at)), order, [t, t + reach])
            slopes.append(series.deriv()(t))
        if max(map(abs, slopes)) * reach < 1e-10 * abs(series(t)):  # a lattice has times at which none is near ruin
            return acb(0)
        return acb(arb(slopes[1], abs(slopes[1] - slopes[0])))

    def _at_once(self, u: Expr, bits: int) -> acb:
        """Return the value at time 0."""
        if self.kind != "density":
            return acb(0) if self.kind == "before" else self._whole(u, bits)
        wait = self.driver.first or self.driver.waits
        parts = (weight * calculus.value_at(jumps.measure.tail, u) for weight, jumps in self.driver.jumps)
        return enclose(sum(parts) * (ONE if wait is None else calculus.value_at(wait.measure.density, ZERO)), bits)

    def enclose(self, point: Expr, bits: int, floor: float = 0.0) -> acb:
        u, t = self._place(point)
        if u == 0 and self.driver.is_perturbed:
            return acb(1)
        if t == 0:
            return self._at_once(u, bits)
        if self.has_seal:
            try:
                with precision(START_BITS):
                    ball = self._by_seal(u, t)
                if (
                    ball.rel_accuracy_bits() >= min(bits, int(-math.log2(self.rtol)) + 1)
                    or self.driver.claims.measure.has_many_atoms
                ):
                    return ball
            except PrecisionError:
                if self.driver.claims.measure.has_many_atoms:
                    raise
        elif self.kind == "before" and bits <= bits_for(self.rtol) and self._suits_floats:
            with suppress(PrecisionError), precision(START_BITS):
                return acb(arb(*self._series.fourier(to_real(u), to_real(t))))
        return self._inversion.enclose(u, t, bits, self.kind, lambda more: self._whole(u, more), floor)

    def _kinks(self) -> list[float]:
        return []

    @cached_property
    def _interpolants(self) -> Interpolants:
        return Interpolants(lambda low, high: super(_Finite, self).values, 40, self.rtol / 10, self._kinks())

    def values(self, points: Floats) -> Floats:
        is_exact = self.has_seal and self._series.seal.is_atomic
        return super().values(points) if is_exact else self._interpolants.values(points, super().values)

    @cached_property
    def curve(self) -> Curve:
        raise Unsupported("a result in finite time gives values, but no integrals over the whole axis")


class _ByStart(_Finite):
    def __init__(self, driver: Driver, horizon: Expr) -> None:
        super().__init__(driver, ZERO, "before", None)
        self.horizon, self.size, self.limit = horizon, driver.claims.measure.size, ZERO

    def _place(self, point: Expr) -> tuple[Expr, Expr]:
        return point, self.horizon

    def _kinks(self) -> list[float]:
        nodes = [k * to_real(at) for at in self.driver.claims.measure.breaks[:4] for k in range(1, 6)]
        return [*nodes, *(node - to_real(self.horizon * self.driver.premium) for node in nodes)]


class _ByTime(_Finite):
    def __init__(self, driver: Driver, discount: Expr, start: Expr, kind: str, chance: Body) -> None:
        super().__init__(driver, discount, kind, chance)
        self.start, self.size = start, (start + driver.claims.measure.size) / driver.premium

    def _place(self, point: Expr) -> tuple[Expr, Expr]:
        return self.start, point


def covers(surplus: Surplus) -> bool:
    """Return whether the transform in time is known: with no barrier or interest, and rational claims or waits."""
    waits = surplus.driver.all_waits
    return surplus.is_free and (
        surplus.driver.claims.measure.ratio is not None or all(wait.measure.ratio is not None for wait in waits)
    )


def within(driver: Driver, horizon: Expr) -> Body:
    """Return u ↦ P(T ≤ horizon)."""
    return NOTHING if horizon == 0 else _ByStart(driver, horizon)


def value_near(psi: Body, level: float, u: float) -> float:
    """Return ψ(u) for a search of `level`. Values far from it only steer the search, so they need not have digits."""
    if isinstance(psi, _ByStart) and (psi.has_seal or psi._suits_floats):
        with suppress(PrecisionError):
            series = psi._series if psi.has_seal else psi._series.fourier
            return series(u, to_real(psi.horizon), level)[0]
    return float(psi.values(np.array([u]))[0])


def over_time(driver: Driver, discount: Expr, start: Expr, kind: str, chance: Body) -> Body:
    """Return, as a function of t, the discounted chance of ruin "before" or "after" t, or its "density"."""
    return _ByTime(driver, discount, start, kind, chance)
