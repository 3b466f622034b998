"""The content of a user's file: its text, or the cells of a workbook."""

import codecs
import math
import os
import re
import stat
from pathlib import Path

from charset_normalizer import from_bytes

from gsym.data.workbooks import Sheet, read_sheet
from gsym.errors import GsymError, InvalidModel, Unsupported, quoted
from gsym.limits import FILE_BYTES

_WESTERN = ["utf_8", "utf_16", "utf_32", "cp1252"]
"""Encodings that their bytes tell apart. UTF-16 without a byte-order mark is not one: almost any bytes pass for it."""

SAVE_AS = "save the table as CSV or .xlsx, or name its encoding with encoding= (--encoding)"
"""The way out for a file in which no table is found."""


def content(path: object, sheet: str | None = None, encoding: str | None = None) -> tuple[str, str | Sheet]:
    """Return the file's name, and its text with Unix line ends or, for a workbook, a sheet."""
    if not isinstance(path, str | os.PathLike):
        raise InvalidModel(f"the file is {quoted(path)}; it must be a path or a pandas DataFrame")
    name = " ".join(Path(path).name.split()) or os.fspath(path)
    try:
        with open(os.path.expanduser(path), "rb") as file:
            facts = os.fstat(file.fileno())
            if stat.S_ISREG(facts.st_mode) and facts.st_size > FILE_BYTES:
                raise InvalidModel(f"{name} is past the limit of {FILE_BYTES:,} bytes")
            data = file.read(FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        if isinstance(error, GsymError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InvalidModel(f"cannot read {quoted(os.fspath(path), 200)}: {reason}") from None
    if len(data) > FILE_BYTES:
        raise InvalidModel(f"{name} is past the limit of {FILE_BYTES:,} bytes")
    if data.startswith(b"PK\x03\x04"):
        return name, read_sheet(data, name, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unsupported(f"{name} is an old or a password-protected workbook; save it as a plain .xlsx or as CSV")
    if sheet is not None:
        raise InvalidModel(f"{name} is not a workbook, so it has no sheet {quoted(sheet)}")
    return name, _text(data, name, encoding)


def _codec(encoding: str) -> str:
    try:
        return codecs.lookup(encoding).name.removesuffix("-sig")
    except (LookupError, TypeError, ValueError):
        raise InvalidModel(f"encoding is {quoted(encoding)}; it must be a name such as 'utf-8' or 'cp1251'") from None


def _text(data: bytes, name: str, encoding: str | None) -> str:
    # The library rates a sample by how much it looks like prose, and would prefer â‚¬ to €. So the sample is minimal.
    encodings = _WESTERN if encoding is None else [_codec(encoding)]
    found = from_bytes(data, steps=1, chunk_size=1, threshold=math.inf, cp_isolation=encodings).best()
    text = str(found)
    if found is None or 200 * text.count("\0") > len(text) or text.startswith("%PDF"):
        tried = encoding or "UTF-8, cp1252 or UTF-16 with a byte-order mark"
        raise InvalidModel(f"{name} is not a text file in {tried}, nor a workbook; {SAVE_AS}, such as 'utf-16-le'")
    return re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a").replace("\0", "\ufffd")
