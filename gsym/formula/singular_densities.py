"""Densities that are infinite at a point, made fit for quadrature in floats.

Floats crowd at 0 and nowhere else. Moved to 1, the density x^(−0.8) has 0.1% of its mass between 1 and the next float,
where no quadrature finds it. So that mass is first spread over a width that floats resolve, and that moves no result.

The density (1 − x)^(−2/3)/3 has 5e-6 of its mass between the last float and 1. So in its curve, a narrow stretch beside
the break is replaced by a straight line with the same mass and mean.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.symbols import z
from gsym.formula.bodies import Expression, Numeric, ValuesOf
from gsym.formula.body import Body
from gsym.numerics.panels import operators
from gsym.numerics.panels.curves import Curve, fit, fit_between
from gsym.numerics.quadrature import Floats, Function, integrate

_WIDTH = 1e-8
"""As a share of the distance that the density is moved."""
_STEEP, _TOO_STEEP = -0.2, -0.51
"""The powers of x below which a curve is spread, and below which even a closed form is: floats would miss 1e-8."""
_END_WIDTH = 1e-7
"""The width of the stretch beside a break, as a share of the position of the break."""
_STEEP_END = -0.1
"""The power of the distance below which a density is mended."""
_MOST_BREAKS = 40


def _is_steep(f: Function, width: float, power: float) -> bool:
    near, far = np.abs(f(width * np.array([0.01, 1.0])))
    return bool(near > far * 0.01**power)


def spread_at_zero(curve: Curve, width: float, primitive: Function | None = None) -> Curve:
    """Return f·(1 − w) + m·w, where w is a bell of the given width at 0, and m keeps the mass.

    `primitive` is the integral of f from 0, if that is known better than from the curve.
    """
    mass = primitive or partial(operators.cumulative, curve)
    cuts = width * np.array([1e-12, 1e-8, 1e-5, 1e-3, 0.03, 0.2, 0.6, 1.2, 2, 3, 4.5, 7])
    weighted = integrate(lambda _, x: mass(x.ravel()).reshape(x.shape) * x * np.exp(-((x / width) ** 2)), cuts[None])
    height = 4 * weighted[0] / (np.sqrt(np.pi) * width**3)

    def values(points: Floats) -> Floats:
        square = (points / width) ** 2
        return height * np.exp(-square) - curve(points) * np.expm1(-square)

    kept = int(np.searchsorted(curve.edges, 1.001 * cuts[-1]))
    head = fit_between(
        lambda x: values(x) * np.exp(-curve.tilt * x), np.append(cuts, curve.edges[kept]), tolerance=1e-9
    )
    return replace(
        curve,
        edges=np.concatenate([head.edges, curve.edges[kept + 1 :]]),
        coefficients=np.hstack([head.coefficients, curve.coefficients[:, kept:]]),
        slopes=np.concatenate([head.slopes, curve.slopes[kept:]]),
    )


class _Shiftable(ValuesOf):
    def __init__(self, body: Body, distance: Expr) -> None:
        self.body, self.width = body, _WIDTH * to_real(distance)

    def complete(self) -> Curve:
        curve = self.body.curve
        needs_spreading = _is_steep(curve, self.width, _STEEP) and curve.power(0) > -1
        return spread_at_zero(curve, self.width) if needs_spreading else curve


def shiftable(body: Body, distance: Expr) -> Body:
    """Return a function with the same values, whose integrals survive when its origin is moved by `distance`."""
    if not distance.is_number or distance == 0:
        return body
    if isinstance(body, Expression):
        if body.formula.free_symbols - {z} or not _is_steep(body.values, _WIDTH * to_real(distance), _TOO_STEEP):
            return body
    elif body.is_closed:
        return body
    prepare = partial(_Shiftable, body, distance)
    return Numeric(prepare, body.size, body.breaks, method=body.method, rtol=max(body.rtol, 1e-8), is_cheap=True)


class _Stretch(NamedTuple):
    """The density is about height·t^power at `place` + t·`width`, for 0 < t < 1. The width may be negative."""

    place: float
    width: float
    height: float
    power: float

    def line(self, t: Floats) -> Floats:
        mean = (self.power + 1) / (self.power + 2)
        return self.height / (self.power + 1) * (1 + 12 * (mean - 0.5) * (t - 0.5))


def _steep(density: Body, place: float, width: float) -> _Stretch | None:
    """Fit log f = level + power·log t + slope·t further off, where the rounding of x matters less."""
    t = np.array([25.0, 50, 100])
    values = density.values(place + width * t)
    if not values[0] > values[1] > values[2] > 0:
        return None
    level, power, slope = np.linalg.solve(np.column_stack([t**0, np.log(t), t]), np.log(values))
    if not (-1 < power < _STEEP_END and abs(slope) < 1e-4):
        return None
    return _Stretch(place, width, np.exp(level + slope * (power + 1) / (power + 2)), power)


def with_steep_ends(density: Body) -> Body:
    """Return the density with a curve that holds all its mass, if it is infinite beside a break."""
    sides = (_steep(density, at, side * _END_WIDTH * at) for at in density.kinks[:_MOST_BREAKS] for side in (-1, 1))
    stretches = [stretch for stretch in sides if stretch is not None]

    def mended(points: Floats) -> Floats:
        values = density.values(points)
        for stretch in stretches:
            t = (points - stretch.place) / stretch.width
            values = np.where((t >= 0) & (t <= 1), stretch.line(t), values)
        return values

    kinks = [*density.kinks, *(part.place + part.width for part in stretches)]
    return density.knowing(curve=fit(mended, density.scale, kinks)) if stretches else density
