"""Progress on a terminal, by tqdm: one line on standard error, which appears after a wait and is wiped at the end."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

WAIT = 1.5
"""Seconds before the line appears. With Python's start, that is about two after the command was given."""

_PLAIN = "gsym: {desc}, {elapsed} (Ctrl-C stops it)"
_COUNTED = "gsym: {desc} |{bar}| {n}/{total}, {elapsed} (Ctrl-C stops it)"

_state: tuple[str, int, int | None] = "working", 0, None
_bars: list["tqdm"] = []


def step(doing: str, done: int = 0, total: int | None = None) -> None:
    """Say what is being done now, and how many of how many parts of it are over."""
    global _state
    _state = doing, done, total


def say(text: str) -> None:
    """Write a line on standard error, clear of the line of progress."""
    for bar in _bars:
        bar.clear()
    print(text, file=sys.stderr)


def _tick(bar: "tqdm", over: threading.Event) -> None:
    """Redraw the line, which tqdm does only when it is told to, however long one step takes."""
    with suppress(OSError, ValueError):  # the terminal has gone
        while not over.wait(0.25):
            bar.desc, done, bar.total = _state
            bar.bar_format = _COUNTED if bar.total else _PLAIN
            bar.n = bar.last_print_n = done
            bar.update(0)


@contextmanager
def shown() -> Iterator[None]:
    """Show progress while the block runs, if standard error is a terminal."""
    step("working")
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm

    tqdm.set_lock(threading.RLock())  # its own would start a process to look after a semaphore
    over = threading.Event()
    with tqdm(desc=_state[0], bar_format=_PLAIN, delay=WAIT, leave=False, miniters=0, dynamic_ncols=True) as bar:
        thread = threading.Thread(target=_tick, args=(bar, over), daemon=True)
        _bars.append(bar)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()
            _bars.remove(bar)
