"""From a surplus with rational laws to its layered system."""

from typing import NamedTuple

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.terms import Terms, composed
from gsym.algebra.rational import as_ratio, degree, derivative, tidy
from gsym.algebra.symbols import ONE, ZERO, put, s, y
from gsym.laws.jumps import Jumps
from gsym.laws.law import Law
from gsym.methods.layered.system import Band, Edge, Jump, LayeredSystem, Vector
from gsym.methods.lundberg import Lundberg
from gsym.methods.method import NotCovered
from gsym.methods.zeta.zeta import closed_zeta
from gsym.surplus.driver import Driver
from gsym.surplus.penalty import Penalty
from gsym.surplus.surplus import Layer, Surplus


class Source(NamedTuple):
    """Claims of one law. They come from each phase at its rate, and the next phase has the weights `entry`."""

    claims: Jumps
    rates: Vector
    entry: Vector


class PhaseForm(NamedTuple):
    """A driver as a Markov additive process. For waits that are not of phase type, some weights are negative."""

    generator: tuple[Vector, ...]
    """D₀: the moves without a claim. The `sources` are D₁."""
    sources: tuple[Source, ...]
    premiums: Vector
    start: Vector
    unit: Vector
    """The values of the phases for a function that is 1 in every state."""


def phases_of(driver: Driver) -> PhaseForm:
    """Return the phases of an environment, or of rational waits. Raises `NotCovered`."""
    if (states := driver.environment) is None:
        return _of_waits(driver)
    n = len(states.rates)
    singles = [tuple(ONE if i == j else ZERO for j in range(n)) for i in range(n)]
    generator = tuple(
        tuple(move - rate * own for move, own in zip(row, single, strict=True))
        for row, rate, single in zip(states.generator, states.rates, singles, strict=True)
    )
    sources = tuple(
        Source(claims, tuple(rate * own for own in single), single)
        for claims, rate, single in zip(states.claims, states.rates, singles, strict=True)
        if rate != 0
    )
    return PhaseForm(generator, sources, states.premiums, states.start, (ONE,) * n)


def _of_waits(driver: Driver) -> PhaseForm:
    """Return the companion form. With k̂ = a/d and z = δ − c·d/du, the phases are d(0)·zʲv, and m = a(z)v.

    A first wait shares the denominator d, which for a stationary start it has anyway.
    """
    ratios = [wait.measure.ratio for wait in driver.all_waits]
    if not ratios or None in ratios:
        raise NotCovered("a closed form needs waits with a rational transform")
    (_, own), (_, other) = ratios[0] or (), ratios[-1] or ()  # type: ignore[misc]
    d = own * (as_ratio(own / other) or (ONE, ONE))[1]
    n, bottom = degree(d), _coefficients(d, degree(d))
    weights = [
        tuple(tidy(c / bottom[0]) for c in _coefficients(tidy(wait.measure.laplace * d), n))
        for wait in driver.all_waits
    ]
    shifts = (tuple(ONE if j == i + 1 else ZERO for j in range(n)) for i in range(n - 1))
    source = Source(driver.claims, (*[ZERO] * (n - 1), bottom[0]), weights[0])
    generator = (*shifts, tuple(-c for c in bottom))
    return PhaseForm(generator, (source,), (driver.premium,) * n, weights[-1], (ONE, *[ZERO] * (n - 1)))


def _coefficients(polynomial: Expr, count: int) -> list[Expr]:
    top, bottom = as_ratio(polynomial) or (polynomial, ONE)
    coefficients = []
    for k in range(count):
        coefficients.append(tidy(put(top, {s: ZERO}) / (bottom * sp.factorial(k))))
        top = derivative(top)
    return coefficients


def system_of(surplus: Surplus, phases: PhaseForm, discount: Expr) -> LayeredSystem:
    """Return the system of a surplus at a force of discount. Raises `NotCovered`."""
    jumps = []
    for claims, rates, entry in phases.sources:
        if not isinstance(claims, Law) or claims.measure.ratio is None:
            raise NotCovered("a closed form needs claims with a rational transform")
        jumps.append(Jump(rates, entry, claims.measure.ratio, claims.measure.poles))
    if discount == 0 and surplus.ceiling is not None and not surplus.ruin_is_certain:
        raise NotCovered("with no discount, a barrier needs claims in each closed class of the environment")
    floor, generator = Edge(ZERO), phases.generator
    if surplus.floor is not None:
        returned = sp.Piecewise((1, y <= surplus.floor.reach), (0, True)) if surplus.floor.reach.is_finite else ONE
        floor = Edge(surplus.bottom, True, [below_floor(surplus, returned, source.claims) for source in phases.sources])
    killed = tuple(
        tuple(move - discount if i == j else move for j, move in enumerate(row)) for i, row in enumerate(generator)
    )
    bands = [_band(surplus.driver, phases, layer, killed, discount) for layer in surplus.reachable_layers]
    ceiling = None if surplus.ceiling is None else Edge(surplus.top, True)
    return LayeredSystem((surplus.driver.sigma**2,) * len(generator), jumps, bands, floor, ceiling)


def _band(driver: Driver, phases: PhaseForm, layer: Layer, killed: tuple[Vector, ...], discount: Expr) -> Band:
    driver, at_zero = driver.gaining(layer.drift), (0, 0)
    if discount == 0:
        drifts = driver.drifts
        if len(drifts) > 1 and set(drifts) not in ({1}, {-1}):
            raise NotCovered(
                "with no discount, the loadings in the closed classes of the environment must have one sign"
            )
        at_zero = sum(drift >= 0 for drift in drifts), sum(drift <= 0 for drift in drifts)
    speeds = tuple(tidy(premium + layer.drift) for premium in phases.premiums)
    return Band(layer.level, speeds, killed, at_zero, _equation(driver, discount))


def _equation(driver: Driver, discount: Expr) -> tuple[Expr, Expr] | None:
    """Return Lundberg's equation as papers print it, if it has just the roots of the band and is short."""
    if (states := driver.environment) is None:
        is_plain = driver.premium != 0 and (driver.first is None or driver.is_stationary)
        return Lundberg(driver, discount).sides if is_plain else None
    if len(states.rates) > 2:
        return None
    rows = zip(states.premiums, states.rates, states.claims, strict=True)
    own = (driver.sigma**2 * s**2 / 2 + c * s - rate + rate * law.measure.laplace - discount for c, rate, law in rows)
    (a, b), (c, d) = states.generator
    return (next(own) + a) * (next(own) + d), b * c


def closed_cost(penalty: Penalty, claims: Jumps) -> ExpPoly:
    """Return ζ. Raises `NotCovered` or `Divergent`."""
    if (zeta := closed_zeta(penalty, claims)) is None:
        raise NotCovered("a closed form needs a penalty of powers, exponentials and linear conditions")
    return zeta


def below_floor(surplus: Surplus, worth: Expr, claims: Jumps) -> Terms:
    """Return, in u, the mean of a function of the depth y by which a claim takes the surplus below the floor."""
    return tuple(composed(closed_cost(Penalty(worth), claims).pieces[0], ONE, -surplus.bottom))
