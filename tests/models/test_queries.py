import numpy as np
import pytest
import sympy as sp

import gsym as gs

MIXED = gs.MixedExponential(["1/2", "1/2"], [3, 7])
MODEL = gs.CramerLundberg(MIXED, rate=3, premium=1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: gs.CramerLundberg(MIXED, premium=2, loading=0.1), "not both"),
        (lambda: gs.CramerLundberg(MIXED), "not neither"),
        (lambda: gs.CramerLundberg(MIXED, premium=0), "must be positive"),
        (lambda: gs.CramerLundberg(MIXED, loading=-1), "above −1"),
        (lambda: gs.CramerLundberg(MIXED, rate=-1, premium=1), "the rate is -1"),
        (lambda: gs.CramerLundberg(3, premium=1), "must be a law"),
        (lambda: gs.CramerLundberg(gs.Pareto(1, 1), loading=0.2), "infinite mean"),
        (lambda: gs.LevyRisk(gs.Subordinator("x**(-3/2)"), loading=0.2), "infinite mean"),
        (lambda: gs.SparreAndersen(MIXED, gs.Discrete([0, 1], [0.5, 0.5]), premium=1), "waits must be positive"),
        (lambda: MODEL.stationary().delayed(MIXED), "only one"),
        (lambda: MODEL.perturbed(gs.Brownian(1)).perturbed(gs.Brownian(1)), "already perturbed"),
        (lambda: gs.LevyRisk(gs.GammaProcess(1, 1), loading=0.2).stationary(), "no first wait"),
        (lambda: MODEL.capital_for(0.995), "confidence level give 0.005"),
        (lambda: MODEL.capital_for(0), "above 0"),
        (lambda: MODEL.gerber_shiu(gs.y == 0), "bare bool"),
        (lambda: MODEL.gerber_shiu("y*t"), "x and y only"),
        (lambda: MODEL.gerber_shiu(lambda x, y: float("nan")), "must be a real number"),
        (lambda: MODEL.gerber_shiu(lambda y: y), "two floats"),
        (lambda: MODEL.gerber_shiu("log(y - 1)")(1), "must be a real number"),
        (lambda: MODEL.gerber_shiu(discount=-0.1), "must not be negative"),
        (lambda: MODEL.gerber_shiu(discount="d").subs(d=-1), "must not be negative"),
        (lambda: MODEL.ruin_probability(method="magic"), "must be one of"),
        (lambda: MODEL.ruin_probability(horizon=-1), "must not be negative"),
        (lambda: MODEL.deficit(-1), "must not be negative"),
        (lambda: MODEL.ruin_time(gs.oo), "no limit law"),
        (lambda: MODEL.equation("heat"), "must be one of"),
        (lambda: gs.CramerLundberg(gs.Pareto(3, 1), loading=0.2).deficit(gs.oo), "heavy tail"),
        (lambda: gs.CramerLundberg(MIXED, loading=0).maximal_loss(), "infinite"),
        (lambda: gs.CramerLundberg(MIXED, loading=0).adjustment_coefficient(), "ruin is certain"),
        (lambda: gs.SparreAndersen(gs.Uniform(0, 1), gs.Deterministic(1), premium=2).deficit(0).mean, "impossible"),
    ],
)
def test_bad_input_is_refused_with_its_rule(build, message):
    with pytest.raises(gs.InvalidModel, match=message):
        build()


def test_a_model_has_both_premium_and_loading_and_cannot_be_changed():
    assert MODEL.loading == sp.Rational(2, 5)
    assert gs.CramerLundberg(MIXED, rate=3, loading=0.4).premium == 1
    with pytest.raises(AttributeError):
        MODEL.premium = 2


def test_modifiers_give_the_same_model_in_any_order():
    assert MODEL.stationary().perturbed(gs.Brownian(1)) == MODEL.perturbed(gs.Brownian(1)).stationary()


@pytest.mark.parametrize("claims", [MIXED, gs.Lognormal(0, 1), gs.Deterministic(1)], ids=str)
@pytest.mark.parametrize("loading", [0, -0.2])
def test_without_a_positive_loading_ruin_is_certain_and_the_result_says_so(claims, loading):
    psi = gs.CramerLundberg(claims, loading=loading).ruin_probability()
    assert psi([0, 1e6]).tolist() == [1, 1]
    assert "ruin is certain" in str(psi)


def test_symbols_come_back_as_the_objects_that_were_given():
    rate, premium = sp.symbols("beta c")
    psi = gs.CramerLundberg(gs.Exponential(rate), rate="1/beta", premium=premium).ruin_probability()
    assert psi.expr.free_symbols == {rate, premium, gs.u}
    assert [condition.subs({rate: 1, premium: k}) for condition in psi.conditions for k in (2, 0.5)] == [True, False]
    assert psi.subs({rate: 1, "c": 0.5})(7) == 1


def test_lundbergs_roots():
    assert (MODEL.lundberg().right, MODEL.lundberg().left) == ((0,), (-1, -6))
    assert gs.CramerLundberg(MIXED, loading=0).lundberg().left[0] == 0
    roots = gs.SparreAndersen(gs.Erlang(3, 3), gs.Erlang(3, 1), loading=0.2).lundberg(0.1)
    for side, values in ((1, roots.right), (-1, roots.left)):
        distances = [side * complex(root).real for root in values]
        assert len(values) == 3 and distances == sorted(distances) and distances[0] > 0
        assert [complex(roots.equation.lhs.subs(gs.s, complex(root))) for root in values] == pytest.approx([1] * 3)


def test_the_tail_decides_whether_there_is_an_adjustment_coefficient():
    for claims in (gs.Lognormal(0, 0.05), gs.Pareto(50, 1), gs.Weibull(0.95, 1), gs.from_density("2/(1+x)**3")):
        with pytest.raises(gs.Unsupported, match="heavy"):
            gs.CramerLundberg(claims, loading=0.2).adjustment_coefficient()
    with pytest.raises(gs.Unsupported, match="no root"):
        gs.CramerLundberg(gs.InverseGaussian(1, 0.2), loading=3).adjustment_coefficient()
    R = float(gs.CramerLundberg(gs.Deterministic(1), loading=0.2).adjustment_coefficient())
    assert np.expm1(R) == pytest.approx(1.2 * R, rel=1e-14)


@pytest.mark.parametrize("claims", [MIXED, gs.Pareto(2, 1), gs.Uniform(0, 1)], ids=str)
def test_capital_brings_ruin_down_to_the_probability(claims):
    model = gs.CramerLundberg(claims, loading=0.2)
    assert model.ruin_probability()(model.capital_for(0.005)) == pytest.approx(0.005, rel=1e-9)
    assert gs.CramerLundberg(claims, loading=2).capital_for(0.5) == 0


@pytest.mark.parametrize("claims", [gs.Exponential(1), gs.Erlang(3, 3)], ids=str)
def test_symbolic_capital(claims):
    model = gs.CramerLundberg(claims, loading="theta")
    capital, (theta,) = model.capital_for(0.01), model.parameters
    assert float(capital.subs(theta, sp.Rational(1, 5))) == pytest.approx(model.subs(theta=0.2).capital_for(0.01))
    assert capital.subs(theta, 200) == 0


def test_net_profit_is_a_condition_of_a_law_and_makes_no_moment_infinite():
    time = gs.CramerLundberg(gs.Exponential(1), premium="c").ruin_time(1)
    assert not time.mean.has(sp.oo) and [str(condition) for condition in time.conditions] == ["c > 1"]
    assert time.subs(c=0.5).mean == 4


def test_constant_claims_and_waits_never_ruin_at_a_loading_of_zero():
    model = gs.SparreAndersen(gs.Deterministic(1), gs.Deterministic(1), premium=1)
    assert model.ruin_probability()(0) == 0
    assert model.stationary().ruin_probability()([0.25, 2]).tolist() == [0.75, 0]


def test_a_perturbed_surplus_is_ruined_at_once_from_zero():
    model = gs.CramerLundberg(gs.Exponential(1), loading=0)
    assert model.perturbed(gs.Brownian(1)).gerber_shiu("exp(y)")([0, 1]).tolist() == [1, np.inf]
    assert model.perturbed(gs.Brownian(1)).ruin_time_moment(1)([0, 1]).tolist() == [0, np.inf]
    assert model.perturbed(gs.Stable(1.5, 1)).gerber_shiu("y==0")([0, 1]).tolist() == [1, 0]
