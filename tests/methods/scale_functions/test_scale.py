"""The routes to the scale function agree, and so do its two forms."""

import numpy as np
import pytest
import sympy as sp

import gsym as gs
from gsym.methods.scale_functions.scale import ByLadder, ByResidues, ByTalbot

MIXED = gs.MixedExponential(["1/2", "1/2"], [3, 7])
POINTS = np.array([0, 1e-9, 0.01, 1, 2, 2.001, 20, 300])


@pytest.mark.parametrize("method", ["talbot", "integral_equation"])
def test_the_scale_function(method):
    model = gs.CramerLundberg(MIXED, loading=0.2).perturbed(gs.Brownian(0.5))
    assert model.scale_function(0.1, method=method)(POINTS) == pytest.approx(
        model.scale_function(0.1)(POINTS), rel=1e-9
    )
    margin = float(model.premium - MIXED.mean)
    assert margin * model.scale_function()(POINTS) == pytest.approx(model.survival_probability()(POINTS), rel=1e-12)


@pytest.mark.parametrize("route", [ByResidues, ByTalbot, ByLadder])
def test_the_tilted_scale_function_and_its_slope(route):
    model, points = gs.CramerLundberg(MIXED, loading=0.2), np.array([0.1, 1, 5])
    scale, W = route(model.surplus.driver, sp.Rational(1, 10)), model.scale_function(0.1)
    growth = np.exp(float(scale.rho) * points)
    for tilted, expected in zip(scale.tilted, (W, W.diff()), strict=True):
        assert tilted.values(points) * growth == pytest.approx(expected(points), rel=1e-8)
