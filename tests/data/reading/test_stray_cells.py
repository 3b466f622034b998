"""Cells that are numbers but no claims."""

import pytest

import gsym as gs


@pytest.fixture
def read(tmp_path):
    def claims(text, **options):
        (path := tmp_path / "claims.csv").write_text(text, encoding="utf-8")
        return gs.read_claims(path, **options).amounts.tolist()

    return claims


@pytest.mark.parametrize(
    "text",
    [
        "amount,cause\n12.5,fire\n1,234\n17,wind\n",
        "name,amount,cause\nAnn,12.5\nBo,$1,234.50\nCy,17\n",
        "amount,note\n12.5,\n17,25\n18,50\n",
        "premium,amount,cause\n100,12.5,fire\n1,200,30\n300,17,wind\n",
    ],
)
def test_a_comma_in_a_number_is_seen_though_the_row_is_not_too_long(read, text):
    with pytest.raises(gs.InvalidModel, match=r"line 3: .* may be one number or two cells.*amount="):
        read(text)
    with pytest.warns(UserWarning, match="Read as two cells: line 3"):
        assert len(read(text, amount="amount")) == 3


def test_a_column_of_numbers_after_the_amounts_is_no_cause_for_doubt(read):
    assert read("amount,policy\n12,100\n1,234\n17,300\n") == [12, 1, 17]
    assert read("amount,limit\n12,\n1,234\n17,\n") == [12, 1, 17]


def test_the_header_that_pandas_gives_a_series_is_no_claim(read):
    assert read(",0\n0,1.68\n1,2.09\n2,1.73\n") == [1.68, 2.09, 1.73]
    with pytest.warns(UserWarning, match="line 1"):
        assert read("0\n1.68\n2.0\n") == [1.68, 2]


def test_statistics_under_the_claims_are_left_out_and_listed(read):
    with pytest.warns(UserWarning, match=r"line 5: .*Average.*line 6: .*total.*line 7: .*Count"):
        assert read("name,amount\nAnn,10\nBo,5\nCy,9\nAverage,8\nTotal,24\nCount,3\n") == [10, 5, 9]
    assert read("name,amount\nAnn,10\nBo,5\nMax,7\n") == [10, 5, 7]
