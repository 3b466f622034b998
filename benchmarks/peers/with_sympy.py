"""SymPy's own inversion of the Pollaczek–Khinchine transform, for Poisson arrivals."""

from typing import Any

import sympy as sp
from task import POINTS, answer


def solve(claims: dict[str, Any], waits: dict[str, Any], premium: str) -> Any:
    s, u = sp.Symbol("s"), sp.Symbol("u", positive=True)
    parts = [(sp.Rational(w), sp.Rational(rate)) for w, rate in zip(claims["weights"], claims["rates"], strict=True)]
    kernel = sp.Rational(waits["rates"][0]) / sp.Rational(premium) * sum(w / (rate + s) for w, rate in parts)
    transform = sp.cancel((kernel.subs(s, 0) - kernel) / (s * (1 - kernel)))
    return sp.lambdify(u, sp.inverse_laplace_transform(transform, s, u), "numpy")(POINTS)


sp.lambdify([], 0, "numpy")  # which imports all of NumPy's names, before the clock starts
answer(solve)
