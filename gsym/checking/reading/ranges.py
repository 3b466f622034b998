"""The ranges and conditions of a claim, as relations that SymPy has not evaluated."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational

from gsym.checking.decimals import at_face_value
from gsym.checking.reading.atoms import ClaimReader
from gsym.checking.reading.scope import Scope
from gsym.checking.syntax.clauses import RELATIONS, Tokens, as_chain, closing_place, split, texts_of
from gsym.checking.syntax.tokens import Token

_KINDS = {"=": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_MOST_VALUES = 12
"""Of a longer list of values for a parameter or an index, so many are tried."""
_FAR_PLACES = (_MOST_VALUES - 1, 50, 1000, 10**6)
"""An inequality is tried at these places of it too."""


def tests_in(tokens: Tokens, scope: Scope) -> list[Relational]:
    """Return the relations of a chain such as 0 ≤ u < b, of u ∈ [0, b), or of several that & joins."""

    def read(part: Tokens) -> Expr:
        reader = ClaimReader(part, scope)
        return reader.comparable(reader.expression())

    if tokens and tokens[0].is_mark("(") and closing_place(tokens, 0) == len(tokens) - 1:
        tokens = tokens[1:-1]
    tests = []
    for chain in split([Token("mark", "&", t.start) if t.kind == "words" else t for t in tokens], "&", ",")[0]:
        sides, marks = split(as_chain(chain), *RELATIONS)
        texts = texts_of(marks)
        if chain and not (texts and all(text in _KINDS for text in texts) and all(sides)):
            scope.source.fail(chain[0].start, "expected a range, such as u ≥ 0")
        pairs = zip(texts, pairwise(map(read, sides)), strict=True) if chain else ()
        tests += [_KINDS[text](a, b, evaluate=False) for text, (a, b) in pairs]
    return [test for test in tests if not (test.rel_op not in ("==", "!=") and test.gts is sp.oo)]


def complement(earlier: Sequence[Sequence[Relational]]) -> Iterator[list[Relational]]:
    """Yield the conjunctions whose union is what none of the `earlier` ones covers."""
    for choice in product(*earlier):
        yield list(dict.fromkeys(test.negated for test in choice))


def _progression(token: Token, scope: Scope) -> tuple[list[Expr], Expr | None]:
    """Return the items before the dots of a list, and its last item, which is ∞ if it has no end or None if no dots."""
    items = list(token.subscript)
    dots = next((k for k, item in enumerate(items) if item.is_mark("…")), len(items))
    values = [at_face_value(ClaimReader([item], scope).expression()) for k, item in enumerate(items) if k != dots]
    first, last = values[:dots], values[dots:]
    if dots == len(items):
        return first, None
    if not first or len(last) > 1:
        scope.source.fail(token.start, "dots must follow a number, and at most one item may follow them")
    first += [first[0] + 1] * (len(first) == 1)
    if len({b - a for a, b in pairwise(first)}) > 1 or first[1] <= first[0]:
        scope.source.fail(token.start, "the numbers before the dots must rise by equal steps")
    return first, last[0] if last else sp.oo


def listed_range(token: Token, scope: Scope) -> list[Relational]:
    """Return the relations that hold just at the points of a list such as u = 0, 1, 2, …."""
    variable, (first, last) = scope.variable, _progression(token, scope)
    if last is None:
        return [sp.Eq(sp.Mul(*(variable - point for point in first)), 0, evaluate=False)]
    steps = (variable - first[0]) / (first[1] - first[0])
    ends = [sp.Ge(variable, first[0], evaluate=False)] + [sp.Le(variable, last, evaluate=False)] * (last is not sp.oo)
    return [sp.Eq(sp.floor(steps), steps, evaluate=False), *ends]


def listed_values(token: Token, scope: Scope) -> tuple[list[Expr], list[Expr]]:
    """Return the first values of a list for another letter than the variable, and a few far down it."""
    first, last = _progression(token, scope)
    if last is None:
        return first, []
    if not last.is_number:
        scope.source.fail(token.start, "this list must end with a number, or with its dots")
    step = first[1] - first[0]
    count = int(min((last - first[0]) / step, _FAR_PLACES[-1])) + 1
    places = range(count) if count <= _MOST_VALUES else [*range(_MOST_VALUES - 1), *[count - 1] * last.is_finite]
    further = [k for k in _FAR_PLACES if k < count] if count > _MOST_VALUES else []
    return [first[0] + k * step for k in places], [first[0] + k * step for k in further]
