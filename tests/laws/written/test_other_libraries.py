"""The objects of SciPy, NumPy and pandas are read rightly, or refused."""

import numpy as np
import pytest
from scipy import stats

import gsym as gs

newer = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")


def gamma(a):
    return stats.make_distribution(stats.gamma)(a=a)


def agrees(law, given, tail):
    point = 1.1 * given.median()
    assert float(law.mean) == pytest.approx(given.mean(), rel=1e-9)
    assert law.sf(point) == pytest.approx(tail(point), rel=1e-9)
    assert law.draw(np.random.default_rng(0), 4000).mean() == pytest.approx(given.mean(), rel=0.1)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.rv_discrete(values=([1.1, 5.3, 7.7], [0.5, 0.3, 0.2]))(loc=0.1),
        stats.rv_discrete(values=([1000, 500_000], [0.9, 0.1])),
        stats.binom(3, 0.3, loc=0.1),
        stats.randint(-2, 3, 2.5),
        stats.truncnorm(-2, np.inf, 100, 50),
        stats.truncnorm(-0.7 / 0.3, np.inf, 0.7, 0.3),
        stats.truncweibull_min(1.5, 1, np.inf),
        stats.truncexpon(3, scale=2),
        stats.pareto(3, loc=-1),
        stats.genpareto(-0.2, loc=5, scale=3),
        stats.burr12(2, 3, scale=1e9),
        stats.fisk(4),
        stats.betaprime(0.3, 3, loc=1),
        stats.rv_histogram(([0, 3, 0, 1], [0, 1, 2, 3, 4]), density=True),
    ],
)
def test_frozen_distributions(frozen):
    agrees(gs.from_scipy(frozen), frozen, frozen.sf)


@newer
@pytest.mark.parametrize(
    "make",
    [
        lambda: 3 * gamma(2.5) + 1,
        lambda: stats.truncate(gamma(2), 1, np.inf),
        lambda: stats.truncate(stats.Normal(mu=100, sigma=50), lb=0),
        lambda: stats.exp(stats.Normal(mu=1, sigma=0.5)),
        lambda: stats.Mixture([gamma(2), stats.Uniform(a=1, b=2)], weights=[0.3, 0.7]),
        lambda: abs(stats.Normal()),
        lambda: 1 / gamma(5),
        lambda: 10 - stats.Uniform(a=1, b=2),
    ],
)
def test_the_newer_classes(make):
    given = make()
    agrees(gs.from_scipy(given), given, given.ccdf)


@newer
def test_a_family_that_gsym_has_becomes_that_law():
    assert gs.from_scipy(2 * gamma(3)) == gs.Gamma(3, scale=2)


class Spike(stats.rv_continuous):
    def _pdf(self, x):
        return (np.exp(-x) + stats.norm.pdf(x, 5, 1e-5)) / 2


@pytest.mark.parametrize(
    ("given", "why"), [(stats.gamma([1, 2]), "arrays"), (stats.gamma, "no frozen"), (Spike(a=0), "narrow peak")]
)
def test_what_is_no_one_law_is_refused(given, why):
    with pytest.raises(gs.InvalidModel, match=why):
        gs.from_scipy(given)


def test_labels_are_never_data():
    pd = pytest.importorskip("pandas")
    sample = gs.Empirical([10, 20, 60])
    assert gs.Empirical(pd.DataFrame({1: [10, 20, 60]})) == sample
    assert gs.Empirical(pd.Series([10, 20, 60], index=[1, 2, 3])) == sample
    assert gs.PhaseType([1, 0], pd.DataFrame([[-1, 1], [0, -2]])).mean * 2 == 3
    for wrong in (pd.DataFrame({1: [10], 2: [20]}), pd.Series(pd.to_datetime(["2020-01-01"])), {1: 2}, {1, 2}):
        with pytest.raises(gs.InvalidModel):
            gs.Empirical(wrong)


def test_masked_entries_are_never_data():
    assert gs.Empirical(np.ma.array([[1], [2], [9]], mask=[0, 0, 1])) == gs.Empirical(np.float32([1, 2]))
    with pytest.raises(gs.InvalidModel):
        gs.PhaseType(np.ma.array([[1, 0]], mask=[0, 1]), [[-1, 1], [0, -2]])


def test_the_noise_in_scipys_masses_does_not_move_a_quantile():
    law = gs.from_scipy(stats.binom(4, 0.5))
    assert [law.quantile(level / 16) for level in (1, 5, 11, 15)] == [0, 1, 2, 3]
