"""Tables of values in each format."""

import csv
import io
import json
from decimal import Decimal

import pytest

import gsym as gs

MIXED = gs.MixedExponential(["1/2", "1/2"], [3, 7])
PSI = gs.CramerLundberg(MIXED, rate=3, premium=1).ruin_probability()
ERLANG = gs.CramerLundberg(gs.Erlang(3, 3), loading=0.2).ruin_probability()
NASTY = r"=50% of $x_1 & {\input /etc/passwd} #~^ ψ é 漢"


def test_tables_show_certain_digits_in_every_format():
    exact = str(PSI.evalf(50, digits=30))
    assert exact in gs.table({"a": PSI}, [50], digits=30)
    assert json.loads(gs.table({"a": PSI}, [50], digits=30, format="json"), parse_float=Decimal) == {
        "u": [50],
        "a": [Decimal(exact)],
    }
    rows = list(csv.reader(io.StringIO(gs.table({NASTY: PSI, "b,c": ERLANG}, [0, "1/2"], format="csv"))))
    assert rows[0] == ["u", "'" + NASTY, "b,c"]
    assert [float(cell) for cell in rows[2]] == pytest.approx([0.5, PSI(0.5), ERLANG(0.5)], rel=1e-10)


@pytest.mark.parametrize("options", [{"format": "html"}, {"digits": 0}, {"digits": 10**9}, {"points": []}])
def test_a_bad_table_is_refused(options):
    with pytest.raises(gs.InvalidModel):
        gs.table({"a": PSI}, **{"points": [1], **options})


@pytest.mark.parametrize("label", ["a\r=1+1", "a\n+1", "\t@a", "a\u2028=1", "a;=1+1", 'a;"=1', "\0-1", "\uff1d1"])
@pytest.mark.parametrize("separator", ",;")
def test_a_label_starts_no_row_and_no_formula(label, separator):
    lines = gs.table({label: -PSI}, [1], format="csv").splitlines()
    header = next(csv.reader(lines[:1], delimiter=separator))
    assert not any(cell.strip('\t "').startswith(tuple("=+-@\uff1d")) for cell in header)
    assert len(lines) == 2 and float(lines[1].split(",")[1]) == pytest.approx(-PSI(1))


def test_no_column_is_dropped():
    with pytest.raises(gs.InvalidModel, match="both labelled"):
        gs.table({1: PSI, "1": ERLANG}, [0])
