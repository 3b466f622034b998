"""Ruin within a horizon under a barrier or with interest, by inverting m(u; δ)/δ along a vertical line.

A closed form is inverted in ball arithmetic. Any other model solves its first-claim equation at each complex δ, in
floats, of which the inversion costs about five digits.
"""

from functools import cached_property, partial

import numpy as np
import sympy as sp
from flint import acb, arb
from sympy import Expr

from gsym.algebra.balls import precision, to_real
from gsym.algebra.exponentials.terms import value
from gsym.algebra.signs import assuming
from gsym.algebra.symbols import ZERO, z
from gsym.errors import PrecisionError, Unsupported
from gsym.formula import calculus
from gsym.formula.barred import Capped
from gsym.formula.body import Body, float_ball
from gsym.formula.closed import NOTHING, constant
from gsym.methods.finite_time import free, schedule
from gsym.methods.finite_time.time_inversion import TimeInversion
from gsym.methods.first_claim.chain import Chain
from gsym.methods.first_claim.collocation import Solution
from gsym.methods.first_claim.motion import Motion
from gsym.methods.method import NotCovered
from gsym.methods.transform import barrier
from gsym.numerics.inversion.bromwich import Effort, rule
from gsym.numerics.panels.curves import Curve
from gsym.numerics.panels.interpolants import Interpolants
from gsym.numerics.quadrature import Floats
from gsym.surplus.problems import ExpectedPenalty, RuinBy
from gsym.surplus.surplus import Surplus

_DIGITS = 9
_PLAIN_TERMS = (8, 30, 100)
_MOST_WORK = 4000
"""Terms times panels that one more attempt may take, where the last was far from its goal."""


def within(problem: RuinBy) -> Body:
    """Return u ↦ P(T ≤ horizon), for any model."""
    surplus, horizon = problem.surplus, problem.horizon
    if horizon != 0 and schedule.covers(surplus):
        return schedule.within(surplus, horizon)
    if free.covers(surplus) or horizon == 0:
        return free.within(surplus.driver, horizon)
    if surplus.top == 0 and (surplus.driver.is_perturbed or surplus.driver.waits is None):
        return constant(1)
    body = _Timed(surplus, ZERO, "before", NOTHING, None, horizon)
    return Capped([body], surplus.top) if surplus.ceiling is not None else body


def over_time(surplus: Surplus, discount: Expr, start: Expr, kind: str, chance: Body) -> Body:
    """Return, as a function of t, the discounted chance of ruin "before" or "after" t, or its "density"."""
    if free.covers(surplus):
        return free.over_time(surplus.driver, discount, start, kind, chance)
    return _Timed(surplus, discount, kind, chance, start, None)


class _OfClosedForm(TimeInversion):
    def __init__(self, surplus: Surplus, discount: Expr) -> None:
        super().__init__(surplus.driver, discount)
        solution = barrier.solve(ExpectedPenalty(surplus, discount=self.lundberg.discount))
        self.solution = self.initial = value(solution.poly.pieces[0], z)


class _AtTime(Solution):
    """The weight of ruin before t, or its density there, as a function of the start."""

    def __init__(self, motion: Motion, discount: Expr, t: float, is_density: bool, plain: int) -> None:
        super().__init__(ExpectedPenalty(motion.surplus, discount=discount), "inverted", motion)
        self.shift, self.t, self.has_zeta = discount, t, not is_density
        with precision(128):
            rules = [rule(arb(t), Effort(_DIGITS, count)) for count in (plain + 5, plain)]
        self.nodes = np.array([complex(node) for node in rules[0][0]])
        fine, coarse = (np.array([float(weight) for weight in weights]) for _, weights in rules)
        self.weights = np.array([fine, fine - np.pad(coarse, (0, 5))]) / (1 if is_density else self.nodes)
        self.aliasing = 30 * 10.0**-_DIGITS / (t if is_density else 1)

    def _at(self, chain: Chain, node: complex) -> Floats:
        self.discount = self.shift + sp.Float(node.real, 17) + sp.I * sp.Float(node.imag, 17)
        chain.forget()
        return self._penalised(chain)

    def _inverted(self, chain: Chain) -> Floats:
        size = np.abs(self._at(chain, 1 / self.t + 0j))
        self._at(chain, self.nodes[-_DIGITS])
        if chain.excess.max() > 1 or self._shortfall(chain, size) > 1:  # not yet the mesh to sum on
            self.slack = np.inf * size
            return size
        excess = chain.excess
        transforms, onsets = map(
            np.array, zip(*((self._at(chain, node), chain.onset) for node in self.nodes), strict=True)
        )
        chain.onset = (self.weights[0] @ onsets).real
        chain.excess, (values, gap) = excess, (self.weights @ transforms).real
        chain.truncation = 0 * size
        self.slack = np.abs(gap) + self.aliasing * size + 3e-13 * np.abs(self.weights[0]) @ np.abs(transforms)
        return values

    def estimates(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the values, and their errors."""
        with self.lock:
            self._up_to(float(points.max()))
        inside = np.clip(points, *self.panels.edges[[0, -1]])
        errors = np.interp(inside, self.panels.nodes, self.slack) + self.errors[self.panels.place(inside)]
        return self.curve(inside) + self._bends(inside), errors * (self.curve(inside) != 0)


class _Timed(Body):
    """One of the start and the time is fixed, and the other, which is None, is the argument."""

    method = "time_inversion"
    transient = ("_exact", "_motion", "_times", "_interpolants")

    def __init__(
        self, surplus: Surplus, discount: Expr, kind: str, chance: Body, start: Expr | None, time: Expr | None
    ) -> None:
        self.surplus, self.discount, self.kind, self.chance = surplus, discount, kind, chance
        self.start, self.time, size = start, time, surplus.driver.claims.measure.size
        self.size = size if start is None else (start + size) / surplus.driver.premium
        try:
            self.is_exact = surplus.top not in (0, sp.oo) and bool(barrier.BarrierSolver(surplus, sp.S.One))
        except NotCovered:
            self.is_exact = False
        if not self.is_exact and not surplus.driver.is_stepwise:
            raise Unsupported(
                "under a barrier, a finite horizon needs rational claims, or claims that come one by one with no "
                "perturbation; simulate covers all, and ruin_time_moment gives the moments"
            )
        # The moment at which the surplus can first reach the barrier is a kink in time, unless it is perturbed.
        self.rtol = 1e-8 if surplus.driver.is_perturbed or surplus.top == 0 else 1e-6

    @cached_property
    def _exact(self) -> TimeInversion:
        with assuming():
            return _OfClosedForm(self.surplus, self.discount)

    @cached_property
    def _motion(self) -> Motion:
        return Motion(self.surplus)

    @cached_property
    def _times(self) -> dict[tuple[float, int], _AtTime]:
        return {}

    def _in_floats(self, starts: Floats, t: float) -> Floats:
        for plain in _PLAIN_TERMS:
            if (t, plain) not in self._times:
                self._times[t, plain] = _AtTime(self._motion, self.discount, t, self.kind == "density", plain)
            solution = self._times[t, plain]
            values, errors = solution.estimates(starts)
            if self.kind == "after":
                values = self.chance.values(starts) - values
            if not (short := errors > self.rtol * np.abs(values)).any():
                return values
            if errors[short].max() * (t if self.kind == "density" else 1) < 1e-7 * plain / 30:
                break  # more terms do not help against rounding
            is_far = (errors > 100 * self.rtol * np.abs(values)).any()
            if is_far and 2 * len(solution.nodes) * len(solution.panels) > _MOST_WORK:
                break
        raise PrecisionError(
            f"inversion in time reached an absolute error of {errors[short][0]:.1e} at u = {starts[short][0]:g}, "
            f"t = {t:g}, not 6 digits: the result is very small there, or has a kink nearby"
        )

    def _at_once(self, u: Expr, bits: int) -> acb:
        if self.kind != "density":
            return acb(0) if self.kind == "before" else self.chance.enclose(u, bits)
        return free.over_time(self.surplus.driver, self.discount, u, "density", self.chance).enclose(ZERO, bits)

    def enclose(self, point: Expr, bits: int, floor: float = 0.0) -> acb:
        u, t = (point if given is None else given for given in (self.start, self.time))
        if u == 0 and self.surplus.driver.is_perturbed:
            return acb(1)
        if t == 0:
            return self._at_once(u, bits)
        if self.surplus.top == 0:
            return _at_first_claim(self.surplus, self.discount, self.kind).enclose(t, bits)
        if self.is_exact:
            return self._exact.enclose(u, t, bits, self.kind, partial(self.chance.enclose, u), floor)
        return float_ball(self._in_floats(np.array([to_real(u)]), to_real(t))[0], self.rtol / 4)

    @cached_property
    def _interpolants(self) -> Interpolants:
        return Interpolants(lambda low, high: super(_Timed, self).values, 40, self.rtol / 10)

    def values(self, points: Floats) -> Floats:
        if self.time is not None and not self.is_exact and self.surplus.top != 0:
            return self._in_floats(points, to_real(self.time))
        return self._interpolants.values(points, super().values)

    @cached_property
    def curve(self) -> Curve:
        raise Unsupported("a result in finite time gives values, but no integrals over the whole axis")


def _at_first_claim(surplus: Surplus, discount: Expr, kind: str) -> Body:
    """Under a barrier at 0, the time of ruin is the first wait."""
    wait = surplus.driver.first or surplus.driver.waits
    assert wait is not None
    if ZERO in surplus.driver.claims.measure.masses:
        raise Unsupported("under a barrier at 0, a finite horizon needs claims that are never 0")
    law = wait.esscher(-discount) if discount != 0 else wait
    body = {"before": law.measure.cumulative, "after": law.measure.tail, "density": law.measure.density}[kind]
    return calculus.scale(body, wait.measure.tilted_moment(0, -discount))
