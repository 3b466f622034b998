"""Random samples from a law that is known only by its distribution function."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gsym.formula.body import Body
from gsym.numerics.quadrature import Floats, Function


def inverse_cdf(cumulative: Body, tail: Body, breaks: Sequence[float]) -> Function:
    """Return the quantile function, from a table of log x against log-odds that is good to about 1e-6."""
    edges = np.union1d(cumulative.curve.edges, tail.curve.edges)
    steps = np.linspace(0, 1, 400, endpoint=False)
    points = (edges[:-1, None] * (edges[1:] / edges[:-1])[:, None] ** steps).ravel()
    points = np.union1d(points, np.outer(breaks, [1 - 1e-12, 1 + 1e-12]))
    below, above = (np.clip(body.curve(points), 1e-300, 1) for body in (cumulative, tail))
    return partial(_looked_up, np.maximum.accumulate(np.log(below / above)), np.log(points))


def _looked_up(odds: Floats, logarithms: Floats, uniform: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.exp(np.interp(np.log(uniform / (1 - uniform)), odds, logarithms, left=-np.inf))
