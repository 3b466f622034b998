"""Progress on a terminal: one line on standard error, which appears after a wait and is wiped at the end."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

WAIT = 1.5
"""Seconds before the line appears. With Python's start, that is about two after the command was given."""

_doing = "working"


def step(doing: str) -> None:
    """Say what is being done now."""
    global _doing
    _doing = doing


def _columns(stream: TextIO) -> int:
    with suppress(OSError, ValueError):
        return os.get_terminal_size(stream.fileno()).columns or 80
    return 80


def _show(stream: TextIO, done: threading.Event) -> None:
    start, pause, widest = time.monotonic(), WAIT, 0
    with suppress(OSError, ValueError):  # the terminal has gone
        while not done.wait(pause):
            line = f"gsym: {_doing}, {time.monotonic() - start:.0f} s (Ctrl-C stops it)"[: _columns(stream) - 4]
            pause, widest = 0.25, max(widest, len(line))
            print(f"\r{line:{widest}}", end="", file=stream, flush=True)
        if widest:
            print(f"\r{'':{widest + 2}}\r", end="", file=stream, flush=True)  # with the terminal's own ^C


@contextmanager
def shown() -> Iterator[None]:
    """Show progress while the block runs, if standard error is a terminal."""
    step("working")
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    done = threading.Event()
    thread = threading.Thread(target=_show, args=(sys.stderr, done), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
