"""CSV in which text stays text when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable

_NUMBER = re.compile(r"-?(inf|[0-9.]+(e[-+]?[0-9]+)?)")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
# Where the decimal mark is a comma, a spreadsheet also starts a cell after a semicolon, and heeds no quotes before it.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')


def _label(text: str) -> str:
    return _FORMULA.sub(r"\1'", _CONTROL.sub(" ", text))


def _cell(value: object) -> str:
    text = "" if value is None else str(value)
    return text if _NUMBER.fullmatch(text) else _label(text)


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Return CSV with one line for each row. Text that a spreadsheet would run gets a ' before it; None is empty."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_label, header))
    writer.writerows(map(_cell, row) for row in rows)
    return stream.getvalue().removesuffix("\n")
