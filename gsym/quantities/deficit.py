"""The law of the deficit at ruin, whose defective density is ∫ p(x + y) G(dx)."""

from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.named import shorten
from gsym.algebra.symbols import ZERO, s, y
from gsym.formula.body import Body
from gsym.laws.families.gamma import Exponential
from gsym.laws.generic import Parts
from gsym.laws.law import Law, in_variable
from gsym.laws.phases.forms import Phases
from gsym.methods.green import closed
from gsym.methods.registry import solve
from gsym.quantities.at_ruin import AtRuin, LawAtRuin
from gsym.surplus.penalty import Penalty
from gsym.surplus.problems import GivenZetas


class DeficitAtRuin(AtRuin):
    """The deficit y. It is also the excess of a ladder height over the last minimum."""

    amount, variable, title = y, y, "the deficit"

    def _parts(self) -> Parts:
        return Parts(self._density, self._masses, self._tail, decay=self._decay, phases=self._phases)

    def _closed_means(self, zetas: tuple[ExpPoly, ...]) -> list[Expr]:
        """Return ∫ ζ(x) G(dx) for each ζ, over the chance of ruin."""
        bodies = solve(GivenZetas(self.surplus, self.discount, zetas))
        return [shorten(self._at_start(body) / self._at_start(self.chance)) for body in bodies]

    def _density(self) -> Body:
        green, ladder = self.green, self.green.ladder
        if green.is_closed:
            return closed.deficit_density(self.driver.claims, self._closed_means)
        if green.minima is not None:
            return self._given_ruin(green.minima.ahead(ladder.kernel))
        if green.measure.masses:
            return self._given_ruin(self.claims.minus(green.measure).density)
        return self._given_ruin(ladder.over_jumps(lambda jumps: jumps.measure.beyond(green.measure.density)))

    def _masses(self) -> dict[Expr, Expr]:
        if self.green.is_closed or not self.claims.masses or not self.green.measure.masses:
            return self._oscillation()
        atoms = self.claims.minus(self.green.measure).masses
        return {at: self._share(mass) for at, mass in atoms.items() if at != 0}

    def _tail(self) -> Body:
        green = self.green
        if green.minima is not None:
            return self._given_ruin(green.minima.ahead(green.ladder.forcing(Penalty())))
        if self.claims.masses:
            return self._given_ruin(self.claims.beyond(green.cumulative))
        return self._given_ruin(green.measure.ahead(self._tail_of_jumps))

    def _decay(self) -> Expr | None:
        return ZERO if self.driver.stable is not None else self.claims.decay

    def _phases(self) -> Phases | None:
        """The claim that ruins is in some phase as it crosses 0 (Willmot, Dickson, Drekic and Stanford 2002, (3.6))."""
        claims = self.driver.claims
        if not self.green.is_closed or not isinstance(claims, Law) or (form := claims.measure.phases) is None:
            return None
        return Phases.of(self._closed_means(tuple(form.occupancy())), form.generator)


class Deficit(LawAtRuin):
    """The law of the deficit, given ruin."""

    kind = DeficitAtRuin

    def result(self) -> Law:
        ratio = self.surplus.driver.claims.measure.ratio
        if self.surplus.slope != 0 and ratio and ratio[1] == s + ratio[0]:
            return in_variable(Exponential(ratio[0]), y)  # G has no closed form, but the claims have no memory
        return super().result()
