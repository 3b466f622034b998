"""A claim in text as statements: what is said to equal or to bound the result, and where."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import sympy as sp
from sympy import Expr

from gsym.algebra.symbols import put
from gsym.checking.clauses import RELATIONS, Tokens, clauses, closer, split
from gsym.checking.decimals import at_face_value
from gsym.checking.definitions import Definitions, rounded_from
from gsym.checking.letters import Letters, Scope
from gsym.checking.reader import Reader
from gsym.checking.spellings import OPERATORS
from gsym.checking.tokens import Source, Token
from gsym.errors import Unsupported

_READ_AS = {"=": "==", "≈": "==", "∼": "==", "<": "<=", "<=": "<=", ">": ">=", ">=": ">="}
_FLIPPED = {"==": "==", "<=": ">=", ">=": "<="}


@dataclass(frozen=True)
class Statement:
    """The result stands in `relation` to `right`, wherever `domain` holds."""

    right: Any
    """An expression, or a Formula."""
    relation: str | None = None
    """None if the claim does not say."""
    domain: sp.Basic | None = None
    """None if the claim gives no range."""
    point: Expr | None = None
    """The one point that it speaks of, as ψ(0) = … does."""


@dataclass
class Claim:
    statements: list[Statement]
    conditions: list[sp.Basic] = field(default_factory=list)
    """What it supposes of the parameters."""
    asides: list[tuple[str, Expr, Expr]] = field(default_factory=list)
    """The letters that it gives two values, such as a root with its decimals, and those values."""


def read_claim(text: str, letters: Letters) -> Claim:
    """Return what a piece of text or LaTeX claims."""
    return _Text(text, letters).claim()


class _Text:
    """Sorts the clauses into statements, ranges and definitions, and then reads them."""

    def __init__(self, text: str, letters: Letters) -> None:
        self.letters, self.subject = letters, letters.subject
        self.source = Source(text, letters.knows)
        self.scope = Scope(self.source, letters)
        self.definitions = Definitions(self.scope)
        self.head: str | None = None
        self.formulas: list[tuple[Tokens, list[Tokens | None]]] = []
        """Each with its ranges; None stands for "otherwise"."""
        self.everywhere: list[Tokens] = []
        self._sort(clauses(self.source))

    def _sort(self, parts: Sequence[Tokens]) -> None:
        phrases: list[Token] = []
        unread = iter(enumerate(parts))
        for place, clause in unread:
            first, (sides, marks) = clause[0], split(clause, *RELATIONS)
            if first.kind == "roots" and first.text.startswith("solve"):
                count = len(self.definitions.listed(first)[0])
                after = parts[place + 2][0] if place + 2 < len(parts) else None
                indices = after if after is not None and after.kind == "indices" else None
                equations = [equation for _, equation in islice(unread, 1 if indices else count)]
                self.definitions.add_system(first, equations, indices)
            elif first.kind == "roots":
                phrases.append(first)
            elif first.kind in ("words", "indices"):
                if first.text in ("otherwise", "else") and self.formulas:
                    self.formulas[-1][1].append(None)
            elif phrases:
                for phrase in phrases:
                    self.definitions.add_roots(phrase, clause)
                phrases = []
            elif not self.formulas and place and marks and not any(map(self._is_call, sides)):
                self.everywhere.append(clause)
            elif not self.formulas or any(self._is_call(side) and self.scope.name(side) == self.head for side in sides):
                self.head = self.head or next(
                    (self.scope.name(side) for side in sides if marks and self._is_call(side)), ""
                )
                self.formulas.append((clause, []))
            elif marks and marks[0].text in "=≈" and len(sides[0]) == 1 and not self._is_variable(sides[0]):
                lists = (part[0] for part in parts[place + 1 :] if part[0].kind == "indices")
                self.definitions.add(
                    sides, marks, next((t for t in lists if t.text in [i.text for i in first.subscript]), None)
                )
            elif marks or (first.is_mark("(") and split(clause[1:-1], *RELATIONS)[1]):
                self.formulas[-1][1].append(clause if marks else clause[1:-1])
            elif not (first.is_mark("(") and all(t.kind == "number" or t.is_mark(".") for t in clause[1:-1])):
                self.source.fail(
                    first.start, "this is no range and no definition; if the formula goes on, put in + or ×"
                )
        if phrases or not self.formulas:
            self.source.fail(len(self.source.text), "an equation must follow" if phrases else "there is no formula")

    def _is_variable(self, tokens: Tokens) -> bool:
        if len(tokens) != 1 or tokens[0].kind != "name":
            return False
        name = self.scope.name(tokens)
        return self.letters.knows(name) and self.letters.meaning(name) == self.subject.variable

    def _is_call(self, side: Tokens) -> bool:
        """Return whether a side is like ψ(u), V(u; b) or E[T]: a name for the result, and no product."""
        if len(side) < 3 or side[0].kind != "name" or side[0].text in (*OPERATORS, "e"):
            return False
        start = closer(side, 2) + 1 if side[1].is_mark("^") else 1
        if start >= len(side) or not side[start].is_mark("(", "[", "\\{") or closer(side, start) != len(side) - 1:
            return False
        name = self.scope.name(side)
        return not self.letters.knows(name) or (start == 1 and self._is_variable(side[2:-1]))

    def _condition(self, tokens: Tokens) -> sp.Basic:
        condition = Reader(tokens, self.scope).whole()
        if isinstance(condition, Expr):
            self.source.fail(tokens[0].start, "expected a range, such as u ≥ 0")
        return condition

    def _speaks_of_variable(self, tokens: Tokens) -> bool:
        variable = self.subject.variable
        names = {self.scope.name([token]) for token in tokens if token.kind == "name"}
        return any(self.scope.knows(name) and self.scope.value(name, 0) == variable for name in names)

    def _point(self, head: Tokens) -> Expr | None:
        """Return the point at which ψ(0) is taken. The letter in ψ(x) becomes the variable, if it is free."""
        variable, start = self.subject.variable, closer(head, 2) + 1 if len(head) > 1 and head[1].is_mark("^") else 1
        if variable is None or len(head) == 1 or not head[start].is_mark("("):
            return None
        arguments = split(head[start + 1 : -1], ",", ";", "|")[0]
        if any(map(self._is_variable, arguments)) or split(arguments[0], *RELATIONS)[1]:
            return None
        if len(arguments[0]) == 1 and arguments[0][0].kind == "name":
            name = self.scope.name(arguments[0])
            if not self.scope.knows(name):
                self.scope.define(name, lambda: variable, head[0].start)
        point = at_face_value(Reader(arguments[0], self.scope).expression())
        if point != variable and point.has(variable):
            self.source.fail(head[0].start, f"the left side must be taken at {variable} itself, or at a point")
        return None if point == variable else point

    def _chain(self, clause: Tokens) -> Iterator[Statement]:
        """Yield what a chain such as a ≤ ψ(u) ≤ b = c says of the result."""
        sides, marks = split(clause, *RELATIONS)
        if not marks:
            yield Statement(Reader(clause, self.scope).expression())
            return
        heads = [k for k, side in enumerate(sides) if self._is_call(side)]
        if not heads and not (len(sides[0]) == 1 and sides[0][0].kind == "name") and sides[0]:
            self.source.fail(clause[0].start, "one side must name the result alone, as ψ(u) does")
        head = heads[0] if heads else 0
        point = self._point(sides[head]) if sides[head] else None
        name = self.scope.name(sides[head]) if heads and sides[head][1].is_mark("(") else None
        if name and self.subject.variable is not None and not self.scope.knows(name):
            self.scope.define(name, lambda: self._result_at, clause[0].start)
        for step in (1, -1):
            relation = "=="
            for k in range(head + step, len(sides) if step > 0 else -1, step):
                mark = marks[k - 1 if step > 0 else k]
                if mark.text == "∼" and not (self.subject.formula and self.subject.formula.note.endswith("grows")):
                    self.source.fail(mark.start, "for a claim about large values, verify the result's asymptotic()")
                if mark.text not in _READ_AS:
                    self.source.fail(mark.start, "the relation must be =, ≤ or ≥")
                link = _READ_AS[mark.text] if step > 0 else _FLIPPED[_READ_AS[mark.text]]
                if {link, relation} == {"<=", ">="} or not sides[k]:
                    self.source.fail(mark.start, "this chain turns round" if sides[k] else "a side is missing")
                relation = relation if link == "==" else link
                right = Reader(sides[k], self.scope, rounded_from=rounded_from(mark, sides[k])).expression()
                yield Statement(right, relation, point=point)

    def _result_at(self, point: Expr) -> Expr:
        """Return the value of the result itself, as in V(u) = V(b) + u − b."""
        formula, expr, variable, point = (
            self.subject.formula,
            self.subject.expr,
            self.subject.variable,
            at_face_value(point),
        )
        if formula is not None and not point.has(variable):
            return formula.at(point)
        if expr is None:
            raise Unsupported("a claim that names the result on both sides needs a result with a closed form")
        return put(expr, {variable: point})

    def claim(self) -> Claim:
        result, earlier = Claim([]), list[sp.Basic]()
        for clause, ranges in self.formulas:
            statements, tests = list(self._chain(clause)), []
            for tokens in [*ranges, *self.everywhere]:
                if tokens is None:
                    tests.append(sp.Not(sp.Or(*earlier)))
                elif self._speaks_of_variable(tokens):
                    tests.append(self._condition(tokens))
                else:
                    result.conditions += sp.And.make_args(at_face_value(self._condition(tokens)))
            domain = sp.And(*tests) if tests else None
            if domain is not None:
                is_next_step = domain.is_Relational and bool(earlier) and type(earlier[-1]) is type(domain)
                earlier.append(domain)
                domain = sp.And(domain, sp.Not(earlier[-2])) if is_next_step else domain
            result.statements += [replace(statement, domain=domain) for statement in statements]
        for name, tokens, bound in self.definitions.asides:
            second = Reader(tokens, self.scope, bound).expression()
            result.asides.append((name, self.scope.value(name, tokens[0].start), second))
        return result
