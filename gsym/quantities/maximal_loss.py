"""The maximal aggregate loss."""

from dataclasses import dataclass

from gsym.laws.law import Law
from gsym.methods import maximal_loss
from gsym.methods.registry import solve
from gsym.quantities.quantity import Quantity


@dataclass(frozen=True)
class MaximalLoss(Quantity[Law]):
    """The law of L, for which P(L > u) = ψ(u)."""

    title = "the maximal loss"
    method: str | None

    def result(self) -> Law:
        return maximal_loss.MaximalLoss(self.surplus, solve, self.method).law()
