"""How a claim applies a function: its raised marks, its convolutions and its arguments."""

from itertools import compress

from sympy import Expr

from gsym.algebra.symbols import s, u
from gsym.checking.expressions.functions import Call, Function
from gsym.checking.reading.reader import Reader
from gsym.checking.syntax import clauses
from gsym.checking.syntax.clauses import BRACKETS, Tokens, enclosed, is_letter, split, texts_of
from gsym.checking.syntax.tokens import Token
from gsym.errors import Unsupported, quoted

_HIGHEST_ORDER = 20


def read_order(reader: Reader, tokens: Tokens, least: int) -> int:
    """Return the order of a derivative or of a convolution power."""
    order = reader.exact(tokens)
    if not (order.is_Integer and least <= order <= _HIGHEST_ORDER):
        raise Unsupported(f"the order {quoted(order)} must be a whole number from {least} to {_HIGHEST_ORDER}")
    return int(order)


def _raised(reader: Reader, function: Function) -> tuple[Function, Expr | None]:
    """Return the function that the marks after its letter make of it, and the power to which its value is raised."""
    power = None
    while power is None and (mark := reader.take("^", "'")):
        inside = [Token("mark", "'", 0)] if mark == "'" else reader.argument()
        if inside and inside[0].is_mark("("):
            end = clauses.closing_place(inside, 0)
            function, inside = _in_raised_brackets(reader, function, inside[1:end]), inside[end + 1 :]
        if all(token.is_mark("'") for token in inside):
            for _ in inside:
                function = function.derivative
        elif inside[0].is_mark("*") or inside[-1].is_mark("*"):
            function = function.convolution_power(read_order(reader, [t for t in inside if not t.is_mark("*")], 1))
        else:
            power = reader.exact(inside)
            if power.could_extract_minus_sign():
                reader.fail(f"this power of {function.name} may mean its inverse or its reciprocal")
    return function, power


def _in_raised_brackets(reader: Reader, function: Function, inside: Tokens) -> Function:
    """Return a derivative for a whole number. Anything else there, as in W^(q), is a part of the name."""
    scope, text = reader.scope, reader.source.shown(inside)
    is_open = is_letter(inside) and not reader.knows(inside[0].text)
    value = None if is_open else reader.face_value(inside)
    own = scope.letters.settings_of(function)
    is_name = value is not None and value == {"W": own.get("discount"), "V": own.get("moment")}.get(function.name[0])
    is_counted = inside[0].kind == "number" or inside[0].text in reader.bound or scope.is_whole(inside[0].text)
    if value is not None and value.is_Integer and not is_name and (is_counted or value not in own.values()):
        for _ in range(read_order(reader, inside, 0)):
            function = function.derivative
    elif is_open and text in ("n", "k", "j"):
        reader.fail(f"{text} may be the order of a derivative; give its values, as in {text} = 1, 2, 3")
    elif value is not None and not scope.letters.is_setting(function, value):
        raise Unsupported(f"{function.name} was not made with {text}, so its name cannot hold it")
    else:
        scope.take_as_name(function, "^", f"{function.name}^({text})")
    return function


def _operand(reader: Reader) -> Function | None:
    """Return the function that follows a star, if one does."""
    star, token = reader.next, reader.tokens[reader.place + 1]
    is_star = star.is_mark("*") and reader.source.text.startswith(("*", "∗", "\\ast"), star.start)
    if not (is_star and token.kind == "name" and reader.scope.is_function(name := reader.name_of(token))):
        return None
    reader.advance(2)
    return reader.scope.value(name, token.start)


def _function_from(reader: Reader, function: Function) -> tuple[Function, Expr | None]:
    """Return the function that starts with a letter which was just read, such as f′ * g, and the power on it."""
    function, power = _raised(reader, function)
    while power is None and (other := _operand(reader)) is not None:
        other, power = _raised(reader, other)
        if power is not None:
            reader.fail("a power within a convolution is not read")
        function = function.convolved(other)
    return function, power


def bracketed(reader: Reader) -> Expr | None:
    """Return (f * g)(u) or {W^(q)}′(u), if the next bracket holds a function without its argument."""
    inside = enclosed(reader.tokens, reader.place)
    if not inside or inside[0].kind != "name" or not reader.scope.is_function(name := reader.name_of(inside[0])):
        return None
    if clauses.arguments_after(reader.tokens, reader.place + len(inside) + 1)[0] is None:
        return None
    part = reader.part(inside)
    part.advance()
    function, power = _function_from(part, reader.scope.value(name, inside[0].start))
    if part.next.kind != "end" or power is not None:
        return None
    reader.advance(len(inside) + 2)
    return applied(reader, function, inside[0])


def applied(reader: Reader, function: Function, token: Token) -> Expr:
    """Return the value of a function whose letter was just read. Without an argument the result is at its variable."""
    function, power = _function_from(reader, function)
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


def _point(reader: Reader, function: Function, parts: list[list[Token]], token: Token) -> Expr:
    """Return the argument. Any others must repeat what the function was made with, as b does in V(u; b)."""
    scope, letters = reader.scope, reader.letters
    parts = [from_the_right(part) for part in parts]
    if len(parts) == 1:
        return reader.exact(parts[0])
    parts = [split(part, "=")[0][-1] for part in parts]
    is_open = [is_letter(part) and not reader.knows(reader.name_of(part[0])) for part in parts]
    values = [None if is_unbound else reader.face_value(part) for part, is_unbound in zip(parts, is_open, strict=True)]
    numbers = [value for value in letters.settings_of(function).values() if value.is_number and value.is_nonzero]
    text = f"{function.name}({scope.source.shown(reader.tokens[reader.tokens.index(token) + 1 : reader.place])[1:]}"
    for k, value in enumerate(values[: 1 if function.formula is None else None]):
        others = [other for j, other in enumerate(values) if j != k and other is not None]
        spare = [number for number in numbers if number not in others and number.is_finite]
        is_known = all(letters.is_setting(function, other) for other in others) and sum(is_open) <= len(spare)
        is_swapped = k > 0 and function.variable == u and all(it is not None and it.is_number for it in values)
        if value is not None and is_known and not is_swapped and (k == 0 or value not in others):
            scope.take_as_name(function, "(", text, [part[0].text for part in compress(parts, is_open)])
            return value
    raise Unsupported(
        f"{text} has a further argument, which is none of the parameters or numbers that {function.name} was made with"
    )


def from_the_right(tokens: list[Token]) -> list[Token]:
    """Return a point without the + of 0+, since all results are continuous from the right."""
    for ending in (["^", "{", "+", "}"], ["^", "+"], ["+"]):
        if len(tokens) > len(ending) and texts_of(tokens[-len(ending) :]) == ending:
            return tokens[: -len(ending)]
    return tokens


def of_value(reader: Reader, value: Expr, name: str) -> None:
    """Pass over a bracket that is only a part of a value's name, as in Φ(q) or, for the result, ψ(0)."""
    scope, is_result = reader.scope, isinstance(value, Call)
    texts = texts_of(reader.tokens[reader.place : reader.place + 6])
    if texts[:3] == ["^", "{", "("] and texts[4:] == [")", "}"]:
        if not is_result or texts[3].isdecimal():
            reader.fail("this may be a power, a derivative or a part of the name")
        reader.advance(6)
        scope.take_as_name(value.function, "^", f"{name}^({texts[3]})")
    if not reader.next.is_mark("(", "["):
        return
    inside = enclosed(reader.tokens, reader.place)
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
        own = {*value.free_symbols, *scope.subject.settings.values()}
        if not all(reader.face_value(part) in own for part in parts):
            reader.fail(f"this is no parameter of {name}; put in × for a product")
        scope.letters.note(f"{name}({scope.source.shown(inside)}) is taken as a name")
    scope.note_call(name)
    reader.group()
