"""A result and a claim side by side at points, in ball arithmetic. Only balls that do not meet refute."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp
from flint import acb, arb
from sympy import Expr

from gsym.algebra.balls import ZERO_BITS, Frame, accurate, precision, to_real
from gsym.algebra.signs import Point
from gsym.algebra.symbols import ZERO
from gsym.checking.decimals import decimals_in
from gsym.checking.pieces import cuts_of
from gsym.checking.points import grid, short, spread
from gsym.checking.subject import Subject
from gsym.checking.values import BITS, Values, is_infinite, shown, shown_apart
from gsym.checking.verdict import Counterexample
from gsym.formula.formula import Formula

_COARSEST = 1e-4
"""Balls that are wider than this, relatively, are no evidence."""


class Trial(NamedTuple):
    """The two values at a point. `gap` is the result less the claim, and may be sharper than they are."""

    at: Expr
    actual: acb
    claimed: acb
    gap: acb


@dataclass
class Evidence:
    """What the points showed."""

    counterexample: Counterexample | None = None
    point: Point | None = None
    """The parameters of the counterexample."""
    at: Expr = ZERO
    count: int = 0
    skipped: int = 0
    sets: int = 0
    reach: float = 0.0
    error: float = 0.0
    """The largest relative difference that the balls leave room for, if the claim is exact."""
    distance: float = 0.0
    """The largest difference of a rounded claim as it is printed; relative where the result is above 1."""
    trouble: str = ""
    width: float = 0.0
    """By what share the values of the counterexample differ."""
    trials: list[Trial] = field(default_factory=list)
    """Those of the last set of parameters that did not refute."""

    @property
    def is_plain(self) -> bool:
        """Whether the counterexample shows in the first few digits."""
        return self.width > 1e-3


class Comparison:
    """The result of `subject` against `claim`, at one set of parameters."""

    def __init__(self, subject: Subject, claim: Expr | Formula, relation: str, domain: sp.Basic, point: Point) -> None:
        self.subject, self.relation, self.domain, self.point = subject, relation, domain, point
        ours = subject.expr if subject.is_exact or subject.formula is None else subject.formula
        self.ours, self.theirs = (Values(side, subject.variable, point) for side in (ours, claim))
        self.faces = [
            Values(side.expr, side.variable, point, at_face=True) if side.formula is None and side.decimals else side
            for side in (self.ours, self.theirs)
        ]
        self.cuts: set[Expr] = set()
        self.is_slow = self.ours.is_slow or self.theirs.is_slow
        self.is_exact = not self.is_slow and self.faces == [self.ours, self.theirs]
        self.gap = None
        if self.is_exact and not (self.ours.expr.is_infinite or self.theirs.expr.is_infinite):
            self.gap = Values(self.ours.expr - self.theirs.expr, subject.variable, point)

    def number(self, expr: Expr) -> float:
        with precision(BITS):
            return float(Frame(self.point)(expr).real.mid())

    def points(self, thorough: bool) -> list[Expr]:
        """Return the points of the domain to try."""
        variable, formula = self.subject.variable, self.ours.formula or self.subject.formula
        if variable is None:
            return [ZERO]
        sides = (self.ours, self.theirs)
        breaks = [cut for side in sides if side.formula for cut in side.formula.body.breaks[:4]]
        exprs = [self.domain, *(side.expr for side in sides if side.formula is None)]
        cuts = [(self.number(cut), cut.xreplace(self.point)) for cut in [*cuts_of(exprs, variable), *breaks]]
        cuts = [cut for cut in cuts if 0 < cut[0] < math.inf]
        scale = formula.body.scale if formula is not None and not formula.parameters else 1.0
        is_bound = self.relation != "=="
        if not thorough:
            offsets, steps = grid(scale, 1, 0.1, 10), 1
        elif self.is_slow:
            offsets, steps = grid(scale, 8 if is_bound else 3, 0.05, 100 if is_bound else 50), 6 if len(cuts) < 3 else 2
        else:
            offsets = grid(scale, 16 if is_bound else 3, 1e-3, 1e3) + grid(scale, 1, 1e-9, 1e12)
            offsets += [offsets[0] * k / 13 for k in (3, 7, 19)]  # where no period of a short decimal ends
            steps = 32 if is_bound else 8
        edge = self.number(self.subject.start)
        points = spread(short(edge * 1.1) if edge else ZERO, offsets, cuts, steps)
        inside = [at for at in points if self.holds(at)]
        self.cuts = {cut for _, cut in cuts}
        return [at for at in inside if not (self.subject.is_density and at in self.cuts)] or inside

    def holds(self, at: Expr) -> bool:
        with precision(BITS):
            decimals = {number: number.ball() for number in decimals_in(self.domain)}
            return bool(Frame({**self.point, **decimals, self.subject.variable: at}).truth(self.domain))

    def trial(self, at: Expr, bits: int = BITS) -> Trial:
        actual, claimed = self.ours(at, bits), self.theirs(at, bits)
        while self.is_exact and bits < ZERO_BITS and not (accurate(actual, 100) and accurate(claimed, 100)):
            bits *= 4
            actual, claimed = self.ours(at, bits), self.theirs(at, bits)
        with precision(bits):
            return Trial(at, actual, claimed, actual - claimed)

    def refutes(self, trial: Trial) -> bool:
        if is_infinite(trial.actual) or is_infinite(trial.claimed):
            if not all(value.is_finite() or is_infinite(value) for value in (trial.actual, trial.claimed)):
                return False
            above, below = trial.actual.real > trial.claimed.real, trial.actual.real < trial.claimed.real
        elif not trial.gap.is_finite():
            return False
        elif not trial.gap.imag.contains(0):
            return True
        else:
            above, below = trial.gap.real > 0, trial.gap.real < 0
        return bool((above and self.relation != ">=") or (below and self.relation != "<="))

    def trials(self, thorough: bool) -> Iterator[Trial]:
        """Yield the trials: a grid, then the closest approaches of a bound, and the difference at high precision."""
        found = []
        for at in self.points(thorough):
            found.append(self.trial(at))
            yield found[-1]
        if thorough and self.relation != "==" and self.subject.variable is not None:
            yield from self._closest(sorted((t for t in found if t.gap.is_finite()), key=lambda t: to_real(t.at)))
        if thorough and self.gap is not None:
            for k, trial in enumerate(found):
                gap = self.gap(trial.at, ZERO_BITS if k < 3 else BITS)
                if self.refutes(trial._replace(gap=gap)):
                    yield self.trial(trial.at, ZERO_BITS)._replace(gap=gap)

    def _margin(self, trial: Trial) -> float:
        with precision(BITS):
            share = float((trial.gap.real / (abs(trial.actual) + abs(trial.claimed))).mid())
        return math.inf if math.isnan(share) else share if self.relation == ">=" else -share

    def _closest(self, trials: Sequence[Trial]) -> Iterator[Trial]:
        """Yield trials that close in on the places where a bound is tightest, by golden sections."""
        margins = [self._margin(trial) for trial in trials]
        dips = [k for k in range(1, len(trials) - 1) if margins[k] < min(margins[k - 1], margins[k + 1])]
        for k in sorted(dips, key=margins.__getitem__)[: 1 if self.is_slow else 4]:
            low, best, high = (to_real(trials[j].at) for j in (k - 1, k, k + 1))
            least = margins[k]
            for step in range(8 if self.is_slow else 40):
                far = high if high - best > best - low else low
                at = short(best + 0.382 * (far - best), 4 + step // 4)
                if not self.holds(at):
                    break
                yield (trial := self.trial(at))
                if (margin := self._margin(trial)) < least:
                    low, high = (best, high) if at > best else (low, best)
                    best, least = float(at), margin
                else:
                    low, high = (low, float(at)) if at > best else (float(at), high)

    def counterexample(self, trial: Trial) -> Counterexample:
        values = trial.actual, trial.claimed
        actual, claimed = (
            value if face in (self.ours, self.theirs) else face(trial.at)
            for face, value in zip(self.faces, values, strict=True)
        )
        place = {} if self.subject.variable is None else {str(self.subject.variable): trial.at}
        first, second = shown_apart(actual, claimed)
        if self.gap is not None and actual.overlaps(claimed):  # only their difference shows it
            first = shown(actual)
            second = sp.Add(first, shown(-trial.gap), evaluate=False)
        return Counterexample(place | {str(k): v for k, v in self.point.items()}, first, second)

    def gather(self, evidence: Evidence, thorough: bool) -> None:
        """Add what the points show, and stop at the first that refutes plainly."""
        evidence.sets, evidence.trials = evidence.sets + 1, []
        for trial in self.trials(thorough):
            if self.refutes(trial):
                if (width := abs(self._margin(trial))) > evidence.width or evidence.counterexample is None:
                    evidence.counterexample, evidence.width = self.counterexample(trial), width
                    evidence.point, evidence.at = self.point, trial.at
                if self.is_slow or evidence.is_plain:
                    return
                continue
            error = self._error(trial)
            if error > _COARSEST:
                evidence.skipped += 1
                why = "the values have too few digits" if math.isfinite(error) else ""
                evidence.trouble = self.ours.trouble or self.theirs.trouble or why or evidence.trouble
                continue
            evidence.count += 1
            evidence.trials.append(trial)
            evidence.reach, evidence.error = max(evidence.reach, to_real(trial.at)), max(evidence.error, error)
            if self.faces[1] is not self.theirs and thorough:
                with precision(BITS):
                    gap = abs(trial.actual.mid() - self.faces[1](trial.at).mid()) / abs(trial.actual).max(arb(1))
                evidence.distance = max(evidence.distance, float(gap.mid()) if gap.is_finite() else 0.0)

    def _error(self, trial: Trial) -> float:
        """Return by what share of the result an exact claim may differ from it, or ∞ if a side has no value."""
        if not all(value.is_finite() or is_infinite(value) for value in (trial.actual, trial.claimed)):
            return math.inf
        if self.relation != "==" or self.faces[1] is not self.theirs or not trial.gap.is_finite():
            return 0.0
        with precision(BITS):
            if trial.actual.contains(0):  # then there is no share to speak of
                return float(trial.gap.abs_upper())
            return float((abs(trial.gap) / abs(trial.actual)).upper())
