"""A file of claims."""

from typing import Any

from gsym.errors import Unsupported


def read_claims(path: Any) -> Any:
    raise Unsupported("read_claims is not available yet")
