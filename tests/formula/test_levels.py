"""A quantile is the first point at which its probability is reached."""

import math

import numpy as np
import pytest
from scipy import special, stats

import gsym as gs


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize("weight", [0.3, 0.5, 0.995])
def test_a_gap_in_a_law_begins_at_its_quantile(weight, unit):
    law = gs.Mixture([weight, f"1 - {weight}"], [gs.Uniform(0, unit), gs.Uniform(2 * unit, 3 * unit)])
    assert law.quantile(weight) == pytest.approx(unit, rel=1e-14)
    assert law.quantile(f"{weight} + 10**(-14)") == pytest.approx(2 * unit, rel=1e-11)


@pytest.mark.parametrize(
    ("first", "end"),
    [
        (lambda: gs.Gamma(2.5, 1).limited(1), 1),
        (lambda: gs.Empirical(range(1, 101)), 100),
        (lambda: gs.from_scipy(stats.beta(2, 4)), 1),
    ],
)
def test_a_gap_after_an_atom_a_sample_or_a_density_that_fades(first, end):
    assert gs.Mixture([0.7, 0.3], [first(), gs.Uniform(200, 300)]).quantile(0.7) == end


def test_quantiles_of_atoms_are_exact():
    law = gs.Discrete([0, 100, 1000], [0.95, 0.045, 0.005])
    assert [law.quantile(p) for p in (0.95, 0.995, "0.995 + 10**(-20)")] == [0, 100, 1000]
    assert gs.Empirical(np.arange(1, 10**6 + 1)).quantile(0.995) == 995_000


def test_quantiles_at_ruin_of_a_simple_random_walk():
    """It steps down with the chance 1/5, so P(L > k) = 4^−(k+1). Given ruin, the first step ruins in 4 cases of 5."""
    model = gs.SparreAndersen(gs.Discrete([0, 2], [0.8, 0.2]), gs.Deterministic(1), premium=1)
    assert [model.maximal_loss().quantile(p) for p in ("3/4", "15/16", "63/64", 0.99)] == [0, 1, 2, 3]
    assert [model.ruin_time(0).quantile(p) for p in (0.8, 0.81, 0.928)] == [1, 3, 3]
    model = gs.SparreAndersen(gs.Discrete([0, 2, 4], [0.7, 0.2, 0.1]), gs.Deterministic(1), premium=1)
    assert [model.deficit(0).quantile(p) for p in (0.6, 0.8)] == [1, 2]


def test_probabilities_below_the_range_of_floats():
    tiny, logarithm = "10**(-400)", -400 * math.log(10)
    assert gs.Exponential(1).quantile(f"1 - {tiny}") == pytest.approx(-logarithm, rel=1e-13)
    assert gs.Lognormal(0, 1).quantile(tiny) == pytest.approx(math.exp(special.ndtri_exp(logarithm)), rel=1e-11)
    with pytest.raises(gs.PrecisionError, match="range of floats"):
        gs.Pareto(1, 1).quantile(f"1 - {tiny}")
