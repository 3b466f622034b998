"""The package aggregate, which sums the Pollaczek–Khinchine series on a grid by the fast Fourier transform."""

import math
import sys
from fractions import Fraction
from typing import Any

import numpy as np
from aggregate import build
from task import POINTS, answer


def solve(claims: dict[str, Any], waits: dict[str, Any], premium: str) -> Any:
    if "sdlog" in claims:
        severity = f"{math.exp(claims['meanlog'])} * lognorm {claims['sdlog']}"
        mean = math.exp(claims["meanlog"] + claims["sdlog"] ** 2 / 2)
    else:
        severity = f"{claims['scale']} * pareto {claims['shape']} - {claims['scale']}"
        mean = claims["scale"] / (claims["shape"] - 1)
    loading = float(Fraction(premium) / Fraction(waits["rates"][0])) / mean - 1
    book = build(f"agg Book 1 claim sev {severity} poisson", log2=int(sys.argv[2]), bs=float(sys.argv[3]))
    psi = book.pollaczeck_khinchine(loading)[0]
    return np.interp(POINTS, psi.index, psi.to_numpy())


answer(solve)
