import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import gsym as gs
from gsym.data.fitting import FAMILIES


def sample(law, count=20_000):
    return law.draw(np.random.default_rng(3), count)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (gs.Exponential(0.002), stats.expon),
        (gs.Gamma(0.6, 3), stats.gamma),
        (gs.Lognormal(8, 1.5), stats.lognorm),
        (gs.Pareto(2.5, 4), stats.lomax),
        (gs.Weibull(0.7, 50), stats.weibull_min),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_fit_recovers_its_law_and_is_as_likely_as_scipys(law, peer):
    x = sample(law)
    fitted = gs.fit(x, type(law))
    assert type(fitted) is type(law)
    assert list(map(float, fitted.recipe.arguments)) == pytest.approx(list(map(float, law.recipe.arguments)), rel=0.08)
    assert fitted.log_likelihood == pytest.approx(peer.logpdf(x, *peer.fit(x, floc=0)).sum(), abs=1e-3)
    assert fitted.aic == 2 * len(law.recipe.arguments) - 2 * fitted.log_likelihood


def test_em_recovers_a_mixture_of_exponentials():
    fitted = gs.fit(sample(gs.MixedExponential([0.7, 0.25, 0.05], [5, 0.5, 0.02])), "mixed exponential")
    assert list(map(float, fitted.weights)) == pytest.approx([0.7, 0.25, 0.05], rel=0.06)
    assert list(map(float, fitted.rates)) == pytest.approx([5, 0.5, 0.02], rel=0.06)


def test_em_recovers_a_mixture_of_erlangs():
    fitted = gs.fit(sample(gs.Mixture([0.7, 0.3], [gs.Erlang(3, 2), gs.Erlang(8, 0.5)])), "mixed_erlang")
    assert [part.shape for part in fitted.laws] == [3, 8]
    assert [float(part.rate) for part in fitted.laws] == pytest.approx([2, 0.5], rel=0.03)


@pytest.mark.parametrize("family", ["mixed_exponential", "mixed_erlang"])
def test_a_mixture_keeps_the_mean_and_gives_a_closed_form(family):
    x = sample(gs.Lognormal(9, 1.5), 1000)
    fitted = pickle.loads(pickle.dumps(gs.fit(x, family, components=3)))
    assert float(fitted.mean) == pytest.approx(x.mean(), rel=1e-4)
    assert fitted.log_likelihood == pytest.approx(np.log(fitted.pdf(x)).sum(), rel=1e-10)
    assert fitted == eval(fitted.fit.text, vars(gs).copy())
    psi = gs.CramerLundberg(fitted, loading=0.25).ruin_probability()
    assert psi.is_closed_form
    assert psi(0) == pytest.approx(0.8)


@pytest.mark.parametrize("x", [[1, 2], [5, 5, 5, 9], [1e-30, 1, 1e30], [100, 101, 102]], ids=str)
@pytest.mark.parametrize("family", FAMILIES)
def test_awkward_samples_give_a_finite_fit_or_our_error(x, family):
    try:
        assert np.isfinite(gs.fit(x, family).aic)
    except gs.Unsupported:
        assert family == "pareto"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], "normal"), "one of exponential"),
        (([0, 1, 2], "gamma"), "are 0"),
        (([3, 3], "weibull"), "all about 3"),
        (([1, -2], "gamma"), "item 2"),
        (([1, 2], "gamma", 2), "no mixture"),
        (([1, 2], "mixed_erlang", 0), "from 1 to"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(gs.InvalidModel, match=message):
        gs.fit(*arguments)


def test_tail_plots_share_their_claims():
    x, ax = sample(gs.Exponential(1), 500), Figure().subplots()
    rate = float(gs.fit(x, "exponential").rate)
    for family in ("exponential", "gamma"):
        gs.fit(x, family).plot_tail(ax)
    assert [line.get_label() for line in ax.lines] == ["claims", "Exponential", "Gamma"]
    at, tail = ax.lines[1].get_data()
    assert tail == pytest.approx(np.exp(-rate * at))
