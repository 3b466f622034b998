"""Simulated paths, followed until what the open ones may still add is below the error of an estimate."""

import time
from abc import ABC, abstractmethod
from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np

from gsym.errors import PrecisionError
from gsym.methods.simulation.open_paths import Prospects
from gsym.methods.simulation.steps import Steps
from gsym.numerics.quadrature import Floats
from gsym.surplus.penalty import Penalty

_BATCH = 1 << 14
_MOST_STEPS, _MOST_SECONDS = 7e7, 7.0
"""The work that one batch may take. The steps decide, unless a law is slow to draw from."""

_OVERHEAD = 600
"""What a step of a batch costs however few its paths, in steps of one path."""


class Estimate(NamedTuple):
    """A sample mean and its standard error."""

    value: float
    stderr: float

    def __repr__(self) -> str:
        return f"{self.value:.6g} ± {self.stderr:.2g}"


class Batch:
    """The state of some paths: the time, surplus and environment after the last step, and the surplus before it."""

    def __init__(self, steps: Steps, count: int, start: float, seed: "np.random.SeedSequence") -> None:
        self.generator, level = np.random.default_rng(seed), steps.starting_level(start)
        self.clock, self.before, self.level = np.zeros(count), np.zeros(count), np.full(count, level)
        self.state = steps.arrivals.first_states(self.generator, count)
        counted = 0 if steps.discount is None else count
        self.paid, self.injected = np.full(counted, max(start - level, 0.0)), np.full(counted, max(level - start, 0.0))
        self.is_ruined, self.is_open = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
        self.steps = self.work = 0

    def advance(self, steps: Steps, paths: np.ndarray) -> None:
        """Take some more steps of these paths: the more, the further they have come."""
        clock, level, state = self.clock[paths], self.level[paths], self.state[paths]
        for _ in range(max(8, self.steps // 8)):
            move, level, is_ruin = steps.advance(self.generator, level, state, self.steps == 0, clock)
            self.steps, self.work = self.steps + 1, self.work + len(paths) + _OVERHEAD
            if steps.discount is not None:
                factor = np.exp(-steps.discount * clock)
                self.paid[paths] += move.paid * factor
                if steps.levels.has_floor:
                    self.injected[paths] += move.injected * factor
            clock, state = clock + move.wait, move.state
            has_ended = is_ruin | (clock > steps.horizon)
            if has_ended.any():
                ended, going = np.flatnonzero(has_ended), ~has_ended
                which = paths[ended]
                self.clock[which], self.level[which] = clock[ended], level[ended]
                self.before[which] = move.before[ended]
                self.is_ruined[which], self.is_open[which] = clock[ended] <= steps.horizon, False
                paths, clock, level, state = paths[going], clock[going], level[going], state[going]
                if not len(paths):
                    return
        self.clock[paths], self.level[paths], self.state[paths] = clock, level, state


class Payoff(ABC):
    """A sum that each path pays. It is counted in a `unit` that is typical of it, or of a jump too rare to be met."""

    unit: float

    @abstractmethod
    def so_far(self, batch: Batch) -> Floats:
        """Return what each path has paid."""

    @abstractmethod
    def to_come(self, batch: Batch, so_far: Floats) -> Floats:
        """Return a bound on what each open path is expected to add."""


class Penalties(Payoff):
    """exp(−δT)·w(x, y)."""

    def __init__(self, prospects: Prospects, penalty: Penalty, discount: float) -> None:
        self.prospects, self.penalty, self.discount = prospects, penalty, discount
        self.xs, self.means, self.unit = prospects.costs(penalty)
        if not penalty.is_constant:
            levels = prospects.steps.levels
            x, limit = min(max(prospects.start, prospects.arrivals.typical), levels.top), levels.limit
            rarest = prospects.rarest(lambda ys: penalty.unchecked(0 * ys + x, ys + limit), x + limit, discount)
            self.unit = max(self.unit, rarest)
        self.bounds: Floats | None = None

    def so_far(self, batch: Batch) -> Floats:
        ruined, values = batch.is_ruined, np.zeros(len(batch.clock))
        if self.unit:
            costs = self.penalty.floats(batch.before[ruined], -batch.level[ruined])
            values[ruined] = costs / self.unit * np.exp(-self.discount * batch.clock[ruined])
        return values

    def to_come(self, batch: Batch, so_far: Floats) -> Floats:
        if self.bounds is None:
            self.bounds = self.prospects.penalty(self.xs, self.means, self.discount) / (self.unit or 1)
        # A narrow part of the penalty may have escaped the table, but not the paths.
        seen = np.abs(so_far).sum() / max(batch.is_ruined.sum(), 1)
        places = self.prospects.place(batch.level[batch.is_open])
        bounds = np.maximum(self.bounds, seen * self.prospects.ruin)[batch.state[batch.is_open], places]
        return bounds * np.exp(-self.discount * batch.clock[batch.is_open])


class Dividends(Payoff):
    """A power of the present value of the dividends."""

    def __init__(self, prospects: Prospects, moment: int) -> None:
        self.moment, self.most, typical = moment, prospects.dividends(moment), prospects.arrivals.typical
        self.discount = prospects.steps.discount or 0.0
        self.money = min(typical, self.most, prospects.fastest * prospects.steps.horizon) or typical
        self.unit = self.money**moment

    def so_far(self, batch: Batch) -> Floats:
        return (batch.paid / self.money) ** self.moment

    def to_come(self, batch: Batch, so_far: Floats) -> Floats:
        paid = batch.paid[batch.is_open] + self.most * np.exp(-self.discount * batch.clock[batch.is_open])
        return (paid / self.money) ** self.moment - so_far[batch.is_open]


class Injections(Payoff):
    """The present value of the injections."""

    def __init__(self, prospects: Prospects) -> None:
        self.prospects, self.discount, levels = prospects, prospects.steps.discount or 0.0, prospects.steps.levels
        rarest = prospects.rarest(partial(np.minimum, levels.reach), prospects.start - levels.bottom, self.discount)
        self.unit = max(min(prospects.arrivals.typical, levels.reach), rarest)
        self.bounds = prospects.injections() / self.unit

    def so_far(self, batch: Batch) -> Floats:
        return batch.injected / self.unit

    def to_come(self, batch: Batch, so_far: Floats) -> Floats:
        places = self.prospects.place(batch.level[batch.is_open] - self.prospects.steps.levels.bottom)
        return self.bounds[batch.state[batch.is_open], places] * np.exp(-self.discount * batch.clock[batch.is_open])


class Paths:
    """The paths of one seed, in batches."""

    def __init__(self, steps: Steps, start: float, count: int, seed: int) -> None:
        self.steps, self.count = steps, count
        seeds = np.random.SeedSequence(seed).spawn(-(-count // _BATCH))
        self.batches = [Batch(steps, (count + k) // len(seeds), start, own) for k, own in enumerate(seeds)]
        claims = steps.horizon / min(steps.arrivals.typical_wait, steps.motion.shortest)
        self.is_bounded = claims * (min(count, _BATCH) + _OVERHEAD) < 10 * _MOST_STEPS
        """Whether the horizon is so near that all paths can be followed to it."""

    def copy(self) -> "Paths":
        """Return paths that can be followed further, while these stay where they are."""
        return deepcopy(self, {id(self.steps): self.steps})

    def finish(self) -> None:
        """Follow every path to ruin or to the horizon."""
        for batch in self.batches:
            while batch.is_open.any():
                batch.advance(self.steps, np.flatnonzero(batch.is_open))

    def _summed(self, batch: Batch, payoff: Payoff) -> tuple[Floats, Floats]:
        """Return the count, the sum, the sum of squares and what is to come; and the last for each open path."""
        with np.errstate(over="ignore"):
            values = payoff.so_far(batch)
            if not np.isfinite(squares := values @ values):
                raise PrecisionError("a simulated path pays more than floats can hold")
            to_come = payoff.to_come(batch, values) if batch.is_open.any() else np.zeros(0)
        return np.array([len(values), values.sum(), squares, to_come.sum()]), to_come

    def _error(self, sums: Floats) -> float:
        """Return the standard error, which allows for one more typical path: what no path met may yet happen."""
        count, total, squares, _ = sums
        variance = max(squares - total**2 / count, 0) / (count - 1)
        return float(np.sqrt(variance / self.count + self.count**-2.0))

    def estimate(self, payoff: Payoff) -> Estimate | None:
        """Return the mean, with what is open added to its error; None if that would more than double the error."""
        sums = np.sum([self._summed(batch, payoff)[0] for batch in self.batches], axis=0)
        error, still_open = self._error(sums), sums[3] / self.count
        if not still_open <= error:
            return None
        return Estimate(float(sums[1] / self.count * payoff.unit), float((error + still_open) * payoff.unit))

    def follow(self, payoff: Payoff, effort: float = 1.0) -> Estimate | None:
        """Follow the paths until they give an estimate, and return it; None if that takes too much work.

        `effort` is the share of the usual work that may be spent.
        """
        sums, spent = np.zeros((len(self.batches), 4)), [batch.work for batch in self.batches]
        while True:
            for k, batch in enumerate(self.batches):
                deadline = time.thread_time() + _MOST_SECONDS
                if not batch.steps:  # the bounds hold once a first wait is over
                    batch.advance(self.steps, np.flatnonzero(batch.is_open))
                while True:
                    sums[k], to_come = self._summed(batch, payoff)
                    used = (batch.work - spent[k]) / _MOST_STEPS
                    # The open part is made far smaller than the error where that is cheap.
                    allowed = min(0.02 + 3 * used, 0.9) * self._error(sums.sum(axis=0)) * sums[k, 0]
                    if sums[k, 3] <= allowed:
                        break
                    if not self.is_bounded and (used > effort or time.thread_time() > deadline):
                        return None
                    paths = np.flatnonzero(batch.is_open)[to_come > 0.8 * allowed / len(to_come)]
                    batch.advance(self.steps, paths)
            if (estimate := self.estimate(payoff)) is not None:
                return estimate
