"""The concrete laws for which general theorems are stated, and small tools for their letters."""

from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.formula.closed import Closed
from gsym.formula.formula import Formula
from gsym.laws.families.gamma import Erlang
from gsym.laws.families.phase_type import MixedExponential
from gsym.models.cramer_lundberg import CramerLundberg
from gsym.models.model import Model
from gsym.models.sparre_andersen import SparreAndersen

CLAIMS = MixedExponential(["1/2", "1/2"], [3, 7])
CLASSICAL = CramerLundberg(CLAIMS, rate=3, premium=1)
RENEWAL = SparreAndersen(CLAIMS, Erlang(2, 6), premium=1)
"""Both have the loading 2/5."""

PENALTY, DELTA = "x*y", "1/10"


def psi_of(model: Model) -> Formula:
    return model.ruin_probability()


def kernel_density() -> Formula:
    """Return the kernel of the defective renewal equation of CLASSICAL, scaled to a density."""
    kernel = CLASSICAL.equation("renewal", 1, DELTA).kernel
    return kernel / kernel.integral()


def first_piece(f: Formula) -> Formula:
    """Return the formula that holds up to the first break, such as a barrier, as a function on the whole axis."""
    assert isinstance(f.body, Closed)
    return Formula(Closed(ExpPoly.of(f.body.poly.pieces[0])), f.variable, f.name)


def zeta(penalty: str = PENALTY) -> Formula:
    """Return ζ(u) = ∫ w(u, y) p(u + y) dy, for CLAIMS."""
    return CLASSICAL.equation("first-claim", penalty).forcing


def right_root(model: Model, discount: str = DELTA) -> Expr:
    return model.lundberg(discount).right[0]


def left_root(model: Model, discount: str = DELTA) -> Expr:
    """Return R, where −R is the root that is nearest on the left."""
    return -model.lundberg(discount).left[0]
