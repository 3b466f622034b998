"""Sums whose length varies, as a SymPy node that ball arithmetic can evaluate."""

import sympy as sp
from flint import acb

from gsym import limits
from gsym.algebra.balls import NAN, Frame
from gsym.errors import Unsupported


class FiniteSum(sp.Sum):
    """A sum whose limits depend on the point, such as one up to ⌊u⌋."""

    def _ball(self, frame: Frame) -> acb:
        index, *ends = self.limits[0]
        if any(end.is_infinite for end in ends):
            raise Unsupported("gsym cannot bound the rest of an infinite series; cut it off, or give a closed form")
        low, high = (end.xreplace(frame.exact) for end in ends)
        if not (low.is_Integer and high.is_Integer) or high - low > limits.EXPONENT:
            return NAN
        terms = (Frame({**frame.given, index: sp.Integer(k)})(self.function) for k in range(low, high + 1))
        return sum(terms, acb(0))

    def _eval_is_zero(self) -> None:
        """SymPy would try to add it up."""

    _eval_is_positive = _eval_is_negative = _eval_is_finite = _eval_is_zero
