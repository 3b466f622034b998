"""The scale function W, and the homogeneous solution v = c·W with its bounds. A ceiling plays no part in them."""

from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from gsym.algebra.symbols import ZERO, u
from gsym.errors import InvalidModel
from gsym.formula.formula import Formula
from gsym.methods.registry import solve
from gsym.methods.scale_functions import homogeneous_bounds, identities
from gsym.quantities.quantity import Quantity
from gsym.surplus.problems import ScaleFunction
from gsym.surplus.surplus import Surplus


def _posed(surplus: Surplus, discount: Expr) -> ScaleFunction:
    if not surplus.is_levy:
        raise InvalidModel(
            "a scale function belongs to a Lévy surplus; with renewal arrivals or interest there is none"
        )
    return ScaleFunction(surplus.reflected(sp.oo), discount)


@dataclass(frozen=True)
class Scale(Quantity[Formula]):
    """W, whose transform is 1/(κ(s) − δ)."""

    title = "the scale function"
    discount: Expr
    method: str | None

    def result(self) -> Formula:
        return Formula(solve(_posed(self.surplus, self.discount), self.method), u, "W", below=ZERO)


@dataclass(frozen=True)
class HomogeneousSolution(Quantity[Formula]):
    """v: (4.1) of Lin, Willmot and Drekic (2003)."""

    title = "the homogeneous solution"
    discount: Expr
    method: str | None

    def result(self) -> Formula:
        problem = _posed(self.surplus, self.discount)
        return Formula(identities.homogeneous_solution(problem, solve(problem, self.method)), u, "v")


@dataclass(frozen=True)
class HomogeneousBound(Quantity[Formula]):
    """The bound on v from the side "low" or "up": (4.10) of Lin, Willmot and Drekic (2003)."""

    title = "a bound on the homogeneous solution"
    discount: Expr
    side: str

    def result(self) -> Formula:
        body = homogeneous_bounds.bound(self.surplus.reflected(sp.oo), self.discount, self.side)
        return Formula(body, u, f"v_{self.side}")
