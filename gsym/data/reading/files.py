"""The content of a user's file: its text, or the cells of a workbook."""

import codecs
import math
import os
import re
import stat
from pathlib import Path

from charset_normalizer import from_bytes

from gsym.data.reading.workbooks import Sheet, read_sheet
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.limits import FILE_BYTES

_WESTERN = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be", "cp1252"]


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
            data = None if stat.S_ISREG(facts.st_mode) and facts.st_size > FILE_BYTES else file.read(FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InvalidModel(f"cannot read {quoted(os.fspath(path), 200)}: {reason}") from None
    if data is None or len(data) > FILE_BYTES:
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
    # A table is no prose, so no match is too untidy, and valid UTF-8 goes before a match that only looks tidier.
    matches = from_bytes(data, cp_isolation=_WESTERN if encoding is None else [_codec(encoding)], threshold=math.inf)
    found = max(matches, key=lambda match: match.encoding == "utf_8" and 0 not in data, default=None)
    text = str(found)
    if found is None or 200 * text.count("\0") > len(text) or text.startswith("%PDF"):
        raise InvalidModel(f"{name} is not a text file in {encoding or 'Unicode or cp1252'}, nor a workbook; {SAVE_AS}")
    return re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a").replace("\0", "\ufffd")
