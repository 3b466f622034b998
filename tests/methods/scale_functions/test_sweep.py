"""Thresholds and injections through the scale functions, against closed forms and the identities of the literature."""

import pickle

import numpy as np
import pytest
import sympy as sp

import gsym as gs
from gsym.methods.scale_functions import identities
from gsym.surplus.penalty import Penalty
from gsym.surplus.problems import ExpectedPenalty

POISSON = gs.CramerLundberg(gs.Exponential(1), premium="3/2")
BROWNIAN = POISSON.perturbed(gs.Brownian("1/2"))
STABLE = POISSON.perturbed(gs.Stable("3/2", "1/2"))
GAMMA = gs.LevyRisk(gs.GammaProcess(2, 2), premium="3/2")
POINTS = np.array([0, 1e-9, 1, 2, 2.001, 3, 5.5, 60, 400])


@pytest.mark.parametrize(
    ("model", "query", "arguments"),
    [
        (BROWNIAN.with_threshold([2, 4], [2, "1/5"]), "gerber_shiu", ("x + y + 1", "1/10")),
        (BROWNIAN.with_threshold(2, "3/2").with_barrier(4), "dividends", ("1/10", 2)),
        (BROWNIAN.with_threshold(100, 1), "ruin_time_moment", (1,)),  # ruin from the threshold is very rare
        (BROWNIAN.with_injections(1, limit=1).with_barrier(4), "injections", ("1/10",)),
    ],
)
def test_rational_claims_give_the_closed_form(model, query, arguments):
    found, exact = (getattr(model, query)(*arguments, method=method) for method in ("integral_equation", "closed_form"))
    assert found(POINTS) == pytest.approx(exact(POINTS), rel=1e-10, abs=0)


def test_the_slope_on_both_sides_of_each_level():
    model = BROWNIAN.with_threshold(2, "3/10")
    found, exact = (model.dividends("1/10", method=method).diff() for method in ("integral_equation", "closed_form"))
    assert found(POINTS[:6]) == pytest.approx(exact(POINTS[:6]), rel=1e-8)


def test_a_penalty_that_changes_exactly_at_the_barrier_without_noise():
    model, penalty = POISSON.with_injections(1, limit=0).with_barrier(3), sp.Piecewise((1, gs.x < 3), (0, True))
    found = identities.penalty_by_ladder(ExpectedPenalty(model.surplus, sp.Rational(1, 10), Penalty(penalty)))
    assert found.values(POINTS) == pytest.approx(model.gerber_shiu(penalty, "1/10")(POINTS), rel=1e-10)


def test_a_stable_term_at_a_threshold():
    """Kyprianou and Loeffen (2010): below b, 1 − ψ = (k − α)·W(u)/(1 − α·W(b)). Far out, the last premium counts."""
    psi, W = STABLE.with_threshold(2, "3/10").ruin_probability(), STABLE.scale_function()
    assert psi([0, 1, 2]) == pytest.approx(1 - 0.2 * W([0, 1, 2]) / (1 - 0.3 * W(2)), rel=1e-10)
    assert psi(1e24) == pytest.approx(0.5 / 0.2 * STABLE.ruin_probability()(1e24), rel=1e-8, abs=0)


def test_injections_for_a_subordinator():
    """Avram, Palmowski and Pistorius (2007): from 0 they are worth 1/ρ − k/δ, and the dividends 1/(δ·W(b))."""
    model, rho = GAMMA.with_injections(), float(sp.nsolve(1.5 * gs.x - 2 * sp.log(1 + gs.x / 2) - 0.1, 1))
    assert pickle.loads(pickle.dumps(model.injections(0.1)))(0) == pytest.approx(1 / rho - 5, rel=1e-10)
    assert model.with_barrier(3).dividends(0.1)(0) == pytest.approx(10 / GAMMA.scale_function(0.1)(3), rel=1e-10)


def test_jumps_that_are_all_but_of_unbounded_variation():
    model = gs.LevyRisk(gs.Subordinator("exp(-x) / x**(39/20) / 20"), premium="3/2").with_barrier(3)
    assert model.dividends(0.1, method="integral_equation")(1) == pytest.approx(model.dividends(0.1)(1), rel=1e-10)


def test_what_is_infinite():
    assert GAMMA.with_threshold(2, "3/10").dividends(0)(1) == np.inf
    assert GAMMA.with_injections().with_barrier(3).injections(0)(1) == np.inf
    assert list(STABLE.with_threshold(2, "3/10").gerber_shiu("y")([0, 1])) == [0, np.inf]


def test_what_is_refused():
    with pytest.raises(gs.Unsupported, match="a barrier does the same"):
        GAMMA.with_threshold(2, "3/2").dividends(0.1)
    with pytest.raises(gs.Unsupported, match="give a discount"):
        GAMMA.with_injections().with_threshold([1, 2], [1, 0]).injections(0)
    with pytest.raises(gs.PrecisionError, match="cancel at the level 55"):
        BROWNIAN.with_threshold([50, 55], [1, 0]).ruin_probability(method="integral_equation")(1)
