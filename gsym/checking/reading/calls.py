"""How a claim applies a function: its raised marks, its arguments, convolutions, derivatives and limits."""

import re
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Expr

from gsym.algebra.symbols import ZERO, put, s, u
from gsym.checking.decimals import at_face_value
from gsym.checking.expressions.asymptotics import Limit
from gsym.checking.expressions.functions import Call, Function
from gsym.checking.expressions.nodes import written_out
from gsym.checking.syntax.clauses import Tokens, closer, split
from gsym.checking.syntax.tokens import Token
from gsym.errors import Unsupported, quoted

if TYPE_CHECKING:
    from gsym.checking.reading.reader import Reader

BRACKETS = ("(", "[", "\\{")
_HIGHEST_ORDER = 20


def peeled(text: str) -> tuple[str, list[str]]:
    """Return a letter without its accents and primes, and those, the innermost first."""
    stem = re.sub(r"(?<=.)(?:bar|hat|tilde|star|prime)+$", "", text)
    return stem, re.findall("bar|hat|tilde|star|prime", text[len(stem) :])


def arguments_after(tokens: Tokens, place: int) -> tuple[list[Token] | None, int]:
    """Return what the bracket holds that follows the letter at `place` and its raised marks, and where that ends."""
    place += 1
    while place + 1 < len(tokens) and tokens[place].is_mark("^", "'"):
        place = place + 1 if tokens[place].text == "'" else closer(tokens, place + 1) + 1
    if place < len(tokens) and tokens[place].is_mark(*BRACKETS):
        end = closer(tokens, place)
        return list(tokens[place + 1 : end]), end + 1
    return None, place


def _order(reader: "Reader", tokens: Tokens, least: int) -> int:
    order = reader.part(tokens, exact=True).expression()
    if not (order.is_Integer and least <= order <= _HIGHEST_ORDER):
        raise Unsupported(f"the order {quoted(order)} must be a whole number from {least} to {_HIGHEST_ORDER}")
    return int(order)


def _raised(reader: "Reader", function: Function) -> tuple[Function, Expr | None]:
    """Return the function that the marks after its letter make of it, and the power to which its value is raised."""
    power = None
    while power is None and (mark := reader.take("^", "'")):
        inside = [Token("mark", "'", 0)] if mark == "'" else reader.argument()
        if inside and inside[0].is_mark("("):
            end = closer(inside, 0)
            function, inside = _in_raised_brackets(reader, function, inside[1:end]), inside[end + 1 :]
        if all(token.is_mark("'") for token in inside):
            for _ in inside:
                function = function.derivative
        elif inside[0].is_mark("*") or inside[-1].is_mark("*"):
            function = function.convolution_power(_order(reader, [t for t in inside if not t.is_mark("*")], 1))
        else:
            power = reader.part(inside, exact=True).expression()
            if power.could_extract_minus_sign():
                reader.fail(f"this power of {function.name} may mean its inverse or its reciprocal")
    return function, power


def _in_raised_brackets(reader: "Reader", function: Function, inside: Tokens) -> Function:
    """Return a derivative for a whole number. Anything else there, as in W^(q), is a part of the name."""
    scope, text = reader.scope, reader.scope.source.shown(inside)
    is_open = len(inside) == 1 and inside[0].kind == "name" and not reader.knows(inside[0].text)
    value = None if is_open else at_face_value(reader.part(inside, exact=True).expression())
    own = scope.letters.settings_of(function)
    is_name = value is not None and value == {"W": own.get("discount"), "V": own.get("moment")}.get(function.name[0])
    is_counted = inside[0].kind == "number" or inside[0].text in reader.bound or scope.is_whole(inside[0].text)
    if value is not None and value.is_Integer and not is_name and (is_counted or value not in own.values()):
        for _ in range(_order(reader, inside, 0)):
            function = function.derivative
    elif is_open and text in ("n", "k", "j"):
        reader.fail(f"{text} may be the order of a derivative; give its values, as in {text} = 1, 2, 3")
    elif value is not None and not scope.letters.is_setting(function, value):
        raise Unsupported(f"{function.name} was not made with {text}, so its name cannot hold it")
    else:
        scope.take_as_name(function, "^", f"{function.name}^({text})")
    return function


def _operand(reader: "Reader") -> Function | None:
    """Return the function that follows a star, if one does."""
    star, token = reader.next, reader.tokens[reader.place + 1]
    is_star = star.is_mark("*") and reader.scope.source.text.startswith(("*", "∗", "\\ast"), star.start)
    if not (is_star and token.kind == "name" and reader.scope.is_function(name := reader.name_of(token))):
        return None
    reader.place += 2
    return reader.scope.value(name, token.start)


def function_from(reader: "Reader", function: Function) -> tuple[Function, Expr | None]:
    """Return the function that starts with a letter which was just read, such as f′ * g, and the power on it."""
    function, power = _raised(reader, function)
    while power is None and (other := _operand(reader)) is not None:
        other, power = _raised(reader, other)
        if power is not None:
            reader.fail("a power within a convolution is not read")
        function = function.convolved(other)
    return function, power


def bracketed(reader: "Reader") -> Expr | None:
    """Return (f * g)(u) or {W^(q)}′(u), if the next bracket holds a function without its argument."""
    end = closer(reader.tokens, reader.place)
    inside = reader.tokens[reader.place + 1 : end]
    if not inside or inside[0].kind != "name" or not reader.scope.is_function(name := reader.name_of(inside[0])):
        return None
    if arguments_after(reader.tokens, end)[0] is None:
        return None
    part = reader.part(inside)
    part.place += 1
    function, power = function_from(part, reader.scope.value(name, inside[0].start))
    if part.next.kind != "end" or power is not None:
        return None
    reader.place = end + 1
    return applied(reader, function, inside[0])


def applied(reader: "Reader", function: Function, token: Token) -> Expr:
    """Return the value of a function whose letter was just read. Without an argument the result is at its variable."""
    function, power = function_from(reader, function)
    scope = reader.scope
    if reader.next.is_mark(*BRACKETS):
        point = _point(reader, function, split(reader.group(), ",", ";", "|")[0], token)
    elif function.is_result and function.variable == scope.variable and not reader.starts_factor():
        point = scope.variable
    else:
        reader.fail(f"{function.name} is a function, and needs its argument")
    is_misplaced = function.is_result and function.variable != scope.variable and point == scope.variable
    if is_misplaced and function.variable == s and not scope.has_alias:
        raise Unsupported(f"an accent before ({point}) may mean a transform or another function; bind it by where")
    return function(point) if power is None else reader.power(function(point), power)


def _point(reader: "Reader", function: Function, parts: list[list[Token]], token: Token) -> Expr:
    """Return the argument. Any others must repeat what the function was made with, as b does in V(u; b)."""
    scope, letters = reader.scope, reader.scope.letters
    parts = [_from_the_right(part) for part in parts]
    if len(parts) == 1:
        return reader.part(parts[0], exact=True).expression()
    parts = [split(part, "=")[0][-1] for part in parts]
    is_open = [
        len(part) == 1 and part[0].kind == "name" and not reader.knows(reader.name_of(part[0])) for part in parts
    ]
    values = [
        None if is_unbound else at_face_value(reader.part(part, exact=True).expression())
        for part, is_unbound in zip(parts, is_open, strict=True)
    ]
    numbers = [value for value in letters.settings_of(function).values() if value.is_number and value.is_nonzero]
    text = f"{function.name}({scope.source.shown(reader.tokens[reader.tokens.index(token) + 1 : reader.place])[1:]}"
    for k, value in enumerate(values[: 1 if function.formula is None else None]):
        others = [other for j, other in enumerate(values) if j != k and other is not None]
        spare = [number for number in numbers if number not in others and number.is_finite]
        is_known = all(letters.is_setting(function, other) for other in others) and sum(is_open) <= len(spare)
        is_swapped = k > 0 and function.variable == u and all(it is not None and it.is_number for it in values)
        if value is not None and is_known and not is_swapped and (k == 0 or value not in others):
            scope.take_as_name(
                function, "(", text, [str(part[0].text) for part, it in zip(parts, is_open, strict=True) if it]
            )
            return value
    raise Unsupported(
        f"{text} has a further argument, which is none of the parameters or numbers that {function.name} was made with"
    )


def _from_the_right(tokens: list[Token]) -> list[Token]:
    """Return a point without the + of 0+, since all results are continuous from the right."""
    for ending in (["^", "{", "+", "}"], ["^", "+"], ["+"]):
        if len(tokens) > len(ending) and [token.text for token in tokens[-len(ending) :]] == ending:
            return tokens[: -len(ending)]
    return tokens


def of_value(reader: "Reader", value: Expr, name: str) -> None:
    """Pass over what only completes the name of a value, as in Φ(q) or, for the result, ψ(0)."""
    scope, is_result = reader.scope, isinstance(value, Call)
    texts = [token.text for token in reader.tokens[reader.place : reader.place + 6]]
    if texts[:3] == ["^", "{", "("] and texts[4:] == [")", "}"]:
        if not is_result or texts[3].isdecimal():
            reader.fail("this may be a power, a derivative or a part of the name")
        reader.place += 6
        scope.take_as_name(value.function, "^", f"{name}^({texts[3]})")
    if not reader.next.is_mark("(", "["):
        return
    inside = reader.tokens[reader.place + 1 : closer(reader.tokens, reader.place)]
    parts = split(inside, ",", ";", "|")[0]
    is_short = all(len(part) == 1 or all(t.kind != "name" and not t.is_mark("+", "-") for t in part) for part in parts)
    if not (inside and is_short):
        if name in scope.called or name == "Phi" or (is_result and name.partition("_")[0] not in ("R", "rho")):
            reader.fail(f"this may be a factor or an argument of {name}; put in × for a product")
        return
    if is_result:
        if "prime" in name and any(token.text == str(p) for token in inside for p in value.free_symbols):
            raise Unsupported(f"{name} may be the result or its derivative; name the result without a prime")
        scope.take_as_name(value.function, "(", f"{name}({scope.source.shown(inside)})", [scope.source.shown(inside)])
    else:
        own = {*value.free_symbols, *scope.letters.subject.settings.values()}
        if not all(at_face_value(reader.part(part, exact=True).expression()) in own for part in parts):
            reader.fail(f"this is no parameter of {name}; put in × for a product")
        scope.letters.note(f"{name}({scope.source.shown(inside)}) is taken as a name")
    scope.called.add(name)
    reader.group()


def derivative(reader: "Reader", top: Tokens, bottom: Tokens) -> Expr | None:
    """Return d/du of what follows or stands on top, if the fraction is one."""
    if len(bottom) < 2 or not top or top[0][:2] != bottom[0][:2] or bottom[1].kind != "name":
        return None
    if not (top[0].is_mark("partial") or (top[0][:2] == ("name", "d") and not reader.knows("d"))):
        return None
    above, below = reader.part(top), reader.part(bottom)
    above.place, below.place = 1, 2
    orders = {_order(part, part.argument(), 1) if part.take("^") else 1 for part in (above, below)}
    symbol = reader.part(bottom[1:2]).expression()
    if len(orders) > 1 or below.next.kind != "end" or not symbol.is_Symbol:
        reader.fail("a derivative must be in one variable or parameter, with the same order above and below")
    operand = reader.product() if above.next.kind == "end" else above.expression()
    for _ in range(orders.pop()):
        operand = operand.diff(symbol)
    if operand.has(sp.Derivative, sp.DiracDelta, sp.Subs):
        raise Unsupported("the derivative in the claim could not be taken")
    return operand


def limit(reader: "Reader") -> Expr:
    """Return the limit that was just begun."""
    sides = split(reader.argument() if reader.take("_") else [], "→")[0]
    if len(sides) != 2 or len(sides[0]) != 1 or sides[0][0].kind != "name":
        reader.fail("a limit needs a subscript such as u → ∞")
    name = reader.name_of(sides[0][0])
    end = approached(reader, sides[1])
    if reader.knows(name) and reader.part(sides[0]).expression() in reader.scope.letters.subject.parameters:
        variable = reader.part(sides[0]).expression()
    else:
        variable = reader.scope.variable if reader.scope.is_variable(name) else sp.Dummy(name, positive=True)
    outside, reader.bound = reader.bound, reader.bound | {name: variable}
    expr, reader.bound = reader.product(), outside
    return limit_of(expr, variable, end, reader.scope.letters.subject.parameters)


def approached(reader: "Reader", tokens: list[Token]) -> Expr:
    """Return the point that follows an arrow."""
    return at_face_value(reader.part(_from_the_right(tokens), exact=True).expression())


def limit_of(expr: Expr, variable: Expr, end: Expr, parameters: list[Expr]) -> Expr:
    """Return the limit as a function's argument grows, or falls to 0."""
    if variable in parameters:
        raise Unsupported(f"gsym takes no limit in a parameter; put in a value of {variable} by subs")
    if end is sp.oo:
        return Limit.of(expr, variable)
    if end != 0:
        raise Unsupported(f"gsym takes a limit only as {variable} grows or falls to 0")
    if isinstance(expr, Call) and expr.point == variable:
        return put(expr, {variable: ZERO})
    if (exact := written_out(expr)).has(Call):
        raise Unsupported("a limit at 0 of an expression needs a closed form")
    return Limit.of(put(exact, {variable: 1 / variable}), variable)
