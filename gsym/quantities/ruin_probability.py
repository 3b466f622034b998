"""The probabilities of ruin and of survival, for ever or up to a horizon."""

import operator
from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from gsym.algebra.symbols import ONE, ZERO, u
from gsym.formula import calculus
from gsym.formula.body import Body
from gsym.formula.closed import constant
from gsym.formula.formula import Formula
from gsym.methods.registry import solve
from gsym.quantities.maximal_loss import survival
from gsym.quantities.quantity import Quantity
from gsym.surplus.problems import ExpectedPenalty, FiniteTime
from gsym.surplus.surplus import Surplus


def ruin_by(surplus: Surplus, horizon: Expr, method: str | None) -> Body:
    """Return u ↦ P(T ≤ horizon), where the horizon may be ∞."""
    if horizon is sp.oo:
        return solve(ExpectedPenalty(surplus), method)
    body = solve(FiniteTime(surplus, horizon=horizon), method)
    return body.knowing(limit=ZERO) if surplus.ceiling is None else body


def _certainty(surplus: Surplus) -> str:
    return f"ruin is certain, as {surplus.why_certain}" if surplus.ruin_is_certain else ""


@dataclass(frozen=True)
class RuinProbability(Quantity[Formula]):
    """ψ(u) = P(T ≤ horizon)."""

    title = "the probability of ruin"
    horizon: Expr
    method: str | None

    def result(self) -> Formula:
        body = ruin_by(self.surplus, self.horizon, self.method)
        note = _certainty(self.surplus) if self.horizon is sp.oo else f"ruin by time {self.horizon}"
        return Formula(body, u, "psi", note=note)


@dataclass(frozen=True)
class SurvivalProbability(Quantity[Formula]):
    """φ(u) = 1 − ψ(u)."""

    title = "the probability of survival"
    horizon: Expr
    method: str | None

    def result(self) -> Formula:
        if self.horizon is sp.oo:
            body = survival(self.surplus, solve(ExpectedPenalty(self.surplus), self.method))
            return Formula(body.knowing(limit=ONE), u, "phi", note=_certainty(self.surplus))
        body = calculus.combine(operator.sub, constant(1), ruin_by(self.surplus, self.horizon, self.method))
        body = body.knowing(limit=ONE if self.surplus.ceiling is None else None)
        return Formula(body, u, "phi", note=f"no ruin by time {self.horizon}")
