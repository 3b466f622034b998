"""A claim's conventions are those of the classical surplus, and are not applied to one with an unknown feature."""

import pytest

import gsym as gs
from gsym.algebra.symbols import ONE
from gsym.quantities.quantity import Quantity
from gsym.strategies.strategy import Strategy

MODEL = gs.CramerLundberg(gs.Exponential(1), premium=2)


class Step(Strategy):
    modifier, rank = "with_step", 1

    def __init__(self):
        with self._defined():
            pass

    def apply(self, surplus):
        return surplus.gaining(gs.u, above=ONE)


class Answered(Quantity):
    """Stands for a ψ that some later method finds for such a surplus."""

    scope = None

    def result(self):
        return MODEL.ruin_probability()


@pytest.mark.parametrize("claim", [r"P(T < \infty) = \frac12 e^{-u/2}", r"\psi(-1) = 1", r"\psi(u, \infty) \le 1"])
def test_what_rests_on_a_convention_is_undecided(claim):
    assert gs.verify(Answered.of(MODEL), claim)
    verdict = gs.verify(Answered.of(MODEL._under(Step())), claim)
    assert verdict.status == "undecided" and "a drift that changes with the level" in verdict.reason


def test_a_plain_formula_is_still_judged():
    assert gs.verify(Answered.of(MODEL._under(Step())), r"\psi(u) = \frac12 e^{-u/2}").status == "proved"


def test_no_loading_is_assumed_for_a_given_model():
    with pytest.raises(gs.Unsupported, match="a drift that changes with the level"):
        gs.verify(1, "1", given=MODEL._under(Step()))
