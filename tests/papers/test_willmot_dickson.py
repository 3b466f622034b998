"""Willmot and Dickson (2002), on the Gerber–Shiu function in the stationary renewal risk model.

The paper's side of each statement is computed by quadrature, from densities that are written out here.
"""

import math
from itertools import pairwise

import pytest
import sympy as sp
from scipy import integrate, optimize, stats

import gsym as gs

THETA = 0.25
FAR = math.inf


def mixed(y):
    return 0.4 * 0.5 * math.exp(-0.5 * y) + 0.6 * 3 * math.exp(-3 * y)


def gamma(y):
    return 2**2.5 * y**1.5 * math.exp(-2 * y) / math.gamma(2.5)


# The law, its density h, its tail H̄, its mean, and the end of its support.
CLAIMS = {
    "mixed": (
        gs.MixedExponential([0.4, 0.6], [0.5, 3]),
        mixed,
        lambda y: 0.4 * math.exp(-0.5 * y) + 0.6 * math.exp(-3 * y),
        1.0,
        FAR,
    ),
    "erlang": (
        gs.Erlang(3, 2),
        lambda y: 4 * y**2 * math.exp(-2 * y),
        stats.gamma(3, scale=0.5).sf,
        1.5,
        FAR,
    ),
    "gamma": (gs.Gamma(2.5, 2), gamma, stats.gamma(2.5, scale=0.5).sf, 1.25, FAR),
    "pareto": (gs.Pareto(5, 4), lambda y: 1.25 / (1 + y / 4) ** 6, lambda y: (1 + y / 4) ** -5, 1.0, FAR),
    "uniform": (gs.Uniform(0, 3), lambda y: 1 / 3, lambda y: max(1 - y / 3, 0), 1.5, 3.0),
}
WAITS = {
    "erlang": gs.Erlang(2, 3),
    "mixed": gs.MixedExponential([0.25, 0.75], [0.4, 2]),
    "gamma": gs.Gamma(1.5, 2),
    "fixed": gs.Deterministic(1),
}
PENALTIES = {
    "1": lambda x, y: 1.0,
    "y": lambda x, y: y,
    "x*exp(-y)": lambda x, y: x * math.exp(-y),
}
RENEWAL = [
    ("mixed", "erlang", "x*exp(-y)"),
    ("erlang", "mixed", "y"),
    ("mixed", "gamma", "y"),
    ("erlang", "fixed", "1"),
    ("gamma", "erlang", "1"),
    ("pareto", "mixed", "y"),
]


def quad(f, *ends):
    """Integrate over the successive intervals between `ends`."""
    return sum(
        integrate.quad(f, low, high, epsabs=1e-14, epsrel=1e-11)[0] for low, high in pairwise(ends) if low < high
    )


def gauss(f, low, high):
    """Integrate a function of arrays, with nodes that crowd towards both ends, where it may be rough."""

    def smoothed(v):
        return f(low + (high - low) * v**2 * (3 - 2 * v)) * 6 * v * (1 - v) * (high - low)

    return integrate.fixed_quad(smoothed, 0, 1, n=40)[0]


def tau(claims, penalty, u):
    """(2.8)."""
    _, h, _, mean, end = CLAIMS[claims]
    return quad(lambda y: PENALTIES[penalty](u, y - u) * h(y), u, end) / ((1 + THETA) * mean)


def equilibrium_tail(claims, y):
    _, _, tail, mean, end = CLAIMS[claims]
    return quad(tail, y, end) / mean


def sigma(claims, m, u, kinks=()):
    """(2.12): the convolution of m with the equilibrium law of the claims."""
    _, _, tail, mean, _ = CLAIMS[claims]
    ends = [0, *(u - kink for kink in kinks if kink < u), u]
    return sum(gauss(lambda t: m(u - t) * [tail(v) for v in t] / mean, *span) for span in pairwise(ends))


def renewal(claims, waits):
    return gs.SparreAndersen(CLAIMS[claims][0], WAITS[waits], loading=THETA)


@pytest.mark.parametrize(
    ("claims", "penalty"),
    [("mixed", "x*exp(-y)"), ("erlang", "y"), ("gamma", "y"), ("pareto", "1"), ("uniform", "x*exp(-y)")],
)
def test_the_classical_function_solves_the_defective_renewal_equation(claims, penalty):
    """(1.4) to (1.8)."""
    law, h, tail, mean, end = CLAIMS[claims]
    rate, delta, u = 2, 0.3, 1.7
    premium = (1 + THETA) * rate * mean

    def lundberg(r):
        return premium * r + rate * quad(lambda y: math.exp(-r * y) * h(y), 0, end) - rate - delta

    rho = optimize.brentq(lundberg, 0, (rate + delta) / premium, xtol=1e-15)
    weight = quad(lambda t: math.exp(-rho * t) * tail(t), 0, end)
    phi = weight / mean / (1 + THETA)
    alpha = quad(lambda t: math.exp(-rho * (t - u)) * tau(claims, penalty, t), u, end)

    def b(x):
        return quad(lambda t: math.exp(-rho * t) * h(x + t), 0, end - x) / weight

    model = gs.CramerLundberg(law, rate=rate, loading=THETA)
    m, equation = model.gerber_shiu(penalty, delta), model.equation("renewal", penalty, delta)
    b_tail = quad(lambda t: math.exp(-rho * t) * tail(u + t), 0, end - u) / weight

    assert float(model.lundberg(delta).right[0]) == pytest.approx(rho, rel=1e-10)
    assert float(equation.mass) == pytest.approx(phi, rel=1e-10)
    assert equation.kernel(u) == pytest.approx(phi * b(u), rel=1e-8)
    assert float(equation.kernel.integral(u, gs.oo)) == pytest.approx(phi * b_tail, rel=1e-8)
    assert equation.forcing(u) == pytest.approx(alpha, rel=1e-8)
    assert m(u) == pytest.approx(phi * gauss(lambda t: m(u - t) * [b(v) for v in t], 0, u) + alpha, rel=1e-8)


@pytest.mark.parametrize(("claims", "waits", "penalty"), RENEWAL)
def test_theorem_2_1_gives_the_stationary_function_from_the_ordinary_one(claims, waits, penalty):
    """(2.10) and (2.11). A large discount keeps the range of the outer integral short."""
    model, delta, u = renewal(claims, waits), 2, 1.3
    m, r = model.gerber_shiu(penalty, delta), delta / float(model.premium)
    _, _, tail, mean, _ = CLAIMS[claims]

    # With the order of integration changed, ∫ exp(−r(t − u)) σ(t) dt over t > u is one integral against m.
    def reach(v):
        start = max(u - v, 0)
        return quad(lambda y: math.exp(-r * (v + y - u)) * tail(y), start, FAR) / mean

    ends = [0, u, u + 5 / r, u + 30 / r]
    later = sum(gauss(lambda v: m(v) * [reach(at) for at in v], *span) for span in pairwise(ends))
    q = quad(lambda t: math.exp(-r * (t - u)) * tau(claims, penalty, t), u, FAR) - r * later / (1 + THETA)

    stationary = model.stationary().gerber_shiu(penalty, delta)
    assert stationary(u) == pytest.approx(sigma(claims, m, u) / (1 + THETA) + q, rel=1e-8)


def test_theorem_2_1_holds_in_formula_arithmetic_with_symbols():
    claims = gs.Erlang(2, "beta")
    model = gs.SparreAndersen(claims, gs.Erlang(2, "lambda"), premium="c")
    delta = sp.Symbol("delta", positive=True)
    r, share = delta / model.premium, 1 / (1 + model.loading)
    smoothed = model.gerber_shiu(1, delta).convolve(claims.equilibrium()) * share
    source = claims.sf * (share / claims.mean) - smoothed * r
    q = (source * sp.exp(-r * source.variable)).integral(source.variable, gs.oo) * sp.exp(r * source.variable)

    values = {"beta": 2, "lambda": 3, "c": 2, "delta": 0.1}
    expected = model.stationary().gerber_shiu(1, delta).subs(values)
    assert (smoothed + q).subs(values)([0, 1, 7]) == pytest.approx(expected([0, 1, 7]), rel=1e-12)


@pytest.mark.parametrize(("claims", "waits", "penalty"), [*RENEWAL, ("uniform", "erlang", "y")])
def test_corollary_3_1_is_the_case_without_a_discount(claims, waits, penalty):
    """(3.3)."""
    model, u = renewal(claims, waits), 2.1
    direct = quad(lambda t: tau(claims, penalty, t), u, CLAIMS[claims][-1])
    expected = sigma(claims, model.gerber_shiu(penalty), u) / (1 + THETA) + direct
    assert model.stationary().gerber_shiu(penalty)(u) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("claims", "waits"), [("mixed", "erlang"), ("erlang", "mixed"), ("uniform", "erlang")])
def test_corollary_3_2_relates_the_joint_distribution_functions(claims, waits):
    """(3.6), on both sides of u = x."""
    model, x, z = renewal(claims, waits), 1.5, 0.75
    penalty = (gs.x <= x) & (gs.y <= z)
    ordinary, stationary = model.gerber_shiu(penalty), model.stationary().gerber_shiu(penalty)
    for u in (0.6, 2.2):
        tails = [equilibrium_tail(claims, at) for at in (u, x, u + z, x + z)]
        direct = (u < x) * (tails[0] - tails[1] - tails[2] + tails[3])
        expected = (sigma(claims, ordinary, u, [x]) + direct) / (1 + THETA)
        assert stationary(u) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("claims", "waits", "penalty"), [*RENEWAL, ("uniform", "mixed", "x*exp(-y)")])
def test_from_zero_the_stationary_model_forgets_its_waits(claims, waits, penalty):
    """(4.8)."""
    expected = quad(lambda t: tau(claims, penalty, t), 0, CLAIMS[claims][-1])
    classical = gs.CramerLundberg(CLAIMS[claims][0], loading=THETA)
    for model in (renewal(claims, waits).stationary(), classical):
        assert model.gerber_shiu(penalty)(0) == pytest.approx(expected, rel=1e-8)


def test_the_invariance_at_zero_fails_with_a_discount():
    classical = gs.CramerLundberg(CLAIMS["mixed"][0], rate=1.5, loading=THETA)
    stationary = renewal("mixed", "erlang").stationary()
    assert stationary.premium == classical.premium
    assert abs(stationary.gerber_shiu(1, 0.3)(0) - classical.gerber_shiu(1, 0.3)(0)) > 1e-3


@pytest.mark.parametrize(("claims", "waits"), [("mixed", "erlang"), ("erlang", "mixed"), ("uniform", "mixed")])
def test_the_joint_distribution_from_zero_depends_on_the_claims_alone(claims, waits):
    """(4.10)."""
    x, z = 1.5, 0.75
    tails = [equilibrium_tail(claims, at) for at in (x, z, x + z)]
    expected = (1 - tails[0] - tails[1] + tails[2]) / (1 + THETA)
    classical = gs.CramerLundberg(CLAIMS[claims][0], loading=THETA)
    for model in (renewal(claims, waits).stationary(), classical):
        assert model.gerber_shiu((gs.x <= x) & (gs.y <= z))(0) == pytest.approx(expected, rel=1e-8)
