"""A threshold and a limit that show in the amounts themselves."""

import math
from dataclasses import replace

import numpy as np

from gsym.data.fitting.observed import Observed
from gsym.numerics.quadrature import Floats, tallied


def _round_below(value: float, room: float) -> float:
    """Return the roundest number, of three digits at most, that lies up to `room` below `value`; or else `value`."""
    for digits in range(3):
        unit = 10.0 ** (math.floor(math.log10(value) + 1e-12) - digits)
        if value - (short := float(f"{math.floor(value / unit + 1e-9) * unit:.3g}")) <= room:
            return min(short, value)
    return value


def _unit(amounts: Floats) -> float:
    """Return the unit to which some rising amounts were rounded if half of them are just that far apart, or else 0."""
    gaps = np.diff(amounts)
    return float(gaps.min()) if np.median(gaps) < 1.001 * gaps.min() else 0.0


def evident_threshold(observed: Observed) -> float | None:
    """Return the amount at which the claims begin abruptly, if they do. For bands it is where the lowest begins.

    A law from the ground up thins out towards its least claims: on a logarithmic scale the gap above the j-th of n is
    about 1/j + 1/(n − j), as under a log-logistic law. Above a threshold it is about 1/(n − j), as under a Pareto law
    (Rényi 1953). A threshold is evident if the lowest hundred gaps are e^5 times likelier in the second way, or e^2
    times where a number of one digit lies just below the least claim.
    """
    if observed.is_banded.any():
        return float(observed.low[0]) or None
    exact = observed.low == observed.high
    amounts, weights = observed.low[exact], observed.weights[exact]
    if len(amounts) < 10:
        return None
    least, unit = float(amounts[0]), _unit(amounts[:10])
    if unit and observed.count >= len(amounts):
        if least < 2.5 * unit:  # there is no room below it for claims to be missing from
            return None
        ends, ranks = np.cumsum(weights), np.arange(min(101, int(weights.sum()))) + 0.5
        # Rounded amounts are spread evenly over what they were rounded from, which a threshold halves for the least.
        cells = np.searchsorted(ends, ranks)
        short = (ends[cells] - ranks) / weights[cells] * np.where(cells, 1, 0.5)
        amounts, weights = amounts[cells] + unit * (0.5 - short), np.ones(len(ranks))
    # Other amounts that are tied count as one gap, with the rank of the claims up to it.
    ranks = np.cumsum(weights)
    last = min(max(int(np.searchsorted(ranks, 100)), 20), len(amounts) - 1)
    gaps, ranks = np.diff(np.log(amounts[: last + 1])), ranks[:last]
    above = gaps * (observed.count - ranks)
    if not above.any():
        return None
    shares = np.minimum(weights[:last], 3) if observed.count >= len(amounts) else np.ones(last)
    evidence = shares.sum() * math.log(above @ ranks / above.sum()) - shares @ np.log(ranks)
    room = 4 * least * above.sum() / ranks[-1] / observed.count
    threshold = _round_below(least, min(room, least / 5))
    return threshold if evidence > (2 if threshold == float(f"{threshold:.1g}") else 5) else None


def evident_limit(observed: Observed) -> float | None:
    """Return the largest amount if the claims pile up there.

    They do if it occurs more than twice as often as each of the five amounts below it, or twice as often and is also
    rounder than they are: two equal amounts alone may be one claim entered twice. Among rounded amounts, which
    thin out one by one, it is enough to pass each of the two below by three standard errors.
    """
    if observed.is_banded.any():
        return None
    amounts, counts = tallied(observed.low, observed.weights)
    if len(amounts) < 3 or counts[-1] < 2:
        return None
    near = counts[-3:-1].max()
    if len(amounts) > 4 and _unit(amounts[-5:-1]) and counts[-1] - near > 3 * math.sqrt(counts[-1] + near):
        return float(amounts[-1])
    is_round = [amount == float(f"{amount:.2g}") for amount in amounts[-6:]]
    excess = counts[-1] / counts[-6:-1].max()
    return float(amounts[-1]) if excess > 2 or (excess == 2 and is_round[-1] and sum(is_round) == 1) else None


def with_evident(
    rows: Observed, inflation: Floats | None, has_threshold: bool, has_limit: bool
) -> tuple[Observed, float | None, float | None]:
    """Return the claims above 0, merged, under what is evident where nothing is stated; then the threshold and limit.

    They are sought in the amounts as they were written, before each was multiplied by its `inflation`.
    """
    weights = rows.weights * (rows.high > 0)
    factors, rows = 1.0 if inflation is None else inflation[weights > 0], rows.reweighted(weights)
    written = rows
    if inflation is not None:
        amounts = np.array([float(f"{amount:.13g}") for amount in rows.low / factors])
        high = np.where(rows.high < math.inf, amounts, math.inf)
        written = replace(rows, low=amounts, high=high, limits=rows.limits / factors * (1 - 1e-12))
    merged = written.merged()
    threshold = None if has_threshold else evident_threshold(merged)
    limit = None if has_limit else evident_limit(merged)
    if threshold:
        rows = replace(rows, thresholds=np.minimum(threshold * factors, rows.low))
    if limit:
        is_capped = written.low == limit
        limits = np.where(is_capped, rows.low, limit * factors)
        rows = replace(rows, high=np.where(is_capped, math.inf, rows.high), limits=limits)
    return merged if rows is written else rows.merged(), threshold, limit
