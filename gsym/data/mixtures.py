"""Mixtures of exponentials and of Erlangs by the EM algorithm (Dempster, Laird and Rubin 1977).

Each Erlang has a rate of its own, so that a long tail costs one phase and not hundreds. Components are added one at a
time, by splitting. Shapes are first fitted as real numbers, since whole ones leave EM stuck where it starts.
"""

from typing import NamedTuple

import numpy as np

from gsym.limits import FIT_PHASES
from gsym.numerics.quadrature import Floats

_CHOSEN = 6
"""The most components that are tried unasked."""


class Parts(NamedTuple):
    """The components of a mixture."""

    weights: Floats
    shapes: Floats
    means: Floats


def log_densities(parts: Parts, x: Floats, logs: Floats) -> Floats:
    """Return the logarithm of weight times density, with a row for each component."""
    from scipy.special import gammaln

    weights, shapes, means = (column[:, None] for column in parts)
    return (
        np.log(weights) + shapes * np.log(shapes / means) - gammaln(shapes) + (shapes - 1) * logs - shapes / means * x
    )


class _Sample:
    """Amounts in bins 0.5% wide. A bin's count, mean and mean logarithm are all that a gamma law asks of it."""

    def __init__(self, amounts: Floats) -> None:
        logs = np.log(amounts)
        bins = ((logs - logs.min()) / max(0.005, np.ptp(logs) / 4000)).astype(int)
        counts = np.bincount(bins)
        self.size, self.counts = len(amounts), counts[counts > 0].astype(float)
        self.x, self.logs = (np.bincount(bins, column)[counts > 0] / self.counts for column in (amounts, logs))

    def step(self, parts: Parts, is_free: bool) -> tuple[float, Parts]:
        """Return the log-likelihood of `parts`, and better ones. The shapes move only if they are free."""
        shares = log_densities(parts, self.x, self.logs)
        top = shares.max(axis=0)
        shares = np.exp(shares - top)
        total = shares.sum(axis=0)
        shares = shares * (self.counts / total) + 1e-200
        counts = shares.sum(axis=1)
        means, shapes = shares @ self.x / counts, parts.shapes
        if is_free:  # the root of log k − digamma(k) = spread, to 1.5% (Minka 2002)
            spread = np.maximum(np.log(means) - shares @ self.logs / counts, 1e-9)
            shapes = _affordable((3 - spread + np.sqrt((spread - 3) ** 2 + 24 * spread)) / (12 * spread), counts)
        return float(self.counts @ (top + np.log(total))), Parts(counts / self.size, shapes, means)

    def climb(self, parts: Parts, is_free: bool, rounds: int) -> tuple[float, Parts]:
        """Run EM, with the extrapolation of Varadhan and Roland (2008) wherever that does better."""
        for _ in range(rounds):
            before, once = self.step(parts, is_free)
            after, twice = self.step(once, is_free)
            start, middle, end = np.log([parts, once, twice])
            first, second = middle - start, end - 2 * middle + start
            stride = np.clip(np.linalg.norm(first) / (np.linalg.norm(second) + 1e-300), 1, 300)
            weights, shapes, means = np.exp(start + np.clip(2 * stride * first + stride**2 * second, -1, 1))
            leap = Parts(weights / weights.sum(), shapes if is_free else parts.shapes, means)
            reached, parts = self.step(self.step(leap, is_free)[1], is_free)
            if reached < after:
                reached, parts = after, twice
            if abs(reached - before) < 1e-6 + 1e-11 * self.size:
                break
        return self.step(parts, is_free)[0], parts


def _affordable(shapes: Floats, counts: Floats) -> Floats:
    """Return the likeliest shapes from 1 up that add up to at most FIT_PHASES: each phase is given the same price."""
    price, wanted = 0.0, np.maximum(shapes, 1)
    while (excess := wanted.sum() - FIT_PHASES) > 1e-6:
        price += excess / ((wanted > 1) * wanted**2 / counts).sum()
        wanted = np.maximum(1 / (1 / shapes + price / counts), 1)
    return wanted


def _splits(parts: Parts, sample: _Sample, is_free: bool) -> list[Parts]:
    """Return mixtures with one more component: one is halved, or a new one takes the largest or the least amounts."""
    weights, shapes, means = parts
    result = []
    for k in range(len(weights)):
        apart, own = np.exp(0.5 / np.sqrt(shapes[k])), np.arange(len(weights)) == k
        halves = np.append(weights / (1 + own), weights[k] / 2)
        result.append(Parts(halves, np.append(shapes, shapes[k]), np.append(means / apart**own, means[k] * apart)))
    share = min(0.1, 3 / sample.size)
    ends = [(share, 1, sample.x[-1] / 2), (0.02, 2 if is_free else 1, np.quantile(sample.x, 0.02))]
    return result + [Parts(*map(np.append, (weights * (1 - new[0]), shapes, means), new)) for new in ends]


def _whole(sample: _Sample, parts: Parts) -> tuple[float, Parts]:
    """Round the shapes, and then move one at a time by 1 while that is likelier."""
    shapes = np.round(parts.shapes)
    while shapes.sum() > FIT_PHASES:
        shapes[np.argmax(np.where(shapes > 1, shapes - parts.shapes, -np.inf))] -= 1
    best = sample.climb(parts._replace(shapes=shapes), False, 60)
    for _ in range(FIT_PHASES):
        nearby = best[1].shapes + np.vstack([np.eye(len(shapes)), -np.eye(len(shapes))])
        allowed = nearby[(nearby.min(axis=1) >= 1) & (nearby.sum(axis=1) <= FIT_PHASES)]
        tried = [sample.climb(best[1]._replace(shapes=shapes), False, 5) for shapes in allowed]
        if (better := max(tried, key=lambda pair: pair[0], default=best))[0] < best[0] + 0.01:
            break
        best = better
    return best


def free_parameters(components: int, has_shapes: bool) -> int:
    """Return how many numbers are fitted. The weights sum to 1."""
    return components * (3 if has_shapes else 2) - 1


def mixture(amounts: Floats, has_shapes: bool, components: int | None) -> Parts:
    """Return the mixture with so many components, or with the number that has the least BIC, by rising mean."""
    sample = _Sample(amounts)
    parts = sample.climb(Parts(np.ones(1), np.ones(1), np.array([amounts.mean()])), has_shapes, 2)[1]
    scores: list[tuple[float, Parts]] = []
    for count in range(1, (components or _CHOSEN) + 1):
        if count > 1:
            starts = [sample.climb(start, has_shapes, 12) for start in _splits(parts, sample, has_shapes)]
            parts = sample.climb(max(starts, key=lambda pair: pair[0])[1], has_shapes, 150)[1]
        if components in (None, count):
            likelihood, fitted = _whole(sample, parts) if has_shapes else sample.climb(parts, False, 1)
            scores.append((free_parameters(count, has_shapes) * np.log(sample.size) - 2 * likelihood, fitted))
            if len(scores) > 2 and scores[-3][0] < min(scores[-2][0], scores[-1][0]):
                break
    best = sample.climb(min(scores, key=lambda pair: pair[0])[1], False, 500)[1]
    return Parts(*(column[np.argsort(best.means)] for column in best))
