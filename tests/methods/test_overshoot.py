"""The extremes of Willmot and Lin's ratio, against the ratio itself on a fine grid."""

import numpy as np
import pytest
import sympy as sp

import gsym as gs
from gsym.methods.bounds import overshoot

RATE = sp.Rational(1, 5)


def on_a_grid(law, end, integrated=False):
    """Return the ratio at each step, from the tail alone: E[exp(R(Y − x)) | Y > x] = 1 + R∫exp(Ry)·S(x + y)dy/S(x)."""
    step, R = 1 / 512, float(RATE)
    edges = step * np.arange(int(end / step))
    at_edges, at_middles = law.sf(edges), law.sf(edges + step / 2)
    if integrated:
        above = np.cumsum(at_middles[::-1])[::-1]
        weighted = np.cumsum((at_middles * np.exp(R * (edges + step / 2)))[::-1])[::-1]
        return (np.exp(R * edges) * above / np.maximum(weighted, 1e-300))[above > 1e-12]
    beyond = np.cumsum((at_middles * np.exp(R * (edges + step / 2)))[::-1])[::-1] * step * np.exp(-R * edges)
    return (at_edges / np.maximum(at_edges + R * beyond, 1e-300))[at_edges > 1e-12]


LAWS = {
    "a hump": gs.Mixture([0.7, 0.3], [gs.Exponential(2), gs.Erlang(8, 2)]),
    "an atom in a light tail": gs.Mixture([0.5, 0.5], [gs.Exponential(1), gs.Deterministic(4)]),
    "a gap": gs.Mixture([0.9, 0.1], [gs.Uniform(0, 1), gs.Uniform(5, 6)]),
    "atoms": gs.Discrete([0, 1, 7], [0.1, 0.8, 0.1]),
    "a sample": gs.Empirical(np.ceil(np.random.default_rng(0).lognormal(size=300) * 64) / 64),
    "waves for ever": gs.from_density("2*exp(-x)*(1-cos(x))"),
    "no formula for its tail": gs.InverseGaussian(1, 2),
}


@pytest.mark.parametrize("integrated", [False, True])
@pytest.mark.parametrize("name", LAWS)
def test_the_extremes_bound_the_ratio_and_are_reached(name, integrated):
    law = LAWS[name]
    ratios = on_a_grid(law, 64, integrated)
    start = law.mean * RATE / (law.transform.at(-RATE) - 1)
    low, high = map(
        float, overshoot.of_integrated_tail(law, RATE, start) if integrated else overshoot.of_law(law, RATE)
    )
    far = 1 - float(RATE / law.measure.decay)
    assert low == pytest.approx(min(ratios.min(), far), abs=2e-5)
    assert high >= ratios.max() - 2e-5
    assert high == pytest.approx(max(ratios.max(), far), abs=1e-3)


def test_an_extreme_beyond_the_underflow_of_the_tail_is_found():
    """The Erlang term leads up to x ≈ 16,000, with a failure rate that climbs above 1 before the other takes over."""
    law = gs.Mixture([0.5, 0.5], [gs.Exponential(1), gs.Erlang(3, 1.001)])
    high = overshoot.of_density(law.measure.density, RATE, sp.S.One).high
    x, b = np.geomspace(1e2, 1e6, 40_000), 1.001

    def tail(d):
        return 1 / (1 - d) + b**3 / 2 * np.exp(-0.001 * x) * (x**2 / (b - d) + 2 * x / (b - d) ** 2 + 2 / (b - d) ** 3)

    assert float(high) == pytest.approx((tail(0) / tail(0.2)).max(), rel=1e-9)
    assert high > 0.8001


def test_a_numeric_density_with_a_rate_close_to_that_of_its_tail():
    """The tail ends as that of a gamma law of shape below 1, so the ratio falls to its limit of 1/10."""
    law = gs.Convolution(gs.Gamma(0.5, 1), gs.Uniform(0, 1))
    low, high = overshoot.of_law(law, sp.Rational(9, 10))
    assert float(low) == pytest.approx(0.1, rel=1e-8) and 1 / law.transform(-0.9) < high < 1


def test_symbols_need_a_monotone_failure_rate():
    beta, r = sp.symbols("beta r", positive=True)
    low, high = overshoot.of_law(gs.Erlang(2, beta), r)
    assert (low.subs({beta: 2, r: 1}), high.subs({beta: 2, r: 1})) == (sp.Rational(1, 4), sp.Rational(1, 2))
    with pytest.raises(gs.Unsupported, match="needs numbers"):
        overshoot.of_law(gs.InverseGaussian(1, beta), r)
