"""The bounds of Wu, Lu and Fang (2007)."""

from typing import Any

from gsym.errors import Unsupported


def lower(dynamics: Any) -> Any:
    raise Unsupported("this bound is not available yet")


def upper(dynamics: Any) -> Any:
    raise Unsupported("this bound is not available yet")
