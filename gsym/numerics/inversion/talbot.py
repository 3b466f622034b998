"""Numerical inversion of Laplace transforms, with a check that does not share Talbot's blind spots.

Talbot's contour must enclose every singularity, and gives no sign when it does not. So the argument
principle first finds a sector around the negative axis that holds them all. A hyperbola outside that
sector gives the inverse soundly, and mpmath's fixed Talbot rule (Abate and Valkó 2004) must agree with it.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import mpmath
import numpy as np
import sympy as sp
from flint import acb, arb
from sympy import Expr

from gsym.algebra.balls import enclose, precision, refine, to_real, with_error
from gsym.algebra.programs import program
from gsym.algebra.rational import derivative
from gsym.algebra.symbols import s
from gsym.errors import PrecisionError
from gsym.numerics.panels.curves import Interpolants
from gsym.numerics.quadrature import Floats, Function

_SECTORS = (12, 30, 48, 64, 76, 83)
"""Half-angles, in degrees, that are tried for the sector."""

_MOST_LOST_DIGITS = 360
_MOST_STEPS = 2500


def singular_parts(expr: Expr) -> Iterator[tuple[Expr, bool]]:
    """Yield the parts at whose zeros `expr` is singular, the innermost first, and whether a cut starts there."""
    if expr.has(s):
        for arg in expr.args:
            yield from singular_parts(arg)
        if expr.is_Pow and expr.base.has(s) and not (expr.exp.is_Integer and expr.exp > 0):
            if not isinstance(expr.base, sp.besselk):  # which has no zeros while its argument has a positive real part
                yield expr.base, not expr.exp.is_Integer
        elif isinstance(expr, sp.log | sp.expint | sp.uppergamma | sp.besselk):
            yield expr.args[-1], True


def _is_real_linear(expr: Expr) -> bool:
    return not derivative(expr).has(s) and enclose(expr.xreplace({s: sp.S.One})).imag.is_zero()


class Inversion:
    """The inverse of `transform`, which is analytic right of `abscissa`. `scale` is a typical argument."""

    def __init__(self, transform: Expr, abscissa: Expr, scale: float) -> None:
        self.transform, self.abscissa, self.scale = transform, abscissa, scale
        self._interpolants = Interpolants(self._band, crowd=3)
        self._checks: dict[tuple[str, int], arb] = {}

    def _evaluate(self, expr: Expr, offset: acb, bits: int) -> acb:
        """Return `expr` at abscissa + offset."""

        def compute() -> acb:
            return program(expr, s)(program(self.abscissa, s)(offset) + offset)

        value = refine(compute, bits, most=8 * bits + 4096)
        if not value.is_finite():  # on a removable singularity
            with precision(4 * bits):
                offset = (offset * (1 + arb(2) ** (-2 * bits))).mid()
            value = refine(compute, bits)
        if not value.is_finite():
            raise PrecisionError("the transform could not be evaluated on the contour of inversion")
        return value

    def _winding(self, part: Expr, has_cut: bool, path: Callable[[float], complex], end: float) -> float:
        """Return the change in the argument of `part` along a path, or NaN if it cannot be followed."""
        place, stride, total = 0.0, 0.25, 0.0
        here = self._evaluate(part, acb(path(0)), 20)
        for _ in range(_MOST_STEPS):
            if place >= end:
                return total
            stride = min(stride, end - place)
            middle, there = (self._evaluate(part, acb(path(place + stride * k)), 20) for k in (0.5, 1))
            with precision(64):
                first, second = complex((middle / here).log()), complex((there / middle).log())
                crossed = has_cut and abs(float(there.arg()) - float(here.arg())) > math.pi
            if not (abs(first.imag) + abs(second.imag) < 1.5 and abs(first - second) < 0.1):
                stride /= 3
                continue
            if crossed:
                break
            total, here, place = total + (first + second).imag, there, place + stride
            stride = min(2 * stride, 0.7 + max(0.0, abs(place - end / 2) - 4) / 2)
        return math.nan

    def _has_no_zero(self, part: Expr, has_cut: bool, degrees: float) -> bool:
        """Return whether `part` has no zero between the sector and the line Re s = abscissa."""
        near, span = 1e-8 / self.scale, 2 * math.log(1e8)
        angle = math.pi - math.radians(degrees)

        def polar(log_radius: float, phase: float) -> complex:
            return near * (1e-3 + math.exp(log_radius) * complex(math.cos(phase), math.sin(phase)))

        opening = angle - math.pi / 2
        legs: list[tuple[Callable[[float], complex], float]] = [
            (lambda k: polar(k, math.pi / 2), span),
            (lambda k: polar(span, math.pi / 2 + k), opening),
            (lambda k: polar(span - k, angle), span),
            (lambda k: polar(0, angle - k), opening),
        ]
        return abs(sum(self._winding(part, has_cut, *leg) for leg in legs)) < 1

    @cached_property
    def sector(self) -> float:
        """The half-angle, in radians, of a sector with its vertex at the abscissa that holds all singularities."""
        parts = [part for part in dict.fromkeys(singular_parts(self.transform)) if not _is_real_linear(part[0])]
        for degrees in _SECTORS:
            if all(self._has_no_zero(*part, degrees) for part in parts):
                return math.radians(degrees)
        raise PrecisionError(
            "Talbot inversion cannot vouch for this transform: it has singularities close to the imaginary axis"
        )

    def hyperbola(self, low: arb, high: arb, digits: int) -> Callable[[arb], arb]:
        """Return exp(−abscissa·t) f(t) for t from `low` to `high`, by one hyperbola outside the sector.

        The parameters balance the three errors of Weideman and Trefethen (2007).
        """
        bits, depth = int(3.33 * digits) + 40, 2.31 * digits
        room = (math.pi / 2 - self.sector) / 2.25
        lean, step = 1.25 * room, 2 * math.pi * room / depth
        with precision(bits):
            count = int(math.acosh((1 + 4 * float(high / low)) / math.sin(lean)) / step) + 2
            size = (depth / 4 / high).mid()
            turns = [acb(-lean, k * arb(step)) for k in range(count)]
            nodes = [(size * (1 + turn.sin())).mid() for turn in turns]
            slopes = [size * turn.cos() * step / arb.pi() for turn in turns]
            weights = [self._evaluate(self.transform, n, bits - 20) * d for n, d in zip(nodes, slopes, strict=True)]
            weights[0] /= 2

        def inverse(t: arb) -> arb:
            with precision(bits):
                return sum((weight * (node * t).exp()).real for weight, node in zip(weights, nodes, strict=True))

        return inverse

    def talbot(self, t: arb, digits: int) -> arb:
        """Return exp(−abscissa·t) f(t) by mpmath's fixed Talbot rule."""
        degree = int(1.75 * digits * max(1.0, math.tan(self.sector) * 1.2)) + 4
        context = mpmath.MPContext()  # the global one is the caller's, and shared between threads
        context.dps = degree + 10

        def transform(point: mpmath.mpc) -> mpmath.mpc:
            with precision(context.prec + 8):
                offset = acb(_to_arb(point.real), _to_arb(point.imag))
                value = self._evaluate(self.transform, offset, int(3.33 * digits + 0.6 * degree) + 10)
                return context.mpc(*(_to_mpf(context, part) for part in (value.real, value.imag)))

        result = context.invertlaplace(transform, _to_mpf(context, t), method="talbot", degree=degree)
        with precision(4 * degree):
            return _to_arb(result)

    def _checked(self, t: arb, digits: int) -> arb:
        """Return Talbot's value, once for the end that two bands share."""
        key = str(t.mid().man_exp()), digits
        if (value := self._checks.get(key)) is None:
            self._checks = dict(list(self._checks.items())[-7:]) | {key: (value := self.talbot(t, digits))}
        return value

    def checked_inverse(self, low: arb, high: arb, digits: int) -> tuple[Callable[[arb], arb], arb]:
        """Return the hyperbola's function on a range, and its relative distance from Talbot's at the ends.

        Both rules have absolute errors, so far in a heavy tail they are run with more and more digits.
        """
        work, reached = digits + 3, 0.0
        while work <= digits + _MOST_LOST_DIGITS:
            inverse = self.hyperbola(low, high, work)
            checks = [(t, self._checked(t, work)) for t in ((high,) if low == high else (low, high))]
            with precision(4 * work + 64):
                gap = sum((abs((inverse(t) - check) / check) for t, check in checks), arb(0)).abs_upper()
                if gap * arb(10) ** digits < 1:
                    return inverse, gap
                reached = -float(gap.log()) / math.log(10) if gap.is_finite() else 0.0
            work = int(work + digits - reached + 4) if reached > 2 else 2 * work
        raise PrecisionError(
            f"Talbot inversion and its check agree to {max(reached, 0):.0f} digits at {float(high):g}, not {digits}"
        )

    def enclose(self, t: Expr, bits: int) -> acb:
        """Return f(t), with the gap between the two rules as the radius."""
        point = enclose(t, 2 * bits + 200).real.mid()
        inverse, gap = self.checked_inverse(point, point, int(bits * 0.302) + 2)
        growth = enclose(sp.exp(self.abscissa * t, evaluate=False), bits + 16)
        with precision(bits + 64):
            value = growth * inverse(point).mid()
            return with_error(value, value * gap)

    @cached_property
    def _onset(self) -> float:
        """A point below which f underflows, by Chernoff's bound; 0 unless f leaves 0 faster than any power."""
        points = [4.0**k / self.scale for k in range(4, 40, 2)]

        def logarithm(point: float) -> float:
            with precision(64):
                return float((abs(self._evaluate(self.transform, acb(point), 8)) * point).log().mid())

        return max((-720 - logarithm(point)) / point for point in points) if logarithm(points[-1]) < -1e5 else 0.0

    def _band(self, low: float, high: float) -> Function:
        inverse = self.checked_inverse(arb(low), arb(high), 12)[0]
        return lambda points: np.array([float(inverse(arb(t))) for t in points])

    def values(self, points: Floats, direct: Function) -> Floats:
        """Return f at many points, where they crowd from one interpolant, and elsewhere from `direct`."""
        # Elsewhere f is so small that no polynomial factor brings it back to the floats.
        alive = ~((to_real(self.abscissa) * points < -5000) | ((points < self._onset) & (points > 0)))
        result = np.zeros(len(points))
        result[alive] = self._interpolants.values(points[alive], direct, to_real(self.abscissa))
        return result


def _to_mpf(context: mpmath.MPContext, value: arb) -> mpmath.mpf:
    return context.mpf(tuple(map(int, value.mid().man_exp())))


def _to_arb(value: mpmath.mpf) -> arb:
    negative, mantissa, exponent, _ = value._mpf_
    return arb((-int(mantissa) if negative else int(mantissa), int(exponent)))
