"""The result that a claim is about: a Formula or a value, with its letters and its model."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from decimal import Decimal
from functools import cached_property
from typing import Any

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.terms import value
from gsym.algebra.named import is_inexact
from gsym.algebra.provided import conditions_in, plain
from gsym.algebra.reading import expression, typed
from gsym.algebra.signs import assuming, record
from gsym.algebra.symbols import VARIABLES, ZERO, put, s
from gsym.checking.decimals import Computed, Printed, at_face_value, from_float
from gsym.checking.evidence.points import can_hold
from gsym.errors import GsymError, InvalidModel, Unsupported, quoted
from gsym.formula.closed import Closed
from gsym.formula.formula import Formula
from gsym.formula.printing.labels import Labels
from gsym.formula.recipe import Built
from gsym.laws.jumps import Jumps
from gsym.laws.law import Law
from gsym.models.queries import Queries
from gsym.quantities.joint_density import JointDensity
from gsym.quantities.quantity import quantity_of

_DENSITIES = ("f", "p", "q", "k", "g")
_SETTINGS = ("discount", "horizon", "start", "moment")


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
            expr = put(plain(f.expr), {f.variable: variable})
        except Unsupported:
            return None
    return None if expr.has(sp.InverseLaplaceTransform) or is_inexact(expr) else expr


def is_density(name: str | None) -> bool:
    """Return whether the value of a function of this name at a jump is a matter of convention."""
    return name in _DENSITIES or str(name).partition("_")[0].endswith("prime")


def history(thing: Any) -> Iterator[Built]:
    """Yield `thing` and all that it was made from."""
    if isinstance(thing, Built):
        yield thing
        yield from history(thing.recipe.arguments)
    elif isinstance(thing, tuple):
        for part in thing:
            yield from history(part)


def _query_of(result: Any) -> tuple[Queries, dict[str, Any]] | None:
    """Return the model that was asked for a result, and the arguments of the query by name."""
    for thing in history(result):
        if (quantity := quantity_of(thing)) is not None:
            return thing.recipe.arguments[0], vars(quantity)
    return None


def settings_of(result: Any) -> dict[str, Expr]:
    """Return the discount, horizon, initial surplus, barrier, interest and moment that a result was made with."""
    if (query := _query_of(result)) is None:
        return {}
    model, given = query
    settings = {name: sp.sympify(given[name]) for name in _SETTINGS if name in given}
    if model.surplus.ceiling is not None and getattr(result, "name", "")[:1] not in ("W", "v"):
        settings["barrier"] = model.surplus.top
    return settings | ({"interest": model.surplus.slope} if model.surplus.slope != 0 else {})


def _solved_again(thing: Any, conditions: Sequence[sp.Basic]) -> Any:
    """Return a result as it is under other conditions. They enter by its laws, whose conditions all else inherits."""
    if isinstance(thing, tuple):
        return tuple(_solved_again(part, conditions) for part in thing)
    if not isinstance(thing, Built) or thing.recipe.function is Formula:
        return thing
    fresh = thing.recipe.function(*_solved_again(thing.recipe.arguments, conditions))
    if isinstance(fresh, Jumps):
        fresh = copy(fresh)
        fresh.__dict__["conditions"] = tuple(dict.fromkeys((*fresh.conditions, *conditions)))
    return fresh


class Subject:
    """A result. `expr` is its exact form, if it has one, and `formula` is None for a value.

    `given` are models that bring their conditions, roots and letters.
    """

    def __init__(self, result: Any, given: Sequence[Queries] = ()) -> None:
        self.origin, self.given = result, given
        self.fixed: dict[str, Expr] = {}
        """The letters to which the claim's conditions have given values."""
        self.put_in: set[Expr] = set()
        """Those of the values that went into parameters of the result."""
        self.regime: Sequence[sp.Basic] = ()
        """The conditions under which the result was solved again."""
        self.is_result = True
        """Whether it is the result or one of its derivatives or transforms, and not just some side of a relation."""
        self.formula = result if isinstance(result, Formula) else None
        self.conditions: list[sp.Basic] = list(result.conditions) if isinstance(result, Built) else []
        self.name: str | None = None if self.formula is None else result.name
        if self.formula is not None:
            self.variable: Expr | None = result.variable
            self.expr = exact_form(result, result.variable)
            self.parameters = list(result.parameters)
        else:
            self.expr = self._value(result)
            symbols = self.expr.free_symbols.union(*(condition.free_symbols for condition in self.conditions))
            self.variable = next((v for v in VARIABLES.values() if v in symbols), None)
            self.parameters = sorted((v for v in symbols - {self.variable} if not isinstance(v, Printed)), key=str)
        self.is_density = is_density(self.name)
        for model in given:
            self._join(model)

    def _join(self, model: Queries) -> None:
        """Take in the letters and the conditions of a model. A bare value also needs its loading to be positive."""
        self.parameters += [p for p in model.parameters if p not in self.parameters]
        with assuming([*model.conditions, *self.conditions]) as ledger:
            if not isinstance(self.origin, Built):
                model.surplus.driver.drift  # noqa: B018 (to ask is to assume)
        self.conditions += [condition for condition in ledger if condition not in self.conditions]

    def suppose(self, conditions: Iterable[sp.Basic]) -> None:
        """Add conditions, also to the open ledger."""
        self.conditions += [c for c in dict.fromkeys(conditions) if c not in self.conditions]
        record(*(c for c in self.conditions if c.is_Relational))

    def alike(self, thing: Any) -> Any:
        """Return a law, a model or a Formula with the values and in the regime that the result has been given."""
        thing = thing.subs({name: value for name, value in self.fixed.items() if name in map(str, thing.parameters)})
        return _solved_again(thing, self.regime) if self.regime else thing

    def within(self, conditions: Sequence[sp.Basic], values: Mapping[str, Expr]) -> "Subject":
        """Return the result for these values and conditions. If they leave its regime, it is solved again."""
        other = copy(self)
        other.fixed = self.fixed | dict(values)
        if any(str(symbol) in values for symbol in self.parameters):
            other = other._remade({p: values[str(p)] for p in self.parameters if str(p) in values})
        if conditions and not can_hold([*other.conditions, *conditions]):
            other.regime = conditions
            other = other._remade({}) if isinstance(self.origin, Built) else other
            if not can_hold([*other.conditions, *conditions]):
                raise Unsupported(
                    f"the result holds only if {' and '.join(map(str, other.conditions))}, "
                    f"which {' and '.join(map(str, conditions))} rules out"
                )
        other.conditions = list(dict.fromkeys([*other.conditions, *conditions]))
        fresh = {symbol for part in (*conditions, *values.values()) for symbol in part.free_symbols}
        other.parameters = [*other.parameters, *sorted(fresh - {*other.parameters}, key=str)]
        return other

    def _remade(self, values: Mapping[Expr, Expr]) -> "Subject":
        if isinstance(self.origin, Built):
            other = Subject(self.alike(self.origin), [self.alike(model) for model in self.given])
        else:
            conditions = [put(condition, values) for condition in self.conditions]
            if sp.false in conditions:
                raise Unsupported(f"the result holds only if {' and '.join(map(str, self.conditions))}")
            other = Subject(put(self.expr, values), [self.alike(model) for model in self.given])
            other.conditions += [c for c in conditions if c != sp.true and c not in other.conditions]
            other.parameters += [p for p in self.parameters if p not in (*values, *other.parameters)]
        other.fixed, other.regime, other.put_in = self.fixed, self.regime, self.put_in | {*values.values()}
        return other

    def _value(self, result: Any) -> Expr:
        if isinstance(result, JointDensity):
            self.name = "f"
            return plain(result.expr)
        self.conditions += conditions_in(result)
        result = plain(result)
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

    def like(self, result: Any, variable: Expr | None = None) -> "Subject":
        """Return another result, as a function of `variable`, under the same parameters and conditions."""
        other = copy(self)
        other.variable, other.formula = variable, result if isinstance(result, Formula) else None
        if other.formula is None:
            other.expr = put(result, {number: self._float(number) for number in result.atoms(sp.Float)})
        elif other.formula is not self.formula or variable != self.variable:
            other.expr = exact_form(result, variable)
        return other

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
        return list(dict.fromkeys(thing for thing in history(self.origin) if isinstance(thing, Queries))) or [
            *self.given
        ]

    @property
    def has_heavy_tail(self) -> bool:
        """Whether it rests on a law without exponential moments."""
        return any(thing.decay == 0 for thing in history(self.origin) if isinstance(thing, Jumps))

    @cached_property
    def settings(self) -> dict[str, Expr]:
        return settings_of(self.origin)

    @cached_property
    def numbers(self) -> set[Expr]:
        """The numbers that the result was made with, and the loading, premium and mean claim that follow from them."""
        things = list(history((self.origin, *self.given)))
        found = [*_leaves(tuple(thing.recipe.arguments for thing in things)), *self.fixed.values()]
        with assuming(self.conditions):
            for model in self.models:
                found += [
                    model.surplus.driver.premium,
                    model.surplus.driver.loading,
                    model.surplus.driver.claims.expectation,
                ]
        return {number for number in found if isinstance(number, sp.Rational)}

    @cached_property
    def constants(self) -> dict[str, Expr]:
        """The named constants, by the letters under which the result prints them."""
        if self.formula is not None:
            return {name: plain(value) for name, value in self.formula.constants.items()}
        return {str(symbol): node for node, symbol in Labels([self.expr], self.parameters).symbols.items()}

    @cached_property
    def roots(self) -> dict[str, Expr]:
        """R_1, R_2, … and rho_1, rho_2, …: the roots of Lundberg's equation at the result's discount."""
        model, given = _query_of(self.origin) or (self.given[0] if self.given else None, {})
        # A value does not tell its discount, but a parameter that its model lacks may be one.
        if model is None or len(self.models) > 1 or (not given and set(self.parameters) - set(model.parameters)):
            return {}
        try:
            with assuming(self.conditions):
                lundberg = model.lundberg(given.get("discount", ZERO))
        except GsymError:
            return {}
        left = {f"R_{k}": -plain(root) for k, root in enumerate(lundberg.left, 1)}
        return left | {f"rho_{k}": plain(root) for k, root in enumerate(lundberg.right, 1)}

    def constant(self, name: str) -> Expr | None:
        """Return the constant of this name. R and rho stand for R_1 and rho_1."""
        name = re.sub(r"(?<=[a-zA-Z])(?=[0-9]+$)", "_", name)
        for known in (name, name.removesuffix("_1")):
            if known in self.constants:
                return self.constants[known]
        if name in ("R", "rho"):
            return self.constant(f"{name}_1")
        return self.roots.get(name) if name.partition("_")[0] in ("R", "rho") else None

    def described(self) -> str:
        """Return the model with its mean claim, so that a rate that was taken for a mean shows."""
        lines = []
        for model in self.models:
            with assuming(self.conditions):
                mean = model.surplus.driver.claims.expectation
            what = "mean claim" if model.surplus.driver.waits is not None else "mean claims in a unit of time"
            lines.append(f"{model!r}, {what} {_shown(mean)}")
        laws = (thing for thing in history(self.origin) if isinstance(thing, Law))
        return "; ".join(lines) or next((f"{law!r}" for law in laws), "")


def _leaves(thing: Any) -> Iterator[Any]:
    if isinstance(thing, tuple):
        for part in thing:
            yield from _leaves(part)
    else:
        yield thing


def _shown(number: Expr) -> str:
    if number.is_number and number.is_finite and len(str(number)) > 12:
        return f"{float(at_face_value(number)):.8g}"
    return quoted(number, 200)
