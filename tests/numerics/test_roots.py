import math

import numpy as np
import pytest
from scipy.optimize import brentq

import gsym as gs
from gsym.numerics.roots import bisect, first_reaching, positive_root, root_between

GAPS = [lambda x: x**3 - 2, lambda x: math.log(x / 7), lambda x: math.expm1(20 * x - 9), lambda x: (x > 1.7) - 0.3]


@pytest.mark.parametrize("gap", GAPS)
@pytest.mark.parametrize("rtol", [1e-4, 1e-15])
def test_the_root_is_that_of_scipy(gap, rtol):
    expected = brentq(gap, 0.01, 30, xtol=5e-324, rtol=rtol)
    assert root_between(gap, 0.01, 30, rtol) == pytest.approx(expected, rel=2e-15)


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1, 1e9, 1e200])
def test_a_root_is_found_in_any_unit(unit):
    assert positive_root(lambda x: math.log(x) - math.log(3 * unit), 1.0) / unit == pytest.approx(3, rel=1e-12)


def test_a_gap_of_one_sign_has_no_root():
    assert positive_root(lambda x: 1 + x, 1.0) == 0
    with pytest.raises(gs.PrecisionError, match="range of floats"):
        positive_root(lambda x: -1.0, 1.0)


def test_a_gap_without_a_value_is_refused():
    with pytest.raises(gs.PrecisionError, match="lost"):
        root_between(lambda x: x - 2 if x in (1, 4) else math.nan, 1, 4)


def test_a_level_stretch_is_reached_at_its_start():
    assert first_reaching(lambda x: min(x - 2, 0) + max(x - 5, 0), 10.0) == pytest.approx(2, rel=1e-14)


def test_many_brackets_are_halved_at_once():
    low, high = bisect(lambda x: x * x < np.array([2, 9]), np.zeros(2), np.full(2, 4.0), 100, 1e-12)
    assert (low < np.sqrt([2, 9])).all() and high == pytest.approx(np.sqrt([2, 9]), rel=1e-12)
