"""Motion at a speed that is linear in the level, and takes steps at some levels."""

from typing import NamedTuple

import numpy as np

from gsym.numerics.quadrature import Floats


class Flow(NamedTuple):
    """Motion at the speed premium + `interest`·x, where the premium changes at each of the `levels`.

    A level belongs to the layer above it. No speed is negative, so a layer of speed 0 is never passed.
    """

    premiums: tuple[float, ...] = (1.0,)
    interest: float = 0.0
    levels: tuple[float, ...] = ()

    @property
    def can_rest(self) -> bool:
        """Whether some layer has the speed 0."""
        return not self.interest and 0 in self.premiums

    @property
    def stops(self) -> list[float]:
        """The levels at which it comes to rest from below."""
        steps = zip(self.levels, self.premiums, self.premiums[1:], strict=False)
        return [level for level, below, above in steps if below and not above and not self.interest]

    @property
    def _layers(self) -> list[tuple[float, float, "Flow"]]:
        ends = zip((-np.inf, *self.levels), (*self.levels, np.inf), self.premiums, strict=True)
        return [(low, high, Flow((premium,), self.interest)) for low, high, premium in ends]

    def speed(self, x: Floats | float) -> Floats:
        if not self.levels:
            return self.premiums[0] + self.interest * np.asarray(x)
        return np.take(self.premiums, np.searchsorted(self.levels, x, side="right")) + self.interest * x

    @np.errstate(over="ignore", invalid="ignore")
    def moved(self, x: Floats, t: Floats) -> Floats:
        """Return where x is after the time t. Either no time is negative, or none is positive."""
        if not self.levels:
            return x + self.speed(x) * (np.expm1(self.interest * t) / self.interest if self.interest else t)
        if (t < 0).any():
            mirrored = Flow(self.premiums[::-1], -self.interest, tuple(-level for level in self.levels[::-1]))
            return -mirrored.moved(-x, -t)
        for low, high, flow in self._layers:
            is_inside, needed = (low <= x) & (x < high), flow.time(x, high)
            x = np.where(is_inside, np.where(t >= needed, high, np.minimum(flow.moved(x, t), high)), x)
            t = np.where(is_inside, np.fmax(t - needed, 0), t)
        return x

    def time(self, low: Floats | float, high: Floats | float) -> Floats:
        """Return the time from one level up to another; 0 if it is not higher, and ∞ if it is never reached."""
        if self.levels:
            parts = (flow.time(np.maximum(low, a), np.minimum(high, b)) for a, b, flow in self._layers)
            return sum(parts, np.zeros(()))
        if self.can_rest:
            return np.where(high > low, np.inf, 0.0)
        linear = np.maximum(high - low, 0.0) / self.speed(low)
        return np.log1p(self.interest * linear) / self.interest if self.interest else linear
