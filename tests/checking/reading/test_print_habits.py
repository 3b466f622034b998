"""Integrals, short decimals and table entries as journals print them."""

import pytest
import sympy as sp

import gsym as gs
from gsym.cli.main import main

PSI = gs.CramerLundberg(gs.Exponential(1), premium=2).ruin_probability()
TWO_HUMPS = r"\int_0^\infty e^{-1}(e^{1-(x-30)^2}+e^{1-(x-1000)^2})\,dx"


@pytest.mark.parametrize(
    ("value", "claim", "status"),
    [
        (2 * sp.sqrt(sp.pi), TWO_HUMPS, "agrees"),
        (sp.sqrt(sp.pi), TWO_HUMPS, "refuted"),
        (10, r"\int_1^\infty x^{-11/10}\,dx", "agrees"),
        (sp.pi, r"\int_0^1 \frac{1}{\sqrt{x(1-x)}}\,dx", "agrees"),
        (sp.pi / 4, r"\int_0^\infty \frac{e^{-x}\sin x}{x}\,dx", "agrees"),
        (0, r"\int_0^2 \frac{(x-1)}{x^{3}} \ln(1+x)\,dx", "undecided"),
        (0, r"\int_0^2 \frac{1}{(x-1)^3}\,dx", "undecided"),
    ],
)
def test_an_integral_is_judged_only_where_its_value_is_sure(value, claim, status):
    assert gs.verify(value, claim).status == status


def test_a_short_decimal_does_not_hide_an_error_in_another():
    tail = gs.Pareto(3.02, 2.04).sf
    assert gs.verify(tail, "1.0*(1+0.49*x)^(-3.0)").status == "agrees"
    verdict = gs.verify(tail, "1.0*(1+0.52*x)^(-3.0)")
    assert verdict.status == "refuted"
    assert float(verdict.counterexample.actual) == pytest.approx(tail(verdict.counterexample.point["x"]), 1e-5)


@pytest.mark.parametrize("claim", [r"\psi(u) = {1 \over 2} e^{-u/2} \eqno(2.3)", "Exp[-u/2]/2", "=EXP(-u/2)/SQRT(4)"])
def test_other_spellings_are_read(claim):
    assert gs.verify(PSI, claim).status == "proved"


@pytest.mark.parametrize("claim", [r"0\cdot5 e^{-u/2}", "exp(-0·5*u)/2", {20: "2.27(5)"}])
def test_a_raised_point_or_a_bracket_is_not_taken_for_a_product(claim):
    with pytest.raises(gs.InvalidModel, match="may"):
        gs.verify(PSI, claim)


@pytest.mark.parametrize("entry", ["2.27(-5)", "2.27 (−5)", "2.27-05", "2.27D-05", "0·0000227", "2·27e-5"])
def test_entries_of_older_tables(entry):
    assert gs.verify(PSI, {20: entry}).status == "agrees"
    assert gs.verify(PSI, {20: entry.replace("27", "29")}).status == "refuted"


@pytest.mark.parametrize(
    ("header", "entry", "status"),
    [("psi (%)", "18.4", 0), ("psi in %", "18.4%", 0), ("psi (%)", "18.6", 1), ("loading 100%", "0.184", 0)]
    + [(header, "184", 2) for header in ("psi x 10^3", "1000ψ", "ψ × 10⁻³")],
)
def test_the_unit_in_a_header(tmp_path, header, entry, status):
    (path := tmp_path / "table.csv").write_text(f"u;{header}\n2;{entry}\n", encoding="utf-8")
    assert main(["verify", "--claims", "Exponential(1)", "--loading", "100%", "--table", str(path)]) == status
