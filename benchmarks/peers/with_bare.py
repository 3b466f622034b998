"""The least that a closed form takes: FLINT's roots of Lundberg's polynomial, and a sum of residues in NumPy."""

from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb_poly, ctx, fmpq, fmpq_poly
from task import POINTS, answer


def exact(number: str | int) -> fmpq:
    return fmpq(*Fraction(number).as_integer_ratio())


def transform(law: dict[str, Any], s: fmpq_poly) -> tuple[fmpq_poly, fmpq_poly]:
    if "shape" in law:
        return fmpq_poly([1]), (1 + s / exact(law["rate"])) ** law["shape"]
    top, bottom = fmpq_poly([0]), fmpq_poly([1])
    for weight, rate in zip(map(exact, law["weights"]), map(exact, law["rates"]), strict=True):
        top, bottom = top * (s + rate) + weight * rate * bottom, bottom * (s + rate)
    return top, bottom


def solve(claims: dict[str, Any], waits: dict[str, Any], premium: str) -> Any:
    s = fmpq_poly([0, 1])
    (P, Q), (A, D) = transform(claims, s), transform(waits, -exact(premium) * s)
    ctx.prec = 64 + 2 * Q.degree()  # Q is multiplied out, and cancels at the roots
    roots = [root for root, _ in ((D * Q - A * P) // s).complex_roots() if root.real < 0]
    L = acb_poly.from_roots(roots)
    level, slope, Q = L(0) / Q(0), L.derivative(), acb_poly(Q)
    residues = [complex(-level * Q(root) / (root * slope(root))) for root in roots]
    return np.exp(np.outer(POINTS, list(map(complex, roots)))) @ residues


answer(solve)
