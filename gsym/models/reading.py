"""The arguments that several queries share."""

from typing import Any

import sympy as sp
from sympy import Expr

from gsym.algebra.reading import expression, parameter
from gsym.algebra.signs import presume, sign
from gsym.algebra.symbols import u, x, y
from gsym.errors import InvalidModel, quoted

PENALTY_VARIABLES = (x, y)


def read_start(start: Any) -> Expr:
    """Return an initial surplus: a number, a symbol (`gs.u` too), or ∞."""
    if str(start) == "u" or (isinstance(start, Expr) and start.has(u)):
        return expression(start, "u", (u,))
    value = parameter(start, "u", infinite=True)
    if sign(value) == -1:
        raise InvalidModel(f"u is {quoted(start)}; it must not be negative")
    return value


def read_horizon(horizon: Any) -> Expr:
    """Return a horizon, which is ∞ if there is none."""
    value = sp.oo if horizon is None else parameter(horizon, "the horizon", infinite=True)
    if sign(value) == -1:
        raise InvalidModel(f"the horizon is {quoted(horizon)}; it must not be negative")
    return value


def nonnegative(value: Expr, read: Any) -> Expr:
    """Return an argument, read again after `subs`, and assumed positive where that is open."""
    value = read(value)
    if presume(value) < 0:
        raise InvalidModel(f"{quoted(value)} is negative for all parameters; it must not be")
    return value
