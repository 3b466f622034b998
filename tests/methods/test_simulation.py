"""Every kind of model against its simulation, which shares no mathematics with the solvers."""

import numpy as np
import pytest

import gsym as gs

MIXED = gs.MixedExponential(["1/2", "1/2"], [3, 7])
SAMPLE = gs.Empirical(np.random.default_rng(0).lognormal(size=300).round(2))
MODELS = [
    gs.CramerLundberg(MIXED, loading=0.5),
    gs.CramerLundberg(MIXED, loading=-0.3),
    gs.CramerLundberg(SAMPLE, loading=0.5),
    gs.CramerLundberg(gs.Discrete([1, "sqrt(2)", 3.3], [0.5, 0.3, 0.2]), loading=0.5),
    gs.SparreAndersen(gs.Erlang(2, 2), gs.Gamma(0.5, 1), loading=0.5).stationary(),
    gs.SparreAndersen(gs.Gamma(1.5, 1), gs.Erlang(2, 1), loading=0.5).delayed(gs.Deterministic(0.2)),
    gs.SparreAndersen(gs.Lognormal(0, 0.5), gs.Weibull(2, 1), loading=0.3),
    gs.SparreAndersen(gs.Uniform(0, 2), gs.Deterministic(1), loading=0.2),
    gs.SparreAndersen(gs.Discrete([1, 3], [0.8, 0.2]), gs.Deterministic(1), premium=1.6),
    gs.CramerLundberg(MIXED, loading=0.5).perturbed(gs.Brownian(0.5)),
    gs.LevyRisk(gs.GammaProcess(2.2, 1.1), loading=0.8),
    gs.LevyRisk(gs.Subordinator("exp(-x**2)/x"), loading=0.8).perturbed(gs.Brownian(0.3)),
]


def within_four_errors(estimate, value):
    return abs(estimate.value - value) < 4 * estimate.stderr


@pytest.mark.parametrize("model", MODELS, ids=lambda model: str(model)[:70])
def test_a_discounted_penalty(model):
    paths = model.simulate(0.7, paths=40_000, seed=1)
    assert within_four_errors(paths.gerber_shiu("1 + y", 0.2), model.gerber_shiu("1 + y", 0.2)(0.7))


@pytest.mark.parametrize(
    "model",
    [
        MODELS[2],
        MODELS[4],
        MODELS[9],
        MODELS[10],
        gs.CramerLundberg(gs.Lognormal(0, 1), loading=0.1),
        gs.CramerLundberg(gs.Uniform(0, 1), loading=-0.2),
        gs.SparreAndersen(gs.Pareto(3, 2), gs.Erlang(2, 2), loading=0.2).stationary(),
        gs.CramerLundberg(MIXED, loading=0.5).perturbed(gs.Stable(1.5, 0.2)),
        gs.LevyRisk(gs.Subordinator("x**(-3/2)/10"), premium=1),
    ],
    ids=lambda model: str(model)[:70],
)
def test_a_finite_horizon(model):
    paths = model.simulate(0.7, paths=40_000, seed=2, horizon=2)
    assert within_four_errors(paths.ruin_probability(), model.ruin_probability(horizon=2)(0.7))


@pytest.mark.parametrize("model", [MODELS[2], MODELS[4], MODELS[7], MODELS[9]], ids=lambda model: str(model)[:70])
def test_the_laws_at_ruin(model):
    paths, psi = model.simulate(0.5, paths=40_000, seed=3), model.ruin_probability()(0.5)
    for law, condition in [
        ("deficit", "y<=0.3"),
        ("surplus_before_ruin", "x<=1.8"),
        ("claim_causing_ruin", "x+y<=1.95"),
    ]:
        point = float(condition.partition("<=")[2])
        assert within_four_errors(paths.gerber_shiu(condition), psi * getattr(model, law)(0.5).cdf(point))


def test_oscillation_is_told_from_a_claim():
    paths = MODELS[9].simulate(0.3, paths=40_000, seed=4)
    assert within_four_errors(paths.gerber_shiu("y==0", 0.5), MODELS[9].gerber_shiu("y==0", 0.5)(0.3))


def test_it_is_seeded_and_says_where_it_truncates():
    first, again, other = (MODELS[0].simulate(1, paths=2000, seed=seed) for seed in (5, 5, 6))
    assert np.array_equal(first.times, again.times) and not np.array_equal(first.times, other.times)
    assert "safe from a surplus of" in repr(first)
    assert "replaced by their mean" in MODELS[10].simulate(1, paths=100, horizon=1).truncation
    assert len(first.plot().lines) > 5


def test_it_warns_when_truncation_matters():
    with pytest.warns(UserWarning, match="still open"):
        gs.CramerLundberg(gs.Exponential(1), loading=0).simulate(3000, paths=20)
