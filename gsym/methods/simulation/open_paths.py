"""Upper bounds on what a simulated path may still add, from just after a jump.

They come from the tails of the laws and never from a sample, which would not show a rare huge claim. Like the
paths themselves, they use no solver.
"""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gsym.algebra.balls import to_real
from gsym.errors import PrecisionError
from gsym.methods.simulation.steps import GRID, PER_OCTAVE, Steps, Tail
from gsym.numerics.quadrature import Floats
from gsym.surplus.penalty import Penalty

_ONE = int(np.searchsorted(GRID, 1.0))
_LEVELS = _ONE + np.r_[-10 * PER_OCTAVE : 20 * PER_OCTAVE : 2, 20 * PER_OCTAVE : 67 * PER_OCTAVE : PER_OCTAVE]
"""The places in the grid of the surpluses at which the bounds are tabulated."""

_BLOCKS = np.r_[0:16:4, 16:64:8, 64:192:16, 192 : len(GRID) : 64]
"""The blocks of steps start when the expected surplus has risen by these many places."""

_CAPS = np.array([0, 3, 6, 10, 16, 24, 40])
"""The jumps of a block are capped these many places below its expected surplus."""

_TILTS = 64
"""The rates r are two places apart. For a cap h, these many have r·h from 128 down to 1/2."""

_NEGLIGIBLE = 1e-60
"""A jump with a smaller chance is taken never to come."""


class Prospects:
    """Bounds for the steps of one model, as tables over `levels`. An entry holds from its level up to the next."""

    def __init__(self, steps: Steps) -> None:
        self.steps, self.tails, self.sizes = steps, steps.tails, steps.typical * GRID
        self.levels = np.append(0.0, self.sizes[_LEVELS])

    def place(self, surpluses: Floats) -> np.ndarray:
        """Return the entry of a table for each surplus."""
        return np.searchsorted(self.levels[1:], surpluses, side="right")

    def _above(self, points: Floats) -> Floats:
        """Return the chance that a jump exceeds each point."""
        return np.sum([weight * tail(np.maximum(points, cut)) for weight, tail, cut in self.tails], axis=0)

    @cached_property
    def _areas(self) -> Floats:
        """The integrals of that chance over the cells of the grid."""
        total = np.zeros(len(GRID))
        for weight, tail, cut in self.tails:
            total += weight * tail.areas(np.maximum(self.sizes, cut)) * (self.sizes > cut)
            if cut:
                total += weight * tail(np.array([cut])) * np.diff(np.minimum(self.sizes, cut), prepend=0)
        return np.append(self.sizes[0], total[1:])

    @cached_property
    def _wait_table(self) -> tuple[Floats, Floats]:
        """Rates a, and upper bounds on log E exp(−aW) for a wait W. That is convex, so chords stay above it."""
        assert self.steps.waits is not None
        times, rates = self.steps.typical_wait * GRID, 1 / (self.steps.typical_wait * GRID[::-1])
        rates = np.append(0.0, rates[::2])
        heights = Tail(self.steps.waits).areas(times) / np.diff(times, prepend=0)
        chances = np.maximum(-np.diff(heights, prepend=1, append=0), 0)  # of W spread onto the grid, with its mean
        lost = -np.expm1(-rates[:, None] * np.append(0, times)) @ chances
        return rates, np.log1p(-np.minimum(lost, 1 - 1e-12))

    def _wait_cumulant(self, rates: Floats) -> Floats:
        """Return an upper bound on log E exp(−rate·W), which is ∞ for a negative rate."""
        if self.steps.waits is None:
            values = -np.log1p(np.maximum(rates, 0) / self.steps.rate)
        else:
            values = np.minimum(np.interp(rates, *self._wait_table), -rates * self._shortest_wait)
        return np.where(rates >= 0, values, np.inf)

    @cached_property
    def _shortest_wait(self) -> float:
        return 0.0 if self.steps.waits is None else to_real(self.steps.waits.support[0])

    @cached_property
    def _jump_growth(self) -> tuple[Floats, Floats]:
        """Falling rates r, and upper bounds on E exp(r·min(X, h)) − 1, with a column for each cap h in the grid.

        That is r∫ exp(rz) P(X > z) dz up to h. Within a cell one factor rises and the other falls, so the mean of
        their product is at most the product of their means (Chebyshev). The table is good up to r·h = 400.
        """
        count, ratio = len(GRID) // 2 + _TILTS + 1, 2 ** (1 / PER_OCTAVE)
        products = 128 * ratio ** np.arange(2.0 - 2 * count, len(GRID))  # r·z depends on the places' difference alone
        with np.errstate(over="ignore"):
            means = np.exp(products / ratio) * np.expm1(products * (1 - 1 / ratio)) / (1 - 1 / ratio)
        by_rate = sliding_window_view(np.minimum(means, 1e200), len(GRID))[::-2]
        rates, heights = 128 / self.sizes[0] * ratio ** (-2.0 * np.arange(count)), self._areas / self.sizes
        return rates, np.cumsum(by_rate * heights, axis=1)

    def _by_drift(self, places: np.ndarray, premiums: Floats) -> Floats:
        """Return bounds on the chance of ruin from some places in the grid, each with its own constant premium.

        The steps to come are split into blocks, with caps on the jumps that rise from block to block. Either a jump
        exceeds its cap, or the capped walk is ruined. If its cumulant κ(r) is negative, then by Doob's inequality that
        happens from step n on with a chance of at most exp(−ru + nκ(r)). Where no cap is needed, n = 0 gives
        Lundberg's bound.
        """
        (rates, growth), above, mean = self._jump_growth, self._above(self.sizes), self._areas.sum()
        mean_wait = -self._wait_cumulant(tiny := np.array([1e-30 / self.steps.typical_wait]))[0] / tiny[0]
        last = np.argmax(above < _NEGLIGIBLE)
        uncapped = np.where(
            (above[last] < _NEGLIGIBLE) & (rates * self.sizes[last] < 400), np.log1p(growth[:, last]), np.inf
        )
        bounds = np.ones(len(places))
        for k, (place, premium) in enumerate(zip(places, premiums, strict=True)):
            if not (drift := premium * mean_wait - mean) > 0:
                continue
            level, earned = self.sizes[place], self._wait_cumulant(rates * (premium - self.steps.variance * rates / 2))
            bounds[k] = np.exp(-level * rates[uncapped + earned <= 0].max(initial=0))
            if bounds[k] < 1e-9 or level < mean:  # there is nothing to gain
                continue
            heights = np.append(place + _BLOCKS[place + _BLOCKS < len(GRID) - 1], len(GRID) - 1)
            counts = np.ceil((self.sizes[heights] - level) / min(drift, 10 * mean))
            caps = heights[:-1] - _CAPS[:, None]
            tried = (caps[..., None] + 1) // 2 + np.arange(_TILTS)
            kappa = np.log1p(growth[tried, caps[..., None]]) + earned[tried]
            exponents = np.where(kappa <= 0, counts[:-1, None] * np.minimum(kappa, 0) - rates[tried] * level, 0)
            chances = np.exp(exponents.min(axis=2)) * (np.diff(counts) > 0) + np.diff(counts) * above[caps]
            bounds[k] = min(bounds[k], chances.sum(axis=1).min())
        return bounds

    def _by_present_value(self) -> Floats:
        """Return Markov's bound on the p-th power of the discounted claims, for p ≤ 1. It needs no finite mean."""
        powers = np.arange(1, 21)[:, None] / 20
        terms = -np.diff(self._above(np.append(0, self.sizes))) * GRID**powers
        # A moment counts as finite if the last 20 octaves of the grid add next to nothing to it.
        moments = np.where(
            terms[:, -20 * PER_OCTAVE :].sum(axis=1) < 1e-3 * terms.sum(axis=1), terms.sum(axis=1), np.inf
        )
        sums = 1.01 * moments / np.expm1(np.minimum(-self._wait_cumulant(self.steps.interest * powers[:, 0]), 300))
        return (sums[:, None] / GRID[_LEVELS] ** powers).min(axis=0)

    @cached_property
    def ruin(self) -> Floats:
        """Bounds on the probability of ruin."""
        steps, bounds = self.steps, np.ones(len(self.levels))
        earned = steps.speed(0.0) * self._shortest_wait
        if earned and to_real(steps.surplus.driver.claims.support[1]) <= min(earned * (1 + 1e-12), steps.barrier):
            return 0 * bounds  # the shortest wait earns back the largest claim
        if steps.barrier < np.inf:
            return bounds
        bounds[1:] = self._by_drift(_LEVELS, np.full(len(_LEVELS), steps.premium))
        if steps.interest:  # before ruin, the surplus must lose half of itself, on which it earns interest until then
            halves = _LEVELS - PER_OCTAVE
            with_interest = self._by_drift(halves, steps.premium + steps.interest * self.sizes[halves])
            bounds[1:] = np.min([bounds[1:], with_interest, self._by_present_value()], axis=0)
        return np.minimum.accumulate(bounds)

    def costs(self, penalty: Penalty) -> tuple[Floats, Floats, float]:
        """Return some surpluses x, the mean of |w| for a ruin from each, and a typical |w| where that is not 0."""
        if penalty.is_constant:
            size = abs(float(penalty.floats(np.ones(1), np.ones(1))[0]))
            return np.zeros(1), np.array([size]), size
        ends = np.append(0, self.sizes[_ONE - 20 * PER_OCTAVE :: PER_OCTAVE // 2])
        xs = np.unique(np.minimum(ends[(ends > self.levels[1]) & (ends < self.levels[-1])], self.steps.barrier))
        above = self._above(xs[:, None] + ends)
        xs, above = xs[above[:, 0] > _NEGLIGIBLE], above[above[:, 0] > _NEGLIGIBLE]
        chances = -np.diff(above) * (above[:, :-1] > _NEGLIGIBLE)
        rows, columns = np.nonzero(chances > 1e-10 * above[:, :-1])
        sizes = np.abs(penalty.unchecked(xs[rows], (ends[columns] + ends[columns + 1]) / 2))
        sizes, chances = np.where(np.isnan(sizes), 0, sizes), chances[rows, columns]
        means = np.bincount(rows, chances * sizes, len(xs)) / above[:, 0]
        near, is_remote = xs[rows] <= self.steps.typical, chances < 1e-20 * above[rows, 0]
        if (chances * sizes)[near & is_remote].sum() > (chances * sizes)[near & ~is_remote].sum() > 0:
            raise PrecisionError("the expected penalty rests on claims too rare to simulate, and may be infinite")
        if self.steps.variance:  # ruin by oscillation
            means = np.fmax(means, np.abs(penalty.unchecked(np.zeros(1), np.zeros(1))))
        heights = (xs[rows] + self.levels[1]) / self.steps.typical
        weights = chances * (sizes > 0) * (sizes < np.inf) / (heights + 1 / heights)  # most on typical surpluses
        typical = weights[weights > 0] @ sizes[weights > 0] / weights.sum() if weights.any() else 1.0
        return xs, means, float(typical)

    def penalty(self, xs: Floats, means: Floats, discount: float) -> Floats:
        """Return bounds on the expected discounted |w|, from its `costs`.

        The cost is built up in layers. Each is paid only if ruin comes from above some x, which takes a claim above x,
        and also either a first claim there above x/2 or a ruin from x/2.
        """
        starts = np.append(0, xs[:-1])[: len(xs)]
        chances = self.ruin[self.place(starts / 2)] + self._above(starts / 2)
        if discount:
            claims = 1 / np.expm1(min(-self._wait_cumulant(np.array([discount]))[0], 300))
            chances = np.minimum(chances, claims * self._above(starts))
        chances[:1] = 1
        layers = np.diff(np.maximum.accumulate(np.minimum(means, 1e290)), prepend=0)
        return np.minimum(self.ruin[:, None], chances) @ layers

    def dividends(self, moment: int) -> float:
        """Return a bound on the L^moment norm of the present value of the dividends.

        They are at most what the surplus gains until an exponential time, at which a Brownian maximum is exponential.
        """
        steps = self.steps
        if not steps.discount:
            return np.inf
        premiums = max(float(steps.speed(steps.barrier)), 0.0) / steps.discount
        return premiums + moment * float(np.sqrt(steps.variance / (2 * steps.discount)))
