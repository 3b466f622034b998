"""What a Formula takes as points, and what it refuses to give as a real value."""

import math

import numpy as np
import pandas as pd
import pytest
import sympy as sp

import gsym as gs

MODEL = gs.CramerLundberg(gs.Exponential(1), loading=1)
PSI = MODEL.ruin_probability()


def test_masked_points_stay_masked_and_are_not_evaluated():
    values = PSI(np.ma.array([[0, -1], [np.nan, 2]], mask=[[0, 1], [1, 0]]))
    assert values.mask.tolist() == [[False, True], [True, False]]
    assert values.compressed() == pytest.approx([0.5, 0.5 / math.e])
    assert PSI(np.ma.masked) is np.ma.masked
    assert PSI.transform(np.ma.array([1j, -5], mask=[0, 1])).tolist() == [pytest.approx(1 / (1 + 2j)), None]
    joint = MODEL.joint_density(1)
    assert joint(np.ma.array([1, 2], mask=[0, 1]), [[1], [2]]).tolist() == [[joint(1, 1), None], [joint(1, 2), None]]


def test_pandas_gives_its_values_and_not_its_labels():
    assert PSI(pd.Series([0, 2], index=[5, 6])).tolist() == PSI([0, 2]).tolist()
    assert PSI(pd.DataFrame({7: [0, 2]})).tolist() == PSI([[0], [2]]).tolist()


@pytest.mark.parametrize(
    "use",
    [
        lambda: PSI([np.ma.array([1, 2], mask=[0, 1])]),
        lambda: PSI([1, np.ma.masked]),
        lambda: PSI(pd.Series([1, None], dtype="Int64")),
        lambda: PSI(pd.Series(pd.to_timedelta([1, 2], unit="D"))),
        lambda: gs.Empirical([1, np.ma.masked]),
        lambda: gs.Discrete(pd.DataFrame({1: [1, 2], 2: [3, 4]}), [0.5, 0.5]),
    ],
)
def test_what_is_no_number_never_counts_as_one(use):
    with pytest.raises(gs.InvalidModel):
        use()


ROOT = PSI * sp.sqrt(gs.u - 2)


@pytest.mark.parametrize(
    "use",
    [
        lambda: PSI * sp.I,
        lambda: PSI + sp.exp(sp.I * gs.u),
        lambda: PSI * (-1) ** sp.Rational(1, 3),
        lambda: PSI.transform * sp.I,
        lambda: PSI * gs.CramerLundberg(gs.Erlang(3, 3), loading=0.2).lundberg().left[1],
        lambda: (PSI * "sqrt(a - 2)").subs(a=1),
        lambda: MODEL.gerber_shiu(sp.exp(sp.I * gs.y)),
        lambda: ROOT(1),
        lambda: ROOT.at(1),
        lambda: ROOT.evalf(1),
        lambda: ROOT.integral(0, 1),
    ],
)
def test_a_complex_value_is_refused(use):
    with pytest.raises(gs.InvalidModel, match="real"):
        use()


def test_a_real_value_with_complex_parts_is_given():
    assert ROOT(3) == pytest.approx(PSI(3))
    assert (PSI * (sp.exp(sp.I * gs.u) + sp.exp(-sp.I * gs.u)))(1) == pytest.approx(2 * math.cos(1) * PSI(1))
