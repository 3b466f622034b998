"""Laws of which only the distribution function is known, by a solution for each of its values."""

from collections.abc import Callable
from functools import cached_property

from flint import acb, arb
from sympy import Expr

from gsym.errors import Unsupported
from gsym.formula.body import Body
from gsym.numerics.panels.curves import Curve

NO_DENSITY = (
    "this law has no density or list of atoms here: claims and waits both have atoms, one of them has many, or the "
    "surplus crowds at one level with an infinite density; its cdf, sf, quantiles and whole moments are covered"
)


class Chances(Body):
    """A function that takes a solution for each of its values."""

    method = "integral_equation"

    def __init__(self, chance: Callable[[Expr], float], size: Expr, rtol: float) -> None:
        self.chance, self.size, self.rtol = chance, size, rtol

    def enclose(self, point: Expr, bits: int, floor: float = 0.0) -> acb:
        value = self.chance(point)
        return acb(arb(value, value * self.rtol / 4))

    @cached_property
    def curve(self) -> Curve:
        raise Unsupported(NO_DENSITY)
