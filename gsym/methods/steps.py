"""One step of a simulated path: from just after a jump to just after the next."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gsym.algebra.balls import to_real
from gsym.algebra.symbols import ONE
from gsym.laws.jumps import Jumps
from gsym.laws.law import Law
from gsym.methods.problem import Dynamics
from gsym.numerics import operators
from gsym.numerics.curves import fit
from gsym.numerics.quadrature import Floats
from gsym.numerics.transitions import Flow

Draw = Callable[["np.random.Generator", int], Floats]


class Step(NamedTuple):
    """The time to the next jump or to ruin by oscillation, and the surplus just before and after."""

    wait: Floats
    before: Floats
    after: Floats
    paid: Floats | None
    """The dividends, discounted to the start of the step."""


class _Cut:
    """A Lévy measure, cut at a small size: what lies above it is drawn, and what lies below is summed up."""

    def __init__(self, jumps: Jumps, share: float, typical: float) -> None:
        density, self.upper = jumps.density.curve, jumps.upper.curve
        second = fit(lambda x: x * (x * density(x)), typical, density.breaks, end=1e3 * typical)
        sizes = typical * 2.0 ** -np.arange(0, 40.0)
        variances = operators.cumulative(second, sizes)
        place = min(int(np.searchsorted(-variances, -share * variances[0])), len(sizes) - 1)
        self.size, self.variance = float(sizes[place]), float(variances[place])
        self.rate = float(self.upper(sizes[place : place + 1])[0])
        first = fit(lambda x: x * density(x), typical, density.breaks)
        integral = operators.tail if jumps.expectation == 0 else operators.cumulative
        # A compensated term gains back what its large jumps lose; claims lose their small jumps as a drift.
        self.drift = float(integral(first, sizes[place : place + 1])[0]) * (1 if jumps.expectation == 0 else -1)
        points = np.geomspace(self.size, min(operators.last_nonzero(self.upper), 1e40 * typical), 40_000)
        self.table = -np.log(np.maximum(self.upper(points) / self.rate, 1e-300)), np.log(points)

    def draw(self, generator: "np.random.Generator", count: int) -> Floats:
        return np.exp(np.interp(generator.standard_exponential(count), *self.table))


def _exponential(rate: float, generator: "np.random.Generator", count: int) -> Floats:
    return generator.standard_exponential(count) / rate


class Steps:
    """Draws steps. A Brownian term is followed exactly between jumps, so only a barrier needs a time step.

    `discount` is that of the dividends.
    """

    def __init__(self, dynamics: Dynamics, discount: float = 0.0) -> None:
        claims, waits = dynamics.claims, dynamics.waits
        self.premium, self.variance = to_real(dynamics.premium), to_real(dynamics.sigma) ** 2
        self.notes: list[str] = []
        self.sources: list[tuple[float, Draw]] = []
        self.blur: tuple[float, float] | None = None
        typical = to_real(claims.size)
        if isinstance(claims, Law):
            self.sources.append((to_real(dynamics.intensity or ONE), claims.draw))
        else:
            self._add(_Cut(claims, 2e-4, typical), "claims", "their mean")
        if dynamics.stable is not None:
            cut = _Cut(dynamics.stable, 0.3, min(typical, to_real(dynamics.stable.size)) / 4)
            self._add(cut, "stable jumps", "a Brownian motion of the same variance")
            self.blur = cut.variance / (self.variance + cut.variance), cut.size / 2
            self.variance += cut.variance
        self.rate = sum(rate for rate, _ in self.sources)
        is_levy = waits is None or dynamics.stable is not None
        self.wait: Draw = partial(_exponential, self.rate) if is_levy else waits.draw  # type: ignore[union-attr]
        self.first: Draw = self.wait if dynamics.first is None else dynamics.first.draw
        self.flow, self.discount = Flow(self.premium, to_real(dynamics.interest)), discount
        self.pace = self.rate if waits is None or is_levy else 1 / to_real(waits.size)
        self.barrier, self.longest = to_real(dynamics.barrier), np.inf
        if self.variance and 0 < self.barrier < np.inf:
            spans = (self.barrier / 6) ** 2 / self.variance, self.barrier / 6 / abs(self.premium), 1 / self.rate
            self.longest = min(*spans, 0.02 / (discount or 1e-300))
            self.notes.append(
                f"steps last at most {self.longest:.2g}; the reflection within one is exact, but its dividends "
                "count as paid in its middle, and a step that both pays and ruins is all but excluded"
            )

    def _add(self, cut: _Cut, what: str, stand_in: str) -> None:
        self.sources.append((cut.rate, cut.draw))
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

    def falls(self, generator: "np.random.Generator", count: int, level: float) -> Floats:
        """Return by how much a step lowers the surplus, at most, from `level` or above."""
        wait = self.wait(generator, count)
        noise = np.sqrt(self.variance * wait) * generator.standard_normal(count)
        return self._jumps(generator, count) - (self.premium + self.flow.interest * level) * wait - noise

    def advance(self, generator: "np.random.Generator", level: Floats, is_first: bool, left: Floats | float) -> Step:
        """Return a step of each path. Dividends count for the time that is `left`."""
        count = len(level)
        wait = (self.first if is_first else self.wait)(generator, count)
        if self.variance:
            return self._diffused(generator, level, wait, left)
        before, paid = np.minimum(self.flow.moved(level, wait), 1e300), None
        if self.barrier < np.inf:
            reached = self.flow.time(level, self.barrier)
            stay, delta = np.maximum(np.minimum(wait, left) - reached, 0), self.discount
            annuity = np.exp(-delta * reached) * -np.expm1(-delta * stay) / delta if delta else stay
            before, paid = np.minimum(before, self.barrier), self.flow.speed(self.barrier) * annuity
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
        start = np.maximum(level[met], 1e-100)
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
