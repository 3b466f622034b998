"""From the draft of a derivation to its text and LaTeX. A named constant is defined where it first shows."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any

import sympy as sp
from sympy import Expr
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from gsym.algebra.exponentials.terms import Wave, transform_from
from gsym.algebra.symbols import VARIABLES, ZERO, s
from gsym.errors import Unsupported
from gsym.formula.derivations.derivation import Derivation, Passage, Step
from gsym.formula.derivations.notes import Approximately, Draft, Fractions, Item, Letter, Line, Mention, Prose, call
from gsym.formula.printing.display import Prepared, Relation, Statement, shown
from gsym.formula.printing.labels import Labels
from gsym.formula.printing.latex import Latex, Names
from gsym.formula.printing.notation import Notation, wrapped
from gsym.formula.printing.ordering import split_sign
from gsym.formula.printing.page import Page
from gsym.formula.printing.roundoff import MOST_VALUES, ROOT_DIGITS, root_values
from gsym.formula.printing.sums import Sums

_RESERVE = [
    "v",
    "j",
    "n",
    "o",
    "a",
    "b",
    "chi",
    "omega",
    "nu",
    "eta",
    "tau",
    "Phi",
    "Theta",
    "Lambda",
    "Omega",
    "Xi",
]


class _Transforms(Sums):
    """Writes each term of a sum as its transform."""

    def wave(self, wave: Wave, variable: Expr) -> tuple[bool, list[str]]:
        marks = self.marks
        negative, top = split_sign(wave.cosine * math.factorial(wave.power))
        pole = marks.write(s) if wave.rate == 0 else marks.sum([(False, marks.write(s)), _signed(marks, -wave.rate)])
        if wave.power:
            pole = marks.raised(pole if wave.rate == 0 else marks.bracket(pole), str(wave.power + 1))
        is_simple = top.is_Integer or top.is_Symbol or top in marks.symbols
        compound = False, wave.rate != 0 and not wave.power
        fraction = [marks.fraction(marks.write(top) if is_simple else "1", pole, compound)]
        if not marks.fits(fraction[0]):
            is_simple, fraction = top == 1, marks.factor_pieces(sp.Pow(s - wave.rate, -1 - wave.power, evaluate=False))
        return negative, fraction if is_simple else marks.product_pieces([marks.factor_pieces(top), fraction])


def _signed(marks: Notation, term: Expr) -> tuple[bool, str]:
    negative, rest = split_sign(term)
    return negative, marks.factor(rest) if negative else marks.write(rest)


def _stem(name: str) -> str:
    return re.sub(r"(?<=.)(bar|hat|(prime)+)$", "", name.partition("_")[0])


def _right(relation: Relation) -> Expr:
    return sp.Add(*relation[2]) if isinstance(relation[2], tuple) else relation[2]


def _exprs(item: Item | Expr | str) -> list[Expr]:
    """Return the expressions that an item of a draft prints."""
    if isinstance(item, Statement):
        return [call(item.name, item.variable), *shown(item)]
    if isinstance(item, Fractions):
        return [item.left, *(part for term in item.terms for part in (term.coefficient, term.rate))]
    if isinstance(item, Mention):
        return list(item.exprs)
    if isinstance(item, Prose):
        return [expr for value in item.values for expr in _exprs(value)]
    if isinstance(item, Approximately | str):
        return []
    return [item] if isinstance(item, sp.Basic) else [item[0], _right(item)]


class _Typesetter:
    """Typesets the steps of one derivation, with one letter for each thing."""

    def __init__(self, drafts: Sequence[Draft], parameters: Sequence[Expr], name: str, names: Names | None) -> None:
        exprs = [expr for draft in reversed(drafts) for item in reversed(draft.items) for expr in _exprs(item)]
        own = {_stem(part.name) for expr in exprs for part in expr.atoms(AppliedUndef, Letter)}
        users = {str(symbol) for symbol in parameters}
        free = (letter for letter in _RESERVE if letter not in own | users)
        self.moved = {stem: next(free, stem) for stem in sorted(own & users - {_stem(name)})}
        taken = [*parameters, *VARIABLES.values(), *(sp.Symbol(self.moved.get(stem, stem)) for stem in own)]
        items = [item for draft in drafts for item in draft.items]
        digits = max([ROOT_DIGITS, *(item.digits for item in items if isinstance(item, Approximately))])
        result = [item for item in items if isinstance(item, Statement)][-1]
        roots = root_values(result.body, result.variable, digits)
        self.pages = [Page(exprs, taken, False, None, digits, roots), Page(exprs, taken, True, names, digits, roots)]
        self.labels = self.pages[0].labels
        self.defined: set[Expr] = set()

    def _name(self, name: str) -> str:
        stem = _stem(name)
        return self.moved.get(stem, stem) + name[len(stem) :]

    def _own(self, item: Any) -> Any:
        """Return an item with the derivation's letters moved out of the way of the user's."""
        if not self.moved or isinstance(item, str | int):
            return item
        if isinstance(item, Statement):
            return item._replace(name=self._name(item.name))
        if isinstance(item, tuple):
            parts = map(self._own, item)
            return type(item)(*parts) if hasattr(item, "_fields") else tuple(parts)
        item = item.replace(lambda e: isinstance(e, AppliedUndef), lambda e: call(self._name(e.name), *e.args))
        return item.xreplace({letter: Letter(self._name(letter.name)) for letter in item.atoms(Letter)})

    def prose(self, item: Prose) -> Passage:
        """Return a paragraph."""
        first, *others = item.template.split("{}")
        parts = [Passage.words(first)]
        for value, words in zip(item.values, others, strict=True):
            forms = (_inline(page, value) for page in self.pages)
            parts += [Passage.words(value) if isinstance(value, str) else Passage.inline(*forms), Passage.words(words)]
        return Passage(*map("".join, zip(*parts, strict=True)))

    def _fresh(self, items: Sequence[Item]) -> set[Expr]:
        """Return the named constants that these items are the first to need."""
        fresh = set(Labels([expr for item in items for expr in _exprs(item)], ()).symbols) - self.defined
        groups = [group.members for group in self.labels.shared if not fresh.isdisjoint(group.members)]
        self.defined.update(fresh, *groups)
        return fresh

    def display(self, items: Sequence[Line]) -> Passage | None:
        """Return displayed lines, with the definitions that they need."""
        fresh, forms = self._fresh(items), []
        told = [item.equation for item in items if isinstance(item, Mention)]
        implicit = (root for root in self.labels.roots if root in fresh and root.definition.written_out() is None)
        plain = [root for root in implicit if root.definition.family.equation in told]
        listed = [root for root in plain if root.is_number and len(plain) <= MOST_VALUES]
        for page in self.pages:
            notes = [_write(page, item) for item in items]
            page.explain([*page.definitions(fresh.difference(plain)), *([page.values(listed)] if listed else [])])
            for note in dict.fromkeys(filter(None, notes)):
                page.add([page.marks.words(part) for part in re.findall(r"\S.{0,50}(?=\s|$)|\S+", f"({note})")])
            forms.append(page.take_block())
        return Passage.display(*forms) if forms[0] else None

    def step(self, draft: Draft) -> Step:
        """Return a step."""
        items, passages = list(map(self._own, draft.items)), []
        for is_prose, run in groupby(items, key=lambda item: isinstance(item, Prose)):
            if is_prose:
                passages.append(Passage(*map(" ".join, zip(*map(self.prose, run), strict=True))))
            elif (display := self.display(list(run))) is not None:
                passages.append(display)
        return Step(draft.title, draft.source, tuple(passages), tuple(e for item in items for e in _equations(item)))


def _inline(page: Page, value: Expr | Relation) -> str:
    if isinstance(value, Relational):
        value = value.lhs, value.rel_op, value.rhs
    if isinstance(value, tuple):
        return f"{page.marks.write(value[0])} {page.mark(value[1])} {page.marks.write(value[2])}"
    return page.marks.write(value)


def _write(page: Page, item: Line) -> str:
    """Add a line to the page, and return its note."""
    if isinstance(item, Statement):
        return Prepared(item, None).write(page)
    if isinstance(item, Approximately):
        return Prepared(*item).write(page)
    if isinstance(item, Fractions):
        pieces = _Transforms(page.marks, page.labels).sum([Wave(*term) for term in item.terms], s)
        page.add(wrapped(f"{page.marks.write(item.left)} = ", pieces))
    elif isinstance(item, Mention):
        return ""
    elif isinstance(item[2], tuple):
        page.add(wrapped(f"{page.marks.write(item[0])} = ", page.marks.sum_pieces(t for t in item[2] if t != 0)))
    else:
        page.add(page.relation(*item))
    return ""


def _equations(item: Item) -> Iterator[sp.Eq]:
    if isinstance(item, Statement):
        with suppress(Unsupported):
            yield sp.Eq(call(item.name, item.variable), item.body.expr(item.variable), evaluate=False)
    elif isinstance(item, Fractions):
        yield sp.Eq(item.left, transform_from(item.terms, ZERO), evaluate=False)
    elif type(item) is tuple and item[1] == "=":
        yield sp.Eq(item[0], _right(item), evaluate=False)


def typeset(drafts: Sequence[Draft], head: Expr, parameters: Sequence[Expr], names: Names | None) -> Derivation:
    """Return the derivation of `head`, which is name(variable). `names` renames what LaTeX prints."""
    setter = _Typesetter(drafts, parameters, head.name, names)
    title, steps = setter.prose(Prose("The derivation of {}", (head,))), tuple(map(setter.step, drafts))
    marks = setter.pages[1].marks
    if isinstance(marks, Latex):
        marks.check_names("derivation")
    return Derivation(title, steps)
