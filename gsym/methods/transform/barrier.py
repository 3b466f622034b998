"""Closed forms under a dividend barrier b, for rational claims and waits.

The equation is that of the model without a barrier, so the solution is a particular one plus multiples of n
homogeneous ones: (3.5) of Lin, Willmot and Drekic (2003), where n = 1. With k̂ = a/d and z = δ − c·d/du, write
m = a(z)v. Then v, zv, …, zⁿ⁻¹v stand for the n phases of a wait, and none of them has a slope at b.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import sympy as sp
from sympy import Expr

from gsym.algebra import linear
from gsym.algebra.exponentials import regions
from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.residues import Transfer, respond, taylor
from gsym.algebra.exponentials.terms import (
    Divergent,
    Term,
    Terms,
    added,
    collected,
    composed,
    gathered,
    primitive,
    scaled,
    value,
)
from gsym.algebra.named import abbreviated, shorten
from gsym.algebra.nodes import Named
from gsym.algebra.rational import as_ratio, tidy
from gsym.algebra.roots import Zero, merged, order_at
from gsym.algebra.signs import same, vanishes
from gsym.algebra.symbols import ONE, ZERO, put, s, size, u, x
from gsym.formula.barred import Barred, Pieces, corrected, pieces_below
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.formula.derivations.notes import Notes, call, hat
from gsym.formula.measures import Measure
from gsym.laws.law import Law
from gsym.methods import steps
from gsym.methods.lundberg import Lundberg
from gsym.methods.method import NotCovered, Solution
from gsym.methods.moments import Summand, time_moment
from gsym.methods.transform.closed_form import Solver, require_unit_penalty, tell_inverse, tell_transform
from gsym.methods.zeta.zeta import closed_zeta, jump_at, oscillation_cost
from gsym.surplus.penalty import Penalty
from gsym.surplus.problems import ExpectedPenalty, Payments
from gsym.surplus.surplus import Surplus


def solve(problem: ExpectedPenalty) -> Closed:
    """Return the closed form. Raises `NotCovered` or `Divergent`."""
    solver = BarrierSolver(problem.surplus, problem.discount)
    require_unit_penalty(problem)
    return solver.time_moment(problem.order) if problem.order else solver.penalised(problem.penalty)


def dividends(problem: Payments) -> Closed:
    """Return a moment of the dividends in closed form. Raises `NotCovered`."""
    return BarrierSolver(problem.surplus, problem.discount).dividends(problem.moment)


def zeta_below(penalty: Penalty, surplus: Surplus) -> tuple[ExpPoly, Expr]:
    """Return ζ below the barrier, and by how much it differs from that on the barrier itself."""
    claims, barrier = surplus.driver.claims, surplus.top
    try:
        zeta = closed_zeta(penalty, claims)
    except Divergent:  # perhaps only above the barrier
        zeta = closed_zeta(penalty.up_to(barrier), claims)
    if zeta is None or penalty.expr is None:
        raise NotCovered("a closed form needs a penalty of powers, exponentials and linear conditions")
    if surplus.ceiling is None or not any(test.has(x) for test in regions.comparisons_in(penalty.expr)):
        return zeta, ZERO
    return zeta, jump_at(penalty, claims, Closed(zeta), barrier)


def operated(operator: Expr, terms: Terms) -> Terms:
    """Return H(d/du) applied to the terms, for a function H of s that is regular at their rates."""
    return tuple(
        Term(c * h * math.perm(k, j), k - j, rate)
        for c, k, rate in terms
        for j, h in enumerate(taylor(operator, rate, 0, k + 1))
        if h != 0
    )


class BarrierSolver:
    """Solves for one model and discount. Functions are held as m, of the ordinary model, up to the barrier."""

    def __init__(self, surplus: Surplus, discount: Expr) -> None:
        self.surplus, self.discount, self.barrier = surplus, discount, surplus.top
        self.lundberg = lundberg = Lundberg(surplus.driver, discount)
        self.free, self.first, waits = Solver(lundberg), surplus.driver.first, surplus.driver.waits
        if surplus.slope != 0 or waits is None or waits.measure.ratio is None:
            raise NotCovered("under a barrier, a closed form needs waits with a rational transform, and no interest")
        self.a, self.d = waits.measure.ratio
        self.a1 = self.a
        if self.first is not None:
            ratio = self.first.measure.ratio and as_ratio(self.first.measure.laplace * self.d)
            if not ratio or ratio[1].has(s):
                raise NotCovered("under a barrier, a closed form needs an ordinary or a stationary start")
            self.a1 = ratio[0] / ratio[1]
        # A constant factor of a would only lengthen the conditions.
        self.unit = self.a.as_independent(s, as_Add=False)[0]
        self.to_v = self.unit / lundberg.A
        self.start = ONE if self.first is None else tidy(lundberg.of_waits(self.a1) / lundberg.A)

    @cached_property
    def transforms(self) -> list[Transfer]:
        """Those of the homogeneous solutions: 1/((1 − ĝ)(s − ρ)) for each right root ρ, up to a constant."""
        left, right = self.lundberg.left, self.lundberg.right
        # Two terms share a denominator.
        factor = right[0].point - left[0].point if len(left) == len(right) == 1 and left != right else ONE
        poles = (Zero(rho, k) for rho, order in right for k in range(1, order + 1))
        return [self.free.resolvent().times(factor, [pole]) for pole in poles]

    @cached_property
    def basis(self) -> list[Terms]:
        """The homogeneous solutions. For Poisson arrivals it is a multiple of v in (4.1)."""
        left, right = self.lundberg.left, self.lundberg.right
        poles = [Zero(rho, k) for rho, order in right for k in range(1, order + 1)]
        if len(poles) == 1 or self.lundberg.at_zero == (1, 1):
            pairs = zip(self.transforms, poles, strict=True)
            return [collected(f.modes(merged([Zero(rho, 1), *left]), "B")) for f, (rho, _) in pairs]
        # So that all share the names of their coefficients.
        rest, product = self._renewal_density, Transfer(self.free.Q, left)
        return [
            (*product.applied((Term(ONE / math.factorial(k - 1), k - 1, rho),), "B"), *operated((s - rho) ** -k, rest))
            for rho, k in poles
        ]

    @cached_property
    def _renewal_density(self) -> Terms:
        """The terms of 1/(1 − ĝ). For a few roots, its form as a product is the shorter."""
        left = self.lundberg.left
        return tuple((Transfer(self.free.Q, left) if len(left) < 5 else self.free.resolvent()).modes(left, "G"))

    def _times(self, factor: Expr, terms: Terms) -> Terms:
        """Return factor(d/du) applied to the terms, with one name for the factor at each root."""
        if not factor.has(s):
            return tuple(scaled(terms, factor))
        if any(vanishes(put(self.lundberg.A, {s: term.rate})) for term in terms):
            raise NotCovered("a rate of the solution is a zero of the transform of the waits")
        return tuple(Transfer(factor).applied(terms, "B"))

    @cached_property
    def _started(self) -> list[Terms]:
        return [self._times(self.start, h) for h in self.basis]

    def _read(self, operator: Expr, terms: Terms) -> Expr:
        """Return H(d/du)v at the barrier, times the constant factor of a."""
        return value(operated(operator, self._times(self.to_v, terms)), self.barrier)

    def _weights(
        self, last: Terms, operators: list[Expr], targets: list[Expr], target: Expr | None = None
    ) -> list[Expr]:
        """Return the multiples of the basis that make each H(d/du)v reach its target at the barrier.

        If the operators are the `_slopes`, `target` is that of the k-th, in `linear.ROW`.
        """

        def row(operator: Expr, goal: Expr) -> list[Expr]:
            return [*(self._read(operator, h) for h in self.basis), self.unit * goal - self._read(operator, last)]

        rows = list(map(row, operators, targets))
        is_plain = not any(term.power for terms in (last, *self.basis) for term in terms)
        general = row(s**linear.ROW, target) if target is not None and is_plain and len(rows) > 1 else ()
        return linear.solved([entries[:-1] for entries in rows], [entries[-1] for entries in rows], "eta", general)

    @property
    def _slopes(self) -> list[Expr]:
        return [s**k for k in range(1, self.lundberg.n + 1)]

    def _levelling(self, last: Terms, jump: Expr = ZERO) -> list[Expr]:
        """Return the weights that take the slopes away. A jump of ζ at the barrier shows in the last of them."""
        top = ZERO if self.surplus.driver.is_perturbed else -jump / self.lundberg.lead
        return self._weights(last, self._slopes, [*[ZERO] * (self.lundberg.n - 1), top], ZERO if top == 0 else None)

    def _particular(self, zeta: ExpPoly, origin: Expr = ZERO) -> ExpPoly:
        """Return a solution for any ζ, however it grows: ζ̂ is continued to the right roots that it can cancel."""
        lundberg, rates = self.lundberg, [term.rate for term in zeta.pieces[-1]]
        roots = merged([*lundberg.left, *lundberg.right])
        cancelled = tuple(
            zero
            for zero in lundberg.right
            if not order_at(lundberg.left, zero.point) and not any(same(zero.point, rate) for rate in rates)
        )
        q, _ = lundberg.cancelling(lambda rho, k: _continued(zeta, rho, k), origin, cancelled)
        kernel = Transfer(lundberg.A, (), lundberg.ell, roots)
        poles = tuple(Zero(point, -order) for point, order in self.free.claims.measure.poles)
        local = Transfer(lundberg.A, poles, lundberg.polynomial, roots)
        kept = [zero for zero in roots if not order_at(cancelled, zero.point)]
        return respond(zeta, kernel, kept, cancelled, offset=-q / lundberg.A, local=local)

    def _result(self, ordinary: ExpPoly, jump: Expr = ZERO) -> Closed:
        below = pieces_below(ordinary, self.barrier)
        started = [(low, self._times(self.start, terms)) for low, terms in below]
        return self._barred(started, self._levelling(below[-1][1], jump))

    def _barred(self, below: Pieces, weights: list[Expr], lower: tuple[Expr, ...] = ()) -> Closed:
        corrections = [pair for pair in zip(weights, self._started, strict=False) if pair[0] != 0]
        body = Barred(below, corrections, self.barrier, lower)
        whole = body.poly.pieces[0]
        if len(below) == len(whole) == 1 and corrections and not whole[0].coefficient.has(Named):  # all else cancels
            body = Barred([(ZERO, whole)], [], self.barrier, lower)
        return Closed(body.poly) if self.barrier == 0 else body

    def penalised(self, penalty: Penalty) -> Closed:
        """Return the Gerber–Shiu function."""
        if penalty.is_constant and self.lundberg.n > 1 and self.discount != 0:  # in the names of the basis
            escape = self.lundberg.escape
            escape = abbreviated(escape) if size(escape) > 3 and not escape.is_Rational else escape
            return self._result(ExpPoly.of(operated(penalty.form * -escape / s, self._renewal_density)))
        if penalty.is_constant:
            return self._result(self.free.constant(penalty.form, None).poly)
        zeta, jump = zeta_below(penalty, self.surplus)
        return self.forced(zeta, self.first, oscillation_cost(penalty, self.surplus.driver), jump)

    def forced(self, zeta: ExpPoly, first: Law | None, origin: Expr = ZERO, jump: Expr = ZERO) -> Closed:
        """Return the solution for a given ζ, from the function without a barrier where that is finite."""
        try:
            return self._result(self.free.forced(zeta, None, origin).poly, jump)
        except Divergent:
            return self._result(self._particular(zeta, origin), jump)

    def time_moment(self, order: int) -> Closed:
        """Return E[T^order exp(−δT)]. Leibniz's rule is applied to d(z)v = (a(z)v)∗p + ζ, and to m = a₁(z)v."""
        start = (Term(ONE, 0, ZERO),) if self.discount == 0 else self._levelled(self.free.constant(ONE, None).poly)
        # Without a first wait, m = a(z)v holds δ too. So the ordinary wait is taken for a first one.
        driver = replace(self.surplus.driver, first=self.first or self.surplus.driver.waits)
        return self._barred([(ZERO, time_moment(driver, start, order, self))], [])

    def _levelled(self, particular: ExpPoly) -> Terms:
        terms = particular.pieces[0]
        total = collected(corrected(terms, list(zip(self._levelling(terms), self.basis, strict=True))))
        return tuple(Term(gathered(c), k, rate) for c, k, rate in total)

    def _timed(self, polynomial: Expr, summands: Sequence[Summand[Terms]]) -> ExpPoly:
        terms: list[Term] = []
        for weight, j, moment in summands:
            factor = weight * (-1) ** j * self.lundberg.of_waits(polynomial.diff(s, j)) / self.lundberg.A
            terms += operated(tidy(factor), moment)
        return ExpPoly.of(terms)

    def claim(self, moment: Terms, can_ruin: bool) -> Terms:
        return moment

    def first_wait(self, summands: Sequence[Summand[Terms]]) -> Terms:
        return self._timed(self.a1, summands).pieces[0]

    def solve(self, summands: Sequence[Summand[Terms]]) -> Terms:
        density = self.free.claims.measure.density
        assert isinstance(density, Closed)
        zeta = regions.convolve(self._timed(self.a, summands), density.poly) - self._timed(self.d, summands)
        return self._levelled(self._particular(zeta))

    def dividends(self, order: int) -> Closed:
        """Return the moment V_j of the dividends: its discount is jδ, and its slope at b is j·V_{j−1}(b) by phase."""
        phases = [1 / put(self.d, {s: ZERO}), *[ZERO] * (self.lundberg.n - 1)]
        lower: tuple[Expr, ...] = (ONE,)
        for j in range(1, order + 1):
            solver = self if j == 1 else BarrierSolver(self.surplus, j * self.discount)
            powers = [(j * self.discount - self.surplus.driver.premium * s) ** i for i in range(len(phases))]
            if j == 1:  # the same conditions, solved for each slope
                ratio = self.discount / self.surplus.driver.premium
                targets = [ratio**k * phases[0] for k in range(len(phases))]
                weights = self._weights(
                    (), self._slopes, targets, ratio ** (linear.ROW - 1) * phases[0] if ratio != 0 else None
                )
            else:
                weights = solver._weights((), [s * power for power in powers], [j * phase for phase in phases])
            if j == order:
                break
            terms = corrected((), list(zip(weights, solver.basis, strict=True)))
            phases = [shorten(solver._read(power, terms) / self.unit) for power in powers]
            lower += (shorten(value(solver._times(solver.start, terms), self.barrier)),)
        return solver._barred([(ZERO, ())], weights, lower)

    def green(self, start: Expr) -> Measure:
        """Return the discounted measure with which claims find the surplus, from a start that is at most b.

        It gives (5.11) and (5.12) of Lin, Willmot and Drekic (2003).
        """
        lundberg, barrier = self.lundberg, self.barrier
        roots = merged([*lundberg.right, *lundberg.left])
        transfer = self.free.resolvent().times(self.unit / lundberg.lead, lundberg.right)
        kernel = collected(transfer.modes(roots, "B"))
        columns = [[self._read(slope, h) for slope in self._slopes] for h in self.basis]
        weights = linear.solved(columns, [value(h, start) for h in self._started], "eta")

        def mirrored(operator: Expr, end: Expr) -> Iterator[Term]:
            return composed(operated(operator, kernel), -ONE, end)

        reflected = [
            term for w, H in zip(weights, self._slopes, strict=True) for term in scaled(mirrored(H, barrier), -w)
        ]
        direct = mirrored(tidy(lundberg.of_waits(self.a1) / self.unit), start)
        density = ExpPoly.of(reflected, ZERO, barrier) if barrier != 0 else ExpPoly.of([])
        if start != 0:
            density = ExpPoly.of(direct, ZERO, start) + density
        atom = shorten(-weights[-1] * self.unit / lundberg.lead)
        return Measure(Closed(density), {} if self.surplus.driver.is_perturbed else {barrier: atom})


def _continued(zeta: ExpPoly, point: Expr, k: int) -> Expr:
    """Return the k-th Taylor coefficient of ζ̂ at `point`, whether or not the integral converges there."""
    parts = []
    for low, high, terms in zeta.spans():
        rising = tuple(primitive(Term(c, power + k, added(rate, -point)) for c, power, rate in terms))
        parts.append((ZERO if high is sp.oo else value(rising, high)) - value(rising, low))
    return sp.Add(*parts) * (-1) ** k / math.factorial(k)


@steps.from_ordinary
def tell(notes: Notes, name: str, problem: ExpectedPenalty, found: Solution[Body]) -> None:
    """Tell a particular solution, the homogeneous ones, and the sum of them that suits the barrier."""
    free, body = problem.free, found.result if problem is found.problem else solve(problem)
    steps.equation(notes, name, found)
    particular = notes.name(name.partition("_")[0] + "_free")
    notes.say("The equation itself does not mention the barrier.")
    if not isinstance(solution := found.ask(free).result, Closed):
        notes.say("Without one the expectation is infinite, so take any particular solution {}.", call(particular, u))
    else:
        notes.say("So {}, the solution without one, is a particular solution.", call(particular, u))
        steps.roots(notes, Lundberg(free.driver, free.discount))
        tell_transform(notes, particular, free)
        tell_inverse(notes, particular, solution)
    basis = _tell_homogeneous(notes, problem.surplus, problem.discount)
    notes.step("The barrier", f"{steps.LWD}, (3.5)")
    notes.say("Add to {} the {} with which the conditions at the barrier hold.", call(particular, u), _multiples(basis))
    if isinstance(body, Barred) and len(body.corrections) == len(basis):
        added = (weight * call(v, u) for (weight, _), v in zip(body.corrections, basis, strict=True))
        notes.say("Up to the barrier,")
        notes.show((call(name, u), "=", (call(particular, u), *added)))
    notes.say("Above the barrier the excess is paid out at once. So")
    notes.state(name, body)


def tell_dividends(notes: Notes, name: str, problem: Payments, found: Solution[Body]) -> None:
    """Tell a moment of the dividends."""
    steps.dividends(notes, name, problem)
    basis = _tell_homogeneous(notes, problem.surplus, problem.moment * problem.discount)
    notes.step("The barrier", f"{steps.GM}, (D.15)")
    notes.say("Take the {} with that slope.", _multiples(basis))
    if problem.driver.first is not None:
        notes.say(steps.FIRST_WAIT_FACTOR.format("each"))
    notes.say("Above the barrier the excess is paid out at once.")


def _multiples(basis: list[str]) -> str:
    return "multiple of the homogeneous solution" if len(basis) == 1 else "multiples of the homogeneous solutions"


def _tell_homogeneous(notes: Notes, surplus: Surplus, discount: Expr) -> list[str]:
    """Tell the solutions of the equation with no penalty, and return their names."""
    solver = BarrierSolver(surplus, discount)
    steps.roots(notes, solver.lundberg)
    notes.step("The homogeneous solutions", f"{steps.LWD}, (3.3) and (4.11)")
    notes.say("With no penalty, the equation has one solution for each root in the right half-plane:")
    names = []
    for number, (terms, transform) in enumerate(zip(solver.basis, solver.transforms, strict=True), 1):
        names.append(notes.name("v" if len(solver.basis) == 1 else f"v_{number}"))
        notes.show((hat(names[-1]), "=", transform.expr()))
        notes.state(names[-1], Closed(ExpPoly.of(terms)))
    return names
