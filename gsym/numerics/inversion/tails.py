"""The Laplace transform of a law's tail at many complex points at once, in floats.

The axis is cut into equal cells. Within a cell exp(−sx) is its Taylor series, so a few moments of the tail in each
cell give the transform to full precision, however many atoms there are. Along a vertical line the sums are FFTs.
"""

import math
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from gsym.errors import PrecisionError
from gsym.numerics.quadrature import Floats

Complexes = NDArray[np.inexact]

_TERMS = 21
"""Enough while |s| times the width of a cell is at most π."""

_MOST_CELLS = 1 << 19
_GAUSS = legendre.leggauss(14)


class Piecewise(Protocol):
    """A function of x > 0 that is nearly a polynomial between its `edges`, and may bend at its `breaks`."""

    @property
    def edges(self) -> Floats: ...

    @property
    def breaks(self) -> tuple[float, ...]: ...

    def __call__(self, points: Floats) -> Floats: ...


class Tail:
    """P(X > x), from atoms in rising order and from the tail of a continuous part."""

    def __init__(self, points: Floats, masses: Floats, continuous: Piecewise | None) -> None:
        self.points, self.masses, self.continuous = points, masses, continuous
        self.above = np.append(np.cumsum(masses[::-1].astype(np.longdouble))[::-1], 0).astype(float)
        self.end = float(points.max(initial=0.0))
        """Where the tail is below 1e-200."""
        if continuous is not None:
            probes = 2.0 ** np.arange(-300, 300, 0.25)
            values = continuous(probes)
            self.end = max(self.end, probes[np.flatnonzero(values > 1e-200).max(initial=0)] * 2**0.25)
            self.median = probes[np.flatnonzero(values > values[0] / 2).max(initial=0)]
            """About that of the continuous part."""

    def __call__(self, at: Floats) -> Floats:
        steps = self.above[np.searchsorted(self.points, at, side="right")]
        return steps if self.continuous is None else steps + self.continuous(np.maximum(at, 1e-300))

    def reach(self, damping: float) -> float:
        """Return a point beyond which the tail times exp(−damping·x) is lost in rounding."""
        end = min(self.end, 42 / damping) if damping > 0 else self.end
        if self.continuous is None:
            return end
        at = end * 2.0 ** np.arange(-60, 0.1, 0.25)
        sizes = np.log(np.maximum(self(at), 1e-300)) + np.log(at) - damping * at
        return float(at[min(np.flatnonzero(sizes > sizes.max() - 42)[-1] + 1, len(at) - 1)])

    def cells(self, width: float, reach: float) -> "Cells":
        """Return the tail up to `reach`, or a little further."""
        if reach / width > _MOST_CELLS:
            raise PrecisionError(f"the transform of the claims would need {reach / width:.3g} cells")
        count = int(reach / width) + 1
        edges = width * np.arange(count + 1.0)
        moments = np.zeros((_TERMS, count))
        starts = np.searchsorted(self.points, edges)
        held = np.flatnonzero(np.diff(starts))
        offsets = self.points[: starts[-1]] / width - np.repeat(np.arange(count) + 0.5, np.diff(starts))
        powers = self.masses[: starts[-1]].copy()
        for j in range(_TERMS if len(self.points) else 0):
            powers *= offsets
            moments[j] = self.above[starts[1:]] * 0.5 ** (j + 1) - self.above[starts[:-1]] * (-0.5) ** (j + 1)
            moments[j, held] += np.add.reduceat(powers, starts[held])
            moments[j] *= width / (j + 1)
        if self.continuous is not None:
            own = np.log(self.continuous.edges)
            finer = np.exp(np.interp(np.arange(0, len(own) - 1, 0.25), np.arange(len(own)), own))
            first = min(width, reach)
            least = 1e-18 * min(first, self.median)
            halvings = first * 0.5 ** np.arange(math.log2(first / least))
            cuts = np.concatenate([edges, finer, self.continuous.edges, halvings])
            cuts = np.unique(cuts[(cuts <= edges[-1]) & ((cuts > least) | (cuts == 0))])
            halves = np.diff(cuts)[:, None] / 2
            nodes = cuts[:-1, None] + halves * (_GAUSS[0] + 1)
            cell = np.searchsorted(edges, cuts[:-1], side="right") - 1
            offsets = nodes / width - (cell[:, None] + 0.5)
            powers, ones = self.continuous(nodes) * halves * _GAUSS[1], np.ones(nodes.shape[1])
            for j in range(_TERMS):
                moments[j] += np.bincount(cell, powers @ ones, count)
                powers *= offsets
        return Cells(width, moments / np.array([math.factorial(j) for j in range(_TERMS)], dtype=float)[:, None])

    def along(self, damping: float, period: float, count: int, reach: float) -> tuple[Complexes, Complexes, float]:
        """Return the points damping + 2πik/period for k < count, the transform at each, and where it was cut."""
        cells = self.cells(period / (2 * count), reach)
        s = damping + 2j * np.pi * np.arange(count, dtype=complex) / period
        places = np.arange(len(cells.middles)) % (2 * count)
        fading, total = np.exp(-damping * cells.middles), np.zeros(count, dtype=complex)
        for row in cells.moments[::-1]:
            total = np.fft.rfft(np.bincount(places, row * fading, 2 * count))[:count] - total * s * cells.width
        return s, total * np.exp(-0.5j * s.imag * cells.width), len(places) * cells.width

    def versines(self, period: float, count: int, reach: float) -> Floats:
        """Return E(1 − cos ωX) over the claims up to about `reach`, at ω = 2πk/period for k < count."""
        s, T, end = self.along(0.0, period, count, reach)
        return (s * T).real - self(np.array([end * (1 - 1e-15)])) * (1 - np.cos(s.imag * end))


class Cells:
    """The integrals of the tail times ((x − middle)/width)^j / j! over each cell."""

    def __init__(self, width: float, moments: Floats) -> None:
        self.width, self.moments = width, moments
        self.middles = width * (np.arange(moments.shape[1]) + 0.5)

    def __call__(self, s: Complexes) -> tuple[Complexes, Complexes]:
        """Return ∫ exp(−sx) P(X > x) dx and its derivative, at each of a few points."""
        step, count = -s.astype(complex) * self.width, len(self.middles)
        # A product of two exponentials from short tables costs far less than an exponential for each cell.
        side = math.isqrt(count) + 1
        coarse, fine = np.arange(0, count, side)[:, None, None], np.arange(min(side, count))[:, None] + 0.5
        with np.errstate(over="ignore"):  # in the unused end of the last row
            fading = (np.exp(coarse * step) * np.exp(fine * step)).reshape(-1, len(s))[:count]
        sums, slopes = np.split((self._both @ fading.view(float)).view(complex), 2)
        powers = np.vander(step, _TERMS, increasing=True).T
        inner = -self.width * np.arange(1, _TERMS) @ (powers[:-1] * sums[1:])
        return (powers * sums).sum(axis=0), (powers * slopes).sum(axis=0) + inner

    @cached_property
    def _both(self) -> Floats:
        return np.vstack([self.moments, -self.middles * self.moments])
