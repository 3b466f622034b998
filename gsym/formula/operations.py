"""The arithmetic and calculus of Formulas. `subs` calls these again, so each reads its arguments anew."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.reading import parameter, real
from gsym.algebra.signs import sign
from gsym.algebra.symbols import put, s, z
from gsym.errors import InvalidModel, Unsupported
from gsym.formula import calculus, integration, moves
from gsym.formula.body import Body
from gsym.formula.closed import Closed, constant
from gsym.formula.recipe import Built
from gsym.formula.transforms import Transform

if TYPE_CHECKING:
    from gsym.formula.formula import Formula


def renamed(f: Formula, name: str) -> Formula:
    return type(f)(f.body, f.variable, name, below=f.below, note=f.note)


def expression(f: Formula, variable: Expr) -> Expr:
    return f.body.expr(variable) if variable == f.variable else f._at(variable)


def level_of(f: Formula) -> Expr:
    return calculus.value_of(f.body)


def _in_z(f: Formula) -> Body:
    if f.variable == s:
        raise Unsupported("this works on functions of u, x, y or t; for a transform, use its expr")
    return f.body


def transform(f: Formula) -> Formula:
    body = _in_z(f)
    name = f.name + "hat" if f.name.isalpha() and not f.name.endswith(("bar", "prime")) else "fhat"
    return type(f)(Transform(integration.transform(body), body.growth), s, name)


def derivative(f: Formula, order: int) -> Formula:
    body = f.body
    for _ in range(order):
        body = body.derivative() if isinstance(body, Transform) else calculus.derivative(body)
    return type(f)(body, f.variable, f.name + "prime" * order if f.name.isalpha() and order < 4 else "f")


def integral(f: Formula, low: Expr, high: Expr) -> Formula:
    ends = [z if end == f.variable else parameter(end, "a limit of integration", infinite=True) for end in (low, high)]
    for end in ends:
        if end is not sp.oo and sign(end) == -1:
            raise InvalidModel(f"a limit of integration is {end}; it must not be negative")
    return type(f)(integration.integral(_in_z(f), *ends), f.variable)


def _variable(*parts: Any) -> Expr:
    """Return a letter for a function made of these, which none of them uses as a parameter."""
    taken = {symbol for part in parts if isinstance(part, Built) for symbol in part.parameters}
    letters = [part.variable for part in parts if isinstance(part, Built)]  # type: ignore[attr-defined]
    if (s in letters) and set(letters) != {s}:
        raise InvalidModel("a transform in s cannot be combined with a function of another variable")
    for letter in letters:
        if letter not in taken:
            return letter
    raise InvalidModel("each of these Formulas has the other's variable as a parameter")


def convolution(f: Formula, other: Any) -> Formula:
    body = (
        integration.convolve(_in_z(f), _in_z(other)) if isinstance(other, type(f)) else other.measure.smooth(_in_z(f))
    )
    return type(f)(body, _variable(f, other))


def shifted(f: Formula, offset: Expr) -> Formula:
    return type(f)(moves.shift(_in_z(f), parameter(offset, "the shift")), f.variable)


def leading(f: Formula) -> Formula:
    return type(f)(_leading_term(_in_z(f)), f.variable, note=f"as {f.variable} grows")


def _leading_term(body: Body) -> Body:
    if isinstance(body, Closed):
        return Closed(ExpPoly.of(body.poly.leading()))
    if body.leading is not None:
        return body.leading()
    limit = body.at_infinity()
    if limit is None or limit.is_zero or limit.is_infinite:
        raise Unsupported(
            "the leading term is known for sums of exponentials, and for results of a model with no interest or horizon"
        )
    return constant(limit)


def chain(f: Formula, links: tuple[tuple[Callable[[Any, Any], Any], Any, bool], ...]) -> Formula:
    """Apply each (operation, operand, whether the operand comes first) in turn."""
    for operation, other, flipped in links:
        f = _combination(type(f), operation, *((other, f) if flipped else (f, other)))
    return f


def _as_body(part: Expr, variable: Expr, size: Expr) -> Body:
    return calculus.from_expr(put(part, {variable: z}), size) if part.has(variable) else constant(part)


def _combination(kind: type[Formula], operation: Callable[[Any, Any], Any], *operands: Any) -> Formula:
    variable = _variable(*operands)
    for part in operands:
        if isinstance(part, Expr):
            if part.has(sp.zoo, sp.nan):
                raise InvalidModel("a constant in this arithmetic is undefined at these parameters")
            real(part, "a term of the arithmetic")
    if variable == s:
        exprs = [part.body.expr(s) if isinstance(part, kind) else part for part in operands]
        bounds = [part.body.abscissa for part in operands if isinstance(part, kind)]  # type: ignore[attr-defined]
        return kind(Transform(operation(*exprs), None if None in bounds else sp.Max(*bounds)), s)
    size = next(part.body.size for part in operands if isinstance(part, kind))
    bodies = [part.body if isinstance(part, kind) else _as_body(part, variable, size) for part in operands]
    level = operands[1] if operation is not operator.mul or isinstance(operands[0], kind) else operands[0]
    if (
        operation in (operator.mul, operator.truediv)
        and isinstance(level, Expr)
        and not level.has(variable)
        and level != 0
    ):
        body = calculus.scale(bodies[level is operands[0]], operation(sp.S.One, level))
    else:
        body = calculus.combine(operation, *bodies)
    is_difference = operation in (operator.add, operator.sub) or any(part.is_difference for part in bodies)
    return kind(body.knowing(is_difference=is_difference), variable)
