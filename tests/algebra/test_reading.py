from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import gsym as gs
from gsym.algebra.reading import expression, parameter

Q = sp.Rational
q = sp.Symbol("q", positive=True)


@pytest.mark.parametrize(
    ("given_value", "meant"),
    [
        (0.2, Q(1, 5)),
        (1 / 3, Q(1, 3)),
        (np.float32(0.1), Q(1, 10)),
        (np.int64(3), 3),
        (Decimal("1.50"), Q(3, 2)),
        (Fraction(2, 7), Q(2, 7)),
        (sp.Float(0.2) * q, q / 5),
        ("3.59e-10", Q(359, 10**12)),
        ("1 - q", 1 - q),
        ("2/sqrt(pi)", 2 / sp.sqrt(sp.pi)),
        ("-2**2", -4),
        ("2^3^2", 512),
        ("2**-1", Q(1, 2)),
        ("lambda", sp.Symbol("lambda", positive=True)),
    ],
)
def test_a_parameter_is_the_number_that_was_typed(given_value, meant):
    assert parameter(given_value, "it") == meant


@pytest.mark.parametrize(
    "bad",
    [
        *(float("nan"), float("inf"), Decimal("NaN"), True, None, [1], 1j, 10**5000),
        *("", "1/0", "sqrt(-1)", "2 3", "2x", "u", "x + 1", "1 < 2", "nan", "len([1])", "__import__('os')", "a.b"),
        *("9**9**9**9", "1e999999999", "(" * 5000 + "1" + ")" * 5000, "-" * 5000 + "1", "gamma(10**9)"),
        *("exp(exp(exp(100)))", "((2**900)**900)**900", "((a+1)**900)**900", "1+" * 20_000 + "1"),
    ],
    ids=lambda bad: type(bad).__name__ + (bad[:20] if isinstance(bad, str) else ""),
)
def test_what_is_not_a_finite_real_number_is_refused(bad):
    with pytest.raises(gs.InvalidModel):
        parameter(bad, "it")


@pytest.mark.parametrize(
    ("text", "values"),
    [("1<y<2", [0, 1, 0]), ("y*(y>1)", [0, 1.5, 3]), ("y==0", [1, 0, 0]), ("y<1 or not y<2", [1, 0, 1])],
)
def test_a_condition_counts_as_its_indicator(text, values):
    w = expression(text, "the penalty", (gs.x, gs.y))
    assert [float(w.subs(gs.y, Q(k, 2))) for k in (0, 3, 6)] == values


WORDS = ["1", "0", "9", ".5", "1e3", "a", "y", "pi", "oo", "+", "-", "*", "/", "**", "(", ")", "<", "==", "&", ","]
WORDS += ["sqrt(", "exp(", "log(", "gamma(", "min(", "floor(", "~", " "]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(WORDS), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_gives_an_expression_or_a_clear_error(text):
    try:
        assert isinstance(expression(text, "it", (gs.y,)), sp.Expr)
    except gs.GsymError as error:
        assert "\n" not in str(error)
