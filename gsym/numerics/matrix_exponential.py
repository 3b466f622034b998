"""The function a·exp(Mz)·b, for vectors with no negative entry and a matrix with none off its diagonal.

With a rate λ that makes P = I + M/λ nonnegative, exp(Mz) = exp(−λz) Σ (λz)^k P^k/k! (Jensen 1953). Nothing
cancels, so a value keeps its relative accuracy however small it is. But each squaring of a matrix doubles
its error, so for floats the squares are taken in about 95 bits, and rounded only for use.
"""

import math
import threading
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx

from gsym.algebra.balls import precision
from gsym.errors import PrecisionError
from gsym.numerics.chains import as_floats
from gsym.numerics.quadrature import Floats, in_batches

_SLICE = 21
"""Bits in a slice of a matrix. Products of two slices add up exactly, over as many as 1,024 columns."""

_STEP = 64
"""The jumps that are expected in one step. Within a step the series is summed, over steps the squares are used."""

_TERMS = 570
"""The chance of more jumps than this in one step underflows."""

_HALVINGS, _ORDER = 12, 12
"""The first matrix is Taylor's polynomial of this order, for a step that is halved so many times."""

_MOST_SQUARES = 38
"""Beyond this many, the error of the first would show."""

_MOST_PRODUCTS = 1_500_000_000
"""Multiplications of balls in one exact value: about a minute."""


class Wide(NamedTuple):
    """An array to twice the precision of floats: the sum of its two parts."""

    head: Floats
    rest: Floats

    @staticmethod
    def of(matrix: arb_mat) -> "Wide":
        """Return the midpoints."""
        head = as_floats(matrix)
        return Wide(head, as_floats(matrix - arb_mat(head.tolist())))

    def plus(self, other: Floats) -> "Wide":
        """Return the sum, by Knuth's error-free addition."""
        total = self.head + other
        part = total - self.head
        rest = self.rest + ((self.head - (total - part)) + (other - part))
        head = total + rest
        return Wide(head, rest - (head - total))

    def _slices(self, axis: int) -> tuple[Floats, Floats, Floats]:
        top, parts, left = np.frexp(self.head.max(axis=axis, keepdims=True))[1], [], self.head
        for bits in (_SLICE, 2 * _SLICE):
            parts.append(np.ldexp(np.floor(np.ldexp(left, bits - top)), top - bits))
            left = left - parts[-1]
        return parts[0], parts[1], left + self.rest

    def __matmul__(self, other: "Wide") -> "Wide":
        """Return the product of nonnegative matrices, by the splitting of Ozaki, Ogita, Oishi and Rump (2012)."""
        (a, b, c), (x, y, z) = self._slices(1), other._slices(0)
        return Wide(a @ x, np.zeros(1)).plus(a @ y + b @ x).plus(a @ z + b @ (y + z) + c @ other.head)


class Propagation:
    """z ↦ start·exp(matrix·z)·end, to about 1e-13 relative. It must decay."""

    def __init__(self, start: Floats, matrix: Wide, end: Floats) -> None:
        self.start, identity = start, np.eye(len(start))
        self.rate = 2.0 ** np.frexp(-matrix.head.diagonal().min() * (1 + 1e-9))[1]
        self.jump = Wide(matrix.head / self.rate, matrix.rest / self.rate).plus(identity)
        columns = [end]
        for _ in range(_TERMS):
            columns.append(self.jump.head @ columns[-1])
        self.columns = np.array(columns).T
        self.squares: list[Floats] = []
        self.last: Wide | None = None
        self.lock = threading.Lock()

    def _one_step(self) -> Wide:
        length, identity = _STEP / 2**_HALVINGS, np.eye(len(self.start))
        small = Wide(self.jump.head * length, self.jump.rest * length)
        total = small.plus(_ORDER * identity)
        for k in range(2, _ORDER + 1):  # Horner's rule, times _ORDER! so that the coefficients are exact
            total = (small @ total).plus(math.perm(_ORDER, k) * identity)
        with precision(128):
            head, rest = Wide.of(arb_mat([[arb(-length).exp() / math.factorial(_ORDER)]]))
        total = total @ Wide(head * identity, rest * identity)
        for _ in range(_HALVINGS):
            total = total @ total
        return total

    def _reach(self, steps: float) -> int:
        """Make the matrices for 1, 2, 4, … steps, and return how many are needed and have not underflowed."""
        with self.lock:
            while steps >= 2.0 ** len(self.squares) and (self.last is None or self.last.head.any()):
                if len(self.squares) > _MOST_SQUARES:
                    raise PrecisionError("the rates of the phases are too far apart to follow them this far in floats")
                self.last = self._one_step() if self.last is None else self.last @ self.last
                self.squares.append(self.last.head)
            return min(len(self.squares), math.frexp(steps)[1])

    def _batch(self, points: Floats) -> Floats:
        with np.errstate(over="ignore"):
            place = np.minimum(points * (self.rate / _STEP), 1e300)
        count = max(self._reach(place.max()), 0)
        alive = place < 2.0**count
        # Points whose counts of steps start with the same binary digits share a row.
        rows, owner = self.start[None], np.zeros(alive.sum(), dtype=int)
        for level in reversed(range(count)):
            digits = (place[alive] // 2.0**level).astype(np.int64) & 1
            kinds, owner = np.unique(2 * owner + digits, return_inverse=True)
            rows = rows[kinds >> 1]
            rows[kinds & 1 == 1] @= self.squares[level]
        jumps = _STEP * (place[alive, None] % 1)
        weights = np.cumprod(np.hstack([np.exp(-jumps), jumps / np.arange(1, _TERMS + 1)]), axis=1)
        values = np.zeros(len(points))
        values[alive] = np.einsum("ij,ij->i", (rows @ self.columns)[owner], weights)
        return values

    def __call__(self, points: Floats) -> Floats:
        with np.errstate(under="ignore"):
            return in_batches(self._batch, points, 4096)


def propagated(start: arb_mat, matrix: arb_mat, end: arb_mat, point: arb) -> arb:
    """Return start·exp(matrix·point)·end at the current precision, by Jensen's series.

    The rows of the matrix sum to 0 or less, and nothing is negative but its diagonal.
    """
    n = matrix.nrows()
    rate = max((-matrix[k, k]).upper() for k in range(n))
    jumps = rate * point
    if not float(jumps) * n * n < _MOST_PRODUCTS:
        raise PrecisionError(f"with {n} phases, digits beyond those of a call are out of reach this far out")
    jump = matrix / rate
    for k in range(n):
        jump[k, k] += 1
    weight, total, column, largest = (-jumps).exp(), arb(0), end, max(entry.upper() for entry in end.entries())
    mass = sum(start.entries(), arb(0)).upper()
    for k in range(1, 8 * math.ceil(float(jumps)) + n + 8 * ctx.prec):
        total += weight * (start * column)[0, 0]
        weight, column = weight * jumps / k, jump * column
        if k > jumps:  # the later weights fall faster than a geometric series, and no column grows
            left = weight * mass * largest / (1 - jumps / (k + 1))
            if left.is_zero() or left * arb(2) ** ctx.prec < total:
                break
    return total + arb(0, left.upper())
