"""Simulated paths, followed until what the open ones may still add is below the error of an estimate."""

import time
from abc import ABC, abstractmethod
from copy import deepcopy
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
    """The state of some paths: the time and the surplus after the last jump of each, and the surplus before it."""

    def __init__(self, count: int, start: float, barrier: float, seed: "np.random.SeedSequence") -> None:
        self.generator = np.random.default_rng(seed)
        self.clock, self.before, self.level = np.zeros(count), np.zeros(count), np.full(count, min(start, barrier))
        self.paid = np.full(count if barrier < np.inf else 0, max(start - barrier, 0.0))
        self.is_ruined, self.is_open = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
        self.steps = self.work = 0

    def advance(self, steps: Steps, paths: np.ndarray, horizon: float) -> None:
        """Take some more steps of these paths: the more, the further they have come."""
        clock, level = self.clock[paths], self.level[paths]
        for _ in range(max(8, self.steps // 8)):
            step = steps.advance(self.generator, level, self.steps == 0, horizon - clock if len(self.paid) else np.inf)
            self.steps, self.work = self.steps + 1, self.work + len(paths) + _OVERHEAD
            if step.paid is not None:
                self.paid[paths] += step.paid * np.exp(-steps.discount * clock) if steps.discount else step.paid
            clock, level = clock + step.wait, step.after
            has_ended = steps.is_ruin(step.before, level) | (clock > horizon)
            if has_ended.any():
                ended, going = np.flatnonzero(has_ended), ~has_ended
                which = paths[ended]
                self.clock[which], self.before[which], self.level[which] = (
                    clock[ended],
                    step.before[ended],
                    level[ended],
                )
                self.is_ruined[which], self.is_open[which] = clock[ended] <= horizon, False
                paths, clock, level = paths[going], clock[going], level[going]
                if not len(paths):
                    return
        self.clock[paths], self.level[paths] = clock, level


class Payoff(ABC):
    """A sum that each path pays. It is counted in a `unit` that is typical of it."""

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
        bounds = np.maximum(self.bounds, seen * self.prospects.ruin)[places]
        return bounds * np.exp(-self.discount * batch.clock[batch.is_open])


class Dividends(Payoff):
    """A power of the present value of the dividends."""

    def __init__(self, prospects: Prospects, moment: int, horizon: float) -> None:
        steps, self.moment, self.most = prospects.steps, moment, prospects.dividends(moment)
        self.discount = steps.discount
        self.money = min(steps.typical, self.most, abs(float(steps.speed(steps.barrier))) * horizon) or steps.typical
        self.unit = self.money**moment

    def so_far(self, batch: Batch) -> Floats:
        return (batch.paid / self.money) ** self.moment

    def to_come(self, batch: Batch, so_far: Floats) -> Floats:
        paid = batch.paid[batch.is_open] + self.most * np.exp(-self.discount * batch.clock[batch.is_open])
        return (paid / self.money) ** self.moment - so_far[batch.is_open]


class Paths:
    """The paths of one seed, in batches."""

    def __init__(self, steps: Steps, start: float, count: int, seed: int, horizon: float) -> None:
        self.steps, self.count, self.horizon = steps, count, horizon
        seeds = np.random.SeedSequence(seed).spawn(-(-count // _BATCH))
        self.batches = [Batch((count + k) // len(seeds), start, steps.barrier, own) for k, own in enumerate(seeds)]
        claims = horizon / min(steps.typical_wait, steps.longest)
        self.is_bounded = claims * (min(count, _BATCH) + _OVERHEAD) < 10 * _MOST_STEPS
        """Whether the horizon is so near that all paths can be followed to it."""

    def copy(self) -> "Paths":
        """Return paths that can be followed further, while these stay where they are."""
        return deepcopy(self, {id(self.steps): self.steps})

    def finish(self) -> None:
        """Follow every path to ruin or to the horizon."""
        for batch in self.batches:
            while batch.is_open.any():
                batch.advance(self.steps, np.flatnonzero(batch.is_open), self.horizon)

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
                    batch.advance(self.steps, np.flatnonzero(batch.is_open), self.horizon)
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
                    batch.advance(self.steps, paths, self.horizon)
            if (estimate := self.estimate(payoff)) is not None:
                return estimate
