import datetime
import pickle

import pytest

import gsym as gs

DAYS = [datetime.date(2020, 1, 1) + datetime.timedelta(73 * k) for k in range(6)]
AMOUNTS = [1234.5, 80.0, 12000.25, 7.75, 310.0, 2500.0]


def rows(form="{day},{amount}", header="Date,Loss", number=str):
    lines = (form.format(day=day, amount=number(x), k=k) for k, (day, x) in enumerate(zip(DAYS, AMOUNTS, strict=True)))
    return "\n".join([header, *lines]) + "\n"


def german(x):
    return f"{x:,.2f} €".translate(str.maketrans(",.", ".,"))


SAME = {
    "clean": rows(),
    "no header": rows(header=""),
    "german": rows("{day:%d.%m.%Y};{amount}", "Schäden 2020\n\nDatum;Betrag", german),
    "american": rows('{day:%m/%d/%y},"{amount}"', number="${:,.2f}".format),
    "month names": rows('"{day:%b %d, %Y}",{amount}'),
    "times": rows("{day}T09:30:00+01:00\t{amount}", "when\thow much"),
    "compact dates": rows("{day:%Y%m%d},{amount}"),
    "many columns": rows("{k}7,Total,{amount},99.5,{day}", "Claim ID,Loss type,PaidAmount,Premium,Date"),
    "a counter": rows("{k},{day},{amount}", ",when,x"),
    "units": rows(header="Date,Loss\n,(EUR)"),
}


@pytest.mark.parametrize("name", SAME)
def test_files_as_people_write_them_give_the_same_claims(read, name):
    claims = read(SAME[name], "cp1252")
    assert claims.amounts.tolist() == AMOUNTS
    assert claims.dates.tolist() == DAYS
    assert claims.rate == pytest.approx(365.25 / 73)
    assert not claims.skipped


def test_a_workbook_gives_them_too_and_they_pickle(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [["Claims"], ["Date", "Loss"], *zip(DAYS, AMOUNTS, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "claims.xlsx")
    claims = pickle.loads(pickle.dumps(gs.read_claims(tmp_path / "claims.xlsx")))
    assert claims.dates.tolist() == DAYS
    assert claims.law == gs.Empirical(AMOUNTS)


@pytest.mark.parametrize("header", ["Claim amount", "Loss, EUR", "# Source: a ledger\nLoss"])
@pytest.mark.parametrize("cells", [("1 234,5", "12 000,25"), ("1234,5", "12000,25")])
def test_a_single_column_is_not_split_at_its_marks(read, header, cells):
    assert read("\n".join([header, *cells])).amounts.tolist() == [1234.5, 12000.25]


def test_a_remark_under_the_table_is_no_claim(read):
    with pytest.warns(UserWarning, match="line 9: it is a remark"):
        assert read(rows() + "\nSource: the ledger\n").amounts.tolist() == AMOUNTS


def test_whole_years_give_the_claims_in_a_year(read):
    assert read("Year,Loss\n2020,1\n2020,2\n2021,3\n2022,4\n2022,5\n2022,6\n").rate == pytest.approx(2, rel=1e-3)
    assert read("Loss\n1\n2.5\n").rate is None


@pytest.mark.parametrize("k", [0, 3, 5])
@pytest.mark.parametrize(("cell", "why"), [("", "blank"), ("-5", "negative"), ("(5)", "negative"), ("n/a", "cannot")])
def test_a_bad_amount_is_reported_with_its_line(read, k, cell, why):
    text = rows().replace(f",{AMOUNTS[k]}\n", f",{cell}\n")
    with pytest.raises(gs.InvalidModel, match=f"line {k + 2}: .*{why}.*skip_bad"):
        read(text)
    with pytest.warns(UserWarning, match=f"line {k + 2}"):
        claims = read(text, skip_bad=True)
    assert claims.amounts.tolist() == AMOUNTS[:k] + AMOUNTS[k + 1 :]
    assert [line for line, _ in claims.skipped] == [k + 2]


@pytest.mark.parametrize("label", ["Total", ""])
def test_a_total_is_no_claim(read, label):
    with pytest.warns(UserWarning, match="line 8: it is a total"):
        assert read(rows() + f"{label},{sum(AMOUNTS)}\n").amounts.tolist() == AMOUNTS


@pytest.mark.parametrize(
    ("text", "message", "option", "first"),
    [
        ('Loss\n"1,234"\n17\n', "line 2.*decimal=", {"decimal": "."}, 1234),
        ("Date,Loss\n01/02/2024,3\n03/04/2024,4\n", "line 2.*dayfirst=", {"dayfirst": True}, 3),
        ("Paid,Incurred\n1,2\n3,4\n", "Paid.*Incurred.*amount=", {"amount": "incurred"}, 2),
        ("From,To,Loss\n2024-01-02,2024-01-03,5\n", "From.*To.*date=", {"date": 2}, 5),
        ("Date,Loss\n2024-02-30,5\n2024-03-01,6\n", "line 2: the date", {"date": False}, 5),
        ("Policy\n17\n12\n", "amount=", {"amount": 1}, 17),
    ],
)
def test_doubt_names_the_option_that_settles_it(read, text, message, option, first):
    with pytest.raises(gs.InvalidModel, match=message):
        read(text)
    assert read(text, **option).amounts[0] == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Loss\nlots\n5\n7\n", "line 2: 'lots'"),
        ("Loss\n€5\n$6\n", "one currency"),
        ("Date,Loss\n13/01/2024,3\n01/13/2024,4\n", "line 2, but second in .* line 3"),
        ("Loss\n1\n2\n3\n4\n5\n15\n", "line 7.*total"),
        ("Date,Loss,Other\n2024-01-01,,5\n2024-01-02,,6\n", "blank"),
    ],
)
def test_what_would_be_misread_is_refused(read, text, message):
    with pytest.raises(gs.InvalidModel, match=message):
        read(text)
