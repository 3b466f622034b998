"""What moves the surplus: premiums, claims and noise."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import sympy as sp
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.rational import degree, tidy
from gsym.algebra.signs import presume, require_positive
from gsym.algebra.symbols import ONE, ZERO
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.laws.derived.combined import Equilibrium, Mixture
from gsym.laws.families.discrete import Discrete
from gsym.laws.families.gamma import Exponential
from gsym.laws.jumps import Jumps
from gsym.laws.law import Law
from gsym.surplus.environment import Environment, mean
from gsym.surplus.features import BROWNIAN, ENVIRONMENT, FIRST_WAIT, RENEWAL, STABLE, SUBORDINATOR, Features, unknown


@dataclass(frozen=True)
class Driver:
    """The process ct − S(t) + noise, which moves alike at every level."""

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
    environment: Environment | None = None
    """A chain that modulates the arrivals. Then `claims`, `waits` and `premium` are only averages of the long run."""

    @classmethod
    def modulated(cls, environment: Environment) -> "Driver":
        """Return the driver of an environment. With a single state that matters, it is the classical one."""
        states = environment.reduced()
        if (rate := mean(states.long_run, states.rates)) == 0:
            raise InvalidModel("the rate of claims is 0 in the long run; it must be positive")
        if len(states.rates) == 1:
            return cls(states.claims[0], Exponential(rate), states.premiums[0])
        shares = [tidy(chance * own / rate) for chance, own in zip(states.long_run, states.rates, strict=True)]
        claims = Mixture(shares, states.claims)
        return cls(claims, Exponential(rate), mean(states.long_run, states.premiums), environment=states)

    @property
    def premiums(self) -> tuple[Expr, ...]:
        """The premium in each state."""
        return (self.premium,) if self.environment is None else self.environment.premiums

    @property
    def claim_laws(self) -> list[Jumps]:
        """Each law that claims have in some state."""
        if (states := self.environment) is None:
            return [self.claims]
        return list(dict.fromkeys(law for law, rate in zip(states.claims, states.rates, strict=True) if rate != 0))

    def gaining(self, drift: Expr) -> "Driver":
        """Return the driver with so much more premium in every state."""
        if drift == 0:
            return self
        states = self.environment and replace(self.environment, premiums=tuple(tidy(c + drift) for c in self.premiums))
        return replace(self, premium=tidy(self.premium + drift), given_loading=None, environment=states)

    def with_loading(self, loading: Expr) -> "Driver":
        """Return the driver with one premium, which has this loading."""
        require_positive(1 + loading, f"the loading is {quoted(loading)}; it must be above −1")
        self.require_loading("; give a premium")
        premium = tidy((1 + loading) * self.outgo)
        states = self.environment and replace(self.environment, premiums=(premium,) * len(self.premiums))
        return replace(self, premium=premium, given_loading=loading, environment=states)

    @cached_property
    def features(self) -> Features:
        """What sets it apart from Poisson arrivals with no noise."""
        has = {
            SUBORDINATOR: self.waits is None,
            RENEWAL: self.intensity is None and self.environment is None,
            ENVIRONMENT: self.environment is not None,
            FIRST_WAIT: self.first is not None,
            BROWNIAN: self.sigma != 0,
            STABLE: self.stable is not None,
        }
        others = unknown(
            self, ("claims", "waits", "premium", "given_loading", "first", "sigma", "stable", "environment")
        )
        return others.union(*(feature for feature in has if has[feature]))

    @property
    def ordinary(self) -> "Driver":
        """The driver from just after a claim."""
        return self if self.first is None else replace(self, first=None)

    @property
    def all_waits(self) -> list[Law]:
        """The law of the waits and that of a first one, as far as there are any."""
        return [wait for wait in (self.waits, self.first) if wait is not None]

    @property
    def is_perturbed(self) -> bool:
        """Whether there is a Brownian or a stable term."""
        return self.sigma != 0 or self.stable is not None

    @property
    def is_stepwise(self) -> bool:
        """Whether nothing random happens between one claim and the next."""
        return self.waits is not None and not self.is_perturbed

    @property
    def is_levy(self) -> bool:
        """Whether it is a Lévy process."""
        return self.intensity is not None and self.first is None

    @property
    def is_stationary(self) -> bool:
        """Whether the first wait has the equilibrium law of the others."""
        return isinstance(self.first, Equilibrium) and self.first.law == self.waits

    @property
    def is_heavy(self) -> bool:
        """Whether some jumps have a tail that is heavier than any exponential one."""
        return any(jumps.measure.decay == 0 for _, jumps in self.jumps)

    @property
    def symbols(self) -> set[Expr]:
        """The parameters that have no value yet."""
        laws = (*self.claim_laws, *(jumps for _, jumps in self.jumps), *self.all_waits)
        values = sp.Tuple(*self.premiums, self.sigma)
        if (states := self.environment) is not None:
            values += (*states.start, *states.rates, *chain(*states.generator))
        return values.free_symbols.union(*(law.parameters for law in laws))

    @property
    def intensity(self) -> Expr | None:
        """The factor that turns `claims` into a Lévy measure, if it is a Lévy process after the first claim."""
        if self.waits is None or self.environment is not None:
            return ONE if self.waits is None else None
        ratio = self.waits.measure.ratio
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
        claim, wait = self.claims.measure.mean, ONE if self.waits is None else self.waits.measure.mean
        if claim is sp.oo and wait is sp.oo:
            raise Unsupported("claims and waits both have infinite means, so there is no loading")
        return claim / wait

    def require_payable(self, rate: Expr) -> None:
        """Raise if dividends at this rate would hold the surplus at one level."""
        for premium in () if self.is_perturbed else self.premiums:
            rule = f"without a Brownian term it must not exceed the premium, {figure(premium)}"
            require_positive(premium - rate, f"the rate of dividends is {figure(rate)}; {rule}", or_zero=True)

    def require_loading(self, advice: str = "") -> None:
        """Raise if a loading has no meaning, as claims or waits have an infinite mean."""
        if self.outgo in (0, sp.oo):
            endless = self.claims if self.outgo is sp.oo else self.waits
            raise InvalidModel(f"{quoted(endless)} has an infinite mean, so a loading has no meaning{advice}")

    @property
    def loading(self) -> Expr:
        """By what share the premium exceeds the outgo."""
        if self.given_loading is not None:
            return self.given_loading
        return sp.oo if self.outgo == 0 else tidy(self.premium / self.outgo - 1)

    @property
    def drift(self) -> int:
        """The sign of the loading, assumed positive where symbols leave it open."""
        if self.given_loading is not None or self.outgo in (0, sp.oo) or self.premium == 0:
            return presume(self.loading)
        earned = self.premium * (ONE if self.waits is None else self.waits.measure.mean)
        return presume(earned - self.claims.measure.mean, sp.Gt(self.premium, self.outgo, evaluate=False))

    @property
    def drifts(self) -> list[int]:
        """The sign of the loading in each closed class of the environment. It is 1 where the surplus cannot fall."""
        if (states := self.environment) is None or len(states.stationary_laws) == 1:
            return [self.drift]
        outgoes = [mean(law, states.outgoes) for law in states.stationary_laws]
        premiums = [mean(law, states.premiums) for law in states.stationary_laws]
        pairs = zip(premiums, outgoes, strict=True)
        signs = [(-1 if outgo is sp.oo else presume(c - outgo), outgo == 0 and self.sigma == 0) for c, outgo in pairs]
        return [1 if is_idle else drift for drift, is_idle in signs]

    @property
    def is_rigid(self) -> bool:
        """Whether claims and waits are both constant, and a claim never takes more than a wait has earned."""
        laws = (self.claims, self.waits)
        if any(not isinstance(law, Discrete) or len(law.measure.masses) > 1 for law in laws):
            return False
        return self.drift >= 0


def figure(value: Expr) -> str:
    """Return an amount for a message."""
    return f"{to_real(value):.6g}" if value.is_number else quoted(tidy(value))
