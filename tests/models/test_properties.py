"""What must hold for every model, tried on random rational ones."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import gsym as gs

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=8)
POINTS = np.array([0, 0.4, 3, 25])

# Few values, so that rates often coincide.
rates = st.sampled_from([Fraction(1, 2), Fraction(1), Fraction(3, 2), Fraction(2), Fraction(5)])
shares = st.sampled_from([Fraction(1, 5), Fraction(1, 2), Fraction(9, 10)])
loadings = st.sampled_from([Fraction(1, 4), Fraction(2), Fraction(1, 100), Fraction(0), Fraction(-1, 5)])
discounts = st.sampled_from([Fraction(0), Fraction(1, 20), Fraction(1)])
penalties = st.sampled_from(["1", "y", "x*y", "exp(-y)", "y>1", "(x<2)*y", "x+y>2"])
FAMILIES = {
    "exponential": lambda a, b, p: gs.Exponential(a),
    "Erlang": lambda a, b, p: gs.Erlang(3, a),
    "mixed": lambda a, b, p: gs.MixedExponential([p, 1 - p], [a, b]),
    "hypoexponential": lambda a, b, p: gs.Hypoexponential([a, b]),
    "Coxian": lambda a, b, p: gs.Coxian([a, b], [p]),
}
recipes = st.tuples(st.sampled_from(list(FAMILIES)), rates, rates, shares)
starts = st.sampled_from(["ordinary", "stationary", "delayed"])


def law(recipe, factor=1):
    """Return the law of a recipe, multiplied by `factor`."""
    family, a, b, p = recipe
    return FAMILIES[family](a / factor, b / factor, p)


def started(model, start, time=1):
    if start == "delayed":
        return model.delayed(gs.Erlang(2, Fraction(3) / time))
    return model.stationary() if start == "stationary" else model


def same(values):
    """Each side is good to 1e-12."""
    return pytest.approx(values, rel=2e-12, abs=0)


@seeded
@given(recipes, rates, loadings, penalties, discounts)
def test_exponential_waits_give_the_poisson_answer(claims, rate, loading, penalty, discount):
    expected = gs.CramerLundberg(law(claims), rate, loading=loading).gerber_shiu(penalty, discount)(POINTS)
    # A Coxian law whose phases are left for good at one rate is exponential in disguise.
    for waits in (gs.Exponential(rate), gs.Coxian([2 * rate, rate], ["1/2"])):
        model = gs.SparreAndersen(law(claims), waits, loading=loading)
        for variant in (model, model.stationary(), model.delayed(gs.Exponential(rate))):
            assert variant.gerber_shiu(penalty, discount)(POINTS) == same(expected)


@seeded
@given(recipes, recipes, starts, loadings, discounts, st.sampled_from([Fraction(1, 1000), Fraction(10**6)]))
def test_the_unit_of_money_changes_nothing(claims, waits, start, loading, discount, unit):
    def values(unit):
        model = started(gs.SparreAndersen(law(claims, unit), law(waits), loading=loading), start)
        penalty = f"(x < 2*{unit}) * y / ({unit})"
        return [
            *model.gerber_shiu(penalty, discount)(POINTS * float(unit)),
            model.deficit(2 * unit, discount).sf(float(unit)),
        ]

    assert values(unit) == same(values(1))


@seeded
@given(recipes, recipes, starts, loadings, penalties, discounts, st.sampled_from([Fraction(1, 365), 12]))
def test_the_unit_of_time_changes_nothing(claims, waits, start, loading, penalty, discount, unit):
    def values(unit):
        model = started(gs.SparreAndersen(law(claims), law(waits, unit), loading=loading), start, unit)
        return [
            *model.gerber_shiu(penalty, discount / unit)(POINTS),
            *model.ruin_time_moment(1)(POINTS) / float(unit),
        ]

    assert values(unit) == same(values(1))


@seeded
@given(recipes, recipes, starts, loadings, penalties, discounts)
def test_solving_and_substituting_commute(claims, waits, start, loading, penalty, discount):
    def solved(a, loading, discount):
        model = gs.SparreAndersen(law((claims[0], a, *claims[2:])), law(waits), loading=loading)
        return started(model, start).gerber_shiu(penalty, discount)

    a, theta, delta = sp.symbols("a theta delta", positive=True)
    general = solved(a, theta, delta).subs({a: claims[1], theta: loading, delta: discount})
    assert general(POINTS) == same(solved(claims[1], loading, discount)(POINTS))


@seeded
@given(recipes, recipes, starts, shares, penalties, st.booleans())
def test_the_symbolic_expression_takes_the_numeric_values(claims, waits, start, loading, penalty, discounted):
    """`subs` solves again, so only SymPy's own substitution tests the formula that is printed."""

    def solved(loading, discount):
        model = started(gs.SparreAndersen(law(claims), law(waits), loading=loading), start)
        return model.gerber_shiu(penalty, discount if discounted else 0)

    theta, delta = sp.symbols("theta delta", positive=True)
    discount = Fraction(1, 17)
    expr = solved(theta, delta).expr.subs({theta: sp.Rational(loading), delta: sp.Rational(discount)})
    values = [float(expr.subs(gs.u, u).evalf(20)) for u in (1, 3)]
    assert values == same(solved(loading, discount)([1, 3]))
