"""Limits from the right, at points where a formula has a removable singularity."""

import sympy as sp
from flint import acb, ctx
from sympy import Expr

from gsym.algebra.balls import Frame, Unevaluated, enclose, refine, with_error
from gsym.algebra.symbols import ZERO, put


class RightLimit(Unevaluated):
    """The limit of `f` as `variable` falls to 0, for an f that is known to have one."""

    @staticmethod
    def of(f: Expr, variable: Expr) -> Expr:
        """Return the limit, exactly if putting in 0 gives it. Numbers that grow without end give ±∞."""
        value = put(f, {variable: ZERO})
        is_defined = not value.has(sp.nan, sp.zoo, sp.oo, -sp.oo)
        if is_defined and (value.free_symbols or refine(lambda: Frame()(value), 1, most=256).is_finite()):
            return value
        bound = sp.Symbol("epsilon'", positive=True)
        f = put(f, {variable: bound})
        if f.free_symbols == {bound}:
            near, nearer = (enclose(put(f, {bound: sp.Rational(1, 2**k)}), 30).real for k in (150, 300))
            if abs(nearer) > 1.001 * abs(near):
                return sp.oo if nearer > 0 else -sp.oo
            if abs(nearer) * 2 < abs(near):
                return ZERO
        return RightLimit(f, bound)

    def _eval_derivative(self, symbol: Expr) -> Expr:
        return RightLimit(self.args[0].diff(symbol), self.args[1])

    def _ball(self, frame: Frame) -> acb:
        f, variable = self.args
        bits = ctx.prec
        near, nearer = (
            refine(lambda k=k: frame.binding(variable, acb(2) ** (-k * bits))(f), bits)  # type: ignore[misc]
            for k in (2, 3)
        )
        return with_error(nearer, 4 * (nearer - near))

    def as_sympy(self) -> Expr:
        """Return SymPy's own unevaluated limit."""
        letter = sp.Symbol("epsilon", positive=True)
        return sp.Limit(put(self.args[0], {self.args[1]: letter}), letter, 0)
