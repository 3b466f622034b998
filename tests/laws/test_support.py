"""A law knows its least and its greatest value, even where its density underflows."""

import pytest
import sympy as sp
from scipy import stats

import gsym as gs
from gsym.laws.derived.limited import limited
from gsym.laws.derived.shares import share

a, b = sp.symbols("a b", positive=True)


@pytest.mark.parametrize(
    ("make", "ends"),
    [
        (lambda: gs.Weibull(1.2, 1 / 365), (0, sp.oo)),
        (lambda: gs.Uniform(a, a + b), (a, a + b)),
        (lambda: gs.Discrete([5, 1, 9], [0.5, 0.5, 0]), (1, 5)),
        (lambda: gs.Convolution(gs.Deterministic(a), gs.Lognormal(50, 0.01)), (a, sp.oo)),
        (lambda: gs.Uniform(1, 2).equilibrium(), (0, 2)),
        (lambda: limited(gs.Gamma(771, mean=1), sp.S(41)), (0, 41)),
        (lambda: limited(gs.GammaProcess(1, 1), a), (0, a)),
        (lambda: share(gs.from_scipy(stats.beta(2, 3, loc=1)), sp.S(3)), (3, 6)),
        (lambda: gs.from_density("2*10**8*x*exp(-10**8*x**2)"), (0, sp.oo)),
        (lambda: gs.from_density("(a < x < 2*a)/(x*log(2))"), (a, 2 * a)),
        (lambda: gs.Subordinator("x**(-3/2)*(x < 3)"), (0, 3)),
    ],
)
def test_the_support(make, ends):
    assert make().support == ends
