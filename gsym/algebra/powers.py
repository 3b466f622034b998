"""Powers of numbers that SymPy must leave alone.

For 2237.175^0.6754143 it would take roots of prime factors, and build an integer of millions of digits on the way.
"""

import sympy as sp
from flint import acb
from sympy import Expr
from sympy.printing.printer import Printer

from gsym.algebra.balls import ByBalls, Frame

_SHORT = 100
"""The longest numerator or denominator of an exponent that SymPy is given."""
_MOST_BITS = 1_000_000
"""The longest power of a fraction that is written out."""


class Power(ByBalls):
    """A positive rational number to a rational power."""

    is_positive = True

    def _ball(self, frame: Frame) -> acb:
        return frame(self.args[0]) ** frame(self.args[1])

    def as_sympy(self) -> Expr:
        """Return SymPy's own power, unevaluated."""
        return sp.Pow(*self.args, evaluate=False)

    def _sympystr(self, printer: Printer) -> str:
        return f"({printer._print(self.as_sympy())})"


def raised(base: Expr, exponent: Expr) -> Expr:
    """Return base^exponent for a positive base, quickly even if the exponent is a long decimal."""
    if not exponent.is_Rational:
        return base**exponent
    bits = max(base.p, base.q).bit_length() - 1 if base.is_Rational and base.p > 0 else 0
    if bits * abs(exponent.p) > _MOST_BITS * exponent.q:
        return Power(base, exponent)
    factor, rest = base.as_coeff_Mul(rational=True)
    if exponent.is_Integer or max(abs(exponent.p), exponent.q) <= _SHORT or factor == 1:
        return base**exponent
    return Power(factor, exponent) * rest**exponent
