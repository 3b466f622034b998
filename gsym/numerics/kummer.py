"""Kummer's function of the second kind, for parameters of any size."""

import sympy as sp
from flint import acb, arb, ctx
from sympy import Expr
from sympy.printing.printer import Printer

from gsym.algebra.balls import ByBalls, Frame, accurate, precision
from gsym.numerics.integrals import Quadrature, integrate_line

_SERIES = 3000
"""The size of the parameters up to which Arb's series are the quicker."""


class KummerU(ByBalls):
    """U(a, b, z), for z > 0 and 1 + a − b > 0 (DLMF 13.2.6)."""

    is_real = True

    def __new__(cls, a: Expr, b: Expr, z: Expr) -> Expr:
        return Expr.__new__(cls, *map(sp.sympify, (a, b, z)))

    def _eval_derivative(self, symbol: Expr) -> Expr:
        a, b, z = self.args
        if not a.has(symbol) and not b.has(symbol):
            return -a * KummerU(a + 1, b + 1, z) * z.diff(symbol)
        t = sp.Dummy(positive=True)
        integral = Quadrature.of(t ** (a - b) * (1 + t) ** -a, t, sp.S.Zero, sp.oo, z)
        return (z ** (1 - b) * integral / sp.gamma(1 + a - b)).diff(symbol)

    def _ball(self, frame: Frame) -> acb:
        a, b, z = (frame(arg).real for arg in self.args)
        size, bits = float(abs(a).mid() + abs(b).mid()), ctx.prec
        if size < _SERIES:
            for extra in (0, bits + int(2 * size)):
                with precision(bits + extra):
                    given = (a, b, z) if not extra else (Frame(frame.given)(arg).real for arg in self.args)
                    first, second, argument = given
                    value = acb(argument.hypgeom_u(first, second))
                if accurate(value, bits * 3 // 4):
                    return value
        return _by_integral(a, b, z)

    def _sympystr(self, printer: Printer) -> str:
        return f"U({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        text = rf"U\left({', '.join(map(printer._print, self.args))}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


def _by_integral(a: arb, b: arb, z: arb) -> acb:
    """Return z^(1−b)/Γ(k) · ∫ exp(−zt) t^(k−1) (1 + t)^(−a) dt, where k = 1 + a − b (DLMF 13.2.40 and 13.4.4)."""
    k = 1 + a - b

    def integrand(w: arb) -> acb:
        t = w.exp()
        return acb((k * w - z * t - a * t.log1p()).exp())

    return integrate_line(integrand) * ((1 - b) * z.log() - k.lgamma()).exp()
