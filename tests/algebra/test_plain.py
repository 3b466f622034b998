"""The quick constructors give the very trees that SymPy's do."""

import math

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import gsym as gs
from gsym.algebra import plain
from gsym.algebra.rational import derivative
from gsym.algebra.symbols import put, s

BETA = sp.Symbol("beta", positive=True)
NAMES = [gs.CramerLundberg(gs.Erlang(3, rate), loading="1/5").ruin_probability().constants["R_2"] for rate in (1, BETA)]
LEAVES = [s, BETA, *NAMES, *map(sp.S, (0, 1, -1, 2, "1/2", "-3/7")), sp.sqrt(2), sp.exp(BETA)]


def combined(parts):
    lists = st.lists(parts, min_size=2, max_size=3)
    powers = st.tuples(parts.filter(lambda base: base != 0), st.integers(-2, 3))
    return lists.map(lambda a: sp.Add(*a)) | lists.map(lambda a: sp.Mul(*a)) | powers.map(lambda a: a[0] ** a[1])


EXPRESSIONS = st.recursive(st.sampled_from(LEAVES), combined, max_leaves=6)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(EXPRESSIONS, EXPRESSIONS, EXPRESSIONS, st.integers(-3, 3))
def test_arithmetic_builds_what_sympy_builds(a, b, c, k):
    assert plain.add(a, b, c) == sp.Add(a, b, c)
    assert plain.mul(a, b, c) == sp.Mul(a, b, c)
    assert plain.mul(a, b) == a * b
    assert plain.power(a, k) == a**k
    assert plain.negated(a) == -a
    assert plain.minus(a, b) == a - b
    assert plain.over(a, b) == a / b


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(EXPRESSIONS, EXPRESSIONS)
def test_substitution_and_derivative_agree_with_sympy(a, b):
    assert put(a, {s: b}) == a.xreplace({s: b})
    assert derivative(a) == a.diff(s)


def test_a_long_decimal_exponent_is_not_expanded():
    value = gs.Weibull(0.6754143, 2237.175).sf.at(18000)
    assert float(value) == pytest.approx(math.exp(-((18000 / 2237.175) ** 0.6754143)), rel=1e-14)


def test_infinities_are_left_to_sympy():
    assert plain.add(sp.oo, -sp.oo, s) is sp.nan
    assert plain.mul(sp.S.Zero, sp.oo) is sp.nan
    assert plain.over(sp.S.One, sp.S.Zero) is sp.zoo
