"""Densities that are infinite at a break, made fit for quadrature in floats.

The density (1 − x)^(−2/3)/3 has 5e-6 of its mass between the last float and 1. So in its curve, a narrow stretch beside
the break is replaced by a straight line with the same mass and mean.
"""

from typing import NamedTuple

import numpy as np

from gsym.formula.body import Body
from gsym.numerics.panels.curves import fit
from gsym.numerics.quadrature import Floats

_WIDTH = 1e-7
"""The width of that stretch, as a share of the position of the break."""

_STEEP = -0.1
"""The power of the distance below which a density is mended."""

_MOST_BREAKS = 40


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
    if not (-1 < power < _STEEP and abs(slope) < 1e-4):
        return None
    return _Stretch(place, width, np.exp(level + slope * (power + 1) / (power + 2)), power)


def with_steep_ends(density: Body) -> Body:
    """Return the density with a curve that holds all its mass, if it is infinite beside a break."""
    sides = (_steep(density, at, side * _WIDTH * at) for at in density.kinks[:_MOST_BREAKS] for side in (-1, 1))
    stretches = [stretch for stretch in sides if stretch is not None]

    def mended(points: Floats) -> Floats:
        values = density.values(points)
        for stretch in stretches:
            t = (points - stretch.place) / stretch.width
            values = np.where((t >= 0) & (t <= 1), stretch.line(t), values)
        return values

    kinks = [*density.kinks, *(part.place + part.width for part in stretches)]
    return density.knowing(curve=fit(mended, density.scale, kinks)) if stretches else density
