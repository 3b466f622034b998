"""The present value of the dividends, and the barrier that makes it greatest."""

from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from gsym.algebra.symbols import u
from gsym.errors import InvalidModel
from gsym.formula.formula import Formula
from gsym.methods.registry import solve
from gsym.quantities.quantity import Quantity
from gsym.surplus.problems import BestCeiling, Payments


@dataclass(frozen=True)
class Dividends(Quantity[Formula]):
    """u ↦ E[D^moment], where D is the present value of the dividends until ruin."""

    scope = None
    discount: Expr
    moment: int
    method: str | None

    def result(self) -> Formula:
        body = solve(Payments(self.surplus, self.discount, self.moment), self.method)
        return Formula(body, u, "V" if self.moment == 1 else f"V_{self.moment}")


@dataclass(frozen=True)
class OptimalBarrier(Quantity[Expr]):
    """The barrier under which the mean of the dividends from `start` is greatest."""

    scope, is_value = None, True
    discount: Expr
    start: Expr

    def result(self) -> Expr:
        if self.start is sp.oo:
            raise InvalidModel("u is infinite; the best barrier needs a finite surplus")
        return solve(BestCeiling(self.surplus, self.discount, self.start))
