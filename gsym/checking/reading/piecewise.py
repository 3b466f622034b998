"""The rows of a `cases` environment: as one function, or as the branches of a statement."""

import sympy as sp
from sympy import Expr

from gsym.checking.reading.reader import Reader
from gsym.checking.syntax.clauses import Tokens, closing_place, depths, split
from gsym.checking.syntax.tokens import Source, Token
from gsym.errors import Unsupported, quoted


def rows_of(source: Source, tokens: Tokens) -> list[tuple[list[Token], list[list[Token]]]]:
    """Return the value and the conditions of each row of a `cases` environment. "Otherwise" has none."""
    rows = [Token("mark", "row", token.start) if token.kind == "row" else token for token in tokens]
    found = []
    for row in filter(None, split(rows, "row")[0]):
        value, *tests = (
            [t for depth, t in depths(cell) if depth or not (t.is_mark(".") or t.kind == "words")]
            for cell in split([Token("mark", "&", t.start) if t.kind == "words" else t for t in row], "&", ",", ";")[0]
        )
        if not value or not (any(tests) or any(token.text == "otherwise" for token in row)):
            source.fail(row[0].start, f"the case {quoted(row[0].text, 20)}… needs a value, an & and a range")
        found.append((value, [test for test in tests if test]))
    return found


def cases(reader: Reader, tokens: Tokens) -> Expr:
    """Return the function that a `cases` environment holds."""
    pieces = []
    for value, tests in rows_of(reader.source, tokens):
        conditions = [reader.part(test).whole() for test in tests]
        if any(isinstance(condition, Expr) for condition in conditions):
            reader.source.fail(tests[0][0].start, "expected a range, such as u ≥ 0")
        pieces.append((reader.read(value), sp.And(*conditions)))
    if not pieces:
        reader.fail("there are no cases")
    if all(condition == sp.false for _, condition in pieces):
        raise Unsupported("no case of the claim lies in the domain of the result")
    return sp.Piecewise(*pieces, evaluate=False)


def branches_of(source: Source, clause: Tokens) -> list[tuple[list[Token], list[list[Token]]]]:
    """Return a clause once for each row of its first `cases`, with that row's conditions."""
    for place, (depth, token) in enumerate(depths(clause)):
        if token.is_mark("sum", "prod", "int", "lim"):
            break
        if token.is_mark("cases") and depth == 0:
            end, (opening, closing) = closing_place(clause, place), (Token("mark", mark, token.start) for mark in "{}")
            rows = rows_of(source, clause[place + 1 : end]) or source.fail(token.start, "there are no cases")
            return [([*clause[:place], opening, *value, closing, *clause[end + 1 :]], tests) for value, tests in rows]
    return []
