import math

import numpy as np
import pytest
from scipy import stats

import gsym as gs
from gsym.data.capital.bootstrap import Extremes, Resampler, percentiles
from gsym.data.capital.evident import evident_limit, evident_threshold
from gsym.data.fitting.fit import fit_observed
from gsym.data.fitting.observed import observe
from gsym.data.fitting.recorded import Recorded

LOSSES = np.random.default_rng(6).lognormal(0, 1, 400)
SEEN = np.minimum(LOSSES[LOSSES > 0.5], 8)


@pytest.mark.parametrize(
    ("horizon", "terms"),
    [
        (None, {"loading": 0.2}),
        (1, {"premium": 90}),
        (None, {"loading": 0.3, "treaty": gs.ExcessOfLoss(4), "reinsurer_loading": 0.4}),
        (None, {"premium": 130, "treaty": gs.Proportional(0.6), "reinsurer_loading": 0.3}),
    ],
)
def test_the_capital_is_that_of_the_model_for_claims_as_recorded(horizon, terms):
    result = gs.estimate_capital(SEEN, 0.01, horizon, rate=50, families="exponential", truncated=0.5, **terms)
    assert result.evident_limit == 8
    for key, law in ("empirical", gs.Empirical(SEEN)), ("exponential", result["exponential"].fit.law):
        model = gs.CramerLundberg(
            law.truncated(0.5).limited(8), 50, premium=terms.get("premium"), loading=terms.get("loading")
        )
        if "treaty" in terms:
            model = model.with_reinsurance(terms["treaty"], terms["reinsurer_loading"])
        assert model.ruin_probability(horizon)(result[key].capital) == pytest.approx(0.01, rel=2e-6)


def test_a_mix_of_thresholds_and_limits_agrees_with_simulation():
    random, shape = np.random.default_rng(7), (40_000, 45)
    floors, caps = np.repeat([[0, 1, 3], [2, np.inf, 9]], [100, 200, 300], axis=1)
    x = np.minimum(floors + random.exponential(2, 600), caps)
    terms = {"truncated": floors, "censored": caps, "families": "exponential"}
    figure = gs.estimate_capital(x, 0.1, 1, premium=60, rate=20, **terms)["exponential"]
    cover = random.integers(0, 600, shape)
    paid = np.minimum(floors[cover] + random.exponential(float(figure.fit.law.mean), shape), caps[cover])
    times = random.exponential(1 / 20, shape).cumsum(axis=1)
    ruined = ((paid.cumsum(axis=1) > figure.capital + 60 * times) & (times <= 1)).any(axis=1)
    assert figure.mean == pytest.approx(paid.mean(), rel=2e-3)
    assert ruined.mean() == pytest.approx(0.1, abs=3 * (0.1 * 0.9 / 40_000) ** 0.5)


@pytest.mark.parametrize("probability", [0.005, 1e-12])
def test_exponential_claims_get_their_closed_form_however_small_the_probability(probability):
    figure = gs.estimate_capital(LOSSES, probability, loading=0.25, families="exponential")["exponential"]
    assert figure.capital == pytest.approx(5 * figure.mean * math.log(0.8 / probability), rel=1e-6)


def test_a_power_tail_agrees_with_the_inversion_of_its_transform():
    pareto = gs.estimate_capital(np.random.default_rng(8).pareto(1.3, 300), 0.01, loading=0.2, families="pareto")[
        "pareto"
    ]
    assert gs.CramerLundberg(pareto.fit.law, loading=0.2).ruin_probability()(pareto.capital) == pytest.approx(0.01)


@pytest.mark.parametrize(("money", "time"), [(1e-6, 1e9), (1e9, 1e-6)])
def test_capital_is_free_of_units(money, time):
    def capitals(money, time):
        x = money * SEEN[:12]
        result = gs.estimate_capital(
            x, 0.02, time, loading=0.2, rate=4 / time, families="lognormal", truncated=money / 2
        )
        return [figure.capital / money for figure in result.figures.values()]

    assert capitals(money, time) == pytest.approx(capitals(1, 1), rel=1e-5)


def test_a_known_premium_covers_an_infinite_mean_within_a_horizon_only():
    x, terms = np.random.default_rng(5).pareto(0.7, 300), {"premium": 100, "rate": 5, "families": "pareto"}
    figure = gs.estimate_capital(x, 0.001, 1, **terms)["pareto"]
    assert 5 * figure.fit.law.sf(figure.capital) == pytest.approx(0.001, rel=0.02)
    assert "ruin is certain" in gs.estimate_capital(x, 0.001, **terms)["pareto"].why


@pytest.mark.parametrize("count", [30, 2000])
def test_a_threshold_is_evident_where_there_is_one_and_seldom_elsewhere(count):
    random = np.random.default_rng(9)

    def found(draw):
        return [evident_threshold(observe(draw().round(2)).merged()) for _ in range(100)]

    assert found(lambda: 500 * (1 + random.pareto(1.5, count))).count(500) > 85
    assert found(lambda: random.lognormal(7, 1, count)).count(None) > 90
    assert found(lambda: random.gamma(2, 400, count)).count(None) > 95


@pytest.mark.parametrize(("unit", "count"), [(10, 5000), (100, 300), (100, 5000)])
def test_rounding_neither_hides_nor_feigns_a_threshold_or_a_limit(unit, count):
    def found(losses):
        observed = observe(unit * np.ceil(losses[:count] / unit - 0.5).clip(1)).merged()
        return evident_threshold(observed), evident_limit(observed)

    for losses in np.random.default_rng(4).lognormal(7, 1, (10, 3 * count)):
        assert found(losses) == (None, None)
        assert found(np.minimum(losses[losses > 1000], 8000)) == (1000, 8000)
        assert found(np.minimum(losses, 2000) * unit / 400) == (None, 5 * unit)


@pytest.mark.parametrize(
    ("top", "limit"),
    [([50, 50, 50], 50), ([50, 50], 50), ([51.37, 51.37], None), ([50], None), ([40] * 4 + [50] * 3, None)],
)
def test_a_pile_up_stands_out_from_the_amounts_below_it(top, limit):
    assert evident_limit(observe([*LOSSES, *top]).merged()) == limit


def test_what_is_evident_is_sought_before_inflation(tmp_path):
    amounts, years = np.minimum(100 + 100 * np.random.default_rng(2).pareto(1, 200), 900).round(2), np.arange(200) % 4
    rows = [f"{2020 + year}-06-30,{amount}" for year, amount in zip(years, amounts, strict=True)]
    (path := tmp_path / "claims.csv").write_text("\n".join(["Date,Loss", *rows]))
    claims = gs.read_claims(path, inflation=0.1)
    result = gs.estimate_capital(claims, 0.01, loading=0.2, families="single_pareto")
    assert (result.evident_threshold, result.evident_limit) == (100, 900)
    shape = (amounts < 900).sum() / np.log(amounts / 100).sum()
    assert result["single_pareto"].fit.parameters["shape"] == pytest.approx(shape, rel=1e-6)


class FarQuantile:
    """A question that turns on the tail as a capital does, and is answered without solving a model."""

    def capital(self, law, *_):
        at = np.geomspace(1, 1e4, 1000)
        return at[np.count_nonzero(law.tail(at[:-1]) > 0.002)]


@pytest.mark.parametrize(("family", "count"), [(None, 100), ("lognormal", 15)])
def test_intervals_cover_the_truth_as_often_as_they_say(family, count):
    """The bounds are about two standard errors from 80%. benchmarks/ has a study of capitals."""
    random, truth, covered = np.random.default_rng(10), gs.Lognormal(0, 1).quantile(0.998), 0
    for seed in range(100):
        observed = observe(random.lognormal(0, 1, count)).merged()
        fit = family and fit_observed(observed, family)
        figure = fit and fit.estimate, FarQuantile().capital(fit.recorded if fit else Recorded.empirical(observed))
        resampler = Resampler(observed, FarQuantile(), 1, False, (figure,), seed)
        low, high = resampler.interval(0, np.ravel([resampler(number) for number in range(9)]), 0.8)
        covered += low <= truth <= high
    assert 72 <= covered <= 90


def test_the_empirical_interval_reaches_the_capital_of_a_heavy_tail_but_not_past_a_limit():
    law, terms = gs.Pareto(2.5, 1), {"loading": 0.2, "families": [], "confidence": 0.95, "resamples": 39}
    x = ((np.arange(200) + 0.5) / 200) ** -0.4 - 1
    free, capped = (gs.estimate_capital(x, 0.005, censored=m, **terms)["empirical"] for m in (np.inf, 2))
    truth = gs.CramerLundberg(law, loading=0.2).capital_for(0.005)
    assert free.interval[0] < free.capital < truth / 1.5 < truth < free.interval[1]
    assert capped.capital < capped.interval[1] < 1.2 * capped.capital


@pytest.mark.parametrize("shape", [-0.3, 0.05, 0.5])
def test_drawn_tails_are_generalised_pareto_laws_around_the_likeliest(shape):
    random = np.random.default_rng(3)
    x = stats.genpareto(shape).rvs(5000, random_state=random)
    extremes, law = Extremes.of(observed := observe(x).merged()), Recorded.empirical(observed)
    likeliest, _, scale = stats.genpareto.fit(excesses := x[x > extremes.start] - extremes.start, floc=0)
    far, share = stats.genpareto(likeliest, scale=scale).isf(0.02), len(excesses) / 5000
    tails = [extremes.extended(law, random).tail(np.array([extremes.start + far]))[0] for _ in range(200)]
    assert np.median(tails) == pytest.approx(0.02 * share, rel=0.15)
    mean = np.minimum(x, extremes.start).mean() + share * 2 / (1 - shape)
    assert law.with_tail(extremes.start, shape, 2).mean == pytest.approx(mean, rel=1e-9)


def test_resamples_that_fail_or_have_no_capital_widen_an_interval():
    values = np.arange(1.0, 100)
    assert percentiles(values, 0.9) == (5, 95)
    assert percentiles(np.append(values[:-5], [np.inf] * 5), 0.9) == (5, np.inf)
    assert percentiles(np.where(abs(values - 50) < 2, np.nan, values), 0.9) == (2, 98)
    assert percentiles(np.where(abs(values - 50) < 3, np.nan, values), 0.9) is None
