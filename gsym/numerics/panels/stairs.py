"""Functions with more jumps than there are panels, such as the distribution function of a sample.

Interpolating such a function at the nodes puts an error into its integrals at each jump. Its least-squares
polynomials have the exact integral over a whole panel, and a known error over a part of one.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, legendre

from gsym.numerics.panels.curves import NODES, ORDER, TO_COEFFICIENTS
from gsym.numerics.panels.transitions import Panels
from gsym.numerics.quadrature import Floats, intervals, spaced

_GAUSS = legendre.leggauss(ORDER)
_AT_NODES = legendre.legvander(NODES, ORDER - 1) * (np.arange(ORDER) + 0.5)


class Stairs:
    """The function that rises by `heights` at `points`."""

    def __init__(self, panels: Panels, points: Floats, heights: Floats) -> None:
        order = np.argsort(points)
        order = order[(points[order] > panels.edges[0]) & (points[order] < panels.edges[-1])]
        self.panels, self.points, self.heights = panels, points[order], heights[order]
        place = panels.place(self.points)
        self.local = panels.local(self.points, place)
        values = legendre.legvander(self.local, ORDER)
        parts = (np.hstack([values[:, :1], values[:, :-2]]) - values[:, 1:]) / 2
        self.series = np.zeros((len(panels), ORDER))
        """The Legendre coefficients of what it gains within each panel."""
        np.add.at(self.series, place, self.heights[:, None] * parts)

    def _within(self, weights: Floats, points: Floats, place: np.ndarray) -> Floats:
        """Return the sums of `weights` over the jumps from the start of each point's panel up to the point."""
        sums = np.append(0, np.cumsum(weights))
        first = np.searchsorted(self.points, self.panels.edges[place])
        return sums[np.searchsorted(self.points, points, side="right")] - sums[first]

    def smoothing(self) -> Floats:
        """Return the least-squares polynomials less the function, at the nodes."""
        place = np.repeat(np.arange(len(self.panels)), ORDER)
        fitted = (self.series @ legendre.legvander(NODES, ORDER - 1).T).ravel()
        return fitted - self._within(self.heights, self.panels.sided, place)

    def missed(self, points: Floats) -> Floats:
        """Return the integral of the function less its polynomial, from each point to the end of its panel."""
        place = self.panels.place(points)
        t = self.panels.local(points, place)
        exact = t * self._within(self.heights, points, place) - self._within(self.heights * self.local, points, place)
        integrals = legendre.legint(self.series, lbnd=-1, axis=1)
        fitted = (legendre.legvander(t, ORDER) * integrals[place]).sum(axis=1)
        return (fitted - exact) * points * self.panels.widths[place] / 2


def _tests(panels: Panels, low: Floats, high: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """Return the panel of each interval, points in it, and weights that give its share of the Legendre coefficients."""
    place = panels.place((low + high) / 2)
    x, slopes = spaced(low, high, _GAUSS[0])
    weights = slopes * _GAUSS[1] * 2 / (x * panels.widths[place, None])
    return place, x, weights[..., None] * legendre.legvander(panels.local(x, place[:, None]), ORDER - 1)


def falling(panels: Panels, points: Floats, masses: Floats) -> Floats:
    """Return the matrix from the values of f to those of the polynomials of x ↦ Σ mass·f(x − point)."""
    edges, count = panels.edges, len(panels)
    blocks, step = np.zeros((count * count, ORDER, ORDER)), 4000 // count + 1
    for first in range(0, len(points), step):
        sizes, chances = points[first : first + step, None], masses[first : first + step]
        cuts = np.hstack([np.broadcast_to(edges, (len(sizes), count + 1)), edges + sizes])
        atom, low, high = intervals(np.clip(cuts, np.clip(sizes, edges[0], edges[-1]), edges[-1]))
        place, x, tests = _tests(panels, low, high)
        source = panels.place((low + high) / 2 - sizes[atom, 0])
        trials = chebyshev.chebvander(panels.local(x - sizes[atom], source[:, None]), ORDER - 1)
        order = np.argsort(keys := place * count + source)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        products = tests.transpose(0, 2, 1) @ (trials * chances[atom, None, None])
        blocks[keys[order[starts]]] += np.add.reduceat(products[order], starts) if len(keys) else 0
    nodal = (_AT_NODES @ blocks @ TO_COEFFICIENTS).reshape(count, count, ORDER, ORDER)
    return nodal.transpose(0, 2, 1, 3).reshape(count * ORDER, -1)


def costs(
    panels: Panels, points: Floats, masses: Floats, w: Callable[[Floats, Floats], Floats], jumps: Floats
) -> Floats:
    """Return what turns the values of x ↦ Σ mass·w(x, point − x), over the points above x, into its polynomials'.

    Each point has a row of `jumps`: where else its term is not smooth.
    """
    edges, series, sampled = panels.edges, np.zeros((len(panels), ORDER)), np.zeros(len(panels.nodes))
    for part in np.array_split(np.arange(len(points)), len(points) * len(panels) // 8000 + 1):
        sizes, chances = points[part], masses[part]
        cuts = np.hstack([np.broadcast_to(edges, (len(part), len(edges))), jumps[part]])
        atom, low, high = intervals(np.clip(cuts, edges[0], np.clip(sizes[:, None], edges[0], edges[-1])))
        place, x, tests = _tests(panels, low, high)
        values = w(x.ravel(), np.maximum(sizes[atom, None] - x, 1e-300).ravel()).reshape(x.shape) * chances[atom, None]
        np.add.at(series, place, np.einsum("iq,iqk->ik", values, tests))
        node, atom = np.nonzero(sizes > panels.sided[:, None])
        level = panels.sided[node]
        sampled += np.bincount(node, w(level, sizes[atom] - level) * chances[atom], len(sampled))
    return (series @ _AT_NODES.T).ravel() - sampled
