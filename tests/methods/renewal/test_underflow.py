"""A float that has underflowed is no zero. What rests on one is right, or refused."""

import pytest

import gsym as gs

GAMMA = gs.CramerLundberg(gs.Gamma(2.5, 1), loading=0.2)
LATTICE = gs.SparreAndersen(gs.Discrete([0, 2], [0.5, 0.5]), gs.Deterministic(1), premium=1.5)
YEARLY = gs.SparreAndersen(gs.Exponential(1), gs.Deterministic(1), loading=0.2)
UNIFORM = gs.CramerLundberg(gs.Uniform(0, 1), loading=0.2)


def test_the_mean_time_of_ruin_is_linear_for_as_long_as_floats_reach():
    low, middle, high = (float(GAMMA.ruin_time(u).mean) for u in (2000, 4000, 6000))
    assert high - middle == pytest.approx(middle - low, rel=1e-8)
    assert high + (high - middle) / 2 == pytest.approx(12001.82702, rel=1e-8)


def test_the_deficit_from_far_up_has_its_limit_law():
    assert GAMMA.deficit(6000).sf([1, 30]) == pytest.approx(GAMMA.deficit(gs.oo).sf([1, 30]), rel=1e-8, abs=0)


def test_a_closed_form_divides_by_any_chance():
    law = gs.CramerLundberg(gs.Exponential(1), loading=0.2).ruin_time(7000)
    assert law.cdf(30000) + law.sf(30000) == pytest.approx(1)
    assert law.cdf(float(law.mean)) == pytest.approx(0.5, abs=0.02)  # it is all but normal


@pytest.mark.parametrize(
    "ask",
    [
        lambda: GAMMA.ruin_time(7000).mean,
        lambda: GAMMA.deficit(6000).sf(200),
        lambda: UNIFORM.claim_causing_ruin(7000).mean,
        lambda: LATTICE.deficit(2000).atoms,
        lambda: YEARLY.ruin_time(7000).cdf(3),
        lambda: YEARLY.ruin_probability(3).evalf(7000, 5),
        lambda: (UNIFORM.ruin_probability() * 10**300)(1400),
    ],
)
def test_what_floats_have_lost_is_refused(ask):
    with pytest.raises(gs.PrecisionError):
        ask()


def test_ruin_is_impossible_only_where_the_supports_say_so():
    model = gs.SparreAndersen(gs.Uniform(0, 1), gs.Uniform(1, 2), premium=0.5).with_interest(0.1)
    # The shortest wait earns (0.5 + 0.1u)(e^0.1 − 1)/0.1, which is the largest claim at u = 4.5083.
    assert model.surplus.ruin_is_impossible(gs.Deterministic(4.51).mean)
    assert not model.surplus.ruin_is_impossible(gs.Deterministic(4.50).mean)
    for query in (model.deficit, model.ruin_time):
        with pytest.raises(gs.InvalidModel, match="impossible"):
            query(300)
