"""The time of ruin."""

from dataclasses import dataclass

from sympy import Expr

from gsym.laws.law import Law
from gsym.methods import ruin_time
from gsym.methods.registry import solve
from gsym.quantities.quantity import Quantity


@dataclass(frozen=True)
class RuinTime(Quantity[Law]):
    """The law of T, given ruin."""

    title = "the law of the time of ruin"
    start: Expr
    discount: Expr
    method: str | None

    def result(self) -> Law:
        return ruin_time.RuinTime(self.surplus, self.discount, self.start, solve, self.method).law()
