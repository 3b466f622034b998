"""The joint density of the surplus before ruin and the deficit."""

from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr

from gsym.algebra.provided import plain
from gsym.algebra.reading import parameter
from gsym.algebra.signs import presume, sign
from gsym.algebra.symbols import ZERO, x, y
from gsym.errors import InvalidModel
from gsym.formula.formula import Formula, statement_of
from gsym.formula.points import as_floats, keeping_mask
from gsym.formula.printing.display import Contents, Printed
from gsym.formula.recipe import answer, with_recipe
from gsym.methods.green.green import GreenMeasure
from gsym.methods.registry import solve
from gsym.numerics.quadrature import Floats
from gsym.quantities.quantity import Quantity


class JointDensity(Printed):
    """f(x, y) = g(x)·p(x + y), where g is the discounted density with which claims find the surplus at x."""

    relations = ((sp.Function("f")(x, y), "=", sp.Function("g")(x) * sp.Function("p")(x + y)),)

    def __init__(self, green: Formula, claims: Formula) -> None:
        self._factors = green, claims

    @property
    def is_closed_form(self) -> bool:
        """Whether there is an exact formula."""
        return all(factor.is_closed_form for factor in self._factors)

    @property
    def rtol(self) -> float:
        """The relative error within which a call is right."""
        return max(factor.rtol for factor in self._factors)

    @property
    def expr(self) -> Expr:
        """A SymPy expression in x and y."""
        return self.at(x, y) if self.conditions else plain(self.at(x, y))

    def at(self, surplus: object, deficit: object) -> Expr:
        """Return the exact value."""
        points = (value if value in (x, y) else parameter(value, "a point") for value in (surplus, deficit))
        return answer(JointDensity._at, self, *points)

    def _at(self, surplus: Expr, deficit: Expr) -> Expr:
        green, claims = self._factors
        if presume(deficit) == -1 or presume(surplus) == -1:
            return ZERO
        return green._at(surplus) * claims.body.expr(surplus + deficit)

    def _conditioned_factors(self) -> list[Formula]:
        return [with_recipe(factor, self.recipe, self.conditions) for factor in self._factors]

    def __call__(self, surplus: object, deficit: object) -> Any:
        """Return a float, or an array for arrays, which are broadcast. It is 0 where either is negative."""
        return keeping_mask(self._values, surplus, deficit)

    def _values(self, surplus: object, deficit: object) -> Floats | float:
        green, claims = self._conditioned_factors()
        try:
            first, second = np.broadcast_arrays(as_floats(surplus, "x"), as_floats(deficit, "y"))
        except ValueError as error:
            raise InvalidModel(f"x and y must have shapes that broadcast: {error}") from None
        values = np.where(second < 0, 0.0, green(first) * claims(np.maximum(first + second, 1e-300)))
        return values if values.ndim else float(values)

    def evalf(self, surplus: Expr | float | str, deficit: Expr | float | str, digits: int = 15) -> Expr:
        """Return the value with every digit right, or raise `PrecisionError`."""
        green, claims = self._conditioned_factors()
        total = parameter(surplus, "x") + parameter(deficit, "y")
        if sign(parameter(deficit, "y")) == -1:
            return sp.Float(0)
        return sp.Float(green.evalf(surplus, digits + 2) * claims.evalf(total, digits + 2), digits)

    def _contents(self) -> Contents:
        return self.relations, [statement_of(factor) for factor in self._conditioned_factors()]


class JointLaw(Quantity[JointDensity]):
    """The defective density of the surplus before ruin and the deficit."""

    title = "the joint density at ruin"
    start: Expr
    discount: Expr
    method: str | None

    def result(self) -> JointDensity:
        if self.start is sp.oo:
            raise InvalidModel("u is infinite, where the defective density is 0; deficit(oo) gives a limit law")
        surplus = self.surplus
        green = solve(GreenMeasure(surplus, self.discount, surplus.starting_level(self.start)), self.method)
        if any(at != 0 for at in surplus.driver.claims.measure.masses) or green.measure.masses:
            cause = "claims or waits have atoms" if surplus.ceiling is None else "the surplus rests on the barrier"
            raise InvalidModel(
                f"{cause}, so the surplus and the deficit have no joint density; "
                'a penalty such as "(x<=1)*(y<=2)" gives their distribution function'
            )
        p = green.ladder.over_jumps(lambda jumps: jumps.measure.density)
        return JointDensity(Formula(green.measure.density, x, "g", below=ZERO), Formula(p, x, "p", below=ZERO))
