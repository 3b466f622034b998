"""The discounted time that a layered system spends at each level: its value for a reward at that level alone.

A point reward at x has a solution K(u − x) in an endless band, of left modes above x and right modes below. What K
misses of the conditions at the ends of its band is made good by the transposed system, once for all x.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property

import sympy as sp
from sympy import Expr

from gsym.algebra import linear
from gsym.algebra.exponentials.terms import Term, composed, scaled, value
from gsym.algebra.named import shorten
from gsym.algebra.plain import add, negated
from gsym.algebra.signs import presume, same
from gsym.algebra.symbols import ONE, ZERO
from gsym.methods.layered.conditions import Condition
from gsym.methods.layered.engine import Engine, Stretch, combined
from gsym.methods.layered.modes import Modes, differentiated, slope
from gsym.methods.layered.system import Functions, Pieces, Vector


class Occupation:
    """From the level `start`, in the phases with the given weights. No phase may stand still.

    From ∞ it is the coefficient of the slowest mode, whose root must be simple.
    """

    def __init__(self, engine: Engine, start: Expr, weights: Vector) -> None:
        self.engine, self.start, self.weights = engine, start, weights

    @cached_property
    def _stretches(self) -> list[Stretch]:
        return self.engine.stretches()

    @cached_property
    def _own(self) -> int:
        """The number of the stretch that holds the start. A symbol is assumed to lie in the lowest that it can."""
        lows = [stretch.low for stretch in self._stretches[1:] if self.start is not sp.oo]
        return next((k for k, low in enumerate(lows) if presume(low - self.start) > 0), len(self._stretches) - 1)

    @cached_property
    def _prices(self) -> list[tuple[Expr, Condition]]:
        """Each condition, with what a unit of its target is worth at the start."""
        conditions = self.engine.conditions(self._stretches)
        trials = [{k: mode} for k, (_, modes, up) in enumerate(self._stretches) for mode in (*up, *modes.falling)]
        seen = [value(self._seen(trial[self._own]), ZERO) if self._own in trial else ZERO for trial in trials]
        transposed = [[condition.of(trial) for condition in conditions] for trial in trials]
        return list(zip(linear.solution(transposed, seen, "eta"), conditions, strict=True))

    def _seen(self, functions: Functions) -> Iterable[Term]:
        """Return the terms of x ↦ f(start − x), for the weighted sum f."""
        terms = combined(self.weights, functions)
        if self.start is not sp.oo:
            return _mirrored(terms, self.start, ONE)
        return _mirrored((term for term in terms if term.rate == self.engine.modes[-1].roots[1][0].point), ZERO, ONE)

    def density(self, rates: Vector) -> Pieces:
        """Return the density in x, as the only function of each piece, where each phase counts at its rate."""
        pieces, top = [], self.engine.system.ceiling
        for k, (low, modes, _) in enumerate(self._stretches):
            above, below = self._kernel(modes, rates)
            made_good = [
                term
                for price, condition in self._prices
                for stretch, level, i, order, weight in condition.readings
                if stretch == k and price != 0
                for term in _mirrored(
                    differentiated((below if level == low else above)[i], order), level, -price * weight
                )
            ]
            if k != self._own:
                pieces.append((low, (tuple(made_good),)))
                continue
            for since, kernel in ((low, above), (self.start, below))[
                self.start is not sp.oo and same(self.start, low) :
            ]:
                pieces += [(since, ((*self._seen(kernel), *made_good),))] * (since is not sp.oo)
        if top is None:
            return pieces
        return [*(piece for piece in pieces if not same(piece[0], top.level)), (top.level, ((),))]

    def on_ceiling(self, rates: Vector) -> Expr:
        """Return the atom on a reflecting ceiling. The phases without a variance rest there."""
        system = self.engine.system
        if system.ceiling is None:
            return ZERO
        last, speeds = len(self._stretches) - 1, system.bands[-1].speeds
        on_top = (
            (price, readings[0].function)
            for price, (readings, fixes, _) in self._prices
            if fixes is None and readings[0].stretch == last
        )
        resting = ((price, i) for price, i in on_top if i < len(rates) and system.variances[i] == 0)
        return shorten(add(*(price * rates[i] / speeds[i] for price, i in resting)))

    def _kernel(self, modes: Modes, rates: Vector) -> tuple[Functions, Functions]:
        """Return K above and below the reward. The highest derivative of each phase takes it up as a jump."""
        basis, count = [*modes.falling, *modes.rising], len(modes.falling)
        states = [(i, order) for i, order, _ in self.engine.continuous(modes, modes)]
        leads = [modes.band.speeds[i] if variance == 0 else variance / 2 for i, variance in enumerate(modes.variances)]
        jumps = [-rates[i] / leads[i] if i < len(rates) and (i, k + 1) not in states else ZERO for i, k in states]
        multiples = linear.solution([[slope(mode[i], ZERO, k) for mode in basis] for i, k in states], jumps, "B")
        above, below = tuple(multiples[:count]), (*[ZERO] * count, *map(negated, multiples[count:]))
        functions = list(zip(*basis, strict=True))
        return tuple(combined(above, f) for f in functions), tuple(combined(below, f) for f in functions)


def _mirrored(terms: Iterable[Term], level: Expr, factor: Expr) -> Iterator[Term]:
    """Yield the terms of x ↦ factor·f(level − x)."""
    return scaled(composed(terms, -ONE, level), factor)
