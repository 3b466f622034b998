"""Thresholds: published formulas, the limits that give known models, and bad input."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx

import gsym as gs

CL, SA = gs.CramerLundberg, gs.SparreAndersen
MIXED = gs.MixedExponential(["1/2", "1/2"], ["2/3", 2])
WAVY = gs.from_density("5/4*exp(-x)*(1-cos(2*x))")
MODELS = {
    "Poisson": CL(MIXED, premium=2),
    "not of phase type": CL(WAVY, premium=2),
    "stationary": SA(gs.Erlang(2, 2), gs.Erlang(2, 2), premium=2).stationary(),
    "delayed": SA(gs.Exponential(1), gs.Erlang(2, 2), premium=2).delayed(gs.Exponential(3)),
}
POINTS = [0, 0.7, 2, 5]


def same(f, g, points=POINTS):
    return f(points) == approx(g(points), rel=f.rtol + g.rtol)


def test_the_dividends_for_exponential_claims_in_symbols():
    """The formulas of Gerber and Shiu (2006), where r, s and w are the roots."""
    V = CL(gs.Exponential("beta"), "lambda", premium="c").with_threshold("b", "alpha").dividends("delta")
    beta, lam, c, b, alpha, delta = 1.3, 0.9, 1.7, 2.5, 0.4, 0.07
    s, r = sorted(np.roots([c, beta * c - lam - delta, -beta * delta]))
    w = min(np.roots([c - alpha, beta * (c - alpha) - lam - delta, -beta * delta]))

    def below(u):
        top = (beta + r) * np.exp(r * u) - (beta + s) * np.exp(s * u)
        return -w / beta * alpha / delta * top / ((r - w) * np.exp(r * b) - (s - w) * np.exp(s * b))

    above = alpha / delta * (1 - np.exp(w * 1.5)) + below(b) * np.exp(w * 1.5)
    numbers = V.subs({"beta": beta, "lambda": lam, "c": c, "b": b, "alpha": alpha, "delta": delta})
    assert numbers([1, 4]) == approx([below(1), above], rel=1e-12)
    assert gs.verify(V, V.latex()).status == "proved"


@pytest.mark.parametrize("name", MODELS)
def test_the_limits_are_known_models(name):
    model = MODELS[name]
    assert same(model.with_threshold(1, 0).gerber_shiu("x*y", 0.1), model.gerber_shiu("x*y", 0.1))
    assert model.with_threshold(1, 0).dividends(0.1)(2) == 0
    assert same(model.with_threshold(gs.oo, 1).ruin_probability(), model.ruin_probability())
    all_paid, barrier = model.with_threshold(2, 2), model.with_barrier(2)
    assert same(all_paid.dividends(0.1, 2), barrier.dividends(0.1, 2), POINTS[:3])
    assert same(all_paid.gerber_shiu("y", 0.1), barrier.gerber_shiu("y", 0.1), POINTS[:3])
    assert same(model.with_threshold([1, 3], [0.5, 0.5]).dividends(0.1), model.with_threshold(1, 0.5).dividends(0.1))


def test_a_threshold_at_zero_lowers_the_premium():
    model, lower = CL(MIXED, premium=2).with_threshold(0, 0.5), CL(MIXED, premium=1.5)
    assert same(model.ruin_time_moment(2), lower.ruin_time_moment(2))
    assert same(model.dividends(0.1), 5 * (1 - lower.gerber_shiu(1, 0.1)))
    assert model.adjustment_coefficient() == lower.adjustment_coefficient()


def test_far_thresholds_keep_their_digits():
    psi = CL(gs.Exponential(1), premium=2).with_threshold([400, 800, 1200], [0.1, 0.2, 0.5]).ruin_probability()
    assert psi(200) == approx(np.exp(-100) / 2, rel=1e-12)
    assert psi(1300) / psi(1303) == approx(np.e, rel=1e-11)


def test_with_a_brownian_term_the_rate_may_exceed_the_premium():
    model = CL(gs.Exponential(1), premium=2).perturbed(gs.Brownian(1))
    assert model.with_threshold(2, 1e7).dividends(0.1)(1) == approx(model.with_barrier(2).dividends(0.1)(1), rel=1e-5)


def test_what_is_certain_or_infinite():
    model = CL(MIXED, premium=2)
    assert model.with_threshold(1, 1).ruin_probability()(3) == 1
    assert model.with_threshold(1, 1).ruin_time_moment(1)(3) == np.inf
    assert model.with_threshold(1, 0.5).dividends(0)(3) == np.inf
    assert CL(gs.Pareto(2, 1), premium=2).with_threshold(1, 0.5).ruin_time_moment(1)(3) == np.inf
    # By Wald's identity, what is paid is all that was earned, the start, and the deficit.
    paying = model.with_threshold(1, 1.5)
    assert same(paying.dividends(0), paying.ruin_time_moment(1) + paying.gerber_shiu("y") + 2, [2])


@pytest.mark.parametrize("model", [CL(gs.Exponential(1), premium=2), MODELS["stationary"]], ids=["formula", "search"])
def test_no_threshold_beats_the_best(model):
    best = float(model.optimal_threshold(1.2, 0.05))
    gains = [model.with_threshold(b, 1.2).dividends(0.05)(0) for b in (best, 0, 0.99 * best, 1.01 * best, 3 * best)]
    assert gains[0] > max(gains[1:])
    assert model.with_threshold(9, 0.1).optimal_threshold(1.2, 0.05) == model.optimal_threshold(1.2, 0.05)


def test_the_best_threshold_at_its_ends():
    model = CL(gs.Exponential(1), premium=2)
    assert model.optimal_threshold(0.01, 0.5) == 0
    assert float(model.optimal_threshold(2, 0.05)) == approx(float(model.optimal_barrier(0.05)), rel=1e-14)
    exact = model.optimal_threshold("alpha", "delta")
    numbers = exact.subs(
        {symbol: {"alpha": 1, "delta": sp.Rational(1, 20)}[str(symbol)] for symbol in exact.free_symbols}
    )
    assert float(numbers) == approx(float(model.optimal_threshold(1, 0.05)), rel=1e-14)


def test_the_least_loading_covers_the_dividends():
    theta = CL(MIXED, premium=2).with_threshold(3, 0.5).loading_for(0.05, 10)
    assert theta > 0.5 and CL(MIXED, loading=theta).with_threshold(3, 0.5).ruin_probability()(10) == approx(0.05)


@pytest.mark.parametrize(
    ("level", "rate", "words"),
    [
        ([2, 1], [0.1, 0.2], "must increase, and 1 follows 2"),
        ([1, 1], [0.1, 0.2], "must increase"),
        ([1, 2], [0.1], "each threshold needs one rate"),
        (-1, 0.1, "the threshold is -1; it must not be negative"),
        (1, -0.1, "must not be negative"),
        (1, 3, "is 3; without a Brownian term it must not exceed the premium, 2"),
        (range(1, 10**9), 1, "30"),
    ],
)
def test_bad_input_names_the_value_and_the_rule(level, rate, words):
    with pytest.raises(gs.InvalidModel, match=words):
        CL(MIXED, premium=2).with_threshold(level, rate)
