"""The file that --plot names."""

import io
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from gsym.errors import InvalidModel, Unsupported, quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def checked(path: Path) -> str:
    """Return the kind of picture, or raise before any work is done."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in KINDS:
        raise InvalidModel(f"--plot is {quoted(str(path))}; its name must end in .{', .'.join(KINDS)}")
    if find_spec("matplotlib") is None:
        raise Unsupported("--plot needs matplotlib: install gsym[plot]")
    if not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        raise InvalidModel(f"cannot write {quoted(str(path))}: there is no such folder")
    return kind


@contextmanager
def saved(path: Path) -> Iterator["Figure"]:
    """Give the block a new figure to draw on. Then write the picture whole, or leave what was there."""
    kind = checked(path)
    from matplotlib.figure import Figure

    figure, picture = Figure(figsize=(6.4, 4), layout="constrained"), io.BytesIO()
    yield figure
    figure.savefig(picture, format=kind, dpi=150)
    try:
        _write(picture.getvalue(), Path(os.path.realpath(path)))
    except OSError as error:
        raise InvalidModel(f"cannot write {quoted(str(path))}: {error.strerror}") from None


def _write(content: bytes, target: Path) -> None:
    """Put a whole draft in the place of `target`, with the rights that it had or that a new file gets there."""
    try:
        old = target.stat()
    except FileNotFoundError:
        old = None
    if old and (not stat.S_ISREG(old.st_mode) or old.st_nlink > 1 or not os.access(target, os.W_OK)):
        target.write_bytes(content)  # a new file would not be the device, have the other names, or be refused
        return
    draft = target.with_name(f".gsym-{secrets.token_hex(8)}")
    mode = stat.S_IMODE(old.st_mode) if old else 0o666
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
        if old:
            if hasattr(os, "chown"):
                with suppress(OSError):  # not everyone may give a file away
                    os.chown(draft, old.st_uid, old.st_gid)
            draft.chmod(mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
