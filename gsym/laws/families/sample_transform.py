"""The Laplace transform of a large sample, as one SymPy node in place of a term for each value."""

import math

import numpy as np
import sympy as sp
from flint import acb, arb
from sympy import Expr
from sympy.printing.printer import Printer

from gsym.algebra.balls import NAN, Frame
from gsym.formula.sampled_transform import Opaque, SampledTransform


class Values(Opaque[bytes]):
    """Sorted floats within an expression."""

    def _hashable_content(self) -> tuple[bytes]:
        return (self.content,)

    def _sympystr(self, printer: Printer) -> str:
        return "x"


class SampleMean(SampledTransform):
    """The mean of x^power·exp(−sx) over a sample, summed in floats to about thirteen digits."""

    def __new__(cls, values: Values, s: Expr, power: Expr) -> Expr:
        return sp.S.One if s == 0 and power == 0 else Expr.__new__(cls, values, sp.sympify(s), sp.sympify(power))

    def _ball(self, frame: Frame) -> acb:
        x, rate, power = np.frombuffer(self.args[0].content), frame(self.args[1]), int(self.args[2])
        s = float(rate.real.mid()) if rate.imag.is_zero() else complex(rate.mid())
        if not abs(s) * x[-1] < 1e12:
            return NAN
        # Near s = 0 the digits that matter are those of the difference from 1.
        is_near = power == 0 and abs(s) * x.mean() < 1 and -s.real * x[-1] < 30
        shift = 0.0 if is_near else x[0] if s.real > 0 else x[-1]
        terms = np.expm1(-s * x) if is_near else (x / x[-1]) ** power * np.exp(-s * (x - shift))
        sizes, total = np.abs(terms), complex(terms.mean())
        slope = float((x * (sizes + is_near)).mean())
        error = 4e-16 * math.log2(len(x)) * sizes.mean() + (4e-16 * abs(s) + 2 * float(rate.rad())) * slope
        ball = acb(arb(total.real, error), 0 if rate.imag.is_zero() else arb(total.imag, error))
        return 1 + ball if is_near else ball * (-acb(s) * shift).exp() * arb(x[-1]) ** power

    def as_sympy(self) -> Expr:
        """Return SymPy's own unevaluated sum."""
        values, s, power = self.args
        k, count = sp.Symbol("k", integer=True), len(values.content) // 8
        x = sp.IndexedBase("x")[k]
        return sp.Sum(x**power * sp.exp(-s * x) / count, (k, 1, count))
