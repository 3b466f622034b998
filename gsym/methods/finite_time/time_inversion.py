"""Ruin within a horizon, by inverting m(u; δ)/δ, its transform in time.

The line of inversion stays in Re δ > 0, where the right and the left roots of Lundberg's equation stay apart.
The solution is derived once, for a symbolic δ, and its roots are then followed along the line. Without a
closed form in u, its transform in u is inverted along a line too.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import sympy as sp
from flint import acb, arb, ctx
from sympy import Expr

from gsym.algebra.balls import Frame, accurate, precision, refine, with_error
from gsym.algebra.exponentials.terms import value
from gsym.algebra.isolation import multiplied
from gsym.algebra.nodes import Named
from gsym.algebra.symbols import ZERO, s, z
from gsym.errors import PrecisionError, Unsupported
from gsym.laws.law import Law
from gsym.methods.lundberg import Lundberg
from gsym.methods.method import NotCovered
from gsym.methods.transform import closed_form
from gsym.methods.transform.laplace import transformed
from gsym.numerics.certified_roots import aberth
from gsym.numerics.inversion.bromwich import Effort, rule
from gsym.surplus.driver import Driver
from gsym.surplus.problems import ExpectedPenalty
from gsym.surplus.surplus import Surplus

_DELTA = sp.Symbol("delta'", positive=True)
_MOST_EVALUATIONS = 400_000
_MOST_TERMS = 2500


def _parts(expr: Expr, keep: Callable[[Expr], bool]) -> set[Expr]:
    """Return the largest parts of `expr` that satisfy `keep`."""
    if keep(expr):
        return {expr}
    return (
        set().union(*(_parts(arg, keep) for arg in expr.args)) if expr.is_Add or expr.is_Mul or expr.is_Pow else set()
    )


def _full(expr: Expr, values: dict[Expr, acb], frame: Frame | None = None) -> acb:
    """Return `expr` with nearly all the bits of the current precision, some of which special functions lose."""
    bits = ctx.prec * 11 // 16
    ball = (frame or Frame(values))(expr)
    return ball if accurate(ball, bits) else refine(lambda: Frame(values)(expr), bits, most=8 * bits)


class _Effort(Effort):
    """Beyond the first attempts, most further terms go to the acceleration, which is what gets past a kink."""

    @property
    def terms(self) -> int:
        return super().terms + 2 * max(self.plain - 18, 0)


def _shortest(wait: Law | None) -> Expr:
    """Return the time before which no claim comes. Counting from there takes away a jump or a kink."""
    return ZERO if wait is None else wait.support[0]


class TimeInversion:
    """Functions of the start and the time, for one model. Ruin at T is weighted by exp(−discount·T)."""

    def __init__(self, driver: Driver, discount: Expr) -> None:
        self.discount, self.lundberg = discount, Lundberg(driver, _DELTA)
        lundberg, problem = self.lundberg, ExpectedPenalty(Surplus(driver), _DELTA)
        self.lag = _shortest(driver.first or driver.waits)
        self.is_closed = lundberg.has_rational_claims
        self.sides = (-1, 1) if self.is_closed and lundberg.has_rational_waits else (-1,) if self.is_closed else (1,)
        if self.is_closed:
            self.solution = self.initial = value(closed_form.solve(problem).poly.pieces[0], z)
            P, Q = lundberg.claims.measure.ratio or (s, s)
            self.equation = lundberg.polynomial if lundberg.has_rational_waits else Q - lundberg.k * P
        else:
            try:
                self.solution, self.initial = transformed(problem, lundberg)
            except NotCovered:
                raise Unsupported(
                    "a finite horizon needs claims or waits (a first one too) with a rational transform"
                ) from None
            self.equation = lundberg.ell
        self.slope = self.equation.diff(s)
        self.roots = [zero.point for side in self.sides for zero in (lundberg.left if side < 0 else lundberg.right)]
        self.lines: dict[tuple[Expr, Effort], tuple[list[acb], list[arb], list[Frame]]] = {}

    def _followed(self, delta: acb, previous: Sequence[acb]) -> list[acb]:
        def step(root: acb) -> acb:
            frame = Frame({s: root, _DELTA: delta.mid()})
            slope = _full(self.slope, frame.given, frame)
            if frame(self.slope) is not slope:
                with precision(3 * ctx.prec):
                    return Frame(frame.given)(self.equation) / slope
            return frame(self.equation) / slope

        if len(self.sides) == 2:
            polynomial = multiplied(self.equation, Frame({_DELTA: delta.mid()}))
            try:
                roots = type(polynomial)([c.mid() for c in polynomial.coeffs()]).roots(
                    arb(2) ** -ctx.prec, 8 * ctx.prec
                )
            except ValueError:
                raise PrecisionError("roots of Lundberg's equation coincide on the line of inversion") from None
            return sorted((root.mid() for root in roots), key=lambda root: root.real)
        roots = aberth(step, previous, self.sides[0], ctx.prec * 3 // 8)
        if roots is None:
            raise PrecisionError("the roots of Lundberg's equation were lost on the line of inversion")
        return roots

    def _frame(self, delta: acb, roots: Sequence[acb]) -> Frame:
        values = {_DELTA: delta.mid()}
        for point, root in zip(self.roots, roots, strict=True):
            values |= {point: root} if isinstance(point, Named) else {-point: -root}
        return Frame(values)

    def _line(self, t: Expr, effort: Effort) -> tuple[list[acb], list[arb], list[Frame]]:
        if (t, effort) not in self.lines:
            nodes, weights = rule(Frame()(t).real, effort)
            shift = Frame()(self.discount)
            first = sp.Rational(str((nodes[0] + shift).real.mid().str(15, radius=False)))
            roots = [Frame({_DELTA: first})(point).mid() for point in self.roots]
            frames, earlier = [], roots
            for node in nodes:
                ahead = [2 * new - old for new, old in zip(roots, earlier, strict=True)]
                fits = all(root.real * self.sides[0] > 0 for root in ahead)
                earlier, roots = roots, self._followed(node + shift, ahead if fits else roots)
                frames.append(self._frame(node + shift, roots))
            if len(self.lines) > 8:
                self.lines.clear()
            self.lines[t, effort] = nodes, weights, frames
        return self.lines[t, effort]

    def _in_u(self, u: Expr, frames: Sequence[Frame], effort: Effort) -> list[acb]:
        """Return m(u; δ) for each δ."""
        if self.is_closed or u == 0:
            point = Frame()(u)
            parts = self._without_z
            return [Frame.of_balls({z: point} | {p: frame(p) for p in parts})(self.initial) for frame in frames]
        nodes, weights = rule(Frame()(u).real, effort)
        of_s = _parts(self.solution, lambda part: not part.has(_DELTA))
        of_delta = _parts(self.solution, lambda part: not part.has(s))
        above = [{part: _full(part, {s: node.mid()}) for part in of_s} for node in nodes]
        below = [{part: ball.conjugate() for part, ball in known.items()} for known in above]
        result = []
        for frame in frames:
            fixed = {part: _full(part, frame.given, frame) for part in of_delta}
            total = acb(0)
            for weight, *pair in zip(weights, above, below, strict=True):
                total += weight * sum(Frame.of_balls(fixed | known)(self.solution) for known in pair)
            result.append(total / 2)
        return result

    @cached_property
    def _without_z(self) -> set[Expr]:
        exponents = (e.args[0] for e in self.initial.atoms(sp.exp) if e.has(z))
        return set().union(*(_parts(expr, lambda part: not part.has(z)) for expr in (self.initial, *exponents)))

    def _estimate(self, u: Expr, t: Expr, kind: str, whole: Callable[[int], acb], effort: Effort) -> arb:
        with precision(effort.bits):
            nodes, weights, frames = self._line(t - self.lag, effort)
            transforms = self._in_u(u, frames, effort)
            if self.lag != 0:
                transforms = [m * (node * Frame()(self.lag)).exp() for m, node in zip(transforms, nodes, strict=True)]
            if kind != "density":
                transforms = [m / node for m, node in zip(transforms, nodes, strict=True)]
            total = sum(weight * m.real for weight, m in zip(weights, transforms, strict=True))
            return whole(effort.bits // 2 + 20).real - total if kind == "after" else total

    def enclose(self, u: Expr, t: Expr, bits: int, kind: str, whole: Callable[[int], acb], floor: float) -> acb:
        """Return the weight of ruin "before" or "after" t, or its "density" there. `whole` is that of all ruin.

        Two efforts must agree. Their errors are absolute, so a small result takes more digits.
        """
        if t < self.lag:
            return whole(bits) if kind == "after" else acb(0)
        if t == self.lag:
            raise PrecisionError(f"the time {t} is that of the earliest claim, where inversion in time fails")
        digits = int(bits * 0.302) + 1
        effort, gap = Effort(digits + 1, 6), arb(1)
        last = self._estimate(u, t, kind, whole, effort)
        following = Effort(digits + 4, 14)
        while (
            following.terms ** (1 if self.is_closed or u == 0 else 2) < _MOST_EVALUATIONS / 2
            and following.terms < _MOST_TERMS
        ):
            estimate = self._estimate(u, t, kind, whole, following)
            with precision(following.bits):
                gap = (abs(estimate.mid() - last.mid()) + estimate.rad()).abs_upper()
                result = with_error(acb(estimate.mid()), gap)
                if gap * 2**bits < abs(estimate) or (floor and result.abs_upper() < arb(2) ** int(floor)):
                    return result
                unit = Frame()(t).real if kind == "density" else arb(1)  # a density times t has no unit
                size = float((abs(estimate.mid()) * unit + arb(10) ** -following.digits).log()) / -2.302585
                lacks_digits = gap * unit < arb(10) ** (3 - effort.digits) or not estimate.rad() * 2**bits < abs(
                    estimate
                )
            if kind == "after" and lacks_digits and gap < 2 * estimate.rad() and 2 * estimate.rad() > last.rad():
                break  # the chance of all ruin is known no better
            needed = int(size) + digits + 2 if size < following.digits - 2 else 2 * following.digits
            more = max(following.digits + 3, needed if lacks_digits or size > 3 else 0)
            effort, last = following, estimate
            following = _Effort(
                min(more, max(345, following.digits + 3)), int(effort.plain * (1.3 if lacks_digits else 2))
            )
        if gap * 2 ** (bits - 3) < abs(last):  # the last bits that are asked for are a margin
            return result
        raise PrecisionError(
            f"inversion in time reached an absolute error of {float(gap):.1e} at u = {float(u):g}, "
            f"t = {float(t):g}, not {digits - 1} digits: "
            "the result is very small there, or has a kink nearby"
        )
