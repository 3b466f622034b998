"""Reinsurance treaties."""

from typing import Any

from gsym.errors import Unsupported


class Treaty:
    """A treaty."""


class Proportional(Treaty):
    """A share."""


class ExcessOfLoss(Treaty):
    """A retention."""


def net(gross: Any, treaty: Treaty, loading: Any) -> Any:
    raise Unsupported("reinsurance is not available yet")
