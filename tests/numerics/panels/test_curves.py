import numpy as np
import pytest
from scipy import special

from gsym.algebra.exponentials.terms import Divergent
from gsym.numerics.panels import operators
from gsym.numerics.panels.curves import fit
from gsym.numerics.panels.volterra import Renewal, decay_rate

POINTS = np.array([1e-24, 1e-6, 0.3, 1.0, 7.0, 150.0])


@pytest.mark.parametrize(
    "f", [lambda x: np.exp(-x), lambda x: (1 + x) ** -1.5, lambda x: np.exp(-x) / np.sqrt(x), special.exp1]
)
def test_a_curve_keeps_relative_accuracy_at_both_ends(f):
    assert fit(f, 1.0)(POINTS) == pytest.approx(f(POINTS), rel=1e-10, abs=0)


def test_a_jump_that_nobody_announced_is_found():
    curve = fit(lambda x: np.where(x < np.pi, 1.0, np.exp(-x)), 1.0)
    assert curve.breaks == pytest.approx([np.pi], rel=1e-12)
    assert operators.total(curve) == pytest.approx(np.pi + np.exp(-np.pi), rel=1e-11)


def test_singular_densities_convolve_to_the_known_one():
    half = fit(lambda x: np.exp(-x) / np.sqrt(np.pi * x), 1.0)
    assert operators.convolve(half, half, POINTS) == pytest.approx(np.exp(-POINTS), rel=1e-10, abs=0)


def test_a_slow_tail_is_integrated_and_a_slower_one_diverges():
    assert operators.tail(fit(lambda x: (1 + x) ** -1.01, 1.0), POINTS) == pytest.approx(100 * (1 + POINTS) ** -0.01)
    with pytest.raises(Divergent):
        operators.total(fit(lambda x: 1 / (1 + x), 1.0))


@pytest.mark.parametrize("mass", [0.1, 0.8, 0.9999])
def test_the_renewal_equation_with_an_exponential_kernel(mass):
    g = fit(lambda x: mass * np.exp(-x), 1.0)
    m = Renewal(g, g, 1 - mass, tilt=decay_rate(g, 1 - mass, 0))
    points = POINTS / (1 - mass)
    assert m(points) == pytest.approx(mass * np.exp(-POINTS), rel=1e-9, abs=0)
