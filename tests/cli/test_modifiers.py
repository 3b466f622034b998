"""Barriers, interest and treaties from the command line, against formulas for exponential claims."""

import csv
import json
import shlex
from math import exp, log, sqrt

import pytest
from scipy.special import gamma, gammaincc

from gsym.cli.main import main

MODEL = '--claims "Exponential(1)" --rate 1 --premium 2'
RHO, R = (sqrt(1.61) - 0.9) / 4, (sqrt(1.61) + 0.9) / 4  # 2s² + 0.9s − 0.1 = 0, for a discount of 0.1


def dividends(u, b):
    slope = RHO * (1 + RHO) * exp(RHO * b) + R * (1 - R) * exp(-R * b)
    return ((1 + RHO) * exp(RHO * u) - (1 - R) * exp(-R * u)) / slope


def segerdahl(u, force):
    def tail(v):
        return gamma(1 / force) * gammaincc(1 / force, 2 / force + v)

    return tail(u) / (tail(0) + force * (2 / force) ** (1 / force) * exp(-2 / force))


BEST = log(R**2 * (1 - R) / (RHO**2 * (1 + RHO))) / (RHO + R)


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("dividends --discount 10% --barrier 3", dividends(1, 3)),
        ("dividends --discount 0.1", dividends(1, BEST)),
        ("ruin --barrier 3", 1),
        ("ruin --interest 20%", segerdahl(1, 0.2)),
        ("penalty --on-claim 1", exp(-1) / 3),
        ('ruin --reinsure "Proportional(0.5)" --reinsurer-loading 1', exp(-1) / 2),
    ],
)
def test_the_flags_reach_the_model(capsys, line, value):
    assert main(shlex.split(f"{line} {MODEL} --at 1 --digits 12 --format csv")) == 0
    assert float(capsys.readouterr().out.splitlines()[1].split(",")[1]) == pytest.approx(value, rel=1e-10)


@pytest.mark.parametrize("method", ["", "--method integral_equation"])
@pytest.mark.parametrize("flags", ["", "--format csv", "--format json", "--format latex", "--steps --format latex"])
def test_every_format_says_which_barrier_was_taken(capsys, flags, method):
    assert main(shlex.split(f"dividends {MODEL} --discount 0.1 --at 1 {flags} {method}")) == 0
    out, level = capsys.readouterr().out, f"{BEST:.6g}"
    if "json" in flags:
        assert json.loads(out)["barrier"] == float(level)
    elif "csv" in flags:
        assert next(csv.DictReader(out.splitlines()))["barrier"] == level
    else:
        assert f"b = {level}" in out


def test_code_says_which_barrier_was_taken(capsys):
    assert main(shlex.split(f"dividends {MODEL} --discount 0.1 --code python")) == 0
    exec(out := capsys.readouterr().out, scope := {})
    assert f"b = {BEST:.6g}" in out and scope["V"](1) == pytest.approx(dividends(1, BEST))


def test_the_best_barrier_does_not_take_the_letter_of_a_parameter(capsys):
    assert main(shlex.split("dividends --claims Exponential(b) --premium 2 --discount 0.1 --code python")) == 0
    exec(capsys.readouterr().out, scope := {})
    assert scope["V"](1, b=1, b_1=3) == pytest.approx(dividends(1, 3))


def test_json_holds_a_formula_in_a_symbolic_barrier(capsys):
    assert main(shlex.split(f"dividends {MODEL} --discount delta --barrier b --format json")) == 0
    assert r"\le b" in json.loads(capsys.readouterr().out)["latex"].replace(r"\leq", r"\le")


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("ruin --barrier -1", "barrier"),
        ("ruin --interest -1", "interest"),
        ("penalty --on-claim 0", "claim"),
        ("dividends --discount 0.1 --barrier 1 --moment 0.5", "moment"),
        ('ruin --reinsure "ExcessOfLoss(2)"', "--reinsurer-loading"),
    ],
)
def test_a_bad_modifier_gets_one_line(capsys, line, word):
    assert main(shlex.split(f"{line} {MODEL}")) == 2
    out, error = capsys.readouterr()
    assert not out and word in error and error.count("\n") == 1
