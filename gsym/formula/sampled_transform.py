"""The Laplace transform of a function that is known by its values alone, as a SymPy node."""

from collections.abc import Hashable
from typing import Generic, Self, TypeVar

import numpy as np
import sympy as sp
from flint import acb, arb
from sympy import Expr
from sympy.core.expr import AtomicExpr
from sympy.printing.printer import Printer

from gsym.algebra.balls import NAN, ByBalls, Frame
from gsym.algebra.exponentials.terms import Divergent
from gsym.errors import PrecisionError
from gsym.numerics.panels import operators

T = TypeVar("T")


class Opaque(AtomicExpr, Generic[T]):
    """A body, a matrix or a sample within an expression."""

    is_commutative = is_number = True
    content: T

    def __new__(cls, content: T) -> Self:
        self = AtomicExpr.__new__(cls)
        self.content = content
        return self

    def __getnewargs__(self) -> tuple[T]:
        return (self.content,)

    def _hashable_content(self) -> tuple[Hashable]:
        return (id(self.content),)

    def _sympystr(self, printer: Printer) -> str:
        return "f"


class SampledTransform(ByBalls):
    """∫ ξ^power exp(−sξ) f(ξ) dξ over ξ > 0, to about eleven digits. Its arguments are f, s and the power."""

    is_sampled = True

    def _eval_derivative(self, symbol: Expr) -> Expr:
        function, s, power = self.args
        return -s.diff(symbol) * type(self)(function, s, power + 1)

    def _ball(self, frame: Frame) -> acb:
        function, s, power = self.args
        rate = frame(s)
        try:
            value, size = operators.laplace(function.content.curve, complex(rate.mid()), int(power))
        except (Divergent, PrecisionError):
            return NAN
        if not np.isfinite(size):
            return NAN
        error = 4e-12 * size
        return acb(arb(value.real, error), 0 if rate.imag.is_zero() else arb(value.imag, error))

    def as_sympy(self) -> Expr:
        """Return SymPy's own unevaluated integral."""
        xi = sp.Symbol("xi", positive=True)
        _, s, power = self.args
        return sp.Integral(xi**power * sp.exp(-s * xi) * sp.Function("f")(xi), (xi, 0, sp.oo))
