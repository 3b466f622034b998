"""Markov chains by their matrices, which serve where the characteristic polynomial is out of reach."""

import hashlib
import random
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, ctx, fmpq, fmpq_mat

from gsym.algebra.balls import NAN, precision
from gsym.numerics.quadrature import Floats
from gsym.numerics.roots import bisect


class Chain:
    """An initial vector α and a sub-generator S, both rational."""

    def __init__(self, initial: Sequence[fmpq], entries: Sequence[fmpq]) -> None:
        self.n = len(initial)
        self.initial, self.generator = fmpq_mat(1, self.n, initial), fmpq_mat(self.n, self.n, entries)
        self.exits = self.generator * fmpq_mat(self.n, 1, [-1] * self.n)
        draw = random.Random(0)
        probe = self.generator * fmpq_mat(self.n, 1, [draw.getrandbits(256) for _ in range(self.n)])
        self.digest = hashlib.sha256(f"{list(initial)} {probe.entries()}".encode()).hexdigest()
        self._balls: dict[int, arb_mat] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return _restored, tuple([(int(e.p), int(e.q)) for e in m.entries()] for m in (self.initial, self.generator))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Chain) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{self.n} × {self.n} matrix>"

    def balls(self) -> arb_mat:
        """Return S at the current precision, or a higher one."""
        if max(self._balls, default=0) < ctx.prec:
            with precision(bits := max(ctx.prec, 256)):
                self._balls = {bits: arb_mat(self.generator)}
        return next(iter(self._balls.values()))

    @cached_property
    def floats(self) -> Floats:
        """S, rounded."""
        with precision(64):
            return as_floats(self.balls())

    def draw(self, generator: "np.random.Generator", count: int) -> Floats:
        """Return samples of the time until absorption."""
        with precision(64):
            starts, exits = (as_floats(arb_mat(part)) for part in (self.initial, self.exits))
        return absorption_times(starts[0], np.hstack([self.floats, exits]), generator, count)

    def resolvent(self, point: acb, power: int) -> acb_mat:
        """Return α (point − S)^(−power), at the current precision."""
        row = acb_mat(self.initial)
        for _ in range(power):
            row = self._solved(row, point)
        return row

    def _solved(self, right: acb_mat, point: acb) -> acb_mat:
        """Return x with x (point − S) = `right`, by iterative refinement. Its radius follows from the last residual."""
        failure = acb_mat(1, self.n, [NAN] * self.n)
        centre, S = complex(point.mid()), self.balls()
        inverse = _inverse(self, centre) if np.isfinite(centre) else None
        if inverse is None:
            return failure
        row, residual, before = acb_mat(1, self.n), right, None
        while (size := max(abs(entry.mid()).mid() for entry in residual.entries())) > 0:
            if before is not None and not 4 * size < before:
                break
            step = np.array([complex(entry.mid() / size) for entry in residual.entries()]) @ inverse
            row, before = (row + acb_mat(1, self.n, step.tolist()) * size).mid(), size
            residual = right - row * point + acb_mat(row.real * S) + acb_mat(row.imag * S) * acb(0, 1)
            if all(entry.contains(0) for entry in residual.entries()):
                break
        bounds = [entry.abs_upper() for entry in residual.entries()]
        if not all(bound.is_finite() for bound in bounds):
            return failure
        largest = max(bounds)
        radii = np.array([float(bound / largest) if largest > 0 else 0 for bound in bounds]) @ np.abs(inverse)
        errors = [arb(0, (4 * radius * largest).abs_upper()) for radius in radii.tolist()]
        is_real = point.imag.is_zero() and all(entry.imag.is_zero() for entry in right.entries())
        return row + acb_mat(1, self.n, [acb(error, 0 if is_real else error) for error in errors])

    @cached_property
    def decay(self) -> fmpq:
        """The rate at which the tail decays: exactly if a single state sets it, and else from just below."""
        from scipy.sparse.csgraph import connected_components

        labels = connected_components(self.floats > 0, connection="strong")[1]
        rates, visited = [], reached(self.floats > 0, np.array([start > 0 for start in self.initial.entries()]))
        for states in (np.flatnonzero(labels == label) for label in set(labels[visited])):
            if len(states) == 1:
                rates.append(-self.generator[int(states[0]), int(states[0])])
            else:
                rates.append(fmpq(*_perron(self.floats[np.ix_(states, states)]).as_integer_ratio()))
        return min(rates)


def reached(moves: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return which states can be reached from the `starts`, where `moves[i, j]` says whether i leads to j."""
    found = new = starts
    while new.any():
        new = moves[new].any(axis=0) & ~found
        found = found | new
    return found


def absorption_times(initial: Floats, moves: Floats, generator: "np.random.Generator", count: int) -> Floats:
    """Return samples, by running a chain. `moves` is its sub-generator, and then a column of exit rates."""
    rates, n = -moves.diagonal().copy(), len(moves)
    np.fill_diagonal(moves, 0)
    # Row k of the jump probabilities, added up, is laid out from k to k + 1.
    table = (np.minimum(np.cumsum(moves / rates[:, None], axis=1), 1) + np.arange(n)[:, None]).ravel()
    times, alive = np.zeros(count), np.arange(count)
    state = np.searchsorted(np.cumsum(initial), generator.random(count))
    while (inside := state < n).any():
        alive, state = alive[inside], state[inside]
        times[alive] += generator.standard_exponential(len(alive)) / rates[state]
        state = np.searchsorted(table, state + generator.random(len(alive)), side="right") - state * (n + 1)
    return times


def _restored(*vectors: list[tuple[int, int]]) -> Chain:
    return Chain(*([fmpq(*pair) for pair in vector] for vector in vectors))


def as_floats(matrix: arb_mat) -> Floats:
    """Return the midpoints."""
    return np.reshape(list(map(float, matrix.entries())), (matrix.nrows(), matrix.ncols()))


@lru_cache(maxsize=2)
def _inverse(chain: Chain, point: complex) -> np.ndarray | None:
    """Return (point − S)⁻¹ in floats, if it is near enough for a refinement to converge."""
    matrix = (point if point.imag else point.real) * np.eye(chain.n) - chain.floats
    try:
        inverse = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return None
    with np.errstate(all="ignore"):
        weights = np.abs(inverse).sum(axis=0)  # a long row of phases makes them very unequal
        rounding = 1e-15 * weights @ np.abs(matrix) @ np.abs(inverse)
        defect = weights @ np.abs(np.eye(chain.n) - matrix @ inverse) + rounding
        return inverse if (4 * defect < weights).all() else None


def _perron(block: Floats) -> float:
    """Return the r up to which (−S − r) x = 1 has a positive solution."""
    ones = np.ones(len(block))

    def is_short(rate: Floats) -> bool:
        try:
            return bool((np.linalg.solve(-block - np.diag(rate * ones), ones) > 0).all())
        except np.linalg.LinAlgError:
            return False

    return float(bisect(is_short, np.zeros(()), -block.diagonal().max(), 1200, 1e-13)[0])
