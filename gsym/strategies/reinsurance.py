"""Reinsurance: what the insurer keeps of each claim, and of its premium."""

from dataclasses import replace

import sympy as sp
from sympy import Expr

from gsym.algebra.rational import tidy
from gsym.algebra.reading import Parameter, parameter
from gsym.algebra.signs import require_positive
from gsym.errors import InvalidModel, quoted
from gsym.formula.recipe import Value
from gsym.laws.derived.limited import limited
from gsym.laws.derived.shares import share
from gsym.laws.families.gamma import Exponential
from gsym.laws.jumps import Jumps
from gsym.laws.law import checked_law, positive
from gsym.surplus.driver import Driver, figure
from gsym.surplus.environment import Environment


class Treaty(Value):
    """A rule that splits each claim between the insurer and the reinsurer."""

    def kept(self, claims: Jumps) -> Jumps:
        """Return the insurer's part of the claims: the very same object if it cedes nothing."""
        raise NotImplementedError


class Proportional(Treaty):
    """A quota share: of a claim X the insurer pays `retained`·X, where 0 < `retained` ≤ 1."""

    retained: Expr

    def __init__(self, retained: Parameter) -> None:
        with self._defined(parameter(retained, "the retained share")) as (self.retained,):
            complaint = f"the retained share is {quoted(retained)}; it must be above 0 and at most 1"
            require_positive(self.retained, complaint)
            require_positive(1 - self.retained, complaint, or_zero=True)

    def kept(self, claims: Jumps) -> Jumps:
        return claims if self.retained == 1 else share(claims, self.retained)


class ExcessOfLoss(Treaty):
    """Of a claim X the insurer pays min(X, `retention`). The retention may be `oo`."""

    retention: Expr

    def __init__(self, retention: Parameter) -> None:
        with self._defined(parameter(retention, "the retention", infinite=True)) as (self.retention,):
            if self.retention is not sp.oo:
                positive(self.retention, "the retention")

    def kept(self, claims: Jumps) -> Jumps:
        return claims if self.retention is sp.oo else limited(claims, self.retention)


def net(gross: Driver, treaty: Treaty, loading: Expr) -> Driver:
    """Return the driver net of a treaty, which costs (1 + `loading`) times the claims that it is expected to pay."""
    loading = parameter(loading, "the reinsurer's loading")
    require_positive(1 + loading, f"the reinsurer's loading is {quoted(loading)}; it must be above −1")
    if (states := gross.environment) is not None:
        return _net_by_state(states, treaty, loading)
    claims = treaty.kept(gross.claims)
    if claims is gross.claims:
        return gross
    if gross.claims.measure.mean is sp.oo:
        raise InvalidModel(f"{quoted(gross.claims)} has an infinite mean, so no premium pays for {quoted(treaty)}")
    kept = replace(gross, claims=claims, given_loading=None)
    price = (1 + loading) * (gross.outgo - kept.outgo)
    premium = tidy(gross.premium - price)
    require_positive(
        premium,
        f"{quoted(treaty)} costs {figure(price)} of a premium of {figure(gross.premium)}; "
        "the net premium must be positive, so retain more",
    )
    return replace(kept, premium=premium)


def _net_by_state(states: Environment, treaty: Treaty, loading: Expr) -> Driver:
    """In each state of an environment, the treaty is priced by the claims of that state."""
    kept = [
        net(Driver(claims, Exponential(rate), premium), treaty, loading) if rate != 0 else Driver(claims, None, premium)
        for claims, rate, premium in zip(states.claims, states.rates, states.premiums, strict=True)
    ]
    laws = tuple(checked_law(driver.claims, "the claim law") for driver in kept)
    return Driver.modulated(replace(states, claims=laws, premiums=tuple(driver.premium for driver in kept)))
