"""The Gerber–Shiu function, its part from one claim, and the moments of the time of ruin."""

from dataclasses import dataclass

from sympy import Expr

from gsym.algebra.symbols import u
from gsym.errors import InvalidModel
from gsym.formula.formula import Formula
from gsym.methods.registry import solve
from gsym.quantities.quantity import Quantity
from gsym.surplus.features import STABLE, SUBORDINATOR
from gsym.surplus.penalty import Penalty, PenaltyForm
from gsym.surplus.problems import ExpectedPenalty, PenaltyOnClaim


@dataclass(frozen=True)
class GerberShiu(Quantity[Formula]):
    """u ↦ E[T^order·exp(−δT)·w(x, y); T < ∞]."""

    title = "the expected penalty"
    penalty: PenaltyForm
    discount: Expr
    order: int
    method: str | None

    def result(self) -> Formula:
        problem = ExpectedPenalty(self.surplus, self.discount, Penalty(self.penalty), self.order)
        body = solve(problem, self.method)
        return Formula(body, u, f"psi_{self.order}" if self.order else "m")


@dataclass(frozen=True)
class RuinOnClaim(Quantity[Formula]):
    """The part of the Gerber–Shiu function that comes from ruin at the claim of this number."""

    title = "ruin at one claim"
    number: int
    penalty: PenaltyForm
    discount: Expr
    method: str | None

    def result(self) -> Formula:
        if self.surplus.features & (SUBORDINATOR | STABLE):
            raise InvalidModel("this surplus has infinitely many jumps in any time, so they cannot be numbered")
        problem = PenaltyOnClaim(self.surplus, self.discount, Penalty(self.penalty), self.number)
        body = solve(problem, self.method)
        return Formula(body, u, f"m_{self.number}", note=f"from ruin at claim {self.number}")
