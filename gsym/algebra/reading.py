"""From what a user passes to exact SymPy values."""

import math
import numbers
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.balls import enclose
from gsym.algebra.parse import exact_decimal, indicator, parse
from gsym.algebra.symbols import VARIABLES
from gsym.errors import InvalidModel, quoted

Parameter: TypeAlias = int | float | Fraction | Decimal | str | np.number | Expr
"""Whatever `parameter` reads."""


def typed(number: float | np.floating) -> Expr:
    """Return the short number that gave this float: 0.2 is 1/5, and 1/3 is a third."""
    decimal = Decimal(str(number))
    if len(decimal.normalize().as_tuple().digits) >= 15:
        fraction = Fraction(decimal).limit_denominator(100_000)
        if float(fraction) == number:
            return sp.Rational(fraction.numerator, fraction.denominator)
    return exact_decimal(decimal)


def _exact(value: object, what: str) -> sp.Basic:
    if isinstance(value, str):
        return parse(value)
    if isinstance(value, sp.Basic):
        floats = value.atoms(sp.Float)
        exact = {f: typed(float(f)) if f._prec <= 53 and float(f) else _exact(str(f), what) for f in floats}
        return value.xreplace(exact)
    if isinstance(value, bool | np.bool_):
        raise InvalidModel(f"{what} is {value}, a bool; it must be a number, a symbol or text")
    if isinstance(value, numbers.Rational):
        top, bottom = int(value.numerator), int(value.denominator)
        if max(abs(top), bottom).bit_length() > limits.NUMBER_BITS:
            raise InvalidModel(f"{what} is past the limit of {limits.NUMBER_BITS:,} binary digits")
        return sp.Rational(top, bottom)
    if isinstance(value, Decimal):
        return exact_decimal(value) if value.is_finite() else _exact(str(value).lower()[:4].strip("i"), what)
    if isinstance(value, float | np.floating):
        return typed(value) if math.isfinite(value) else sp.sympify(float(value))
    if hasattr(value, "_mpf_"):
        return _exact(sp.Float(value), what)
    raise InvalidModel(f"{what} is {quoted(value)}; it must be a number, a symbol or text")


def expression(value: object, what: str, variables: Sequence[Expr] = (), *, infinite: bool = False) -> Expr:
    """Return `value` as an exact expression in `variables` and parameters. A condition is its indicator."""
    expr = _exact(value, what)
    if variables and isinstance(expr, sp.logic.boolalg.Boolean):
        expr = indicator(expr)
    if not isinstance(expr, Expr) or expr.is_Matrix:
        raise InvalidModel(f"{what} is {quoted(value)}; it must be a number or a symbol")
    if expr.is_Rational:
        return expr
    if expr.has(sp.nan, sp.zoo) or (expr.has(sp.oo, -sp.oo) and not (infinite and expr is sp.oo)):
        raise InvalidModel(f"{what} is {quoted(value)}; it must be finite, and not NaN")
    if expr.atoms(sp.core.function.AppliedUndef):
        raise InvalidModel(f"{what} is {quoted(value)}, which calls a function that has no definition")
    for symbol in sorted(expr.free_symbols, key=str):
        ours = VARIABLES.get(str(symbol))
        if ours in variables:
            expr = expr.xreplace({symbol: ours})
        elif ours is not None:
            rule = f"it may depend on {' and '.join(map(str, variables))} only" if variables else "rename it"
            raise InvalidModel(f"{what} is {quoted(value)}, but {ours} is a variable of results: {rule}")
        elif symbol.is_positive is False:
            raise InvalidModel(f"{what} has the symbol {symbol}, declared not positive; symbols are positive")
    if expr.is_number and expr is not sp.oo and not enclose(expr).imag.contains(0):
        raise InvalidModel(f"{what} is {quoted(value)}; it must be real")
    return expr


def parameter(value: object, what: str, *, infinite: bool = False) -> Expr:
    """Return `value` as an exact real expression. `what` names it in an error."""
    return expression(value, what, infinite=infinite)


def listed(values: Any, what: str) -> list[Any]:
    """Return the items of a non-empty list, tuple, array or vector."""
    if isinstance(values, str | bytes | Mapping | set | frozenset):
        raise InvalidModel(f"{what} must be a list, not {quoted(values)}")
    try:
        items = list(values)
    except TypeError:
        raise InvalidModel(f"{what} must be a list, not {quoted(values)}") from None
    if not items:
        raise InvalidModel(f"{what} must not be an empty list")
    return items


def parameters(values: object, what: str) -> tuple[Expr, ...]:
    """Return a list of parameters."""
    return tuple(parameter(value, f"one of {what}") for value in listed(values, what))


def whole(value: object, what: str, least: int, most: int) -> int:
    """Return `value` as an integer from `least` to `most`."""
    number = parameter(value, what)
    if not number.is_Integer or not least <= number <= most:
        raise InvalidModel(f"{what} is {quoted(value)}; it must be a whole number from {least} to {most:,}")
    return int(number)
