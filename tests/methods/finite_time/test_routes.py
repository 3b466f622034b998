import mpmath
import numpy as np
import pytest
from scipy import stats

import gsym as gs
from gsym.methods.finite_time.fourier import Classical
from gsym.methods.finite_time.seal import Seal


def exponential_case(rate, u, t):
    """ψ(u, t) for Exponential(1) claims and premium 1, as an integral (Asmussen 2000, Proposition IV.1.3)."""
    with mpmath.workdps(90):
        rate = mpmath.mpf(rate)
        root = mpmath.sqrt(rate)

        def integrand(a):
            size = rate * mpmath.exp(2 * root * t * mpmath.cos(a) - (1 + rate) * t + u * (root * mpmath.cos(a) - 1))
            phase = u * root * mpmath.sin(a)
            return size * (mpmath.cos(phase) - mpmath.cos(phase + 2 * a)) / (1 + rate - 2 * root * mpmath.cos(a))

        whole = rate * mpmath.exp((rate - 1) * u) if rate < 1 else 1
        return float(whole - mpmath.quad(integrand, mpmath.linspace(0, mpmath.pi, 9)) / mpmath.pi)


@pytest.mark.parametrize(("rate", "u", "t"), [(0.75, 0, 1), (0.75, 3, 40), (1.25, 10, 30), (0.75, 100, 5)])
def test_exponential_claims_for_either_loading_and_far_in_the_tail(rate, u, t):
    psi = gs.CramerLundberg(gs.Exponential(1), rate, premium=1).ruin_probability(horizon=t)
    assert psi(u) == pytest.approx(exponential_case(rate, u, t), rel=psi.rtol, abs=0)


@pytest.mark.parametrize("claims", [gs.Erlang(3, 3), gs.Pareto(3, 1)], ids=str)
@pytest.mark.parametrize(("u", "t"), [(0, 1), (1.234, 5.1), (20, 3)])
def test_seals_formula_agrees_with_inversion_in_time(claims, u, t):
    model = gs.CramerLundberg(claims, loading=0.2)
    assert Seal(Classical.of(model.surplus.driver), 1e-8)(u, t) == pytest.approx(
        model.ruin_probability(t)(u), rel=1e-8, abs=0
    )


def test_deterministic_claims_by_counting():
    model = gs.CramerLundberg(gs.Deterministic(1), premium=1.25)
    # From 1.5, in the time 0.3 the surplus stays below 2: the second claim ruins.
    assert model.ruin_probability(0.3)(1.5) == pytest.approx(stats.poisson.sf(1, 0.3), rel=1e-12)
    assert model.ruin_probability(3000)(2.5) == pytest.approx(model.ruin_probability()(2.5), rel=1e-8)


@pytest.mark.parametrize(
    "model",
    [
        gs.SparreAndersen(gs.Erlang(2, 2), gs.Erlang(2, 1), loading=0.5).stationary(),
        gs.CramerLundberg(gs.Erlang(2, 2), loading=-0.3),
    ],
    ids=["stationary", "negative loading"],
)
def test_the_law_of_the_time_has_the_moments_of_the_closed_form(model):
    time = model.ruin_time(1)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    roots = 4.5 * (nodes + 1) / 2
    assert 4.5 / 2 * weights @ (4 * roots**3 * time.sf(roots**4)) == pytest.approx(float(time.mean), rel=1e-5)
    assert time.cdf(2) == pytest.approx(model.ruin_probability(2)(1) / model.ruin_probability()(1), rel=1e-8)
    assert time.pdf(2) == pytest.approx((time.cdf(2.001) - time.cdf(1.999)) / 0.002, rel=1e-5)
    assert time.transform(0.1) == pytest.approx(model.gerber_shiu(1, 0.1)(1) / model.ruin_probability()(1))
    assert time.cdf(time.quantile(0.9)) == pytest.approx(0.9, rel=1e-8)


def test_the_ends_of_the_horizon():
    model = gs.CramerLundberg(gs.Exponential(1), loading=0.2)
    psi = model.ruin_probability("T")
    assert psi.subs(T=0)(1) == 0
    assert psi.subs(T=gs.oo).expr == model.ruin_probability().expr
    assert model.survival_probability(2)(1) == pytest.approx(1 - psi.subs(T=2)(1), rel=1e-8)
    assert model.ruin_probability(2)(model.capital_for(0.01, horizon=2)) == pytest.approx(0.01, rel=1e-8)
