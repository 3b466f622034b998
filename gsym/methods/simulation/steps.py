"""One step of a simulated path: from just after a jump to just after the next."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from gsym.algebra.balls import to_real
from gsym.algebra.symbols import ONE
from gsym.laws.jumps import Jumps
from gsym.laws.law import Law
from gsym.numerics.quadrature import Floats, Function
from gsym.surplus.surplus import Surplus

Draw = Callable[["np.random.Generator", int], Floats]

PER_OCTAVE = 16
GRID = 2.0 ** (np.arange(-40 * PER_OCTAVE, 133 * PER_OCTAVE) / PER_OCTAVE)
"""The sizes at which tails are tabulated, from 1e-12 to 1e40 times a typical one."""


class Step(NamedTuple):
    """The time to the next jump or to ruin by oscillation, and the surplus just before and after."""

    wait: Floats
    before: Floats
    after: Floats
    paid: Floats | None
    """The dividends, discounted to the start of the step."""


class Tail:
    """The function z ↦ the mass of a measure above z."""

    def __init__(self, jumps: Jumps) -> None:
        self.values: Function = jumps.measure.tail.values if jumps.measure.has_many_atoms else jumps.measure.tail.curve
        self.edges = jumps.measure.atom_arrays[0] if jumps.measure.has_many_atoms else jumps.measure.tail.curve.edges

    def __call__(self, points: Floats) -> Floats:
        return np.maximum(self.values(points.ravel()), 0).reshape(points.shape)

    def power(self, point: float) -> float:
        """Return the p for which the tail falls like z^(−p) just above a point."""
        near, far = self(point * np.array([1.0, 2.0]))
        return float(np.log2(near / far)) if far else 0.0

    def areas(self, points: Floats, k: int = 0) -> Floats:
        """Return the integral of z^k times the tail up to each of some rising points, from the one before or 0."""
        ends = np.union1d(points, self.edges[(self.edges > points[0]) & (self.edges < points[-1])])
        (nodes, weights), half = legendre.leggauss(6), np.diff(ends) / 2
        z = ends[:-1, None] + half[:, None] * (nodes + 1)
        head = points[:1] ** (k + 1) * self(points[:1]) / (k + 1 - self.power(points[0]))
        return np.append(head, np.add.reduceat(half * ((z**k * self(z)) @ weights), np.searchsorted(ends, points[:-1])))


class _Cut:
    """A Lévy measure, cut at a small size: what lies above it is drawn, and what lies below is summed up.

    The jumps below the cut have this `share` of the variance of those below `typical`.
    """

    def __init__(self, jumps: Jumps, share: float, typical: float) -> None:
        self.tail, sizes = Tail(jumps), typical * GRID[GRID <= 1]
        above = self.tail(sizes)
        variances = 2 * np.cumsum(self.tail.areas(sizes, 1)) - sizes**2 * above
        place = max(int(np.argmax(variances > share * variances[-1])) - 1, 1)
        self.size, self.variance, self.rate = float(sizes[place]), float(variances[place]), float(above[place])
        if jumps.measure.mean == 0:  # a compensated term, whose tail is a power, gains back what its large jumps lose
            self.drift = self.size * self.rate / (1 - 1 / self.tail.power(self.size))
        else:  # claims lose their small jumps as a drift
            self.drift = self.size * self.rate - float(self.tail.areas(sizes[: place + 1]).sum())
        end = typical * GRID[min(int(np.count_nonzero(self.tail(typical * GRID))), len(GRID) - 1)]
        points = np.geomspace(self.size, min(end, to_real(jumps.support[1])), 40_000)
        self.table = -np.log(np.maximum(self.tail(points) / self.rate, 1e-300)), np.log(points)

    def draw(self, generator: "np.random.Generator", count: int) -> Floats:
        return np.exp(np.interp(generator.standard_exponential(count), *self.table))


def _exponential(rate: float, generator: "np.random.Generator", count: int) -> Floats:
    return generator.standard_exponential(count) / rate


def _natural_units(process: Jumps, premium: float) -> tuple[float, float]:
    """Return a size below which a subordinator has most of its outgo, and the time in which that adds up to it."""
    sizes = to_real(process.measure.size) * GRID
    outgo = np.cumsum(Tail(process).areas(sizes))
    most = 0.85 * min(outgo[-1], premium)
    size = float(np.interp(most, outgo, sizes))
    return size, size / most


class Steps:
    """Draws steps. A Brownian term is followed exactly between jumps, so only a barrier needs a time step.

    `discount` is that of the dividends.
    """

    def __init__(self, surplus: Surplus, discount: float = 0.0) -> None:
        driver, self.surplus, self.discount = surplus.driver, surplus, discount
        claims = driver.claims
        self.premium, self.variance = to_real(driver.premium), to_real(driver.sigma) ** 2
        self.interest, self.barrier = to_real(surplus.slope), to_real(surplus.top)
        self.notes: list[str] = []
        self.sources: list[tuple[float, Draw]] = []
        self.cuts: list[_Cut] = []
        self.blur: tuple[float, float] | None = None
        if isinstance(claims, Law):
            self.sources.append((to_real(driver.intensity or ONE), claims.draw))
            self.typical, time = to_real(claims.measure.size), 1 / self.sources[0][0]
        else:
            self.typical, time = _natural_units(claims, self.premium)
            self._add(_Cut(claims, 2e-4, self.typical), "claims", "their mean")
        if (stable := driver.stable) is not None:
            spread = to_real(stable.measure.size) * time ** (1 / Tail(stable).power(self.typical))
            cut = _Cut(stable, 0.25, min(self.typical, spread) / 4)
            self._add(cut, "stable jumps", "a Brownian motion of the same variance")
            self.blur = cut.variance / (self.variance + cut.variance), cut.size / 2
            self.variance += cut.variance
        self.rate = sum(rate for rate, _ in self.sources)
        self.waits = driver.waits if driver.intensity is None else None
        """The law of the waits, unless they are exponential with the `rate`."""
        self.wait: Draw = partial(_exponential, self.rate) if self.waits is None else self.waits.draw
        self.first: Draw = self.wait if driver.first is None else driver.first.draw
        self.typical_wait, self.longest = (
            1 / self.rate if self.waits is None else to_real(self.waits.measure.size),
            np.inf,
        )
        if self.variance and 0 < self.barrier < np.inf:
            spans = (self.barrier / 6) ** 2 / self.variance, self.barrier / 6 / abs(self.premium), 1 / self.rate
            self.longest = min(*spans, 0.02 / discount if discount else np.inf)
            self.notes.append(
                f"steps last at most {self.longest:.2g}; the reflection within one is exact, but its dividends "
                "count as paid in its middle, and a step that both pays and ruins is all but excluded"
            )

    def _add(self, cut: _Cut, what: str, stand_in: str) -> None:
        self.sources.append((cut.rate, cut.draw))
        self.cuts.append(cut)
        self.premium += cut.drift
        self.notes.append(
            f"there is no time step, but {what} below {cut.size:.2g} are replaced by {stand_in}: "
            f"that biases a result as would an error of about {cut.size:.2g} in the surplus or the deficit"
        )

    def _jumps(self, generator: "np.random.Generator", count: int) -> Floats:
        sizes = self.sources[0][1](generator, count)
        for rate, draw in self.sources[1:]:
            chosen = generator.random(count) < rate / self.rate
            sizes[chosen] = draw(generator, int(chosen.sum()))
        return sizes

    @property
    def tails(self) -> list[tuple[float, Tail, float]]:
        """For each source of jumps a weight, a tail and a cut: a jump exceeds z with Σ weight·tail(max(z, cut))."""
        tails = [(1 / self.rate, cut.tail, cut.size) for cut in self.cuts]
        if isinstance(self.surplus.driver.claims, Law):
            tails.append((self.sources[0][0] / self.rate, Tail(self.surplus.driver.claims), 0.0))
        return tails

    def speed(self, level: Floats | float) -> Floats | float:
        """Return how fast the surplus rises between jumps."""
        return self.premium + self.interest * level

    def risen(self, level: Floats, time: Floats) -> Floats:
        """Return the surplus after a time without jumps, with no barrier."""
        if not self.interest:
            return level + self.premium * time
        with np.errstate(over="ignore"):
            return np.minimum(level + self.speed(level) * np.expm1(self.interest * time) / self.interest, 1e290)

    def time_to_barrier(self, level: Floats) -> Floats:
        """Return how long the surplus takes to reach the barrier, without jumps."""
        at_this_speed = np.maximum(self.barrier - level, 0) / self.speed(level)
        return np.log1p(self.interest * at_this_speed) / self.interest if self.interest else at_this_speed

    def advance(self, generator: "np.random.Generator", level: Floats, is_first: bool, left: Floats | float) -> Step:
        """Return a step of each path. Dividends count for the time that is `left`."""
        count = len(level)
        wait = (self.first if is_first else self.wait)(generator, count)
        if self.variance:
            return self._diffused(generator, level, wait, left)
        before, paid = self.risen(level, wait), None
        if self.barrier < np.inf:
            reached = self.time_to_barrier(level)
            stay, delta = np.maximum(np.minimum(wait, left) - reached, 0), self.discount
            annuity = np.exp(-delta * reached) * -np.expm1(-delta * stay) / delta if delta else stay
            before, paid = np.minimum(before, self.barrier), self.speed(self.barrier) * annuity
        return Step(wait, before, before - self._jumps(generator, count), paid)

    def _diffused(self, generator: "np.random.Generator", level: Floats, wait: Floats, left: Floats | float) -> Step:
        count, has_jump, paid = len(level), wait < self.longest, None
        wait = np.minimum(wait, self.longest)  # the waits have no memory
        spread = self.variance * wait
        before = level + self.premium * wait + np.sqrt(spread) * generator.standard_normal(count)
        if self.barrier < np.inf:
            reach = np.sqrt((before - level) ** 2 + 2 * spread * generator.standard_exponential(count))
            excess = np.maximum((level + before + reach) / 2 - self.barrier, 0) * (level > 0)  # of the bridge's maximum
            before, paid = before - excess, excess * np.exp(-self.discount * wait / 2) * np.minimum(left / wait, 1)
        after = before - self._jumps(generator, count) * has_jump
        # A Brownian bridge from a to b meets 0 with the chance exp(−2ab/variance), at an inverse Gaussian odds.
        met = generator.standard_exponential(count) * spread >= 2 * level * before
        start = np.maximum(level[met], 1e-60 * self.typical)
        odds = generator.wald(start / np.abs(before[met]), start**2 / spread[met])
        wait[met] *= odds / (1 + odds)
        before[met] = after[met] = 0.0
        if self.blur:
            share, size = self.blur
            by_jump = met & (level > 0) & (generator.random(count) < share)
            before[by_jump], after[by_jump] = size / 1e3, -size / 1e3
        return Step(wait, before, after, paid)

    def is_ruin(self, before: Floats, after: Floats) -> np.ndarray:
        """Return where a step ended in ruin. A surplus of exactly 0 after a claim is no ruin, rounding aside."""
        return after <= 0 if self.variance else after < -1e-11 * before
