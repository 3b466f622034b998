"""The least capital, and the least loading, that keep the probability of ruin at or below a level."""

import math
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.named import real_value
from gsym.algebra.nodes import ByBalls
from gsym.algebra.rational import as_ratio, degree, tidy
from gsym.algebra.reading import parameter, typed
from gsym.algebra.roots import Naming, named_root
from gsym.algebra.signs import assuming, presume, record, sign
from gsym.algebra.symbols import ZERO, put, s, size
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.formula import levels
from gsym.formula.body import Body
from gsym.methods.finite_time import value_near
from gsym.methods.horizon import within
from gsym.methods.problem import Dynamics, Problem
from gsym.methods.solve import solve
from gsym.models.reading import nonnegative, read_horizon, read_start
from gsym.numerics.zeros import Crossing

if TYPE_CHECKING:
    from gsym.models.queries import Queries

_THETA = sp.Symbol("theta'", positive=True)
_NEEDS_NUMBERS = (
    "with symbols, the least loading needs a formula for ψ(u) without named roots, and no horizon, barrier or "
    "interest: put in numbers with subs"
)

_NO_PREMIUM = 1e-9
"""The share of the expected claims below which a premium counts as none."""

_ALL_PREMIUM = 1e4
"""The loading beyond which a surplus under a barrier is taken to gain nothing from more."""


def read_level(probability: Any) -> Expr:
    """Return a probability of ruin to be kept to. One above 1/2 is most likely a confidence level."""
    level = parameter(probability, "the probability")
    if sign(level) in (0, -1) or sign(1 - 2 * level) == -1:
        hint = f"; for a confidence level give {to_real(1 - level):.10g}" if level.is_number and 0 < level < 1 else ""
        raise InvalidModel(
            f"the probability of ruin is {quoted(probability)}; it must be above 0 and at most 1/2{hint}"
        )
    return level


def _out_of_reach(least: float, means: str, level: Expr) -> InvalidModel:
    return InvalidModel(
        f"the probability of ruin is at least {least:.4g} with any {means}, "
        f"as all above the barrier is paid out at once; {to_real(level):g} is out of reach"
    )


def capital(model: "Queries", level: Expr, horizon: Expr, method: str | None) -> Any:
    """Return the least u with ψ(u, horizon) ≤ `level`."""
    psi, dynamics, level = model.ruin_probability(horizon, method=method), model.dynamics, read_level(level)
    record(*psi.conditions)
    if horizon is sp.oo and dynamics.is_doomed:
        raise InvalidModel(f"{dynamics.doom}, so ruin is certain with any capital")
    if psi.parameters or not level.is_number:
        presume(1 - level)
        return levels.symbolic_level(psi.body, level, "v")
    if dynamics.has_barrier and levels.excess(psi.body, to_real(dynamics.barrier), level) > levels.noise_of(psi.body):
        raise _out_of_reach(psi(dynamics.barrier), "capital", level)
    return levels.least_point(psi.body, level, value=partial(value_near, psi.body, to_real(level)))


def loading(model: "Queries", level: Expr, start: Expr, horizon: Expr, method: str | None) -> Any:
    """Return the least loading, before reinsurance, with ψ(start, horizon) ≤ `level`."""
    gross, kept, level = model.gross, model.dynamics, read_level(level)
    start, horizon = nonnegative(start, read_start), nonnegative(horizon, read_horizon)
    if gross.outgo in (0, sp.oo):
        endless = gross.claims if gross.outgo is sp.oo else gross.waits
        raise InvalidModel(f"{quoted(endless)} has an infinite mean, so a loading has no meaning")
    if start is sp.oo:
        raise InvalidModel("u is infinite; the least loading needs a finite surplus")
    if start == 0 and kept.is_perturbed:
        raise InvalidModel("a perturbed surplus that starts at 0 is ruined at once, with any loading")
    price = tidy(gross.premium - kept.premium)
    laws = (kept.claims, *kept.all_waits, *filter(None, [kept.stable]))
    parts = (level, start, horizon, price, kept.sigma, kept.barrier, kept.interest)
    is_symbolic = any(law.parameters for law in laws) or any(part.free_symbols for part in parts)
    presume(1 - level)
    net = (_exact_loading if is_symbolic else _searched_loading)(kept, level, start, horizon, method)
    result = ((1 + net) * kept.outgo + price) / gross.outgo - 1
    return real_value(min(sp.expand_mul(result), tidy(result), key=size)) if is_symbolic else to_real(result)


def _ruin(dynamics: Dynamics, loading: Expr, horizon: Expr, method: str | None) -> Body:
    """Return ψ for another loading on the claims that are kept."""
    priced = replace(dynamics, premium=tidy((1 + loading) * dynamics.outgo), given_loading=loading)
    return solve(Problem(priced), method) if horizon is sp.oo else within(priced, horizon, method)


def _searched_loading(dynamics: Dynamics, level: Expr, start: Expr, horizon: Expr, method: str | None) -> Expr:
    """Return the least loading on the claims that are kept. On every path, more premium leaves more surplus."""
    floor = ZERO if horizon is sp.oo and dynamics.interest == 0 else sp.S.NegativeOne  # below it, ruin is certain
    u = to_real(start)

    @cache
    def psi(margin: float) -> Body:
        return _ruin(dynamics, floor + typed(margin), horizon, method)

    def gap(margin: float) -> float:
        excess = levels.excess(psi(margin), u, level, partial(value_near, psi(margin), to_real(level)))
        if excess > 0 and dynamics.has_barrier and margin > _ALL_PREMIUM:
            raise _out_of_reach(to_real(level) * math.exp(excess), "loading", level)
        return -excess

    if dynamics.has_barrier and (least := _beyond_barrier(dynamics, horizon)) > to_real(level) * (1 + 1e-9):
        raise _out_of_reach(least, "loading", level)
    noise = max(levels.noise_of(psi(1.0)), 1e-14)
    return floor + typed(levels.first_reaching(gap, 1.0, noise, least=_NO_PREMIUM if floor else 1e-100))


def _beyond_barrier(dynamics: Dynamics, horizon: Expr) -> float:
    """Return a lower bound on the chance of a claim above the barrier, which ruins whatever the premium."""
    if not (share := dynamics.claims.upper.value(dynamics.barrier)) or horizon is sp.oo:
        return float(share > 0)
    if dynamics.intensity is not None and dynamics.first is None:
        return -math.expm1(-share * to_real(dynamics.intensity * horizon))
    return share * dynamics.all_waits[-1].lower.value(horizon)


def _exact_loading(dynamics: Dynamics, level: Expr, start: Expr, horizon: Expr, method: str | None) -> Expr:
    """Return the root of ψ(start) = `level` in the loading, at which ψ falls from 1 to 0."""
    if horizon is not sp.oo or not dynamics.is_free:
        raise Unsupported(_NEEDS_NUMBERS)
    with assuming() as ledger:
        try:
            chance = put(_ruin(dynamics, _THETA, horizon, method).at(start), {_THETA: s})
        except Unsupported:
            raise Unsupported(_NEEDS_NUMBERS) from None
    if chance.has(ByBalls) or any(condition.has(_THETA) for condition in ledger):
        raise Unsupported(_NEEDS_NUMBERS)
    record(*ledger)
    if (ratio := as_ratio(chance - level)) is not None and degree(ratio[0]) == 1:
        return -put(ratio[0], {s: ZERO}) / ratio[0].diff(s)
    return named_root(Crossing((level, chance), 1, sp.oo), 0, 1, Naming("theta", 0, True), 0, 1)
