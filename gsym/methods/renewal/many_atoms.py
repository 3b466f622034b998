"""The renewal equation for claims with many atoms, such as a sample, on a uniform grid.

Each atom puts a kink in the solution, too many for panels to follow. So the atoms are shared between the
nodes of a grid, which changes the solution by the square of the step; the step is halved until two agree.
A few values of the classical ψ come sooner from its Fourier series, whose cost the largest atom leaves alone.
"""

from contextlib import suppress

import numpy as np
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.symbols import x, y
from gsym.errors import PrecisionError, Unsupported
from gsym.formula.body import Body
from gsym.formula.closed import constant
from gsym.methods.finite_time.fourier import Classical, Fourier
from gsym.methods.renewal.ladder import Ladder
from gsym.methods.zeta.quadrature import require_broad
from gsym.methods.zeta.zeta import crossings
from gsym.numerics import lattice
from gsym.numerics.narrow_features import resolving_cuts
from gsym.numerics.panels.curves import Curve, fit, fit_between
from gsym.numerics.quadrature import Floats, Function, in_batches, intervals
from gsym.surplus.penalty import Penalty

_MOST_NODES = 1 << 23
_MOST_PAIRS = 3e9
_FEW_POINTS = 1000


def _crossings(ladder: Ladder, source: Penalty | Body) -> Floats | None:
    """Return, for each atom, the surpluses at which a penalty jumps; None if they are not known."""
    with suppress(Unsupported):
        return crossings(source, ladder.driver.claims) if isinstance(source, Penalty) else None
    return None


class _Grid:
    """The solution on one grid, times exp(tilt·u) so that it levels off."""

    def __init__(self, ladder: Ladder, source: Penalty | Body, step: float, reach: float) -> None:
        self.points, self.masses = ladder.driver.claims.measure.atom_arrays
        self.step, self.reach, cells = step, reach, int(self.points[-1] / step) + 2
        if (length := max(int(reach / step) + 2, cells)) > _MOST_NODES:
            raise PrecisionError(f"the grid for {len(self.points):,} atoms would need {length:,} nodes to converge")
        self.V = step * lattice.cell_means(ladder.occupation.density.curve, step, cells)
        self.crossings = _crossings(ladder, source)
        self.split = lattice.split(self.points, self.masses, step, cells + 1)
        g = lattice.correlate(self.V, self.split[1:])
        g *= (1 - to_real(ladder.escape)) / g.sum()
        weights = (np.append(g, 0) + np.append(0, g)) / 2
        decays = isinstance(source, Penalty) or source.method != "closed_form"
        self.tilt = lattice.decay_rate(step * np.arange(len(weights)), weights) if decays else 0.0
        h = np.zeros(length)
        if isinstance(source, Penalty):
            h[:cells] = to_real(source.form) * np.cumsum(g[::-1])[::-1] if source.is_constant else self._forcing(source)
            at_zero = source.floats(self.points, np.full(len(self.points), 1e-9 * step))
        else:
            h, at_zero = source.curve(step * np.maximum(np.arange(length), 1e-9)), np.zeros(len(self.points))
        self.jumps = self.V[0] / step * self.masses * (at_zero - h[0])
        h[:cells] -= h[0] * g / 2
        growth = np.exp(np.minimum(self.tilt * step * np.arange(length + 1), 700))
        bottom = -weights * growth[: cells + 1]
        bottom[0] += 1
        self.tilted = lattice.quotient(h * growth[:-1], bottom)

    def _forcing(self, penalty: Penalty) -> Floats:
        middles = self.step * (np.arange(len(self.V)) + 0.5)
        if penalty.expr is not None and not penalty.expr.has(x):
            end, breaks = 2 * middles[-1], [to_real(-c / b) for _, b, c in penalty.lines if b != 0]
            if penalty.enclosure is not None:
                breaks += list(resolving_cuts(penalty.expr, y, 1e-26 * end, end))
            cost = fit(lambda at: penalty.floats(0 * at, at), self.points[-1], breaks, end=end)
            means = lattice.cell_means(cost, self.step, len(middles))
            return lattice.correlate(self.V, lattice.correlate(means, self.split[1:]))
        if len(middles) * self.points.sum() / self.points[-1] > _MOST_PAIRS:
            raise PrecisionError(f"a penalty in x converges too slowly on {len(self.points):,} atoms")

        jumps = np.zeros((len(self.points), 0)) if self.crossings is None else self.crossings

        def zeta(at: Floats) -> Floats:
            rows, columns = np.nonzero(self.points > at[:, None] - self.step / 2)
            start = at[rows] - self.step / 2
            end = np.minimum(self.points[columns], start + self.step)
            cuts = np.column_stack([start, np.clip(jumps[columns], start[:, None], end[:, None]), end])
            pairs, low, high = intervals(cuts)
            middle, atoms = (low + high) / 2, columns[pairs]
            costs = penalty.floats(middle, self.points[atoms] - middle)
            return np.bincount(rows[pairs], (high - low) / self.step * self.masses[atoms] * costs, len(at))

        return lattice.correlate(self.V, in_batches(zeta, middles, max(1, 2_000_000 // len(self.points))))

    def _kinks(self, at: Floats) -> Floats:
        place = np.searchsorted(self.points, at)
        slope, offset = (np.append(0, np.cumsum(part))[place] for part in (self.jumps, self.jumps * self.points))
        return at * slope - offset

    def __call__(self, at: Floats) -> Floats:
        values = np.interp(at, self.step * np.arange(len(self.tilted)), self.tilted) * np.exp(-self.tilt * at)
        # Between nodes the solution bends at each atom, by a known angle.
        near = at < self.points[-1] + self.step
        low, share = self.step * np.floor(at[near] / self.step), at[near] / self.step % 1
        values[near] += self._kinks(at[near]) - (1 - share) * self._kinks(low) - share * self._kinks(low + self.step)
        return values

    @property
    def has_levelled(self) -> bool:
        last = self.tilted[-len(self.V) :]
        return bool(np.ptp(last) <= 1e-9 * abs(last[-1]))


class OnGrids:
    """The solution for a penalty, or for a given forcing."""

    def __init__(self, ladder: Ladder, source: Penalty | Body) -> None:
        self.ladder, self.source = ladder, source
        if isinstance(source, Penalty) and (source.expr is None or source.expr.has(x)):
            require_broad(source, ladder.driver.claims)
        self.points, masses = ladder.driver.claims.measure.atom_arrays
        self.step = 2.0 ** np.floor(np.log2(self.points @ masses / 200))
        # On nested grids, a jump at an unknown place can be missed by the same distance twice.
        self.ratio = 2.07 if isinstance(source, Penalty) and _crossings(ladder, source) is None else 2.0
        self.grids: list[_Grid] = []
        driver = ladder.driver
        is_classical = driver.intensity is not None and ladder.lundberg.discount == 0 and ladder.escape != 0
        is_plain = is_classical and isinstance(source, Penalty) and source.form == 1
        self.series = Fourier(Classical.of(driver), ladder.rtol) if is_plain else None

    def _grid(self, number: int, reach: float) -> _Grid:
        while len(self.grids) <= number or not (self.grids[number].reach >= reach or self.grids[number].has_levelled):
            first = self.grids[0].reach / 4 if self.grids else 0
            known = self.grids[number].reach if number < len(self.grids) else first
            further = max(min(reach, 4 * max(known, self.points[-1])), known)
            self.grids[number : number + 1] = [_Grid(self.ladder, self.source, self.step / self.ratio**number, further)]
        return self.grids[number]

    def __call__(self, points: Floats) -> Floats:
        if self.series is not None and len(points) <= _FEW_POINTS:
            with suppress(PrecisionError):
                order, values = np.argsort(points), np.empty(len(points))
                values[order] = [self.series(float(point))[0] for point in points[order]]
                return values
        return self.on_grids(points)

    def on_grids(self, points: Floats) -> Floats:
        """Return values from the first two grids that agree."""
        reach = float(points.max(initial=0.0))
        coarse, number = self._grid(0, reach)(points), 1
        while True:
            fine = self._grid(number, reach)(points)
            if (np.abs(fine - coarse) <= self.ladder.rtol * np.abs(fine) + 1e-300).all():
                return fine + (fine - coarse) / (self.ratio**2 - 1)
            coarse, number = fine, number + 1

    def complete(self) -> Curve:
        """Return the solution on fixed panels, which are too many for a kink to matter in an integral."""
        self.on_grids(self.points[-1:])
        grid = self._grid(len(self.grids) - 1, 8 * self.points[-1])
        if not grid.tilt and not grid.has_levelled:
            raise PrecisionError(f"with {len(self.points):,} atoms, a solution that grows is known at points only")
        grid = self._grid(len(self.grids) - 1, np.inf)
        return _fixed(grid, self.points, 720 / grid.tilt if grid.tilt else 0.0)


def _fixed(f: Function, kinks: Floats, end: float) -> Curve:
    inner = np.quantile(kinks[kinks > 0], np.linspace(0, 1, 600))
    cuts = [np.geomspace(1e-26, 1, 30) * inner[0], inner, np.linspace(inner[0], 2 * inner[-1], 200)]
    end = max(end, 4 * inner[-1])
    cuts += [np.linspace(2 * inner[-1], end, 80), end * np.geomspace(1, 1e100, 20)]
    edges = np.unique(np.concatenate(cuts))
    curve = fit_between(f, edges[np.diff(edges, prepend=0) > 1e-9 * edges], np.inf)
    return Curve(curve.edges, curve.coefficients, curve.slopes, float(np.median(inner)))


def from_later_minima(ladder: Ladder, start: Expr) -> Curve:
    """Return x ↦ ∫ V(x − u + v) U(dv) over 0 < v ≤ u, where the renewal measure U is the fall of a solution."""
    u, escape, (points, _) = to_real(start), to_real(ladder.escape), ladder.driver.claims.measure.atom_arrays
    solution = OnGrids(ladder, Penalty() if escape else constant(1))
    count = int(np.ceil(u / solution.step * 8))
    step, length = u / count, int(points[-1] * count / u) + 3
    if length > _MOST_NODES:
        raise PrecisionError(f"u = {u:g} is too small for the grid that {len(points):,} atoms need; u = 0 is covered")
    falls = np.diff(solution.on_grids(np.maximum(u - step * np.arange(min(count, length) + 1), 0)))
    V = lattice.cell_means(ladder.occupation.density.curve, step, length)
    values = np.append(0, lattice.convolve(falls / (escape or -1), V, length))
    kinks = np.concatenate([u - points[points < u], [u], points])
    return _fixed(lambda at: np.interp(at, step * np.arange(length + 1), values, right=0.0), kinks, 0.0)
