"""The concrete laws for which general theorems are stated, and small tools for their letters."""

from typing import Any

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.formula.closed import Closed
from gsym.formula.formula import Formula
from gsym.laws.families.gamma import Erlang
from gsym.laws.families.rational import MixedExponential
from gsym.models.cramer_lundberg import CramerLundberg
from gsym.models.sparre_andersen import SparreAndersen

CLAIMS = MixedExponential(["1/2", "1/2"], [3, 7])
CLASSICAL = CramerLundberg(CLAIMS, rate=3, premium=1)
RENEWAL = SparreAndersen(CLAIMS, Erlang(2, 6), premium=1)
"""Both have the loading 2/5."""

PENALTY, DELTA = "x*y", "1/10"


def first_piece(f: Formula) -> Formula:
    """Return the formula that holds up to the first break, such as a barrier, as a function on the whole axis."""
    assert isinstance(f.body, Closed)
    return Formula(Closed(ExpPoly.of(f.body.poly.pieces[0])), f.variable, f.name)


def zeta(penalty: str = PENALTY) -> Formula:
    """Return ζ(u) = ∫ w(u, y) p(u + y) dy, for CLAIMS."""
    return CLASSICAL.equation("first-claim", penalty).forcing


def right_root(model: Any, discount: str = DELTA) -> Any:
    return model.lundberg(discount).right[0]


def left_root(model: Any, discount: str = DELTA) -> Any:
    """Return R, where −R is the root that is nearest on the left."""
    return -model.lundberg(discount).left[0]
