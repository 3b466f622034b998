"""The convolution of a curve with an exponential, which is carried from one panel to the next."""

import numpy as np

from gsym.numerics.panels import operators
from gsym.numerics.panels.curves import Curve
from gsym.numerics.quadrature import Floats, in_batches, integrate

_SPANS = np.array([0, 1, 4, 12, 25, 45])
"""Cuts back from the end of an integral, in units of 1/rate."""


class ExponentialConvolution:
    """x ↦ factor·∫ exp(−rate·(x − v)) f(v) dv over 0 < v < x. Raises `Divergent`."""

    def __init__(self, f: Curve, factor: float, rate: float) -> None:
        self.f, self.factor, self.rate, self.kinks = f, factor, rate, list(f.breaks)
        totals = [operators.cumulative(f, f.edges[:1])[0]]
        for gap, part in zip(np.diff(f.edges), self._between(f.edges[:-1], f.edges[1:]), strict=True):
            totals.append(totals[-1] * np.exp(-rate * gap) + part)
        self.totals = np.array(totals)

    def _between(self, low: Floats, high: Floats) -> Floats:
        """Return the part from one panel. Near its end the variable is x − v, which floats hold however far out."""
        f, rate = self.f, self.rate
        if not rate:
            return integrate(lambda _, v: f(v), np.column_stack([low, high]), envelope=lambda _, v: f.sizes(v))
        middle = np.maximum(low, high / 2)
        far = integrate(
            lambda k, v: f(v) * np.exp(-rate * (high[k] - v)),
            np.column_stack([low, middle]),
            envelope=lambda k, v: f.sizes(v) * np.exp(-rate * (high[k] - v)),
        )
        # It is shifted by `unit`, as quadrature spaces its nodes in the logarithm.
        reach = high - middle
        unit = np.minimum(reach, 1 / rate) + 1e-305
        near = integrate(
            lambda k, d: f(high[k] - (d - unit[k])) * np.exp(-rate * (d - unit[k])),
            unit[:, None] + np.column_stack([np.minimum(_SPANS / rate, reach[:, None]), reach]),
            envelope=lambda k, d: f.sizes(high[k] - (d - unit[k])) * np.exp(-rate * (d - unit[k])),
        )
        return far + near

    def _values(self, points: Floats) -> Floats:
        edges = self.f.edges
        inside = np.maximum(points, edges[0])
        panel = np.searchsorted(edges, inside, side="right") - 1
        values = self.totals[panel] * np.exp(-self.rate * (inside - edges[panel])) + self._between(edges[panel], inside)
        if (early := points < edges[0]).any():
            values[early] = operators.cumulative(self.f, points[early])
        return self.factor * values

    def __call__(self, points: Floats) -> Floats:
        return in_batches(self._values, points, 2048)
