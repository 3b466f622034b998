"""What the letters of a claim stand for: its own definitions first, then `where`, then the names of the result."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.reading import expression
from gsym.algebra.symbols import VARIABLES, put
from gsym.checking.clauses import Tokens, clauses
from gsym.checking.compounds import integrated
from gsym.checking.decimals import Printed, from_float
from gsym.checking.nodes import FiniteSum
from gsym.checking.reader import Reader
from gsym.checking.spellings import spelled
from gsym.checking.subject import Subject
from gsym.checking.tokens import Source
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.formula.formula import Formula
from gsym.formula.latex import letter

_MOST_TOKENS = 300_000
_CONSTANTS = {"e": sp.E, "pi": sp.pi, "i": sp.I}
_IN_PLAIN_TEXT = {"E": sp.E, "I": sp.I}


def key(name: str) -> str:
    """Return what all spellings of a name share: beta1, beta_1 and β_1 are one letter."""
    return letter(spelled(name))


class Letters:
    """The meanings that do not come from the claim's own text."""

    def __init__(self, subject: Subject, where: Any) -> None:
        if where is not None and not isinstance(where, Mapping):
            raise InvalidModel(f"where is {quoted(where)}; it must be a dict such as {{'kappa': 'R_1'}}")
        self.subject, self.spent, self.has_i = subject, 0, False
        self.given: dict[str, Any] = {}
        self.own: dict[str, Expr] = {}
        own = [*subject.parameters, *([] if subject.variable is None else [subject.variable])]
        self.own = {key(str(symbol)): symbol for symbol in own}
        self.given = {key(self._name(name)): value for name, value in (where or {}).items()}
        self.found: dict[str, Any] = {}
        self.pending: list[str] = []

    def _name(self, name: object) -> str:
        text = str(name).strip()
        if text.isidentifier():
            return text
        source = Source(text, lambda _: False)
        tokens = [token for clause in clauses(source) for token in clause]
        if len(tokens) != 1 or tokens[0].kind != "name":
            raise InvalidModel(
                f"where has the key {quoted(name)}; each key must be one letter, such as 'kappa' or 'R_1'"
            )
        return Scope(source, self).name(tokens)

    def knows(self, name: str) -> bool:
        return key(name) in self.given or key(name) in self.own

    def meaning(self, name: str) -> Any:
        """Return an expression, a function of one argument, or None.

        Within a value of `where`, the result's own letters come first, so that {"beta": "1/beta"} means what it says.
        """
        tag = key(name)
        own = self.own.get(tag, self.own.get(key(name.removeprefix("var"))))
        if tag in self.given and tag not in self.pending and not (self.pending and own is not None):
            if tag not in self.found:
                if len(self.pending) > limits.NESTING // 4:
                    raise InvalidModel("the letters in where rest on each other too deeply")
                self.pending.append(tag)
                self.found[tag] = self._given(name, self.given[tag])
                self.pending.pop()
            return self.found[tag]
        if own is not None or name in _CONSTANTS:
            return own
        return self.subject.constant(name, freely=bool(self.pending))

    def _given(self, name: str, value: Any) -> Any:
        if isinstance(value, Formula):
            if not value.is_closed_form:
                raise Unsupported(
                    f"where binds {name} to a Formula without a closed form; build the claim as a Formula"
                )
            self.subject.conditions += value.conditions
            return partial(_applied, self.adopted(value.expr, value.variable), value.variable)
        return self.read(value, f"the value of {name} in where")

    def read(self, value: Any, what: str) -> Expr:
        """Return a number, an expression or a piece of text in the result's own symbols."""
        if isinstance(value, str):
            source = Source(value, self.knows)
            parts = clauses(source)
            if len(parts) != 1:
                raise InvalidModel(f"{what} is {quoted(value)}; it must be one expression")
            return Reader(parts[0], Scope(source, self)).expression()
        return self.adopted(as_expression(value, what))

    def adopted(self, expr: Expr, *bound: Expr) -> Expr:
        """Return a SymPy expression with its symbols, taken by name, replaced by what they stand for."""
        values = {}
        for symbol in sorted(expr.free_symbols - set(bound), key=str):
            if not isinstance(symbol, Printed):
                values[symbol] = self.meaning(str(symbol))
                if not isinstance(values[symbol], Expr):
                    raise InvalidModel(self.unbound(str(symbol)))
        expr = put(expr, {old: new for old, new in values.items() if old != new})
        for call in expr.atoms(sp.core.function.AppliedUndef):
            function = self.meaning(call.name)
            if not isinstance(function, partial) or len(call.args) != 1:
                raise InvalidModel(self.unbound(call.name))
            expr = put(expr, {call: function(call.args[0])})
        return expr

    def unbound(self, name: str) -> str:
        """Return the complaint about a letter that has no meaning."""
        subject = self.subject
        hint = "R_1" if name in ("R", "r", "kappa") else "rho_1" if name == "rho" else "…"
        hint = str(subject.variable) if name in VARIABLES and subject.variable is not None else hint
        have = ", ".join([*map(str, self.own.values()), *list(subject.constants)[:12]]) or "none"
        advice = f"bind it, as in where={{'{name}': '{hint}'}}"
        return f"the letter {name} has no meaning: {advice}; the result's letters are {have}"


def _applied(expr: Expr, variable: Expr, point: Expr) -> Expr:
    return put(expr, {variable: point})


def as_expression(value: Any, what: str) -> Expr:
    """Return a Python or SymPy value with its floats as rounded decimals, in a form that balls can evaluate."""
    if isinstance(value, Expr) and not value.is_Matrix:
        if value.has(sp.nan, sp.zoo):
            raise InvalidModel(f"{what} is {quoted(value)}; it must not be undefined")
        value = put(value, {number: from_float(number) for number in value.atoms(sp.Float)})
        for part in value.atoms(sp.Integral, sp.Sum):
            if len(part.limits) != 1 or len(part.limits[0]) != 3:
                raise Unsupported(f"{what} has a sum or an integral that is multiple, or has no limits")
            is_sum = isinstance(part, sp.Sum)
            value = put(value, {part: FiniteSum(*part.args) if is_sum else integrated(part.function, *part.limits[0])})
        return value
    exact = expression(value, what, infinite=True)
    is_rounded = exact.is_finite and not hasattr(value, "denominator")
    return from_float(sp.Float(value) if hasattr(value, "_mpf_") else value) if is_rounded else exact


class Scope:
    """The letters of one piece of text. `define` gives the value of those that the text itself defines."""

    def __init__(self, source: Source, letters: Letters) -> None:
        self.source, self.letters, self.variable = source, letters, letters.subject.variable
        self.defined: dict[str, Callable[[], Any]] = {}
        self._values: dict[str, Any] = {}
        self._pending: list[str] = []

    def define(self, name: str, compute: Callable[[], Any], place: int) -> None:
        if key(name) in self.letters.own:
            self.source.fail(place, f"{name} is a letter of the result; give it a value by subs, or rename it by where")
        self.defined[key(name)] = compute

    def knows(self, name: str) -> bool:
        return key(name) in self.defined or self.letters.knows(name)

    def is_whole(self, name: str) -> bool:
        """Return whether `where` gives a letter a whole number, so that it can stand in a subscript."""
        return bool(re.fullmatch("-?[0-9]{1,9}", str(self.letters.given.get(key(name)))))

    def name(self, tokens: Tokens) -> str:
        """Return the name of the letter that the tokens start with."""
        return Reader(tokens[:1], self).name_of(tokens[0])

    def value(self, name: str, place: int) -> Any:
        tag = key(name)
        if tag in self.defined and tag not in self.letters.given:
            if tag in self._pending:
                self.source.fail(place, f"{name} is defined by itself")
            if len(self._pending) > limits.NESTING // 2:
                self.source.fail(place, "the definitions rest on each other too deeply")
            if tag not in self._values:
                self._pending.append(tag)
                self._values[tag] = self.defined[tag]()
                self._pending.pop()
            return self._values[tag]
        stem = tag.partition("_")[0]
        if not self.letters.knows(name) and any(own.partition("_")[0] == stem for own in self.defined):
            self.source.fail(place, f"the claim defines others like {name}, but not this one")
        value = self.letters.meaning(name)
        if value is None:
            value = _CONSTANTS.get(name, None if self.source.is_latex else _IN_PLAIN_TEXT.get(name))
            self.letters.has_i |= value is sp.I
        return self.source.fail(place, self.letters.unbound(name)) if value is None else value

    def spend(self, tokens: int, place: int) -> None:
        self.letters.spent += tokens
        if self.letters.spent > _MOST_TOKENS:
            self.source.fail(place, "with its sums written out, the claim is too long")
