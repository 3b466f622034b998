"""The intervals on which a result and a claim each have one formula."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational

from gsym.algebra.symbols import ZERO, put
from gsym.checking.decimals import at_face_value
from gsym.checking.proof.identities import known_sign
from gsym.checking.proof.terms import line_of

Side = Callable[[Expr], int | None]
"""Gives the sign of an expression on a piece, if it has one that is known."""

SWITCHES = (sp.Piecewise, sp.Heaviside, sp.Abs, sp.Min, sp.Max)


class Piece(NamedTuple):
    """An open interval, or a point if the ends are the same, with the two formulas there."""

    low: Expr
    high: Expr
    result: Expr
    claim: Expr


def gaps_of(expr: sp.Basic) -> Iterator[Expr]:
    """Yield the expressions at whose zeros `expr` changes its formula."""
    for part in expr.atoms(Relational, sp.Heaviside, sp.Abs, sp.Min, sp.Max):
        if isinstance(part, sp.Heaviside | sp.Abs):
            yield part.args[0]
        else:
            yield from (a - b for a, b in combinations(part.args, 2) if not (a.is_infinite or b.is_infinite))


def _zero_of(gap: Expr, variable: Expr) -> tuple[Expr, Expr] | None:
    """Return the slope and the zero of a linear function."""
    line = line_of(at_face_value(gap), variable)
    return None if line is None or line[0] == 0 else (line[0], -line[1] / line[0])


def cuts_of(exprs: Iterable[sp.Basic], variable: Expr) -> list[Expr]:
    """Return the points at which a formula changes, as far as linear conditions show them."""
    gaps = (factor for expr in exprs for gap in gaps_of(expr) for factor in sp.Mul.make_args(gap))
    zeros = (_zero_of(gap, variable) for gap in gaps)
    return sorted({zero[1] for zero in zeros if zero}, key=sp.default_sort_key)


def holds(condition: sp.Basic, side: Side) -> bool | None:
    """Return whether a condition holds on a piece, or None if that is open."""
    if condition in (sp.true, sp.false):
        return bool(condition)
    if condition.is_Relational:
        known = side(condition.lhs - condition.rhs)
        return None if known is None else bool(condition.func(known, 0))
    parts = [holds(part, side) for part in condition.args]
    outcomes = {bool(condition.func(*(guess if part is None else part for part in parts))) for guess in (True, False)}
    is_monotone = isinstance(condition, sp.And | sp.Or | sp.Not)
    return outcomes.pop() if len(outcomes) == 1 and (is_monotone or None not in parts) else None


def resolved(expr: Expr, side: Side) -> Expr:
    """Return the formula that `expr` has on a piece. A choice that is open stays in it."""
    if not isinstance(expr, Expr) or not expr.has(*SWITCHES):
        return expr
    if isinstance(expr, sp.Piecewise):
        for value, condition in expr.args:
            if (truth := holds(condition, side)) is not False:
                return resolved(value, side) if truth else expr
        return sp.nan
    args = [resolved(arg, side) for arg in expr.args]
    if isinstance(expr, sp.Heaviside | sp.Abs) and (known := side(args[0])) is not None:
        return known * args[0] if isinstance(expr, sp.Abs) else sp.S((known + 1) // 2) if known else args[1]
    if isinstance(expr, sp.Min | sp.Max):
        wanted = (0, 1 if isinstance(expr, sp.Max) else -1)
        return next((a for a in args if all(side(a - b) in wanted for b in args)), expr)
    return put(expr, dict(zip(expr.args, args, strict=True)))


def pieces_of(result: Expr, claim: Expr, domain: sp.Basic, variable: Expr | None, sign: Side) -> list[Piece] | None:
    """Return the pieces that may lie in `domain`, or None if `sign` cannot put their ends in order."""
    if variable is None:
        return [Piece(ZERO, ZERO, resolved(result, sign), resolved(claim, sign))]
    ends, places = [ZERO], {}
    for cut in cuts_of((result, claim, domain), variable):
        sides = [sign(cut - end) for end in ends]
        if None in sides:
            return None
        if 0 in sides:
            places[cut] = ends[sides.index(0)]
        elif sides[0] == 1:
            ends.insert(sides.count(1), places.setdefault(cut, cut))

    def side(place: float, gap: Expr) -> int | None:
        if gap.is_infinite or not gap.has(variable):
            return sign(gap)
        if gap.is_Mul:
            sides = [side(place, factor) for factor in gap.args]
            return None if None in sides else math.prod(filter(None, sides)) * (0 not in sides)
        zero = _zero_of(gap, variable)
        if zero is None or (slope := known_sign(zero[0])) is None:
            return None
        if zero[1] not in places:
            return slope if sign(zero[1]) == -1 else None
        own = ends.index(places[zero[1]])
        return slope * ((place > own) - (place < own))

    pieces = []
    for k, (low, high) in enumerate(zip(ends, [*ends[1:], sp.oo], strict=True)):
        for end, there in ((low, partial(side, k)), (high, partial(side, k + 0.5))):
            if holds(domain, there) is not False:
                pieces.append(Piece(low, end, resolved(result, there), resolved(claim, there)))
    return pieces


def has_points(domain: sp.Basic, variable: Expr | None, in_intervals: bool = False) -> bool:
    """Return whether a range may hold a point, or a whole interval."""
    pieces = pieces_of(ZERO, ZERO, at_face_value(domain), variable, lambda gap: 0 if gap == 0 else known_sign(gap))
    return pieces is None or any(piece.low != piece.high or not in_intervals for piece in pieces)
