"""Published results, each with its verdict."""

from typing import Any

import gsym.models.derivations  # noqa: F401

catalogue: dict[str, Any] = {}
