"""Plots that set a fitted law beside the claims. Both are as recorded: above the threshold, and capped at the limit."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gsym.data.fitting.families import Estimate
from gsym.data.fitting.observed import Observed
from gsym.data.fitting.recorded import Recorded
from gsym.formula.printing.plots import new_axes, plain_label
from gsym.numerics.quadrature import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DOTS = {"marker": ".", "linestyle": "", "color": "black", "markersize": 4, "label": "claims", "zorder": 3}


def _ranked(observed: Observed) -> tuple[Floats, Floats]:
    """Return a few hundred positive amounts, with the share of the claims at or above each. Bands give their ends."""
    ranks = np.cumsum(observed.weights[::-1])[::-1]
    if observed.is_banded.any():
        at = np.union1d(observed.low, observed.high[observed.high < observed.high.max()])
        at = at[at > 0] if at.any() else observed.high[:1] / 2
        return at, Recorded.empirical(observed).tail(at * (1 - 1e-12))
    count = np.count_nonzero(observed.low)
    places = np.union1d(np.geomspace(1, count, 300).round(), np.linspace(1, count, 300).round()).astype(int)[::-1]
    return observed.low[-places], ranks[-places] / (observed.count + min(observed.weights.min(), 1))


def _lacks(ax: "Axes", label: str) -> bool:
    return not any(line.get_label() == label for line in ax.lines)


def _finished(ax: "Axes", corner: str, **settings: object) -> "Axes":
    ax.set(xscale="log", yscale="log", **settings)
    ax.grid(True, alpha=0.3)
    ax.legend(loc=corner)
    return ax


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """A fitted law with its claims. Each plot returns its axes, which several fits may share."""

    estimate: Estimate
    observed: Observed

    @property
    def recorded(self) -> Recorded:
        """The law of a claim as the data record it: above its threshold, and capped at its limit."""
        return Recorded.under(self.estimate, self.observed)

    def _begun(self, ax: "Axes | None", label: str | None) -> tuple["Axes", Recorded, str]:
        return new_axes() if ax is None else ax, self.recorded, plain_label(label or self.estimate.family.title)

    def plot_tail(self, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
        """Draw P(X > x) and the claims' own tail on logarithmic axes. A power law is a straight line."""
        ax, law, name = self._begun(ax, label)
        amounts, shares = _ranked(self.observed)
        if _lacks(ax, "claims"):
            ax.plot(amounts, shares, **_DOTS)
        at = np.geomspace(amounts[np.argmax(shares <= 0.98)] / 1.1, 2 * amounts[-1], 300)
        ax.plot(at, np.maximum(law.tail(at), 1e-300), label=name)
        frame = {"xlim": (at[0], at[-1]), "ylim": (shares.min() / 10, 1.3)}
        return _finished(ax, "lower left", xlabel="$x$", ylabel="$P(X > x)$", **frame)

    def plot_mean_excess(self, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
        """Draw E(X − x | X > x). It is level for an exponential tail, and rises in proportion to x for a power law."""
        ax, law, name = self._begun(ax, label)
        amounts, claims = np.unique(_ranked(self.observed)[0]), Recorded.empirical(self.observed)
        at = amounts[amounts < (self.observed.high.max() if self.observed.is_banded.any() else amounts[-1])]
        at = at if len(at) else amounts / 2
        own = claims.stop_loss(at) / claims.tail(at)
        if _lacks(ax, "claims") and not (self.observed.high[self.observed.is_banded] == math.inf).any():
            ax.plot(at, own, **_DOTS)
        at = np.geomspace(at[0], max(at[-1], 1.1 * at[0]), 200)
        with np.errstate(all="ignore"):
            excesses = np.where(law.tail(at) > 1e-12, law.stop_loss(at) / law.tail(at), math.nan)
        ax.plot(at, excesses, label=name)
        return _finished(ax, "upper left", xlabel="$x$", ylabel=r"$E(X - x \mid X > x)$")

    def plot_qq(self, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
        """Draw the Q–Q plot. A law that falls below the diagonal at the right has too light a tail."""
        ax, law, name = self._begun(ax, label)
        amounts, shares = _ranked(self.observed)
        amounts, shares = (amounts[shares < 1], shares[shares < 1]) if shares.min() < 1 else (amounts, shares / 2)
        if _lacks(ax, "equal"):
            ax.plot(amounts[[0, -1]], amounts[[0, -1]], ":", color="black", label="equal", zorder=3)
        ax.plot(amounts, law.quantiles(shares), marker="." if len(amounts) < 60 else "", label=name)
        return _finished(ax, "upper left", xlabel="quantile of the claims", ylabel="quantile of the law")
