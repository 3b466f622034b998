"""Laws from SciPy's distributions: the frozen ones, and the classes of SciPy 1.15 and later."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.balls import to_real
from gsym.algebra.exponentials.exppoly import sorted_points
from gsym.algebra.reading import parameter, parameters, typed
from gsym.algebra.symbols import ONE, ZERO, s
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.formula import integration
from gsym.formula.bodies import Numeric
from gsym.formula.body import Body
from gsym.formula.singular_densities import with_steep_ends
from gsym.laws.derived.combined import Convolution, Mixture
from gsym.laws.derived.shares import share_of_law
from gsym.laws.families.continuous import InverseGaussian, Lognormal, Uniform, Weibull
from gsym.laws.families.discrete import Deterministic, Discrete
from gsym.laws.families.gamma import Exponential, Gamma
from gsym.laws.families.pareto import Burr, GeneralizedPareto, LogLogistic, Pareto, SinglePareto
from gsym.laws.law import Explicit, Law
from gsym.laws.support import Span
from gsym.laws.written.densities import narrow_peak
from gsym.numerics.quadrature import Floats, Function

_FAMILIES: dict[str, Callable[..., Law]] = {
    "expon": lambda scale: Exponential(scale=scale),
    "gamma": lambda a, scale: Gamma(a, scale=scale),
    "erlang": lambda a, scale: Gamma(a, scale=scale),
    "chi2": lambda df, scale: Gamma(df / 2, scale=2 * scale),
    "lomax": Pareto,
    "pareto": SinglePareto,
    "genpareto": GeneralizedPareto,
    "burr12": lambda c, d, scale: Burr(d, c, scale),
    "fisk": LogLogistic,
    "lognorm": lambda sigma, scale: Lognormal(sp.log(scale), sigma),
    "weibull_min": Weibull,
    "rayleigh": lambda scale: Weibull(2, scale * sp.sqrt(2)),
    "invgauss": lambda mu, scale: InverseGaussian(mu * scale, scale),
    "wald": lambda scale: InverseGaussian(scale, scale),
    "uniform": lambda scale: Uniform(0, scale),
    "truncexpon": lambda b, scale: Exponential(scale=scale).truncated(0, b * scale),
    "truncweibull_min": lambda c, a, b, scale: Weibull(c, scale).truncated(a * scale, b * scale),
}
_ENDS = {("truncexpon", "b"), ("truncweibull_min", "b")}
"""The shape parameters of those families that may be infinite."""

_ADVICE = "if it has a narrow peak, give its parts to Mixture or its formula to from_density"


def from_scipy(frozen: Any) -> Law:
    """Return the law of a SciPy distribution on [0, ∞), such as `scipy.stats.invgamma(3)`.

    It may be frozen, or one of the newer kind, such as `truncate(Normal(), lb=0)`. A family that gsym has itself
    becomes that law, with exact parameters. Any other is known by floats.
    """
    if hasattr(frozen, "freeze") and not frozen.shapes:
        frozen = frozen.freeze()
    if not hasattr(frozen, "support") or not (hasattr(frozen, "dist") or hasattr(frozen, "ccdf")):
        raise InvalidModel(f"{quoted(frozen)} is no frozen SciPy distribution, such as scipy.stats.gamma(2)")
    given = Foreign(frozen)
    if given("support").shape != (2,):
        raise InvalidModel(f"SciPy's {quoted(given)} has arrays for parameters; give one distribution")
    if not (low := given.ends[0]) >= 0:
        problem = "has invalid parameters" if math.isnan(low) else f"reaches down to {low:g}"
        raise InvalidModel(f"SciPy's {quoted(given)} {problem}; a law must live on [0, ∞)")
    return _of_frozen(frozen) if given.is_frozen else _of_class(frozen)


def _shapes(family: Any) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


def _of_frozen(frozen: Any) -> Law:
    from scipy import stats

    family, shapes = frozen.dist, _shapes(frozen.dist)
    given = {"loc": 0, "scale": 1, **dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)), **frozen.kwds}
    location, scale = parameter(given["loc"], "loc"), parameter(given["scale"], "scale")
    values = [given[name] for name in shapes]
    if hasattr(family, "xk"):
        return _discrete(family.xk, family.pk, location)
    if hasattr(family, "pmf"):
        return _on_integers(Foreign(family(*values)), location)
    if type(family) is stats.rv_histogram and len(edges := family._hbins) <= limits.PHASES:
        ends = [location + scale * edge for edge in parameters(edges, "the bins")]
        bins = [Uniform(low, high) for low, high in pairwise(ends)]
        return Mixture(_normalised(np.diff(family.cdf(edges))), bins)
    if family.name in _FAMILIES and type(family) is type(getattr(stats, family.name)):
        exact = (parameter(given[name], name, infinite=(family.name, name) in _ENDS) for name in shapes)
        return _shifted(_FAMILIES[family.name](*exact, scale), location)
    if location > 0 and family.support(*values)[0] == 0:  # floats resolve a steep start only at 0
        return _shifted(FromScipy(Foreign(family(*values, scale=given["scale"]))), location)
    return FromScipy(Foreign(frozen))


def _of_class(given: Any) -> Law:
    """Return the law of one of SciPy's newer classes, taken apart as far as its parts are laws."""
    kind = type(given).__name__ if type(given).__module__.startswith("scipy.") else ""
    if kind == "Mixture":
        return Mixture(_normalised(given.weights), list(map(from_scipy, given.components)))
    if kind == "Uniform":
        return Uniform(given.a, given.b)
    if any(base.__name__ == "DiscreteDistribution" for base in type(given).__mro__):
        return _on_integers(Foreign(given), ZERO)
    if (inner := getattr(given, "_dist", None)) is not None and inner.support()[0] >= 0:
        if kind == "TruncatedDistribution":
            return from_scipy(inner).truncated(max(given.lb, 0), given.ub)
        if kind == "ShiftedScaledDistribution" and given.scale > 0:
            scaled = share_of_law(from_scipy(inner), parameter(given.scale, "the scale"))
            return _shifted(scaled, parameter(given.loc, "the shift"))
    if getattr(given, "_g", None) is np.exp and type(inner).__name__ in ("Normal", "StandardNormal"):
        return Lognormal(given._dist.mean(), given._dist.standard_deviation())
    frozen = _made_from(given) if kind and "rv_generic" in type(given).__qualname__ else None
    return FromScipy(Foreign(given)) if frozen is None else _of_frozen(frozen)


def _made_from(given: Any) -> Any:
    """Return the frozen distribution that `make_distribution` copied, if any: the one with the very same density."""
    from scipy import stats

    points = Foreign(given)("ppf", np.array([1e-9, 1e-3, 0.2, 0.5, 0.8, 1 - 1e-3, 1 - 1e-9]))
    for family in (getattr(stats, name) for name in _FAMILIES):
        if all(hasattr(given, name) for name in _shapes(family)):
            frozen = Foreign(family(*(float(getattr(given, name)) for name in _shapes(family))))
            if frozen.ends == Foreign(given).ends and (frozen("pdf", points) == Foreign(given)("pdf", points)).all():
                return frozen.distribution
    return None


def _shifted(law: Law, offset: Expr) -> Law:
    """Return the law of X + offset, which is not negative."""
    if isinstance(law, Uniform):
        return Uniform(law.low + offset, law.high + offset)
    return law if offset == 0 else Convolution(Deterministic(offset), law) if offset > 0 else law.excess(-offset)


def _on_integers(given: "Foreign", location: Expr) -> Law:
    """Return a distribution on finitely many whole numbers as a Discrete law, shifted by `location`."""
    low, high = given("support")
    if high - low >= limits.ATOMS:
        raise Unsupported(
            f"SciPy's {quoted(given)} has more than {limits.ATOMS:,} atoms; give Discrete the ones that matter"
        )
    points = np.arange(low, high + 1)
    masses = given("pmf", points)
    short = np.array([float(f"{mass:.12g}") for mass in masses])  # SciPy gives 1/16 as 0.06250000000000001
    return _discrete(points, np.where(np.abs(short - masses) < 1e-14 * masses, short, masses), location)


def _discrete(points: Floats, masses: Floats, location: Expr) -> Law:
    return Discrete([location + at for at in parameters(points, "the values")], _normalised(masses))


def _normalised(weights: Floats) -> list[Expr]:
    """Return weights that sum to 1 exactly, where SciPy lets them miss it by rounding."""
    exact = parameters(weights, "the probabilities")
    if not abs((total := sp.Add(*exact)) - 1) < 2e-5:
        raise InvalidModel(f"the probabilities sum to {float(total):.9g}, not 1")
    return [weight / total for weight in exact]


@dataclass(frozen=True)
class Foreign:
    """A frozen distribution, or one of SciPy's newer classes, under one set of names."""

    distribution: Any

    @property
    def is_frozen(self) -> bool:
        return hasattr(self.distribution, "dist")

    def __call__(self, name: str, *points: Floats) -> Floats:
        """Return what a method gives, by its name in a frozen distribution."""
        method = getattr(self.distribution, name if self.is_frozen else {"sf": "ccdf", "ppf": "icdf"}.get(name, name))
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return np.asarray(method(*points), dtype=float)
            except (ValueError, RuntimeError) as error:
                raise InvalidModel(f"SciPy cannot work out {name} of {quoted(self)} ({error}); {_ADVICE}") from None

    @cached_property
    def median(self) -> float:
        return float(self("median"))

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The support. A start such as loc + a·scale that misses 0 by rounding alone is 0."""
        low, high = map(float, self("support"))
        return 0.0 if -math.inf < low < 0 and low > -1e-14 * self.median else low, high

    def __str__(self) -> str:
        given = self.distribution
        if not self.is_frozen:
            return " ".join(str(given).split())
        arguments = [*map(str, given.args), *(f"{key}={value}" for key, value in given.kwds.items())]
        return f"{given.dist.name}({', '.join(arguments)})"


class FromScipy(Explicit):
    """A continuous law that is known through SciPy's floats."""

    def __init__(self, frozen: Foreign) -> None:
        with self._defined(frozen):
            self._frozen = frozen
        ends = tuple(typed(end) for end in frozen.ends if 0 < end < math.inf)
        lower, upper = frozen("ppf", np.array([0.16, 0.84]))
        peak = narrow_peak(self.measure.size, sp.Float((upper - lower) / (upper + lower)))
        self._kinks = sorted_points([*ends, *peak])
        if not abs((mass := to_real(integration.total(self.measure.density))) - 1) <= 1e-8:
            raise InvalidModel(
                f"the density of {quoted(frozen)} has the mass {mass:.9g} as far as floats show, not 1; {_ADVICE}"
            )

    def _size(self) -> Expr:
        return typed(self._frozen.median)

    def _support(self) -> Span:
        low, high = self._frozen.ends
        return typed(low), typed(high) if high < math.inf else sp.oo

    def _body(self, name: str) -> Body:
        prepare, laplace = partial(_sampled, self._frozen, name), partial(self._transform_of, name)
        return Numeric(prepare, self.measure.size, self._kinks, method="scipy", is_cheap=True, laplace=laplace)

    def _transform_of(self, name: str) -> Expr:
        laplace = self.measure.laplace
        return {"pdf": laplace, "cdf": laplace / s, "sf": (1 - laplace) / s}[name]

    def _density(self) -> Body:
        return with_steep_ends(self._body("pdf"))

    def _tail(self) -> Body:
        # SciPy's tail is often 1 − cdf, which far out has no digits.
        return self._body("sf") if self._frozen.ends[1] < math.inf else integration.tail(self.measure.density)

    def _cumulative(self) -> Body:
        return self._body("cdf")

    def _laplace(self) -> Expr:
        return integration.sampled_transform(self.measure.density)

    def _moment(self, k: Expr) -> Expr:
        return k * integration.total(self.measure.tail, k - ONE)

    def _decay(self) -> Expr | None:
        """Return the limit of −log f(x)/x, from the logarithm of the density far beyond its underflow."""
        if self._frozen.ends[1] < math.inf:
            return sp.oo
        for reach in (1e40, 1e12, 1e6):
            points = to_real(self.measure.size) * np.array([reach, reach**2])
            near, far = -self._frozen("logpdf", points) / points
            if math.isfinite(near) and math.isfinite(far):
                if abs(far / near - 1) < 1e-3:
                    return typed(float(f"{far:.12g}"))
                return sp.oo if far > 1.5 * near else ZERO if 1.5 * far < near else None
        return self._decay_before_underflow()

    def _decay_before_underflow(self) -> Expr | None:
        """Return 0 or ∞ if the density plainly falls slower or faster than an exponential while it is a float."""
        curve = self.measure.density.curve
        end = curve.edges[:-1][curve(curve.edges[:-1]) > 1e-250].max()
        near, far = -np.log(curve(np.array([end / 2, end])) / curve(np.array([end / 2, end]) * 0.99)) * [2, 1]
        return sp.oo if far > 1.2 * near else ZERO if 1.2 * far < near else None

    def draw(self, generator: "np.random.Generator", count: int) -> Floats:
        given = self._frozen.distribution
        sample = given.rvs(count, generator) if self._frozen.is_frozen else given.sample(count, rng=generator)
        return np.asarray(sample, dtype=float)


def _sampled(frozen: Foreign, name: str) -> Function:
    def values(points: Floats) -> Floats:
        result = frozen(name, points)
        # Far out, SciPy's formulas overflow into NaN where the value has long been 0 or 1.
        far = np.isnan(result) & (points > 1e6 * frozen.median)
        return np.where(far, float(name == "cdf"), result)

    return values
