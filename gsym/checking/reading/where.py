"""The text in `where` and in `given`."""

from collections.abc import Mapping

import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational

from gsym.checking.reading.atoms import ClaimReader, name_of
from gsym.checking.reading.ranges import tests_in
from gsym.checking.reading.scope import Scope
from gsym.checking.statements.letters import Letters
from gsym.checking.syntax.clauses import clauses, is_call, texts_of
from gsym.checking.syntax.tokens import Source
from gsym.errors import InvalidModel, quoted


class TextLetters(Letters):
    """Letters whose keys and values may be text or LaTeX."""

    def _key(self, name: object) -> tuple[str, str | None]:
        text = str(name).strip()
        if text.isidentifier():
            return text, None
        source = Source(text, lambda _: False)
        tokens = [token for clause in clauses(source) for token in clause]
        if texts_of(tokens[1:4]) == ["^", "{", "("] and tokens[4].kind == "name":
            del tokens[1:7]
        if not (len(tokens) == 1 or is_call(tokens)) or tokens[0].kind != "name":
            raise InvalidModel(
                f"where has the key {quoted(name)}; each key must be one letter, such as 'kappa', 'R_1' or 'c(a)'"
            )
        scope = Scope(source, self)
        return name_of(scope, tokens[0]), name_of(scope, tokens[2]) if is_call(tokens) else None

    def _read_text(self, text: str, what: str, bound: Mapping[str, Expr] | None) -> Expr:
        source = Source(text, self.knows)
        parts = clauses(source)
        if len(parts) != 1:
            raise InvalidModel(f"{what} is {quoted(text)}; it must be one expression")
        return ClaimReader(parts[0], Scope(source, self), bound).expression()


def tests_given(condition: object, letters: Letters) -> list[Relational]:
    """Return the relations of a condition in `given`."""
    if isinstance(condition, str):
        source = Source(condition, letters.knows)
        parts = [clause for clause in clauses(source) if clause[0].kind != "words"]
        return [test for clause in parts for test in tests_in(clause, Scope(source, letters))]
    tests = sp.And.make_args(condition) if isinstance(condition, sp.And | Relational) else ()
    if not tests or not all(isinstance(test, Relational) for test in tests):
        raise InvalidModel(f"given holds {quoted(condition)}; it takes a condition such as 'c > 2', a model, or a list")
    return [test.func(*(letters.read(side, "a side in given") for side in test.args), evaluate=False) for test in tests]
