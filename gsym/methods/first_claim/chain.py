"""The first-claim equation m = C(Pm + ζ) on one mesh, where P takes off a claim and C adds the climb of a wait.

Under a ceiling, all starts anew when a claim finds the surplus there. The equation is solved up to that event,
which leaves nothing to cancel even where ruin takes a million years.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from sympy import Expr

from gsym.errors import PrecisionError
from gsym.laws.law import Law
from gsym.methods.first_claim.motion import Climb, Motion
from gsym.numerics.panels.curves import ORDER
from gsym.numerics.panels.skyline import Resolvent, Skyline
from gsym.numerics.panels.stairs import Stairs, falling
from gsym.numerics.panels.transitions import Panels
from gsym.numerics.quadrature import Floats

FAINT = 1e-284


class Chain:
    """The operators on given panels. Each function that passes through them adds to the `excess` of error.

    Beyond `reach`, errors need only be small against the size of the function at `reach`.
    """

    def __init__(self, motion: Motion, panels: Panels, reach: float) -> None:
        self.motion, self.panels, self.end = motion, panels, panels.edges[-1]
        self.last = int(panels.place(np.array([reach]))[0])
        self.excess = np.zeros(len(panels))
        self.onset = 0.0
        """The value at 0 of the last function that met a claim."""
        self.has_ceiling = motion.ceiling < np.inf
        self.truncation = np.zeros(len(panels.nodes))
        """Without a ceiling, a bound on what is lost by stopping paths at the end of the mesh."""
        self._matrices: dict[Climb, tuple[Skyline, Floats]] = {}
        self._factors: dict[Expr, Resolvent] = {}

    # The last entry of a function at claims, and the last row of P, belong to a claim on the ceiling itself.

    @cached_property
    def tail(self) -> Floats:
        """The chance of ruin by a claim."""
        values = self.motion.tail(np.append(self.panels.sided, self.end * (1 + 3e-14)))
        return values if self.stairs is None else values - np.append(self.stairs.smoothing(), 0)

    @cached_property
    def stairs(self) -> Stairs | None:
        """The distribution function of claims with many atoms. Then functions at claims are held by least squares."""
        claims = self.motion.claims
        return Stairs(self.panels, *claims.atom_arrays) if claims.has_many_atoms else None

    def claimed(self, values: Floats) -> Floats:
        """Return Pm, which jumps at an atom of the claims by its mass times m(0)."""
        self.onset = values[0]
        return self.fall @ values

    @cached_property
    def fall(self) -> Skyline:
        """P. Each row has exactly the mass that does not ruin."""
        move, panels = self.motion.fall, self.panels
        if self.stairs is None:
            matrix = panels.matrix(move)
        else:
            rows = falling(panels, move.points, move.masses)
            if move.end > 0:
                rows += panels.rows(replace(move, points=np.zeros(0), masses=np.zeros(0), memory=[]))
            matrix = Skyline.of(rows)
        matrix = matrix.above(panels.row(move, self.end))
        matrix.add_to_diagonal(1 - self.tail - matrix.sums())
        return matrix

    def _climb(self, climb: Climb) -> tuple[Skyline, Floats]:
        """Return C within the mesh, and the weight of reaching its end first."""
        if climb not in self._matrices:
            panels = self.panels
            matrix = panels.matrix(climb.move)
            inside = matrix.sums()
            out: Floats
            if climb.move.discount.imag:
                out = 1 - climb.lost - inside
            elif climb.power and not self.has_ceiling:
                out = np.zeros(len(inside))
            else:
                out = climb.beyond(panels.nodes, panels.sided, self.end)
            if not climb.power and not climb.move.discount.imag:
                rows = (inside > 1e-3) & (out < 0.999)
                matrix.scale(np.divide(1 - climb.lost - out, inside, out=np.ones(len(out)), where=rows))
            self._matrices[climb] = matrix, out
        return self._matrices[climb]

    def forget(self) -> None:
        """Drop what was kept for earlier discounts."""
        self._matrices, self._factors, self.truncation = {}, {}, 0 * self.truncation

    def along(self, solve: Callable[[complex], Floats], nodes: Floats, weights: Floats) -> Floats:
        """Return the solutions at the nodes of an inversion, to be summed with `weights`. The mesh stays as it is."""
        excess = self.excess
        solutions, onsets = zip(*((solve(node), self.onset) for node in nodes), strict=True)
        self.excess, self.onset, self.truncation = excess, (weights @ onsets).real, np.zeros(len(self.truncation))
        return np.array(solutions)

    def sizes(self, values: Floats) -> Floats:
        """Return the size against which the error on each panel is measured."""
        sizes = np.maximum(self.panels.sizes(values), FAINT)
        sizes[self.last :] = np.maximum(sizes[self.last :], sizes[self.last] / 1000)
        return sizes

    def watch(self, values: Floats, least: Floats | float = 0.0) -> Floats:
        """Ask that a function be resolved, against its own size or `least`, and return it."""
        self._watch_against(values, np.maximum(self.sizes(values), least))
        return values

    def _watch_against(self, values: Floats, sizes: Floats) -> None:
        """A narrow panel at a singularity counts only as much as it does in an integral."""
        self.note_excess(self.panels.errors(values) / sizes * self._shares / self.motion.tolerance)

    def note_excess(self, excess: Floats) -> None:
        """Ask that the panels be split on which an error exceeds what is allowed: by a factor above 1."""
        self.excess = np.maximum(self.excess, excess)

    @cached_property
    def _shares(self) -> Floats:
        distances = np.maximum(self.panels.edges[1:] / self.motion.unit(self.end), 1)
        return np.minimum(self.panels.widths * distances * 100, 1)

    def _watch_before(self, climb: Climb, at_claims: Floats, sizes: Floats) -> None:
        """Ask that a function be resolved as far as it shows after a climb, against `sizes`."""
        if self.stairs is not None:  # it is rough by design, and what counts of that shows after the climb
            return
        weights = self._climb(climb)[0].weights[:: ORDER // 4]
        sizes = np.where(sizes > FAINT, sizes, np.inf)  # nothing shows in a result that is 0
        with np.errstate(over="ignore"):
            influence = (weights / np.repeat(sizes, ORDER)[:: ORDER // 4, None]).max(axis=0)
            errors = self.panels.errors(at_claims[:-1]) * influence
            self.note_excess(errors / (5 * self.motion.tolerance))

    def ahead(self, climb: Climb, at_claims: Floats) -> Floats:
        """Return Cγ."""
        matrix, out = self._climb(climb)
        return matrix @ at_claims[:-1] + (out * at_claims[-1] if self.has_ceiling else 0)

    def step(self, climb: Climb, at_claims: Floats) -> Floats:
        """Return Cγ, and ask that γ be resolved."""
        values = self.ahead(climb, at_claims)
        self._watch_before(climb, at_claims, self.sizes(values))
        matrix, out = self._climb(climb)
        is_carried = not self.has_ceiling and self.truncation.any()
        carried = np.abs(matrix @ (self.fall @ self.truncation)[:-1]) if is_carried else 0 * self.truncation
        self.truncation = out * self._at_end(at_claims) + carried
        return values

    def _at_end(self, values: Floats) -> float:
        """Return the size of a function towards the end of the mesh, which stands for what lies beyond."""
        return np.abs(values[np.searchsorted(self.panels.nodes, 0.8 * self.end) - 1 :]).max()

    def _resolved(self, climb: Climb, columns: Floats) -> Floats:
        """Return (I − CP)⁻¹ times the columns, where the climb stops short of the end of the mesh."""
        if climb.discount not in self._factors:
            self._factors[climb.discount] = Resolvent(self._climb(climb)[0], self.fall)
        return self._factors[climb.discount] @ columns

    def _cleaned(self, climb: Climb, columns: Floats) -> Floats:
        """Return the solutions for some forcings: exactly 0 where all moves are atoms and none leads to one."""
        solutions, count = self._resolved(climb, columns), len(self.panels)
        if climb.move.end > 0 or self.motion.fall.end > 0:
            return solutions
        up, down = (
            matrix.weights[: count * ORDER].reshape(count, ORDER, count).max(axis=1)
            for matrix in (self._climb(climb)[0], self.fall)
        )
        leads, alive = (up > 0) @ (down > 1e-14), columns.reshape(count, ORDER, -1).any(axis=1)
        while ((further := alive | leads @ alive) != alive).any():
            alive = further
        return solutions * np.repeat(alive, ORDER, axis=0)

    def solve(self, discount: Expr, zeta: Floats, direct: Floats | float = 0.0) -> Floats:
        """Return the m for which m = C(Pm + ζ) + direct."""
        climb = self.motion.climb(self.motion.waits, discount)
        matrix, out = self._climb(climb)
        columns = [matrix @ zeta[:-1] + direct, out, matrix @ self.tail[:-1] + climb.lost]
        before, reached, missed = self._cleaned(climb, np.column_stack(columns)).T
        if not self.has_ceiling:
            values = self.watch(before)
            at_claims = self.claimed(values) + zeta
            self.truncation = np.abs(reached) * self._at_end(at_claims) + self.truncation
        else:
            ending, cost = self.tail[-1] + (self.fall @ missed)[-1], zeta[-1] + (self.fall @ before)[-1]
            if abs(ending) < FAINT and self.motion.surplus.ruin_is_certain and not self.excess.any():
                self.watch(missed)
                if self.excess.max() <= 1:
                    raise PrecisionError("ruin from the barrier is too rare for floats: lower the barrier")
            top = cost / ending if abs(ending) >= FAINT else 0.0
            values = self.watch(before + top * reached)
            rarity = min(max(abs(ending), FAINT), 1.0)
            for part, source, least in ((before, zeta, rarity * self.sizes(values)), (missed, self.tail, rarity)):
                sizes = np.maximum(self.panels.sizes(part), np.maximum(least, FAINT))
                self._watch_against(part, sizes)
                self._watch_before(climb, self.fall @ part + source, sizes)
            at_claims = self.claimed(values) + zeta
        self._watch_before(climb, at_claims, self.sizes(values))
        return values

    def escape(self, wait: Law, discount: Expr) -> Floats:
        """Return the chance of passing the end of the mesh before ruin, after a first wait."""
        climb = self.motion.climb(self.motion.waits, discount)
        ruin = self.solve(discount, self.tail)
        reached = self.watch(self._resolved(climb, self._climb(climb)[1]))
        self._watch_before(climb, self.claimed(reached), self.sizes(reached))
        self.truncation = reached * self._at_end(ruin)
        first = self.motion.climb(wait, discount)
        return reached if first is climb else self.watch(self.ahead(first, self.fall @ reached) + self._climb(first)[1])

    def remainder(self, discount: Expr, term: Floats) -> Floats:
        """Return a bound on the sum of a term and all that follow it in the series Σ (CP)ⁿ."""
        excess, truncation = self.excess, self.truncation
        bound = self.solve(discount, 0 * self.tail, np.abs(term))
        self.excess, self.truncation = excess, truncation
        return np.abs(bound)
