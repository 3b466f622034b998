"""What serves a phase-type law in place of its rational transform, where that would take minutes to find."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

from flint import acb, acb_mat, arb_mat, ctx
from sympy import Expr
from sympy.printing.printer import Printer

from gsym.algebra.balls import Frame, precision, refine
from gsym.formula.bodies import Numeric
from gsym.formula.transforms import Opaque, SampledTransform
from gsym.numerics.chains import Chain, as_floats
from gsym.numerics.matrix_exponential import Propagation, Wide, propagated

Parts = tuple[arb_mat, arb_mat, arb_mat]


class Propagated(Numeric):
    """z ↦ a·exp(Mz)·b, where `parts` gives a, M and b at the current precision."""

    def __init__(self, parts: Callable[[], Parts], size: Expr, laplace: Callable[[], Expr] | None = None) -> None:
        prepare = partial(_in_floats, parts)
        super().__init__(prepare, size, method="matrix_exponential", rtol=1e-12, laplace=laplace, is_cheap=True)
        self.parts = parts

    def enclose(self, point: Expr, bits: int, floor: float = 0.0) -> acb:
        if bits <= -math.log2(self.rtol) + 4:
            return super().enclose(point, bits, floor)
        return refine(lambda: acb(propagated(*self.parts(), Frame()(point).real)), bits, floor=floor, most=512)


def _in_floats(parts: Callable[[], Parts]) -> Propagation:
    with precision(128):
        start, matrix, end = parts()
        return Propagation(as_floats(start)[0], Wide.of(matrix), as_floats(end)[:, 0])


def ones(chain: Chain) -> arb_mat:
    """Return a column of ones."""
    return arb_mat(chain.n, 1, [1] * chain.n)


def of_density(chain: Chain) -> Parts:
    """Return the parts of the density."""
    return arb_mat(chain.initial), chain.balls(), arb_mat(chain.exits)


def of_tail(chain: Chain) -> Parts:
    """Return the parts of P(X > z)."""
    return arb_mat(chain.initial), chain.balls(), ones(chain)


class Held(Opaque[Chain]):
    """A chain within an expression."""

    def _hashable_content(self) -> tuple[str]:
        return (self.content.digest,)


class Resolvent(SampledTransform):
    """∫ ξ^k exp(−sξ) f(ξ) dξ = k!·α (s − S)^(−k − 1)·exits, to any precision, for the density f of a chain."""

    is_sampled = False

    def _ball(self, frame: Frame) -> acb:
        held, s, power = self.args
        return _of_number(self, ctx.prec) if self.is_number else _integral(held.content, frame(s), power.p)

    def _sympystr(self, printer: Printer) -> str:
        return f"{self.evalf(12)}…" if self.is_number and self.args[1].is_Rational else super()._sympystr(printer)


def _integral(chain: Chain, point: acb, k: int) -> acb:
    return (chain.resolvent(point, k + 1) * acb_mat(chain.exits))[0, 0] * math.factorial(k)


@lru_cache(maxsize=16)
def _of_number(node: Resolvent, bits: int) -> acb:
    held, s, power = node.args
    return _integral(held.content, Frame()(s), power.p)
