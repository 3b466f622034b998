"""Laws from SciPy's frozen distributions."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.balls import to_real
from gsym.algebra.reading import parameter, typed
from gsym.algebra.symbols import ONE, ZERO, s
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.formula import integration
from gsym.formula.bodies import Numeric
from gsym.formula.body import Body
from gsym.laws.continuous import InverseGaussian, Lognormal, Pareto, Uniform, Weibull
from gsym.laws.derived import Convolution
from gsym.laws.discrete import Deterministic, Discrete
from gsym.laws.gamma import Exponential, Gamma
from gsym.laws.law import Law
from gsym.laws.support import Span
from gsym.numerics.quadrature import Floats, Function

_FAMILIES: dict[str, Callable[..., Law]] = {
    "expon": lambda scale: Exponential(scale=scale),
    "gamma": lambda a, scale: Gamma(a, scale=scale),
    "erlang": lambda a, scale: Gamma(a, scale=scale),
    "chi2": lambda df, scale: Gamma(df / 2, scale=2 * scale),
    "lomax": Pareto,
    "lognorm": lambda sigma, scale: Lognormal(sp.log(scale), sigma),
    "weibull_min": Weibull,
    "rayleigh": lambda scale: Weibull(2, scale * sp.sqrt(2)),
    "invgauss": lambda mu, scale: InverseGaussian(mu * scale, scale),
    "wald": lambda scale: InverseGaussian(scale, scale),
}


def from_scipy(frozen: Any) -> Law:
    """Return the law of a frozen SciPy distribution on [0, ∞), such as `scipy.stats.burr12(2, 3)`.

    A family that gsym has itself becomes that law, with exact parameters. Any other is known by floats.
    """
    family = getattr(frozen, "dist", None)
    if family is None or not hasattr(frozen, "support"):
        raise InvalidModel(f"{quoted(frozen)} is no frozen SciPy distribution, such as scipy.stats.gamma(2)")
    low, high = map(float, frozen.support())
    if not low >= 0:
        problem = "has invalid parameters" if math.isnan(low) else f"reaches down to {low:g}"
        raise InvalidModel(f"SciPy's {family.name} {problem}; a law must live on [0, ∞)")
    if hasattr(family, "pmf"):
        return _discrete(frozen, low, high)
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    *shapes, location, scale = (parameter(given[name], name) for name in names)
    known = family.name if type(family).__module__.startswith("scipy.") else ""
    if known == "uniform":
        return Uniform(location, location + scale)
    if known not in _FAMILIES:
        return FromScipy(frozen)
    law = _FAMILIES[known](*shapes, scale)
    return law if location == 0 else Convolution(Deterministic(location), law)


def _discrete(frozen: Any, low: float, high: float) -> Law:
    if high - low > limits.ATOMS:
        raise Unsupported(
            f"SciPy's {frozen.dist.name} has more than {limits.ATOMS:,} atoms; give Discrete the ones that matter"
        )
    points = np.arange(low, high + 1)
    if hasattr(frozen.dist, "xk"):
        points = frozen.dist.xk - frozen.dist.xk.min() + low
    masses = frozen.pmf(points)
    return Discrete(points, masses / masses.sum())


@dataclass(frozen=True)
class _Frozen:
    distribution: Any

    def __str__(self) -> str:
        frozen = self.distribution
        arguments = [*map(str, frozen.args), *(f"{key}={value}" for key, value in frozen.kwds.items())]
        return f"{frozen.dist.name}({', '.join(arguments)})"


class FromScipy(Law):
    """A continuous law that is known through SciPy's floats."""

    def __init__(self, frozen: Any) -> None:
        with self._defined(_Frozen(frozen)):
            self.frozen = frozen
        self._ends = tuple(typed(float(end)) for end in frozen.support() if 0 < end < math.inf)

    @property
    def may_be_rational(self) -> bool:
        return False

    @property
    def size(self) -> Expr:
        return typed(float(self.frozen.median()))

    def _support(self) -> Span:
        low, high = map(float, self.frozen.support())
        return typed(low), typed(high) if high < math.inf else sp.oo

    def _body(self, name: str) -> Body:
        prepare = partial(_sampled, self.frozen, name)
        return Numeric(prepare, self.size, self._ends, method="scipy", is_cheap=True, laplace=partial(self._of, name))

    def _of(self, name: str) -> Expr:
        return {"pdf": self.laplace, "cdf": self.laplace / s, "sf": (1 - self.laplace) / s}[name]

    def _density(self) -> Body:
        return self._body("pdf")

    def _tail(self) -> Body:
        # SciPy's tail is often 1 − cdf, which far out has no digits.
        return self._body("sf") if self.frozen.support()[1] < math.inf else integration.tail(self.density)

    def _cumulative(self) -> Body:
        return self._body("cdf")

    def _laplace(self) -> Expr:
        return integration.sampled_transform(self.density)

    def _moment(self, k: Expr) -> Expr:
        return k * integration.total(self.upper, k - ONE)

    def _decay(self) -> Expr | None:
        """Return the limit of −log f(x)/x, from the logarithm of the density far beyond its underflow."""
        if self.frozen.support()[1] < math.inf:
            return sp.oo
        for reach in (1e40, 1e12, 1e6):
            points = to_real(self.size) * np.array([reach, reach**2])
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                near, far = -self.frozen.logpdf(points) / points
            if math.isfinite(near) and math.isfinite(far):
                if abs(far / near - 1) < 1e-3:
                    return typed(float(f"{far:.12g}"))
                return sp.oo if far > 1.5 * near else ZERO if 1.5 * far < near else None
        return self._decay_before_underflow()

    def _decay_before_underflow(self) -> Expr | None:
        """Return 0 or ∞ if the density plainly falls slower or faster than an exponential while it is a float."""
        curve = self.density.curve
        end = curve.edges[:-1][curve(curve.edges[:-1]) > 1e-250].max()
        near, far = -np.log(curve(np.array([end / 2, end])) / curve(np.array([end / 2, end]) * 0.99)) * [2, 1]
        return sp.oo if far > 1.2 * near else ZERO if 1.2 * far < near else None

    def draw(self, generator: "np.random.Generator", count: int) -> Floats:
        return np.asarray(self.frozen.rvs(size=count, random_state=generator), dtype=float)


def _sampled(frozen: Any, name: str) -> Function:
    def values(points: Floats) -> Floats:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = np.asarray(getattr(frozen, name)(points), dtype=float)
        # Far out, SciPy's formulas overflow into NaN where the value has long been 0 or 1.
        far = np.isnan(result) & (points > 1e6 * frozen.median())
        return np.where(far, float(name == "cdf"), result)

    return values
