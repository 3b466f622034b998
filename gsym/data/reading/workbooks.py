"""The cells of an .xlsx workbook, and of a DataFrame, as text."""

import datetime
import io
import numbers
import re
import warnings
import zipfile
from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from gsym.data.reading.dates import EPOCH
from gsym.data.reading.numerals import Stored, Uncomputed, currency_in, numeral
from gsym.errors import GsymError, InvalidModel, Unsupported, quoted
from gsym.limits import FILE_BYTES

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

Row = tuple[int, list[str]]
"""A line number and the cells on that line."""

_COLUMN_SUM = re.compile(r"=(?:SUM\(|SUBTOTAL\((?:9|109), ?)\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)", re.IGNORECASE)


class Sheet(NamedTuple):
    """The rows of a sheet, the day from which it counts dates, and the other sheets that hold any figure."""

    rows: list[Row]
    epoch: datetime.date
    unread: tuple[str, ...]


@lru_cache(maxsize=256)
def _format(code: str) -> tuple[int, str]:
    """Return the decimals that a plain number format shows, and the currency of any format."""
    shown = re.fullmatch(r"[#,]*0\.(0+)", code)
    literal = re.sub(r"\[\$([^]-]*)[^]]*\]|\[[^]]*\]|[_*].", lambda part: f" {part[1] or ''} ", code.split(";")[0])
    # Several countries write $ or kr, and only the code of the locale tells them apart.
    local = re.search(r"\[\$((?:\$|kr\.?)-(?!0?409\]|en-US)[^]]+)\]", code)
    return len(shown[1]) if shown else 0, local[1] if local else currency_in(re.sub(r'["\\]', "", literal))


def _cell(cell: "ReadOnlyCell", formula: str | None, is_stale: bool) -> str:
    value = cell.value
    # A program that cannot calculate stores nothing, or stores 0 and asks for the workbook to be calculated on loading.
    if formula and ((value is None and cell.data_type == "n") or (is_stale and value in (0, datetime.time()))):
        return Uncomputed(formula)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    text = f"{value:.15g}"  # a spreadsheet keeps 15 digits
    decimals, currency = _format(cell.number_format or "")
    text = f"{value:.{decimals}f}" if "e" not in text and len(text.partition(".")[2]) < decimals else text
    return Stored.of(text, currency, bool(formula and _COLUMN_SUM.fullmatch(formula)))


def _formulas(page: "ReadOnlyWorksheet") -> dict[tuple[int, int], str]:
    page.reset_dimensions()
    return {
        (k, j): cell.value if isinstance(cell.value, str) else "=…"
        for k, row in enumerate(page.iter_rows(), 1)
        for j, cell in enumerate(row)
        if cell.data_type == "f"
    }


def _rows(page: "ReadOnlyWorksheet", formulas: dict[tuple[int, int], str], is_stale: bool) -> list[Row]:
    page.reset_dimensions()  # some writers give wrong ones
    return [
        (k, [_cell(cell, formulas.get((k, j)), is_stale) for j, cell in enumerate(row)])
        for k, row in enumerate(page.iter_rows(), 1)
    ]


def _sheets(data: bytes, name: str, sheet: str | None) -> tuple[dict[str, list[Row]], datetime.date]:
    """Return the sheet that is named, or else all that are shown, and the workbook's first day."""
    try:
        import openpyxl
    except ImportError:
        raise Unsupported(f"{name} is a workbook, which needs openpyxl: install gsym[excel]") from None
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > FILE_BYTES:
        raise InvalidModel(f"{name} unpacks to more than the limit of {FILE_BYTES:,} bytes")

    def holds(part: str, pattern: bytes) -> bool:
        return any(re.search(pattern, archive.read(path)) for path in archive.namelist() if part in path)

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    pages = [
        page
        for page in book.worksheets
        if (page.sheet_state == "visible" if sheet is None else page.title.casefold() == str(sheet).casefold())
    ]
    if not pages:
        raise InvalidModel(f"{name} has no sheet {quoted(sheet)}; it has {quoted(book.sheetnames, 200)}")
    written = holds("worksheets/", rb"<(?:\w+:)?f[ >]") and openpyxl.load_workbook(io.BytesIO(data), read_only=True)
    is_stale = holds("workbook.xml", rb'fullCalcOnLoad="(?:1|true)"')
    sheets = {page.title: _rows(page, _formulas(written[page.title]) if written else {}, is_stale) for page in pages}
    return sheets, book.epoch.date() if book.epoch.year == 1904 else EPOCH


def _is_figure(cell: str) -> bool:
    """Tell whether a cell is a number, however it is stored, or a pasted row of a text file."""
    return isinstance(cell, Uncomputed) or bool(numeral(cell) or re.fullmatch(r"\W*\d[\d\W]*|.*\S[;,\t]\d.*", cell))


def _top(rows: list[Row]) -> list[str]:
    return next(([cell for cell in cells if cell] for _, cells in rows if any(cells)), [])


def read_sheet(data: bytes, name: str, sheet: str | None) -> Sheet:
    """Return the sheet that is named, or the only one that holds a table."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            sheets, epoch = _sheets(data, name, sheet)
    except GsymError:
        raise
    except Exception:  # a damaged file raises whatever the zip and XML readers meet first
        raise InvalidModel(f"{name} is damaged, or is not an .xlsx workbook; save the table as .xlsx or CSV") from None
    figured = [title for title, rows in sheets.items() if any(re.search(r"\d", "".join(row)) for _, row in rows)]
    tables = [title for title in figured if sum(any(map(_is_figure, cells)) for _, cells in sheets[title][:200]) > 1]
    main = tables[0] if tables else max(sheets, key=lambda title: len(sheets[title]))
    tables = [title for title in figured if title in tables or _top(sheets[title]) == _top(sheets[main])]
    if len(tables) > 1:
        raise InvalidModel(f"{name} has numbers on the sheets {quoted(tables, 200)}; name one with sheet= (--sheet)")
    return Sheet(sheets[main], epoch, tuple(title for title in figured if title != main))


def _value(value: object) -> str:
    if isinstance(value, float | int | numbers.Real | Decimal) and not isinstance(value, bool):
        text = str(value).removesuffix(".0")
        return Stored(text) if text[-1].isdigit() else text
    return value.isoformat()[:10] if isinstance(value, datetime.date) else str(value).strip()


def read_frame(frame: Any) -> tuple[tuple[str, ...], list[Row]]:
    """Return the names and the rows of a pandas DataFrame or Series. An index with a name, or of dates, is a column."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    index = frame.index
    has_index = any(index.names) or index.inferred_type in ("datetime64", "date", "period", "interval", "string")
    names = [
        *(index.names if has_index else ()),
        *([None] * frame.shape[1] if list(frame.columns) == list(range(frame.shape[1])) else frame.columns),
    ]
    series = [index.get_level_values(k) for k in range(index.nlevels if has_index else 0)]
    series += [frame.iloc[:, k] for k in range(frame.shape[1])]
    columns = [
        ["" if is_missing else _value(value) for value, is_missing in zip(one.tolist(), one.isna(), strict=True)]
        for one in series
    ]
    parts = (name if isinstance(name, tuple) else [name] for name in names)
    header = tuple("\n".join(str(part) for part in name if part not in (None, "")) for name in parts)
    rows = (list(cells) if any(cells) else ["NaN"] * len(cells) for cells in zip(*columns, strict=True))
    return header, list(enumerate(rows, 1))
