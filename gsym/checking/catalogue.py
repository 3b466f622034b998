"""Published results, each with its verdict."""

from typing import Any

catalogue: dict[str, Any] = {}
