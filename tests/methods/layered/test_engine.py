"""The layered system on its own, against formulas from the literature and against its defining equation."""

import math

import mpmath as mp
import pytest
import sympy as sp
from pytest import approx
from scipy.integrate import quad

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.terms import Term, composed, value
from gsym.algebra.roots import Zero
from gsym.algebra.symbols import ONE, ZERO, s
from gsym.formula.closed import Closed
from gsym.methods.layered.engine import Engine, place
from gsym.methods.layered.occupation import Occupation
from gsym.methods.layered.system import Band, Edge, Jump, LayeredSystem
from gsym.methods.method import NotCovered

R = sp.Rational


def jump(rates, entry, rate, shape=1, direction=-1):
    """Return Erlang jumps."""
    rate = sp.S(rate)
    ratio = rate**shape, (s + rate) ** shape
    return Jump(tuple(map(sp.S, rates)), tuple(map(sp.S, entry)), ratio, [Zero(-rate, shape)], direction)


def band(low, speeds, generator, at_zero=(0, 0)):
    return Band(sp.S(low), tuple(map(sp.S, speeds)), tuple(tuple(map(sp.S, row)) for row in generator), at_zero)


def constant(level):
    return (Term(sp.S(level), 0, ZERO),)


def at(solved, phase, level):
    pieces, level = solved.pieces, sp.S(level)
    return complex(value(pieces[place([low for low, _ in pieces], level)][1][phase], level).evalf(20)).real


def test_a_surplus_that_falls_steadily_and_jumps_up():
    """In the dual model m(u) = exp(−Ru), where cR − λ + λ·p̂(R) = δ (Avanzi, Gerber and Shiu 2007)."""
    system = LayeredSystem((ZERO,), [jump([2], [1], 3, 2, 1)], [band(0, [-1], [[-R(21, 10)]])], Edge(ZERO))
    root = mp.findroot(lambda r: r - 2 + 2 * (3 / (3 + r)) ** 2 - 0.1, 1)
    assert at(Engine(system).solve(at_floor=(ONE,)), 0, 2) == approx(float(mp.exp(-2 * root)), rel=1e-13)


def test_a_layer_below_zero_gives_parisian_ruin():
    """For exponential claims and delays, by the identity of Landriault, Renaud and Zhou (2011)."""
    bands = [band(-40, [2], [[-4]]), band(0, [2], [[-1]], (1, 0))]
    system = LayeredSystem((ZERO,), [jump([1], [1], 1)], bands, Edge(sp.S(-40)))
    solved = Engine(system).solve([(sp.S(-40), (constant(3),)), (ZERO, ((),))])
    rho = (2 + 28**0.5) / 4  # of 2ρ − ρ/(1 + ρ) = 3
    assert at(solved, 0, 0) == approx(1 - rho / 3, rel=1e-12)


def mixed_system():
    """Three phases: one with a variance, one that stands still in a layer, and one that falls."""
    generator = [[-4, 1, R(1, 2)], [1, -3, R(1, 2)], [1, 1, -3]]
    jumps = [jump([1, 1, 0], [R(1, 2), R(1, 2), 0], 2, 2), jump([1, 0, R(1, 2)], [0, 0, 1], 3, 1, 1)]
    bands = [band(-1, [1, 2, -1], generator), band(1, [-1, 0, -2], generator)]
    return LayeredSystem((R(1, 2), ZERO, ZERO), jumps, bands, Edge(-ONE), Edge(sp.S(3), True))


def test_the_solution_satisfies_the_defining_equation_and_the_edges():
    system, reward = mixed_system(), (constant(1), (Term(ONE, 1, -ONE),), ())
    solved = Engine(system).solve([(-ONE, reward)], at_floor=(2 * ONE, ZERO, 3 * ONE), at_ceiling=(ONE, ZERO, ZERO))
    shifted = [ExpPoly.piecewise((low + 1, composed(f[i], ONE, -ONE)) for low, f in solved.pieces) for i in range(3)]
    bodies = [[Closed(poly), Closed(poly.derivative()), Closed(poly.derivative().derivative())] for poly in shifted]

    def m(i, level, order=0):
        return bodies[i][order].value(sp.Rational(float(level)) + 1)

    assert (m(0, -1), m(2, -1), m(0, 3, 1)) == approx((2, 3, 1))
    assert list(residuals(system, m, reward, 0.25, system.bands[0])) == approx([0, 0, 0], abs=1e-9)
    assert list(residuals(system, m, reward, 2.5, system.bands[1])) == approx([0, 0, 0], abs=1e-9)


def residuals(system, m, reward, level, own):
    fall = quad(lambda v: (m(0, v) + m(1, v)) * 2 * (level - v) * math.exp(2 * (v - level)), -1, level, points=[1])[0]
    rise = quad(lambda v: m(2, v) * 3 * math.exp(3 * (level - v)), level, 3, points=[1])[0]
    for i in range(3):
        moves = sum(own.generator[i][j] * m(j, level) for j in range(3))
        motion = system.variances[i] / 2 * m(i, level, 2) + own.speeds[i] * m(i, level, 1)
        jumps = system.jumps[0].rates[i] * fall + system.jumps[1].rates[i] * rise
        yield float(moves + motion + jumps + value(reward[i], sp.S(level)))


@pytest.mark.parametrize("start", [R(1, 2), sp.S(2)])
def test_the_occupation_density_gives_the_value_of_any_reward(start):
    generator = [[-3, 1], [2, -4]]
    bands = [band(0, [2, 1], generator), band(1, [1, R(1, 2)], generator)]
    jumps = [jump([1, 0], [1, 0], 1), jump([0, 1], [0, 1], 2, 2)]
    engine = Engine(LayeredSystem((ZERO, ZERO), jumps, bands, Edge(ZERO)))
    pieces = Occupation(engine, start, (ONE, ZERO)).density((ONE, sp.S(3)))
    total = ExpPoly.piecewise((low, terms) for low, (terms,) in pieces).total(0, -ONE)
    solved = engine.solve([(ZERO, ((Term(ONE, 0, -ONE),), (Term(sp.S(3), 0, -ONE),)))])
    assert complex(total.evalf(20)).real == approx(at(solved, 0, start), rel=1e-13)


def test_a_level_that_attracts_from_both_sides_is_refused():
    system = LayeredSystem((ZERO,), [jump([1], [1], 1)], [band(0, [1], [[-2]]), band(1, [-1], [[-2]])], Edge(ZERO))
    with pytest.raises(NotCovered, match="from both sides"):
        Engine(system).solve()
