"""The prover, and the identities that it uses."""

import mpmath
import pytest
import sympy as sp

import gsym as gs
from gsym.checking.proof.identities import kummer_steps
from gsym.checking.proof.prover import Prover


@pytest.mark.parametrize("steps", [(2, -2), (-2, 1), (1, 2), (-1, -2)])
def test_the_steps_of_kummers_function(steps):
    a, b, z = map(sp.Rational, ("3/7", "2/5", "3/2"))
    pair = sp.Float(mpmath.hyperu(a, b, z)), sp.Float(-a * mpmath.hyperu(a + 1, b + 1, z))
    expected = mpmath.hyperu(a + steps[0], b + steps[1], z)
    assert float(kummer_steps(a, b, z, steps, pair)) == pytest.approx(float(expected), rel=1e-11)


def test_the_prover_alone_proves_no_falsehood():
    a, b = sp.symbols("a b", positive=True)
    first, second, third = gs.CramerLundberg(gs.Erlang(3, 1), loading="1/5").lundberg().left
    true = [
        first + second + third + sp.Rational(49, 18),
        sp.sqrt(a**2 + 2 * a * b + b**2) - a - b,
        sp.exp(a / 2 + b) ** 2 - sp.exp(a) * sp.exp(2 * b),
        sp.uppergamma(a + 1, b) - a * sp.uppergamma(a, b) - b**a * sp.exp(-b),
        sp.log(a**2 + a * b) - sp.log(a) - sp.log(a + b),
    ]
    false = [
        first - second,
        sp.sqrt(a**2 - 2 * a * b + b**2) - a + b,
        sp.sqrt(a - b) * sp.sqrt(a - 2 * b) - sp.sqrt((a - b) * (a - 2 * b)),
        sp.log(a**2 - 2 * a * b + b**2) - 2 * sp.log(a - b),
        sp.sqrt(sp.exp(2 * sp.I * a)) - sp.exp(sp.I * a),
        sp.sqrt(sp.exp(2 * sp.I * a) * b) - sp.exp(sp.I * a) * sp.sqrt(b),
        sp.sqrt(second**2 * a) - second * sp.sqrt(a),
        (second**3 * a) ** sp.Rational(1, 3) - second * a ** sp.Rational(1, 3),
    ]
    assert [Prover().is_zero(expr) for expr in true + false] == [True] * len(true) + [False] * len(false)
