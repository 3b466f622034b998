"""The manual's table of models against queries is what gsym does today, and no cell of it gets worse."""

import runpy
from pathlib import Path

import pytest

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "coverage.py"))


def test_the_table_of_the_manual_is_current():
    printed, computed = SCRIPT["PAGE"].read_text(encoding="utf-8"), SCRIPT["page"]()
    assert SCRIPT["losses"](printed, computed) == []
    assert computed == printed, "run python docs/coverage.py"


def page_with(entry, query="W"):
    head = f"| Claims | Waits | Modifier | {query} |\n| --- | --- | --- | :-: |\n"
    return f"Before.\n\n{head}| gamma | Poisson |  | {entry} |\n\nAfter.\n"


@pytest.mark.parametrize(("better", "worse"), [("**closed**", "10"), ("10", "8"), ("6", "no"), ("6", "–")])
def test_fewer_digits_or_a_refusal_are_a_loss(better, worse):
    assert SCRIPT["losses"](page_with(better), page_with(worse)) == [f"gamma, Poisson, W: {better} became {worse}"]
    assert SCRIPT["losses"](page_with(worse), page_with(better)) == []


def test_a_cell_that_is_gone_is_a_loss():
    assert SCRIPT["losses"](page_with("no"), page_with("no", "V")) == ["gamma, Poisson, W: no became nothing"]
