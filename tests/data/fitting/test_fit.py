import math
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import gsym as gs
from gsym.data.fitting.fit import FAMILIES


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
    except gs.Unsupported as error:
        assert family in ("pareto", "generalized_pareto", "burr")
        assert "no maximum" in str(error)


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


PEERS = {
    "exponential": (lambda rate: stats.expon(scale=1 / rate), [0.2]),
    "gamma": (lambda shape, rate: stats.gamma(shape, scale=1 / rate), [2.5, 0.5]),
    "lognormal": (lambda meanlog, sdlog: stats.lognorm(sdlog, scale=math.exp(meanlog)), [1.2, 0.9]),
    "pareto": (lambda shape, scale: stats.lomax(shape, scale=scale), [1.5, 4]),
    "weibull": (lambda shape, scale: stats.weibull_min(shape, scale=scale), [1.4, 5]),
    "burr": (lambda shape1, shape2, scale: stats.burr12(shape2, shape1, scale=scale), [0.8, 3, 4]),
    "loglogistic": (lambda shape, scale: stats.fisk(shape, scale=scale), [2, 4]),
    "generalized_pareto": (lambda shape, scale: stats.genpareto(shape, scale=scale), [-0.2, 7]),
    "single_pareto": (lambda shape: stats.pareto(shape), [0.9]),
}
EDGES = np.array([1, 2, 3, 4.5, 6, 8, 11, 15, np.inf])


@pytest.mark.parametrize("form", ["amounts", "bands"])
@pytest.mark.parametrize("family", PEERS)
def test_incomplete_claims_get_the_top_and_the_curvature_of_scipys_likelihood(family, form):
    (peer, truth), random = PEERS[family], np.random.default_rng(5)
    x = peer(*truth).rvs(3000, random_state=random)
    floors, caps = random.choice([1, 2], 3000), random.choice([11, 15], 3000)
    x, floors, caps = (column[x > floors] for column in (np.minimum(x, caps), floors, caps))
    if form == "amounts":
        weights = random.uniform(0.5, 1.5, len(x))
        fit = gs.fit(x, family, truncated=floors, censored=caps, weights=weights).fit
    else:
        weights = np.histogram(x[(floors == 1) & (caps == 15)], EDGES)[0]
        fit = gs.fit(np.column_stack([EDGES[:-1], EDGES[1:]]), family, truncated=1, weights=weights).fit

    def height(values):
        law = peer(*values)
        if form == "bands":
            return weights @ np.log(-np.diff(law.sf(EDGES)) / law.sf(1))
        return weights @ (np.where(x < caps, law.logpdf(x), law.logsf(x)) - law.logsf(floors))

    found, errors = np.array([fit.parameters[name] for name in fit.stderr]), np.array(list(fit.stderr.values()))
    assert fit.log_likelihood == pytest.approx(height(found), rel=1e-10)
    assert -optimize.minimize(lambda z: -height(found + z * errors), 0 * found).fun < fit.log_likelihood + 1e-7
    assert (np.abs(found - truth) < 4 * errors).all()
    steps = np.diag(errors) / 500
    bends = [
        [sum(i * j * height(found + i * a + j * b) for i in (1, -1) for j in (1, -1)) for a in steps] for b in steps
    ]
    assert np.diag(np.linalg.inv(bends)) * -4 / 500**2 == pytest.approx(1, rel=2e-3)
    assert fit.law == eval(fit.text, vars(gs).copy())


@pytest.mark.parametrize(
    ("law", "family"),
    [
        (gs.MixedExponential([0.8, 0.2], [1, 0.1]), "mixed_exponential"),
        (gs.Mixture([0.8, 0.2], [gs.Erlang(3, 2), gs.Erlang(6, 0.5)]), "mixed_erlang"),
    ],
)
def test_a_mixture_is_recovered_from_the_ground_up(law, family):
    x = sample(law, 8000)
    x = np.minimum(x[x > 1], 15)
    edges = np.append(np.geomspace(1, 15, 25), np.inf)
    banded = gs.fit(np.column_stack([edges[:-1], edges[1:]]), family, truncated=1, weights=np.histogram(x, edges)[0])
    fitted = gs.fit(x, family, truncated=1, censored=15)
    terms = np.log(np.where(x < 15, fitted.pdf(x), fitted.sf(15)) / fitted.sf(1))
    assert fitted.log_likelihood == pytest.approx(terms.sum(), rel=1e-9)
    assert fitted.log_likelihood > np.log(np.where(x < 15, law.pdf(x), law.sf(15)) / law.sf(1)).sum()
    for found in fitted, banded:
        assert found.sf([0.5, 3, 20]) == pytest.approx(law.sf([0.5, 3, 20]), rel=0.2)
        assert abs(found.fit.parameters["weight1"] - 0.8) < 4 * found.fit.stderr["weight1"] < 0.1


@pytest.mark.parametrize("family", FAMILIES)
def test_neither_the_unit_nor_the_way_of_counting_changes_a_fit(family):
    x, counts = 1 + sample(gs.Burr(1, 2, 3), 60), np.arange(60) % 4
    plain = gs.fit(np.repeat(x, counts)[::-1], family, truncated=1)
    assert gs.fit(x, family, truncated=1, weights=counts).fit.text == plain.fit.text
    scaled = gs.fit(1e9 * x, family, truncated=1e9, weights=counts)
    assert scaled.log_likelihood + 90 * math.log(1e9) == pytest.approx(plain.log_likelihood, abs=1e-4)


def test_a_threshold_far_in_the_tail_does_not_underflow():
    x = 1000 + sample(gs.Exponential(2), 200)
    for family in ("exponential", "mixed_exponential"):
        fitted = gs.fit(x, family, truncated=1000)
        assert float(fitted.mean) == pytest.approx(x.mean() - 1000, rel=1e-4)
    assert gs.fit(x, "mixed_erlang", truncated=1000).log_likelihood == pytest.approx(fitted.log_likelihood, abs=2)


POWER = np.array([1.01, 1.02, 1.05, 1.1, 1.2, 1.4, 2, 4, 15, 300])


@pytest.mark.parametrize(
    ("amounts", "family", "terms", "message"),
    [
        *((POWER, name, {"truncated": 1}, "towards the Single Pareto") for name in ("lognormal", "weibull", "pareto")),
        (POWER, "loglogistic", {"truncated": 1}, "towards the Single Pareto"),
        (POWER, "burr", {}, "towards the Single Pareto"),
        (POWER, "gamma", {"truncated": 1}, "shape falls to 0"),
        (POWER, "exponential", {"censored": 1}, "every amount is censored"),
        ([5, 5], "exponential", {"truncated": 5}, "at its threshold"),
        ([3, 5, 5], "weibull", {"censored": [np.inf, 2, 2]}, "no maximum"),
        ([(0, 5), (5, np.inf)], "lognormal", {"weights": [3, 4]}, "so few bands"),
        ([(0, 5), (5, 9)], "gamma", {"weights": [3, 4]}, "no maximum"),
        ([(0, 5), (5, np.inf)], "mixed_exponential", {"weights": [3, 4], "components": 2}, "fewer components"),
        ([0.1, 0.2, 0.4, 0.7] * 9 + [9] * 20, "mixed_exponential", {"censored": 9, "components": 2}, "no maximum"),
    ],
)
def test_a_likelihood_with_no_maximum_says_so(amounts, family, terms, message):
    with pytest.raises(gs.GsymError, match=message) as raised:
        gs.fit(amounts, family, **terms)
    assert "maximum" in str(raised.value)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"truncated": 2}, "such as 1 below 2"),
        ({"truncated": -1}, "not negative"),
        ({"truncated": [1, 1]}, "one for each amount"),
        ({"truncated": 1, "censored": 1}, "above the threshold"),
        ({"censored": [False, False, True]}, "numpy.where"),
        ({"censored": math.nan}, "NaN"),
        ({"weights": [1, -1, 1]}, "item 2 of weights"),
        ({"weights": 0}, "weight 0"),
    ],
)
def test_bad_thresholds_limits_and_weights_are_named(terms, message):
    with pytest.raises(gs.InvalidModel, match=message):
        gs.fit([1, 2, 4], "gamma", **terms)


def test_the_plots_show_claims_as_they_are_recorded():
    x = np.minimum(2 + sample(gs.Exponential(1), 2000), 6)
    law = gs.fit(x, "exponential", truncated=2, censored=6)
    rate, (excess, quantiles) = float(law.rate), Figure().subplots(2)
    (at, own), (grid, fitted) = (line.get_data() for line in law.plot_mean_excess(excess).lines)
    assert own == pytest.approx([x[x > point].mean() - point for point in at])
    assert fitted == pytest.approx(-np.expm1(-rate * (6 - grid)) / rate)
    claims, fitted = law.plot_qq(quantiles).lines[1].get_data()
    assert fitted == pytest.approx([min(2 - math.log((x >= point).sum() / 2001) / rate, 6) for point in claims])
