"""The laws of the deficit, of the surplus before ruin, and of the claim that causes it."""

from dataclasses import dataclass

from sympy import Expr

from gsym.algebra.symbols import s, y
from gsym.laws.families.gamma import Exponential
from gsym.laws.law import Law, in_variable
from gsym.methods.at_ruin import AtRuin
from gsym.methods.registry import solve
from gsym.quantities.quantity import Quantity


@dataclass(frozen=True)
class LawAtRuin(Quantity[Law]):
    """The law of the "deficit", the "surplus" or the "claim", given ruin."""

    title = "a law at ruin"
    which: str
    start: Expr
    discount: Expr
    method: str | None

    def result(self) -> Law:
        ratio = self.surplus.driver.claims.measure.ratio
        if self.which == "deficit" and self.surplus.slope != 0 and ratio and ratio[1] == s + ratio[0]:
            return in_variable(Exponential(ratio[0]), y)  # it has no memory
        ruin = AtRuin(self.surplus, self.discount, self.start, solve, self.method)
        return {"deficit": ruin.deficit, "surplus": ruin.surplus_before, "claim": ruin.claim}[self.which]()
