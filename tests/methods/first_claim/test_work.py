"""Small models that once crashed, or took minutes and gigabytes."""

import tracemalloc

import numpy as np
import pytest

import gsym as gs

CAPPED = gs.ExcessOfLoss(1.5), 0.4


def simulated(model, u, discount, claims=60, paths=50_000):
    """Return E exp(−δT) on ruin and its standard error, by a walk that shares nothing with gsym's solvers."""
    random = np.random.default_rng(0)
    surplus, time, weights = np.full(paths, float(u)), np.zeros(paths), np.zeros(paths)
    for _ in range(claims):
        waits = model.waits.draw(random, paths)
        time, surplus = time + waits, surplus + float(model.premium) * waits - model.claims.draw(random, paths)
        weights = np.where((weights == 0) & (surplus < 0), np.exp(-discount * time), weights)
    return weights.mean(), weights.std() / paths**0.5


@pytest.mark.parametrize(
    ("waits", "loading", "discount"), [(gs.Uniform(0.2, 1.8), 1, 0.2), (gs.Deterministic(1), 0.3, 0)], ids=str
)
def test_capped_claims_with_bounded_waits(waits, loading, discount):
    model = gs.SparreAndersen(gs.Weibull(1.5, 1), waits, loading=loading).with_reinsurance(*CAPPED)
    value, error = simulated(model, 1, discount)
    assert model.gerber_shiu(1, discount)(1) == pytest.approx(value, abs=4 * error)


def test_a_retention_that_no_claim_reaches_changes_nothing():
    gross = gs.CramerLundberg(gs.Gamma(771, mean=1), loading=0.417)
    net = gross.with_reinsurance(gs.ExcessOfLoss(40.9), 0.417)
    assert net.ruin_probability()(1.32) == pytest.approx(0.3365423614, rel=1e-8)  # the closed form for `gross`


def test_a_far_barrier_changes_nothing_and_takes_little_memory():
    free = gs.CramerLundberg(gs.Uniform(0, 0.036), loading=0.0823)
    tracemalloc.start()
    try:
        value = free.with_barrier(10000).gerber_shiu(1, 5.76)(2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert value == pytest.approx(free.gerber_shiu(1, 5.76)(2), rel=2e-8, abs=0)
    assert peak < 2e8


def test_a_sample_spliced_with_a_tail():
    sample = gs.Empirical(np.random.default_rng(1).lognormal(size=300))
    model = gs.CramerLundberg(gs.Spliced(sample, gs.SinglePareto(4.5, 1), 5, 0.95), loading=1)
    value, error = simulated(gs.SparreAndersen(model.claims, gs.Exponential(1), loading=1), 4, 0)
    assert model.ruin_probability()([0, 4]) == pytest.approx([0.5, value], abs=4 * error)


def test_a_fitted_shape_above_a_threshold_at_any_rate():
    claims = gs.GeneralizedPareto(0.2730583, 1083.483).truncated(600)
    slow, quick = (gs.CramerLundberg(claims, rate, loading=0.2).ruin_probability()(50000) for rate in (1, 30))
    assert quick == pytest.approx(slow, rel=1e-8)
