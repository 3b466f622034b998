"""Workbooks and DataFrames."""

import datetime

import pytest

import gsym as gs

openpyxl, xlsxwriter, pd = map(pytest.importorskip, ("openpyxl", "xlsxwriter", "pandas"))


@pytest.fixture
def book(tmp_path):
    """Write sheets with XlsxWriter. A tuple is a cell with a number format, and for a formula its result."""

    def writing(*sheets, **options):
        with xlsxwriter.Workbook(tmp_path / "claims.xlsx", options) as made:
            for rows in sheets:
                page = made.add_worksheet()
                for k, row in enumerate(rows):
                    for j, cell in enumerate(row):
                        value, shown, *result = cell if isinstance(cell, tuple) else (cell, "General")
                        page.write(k, j, value, made.add_format({"num_format": shown}), *result)
        return tmp_path / "claims.xlsx"

    return writing


def test_a_formula_without_a_result_is_named(book, tmp_path):
    with pytest.raises(gs.InvalidModel, match=r"line 3: the amount is the formula '=A2\*2' with no stored result"):
        gs.read_claims(book([["Loss"], [5], ["=A2*2"], [0]]))
    made = openpyxl.Workbook()
    for row in [["Year", "Loss"], [2020, "=1+1"], [2021, "=2+2"]]:
        made.active.append(row)
    made.save(tmp_path / "other.xlsx")
    with pytest.raises(gs.InvalidModel, match="no stored result"):
        gs.read_claims(tmp_path / "other.xlsx")


def test_a_stored_result_is_read_unless_it_is_the_sum_of_the_column(book):
    path = book([["Loss"], [5], [("=A2*2", "0", 10)], [0], [("=SUM(A2:A4)", "0", 15)]])
    with pytest.warns(UserWarning, match="line 5: it is a total"):
        assert gs.read_claims(path).amounts.tolist() == [5, 10, 0]


@pytest.mark.parametrize("second", [[["Betrag"], ["1.200,50 €"], ["EUR 80"]], [["Loss"], ["17"]], [["a;17"], ["b;18"]]])
def test_a_second_sheet_of_claims_is_a_question(book, second):
    with pytest.raises(gs.InvalidModel, match="sheet="):
        gs.read_claims(book([["Loss"], [5], [7]], second))


def test_currencies_may_sit_in_the_number_formats(book):
    euros = [(5, "#,##0.00 [$€-407]"), (7, '"EUR" 0'), (8, "_-* #,##0\\ €_-"), (9, "[$-409]0.00;[Red]0.00")]
    assert len(gs.read_claims(book([["Loss"], *zip(euros)]))) == 4
    with pytest.raises(gs.InvalidModel, match="EUR on line 2 and USD on line 6"):
        gs.read_claims(book([["Loss"], *zip(euros), [(3, "$#,##0")]]))
    with pytest.raises(gs.InvalidModel, match="one currency"):  # American and Australian dollars
        gs.read_claims(book([["Loss"], [(5, "[$$-409]0")], [(7, "[$$-C09]0")]]))


@pytest.mark.parametrize(("is_1904", "day"), [(False, "2020-01-01"), (True, "2024-01-02")])
def test_serial_numbers_follow_the_workbook(book, is_1904, day):
    claims = gs.read_claims(book([["Date", "Loss"], [43831, 5], [(43831, "yyyy-mm-dd"), 7]], date_1904=is_1904))
    assert claims.dates.astype(str).tolist() == [day, day]


def test_a_dataframe_is_read_to_the_last_digit():
    days = pd.to_datetime(["2024-01-05", "2024-02-05", "2024-03-05"])
    frame = pd.DataFrame({"Date": days, "Line": ["a", "b", "a"], "Loss": [1 / 3, 1.25, 1e-7]})
    for given in (frame, frame.set_index("Date"), frame.set_index("Date")["Loss"], frame.convert_dtypes()):
        claims = gs.read_claims(given)
        assert claims.amounts.tolist() == [1 / 3, 1.25, 1e-7]
        assert claims.dates[0] == datetime.date(2024, 1, 5)
    assert len(gs.read_claims(frame, where="Line = a")) == 2
    assert gs.read_claims(pd.Series([0, 1.5, 2.5])).amounts.tolist() == [0, 1.5, 2.5]


def test_a_dataframe_is_held_to_the_same_rules():
    with pytest.raises(gs.InvalidModel, match="line 3"):
        gs.read_claims(pd.DataFrame({"Loss": [1.5, 2, None]}))
    with pytest.raises(gs.InvalidModel, match="no rows"):
        gs.read_claims(pd.DataFrame({"Loss": []}))
    counts = pd.cut(pd.Series([1, 2, 30], name="Loss"), [0, 10, float("inf")]).value_counts()
    assert gs.read_claims(counts).bands.counts.tolist() == [2, 1]
