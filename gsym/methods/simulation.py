"""Simulated paths. They use the samplers of the laws and nothing else, so they check every other method."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gsym import limits
from gsym.algebra.balls import to_real
from gsym.algebra.reading import whole
from gsym.errors import InvalidModel
from gsym.formula.plots import new_axes
from gsym.methods.penalty import Penalty, read_discount, read_penalty
from gsym.methods.problem import Dynamics
from gsym.methods.steps import Step, Steps
from gsym.numerics.quadrature import Floats

_MOST_STEPS = 2e8
_CHUNK = 1 << 16
_SHOWN = 12


class Estimate(NamedTuple):
    """A sample mean and its standard error."""

    value: float
    stderr: float

    def __repr__(self) -> str:
        return f"{self.value:.6g} ± {self.stderr:.2g}"


def _mean(values: Floats) -> Estimate:
    return Estimate(float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values))))


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The outcome of each path: its time of ruin (∞ if none), and the surplus before and the deficit at it."""

    times: Floats
    surpluses: Floats
    deficits: Floats
    truncation: str
    """Where paths were cut off, and what that may cost."""
    traces: tuple[Floats, ...]
    payments: Callable[[float], Floats] | None = None
    """Gives the present value of each path's dividends at a discount, by running the paths again."""

    def gerber_shiu(self, penalty: Any = 1, discount: Any = 0) -> Estimate:
        """Return the mean of exp(−δT)·w(x, y) over the paths, those without ruin counting as 0."""
        ruined = np.isfinite(self.times)
        values = np.zeros(len(self.times))
        values[ruined] = Penalty(read_penalty(penalty)).floats(self.surpluses[ruined], self.deficits[ruined])
        values[ruined] *= np.exp(-to_real(read_discount(discount)) * self.times[ruined])
        return _mean(values)

    def dividends(self, discount: Any, moment: int = 1) -> Estimate:
        """Return the mean of a power of the present value of the dividends, until ruin or the horizon."""
        if self.payments is None:
            raise InvalidModel("this model has no barrier, so it pays no dividends; add one by with_barrier(b)")
        order = whole(moment, "the order of the moment", 1, limits.TIME_MOMENTS)
        return _mean(self.payments(to_real(read_discount(discount))) ** order)

    def ruin_probability(self) -> Estimate:
        """Return the share of paths that were ruined."""
        return self.gerber_shiu()

    def plot(self, ax: Any = None) -> Any:
        """Draw the start of the first few paths, the ruined ones in red, and return the Axes."""
        ax = new_axes() if ax is None else ax
        for trace in self.traces:
            ruined = trace[-1, 1] <= 0 < trace[-1, 0]
            ax.plot(*trace.T, color="tab:red" if ruined else "tab:blue", linewidth=0.8, alpha=0.8)
        ax.axhline(0, color="black", linewidth=0.8)
        ax.set(xlabel="$t$", ylabel="$U(t)$")
        return ax

    def __repr__(self) -> str:
        return f"{len(self.times):,} paths: ruin probability {self.ruin_probability()!r}\n{self.truncation}"


def _ceiling(steps: Steps, generator: "np.random.Generator", start: float) -> float:
    """Return the surplus from which a path counts as safe. With interest, a higher level has a higher income."""
    if steps.barrier < np.inf:
        return np.inf
    if not steps.flow.interest:
        return start + _safe_height(steps, generator, 0.0)
    levels = start + steps.premium / steps.flow.interest * np.array([0, *4.0 ** np.arange(-4, 6)])
    height = min(level - start + _safe_height(steps, generator, level) for level in levels)
    # Where a few more claims take the surplus far higher, that also deals with a heavy tail.
    further = steps.flow.moved(np.array(start + height), np.array(min(100 / steps.pace, 30 / steps.flow.interest)))
    return min(float(further), 1e290)


def _safe_height(steps: Steps, generator: "np.random.Generator", level: float) -> float:
    """Return a rise from which a sample of steps comes back with a chance below exp(−14); ∞ if it drifts down."""
    falls = steps.falls(generator, 200_000, level)
    if not falls.mean() < -3 * falls.std() / np.sqrt(len(falls)):
        return np.inf
    if falls.max() <= 0:
        return float(-falls.min())
    low, high = 0.0, 30 / falls.max()
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if np.exp(middle * falls).mean() < 1 else (low, middle)
    return 14 / high


class _Run:
    def __init__(self, steps: Steps, start: float, paths: int, horizon: float, ceiling: float) -> None:
        self.steps, self.start, self.horizon, self.ceiling = steps, min(start, steps.barrier), horizon, ceiling
        self.paid = np.full(paths if steps.barrier < np.inf else 0, start - self.start)
        self.times = np.full(paths, np.inf)
        self.surpluses, self.deficits = np.full(paths, np.nan), np.full(paths, np.nan)
        self.traces: list[list[tuple[float, float]]] = [[(0.0, self.start)] for _ in range(min(paths, _SHOWN))]
        self.unfinished = self.late = 0
        self.most = int(np.clip(_MOST_STEPS / paths, 2000, 100_000)) if horizon == np.inf else 2_000_000

    def follow(self, paths: np.ndarray, generator: "np.random.Generator") -> None:
        """Follow some paths from claim to claim, until each is ruined or cut off."""
        clock, level = np.zeros(len(paths)), np.full(len(paths), self.start)
        was_high, halfway = np.zeros(len(paths), dtype=bool), (self.start + self.ceiling) / 2
        for count in range(self.most):
            left = self.horizon - clock if len(self.paid) else np.inf
            step = self.steps.advance(generator, level, count == 0, left)
            if step.paid is not None:
                self.paid[paths] += step.paid * np.exp(-self.steps.discount * clock)
            if count < 300 and paths[0] < _SHOWN:
                self._trace(paths[:_SHOWN], clock, level, step)
            clock, before, level = clock + step.wait, step.before, step.after
            in_time = clock <= self.horizon
            ruined = in_time & self.steps.is_ruin(before, level)
            going = in_time & ~ruined
            if self.ceiling < np.inf:
                was_high |= level > halfway
                going &= level < self.ceiling
            if ruined.any():
                chosen = paths[ruined]
                self.times[chosen], self.surpluses[chosen], self.deficits[chosen] = (
                    clock[ruined],
                    before[ruined],
                    -level[ruined],
                )
                self.late += int(was_high[ruined].sum())
            if not going.all():
                paths, clock, level, was_high = paths[going], clock[going], level[going], was_high[going]
                if not len(paths):
                    return
        self.unfinished += len(paths)

    def _trace(self, paths: np.ndarray, clock: Floats, level: Floats, step: Step) -> None:
        flow, barrier = self.steps.flow, self.steps.barrier
        for k, path in enumerate(paths):
            if path < _SHOWN and (end := clock[k] + step.wait[k]) <= self.horizon:
                if (flow.interest or barrier < np.inf) and not self.steps.variance:
                    climb = min(float(flow.time(level[k], min(barrier, 1e300))), step.wait[k])
                    times = climb * np.linspace(0, 1, 9 if flow.interest else 2)[1:]
                    self.traces[path] += zip(clock[k] + times, flow.moved(level[k], times), strict=True)
                self.traces[path] += [(end, step.before[k]), (end, step.after[k])]


def _followed(dynamics: Dynamics, start: float, paths: int, seed: int, horizon: float, discount: float) -> _Run:
    generator, steps = np.random.default_rng(seed), Steps(dynamics, discount)
    run = _Run(steps, start, paths, horizon, _ceiling(steps, generator, start) if horizon == np.inf else np.inf)
    for first in range(0, paths, _CHUNK):
        run.follow(np.arange(first, min(first + _CHUNK, paths)), generator)
    return run


def _payments(dynamics: Dynamics, start: float, paths: int, seed: int, horizon: float, discount: float) -> Floats:
    """Return the present values. What is paid once the discount factor is below exp(−14) is left out."""
    return _followed(dynamics, start, paths, seed, min(horizon, 14 / discount) if discount else horizon, discount).paid


def simulate(dynamics: Dynamics, start: float, paths: int, seed: int, horizon: float) -> Simulation:
    """Return simulated paths. Without a horizon or a barrier, a path counts as safe once it has risen far enough."""
    run = _followed(dynamics, start, paths, seed, horizon, 0.0)
    steps, ceiling = run.steps, run.ceiling
    notes = [f"paths stop at time {horizon:g}"] if horizon < np.inf else []
    if ceiling < np.inf:
        notes.append(
            f"a path counts as safe from a surplus of {ceiling:.4g} ({run.late:,} were ruined after half that rise)"
        )
    if run.unfinished:
        if horizon < np.inf:
            raise InvalidModel(f"the horizon {horizon:g} takes more than {run.most:,} claims a path")
        notes.append(f"{run.unfinished:,} paths were still open after {run.most:,} claims, and count as safe")
    truncation = "; ".join([*notes, *steps.notes]) or "every path was followed to ruin"
    if run.late + run.unfinished > max(np.sqrt(np.isfinite(run.times).sum()) / 2, 3):
        warnings.warn(f"truncation may bias this simulation beyond its standard error: {truncation}", stacklevel=3)
    payments = partial(_payments, dynamics, start, paths, seed, horizon) if dynamics.has_barrier else None
    return Simulation(run.times, run.surpluses, run.deficits, truncation, tuple(map(np.array, run.traces)), payments)
