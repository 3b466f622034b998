"""Roots of equations that are not polynomial, in balls and to any precision: a real one, or those of a half-plane."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import combinations

import sympy as sp
from flint import acb, arb, ctx
from sympy import Expr

from gsym.algebra.balls import NAN, Frame, precision, with_error
from gsym.algebra.isolation import Enclosures, polynomial_roots
from gsym.algebra.roots import Family, Naming, named_root
from gsym.algebra.symbols import ONE, s
from gsym.errors import PrecisionError

_INSEPARABLE = "could not separate the roots of Lundberg's equation: two may coincide"


def crossing(f: Callable[[arb], arb], high: arb | None = None, scale: arb | None = None) -> arb:
    """Return the point of (0, high) at which f turns from negative to positive, at the current precision.

    Its order of magnitude is found first, starting from `scale` if `high` is infinite (None). The sign of f
    is known at both ends of the ball that is returned.
    """

    def point(k: int) -> arb:
        return (high / (1 + arb(2) ** -k) if high is not None else (scale or 1) * arb(2) ** k).mid()

    def sign(k: int) -> int:
        value = f(point(k))
        return (value > 0) - (value < 0)

    ends: dict[int, int] = {}
    for side in (-1, 1):
        k = 0
        while sign(k) != side:
            k = k + side if abs(k) < 8 else 2 * k
            if abs(k) > 1 << 14:
                return NAN.real
        ends[side] = k
    while ends[1] - ends[-1] > 1 and (side := sign(middle := (ends[1] + ends[-1]) // 2)):
        ends[side] = middle
    return _narrow(f, point(ends[-1]), point(ends[1]))


def _narrow(f: Callable[[arb], arb], low: arb, high: arb) -> arb:
    """Shrink a bracket by the Illinois rule, until the sign of f can no longer be told."""
    below, above, last = f(low).mid(), f(high).mid(), 0
    least = high * arb(2) ** (4 - ctx.prec)
    for step in range(4 * ctx.prec):
        guess = ((low * above - high * below) / (above - below)).mid()
        if step % 8 == 7 or not low <= guess <= high:
            guess = ((low + high) / 2).mid()
        value = f(guess)
        side = (value > 0) - (value < 0)
        if not side or guess in (low, high) or high - low < least:
            break
        if side > 0:
            high, above, below = guess, value.mid(), below / 2 if last > 0 else below
        else:
            low, below, above = guess, value.mid(), above / 2 if last < 0 else above
        last = side
    while least < high - low:
        if f((guess - least).mid()) < 0 < f((guess + least).mid()):
            return guess + arb(0, 2 * least)
        least *= 64 if least < guess * 1e-14 else 3
    return low.union(high)


@dataclass(frozen=True)
class Crossing(Family):
    """The one root between 0 and side·`reach`. The left side of the equation is the smaller near 0."""

    side: int
    reach: Expr
    scale: Expr = ONE

    def balls(self, frame: Frame) -> list[acb]:
        gap = self.equation[0] - self.equation[1]
        high = None if self.reach is sp.oo else frame(self.reach).real
        scale = frame(self.scale).real.mid()
        return [acb(self.side * crossing(lambda r: frame.binding(s, acb(self.side * r))(gap).real, high, scale))]

    def symbols(self) -> set[Expr]:
        return super().symbols() | self.reach.free_symbols | self.scale.free_symbols

    def named(self, letter: str) -> Expr:
        """Return the root as an exact value. The letter stands for its distance from 0."""
        return named_root(self, 0, self.side, Naming(letter, 0, True), 0, 1)


@dataclass(frozen=True)
class HalfPlaneFamily(Family):
    """The `count` roots on one `side` of the imaginary axis of D(s) = N(s)·g(s), less `zeros` at 0.

    D and N are polynomials, and g is analytic on that side. `proxy` is a rational function such that every
    mixture of it and g leaves as many roots there, so they can be followed from those of a polynomial.
    """

    D: Expr
    N: Expr
    g: Expr
    proxy: Expr
    side: int
    count: int
    zeros: int

    def balls(self, frame: Frame) -> list[acb]:
        parts = (self.numeric(part, frame) for part in (self.D, self.N, self.g, self.proxy))
        return _followed(*parts, self.side, self.count, self.zeros).current()

    def symbols(self) -> set[Expr]:
        return set().union(*(e.free_symbols for e in (self.D, self.N, self.g, self.proxy))) - {s}


def aberth(step: Callable[[acb], acb], start: Sequence[acb], side: int, bits: int) -> list[acb] | None:
    """Return distinct roots on one side of the imaginary axis, by Aberth's iteration; None if it fails.

    `step` gives Newton's correction. The last move is `bits` smaller than the gaps between the roots.
    """
    roots, small = list(start), arb(2) ** bits
    for _ in range(60 + 10 * len(roots)):
        settled = True
        for k, root in enumerate(roots):
            gaps = [root - other for j, other in enumerate(roots) if j != k]
            newton = step(root).mid()
            move = (newton / (1 - newton * sum(1 / gap for gap in gaps))).mid()
            if not move.is_finite():
                return None
            settled &= all(abs(move) * small < abs(gap) for gap in (root, *gaps))
            while not (root - move).real * side > 0:
                move /= 2
            roots[k] = (root - move).mid()
        if settled:
            return roots
    return None


class _Followed(Enclosures):
    def __init__(self, D: Expr, N: Expr, g: Expr, proxy: Expr, side: int, count: int, zeros: int) -> None:
        self.side, self.count, self.zeros = side, count, zeros
        top, bottom = proxy.as_numer_denom()
        self.start = D * bottom - N * top
        self.ends = [(f, f.diff(s)) for f in (D - N * proxy, D - N * g)]

    def step(self, root: acb, mix: arb | None = None) -> acb:
        """Return Newton's correction, for the equation with its roots at 0 divided out."""
        frame = Frame({s: root})
        value, slope = map(frame, self.ends[1])
        if mix is not None:
            first = [frame(part) for part in self.ends[0]]
            value, slope = first[0] + mix * (value - first[0]), first[1] + mix * (slope - first[1])
        return value / (slope - self.zeros * value / root)

    def follow(self) -> list[acb]:
        known = polynomial_roots(self.start, self.zeros).current()
        roots = known[: self.count] if self.side > 0 else known[len(known) - self.count :]
        if not all(root.real * self.side > 0 for root in roots):
            raise PrecisionError("the roots change sides at these parameters: use Formula.subs")
        reached, stride = 0.0, 1.0
        while reached < 1:
            goal = min(1.0, reached + stride)
            off_axis = [(root * acb(1, (-1) ** k * 1e-3 / (k + 1))).mid() for k, root in enumerate(roots)]
            if (found := aberth(partial(self.step, mix=arb(goal)), off_axis, self.side, 24)) is not None:
                roots, reached = found, goal
            elif (stride := stride / 4) < 1e-3:
                raise PrecisionError(_INSEPARABLE)
        return roots

    def find(self) -> list[acb]:
        with precision(ctx.prec + 64 + 4 * self.count):
            roots = []
            for root in self.roots or self.follow():
                size = None
                for _ in range(60):
                    move = self.step(root := root.mid())
                    if move.contains(0) or (size is not None and not abs(move) < size / 2):
                        break
                    root, size = root - move, abs(move)
                error = 4 * move.abs_upper()
                roots.append(with_error(root.mid() + acb(0, arb(0, error)), error))
        if any(a.overlaps(b) for a, b in combinations(roots, 2)) or not all(r.real * self.side > 0 for r in roots):
            raise PrecisionError(_INSEPARABLE)
        return roots


_followed = lru_cache(maxsize=128)(_Followed)
