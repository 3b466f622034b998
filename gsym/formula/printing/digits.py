"""Numbers rounded to significant digits."""

from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from functools import partial

import sympy as sp
from flint import arb
from sympy import Expr

from gsym import limits
from gsym.algebra.balls import accurate, enclose, precision
from gsym.algebra.exponentials.terms import Parts
from gsym.algebra.reading import whole
from gsym.errors import PrecisionError, quoted
from gsym.formula.printing.ordering import Rounded


def checked(digits: object) -> int:
    """Return a number of digits that a user asked for."""
    return whole(digits, "digits", 1, limits.DIGITS)


def bits(digits: int) -> int:
    """Return the relative accuracy at which `digits` digits are right."""
    return int(digits * 3.3219281) + 5


def significant(value: float | Expr | arb, digits: int) -> str:
    """Return a number with `digits` significant digits, in plain notation from 0.0001 up."""
    if isinstance(value, arb):
        with precision(bits(digits) + 32):
            value = value.mid().str(digits + 6, radius=False, more=True)
    number = Decimal(str(value).replace("oo", "inf"))
    if not number or number.is_infinite():
        return "0" if not number else "inf" if number > 0 else "-inf"
    number = Context(prec=digits, Emin=MIN_EMIN, Emax=MAX_EMAX).plus(number)
    if -4 <= number.adjusted() < digits:
        return format(number, f".{digits - 1 - number.adjusted()}f")
    return format(number, f".{digits - 1}e")


def parts(expr: Expr, digits: int, wanted: int = 0) -> tuple[Expr, Expr] | None:
    """Return the real and the imaginary part of a number that is known to `digits` digits, with more if `wanted`."""
    if not expr.is_number or expr.is_infinite:
        return None
    if expr.is_Rational:
        return expr, sp.S.Zero
    wanted = max(digits, wanted) + 8
    value = enclose(expr, bits(wanted) + 14)
    if not accurate(value, bits(digits)) and not value.contains(0):
        raise PrecisionError(f"{quoted(expr)} is not known to {digits} digits")
    real, imaginary = (
        sp.S.Zero if part.contains(0) else sp.Float(significant(part, wanted), wanted + 2)
        for part in (value.real, value.imag)
    )
    return real, imaginary


def with_numbers(expr: Expr, split: Parts, change: Callable[[Expr], Expr]) -> Expr:
    """Return `expr` with the parts of each number changed. Numbers within special functions are left alone."""
    if (halves := split(expr)) is not None:
        return change(halves[0]) + change(halves[1]) * sp.I
    again = partial(with_numbers, split=split, change=change)
    if expr.is_Pow and expr.exp.is_Rational:
        return sp.Pow(again(expr.base), expr.exp)
    if isinstance(expr, sp.exp):
        return sp.exp(again(expr.args[0]))
    if expr.is_Mul:
        constant, rest = expr.as_independent(*expr.free_symbols, as_Add=False)
        return sp.Mul(again(constant), *map(again, sp.Mul.make_args(rest)))
    if not expr.is_Add:
        return expr
    like: dict[Expr, Expr] = {}
    for term in expr.args:
        constant, rest = term.as_independent(*expr.free_symbols, as_Add=False)
        like[rest] = like.get(rest, sp.S.Zero) + constant
    return sp.Add(*(again(constant) * again(rest) for rest, constant in like.items()))


def rounded(constant: Expr, digits: int) -> Expr:
    """Return a real or complex constant, rounded."""
    return with_numbers(constant, partial(parts, digits=digits), partial(number, digits=digits))


def number(value: Expr, digits: int) -> Expr:
    """Return a real number, rounded. One that is short stays exact."""
    if value == 0 or (value.is_Integer and abs(value) < 10**digits):
        return value
    text = significant(abs(value).evalf(digits + 10), digits)
    if value.is_Rational and "e" not in text and sp.Rational(text) == abs(value):
        text = text.rstrip("0")
    return Rounded(text) * (1 if value > 0 else -1)
