"""The routes under a barrier, set against each other and against simulation."""

import numpy as np
import pytest
import sympy as sp

import gsym as gs

MIXED = gs.MixedExponential(["1/2", "1/2"], [3, 7])
SLOW_OR_FAST = gs.MixedExponential([0.25, 0.75], [0.4, 2])
POINTS = [0, 1e-7, 0.3, 2.5, 3.9999, 4, 7]

RATIONAL = {
    "poisson": gs.CramerLundberg(MIXED, loading=0.2),
    "stationary, no loading": gs.SparreAndersen(gs.Erlang(3, 3), SLOW_OR_FAST, loading=0).stationary(),
    "negative loading": gs.SparreAndersen(gs.Erlang(2, 2), gs.Erlang(3, 3), loading=-0.3),
    "brownian": gs.CramerLundberg(MIXED, loading=0.2).perturbed(gs.Brownian(0.5)),
}
QUERIES = {
    "y**2": lambda model, **route: model.gerber_shiu(gs.y**2, **route),
    "short of the barrier": lambda model, **route: model.gerber_shiu("(x<4)*(y>1)", 0.1, **route),
    "infinite without a barrier": lambda model, **route: model.gerber_shiu("exp(4*x)", **route),
    "time": lambda model, **route: model.ruin_time_moment(2, **route),
    "dividends": lambda model, **route: model.dividends(0.1, 2, **route),
    "surplus": lambda model, **route: model.surplus_before_ruin(1, **route).cdf,
}


def agree(first, second, points):
    return first(points) == pytest.approx(second(points), rel=max(first.rtol, second.rtol), abs=0)


@pytest.mark.parametrize("query", QUERIES)
@pytest.mark.parametrize("name", RATIONAL)
def test_the_numeric_route_agrees_with_the_closed_form(name, query):
    model, ask = RATIONAL[name].with_barrier(4), QUERIES[query]
    exact, numeric = ask(model), ask(model, method="integral_equation")
    assert exact.is_closed_form and not numeric.is_closed_form
    assert agree(numeric, exact, POINTS[2:] if name == "brownian" else POINTS)


@pytest.mark.parametrize(
    "model",
    [
        gs.LevyRisk(gs.GammaProcess(2.2, 1.1), loading=0.3),
        gs.CramerLundberg(gs.Pareto(2.5, 1.5), loading=-0.1),
        gs.CramerLundberg(gs.Exponential(1), loading=0.1).perturbed(gs.Stable(1.2, 0.3)),
    ],
    ids=str,
)
def test_talbot_inversion_agrees_with_the_integral_equation(model):
    for ask in (model.with_barrier(4).dividends, lambda d, **route: model.with_barrier(4).gerber_shiu(1, d, **route)):
        assert agree(ask(0.1, method="talbot"), ask(0.1, method="integral_equation"), [0.3, 4, 5])


@pytest.mark.parametrize(
    "model",
    [
        gs.CramerLundberg(gs.Deterministic(1), loading=0.2),
        gs.SparreAndersen(gs.Discrete([1, 2], [0.5, 0.5]), gs.Deterministic(1), premium=1.7),
        gs.SparreAndersen(gs.Weibull(2, 1), gs.Gamma(2.5, 2.5), loading=0.1).delayed(gs.Uniform(0, 1)),
        gs.SparreAndersen(gs.Erlang(2, 2), SLOW_OR_FAST, loading=0.1).stationary().with_interest(0.05),
        gs.CramerLundberg(gs.Exponential(1), loading=0.3).perturbed(gs.Brownian(0.7)),
    ],
    ids=str,
)
def test_simulation_agrees(model):
    model = model.with_barrier(3)
    paths = model.simulate(3.5, paths=10_000, seed=5)
    pairs = [(paths.gerber_shiu("1 + y", 0.1), model.gerber_shiu("1 + y", 0.1))]
    pairs += [(paths.dividends(0.1, k), model.dividends(0.1, k)) for k in (1, 2)]
    assert all(abs(estimate.value - f(3.5)) < 4 * estimate.stderr for estimate, f in pairs)
    assert abs(paths.times.mean() - model.ruin_time_moment(1)(3.5)) < 4 * paths.times.std() / 100


@pytest.mark.parametrize("name", ["poisson", "negative loading"])
def test_a_finite_horizon_agrees_with_simulation(name):
    model = RATIONAL[name].with_barrier(1)
    estimate = model.simulate(0.5, paths=100_000, seed=2, horizon=3).ruin_probability()
    assert abs(model.ruin_probability(horizon=3)(0.5) - estimate.value) < 4 * estimate.stderr


def test_a_finite_horizon_in_floats_agrees_with_the_closed_form():
    model = gs.CramerLundberg(gs.Exponential(1), loading=0.2).with_barrier(2)
    assert agree(model.with_interest(1e-12).ruin_probability(4), model.ruin_probability(4), [0, 2])


def test_a_condition_sees_the_atom_on_the_barrier():
    model = RATIONAL["poisson"].with_barrier(1)
    atom = float(model.surplus_before_ruin(0.5).atoms[1])
    for method in ("closed_form", "integral_equation"):
        values = [model.gerber_shiu(w, method=method)(0.5) for w in ("x==1", "x>=1", "x<1", "x<=1", "x>1")]
        assert values == pytest.approx([atom, atom, 1 - atom, 1, 0], rel=1e-8, abs=1e-15)


def test_ruin_that_takes_very_long_keeps_its_digits():
    model = gs.CramerLundberg(gs.Exponential(1), loading=1).with_barrier(100)
    assert model.ruin_time_moment(1)(0) > 1e21
    assert agree(model.ruin_time_moment(1, method="integral_equation"), model.ruin_time_moment(1), [0, 50, 100])


@pytest.mark.parametrize("claims", [MIXED, gs.Pareto(3, 1), gs.Uniform(0, 1)], ids=str)
def test_a_barrier_beyond_the_floats_changes_nothing(claims):
    model = gs.CramerLundberg(claims, loading=0.2)
    assert agree(model.with_barrier(100_000).gerber_shiu(1, 0.1), model.gerber_shiu(1, 0.1), [0, 1, 3])


def test_an_infinite_barrier_by_subs_is_none():
    model = gs.SparreAndersen(MIXED, gs.Erlang(2, 2), loading=0.2)
    barred = model.with_barrier("b")
    assert barred.ruin_probability()(1) == 1
    assert barred.ruin_probability().subs(b=gs.oo)(1) == model.ruin_probability()(1)
    assert barred.dividends(0.1).subs(b=gs.oo)(1) == 0


@pytest.mark.parametrize("claims", [MIXED, gs.Lognormal(0, 1)], ids=str)
def test_under_a_barrier_at_zero_the_first_claim_ruins(claims):
    model = gs.SparreAndersen(claims, gs.Erlang(2, 2), premium=3).with_barrier(0)
    assert model.gerber_shiu(1, 1)([0, 5]) == pytest.approx(4 / 9, rel=1e-8)
    assert model.gerber_shiu("x>0", 1)(0) == 0
    assert model.dividends(1)([0, 5]) == pytest.approx([5 / 3, 5 + 5 / 3], rel=1e-8)
    assert model.ruin_probability(1)(2) == pytest.approx(gs.Erlang(2, 2).cdf(1), rel=1e-8)


def test_a_barrier_does_not_ruin_an_insurer_who_always_earns_a_claim_back():
    model = gs.SparreAndersen(gs.Uniform(0, 1), gs.Deterministic(1), premium=1)
    assert model.with_barrier(2).ruin_probability()(0) == 0
    assert model.with_barrier(0.9).ruin_probability()(0) == 1


def test_a_walk_that_only_just_returns_to_the_barrier_pays_once():
    model = gs.SparreAndersen(gs.Discrete([1, 3], [0.75, 0.25]), gs.Deterministic(1), premium=1).with_barrier(3)
    assert model.dividends(0.1)([0, 1.3, 2, 3]) == pytest.approx([0, 0, 0, 10 * (1 - np.exp(-0.1))], rel=1e-8, abs=0)


def test_a_symbolic_result_stands_alone_and_can_be_differentiated():
    b = sp.Symbol("b", positive=True)
    V = gs.SparreAndersen(MIXED, gs.Erlang(2, 2), premium=0.3).with_barrier(b).dividends(0.1)
    slope = V.at(0).diff(b).subs(b, 2).evalf(15)
    assert float(slope) == pytest.approx((V.subs(b=2.00001)(0) - V.subs(b=1.99999)(0)) / 2e-5, rel=1e-8)


def test_modifiers_commute():
    model = gs.SparreAndersen(MIXED, gs.Erlang(2, 2), loading=0.2)
    assert (
        model.stationary().with_barrier(4).with_interest(0.1) == model.with_interest(0.1).with_barrier(4).stationary()
    )


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model.with_barrier(-1),
        lambda model: model.with_barrier("b").subs(b=-1),
        lambda model: model.with_barrier(float("nan")),
        lambda model: model.with_barrier(1).with_barrier(2),
        lambda model: model.dividends(0.1),
        lambda model: model.with_barrier(1).dividends(-0.1),
        lambda model: model.with_barrier(1).dividends(0.1, moment=0),
        lambda model: model.with_barrier(1).capital_for(0.01),
        lambda model: model.with_barrier(1).maximal_loss(),
        lambda model: model.with_barrier(1).adjustment_coefficient(),
        lambda model: model.optimal_barrier(0),
        lambda model: model.with_interest(0.1).optimal_barrier(0.05),
    ],
)
def test_what_has_no_meaning_is_refused(ask):
    with pytest.raises(gs.InvalidModel):
        ask(RATIONAL["poisson"])


def test_what_a_barrier_rules_out_is_blamed_on_the_barrier():
    model = gs.CramerLundberg(gs.Exponential(1), premium=1).with_barrier(1)
    with pytest.raises(gs.InvalidModel, match=r"at least 0\.\d+ with any capital"):
        model.capital_for(0.1, horizon=5)
    with pytest.raises(gs.InvalidModel, match="rests on the barrier"):
        model.joint_density(0.5)


def test_the_slope_for_a_sample_follows_its_atoms_or_is_refused():
    model = gs.CramerLundberg(gs.Empirical([k * k / 2000 for k in range(1, 81)]), loading=0.3)
    m = model.with_barrier(2).gerber_shiu(1, 0.1)
    assert m.diff()(0.666) == pytest.approx((m(0.671) - m(0.661)) / 0.01, rel=1e-4)  # between two atoms
    with pytest.raises(gs.Unsupported, match="many atoms"):
        model.delayed(gs.Exponential(2)).with_barrier(2).gerber_shiu(1, 0.1).diff()(0.666)
