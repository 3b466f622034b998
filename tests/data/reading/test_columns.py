"""Which columns are read, and that a cell is read whole or not at all."""

import pytest

import gsym as gs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Severity,Claim / 2,700.5 / 1,90 / 3,4100", "Claim"),
        ("Claim,Loss / 101,700.5 / 107,90 / 112,4100", "Loss"),
        ("Claim,Loss / 3,700.5 / 1,90 / 2,4100", "Loss"),
        ("Building,Contents,Total / 700,0.5,700.5 / 50,40,90 / 4000,100,4100", "Total"),
        ("Loss,ALAE,Mileage / 700.5,33,12000 / 90,2,5000 / 4100,80,700", "Loss"),
        ("Zone,Repair cost / 2,700.5 / 1,90 / 2,4100", "Repair cost"),
        ("Damage,Amount / roof,700.5 / door,90 / wall,4100", "Amount"),
        ("Age,Severity / 17-20,700.5 / 21-24,90 / 25-29,4100", "Severity"),
        ("Loss band,Loss / 0-999,700.5 / 0-999,90 / 1000+,4100", "Loss"),
        ("Incurred,Reserve / 700.5,0 / 90,20 / 4100,4000", "Incurred"),
        ("Paid to date / 700.5 / 90 / 4100", "Paid to date"),
        ("Claims / 700.5 / 90 / 4100", "Claims"),
    ],
)
def test_the_amounts_are_chosen_where_nothing_else_could_be_meant(read, text, column):
    claims = read(text)
    assert (claims.amounts.tolist(), claims.columns) == ([700.5, 90, 4100], {"amount": column})


@pytest.mark.parametrize(
    "text",
    [
        "Damages,Legal costs,Total / 600,100,700 / 80,10,90",
        "Building,Legal costs / 600,100 / 80,15",
        "Claim,Legal costs / 600,100 / 800,15",
        "Engine size,Repair / 1600,700 / 2000,90",
        "Paid,Outstanding / 600,100 / 80,0",
        "Insured loss,Deaths / 600,100 / 80,0",
        "Severity,Cause / 1,fire / 3,wind",
        "Damage,Value / 1,400.5 / 3,90",
        "Year,Claims / 2020,51 / 2021,62",
        "Foo,Bar / 1.2m,17 / 3.1m,40",
        "Foo,Bar / 1.2mln,17 / 3.1mln,40",
        "Value,Total / 700,700 / 90,790",
        "Size,Claims / small,51 / large,6",
        "Layer,Losses / 0-1k,51 / 1k-5k,6 / >5k,2",
    ],
)
def test_two_columns_that_could_be_the_amounts_are_a_question(read, text):
    with pytest.raises(gs.InvalidModel, match=r"cannot tell which.*amount="):
        read(text)


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        ("Year,Loss / 2020,1300 Euro / 2021,75 Euro", [1300, 75]),
        ("Year,Loss / 2020,1300 EUR / 2021,75 €", [1300, 75]),
        ("Year,Loss / 2020,130 000 / 2021,750 000", [130_000, 750_000]),
        ("Year,EUR / 2020,1300 / 2021,75", [1300, 75]),
        ("Id,Loss / 7,1300 dollars / 9,$75", [1300, 75]),
        ("Year,Loss / 2020,$1.3 billion / 2021,$75 million", [1.3e9, 75e6]),
        ("Jahr;Schaden / 2020;1,3 Mio. € / 2021;75 €", [1.3e6, 75]),
        ("Id,Loss / 1,2.500 € / 2,75 €", [2500, 75]),
        ('Id,Loss / 1,"$2,500" / 2,"$75,100"', [2500, 75100]),
        ("Id;Loss / 1;2,500 kr / 2;75 kr", [2500, 75]),
        ("Id,Loss / 1,2.500 / 2,7.125", [2.5, 7.125]),
        ("Id;Loss ('000) / 1;2 000 / 2;7'000 / 3;1000", [2000, 7000, 1000]),
    ],
)
def test_a_cell_is_read_whole(read, text, amounts):
    assert read(text).amounts.tolist() == amounts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,Loss / 2020,1300 approx / 2021,75 approx", "line 2: the amount '1300 approx'"),
        ("Year,Loss / 2020,1.3 m / 2021,7.5 m", "line 2: the amount '1.3 m'"),
        ("Year Loss / 2020 1.3 m / 2021 7.5 m", "line 2|amount="),
        ("Loss / 1.3 m / 750 k", "'1.3 m' may be one number"),
        ("Claim amount / 1.3 lakh / 7.5 crore", "'1.3 lakh' may be one number"),
        ("2020,1300 Euro / 2021,75 Euro", "one number or two columns"),
        ("Id,Loss / 1,2.500 / 2,750", "decimal="),
        ("Id,Loss / 1,2.500 € / 2,7.125 €", "decimal="),
        ("Loss (millions) / 1.5 / 1.2 million", "line 3: .* has a scale"),
        ("Loss (EUR) / 1300 / $75", "one currency"),
        ("Year,Cause,Loss / 2023,a,701 / 2023,b,90 / 2023,c,4100 / 2023,All causes,4891", "line 5: .* may be a total"),
        ("Id,Loss / 1,1300 Euro / 2,75 Dollars", "one currency"),
    ],
)
def test_or_not_at_all(read, text, message):
    with pytest.raises(gs.InvalidModel, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "Claim,Loss / A,701 / B,90 / Subtotal,790 / C,4100 / Subtotal,4100 / Grand total,4900",
        "Claim,Loss / Total,4891 / A,701 / B,90 / C,4100",
        "Claim,Loss / A,701 / TOTAL:,123456 / B,90 / C,4100",
        "Claim,Loss / A,701 / B,90 / Motor total,791 / C,4100 / Fire total,4100",
        "Claim,Loss / Total motor,791 / A,701 / B,90 / Total fire,4100 / C,4100",
        "Claim,Loss / A,701 / B,90 / C,4100 / Total loss,4891",
        "Claim,Loss / A,701 / B,90 / C,4100 / All claims,4900",
        "Claim,Loss / A,701 / B,90 / Total,791 / Average,395 / C,4100",
        "Risk,Loss / Good,701 / Average,90 / Poor,4100",
        "Year,Claim,Loss / 2020,A,701 / 2020,B,90 / 2020,Total,790 / 2021,C,4100 / 2021,Total,4100",
        "Year,Loss / 2020,701 / 2020,90 / 2020 Total,800 / 2021,4100 / Total 2021,4100",
        "Datum;Text;Betrag / 13.1.2024;a;701 / 14.1.2024;b;90 / ;Zwischensumme;800 / 15.1.2024;c;4100",
        "Loss / 701 / 90 / 4100 / Total: 4891",
        "Cause,Loss / a,701 / b,90 / Σ,800 / c,4100 / Razem,4900",
        "Cause,Loss / Total loss,701 / Total Energies,90 / Hail,4100",
        "Extent,Loss / Partial,701 / Total,90 / Total,4100",
        "Date,Cause,Loss / 2024-01-05,Hail,701 / 2024-02-05,Hail,90 / 2024-03-05,Total loss of car,4100",
    ],
)
def test_a_total_is_no_claim_wherever_it_stands_but_a_total_loss_is(read, text):
    assert read(text, encoding="utf-8").amounts.tolist() == [701, 90, 4100]


@pytest.mark.parametrize("row", ["Total Energies,4100", "Total,300", "Total excl. Ann,90.5"])
def test_what_may_be_a_total_or_a_claim_is_a_question(read, row):
    text = f"Insured,Loss / Ann,701 / Bo,90 / {row}"
    with pytest.raises(gs.InvalidModel, match=r"line 4: it is called 'Total.*ignore"):
        read(text)
    assert len(read(text, ignore="Insured")) == 3


@pytest.mark.parametrize(
    "rows",
    [
        "a,701.4 / b,90 / c,4100 / Kokku,4891",
        ",4891.4 / a,701.4 / b,90 / c,4100",
        "a,701.4 / b,90 / Kokku,791 / c,4100 / d,37 / Kokku,4137",
    ],
)
def test_a_sum_under_an_unknown_name_is_a_question_but_round_amounts_are_claims(read, rows):
    with pytest.raises(gs.InvalidModel, match="may be a total"):
        read(f"Cause,Loss / {rows}")
    assert read(f"Cause,Loss / {rows}", skip_bad=True).amounts.tolist()[:3] == [701.4, 90, 4100]
    assert len(read("Loss / 100 / 200 / 300 / 600")) == 4


@pytest.mark.parametrize("saved_as", ["utf-8", "cp1252"])
@pytest.mark.parametrize("form", ["£{}", "{} €", "{}\xa0€"])
@pytest.mark.parametrize("count", range(2, 8))
def test_a_table_that_is_rich_in_signs_is_read_rightly_or_asks_for_its_encoding(read, saved_as, form, count):
    text = " / ".join(["Höhe", *(form.format(700 + k * k) for k in range(count))])
    try:
        claims = read(text, saved_as)
    except gs.InvalidModel as refusal:
        assert "encoding=" in str(refusal)
        claims = read(text, saved_as, encoding=saved_as)
    assert (claims.amount_column, len(claims)) == ("Höhe", count)


def test_the_claims_say_which_columns_they_came_from(read):
    assert "'Paid' for amount, 'Year' for date" in str(read("Year,Age,Paid / 2020,31,700 / 2021,58,90"))


@pytest.mark.parametrize("saved_as", ["cp1251", "shift_jis", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_an_encoding_may_be_named(read, saved_as):
    claims = read("Убыток / 1.5 / 20", saved_as, encoding=saved_as)
    assert (claims.amount_column, claims.amounts.tolist()) == ("Убыток", [1.5, 20])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "utf-8"}, "not a text file in utf-8"),
        ({"encoding": "x"}, "encoding is"),
        ({"decimal": "dot"}, "'.'"),
    ],
)
def test_a_wrong_encoding_or_mark_is_refused(read, options, message):
    with pytest.raises(gs.InvalidModel, match=message):
        read("Schäden / 1.5 / 20", "cp1252", **options)


@pytest.mark.parametrize("data", [b"\x89PNG\r\n\x1a\n" + bytes(range(256)), b"%PDF-1.4\n1\n2\n", b"Dear Ann,\nhello\n"])
def test_a_file_that_is_no_table_is_refused(tmp_path, data):
    (tmp_path / "claims.csv").write_bytes(data)
    with pytest.raises(gs.InvalidModel, match="save the table as CSV"):
        gs.read_claims(tmp_path / "claims.csv")
