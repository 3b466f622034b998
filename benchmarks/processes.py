"""Timing a command in processes of its own.

Only the standard library is imported here and in run.py, as a child inherits its parent's peak memory.
"""

import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from typing import NamedTuple

_ENOUGH = 2.0
"""Seconds of work after which no further run is started."""


class Failed(Exception):
    """A command gave no figures. The message says why."""


class Run(NamedTuple):
    """The CPU time of the work, the peak resident memory of its whole process, and the values that it printed."""

    seconds: float
    megabytes: float
    values: list[float]


def output(command: Sequence[str], limit: float) -> tuple[str, float]:
    """Return what a command prints, and its peak memory. Idle BLAS threads spin, so it gets only one."""
    environment = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package is compiled
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=out, stderr=errors)
        late = threading.Event()
        timer = threading.Timer(limit, lambda: (late.set(), child.kill()))
        timer.start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        finally:
            timer.cancel()
            child.kill()
        out.seek(0), errors.seek(0)
        if late.is_set():
            raise Failed(f"no answer in {limit:g} s")
        if child.returncode:
            raise Failed("failed: " + (errors.read().strip().splitlines() or ["killed"])[-1][:80].replace("|", "/"))
        return out.read(), usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def best(command: Sequence[str], limit: float, repeats: int) -> Run:
    """Return the best time and the highest peak of several runs. The last line printed is a time, and any values."""
    runs: list[Run] = []
    while len(runs) < repeats and sum(run.seconds for run in runs) < _ENOUGH:
        text, megabytes = output(command, limit)
        seconds, *values = map(float, text.strip().splitlines()[-1].split())
        runs.append(Run(seconds, megabytes, values))
    return min(runs)._replace(megabytes=max(run.megabytes for run in runs))


def works(command: Sequence[str]) -> bool:
    """Return whether a command is there, and succeeds."""
    try:
        output(command, 120)
    except (OSError, Failed):
        return False
    return True


def duration(seconds: float) -> str:
    """Return a time to two or three digits."""
    return f"{seconds * 1000:.0f} ms" if seconds < 0.9995 else f"{seconds:.{1 if seconds < 100 else 0}f} s"


def row(*cells: str) -> None:
    """Print a row of a Markdown table."""
    print("| " + " | ".join(cells) + " |", flush=True)
