"""Progress on a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def shown() -> Iterator[None]:
    """Show progress while the block runs."""
    yield
