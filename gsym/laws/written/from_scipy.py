"""Laws from SciPy's distributions: the frozen ones, and the classes of SciPy 1.15 and later."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.reading import parameter, parameters
from gsym.algebra.symbols import ZERO
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.laws.derived.combined import Convolution, Mixture
from gsym.laws.derived.shares import share_of_law
from gsym.laws.families.continuous import InverseGaussian, Lognormal, Uniform, Weibull
from gsym.laws.families.discrete import Deterministic, Discrete
from gsym.laws.families.gamma import Exponential, Gamma
from gsym.laws.families.pareto import Burr, GeneralizedPareto, LogLogistic, Pareto, SinglePareto
from gsym.laws.law import Law
from gsym.laws.written.foreign import Foreign, FromScipy
from gsym.numerics.quadrature import Floats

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


def _on_integers(given: Foreign, location: Expr) -> Law:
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
