"""The values that the tools are held against, by routes that none of them takes."""

import json
import math
import sys
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx, fmpq
from scipy import special
from task import POINTS, STRIDE

STEPS = (len(POINTS) - 1) // STRIDE
END = int(POINTS[-1])


def exact(number: str | int) -> arb:
    return arb(fmpq(*Fraction(number).as_integer_ratio()))


def by_matrices(claims: dict[str, Any], waits: dict[str, Any], premium: str) -> list[float]:
    """Return α₊ exp(Mu) 1 in 200 bits, where M = S + exits·α₊ and α₊ = α k̂(−cM) (Asmussen and Rolski 1991)."""
    ctx.prec = 200
    is_erlang = "shape" in claims
    rates = list(map(exact, [claims["rate"]] * claims["shape"] if is_erlang else claims["rates"]))
    n, c = len(rates), exact(premium)
    alpha = arb_mat([[1] + [0] * (n - 1) if is_erlang else list(map(exact, claims["weights"]))])
    S = arb_mat([[r * ((is_erlang and j == i + 1) - (j == i)) for j in range(n)] for i, r in enumerate(rates)])
    ones, identity = arb_mat([[1]] * n), S**0
    mixture = list(zip(map(exact, waits["weights"]), map(exact, waits["rates"]), strict=True))
    ladder = alpha * (-S).inv() * mixture[0][1] / c
    if len(mixture) > 1:
        ladder, mass = 0 * alpha, arb(-1)
        while (ladder * ones)[0, 0] - mass > 1e-25:  # the iterates rise
            M, mass = S - S * ones * ladder, (ladder * ones)[0, 0]
            ladder = sum((alpha * (r * identity - c * M).inv() * w * r for w, r in mixture), 0 * alpha).mid()
    step, values = ((S - S * ones * ladder) * END / STEPS).exp(), []
    for _ in range(STEPS + 1):
        values.append(float((ladder * ones)[0, 0]))
        ladder *= step
    return values


def tails(claims: dict[str, Any], x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return P(X > x), and its integral from x on."""
    if "scale" in claims:
        shape, scale = claims["shape"], claims["scale"]
        return (1 + x / scale) ** -shape, scale / (shape - 1) * (1 + x / scale) ** (1 - shape)
    mu, sigma = claims["meanlog"], claims["sdlog"]
    score = (mu - np.log(np.maximum(x, 1e-300))) / sigma
    return special.ndtr(score), math.exp(mu + sigma**2 / 2) * special.ndtr(score + sigma) - x * special.ndtr(score)


def by_trapezoids(claims: dict[str, Any], waits: dict[str, Any], premium: str) -> list[float]:
    """Return the solution of the renewal equation by the trapezoid rule, extrapolated from four meshes."""
    table = []
    for fine in (64, 128, 256, 512):
        x, h = np.linspace(0, END, STEPS * fine + 1, retstep=True)
        kernel, forcing = (float(Fraction(waits["rates"][0]) / Fraction(premium)) * part for part in tails(claims, x))
        psi, backward = forcing + h / 2 * kernel * forcing[0], h * kernel[::-1]
        psi[0] = forcing[0]
        for k in range(1, len(x)):
            psi[k] = (psi[k] + backward[-k:-1] @ psi[1:k]) / (1 - h / 2 * kernel[0])
        table.append(psi[::fine])
    table = np.array(table)
    for order in (4, 16, 64):
        table = (order * table[1:] - table[:-1]) / (order - 1)
    return table[0].tolist()


model = json.loads(sys.argv[1])
print(*(by_matrices if {"rate", "rates"} & set(model["claims"]) else by_trapezoids)(**model))
