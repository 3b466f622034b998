"""Bounds and approximations."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from scipy.integrate import quad, simpson

import gsym as gs

MIXED = gs.MixedExponential(["1/2", "1/2"], [3, 7])
HUMP = gs.Mixture([0.7, 0.3], [gs.Exponential(1), gs.Erlang(4, 2)])
POINTS = np.array([0, 0.3, 1, 2.5, 7, 20])


def classical(claims, loading=0.25):
    return gs.CramerLundberg(claims, 2, loading=loading)


LIGHT = {
    "hump": classical(HUMP),
    "gamma": classical(gs.Gamma(0.5, 1)),
    "atoms": classical(gs.Discrete([1, 7], [0.9, 0.1])),
    "sample": classical(gs.Empirical(np.random.default_rng(0).lognormal(size=300))),
    "reinsured": classical(gs.Pareto(3, 2)).with_reinsurance(gs.ExcessOfLoss(3), 0.3),
    "renewal": gs.SparreAndersen(HUMP, gs.Uniform(0, 1), loading=0.25),
    "rational waits": gs.SparreAndersen(gs.Gamma(2.5, 1), MIXED, loading=0.25),
    "stationary": gs.SparreAndersen(HUMP, gs.Erlang(2, 1), loading=0.25).stationary(),
    "delayed": classical(MIXED).delayed(gs.Deterministic(0.01)),
    "perturbed": classical(HUMP).perturbed(gs.Brownian(1)),
    "levy": gs.LevyRisk(gs.InverseGaussianProcess(1, 1), loading=0.25),
}


@pytest.mark.parametrize("name", LIGHT)
def test_the_bounds_enclose_ruin_and_cramers_approximation_is_its_limit(name):
    model = LIGHT[name]
    psi = model.ruin_probability()
    low, high, lundberg = (model.bound(which)(POINTS) for which in ("lower", "upper", "lundberg"))
    assert (low <= psi(POINTS) * (1 + psi.rtol)).all() and (psi(POINTS) * (1 - psi.rtol) <= high).all()
    assert (high <= lundberg).all() and (low > lundberg / 3).all()
    far = 60 / float(model.adjustment_coefficient())
    assert model.approximation("cramer_lundberg")(far) == pytest.approx(psi(far), rel=1e-6, abs=0)


def test_the_bounds_hold_on_a_lattice():
    model = gs.SparreAndersen(gs.Discrete([1, 3], [0.5, 0.5]), gs.Deterministic(1), premium=2.5)
    psi = model.ruin_probability()(POINTS)
    assert (model.bound("lower")(POINTS) <= psi).all() and (psi <= model.bound("upper")(POINTS)).all()


def agree(f, g):
    """Whether two Formulas have the same values, at some values of their symbols."""
    values = {symbol: sp.Rational(7 + k, 5) for k, symbol in enumerate(f.parameters)} | {gs.u: sp.Rational(3, 4)}
    values |= {symbol: 9 for symbol in f.parameters if symbol.name == "c"}
    return abs((f.expr / g.expr).subs(values).evalf(25) - 1) < 1e-20


EXPONENTIAL = gs.CramerLundberg(gs.Exponential("beta"), "lambda", premium="c")


@pytest.mark.parametrize(
    "model",
    [EXPONENTIAL, gs.SparreAndersen(gs.Exponential("beta"), gs.Erlang(3, "lambda"), premium="c").stationary()],
    ids=["poisson", "stationary"],
)
def test_for_exponential_claims_nearly_all_are_exact(model):
    psi = model.ruin_probability()
    assert all(agree(psi, model.bound(name)) for name in ("lower", "upper"))
    assert all(agree(psi, model.approximation(name)) for name in ("cramer_lundberg", "beekman_bowers", "tijms"))


@pytest.mark.parametrize("model", [EXPONENTIAL, EXPONENTIAL.perturbed(gs.Brownian("sigma"))], ids=["plain", "noisy"])
def test_de_vylder_is_exact_for_exponential_claims(model):
    assert agree(model.ruin_probability(), model.approximation("de_vylder"))


def test_de_vylder_is_ruin_in_the_model_with_the_same_three_cumulants():
    mu1, mu2, mu3 = (2 * stats.gamma(2.5).moment(k) for k in (1, 2, 3))
    beta, rate = 3 * mu2 / mu3, 9 * mu2**3 / (2 * mu3**2)
    twin = gs.CramerLundberg(gs.Exponential(beta), rate, premium=0.25 * mu1 + rate / beta).ruin_probability()
    assert classical(gs.Gamma(2.5, 1)).approximation("de_vylder")(POINTS) == pytest.approx(twin(POINTS), rel=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        gs.CramerLundberg(gs.Erlang(2, "beta"), loading="theta"),
        gs.SparreAndersen(MIXED, gs.Erlang(2, 1), loading="theta").stationary(),
        EXPONENTIAL.perturbed(gs.Brownian("sigma")),
    ],
    ids=["erlang", "stationary", "perturbed"],
)
def test_tijms_is_exact_for_two_phases(model):
    assert agree(model.ruin_probability(), model.approximation("tijms"))


@pytest.mark.parametrize("name", ["gamma", "rational waits", "stationary", "perturbed", "levy"])
def test_what_tijms_and_beekman_and_bowers_match(name):
    model = LIGHT[name]
    psi, points = (
        model.ruin_probability(),
        np.linspace(0, 1, 4001)[1:] ** 4 * 40 / float(model.adjustment_coefficient()),
    )

    def moment(f, k):
        return simpson(f(points) * points**k, x=points)

    for which, orders in (("tijms", [0]), ("beekman_bowers", [0, 1])):
        f = model.approximation(which)
        assert f(0) == pytest.approx(psi(0), rel=1e-9)
        assert [moment(f, k) for k in orders] == pytest.approx([moment(psi, k) for k in orders], rel=1e-7)


@pytest.mark.parametrize(
    "build",
    [
        lambda theta: gs.SparreAndersen(HUMP, MIXED, loading=theta).stationary(),
        lambda theta: gs.LevyRisk(gs.GammaProcess(2, 1), loading=theta).perturbed(gs.Brownian(1)),
    ],
    ids=["renewal", "levy"],
)
def test_the_diffusion_is_the_limit_of_a_small_loading(build):
    model = build(1e-5)
    assert model.approximation("diffusion")(1e5) == pytest.approx(model.ruin_probability()(1e5), rel=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        classical(gs.Pareto(2.5, 1)),
        gs.SparreAndersen(gs.Pareto(3, 2), gs.Erlang(2, 3), loading=0.25).stationary(),
        classical(gs.Exponential(1)).perturbed(gs.Stable(1.7, 1)),
    ],
    ids=["pareto", "renewal", "stable"],
)
def test_the_subexponential_approximation_is_the_limit(model):
    assert model.approximation("subexponential")(1e9) == pytest.approx(model.ruin_probability()(1e9), rel=1e-4, abs=0)


@pytest.mark.parametrize("claims", [gs.Lognormal(0.2, 1.1), gs.Weibull(0.6, 2)], ids=str)
def test_the_integrated_tail_is_closed(claims):
    f = classical(claims).approximation("subexponential")
    assert f.is_closed_form
    assert f([0, 5]) == pytest.approx([4, 4 * quad(claims.sf, 5, np.inf)[0] / float(claims.mean)], rel=1e-8)


def test_interest_leaves_the_upper_bounds_true():
    model = classical(gs.Exponential(1)).with_interest(0.05)
    psi = model.ruin_probability()(POINTS)
    assert all((psi <= model.bound(name)(POINTS)).all() for name in ("lundberg", "upper"))


def test_the_diffusion_with_interest_is_the_limit_of_many_small_claims():
    """Claims of mean 1/n at the rate n² have the variance 2, and the gain is 1/2."""
    n = 1000
    model = gs.CramerLundberg(gs.Exponential(n), n**2, premium=n + 0.5).with_interest(0.25)
    normal = stats.norm(0, np.sqrt(2 / (2 * 0.25)))
    assert model.approximation("diffusion")(3) == pytest.approx(normal.sf(3 + 2) / normal.sf(2), rel=1e-12)
    coarse = gs.CramerLundberg(gs.Exponential(20), 400, premium=20.5).with_interest(0.25)
    assert coarse.approximation("diffusion")(1) == pytest.approx(coarse.ruin_probability()(1), rel=0.05)


def test_with_interest_a_power_tail_gives_the_limit_of_klueppelberg_and_stadtmueller():
    """It is λ·P(X > u)/(iα), for the index α."""
    f = classical(gs.Pareto(2.5, 1)).with_interest(0.05).approximation("subexponential")
    assert f(1e8) == pytest.approx(2 * 1e-20 / (0.05 * 2.5), rel=1e-5, abs=0)


def test_an_approximation_from_a_sample_is_readable():
    assert all(len(repr(LIGHT["sample"].approximation(name))) < 160 for name in ("de_vylder", "beekman_bowers"))


def test_symbols_wait_for_numbers_where_there_is_no_formula():
    f = pickle.loads(pickle.dumps(classical(gs.InverseGaussian(1, "k")).bound("lower")))
    assert not f.is_closed_form
    assert f.subs(k=2)(1) == classical(gs.InverseGaussian(1, 2)).bound("lower")(1)


def test_they_typeset(compile_latex):
    model = gs.CramerLundberg(gs.Gamma("alpha", "beta"), loading="theta").perturbed(gs.Brownian("sigma"))
    results = [model.bound(name) for name in ("lundberg", "lower")]
    results += [model.approximation(name) for name in ("cramer_lundberg", "de_vylder", "tijms", "diffusion")]
    assert "Overfull" not in compile_latex("\n".join(rf"\[{f.latex()}\]" for f in results))


@pytest.mark.parametrize(
    ("model", "query", "name", "words"),
    [
        (classical(gs.Lognormal(0, 1)), "bound", "lundberg", 'heavy.*try approximation."subexponential"'),
        (classical(gs.Pareto(3, 1)), "approximation", "de_vylder", "infinite third moment"),
        (classical(gs.Pareto(2, 1)), "approximation", "diffusion", "infinite second moment"),
        (classical(MIXED), "approximation", "subexponential", 'not heavy; try approximation."cramer_lundberg"'),
        (classical(gs.InverseGaussian(1, 0.2), 3), "bound", "upper", 'no root.*try approximation."diffusion"'),
        (LIGHT["renewal"], "approximation", "de_vylder", "not cover renewal arrivals"),
        (LIGHT["atoms"], "approximation", "tijms", "would not be above R"),
        (classical(MIXED).with_interest(0.1), "bound", "lower", 'not cover interest; try bound."wu_lu_fang_lower"'),
        (classical(MIXED).with_interest(0.1), "approximation", "tijms", 'try approximation."diffusion"'),
        (classical(MIXED).with_barrier(5), "bound", "lundberg", "not cover a barrier"),
        (LIGHT["perturbed"], "bound", "wu_lu_fang_upper", 'not cover a Brownian term; try bound."lundberg"'),
        (classical(MIXED, 0), "bound", "lundberg", "needs a positive one"),
        (classical(MIXED), "bound", "Lundberg", "must be one of lundberg, lower"),
        (classical(MIXED), "approximation", ["tijms"], "must be one of cramer_lundberg"),
    ],
)
def test_refusals_name_a_way_out(model, query, name, words):
    with pytest.raises(gs.GsymError, match=words):
        getattr(model, query)(name)
