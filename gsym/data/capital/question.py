"""The capital that is asked for, and its value for one law of the claims."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gsym.algebra.balls import to_real
from gsym.data.fitting.recorded import Recorded
from gsym.errors import InvalidModel, PrecisionError
from gsym.formula.levels import log_ratio
from gsym.laws.law import Law
from gsym.methods.finite_time.fourier import Classical
from gsym.methods.finite_time.series import Series
from gsym.models.cramer_lundberg import CramerLundberg
from gsym.models.model import Model
from gsym.numerics.roots import first_reaching
from gsym.strategies.reinsurance import ExcessOfLoss, Proportional

_VAST = 1e50


class VastCapital(PrecisionError):
    """The capital is beyond the reach of floats, as it is under a tail whose mean is all but infinite."""


class NoCapital(InvalidModel):
    """No amount of capital is enough."""


def _span(law: Recorded) -> float:
    """Return the greatest amount of which every atom and kink is a multiple, or 0 if there are none or many."""
    if len(breaks := [*law.points[:201].tolist(), *(law.continuous.breaks if law.continuous else ())]) > 200:
        return 0.0
    exact = [Fraction(f"{at:.14g}") for at in breaks]
    return math.gcd(*(at.numerator for at in exact)) / math.lcm(*(at.denominator for at in exact))


@dataclass(frozen=True)
class Question:
    """The least capital with at most this probability of ruin, in Cramér and Lundberg's model.

    The premium, before any treaty, is known, or else it is the expected claims with the loading.
    """

    probability: float
    horizon: float | None
    loading: float | None
    premium: float | None
    treaty: Proportional | ExcessOfLoss | None
    reinsurer_loading: float | None

    def model(self, claims: Law, rate: float) -> Model:
        """Return the model for claims of some law."""
        gross = CramerLundberg(claims, rate, premium=self.premium, loading=self.loading)
        return gross if self.treaty is None else gross.with_reinsurance(self.treaty, self.reinsurer_loading)

    def _net(self, law: Recorded, rate: float) -> tuple[Recorded, float]:
        """Return the claims and the premium that the insurer keeps."""
        if law.mean == math.inf and (self.premium is None or self.treaty is not None):
            what = "has that loading" if self.premium is None else "pays for the treaty"
            raise NoCapital(f"its mean is infinite, so no premium {what}")
        premium = self.premium or (1 + (self.loading or 0)) * rate * law.mean
        if self.treaty is None:
            return law, premium
        if isinstance(self.treaty, Proportional):
            kept = law.kept(to_real(self.treaty.retained), math.inf)
        else:
            kept = law.kept(1, to_real(self.treaty.retention))
        if (price := (1 + (self.reinsurer_loading or 0)) * rate * (law.mean - kept.mean)) >= premium:
            raise NoCapital(f"the treaty costs {price / premium:.0%} of the premium, so none is left; retain more")
        return kept, premium - price

    def capital(self, law: Recorded, rate: float, rtol: float, guess: float | None = None) -> float:
        """Return the capital, from values of ψ that are good to `rtol`. A `guess` only shortens the search."""
        law, premium = self._net(law, rate)
        if self.horizon is None and premium <= rate * law.mean * (1 + 1e-12):
            short = "infinite" if law.mean == math.inf else f"{rate * law.mean / premium:.1%} of the premium"
            net = ", net of the treaty," if self.treaty else ""
            raise NoCapital(f"the expected claims{net} are {short}, so ruin is certain without a horizon")
        size = law.mean if law.index > 2 else float(law.quantiles(np.array([0.3]))[0])
        is_smooth = not len(law.points) and law.continuous is not None and not law.continuous.breaks
        series = Series(Classical(law.tail, size, rate, premium, is_smooth, mean=law.mean), rtol, _span(law))

        if not 1e-30 < size < 1e30:
            raise PrecisionError(f"claims of about {size:g} are out of the range of the series; change their unit")

        def gap(u: float) -> float:
            if u > _VAST * size and gap(_VAST * size) < 0:
                raise VastCapital(f"the capital is more than {_VAST:g} times a typical claim")
            u = min(u, _VAST * size)
            return -log_ratio(series(u, self.horizon or math.inf, self.probability)[0], self.probability)

        # Points near each other share their series, so from a good guess the first steps are made short.
        start, power = (min(guess, _VAST * size), 0.2) if guess else (16 * size, 1.0)
        if gap(start) >= 0 and gap(0.0) >= 0:
            return 0.0
        return float(start * first_reaching(lambda steps: gap(start * steps**power), 1.0, rtol / 100) ** power)
