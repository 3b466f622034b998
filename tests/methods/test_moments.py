"""The recursion for moments of the time of ruin, with the operations of each method."""

import numpy as np
import pytest
import sympy as sp

import gsym as gs
from gsym.methods import registry
from gsym.surplus.penalty import Penalty
from gsym.surplus.problems import ExpectedPenalty

CLAIMS, WAITS = gs.Erlang(2, 2), gs.MixedExponential(["1/2", "1/2"], [1, 3])
POISSON = gs.CramerLundberg(CLAIMS, loading=1).surplus
RENEWAL = gs.SparreAndersen(CLAIMS, WAITS, loading=1).surplus
WALK = gs.SparreAndersen(gs.Discrete([1, 4], [0.75, 0.25]), gs.Discrete([1, 2], [0.5, 0.5]), premium=2).surplus
STARTS = np.array([0, 1.5])


@pytest.mark.parametrize(
    ("surplus", "method"),
    [
        *(
            (surplus, method)
            for surplus in (POISSON.driven(first=WAITS), RENEWAL.reflected(sp.S(2)))
            for method in ("closed_form", "integral_equation")
        ),
        (RENEWAL, "closed_form"),
        (WALK, None),
        (WALK.driven(first=gs.Deterministic(1)), None),
    ],
)
def test_the_second_moment_is_the_second_derivative_in_the_discount(surplus, method):
    def values(discount, order=0):
        return registry.solve(ExpectedPenalty(surplus, discount, order=order), method).values(STARTS)

    discount, step = sp.Rational(1, 2), sp.Rational(1, 200)
    difference = values(discount - step) - 2 * values(discount) + values(discount + step)
    assert values(discount, 2) == pytest.approx(difference / float(step) ** 2, rel=1e-3)


@pytest.mark.parametrize("surplus", [POISSON, POISSON.reflected(sp.S(2))])
def test_a_penalty_is_never_dropped_from_a_moment(surplus):
    once, twice = (ExpectedPenalty(surplus, penalty=Penalty(sp.S(level)), order=1) for level in (1, 2))
    assert registry.solve(twice).values(STARTS) == pytest.approx(2 * registry.solve(once).values(STARTS), rel=1e-7)
