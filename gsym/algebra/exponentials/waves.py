"""Conjugate terms of an exponential polynomial, joined into cosines and sines."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.terms import Terms
from gsym.algebra.nodes import Named
from gsym.algebra.rational import tidy
from gsym.algebra.signs import sign
from gsym.algebra.symbols import ZERO

Parts = Callable[[Expr], tuple[Expr, Expr] | None]


class Wave(NamedTuple):
    """z^power · exp(rate·z) · (cosine·cos(frequency·z) + sine·sin(frequency·z))."""

    cosine: Expr
    power: int
    rate: Expr
    frequency: Expr = ZERO
    sine: Expr = ZERO

    def at(self, point: Expr) -> Expr:
        """Return the value."""
        angle = self.frequency * point
        amplitude = self.cosine * sp.cos(angle) + self.sine * sp.sin(angle) if angle != 0 else self.cosine
        return amplitude * point**self.power * sp.exp(self.rate * point)


def exact_parts(expr: Expr) -> tuple[Expr, Expr] | None:
    """Return the real and the imaginary part, where i shows and can be taken out."""
    if expr.has(Named):
        return None
    if not expr.has(sp.I):
        return expr, ZERO
    mirror = expr.xreplace({sp.I: -sp.I})
    parts = tidy((expr + mirror) / 2), tidy((expr - mirror) / (2 * sp.I))
    return None if any(part.has(sp.I) for part in parts) else parts


def waves(terms: Terms, parts: Parts = exact_parts) -> list[Wave]:
    """Return the terms of a real function, with conjugates joined if `parts` can split them all."""
    plain = [Wave(*term) for term in terms]
    result = []
    for (coefficient, power, rate), wave in zip(terms, plain, strict=True):
        split = parts(rate)
        if split is None or split[1] == 0:
            result.append(wave)
            continue
        side, amplitude = sign(split[1]), parts(coefficient)
        if side is None or amplitude is None:
            return plain
        if side > 0:
            result.append(Wave(2 * amplitude[0], power, split[0], split[1], -2 * amplitude[1]))
    return result
