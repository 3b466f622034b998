"""Bodies that are made of others."""

import operator

import pytest
import sympy as sp

import gsym as gs
from gsym.formula.bodies import Combined
from gsym.formula.closed import constant


def test_a_sum_with_a_numeric_part_has_a_single_value():
    model = gs.CramerLundberg(gs.Exponential(1), loading="1/4")
    survival = Combined(operator.sub, constant(1), model.ruin_probability(method="integral_equation").body)
    assert survival.value(sp.S.One) == pytest.approx(model.survival_probability()(1), rel=1e-8)


def test_knowing_more_of_a_body_leaves_it_as_it_was():
    body = gs.Lognormal(0, 1).measure.density
    known = body.knowing(limit=sp.S.Zero)
    assert (body.limit, known.limit) == (None, 0)
    assert known.value(sp.S.One) == body.value(sp.S.One)
