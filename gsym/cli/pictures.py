"""The file that --plot names."""

import io
import os
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gsym.errors import InvalidModel, Unsupported, quoted

KINDS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def checked(path: Path) -> str:
    """Return the kind of picture, or raise before any work is done."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in KINDS:
        raise InvalidModel(f"--plot is {quoted(str(path))}; its name must end in .{', .'.join(KINDS)}")
    if find_spec("matplotlib") is None:
        raise Unsupported("--plot needs matplotlib: install gsym[plot]")
    return kind


def save(draw: Callable[[Any], object], path: Path) -> None:
    """Call `draw` with new Axes. Write the picture whole, or leave what was there."""
    kind = checked(path)
    from matplotlib.figure import Figure

    figure, picture = Figure(figsize=(6.4, 4), layout="constrained"), io.BytesIO()
    draw(figure.subplots())
    figure.savefig(picture, format=kind, dpi=150)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            (draft := Path(folder, "plot")).write_bytes(picture.getvalue())
            os.replace(draft, path)
    except OSError as error:
        raise InvalidModel(f"cannot write {quoted(str(path))}: {error.strerror}") from None
