"""ζ(x) = ∫ w(x, y) p(x + y) dy by quadrature, which is told where the narrow features of the penalty lie.

In an expression they are found by enclosing it, and in a Python function by probes. Either gives points that are
under suspicion. Cuts in y and breaks in x are added until ζ, as the solvers will see it, is right at all of them.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.exponentials.terms import Divergent
from gsym.algebra.reading import binary
from gsym.algebra.symbols import ZERO, put, x, y
from gsym.errors import PrecisionError
from gsym.formula.bodies import Numeric
from gsym.laws.families.continuous import Uniform
from gsym.laws.jumps import Jumps
from gsym.methods.zeta import probes
from gsym.numerics.narrow_features import Enclosure, in_rows
from gsym.numerics.panels import operators
from gsym.numerics.quadrature import Floats, distinct, in_batches
from gsym.surplus.penalty import Penalty

_NEAREST, _FARTHEST = 1e-26, 1e100
"""The range that is searched, in units of a typical claim."""

_MOST_SUSPECTS, _MOST_LINES, _MOST_FITS = 4000, 80, 8
_TOO_NARROW = "the penalty has narrow parts that could not be followed; as text with linear conditions, it has none"


class Zeta:
    """The function ζ. `lines` are the slopes and offsets of further cuts in y."""

    def __init__(self, penalty: Penalty, claims: Jumps, lines: Sequence[tuple[float, float]] = ()) -> None:
        self.penalty, self.claims, self.density = penalty, claims, claims.measure.density.curve
        self.lines = [*((to_real(-a / b), to_real(-c / b)) for a, b, c in penalty.lines if b != 0), *lines]
        self.against = operators.Correlation(penalty.floats, self.density, rough=penalty.patches is None)

    def cuts(self, at: Floats) -> Floats:
        """Return a row of cuts in y for each x."""
        slopes, offsets = np.array(self.lines).reshape(-1, 2).T
        cuts, density = slopes * at[:, None] + offsets, self.density
        if (enclosure := self.penalty.enclosure) is None or not self.against.end:
            return cuts
        edges = np.hstack([cuts, density.edges - at[:, None], np.zeros((len(at), 1))])
        edges = np.clip(edges, _NEAREST * density.scale, min(self.against.end, _FARTHEST * density.scale))
        return np.hstack([cuts, enclosure.cuts(at[None], edges, lambda row, ys: density(at[row] + ys))])

    def values(self, at: Floats, cuts: Floats) -> Floats:
        """Return ζ, with a row of cuts for each x."""
        points, masses = self.claims.measure.atom_arrays
        rows, columns = np.nonzero(points > at[:, None])
        costs = self.penalty.floats(at[rows], points[columns] - at[rows]) * masses[columns]
        return self.against(at, cuts) + np.bincount(rows, costs, len(at))

    def __call__(self, points: Floats) -> Floats:
        return in_batches(lambda at: self.values(at, self.cuts(at)), points, 64)

    def through(self, points: Floats) -> Floats:
        """Return ζ at the x of some points (x, y), given as two rows, with cuts at their y."""
        xs, rows = np.unique(points[0], return_inverse=True)
        own = in_rows(rows, points[1], len(xs))

        def batch(part: Floats) -> Floats:
            return self.values(xs[part], np.hstack([self.cuts(xs[part]), own[part]]))

        return in_batches(batch, np.arange(len(xs)), 64)[rows]


def _mismatch(values: Floats, truth: Floats, sizes: Floats | float = 0.0) -> Floats:
    """Return the errors that count, and 0 for the others."""
    with np.errstate(invalid="ignore"):
        errors = np.abs(values - truth)
        return np.where(errors > 1e-7 * (np.abs(truth) + sizes) + 1e-270, errors, 0.0)


def _enclosed_suspects(penalty: Penalty, claims: Jumps, enclosure: Enclosure) -> Floats:
    """Return the x at which an expression may make ζ change suddenly."""
    assert penalty.expr is not None
    curve, largest = claims.measure.density.curve, claims.measure.atom_arrays[0].max(initial=0.0)
    low, high = _NEAREST * curve.scale, min(max(operators.last_nonzero(curve), largest), _FARTHEST * curve.scale)
    found = [enclosure.spots([part for part in enclosure.sharp if not part.has(y)], low, high, 1)]
    in_both = [part for part in enclosure.sharp if part.has(x) and part.has(y)]
    found += [enclosure.spots([part], low, high, 2) for part in in_both]
    # Along these lines, a feature in y or in both variables shows as one in x.
    lines = [(at - x, to_real(at)) for at in claims.measure.breaks]
    lines += [(-(a * x + c) / b, high) for a, b, c in penalty.lines if a != 0 and b != 0]
    lines += [(claims.measure.size / k, high) for k in (1, 30) if in_both]
    for line, end in lines:
        along = Enclosure(put(penalty.expr, {y: line}), [x])
        found.append(along.spots(along.sharp, low, end, 1))
    return distinct(np.concatenate([part[:: len(part) // 200 + 1] for part in found]))


def _probed_suspects(penalty: Penalty, claims: Jumps) -> tuple[Floats, Floats, list[tuple[float, float]]]:
    """Return the x under suspicion for a function, ζ there, and the lines that quadrature needs to get those."""
    ceiling = to_real(penalty.end)
    lines: list[tuple[float, float]] = []
    points = np.random.default_rng(0).permutation(probes.suspects(penalty.unchecked, claims, ceiling), axis=1)
    if not points.size:
        return points[0], points[0], []
    while len(lines) < _MOST_LINES and points.shape[1] < _MOST_SUSPECTS:
        zeta, truths = Zeta(penalty, claims, lines), []
        for part in np.split(points, [16], axis=1):  # a few are often enough to show a fault
            truths.append(zeta.through(part))
            if (errors := _mismatch(zeta(part[0]), truths[-1])).any():
                break
        else:
            return points[0], np.concatenate(truths), lines
        at, deficit = part[:, np.argmax(errors)]
        for edge in (deficit, *probes.jumps_beside(penalty.unchecked, at, deficit)):
            lines += [(0.0, edge), (-1.0, at + edge)]
        points = np.hstack([probes.suspects_near(penalty.unchecked, at, deficit, ceiling), points])
    raise PrecisionError(_TOO_NARROW)


def _searched(penalty: Penalty, claims: Jumps, breaks: Sequence[Expr]) -> tuple[Numeric, bool]:
    """Return ζ, and whether it has a feature that plain quadrature would miss or that is narrow in x."""
    lines: list[tuple[float, float]] = []
    if (enclosure := penalty.enclosure) is not None:
        xs = _enclosed_suspects(penalty, claims, enclosure)
        truth = Zeta(penalty, claims)(xs)
    else:
        xs, truth, lines = _probed_suspects(penalty, claims)
    # Beside the edge of a feature, ζ is as uncertain as x is rounded. So errors are set against its size nearby.
    cell, nearby = np.unique(np.round(20 * np.log(xs)), return_inverse=True)[1], np.zeros(len(xs))
    np.fmax.at(nearby, cell, np.abs(truth))
    added: list[Expr] = []
    for _ in range(_MOST_FITS):
        body = Numeric(partial(Zeta, penalty, claims, lines), claims.measure.size, [*breaks, *added])
        if not len(xs):
            return body, False
        curve = body.curve
        is_covered = (xs > curve.edges[0]) & (xs < min(curve.edges[-1], to_real(penalty.end)))
        errors = _mismatch(curve(xs), truth, curve.sizes(xs) + nearby[cell]) * is_covered
        for at in curve.breaks:  # on a jump, rounding picks the side
            errors[np.abs(xs / at - 1) < 1e-12] = 0
        if not errors.any():
            gaps = np.diff([0, *curve.breaks]) / curve.scale
            return body, bool(lines or added or ((gaps < 0.01) & (gaps > 1e-9)).any())
        for _ in range(8):  # one break within each feature is enough for the panels to close in on it
            if errors.any():
                added.append(binary(worst := xs[np.argmax(errors)]))
                errors[np.abs(xs / worst - 1) < 0.02] = 0
    raise PrecisionError(_TOO_NARROW)


def numeric_zeta(penalty: Penalty, claims: Jumps, breaks: Sequence[Expr]) -> Numeric:
    """Return ζ with these `breaks`, and those that narrow features need. It raises `Divergent` only when called."""
    if not (claims.parameters or penalty.is_plain):
        if claims.measure.has_many_atoms and not claims.measure.density.curve.coefficients.any():
            require_broad(penalty, claims)
        else:
            with suppress(Divergent):
                return _searched(penalty, claims, breaks)[0]
    return Numeric(partial(Zeta, penalty, claims), claims.measure.size, breaks)


def require_broad(penalty: Penalty, claims: Jumps) -> None:
    """Raise if the penalty has a narrow feature within reach of some atoms. Their grid would step over it."""
    if not penalty.is_plain:
        penalty.once("broad", claims, partial(_require_broad, penalty, claims))


def _require_broad(penalty: Penalty, claims: Jumps) -> None:
    stand_in = Uniform(ZERO, claims.support[1])
    with suppress(Divergent):
        is_narrow = _searched(penalty, stand_in, stand_in.measure.breaks)[1]
        if penalty.enclosure is not None and not is_narrow:
            xs, zeta = to_real(stand_in.high) * np.geomspace(1e-4, 0.9, 12), Zeta(penalty, stand_in)
            is_narrow = bool(_mismatch(zeta.values(xs, zeta.cuts(xs)[:, : len(zeta.lines)]), zeta(xs)).any())
        if is_narrow:
            raise PrecisionError(
                "with a sample or many atoms, a narrow part of the penalty must be text with linear conditions"
            )
