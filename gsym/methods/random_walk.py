"""Claims and waits that both live on a lattice: the first-claim equation is then a banded linear system."""

from functools import reduce

import numpy as np
import sympy as sp

from gsym.algebra.balls import to_real
from gsym.errors import PrecisionError, Unsupported
from gsym.formula import calculus
from gsym.methods.problem import Problem
from gsym.numerics.curves import Curve
from gsym.numerics.quadrature import Floats

_WIDEST = 400
_MOST_ENTRIES = 6e7


def _span(problem: Problem) -> sp.Expr | None:
    """Return the step of a lattice that holds the claims and the premiums of the waits, if it is not too fine."""
    dynamics = problem.dynamics
    waits = [wait for wait in (dynamics.waits, dynamics.first) if wait is not None]
    laws = [dynamics.claims, *waits]
    if not waits or not all(calculus.is_zero(law.density) and not law.has_many_atoms for law in laws):
        return None
    points = [*dynamics.claims.masses, *(dynamics.premium * at for wait in waits for at in wait.masses)]
    if not all(point.is_Rational for point in points):
        return None
    span = reduce(sp.gcd, points)
    return span if max(points) <= _WIDEST * span else None


def covers(problem: Problem) -> bool:
    """Return whether this method is the one for the problem."""
    return not problem.order and _span(problem) is not None


class Solution:
    """m on the lattice through each point that it is called at. It is held as m·exp(tilt·k), which levels off."""

    def __init__(self, problem: Problem) -> None:
        dynamics, self.penalty, self.span = problem.dynamics, problem.penalty, to_real(_span(problem))
        premium, discount = to_real(dynamics.premium), to_real(problem.discount)
        sizes, self.chances = dynamics.claims.atom_arrays
        self.claims = np.round(sizes / self.span).astype(int)
        self.climbs = []
        for wait in (dynamics.waits, dynamics.first or dynamics.waits):
            assert wait is not None
            times, masses = wait.atom_arrays
            self.climbs.append((np.round(premium * times / self.span).astype(int), masses * np.exp(-discount * times)))
        moves = (self.climbs[0][0][:, None] - self.claims).ravel()
        self.moves, places = np.unique(moves, return_inverse=True)
        self.weights = np.bincount(places, np.outer(self.climbs[0][1], self.chances).ravel())
        self.period = max(int(np.gcd.reduce(self.moves)), 1)
        self.tilt = self._tilt() if discount or dynamics.drift > 0 else 0.0

    def _tilt(self) -> float:
        if self.moves[0] >= 0:
            return 0.0
        rate = -np.log(self.weights[0]) / -self.moves[0]
        for _ in range(200):  # Newton's method on a convex function, from beyond the root
            terms = self.weights * np.exp(-rate * self.moves)
            rate -= (step := np.log(terms.sum()) * terms.sum() / -(terms @ self.moves))
            if abs(step) <= 1e-15 * rate:
                break
        return float(rate)

    def _ruin(self, climbs: tuple[np.ndarray, Floats], offset: float, levels: np.ndarray) -> Floats:
        """Return the penalty from ruin at the next claim."""
        heights = levels[:, None] + climbs[0]
        level, climb, claim = np.nonzero(heights[:, :, None] < self.claims)
        x = offset + self.span * heights[level, climb]
        # Rounded, so that a condition such as y ≤ 1 sees the lattice point itself.
        x, y = (np.array([float(f"{v:.13g}") for v in part]) for part in (x, self.span * self.claims[claim] - x))
        return np.bincount(level, climbs[1][climb] * self.chances[claim] * self.penalty.floats(x, y), len(levels))

    def _levelled(self, offset: float) -> Floats:
        from scipy.linalg import solve_banded

        width = int(np.abs(self.moves).max(initial=1)) + self.period
        count = 16 * width
        while count * width < _MOST_ENTRIES / 3:
            rows, bands = np.arange(count), np.zeros((2 * width + 1, count))
            bands[width] = 1
            for move, weight in zip(self.moves, self.weights * np.exp(-self.tilt * self.moves), strict=True):
                kept = rows[rows + move >= 0]
                columns = self._folded(kept + move, count)
                np.add.at(bands, (width + kept - columns, columns), -weight)
            forcing = np.zeros(count)
            forcing[:width] = self._ruin(self.climbs[0], offset, rows[:width]) * np.exp(self.tilt * rows[:width])
            if not forcing.any():
                return forcing
            values = solve_banded((width, width), bands, forcing)
            later = values[count // 2 :]
            if np.abs(later[self.period :] - later[: -self.period]).max() * count <= 1e-9 * np.abs(later).max():
                return values
            count *= 2
        raise PrecisionError("the solution on the lattice does not level off within the memory allowed")

    def _folded(self, levels: np.ndarray, count: int) -> np.ndarray:
        """Return levels beyond the last as the last ones that whole periods lead back to."""
        return np.where(levels < count, levels, count - 1 - (count - 1 - levels) % self.period)

    def __call__(self, points: Floats) -> Floats:
        levels = np.floor(np.minimum(points / self.span, 1e15) * (1 + 1e-14)).astype(int)
        offsets = np.round(np.maximum(points - levels * self.span, 0) / self.span, 12) * self.span
        offsets, result = offsets * (not self.penalty.is_constant), np.empty(len(points))
        (climbs, weights), chances = self.climbs[1], self.chances
        for offset in np.unique(offsets):
            chosen, values = offsets == offset, self._levelled(offset)
            after = levels[chosen, None, None] + climbs[:, None] - self.claims
            later = values[self._folded(np.maximum(after, 0), len(values))] * np.exp(-self.tilt * np.maximum(after, 0))
            result[chosen] = np.where(after >= 0, later, 0) @ chances @ weights
            result[chosen] += self._ruin(self.climbs[1], offset, levels[chosen])
        return result

    def complete(self) -> Curve:
        raise Unsupported("with claims and waits on a lattice a result gives values, but no integrals or derivatives")
