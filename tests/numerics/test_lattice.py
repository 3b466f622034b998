import math

import numpy as np
import pytest

from gsym.numerics import lattice


def test_series_division_undoes_multiplication():
    draw = np.random.default_rng(0)
    top, bottom = draw.random(300), np.append(1, -draw.random(99) / 100)
    assert lattice.convolve(lattice.quotient(top, bottom), bottom, 300) == pytest.approx(top, abs=1e-12)


@pytest.mark.parametrize("up", [0.01, 0.4, 0.499])
def test_a_simple_random_walk_decays_by_its_odds(up):
    rate = lattice.decay_rate(np.array([-1.0, 1.0]), np.array([1 - up, up]))
    assert rate == pytest.approx(math.log((1 - up) / up), rel=1e-10)
