"""The joint law of the surplus before ruin and the deficit, and the laws that follow from it.

A claim finds the surplus at x with the discounted measure G(dx), and ruins with a deficit y if its size is
x + y. So the defective joint law is G(dx)·p(x + y) dy (Gerber and Shiu 1998). G follows from the ladder:
it is the measure of the lows that the surplus reaches, convolved with V.
"""

from collections.abc import Callable
from functools import cached_property, partial
from types import ModuleType

import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.terms import Term
from gsym.algebra.named import shorten
from gsym.algebra.symbols import ONE, ZERO, x, y, z
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.formula import calculus, integration
from gsym.formula.body import Body
from gsym.formula.closed import Closed, constant
from gsym.formula.measures import Measure
from gsym.laws.generic import GenericLaw, Parts
from gsym.laws.law import Law
from gsym.laws.phases.forms import Phases
from gsym.methods.first_claim import green
from gsym.methods.first_claim.motion import accuracy
from gsym.methods.method import NotCovered, Solve
from gsym.methods.pointwise import NO_DENSITY, Chances
from gsym.methods.renewal import integral_equation, many_atoms
from gsym.methods.renewal.ladder import Ladder
from gsym.methods.renewal.meshes import Mesh, mesh_of, span
from gsym.methods.scale_functions import reflection
from gsym.methods.transform.barrier import BarrierSolver
from gsym.methods.transform.closed_form import Solver
from gsym.quantities.given_ruin import Unlisted, require_possible, share
from gsym.surplus.penalty import Penalty
from gsym.surplus.problems import ExpectedPenalty
from gsym.surplus.surplus import Surplus


class AtRuin:
    """What happens at ruin from the surplus `start`, which may be ∞, weighted by exp(−δT)."""

    def __init__(self, surplus: Surplus, discount: Expr, start: Expr, solve: Solve, method: str | None) -> None:
        start = surplus.starting_level(start)
        self.surplus, self.discount, self.start, self.solve, self.method = surplus, discount, start, solve, method
        self.ladder = Ladder(surplus.driver, discount)
        self.is_closed = method in (None, "closed_form") and self._has_solver()
        if method not in (None, "integral_equation") and not self.is_closed:
            raise Unsupported(
                f'method="{method}" does not give the laws at ruin here: a closed form needs rational claims '
                'and no interest, and method="integral_equation" covers all'
            )
        if surplus.slope == 0:
            _ = self.ladder.lundberg.at_zero  # so that net profit is a condition of the law, and not of its moments
        if start is sp.oo:
            self._require_limit()

    def _require_limit(self) -> None:
        claims = self.surplus.driver.claims
        if self.surplus.slope != 0 and claims.measure.decay != 0:
            raise Unsupported("with interest, the limit law is covered for the deficit from exponential claims only")
        if self.surplus.slope != 0 or not self.ladder.lundberg.left:
            if claims.measure.decay == 0 or self.surplus.driver.stable is not None:
                raise InvalidModel(
                    "the jumps of this model have a heavy tail, so the law escapes to infinity as u grows"
                )
            raise Unsupported(f"the limit law needs an adjustment coefficient, and {quoted(claims)} gives none here")
        if self.ladder.lundberg.at_zero[1] and claims.measure.moment(1 + (self.surplus.driver.drift == 0)) is sp.oo:
            raise InvalidModel("the ladder heights have an infinite mean, so the law escapes to infinity as u grows")

    @cached_property
    def _solver(self) -> Solver | BarrierSolver:
        return Solver(self.ladder.lundberg) if self.surplus.is_free else BarrierSolver(self.surplus, self.discount)

    def _has_solver(self) -> bool:
        try:
            return self._solver is not None
        except NotCovered:
            return False

    @property
    def _visits(self) -> ModuleType:
        """The module that finds G in floats, under a barrier or with interest."""
        return green if self.surplus.driver.is_stepwise else reflection

    @property
    def _has_green(self) -> bool:
        surplus = self.surplus
        if not surplus.is_free:
            waits = surplus.driver.all_waits
            return not (
                any(wait.measure.masses for wait in waits) and surplus.driver.claims.measure.masses
            ) and self._visits.covers(surplus)
        if self.start is sp.oo or surplus.is_safe_from(ZERO):
            return True
        if surplus.driver.claims.measure.has_many_atoms and surplus.driver.first is not None:
            return False
        return mesh_of(surplus.driver) in (Mesh.GRID, Mesh.PANELS)

    def _solved(self, penalty: Expr) -> Body:
        return self.solve(ExpectedPenalty(self.surplus, self.discount, Penalty(penalty)), self.method)

    def _reading(self, body: Body) -> Expr:
        """Return a solution's value at the start, or its coefficient of exp(−Ru) if that is ∞."""
        if self.start is not sp.oo or calculus.is_infinite(body):
            return calculus.value_at(body, self.start if self.start is not sp.oo else ONE)
        assert isinstance(body, Closed)
        rate = self.ladder.lundberg.left[0].point
        return sp.Add(*(c for c, k, r in body.poly.pieces[-1] if r == rate and k == 0))

    @cached_property
    def chance(self) -> Body:
        """E[exp(−δT); T < ∞], as a function of the start."""
        return self._solved(ONE)

    @cached_property
    def green(self) -> Measure:
        """G. From ∞ it is known up to a factor."""
        ladder, first = self.ladder, self.surplus.driver.first
        if not self.surplus.is_free:
            if self.is_closed and isinstance(self._solver, BarrierSolver):
                return self._solver.green(self.start)
            return self._visits.green(self.surplus, self.discount, self.start)
        if self.start is sp.oo:
            growth = -ladder.lundberg.left[0].point
            return Measure(Closed(ExpPoly.of([Term(ONE, 0, growth)]))).plus(ladder.occupation)
        if self.start == 0 and first is None:
            return Measure() if self.surplus.driver.is_perturbed else ladder.occupation
        if first is not None and self.surplus.is_safe_from(ZERO):
            return self._first_claim
        if mesh_of(ladder.driver) is Mesh.GRID:
            return many_atoms.green(ladder, self.start)
        return self._first_claim + self._lows.plus(ladder.occupation)

    @cached_property
    def _first_claim(self) -> Measure:
        """Where the claim after a first wait finds the surplus."""
        first = self.surplus.driver.first
        return Measure() if first is None else self.ladder.climb(first).delayed(self.start)

    @cached_property
    def _lows(self) -> Measure:
        """The levels of the lows, from the start or from the claim after a first wait."""
        ladder = self.ladder
        depths = (
            Solver(ladder.lundberg).renewal_measure() if self.is_closed else integral_equation.renewal_measure(ladder)
        )
        if self.surplus.driver.first is None:
            return depths.reflected(self.start)
        return self._first_claim.minus(self.surplus.driver.claims.measure).minus(depths)

    @property
    def _has_lows(self) -> bool:
        """Whether the deficit is best found as the excess of a ladder height over the last low, which needs no G."""
        is_plain = (
            self.surplus.is_free and self.surplus.driver.first is None and mesh_of(self.surplus.driver) is not Mesh.GRID
        )
        return is_plain and not self.is_closed and self.start not in (0, sp.oo)

    @cached_property
    def _upper(self) -> Body:
        return self.ladder.over_jumps(lambda jumps: jumps.measure.tail)

    @cached_property
    def _limit_mass(self) -> Expr:
        """The mass of G(dx)·P(X > x) and of ruin by oscillation, from ∞."""
        upper = self._upper
        atoms = (mass * calculus.value_at(upper, at) for at, mass in self.green.masses.items())
        return shorten(
            integration.total(calculus.multiply(self.green.density, upper)) + sp.Add(*atoms) + self.ladder.drift
        )

    def given_ruin(self, body: Body) -> Body:
        """Return a part of the defective law, divided by its whole mass."""
        if self.start is sp.oo:
            return calculus.scale(body, 1 / self._limit_mass)
        return calculus.divided(body, self.chance, self.start)

    def _share(self, value: Expr) -> Expr:
        whole = self._limit_mass if self.start is sp.oo else calculus.value_at(self.chance, self.start)
        return share(value, whole, self.start)

    def _oscillation(self) -> dict[Expr, Expr]:
        if not self.surplus.driver.is_perturbed or self.start == 0:
            return {ZERO: ONE} if self.surplus.driver.is_perturbed else {}
        if self.surplus.driver.sigma == 0:
            return {}
        if self.start is sp.oo:
            return {ZERO: self._share(self.ladder.drift)}
        at_zero = sp.Piecewise((1, sp.Eq(y, 0)), (0, True))
        return {ZERO: self._share(self._reading(self._solved(at_zero)))}

    def _moment(self, of: Expr, k: Expr) -> Expr | None:
        if self.start is sp.oo or not k.is_Integer or k > limits.EXPONENT // 10:
            return None
        if not self.ladder.lundberg.has_rational_waits and of != y and self.surplus.is_free and self._has_green:
            return None
        return self._share(self._reading(self._solved(of**k)))

    def _law(self, of: Expr, variable: Expr, title: str, **parts: Callable[..., object]) -> Law:
        require_possible(self.surplus, self.start)
        kind = GenericLaw
        if (
            self.start.is_finite
            and self.start.is_number
            and self.surplus.is_free
            and mesh_of(self.surplus.driver) is Mesh.LATTICE
        ):
            parts = {"density": partial(constant, 0), "masses": partial(self._on_lattice, of)}
        elif not self.is_closed and not self._has_green:
            # Without atoms of the claims, G exists and is only slow to find.
            kept = {name: parts[name] for name in ("density", "masses")}
            is_slow = self.surplus.is_free and not self.surplus.driver.claims.measure.masses
            kind, parts = Unlisted, self._by_penalties(of) | (kept if is_slow else {})
        greatest = sp.oo if self.surplus.driver.stable is not None else self.surplus.driver.claims.support[1]
        known = Parts(moment=partial(self._moment, of), support=(ZERO, greatest), **parts)  # type: ignore[arg-type]
        return kind(known, variable, f"{title}, given ruin from u = {self.start}")

    def _on_lattice(self, of: Expr) -> dict[Expr, Expr]:
        """Return the atoms of a law, where claims and waits share a lattice."""
        step = span(self.surplus.driver)
        assert step is not None
        offset = of.subs({x: self.start, y: -self.start}) % step
        points = (offset + k * step for k in range(int(max(self.surplus.driver.claims.measure.masses) / step) + 1))
        near = {at: sp.Piecewise((1, abs(of - at) < step / 2), (0, True)) for at in points}
        weights = {at: self._reading(self._solved(penalty)) for at, penalty in near.items()}
        shares = {at: self._share(weight) for at, weight in weights.items()}
        return {at: mass for at, mass in shares.items() if not mass.is_zero}

    def _by_penalties(self, of: Expr) -> dict[str, Callable[..., object]]:
        """Return the parts of a law whose distribution function is solved for at each point anew."""
        return {
            "density": partial(self._pointwise, None),
            "masses": partial(self._atom_on_barrier, of),
            "tail": partial(self._pointwise, sp.Gt(of, z, evaluate=False)),
            "cumulative": partial(self._pointwise, sp.Le(of, z, evaluate=False)),
        }

    def _pointwise(self, event: Expr | None) -> Body:
        return Chances(partial(self._chance_of, event), self.surplus.driver.claims.measure.size, accuracy(self.surplus))

    def _chance_of(self, event: Expr | None, level: Expr) -> float:
        if event is None:
            raise Unsupported(NO_DENSITY)
        penalty = sp.Piecewise((1, event.func(event.lhs, level)), (0, True))
        return float(self._share(self._reading(self._solved(penalty))))

    def _atom_on_barrier(self, of: Expr) -> dict[Expr, Expr]:
        surplus = self.surplus
        if surplus.is_free:
            raise Unsupported(NO_DENSITY)
        has_jumps = any(wait.measure.masses for wait in surplus.driver.all_waits)
        if has_jumps or (
            surplus.driver.claims.measure.masses and (of == x + y or (of == y and surplus.ceiling is not None))
        ):
            raise Unsupported(NO_DENSITY)
        if of != x or surplus.ceiling is None or surplus.driver.is_perturbed:
            return self._oscillation()
        return {self.surplus.top: calculus.number(self._chance_of(sp.Ge(x, z), self.surplus.top))}

    # The deficit

    def deficit(self) -> Law:
        """Return the law of the deficit."""
        return self._law(
            y,
            y,
            "the deficit",
            density=self._deficit_density,
            masses=self._deficit_masses,
            tail=self._deficit_tail,
            decay=self._decay,
            phases=self._deficit_phases,
        )

    def _decay(self) -> Expr | None:
        return ZERO if self.surplus.driver.stable is not None else self.surplus.driver.claims.measure.decay

    def _closed_share(self, zeta: ExpPoly) -> Expr:
        solver = self._solver
        return shorten(self._reading(solver.forced(zeta, solver.first)) / self._reading(self.chance))

    def _deficit_density(self) -> Body:
        claims = self.surplus.driver.claims
        if self._has_lows:
            return self.given_ruin(self._lows.ahead(self.ladder.kernel))
        if not self.is_closed:
            if self.green.masses:
                return self.given_ruin(claims.measure.minus(self.green).density)
            return self.given_ruin(self.ladder.over_jumps(lambda jumps: jumps.measure.beyond(self.green.density)))
        # p(x + y) is a sum of products, and each factor in x is the ζ of a problem of its own.
        assert isinstance(claims.measure.density, Closed)
        factors: dict[tuple[int, Expr], list[Term]] = {}
        for c, k, rate in claims.measure.density.poly.pieces[0]:
            for j in range(k + 1):
                factors.setdefault((j, rate), []).append(Term(c * sp.binomial(k, j), k - j, rate))
        terms = (Term(self._closed_share(ExpPoly.of(terms)), j, rate) for (j, rate), terms in factors.items())
        return Closed(ExpPoly.of(terms))

    def _deficit_masses(self) -> dict[Expr, Expr]:
        if self.is_closed or not self.surplus.driver.claims.measure.masses or not self.green.masses:
            return self._oscillation()
        atoms = self.surplus.driver.claims.measure.minus(self.green).masses
        return {at: self._share(mass) for at, mass in atoms.items() if at != 0}

    def _deficit_tail(self) -> Body:
        if self._has_lows:
            return self.given_ruin(self._lows.ahead(self.ladder.forcing(Penalty())))
        if self.surplus.driver.claims.measure.masses:
            return self.given_ruin(self.surplus.driver.claims.measure.beyond(self._below))
        return self.given_ruin(self.green.ahead(self._upper))

    def _deficit_phases(self) -> Phases | None:
        """The claim that ruins is in some phase as it crosses 0 (Willmot, Dickson, Drekic and Stanford 2002, (3.6))."""
        claims = self.surplus.driver.claims
        if not self.is_closed or not isinstance(claims, Law) or (form := claims.measure.phases) is None:
            return None
        return Phases.of([self._closed_share(poly) for poly in form.occupancy()], form.generator)

    # The surplus before ruin, and the claim that causes it

    def surplus_before(self) -> Law:
        """Return the law of the surplus just before ruin."""
        return self._law(x, x, "the surplus before ruin", density=self._surplus_density, masses=self._surplus_masses)

    def _surplus_density(self) -> Body:
        return self.given_ruin(calculus.multiply(self.green.density, self._upper))

    def _surplus_masses(self) -> dict[Expr, Expr]:
        upper = self.surplus.driver.claims.measure.tail
        atoms = {at: mass * calculus.value_at(upper, at) for at, mass in self.green.masses.items()}
        return self._oscillation() | {at: self._share(mass) for at, mass in atoms.items() if mass != 0}

    def claim(self) -> Law:
        """Return the law of the claim that causes ruin."""
        return self._law(x + y, x, "the claim that causes ruin", density=self._claim_density, masses=self._claim_masses)

    @cached_property
    def _below(self) -> Body:
        """G[0, z]."""
        return calculus.add(
            integration.cumulative(self.green.density), Measure(masses=self.green.masses).smooth(constant(1))
        )

    def _claim_density(self) -> Body:
        return self.given_ruin(
            calculus.multiply(self._below, self.ladder.over_jumps(lambda jumps: jumps.measure.density))
        )

    def _claim_masses(self) -> dict[Expr, Expr]:
        atoms = {at: mass for at, mass in self.surplus.driver.claims.measure.masses.items() if at != 0}
        below = {at: calculus.value_at(self._below, at) - self.green.masses.get(at, ZERO) for at in atoms}
        return self._oscillation() | {at: self._share(mass * below[at]) for at, mass in atoms.items()}
