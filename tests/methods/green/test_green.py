"""Each route to Green's measure, against the chance of ruin that it implies."""

import numpy as np
import pytest
import sympy as sp

import gsym as gs
from gsym.formula import calculus, integration
from gsym.methods.green import closed
from gsym.methods.green.first_claim import ByFirstClaim
from gsym.methods.green.green import GreenMeasure
from gsym.methods.green.ladder import ByLadder, OnGrid
from gsym.methods.registry import solve
from gsym.methods.scale_functions.identities import GreenUnderCeiling

RATIONAL = gs.SparreAndersen(gs.Erlang(2, 2), gs.Erlang(2, 3), loading=0.2)
GAMMA = gs.CramerLundberg(gs.Gamma(1.5, 1.5), loading=0.2)
ROUTES = {
    closed.Free: RATIONAL.stationary(),
    closed.ByOccupation: RATIONAL.with_barrier(3),
    OnGrid: gs.CramerLundberg(gs.Empirical(np.arange(1, 21) / 10), loading=0.2),
    ByLadder: GAMMA,
    ByFirstClaim: GAMMA.with_interest(0.05).with_barrier(3),
    GreenUnderCeiling: GAMMA.perturbed(gs.Brownian(0.5)).with_barrier(3),
}


@pytest.mark.parametrize("route", ROUTES, ids=lambda route: route.__name__)
def test_the_claims_that_exceed_the_surplus_are_those_that_ruin(route):
    model = ROUTES[route]
    green = solve(GreenMeasure(model.surplus, sp.Rational(1, 10), sp.S.One))
    assert type(green) is route
    G, tail = green.measure, model.surplus.driver.claims.measure.tail
    mass = integration.total(calculus.multiply(G.density, tail))
    mass += sum(atom * tail.value(at) for at, atom in G.masses.items())
    assert float(mass) == pytest.approx(model.gerber_shiu("y>0", 0.1)(1), rel=1e-5)
