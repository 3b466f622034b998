"""The unevaluated inverse of a Laplace transform, as the `expr` of a result with no closed form."""

import sympy as sp
from flint import acb
from sympy import Expr
from sympy.printing.printer import Printer

from gsym.algebra.balls import accurate, to_real, to_sympy
from gsym.algebra.reading import exact
from gsym.algebra.symbols import held_derivative, put, s
from gsym.errors import PrecisionError
from gsym.numerics.inversion.talbot import Inversion


class InverseLaplaceTransform(sp.InverseLaplaceTransform):
    """SymPy's node, with derivatives and, where Talbot inversion applies, values. Its printers go by this name.

    Its last argument is then the abscissa right of which the transform is analytic, and a typical argument.
    """

    @staticmethod
    def of(transform: Expr, variable: Expr, abscissa: Expr | None = None, size: Expr = sp.S.One) -> Expr:
        """Return the node. Without an abscissa it has no values."""
        return InverseLaplaceTransform(transform, s, variable, None if abscissa is None else sp.Tuple(abscissa, size))

    @property
    def free_symbols(self) -> set[Expr]:
        return (self.function.free_symbols - {s}) | self.transform_variable.free_symbols

    def _eval_subs(self, old: Expr, new: Expr) -> Expr | None:
        if not old.is_Symbol:
            return None
        return self if old == s else put(self, {old: exact(new)})

    def _eval_derivative(self, symbol: Expr) -> Expr:
        """At a positive argument, the derivative has the transform s·F(s): f(0) only adds an impulse at 0."""
        transform, _, point, contour = self.args
        slope = held_derivative(transform, symbol) + s * transform * point.diff(symbol)
        return self.func(slope, s, point, contour)

    def _eval_evalf(self, prec: int) -> Expr | None:
        transform, _, point, contour = self.args
        if self.free_symbols or not isinstance(contour, sp.Tuple) or not point.is_positive:
            return None
        value = acb(Inversion(transform, contour[0], to_real(contour[1])).enclose(point, prec).real)
        if not accurate(value, min(prec, 28)):
            raise PrecisionError(f"the inverse transform at {point} is known only as {value.real}")
        return to_sympy(value, min(prec, value.rel_accuracy_bits()))

    def doit(self, **hints: object) -> Expr:
        inverse = sp.InverseLaplaceTransform(*self.args[:3], None).doit(**hints)
        return self if inverse.has(sp.InverseLaplaceTransform) else inverse

    def _sympystr(self, printer: Printer) -> str:
        return printer._print(sp.InverseLaplaceTransform(*self.args[:3], None))
