"""Upper bounds on what a simulated path may still add, from just after a jump.

They come from the tails of the laws and never from a sample, which would not show a rare huge claim. Like the
paths themselves, they use no solver.
"""

from functools import cached_property

import numpy as np

from gsym.algebra.balls import to_real
from gsym.errors import PrecisionError
from gsym.methods.simulation.steps import Steps
from gsym.methods.simulation.tails import GRID, PER_OCTAVE, JumpTail
from gsym.methods.simulation.walks import NEGLIGIBLE, Waits, Walk, walks
from gsym.numerics.quadrature import Floats, Function
from gsym.surplus.penalty import Penalty

_ONE = int(np.searchsorted(GRID, 1.0))
_LEVELS = _ONE + np.r_[-10 * PER_OCTAVE : 20 * PER_OCTAVE : 2, 20 * PER_OCTAVE : 67 * PER_OCTAVE : PER_OCTAVE]
"""The places in the grid of the surpluses at which the bounds are tabulated."""


class Prospects:
    """Bounds for `count` paths from `start`, as tables over the states and `levels`. An entry holds up to the next."""

    def __init__(self, steps: Steps, start: float = 0.0, count: int = 1) -> None:
        self.start, self.count = steps.starting_level(start), count
        self.steps, self.arrivals, self.sizes = steps, steps.arrivals, steps.arrivals.typical * GRID
        self.levels, self.waits = np.append(0.0, self.sizes[_LEVELS]), Waits(steps.arrivals)

    def place(self, surpluses: Floats) -> np.ndarray:
        """Return the entry of a table for each surplus."""
        return np.searchsorted(self.levels[1:], surpluses, side="right")

    def _above(self, points: Floats) -> Floats:
        """Return a bound on the chance that a jump exceeds each point, whatever the state."""
        return np.max([tail(points) for tail in self.arrivals.tails], axis=0)

    @cached_property
    def _walks(self) -> list[tuple[np.ndarray, Walk]]:
        levels = self.steps.levels
        return walks(self.arrivals, self.waits, self.sizes, levels.least_gain(levels.lows[-1]))

    def _falls(self, places: np.ndarray, above: Floats | float) -> Floats:
        """Return bounds on the chance to lose nothing or the sizes at some places, with the drift `above` a level."""
        gains = np.broadcast_to([*map(self.steps.levels.least_gain, np.atleast_1d(above))], len(places))
        bounds = np.ones((len(self.arrivals.premiums), len(self.levels)))
        for states, walk in self._walks:
            bounds[states, 1:] = np.minimum(bounds[states, 1:], [*map(walk.loses, places, gains)])
        return np.minimum.accumulate(bounds, axis=1)

    def _by_present_value(self) -> Floats:
        """Return Markov's bound on the p-th power of the discounted claims, for p ≤ 1. It needs no finite mean."""
        powers = np.arange(1, 21)[:, None] / 20
        terms = -np.diff(self._above(np.append(0, self.sizes))) * GRID**powers
        # A moment counts as finite if the last 20 octaves of the grid add next to nothing to it.
        moments = np.where(
            terms[:, -20 * PER_OCTAVE :].sum(axis=1) < 1e-3 * terms.sum(axis=1), terms.sum(axis=1), np.inf
        )
        forces = self.steps.levels.interest * powers[:, 0]
        sums = 1.01 * moments / np.expm1(np.minimum(-self.waits.cumulant(forces), 300))
        return (sums[:, None] / GRID[_LEVELS] ** powers).min(axis=0)

    @cached_property
    def ruin(self) -> Floats:
        """Bounds on the probability of ruin. Injections only raise the surplus, so they count by their limit alone."""
        steps, levels, bounds = self.steps, self.steps.levels, np.ones((len(self.arrivals.premiums), len(self.levels)))
        if steps.surplus.is_always_saved or self._earns_back_every_claim():
            return 0 * bounds
        bounds[self.arrivals.is_calm] = 0
        if levels.top < np.inf:
            return bounds
        # Before ruin, the surplus must fall out of each layer, and those above may have a better drift.
        starts = {levels.least_gain(level): level for level in (*levels.lows[:0:-1], -levels.limit)}
        for level in starts.values():
            bounds = np.minimum(bounds, self._falls(_LEVELS, level)[:, self.place(self.levels - level)])
        if levels.interest:  # and it must lose half of itself, on which it earns interest until then
            halves = _LEVELS - PER_OCTAVE
            bounds = np.minimum(bounds, self._falls(halves, self.sizes[halves]))
            bounds[:, 1:] = np.minimum(bounds[:, 1:], self._by_present_value())
        return np.minimum.accumulate(bounds, axis=1)

    def _earns_back_every_claim(self) -> bool:
        """Return whether the shortest wait takes the surplus to where the largest claim does not ruin it."""
        if not self.waits.shortest:
            return False
        levels = self.steps.levels
        needed = to_real(self.steps.surplus.driver.claims.support[1]) - levels.limit
        earned = (self.arrivals.premiums[0] + levels.gains[levels.lows < needed].min(initial=0)) * self.waits.shortest
        return needed <= min((levels.bottom + earned) * (1 + 1e-12), levels.top)

    def costs(self, penalty: Penalty) -> tuple[Floats, Floats, float]:
        """Return some surpluses x, bounds on the mean of |w| for a ruin from each, and a typical |w| that is not 0."""
        if penalty.is_constant or self.steps.surplus.is_always_saved:
            size = abs(float(penalty.floats(np.ones(1), np.ones(1))[0])) if penalty.is_constant else 1.0
            return np.zeros(1), np.array([size]), size
        levels, ends = self.steps.levels, np.append(0, self.sizes[_ONE - 20 * PER_OCTAVE :: PER_OCTAVE // 2])
        xs = np.unique(np.clip(ends[(ends > self.levels[1]) & (ends < self.levels[-1])], levels.bottom, levels.top))
        xs = xs[self._above(xs + levels.limit) > NEGLIGIBLE]
        parts = [self._costs(penalty, tail, xs, levels.limit + ends) for tail in self.arrivals.tails]
        means, (weights, sizes) = np.max([own for own, _ in parts], axis=0), np.hstack([own for _, own in parts])
        if self.steps.creeps:
            means = np.fmax(means, np.abs(penalty.unchecked(np.zeros(1), np.zeros(1))))
        return xs, means, float(weights @ sizes / weights.sum()) if len(weights) else 1.0

    def _costs(self, penalty: Penalty, tail: JumpTail, xs: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """Return the means in one state, from the deficits between some `ends`; and weights with the values of |w|."""
        above, typical = tail(xs[:, None] + ends), self.arrivals.typical
        chances = -np.diff(above) * (above[:, :-1] > NEGLIGIBLE)
        rows, columns = np.nonzero(chances > 1e-10 * above[:, :-1])
        sizes = np.abs(penalty.unchecked(xs[rows], (ends[columns] + ends[columns + 1]) / 2))
        sizes, chances = np.where(np.isnan(sizes), 0, sizes), chances[rows, columns]
        means = np.bincount(rows, chances * sizes, len(xs)) / np.maximum(above[:, 0], NEGLIGIBLE)
        near, is_remote = xs[rows] <= max(typical, self.steps.levels.bottom), chances < 1e-20 * above[rows, 0]
        if (chances * sizes)[near & is_remote].sum() > (chances * sizes)[near & ~is_remote].sum() > 0:
            raise PrecisionError("the expected penalty rests on claims too rare to simulate, and may be infinite")
        heights = (xs[rows] + self.levels[1]) / typical
        weights = chances * (sizes > 0) * (sizes < np.inf) / (heights + 1 / heights)  # most on typical surpluses
        return means, np.array([weights[weights > 0], sizes[weights > 0]])

    def penalty(self, xs: Floats, means: Floats, discount: float) -> Floats:
        """Return bounds on the expected discounted |w|, from its `costs`.

        The cost is built up in layers. Each is paid only if ruin comes from above some x, which takes a claim above x,
        and also either a first claim there above x/2 or a ruin from x/2.
        """
        starts = np.append(0, xs[:-1])[: len(xs)]
        chances = self.ruin.max(axis=0)[self.place(starts / 2)] + self._above(starts / 2)
        if discount:
            chances = np.minimum(chances, self.waits.count(discount) * self._above(starts))
        chances[:1] = 1
        layers = np.diff(np.maximum.accumulate(np.minimum(means, 1e290)), prepend=0)
        return np.minimum(self.ruin[..., None], chances) @ layers

    def rarest(self, cost: Function, height: float, discount: float) -> float:
        """Return what all the paths are expected to pay for a jump that none of them may have met.

        A jump costs by how much it exceeds `height`. The cost is built up in layers, and those count that fewer than
        ten jumps are expected to reach. Without a discount or a horizon, such a jump keeps the paths open instead.
        """
        arrivals, horizon = self.arrivals, self.steps.horizon
        jumps = min(self.waits.count(discount), 1 + horizon / arrivals.typical_wait)
        if np.inf in (jumps, height) or not horizon:
            return 0.0
        excesses = self.sizes[_ONE::2]
        chances = arrivals.occupation(discount + 1 / horizon) @ [tail(height + excesses) for tail in arrivals.tails]
        expected = self.count * min(jumps, 1e4) * chances[chances > NEGLIGIBLE]  # few paths are followed further
        costs = np.nan_to_num(np.abs(cost(excesses[chances > NEGLIGIBLE])), posinf=0)
        return float(np.diff(np.maximum.accumulate(costs), prepend=0) @ (np.minimum(expected, 1) * (expected < 10)))

    @property
    def fastest(self) -> float:
        """The greatest rate at which dividends are paid, a Brownian term aside."""
        levels = self.steps.levels
        at_top = self.arrivals.premiums.max() + levels.gain_at_top if levels.top < np.inf else 0
        return levels.dividends.max() + max(at_top, 0)

    def _reflected(self, discount: float, moment: int) -> float:
        """Return a bound on the L^moment norm of what a Brownian term adds to the payments at one end.

        They are at most what it gains until an exponential time, at which its maximum is exponential. Between two
        ends that reflect and are w apart, Itô's formula for (U − the other end)²/2w bounds them instead.
        """
        levels, variance = self.steps.levels, self.arrivals.variance
        maximum, width = moment * float(np.sqrt(variance / (2 * discount))), levels.top - levels.bottom
        if variance and levels.has_floor and width < np.inf:
            return width / 2 + variance / (2 * width * discount) + 2 * maximum
        return maximum

    def dividends(self, moment: int) -> float:
        """Return a bound on the L^moment norm of the present value of the dividends."""
        if not (discount := self.steps.discount):
            return np.inf
        return self.fastest / discount + (self._reflected(discount, moment) if self.steps.levels.top < np.inf else 0)

    def injections(self) -> Floats:
        """Return bounds on the mean present value of the injections, over the heights above the floor.

        Without a ceiling, all of them together are at most by how much the greatest loss exceeds the height. With a
        limit, at most H and the largest injection are paid until the loss exceeds H, and then that starts anew.
        """
        levels, discount, reach = self.steps.levels, self.steps.discount, self.steps.levels.reach
        bounds = np.full((len(self.arrivals.premiums), len(self.levels)), np.inf)
        if discount:  # no jump needs more than its size
            cells = np.searchsorted(self.sizes, reach) + 1
            size = max(tail.areas(self.sizes)[:cells].sum() for tail in self.arrivals.tails)
            sinking = max(-self.arrivals.premiums.min() - levels.least_gain(0), 0)
            bounds[:] = size * self.waits.count(discount) + sinking / discount + self._reflected(discount, 1)
        if levels.top == np.inf:
            falls = self._falls(_LEVELS, 0.0)
            excess = np.cumsum((falls * np.diff(self.levels, append=2 * self.levels[-1]))[:, ::-1], axis=1)[:, ::-1]
            bounds = np.minimum(bounds, np.where(falls[:, -1:] < 1, excess, np.inf))
            if reach < np.inf and (is_unsure := (again := falls.max(axis=0)) < 1).any():
                most = ((self.levels + reach)[is_unsure] / (1 - again[is_unsure])).min()
                bounds = np.minimum(bounds, falls * (reach + most))
        bounds[self.arrivals.is_calm] = 0
        return bounds
