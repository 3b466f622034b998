import pytest
import sympy as sp

from gsym.algebra.symbols import raised, z


def test_a_long_decimal_exponent_is_not_expanded():
    power = raised(z / sp.Rational("2237.175"), sp.Rational("0.6754143"))
    assert float(power.subs(z, 1)) == pytest.approx(2237.175**-0.6754143, rel=1e-14)


def test_a_short_exponent_is_sympys_own():
    assert raised(4 * z, sp.S.Half) == 2 * sp.sqrt(z)
