"""Penalties that act on a narrow range of deficits. For exponential claims the deficit is exponential."""

import numpy as np
import pytest

import gsym as gs


@pytest.mark.parametrize(
    ("penalty", "mean"),
    [
        (lambda x, y: (y > 5) & (y < 5.1), np.exp(-5) - np.exp(-5.1)),
        ("exp(-1e6*(y-2)**2)", np.exp(-2 + 0.25e-6) * np.sqrt(np.pi) / 1000),
    ],
)
def test_a_narrow_window(penalty, mean):
    model = gs.CramerLundberg(gs.Exponential(1), premium=1.5)
    assert model.gerber_shiu(penalty)(1) == pytest.approx(mean * np.exp(-1 / 3) / 1.5, 1e-8)
