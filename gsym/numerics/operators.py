"""Integrals of curves, to relative accuracy: sums of one sign lose no digits, however small they are."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product

import numpy as np

from gsym.algebra.exppoly import Divergent
from gsym.errors import PrecisionError
from gsym.numerics.curves import Curve
from gsym.numerics.quadrature import Floats, Function, in_batches, integrate

MOST_BREAKS = 300


def _beyond(value: Floats, point: Floats | float, power: float, direction: int) -> Floats:
    """Return the integral of a power law from `point` to 0 (direction −1) or to ∞ (direction 1)."""
    if not np.any(value):
        return np.zeros(np.shape(value))
    if direction * (power + 1) > -1e-7:
        raise Divergent(int(np.sign(np.sum(value))) or None)
    return value * point / abs(power + 1)


def _over_panels(f: Curve) -> Floats:
    return integrate(lambda _, x: f(x), np.column_stack([f.edges[:-1], f.edges[1:]]))


def _partial(f: Curve, points: Floats, upward: bool) -> tuple[np.ndarray, Floats]:
    """Return the panel of each point, and the integral from the point to one end of it."""
    inside = np.clip(points, f.edges[0], f.edges[-1])
    panel = np.minimum(np.searchsorted(f.edges, inside, side="right"), len(f.slopes)) - 1
    return panel, integrate(lambda _, x: f(x), np.column_stack([inside, f.edges[panel + upward]]))


def cumulative(f: Curve, points: Floats) -> Floats:
    """Return ∫ f from 0 to each point. Raises `Divergent`."""
    head = np.minimum(np.maximum(points, 1e-308), f.edges[0])
    panel, part = _partial(f, points, upward=False)
    before = np.concatenate([[0.0], np.cumsum(_over_panels(f))])
    return np.where(points > 0, _beyond(f(head), head, f.power(0), -1) + before[panel] + part, 0.0)


class Tail:
    """The function ∫ f from a point to ∞. Raises `Divergent`."""

    def __init__(self, f: Curve) -> None:
        self.f = f
        self.after = np.concatenate([np.cumsum(_over_panels(f)[::-1])[::-1], [0.0]])

    def __call__(self, points: Floats) -> Floats:
        f, first = self.f, self.f.edges[0]
        far = np.maximum(points, f.edges[-1])
        panel, part = _partial(f, points, upward=True)
        total = _beyond(f(far), far, f.power(-1), 1) + self.after[panel + 1] + part
        if (early := points < first).any() and (edge := f(np.array([first]))[0]):
            power = f.power(0) + 1
            with np.errstate(divide="ignore"):
                logarithm = np.log(points[early] / first)
                total[early] -= edge * first * (np.expm1(power * logarithm) / power if power else logarithm)
        return total


def tail(f: Curve, points: Floats) -> Floats:
    """Return ∫ f from each point to ∞. Raises `Divergent`."""
    return Tail(f)(points)


def total(f: Curve) -> float:
    """Return ∫ f over the positive axis. Raises `Divergent`."""
    value = float(tail(f, np.zeros(1))[0])
    if not np.isfinite(value):
        raise Divergent(None if np.isnan(value) else int(np.sign(value)))
    return value


def half_convolution(near: Curve, far: Curve, points: Floats, low: Floats, high: Floats) -> Floats:
    """Return ∫ near(x) far(u − x) dx from `low` to `high`, which is at most u/2, for each point u."""
    start = np.minimum(np.maximum(low, np.minimum(near.edges[0], 1e-16 * high)), high)
    cuts = np.concatenate(
        [
            np.broadcast_to(near.edges, (len(points), len(near.edges))),
            points[:, None] - far.edges,
            high[:, None] * np.exp([0.0, -1.5, -4, -9, -20, -np.inf]),
        ],
        axis=1,
    )
    result = integrate(lambda k, x: near(x) * far(points[k] - x), np.clip(cuts, start[:, None], high[:, None]))
    if (whole := (low == 0) & (high > 0)).any():
        u, x = points[whole], start[whole]
        result[whole] += _beyond(near(x) * far(u - x), x, near.power(0), -1)
    return result


def convolve(f: Curve, g: Curve, points: Floats) -> Floats:
    """Return ∫ f(x) g(u − x) dx over 0 < x < u, for each point u."""

    def batch(u: Floats) -> Floats:
        zero = np.zeros_like(u)
        return half_convolution(f, g, u, zero, u / 2) + half_convolution(g, f, u, zero, u / 2)

    return in_batches(batch, points)


def correlate(f: Curve, g: Curve, points: Floats) -> Floats:
    """Return ∫ f(x) g(u + x) dx over x > 0, for each point u. Raises `Divergent`."""

    def batch(u: Floats) -> Floats:
        start = np.minimum(f.edges[0], 1e-16 * np.where(u > 0, u, g.edges[0]))
        end = np.maximum(min(f.edges[-1], g.edges[-1]), 1e14 * u if f.power(-1) + g.power(-1) < 0 else 0)
        cuts = np.concatenate(
            [
                np.broadcast_to(f.edges, (len(u), len(f.edges))),
                g.edges - u[:, None],
                u[:, None] * np.exp([-20, -9, -4, -1.5, 0, 1.5, 4, 9, 20]),
                np.column_stack([start, end]),
            ],
            axis=1,
        )
        result = integrate(lambda k, x: f(x) * g(u[k] + x), np.clip(cuts, start[:, None], end[:, None]))
        head = f.power(0) + (0 if u.all() else min(g.power(0), 0))
        result += _beyond(f(start) * g(u + start), start, head, -1)
        return result + _beyond(f(end) * g(u + end), end, f.power(-1) + g.power(-1), 1)

    if g.edges[-1] > 1e90 * g.scale and last_nonzero(g) < np.inf:
        probe = np.array([g.scale])
        require_negligible_end(lambda x: f(x) * g(probe + x), g, batch(probe)[0])
    return in_batches(batch, points)


def sums(first: Iterable[float], second: Iterable[float], sign: int = 1) -> tuple[float, ...]:
    """Return the positive values of a + sign·b, where a and b may also be 0: where kinks meet."""
    pairs = product([0.0, *first], [0.0, *second])
    points = np.unique([a + sign * b for a, b in pairs if a + sign * b > 1e-13 * a])
    points = points[np.diff(points, prepend=0.0) > 1e-13 * points]
    return tuple(points[:MOST_BREAKS].tolist())


def laplace(f: Curve, s: complex, power: int = 0) -> tuple[complex, float]:
    """Return ∫ x^power exp(−sx) f(x) dx, and the same with absolute values. Raises `Divergent`."""

    def damped(x: Floats) -> Floats:
        values = f(x)
        with np.errstate(all="ignore"):
            return np.sign(values) * np.exp(np.log(np.abs(values)) + power * np.log(x) - s.real * x)

    reach = np.concatenate([np.exp([-9, -4, -1.5, 0, 1.5]), np.arange(20, 800, 20)]) / (abs(s.real) or np.inf)
    cuts = np.clip(np.concatenate([f.edges, reach]), f.edges[0], f.edges[-1])[None]
    first, last = f.edges[:1], f.edges[-1:]
    ends = _beyond(damped(first), first, f.power(0) + power, -1)
    ends += _beyond(damped(last), last, f.power(-1) + power if s.real >= 0 else 0, 1)
    size = float(integrate(lambda _, x: np.abs(damped(x)), cuts)[0] + abs(ends[0]))
    real = integrate(lambda _, x: damped(x) * np.cos(s.imag * x), cuts) + ends
    imaginary = integrate(lambda _, x: -damped(x) * np.sin(s.imag * x), cuts) if s.imag else [0.0]
    return complex(real[0], imaginary[0]), size


def last_nonzero(f: Curve) -> float:
    """Return the point from which the curve is 0, or ∞ if it never is."""
    alive = np.flatnonzero(f.coefficients.any(axis=0))
    return 0.0 if not len(alive) else float(f.edges[alive[-1] + 1]) if alive[-1] + 1 < len(f.slopes) else np.inf


def require_negligible_end(integrand: Function, f: Curve, whole: float) -> None:
    """Raise if an integral against f was cut short where f underflows, while its integrand still counted."""
    end = last_nonzero(f)
    if not 0 < end < np.inf or abs(f(np.array([end * 0.9]))[0]) > 1e-150:
        return
    near, far = integrand(end * np.array([0.7, 0.85]))
    if not abs(far) * end <= 1e-11 * abs(whole):
        if not abs(far) < abs(near) * (1 - 1e-6):
            raise Divergent(int(np.sign(far)))
        raise PrecisionError("an expectation converges too slowly for floats: it is close to being infinite")


def against(
    weight: Callable[[Floats, Floats], Floats], f: Curve, lines: Sequence[Sequence[float]], *, rough: bool
) -> Function:
    """Return x ↦ ∫ weight(x, y) f(x + y) dy over y > 0. The weight is smooth off the `lines` (slope, offset).

    It raises `Divergent` when it is called, if the integral is infinite.
    """
    end, support = last_nonzero(f), np.exp([-30, -20, -13, -8, -5, -3, -2, -1, 0, 1, 2, 3, 5, 8, 13, 20])

    def product(x: Floats, y: Floats) -> Floats:
        x, y = np.broadcast_arrays(x, y)
        values = f(x + y)
        alive = values != 0
        with np.errstate(over="ignore"):
            values[alive] *= weight(x[alive], y[alive])
        return values

    def closure(x: Floats, y: Floats, direction: int) -> Floats:
        """Return what lies beyond y, where the integrand goes on as a power."""
        edge, inner = product(x, y), product(x, y / 2.0**direction)
        with np.errstate(all="ignore"):
            power = np.where(edge * inner > 0, direction * np.log2(edge / inner), -2.0 * direction)
        if (endless := (direction * (power + 1) > -1e-7) | np.isinf(edge)).any():
            raise Divergent(int(np.sign(edge[endless][0])))
        return edge * y / np.abs(power + 1)

    def values(x: Floats) -> Floats:
        start = 1e-30 * np.minimum(np.where(x > 0, x, f.scale), f.scale)
        stop = np.maximum(end - x, start) if end < np.inf else np.maximum(f.edges[-1], 1e14 * x)
        cuts = [f.edges - x[:, None], x[:, None] * support[::2], np.broadcast_to(f.scale * support, (len(x), 16))]
        cuts.append(np.column_stack([start, stop, *(slope * x + offset for slope, offset in lines)]))
        rows = np.clip(np.concatenate(cuts, axis=1), start[:, None], stop[:, None])
        result = integrate(lambda k, y: product(x[k], y), rows, rough=rough) + closure(x, start, -1)
        if np.isinf(result[x < 1e3 * f.scale]).any():
            raise Divergent(int(np.sign(result[np.isinf(result)][0])))
        return result + closure(x, stop, 1) if end == np.inf else result

    def checked(x: Floats) -> Floats:
        probe = np.array([f.scale / 3])
        require_negligible_end(lambda y: product(probe, y), f, values(probe)[0])
        return values(x)

    return checked if end > 0 else np.zeros_like
