"""A claim written back as it was read, so that a misreading shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy import Expr

from gsym.algebra.signs import assuming, fingerprint
from gsym.checking.claims import Statement
from gsym.checking.decimals import at_face_value
from gsym.checking.terms import terms_of
from gsym.errors import GsymError
from gsym.formula.formula import Formula
from gsym.formula.latex import Latex
from gsym.formula.ordering import split_sign
from gsym.formula.page import Page
from gsym.formula.text import Text


def words(text: str, latex: bool) -> str:
    """Return plain words."""
    return Latex({}).words(text) if latex else text


def printed(thing: Any, latex: bool) -> str:
    """Return a Formula or an equation as it prints itself."""
    return thing.latex() if latex else repr(thing)


@dataclass(frozen=True)
class Echo:
    """Writes statements about name(variable), or about a value if there is no name. `taken` are its letters."""

    name: str | None
    variable: Expr | None
    statements: Sequence[Statement]
    conditions: Sequence[sp.Basic]
    taken: Sequence[Expr]

    def __call__(self, latex: bool) -> str:
        first = self.statements[0]
        if isinstance(first.right, Formula):
            verb = {"==": "equals", "<=": "is at most", ">=": "is at least"}[str(first.relation)]
            return words(f"the result {verb} ", latex) + printed(first.right, latex)
        conditions = [condition for condition in self.conditions if condition.is_Relational]
        with assuming(conditions):
            parts = [part for it in self.statements for part in (it.right, it.domain, it.point) if part is not None]
            page = Page([*parts, *conditions], [*self.taken, sp.Symbol(self.name or "f")], latex)
            for statement in self.statements:
                self._state(page, statement)
            return page.finish(conditions)

    def _state(self, page: Page, statement: Statement) -> None:
        marks, right = page.marks, statement.right
        at = self.variable if statement.point is None else statement.point
        head = marks.words("result")
        if self.name and at is not None:
            head = f"{marks.write(sp.Symbol(self.name))}({marks.write(at)})"
        mark = {"==": "=", "<=": marks.at_most, ">=": marks.at_least}[str(statement.relation)]
        cases = right.args if isinstance(right, sp.Piecewise) else [(right, statement.domain)]
        for value, test in cases:
            start, *rest = self._pieces(marks, value)
            place = marks.words("for ") + marks.words(" and ").join(map(marks.write, sp.And.make_args(test)))
            place = place if test != sp.true else marks.words("otherwise") * (len(cases) > 1)
            page.add([f"{head} {mark} {start}", *rest, *[marks.gap + place] * bool(place)])

    def _pieces(self, marks: Latex | Text, expr: Expr) -> list[str]:
        if isinstance(expr, sp.InverseLaplaceTransform):
            return marks.enclosed(expr.args[0], marks.inverse_transform())
        if not expr.is_Add or not expr.has(sp.exp) or self.variable is None:
            return marks.pieces(expr)
        signed = map(split_sign, sorted(expr.args, key=self._decay))
        return marks.chain([(minus, marks.factor_pieces(rest)) for minus, rest in signed])

    def _decay(self, term: Expr) -> float:
        """Return a key that puts the slowest term first, as results are printed."""
        try:
            terms = terms_of(at_face_value(term), self.variable)
            return -fingerprint(terms[0].rate).real if terms else 0.0
        except GsymError:
            return 0.0
