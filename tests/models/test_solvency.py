"""The least capital and the least loading, against what can be worked out by hand."""

import math
from fractions import Fraction

import pytest
import sympy as sp

import gsym as gs

PLAIN = gs.CramerLundberg(gs.Exponential(1), loading=0.2)


def scenarios(unit=1, **income):
    claims = gs.Discrete([0, 100 * unit, 1000 * unit], [0.95, 0.045, 0.005])
    return gs.SparreAndersen(claims, gs.Deterministic(1), **(income or {"premium": 10 * unit}))


@pytest.mark.parametrize("unit", [1, Fraction(1, 10**6), 10**9])
def test_the_capital_is_the_first_point_of_a_level_stretch_in_any_unit(unit):
    assert scenarios(unit).capital_for(0.005, horizon=1) == float(90 * unit)


@pytest.mark.parametrize(("probability", "capital"), [(0.05, 0), (0.0050001, 90), (0.0049999, 990)])
def test_the_capital_beside_a_level_stretch(probability, capital):
    assert scenarios().capital_for(probability, horizon=1) == capital


def test_a_level_stretch_under_a_barrier_with_interest_and_without_a_jump():
    assert scenarios().with_barrier(500).capital_for(0.005, horizon=1) == 90
    grown = scenarios().with_interest(0.05).capital_for(0.005, horizon=1)
    assert grown == pytest.approx(300 * math.exp(-0.05) - 200, rel=1e-10)
    claims = gs.Mixture([0.995, 0.005], [gs.Uniform(0, 100), gs.Uniform(900, 1000)])
    model = gs.SparreAndersen(claims, gs.Deterministic(1), premium=10)
    assert model.capital_for(0.005, horizon=1) == pytest.approx(90, rel=1e-10)


@pytest.mark.parametrize("power", [290, 320, 400, 1000])
def test_a_probability_below_the_range_of_floats(power):
    assert PLAIN.capital_for(f"10**(-{power})") == pytest.approx(6 * (power * math.log(10) - math.log(1.2)), rel=1e-13)
    with pytest.raises(gs.PrecisionError, match="beyond the range of floats"):
        gs.CramerLundberg(gs.Uniform(0, 1), loading=0.2).capital_for(f"10**(-{power})")


@pytest.mark.parametrize(
    ("build", "u", "horizon"),
    [
        (lambda **income: gs.CramerLundberg(gs.Erlang(3, 3e-9), 1e6, **income), 2e10, None),
        (lambda **income: gs.CramerLundberg(gs.Gamma(2.5, 1), **income), 50, None),
        (lambda **income: gs.CramerLundberg(gs.Exponential(1), **income), 15, 5),
        (lambda **income: gs.CramerLundberg(gs.Exponential(1), **income).with_interest(0.05), 30, None),
        (lambda **income: gs.CramerLundberg(gs.Exponential(1), **income).with_barrier(10), 10, 5),
        (lambda **income: gs.CramerLundberg(gs.Exponential(1), **income).perturbed(gs.Brownian(1)), 10, None),
        (lambda **income: gs.SparreAndersen(gs.Erlang(2, 1), gs.Erlang(2, 1), **income).stationary(), 20, None),
        (
            lambda **income: gs.CramerLundberg(gs.Exponential(1), **income).with_reinsurance(gs.Proportional(0.5), 0.4),
            10,
            None,
        ),
    ],
)
def test_a_model_built_with_the_least_loading_has_the_probability(build, u, horizon):
    loading = build(loading=3).loading_for(0.005, u, horizon)
    assert build(loading=loading).ruin_probability(horizon)(u) == pytest.approx(0.005, rel=1e-8)


def test_the_least_loading_at_its_extremes():
    assert PLAIN.loading_for(1e-20, 0) == pytest.approx(1e20, rel=1e-12)
    assert PLAIN.loading_for(0.005, 1e12) == pytest.approx(math.log(200) / 1e12, rel=1e-9)
    assert PLAIN.loading_for(0.005, 30, horizon=5) == -1
    assert PLAIN.with_reinsurance(gs.Proportional(0.5), 0.4).loading_for(0.005, 30, horizon=5) == pytest.approx(-0.3)
    # A wait must earn back the largest claim, which is twice the mean.
    bounded = gs.SparreAndersen(gs.Uniform(0, 1), gs.Deterministic(1), premium=10)
    assert bounded.with_barrier(2).loading_for(0.005, 1) == 1


def test_the_least_loading_in_symbols():
    p, beta, v = sp.symbols("p beta v", positive=True)
    assert gs.CramerLundberg(gs.Gamma("a", "b"), premium="c").loading_for(p, 0) == 1 / p - 1
    loading = gs.CramerLundberg(gs.Exponential(beta), loading=1).loading_for(p, v)
    assert float(loading.subs({beta: 2, p: 0.005, v: PLAIN.capital_for(0.005) / 2})) == pytest.approx(0.2, rel=1e-12)


@pytest.mark.parametrize(
    ("ask", "error", "words"),
    [
        (lambda: PLAIN.loading_for(0.995, 10), gs.InvalidModel, "confidence level give 0.005"),
        (lambda: PLAIN.loading_for(0.005, -1), gs.InvalidModel, "must not be negative"),
        (lambda: PLAIN.loading_for(0.005, gs.oo), gs.InvalidModel, "finite surplus"),
        (lambda: PLAIN.with_barrier(10).loading_for(0.005, 10), gs.InvalidModel, "at least 1 with any loading"),
        (lambda: PLAIN.with_barrier(5).loading_for(0.005, 5, 5), gs.InvalidModel, "at least 0.03313"),
        (lambda: PLAIN.perturbed(gs.Brownian(1)).loading_for(0.005, 0), gs.InvalidModel, "ruined at once"),
        (lambda: gs.CramerLundberg(gs.Pareto(1, 1), premium=2).loading_for(0.1, 5), gs.InvalidModel, "infinite mean"),
        (lambda: PLAIN.loading_for(0.005, 10, "T"), gs.Unsupported, "put in numbers"),
        (lambda: gs.CramerLundberg(gs.Erlang(3, "b"), loading=1).loading_for(0.01, 3), gs.Unsupported, "named roots"),
    ],
)
def test_a_loading_that_cannot_be_given_is_refused(ask, error, words):
    with pytest.raises(error, match=words):
        ask()
