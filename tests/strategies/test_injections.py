"""Capital injections: identities in the scale functions, the limits that give known models, and bad input."""

import numpy as np
import pytest
from pytest import approx

import gsym as gs

CL = gs.CramerLundberg
PLAIN = CL(gs.Erlang(2, 2), premium=1.5)
POINTS = np.array([0, 0.7, 2])


@pytest.mark.parametrize("model", [PLAIN, PLAIN.perturbed(gs.Brownian(0.5))], ids=["plain", "Brownian"])
def test_the_identities_in_w_and_z(model):
    """Those of Avram, Palmowski and Pistorius (2007)."""
    W, rho = model.scale_function(0.1), float(model.lundberg(0.1).right[0])
    Z = 1 + 0.1 * W.integral(0, gs.u)
    endless = Z(POINTS) / rho - Z.integral(0, gs.u)(POINTS) - 0.5 / 0.1
    assert model.with_injections().injections(0.1)(POINTS) == approx(endless, rel=1e-11)
    capped = model.with_injections().with_barrier(3)
    assert capped.dividends(0.1)(POINTS) == approx(Z(POINTS) / (0.1 * W(3)), rel=1e-11)


def test_ruin_with_a_floor_follows_from_the_deficit_without_one():
    """The renewal argument of Nie, Dickson and Li (2011)."""
    small, psi = PLAIN.gerber_shiu("y<=1"), PLAIN.ruin_probability()
    at_floor = (psi(0) - small(0)) / (1 - small(0))
    expected = small(POINTS) * at_floor + psi(POINTS) - small(POINTS)
    with_floor = PLAIN.with_injections(1, limit=0).ruin_probability()
    assert with_floor(POINTS + 1) == approx(expected, rel=1e-11)
    assert with_floor(0.3) == approx(at_floor, rel=1e-11)


def test_a_start_below_the_level_is_topped_up():
    value = PLAIN.with_injections(2, limit=1).injections(0.1)
    assert value(0.5) == approx(value(2) + 1.5, rel=1e-12)


def test_the_limits_are_known_models():
    assert PLAIN.with_injections(0, limit=0).ruin_probability().expr == PLAIN.ruin_probability().expr
    assert PLAIN.with_injections(0, limit=0).injections(0.1)(1) == 0
    saved = PLAIN.with_injections()
    assert saved.ruin_probability()(1) == saved.ruin_probability(horizon=2)(1) == saved.capital_for(0.01) == 0
    assert PLAIN.with_injections(0, limit=40).injections(0.1)(1) == approx(saved.injections(0.1)(1), rel=1e-12)
    assert saved.injections(0)(1) == approx(float(PLAIN.ruin_probability().integral(1, gs.oo)), rel=1e-12)


def test_endless_payments_are_infinite():
    assert PLAIN.with_injections().with_barrier(2).injections(0)(1) == np.inf
    assert PLAIN.with_injections().with_barrier(2).dividends(0)(1) == np.inf
    assert CL(gs.Pareto(3, 2), premium=1).with_injections().injections(0)(1) == np.inf


def test_only_a_deficit_beyond_the_limit_is_ruin():
    deficit = CL(gs.Exponential(2), premium=1).with_injections(1, limit=3).deficit(2)
    assert (deficit.cdf(3), float(deficit.mean)) == (0, 3.5)
    with pytest.raises(gs.InvalidModel, match="ruin is impossible"):
        PLAIN.with_injections().deficit(1)


def test_a_claim_about_negative_surpluses_is_not_judged_by_the_usual_convention():
    psi = PLAIN.with_injections(0, limit=1).ruin_probability()
    verdict = gs.verify(psi, r"\psi(-1) = 1")
    assert verdict.status == "undecided" and "capital injections" in str(verdict)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: PLAIN.with_injections(-1), "the level of injections is -1; it must not be negative"),
        (lambda: PLAIN.with_injections(0, -1), "the limit of injections is -1"),
        (lambda: PLAIN.with_barrier(1).with_injections(2), "the barrier is 1; it must be at least the level"),
        (lambda: PLAIN.with_injections().with_injections(1), "already has injections"),
    ],
)
def test_bad_input_names_the_value_and_the_rule(build, words):
    with pytest.raises(gs.InvalidModel, match=words):
        build()
