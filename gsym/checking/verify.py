"""The verdict on a claim."""

from typing import Any

from gsym.errors import Unsupported


def verify(result: Any, claim: Any) -> Any:
    raise Unsupported("verify is not available yet")
