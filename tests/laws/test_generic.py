"""A law that a model returns as a member of a family is that member in every way."""

import pytest

import gsym as gs

CLASSICAL = gs.CramerLundberg(gs.Exponential(1), premium=2)
RETURNED = {
    "deficit": (lambda: CLASSICAL.with_interest(0.1).deficit(1), gs.Exponential(1)),
    "Brownian drop": (lambda: CLASSICAL.perturbed(gs.Brownian(1)).oscillation_height(), gs.Exponential(4)),
}


@pytest.mark.parametrize(("query", "member"), RETURNED.values(), ids=RETURNED)
def test_it_prints_tilts_and_scales_as_that_member(query, member):
    law = query()
    assert repr(law) == repr(member)
    assert float(law.esscher(0.5).mean) == pytest.approx(1 / (float(member.rate) - 0.5))
    halved = gs.CramerLundberg(law, loading=1).with_reinsurance(gs.Proportional(0.5), loading=1)
    assert halved.ruin_probability()(1) == pytest.approx(gs.CramerLundberg(member, loading=1).ruin_probability()(2))


def test_a_deficit_is_written_in_y_and_leaves_the_claims_in_x():
    model = CLASSICAL.with_interest(0.1)
    assert (model.deficit(1).sf.variable, model.claims.sf.variable) == (gs.y, gs.x)
