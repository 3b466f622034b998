"""Bounds on the probability of ruin, and what they share with its approximations: a name and a hypothesis."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from gsym.algebra.symbols import ZERO, u
from gsym.errors import GsymError, InvalidModel, Unsupported, quoted
from gsym.formula.body import Body
from gsym.formula.formula import Formula
from gsym.methods import bounds, interest_bounds, random_walk
from gsym.methods.at_ruin import Solve
from gsym.methods.problem import Dynamics, NotCovered, Problem
from gsym.methods.solve import solve

if TYPE_CHECKING:
    from gsym.models.queries import Queries

Rule = Callable[[Dynamics, Solve], Body]


class Estimate(NamedTuple):
    """A bound or an approximation: how it is found without interest and with it, and how it is printed."""

    plain: Rule
    with_interest: Rule | None
    subscript: str
    title: str


def estimated(model: "Queries", kind: str, name: str, known: Mapping[str, Estimate]) -> Formula:
    """Return the bound or approximation of that name, or say why it does not apply and which does."""
    if not isinstance(name, str) or name not in known:
        raise InvalidModel(f"the {kind} is {quoted(name)}; it must be one of {', '.join(known)}")
    dynamics, estimate = model.dynamics, known[name]
    rule = estimate.plain if dynamics.interest == 0 else estimate.with_interest
    try:
        if dynamics.barrier is not sp.oo:
            raise NotCovered("it is for a surplus that can grow without end, and this one has a barrier")
        if rule is None:
            raise NotCovered("it is for a surplus that earns no interest")
        if dynamics.interest == 0 and dynamics.drift <= 0:
            raise InvalidModel(
                f'the loading is {quoted(dynamics.loading)}, and {kind}("{name}") needs a positive one; '
                "ruin_probability() takes any"
            )
        body = copy(rule(dynamics, solve))
    except (NotCovered, Unsupported) as reason:
        asked = f'{kind}("{name}")'
        raise Unsupported(f"{asked} does not apply: {reason}; try {_instead(dynamics, kind, asked)}") from None
    body.limit = ZERO
    return Formula(body, u, f"psi_{estimate.subscript}", note=estimate.title)


def _instead(dynamics: Dynamics, kind: str, asked: str) -> str:
    """Return a query whose hypothesis holds, if possible one of the same kind."""
    if dynamics.barrier is not sp.oo:
        return "ruin_probability(horizon) or ruin_time_moment(1)"
    claims, waits, has_interest = dynamics.claims, dynamics.waits, dynamics.interest != 0
    is_heavy = any(jumps.decay == 0 for _, jumps in dynamics.jumps)
    is_poisson = dynamics.intensity is not None and dynamics.first is None
    is_bound, is_lower = kind == "bound", "lower" in asked
    tests: dict[str, Callable[[], object]] = {
        'bound("lower")': lambda: is_lower and not has_interest and bounds.adjustment_coefficient(dynamics),
        'bound("lundberg")': lambda: is_bound and not is_lower and _upper_still_holds(bounds.lundberg, dynamics, solve),
        'bound("wu_lu_fang_lower")': lambda: is_bound and has_interest and interest_bounds.lower(dynamics),
        'approximation("subexponential")': lambda: is_heavy and (is_poisson or not has_interest),
        'approximation("cramer_lundberg")': lambda: (
            not has_interest and not random_walk.covers(Problem(dynamics)) and bounds.adjustment_coefficient(dynamics)
        ),
        'approximation("diffusion")': lambda: (
            not dynamics.is_rigid and all(law.raw_moment(2) is not sp.oo for law in (claims, waits) if law is not None)
        ),
    }
    for query, holds in tests.items():
        try:
            if query != asked and holds():
                return query
        except (NotCovered, GsymError):
            continue
    return "ruin_probability()"


def _upper_still_holds(rule: Rule, dynamics: Dynamics, solve: Solve) -> Body:
    """Return an upper bound of the model without its interest, which can only keep a surplus from ruin."""
    plain = replace(dynamics, interest=ZERO)
    if plain.drift <= 0:
        raise NotCovered(f"it needs a positive loading, not {quoted(plain.loading)}")
    return rule(plain, solve)


def _wu_lu_fang(rule: Callable[[Dynamics], Body], subscript: str, side: str) -> Estimate:
    def found(dynamics: Dynamics, _: Solve) -> Body:
        return rule(dynamics)

    return Estimate(found, found, subscript, f"Wu, Lu and Fang's {side} bound")


_BOUNDS = {
    "lundberg": Estimate(bounds.lundberg, partial(_upper_still_holds, bounds.lundberg), "L", "Lundberg's upper bound"),
    "lower": Estimate(bounds.lower, None, "low", "a lower bound"),
    "upper": Estimate(bounds.upper, partial(_upper_still_holds, bounds.upper), "up", "an upper bound"),
    "wu_lu_fang_lower": _wu_lu_fang(interest_bounds.lower, "low", "lower"),
    "wu_lu_fang_upper": _wu_lu_fang(interest_bounds.upper, "up", "upper"),
}


def bound(model: "Queries", name: str) -> Formula:
    return estimated(model, "bound", name, _BOUNDS)
