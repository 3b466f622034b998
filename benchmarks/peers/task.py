"""What every tool is asked: ψ at 10,000 points, for the model that its first argument gives as JSON."""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

POINTS = np.linspace(0, 100, 10_000)
STRIDE = 99
"""Errors are measured at every 99th point, which takes in the first and the last."""


def answer(solve: Callable[..., Any]) -> None:
    """Print the CPU time that `solve` takes, and its values at the points that are checked."""
    model = json.loads(sys.argv[1])
    start = time.process_time()
    values = solve(**model)
    print(time.process_time() - start, *np.real(values)[::STRIDE])
