import numpy as np
import pytest

import gsym as gs
from gsym.methods.finite_time.fourier import Classical, Fourier
from gsym.methods.finite_time.seal import Seal
from gsym.numerics.inversion.tails import Tail

SAMPLE = np.random.default_rng(1).lognormal(0, 1, 500)


def test_the_transform_of_a_tail_is_the_sum_over_its_atoms():
    points = np.sort(SAMPLE)
    tail = Tail(points, np.full(500, 1 / 500), None)
    s, values, _ = tail.along(0.3, 7.0, 64, tail.end)
    exact = -np.expm1(-np.outer(s, points)).mean(axis=1) / s
    assert values == pytest.approx(exact, rel=1e-12)
    assert tail.cells(0.05, tail.end)(s[:21])[0] == pytest.approx(exact[:21], rel=1e-12)


@pytest.mark.parametrize(
    ("claims", "loading", "points"),
    [
        (gs.Erlang(3, 1), 0.2, [(0, 2), (0.3, 20), (500, 20), (40, 1e5)]),
        (gs.MixedExponential([0.99, 0.01], [1, 0.02]), -0.1, [(40, 1), (500, 200)]),
        (gs.Pareto(2.5, 3), 0, [(40, 200)]),
    ],
    ids=["light", "negative loading", "heavy"],
)
def test_the_series_agrees_with_inversion_in_ball_arithmetic(claims, loading, points):
    model = gs.CramerLundberg(claims, loading=loading)
    series = Fourier(Classical.of(model.surplus.driver), 1e-8)
    for u, t in points:
        assert series(u, t)[0] == pytest.approx(float(model.ruin_probability(t).evalf(u, digits=10)), rel=1e-8, abs=0)


def test_a_sample_agrees_with_seals_formula_and_with_the_grid():
    model = gs.CramerLundberg(gs.Empirical(SAMPLE), loading=0.2)
    series = Fourier(Classical.of(model.surplus.driver), 1e-6)
    for u in (0, 2.5, 30):
        assert series(u, 25)[0] == pytest.approx(Seal(Classical.of(model.surplus.driver), 1e-6)(u, 25), rel=1e-6)
    points = np.append(np.sort(SAMPLE)[[100, 499]], np.linspace(0, 20, 2000))  # an array takes the grid
    assert [series(u)[0] for u in points[:2]] == pytest.approx(model.ruin_probability()(points)[:2], rel=1e-6)


@pytest.mark.parametrize("stray", [[], [1.0001]], ids=["on a lattice", "nearly"])
def test_the_ripple_of_whole_amounts_is_not_smoothed_away(stray):
    model = gs.CramerLundberg(gs.Empirical([1, 2] * 5000 + stray), loading=0.01)
    with pytest.raises(gs.PrecisionError):
        Fourier(Classical.of(model.surplus.driver), 1e-6)(20.3, 60)


def test_many_phases_agree_with_more_digits():
    psi = gs.CramerLundberg(gs.Erlang(9, 9), loading=0.2).ruin_probability(30)
    assert psi(5) == pytest.approx(float(psi.evalf(5, digits=12)), rel=1e-8)


@pytest.mark.parametrize("claims", [gs.Empirical(SAMPLE), gs.Lognormal(0, 1)], ids=["sample", "lognormal"])
def test_capital_for_a_year_of_many_claims_agrees_with_simulation(claims):
    model = gs.CramerLundberg(claims, rate=100, loading=0.1)
    capital = model.capital_for(0.05, horizon=1)
    random, shape = np.random.default_rng(2), (20_000, 170)
    times = random.exponential(1 / 100, shape).cumsum(axis=1)
    paid = claims.draw(random, times.size).reshape(shape).cumsum(axis=1)
    ruined = ((paid > capital + float(model.premium) * times) & (times <= 1)).any(axis=1)
    assert ruined.mean() == pytest.approx(0.05, abs=3 * (0.05 * 0.95 / 20_000) ** 0.5)


def test_a_remote_level_under_a_heavy_tail_is_one_large_claim():
    model = gs.CramerLundberg(gs.Lognormal(0, 2), rate=2, loading=0.2)
    capital = model.capital_for(1e-6, horizon=1)
    assert 2 * model.claims.sf(capital) == pytest.approx(1e-6, rel=0.01)


def test_a_large_sample_has_a_transform_and_an_adjustment_coefficient():
    model = gs.CramerLundberg(gs.Empirical(SAMPLE), loading=0.2)
    assert model.claims.transform([0, 1e-3, 50]) == pytest.approx(np.exp(-np.outer([0, 1e-3, 50], SAMPLE)).mean(axis=1))
    R = float(model.adjustment_coefficient())
    assert np.expm1(R * SAMPLE).mean() == pytest.approx(1.2 * SAMPLE.mean() * R, rel=1e-11)
    psi = model.ruin_probability()
    assert psi.asymptotic()(400) == pytest.approx(psi(400), rel=1e-6, abs=0)


def test_a_density_damps_the_ripple_of_a_limit():
    model = gs.CramerLundberg(gs.Exponential(1).limited(2), rate=40, loading=0.2)
    by_seal = Seal(Classical.of(model.surplus.driver), 1e-7, 2.0)(12, 1)
    assert Fourier(Classical.of(model.surplus.driver), 1e-8)(12, 1)[0] == pytest.approx(by_seal, rel=1e-7)


@pytest.mark.parametrize("rate", [3, 30], ids=["few claims", "many"])
@pytest.mark.parametrize(("money", "time"), [(1e-6, 1e9), (1e9, 1e-6)])
def test_ruin_within_a_horizon_is_free_of_units(money, time, rate):
    def chance(money, time):
        model = gs.CramerLundberg(gs.Empirical(money * SAMPLE[:40]), rate=rate / time, loading=0.2)
        return model.ruin_probability(time)(9 * money)

    assert chance(money, time) == pytest.approx(chance(1, 1), rel=1e-6)
