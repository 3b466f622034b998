"""Expressions of a claim, by recursive descent. Nothing is executed, and what can be read in two ways is refused."""

import operator
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NoReturn

import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.parse import RELATIONS, Arithmetic, exact_decimal, indicator
from gsym.algebra.symbols import s
from gsym.checking.decimals import Continued, Printed, at_face_value, decimals_in, significant_digits
from gsym.checking.expressions.functions import Function
from gsym.checking.expressions.nodes import FiniteSum, Pending, written_out
from gsym.checking.reading import calculus, calls, events, special
from gsym.checking.syntax.clauses import CLOSING, STARTS, Tokens, closer, split
from gsym.checking.syntax.spellings import OPERATORS
from gsym.checking.syntax.tokens import Token
from gsym.numerics.integrals import Quadrature
from gsym.numerics.kummer import KummerU

if TYPE_CHECKING:
    from gsym.checking.reading.scope import Scope

_PLAIN = (sp.exp, sp.log, sp.Abs, sp.floor, sp.ceiling)
_COMPLEX_DOTS = re.compile(r"-?(?:[0-9]+\.[0-9]+[-+])?[0-9]+\.[0-9]+i…")
"""A complex number whose two parts go on, as SymPy prints a root."""


class Reader(Arithmetic):
    """Reads `tokens`. `bound` gives the indices and the variables of integration that are in force.

    A whole number of `rounded_from` digits or more counts as rounded, as it does after ≈.
    """

    def __init__(
        self, tokens: Tokens, scope: "Scope", bound: Mapping[str, Expr] | None = None, rounded_from: int | None = None
    ) -> None:
        self.scope, self.bound, self.rounded_from = scope, dict(bound or {}), rounded_from
        end = tokens[-1].start + len(tokens[-1].text) if tokens else len(scope.source.text)
        self.goes_on = len(tokens) > 2 and bool(_COMPLEX_DOTS.fullmatch("".join(token.text for token in tokens[:7])))
        tokens = tokens[:-1] if self.goes_on and len(tokens) < 7 else tokens
        self.tokens, self.place, self.depth = [*tokens, *[Token("end", "", end)] * 2], 0, 0
        self.in_bars = False
        scope.spend(len(self.tokens), self.next.start)

    @property
    def next(self) -> Token:
        return self.tokens[self.place]

    def fail(self, why: str) -> NoReturn:
        self.scope.source.fail(self.next.start, why)

    def take(self, *marks: str) -> str | None:
        if not self.next.is_mark(*marks):
            return None
        self.place += 1
        return self.tokens[self.place - 1].text

    def power(self, base: Expr, exponent: Expr) -> Expr:
        if decimals_in(base) or decimals_in(exponent):  # they must pass the limits as exact numbers too
            super().power(at_face_value(base), at_face_value(exponent))
        return super().power(base, exponent)

    def function(self, name: str, values: Sequence[Expr]) -> Expr:
        if name.lower() in ("min", "max", "floor", "ceiling", "abs"):
            values = [value if name.lower() == "abs" else self.plain(value) for value in values]
        if any(map(decimals_in, values)):
            super().function(name, [at_face_value(value) for value in values])
        return super().function(name, values)

    def plain(self, value: Expr) -> Expr:
        """Return what is to be compared. SymPy may take very long to compare special functions."""
        value = written_out(value)
        towers = any(not power.exp.is_Rational for power in value.atoms(sp.Pow))
        if (
            towers
            or value.has(FiniteSum, Pending, Quadrature, KummerU, sp.InverseLaplaceTransform)
            or not all(isinstance(call, _PLAIN) for call in value.atoms(sp.Function))
        ):
            self.fail("a range, min, max or floor may hold only arithmetic, roots, exp and log")
        return value

    def part(self, tokens: Tokens, exact: bool = False, **bound: Expr) -> "Reader":
        if not tokens:
            self.fail("something is missing here")
        reader = Reader(tokens, self.scope, self.bound | bound, None if exact else self.rounded_from)
        reader.depth = self.depth
        return reader

    def whole(self) -> Any:
        """Return the expression or the condition that all the tokens spell."""
        self.tokens = [Token("mark", "&", t.start) if t[:2] == ("words", "and") else t for t in self.tokens]
        parts = [self.comparison()]
        while self.take("&"):
            parts.append(self.comparison())
        if self.take("over"):
            parts = [self.apply(operator.truediv, indicator(parts[-1]), self.sum())]
        if self.next.kind != "end":
            self.fail("expected an operator such as + or the end")
        if len(parts) > 1 and any(isinstance(part, Expr) for part in parts):
            self.fail("only conditions are joined by & or and")
        return parts[0] if len(parts) == 1 else sp.And(*parts)

    def expression(self) -> Expr:
        return indicator(self.whole())

    def comparison(self) -> Any:
        value, links = self.sum(), []
        if self.take("∈"):
            opening, inside = self.next.text, self.group(("(", "[", "]"), matched=False)
            ends = [self.plain(self.part(end).expression()) for end in split(inside, ",", ";")[0]]
            if len(ends) != 2:
                self.fail("an interval has two ends")
            rules = sp.Le if opening == "[" else sp.Lt, sp.Le if self.tokens[self.place - 1].text == "]" else sp.Lt
            return sp.And(self.apply(rules[0], ends[0], value), self.apply(rules[1], value, ends[1]))
        while mark := self.take("=", *RELATIONS):
            left, value = value, self.sum()
            links.append(self.apply(RELATIONS.get(mark, sp.Eq), self.plain(left), self.plain(value)))
        return sp.And(*(at_face_value(it) if isinstance(it, sp.Eq) else it for it in links)) if links else value

    def sum(self) -> Expr:
        terms = [self.product()]
        while self.next.is_mark("+", "-"):
            terms.append(self.product())
        return terms[0] if len(terms) == 1 else self.apply(sp.Add, *terms)

    def starts_factor(self) -> bool:
        token = self.next
        return token.kind in ("name", "number") or token.is_mark(*STARTS) or (token.is_mark("|") and not self.in_bars)

    def product(self) -> Expr:
        factors, divided = [self.signed()], False
        while True:
            last = self.tokens[self.place - 1]
            if mark := self.take("*", "/"):
                self.take("*")  # a line may end with the sign that the next starts with
                factor, divided = self.signed(), mark == "/"
                factors.append(self.apply(sp.Pow, factor, sp.S.NegativeOne) if divided else factor)
            elif not self.starts_factor():
                return factors[0] if len(factors) == 1 else self.apply(sp.Mul, *factors)
            elif divided:
                self.fail("a/bc may mean (a/b)·c or a/(bc); put in brackets")
            elif (
                self.next.kind == "number" and last.kind != "mark" and not self.tokens[self.place + 1].is_mark("_", "^")
            ):
                self.fail("a number follows without an operator")
            else:
                mixed = last.kind == "number" and factors[-1].is_Integer and self.next.is_mark("frac")
                start, factor = self.place, self.raised()
                if mixed and factor.is_Rational and 0 < factor < 1:
                    self.place = start
                    self.fail("this may be a product or a mixed number; put in + or ×")
                factors.append(factor)

    def signed(self) -> Expr:
        sign = 1
        while mark := self.take("+", "-"):
            sign *= 1 if mark == "+" else -1
        return self.raised() if sign > 0 else -self.raised()

    def raised(self) -> Expr:
        self.depth += 1
        if self.depth > limits.NESTING:
            self.fail(f"it is nested more than {limits.NESTING} deep")
        value = self.atom()
        if self.take("%"):
            value /= 100
        if self.take("!"):
            value = self.function("gamma", [value + 1])
        if self.take("_"):
            if [token.text for token in self.argument("+")] != ["+"]:
                self.fail("only a letter takes a subscript")
            value = self.function("max", [value, sp.S.Zero])
        if mark := self.take("^", "**"):
            if value is sp.E:
                value = self.function("exp", [self.exponent(mark, exact=False)])
            else:
                value = self.power(value, self.exponent(mark, exact=True))
        self.depth -= 1
        return value

    def exponent(self, mark: str, exact: bool) -> Expr:
        if mark == "^" and self.scope.source.is_latex and not self.next.is_mark("(", "frac"):
            if (self.next.kind == "number" and len(self.next.text) > 1) or self.next.is_mark("-", "+"):
                self.fail("an exponent of more than one character needs braces")
            return self.part(self.argument(), exact).expression()
        is_bare = not self.next.is_mark(*CLOSING)
        is_signed, kept, self.rounded_from = self.next.is_mark("-"), self.rounded_from, None
        value, self.rounded_from = self.signed(), kept
        last = self.tokens[self.place - 1]
        if is_bare and self.starts_factor() and (is_signed or self.next.start == last.start + len(last.text)):
            self.fail("this may or may not belong to the exponent; put in brackets")
        return value

    def group(self, openings: tuple[str, ...] = tuple(CLOSING), matched: bool = True) -> list[Token]:
        """Return what the next pair of brackets holds."""
        start, opening = self.place, self.next.text
        if not self.next.is_mark(*openings):
            self.fail("expected a bracket")
        self.place = min(closer(self.tokens, start), len(self.tokens) - 2)
        if matched and not self.next.is_mark(CLOSING[opening]):
            self.fail(f"this does not close {opening}")
        self.place += self.next.kind != "end"
        return self.tokens[start + 1 : self.place - 1]

    def argument(self, *marks: str) -> list[Token]:
        """Return what TeX takes for an argument: a group in braces, or one character."""
        token = self.next
        if token.is_mark("{"):
            return self.group()
        if token.kind == "number" and len(token.text) > 1 and token.text.isdecimal():
            self.tokens[self.place] = token._replace(text=token.text[1:], start=token.start + 1)
            return [token._replace(text=token.text[0])]
        if not (token.is_mark("∞", *marks) or (token.kind == "name" and not token.subscript) or token.text.isdecimal()):
            self.fail("expected a group in braces")
        self.place += 1
        return [token]

    def arguments(self) -> list[Expr]:
        inside = self.group()
        while inside and inside[0].is_mark(*calls.BRACKETS) and closer(inside, 0) == len(inside) - 1:
            inside = self.part(inside).group()
        return [self.part(part).expression() for part in split(inside, ",", ";")[0]]

    def atom(self) -> Expr:
        token = self.next
        if token.kind == "name":
            return special.elementary(self) if token.text in OPERATORS and not self.knows(token.text) else self.letter()
        if token.kind == "number":
            return self.number()
        if token.is_mark("cases"):
            return calculus.cases(self, self.group())
        if token.is_mark("(", "{") and (call := calls.bracketed(self)) is not None:
            return call
        if token.is_mark(*CLOSING):
            value = self.part(self.group()).expression()
            if value == 1 and self.next.is_mark("_"):
                return self.indicator()
            rounding = {"⌊": "floor", "⌈": "ceiling"}.get(token.text)
            return self.function(rounding, [value]) if rounding else value
        mark = self.take(*STARTS, "|")
        if mark in ("frac", "binom"):
            parts = self.argument(), self.argument()
            if mark == "frac" and (slope := calls.derivative(self, *parts)) is not None:
                return slope
            is_numeral = all(len(part) == 1 and part[0].kind == "number" for part in parts)
            readers = [self.part(part, is_numeral or mark == "binom") for part in parts]
            for reader in readers:
                reader.rounded_from = reader.rounded_from and max(reader.rounded_from, 2)
            top, bottom = (reader.expression() for reader in readers)
            if mark == "frac":
                return self.apply(operator.truediv, top, bottom)
            a, b, c = (self.function("gamma", [part + 1]) for part in (top, bottom, top - bottom))
            return a / (b * c)
        if mark == "|":
            outside, self.in_bars = self.in_bars, True
            value, self.in_bars = self.sum(), outside
            return self.function("abs", [value]) if self.take("|") else self.fail("expected the closing |")
        if mark == "inverse":
            is_full = bool(self.take("_")) and bool(self.argument())  # as SymPy prints it, with both variables
            laplace = self.part(self.group(), s=s).expression()
            if is_full and self.next.is_mark("(") and self.part(self.group()).expression() != self.scope.variable:
                self.fail("an inverse transform is read at the result's variable only")
            return sp.InverseLaplaceTransform(laplace, s, self.scope.variable or sp.Dummy(), None)
        if mark == "lim":
            return calls.limit(self)
        if mark is None:
            self.fail("expected a number, a letter or a bracket")
        return sp.oo if mark == "∞" else calculus.integral(self) if mark == "int" else calculus.series(self, mark)

    def number(self) -> Expr:
        text = self.next.text
        value = exact_decimal(Decimal(text))
        self.place += 1
        if value == 1 and self.next.is_mark("_"):
            return self.indicator()
        if "." in text and (self.take("…") or self.goes_on):
            return Continued(text)
        is_long = self.rounded_from is not None and significant_digits(text) >= self.rounded_from
        before, after = self.tokens[self.place - 2 :: -1][:2] if self.place > 1 else [], self.tokens[self.place :][:2]
        for _, other in (pair for pair in (before, after) if len(pair) == 2 and pair[0].is_mark("/")):
            is_long &= other.kind != "number" and len(text) > 1  # as in a fraction
        if value == 1 and not self.next.is_mark(
            "/"
        ):  # an exact 1 is never written as a factor, and a rounded one hardly ever within a sum
            is_whole_side = self.depth == self.place == 1 and self.next.kind == "end"
            is_long = self.rounded_from is not None and (self.starts_factor() or is_whole_side)
        return value if text.isdecimal() and not (is_long and value and not self.next.is_mark("^")) else Printed(text)

    def indicator(self) -> Expr:
        self.take("_")
        return self.part(self.argument(), exact=True).expression()

    def knows(self, name: str) -> bool:
        return name in self.bound or self.scope.knows(name)

    def name_of(self, token: Token) -> str:
        """Return the name that a letter has, with the indices in force put into its subscript."""
        name = "_".join(filter(None, [token.text, "".join(map(self.name_of, token.subscript))]))
        indices = [self.name_of(part) for part in token.subscript if part.kind == "name"]
        if any(self.bound.get(index, s).is_Integer for index in indices) or (
            indices and not self.knows(name) and all(map(self.scope.is_whole, indices))
        ):
            return f"{token.text}_{self.part(token.subscript, exact=True).expression()}"
        return name

    def letter(self) -> Expr:
        token, name = self.next, self.name_of(self.next)
        after = self.tokens[self.place + 1]
        if events.is_event(self.tokens, self.place) and (token.text == "P" or not self.knows(name)):
            return events.event(self)
        self.place += 1
        if token.text == "I" and not self.knows(name) and (token.subscript or after.is_mark(*calls.BRACKETS)):
            inside = token.subscript or self.tokens[self.place : closer(self.tokens, self.place)]
            if any(part.is_mark(*RELATIONS, "=", "∈") for part in inside):
                return self.part(token.subscript or self.group(), exact=True).expression()
        is_own = self.scope.is_function(name) or name == self.scope.result
        if after.is_mark(*calls.BRACKETS) and special.is_function(token.text, bool(token.subscript)) and not is_own:
            commas = split(self.tokens[self.place + 1 : closer(self.tokens, self.place)], ",", ";")[1]
            is_letter = self.knows(name) or (name == "gamma" and self.scope.source.is_latex)
            if commas or not is_letter:
                order = [self.part(token.subscript, exact=True).expression()] if token.subscript else []
                return special.applied(self, token.text, [*order, *self.arguments()])
        if name in self.bound:
            return self.bound[name]
        is_generating = self.scope.is_generating(name)
        value = events.generating_function(self, name) if is_generating else self.scope.value(name, token.start)
        if isinstance(value, Function):
            return calls.applied(self, value, token)
        if name == self.scope.result or self.scope.letters.is_named_value(name):
            calls.of_value(self, value, name)
        return value
