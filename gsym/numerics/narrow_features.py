"""Where an expression changes too fast for samples to show it, found by interval arithmetic on boxes.

A spike, a dip or a window arises where some function within the expression, such as an exponential, a reciprocal or
a comparison, sweeps through much of its range. Enclosing its argument shows that, however narrow the place is. A box
is resolved once no such function does so on it, or the value is constant there.
"""

from collections.abc import Callable, Collection, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.errors import PrecisionError, Unsupported, quoted
from gsym.numerics.quadrature import Floats, Mask, distinct, intervals

_SWEEP = 4.0
"""The change of an exponent over a box that samples are sure to show."""

_NARROWEST = 1e-13
_MOST_BOXES = 2000
_EXPONENTIALS = (sp.exp, sp.sinh, sp.cosh)
_SIGMOIDS = (sp.tanh, sp.atan, sp.erf, sp.erfc)
_STEPS = (sp.floor, sp.ceiling)


class Range(NamedTuple):
    """Bounds on a value over each box, good to rounding. A condition is 1 where it holds and 0 elsewhere."""

    low: Floats
    high: Floats
    is_unresolved: Mask


def _between(*values: Floats) -> tuple[Floats, Floats]:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _absolute(a: Range) -> tuple[Floats, Floats]:
    return np.maximum(np.maximum(a.low, -a.high), 0), np.maximum(-a.low, a.high)


def _product(a: Range, b: Range) -> Range:
    corners = (np.where((p == 0) | (q == 0), 0.0, p * q) for p in a[:2] for q in b[:2])
    return Range(*_between(*corners), a.is_unresolved | b.is_unresolved)


def _power(base: Range, exponent: float) -> tuple[Floats, Floats]:
    if exponent % 2 == 1:
        low, high = _between(base.low**exponent, base.high**exponent)
        has_pole = (exponent < 0) & (base.low <= 0) & (base.high >= 0)
        return np.where(has_pole, -np.inf, low), np.where(has_pole, np.inf, high)
    ends = _absolute(base) if exponent % 2 == 0 else (np.maximum(base.low, 0), np.maximum(base.high, 0))
    return _between(ends[0] ** exponent, ends[1] ** exponent)


def _image(kind: type, a: Range) -> tuple[Floats, Floats] | None:
    """Return bounds on a function of one argument, or None if none are known."""
    name = kind.__name__
    if kind in (sp.sin, sp.cos):
        shift = np.pi / 2 * (kind is sp.sin)
        low, high = a.low - shift, a.high - shift
        least, most = _between(np.cos(low), np.cos(high))
        has_top, has_bottom = (np.floor((high - at) / (2 * np.pi)) >= (low - at) / (2 * np.pi) for at in (0, np.pi))
        return np.where(has_bottom, -1.0, least), np.where(has_top, 1.0, most)
    if kind is sp.tan:
        has_pole = np.floor(a.low / np.pi + 0.5) != np.floor(a.high / np.pi + 0.5)
        return np.where(has_pole, -np.inf, np.tan(a.low)), np.where(has_pole, np.inf, np.tan(a.high))
    if kind in (sp.Abs, sp.cosh):
        low, high = _absolute(a)
        return (low, high) if kind is sp.Abs else (np.cosh(low), np.cosh(high))
    if kind is sp.log:
        return np.log(np.maximum(a.low, 0)), np.log(np.maximum(a.high, 0))
    if kind in (sp.erf, sp.erfc, sp.gamma):
        from scipy import special

        low, high = _between(getattr(special, name)(a.low), getattr(special, name)(a.high))
        if kind is sp.gamma:  # its least value on the positive axis is 0.8856, at 1.4616
            low = np.where((a.low < 1.47) & (a.high > 1.46), 0.885, low)
            low, high = np.where(a.low < 0, -np.inf, low), np.where(a.low < 0, np.inf, high)
        return low, high
    if kind in (sp.exp, sp.sinh, sp.tanh, sp.atan, sp.sign, *_STEPS):
        rising = getattr(np, {"atan": "arctan", "ceiling": "ceil"}.get(name, name))
        return rising(a.low), rising(a.high)
    return None


def _is_gentle(expr: Expr, variables: Sequence[Expr]) -> bool:
    """Return whether it is a sum of low powers of one sign, whose logarithm changes slowly with theirs."""
    signs = set()
    for term in sp.Add.make_args(expr):
        number, rest = term.as_independent(*variables, as_Add=False)
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(rest) if factor != 1]
        for base, exponent in powers:
            is_plain = base in variables or (base.is_Add and _is_gentle(base, variables))
            if not (is_plain and exponent.is_number and abs(exponent) <= _SWEEP):
                return False
        signs.add(to_real(number) > 0)
    return len(signs) == 1


def _is_linear(expr: Expr, variables: Sequence[Expr]) -> bool:
    parts = (term.as_independent(*variables, as_Add=False)[1] for term in sp.Add.make_args(expr))
    return all(part == 1 or part in variables for part in parts)


def _sharp_parts(expr: Expr, variables: Sequence[Expr]) -> list[sp.Basic]:
    """Return the parts that might hide a narrow feature. A linear condition cannot: its place is plain to see."""
    steps = expr.atoms(*_STEPS)

    def is_sharp(part: sp.Basic) -> bool:
        if part.is_Relational:
            return not isinstance(part, sp.Eq | sp.Ne) and not _is_linear(part.lhs - part.rhs, variables)
        if isinstance(part, sp.Min | sp.Max | sp.Abs | sp.sign):
            return not all(_is_linear(argument, variables) for argument in part.args)
        if isinstance(part, _STEPS):  # one staircase hides nothing, but two can differ on narrow windows
            return len(steps) > 1 or not _is_linear(part.args[0], variables)
        if isinstance(part, _EXPONENTIALS + _SIGMOIDS):
            return not _is_gentle(part.args[0], variables)
        if part.is_Pow:
            return not (0 <= part.exp <= _SWEEP or _is_gentle(part, variables))
        return isinstance(part, sp.gamma | sp.tan)

    return [part for part in dict.fromkeys(sp.preorder_traversal(expr)) if part.has(*variables) and is_sharp(part)]


class Enclosure:
    """An expression in some positive variables, with numbers for all else."""

    def __init__(self, expr: Expr, variables: Sequence[Expr], watch_conditions: bool = True) -> None:
        self.variables = tuple(variables)
        expr = expr.replace(sp.Heaviside, lambda gap, *_: sp.Piecewise((1, gap > 0), (0, True)))
        self.expr = expr.replace(
            lambda part: part.is_Pow and not part.exp.is_number,
            lambda part: sp.exp(part.exp * sp.log(part.base), evaluate=False),
        )
        parts = dict.fromkeys(sp.preorder_traversal(self.expr))
        self.numbers = {part: to_real(part) for part in parts if isinstance(part, Expr) and part.is_number}
        sharp = _sharp_parts(self.expr, self.variables)
        self.sharp = [part for part in sharp if watch_conditions or not part.is_Relational]

    def __call__(self, lows: Floats, highs: Floats, watched: Collection[sp.Basic]) -> Range:
        """Return the range over boxes, which have a row for each variable. Only `watched` parts can be unresolved."""
        never = np.zeros(lows.shape[1], dtype=bool)
        known = {variable: Range(lows[k], highs[k], never) for k, variable in enumerate(self.variables)}

        def over(part: sp.Basic) -> Range:
            if part not in known:
                if part in self.numbers or part in (sp.true, sp.false):
                    value = np.full(len(never), self.numbers.get(part, float(part is sp.true)))
                    return Range(value, value, never)
                low, high, inherited, sweeps = self._step(part, over)
                low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
                known[part] = Range(low, high, (inherited | sweeps if part in watched else inherited) & (low < high))
            return known[part]

        with np.errstate(all="ignore"):
            return over(self.expr)

    def _step(self, part: sp.Basic, over: Callable[[sp.Basic], Range]) -> tuple[Floats, Floats, Mask, Mask]:
        """Return bounds on one operation, where its arguments are unresolved, and where it sweeps itself."""
        if isinstance(part, sp.Piecewise):
            return self._cases([(over(value), over(condition)) for value, condition in part.args])
        ranges = [over(argument) for argument in part.args]
        lows, highs, flags = zip(*ranges, strict=True)
        a, inherited = ranges[0], reduce(np.logical_or, flags)
        never = np.zeros_like(inherited)
        if part.is_Add:
            return reduce(np.add, lows), reduce(np.add, highs), inherited, never
        if part.is_Mul:
            return *reduce(_product, ranges), never
        if part.is_Pow:
            (least, most), exponent = _absolute(a), self.numbers[part.exp]
            return *_power(a, exponent), inherited, (most > least) & ~(abs(exponent) * np.log(most / least) < _SWEEP)
        if isinstance(part, sp.Eq | sp.Ne):  # equality holds on no area
            value = never + float(isinstance(part, sp.Ne))
            return value, value, never, never
        if part.is_Relational:
            lesser, greater = ranges if part.rel_op[0] == "<" else ranges[::-1]
            return 1.0 * (lesser.high <= greater.low), 1.0 * (lesser.low < greater.high), inherited, ~never
        if isinstance(part, sp.Min | sp.And | sp.Max | sp.Or):
            pick = np.minimum if isinstance(part, sp.Min | sp.And) else np.maximum
            low, high = reduce(pick, lows), reduce(pick, highs)
            counts = [(other.low <= high) & (other.high >= low) for other in ranges]
            return low, high, (np.array(counts) & flags).any(axis=0), np.sum(counts, axis=0) > 1
        if isinstance(part, sp.Not):
            return 1 - a.high, 1 - a.low, inherited, never
        if isinstance(part, sp.ITE | sp.Xor):
            return *over(sp.to_nnf(part, simplify=False)), never
        if len(ranges) > 1 or (image := _image(type(part), a)) is None:
            raise Unsupported(f"cannot bound {quoted(part)}, so a narrow part of it might be missed")
        if isinstance(part, _EXPONENTIALS + _SIGMOIDS):
            sweeps = ~(a.high - a.low < np.maximum(_SWEEP, _absolute(a)[0]))
        elif isinstance(part, sp.gamma | sp.tan):
            sweeps = np.isinf(image[0])
        else:
            sweeps = ~never if isinstance(part, _STEPS) else (a.low < 0) & (a.high > 0)
        return *image, inherited, sweeps

    @staticmethod
    def _cases(cases: list[tuple[Range, Range]]) -> tuple[Floats, Floats, Mask, Mask]:
        is_left = np.ones_like(cases[0][0].is_unresolved)
        low, high, inherited = np.full(len(is_left), np.inf), np.full(len(is_left), -np.inf), ~is_left
        for value, condition in cases:
            may_hold = is_left & (condition.high > 0)
            low = np.where(may_hold, np.minimum(low, value.low), low)
            high = np.where(may_hold, np.maximum(high, value.high), high)
            inherited = inherited | (may_hold & (value.is_unresolved | condition.is_unresolved))
            is_left = is_left & (condition.low < 1)
        return low, high, inherited, np.zeros_like(inherited)

    def _too_rough(self) -> PrecisionError:
        return PrecisionError(f"{quoted(self.expr)} has too many narrow parts to resolve")

    def cuts(self, others: Floats, edges: Floats, weight: Callable[[Floats, Floats], Floats] | None = None) -> Floats:
        """Return rows of cuts in the last variable, which with those of `edges` leave every interval resolved.

        `others` has a column of the other variables for each row. If the expression is to be integrated against
        `weight(row, point)`, which is steady between the edges, an interval that adds nothing is left as it is.
        """
        count = len(edges)
        row, low, high = intervals(edges)
        rows, cuts, least = [row[:0]], [low[:0]], np.zeros(count)
        while len(row):
            values = self(np.vstack([others[:, row], low]), np.vstack([others[:, row], high]), self.sharp)
            again = values.is_unresolved & (high - low > _NARROWEST * low)
            if weight is not None:
                light, heavy = _between(*(np.abs(weight(row, end)) for end in (low, np.sqrt(low * high), high)))
                with np.errstate(all="ignore"):
                    np.fmax.at(least, row, np.minimum(_absolute(values)[0] * light * (high - low), 1e290))
                    again &= (values.high - values.low) * heavy * (high - low) > 1e-14 * least[row]
            row, low, high = row[again], low[again], high[again]
            rows.append(row)
            cuts.append(middle := np.sqrt(low) * np.sqrt(high))
            if np.bincount(np.concatenate(rows), minlength=1).max() > _MOST_BOXES:
                raise self._too_rough()
            row, low, high = np.tile(row, 2), np.concatenate([low, middle]), np.concatenate([middle, high])
        return in_rows(np.concatenate(rows), np.concatenate(cuts), count)

    def spots(self, watched: Collection[sp.Basic], low: float, high: float, split: int) -> Floats:
        """Return values of the first variable that close in on where the `watched` parts are unresolved.

        The first `split` variables are bisected. In a plane, a curve is followed only as far as the boxes are few.
        """
        lows, highs = np.full((len(self.variables), 1), low), np.full((len(self.variables), 1), high)
        found: list[Floats] = []
        while lows.size and highs[0, 0] - lows[0, 0] > 100 * _NARROWEST * lows[0, 0]:
            if lows.shape[1] > _MOST_BOXES:
                if split == 1:
                    raise self._too_rough()
                break
            found.append(distinct(np.sqrt(lows[0]) * np.sqrt(highs[0])))
            again = self(lows, highs, watched).is_unresolved
            lows, highs = lows[:, again], highs[:, again]
            for k in range(split):
                middle, count = np.sqrt(lows[k]) * np.sqrt(highs[k]), lows.shape[1]
                lows, highs = np.tile(lows, 2), np.tile(highs, 2)
                highs[k, :count] = lows[k, count:] = middle
        return np.concatenate([np.zeros(0), *found[1:]])


def in_rows(rows: np.ndarray, values: Floats, count: int) -> Floats:
    """Return a matrix with each value in its row, filled up with zeros."""
    order = np.argsort(rows, kind="stable")
    columns = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
    matrix = np.zeros((count, columns.max(initial=-1) + 1))
    matrix[rows[order], columns] = values[order]
    return matrix


def resolving_cuts(expr: Expr, variable: Expr, low: float, high: float) -> Floats:
    """Return rising points between `low` > 0 and `high`, such that no narrow feature of `expr` lies between two.

    The places of linear conditions are not among them. Raises `PrecisionError` if too many would be needed.
    """
    return distinct(Enclosure(expr, [variable]).cuts(np.zeros((0, 1)), np.array([[low, high]]))[0])
