"""The time observed."""

import numpy as np
import pytest

import gsym as gs
from gsym.data.reading.dates import Dates, observation

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def dated(header, cells):
    return " / ".join([f"{header},Loss", *(f"{cell},{k}.5" for k, cell in enumerate(cells.split("|")))])


@pytest.mark.parametrize(
    ("header", "cells", "years"),
    [
        ("Year", "2005|2006|2006|2014", 10),
        ("Date", "2005-01-01|2006-01-01|2014-01-01", 10),
        ("Accident year", "98|99|0|02", 5),
        ("AY", "67|70", 4),
        ("Financial year", "2009/10|2010/11|2012/13", 4),
        ("Year", "2010-11|2011-12", 2),
        ("Year", "1999/2000|2001/2002", 3),
        ("Period", "FY21|FY 2023", 3),
        ("Month", "2010-11|2011-12", 14 / 12),
        ("Date", "2010-11|2010-12|2011-04", 0.5),
        ("Month", "Nov-23|Feb-24", 4 / 12),
        ("Quarter", "2023Q4|Q2 2024", 0.75),
        ("Year,Quarter", "2023,4|2024,Q2", 0.75),
        ("Year,Month", "2023,Nov|2024,February", 4 / 12),
        ("Year,Week", "2023,52|2024,2", 28 / 365.25),
        ("Day,Month,Year", "30,12,23|1,1,24|9,1,24", 15 / 365.25),
        ("Date of birth,Date of loss", "1950-01-05,2024-01-02|1990-01-05,2024-01-12", 20 / 365.25),
        ("Accident year,Report month", "2020,11|2021,2", 2),
        ("Year,Month,Day of week", "2023,11,5|2024,2,1", 4 / 12),
        ("yr,mo,dy", "2023,12,30|2024,1,9", 20 / 365.25),
        ("Date", "2024-01-02|2024-01-03|2024-01-04|2024-12-28", 361 * 4 / 3 / 365.25),
        ("Date", "2020-01-02|2022-07-03|2022-10-04|2023-01-02", 1096 * 4 / 3 / 365.25),
        ("Model year,Year", "1990,2020|2015,2021", 2),
    ],
)
def test_periods_count_from_the_first_to_the_last(read, header, cells, years):
    assert read(dated(header, cells)).years == pytest.approx(years)


def test_the_century_is_fixed(read):
    assert read(dated("Date", "31.12.49|30.12.50")).dates.astype(str).tolist() == ["2049-12-31", "1950-12-30"]


@pytest.mark.parametrize("header", ["DOB", "Geburtsdatum", "Policy start", "Licence date", "Customer since"])
def test_dates_that_may_not_be_those_of_the_claims_give_no_rate(read, header):
    text = dated(header, "1971-03-02|1980-05-06|1990-07-08")
    assert (read(text).dates, read(text).rate) == (None, None)
    assert read(text, date=header).years == pytest.approx(29, abs=0.1)


DAYS = "|".join(map(str, np.datetime64("2020-01-03") + 7 * np.arange(100)))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date", "1900-01-01|2021-03-04"),
        ("Date", "9999-12-31|2021-03-04|2022-03-09"),
        ("Date", "2002-05-06|2020-03-04|2021-03-09|2022-05-06"),
        ("Date", f"2019-06-01|{DAYS}"),
        ("Date", f"2031-06-01|{DAYS}"),
        ("Date", "1970-01-01|" * 30 + DAYS),
        ("Year", "2002|2020|2021|2022|2022"),
        ("Year", "2012|" + "|".join(["2020", "2021", "2022"] * 10)),
    ],
    ids=range(8),
)
def test_a_stray_date_never_sets_the_rate(read, header, cells):
    claims = read(dated(header, cells))
    assert (len(claims), claims.rate) == (cells.count("|") + 1, None)
    assert "on line 2" in claims.why_no_rate and "years=" in claims.why_no_rate
    assert read(dated(header, cells), years=2).rate == len(claims) / 2


def test_nor_does_a_missing_period(read):
    assert "no claim between" in read(dated("Date", DAYS + "|" + DAYS.replace("202", "201"))).why_no_rate


@pytest.mark.parametrize(("count", "level"), [(5, 0.06), (20, 0.01), (200, 0.01)])
def test_poisson_arrivals_are_seldom_doubted(count, level):
    days = np.datetime64("2020-01-01") + np.random.default_rng(count).integers(0, 1500, (1000, count))
    assert sum(bool(observation(Dates(row, 0), np.arange(count)).doubt) for row in days) <= 1000 * level


def test_stated_years_need_no_choice_of_dates(read):
    text = dated("Occurred,Reported", "01/02/2024,03/04/2024|05/06/2024,07/08/2024")
    with pytest.raises(gs.InvalidModel, match="date="):
        read(text)
    assert read(text, years=4).rate == 0.5
