"""The sums, products, integrals, derivatives and limits of a claim."""

import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.parse import RELATIONS
from gsym.checking.decimals import at_face_value
from gsym.checking.expressions.asymptotics import limit_of
from gsym.checking.expressions.functions import Function
from gsym.checking.expressions.integrals import integrated
from gsym.checking.expressions.nodes import FiniteSum
from gsym.checking.reading.calls import from_the_right, read_order
from gsym.checking.reading.reader import Reader
from gsym.checking.syntax.clauses import STARTS, Tokens, depths, is_letter, split
from gsym.checking.syntax.tokens import Token
from gsym.errors import Unsupported

_COST_OF_A_TERM = 50
"""In tokens, when a sum is written out."""


def _ends(reader: Reader) -> tuple[list[Token], list[Token]]:
    found = {}
    while mark := reader.take("_", "^"):
        found[mark] = reader.argument()
    if len(found) < 2:
        reader.fail("a sum, a product or an integral needs both its limits")
    return found["_"], found["^"]


def series(reader: Reader, kind: str) -> Expr:
    """Return a sum or a product, written out if its limits are whole numbers."""
    lower, upper = _ends(reader)
    (start, *exclusions), _ = split(lower, ",")
    if len(start) < 3 or start[0].kind != "name" or not start[1].is_mark("="):
        reader.fail("the lower limit must be like i = 1")
    low, high = (at_face_value(reader.comparable(reader.exact(end))) for end in (start[2:], upper))
    index, term, is_finite = start[0].text, _first_term(reader.rest), low.is_Integer and high.is_Integer
    body = reader.advance(_factors_in(reader, term, index) if kind == "prod" and is_finite else len(term))
    if is_finite and high - low <= limits.PHASES:
        reader.scope.spend(_COST_OF_A_TERM * max(int(high - low), 0), start[0].start)
        values = [{index: sp.Integer(k)} for k in range(low, high + 1)]
        values = [at for at in values if all(reader.part(test, bound=at).whole() == sp.true for test in exclusions)]
        return reader.apply(sp.Add if kind == "sum" else sp.Mul, *(reader.read(body, at) for at in values))
    if kind != "sum" or exclusions:
        reader.fail(f"the limits must be whole numbers, at most {limits.PHASES:,} apart")
    k = sp.Symbol(index, integer=True)
    return reader.apply(lambda term: FiniteSum(term, (k, low, high)), reader.read(body, {index: k}))


def _first_term(tokens: Tokens) -> Tokens:
    """Return the tokens before the next +, − or relation that no bracket encloses."""
    for k, (depth, token) in enumerate(depths(tokens)):
        is_sign = token.is_mark("+", "-") and not tokens[k - 1].is_mark("*", "/", "^", "**")
        if token.kind == "end" or (depth == 0 and k > 0 and (is_sign or token.is_mark("=", *RELATIONS))):
            return tokens[:k]
    return tokens


def _factors_in(reader: Reader, tokens: Tokens, index: str) -> int:
    """Return how many tokens are under a product sign. An exponential that is free of the index ends them."""
    uses = [k for k, token in enumerate(tokens) if index in (part.text for part in (token, *token.subscript))]
    for k, (depth, token) in enumerate(depths(tokens)):
        starts = token.kind in ("name", "number") or token.is_mark("/", "*", *STARTS)
        is_argument = token.is_mark("{") or tokens[k - 1].is_mark("^", "_", "frac")
        if uses and k > uses[-1] and depth == 0 and starts and not is_argument:
            if tokens[min(k + token.is_mark("*"), len(tokens) - 1)].text in ("e", "exp"):
                return k
            reader.source.fail(token.start, "this may or may not be under the product sign; put in brackets")
    return len(tokens)


def integral(reader: Reader) -> Expr:
    """Return an integral, which ends at its differential."""
    low, high = (reader.exact(end) for end in _ends(reader))
    rest, waiting = reader.rest, 1
    for k, (depth, token) in enumerate(depths(rest)):
        waiting += depth == 0 and token.is_mark("int")
        waiting -= depth == 0 and token[:2] == ("name", "d") and rest[k + 1].kind == "name"
        if not waiting:
            reader.advance(k + 2)
            name = reader.name_of(rest[k + 1])
            measure = _measure(reader, name) if reader.scope.is_function(name) else None
            name = name if measure is None else measure[0]
            variable = sp.Dummy(name, positive=True)
            integrand = reader.read(rest[:k], {name: variable}) if k else sp.S.One
            return integrated(integrand if measure is None else integrand * measure[1](variable), variable, low, high)
    reader.fail("the integral has no differential, such as dx, at its end")


def _measure(reader: Reader, name: str) -> tuple[str, Function]:
    """Return the variable and the density of dF(x), for a law without atoms."""
    law, inside = reader.scope.value(name, reader.next.start).law, reader.group()
    if law is None or law.measure.masses or not is_letter(inside):
        raise Unsupported(f"d{name}(x) is read only for a law that has a density")
    return reader.name_of(inside[0]), reader.letters.function(law.pdf)


def derivative(reader: Reader, top: Tokens, bottom: Tokens) -> Expr | None:
    """Return d/du of what follows or stands on top, if the fraction is one."""
    if len(bottom) < 2 or not top or top[0][:2] != bottom[0][:2] or bottom[1].kind != "name":
        return None
    if not (top[0].is_mark("partial") or (top[0][:2] == ("name", "d") and not reader.knows("d"))):
        return None
    above, below = reader.part(top, reader.rounded_from), reader.part(bottom)
    above.advance()
    below.advance(2)
    orders = {read_order(part, part.argument(), 1) if part.take("^") else 1 for part in (above, below)}
    symbol = reader.read(bottom[1:2])
    if len(orders) > 1 or below.next.kind != "end" or not symbol.is_Symbol:
        reader.fail("a derivative must be in one variable or parameter, with the same order above and below")
    operand = reader.product() if above.next.kind == "end" else above.expression()
    for _ in range(orders.pop()):
        operand = operand.diff(symbol)
    if operand.has(sp.Derivative, sp.DiracDelta, sp.Subs):
        raise Unsupported("the derivative in the claim could not be taken")
    return operand


def limit(reader: Reader) -> Expr:
    """Return the limit that was just begun."""
    sides = split(reader.argument() if reader.take("_") else [], "→")[0]
    if len(sides) != 2 or not is_letter(sides[0]):
        reader.fail("a limit needs a subscript such as u → ∞")
    name = reader.name_of(sides[0][0])
    end = reader.face_value(from_the_right(sides[1]))
    if reader.knows(name) and reader.read(sides[0]) in reader.subject.parameters:
        variable = reader.read(sides[0])
    else:
        variable = reader.scope.variable if reader.scope.is_variable(name) else sp.Dummy(name, positive=True)
    return limit_of(reader.product_binding(name, variable), variable, end, reader.subject.parameters)
