"""The Markov-modulated model: exact identities, the limits that give known models, and bad input."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx

import gsym as gs

MM, CL, E = gs.MarkovModulated, gs.CramerLundberg, gs.Exponential
Q, LAWS = [[-1, 1], [2, -2]], [E(1), gs.Erlang(2, 3)]
MODEL = MM(Q, LAWS, rates=[1, 2], premium=2)
POINTS = [0, 0.7, 5]


def test_from_the_stationary_law_ruin_from_zero_depends_on_the_loading_alone():
    """As in the classical model (Asmussen 2000, chapter VI)."""
    assert MODEL.ruin_probability()(0) == approx(1 / (1 + float(MODEL.loading)), rel=1e-12)
    symbolic = MM([["-q", "q"], ["r", "-r"]], [E("beta"), E(2)], rates=[1, "lambda"], loading="theta")
    psi = symbolic.ruin_probability().subs({"q": 0.3, "r": 2, "beta": 1.1, "lambda": 3, "theta": 0.25})
    assert psi(0) == approx(0.8, rel=1e-12)


def test_equal_states_are_the_classical_model():
    assert MM(Q, E(1), premium=2).gerber_shiu("y", 0.1).expr == CL(E(1), premium=2).gerber_shiu("y", 0.1).expr
    disguised = MM(Q, [E(1), gs.Gamma(1, 1)], premium=2).with_barrier(3)
    assert disguised.dividends(0.1)(POINTS) == approx(CL(E(1), premium=2).with_barrier(3).dividends(0.1)(POINTS))


def test_a_state_without_claims_or_premium_only_takes_time():
    paused = MM(Q, gs.Erlang(2, 2), rates=[1, 0], premium=[2, 0]).ruin_probability()
    assert paused(POINTS) == approx(CL(gs.Erlang(2, 2), premium=2).ruin_probability()(POINTS), rel=1e-12)


def test_claims_in_one_of_two_states_are_a_renewal_process():
    """The waits of an interrupted Poisson process are a mixture of two exponentials (Kuczura 1973)."""
    switched = MM([[-1, 1], [2, -2]], E(1), rates=[2, 0], premium=2, start=[1, 0])
    renewal = gs.SparreAndersen(E(1), gs.PhaseType([1, 0], [[-3, 1], [2, -2]]), premium=2)
    for query in (lambda m: m.gerber_shiu("x", 0.1), lambda m: m.with_threshold(1, 0.5).dividends(0.1, 2)):
        assert query(switched)(POINTS) == approx(query(renewal)(POINTS), rel=1e-11)
    assert switched.ruin_probability(3)(1) == approx(renewal.ruin_probability(3)(1), rel=1e-7)
    assert switched.ruin_time(1).pdf(0) == approx(renewal.ruin_time(1).pdf(0), rel=1e-7)
    assert switched.surplus_before_ruin(gs.oo).sf(1) == approx(renewal.surplus_before_ruin(gs.oo).sf(1), rel=1e-11)


def test_several_closed_classes_give_a_mixture():
    model = MM([[0, 0], [0, 0]], LAWS, rates=[1, 2], premium=2, start=[0.25, 0.75])
    first, second = (
        CL(law, rate, premium=2).ruin_probability()(POINTS) for law, rate in zip(LAWS, (1, 2), strict=True)
    )
    assert model.ruin_probability()(POINTS) == approx(0.25 * first + 0.75 * second, rel=1e-12)
    with pytest.raises(gs.GsymError, match=r"out of reach|one sign"):
        MM([[0, 0], [0, 0]], E(1), rates=[1, 3], premium=2, start=[0.5, 0.5]).capital_for(0.01)


def test_interchangeable_states_repeat_roots():
    cycle = [[-2, 1, 1], [1, -2, 1], [1, 1, -2]]
    laws = [E(1), gs.Gamma(1, 1), gs.Erlang(1, 1)]
    assert MM(cycle, laws, premium=2, start=[1, 0, 0]).ruin_probability()(2) == approx(np.exp(-1) / 2, rel=1e-12)


def test_the_adjustment_coefficient_is_a_root_of_the_determinant():
    R = float(MODEL.adjustment_coefficient())
    exponents = [1 / (1 - R) - 1 - 2 * R, 2 * (3 / (3 - R)) ** 2 - 2 - 2 * R]
    assert max(np.linalg.eigvals(np.array(Q) + np.diag(exponents))) == approx(0, abs=1e-12)


def test_reinsurance_is_priced_in_each_state():
    net = MODEL.with_reinsurance(gs.Proportional(0.5), 0.5)
    direct = MM(Q, [E(2), gs.Erlang(2, 6)], rates=[1, 2], premium=[1.25, 1])
    assert net.ruin_probability()(POINTS) == approx(direct.ruin_probability()(POINTS), rel=1e-12)


def test_it_shows_what_it_was_given_and_reads_back():
    model = MM(np.array([[-0.3, 0.1 + 0.2], [2, -2]]), LAWS, rates=[1, 2], premium=[2, 3], start=[1, 0])
    assert eval(repr(MODEL), vars(gs)) == MODEL
    assert (model.claims, model.rates, sum(model.generator)) == (tuple(LAWS), (1, 2), 0)
    assert MODEL.loading == sp.Rational(4, 5)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: MM([[-1, 2], [1, -1]], E(1), premium=2), "row 1 of the generator sums to 1, not 0"),
        (lambda: MM([[1, -1], [1, -1]], E(1), premium=2), "off the diagonal in row 1 of the generator is -1"),
        (lambda: MM([[-1, 1]], E(1), premium=2), "must be square"),
        (lambda: MM(Q, E(1), rates=[1, 2, 3], premium=2), "rates has 3 entries for 2 states"),
        (lambda: MM(Q, [E(1)] * 3, premium=2), "claims has 3 entries for 2 states"),
        (lambda: MM([[0, 0], [0, 0]], LAWS, premium=2), "several stationary laws"),
        (lambda: MM(Q, LAWS, premium=2, start=[0.5, 0.4]), "sum to 9/10, not 1"),
        (lambda: MM(Q, LAWS, premium=2, start=[1]), "a chance for each of the 2 states"),
        (lambda: MM(Q, LAWS, rates=0, premium=2), "the rate of claims is 0"),
        (lambda: MODEL.stationary(), "give its law as start="),
    ],
)
def test_bad_input_names_the_value_and_the_rule(build, words):
    with pytest.raises(gs.InvalidModel, match=words):
        build()
