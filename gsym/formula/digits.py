"""Numbers rounded to significant digits."""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal

import sympy as sp
from flint import arb
from sympy import Expr

from gsym import limits
from gsym.algebra.balls import accurate, enclose, precision
from gsym.algebra.reading import whole
from gsym.errors import PrecisionError, quoted
from gsym.formula.ordering import Rounded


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


def parts(expr: Expr, digits: int) -> tuple[Expr, Expr] | None:
    """Return the real and the imaginary part of a number, as rationals with digits to spare."""
    if not expr.is_number or expr.is_infinite:
        return None
    if expr.is_Rational:
        return expr, sp.S.Zero
    value = enclose(expr, bits(digits) + 40)
    if not accurate(value, bits(digits)) and not value.contains(0):
        raise PrecisionError(f"{quoted(expr)} is not known to {digits} digits")
    real, imaginary = (
        sp.S.Zero if part.contains(0) else sp.Float(significant(part, digits + 8), digits + 10)
        for part in (value.real, value.imag)
    )
    return real, imaginary


def rounded(expr: Expr, digits: int) -> Expr:
    """Return `expr` with each number in it rounded. One that is short stays exact."""
    split = parts(expr, digits) if isinstance(expr, Expr) else None
    if split is None:
        if expr.is_Pow and expr.exp.is_Rational:
            return sp.Pow(rounded(expr.base, digits), expr.exp)
        if not (expr.is_Add or expr.is_Mul or isinstance(expr, sp.exp)):
            return expr
        constant, rest = expr.as_independent(*expr.free_symbols, as_Add=expr.is_Add)
        if isinstance(expr, sp.exp):
            return sp.exp(rounded(expr.args[0], digits))
        return expr.func(rounded(constant, digits), *(rounded(arg, digits) for arg in expr.func.make_args(rest)))
    return sp.Add(*(_one(part, digits) * unit for part, unit in zip(split, (1, sp.I), strict=True)))


def _one(number: Expr, digits: int) -> Expr:
    if number == 0 or (number.is_Integer and abs(number) < 10**digits):
        return number
    text = significant(abs(number).evalf(digits + 10), digits)
    if number.is_Rational and "e" not in text and sp.Rational(text) == abs(number):
        text = text.rstrip("0")
    return Rounded(text) * (1 if number > 0 else -1)
