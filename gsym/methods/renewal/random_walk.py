"""Claims and waits that both live on a lattice: the first-claim equation is then a banded linear system."""

from collections.abc import Sequence

import numpy as np

from gsym.algebra.balls import to_real
from gsym.errors import PrecisionError, Unsupported
from gsym.formula.body import Body
from gsym.methods.moments import Summand, time_moment
from gsym.methods.renewal.meshes import span
from gsym.numerics import lattice
from gsym.numerics.panels.curves import Curve
from gsym.numerics.quadrature import Floats, tallied
from gsym.surplus.problems import ExpectedPenalty

_MOST_ENTRIES = 6e7


def loss_moment(psi: Body, step: float, power: float) -> float:
    """Return a moment of the maximal loss, whose tail ψ is level between the points of the lattice."""
    count = 256
    while count < _MOST_ENTRIES / 30:
        edges = step * np.arange(count + 1)
        terms = psi.values(edges[:-1] + step / 2) * np.diff(edges**power)
        if terms[count // 2 :].sum() <= 1e-10 * terms.sum():
            return float(terms.sum())
        count *= 4
    raise PrecisionError("the maximal loss spreads over too many points of the lattice for its moments")


class OnLattice:
    """m on the lattice through each point that it is called at. It is held as m·exp(tilt·k), which levels off."""

    def __init__(self, problem: ExpectedPenalty) -> None:
        driver, self.penalty, self.span = problem.driver, problem.penalty, to_real(span(problem.driver))
        premium, discount = to_real(driver.premium), to_real(problem.discount)
        sizes, self.chances = driver.claims.measure.atom_arrays
        self.claims = np.round(sizes / self.span).astype(int)
        self.driver, self.order, self.tick = driver, problem.order, self.span / premium
        self.climbs = []
        for wait in driver.all_waits:
            times, masses = wait.measure.atom_arrays
            self.climbs.append((np.round(premium * times / self.span).astype(int), masses * np.exp(-discount * times)))
        self.moves, self.weights = _moves(*self.climbs[0], self.claims, self.chances)
        self.period = max(int(np.gcd.reduce(self.moves)), 1)
        self.width = int(np.abs(self.moves).max(initial=1)) + self.period
        self.tilt = lattice.decay_rate(-self.moves, self.weights) if discount or driver.drift > 0 else 0.0

    def _ruin(self, climbs: tuple[np.ndarray, Floats], offset: float, levels: np.ndarray) -> Floats:
        """Return the penalty from ruin at the next claim."""
        heights = levels[:, None] + climbs[0]
        level, climb, claim = np.nonzero(heights[:, :, None] < self.claims)
        x = offset + self.span * heights[level, climb]
        # Rounded, so that a condition such as y ≤ 1 sees the lattice point itself.
        x, y = (np.array([float(f"{v:.13g}") for v in part]) for part in (x, self.span * self.claims[claim] - x))
        return np.bincount(level, climbs[1][climb] * self.chances[claim] * self.penalty.floats(x, y), len(levels))

    def tilted_ruin(self, climbs: tuple[np.ndarray, Floats], offset: float, count: int) -> Floats:
        """Return the same on the first `count` levels, tilted. Where no claim ruins, the tilt alone may overflow."""
        levels = np.arange(max(self.claims.max() - climbs[0].min(), 0))
        return np.pad(self._ruin(climbs, offset, levels) * np.exp(self.tilt * levels), (0, count - len(levels)))

    def solved(self, forcing: Floats, is_level: bool) -> Floats:
        """Return the tilted solution, which beyond the last level is taken as level, or else as 0."""
        from scipy.linalg import solve_banded

        count, width = len(forcing), self.width
        rows, bands = np.arange(count), np.zeros((2 * width + 1, count))
        bands[width] = 1
        for move, weight in zip(self.moves, self.weights * np.exp(-self.tilt * self.moves), strict=True):
            kept = rows[(rows + move >= 0) & (is_level | (rows + move < count))]
            columns = self._folded(kept + move, count)
            np.add.at(bands, (width + kept - columns, columns), -weight)
        return solve_banded((width, width), bands, forcing)

    def _levelled(self, offset: float) -> Floats:
        count = 16 * self.width
        while count * self.width < _MOST_ENTRIES / 3:
            forcing = self.tilted_ruin(self.climbs[0], offset, count)
            if not forcing.any():
                return forcing
            values = self.solved(forcing, True)
            later = values[count // 2 :]
            if np.abs(later[self.period :] - later[: -self.period]).max() * count <= 1e-9 * np.abs(later).max():
                return values
            count *= 2
        raise PrecisionError("the solution on the lattice does not level off within the memory allowed")

    def _moment(self, offset: float, levels: np.ndarray) -> Floats:
        """A moment of the time does not level off, so the lattice is lengthened until its end does not show."""
        count, last = 16 * self.width + int(levels.max() + self.claims.max()), None
        while count * self.width < _MOST_ENTRIES / 3:
            operations = _Operations(self, offset, count)
            solution = operations.solve([Summand(1, 0, (np.zeros(count), True))])
            with np.errstate(over="ignore", invalid="ignore"):  # a short first wait may pass the range of the tilt
                values = time_moment(self.driver, solution, self.order, operations)[levels]
            if not np.isfinite(values).all():
                raise PrecisionError("the moment of the time of ruin leaves the range of floats on the lattice")
            if last is not None and np.allclose(values, last, rtol=1e-10, atol=0):
                return values * np.exp(-self.tilt * levels)
            count, last = 2 * count, values
        raise PrecisionError("the moment of the time of ruin does not settle on a lattice within the memory allowed")

    def _folded(self, levels: np.ndarray, count: int) -> np.ndarray:
        """Return levels beyond the last as the last ones that whole periods lead back to."""
        return np.where(levels < count, levels, count - 1 - (count - 1 - levels) % self.period)

    def __call__(self, points: Floats) -> Floats:
        levels = np.floor(np.minimum(points / self.span, 1e15) * (1 + 1e-14)).astype(int)
        offsets = np.round(np.maximum(points - levels * self.span, 0) / self.span, 12) * self.span
        offsets, result = offsets * (not self.penalty.is_constant), np.empty(len(points))
        (climbs, weights), chances = self.climbs[-1], self.chances
        for offset in np.unique(offsets):
            chosen = offsets == offset
            if self.order:
                result[chosen] = self._moment(offset, levels[chosen])
                continue
            values = self._levelled(offset)
            after = levels[chosen, None, None] + climbs[:, None] - self.claims
            later = values[self._folded(np.maximum(after, 0), len(values))] * np.exp(-self.tilt * np.maximum(after, 0))
            result[chosen] = np.where(after >= 0, later, 0) @ chances @ weights
            result[chosen] += self._ruin(self.climbs[-1], offset, levels[chosen])
        return result

    def complete(self) -> Curve:
        raise Unsupported("with claims and waits on a lattice a result gives values, but no integrals or derivatives")


class _Operations:
    """The operations for moments of the time of ruin, on `count` levels above `offset`. All functions are tilted.

    A claim is taken together with its wait, as the tilt of either alone may leave the range of floats.
    """

    def __init__(self, walk: OnLattice, offset: float, count: int) -> None:
        self.walk, self.offset, self.rows = walk, offset, np.arange(count)

    def claim(self, moment: Floats, can_ruin: bool) -> tuple[Floats, bool]:
        return moment, can_ruin

    def _over(self, climbs: np.ndarray, weights: Floats, summands: Sequence[Summand[tuple[Floats, bool]]]) -> Floats:
        walk, rows, total = self.walk, self.rows, np.zeros(len(self.rows))
        for factor, power, (moment, can_ruin) in summands:
            timed = factor * weights * (walk.tick * climbs) ** power
            if can_ruin:
                total += walk.tilted_ruin((climbs, timed), self.offset, len(rows))
            for move, weight in zip(*_moves(climbs, timed, walk.claims, walk.chances), strict=True):
                kept = rows[(rows + move >= 0) & (rows + move < len(rows))]
                total[kept] += weight * np.exp(-walk.tilt * move) * moment[kept + move]
        return total

    def first_wait(self, summands: Sequence[Summand[tuple[Floats, bool]]]) -> Floats:
        return self._over(*self.walk.climbs[-1], summands)

    def solve(self, summands: Sequence[Summand[tuple[Floats, bool]]]) -> Floats:
        return self.walk.solved(self._over(*self.walk.climbs[0], summands), False)


def _moves(climbs: np.ndarray, weights: Floats, claims: np.ndarray, chances: Floats) -> tuple[np.ndarray, Floats]:
    """Return the steps that a wait and its claim can make together, in rising order, and their weights."""
    return tallied((climbs[:, None] - claims).ravel(), np.outer(weights, chances).ravel())
