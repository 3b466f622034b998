"""The barrier that maximises the expected dividends. There can be several local maxima, so all are compared."""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.polynomial import Chebyshev
from sympy import Expr

from gsym.algebra.balls import enclose, to_real
from gsym.algebra.exponentials.terms import value
from gsym.algebra.named import real_value, unfolded
from gsym.algebra.rational import degree, tidy
from gsym.algebra.reading import binary, typed
from gsym.algebra.signs import assuming, presume
from gsym.algebra.symbols import put, s
from gsym.errors import InvalidModel, PrecisionError, Unsupported, quoted
from gsym.formula.barred import Barred, corrected
from gsym.methods.first_claim.motion import flow_of
from gsym.methods.lundberg import Lundberg
from gsym.methods.method import NotCovered, Solve
from gsym.methods.scale_functions.scale import ByLadder, ByResidues, Scale
from gsym.methods.transform import barrier
from gsym.numerics.quadrature import Floats, Function
from gsym.surplus.problems import BestCeiling, Payments
from gsym.surplus.surplus import Surplus

_B = sp.Symbol("b'", positive=True)


def best_barrier(problem: BestCeiling, solve: Solve) -> Expr:
    """Return the b that maximises V(start; b): exactly for exponential claims, and else with the digits it has."""
    surplus, discount, start = problem.surplus.reflected(sp.oo), problem.discount, problem.start
    if presume(discount - surplus.slope) <= 0:
        raise InvalidModel(
            f"the discount is {quoted(discount)}; it must exceed "
            + ("0" if surplus.slope == 0 else f"the force of interest, {quoted(surplus.slope)}")
            + ", or else keeping the surplus costs nothing"
        )
    driver, claims = surplus.driver, surplus.driver.claims.measure
    is_closed = surplus.is_levy and Lundberg(driver, discount).has_rational_claims
    if is_closed and driver.sigma == 0 and claims.ratio and degree(claims.ratio[1]) == 1:
        # The only root of W″ (Gerber 1969).
        v = barrier.BarrierSolver(surplus, discount).basis[0]
        (a, _, rho), (b, _, left) = sorted(v, key=lambda term: -presume(term.rate))
        root = real_value(sp.log(tidy(-b / a) * left**2 / rho**2) / tidy(unfolded(rho - left)))
        return sp.Max(0, root, evaluate=False) if root.free_symbols else root if to_real(root) > 0 else sp.S.Zero
    if symbols := surplus.symbols | discount.free_symbols | start.free_symbols:
        raise Unsupported(
            "the best barrier has a formula for Poisson arrivals and exponential claims only; "
            f"put in numbers for {', '.join(sorted(map(str, symbols)))} with subs"
        )
    corners = [0.0, *map(to_real, () if claims.has_many_atoms else claims.breaks)]
    kinks = np.union1d(to_real(start), np.outer(corners, np.arange(1, 5)))
    if driver.is_perturbed and start == 0:  # nothing is ever paid from 0 itself, so this is the limit
        start = claims.size / 10**6
    search = _search(surplus, discount, start, is_closed, solve)
    best = _maximiser(search.gain, *_scanned(search, kinks, to_real(claims.size)), kinks)
    # A fit cannot see a smooth error in a numerical gain.
    return best.evalf(7) if best.is_Float and not search.is_exact and best._prec > 27 else best


class _Search(NamedTuple):
    gain: Function
    """b ↦ V(start; b)."""
    ratio: float
    """Between neighbouring barriers of the scan: the dearer a gain, the larger."""
    bound: Callable[[float], float]
    """A bound on the gain at every barrier above the given one."""
    is_exact: bool = False


def _search(surplus: Surplus, discount: Expr, start: Expr, is_closed: bool, solve: Solve) -> _Search:
    u, bound = to_real(start), _bound_on_gain(surplus, discount, start)

    @cache
    def solved(b: float) -> Floats:
        """Return V(start; b) and V(b; b)."""
        return solve(Payments(surplus.reflected(typed(b)), discount)).values(np.array([u, b]))

    def by_passage(b: float) -> float:
        """A higher barrier pays only once b is passed, whose weight is V(u; b)/V(b; b), up to the phase of a wait."""
        if b <= u or not solved(b)[1]:
            return bound(b)
        weight = solved(b)[0] / solved(b)[1] * (2 if surplus.driver.intensity is None else 1)
        return min(bound(b), weight * flow_of(surplus).speed(b) / to_real(discount))

    if surplus.is_levy and not surplus.driver.claims.measure.has_many_atoms:
        scale = (ByResidues if is_closed else ByLadder)(surplus.driver, discount)
        return _Search(partial(_by_scale, scale, u, solved), 1.004, bound, is_closed)
    try:
        with assuming():
            closed = barrier.dividends(Payments(surplus.reflected(_B), discount))
    except NotCovered:
        return _Search(np.vectorize(lambda b: solved(b)[0], otypes=[float]), 1.25, by_passage)
    assert isinstance(closed, Barred)
    below, above = value(corrected((), closed.corrections), start), start - _B + closed.top

    def exact(b: float) -> float:
        return float(enclose(below if b >= u else above, 56, {_B: binary(b)}).real.mid())

    return _Search(np.vectorize(exact, otypes=[float]), 1.04, bound, True)


def _by_scale(scale: Scale, u: float, solved: Callable[[float], Floats], b: Floats) -> Floats:
    """Return W(u)/W′(b), or u − b + W(b)/W′(b) for a barrier below u."""
    (W, slope), inner = scale.tilted, np.where(b > 0, b, 1.0)
    kept = np.minimum(inner, u)
    values = u - kept + W.values(kept) / slope.values(inner) * np.exp(to_real(scale.rho) * (kept - inner))
    return np.where(b > 0, values, solved(0.0)[0] if (b == 0).any() else 0.0)


def _bound_on_gain(surplus: Surplus, discount: Expr, start: Expr) -> Callable[[float], float]:
    """Return a falling bound on V(start; b): all the income for ever, discounted for the climb to b."""
    driver = surplus.driver
    c, i, delta, u = map(to_real, (driver.premium, surplus.slope, discount, start))
    if i:
        return lambda b: (c + i * b) / delta * ((c + i * u) / (c + i * b)) ** (delta / i) if b > u else math.inf
    roots = Lundberg(driver, discount).right if driver.first is None or driver.intensity is not None else ()
    rho = to_real(roots[0].point) if roots else delta / c
    # The climb is discounted by at most exp(−ρ·height)/p̂(ρ), and a perturbation adds at most 1/ρ to the income.
    slack = to_real(1 / put(driver.claims.measure.laplace, {s: roots[0].point})) if roots and not driver.is_levy else 1
    return lambda b: (c / delta + 1 / rho) * slack * math.exp(-rho * (b - u)) if b > u else math.inf


def _scanned(search: _Search, kinks: Floats, size: float) -> tuple[Floats, Floats]:
    """Return barriers from 0 up to where no higher one can win, and their gains."""
    (gain, ratio, bound, _), points = search, np.array([0.0])
    gains, low, count = gain(points), size * (ratio - 1) / 2, int(0.7 / math.log(ratio))
    while bound(points[-1]) > gains.max():
        if len(points) > 100 * count:
            raise PrecisionError(f"the dividends are too small for floats at every barrier up to {low:g}")
        more = np.union1d(low * ratio ** np.arange(count), kinks[(kinks >= low) & (kinks < low * ratio**count)])
        points, gains, low = np.append(points, more), np.append(gains, gain(more)), low * ratio**count
    return points, gains


def _maximiser(gain: Function, points: Floats, gains: Floats, kinks: Floats) -> Expr:
    padded = np.concatenate([[-np.inf], gains, [-np.inf]])
    peaks = np.flatnonzero((gains >= padded[:-2]) & (gains >= padded[2:]) & (gains >= 0.9 * gains.max()))
    found: list[tuple[float, Expr]] = []
    for k in sorted(peaks.tolist(), key=lambda k: -gains[k])[:6]:
        low, high = points[max(k - 1, 0)], points[min(k + 1, len(points) - 1)]
        low, high = min(low, 0.95 * points[k]), max(high, 1.05 * points[k])
        inner = kinks[(kinks > low) & (kinks < high)]
        for corner in (*inner, *[0.0] * bool(low == 0)):
            found.append((gain(np.array([corner]))[0] * (1 + 1e-13), typed(corner)))
        found += filter(None, (_stationary(gain, *ends) for ends in pairwise([low, *inner, high])))
    if not found:
        raise PrecisionError("the dividends change too little with the barrier for a best one to be told")
    return max(found, key=lambda pair: pair[0])[1]


def _stationary(gain: Function, low: float, high: float) -> tuple[float, Expr] | None:
    """Return the highest maximum between two barriers and its place, with the digits on which two fits agree."""
    best: tuple[float, float] | None = None
    for _ in range(3):
        series = Chebyshev.interpolate(gain, 10, [low, high])
        roots = [complex(root) for root in series.deriv().roots()]
        tops = [r.real for r in roots if abs(r.imag) == 0 and low < r.real < high and series.deriv(2)(r.real) < 0]
        if not tops:
            break
        top = max(tops, key=series)
        slack = np.abs(series.coef[-2:]).max() + 4e-16 * abs(series.coef[0])
        error = 20 * slack / (high - low) / abs(series.deriv(2)(top))
        if best is not None and error > best[1]:
            break
        best = top, error
        if error < 1e-8 * top or slack < 1e-13 * abs(series.coef[0]):
            break
        reach = max((high - low) / 8, 3 * error)
        low, high = max(low, top - reach), min(high, top + reach)
    if best is None or best[1] > best[0] / 100:
        return None
    return gain(np.array([best[0]]))[0], sp.Float(best[0], int(math.log10(best[0] / best[1])) + 1)
