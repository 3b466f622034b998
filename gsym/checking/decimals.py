"""Decimals in a claim. Each stands for all the numbers that round to it."""

from decimal import Decimal

import numpy as np
import sympy as sp
from flint import acb, arb, fmpq
from sympy import Expr

from gsym.algebra.parse import exact_decimal
from gsym.algebra.symbols import put
from gsym.formula.printing.ordering import Rounded

_FLOAT_NOISE = sp.Rational(1, 10**12)


class Printed(sp.Dummy, Rounded):
    """A positive number that is known to the digits of its name. No two are the same, even if they look it."""

    @property
    def value(self) -> Expr:
        """The decimal, taken as exact."""
        return exact_decimal(Decimal(self.name))

    @property
    def radius(self) -> Expr:
        """Half a unit in the last place."""
        return sp.Integer(10) ** int(Decimal(self.name).as_tuple().exponent) / 2

    def ball(self) -> acb:
        """Return the interval."""
        value, radius = self.value, self.radius
        return acb(arb(fmpq(value.p, value.q)) + arb(fmpq(radius.p, radius.q)) * arb(0, 1))


class Computed(Printed):
    """A float with all its digits, the last of which are the noise of arithmetic."""

    @property
    def radius(self) -> Expr:
        return self.value * _FLOAT_NOISE


class Continued(Computed):
    """A decimal with dots after it, which may have been cut off or rounded."""

    @property
    def radius(self) -> Expr:
        return 2 * Printed(self.name).radius


class Called(Computed):
    """A float that calling a Formula may have given."""

    @property
    def radius(self) -> Expr:
        return self.value / 10**8


def significant_digits(text: str) -> int:
    """Return how many digits a decimal shows, leading zeros aside."""
    return len(Decimal(text).as_tuple().digits)


def from_float(number: float | np.floating | Decimal | sp.Float) -> Expr:
    """Return a finite float or Decimal as the decimal that it prints as."""
    is_double = isinstance(number, float | np.floating) or (isinstance(number, sp.Float) and number._prec == 53)
    text = str(abs(float(number) if is_double and isinstance(number, sp.Float) and float(number) else number))
    if not exact_decimal(Decimal(text)) and not isinstance(number, Decimal):
        return sp.S.Zero
    kind = Computed if is_double and significant_digits(text) >= 14 else Printed
    return kind(text.lower()) * (-1 if number < 0 else 1)


def with_computed_floats(result: Expr) -> Expr:
    """Return a result with its floats as rounded numbers: short ones to a float's accuracy, long ones to a call's."""

    def rounded(number: sp.Float) -> Expr:
        sign, printed = from_float(number).as_coeff_Mul()
        if not isinstance(printed, Printed):
            return sp.S.Zero
        if number._prec != 53:
            return sign * Printed(str(sp.Float(abs(number), max(int(number._prec * 0.30103) - 2, 1))).lower())
        return sign * (Called if isinstance(printed, Computed) else Computed)(printed.name)

    return put(result, {number: rounded(number) for number in result.atoms(sp.Float)})


def decimals_in(expr: sp.Basic) -> set[Printed]:
    """Return the decimals of an expression."""
    return {symbol for symbol in expr.free_symbols if isinstance(symbol, Printed)}


def at_face_value(expr: Expr) -> Expr:
    """Return `expr` with its decimals taken as exact."""
    found = decimals_in(expr)
    return put(expr, {number: number.value for number in found}) if found else expr


def short(number: float, digits: int = 2) -> Expr:
    """Return a positive number rounded to a few digits, exactly."""
    return sp.Rational(f"{min(max(number, 1e-300), 1e300):.{digits - 1}e}")
