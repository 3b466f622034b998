"""What is known of each claim: its amount or its band, and the threshold and the limit under which it was recorded."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gsym.algebra.reading import listed
from gsym.data.reading.claims import Bands, Claims
from gsym.errors import InvalidModel, quoted
from gsym.formula.points import as_floats
from gsym.laws.families.discrete import Empirical
from gsym.numerics.quadrature import Floats, Mask


@dataclass(frozen=True, eq=False)
class Observed:
    """Observations, of which each stands for `weights` claims between `low` and `high`.

    The two are equal for an exact amount, and `high` is infinite for a censored one. A claim below its threshold
    would not have been seen, and one above its limit is recorded at the limit. Fits and plots take them `merged`.
    """

    low: Floats
    high: Floats
    thresholds: Mask
    limits: Floats
    weights: Floats

    @cached_property
    def count(self) -> float:
        """The number of claims."""
        return float(self.weights.sum())

    @cached_property
    def is_banded(self) -> Mask:
        """For each observation, whether it is a band, and so neither an exact amount nor one at its limit."""
        return (self.low < self.high) & (self.low < self.limits)

    def reweighted(self, weights: Floats) -> "Observed":
        """Return the observations with other weights, and without those that now have none."""
        kept = weights > 0
        return Observed(*(column[kept] for column in (self.low, self.high, self.thresholds, self.limits, weights)))

    def merged(self) -> "Observed":
        """Sort and merge, so that neither the order of rows nor the way of counting them changes a result."""
        if not self.weights.all():
            return self.reweighted(self.weights).merged()
        columns = [self.low, self.high, self.thresholds, self.limits]
        keys = [column for column in columns[1:] if (column != column[0]).any() and (column != self.low).any()]
        order = np.lexsort([*keys[::-1], self.low]) if keys else np.argsort(self.low)
        changes = np.any([key[order][1:] != key[order][:-1] for key in (self.low, *keys)], axis=0)
        starts = np.flatnonzero(np.append(True, changes))
        low, high, thresholds, limits = (column[order[starts]] for column in columns)
        return Observed(low, high, thresholds, limits, np.add.reduceat(self.weights[order], starts))

    @cached_property
    def covers(self) -> tuple[Floats, Floats, Floats]:
        """The distinct pairs of a threshold and a limit, by rising threshold, and each one's share of the claims."""
        pairs = Observed(self.thresholds, self.limits, self.thresholds, self.limits, self.weights).merged()
        return pairs.thresholds, pairs.limits, pairs.weights / self.count


def _array(values: object, what: str) -> Floats:
    if isinstance(values, np.ma.MaskedArray):
        values = values.compressed()
    return as_floats(values if isinstance(values, np.ndarray) else listed(values, what), what)


def _require(holds: Mask, values: Floats, what: str, rule: str) -> None:
    if not holds.all():
        k = int(np.argmin(holds))
        raise InvalidModel(f"item {k + 1} of {what} is {values[k]:g}; it must be {rule}")


def _column(given: object, what: str, count: int, default: float) -> Floats:
    if given is None:
        return np.full(count, default)
    if all(isinstance(value, bool | np.bool_) for value in (given if np.iterable(given) else [given])):
        raise InvalidModel(
            f"{what} is {quoted(given)}; it must be a number, or a number for each amount, and not True or False"
            + "; for flags give numpy.where(flags, amounts, numpy.inf)" * (what == "censored")
        )
    values = as_floats(given, what)
    if values.shape not in ((), (count,)):
        raise InvalidModel(
            f"{what} has the shape {values.shape}; it must be a number, or {count:,}, one for each amount"
        )
    return np.broadcast_to(values, count)


def _ends(amounts: object) -> tuple[Floats, Floats]:
    values = amounts.sample if isinstance(amounts, Empirical) else _array(amounts, "the amounts")
    if not values.size or values.shape[1:] not in ((), (2,)):
        raise InvalidModel(
            f"the amounts have the shape {values.shape}; they must be a list of numbers, or of bands (lower, upper)"
        )
    low, high = (values, values) if values.ndim == 1 else values.T
    _require(np.isfinite(low) & (low >= 0), low, "the amounts", "finite and not negative")
    _require(high >= low, high, "the upper ends of the bands", "at least the lower end")
    if not high.any():
        raise InvalidModel("the amounts are all 0; a law needs a positive value")
    sizes = values[(values > 0) & (values < math.inf)]
    if sizes.size and not 1e-100 < sizes.min() <= sizes.max() < 1e100:
        raise InvalidModel(
            f"the amounts run from {sizes.min():g} to {sizes.max():g}; they must lie within 1e-100 and 1e100"
        )
    return low, high


def observe(amounts: object, truncated: object = None, censored: object = None, weights: object = None) -> Observed:
    """Check amounts or bands with their thresholds, limits and weights. Those of a file are used unless given here."""
    if isinstance(amounts, Claims):
        truncated = amounts.truncated if truncated is None else truncated
        censored = amounts.censored if censored is None else censored
        weights = amounts.weights if weights is None else weights
        amounts = amounts.amounts if amounts.bands is None else amounts.bands
    if isinstance(amounts, Bands):
        if weights is not None:
            raise InvalidModel("these bands have counts of their own, so they take no weights")
        weights, amounts = amounts.counts, np.column_stack(amounts[:2])
    low, high = _ends(amounts)
    thresholds = _column(truncated, "truncated", len(low), 0.0)
    limits = _column(censored, "censored", len(low), math.inf)
    counts = _column(weights, "weights", len(low), 1.0)
    _require((thresholds >= 0) & (thresholds < 1e100), thresholds, "truncated", "finite and not negative")
    _require(limits > thresholds, limits, "censored", "above 0, and above the threshold")
    _require((counts >= 0) & (counts < 1e15), counts, "weights", "from 0 to 1e15")
    if not counts[high > 0].any():
        raise InvalidModel("every amount above 0 has the weight 0; at least one weight must be positive")
    unseen = np.flatnonzero((counts > 0) & (low < thresholds) & (high <= thresholds))
    if unseen.size:
        k = unseen[0]
        raise InvalidModel(
            f"{len(unseen):,} of the amounts lie below their threshold, such as {low[k]:g} below {thresholds[k]:g}; "
            "truncated says that no such claim could be seen, so leave them out or lower it"
        )
    high = np.where((low >= limits) | (high > limits), math.inf, high)
    return Observed(np.clip(low, thresholds, limits), high, thresholds, limits, counts)
