"""The parts of a claim that SymPy must leave alone, as nodes that ball arithmetic can evaluate."""

from collections.abc import Callable

import sympy as sp
from flint import acb

from gsym import limits
from gsym.algebra.balls import NAN, Frame
from gsym.algebra.symbols import put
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
        """Leave the question open, as SymPy would try to add up the terms."""

    _eval_is_positive = _eval_is_negative = _eval_is_finite = _eval_is_zero


class Pending(sp.Expr):
    """A part of a claim that is worked out when the claim is judged: exactly if it can be, and else in balls."""

    is_commutative = True
    is_number = False

    def written_out(self) -> sp.Expr:
        """Return the exact value, or the node itself if there is none."""
        raise NotImplementedError


def with_pending(expr: sp.Expr, rule: Callable[[Pending], sp.Expr]) -> sp.Expr:
    """Return `expr` with `rule` applied to each pending part that lies in no other."""
    walk, values = sp.preorder_traversal(expr), dict[sp.Expr, sp.Expr]()
    for part in walk:
        if isinstance(part, Pending):
            walk.skip()
            values[part] = values[part] if part in values else rule(part)
    return put(expr, values) if values else expr


def written_out(expr: sp.Expr) -> sp.Expr:
    """Return `expr` with the exact value of each pending part that has one."""
    return with_pending(expr, lambda part: part.written_out())
