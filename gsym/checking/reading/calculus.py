"""The sums, products, integrals and cases of a claim."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.exponentials.terms import Term, primitive
from gsym.algebra.exponentials.terms import value as summed
from gsym.algebra.parse import RELATIONS
from gsym.algebra.rational import tidy
from gsym.algebra.signs import real_sign, vanishes
from gsym.algebra.symbols import ZERO, put, s
from gsym.checking.decimals import at_face_value, decimals_in
from gsym.checking.expressions.functions import Function, calls_in
from gsym.checking.expressions.integrals import Enclosed
from gsym.checking.expressions.nodes import FiniteSum, Pending, written_out
from gsym.checking.proof.prover import Prover
from gsym.checking.proof.terms import terms_of
from gsym.checking.syntax.clauses import STARTS, Tokens, depths, split
from gsym.checking.syntax.tokens import Source, Token
from gsym.errors import Unsupported, quoted
from gsym.numerics.integrals import Quadrature

if TYPE_CHECKING:
    from gsym.checking.reading.reader import Reader

_COST_OF_A_TERM = 50
"""In tokens, when a sum is written out."""
_HIGHEST_POWER = 50


def _ends(reader: "Reader") -> tuple[list[Token], list[Token]]:
    found = {}
    while mark := reader.take("_", "^"):
        found[mark] = reader.argument()
    if len(found) < 2:
        reader.fail("a sum, a product or an integral needs both its limits")
    return found["_"], found["^"]


def series(reader: "Reader", kind: str) -> Expr:
    """Return a sum or a product, written out if its limits are whole numbers."""
    lower, upper = _ends(reader)
    (start, *exclusions), _ = split(lower, ",")
    if len(start) < 3 or start[0].kind != "name" or not start[1].is_mark("="):
        reader.fail("the lower limit must be like i = 1")
    low, high = (at_face_value(reader.plain(reader.part(end, exact=True).expression())) for end in (start[2:], upper))
    first, index = reader.place, start[0].text
    for depth, token in depths(reader.tokens[first:]):
        is_sign = token.is_mark("+", "-") and not reader.tokens[reader.place - 1].is_mark("*", "/", "^", "**")
        if token.kind == "end" or (depth == 0 and reader.place > first and (is_sign or token.is_mark("=", *RELATIONS))):
            break
        reader.place += 1
    if kind == "prod" and low.is_Integer and high.is_Integer and first < reader.place:
        reader.place = first + _factors_in(reader, reader.tokens[first : reader.place], index)
    body = reader.tokens[first : reader.place]
    if low.is_Integer and high.is_Integer and high - low <= limits.PHASES:
        reader.scope.spend(_COST_OF_A_TERM * max(int(high - low), 0), start[0].start)
        values = [{index: sp.Integer(k)} for k in range(low, high + 1)]
        values = [at for at in values if all(reader.part(test, True, **at).whole() == sp.true for test in exclusions)]
        terms = [reader.part(body, False, **at).expression() for at in values]
        return reader.apply(sp.Add if kind == "sum" else sp.Mul, *terms)
    if kind != "sum" or exclusions:
        reader.fail(f"the limits must be whole numbers, at most {limits.PHASES:,} apart")
    k = sp.Symbol(index, integer=True)
    return reader.apply(
        lambda term: FiniteSum(term, (k, low, high)), reader.part(body, False, **{index: k}).expression()
    )


def _factors_in(reader: "Reader", tokens: Tokens, index: str) -> int:
    """Return how many tokens are under a product sign. An exponential that is free of the index ends them."""
    uses = [k for k, token in enumerate(tokens) if index in (part.text for part in (token, *token.subscript))]
    for k, (depth, token) in enumerate(depths(tokens)):
        starts = token.kind in ("name", "number") or token.is_mark("/", "*", *STARTS)
        is_argument = token.is_mark("{") or tokens[k - 1].is_mark("^", "_", "frac")
        if uses and k > uses[-1] and depth == 0 and starts and not is_argument:
            if tokens[min(k + token.is_mark("*"), len(tokens) - 1)].text in ("e", "exp"):
                return k
            reader.scope.source.fail(token.start, "this may or may not be under the product sign; put in brackets")
    return len(tokens)


def integral(reader: "Reader") -> Expr:
    """Return an integral, which ends at its differential."""
    low, high = (reader.part(end, exact=True).expression() for end in _ends(reader))
    rest, waiting = reader.tokens[reader.place :], 1
    for k, (depth, token) in enumerate(depths(rest)):
        waiting += depth == 0 and token.is_mark("int")
        waiting -= depth == 0 and token[:2] == ("name", "d") and rest[k + 1].kind == "name"
        if not waiting:
            reader.place += k + 2
            name = reader.name_of(rest[k + 1])
            measure = _measure(reader, name) if reader.scope.is_function(name) else None
            name = name if measure is None else measure[0]
            variable = sp.Dummy(name, positive=True)
            integrand = reader.part(rest[:k], False, **{name: variable}).expression() if k else sp.S.One
            return integrated(integrand if measure is None else integrand * measure[1](variable), variable, low, high)
    reader.fail("the integral has no differential, such as dx, at its end")


def _measure(reader: "Reader", name: str) -> tuple[str, Function]:
    """Return the variable and the density of dF(x), for a law without atoms."""
    law, inside = reader.scope.value(name, reader.next.start).law, reader.group()
    if law is None or law.masses or len(inside) != 1 or inside[0].kind != "name":
        raise Unsupported(f"d{name}(x) is read only for a law that has a density")
    return reader.name_of(inside[0]), reader.scope.letters.function(law.pdf)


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


def cases(reader: "Reader", tokens: Tokens) -> Expr:
    """Return the function that a `cases` environment holds."""
    pieces = []
    for value, tests in rows_of(reader.scope.source, tokens):
        conditions = [reader.part(test, exact=True).whole() for test in tests]
        if any(isinstance(condition, Expr) for condition in conditions):
            reader.scope.source.fail(tests[0][0].start, "expected a range, such as u ≥ 0")
        pieces.append((reader.part(value).expression(), sp.And(*conditions)))
    return _piecewise(pieces) if pieces else reader.fail("there are no cases")


def _exactly(integrand: Expr, variable: Expr, low: Expr, high: Expr) -> Expr | None:
    """Return the integral of an exponential polynomial, if it surely converges."""
    terms = terms_of(integrand, variable)
    if terms is None or any(decimals_in(term.rate) or term.power > _HIGHEST_POWER for term in terms):
        return None
    cleaned = []
    for coefficient, power, rate in terms:
        rate = tidy(rate)
        if rate != 0 and vanishes(rate):
            if not Prover().is_zero(rate):
                return None
            rate = ZERO
        if high is sp.oo and real_sign(rate) != -1:
            return None
        cleaned.append(Term(coefficient, power, rate))
    rising = list(primitive(cleaned))
    return (ZERO if high is sp.oo else summed(rising, high)) - summed(rising, low)


def integrated(integrand: Expr, variable: Expr, low: Expr, high: Expr) -> Expr:
    """Return an integral in closed form or else as a node that ball arithmetic can evaluate."""
    for call in calls_in(integrand):
        ends = [put(call, {variable: end}) for end in (low, high) if not end.is_infinite]
        falls = high is sp.oo and call.function.variable != s and real_sign(call.point.diff(variable)) == -1
        if falls or any(end.is_below_zero for end in ends):
            raise Unsupported(f"an integral takes {call.function.name} at negative points; end it where they begin")
    integrand, low, high = map(written_out, (integrand, low, high))
    if integrand.has(Pending):
        raise Unsupported("a function under an integral must have a closed form")
    is_proper = not low.is_infinite and high is not -sp.oo
    if is_proper and (exact := _exactly(integrand, variable, low, high)) is not None:
        return exact
    rough = integrand.atoms(sp.Piecewise, sp.Abs, sp.Min, sp.Max, sp.Heaviside, sp.floor, sp.ceiling, Quadrature)
    if any(part.has(variable) for part in rough) or not is_proper:
        raise Unsupported("an integral in a claim must be single, start at a finite point, and have a smooth integrand")
    terms = sp.Add.make_args(integrand)  # a proof knows them one by one; but those of mixed signs may diverge apart
    parts = [integrand] if any(term.could_extract_minus_sign() for term in terms) else terms
    nodes = (Quadrature.of(part, variable, low, high) for part in parts)
    return sp.Add(*(Enclosed(*node.args) for node in nodes if node != 0))


def _piecewise(pieces: Sequence[tuple[Expr, sp.Basic]]) -> Expr:
    """Return the function that has the first value whose condition holds, and none elsewhere."""
    if all(condition == sp.false for _, condition in pieces):
        raise Unsupported("no case of the claim lies in the domain of the result")
    return sp.Piecewise(*pieces, evaluate=False)
