"""Many values of a function that is dear to evaluate: one interpolant wherever points crowd."""

from collections.abc import Callable, Sequence

import numpy as np

from gsym.errors import PrecisionError
from gsym.numerics.panels.curves import TOLERANCE, Curve, fit_between
from gsym.numerics.quadrature import Floats, Function, distinct


class Interpolants:
    """Interpolants on the ranges from 8^k to 8^(k+1), each built when `crowd` points fall in it.

    `within(low, high)` gives the function on a range, where it is smooth off the `breaks`.
    """

    def __init__(
        self,
        within: Callable[[float, float], Function],
        crowd: int,
        tolerance: float = TOLERANCE,
        breaks: Sequence[float] = (),
    ) -> None:
        self.within, self.crowd, self.tolerance, self.breaks = within, crowd, tolerance, breaks
        self.curves: dict[int, Curve | None] = {}

    def _curve(self, number: int) -> Curve | None:
        if number not in self.curves:
            low, high = 8.0**number, 8.0 ** (number + 1)
            cuts = distinct(np.clip([low, high, *self.breaks], low, high))
            try:
                self.curves[number] = fit_between(self.within(low, high), cuts, self.tolerance)
            except PrecisionError:  # perhaps only at an end of the range, where no point lies
                self.curves[number] = None
        return self.curves[number]

    def values(self, points: Floats, direct: Function, rate: float = 0.0) -> Floats:
        """Return the function times exp(rate·x), from `direct` where no interpolant has its digits."""
        result, pending = np.zeros(len(points)), np.ones(len(points), dtype=bool)
        numbers = np.floor(np.log2(np.maximum(points, 1e-300)) / 3)
        for number, count in zip(*np.unique(numbers[points > 1e-200], return_counts=True), strict=True):
            if count >= self.crowd and (curve := self._curve(int(number))) is not None:
                chosen = np.flatnonzero(numbers == number)
                values = curve(points[chosen])
                with np.errstate(over="ignore", invalid="ignore"):
                    growth = np.exp(rate * points[chosen] / 2)
                    result[chosen] = values * growth * growth
                pending[chosen] = ~(np.abs(values) > 0.05 * curve.sizes(points[chosen]))
        result[pending] = direct(points[pending])
        return result
