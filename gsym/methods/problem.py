"""What is to be solved, as plain data."""

from dataclasses import dataclass, field, replace

import sympy as sp
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.rational import degree, tidy
from gsym.algebra.signs import presume, sign
from gsym.algebra.symbols import ONE, ZERO
from gsym.errors import Unsupported
from gsym.laws.families.discrete import Discrete
from gsym.laws.jumps import Jumps
from gsym.laws.law import Law
from gsym.methods.penalty import Penalty
from gsym.numerics.panels.transitions import Flow


class NotCovered(Exception):
    """A method does not apply to the problem. The message says what it needs."""


@dataclass(frozen=True)
class Dynamics:
    """How the surplus moves."""

    claims: Jumps
    """The law of a claim or, without waits, the Lévy measure of the claims."""
    waits: Law | None
    premium: Expr
    given_loading: Expr | None = None
    first: Law | None = None
    """The law of the first wait, if it differs from the others."""
    sigma: Expr = ZERO
    """The volatility of a Brownian term."""
    stable: Jumps | None = None
    """The Lévy measure of a stable term."""
    barrier: Expr = sp.oo
    """The level above which the surplus is paid out."""
    interest: Expr = ZERO
    """The force of interest that the surplus earns."""

    @property
    def ordinary(self) -> "Dynamics":
        """The dynamics from just after a claim."""
        return replace(self, first=None)

    @property
    def free(self) -> "Dynamics":
        """The dynamics without a barrier or interest."""
        return replace(self, barrier=sp.oo, interest=ZERO)

    @property
    def all_waits(self) -> list[Law]:
        """The law of the waits and that of a first one, as far as there are any."""
        return [wait for wait in (self.waits, self.first) if wait is not None]

    @property
    def flow(self) -> Flow:
        """The motion between claims, below any barrier."""
        return Flow(to_real(self.premium), to_real(self.interest))

    @property
    def is_stepwise(self) -> bool:
        """Whether the surplus follows its flow from one claim to the next."""
        return self.waits is not None and not self.is_perturbed

    @property
    def has_barrier(self) -> bool:
        return self.barrier is not sp.oo

    @property
    def is_free(self) -> bool:
        """Whether the surplus moves alike at every level, as a random walk or a Lévy process does."""
        return not self.has_barrier and self.interest == 0

    @property
    def is_levy(self) -> bool:
        """Whether the surplus is a Lévy process, a barrier aside."""
        return self.intensity is not None and self.first is None and self.interest == 0

    @property
    def is_perturbed(self) -> bool:
        return self.sigma != 0 or self.stable is not None

    @property
    def intensity(self) -> Expr | None:
        """The factor that turns `claims` into a Lévy measure, if the surplus is a Lévy process between claims."""
        if self.waits is None:
            return ONE
        ratio = self.waits.ratio
        return ratio[0] if ratio is not None and degree(ratio[1]) == 1 else None

    @property
    def jumps(self) -> list[tuple[Expr, Jumps]]:
        """All that can make the surplus jump, each with its weight."""
        if self.stable is None or self.intensity is None:
            return [(ONE, self.claims)]
        return [(ONE, self.claims), (1 / self.intensity, self.stable)]

    @property
    def outgo(self) -> Expr:
        """The expected claims in a unit of time."""
        claim, wait = self.claims.expectation, ONE if self.waits is None else self.waits.expectation
        if claim is sp.oo and wait is sp.oo:
            raise Unsupported("claims and waits both have infinite means, so there is no loading")
        return claim / wait

    @property
    def loading(self) -> Expr:
        if self.given_loading is not None:
            return self.given_loading
        return sp.oo if self.outgo == 0 else tidy(self.premium / self.outgo - 1)

    @property
    def drift(self) -> int:
        """The sign of the loading, assumed positive where symbols leave it open."""
        if self.given_loading is not None or self.outgo in (0, sp.oo):
            return presume(self.loading)
        earned = self.premium * (ONE if self.waits is None else self.waits.expectation)
        return presume(earned - self.claims.expectation, sp.Gt(self.premium, self.outgo, evaluate=False))

    @property
    def is_rigid(self) -> bool:
        """Whether claims and waits are both constant, so that a claim never takes more than a wait has earned."""
        laws = (self.claims, self.waits)
        if any(not isinstance(law, Discrete) or len(law.masses) > 1 for law in laws):
            return False
        return self.drift >= 0

    @property
    def is_doomed(self) -> bool:
        """Whether ruin is certain from every surplus."""
        if self.has_barrier:
            return not self.is_safe_from(self.barrier)
        return self.interest == 0 and self.drift <= 0 and not self.is_rigid

    @property
    def doom(self) -> str:
        """Why ruin is certain, if it is."""
        return "there is a barrier" if self.has_barrier else "the loading is not positive"

    def is_safe_from(self, level: Expr) -> bool:
        """Return whether the shortest wait earns back the largest claim: from `level`, or up to it as a barrier."""
        if self.waits is None or self.waits.ratio is not None or self.claims.decay is not sp.oo:
            return False
        shortest, largest = self.waits.support[0], self.claims.support[1]
        if shortest == 0 or largest is sp.oo or (self.has_barrier and presume(self.barrier - largest) < 0):
            return False
        return presume(self.earned(level - largest if self.has_barrier else level, shortest) - largest) >= 0

    def earned(self, level: Expr, time: Expr) -> Expr:
        """Return what the surplus gains from `level` in a time without claims, below any barrier."""
        annuity = time if self.interest == 0 else (sp.exp(self.interest * time) - 1) / self.interest
        return (self.premium + self.interest * level) * annuity

    def ruin_is_impossible(self, start: Expr) -> bool:
        """Return whether the surplus survives even the shortest waits with the largest claims."""
        if self.waits is None or self.is_perturbed or (largest := self.claims.support[1]) is sp.oo:
            return False
        reached = start + self.earned(start, (self.first or self.waits).support[0])
        left = (self.barrier if self.has_barrier and sign(reached - self.barrier) != -1 else reached) - largest
        return all(sign(gap) in (0, 1) for gap in (left, self.earned(left, self.waits.support[0]) - largest))


@dataclass(frozen=True)
class Problem:
    """Find u ↦ E[T^order · exp(−discount·T) · w(x, y); T < ∞]."""

    dynamics: Dynamics
    penalty: Penalty = field(default_factory=Penalty)
    discount: Expr = ZERO
    order: int = 0
    claim: int = 0
    """If positive, only ruin at the claim of this number counts."""
    payout: int = 0
    """If positive, this moment of the present value of the dividends is wanted instead."""
