"""Laws fitted to amounts by maximum likelihood."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from gsym import limits
from gsym.algebra.reading import whole
from gsym.data import mixtures
from gsym.data.claims import Claims
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.formula.plots import new_axes
from gsym.laws.continuous import Lognormal, Pareto, Weibull
from gsym.laws.derived import Mixture
from gsym.laws.discrete import Empirical
from gsym.laws.gamma import Erlang, Exponential, Gamma
from gsym.laws.law import Law
from gsym.laws.rational import MixedExponential
from gsym.numerics.quadrature import Floats


@dataclass(frozen=True, eq=False)
class Fit:
    """The figures of a fit. They are those of the law as it is written, with its parameters rounded."""

    family: str
    text: str
    """The law in decimals, as Python and the command line read it."""
    log_likelihood: float
    free_parameters: int
    sample: Floats = field(repr=False)
    law: Law = field(repr=False)

    @property
    def aic(self) -> float:
        """Akaike's criterion: 2·parameters − 2·log-likelihood. Less is better."""
        return 2 * self.free_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion: log(amounts)·parameters − 2·log-likelihood."""
        return math.log(len(self.sample)) * self.free_parameters - 2 * self.log_likelihood

    def __repr__(self) -> str:
        figures = f"log-likelihood {self.log_likelihood:,.2f}, AIC {self.aic:,.2f}"
        return f"{self.text}\nfitted to {len(self.sample):,} amounts: {figures}"

    def plot_tail(self, ax: Any = None, label: str | None = None) -> Any:
        """Draw P(X > x) and the sample's tail on logarithmic axes, and return them. Several fits may share them."""
        ax = new_axes() if ax is None else ax
        count, positive = len(self.sample), self.sample[self.sample > 0]
        if not any(line.get_label() == "claims" for line in ax.lines):
            ranks = np.unique(np.geomspace(1, len(positive), 600).round().astype(int))
            ax.plot(positive[-ranks], ranks / (count + 1), ".", color="black", markersize=4, label="claims", zorder=3)
        at = np.geomspace(positive[len(positive) // 50], 2 * positive[-1], 300)
        ax.plot(at, np.maximum(self.law.sf(at), 1e-300), label=label or FAMILIES[self.family])
        ax.set(xscale="log", yscale="log", xlim=(at[0], at[-1]), ylim=(0.1 / count, 1.3))
        ax.set(xlabel="$x$", ylabel="$P(X > x)$")
        ax.grid(True, alpha=0.3)
        ax.legend(loc="lower left")
        return ax


class _Found(NamedTuple):
    law: Law
    text: str
    log_densities: Floats
    free_parameters: int


def _short(value: float, digits: int = 7) -> float:
    return float(f"{value:.{digits}g}")


def _written(maker: Callable[..., Law], logpdf: Callable[..., Floats], **values: float) -> _Found:
    values = {name: _short(value) for name, value in values.items()}
    text = ", ".join(f"{name}={value:.7g}" for name, value in values.items())
    return _Found(maker(**values), f"{maker.__name__}({text})", logpdf(*values.values()), len(values))


def _root(f: Callable[[float], float]) -> float:
    """Return the positive point at which a function changes sign."""
    from scipy.optimize import brentq

    return math.exp(brentq(lambda power: f(math.exp(power)), -12, 25, xtol=1e-12))


def _exponential(x: Floats) -> _Found:
    return _written(Exponential, lambda rate: math.log(rate) - rate * x, rate=1 / x.mean())


def _gamma(x: Floats) -> _Found:
    from scipy import special, stats

    spread = -np.log(x / x.mean()).mean()
    shape = _root(lambda k: math.log(k) - special.digamma(k) - spread)
    return _written(Gamma, lambda k, rate: stats.gamma.logpdf(x, k, scale=1 / rate), shape=shape, rate=shape / x.mean())


def _lognormal(x: Floats) -> _Found:
    from scipy import stats

    logs = np.log(x)
    return _written(Lognormal, lambda *p: stats.norm.logpdf(logs, *p) - logs, meanlog=logs.mean(), sdlog=logs.std())


def _weibull(x: Floats) -> _Found:
    from scipy import stats

    logs = np.log(x / x[-1])
    shape = _root(lambda k: np.average(logs, weights=np.exp(k * logs)) - 1 / k - logs.mean())
    scale = x[-1] * np.exp(shape * logs).mean() ** (1 / shape)
    return _written(Weibull, lambda k, c: stats.weibull_min.logpdf(x, k, scale=c), shape=shape, scale=scale)


def _pareto(x: Floats) -> _Found:
    """For each scale the best shape is known, so only the scale is searched. There may be several local maxima."""
    from scipy import optimize, stats

    def cost(power: float) -> float:
        mean = np.log1p(x / math.exp(power)).mean()
        return math.log(mean) + power + mean

    def slope(power: float) -> float:
        scale = math.exp(power)
        return 1 - (x / (x + scale)).mean() * (1 + 1 / np.log1p(x / scale).mean())

    powers = np.linspace(math.log(x[0]) - 3, math.log(x.mean()) + 7, 60)
    best = int(np.argmin([cost(power) for power in powers]))
    if best in (0, len(powers) - 1) or slope(powers[best - 1]) * slope(powers[best + 1]) > 0:
        raise Unsupported(
            "no Pareto law is likeliest: the amounts vary no more than exponential ones, which are its limit"
        )
    scale = math.exp(optimize.brentq(slope, powers[best - 1], powers[best + 1], xtol=1e-12))
    shape = 1 / np.log1p(x / scale).mean()
    return _written(Pareto, lambda k, c: stats.lomax.logpdf(x, k, scale=c), shape=shape, scale=scale)


def _mixture(x: Floats, has_shapes: bool, components: int | None) -> _Found:
    found = mixtures.mixture(x, has_shapes, components)
    merged: dict[tuple[int, float], float] = {}
    for weight, shape, mean in zip(*found, strict=True):
        if weight * len(x) > 1e-3:
            key = (int(shape), _short(shape / mean, 5))
            merged[key] = merged.get(key, 0.0) + weight
    weights = [Decimal(f"{weight:.5g}") for weight in merged.values()]
    weights[weights.index(max(weights))] += 1 - sum(weights)
    shapes, rates = (np.array(column, dtype=float) for column in zip(*merged, strict=True))
    rows = mixtures.log_densities(mixtures.Parts(np.array(weights, dtype=float), shapes, shapes / rates), x, np.log(x))
    figures = np.logaddexp.reduce(rows), mixtures.free_parameters(len(weights), has_shapes)
    shares = ", ".join(f"{weight.normalize():f}" for weight in weights)
    if not has_shapes:
        text = f"MixedExponential([{shares}], rates=[{', '.join(f'{rate:.5g}' for rate in rates)}])"
        return _Found(MixedExponential(weights, rates), text, *figures)
    text = f"Mixture([{shares}], [{', '.join(f'Erlang({shape}, {rate:.5g})' for shape, rate in merged)}])"
    return _Found(Mixture(weights, [Erlang(shape, rate) for shape, rate in merged]), text, *figures)


_SINGLE = {
    "exponential": _exponential,
    "gamma": _gamma,
    "lognormal": _lognormal,
    "pareto": _pareto,
    "weibull": _weibull,
}

FAMILIES = {
    "exponential": "Exponential",
    "gamma": "Gamma",
    "lognormal": "Lognormal",
    "pareto": "Pareto",
    "weibull": "Weibull",
    "mixed_exponential": "Mixed exponential",
    "mixed_erlang": "Mixed Erlang",
}
"""What can be fitted, each with its name in a report."""


def family_named(family: object) -> str:
    """Return the key in FAMILIES for a name, however it is spelt, or for the class of a law."""
    name = re.sub(r"[^a-z]", "", str(getattr(family, "__name__", family)).lower())
    if mixed := re.fullmatch(r"(?:mixed|mixtureof|hyper)(\w+?)s?|(\w+)mixture", name):
        name = f"mixed_{mixed[1] or mixed[2]}"
    name = {"lomax": "pareto"}.get(name, name)
    if name not in FAMILIES:
        raise InvalidModel(f"the family is {quoted(family)}; it must be one of {', '.join(FAMILIES)}")
    return name


def _checked(amounts: Any, family: str) -> Floats:
    law = amounts.law if isinstance(amounts, Claims) else amounts
    x = (law if isinstance(law, Empirical) else Empirical(law)).sample
    if not 1e-100 < x[x > 0][0] <= x[-1] < 1e100:
        raise InvalidModel(f"the amounts run from {x[x > 0][0]:g} to {x[-1]:g}; they must lie within 1e-100 and 1e100")
    if family != "exponential":
        if x[0] == 0:
            raise InvalidModel(
                f"{np.count_nonzero(x == 0):,} of the amounts are 0, so no {FAMILIES[family]} law is likeliest; "
                "fit the others, and lower the rate of claims by as much"
            )
        if x.std() < 1e-4 * x.mean():
            raise InvalidModel(f"the amounts are all about {x[0]:g}, so no {FAMILIES[family]} law is likeliest")
    return x


def fit(amounts: Any, family: str, components: int | None = None) -> Any:
    """Return the likeliest law of a family, with `.log_likelihood`, `.aic`, `.plot_tail()` and, for more, `.fit`.

    The families are "exponential", "gamma", "lognormal", "pareto", "weibull", "mixed_exponential" and
    "mixed_erlang". The mixtures give closed forms. Unless `components` is given, BIC chooses their number. EM finds a
    local maximum, and keeps the sample's mean. Parameters are rounded to 7 digits, or 5 in a mixture.
    """
    family = family_named(family)
    x = _checked(amounts, family)
    if components is not None:
        if family in _SINGLE:
            raise InvalidModel(f"components is {quoted(components)}, but {family} is no mixture")
        components = whole(components, "components", 1, limits.FIT_COMPONENTS)
    found = _SINGLE[family](x) if family in _SINGLE else _mixture(x, family == "mixed_erlang", components)
    figures = Fit(family, found.text, float(found.log_densities.sum()), found.free_parameters, x, found.law)
    vars(found.law).update(
        fit=figures, log_likelihood=figures.log_likelihood, aic=figures.aic, plot_tail=figures.plot_tail
    )
    return found.law
