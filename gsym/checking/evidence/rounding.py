"""Whether one choice of the numbers behind a claim's decimals fits all points at once.

Point by point, a short decimal such as 0.5 may make up for an error in another, by a different amount at each point.
"""

from flint import acb, arb

from gsym.algebra.balls import Frame, precision, with_error
from gsym.checking.evidence.comparison import Comparison, Trial
from gsym.checking.expressions.values import BITS

_MOST_VALUES = 4000
_MOST_POINTS = 14
_HALVINGS = 12
"""A box that has been halved so often for each decimal, and that no point rules out, is taken to fit."""


def misfit(comparison: Comparison, trials: list[Trial]) -> Trial | None:
    """Return a trial that shows the claim off as printed, if every choice is ruled out at some point. By bisection.

    A term below the finest printed digit may have been rounded away, so each value is given that much room.
    """
    claim = comparison.theirs
    trials = [t for t in trials if t.gap.is_finite() and not t.actual.contains(0)]
    if comparison.relation != "==" or claim.is_slow or not claim.decimals or len(trials) < 2:
        return None
    with precision(BITS):
        decimals = sorted(claim.decimals, key=lambda number: (-number.radius, number.dummy_index))
        finest, peak = Frame()(decimals[-1].radius).real, max(t.actual.abs_upper() for t in trials).min(arb(1))
        trials = [t for t in trials if abs(t.actual) > peak * 1e-30]
        trials = trials[:: len(trials) // _MOST_POINTS + 1]
        targets = [(claim.frame(t.at).given, with_error(t.actual, abs(t.actual) * finest / peak)) for t in trials]
        boxes, budget = [(0, {number: number.ball() for number in decimals})], _MOST_VALUES
        while boxes:
            depth, box = boxes.pop()
            for k, (given, actual) in enumerate(targets):
                budget -= 1
                if (value := Frame(given | box)(claim.expr)).is_finite() and not value.overlaps(actual):
                    targets.insert(0, targets.pop(k))
                    break
            else:
                if budget < 0 or depth > _HALVINGS * len(decimals):
                    return None
                number = max(decimals, key=lambda it: box[it].rad())
                boxes += [(depth + 1, box | {number: half}) for half in _halves(box[number].real)]
        gaps = [abs(t.actual - comparison.faces[1](t.at)).lower() for t in trials]
        gap, trial = max(zip(gaps, trials, strict=True), key=lambda pair: pair[0])
    return trial if gap > 0 else None


def _halves(ball: arb) -> list[acb]:
    return [acb(ball.mid().union(end)) for end in (ball.lower(), ball.upper())]
