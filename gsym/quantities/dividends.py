"""The present value of the dividends, and the barrier that makes it greatest."""

from functools import cached_property

import sympy as sp
from sympy import Expr

from gsym.algebra.symbols import u
from gsym.errors import InvalidModel
from gsym.formula.body import Body
from gsym.formula.formula import Formula
from gsym.methods.method import Solution
from gsym.methods.registry import solution, solve
from gsym.quantities.quantity import OneSolution, Quantity
from gsym.surplus.problems import BestCeiling, Payments


class Dividends(OneSolution):
    """u ↦ E[D^moment], where D is the present value of the dividends until ruin."""

    scope = None
    discount: Expr
    moment: int
    method: str | None

    @cached_property
    def solution(self) -> Solution[Body]:
        return solution(Payments(self.surplus, self.discount, self.moment), self.method)

    def result(self) -> Formula:
        return Formula(self.solution.result, u, "V" if self.moment == 1 else f"V_{self.moment}")


class OptimalBarrier(Quantity[Expr]):
    """The barrier under which the mean of the dividends from `start` is greatest."""

    scope, is_value = None, True
    discount: Expr
    start: Expr

    def result(self) -> Expr:
        if self.start is sp.oo:
            raise InvalidModel("u is infinite; the best barrier needs a finite surplus")
        return solve(BestCeiling(self.surplus, self.discount, self.start))
