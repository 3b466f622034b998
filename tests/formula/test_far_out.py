"""Results under a barrier or with interest: their limits, their leading terms, and their calculus."""

import numpy as np
import pytest
from scipy.integrate import quad

import gsym as gs

EXPONENTIAL = gs.CramerLundberg(gs.Exponential(1), premium=2)
BARRED = EXPONENTIAL.with_barrier(3)
NUMERIC = {"method": "integral_equation"}


@pytest.mark.parametrize("moment", [1, 2])
def test_the_dividends_grow_as_a_power_of_the_surplus(moment):
    f = BARRED.dividends(0.1, moment, **NUMERIC)
    assert f.asymptotic().expr == gs.u**moment
    assert f(1e9) == pytest.approx(f.asymptotic()(1e9), rel=1e-6) and f(gs.oo) == np.inf
    with pytest.raises(gs.Unsupported, match="leading term"):
        (f * f).asymptotic()


def test_survival_to_a_horizon_is_not_certain_from_far_above_a_barrier():
    phi = BARRED.survival_probability(2)
    assert phi(3) < 0.9
    assert phi(gs.oo) == pytest.approx(phi(3), rel=phi.rtol) == phi.asymptotic()(0)


def test_a_numeric_limit_is_not_padded_with_digits():
    f, exact = BARRED.gerber_shiu(1, 0.1, **NUMERIC), BARRED.gerber_shiu(1, 0.1)(3)
    assert f(gs.oo) == pytest.approx(exact, rel=1e-8) and (2 * f)(gs.oo) == pytest.approx(2 * exact, rel=1e-8)
    assert float(f.evalf(gs.oo, 6)) == pytest.approx(exact, rel=1e-6)
    for g in (f, 2 * f):
        with pytest.raises(gs.PrecisionError):
            g.evalf(gs.oo, 30)


def test_the_closed_form_with_interest_vanishes_far_out():
    psi = EXPONENTIAL.with_interest(0.1).ruin_probability()
    assert psi.is_closed_form and psi(gs.oo) == 0 and psi(200) < 1e-50
    assert EXPONENTIAL.with_interest(0.1).ruin_probability(2)(gs.oo) == 0


def test_calculus_goes_across_the_barrier():
    f, exact = BARRED.dividends(0.1, 2, **NUMERIC), BARRED.dividends(0.1, 2)
    assert f.diff()([1, 3, 5]) == pytest.approx(exact.diff()([1, 3, 5]), rel=1e-7)
    assert float(f.integral(1, 5)) == pytest.approx(quad(exact, 1, 5, points=[3])[0], rel=1e-8)
    assert f.convolve(gs.Exponential(1))(5) == pytest.approx(exact.convolve(gs.Exponential(1))(5), rel=1e-8)
    assert f.transform(0.5) == pytest.approx(exact.transform(0.5), rel=1e-8)


@pytest.mark.parametrize("method", ["closed_form", "integral_equation"])
@pytest.mark.parametrize("barrier", [0.5, 30])
def test_a_plot_reaches_a_little_beyond_the_barrier(barrier, method):
    points, _ = EXPONENTIAL.with_barrier(barrier).dividends(0.1, method=method).plot().lines[0].get_data()
    assert barrier < points[-1] < 1.5 * barrier
