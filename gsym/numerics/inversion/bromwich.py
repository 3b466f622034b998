"""Laplace inversion along a vertical line, for transforms that are known only in the right half-plane."""

import math
from typing import NamedTuple

from flint import acb, arb


class Effort(NamedTuple):
    """How hard to try: the digits of absolute accuracy, and the terms that are summed before acceleration."""

    digits: int
    plain: int

    @property
    def terms(self) -> int:
        return self.plain + 2 * self.digits

    @property
    def bits(self) -> int:
        return 8 * self.digits + 64


def rule(point: arb, effort: Effort) -> tuple[list[acb], list[arb]]:
    """Return nodes and weights such that f(point) is about Σ weight·Re f̂(node).

    The trapezoid rule gives an alternating series (Abate and Whitt 1995), whose tail is summed by the weights
    of Cohen, Rodriguez Villegas and Zagier (2000).
    """
    depth, n = arb(effort.digits * math.log(10)) / 2, effort.terms - effort.plain
    parts = [n * math.comb(n + j, 2 * j) * 4**j // (n + j) for j in range(n + 1)]
    shares = [arb(1)] * effort.plain + [arb(sum(parts[k + 1 :])) / sum(parts) for k in range(n)]
    nodes = [acb(depth, k * arb.pi()) / point for k in range(len(shares))]
    weights = [(-1) ** k * share * depth.exp() / point for k, share in enumerate(shares)]
    weights[0] /= 2
    return nodes, weights
