"""Laws fitted to amounts."""

from typing import Any

from gsym.errors import Unsupported


def fit(amounts: Any, family: str) -> Any:
    raise Unsupported("fit is not available yet")
