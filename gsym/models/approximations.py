"""Approximations to the probability of ruin."""

from typing import Any

from gsym.errors import Unsupported


def approximation(model: Any, name: str) -> Any:
    raise Unsupported("approximation is not available yet")
