"""The content of a user's file: text in whatever encoding, or the cells of a workbook."""

import codecs
import datetime
import io
import os
import re
import stat
import warnings
import zipfile
from pathlib import Path
from typing import Any

from gsym.data.numerals import Stored
from gsym.errors import GsymError, InvalidModel, Unsupported, quoted
from gsym.limits import FILE_BYTES

Row = tuple[int, list[str]]
"""A line number and the cells on that line."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def content(path: object, sheet: str | None = None) -> tuple[str, str | list[Row]]:
    """Return the file's name, and its text with Unix line ends or, for a workbook, the rows of a sheet."""
    if not isinstance(path, str | os.PathLike):
        raise InvalidModel(f"the file is {quoted(path)}; it must be a path")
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
        return name, _workbook(data, name, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unsupported(f"{name} is an old or a password-protected workbook; save it as a plain .xlsx or as CSV")
    if sheet is not None:
        raise InvalidModel(f"{name} is not a workbook, so it has no sheet {quoted(sheet)}")
    return name, _text(data, name)


def _text(data: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    start = data[:2000]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Windows's code pages agree on digits, marks and the euro sign. They differ only in letters.
        text = "\0" if encoding else data.decode("cp1252", "replace")
    if 200 * text.count("\0") > len(text) or text.startswith("%PDF"):
        raise InvalidModel(f"{name} is not a text file or a workbook; save the table as CSV or .xlsx")
    return re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a").replace("\0", "\ufffd")


def _cell(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    text = f"{value:.15g}"  # a spreadsheet keeps 15 digits
    shown = re.fullmatch(r"[#,]*0\.(0+)", cell.number_format or "")
    if shown and "e" not in text and len(text.partition(".")[2]) < len(shown[1]):
        text = f"{value:.{len(shown[1])}f}"
    return Stored(text)


def _workbook(data: bytes, name: str, sheet: str | None) -> list[Row]:
    try:
        import openpyxl
    except ImportError:
        raise Unsupported(f"{name} is a workbook, which needs openpyxl: install gsym[excel]") from None
    sheets: dict[str, list[Row]] = {}
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > FILE_BYTES:
            raise InvalidModel(f"{name} unpacks to more than the limit of {FILE_BYTES:,} bytes")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pages: list[Any] = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            for page in pages:
                shown = page.sheet_state == "visible"
                if shown if sheet is None else page.title.casefold() == str(sheet).casefold():
                    page.reset_dimensions()  # some writers give wrong ones
                    sheets[page.title] = [(k, list(map(_cell, row))) for k, row in enumerate(page.iter_rows(), 1)]
    except GsymError:
        raise
    except Exception:  # a damaged file raises whatever the zip and XML readers meet first
        raise InvalidModel(f"{name} is damaged, or is not an .xlsx workbook; save the table as .xlsx or CSV") from None
    if not sheets:
        raise InvalidModel(f"{name} has no sheet {quoted(sheet)}; it has {quoted([page.title for page in pages], 200)}")
    filled = [
        title
        for title, rows in sheets.items()
        if sum(any(re.fullmatch(r"\W*\d[\d\W]*", cell) for cell in cells) for _, cells in rows[:200]) > 1
    ]
    if len(filled) > 1:
        raise InvalidModel(f"{name} has numbers on the sheets {quoted(filled, 200)}; name one with sheet= (--sheet)")
    return sheets[filled[0]] if filled else max(sheets.values(), key=len)
