import contextlib
import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gsym as gs
from gsym.data.reading.dates import readings
from gsym.data.reading.numerals import numeral
from gsym.data.reading.tables import read_table

CLEAN = "u,psi\n0,0.8000\n1,0.5550\n10,0.0312\n"
COLUMNS = [["0", "1", "10"], ["0.8000", "0.5550", "0.0312"]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "tabs": EUROPEAN.replace(";", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "aligned": " u   psi\n 0   0.8000\n 1   0.5550\n10   0.0312",
    "ragged": "u psi\n0   0.8000\n1\t0.5550\n10 0.0312",
    "quoted": '"u","psi"\n"0","0,8000"\n"1","0,5550"\n"10","0,0312"\n',
    "comma and space": CLEAN.replace(",", ", "),
    "title": "Table 1: ruin, with a loading of 0.25\n\n" + CLEAN.upper(),
    "title over spaces": "Table 1\n" + CLEAN.replace(",", " "),
    "details": "Report,Ruin\nExported,2024-01-31\nRows,3\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", ",\n\n") + ",,\n",
    "sep": "sep=;\n" + EUROPEAN,
    "markdown": "```\n| u | psi |\n|---|---|\n| 0 | 0.8000 |\n| 1 | 0.5550 |\n| 10 | 0.0312 |\n```\n",
    "latex": "\\begin{tabular}{rr}\n$u$ & psi \\\\ \\hline\n"
    "0 & 0.8000 \\\\\n1 & $0.5550$ \\\\\n10 & 0.0312\n\\end{tabular}",
}


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "t.csv", **options)

    return read


@pytest.mark.parametrize("printed", [False, True])
@pytest.mark.parametrize("name", SAME)
def test_every_layout_gives_the_clean_table(table, name, printed):
    read = table(SAME[name], printed=printed)
    assert [read.numbers(read.find(column)) for column in ("u", "psi")] == COLUMNS


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_keep_the_line_numbers(table, encoding, end):
    read = table(("Schäden in €\n\n" + EUROPEAN).replace("\n", end), encoding)
    assert read.numbers(1) == COLUMNS[1]
    assert [line for line, _ in read.rows()] == [4, 5, 6]
    assert read.above[0] == (1, "Schäden in €")


def test_headers_may_be_absent_or_hold_numbers(table):
    assert table("0,1\n1,0\n", printed=True).numbers(1) == ["1", "0"]
    assert table("u,0.1,0.2\n0,0.9,0.8\n1,0.7,0.6\n", printed=True).header == ("u", "0.1", "0.2")
    assert table("Loss\n1,5\n2,25\n").numbers(0) == ["1.5", "2.25"]
    assert table("Loss\nabout 3\nn/a\n2.5\n").numbers(0) == [None, None, "2.5"]


@pytest.mark.parametrize(
    ("cell", "point", "comma"),
    [
        ("1,234", "1234", "1.234"),
        ("0,234", None, "0.234"),
        ("$1,234.50", "1234.50", None),
        ("1.234,50 €", None, "1234.50"),
        ("kr. 1 234,-", None, "1234"),
        ("CHF 1'234.5", "1234.5", None),
        ("12,34,567", "1234567", None),
        ("(12.5)", "-12.5", None),
        ("−.5", "-0.5", None),
        ("0.555\u200925", "0.55525", None),
        ("3.10×10⁻⁵", "3.10e-5", None),
        ("1.500E+03", "1.500e3", None),
        ("１２", "12", "12"),
    ],
)
def test_a_number_keeps_its_digits(cell, point, comma):
    assert numeral(cell)[:2] == (point, comma)


@pytest.mark.parametrize("cell", ["", "nan", "inf", "1,23,4", "12 34", "1.5k", "10²", "1_000", "--1", "1.2.3", "1-2"])
def test_what_is_not_a_number(cell):
    assert numeral(cell) is None


@pytest.mark.parametrize(
    "cell", ["2024-01-31", "2024/1/31 09:30", "31 Jan 2024", "January 31st, 2024", "31-janv.-24", "31.01.2024"]
)
def test_spellings_of_a_date(cell):
    assert readings(cell)[0] == datetime.date(2024, 1, 31)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1;1,234\n2;5\n", r"line 2: '1,234' may be 1234 or 1\.234.*decimal="),
        ("a;b\n1;1.5\n2;2,5\n", "line 2 has a decimal point.*line 3 has a decimal comma"),
        ("a,b\n1,2.5\n2,3,5\n3,4.5\n", "line 3 has 3 cells, not 2"),
        ('a,b\n1,"2.5\n2,3.5\n3,4.5\n', "line 2: a quotation mark"),
        ("1,5\n2,25\n", "one number or two columns"),
        ("\n \n", "empty"),
        ("a,b\n", "no rows"),
        ("\0\1\2\0\0", "not a text file"),
    ],
)
def test_doubt_is_an_error_that_names_the_line(table, text, message):
    with pytest.raises(gs.InvalidModel, match=message):
        table(text).numbers(-1)


def test_the_option_or_another_column_settles_the_mark(table):
    assert table("a;b\n1;1,234\n", decimal=",").numbers(1) == ["1.234"]
    assert table("a;b\n1;1,234\n", decimal=".").numbers(1) == ["1234"]
    assert table("a;b\n0,5;1,234\n").numbers(1) == ["1.234"]


def test_a_workbook_keeps_the_zeros_that_it_shows(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes"])
    page = book.create_sheet("Ruin")
    for row in [["Table 1"], [], ["u", "psi"], [0, 0.8], [1, 0.555], [10, 0.0312]]:
        page.append(row)
    for cell in page["B"]:
        cell.number_format = "0.0000"
    book.save(tmp_path / "t.xlsx")
    read = read_table(tmp_path / "t.xlsx")
    assert [read.numbers(0), read.numbers(1)] == COLUMNS
    assert [line for line, _ in read.rows()] == [4, 5, 6]
    book.copy_worksheet(page)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(gs.InvalidModel, match="sheet="):
        read_table(tmp_path / "t.xlsx")
    assert read_table(tmp_path / "t.xlsx", sheet="ruin").numbers(1) == COLUMNS[1]


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(text=st.text('0123,.;\t "\n\n-/|&ae€', max_size=40), printed=st.booleans())
def test_any_text_gives_a_table_or_our_error(tmp_path_factory, text, printed):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text, encoding="utf-8")
    with contextlib.suppress(gs.GsymError):
        read = read_table(path, printed=printed)
        assert len(read.numbers(0)) == len(list(read.rows())) > 0
