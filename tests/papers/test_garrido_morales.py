"""Garrido and Morales (2006), On the expected discounted penalty function for Lévy risk processes.

The paper's side is computed with SciPy and mpmath. Its Table 1 is off in the printed decimals, so the values
here come from an inversion of their own.
"""

import math
from functools import cache
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, optimize, special

import gsym as gs

THETA, DELTA = 0.2, 0.3


def gig_exponent(beta, kappa, gamma):
    """(2.8)."""

    def exponent(s):
        w = mp.sqrt(1 + 2 * s / gamma**2)
        return -mp.log(mp.besselk(beta, kappa * gamma * w) / (mp.besselk(beta, kappa * gamma) * w**beta))

    return exponent


# The processes of Table 1, each with its exponent Ψ and its Lévy density q. All have the mean 2.
PROCESSES = {
    "gamma": (
        gs.GammaProcess(2.2, 1.1),
        lambda s: 11 * mp.log(1 + 10 * s / 11) / 5,
        lambda x: 2.2 * math.exp(-1.1 * x) / x,
    ),
    "inverse Gaussian": (
        gs.InverseGaussianProcess(1.8, 0.9),
        lambda s: 81 * (mp.sqrt(1 + 200 * s / 81) - 1) / 50,
        lambda x: 1.8 * math.exp(-0.405 * x) / math.sqrt(2 * math.pi * x**3),
    ),
    "GIG": (
        gs.GIGProcess(0.5, 1, 1),
        lambda s: mp.sqrt(1 + 2 * s) - 1 + mp.log(1 + 2 * s) / 2,
        lambda x: (1 / math.sqrt(2 * math.pi * x) + 0.5) * math.exp(-x / 2) / x,
    ),
}
MEAN = 2
PREMIUM = (1 + THETA) * MEAN
every_process = pytest.mark.parametrize("name", PROCESSES)


def quad(f, *ends):
    """Integrate over the successive intervals between `ends`."""
    return sum(integrate.quad(f, *span, epsabs=1e-14, epsrel=1e-11)[0] for span in pairwise(ends))


def gauss(f, low, high):
    """Integrate a function of arrays that may have a logarithm or a power above −1 at either end."""

    def smoothed(v):
        share, slope = special.betainc(4, 4, v), 140 * (v * (1 - v)) ** 3
        return f(low + (high - low) * share) * slope * (high - low)

    return integrate.fixed_quad(smoothed, 0, 1, n=50)[0]


def invert(transform, u):
    with mp.workdps(30):
        return float(mp.invertlaplace(transform, u, method="talbot"))


def model(name):
    return gs.LevyRisk(PROCESSES[name][0], loading=THETA)


@cache
def rho(name):
    """The root of (4.6)."""
    exponent = PROCESSES[name][1]
    return optimize.brentq(lambda r: DELTA - PREMIUM * r + float(exponent(r)), 0, 10, xtol=1e-15)


def kernel(name, x):
    """(4.4), integrated in log y, where the density is tame near 0."""
    q, r = PROCESSES[name][2], rho(name)
    return quad(lambda v: math.exp(v - r * (math.exp(v) - x)) * q(math.exp(v)), math.log(x), 6) / PREMIUM


@every_process
def test_exponent_density_tail_and_mean_are_those_of_the_paper(name):
    process, exponent, q = PROCESSES[name]
    for at in (0.01, 0.7, 12):
        assert process.laplace_exponent(at) == pytest.approx(float(exponent(mp.mpf(at))), rel=1e-12)
        assert process.levy_density(at) == pytest.approx(q(at), rel=1e-12)
        assert process.tail(at) == pytest.approx(quad(q, at, at + 1, math.inf), rel=1e-9)
    assert float(process.mean) == pytest.approx(MEAN, rel=1e-14)


@pytest.mark.parametrize("beta", [-2.3, -0.5, 0, 0.5, 1, 3])
def test_the_gig_process_of_any_index(beta):
    """(2.8) and (2.10). The density (2.9) must give the exponent back."""
    kappa, gamma, s = 1.5, 0.8, 0.7
    process, expected = gs.GIGProcess(beta, kappa, gamma), float(gig_exponent(beta, kappa, gamma)(s))
    mean = kappa / gamma * special.kv(1 + beta, kappa * gamma) / special.kv(beta, kappa * gamma)

    def lost(x):
        return -np.expm1(-s * x) * process.levy_density(x)

    assert process.laplace_exponent(s) == pytest.approx(expected, rel=1e-12)
    assert float(process.mean) == pytest.approx(mean, rel=1e-12)
    assert gauss(lost, 0, 2) + gauss(lost, 2, 120) == pytest.approx(expected, rel=1e-8)


@every_process
def test_the_ladder_height_has_the_density_of_the_scaled_tail(name):
    """(3.3) and (3.5), with or without a perturbation."""
    _, exponent, q = PROCESSES[name]
    for risk in (model(name), model(name).perturbed(gs.Brownian(1))):
        ladder = risk.ladder_height()
        assert ladder.pdf(0.7) == pytest.approx(quad(q, 0.7, math.inf) / MEAN, rel=1e-8)
        assert ladder.transform(1.5) == pytest.approx(float(exponent(1.5)) / (MEAN * 1.5), rel=1e-8)


def test_the_ladder_height_of_the_gamma_process():
    """(3.11), with the plus sign that it lacks."""
    x = np.array([0.01, 1, 5])
    expected = -np.expm1(-1.1 * x) + 1.1 * x * special.exp1(1.1 * x)
    assert model("gamma").ladder_height().cdf(x) == pytest.approx(expected, rel=1e-10)


def test_the_drop_by_a_brownian_term_is_exponential():
    """Section 3.2.3. For the exponent σ²s²/2 the rate is 2c/σ², twice the printed one."""
    drop = model("gamma").perturbed(gs.Brownian(1.5)).oscillation_height()
    assert drop.sf(0.7) == pytest.approx(math.exp(-2 * PREMIUM / 1.5**2 * 0.7), rel=1e-12)


def test_the_drop_by_a_stable_term_has_a_mittag_leffler_law():
    """(3.7)."""
    alpha, scale, x = 1.5, 2, 0.7
    z = -PREMIUM / scale**alpha * x ** (alpha - 1)
    expected = sum(z**n / math.gamma(1 + (alpha - 1) * n) for n in range(80))
    drop = model("gamma").perturbed(gs.Stable(alpha, scale)).oscillation_height()
    assert drop.sf(x) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "noise", "exponent"),
    [
        ("gamma", gs.Brownian(1.5), lambda s: 9 * s**2 / 8),
        ("inverse Gaussian", gs.Brownian(0.5), lambda s: s**2 / 8),
        ("GIG", gs.Stable(1.5, 1), lambda s: s**1.5),
    ],
)
def test_theorem_3_2_decomposes_the_survival_probability(name, noise, exponent):
    """(3.2) to (3.4), with the series summed in the transform."""
    risk, s, u = model(name).perturbed(noise), 0.9, 2
    M, G, phi = risk.ladder_height(), risk.oscillation_height(), risk.survival_probability()
    assert G.transform(s) == pytest.approx(PREMIUM * s / (PREMIUM * s + exponent(s)), rel=1e-12)
    step = M.transform(s) * G.transform(s) / (1 + THETA)
    assert s * phi.transform(s) == pytest.approx(THETA / (1 + THETA) * G.transform(s) / (1 - step), rel=1e-8)

    def series(s):
        xi_g = 1 / (1 + exponent(s) / (PREMIUM * s))
        xi_m = PROCESSES[name][1](s) / (MEAN * s)
        return THETA * xi_g / (1 + THETA - xi_m * xi_g) / s

    assert phi(u) == pytest.approx(invert(series, u), rel=1e-9)


def test_theorem_3_2_gives_a_renewal_equation_for_survival():
    """(3.6), in Formula arithmetic."""
    risk = gs.CramerLundberg(gs.Erlang(2, 3), rate=2, loading=THETA).perturbed(gs.Brownian(0.8))
    M, G, phi = risk.ladder_height(), risk.oscillation_height(), risk.survival_probability()
    right = (phi.convolve(M).convolve(G) + G.cdf * THETA) / (1 + THETA)
    assert right([0.1, 1, 10]) == pytest.approx(phi([0.1, 1, 10]), rel=1e-12)


@every_process
@pytest.mark.parametrize(
    ("penalty", "w"), [("1", lambda x, y: 1), ("x*y", lambda x, y: x * y)], ids=["constant", "product"]
)
def test_the_renewal_equation_has_the_kernel_and_forcing_of_the_paper(name, penalty, w):
    """(4.4) to (4.7)."""
    q, r, u = PROCESSES[name][2], rho(name), 1.3
    equation, m = model(name).equation("renewal", penalty, DELTA), model(name).gerber_shiu(penalty, DELTA)

    def at(z):
        return math.exp(-r * (z - u)) * quad(lambda y: w(z, y) * q(z + y), 0, math.inf)

    forcing = quad(at, u, math.inf) / PREMIUM
    assert float(model(name).lundberg(DELTA).right[0]) == pytest.approx(r, rel=1e-12)
    assert equation.kernel(u) == pytest.approx(kernel(name, u), rel=1e-9)
    assert equation.forcing(u) == pytest.approx(forcing, rel=1e-8)
    earlier = gauss(lambda x: m(u - x) * [kernel(name, v) for v in x], 0, u)
    assert m(u) == pytest.approx(earlier + forcing, rel=1e-8)


@every_process
def test_proposition_4_1_gives_the_function_through_an_esscher_transform(name):
    """(4.8). The paper calls η̂ the transform of ψ_ρ, but its proof gives E exp(−(s − ρ)L_ρ).

    L_ρ is the maximal loss with the (−ρ)-Esscher transform of the claims and the same premium.
    """
    process, _, q = PROCESSES[name]
    r, s = rho(name), 1.5
    tilted = process.esscher(-r)
    assert tilted.levy_density(0.7) == pytest.approx(math.exp(-r * 0.7) * q(0.7), rel=1e-12)

    other = gs.LevyRisk(tilted, premium=PREMIUM)
    theta = float(other.loading)
    mean = quad(lambda v: 2 * v**3 * math.exp(-r * v**2) * q(v**2), 0, 12)
    assert theta == pytest.approx(PREMIUM / mean - 1, rel=1e-10)

    factor = (1 + theta) / theta * model(name).equation("renewal", "y", DELTA).forcing.transform(s)
    m = model(name).gerber_shiu("y", DELTA).transform(s)
    assert m == pytest.approx(factor * other.maximal_loss().transform(s - r), rel=1e-8)
    assert m != pytest.approx(factor * other.ruin_probability().transform(s), rel=0.01)


def test_the_joint_density_solves_the_renewal_equation():
    """(4.10), solved by inversion. The forcing is a multiple of exp(ρz), less the same from z = x on."""
    _, exponent, q = PROCESSES["gamma"]
    r, u, y = rho("gamma"), 1.3, 0.4
    density = model("gamma").joint_density(u, DELTA)

    def response(s):
        """Return 1/((s − ρ)(1 − ĝ)), the transform of the solution for the forcing exp(ρz)."""
        return PREMIUM / (PREMIUM * s - exponent(s) - DELTA)

    for x in (0.6, 2.0):
        share = math.exp(-r * x) * invert(response, u) - (invert(response, u - x) if x < u else 0)
        assert density(x, y) == pytest.approx(q(x + y) / PREMIUM * share, rel=1e-8)


@every_process
def test_the_discounted_densities_from_zero(name):
    """(4.11) and (4.12). The laws are given ruin, so each is the paper's density over m(0)."""
    q, r, x, y = PROCESSES[name][2], rho(name), 0.6, 0.4
    risk = model(name)
    mass = 1 - DELTA / (PREMIUM * r)
    assert risk.gerber_shiu(1, DELTA)(0) == pytest.approx(mass, rel=1e-10)
    assert risk.joint_density(0, DELTA)(x, y) == pytest.approx(math.exp(-r * x) * q(x + y) / PREMIUM, rel=1e-10)
    assert mass * risk.deficit(0, DELTA).pdf(y) == pytest.approx(kernel(name, y), rel=1e-8)
    surplus = math.exp(-r * x) * quad(q, x, math.inf) / PREMIUM
    assert mass * risk.surplus_before_ruin(0, DELTA).pdf(x) == pytest.approx(surplus, rel=1e-8)


@every_process
@pytest.mark.parametrize("theta", [0.2, 0.5])
def test_the_right_values_of_table_1(name, theta):
    """(5.2), (5.3) and (5.5)."""
    process, exponent, _ = PROCESSES[name]

    def transform(s):
        return 1 / s - theta * MEAN / ((1 + mp.mpf(theta)) * MEAN * s - exponent(s))

    points = [1, 5, 10]
    psi = gs.LevyRisk(process, loading=theta).ruin_probability()
    assert psi(points) == pytest.approx([invert(transform, u) for u in points], rel=1e-10)


def test_table_1_is_off_in_its_printed_decimals():
    """The paper has 0.00039."""
    psi = gs.LevyRisk(PROCESSES["gamma"][0], loading=0.5).ruin_probability()
    assert round(psi(10), 5) == 0.00092
