"""The equations of a model, as objects that print themselves and can be tested against a solution."""

from collections.abc import Sequence
from copy import copy
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.terms import Divergent
from gsym.algebra.named import unfolded
from gsym.algebra.nodes import Named
from gsym.algebra.symbols import ZERO, u
from gsym.errors import InvalidModel, quoted
from gsym.formula.formula import Formula
from gsym.formula.printing.display import Statement
from gsym.formula.printing.printed import Printed, Relation
from gsym.formula.recipe import answer, derive
from gsym.methods.lundberg import Lundberg
from gsym.methods.penalty import Penalty, read_discount, read_penalty
from gsym.methods.problem import Problem
from gsym.models.posing import KINDS, Posed, posed
from gsym.models.reading import nonnegative

if TYPE_CHECKING:
    from gsym.models.queries import Queries


class _Relations(Printed):
    """Relations, followed by the functions that they name."""

    def __init__(self, relations: Sequence[Relation], functions: Sequence[Formula] = ()) -> None:
        self.relations, self.functions = relations, functions

    def _statements(self) -> list[Statement]:
        return [function.statement._replace(symbols=self.parameters) for function in self.functions]


class LundbergEquation(_Relations):
    """Lundberg's `equation` in s, with its `right` roots ρ₁, … and its `left` roots −R₁, ….

    Each list starts nearest to the imaginary axis, and repeats a root by its multiplicity. Where the claims (on
    the left) or the waits (on the right) are not rational, it holds only the real root, if there is one.
    """

    def __init__(self, lundberg: Lundberg) -> None:
        first, second = lundberg.sides[:: -1 if lundberg.dynamics.waits and lundberg.dynamics.intensity else 1]
        self.equation = sp.Eq(first, second, evaluate=False)
        sides = [[point for point, order in zeros for _ in range(order)] for zeros in (lundberg.right, lundberg.left)]
        self._roots = dict(zip(("right", "left"), sides, strict=True))
        relations: list[Relation] = [(first, "=", second)]
        for letter, side, roots in zip(("rho", "R"), (1, -1), sides, strict=True):
            for number, root in enumerate(roots, 1):
                name = sp.Symbol(letter if len(roots) == 1 else f"{letter}_{number}")
                is_named = isinstance(side * root, Named)
                relations.append((side * root, "", ZERO) if is_named else (name, "=", side * root))
        super().__init__(relations)

    @property
    def right(self) -> tuple[Expr, ...]:
        """The roots ρ₁, … in the right half-plane."""
        return self._side("right")

    @property
    def left(self) -> tuple[Expr, ...]:
        """The roots −R₁, … in the left half-plane."""
        return self._side("left")

    def _side(self, side: str) -> tuple[Expr, ...]:
        return tuple(answer(LundbergEquation._root, self, side, k) for k in range(len(self._roots[side])))

    def _root(self, side: str, k: int) -> Expr:
        if k >= len(roots := self._roots[side]):
            raise InvalidModel(f"for these parameters Lundberg's equation has {len(roots)} {side} roots, not {k + 1}")
        return unfolded(roots[k])


def lundberg_equation(model: "Queries", discount: Expr) -> LundbergEquation:
    if model.dynamics.interest != 0:
        raise InvalidModel("with interest the premium changes with the surplus, so there is no Lundberg equation")
    return LundbergEquation(Lundberg(model.dynamics.free, nonnegative(discount, read_discount)))


class Equation(_Relations):
    """An equation that the Gerber–Shiu function m satisfies, with the conditions that single it out.

    After a first wait, the right side may hold m₀, the function of the ordinary model.
    """

    def __init__(self, posed: Posed) -> None:
        super().__init__([*posed.relations, *posed.boundary], posed.functions)
        self.kind, self.posed = posed.kind, posed
        self.boundary_conditions = tuple(sp.Eq(left, right, evaluate=False) for left, _, right in posed.boundary)

    def _function(self, name: str) -> Formula:
        if not any(function.name == name for function in self.functions):
            raise AttributeError(f"the {self.kind} equation has no {name}")
        return derive(function_of, self, name)

    @property
    def kernel(self) -> Formula:
        """g, in the renewal equation m = m∗g + h."""
        return self._function("g")

    @property
    def forcing(self) -> Formula:
        """h in the renewal equation, and ζ(u) = ∫ w(u, y) p(u + y) dy in the others."""
        return self._function("h" if self.kind == "renewal" else "zeta")

    def residual(self, f: Formula) -> Formula:
        """Return the left side less the right side, with `f` for m. It is 0 for the solution."""
        if not isinstance(f, Formula):
            raise InvalidModel(f"residual takes a Formula, not {quoted(f)}")
        return derive(residual_of, self, f)

    def gamma(self, f: Formula) -> Formula:
        """Return γ = f∗p + ζ, which boundary conditions at a barrier may name."""
        if self.posed.at_claim is None or not isinstance(f, Formula):
            raise InvalidModel(f"gamma takes a Formula, and an equation that has a γ; this is the {self.kind} equation")
        return derive(gamma_of, self, f)


class RenewalEquation(Equation):
    """The defective renewal equation m = m∗g + h."""

    @property
    def mass(self) -> Expr:
        """∫g: the discounted chance that the surplus ever drops below its start by a claim."""
        return answer(_mass_of, self)


def _mass_of(equation: Equation) -> Expr | None:
    return equation.posed.mass


def function_of(equation: Equation, name: str) -> Formula:
    return next(function for function in equation.functions if function.name == name)


def gamma_of(equation: Equation, f: Formula) -> Formula:
    assert equation.posed.at_claim is not None
    return Formula(equation.posed.at_claim(f.body), u, "gamma")


def residual_of(equation: Equation, f: Formula) -> Formula:
    body = copy(equation.posed.gap(f.body))
    body.is_difference = True
    return Formula(body, u, "r")


def equation(model: "Queries", kind: str, penalty: Any, discount: Expr) -> Equation:
    if kind not in KINDS:
        raise InvalidModel(f"the kind of equation is {quoted(kind)}; it must be one of {', '.join(KINDS)}")
    problem = Problem(model.dynamics, Penalty(read_penalty(penalty)), nonnegative(discount, read_discount))
    try:
        result = posed(problem, kind)
    except Divergent:
        raise InvalidModel("the expected penalty is infinite, so it satisfies no equation") from None
    return Equation(result) if result.mass is None else RenewalEquation(result)
