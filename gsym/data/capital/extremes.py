"""What may lie beyond the largest claim: generalised Pareto tails, drawn from their posterior law."""

import math

import numpy as np

from gsym.data.fitting.observed import Observed
from gsym.data.fitting.recorded import Recorded
from gsym.numerics.quadrature import tallied


class Extremes:
    """The excesses y of the k largest claims over the rest, to which P(Y > y) = (1 + θy)^(−1/(θσ)) is fitted.

    Nearly every tail has this form far out (Pickands 1975). Let s = Σ log(1 + θy)/θ. Under a prior that is flat in the
    shape θσ and in log σ, θ has the density exp(−θs)/s^(k − 1) up to a factor, and s/σ is gamma with the shape k − 1.
    """

    def __init__(self, observed: Observed, start: float) -> None:
        self.start, self.limit, above = start, float(observed.limits.max()), observed.low > start
        excesses, weights = observed.low[above] - start, observed.weights[above]
        self.count = float(weights.sum())
        logs = np.linspace(-5, math.log(excesses[-1] / np.median(excesses)) + 8, 1000)  # of 1 + θ·(the largest y)
        self.slopes = np.expm1(logs) / excesses[-1]
        self.sums = np.array([weights @ np.log1p(slope * excesses) / slope for slope in self.slopes])
        heights = logs - self.slopes * self.sums - (self.count - 1) * np.log(self.sums)
        self.chances = np.exp(heights - np.logaddexp.reduce(heights))

    @classmethod
    def of(cls, observed: Observed) -> "Extremes | None":
        """Return the 4√n largest of n claims, or a third; or None where the file shows how the law ends.

        It does if a claim has reached the highest limit, or if there are only bands or a few fixed amounts.
        """
        if observed.is_banded.any() or observed.low[-1] >= observed.limits.max():
            return None
        amounts, counts = tallied(observed.low, observed.weights)
        from_top = np.cumsum(counts[::-1])
        taken = max(int(np.searchsorted(from_top, min(4 * math.sqrt(observed.count), observed.count / 3))) + 1, 3)
        # The tail starts between two amounts, since either may stand for all that were rounded to it.
        return cls(observed, float(amounts[-taken - 1] + amounts[-taken]) / 2) if 2 * taken < len(amounts) else None

    def extended(self, law: Recorded, random: np.random.Generator) -> Recorded:
        """Return an empirical law with one of the tails in place of its largest claims."""
        k = random.choice(len(self.chances), p=self.chances)
        scale = self.sums[k] / random.gamma(self.count - 1)
        return law.with_tail(self.start, float(self.slopes[k] * scale), scale).kept(1, self.limit)
