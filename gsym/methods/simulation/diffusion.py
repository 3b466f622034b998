"""The motion of a surplus with a Brownian term.

Within a layer, a Brownian bridge tells whether a move met an end of the layer, and when. From a threshold, a move is
drawn by its excursions. Both are exact, and moves are kept so short that they all but never meet a second level. The
waits have no memory, so a move may be cut short at no cost.
"""

import numpy as np

from gsym.methods.simulation.arrivals import Arrivals, States
from gsym.methods.simulation.motion import Levels, Motion, Move
from gsym.numerics.quadrature import Floats

_BRIEF = 0.02
"""A move whose payments are timed by their mean lasts this share of 1/δ. The bias is of the order of its square."""


class Diffusion(Motion):
    """Brownian motion with the drift of each layer, stopped at a threshold and at ruin, and reflected elsewhere."""

    def __init__(self, levels: Levels, arrivals: Arrivals, discount: float | None, horizon: float) -> None:
        super().__init__(levels, arrivals, discount)
        self._overtime = 1e-14 * (horizon + arrivals.typical_wait)
        speeds, widths = np.abs(arrivals.premiums[:, None] + levels.gains).max(axis=0), levels.highs - levels.lows
        with np.errstate(divide="ignore", invalid="ignore"):
            spans = np.minimum((widths / 6) ** 2 / arrivals.variance, widths / 6 / speeds)
            # Before a clock of this rate rings, a layer is crossed with a chance of at most exp(−10).
            crossing = arrivals.variance * (10 / widths) ** 2 / 2 + speeds * 10 / widths
        self._longest = np.where((widths > 0) & (widths < np.inf), np.minimum(spans, 1 / arrivals.rate), np.inf)
        for layer, reflects in (0, levels.has_floor), (-1, 0 < levels.top < np.inf):
            if reflects and discount:
                self._longest[layer] = min(self._longest[layer], _BRIEF / discount)
        timing = 0 if discount is None or not horizon else (discount + 1 / horizon) / _BRIEF
        self._hurry = np.maximum(np.maximum(crossing[:-1], crossing[1:]), timing)
        """For each threshold, the rate of a clock that cuts short a move from there."""
        self.shortest = min([*self._longest, *1 / self._hurry])
        if self.shortest < np.inf or levels.has_floor:
            self.notes = (
                "each step is exact, but its payments count as made at their mean time, "
                "and steps are so short that one which meets two levels is all but excluded",
            )

    def advance(
        self, generator: "np.random.Generator", level: Floats, state: States, due: Floats, left: Floats | float
    ) -> Move:
        levels, last = self.levels, len(self.levels.lows) - 1
        layer = np.searchsorted(levels.lows[1:], level, side="right") if last else np.intp(0)
        wait = np.minimum(due, np.minimum(self._longest[layer], left + self._overtime))  # just past the horizon
        speed, is_inside = self.arrivals.premium(state) + levels.gains[layer], level > levels.lows[layer]
        before = level + speed * wait + np.sqrt(self.arrivals.variance * wait) * generator.standard_normal(len(level))
        paid: Floats | float = 0.0
        injected: Floats | float = 0.0
        if levels.top < np.inf:
            excess, paid = self._reflect(
                generator, levels.top - level, before - level, wait, is_inside & (layer == last)
            )
            before -= excess
        if levels.has_floor:
            lack, injected = self._reflect(generator, level - levels.bottom, level - before, wait, layer == 0)
            before += lack
        sizes, following = self.arrivals.event(generator, state)
        stops = np.where(layer > 0, is_inside, not levels.has_floor) if last else np.bool_(not levels.has_floor)
        met = self._stop(generator, level, before, wait, levels.lows[layer], stops)
        has_arrived = (wait == due) & ~met
        if last:
            has_arrived &= ~self._stop(generator, level, before, wait, levels.highs[layer], (layer < last) & ~met)
        if self.discount is not None and levels.dividends.any():
            paid = paid + levels.dividends[layer] * self.annuity(0.0, wait, left)
        if last and len(paths := np.flatnonzero((layer > 0) & ~is_inside)):  # these start at a threshold
            own, paid, left = np.take(layer, paths), paid + np.zeros(len(level)), np.broadcast_to(left, len(level))
            wait[paths], before[paths], paid[paths] = self._leave(generator, own, state[paths], left[paths])
            has_arrived[paths] = due[paths] * self._hurry[own - 1] < generator.standard_exponential(len(paths))
        after = before - sizes * has_arrived
        if self.arrivals.blur:
            share, size = self.arrivals.blur
            by_jump = met & (layer == 0) & is_inside & (generator.random(len(level)) < share)
            before[by_jump], after[by_jump] = size / 1e3, -size / 1e3
        state = state if following is state else np.where(has_arrived, following, state)
        return Move(wait, before, after, state, paid, injected)

    def _reflect(
        self, generator: "np.random.Generator", gap: Floats, gain: Floats, wait: Floats, watched: np.ndarray | np.bool_
    ) -> tuple[Floats, Floats]:
        """Return by how much the watched bridges pass a level that is `gap` away, and the present value of that.

        A bridge comes `gain` nearer to the level. It travels to its extreme and on to its end, on average at an even
        pace, as its passage times have exchangeable increments.
        """
        travel = np.sqrt(gain**2 + 2 * self.arrivals.variance * wait * generator.standard_exponential(len(gap)))
        excess = np.maximum((gain + travel) / 2 - gap, 0) * watched
        if not self.discount:
            return excess, excess
        return excess, excess * np.exp(-self.discount * wait * (gap + excess / 2) / travel)

    def _stop(
        self,
        generator: "np.random.Generator",
        start: Floats,
        end: Floats,
        wait: Floats,
        level: Floats,
        watched: np.ndarray | np.bool_,
    ) -> np.ndarray:
        """Return which of the watched bridges meet a level, and make their `end` and `wait` those of the meeting.

        A bridge from a to b meets 0 with the chance exp(−2ab/spread), at an inverse Gaussian odds.
        """
        a, b, spread = start - level, end - level, self.arrivals.variance * wait
        is_met = (generator.standard_exponential(len(start)) * spread >= 2 * a * b) & watched
        met = np.flatnonzero(is_met)
        gap = np.maximum(np.abs(a[met]), 1e-60 * self.arrivals.typical)
        odds = generator.wald(gap / np.abs(b[met]), gap**2 / spread[met])
        wait[met] *= odds / (1 + odds)
        end[met] = level[met] if level.ndim else level
        return is_met

    def _leave(
        self, generator: "np.random.Generator", layer: np.ndarray, state: States, left: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the time, the surplus and the dividends when a clock rings, for paths at the low end of a layer.

        The clock has the rate q of an event or a cut. On each side, with the drift μ away from the threshold and
        ν = √(μ² + 2qσ²), the excursions in which it rings come at the rate (ν + μ)/σ² in local time. The first of
        them has got to an exponential distance of rate (ν − μ)/σ². That took as long as a passage over the distance
        with the drift ν, and the earlier excursions of a side as long as one over the local time (Karatzas and
        Shreve 1984).
        """
        levels, variance, sides = self.levels, self.arrivals.variance, np.array([layer - 1, layer])
        q = self.arrivals.event_rates[state] + self._hurry[layer - 1]
        mu = (self.arrivals.premium(state) + levels.gains[sides]) * [[-1], [1]]
        nu = np.sqrt(mu**2 + 2 * q * variance)
        ringing = np.where(mu > 0, (nu + np.abs(mu)) / variance, 2 * q / (nu + np.abs(mu)))
        local_times = generator.standard_exponential(mu.shape) / ringing
        local_time, side = local_times.min(axis=0), local_times.argmin(axis=0)
        own = side, np.arange(len(side))
        distance = generator.standard_exponential(len(side)) * ringing[own] / (2 * q / variance)
        earlier = generator.wald(local_time / nu, local_time**2 / variance)
        latest, until = generator.wald(distance / nu[own], distance**2 / variance), earlier.sum(axis=0)
        rates = levels.dividends[sides]
        paid = (rates * earlier).sum(axis=0) / until * self.annuity(0.0, until, left)
        paid += rates[own] * self.annuity(until, latest, left)
        level = np.clip(levels.lows[layer] + (2 * side - 1) * distance, levels.bottom, levels.top)
        return until + latest, level, paid
