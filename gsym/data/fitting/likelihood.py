"""The likelihood of truncated, censored and grouped claims (Klugman, Panjer and Willmot, Loss Models), and its top.

An exact amount counts f(x), a censored one S(x), and a band S(lower) − S(upper). Each is divided by S(threshold).
Amounts are held as their logarithms, y, so that no unit of money and no far tail leaves the range of floats.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gsym.data.fitting.observed import Observed
from gsym.numerics.quadrature import Floats, Function, tallied

_STEP = 1e-3
"""Of the finite differences. A family's coordinates are chosen so that this is small beside any of its bends."""


class Group(NamedTuple):
    """Logarithms of amounts in rising order, with their weights."""

    logs: Floats
    weights: Floats

    def binned(self, bins: int) -> "Group":
        """Return the mean of each of so many bins."""
        if len(self.logs) <= bins:
            return self
        places = np.floor(self.logs * (bins / (self.logs[-1] - self.logs[1] + 1e-9)))  # the first may be log 0
        starts = np.flatnonzero(np.append(True, places[1:] != places[:-1]))
        weights = np.add.reduceat(self.weights, starts)
        return Group(np.add.reduceat(self.logs * self.weights, starts) / weights, weights)


def _group(amounts: Floats, weights: Floats) -> Group:
    distinct, totals = tallied(amounts, weights)
    return Group(np.log(distinct), totals)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The terms of a log-likelihood, and the few figures of the claims by which a family places its search."""

    exact: Group
    censored: Group
    thresholds: Group
    bands: Group
    """Its `logs` has a row for the lower ends and one for the upper."""
    typical: Group
    """An amount for each observation, from which a search may start."""
    floor: float
    """The logarithm of the least threshold: −∞ if any claim was seen from the ground up."""
    least: float
    """The logarithm of the greatest amount that no claim is known to fall short of."""
    top: float
    """The logarithm of the greatest amount that some claim is known to reach."""

    @classmethod
    def of(cls, observed: Observed) -> "Likelihood":
        """Return the likelihood of some observations."""
        low, high, thresholds, weights = observed.low, observed.high, observed.thresholds, observed.weights
        exact, censored, truncated = low == high, high == math.inf, thresholds > 0
        banded = ~exact & ~censored
        middles = np.where(banded, (low + high) / 2, low)
        with np.errstate(divide="ignore"):
            return cls(
                Group(np.log(low[exact]), weights[exact]),
                _group(low[censored & (low > 0)], weights[censored & (low > 0)]),
                _group(thresholds[truncated], weights[truncated]),
                Group(np.log([low[banded], high[banded]]), weights[banded]),
                _group(middles[middles > 0], weights[middles > 0]).binned(4000),
                *map(float, np.log([thresholds.min(), high.min(), low.max()])),
            )

    @cached_property
    def weights(self) -> Floats:
        """The weight of each term."""
        return np.concatenate([self.exact.weights, self.censored.weights, -self.thresholds.weights, self.bands.weights])

    @cached_property
    def count(self) -> float:
        """The number of claims."""
        return float(self.typical.weights.sum())

    @property
    def is_complete(self) -> bool:
        """Whether every amount is exact, and could have been seen however small."""
        return len(self.weights) == len(self.exact.weights)

    @property
    def freedom(self) -> float:
        """The most parameters that the claims can settle: one for each edge between bands, or any number."""
        edges = np.unique([*self.bands.logs.ravel(), *self.censored.logs])
        return math.inf if self.exact.weights.size else int(np.count_nonzero(edges > self.floor))

    def terms(self, logpdf: Function, logsf: Function) -> Floats:
        """Return the logarithm of each term. Functions that give a row for each of several laws give a row here."""
        parts = [logpdf(self.exact.logs)]
        if not self.is_complete:
            parts.append(logsf(np.concatenate([self.censored.logs, self.thresholds.logs])))
        if self.bands.weights.size:
            lower, upper = map(logsf, self.bands.logs)
            parts.append(np.where(lower > -math.inf, lower + np.log(-np.expm1(upper - lower)), lower))
        return np.concatenate(parts, axis=-1)

    def binned(self, bins: int = 4000) -> "Likelihood":
        """Return nearly the same likelihood in few terms: the very same object if it has few already."""
        groups = {name: getattr(self, name) for name in ("exact", "censored", "thresholds")}
        if all(len(group.logs) <= bins for group in groups.values()):
            return self
        return replace(self, **{name: group.binned(bins) for name, group in groups.items()})


Heights = Callable[[Floats], Floats]
"""Takes a row of coordinates for each of several points, and gives the log-likelihood at each."""


def derivatives(heights: Heights, point: Floats, step: float = _STEP) -> tuple[float, Floats, Floats]:
    """Return the height, its gradient and the observed information, by central differences."""
    size, steps = len(point), step * np.eye(len(point))
    pairs = list(itertools.combinations(range(size), 2))
    moves = np.vstack([steps, 2 * steps, *(steps[i] + steps[j] for i, j in pairs)])
    values = heights(np.vstack([point + moves, point - moves, point]))
    with np.errstate(invalid="ignore"):
        ahead, behind = np.split(values[:-1] - values[-1], 2)
        odd, even = ahead - behind, ahead + behind
        information = -np.diag(even[:size])
        for (i, j), both in zip(pairs, even[2 * size :], strict=True):
            information[i, j] = information[j, i] = (even[i] + even[j] - both) / 2
        gradient = (8 * odd[:size] - odd[size : 2 * size]) / (12 * step)
    return float(values[-1]), gradient, information / step**2


def is_peaked(information: Floats, count: float) -> bool:
    """Return whether the likelihood falls away in every direction by more than the differences can be wrong.

    On a ridge that rises for ever, the search goes on until the curvature along it is lost in rounding.
    """
    diagonal = np.diag(information)
    if not np.isfinite(information).all() or diagonal.min() <= 0:
        return False
    scaled = information / np.sqrt(np.outer(diagonal, diagonal))
    return bool(np.linalg.eigvalsh(scaled)[0] > 1e-5 and np.linalg.eigvalsh(information)[0] > 1e-7 * count)


def climb(heights: Heights, point: Floats, count: float) -> tuple[Floats, bool]:
    """Return where Newton's method ends, and whether that is a maximum. It goes uphill at a saddle too."""
    for _ in range(80):
        height, gradient, information = derivatives(heights, point)
        if not np.isfinite(information).all() or not np.isfinite(gradient).all():
            return point, False
        curvatures, axes = np.linalg.eigh(information)
        step = axes @ np.clip(gradient @ axes / np.maximum(np.abs(curvatures), 1e-12 * count), -2, 2)
        is_short = np.abs(step).max() < _STEP
        if gradient @ step < 1e-11 * count and (is_short or not is_peaked(information, count)):
            break
        better = (point + step / 3**k for k in range(14))
        if (found := next((at for at in better if heights(at[None])[0] > height), None)) is None:
            break
        point = found
    else:
        return point, False
    if not (is_short and is_peaked(information, count)):
        return point, False
    # Along a ridge that bends, the differences find a curvature of their own, which grows with their step.
    is_true = abs(np.linalg.det(derivatives(heights, point, 2 * _STEP)[2]) / np.linalg.det(information) - 1) < 0.5
    return point + step, bool(is_true)


def polish(heights: Heights, binned: Heights, point: Floats) -> Floats:
    """Return the top of `heights` from that of the binned likelihood, by one step of Newton's method."""
    moves = _STEP * np.eye(len(point))
    beside = np.vstack([point + moves, point - moves])
    ahead, behind = np.split(np.array([heights(at[None])[0] for at in beside]) - binned(beside), 2)
    step = np.linalg.solve(derivatives(binned, point)[2], (ahead - behind) / (2 * _STEP))
    return point + step if np.isfinite(step).all() else point
