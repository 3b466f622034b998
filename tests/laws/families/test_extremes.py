"""Laws of many rates, huge powers and distant humps, and NumPy's odder arrays."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

import gsym as gs

RATES = 1 + np.arange(160) / 8


@pytest.mark.parametrize("onward", [0, 0.9])
def test_many_distinct_rates(onward):
    n = len(RATES)
    law = gs.Coxian(RATES, [onward] * (n - 1)) if onward else gs.MixedExponential([1 / n] * n, RATES)
    start = np.eye(n)[0] if onward else np.ones(n) / n
    S = np.diag(-RATES) + np.diag(onward * RATES[:-1], 1)
    times = -np.linalg.solve(S.T, start)
    ladder = times / times.sum() / 1.2
    assert law.sf(1) == pytest.approx((start @ expm(S)).sum(), 1e-11)
    assert float(law.moment(2)) == pytest.approx(-2 * np.linalg.solve(S.T, times).sum(), 1e-12)
    psi = gs.CramerLundberg(law, loading=0.2).ruin_probability()
    assert psi(2) == pytest.approx((ladder @ expm(2 * (S - np.outer(S.sum(1), ladder)))).sum(), psi.rtol)


def test_the_variance_of_a_thousand_phases_is_exact():
    assert gs.Hypoexponential(range(1, 1001)).variance == sp.harmonic(1000, 2)


def test_a_huge_power_is_not_written_out():
    tail = gs.Pareto(10**9, 10**9).sf.at(1)
    assert float(tail) == pytest.approx(np.exp(-1e9 * np.log1p(1e-9)), 1e-14)


def test_a_density_with_humps_far_apart():
    law = gs.from_density("(exp(-(x-30)**2) + exp(-(x-1000)**2))/(2*sqrt(pi))")
    assert float(law.mean) == pytest.approx(515, 1e-12)
    assert law.sf([30, 500, 1000]) == pytest.approx([0.75, 0.5, 0.25], 1e-8)


def test_masked_values_are_not_in_a_sample():
    sample = np.ma.array([1, 3, 999], mask=[0, 0, 1])
    assert gs.Empirical(sample).mean == gs.fit(sample, "exponential").mean == 2


def test_an_array_of_no_dimension_is_a_number():
    assert gs.Exponential(np.array(0.2)).mean == 5


def test_a_level_that_many_atoms_reach_exactly():
    sample = gs.Empirical(list(range(1, 20_001)))
    assert gs.Mixture([0.5, 0.5], [sample, gs.Deterministic(40_000)]).quantile(0.5) == 20_000


@pytest.mark.parametrize("deductible", [200, 1000, 10**6])
def test_far_out_the_excess_of_a_mixture_is_its_slowest_part(deductible):
    claims = gs.MixedExponential([0.5, 0.5], [1, 3]).excess(deductible)
    assert gs.CramerLundberg(claims, loading=0.2).ruin_probability()(6) == pytest.approx(math.exp(-1) / 1.2, rel=1e-10)
