"""Green's measure of a free surplus: the measure of its successive minima, convolved with V.

From each minimum, claims find the surplus at the heights V above it until the next one (Gerber and Shiu 1998). The
depths of the minima have the renewal measure of the ladder heights.
"""

from functools import cached_property, partial

import sympy as sp

from gsym.algebra.symbols import ONE, ZERO
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.formula.bodies import Numeric
from gsym.formula.closed import exponential_term
from gsym.formula.measures import Measure
from gsym.methods.green.green import HEAVY_TAIL, Green, GreenMeasure
from gsym.methods.method import NotCovered
from gsym.methods.renewal import integral_equation, many_atoms
from gsym.methods.renewal.meshes import Mesh, mesh_of


class ByLadder(Green):
    """The renewal measure is found on panels."""

    def __init__(self, problem: GreenMeasure) -> None:
        super().__init__(problem)
        if self.start is not sp.oo:
            return
        driver, claims, lundberg = self.driver, self.driver.claims, self.ladder.lundberg
        if not lundberg.left:
            if claims.measure.decay == 0 or driver.stable is not None:
                raise InvalidModel(HEAVY_TAIL)
            raise Unsupported(f"the limit law needs an adjustment coefficient, and {quoted(claims)} gives none here")
        if lundberg.at_zero[1] and claims.measure.moment(1 + (driver.drift == 0)) is sp.oo:
            raise InvalidModel("the ladder heights have an infinite mean, so the law escapes to infinity as u grows")

    def _measure(self) -> Measure:
        first = self.driver.first
        if self.start is sp.oo:  # the minima at x have a density in proportion to exp(Rx)
            return Measure(exponential_term(ONE, -self.ladder.lundberg.left[0].point)).plus(self.ladder.occupation)
        if self.start == 0 and first is None:
            return Measure() if self.driver.is_perturbed else self.ladder.occupation
        if first is not None and self.surplus.is_safe_from(ZERO):
            return self._first_claim
        return self._first_claim + self._from_minima()

    def _from_minima(self) -> Measure:
        return self._minima.plus(self.ladder.occupation)

    def _renewal_measure(self) -> Measure:
        return integral_equation.renewal_measure(self.ladder)

    @cached_property
    def _first_claim(self) -> Measure:
        """Where the claim after a first wait finds the surplus."""
        first = self.driver.first
        return Measure() if first is None else self.ladder.climb(first).delayed(self.start)

    @cached_property
    def _minima(self) -> Measure:
        """The levels of the minima, from the start or from the claim after a first wait."""
        depths = self._renewal_measure()
        if self.driver.first is None:
            return depths.reflected(self.start)
        return self._first_claim.minus(self.driver.claims.measure).minus(depths)

    @property
    def minima(self) -> Measure | None:
        return None if self.is_closed or self.driver.first is not None or self.start in (0, sp.oo) else self._minima

    @property
    def is_smooth(self) -> bool:
        if self.start is sp.oo or self.surplus.is_safe_from(ZERO):
            return True
        if self.driver.claims.measure.has_many_atoms and self.driver.first is not None:
            return False
        return mesh_of(self.driver) in (Mesh.GRID, Mesh.PANELS)

    @property
    def has_density(self) -> bool:
        return self.is_smooth or not self.driver.claims.measure.masses


class OnGrid(ByLadder):
    """The claims have many atoms, so the minima are convolved with V on a grid."""

    minima = None

    def __init__(self, problem: GreenMeasure) -> None:
        if mesh_of(problem.driver) is not Mesh.GRID:
            raise NotCovered
        super().__init__(problem)

    def _from_minima(self) -> Measure:
        if self.driver.first is not None:
            raise Unsupported("with many atoms and a first wait, the laws at ruin are covered through gerber_shiu only")
        prepare = partial(many_atoms.from_later_minima, self.ladder, self.start)
        later = Numeric(prepare, self.driver.claims.measure.size, (self.start,), rtol=1e-6, is_cheap=True)
        return self.ladder.occupation.delayed(self.start) + Measure(later)
