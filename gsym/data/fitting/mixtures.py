"""Mixtures of exponentials and of Erlangs, by the EM algorithm (Dempster, Laird and Rubin 1977) or by L-BFGS.

Each Erlang has a rate of its own, so that a long tail costs one phase and not hundreds. Components are added one at a
time, by splitting. Shapes are first fitted as real numbers, since whole ones leave the search stuck where it starts.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use, which keeps the other commands quick

from gsym.data.fitting.families import Estimate, Family, Number, gamma_logpdf, gamma_logsf, gamma_shape
from gsym.data.fitting.likelihood import Likelihood
from gsym.limits import FIT_PHASES
from gsym.numerics.quadrature import Floats

_CHOSEN = 6
"""The most components that are tried unasked."""


class Parts(NamedTuple):
    """The components of a mixture. The weights are their shares of the claims above the least threshold."""

    weights: Floats
    shapes: Floats
    means: Floats


class _Complete:
    """Exact amounts in bins 0.5% wide. A bin's count, mean and mean logarithm are all that a gamma law asks of it."""

    def __init__(self, data: Likelihood) -> None:
        logs, weights = data.exact
        bins = ((logs - logs[0]) / max(0.005, np.ptp(logs) / 4000)).astype(int)
        counts = np.bincount(bins, weights)
        self.size, self.counts = data.count, counts[counts > 0]
        self.x, self.logs = (np.bincount(bins, weights * v)[counts > 0] / self.counts for v in (np.exp(logs), logs))

    def is_degenerate(self, parts: Parts) -> bool:
        """Return False: with so few phases, no component can close in on one amount."""
        return False

    def step(self, parts: Parts, is_free: bool) -> tuple[float, Parts]:
        """Return the log-likelihood of `parts`, and better ones. The shapes move only if they are free."""
        weights, shapes, means = (column[:, None] for column in parts)
        rates = shapes / means
        shares = np.log(weights) + shapes * np.log(rates) - scipy.special.gammaln(shapes)
        shares = shares + (shapes - 1) * self.logs - rates * self.x
        top = shares.max(axis=0)
        shares = np.exp(shares - top)
        total = shares.sum(axis=0)
        shares = shares * (self.counts / total) + 1e-200
        counts = shares.sum(axis=1)
        means, shapes = shares @ self.x / counts, parts.shapes
        if is_free:
            shapes = _within_phase_limit(gamma_shape(np.log(means) - shares @ self.logs / counts), counts)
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


class _Incomplete:
    """Claims that are truncated, censored or in bands. EM would crawl where most are unseen, so L-BFGS climbs."""

    def __init__(self, data: Likelihood, bins: int) -> None:
        self.data, self.size, self.x = data.binned(bins), data.count, np.exp(data.typical.logs)
        self.centre = float(np.median(data.typical.logs))
        # A mean below a twentieth of the least excess over the threshold, or far beyond every claim, explains none.
        excesses = self.x - math.exp(data.floor)
        least = max(excesses[excesses > 0].min(initial=self.x[0]) / 20, 1e-4 * math.exp(data.floor))
        self.range = math.log(least) - self.centre, data.typical.logs[-1] + 12 - self.centre

    def _terms(self, shapes: Floats, means: Floats) -> Floats:
        """Return the terms of each component, given that a claim is above the least threshold, from logarithms."""
        given = np.exp(shapes)[..., None], (shapes - means - self.centre)[..., None]
        terms = self.data.terms(lambda y: gamma_logpdf(y, *given), lambda y: gamma_logsf(y, *given))
        return np.maximum(terms - gamma_logsf(np.array([self.data.floor]), *given), -1e200)

    def _cost(self, point: Floats, is_free: bool) -> tuple[float, Floats]:
        """Return minus the mean log-likelihood, and its gradient. A component's terms depend on its own parameters."""
        weights, shapes, means = point.reshape(3, -1)
        weights = weights - np.logaddexp.reduce(weights)
        moves = 1e-5 * np.array([[0, 0], [0, 1], [0, -1], [1, 0], [-1, 0]])[: 5 if is_free else 3]
        with np.errstate(all="ignore"):
            terms = self._terms(shapes + moves[:, :1], means + moves[:, 1:])
        own = terms[0] + weights[:, None]
        top = own.max(axis=0)
        shares = np.exp(own - top)
        total = shares.sum(axis=0)
        shares *= self.data.weights / total
        slopes = ((terms[1::2] - terms[2::2]) * shares).sum(axis=2) / 2e-5
        counts = shares.sum(axis=1)
        gradient = [counts - np.exp(weights) * counts.sum(), slopes[-1] * is_free, slopes[0]]
        return -float(self.data.weights @ (top + np.log(total))) / self.size, -np.concatenate(gradient) / self.size

    def climb(self, parts: Parts, is_free: bool, rounds: int) -> tuple[float, Parts]:
        """Return better parts, with their log-likelihood. The shapes move only if they are free."""
        start = np.log(parts) - [[0], [0], [self.centre]]
        bounds = [(-40.0, 10.0)] * len(parts.shapes)
        bounds += [(0, math.log(FIT_PHASES)) if is_free else (k, k) for k in start[1]] + [self.range] * len(bounds)
        options = {"maxiter": 2 * rounds + 5, "ftol": 1e-9 if rounds < 200 else 1e-15, "gtol": 1e-9, "maxcor": 20}
        found = scipy.optimize.minimize(
            self._cost, start.ravel(), (is_free,), "L-BFGS-B", jac=True, bounds=bounds, options=options
        )
        weights, shapes, means = np.exp(found.x.reshape(3, -1) + np.array([[0], [0], [self.centre]]))
        weights /= weights.sum()
        shapes = _within_phase_limit(shapes, weights * self.size) if is_free else parts.shapes
        return -found.fun * self.size, Parts(weights, shapes, means)

    def is_degenerate(self, parts: Parts) -> bool:
        """Return whether a component has left for where the claims say nothing of its size.

        That is onto the threshold, wholly into the lowest band, or wholly beyond the limit.
        """
        data, kept = self.data, parts.weights * self.size > 1e-3
        shapes, means = parts.shapes[kept, None], parts.means[kept, None]
        with np.errstate(all="ignore"):
            tails = gamma_logsf(np.array([data.floor, data.least, data.top]), shapes, np.log(shapes / means))
        above_least, above_top = np.exp(tails[:, 1:] - tails[:, :1]).T
        if not data.exact.weights.size and above_least.min() < 1e-3:
            return True
        is_beyond = data.censored.weights.size and above_top.max() > 1 - 1e-3
        return bool(is_beyond or np.log(means.min()) - self.centre < self.range[0] + 1e-6)


_Sample = _Complete | _Incomplete


def _within_phase_limit(shapes: Floats, counts: Floats) -> Floats:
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


def _with_whole_shapes(sample: _Sample, parts: Parts) -> tuple[float, Parts]:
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


class MixedExponential(Family):
    """The mixtures with given shapes. Their parameters are the weights from the ground up, and then the rates."""

    title = "Mixed exponential"
    has_shapes = False

    def __init__(self, data: Likelihood, shapes: Floats) -> None:
        super().__init__(data)
        self.shapes = shapes
        self.names = self.logged = [f"{name}{k + 1}" for name in ("weight", "rate") for k in range(len(shapes))]

    @classmethod
    def _free(cls, components: int) -> int:
        return components * (2 + cls.has_shapes) - 1

    @property
    def free_parameters(self) -> int:
        return self._free(len(self.shapes))

    def parameters(self, *point: Number) -> tuple[Number, ...]:
        """The coordinates are the logarithms of the rates, and of each share but the last over the last."""
        rates, shares = point[: len(self.shapes)], (*point[len(self.shapes) :], 0 * point[0])
        with np.errstate(divide="ignore"):
            seen = [gamma_logsf(np.array([self.floor]), k, rate) for k, rate in zip(self.shapes, rates, strict=True)]
        weights = np.array(shares)
        weights = weights - np.reshape(seen, weights.shape)
        return *(weights - np.logaddexp.reduce(weights)), *rates

    def _mixed(self, own: Callable[..., Floats], y: Floats, *parameters: Number) -> Floats:
        triples = zip(parameters, self.shapes, parameters[len(self.shapes) :], strict=False)
        return reduce(np.logaddexp, (weight + own(y, shape, rate) for weight, shape, rate in triples))

    def logpdf(self, y: Floats, *parameters: Number) -> Floats:
        return self._mixed(gamma_logpdf, y, *parameters)

    def logsf(self, y: Floats, *parameters: Number) -> Floats:
        return self._mixed(gamma_logsf, y, *parameters)

    @classmethod
    def _estimate(cls, data: Likelihood, parts: Parts, is_maximum: bool) -> Estimate:
        """Return the law by rising mean, with its rates at 5 digits, and with no empty or repeated component."""
        merged: dict[tuple[float, float], float] = {}
        for weight, shape, mean in np.transpose(parts)[np.argsort(parts.means)]:
            if weight > min(1e-3 / data.count, 1e-3):
                key = (shape, float(f"{shape / mean:.5g}"))
                merged[key] = merged.get(key, 0.0) + weight
        (shapes, rates), shares = np.transpose(list(merged)), np.log(list(merged.values()))
        return cls(data, shapes).at(np.append(np.log(rates), shares[:-1] - shares[-1]), is_maximum)

    def standard_errors(self, data: Likelihood, point: Floats) -> dict[str, float]:
        """The shapes are taken as known. A lone component has the weight 1, with no error."""
        errors = super().standard_errors(data, point)
        return errors if len(self.shapes) > 1 else {"rate1": errors["rate1"]}

    def refitted(self, data: Likelihood, point: Floats) -> Estimate:
        """The number of components stays as it was chosen."""
        rates, shares = np.split(np.append(point, 0), 2)
        start = Parts(scipy.special.softmax(shares), self.shapes, self.shapes / np.exp(rates))
        sample = _Complete(data) if data.is_complete else _Incomplete(data, 500)
        return self._estimate(data, sample.climb(start, False, 100)[1], True)

    @classmethod
    def likeliest(cls, data: Likelihood, components: int | None = None) -> Estimate:
        """Return the mixture with so many components, or with the number that has the least BIC."""
        sample = _Complete(data) if data.is_complete else _Incomplete(data, 400)
        mean = np.average(np.exp(data.typical.logs), weights=data.typical.weights)
        parts = sample.climb(Parts(np.ones(1), np.ones(1), np.array([mean])), cls.has_shapes, 20)[1]
        scores: list[tuple[bool, float, Parts]] = []
        for count in range(1, (components or _CHOSEN) + 1):
            if count > 1:
                starts = [sample.climb(start, cls.has_shapes, 12) for start in _splits(parts, sample, cls.has_shapes)]
                best = max(starts, key=lambda pair: (not sample.is_degenerate(pair[1]), pair[0]))
                parts = sample.climb(best[1], cls.has_shapes, 150)[1]
            if components in (None, count):
                height, fitted = _with_whole_shapes(sample, parts) if cls.has_shapes else sample.climb(parts, False, 1)
                is_loose = sample.is_degenerate(fitted) or (count > 1 and cls._free(count) > data.freedom)
                scores.append((is_loose, cls._free(count) * math.log(max(data.count, 1)) - 2 * height, fitted))
                if len(scores) > 2 and scores[-3][:2] < min(scores[-2][:2], scores[-1][:2]):
                    break
        is_loose, _, parts = min(scores, key=lambda score: score[:2])
        parts = (sample if data.is_complete else _Incomplete(data, 4000)).climb(parts, False, 500)[1]
        return cls._estimate(data, parts, not (is_loose or sample.is_degenerate(parts)))


class MixedErlang(MixedExponential):
    title = "Mixed Erlang"
    has_shapes = True
