"""What the claims that ruin cost, as the first-claim equation needs it: ζ on a mesh, and where it is rough."""

from contextlib import suppress
from functools import cached_property

import numpy as np
import sympy as sp
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.exponentials.terms import Divergent
from gsym.algebra.symbols import ZERO, x
from gsym.formula.body import Body
from gsym.formula.closed import NOTHING
from gsym.methods.first_claim.chain import Chain
from gsym.methods.renewal.ladder import Ladder
from gsym.methods.zeta.zeta import closed_zeta, crossings, zeta_at, zeta_jumps
from gsym.numerics.panels.curves import Curve
from gsym.numerics.panels.stairs import Stairs, costs
from gsym.numerics.panels.transitions import Panels
from gsym.numerics.quadrature import Floats
from gsym.surplus.penalty import Penalty
from gsym.surplus.problems import Penalised


class ZetaOnMesh:
    """ζ of one problem. Raises `Divergent`."""

    def __init__(self, problem: Penalised[Body]) -> None:
        self.penalty, self.claims, self.ceiling = problem.penalty, problem.driver.claims, problem.surplus.top
        self.body = reachable_zeta(Ladder(problem.driver, ZERO), self.penalty, self.ceiling)
        self.top = 0.0 if self.ceiling is sp.oo else to_real(zeta_at(self.penalty, self.claims, self.ceiling))

    @cached_property
    def curve(self) -> Curve:
        """ζ as a curve, or 0 if the claims have too many atoms."""
        return NOTHING.curve if self.claims.measure.has_many_atoms else self.body.curve

    @property
    def kinks(self) -> list[float]:
        """Where ζ is not smooth; with many atoms, where the largest of them meet a condition of the penalty."""
        if not self.claims.measure.has_many_atoms:
            return [*self.body.kinks, *self.curve.breaks]
        return [at for at in crossings(self.penalty, self.claims)[-12:].ravel() if at > 0]

    def on(self, chain: Chain) -> Floats:
        """Return ζ at the nodes, and last on the ceiling."""
        points, penalty, claims = chain.panels.sided, self.penalty, self.claims
        if self.ceiling == 0:
            return np.full(len(points) + 1, self.top)
        if chain.stairs is not None and penalty.is_constant:
            return np.append(to_real(penalty.form) * chain.tail[:-1], self.top)
        is_direct = chain.stairs is not None or penalty.expr is None
        values = getattr(self.body, "function", self.body.values)(points) if is_direct else self.curve(points)
        if chain.stairs is not None:
            values = values + costs(
                chain.panels, *claims.measure.atom_arrays, penalty.floats, crossings(penalty, claims)
            )
        return np.append(values, self.top)

    def missed(self, panels: Panels, points: Floats) -> Floats:
        """Return what the polynomials of ζ miss of its integral, from each point to the end of its panel."""
        return Stairs(panels, *zeta_jumps(self.penalty, self.claims)).missed(points)


def reachable_zeta(ladder: Ladder, penalty: Penalty, ceiling: Expr) -> Body:
    """Return ζ. One that depends on x is 0 above a ceiling, where it may overflow, unless it is closed and finite."""
    if ceiling is sp.oo or (penalty.expr is not None and not penalty.expr.has(x)):
        return ladder.zeta(penalty)
    with suppress(Divergent):
        if closed_zeta(penalty, ladder.driver.claims) is not None:
            return ladder.zeta(penalty)
    return ladder.zeta(penalty.up_to(ceiling))
