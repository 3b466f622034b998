"""What a user sees of a law or a subordinator is what the manual names."""

import inspect
import re
from pathlib import Path

import pytest

import gsym as gs
from tests.laws.test_conformance import LAWS

MANUAL = (Path(__file__).parents[2] / "docs" / "laws.md").read_text(encoding="utf-8")
MODEL = gs.CramerLundberg(gs.Erlang(2, 1), loading=1)
MORE_LAWS = {
    "share": lambda: kept(gs.from_density("2*x*(x<1)"), gs.Proportional(0.5)),
    "time of ruin": lambda: MODEL.ruin_time(1),
    "time of ruin with atoms": lambda: gs.SparreAndersen(MODEL.claims, gs.Deterministic(1), loading=1).ruin_time(1),
    "ladder height": MODEL.ladder_height,
}
PROCESSES = [
    gs.GammaProcess(1, 1),
    gs.InverseGaussianProcess(1, 1),
    gs.GIGProcess(1, 1, 1),
    gs.Subordinator("exp(-x)/x"),
]


def kept(claims, treaty):
    return gs.CramerLundberg(claims, loading=1).with_reinsurance(treaty, loading=1).claims


def named(start, end="\n\n"):
    """Return the names in a passage of the manual. Of a table, only the first column counts."""
    passage = re.sub(r"(?m)^(\|[^|]*)\|.*", r"\1", MANUAL[MANUAL.index(start) :].partition(end)[0])
    return set(re.findall(r"`(\w+)(?:\([^`]*\))?`", passage))


def shown(thing):
    """Return the public names, but for the parameters of its family and of those of which that is a special case."""
    given = {name for kind in type(thing).__mro__ for name in inspect.signature(kind.__init__).parameters}
    return {name for name in dir(thing) if not name.startswith("_")} - given


@pytest.mark.parametrize("build", (LAWS | MORE_LAWS).values(), ids=LAWS | MORE_LAWS)
def test_a_law_shows_what_the_manual_names(build):
    law, documented = build(), named("| Member |") | named("A named family also") | {"is_analytic"}
    law.sf(1)  # so that whatever it keeps once it is used is there too
    assert shown(law) <= documented <= set(dir(law))


@pytest.mark.parametrize("process", PROCESSES, ids=str)
def test_a_subordinator_shows_what_the_manual_names(process):
    documented = named("Each has") | named("A named family also") | {"is_analytic"}
    process.tail(1)
    assert shown(process) <= documented <= set(dir(process))
