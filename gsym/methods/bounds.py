"""Exponential bounds on the probability of ruin.

Wald's identity gives ψ(u) = F·exp(−Ru) / E[exp(R·deficit) | ruin], where F is 1 unless the first wait differs from
the others. The deficit is what remains of a ladder height, or of a claim, beyond some level. So the extremes of
the ratio in `overshoot` bound ψ(u)·exp(Ru)/F on both sides (Taylor 1976; Willmot and Lin 2001).
"""

from functools import partial

import sympy as sp
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.terms import Term
from gsym.algebra.named import is_inexact, shorten
from gsym.algebra.symbols import ONE, ZERO, put, s
from gsym.errors import Unsupported, quoted
from gsym.formula import calculus
from gsym.formula.bodies import Numeric
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.methods import overshoot
from gsym.methods.at_ruin import AtRuin, Solve
from gsym.methods.ladder import Ladder
from gsym.methods.lundberg import Lundberg
from gsym.methods.problem import Dynamics, NotCovered
from gsym.numerics.quadrature import Function


def adjustment_coefficient(dynamics: Dynamics) -> Expr:
    """Return R, for a positive loading. Raises `NotCovered`."""
    if roots := Lundberg(dynamics, ZERO).left:
        return -roots[0].point
    heavy = next((jumps for _, jumps in dynamics.jumps if jumps.decay == 0), None)
    why = "Lundberg's equation has no root before the transform diverges" if heavy is None else "its tail is heavy"
    raise NotCovered(f"{quoted(heavy or dynamics.claims)} gives no adjustment coefficient ({why})")


def first_wait_factor(dynamics: Dynamics, R: Expr) -> Expr:
    """Return F = k̂₁(cR)/k̂(cR), by which a first wait multiplies exp(−Ru)."""
    if dynamics.first is None or dynamics.waits is None:
        return ONE
    return shorten(put(dynamics.first.laplace / dynamics.waits.laplace, {s: dynamics.premium * R}))


def exponential(level: Expr, rate: Expr) -> Closed:
    """Return u ↦ level·exp(−rate·u)."""
    return Closed(ExpPoly.of([Term(_plain(level), 0, -_plain(rate))]))


def _plain(value: Expr) -> Expr:
    """Return a number that rests on floats as one float."""
    return sp.Float(to_real(value), 13) if value.is_number and is_inexact(value) else value


def lundberg(dynamics: Dynamics, solve: Solve) -> Body:
    """Return F·exp(−Ru) (Lundberg 1903; Andersen 1957)."""
    R = adjustment_coefficient(dynamics)
    return exponential(first_wait_factor(dynamics, R), R)


def lower(dynamics: Dynamics, solve: Solve) -> Body:
    """Return F·C₋·exp(−Ru), where C₋ is the infimum of the ratio."""
    return _side(dynamics, solve, "low")


def upper(dynamics: Dynamics, solve: Solve) -> Body:
    """Return F·C₊·exp(−Ru), where C₊ is the supremum of the ratio. It is 1 if the surplus can creep down to 0."""
    creeps = dynamics.sigma != 0 or dynamics.claims.decay is sp.oo
    return lundberg(dynamics, solve) if creeps else _side(dynamics, solve, "high")


def _side(dynamics: Dynamics, solve: Solve, which: str) -> Body:
    R = adjustment_coefficient(dynamics)
    try:
        level = getattr(_extremes(dynamics, solve, R), which)
    except overshoot.NeedsNumbers as reason:
        return until_numbers(dynamics, str(reason))
    return exponential(first_wait_factor(dynamics, R) * level, R)


def until_numbers(dynamics: Dynamics, reason: str) -> Body:
    """Return a result that has no formula in symbols. `subs` derives it again, with values."""
    return Numeric(partial(_refuse, reason), dynamics.claims.size)


def _refuse(reason: str) -> Function:
    raise Unsupported(reason)


def _extremes(dynamics: Dynamics, solve: Solve, R: Expr) -> overshoot.Extremes:
    """Return those of the ladder heights where their law is at hand, and else the wider ones of the claims."""
    claims, ladder = dynamics.claims, Ladder(dynamics, ZERO)
    if dynamics.first is None and dynamics.intensity is not None:
        # By Lundberg's equation, exp(Ry) weighs the ladder heights up to c − σ²R/2.
        start = shorten(dynamics.outgo / (dynamics.premium - dynamics.sigma**2 * R / 2))
        return overshoot.of_integrated_tail(claims, R, start)
    if dynamics.first is None and ladder.lundberg.has_rational_claims:
        drop = AtRuin(dynamics, ZERO, ZERO, solve, None)
        return overshoot.of_density(drop.deficit().density, R, claims.edge, calculus.value_at(drop.chance, ZERO))
    if dynamics.first is None and ladder.lundberg.has_rational_waits and not claims.has_many_atoms:
        return overshoot.of_density(ladder.kernel, R, claims.edge, shorten(1 - ladder.escape))
    return overshoot.of_law(claims, R)
