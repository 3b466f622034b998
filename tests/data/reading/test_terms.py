"""Columns and options that change what a row means."""

import math

import pytest

import gsym as gs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    "header", ["Claim size,No. of claims", "Loss,Frequency", "Severity,Claim_Count", "Betrag,Anzahl"]
)
def test_a_count_repeats_its_row(read, header):
    claims = read(f"{header} / 150,3 / 400,0 / 900,1 / Total,4", years=2)
    assert claims.amounts.tolist() == [150, 150, 150, 900]
    assert (len(claims), claims.rate, claims.weights) == (4, 2, None)
    assert claims.columns["weights"] == header.split(",")[1]


def test_weights_that_are_not_whole_weigh_the_law(read):
    claims = read("Loss,w / 100,0.5 / 300,1.25 / 100,0.25", weights="w")
    assert (claims.weights.tolist(), claims.count, claims.law.mean) == ([0.5, 1.25, 0.25], 2, 225)


def test_deductibles_and_limits_are_used(read):
    claims = read("Loss,Deductible,Policy limit / 700,500,900 / 900,,900 / 4000,250,unlimited")
    assert claims.truncated.tolist() == [500, 0, 250]
    assert claims.censored.tolist() == [900, 900, math.inf]
    assert read("Loss,Sum insured / 700,900 / 800,800").censored.tolist() == [900, 800]
    assert read("Loss,Limit / 0.5,1 / 1,1").censored.tolist() == [1, 1]


def test_they_may_be_given_or_denied(read):
    claims = read("Loss,Deductible,Open / 700,800,yes / 900,800,no", truncated="none", censored="Open")
    assert (claims.truncated.tolist(), claims.censored.tolist()) == ([0, 0], [700, math.inf])
    claims = read("Loss / 700 / 90 / 900", truncated=100, censored="800", skip_bad=True)
    assert (claims.amounts.tolist(), claims.truncated.tolist(), claims.censored.tolist()) == (
        [700, 900],
        [100] * 2,
        [800] * 2,
    )


@pytest.mark.parametrize(
    "text",
    [
        "Loss,Count,Deductible / 700,1,0 / 90,1,0",
        "Loss,Sum insured,Speed limit,Vehicle weight / 700,5000,50,900 / 90,7000,30,1200",
        "Policy,Loss,Currency / P1,700,EUR / P1,90,€",
        "Claim,Loss / fire,700 / fire,90",
        "Loss EUR,Original currency / 700,JPY / 90,USD",
        "Number,Loss / 1001,700 / 1002,90",
        "Loss,Excess waived / 700,Y / 90,N",
        "No.,Loss / 2,700 / 1,90",
    ],
)
def test_columns_that_change_nothing_are_no_question(read, text):
    claims = read(text)
    assert (claims.amounts.tolist(), claims.truncated, claims.censored) == ([700, 90], None, None)


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("Zone,Payment,Claims / a,700,3 / b,90,1", "weights"),
        ("Average size,Count / 700,3 / 90,1", "weights"),
        ("Loss,Number / 700,5 / 90,2", "weights"),
        ("Loss,Count of Claim ID / 700,5 / 90,2", "weights"),
        ("Loss,Incidents / 700,5 / 90,2", "weights"),
        ("Loss,# / 700,50 / 90,2", "weights"),
        ("Loss,Limit reached / 700,1 / 90,0", "censored"),
        ("Paid,Dossier / 700,S-1 / 90,S-1", "sum_by"),
        ("Loss,Unit / 700,thousand / 90,million", "where"),
        ("Loss,FX rate / 700,1 / 90,0.006", "where"),
        ("Loss,Weight / 700,0.5 / 90,1", "weights"),
        ("Loss,Deductible / 700,100 / 90,100", "truncated"),
        ("Paid,Excess / 700,50 / 90,50", "truncated"),
        ("Loss,Deductible / 700,10% / 90,10%", "truncated"),
        ("Loss,Limit / 700,500 / 90,500", "censored"),
        ("Loss,Censored / 700,1 / 90,0", "censored"),
        ("Paid,Claim ID / 700,17 / 90,17", "sum_by"),
        ("Paid,Schadennummer / 700,S-1 / 90,S-1", "sum_by"),
        ("Loss,Ccy / 700,EUR / 90,CHF", "where"),
        ("Loss,x / 700,EUR / 90,CHF", "where"),
    ],
)
def test_one_that_may_is_a_question(read, text, option):
    with pytest.raises(gs.InvalidModel, match=f"{option}=.*ignore="):
        read(text)
    assert read(text, ignore=text.split(" / ")[0].split(",")[-1]).amounts.tolist() == [700, 90]


def test_whole_numbers_beside_sizes_in_order_may_be_counts_whatever_their_name(read):
    text = "Size,Kpl / 100,40 / 500,25 / 2000,3"
    with pytest.raises(gs.InvalidModel, match="weights='Kpl'"):
        read(text.replace("Size", "Loss"))
    assert len(read(text, weights="Kpl")) == 68
    with pytest.raises(gs.InvalidModel, match="weights='Kpl'"):
        read("Zone,Mean loss,Kpl / a,700,50 / b,90,2", amount="Mean loss")
    assert len(read("Loss,Age / 100,40 / 500,25 / 2000,63")) == 3


@pytest.mark.parametrize(
    ("name", "cells"), [("Number of fires", "700 25 5"), ("Schadenzahl", "7 2 5"), ("p", "0.7 0.25 0.05")]
)
def test_so_may_any_number_of_things_or_shares_beside_undated_sizes(read, name, cells):
    text = "Line,Loss,{} / a,900,{} / b,100,{} / c,5000,{}"
    with pytest.raises(gs.InvalidModel, match=f"weights='{name}'"):
        read(text.format(name, *cells.split()))
    assert len(read(text.format("Number of children", 2, 0, 1))) == 3


def test_a_column_of_currency_signs_is_not_passed_over(read):
    text = "Amount,x / 1200.5,€ / 850,$ / 4500.25,£ / 70,€ / 13200,$ / 640.75,£"
    with pytest.raises(gs.InvalidModel, match="one currency"):
        read(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le"])
def test_a_file_rich_in_signs_is_not_garbled(tmp_path, encoding):
    path = tmp_path / "claims.csv"
    path.write_text("Date;Loss in €\n" + "".join(f"2024-0{k}-15;{k}00\xa0€\n" for k in range(1, 7)), encoding=encoding)
    claims = gs.read_claims(path)
    assert (claims.columns["amount"], claims.amounts.sum()) == ("Loss in €", 2100)


def test_a_column_is_judged_by_all_its_rows(read):
    with pytest.raises(gs.InvalidModel, match="USD on line 402"):
        read("Loss,Currency" + " / 5.5,EUR" * 400 + " / 7,USD")


def test_payments_add_up_by_claim(read):
    text = (
        "Ref,Date,Paid,Limit / a,2024-03-05,0.1,0.3 / b,2024-02-07,90,99 / a,2024-01-09,0.2,0.3 / b,2024-05-01,-20,99"
    )
    claims = read(text, sum_by="Ref")
    assert (claims.amounts.tolist(), claims.censored.tolist()) == ([0.3, 70], [0.3, 99])
    assert claims.dates.astype(str).tolist() == ["2024-01-09", "2024-02-07"]
    with pytest.raises(gs.InvalidModel, match="claim 'b' add up to less than 0"):
        read(text.replace("-20", "-91"), sum_by="Ref")


@pytest.mark.parametrize(
    "text",
    [
        "Size of loss,Claims / 0-250,9 / 250-1000,4 / 1000+,2 / Total,15",
        'Band,Number / "over $1,000",2 / up to $250,9 / "$251 - $1,000",4',
        "Band,Claims / $0 - $249,9 / $250 - $999,4 / $1000 and over,2",
        "Range,Count / 0 - 249,9 / 250 - 999,4 / 1000 and over,2",
        ',cj,nj / 1,"(0, 250]",9 / 2,"(250,1000]",4 / 3,"(1000, Inf]",2',
        "Lower limit,Upper limit,Frequency / 0,250,9 / 250,1000,4 / 1000,,2",
        "Zone,Loss band,Count,Total paid / a,<250,5,600 / b,<250,4,500 / a,250 to 1000,4,2000 / a,>1000,2,9000",
    ],
)
def test_bands(read, text):
    claims = read(text)
    assert [part.tolist() for part in claims.bands] == [[0, 250, 1000], [250, 1000, math.inf], [9, 4, 2]]
    assert len(claims) == 15
    with pytest.raises(gs.Unsupported, match="bands"):
        _ = claims.law


def test_bands_must_not_overlap_nor_leave_their_counts_in_doubt(read):
    with pytest.raises(gs.InvalidModel, match="lines 2 and 3 overlap"):
        read("Size,Count / 0-500,9 / 0-1000,4")
    with pytest.raises(gs.InvalidModel, match="weights="):
        read("Size,Motor / 0-500,9 / 500-1000,4")
    assert len(read("a,b,c / 0,500,9 / 500,1000,4", bands=("a", "b"), weights="c")) == 13


LINES = "Date,Line,Loss / 2020-05-03,Motor,10 EUR / 2021-02-03,fire and theft,n/a"
LINES += " / 2021-12-31,motor,30 EUR / 2022-01-01,Marine,40 USD"


@pytest.mark.parametrize(
    ("where", "amounts"),
    [
        ("Line = Motor", [10, 30]),
        ("line=='Marine'", [40]),
        ("Line != Marine|Fire and theft", [10, 30]),
        ("Date <= 2021 and Line = Motor", [10, 30]),
        (["Date > 2021-02-03", "Loss < 35"], [30]),
        ("Date = 2020", [10]),
    ],
)
def test_a_filter_comes_before_faults_and_currencies(read, where, amounts):
    claims = read(LINES, where=where)
    assert claims.amounts.tolist() == amounts
    assert f"Left out by the filter: {4 - len(amounts)} of 4 rows." in claims.notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "print('x')"}, "one of = !="),
        ({"where": "Line = Motr"}, "no row .* 'Motr'.*Motor"),
        ({"where": "Line > Motor"}, "compares numbers or dates"),
        ({"where": "Date > 2030"}, "no claim that meets"),
        ({"where": "Loss < 35"}, "line 3"),
        ({"years": 0}, "positive"),
        ({"inflation": 3}, "0.03 or 3%"),
        ({"as_of": 2024}, "needs inflation"),
        ({"truncated": -1}, "positive number"),
        ({"censored": "Cap"}, "one of the columns"),
        ({"weights": "Loss", "amount": "Loss"}, "same column"),
    ],
)
def test_a_bad_option_is_refused(read, options, message):
    with pytest.raises(gs.InvalidModel, match=message):
        read(LINES, **options)


def test_inflation_brings_amounts_and_their_terms_to_one_date(read):
    claims = read("Year,Loss / 2020,100 / 2022,100", inflation="10%", truncated=50)
    assert [*claims.amounts, *claims.truncated] == pytest.approx([121, 100, 60.5, 50])
    assert read("Year,Loss / 2020,100 / 2022,100", inflation=0.1, as_of=2023).amounts == pytest.approx([133.1, 110])
    claims = read("Date,Loss / 2020-03-01,100 / 2024-03-01,100", inflation=0.1, as_of="2028-03-01")
    assert claims.amounts == pytest.approx([100 * 1.1**8, 100 * 1.1**4])
    with pytest.raises(gs.InvalidModel, match="line 2"):
        read("Date,Loss / 1900-01-01,1 / 2023-05-01,2 / 2024-03-01,3", inflation=0.1, years=1)
