"""What the comparisons at all points and parameters add up to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.signs import Point
from gsym.algebra.symbols import ZERO
from gsym.checking.evidence.comparison import Comparison, Trial
from gsym.checking.verdict import Counterexample

_COARSEST = 1e-4
"""Balls that are wider than this, relatively, are no evidence."""


@dataclass
class Evidence:
    """What the points showed."""

    counterexample: Counterexample | None = None
    point: Point = field(default_factory=dict)
    """The parameters of the counterexample."""
    at: Expr = ZERO
    count: int = 0
    skipped: int = 0
    """How many points agreed, and how many could not be compared."""
    sets: int = 0
    reach: float = 0.0
    """How many sets of parameters were tried, and the farthest point that agreed."""
    error: float = 0.0
    """The largest relative difference that the balls leave room for, if the claim is exact."""
    distance: float = 0.0
    """How far a rounded claim is off at most, as it is printed."""
    trouble: str = ""
    width: float = 0.0
    """By what share the values of the counterexample differ."""
    doubt: str = ""
    """Why an inequality does not agree, though no point refutes it."""
    trials: list[Trial] = field(default_factory=list)
    """Those of the last set of parameters that did not refute."""

    @property
    def is_plain(self) -> bool:
        """Whether the counterexample shows in the first few digits."""
        return self.width > 1e-3

    def gather(self, comparison: Comparison, thorough: bool, places: Sequence[Expr] = ()) -> None:
        """Add what the points show, and stop at the first that refutes plainly."""
        self.sets, self.trials = self.sets + 1, []
        for trial in comparison.trials(thorough, places):
            if comparison.refutes(trial):
                if (width := abs(comparison.margin(trial))) > self.width or self.counterexample is None:
                    self.counterexample, self.width = comparison.counterexample(trial), width
                    self.point, self.at = comparison.point, trial.at
                if comparison.is_slow or self.is_plain:
                    return
                continue
            if comparison.is_tie(trial) or trial.at in comparison.touches:
                is_special = trial.at in (ZERO, *comparison.cuts, *comparison.touches)
                if (is_special or not self.skipped) and comparison.are_equal(trial.at):
                    self.counterexample, self.width = comparison.counterexample(trial), math.inf
                    return
                if is_special:
                    example = comparison.counterexample(trial).described(comparison.subject.is_result)
                    self.doubt = f"the inequality is strict, and its sides cannot be told apart: {example}"
                self.skipped, self.trouble = self.skipped + 1, "the sides cannot be told apart there"
                continue
            error = comparison.error(trial)
            if error > _COARSEST:
                self.skipped += 1
                why = "the values have too few digits" if math.isfinite(error) else ""
                self.trouble = comparison.ours.trouble or comparison.theirs.trouble or why or self.trouble
                continue
            self.count += 1
            self.trials.append(trial)
            self.reach, self.error = max(self.reach, to_real(trial.at)), max(self.error, error)
            if comparison.is_rounded and thorough:
                self.distance = max(self.distance, comparison.distance(trial))
        self.doubt = self.doubt or comparison.doubt
