"""The law of a claim as a file records it, in floats: above its threshold, and capped at its limit."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gsym.data.fitting.families import Estimate
from gsym.data.fitting.observed import Observed
from gsym.numerics.inversion.tails import Tail
from gsym.numerics.panels.curves import fit_between
from gsym.numerics.quadrature import Floats, Function, integrate, tallied
from gsym.numerics.roots import bisect

_FAR = 1e40
"""At so many times the largest claim, a tail has either died away or become a power of x."""


def _above(points: Floats, values: Floats) -> Function:
    """Return x ↦ the sum of the values whose points lie above x."""
    order = np.argsort(points)
    rising, sums = points[order], np.append(np.cumsum(values[order][::-1])[::-1], 0)
    return lambda at: sums[np.searchsorted(rising, at, side="right")]


def _log_below(points: Floats, logs: Floats) -> Function:
    """Return x ↦ the logarithm of the sum of exp(logs) over the points up to x."""
    order = np.argsort(points)
    rising, sums = points[order], np.append(-math.inf, np.logaddexp.accumulate(logs[order]))
    return lambda at: sums[np.searchsorted(rising, at, side="right")]


def _merged(points: Floats, masses: Floats) -> tuple[Floats, Floats]:
    return tallied(points[masses > 0], masses[masses > 0])


@dataclass(frozen=True, eq=False)
class _Continuous:
    """The tail of the continuous part of a law. It is level below its first edge, and a power of x beyond its last."""

    function: Function = field(repr=False)
    edges: Floats
    breaks: tuple[float, ...]

    def __call__(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.function(points)


@dataclass(frozen=True, eq=False)
class Recorded:
    """Atoms in rising order, and a continuous part if there is one."""

    points: Floats
    masses: Floats
    continuous: _Continuous | None = None

    @classmethod
    def under(cls, estimate: Estimate, observed: Observed) -> "Recorded":
        """Return the law that a fitted one, with the tail S, gives to a claim like those observed.

        If the share p of them has the threshold d and the limit m, P(X > x) = Σ p·min(1, S(x)/S(d)) over x < m.
        """
        thresholds, limits, shares = observed.covers
        scaled = np.log(shares) - estimate.logsf(thresholds)
        capped = limits < math.inf
        points, masses = _merged(limits[capped], np.exp(scaled[capped] + estimate.logsf(limits[capped])))
        waiting, atoms = _above(thresholds, shares), _above(points, masses)
        begun, ended = _log_below(thresholds, scaled), _log_below(limits, scaled)

        def tail(at: Floats) -> Floats:
            logs = estimate.logsf(np.maximum(at, thresholds[0]))
            whole = waiting(at) + np.exp(logs + begun(at))
            if not capped.any():
                return whole
            return np.where(at < limits.max(), np.maximum(whole - np.exp(logs + ended(at)) - atoms(at), 0), 0)

        family = estimate.family
        kinks = np.unique([*thresholds, *limits, *family.kinks(*estimate.parameters)])
        kinks = kinks[(kinks > 0) & (kinks < math.inf) & (kinks <= limits.max())]
        start = math.log(thresholds[0]) if thresholds[0] else family.centre - 40
        end = math.log(min(limits.max(), _FAR * math.exp(family.top)))
        logs = np.concatenate([family.centre + family.spread * np.arange(-6, 9, 2), np.arange(start, end, 6), [end]])
        cuts = np.exp(np.unique(np.clip([*logs, *np.log(family.kinks(*estimate.parameters))], start, end)))
        seen = estimate.logsf(thresholds[:1])
        edges = fit_between(lambda at: np.exp(estimate.logsf(at) - seen) + 1e-16, cuts, 1e-8).edges
        return cls(points, masses, _Continuous(tail, np.union1d(edges, kinks), tuple(kinks.tolist())))

    @classmethod
    def empirical(cls, observed: Observed) -> "Recorded":
        """Return the law of the amounts themselves. A band's claims are spread evenly over it, which is the ogive."""
        banded, shares = observed.is_banded, observed.weights / observed.count
        points, masses = _merged(observed.low[~banded], shares[~banded])
        if not banded.any():
            return cls(points, masses)
        # An open band has no law; its claims are put at its lower end, which leaves the tail right below there.
        low, high = observed.low[banded], observed.high[banded]
        high = np.where(high < math.inf, high, low * (1 + 1e-9))
        ends = np.union1d(low, high)
        heights = np.array([shares[banded] @ np.clip((high - end) / (high - low), 0, 1) for end in ends])
        kinks = ends[ends > 0]
        edges = np.append(1e-17 * kinks[0], kinks)
        return cls(points, masses, _Continuous(lambda at: np.interp(at, ends, heights), edges, tuple(kinks.tolist())))

    def with_tail(self, start: float, shape: float, scale: float) -> "Recorded":
        """Return a law of atoms with those above `start` replaced by a generalised Pareto law from there."""
        body = self.points <= start
        if not (share := self.masses[~body].sum()):
            return self
        depths = np.append(0, np.geomspace(0.25, min(math.log(_FAR) / max(shape, 0.01), 700), 40))  # −log P(X > x)
        part = _Continuous(
            lambda at: share * np.exp(-np.log1p(np.maximum(shape * np.maximum(at - start, 0) / scale, -1)) / shape),
            np.unique(start + scale * np.expm1(shape * depths) / shape),
            (start, start - scale / shape)[: 1 + (shape < 0)],
        )
        return Recorded(self.points[body], self.masses[body], part)

    def kept(self, share: float, retention: float) -> "Recorded":
        """Return the law of min(`share`·X, `retention`)."""
        points, masses, whole = np.minimum(share * self.points, retention), self.masses, self.continuous
        if whole is None:
            return Recorded(*_merged(points, masses))
        beyond = float(whole(np.array([retention / share]))[0]) if retention < math.inf else 0.0
        ends = [retention] if beyond else []
        part = _Continuous(
            lambda at: np.where(at < retention, np.maximum(whole(at / share) - beyond, 0), 0),
            np.unique(np.minimum(share * whole.edges, retention)),
            (*(share * at for at in whole.breaks if share * at < retention), *ends),
        )
        return Recorded(*_merged(np.append(points, retention), np.append(masses, beyond)), part)

    @cached_property
    def tail(self) -> Tail:
        """P(X > x)."""
        return Tail(self.points, self.masses, self.continuous)

    @cached_property
    def index(self) -> float:
        """The α with which the tail falls like x^−α in the end; infinite if it falls faster than any power."""
        if self.continuous is None:
            return math.inf
        last, later = self.continuous(self.continuous.edges[-1] * np.array([1, math.e]))
        return math.log(last / later) if later > 1e-300 else math.inf

    def stop_loss(self, at: Floats) -> Floats:
        """Return E(X − x)⁺, which is infinite if the mean is."""
        values = _above(self.points, self.masses * self.points)(at) - at * _above(self.points, self.masses)(at)
        if (tail := self.continuous) is None:
            return values
        if self.index <= 1 + 1e-12:
            return values + math.inf
        edges = np.union1d(tail.edges, at[at > 0])
        parts = integrate(lambda _, x: tail(x) + 1e-300, np.column_stack([edges[:-1], edges[1:]]))
        first, last = edges[[0, -1]] * tail(edges[[0, -1]])
        return values + _above(edges, np.append(first, parts))(at) + last / (self.index - 1)

    @cached_property
    def mean(self) -> float:
        """E X, which may be infinite."""
        return float(self.stop_loss(np.zeros(1))[0])

    def quantiles(self, above: Floats) -> Floats:
        """Return the least points at which the tail is at most each of `above`, by bisection of their logarithms."""
        low, high = np.full(len(above), -240.0), np.full(len(above), 330.0)
        return np.exp(bisect(lambda logs: self.tail(np.exp(logs)) > above, low, high, 55)[1])
