import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

import gsym as gs

M, a = sp.symbols("M a", positive=True)
PLAIN = gs.CramerLundberg(gs.Exponential(1), premium=1.4)


@pytest.mark.parametrize(("share", "R"), [(0.75, 0.1905), (0.8, 0.1862), (0.9, 0.1765), (1, 0.1667)])
def test_the_adjustment_coefficients_of_the_actuar_vignette(share, R):
    """Dutang, Goulet and Pigeon, vignette "risk" of actuar 3.3-7, section 6."""
    model = gs.CramerLundberg(gs.Exponential(1), rate=2, premium=2.4).with_reinsurance(gs.Proportional(share), 0.3)
    assert float(model.adjustment_coefficient()) == pytest.approx(R, abs=5e-5)


def ruined_share(generator, claim, first, wait, keep, premium, sigma=0.0, paths=12_000, u=1.0):
    """Simulate gross claims with NumPy alone, and apply the treaty to each."""
    level, ruined = np.full(paths, u), np.zeros(paths, dtype=bool)
    for count in range(120):
        time = (wait if count else first)(generator, paths)
        before = level + premium * time + sigma * np.sqrt(time) * generator.standard_normal(paths)
        if sigma:
            ruined |= generator.standard_exponential(paths) * sigma**2 * time >= 2 * level * before
        level = before - keep(claim(generator, paths))
        ruined |= level < 0
    return ruined.mean()


def exponential(g, n):
    return g.exponential(size=n)


def erlang(g, n):
    return g.gamma(2, 0.5, n)


SAMPLE = np.random.default_rng(3).lognormal(-0.5, 1, 500)
CLAIMS = {
    "gamma": (gs.Gamma(0.5, 0.5), lambda g, n: g.gamma(0.5, 2, n)),
    "pareto": (gs.Pareto(5, 4), lambda g, n: 4 * g.pareto(5, n)),
    "sample": (gs.Empirical(SAMPLE), lambda g, n: g.choice(SAMPLE, n)),
}
ARRIVALS = {
    "poisson": (lambda law: gs.CramerLundberg(law, premium=2), exponential, exponential, 0),
    "perturbed": (lambda law: gs.CramerLundberg(law, premium=2).perturbed(gs.Brownian(1)), exponential, exponential, 1),
    "stationary": (
        lambda law: gs.SparreAndersen(law, gs.Erlang(2, 2), premium=2).stationary(),
        lambda g, n: g.gamma(g.integers(1, 3, n), 0.5),
        erlang,
        0,
    ),
}
TREATIES = {
    "share": (gs.Proportional(0.6), lambda v: 0.6 * v),
    "excess": (gs.ExcessOfLoss(2), lambda v: np.minimum(v, 2)),
}
PAIRS = [("gamma", "poisson"), ("gamma", "perturbed"), ("pareto", "stationary"), ("sample", "poisson")]


@pytest.mark.parametrize("treaty", TREATIES)
@pytest.mark.parametrize(("claims", "arrivals"), PAIRS)
def test_it_agrees_with_simulation_of_the_gross_claims(claims, arrivals, treaty):
    (law, claim), (build, first, wait, sigma), (cover, keep) = CLAIMS[claims], ARRIVALS[arrivals], TREATIES[treaty]
    model, generator = build(law).with_reinsurance(cover, loading=0.5), np.random.default_rng(0)
    gross = claim(generator, 400_000)
    premium = 2 - 1.5 * (gross - keep(gross)).mean()
    assert float(model.premium) == pytest.approx(premium, abs=0.006)
    share = ruined_share(generator, claim, first, wait, keep, premium, sigma)
    assert model.ruin_probability()(1) == pytest.approx(share, abs=0.016)


def test_a_subordinator_under_excess_of_loss_is_the_limit_of_its_large_jumps():
    treaty = gs.ExcessOfLoss(1)
    model = gs.LevyRisk(gs.GammaProcess(1, 1), loading=0.5).with_reinsurance(treaty, 0.6)
    assert float(model.premium) == pytest.approx(1.5 - 1.6 * quad(lambda v: (v - 1) * np.exp(-v) / v, 1, 60)[0])
    estimate = model.simulate(0.5, paths=4000).ruin_probability()
    assert model.ruin_probability()(0.5) == pytest.approx(estimate.value, abs=4 * estimate.stderr)


@pytest.mark.parametrize(
    "law", [gs.Exponential(1), gs.Uniform(1, 2), gs.Discrete([1, 3], [0.8, 0.2]), gs.Pareto(3, 2)], ids=str
)
def test_a_symbolic_retention_holds_on_both_sides_of_every_kink(law):
    model = gs.CramerLundberg(law, loading=0.8).with_reinsurance(gs.ExcessOfLoss(M), loading=0.9)
    R, mean = model.adjustment_coefficient(), float(law.mean)
    for retention in (0.7, 1.5, 3.5):
        grid = np.union1d([0, retention], [at for at in (1, 2, 3) if at < retention])
        nodes, weights = np.polynomial.legendre.leggauss(30)
        points = (grid[:-1, None] + np.diff(grid)[:, None] * (nodes + 1) / 2).ravel()
        tail = law.sf(points) * np.outer(np.diff(grid) / 2, weights).ravel()
        premium = 1.8 * mean - 1.9 * (mean - tail.sum())
        root = brentq(lambda r: tail @ np.exp(r * points) - premium, 1e-6, 20, xtol=1e-14)  # noqa: B023
        assert float(R.subs(M, retention)) == pytest.approx(root, rel=1e-10)
        assert float(model.subs(M=retention).adjustment_coefficient()) == pytest.approx(root, rel=1e-10)


@pytest.mark.parametrize("law", [gs.Uniform(1, 2), gs.Discrete([1, 2], [0.5, 0.5])], ids=str)
def test_a_formula_in_pieces_says_where_it_takes_the_retention_to_lie(law):
    sf = gs.ExcessOfLoss(M).kept(law).sf
    assert all(condition.subs(M, 1.5) for condition in sf.conditions) and len(sf.conditions) == 2
    assert [sf.expr.subs({M: sp.Rational(3, 2), gs.x: sp.Rational(at)}) for at in (0.5, 1.25, 1.5)] == [
        1,
        law.sf.at(1.25),
        0,
    ]


def test_the_best_retention_satisfies_the_condition_of_waters():
    """At the maximum, M·R = log(1 + the reinsurer's loading)."""
    R = PLAIN.with_reinsurance(gs.ExcessOfLoss(M), loading=0.5).adjustment_coefficient()
    best = minimize_scalar(lambda m: -float(R.subs(M, m)), bounds=(0.3, 3), options={"xatol": 1e-7})
    assert -best.fun * best.x == pytest.approx(np.log(1.5), rel=1e-5)
    assert float(R.diff(M).subs(M, best.x)) == pytest.approx(0, abs=1e-5)


def test_the_best_share_of_exponential_claims():
    R = gs.CramerLundberg(gs.Exponential(1), loading=0.2).with_reinsurance(gs.Proportional(a), 0.3)
    best = (1 - sp.Rational(2, 3)) * (1 + 1 / sp.sqrt(sp.Rational(13, 10)))
    assert float(R.adjustment_coefficient().diff(a).subs(a, best)) == pytest.approx(0, abs=1e-13)


@pytest.mark.parametrize(
    "law", [gs.Erlang(3, 2), gs.from_transform("6/(s**3+6*s**2+12*s+6)"), gs.Gamma(1.5, 1)], ids=str
)
def test_a_share_is_a_change_of_currency(law):
    """With the insurer's own loading, ψ(u) becomes ψ(u/a)."""
    model = gs.SparreAndersen(law, gs.Erlang(2, 1), loading=0.25)
    psi = model.with_reinsurance(gs.Proportional(a), loading=0.25).ruin_probability()
    expected = model.ruin_probability()(5)
    assert pickle.loads(pickle.dumps(psi)).subs(a=0.4)(2) == pytest.approx(expected, rel=1e-10)
    if psi.is_closed_form:
        assert float(psi.expr.subs({a: sp.Rational(2, 5), gs.u: 2})) == pytest.approx(expected, rel=1e-10)


def test_to_retain_all_is_the_plain_model():
    plain = PLAIN.ruin_probability().expr
    for treaty, whole in ((gs.Proportional, 1), (gs.ExcessOfLoss, sp.oo)):
        assert PLAIN.with_reinsurance(treaty(whole), 0.5).ruin_probability().expr == plain
        assert PLAIN.with_reinsurance(treaty(M), 0.5).ruin_probability().subs(M=whole).expr == plain


def test_the_order_of_modifiers_leaves_no_trace():
    treaty, noise = gs.ExcessOfLoss(2), gs.Brownian(1)
    assert PLAIN.perturbed(noise).with_reinsurance(treaty, 0.5) == PLAIN.with_reinsurance(treaty, 0.5).perturbed(noise)


def test_a_dear_treaty_can_make_ruin_certain():
    model = PLAIN.with_reinsurance(gs.Proportional(0.5), loading=1)
    assert model.loading == sp.Rational(-1, 5) and model.ruin_probability()(9) == 1


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: gs.Proportional(0), "above 0 and at most 1"),
        (lambda: gs.Proportional(75), "above 0 and at most 1"),
        (lambda: gs.ExcessOfLoss(0), "must be positive"),
        (lambda: PLAIN.with_reinsurance(gs.Proportional(0.5), -1), "above −1"),
        (lambda: PLAIN.with_reinsurance(gs.Proportional(0.3), 1), "costs 1.4 of a premium of 1.4"),
        (lambda: PLAIN.with_reinsurance(gs.ExcessOfLoss(M), 1).subs(M=0.1), "net premium must be positive"),
        (lambda: gs.CramerLundberg(gs.Pareto(1, 1), premium=9).with_reinsurance(gs.ExcessOfLoss(2), 0), "infinite"),
    ],
)
def test_refusals(build, words):
    with pytest.raises(gs.InvalidModel, match=words):
        build()
