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
from gsym.laws.generic import GenericLaw, Parts
from gsym.laws.law import Law
from gsym.laws.phases.forms import Phases
from gsym.methods.at_ruin import AtRuin
from gsym.methods.first_claim import collocation
from gsym.methods.method import Solve
from gsym.methods.renewal import integral_equation, random_walk
from gsym.methods.renewal.ladder import Ladder
from gsym.methods.renewal.meshes import Mesh, has_countless_jumps, mesh_of, span
from gsym.quantities.given_ruin import Unlisted
from gsym.surplus.problems import ExpectedPenalty
from gsym.surplus.surplus import Surplus


class MaximalLoss:
    """The largest amount by which claims ever exceed premiums; with interest, in present values."""

    def __init__(self, surplus: Surplus, solve: Solve, method: str | None) -> None:
        self.surplus, self.solve, self.method = surplus, solve, method

    def law(self) -> Law:
        """Return the law, with its atom at 0."""
        if self.surplus.ruin_is_certain:
            raise InvalidModel(f"{self.surplus.why_certain}, so ruin is certain and the maximal loss is infinite")
        if self.surplus.ceiling is not None:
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
        return (Unlisted if has_countless_jumps(self.surplus.driver) else GenericLaw)(parts, x, "the maximal loss")

    @cached_property
    def psi(self) -> Body:
        return self.solve(ExpectedPenalty(self.surplus), self.method)

    @property
    def _has_ladder(self) -> bool:
        """Whether the renewal equation gives more of the law directly, so that nothing has to cancel."""
        surplus = self.surplus
        if self.psi.method != "integral_equation" or not surplus.is_free or surplus.driver.first is not None:
            return False
        return not (
            surplus.driver.claims.measure.has_many_atoms
            or mesh_of(surplus.driver) in (Mesh.LATTICE, Mesh.FIRST_CLAIM)
            or surplus.is_safe_from(ZERO)
        )

    def _tail(self) -> Body:
        return self.psi

    def survival(self) -> Body:
        """Return 1 − ψ."""
        body = self._survival()
        return body if self.psi.differentiated is None else body.knowing(differentiated=self._density)

    def _survival(self) -> Body:
        if self.surplus.slope != 0 and self.surplus.ceiling is None and self.psi.method == "integral_equation":
            return collocation.survival(ExpectedPenalty(self.surplus))
        if self._has_ladder:
            body = integral_equation.survival(Ladder(self.surplus.driver, ZERO))
            precise = self.psi.precise and calculus.combine(operator.sub, constant(1), self.psi.precise)
            return body.knowing(laplace=self._survival_transform, precise=precise)
        return calculus.combine(operator.sub, constant(1), self.psi)

    def _survival_transform(self) -> Expr:
        return 1 / s - self.psi.transform()

    def _density(self) -> Body:
        if self._has_ladder:
            ladder = Ladder(self.surplus.driver, ZERO)
            return calculus.scale(integral_equation.renewal_measure(ladder).density, ladder.escape)
        return calculus.scale(calculus.derivative(self.psi), -ONE)

    def _masses(self) -> dict[Expr, Expr]:
        surplus = self.surplus
        if surplus.driver.is_perturbed:
            return {}
        if has_countless_jumps(surplus.driver) and not surplus.is_safe_from(ZERO):
            raise Unsupported(
                "claims and waits both have atoms, so the maximal loss has infinitely many; "
                "its cdf, sf and quantiles are covered"
            )
        safe = shorten(1 - calculus.value_at(self.psi, ZERO))
        masses = {} if safe.is_zero else {ZERO: safe}
        if (
            surplus.driver.first is None
            or not surplus.driver.first.measure.masses
            or not surplus.driver.claims.measure.masses
        ):
            return masses
        # The loss at the first claim has atoms, and stays the greatest if the surplus would survive from 0.
        stays = 1 - calculus.value_at(self.solve(ExpectedPenalty(surplus.ordinary), self.method), ZERO)
        c, force = surplus.driver.premium, surplus.slope
        for (wait, p), (claim, q) in product(
            surplus.driver.first.measure.masses.items(), surplus.driver.claims.measure.masses.items()
        ):
            loss = claim - c * wait if force == 0 else (claim + c / force) * sp.exp(-force * wait) - c / force
            if presume(loss) > 0:
                masses[loss] = masses.get(loss, ZERO) + p * q * stays
        return masses

    def _laplace(self) -> Expr:
        return 1 - s * integration.transform(self.psi)

    def _decay(self) -> Expr | None:
        if self.surplus.driver.stable is not None:
            return ZERO
        if self.surplus.driver.claims.measure.decay is None:
            return None
        left = Ladder(self.surplus.driver, ZERO).lundberg.left if self.surplus.is_free else ()
        return -left[0].point if left else self.surplus.driver.claims.measure.decay

    def _moment(self, k: Expr) -> Expr:
        surplus = self.surplus
        if any(jumps.measure.moment(k + 1 if surplus.is_free else k) is sp.oo for _, jumps in surplus.driver.jumps):
            return sp.oo
        if surplus.is_free and not self.psi.is_closed and (step := span(surplus.driver)) is not None:
            return calculus.number(random_walk.loss_moment(self.psi, to_real(step), to_real(k)))
        if surplus.driver.intensity is None or not surplus.is_levy or not k.is_Integer:
            return k * integration.total(self.psi, k - 1)
        # The recursion of Takács, from the Pollaczek–Khinchine formula.
        spread = {
            j: surplus.driver.intensity * surplus.driver.claims.measure.moment(j + 1) / (j + 1) for j in range(1, k + 1)
        }
        spread[1] += surplus.driver.sigma**2 / 2
        moments = [ONE]
        for n in range(1, k + 1):
            total = sp.Add(*(sp.binomial(n, j) * spread[j] * moments[n - j] for j in range(1, n + 1)))
            moments.append(tidy(total / (surplus.driver.premium - surplus.driver.outgo)))
        return moments[-1]

    def _phases(self) -> Phases | None:
        """Each ladder height that ends starts another with the chance ψ(0) (Asmussen 2000, Theorem VIII.4.4)."""
        if not isinstance(self.psi, Closed) or self.surplus.driver.is_perturbed:
            return None
        forms = []
        for surplus in (self.surplus, self.surplus.ordinary):
            start = AtRuin(surplus, ZERO, ZERO, self.solve, self.method)
            if (form := start.deficit().measure.phases) is None:
                return None
            forms.append(form._replace(initial=form.initial * calculus.value_at(start.chance, ZERO)))
        first, later = forms
        generator = later.generator + later.exits * later.initial
        return Phases.of(first.initial.applyfunc(shorten), generator.applyfunc(shorten))
