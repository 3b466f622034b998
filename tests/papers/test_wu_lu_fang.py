"""Wu, Lu and Fang (2007), on the renewal model with interest. Their δ is the force of interest and α the discount.

The paper's side of each statement is typed from the paper, and computed by quadrature from the densities below.
"""

import math
import random
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize, special

import gsym as gs

PREMIUM, FORCE, ALPHA = 1.8, 0.08, 0.05

# The law, its density p, and its tail P̄.
CLAIMS = {
    "mixed": (
        gs.MixedExponential([0.4, 0.6], [0.5, 3]),
        lambda y: 0.2 * np.exp(-0.5 * y) + 1.8 * np.exp(-3 * y),
        lambda y: 0.4 * np.exp(-0.5 * y) + 0.6 * np.exp(-3 * y),
    ),
    "erlang": (gs.Erlang(2, 2), lambda y: 4 * y * np.exp(-2 * y), lambda y: (1 + 2 * y) * np.exp(-2 * y)),
    "gamma": (
        gs.Gamma(2.5, 2),
        lambda y: 2**2.5 * y**1.5 * np.exp(-2 * y) / math.gamma(2.5),
        lambda y: special.gammaincc(2.5, 2 * y),
    ),
    "pareto": (gs.Pareto(5, 4), lambda y: 1.25 / (1 + y / 4) ** 6, lambda y: (1 + y / 4) ** -5),
}
# E exp(rZ), and the ξ at which it ends.
GENERATING = {
    "mixed": (lambda r: 0.2 / (0.5 - r) + 1.8 / (3 - r), 0.5),
    "erlang": (lambda r: (2 / (2 - r)) ** 2, 2),
    "gamma": (lambda r: (2 / (2 - r)) ** 2.5, 2),
}
# The law, and its density k. Each has the mean 1.
WAITS = {
    "poisson": (gs.Exponential(1), lambda t: np.exp(-t)),
    "erlang": (gs.Erlang(2, 2), lambda t: 4 * t * np.exp(-2 * t)),
    "mixed": (gs.MixedExponential([0.25, 0.75], [0.4, 2]), lambda t: 0.1 * np.exp(-0.4 * t) + 1.5 * np.exp(-2 * t)),
    "gamma": (gs.Gamma(2.5, 2.5), lambda t: 2.5**2.5 * t**1.5 * np.exp(-2.5 * t) / math.gamma(2.5)),
}
PENALTIES = {"1": lambda x, y: 1 + 0 * y, "y": lambda x, y: y, "x*exp(-y)": lambda x, y: x * np.exp(-y)}
MODELS = [
    ("mixed", "erlang", "x*exp(-y)"),
    ("erlang", "mixed", "y"),
    ("gamma", "gamma", "1"),
    ("pareto", "erlang", "1"),
]
LIGHT = [(claims, waits) for claims, waits, _ in MODELS if claims in GENERATING]

c, lam, beta, delta, alpha = sp.symbols("c lambda beta delta alpha", positive=True)
u = gs.u
EXPONENTIAL = gs.CramerLundberg(gs.Exponential(beta), rate=lam, premium=c)


def rule(*ends):
    """Return nodes and weights for the successive intervals. They crowd towards the ends, where it may be rough."""
    v, weights = special.roots_sh_legendre(28)
    spans = list(pairwise(ends))
    return (
        np.concatenate([low + (high - low) * v**2 * (3 - 2 * v) for low, high in spans]),
        np.concatenate([6 * v * (1 - v) * weights * (high - low) for low, high in spans]),
    )


def close(expected, rel=1e-7):
    return pytest.approx(expected, rel=rel, abs=0)


@cache
def model(claims, waits, force=FORCE):
    return gs.SparreAndersen(CLAIMS[claims][0], WAITS[waits][0], premium=PREMIUM).with_interest(force)


def arrivals(waits, force, discount, start, *breaks):
    """Return levels x, and their weights under g_{δ,1} of (2.1) without its factor p(x − y)."""
    x, dx = rule(*sorted({start, start + 3, start + 15, start + 80, start + 1000, *breaks}))
    k = WAITS[waits][1]
    if force == 0:
        return x, dx * np.exp(-discount / PREMIUM * (x - start)) * k((x - start) / PREMIUM) / PREMIUM
    growth = (force * x + PREMIUM) / (force * start + PREMIUM)
    return x, dx * growth ** (-discount / force) * k(np.log(growth) / force) / (force * x + PREMIUM)


def ruinous(claims, penalty, x):
    """Return A(x) = ∫ w(x, y) p(x + y) dy."""
    y, dy = rule(0, 3, 15, 80, 500, 5000)
    return (PENALTIES[penalty](x[:, None], y) * CLAIMS[claims][1](x[:, None] + y)) @ dy


def survived(claims, f, x, *breaks):
    """Return ∫ p(x − y) f(y) dy over (0, x). Beyond 80 it is too small to count."""
    rules = [rule(0, *sorted({at / 2, *(b for b in breaks if b < at)}), at) for at in x if at < 80]
    values = np.split(f(np.concatenate([y for y, _ in rules])), np.cumsum([len(y) for y, _ in rules])[:-1])
    sums = [CLAIMS[claims][1](at - y) * dy @ part for at, (y, dy), part in zip(x, rules, values, strict=False)]
    return np.pad(sums, (0, len(x) - len(sums)))


# Section 2


@pytest.mark.parametrize("force", [FORCE, 0])
@pytest.mark.parametrize(("claims", "waits", "penalty"), [MODELS[0], MODELS[1], MODELS[3]])
def test_the_recursion_of_lemma_2_4(claims, waits, penalty, force):
    first, second, third = (model(claims, waits, force).ruin_on_claim(n, penalty, ALPHA) for n in (1, 2, 3))
    x, g = arrivals(waits, force, ALPHA, 1.5)
    assert first(1.5) == close(g @ ruinous(claims, penalty, x))  # (2.22)
    assert second(1.5) == close(g @ survived(claims, first, x))  # (2.21)
    assert third(1.5) == close(g @ survived(claims, second, x))


@pytest.mark.parametrize(("claims", "waits", "penalty"), MODELS)
def test_the_series_of_theorem_2_1_solves_the_integral_equation(claims, waits, penalty):
    Phi = model(claims, waits).gerber_shiu(penalty, ALPHA, method="series")
    x, g = arrivals(waits, FORCE, ALPHA, 1.5)
    assert Phi(1.5) == close(g @ (ruinous(claims, penalty, x) + survived(claims, Phi, x)))
    assert Phi([0, 1.5, 20]) == close(model(claims, waits).gerber_shiu(penalty, ALPHA)([0, 1.5, 20]), 1e-6)


def test_the_terms_add_up_to_the_whole_theorem_2_1():
    """A claim is discounted by E exp(−αT) = 1/16, so those after the sixth add less than 16⁻⁷·16/15."""
    insurer, points = model("mixed", "erlang"), [0, 1.5]
    rest = insurer.gerber_shiu(1, 6)(points) - sum(insurer.ruin_on_claim(n, 1, 6)(points) for n in range(1, 7))
    assert (rest > 0).all() and (rest < 16.0**-7 * 16 / 15).all()


@pytest.mark.parametrize(("claims", "waits"), [("mixed", "erlang"), ("gamma", "mixed")])
def test_the_integral_equation_2_15(claims, waits):
    """The paper's F counts ruin with U(T−) ≤ 3 and U(T) ≤ −1/2."""
    F = model(claims, waits).gerber_shiu((gs.x <= 3) & (gs.y >= 0.5), ALPHA)
    for start in (1.0, 4.0):
        x, g = arrivals(waits, FORCE, ALPHA, start, max(start, 3))
        assert F(start) == close(g @ ((x <= 3) * CLAIMS[claims][2](x + 0.5) + survived(claims, F, x, 3)))


def test_the_models_first_claim_equation_is_2_15():
    """Both sides are taken at a function that is no solution, so that no term can hide."""
    equation = model("mixed", "erlang").equation("first-claim", "y", ALPHA)
    f, (x, g) = model("erlang", "mixed", 0).ruin_probability(), arrivals("erlang", FORCE, ALPHA, 1.5)
    gamma = ruinous("mixed", "y", x) + survived("mixed", f, x)
    assert equation.gamma(f)(x[:50]) == close(gamma[:50])
    assert equation.residual(f)(1.5) == close(f(1.5) - g @ gamma)


def test_the_joint_density_factorises_2_18():
    (_, p, tail), insurer, start = CLAIMS["mixed"], model("mixed", "erlang"), 1.5
    h = insurer.joint_density(start, ALPHA)
    x, (y, dy) = np.array([[0.6], [2.5]]), rule(0, 3, 15, 80)
    assert h(x, y) == close((h(x, y) @ dy)[:, None] * p(x + y) / tail(x))
    # The density comes from the forward equation, and the expected penalty from the backward one.
    (x, dx), (y, dy) = rule(0, start, 3), rule(0, 1)
    assert dx @ h(x[:, None], y) @ dy == close(insurer.gerber_shiu((gs.x < 3) & (gs.y < 1), ALPHA)(start))


@pytest.mark.parametrize(
    ("claims", "penalty", "discount"),
    [("mixed", "x*exp(-y)", ALPHA), ("erlang", "y", ALPHA), ("gamma", "1", 0), ("pareto", "1", 0)],
)
def test_the_volterra_equation_2_26_and_2_30(claims, penalty, discount):
    insurer = gs.CramerLundberg(CLAIMS[claims][0], rate=1.5, premium=PREMIUM).with_interest(FORCE)
    Phi, equation = insurer.gerber_shiu(penalty, discount), insurer.equation("volterra", penalty, discount)

    def right(f, start):
        """Return the right side, times c + δu."""
        t, dt = rule(0, start)
        kernel = FORCE + discount + 1.5 * CLAIMS[claims][2](start - t)
        return PREMIUM * f(0) - 1.5 * ruinous(claims, penalty, t) @ dt + kernel * f(t) @ dt

    for start in (6, 1.5):
        assert (PREMIUM + FORCE * start) * Phi(start) == close(right(Phi, start), 1e-6)
    other = model("erlang", "mixed", 0).ruin_probability()
    assert equation.residual(other)(2) == close((PREMIUM + FORCE * 2) * other(2) - right(other, 2))


def example_2_1(n):
    """Return ψ_{n+1}, from the general form of the coefficients of Pₙ."""
    a = [
        sp.Rational((k + 1) * math.prod(range(n + 2, 2 * n - k + 1)), math.factorial(n - k) * math.factorial(k))
        for k in range(n)
    ]
    P = sum(a_k * (c / (lam + beta * c)) ** (n - k) * u**k for k, a_k in enumerate(a)) + u**n / math.factorial(n)
    return (lam / (lam + beta * c)) ** (n + 1) * beta**n * P * sp.exp(-beta * u)


@pytest.mark.parametrize("n", range(6))
def test_example_2_1(n):
    assert gs.verify(EXPONENTIAL.ruin_on_claim(n + 1), example_2_1(n)).status == "proved"


@pytest.mark.parametrize("n", [0, 3])
def test_example_2_1_for_the_deficit(n):
    z = sp.Symbol("z", positive=True)
    F = EXPONENTIAL.ruin_on_claim(n + 1, gs.y <= z)
    assert gs.verify(F, (1 - sp.exp(-beta * z)) * example_2_1(n)).status == "proved"


# Exponential claims


def segerdahl(rate, income, force, start):
    """Return ψ for claims of mean 1, as a ratio of integrals."""

    def above(low):
        return integrate.quad(
            lambda x: math.exp((rate / force - 1) * math.log1p(force * x / income) - x), low, math.inf, epsabs=0
        )[0]

    return above(start) / (income / rate + above(0))


@pytest.mark.parametrize("method", ["closed_form", "integral_equation", "series"])
@pytest.mark.parametrize(("rate", "income", "force"), [(1, 1.2, 0.05), (1, 1, 0.3), (2, 1, 0.1)])
def test_every_route_gives_segerdahls_formula(rate, income, force, method):
    psi = gs.CramerLundberg(gs.Exponential(1), rate=rate, premium=income).with_interest(force)
    expected = [segerdahl(rate, income, force, start) for start in (0, 3, 40)]
    assert psi.ruin_probability(method=method)([0, 3, 40]) == close(expected)


def test_segerdahls_formula_with_symbols():
    psi, order = EXPONENTIAL.with_interest(delta).ruin_probability(), lam / delta
    below = sp.uppergamma(order, beta * c / delta) + (beta * c / delta) ** order * sp.exp(-beta * c / delta) / order
    assert gs.verify(psi, sp.uppergamma(order, beta * (c + delta * u) / delta) / below)
    assert "\\Gamma" in psi.latex()
    assert gs.verify(psi.subs({delta: 0}), lam / (beta * c) * sp.exp(-(beta - lam / c) * u)).status == "proved"


def test_the_closed_form_with_a_discount_solves_2_26_and_agrees_with_the_other_routes():
    values = {beta: 2, lam: 1.5, c: 0.7, delta: FORCE}
    Phi = EXPONENTIAL.with_interest(delta).gerber_shiu(gs.y, alpha).subs({**values, alpha: ALPHA})
    t, dt = rule(0, 3)
    kernel = FORCE + ALPHA + 1.5 * np.exp(-2 * (3 - t))
    assert Phi.is_closed_form
    assert (0.7 + 3 * FORCE) * Phi(3) == close(0.7 * Phi(0) + (kernel * Phi(t) - 0.75 * np.exp(-2 * t)) @ dt, 1e-10)
    insurer = gs.CramerLundberg(gs.Exponential(2), rate=1.5, premium=0.7).with_interest(FORCE)
    for method in ("integral_equation", "series"):
        assert insurer.gerber_shiu(gs.y, ALPHA, method=method)([0, 3, 30]) == close(Phi([0, 3, 30]), 1e-8)
    estimate = insurer.simulate(1, paths=10_000, seed=1).gerber_shiu(gs.y, ALPHA)
    assert abs(estimate.value - Phi(1)) < 4 * estimate.stderr


# Section 3


@pytest.mark.parametrize("force", [FORCE, 0])
@pytest.mark.parametrize(("claims", "waits"), [row[:2] for row in MODELS])
def test_the_lower_bound_of_theorem_3_1(claims, waits, force):
    lower, tail = model(claims, waits, force).bound("wu_lu_fang_lower"), CLAIMS[claims][2]
    for start in (0, 1.5, 10):
        x, g = arrivals(waits, force, 0, start)
        assert lower(start) == close(g @ tail(x) / (1 - g @ (tail(x - start) - tail(x))))


@cache
def lemma_3_1(claims, waits):
    """Return R and M."""
    (generating, end), (t, dt) = GENERATING[claims], rule(0, 2, 10, 60)
    income, weights = PREMIUM * np.expm1(FORCE * t) / FORCE, WAITS[waits][1](t) * dt

    def f(r):
        return generating(r) * (np.exp(-r * income) @ weights)

    R = optimize.brentq(lambda r: f(r + 1e-30j).imag, 1e-3, 0.99 * end, xtol=1e-14)
    return R, f(R)


@pytest.mark.parametrize(("claims", "waits"), LIGHT)
def test_lemma_3_1_and_the_upper_bound_of_theorem_3_2(claims, waits):
    (R, M), (generating, end) = lemma_3_1(claims, waits), GENERATING[claims]
    # These laws have monotone failure rates, so the infimum is at 0 or at ∞.
    beta = 1 / min(generating(R), end / (end - R))
    upper = model(claims, waits).bound("wu_lu_fang_upper")
    assert M < 1
    assert [float(upper.constants[name]) for name in ("R", "M", "beta")] == close([R, M, beta])
    assert upper([0, 10]) == close(M * beta / (1 - M) * np.exp(-R * np.array([0, 10])))


@pytest.mark.parametrize(("claims", "waits"), LIGHT)
def test_each_term_is_bounded_3_8(claims, waits):
    (R, M), (generating, end), points = lemma_3_1(claims, waits), GENERATING[claims], np.array([0, 1.5, 10])
    for n in (1, 4):
        bound = M**n / min(generating(R), end / (end - R)) * np.exp(-R * points)
        assert (model(claims, waits).ruin_on_claim(n)(points) <= bound).all()


@pytest.mark.parametrize(("income", "is_small"), [(1.5, False), (12, True)])
def test_corollary_3_1_holds_on_both_sides_of_one_half(income, is_small):
    """It is printed for M ≥ 1/2, but its proof, by Theorem 3.2, needs M ≤ 1/2."""
    insurer = gs.CramerLundberg(gs.Exponential(1), premium=income).with_interest(FORCE)
    upper, points = insurer.bound("wu_lu_fang_upper"), np.array([0, 1, 5, 30])
    assert (float(upper.constants["M"]) < 0.5) == is_small == (upper(0) < 1)
    assert (insurer.ruin_probability()(points) <= np.exp(-float(upper.constants["R"]) * points)).all()


@pytest.mark.parametrize(
    ("claims", "income", "hypothesis"),
    [
        (gs.Pareto(5, 4), 2, "heavy tail"),
        (gs.Exponential(1), 1, "positive loading"),
        (gs.Exponential(1), 0.5, "positive loading"),
    ],
)
def test_a_hypothesis_that_fails_is_named(claims, income, hypothesis):
    with pytest.raises(gs.GsymError, match=hypothesis):
        gs.CramerLundberg(claims, premium=income).with_interest(FORCE).bound("wu_lu_fang_upper")


def drawn(seed, loadings):
    """Return a renewal model without interest."""
    draw = random.Random(seed)

    def law(kind):
        rate = draw.randint(5, 30) / 10
        return (gs.Erlang(draw.randint(1, 3), rate), gs.MixedExponential([0.3, 0.7], [rate, 4 * rate]))[kind]

    return gs.SparreAndersen(law(seed % 2), law(seed // 2 % 2), loading=draw.choice(loadings))


@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_enclose_the_probability_of_ruin(seed):
    insurer, points = drawn(seed, [0.1, 0.5, 2, 8]).with_interest([0.01, 0.05, 0.2, 1][seed]), [0, 0.3, 2, 8, 25]
    lower, upper = (insurer.bound(f"wu_lu_fang_{side}")(points) for side in ("lower", "upper"))
    psi = insurer.ruin_probability()(points)
    assert (lower > 0).all() and (lower < psi).all() and (psi < upper).all()


@pytest.mark.parametrize("seed", range(4, 8))
def test_more_interest_lowers_the_probability_of_ruin(seed):
    insurer = drawn(seed, [-0.2, 0, 0.3])
    values = [insurer.with_interest(force).ruin_probability()([0, 1, 6]) for force in (0, 0.05, 0.06, 0.5)]
    assert (np.diff(values, axis=0) < 0).all()
