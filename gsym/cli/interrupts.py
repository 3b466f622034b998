"""Ctrl-C ends the command with the status 130 and no traceback, at whatever moment it comes.

Python loads the whole package before `main` is called. So the package imports this module first, and it imports
nothing of gsym. A program that only uses gsym as a library keeps its own handling of Ctrl-C.
"""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath

STATUS = 130


def _is_command() -> bool:
    """Return whether Python was started as `gsym` or as `python -m gsym`."""
    if sys.argv[:1] == ["-m"]:  # until the module has been found, only the original words hold its name
        return sys.orig_argv[-len(sys.argv) :][:1] in (["gsym"], ["-mgsym"])
    return bool(sys.argv) and PurePath(sys.argv[0]).name.lower() in ("gsym", "gsym.exe")


def _leave(number: int, frame: object) -> None:
    os._exit(STATUS)  # a library that is being imported may swallow an exception, or turn it into another


@contextmanager
def raised() -> Iterator[None]:
    """Let Ctrl-C raise KeyboardInterrupt within the block, so that its work is tidied up."""
    if signal.getsignal(signal.SIGINT) is not _leave:
        yield
        return

    def interrupt(number: int, frame: object) -> None:
        signal.signal(signal.SIGINT, _leave)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        if signal.signal(signal.SIGINT, _leave) is _leave:  # it came, whatever a library has made of it since
            raise KeyboardInterrupt


if (
    _is_command()
    and threading.current_thread() is threading.main_thread()
    and signal.getsignal(signal.SIGINT) is signal.default_int_handler
):
    signal.signal(signal.SIGINT, _leave)
