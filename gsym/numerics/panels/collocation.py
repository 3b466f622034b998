"""Integral operators as matrices, on piecewise polynomials over a graded mesh."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from gsym.numerics.panels import operators
from gsym.numerics.panels.curves import Curve, Partition
from gsym.numerics.quadrature import Floats, intervals, spaced

ORDER = 13
_NODES = -np.cos(np.pi * np.arange(ORDER) / (ORDER - 1))
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, ORDER - 1))
_GAUSS = legendre.leggauss(14)


class Kernel(NamedTuple):
    """A measure in floats."""

    density: Curve
    points: Floats
    masses: Floats

    def beyond(self, at: Floats) -> Floats:
        """Return the mass above each point."""
        return operators.tail(self.density, at) + (self.points > at[:, None]) @ self.masses


@dataclass(frozen=True, eq=False)
class Mesh(Partition):
    """Panels from 0 up. A function on it is its values at each panel's nodes, and is constant beyond the last."""

    @property
    def nodes(self) -> Floats:
        """The nodes, one panel after the other, those at the ends moved just inside."""
        low, width = self.edges[:-1, None], np.diff(self.edges)[:, None]
        return (low + width * (_NODES * (1 - 1e-11) + 1) / 2).ravel()

    def _basis(self, points: Floats, panel: np.ndarray) -> Floats:
        low, high = self.edges[panel], self.edges[panel + 1]
        return chebyshev.chebvander(np.clip(2 * (points - low) / (high - low) - 1, -1, 1), ORDER - 1)

    def coefficients(self, values: Floats) -> Floats:
        """Return a row of Chebyshev coefficients for each panel."""
        return values.reshape(-1, ORDER) @ _TO_COEFFICIENTS.T

    def interpolate(self, values: Floats, points: Floats) -> Floats:
        """Return the function at a vector of points."""
        panel = self.place(points)
        return (self._basis(points, panel) * self.coefficients(values)[panel]).sum(axis=1)

    def refined(self, chosen: np.ndarray) -> "Mesh":
        """Return the mesh with the chosen panels split."""
        low, high = self.edges[:-1][chosen], self.edges[1:][chosen]
        return Mesh(np.union1d(self.edges, np.where(low > 0, np.sqrt(low * high), high / 8)))

    def operator(self, kernel: Kernel, direction: int, is_level: bool = True) -> Floats:
        """Return the matrix of f ↦ ∫ f(x + direction·v) kernel(dv), where f is 0 below 0.

        Each row has exactly the kernel's mass: what quadrature leaves over goes to the node itself, and what
        lies beyond the mesh to its end if f `is_level` there, and else to nothing.
        """
        x, count = self.nodes, len(self.edges) - 1
        series = np.zeros((len(x), count, ORDER))
        density, scale = kernel.density, kernel.density.scale
        reach = x if direction < 0 else self.edges[-1] - x
        ladder = scale * np.exp(np.arange(-45, np.log(self.edges[-1] / scale), 1.5))
        fixed = np.union1d(density.edges[density.edges < self.edges[-1]], ladder)
        end = np.minimum(reach, operators.last_nonzero(density))
        for first in range(0, len(x) if end.any() else 0, 64):
            here = np.arange(first, min(first + 64, len(x)))
            cuts = np.hstack([np.tile(fixed, (len(here), 1)), direction * (self.edges - x[here, None])])
            rows, low, high = intervals(np.clip(cuts, fixed[0], np.maximum(end[here], fixed[0])[:, None]))
            v, weights = spaced(low, high, _GAUSS[0])
            weights = weights * _GAUSS[1] * density(v)
            # Where f hardly differs from its value at the node, or there is hardly any mass, the row sum does it.
            kept = np.abs(weights).sum(axis=1) * np.minimum(high / x[here[rows]], 1) > 1e-17
            rows, v, weights = here[rows[kept]], v[kept], weights[kept]
            panel = self.place(x[rows] + direction * v.mean(axis=1))
            basis = self._basis(x[rows, None] + direction * v, panel[:, None])
            np.add.at(series, (rows, panel), np.einsum("ij,ijk->ik", weights, basis))
        for point, mass in zip(kernel.points, kernel.masses, strict=True):
            rows = np.flatnonzero(point <= reach)
            panel = self.place(x[rows] + direction * point)
            series[rows, panel] += mass * self._basis(x[rows] + direction * point, panel)
        matrix = (series @ _TO_COEFFICIENTS).reshape(len(x), -1)
        outside = kernel.beyond(np.maximum(reach, 1e-300))
        whole = operators.total(density) + kernel.masses.sum()
        matrix[np.diag_indices(len(x))] += whole - outside - matrix.sum(axis=1)
        if direction > 0 and is_level:
            matrix[:, -1] += outside
        return matrix
