"""Each driver gets one mesh, and the solution knows which."""

import numpy as np
import pytest

import gsym as gs
from gsym.methods import registry
from gsym.methods.renewal import integral_equation
from gsym.surplus.penalty import Penalty
from gsym.surplus.problems import ExpectedPenalty

TWO_SIZES = gs.Discrete([1, 3], [0.75, 0.25])
YEARLY = gs.Deterministic(1)


@pytest.mark.parametrize(
    ("model", "route"),
    [
        (gs.SparreAndersen(TWO_SIZES, YEARLY, premium=2), integral_equation.on_lattice),
        (gs.SparreAndersen(TWO_SIZES, YEARLY, premium="sqrt(5)"), integral_equation.by_first_claim),
        (gs.SparreAndersen(gs.Gamma(0.5, 1), YEARLY, loading=0.2), integral_equation.by_first_claim),
        (gs.SparreAndersen(gs.Gamma(0.5, 1), YEARLY, loading=-0.2), integral_equation.on_panels),
        (gs.CramerLundberg(gs.Empirical(np.arange(1, 21)), loading=0.2), integral_equation.on_grid),
        (gs.CramerLundberg(TWO_SIZES, loading=0.2), integral_equation.on_panels),
    ],
)
def test_a_solution_knows_its_mesh(model, route):
    assert registry.solution(ExpectedPenalty(model.surplus, penalty=Penalty(gs.y))).method.solve is route


def test_a_walk_with_long_climbs_and_short_falls():
    """It falls by one step at most, so ψ(u) = ψ(0)^(u + 1). Hardly any ruin follows a climb of 198 steps."""
    model = gs.SparreAndersen(gs.Discrete([1, 200], [0.99, 0.01]), YEARLY, premium=199)
    starts = np.array([0, 1, 3])
    chances = 0.01 ** (starts + 1)
    assert model.ruin_probability()(starts) == pytest.approx(chances, rel=1e-8, abs=0)
    assert model.ruin_time_moment(1)(starts) == pytest.approx((starts + 1) * chances, rel=1e-8, abs=0)
