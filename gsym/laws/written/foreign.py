"""A continuous law that is known only through the floats of a SciPy distribution."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.exponentials.exppoly import sorted_points
from gsym.algebra.reading import typed
from gsym.algebra.symbols import ONE, ZERO, s
from gsym.errors import InvalidModel, quoted
from gsym.formula import integration
from gsym.formula.bodies import Numeric
from gsym.formula.body import Body
from gsym.laws.law import Law
from gsym.laws.support import Span
from gsym.laws.written.densities import narrow_peak
from gsym.laws.written.steep_ends import with_steep_ends
from gsym.numerics.quadrature import Floats, Function

_ADVICE = "if it has a narrow peak, give its parts to Mixture or its formula to from_density"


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


class FromScipy(Law):
    """A continuous law that is known through SciPy's floats."""

    def _may_be_rational(self) -> bool:
        return False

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
