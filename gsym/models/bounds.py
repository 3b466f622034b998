"""Bounds on the probability of ruin."""

from typing import Any

from gsym.errors import Unsupported


def bound(model: Any, name: str) -> Any:
    raise Unsupported("bound is not available yet")
