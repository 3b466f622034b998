"""The maximal aggregate loss L, for which P(L > u) = ψ(u)."""

import operator
from functools import cached_property
from itertools import product

import sympy as sp
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.named import shorten
from gsym.algebra.rational import tidy
from gsym.algebra.signs import presume
from gsym.algebra.symbols import ONE, ZERO, s, x
from gsym.errors import InvalidModel, Unsupported
from gsym.formula import calculus, integration
from gsym.formula.body import Body
from gsym.formula.closed import Closed, constant
from gsym.laws.families.phases import Phases
from gsym.laws.generic import GenericLaw, Parts
from gsym.laws.law import Law
from gsym.methods import first_claim, integral_equation, random_walk, slopes
from gsym.methods.at_ruin import AtRuin, Solve
from gsym.methods.integral_equation import has_countless_jumps, has_rough_ladder
from gsym.methods.ladder import Ladder
from gsym.methods.pointwise import Unlisted
from gsym.methods.problem import Dynamics, Problem


class MaximalLoss:
    """The largest amount by which claims ever exceed premiums; with interest, in present values."""

    def __init__(self, dynamics: Dynamics, solve: Solve, method: str | None) -> None:
        self.dynamics, self.solve, self.method = dynamics, solve, method

    def law(self) -> Law:
        """Return the law, with its atom at 0."""
        if self.dynamics.is_doomed:
            raise InvalidModel(f"{self.dynamics.doom}, so ruin is certain and the maximal loss is infinite")
        if self.dynamics.has_barrier:
            raise InvalidModel("under a barrier, what is lost depends on the initial surplus, so it has no one law")
        parts = Parts(
            self._density,
            self._masses,
            self._tail,
            self.survival,
            self._laplace,
            self._moment,
            self._decay,
            self._phases,
        )
        return (Unlisted if has_countless_jumps(self.dynamics) else GenericLaw)(parts, x, "the maximal loss")

    @cached_property
    def psi(self) -> Body:
        body = self.solve(Problem(self.dynamics), self.method)
        slopes.attach(Problem(self.dynamics), body)
        return body

    @property
    def _has_ladder(self) -> bool:
        """Whether the renewal equation gives more of the law directly, so that nothing has to cancel."""
        dynamics = self.dynamics
        if self.psi.method != "integral_equation" or not dynamics.is_free or dynamics.first is not None:
            return False
        return not (dynamics.claims.has_many_atoms or has_rough_ladder(dynamics) or dynamics.is_safe_from(ZERO))

    def _tail(self) -> Body:
        return self.psi

    def survival(self) -> Body:
        """Return 1 − ψ."""
        body = self._survival()
        if self.psi.differentiated is not None:
            body.differentiated = self._density
        return body

    def _survival(self) -> Body:
        if self.dynamics.interest != 0 and not self.dynamics.has_barrier and self.psi.method == "integral_equation":
            return first_claim.survival(Problem(self.dynamics))
        if self._has_ladder:
            body = integral_equation.survival(Ladder(self.dynamics, ZERO))
            precise = self.psi.precise and calculus.combine(operator.sub, constant(1), self.psi.precise)
            return body.knowing(laplace=self._survival_transform, precise=precise)
        return calculus.combine(operator.sub, constant(1), self.psi)

    def _survival_transform(self) -> Expr:
        return 1 / s - self.psi.transform()

    def _density(self) -> Body:
        if self._has_ladder:
            ladder = Ladder(self.dynamics, ZERO)
            return calculus.scale(integral_equation.renewal_measure(ladder).density, ladder.escape)
        return calculus.scale(calculus.derivative(self.psi), -ONE)

    def _masses(self) -> dict[Expr, Expr]:
        dynamics = self.dynamics
        if dynamics.is_perturbed:
            return {}
        if has_countless_jumps(dynamics) and not dynamics.is_safe_from(ZERO):
            raise Unsupported(
                "claims and waits both have atoms, so the maximal loss has infinitely many; "
                "its cdf, sf and quantiles are covered"
            )
        safe = shorten(1 - calculus.value_at(self.psi, ZERO))
        masses = {} if safe.is_zero else {ZERO: safe}
        if dynamics.first is None or not dynamics.first.masses or not dynamics.claims.masses:
            return masses
        # The loss at the first claim has atoms, and stays the greatest if the surplus would survive from 0.
        stays = 1 - calculus.value_at(self.solve(Problem(dynamics.ordinary), self.method), ZERO)
        c, force = dynamics.premium, dynamics.interest
        for (wait, p), (claim, q) in product(dynamics.first.masses.items(), dynamics.claims.masses.items()):
            loss = claim - c * wait if force == 0 else (claim + c / force) * sp.exp(-force * wait) - c / force
            if presume(loss) > 0:
                masses[loss] = masses.get(loss, ZERO) + p * q * stays
        return masses

    def _laplace(self) -> Expr:
        return 1 - s * integration.transform(self.psi)

    def _decay(self) -> Expr | None:
        if self.dynamics.stable is not None:
            return ZERO
        if self.dynamics.claims.decay is None:
            return None
        left = Ladder(self.dynamics, ZERO).lundberg.left if self.dynamics.is_free else ()
        return -left[0].point if left else self.dynamics.claims.decay

    def _moment(self, k: Expr) -> Expr:
        dynamics = self.dynamics
        if any(jumps.raw_moment(k + 1 if dynamics.is_free else k) is sp.oo for _, jumps in dynamics.jumps):
            return sp.oo
        if dynamics.is_free and not self.psi.is_closed and (step := random_walk.span(dynamics)) is not None:
            return calculus.number(random_walk.loss_moment(self.psi, to_real(step), to_real(k)))
        if dynamics.intensity is None or not dynamics.is_levy or not k.is_Integer:
            return k * integration.total(self.psi, k - 1)
        # The recursion of Takács, from the Pollaczek–Khinchine formula.
        spread = {j: dynamics.intensity * dynamics.claims.raw_moment(j + 1) / (j + 1) for j in range(1, k + 1)}
        spread[1] += dynamics.sigma**2 / 2
        moments = [ONE]
        for n in range(1, k + 1):
            total = sp.Add(*(sp.binomial(n, j) * spread[j] * moments[n - j] for j in range(1, n + 1)))
            moments.append(tidy(total / (dynamics.premium - dynamics.outgo)))
        return moments[-1]

    def _phases(self) -> Phases | None:
        """Each ladder height that ends starts another with the chance ψ(0) (Asmussen 2000, Theorem VIII.4.4)."""
        if not isinstance(self.psi, Closed) or self.dynamics.is_perturbed:
            return None
        forms = []
        for dynamics in (self.dynamics, self.dynamics.ordinary):
            start = AtRuin(dynamics, ZERO, ZERO, self.solve, self.method)
            if (form := start.deficit().phases) is None:
                return None
            forms.append(form._replace(initial=form.initial * calculus.value_at(start.chance, ZERO)))
        first, later = forms
        generator = later.generator + later.exits * later.initial
        return Phases.of(first.initial.applyfunc(shorten), generator.applyfunc(shorten))
