"""The derivative of a function that is known by its values alone: that of its curve."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.polynomial import Chebyshev

from gsym.errors import PrecisionError
from gsym.formula.bodies import Numeric
from gsym.formula.body import Body
from gsym.numerics.panels.curves import Curve, fit_between
from gsym.numerics.quadrature import Floats


def numeric_derivative(body: Body) -> Numeric:
    """Return the derivative. Each one after the first costs three digits."""
    rtol = 1000 * body.rtol if body.method == "differentiation" else max(body.rtol, 1e-8)
    if rtol > 1e-4:
        raise PrecisionError("a result that is known by floats has no digits left for a third derivative")
    prepare, noise = partial(_Slopes, body), partial(_slope_errors, body)
    return Numeric(prepare, body.size, body.breaks, method="differentiation", rtol=rtol, is_cheap=True, noise=noise)


def _slope_errors(body: Body, points: Floats) -> Floats:
    """Return the slope that rounding alone can give to a curve, which is fitted far within the function's error."""
    at = np.maximum(points, 1e-3 * body.scale)
    return body.errors(at, body.values(at)) / (100 * np.maximum(at, body.scale))


class _Slopes:
    def __init__(self, body: Body) -> None:
        self.curve = body.curve

    def __call__(self, points: Floats) -> Floats:
        """Return the derivative. Near 0, where panels in log x cannot give it, from a polynomial in x."""
        curve = self.curve
        reach = min([curve.scale, *curve.breaks]) / 2
        close = points < 1e-3 * reach
        result = curve.slope_at(np.maximum(points, curve.edges[0]))
        noisy = close & ~(np.abs(result) * points > 1e-4 * np.abs(curve(points)))
        for _ in range(8 if noisy.any() else 0):
            series = Chebyshev.interpolate(curve, 14, domain=[0, reach])
            if np.abs(series.coef[-3:]).max() < 1e-12 * np.abs(series.coef).max():
                result[noisy] = series.deriv()(points[noisy])
                return result
            reach /= 2
        if noisy.any():
            raise PrecisionError(f"the derivative at {points[noisy][0]:g} is lost in rounding, and may be infinite")
        return result

    def complete(self) -> Curve:
        """Return the derivative for use in integrals, with 0 where it is lost in rounding."""

        def plain(points: Floats) -> Floats:
            slopes = self.curve.slope_at(points)
            return np.where(np.abs(slopes) * points > 1e-12 * np.abs(self.curve(points)), slopes, 0.0)

        edges, tilt = self.curve.edges, abs(self.curve.tilt)
        cuts = np.concatenate(
            [np.exp(np.arange(np.log(edges[0]), np.log(edges[-1]), 1.5)), np.arange(2, 760, 3) / (tilt or np.inf)]
        )
        beside = np.clip(np.searchsorted(edges, cuts), 1, len(edges) - 1)
        apart = (cuts > 1.001 * edges[beside - 1]) & (1.001 * cuts < edges[beside])
        result = fit_between(plain, np.union1d(edges, cuts[apart]), np.inf)
        return replace(result, scale=self.curve.scale, breaks=self.curve.breaks)
