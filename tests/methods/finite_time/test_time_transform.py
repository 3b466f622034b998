import pytest
import sympy as sp
from flint import acb

import gsym as gs
from gsym.algebra.balls import precision
from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.signs import assuming
from gsym.formula.closed import Closed
from gsym.methods.finite_time.time_transform import DELTA, Roots, TimeTransform
from gsym.methods.lundberg import Lundberg
from gsym.methods.transform import closed_form
from gsym.numerics.inversion.bromwich import Effort
from gsym.surplus.problems import ExpectedPenalty


def test_a_closed_form_may_have_pieces_with_roots_of_different_equations():
    models = [gs.CramerLundberg(gs.Erlang(2, 2), premium=premium) for premium in (2, 3)]
    with assuming():
        pieces = [closed_form.solve(ExpectedPenalty(model.surplus, DELTA)).poly.pieces[0] for model in models]
        roots = [Roots.of(Lundberg(model.surplus.driver, DELTA)) for model in models]
        transform = TimeTransform.of(Closed(ExpPoly((sp.S.Zero, sp.Integer(2)), tuple(pieces))), *roots)
    with precision(128):
        frames = transform.frames([acb(0.25), acb(0.5)])
        values = [transform.values(sp.Integer(u), frames, Effort(9, 6))[1] for u in (1, 3)]
    expected = [model.gerber_shiu(discount=0.5)(u) for model, u in zip(models, (1, 3), strict=True)]
    assert [complex(value) for value in values] == pytest.approx(expected, rel=1e-12)
