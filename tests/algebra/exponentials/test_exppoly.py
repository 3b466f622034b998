"""Exact calculus, against quadrature."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad

from gsym.algebra.exponentials import regions
from gsym.algebra.exponentials.terms import Divergent
from gsym.algebra.signs import assuming
from gsym.algebra.symbols import x, y
from gsym.formula.closed import Closed

TEXTS = [
    x * sp.exp(-2 * x),
    sp.exp(-x) * sp.cos(3 * x) + sp.exp(-2 * x),
    sp.Piecewise((x**2, x < 1), (sp.exp(-x), True)),
    sp.Max(0, 1 - sp.Abs(x - 2)),
]


def floats(poly):
    return lambda point: Closed(poly).values(np.array([point]))[0]


def integral(f, low, high, *kinks):
    return quad(f, low, high, points=[k for k in (1, 2, 3, *kinks) if low < k < high], limit=200, epsabs=1e-13)[0]


@pytest.mark.parametrize("first", TEXTS, ids=str)
@pytest.mark.parametrize("second", TEXTS, ids=str)
def test_convolution_and_correlation(first, second):
    f, g = (sp.lambdify(x, text) for text in (first, second))
    a, b = (regions.recognise(text, x) for text in (first, second))
    for u in (0.7, 2.5, 4.2):
        expected = integral(lambda v, u=u: f(v) * g(u - v), 0, u, u - 1, u - 2, u - 3)
        assert floats(regions.convolve(a, b))(u) == pytest.approx(expected, abs=1e-11)
        expected = integral(lambda v, u=u: f(v) * g(u + v), 0, 40, 1 - u, 2 - u, 3 - u)
        assert floats(regions.correlate(a, b))(u) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("text", TEXTS, ids=str)
def test_integrals(text):
    f, poly = sp.lambdify(x, text), regions.recognise(text, x)
    assert floats(poly.cumulative())(2.5) == pytest.approx(integral(f, 0, 2.5), abs=1e-12)
    assert floats(poly.tail())(0.5) == pytest.approx(integral(f, 0.5, 50), abs=1e-12)
    assert complex(poly.total(2, -sp.S.One)) == pytest.approx(integral(lambda v: v * v * np.exp(-v) * f(v), 0, 50))


@pytest.mark.parametrize(("text", "sign"), [(x, 1), (-sp.exp(x), -1), (sp.cos(x), None), (2 + sp.cos(x), 1)])
def test_a_divergent_integral_has_its_sign(text, sign):
    with pytest.raises(Divergent) as caught:
        regions.recognise(text, x).total()
    assert caught.value.sign == sign


def test_symbolic_thresholds_are_assumed_to_leave_room():
    a, b = sp.symbols("a b", positive=True)
    with assuming() as ledger:
        area = regions.integrate_y(regions.patches(sp.Piecewise((1, (b < x) & (x < a) & (y < x)), (0, True)))).total()
    assert sp.expand(area) == (a**2 - b**2) / 2
    assert [condition.subs({a: 2, b: 1}) for condition in ledger] == [True]
