"""The result that a claim is about: a Formula or a value, with its letters and its model."""

import inspect
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Any

import sympy as sp
from sympy import Expr

from gsym.algebra.named import is_inexact
from gsym.algebra.reading import expression, typed
from gsym.algebra.signs import assuming
from gsym.algebra.symbols import VARIABLES, ZERO, put, s
from gsym.algebra.terms import value
from gsym.checking.decimals import Computed, Printed, at_face_value, from_float
from gsym.errors import GsymError, InvalidModel, Unsupported, quoted
from gsym.formula.closed import Closed
from gsym.formula.formula import Formula
from gsym.formula.labels import Labels
from gsym.formula.recipe import Built
from gsym.laws.law import Law
from gsym.models.joint import JointDensity
from gsym.models.queries import Queries

_DENSITIES = ("f", "p", "q", "k", "g")


class Called(Computed):
    """A float that calling a Formula may have given."""

    @property
    def radius(self) -> Expr:
        return self.value / 10**8


def exact_form(f: Formula, variable: Expr) -> Expr | None:
    """Return the function as an expression that keeps its named constants, if it has an exact one."""
    if isinstance(f.body, Closed):
        sums = [value(terms, variable) for terms in f.body.poly.pieces]
        tests = [sp.Lt(variable, start, evaluate=False) for start in f.body.poly.breaks[1:]]
        expr = sp.Piecewise(*zip(sums, [*tests, sp.true], strict=True), evaluate=False) if tests else sums[0]
    else:
        try:
            expr = put(f.expr, {f.variable: variable})
        except Unsupported:
            return None
    return None if expr.has(sp.InverseLaplaceTransform) or is_inexact(expr) else expr


def _history(thing: Any) -> Iterator[Built]:
    """Yield `thing` and all that it was made from."""
    if isinstance(thing, Built):
        yield thing
        yield from _history(thing.recipe.arguments)
    elif isinstance(thing, tuple):
        for part in thing:
            yield from _history(part)


class Subject:
    """A result. `expr` is its exact form, if it has one, and `formula` is None for a value."""

    def __init__(self, result: Any) -> None:
        self.origin = result
        self.formula = result if isinstance(result, Formula) else None
        self.conditions: list[sp.Basic] = list(result.conditions) if isinstance(result, Built) else []
        self.name: str | None = None if self.formula is None else result.name
        if self.formula is not None:
            self.variable: Expr | None = result.variable
            self.expr = exact_form(result, result.variable)
            self.parameters = list(result.parameters)
            return
        self.expr = self._value(result)
        symbols = self.expr.free_symbols.union(*(condition.free_symbols for condition in self.conditions))
        self.variable = next((v for v in VARIABLES.values() if v in symbols), None)
        self.parameters = sorted((v for v in symbols - {self.variable} if not isinstance(v, Printed)), key=str)

    def _value(self, result: Any) -> Expr:
        if isinstance(result, JointDensity):
            self.name = "f"
            return result.expr
        if isinstance(result, Built):
            hint = "its cdf, sf, pdf or mean" if isinstance(result, Law) else "a Formula or a value that it gives"
            raise InvalidModel(f"the result is {quoted(result)}; verify takes {hint}")
        if not isinstance(result, Expr) or result.is_Matrix:
            exact = expression(result, "the result", tuple(VARIABLES.values()), infinite=True)
            if isinstance(result, str | Decimal) or hasattr(result, "denominator") or exact.is_infinite:
                return exact
            result = sp.Float(result if hasattr(result, "_mpf_") else float(typed(result)))
        if result.has(sp.nan, sp.zoo, sp.InverseLaplaceTransform):
            raise InvalidModel(f"the result is {quoted(result)}, which has no value; give verify the Formula itself")
        if isinstance(result, sp.Piecewise) and len(result.args) == 1:
            result, condition = result.args[0]
            self.conditions += sp.And.make_args(condition)
        return put(result, {number: self._float(number) for number in result.atoms(sp.Float)})

    @staticmethod
    def _float(number: Expr) -> Expr:
        """Return a float as a rounded number: a short one to a float's accuracy, a long one to that of a call."""
        sign, printed = from_float(number).as_coeff_Mul()
        if not isinstance(printed, Printed):
            return ZERO
        if number._prec != 53:
            return sign * Printed(str(sp.Float(abs(number), max(int(number._prec * 0.30103) - 2, 1))).lower())
        return sign * (Called if isinstance(printed, Computed) else Computed)(printed.name)

    def like(self, result: Any) -> "Subject":
        """Return another result, under the same parameters and conditions."""
        other = Subject(result)
        other.parameters, other.conditions = self.parameters, self.conditions
        return other

    @property
    def is_density(self) -> bool:
        """Whether its value at a jump is a matter of convention."""
        return self.name in _DENSITIES or str(self.name).endswith("prime")

    @property
    def is_exact(self) -> bool:
        """Whether its values come from `expr`, to any precision."""
        return self.expr is not None and (self.formula is None or self.formula.is_closed_form)

    @property
    def start(self) -> Expr:
        """Where the domain begins. A transform is compared right of its abscissa, and of 0."""
        edge = getattr(self.formula.body, "abscissa", None) if self.formula and self.variable == s else None
        return ZERO if edge is None or edge.is_infinite else sp.Max(edge, 0, evaluate=False)

    @property
    def end(self) -> Expr | None:
        """Where the domain ends for a claim that gives no range: at the barrier, if there is one."""
        end = self.formula.body.domain_end if self.formula else sp.oo
        return None if end is sp.oo else end

    @cached_property
    def models(self) -> list[Queries]:
        return list(dict.fromkeys(thing for thing in _history(self.origin) if isinstance(thing, Queries)))

    @cached_property
    def constants(self) -> dict[str, Expr]:
        """The named constants, by the letters under which the result prints them."""
        if self.formula is not None:
            return dict(self.formula.constants)
        return {str(symbol): node for node, symbol in Labels([self.expr], self.parameters).symbols.items()}

    @cached_property
    def roots(self) -> dict[str, Expr]:
        """R_1, R_2, … and rho_1, rho_2, …: the roots of Lundberg's equation at the result's discount."""
        for thing in _history(self.origin):
            arguments = thing.recipe.arguments
            if len(self.models) == 1 and arguments and isinstance(arguments[0], Queries):
                function = getattr(thing.recipe.function, "function", thing.recipe.function)
                given = dict(zip(inspect.signature(function).parameters, arguments, strict=False))
                try:
                    with assuming(self.conditions):
                        lundberg = arguments[0].lundberg(given.get("discount", ZERO))
                except GsymError:
                    break
                left = {f"R_{k}": -root for k, root in enumerate(lundberg.left, 1)}
                return left | {f"rho_{k}": root for k, root in enumerate(lundberg.right, 1)}
        return {}

    def constant(self, name: str, freely: bool = False) -> Expr | None:
        """Return the constant of this name. `freely` lets R and rho stand for R_1 and rho_1."""
        name = re.sub(r"(?<=[a-zA-Z])(?=[0-9]+$)", "_", name)
        for known in (name, name.removesuffix("_1")):
            if known in self.constants:
                return self.constants[known]
        if name in ("R", "rho") and freely:
            return self.constant(f"{name}_1")
        return self.roots.get(name) if name.partition("_")[0] in ("R", "rho") else None

    def described(self) -> str:
        """Return the model with its mean claim, so that a rate that was taken for a mean shows."""
        lines = []
        for model in self.models:
            with assuming(self.conditions):
                mean = model.dynamics.claims.expectation
            what = "mean claim" if model.dynamics.waits is not None else "mean claims in a unit of time"
            lines.append(f"{model!r}, {what} {_shown(mean)}")
        laws = (thing for thing in _history(self.origin) if isinstance(thing, Law))
        return "; ".join(lines) or next((f"{law!r}" for law in laws), "")


def _shown(number: Expr) -> str:
    if number.is_number and number.is_finite and len(str(number)) > 12:
        return f"{float(at_face_value(number)):.8g}"
    return quoted(number, 200)
