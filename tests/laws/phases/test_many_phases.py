"""Laws of so many phases that a matrix serves in place of the polynomials."""

import pickle
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import gamma

import gsym as gs
from gsym.algebra.reading import typed
from gsym.laws.phases.generators import exact_row

N = 160
FAR = [0, 1e-9, 0.3, 1, 7.77, 100, 1500]


@cache
def erlang_matrix():
    return gs.PhaseType(np.eye(N)[0], N * (np.eye(N, k=1) - np.eye(N)))


@cache
def lumped(fast=300):
    """A dense chain of two classes, and the law of two phases that it is."""
    random, half = np.random.default_rng(1), 40
    generator = (
        random.integers(1, 2**40, (2 * half, 2 * half)).astype(object) * Fraction(fast, 2**40 * 3**20) * (3**20 - 1)
    )
    for rows, columns, total in ((slice(half), slice(half, None), 2), (slice(half, None), slice(half), 1)):
        generator[rows, columns] = Fraction(total, half)
    np.fill_diagonal(generator, 0)
    np.fill_diagonal(generator, -generator.sum(axis=1) - np.repeat([3, 0], half))
    return gs.PhaseType([1 / half] * half + [0] * half, generator), gs.PhaseType([1, 0], [[-5, 2], [1, -1]])


MODELS = {
    "classical": lambda claims: gs.CramerLundberg(claims, loading="1/5").ruin_probability(),
    "tiny loading": lambda claims: gs.CramerLundberg(claims, loading=1e-9).ruin_probability(),
    "discounted": lambda claims: gs.CramerLundberg(claims, rate=2, premium=1).gerber_shiu(3, discount=0.1),
    "renewal": lambda claims: gs.SparreAndersen(claims, gs.Erlang(3, 2), loading=0.1).ruin_probability(),
    "stationary": lambda claims: gs.SparreAndersen(claims, gs.Erlang(2, 2), premium=2).stationary().ruin_probability(),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_dense_chain_gives_what_its_lumped_law_gives(name):
    dense, small = map(MODELS[name], lumped())
    assert (dense.method, dense.rtol) == ("matrix_exponential", 1e-12)
    assert dense(FAR) == pytest.approx(small(FAR), rel=1e-12, abs=0)


def test_fast_moves_cost_no_digits_far_out():
    dense, small = map(MODELS["tiny loading"], lumped(10**3))
    assert dense([1e3, 1e8]) == pytest.approx(small([1e3, 1e8]), rel=1e-12, abs=0)
    with pytest.raises(gs.PrecisionError):
        dense(1e12)


def test_an_erlang_law_is_the_same_as_a_matrix():
    matrix, erlang = erlang_matrix(), gs.Erlang(N, N)
    points = [0.01, 0.1, 0.5, 1, 3, 7, 1e30]
    assert matrix.pdf(points) == pytest.approx(erlang.pdf(points), rel=1e-12, abs=0)
    assert matrix.sf(points) == pytest.approx(erlang.sf(points), rel=1e-12, abs=0)
    assert float(matrix.variance) == pytest.approx(1 / N, rel=1e-14)
    rates = [float(gs.CramerLundberg(claims, loading=1).adjustment_coefficient()) for claims in (matrix, erlang)]
    assert rates[0] == pytest.approx(rates[1], rel=1e-14)
    psi, exact = map(MODELS["classical"], (matrix, erlang))
    assert psi([*FAR, 1e4, 1e300]) == pytest.approx(exact([*FAR, 1e4, 1e300]), rel=1e-12, abs=0)
    assert abs(psi.evalf(1, digits=30) - exact.evalf(1, digits=30)) < 1e-29


def test_other_queries_go_by_the_integral_equation():
    dense, small = (gs.CramerLundberg(claims, loading="1/5") for claims in lumped())
    assert dense.gerber_shiu("y", 0.1)([0, 2]) == pytest.approx(small.gerber_shiu("y", 0.1)([0, 2]), rel=1e-8)
    assert float(dense.adjustment_coefficient()) == pytest.approx(float(small.adjustment_coefficient()), rel=1e-14)
    assert dense.capital_for(0.01) == pytest.approx(small.capital_for(0.01), rel=1e-9)


def random_chain(n):
    generator = np.random.default_rng(0).random((n, n))
    np.fill_diagonal(generator, 0)
    np.fill_diagonal(generator, -generator.sum(axis=1) - np.linspace(0.5, 2, n))
    return np.full(n, 1 / n), generator


def test_floats_agree_with_scipy_and_results_pickle():
    initial, generator = random_chain(70)
    psi = gs.CramerLundberg(gs.PhaseType(initial, generator), premium="c").ruin_probability()
    ladder = np.linalg.solve(-generator.T, initial) / 2
    expected = ladder @ expm(3 * (generator - np.outer(generator.sum(axis=1), ladder))).sum(axis=1)
    psi = pickle.loads(pickle.dumps(psi)).subs(c=2)
    assert psi(3) == pickle.loads(pickle.dumps(psi))(3) == pytest.approx(expected, rel=1e-11)
    assert "1e-12" in repr(psi)
    assert "matrix" in str(psi.derivation())


def test_samples_have_the_mean_of_the_law():
    samples = erlang_matrix().draw(np.random.default_rng(0), 2000)
    assert samples.mean() == pytest.approx(1, abs=4 / (N * 2000) ** 0.5)


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        ((3, 5), -1.0, "off its diagonal"),
        ((3, 3), 1.0, "on its diagonal"),
        ((3, 5), 9.0, "sums to"),
        ((3, 5), np.nan, "NaN"),
    ],
)
def test_a_bad_entry_is_named(place, value, words):
    initial, generator = random_chain(70)
    generator[place] = value
    with pytest.raises(gs.InvalidModel, match=words):
        gs.PhaseType(initial, generator)


def test_a_trap_is_refused():
    generator = np.eye(N, k=1) - np.eye(N)
    generator[5, 6], generator[5, 4] = 0, 1
    with pytest.raises(gs.InvalidModel, match="phase 1 the chain is never absorbed"):
        gs.PhaseType(np.eye(N)[0], generator)


def test_floats_are_read_as_any_parameter_is():
    random = np.random.default_rng(0)
    floats = random.integers(1, 10**6, 1000) / random.integers(1, 10**5, 1000)
    floats = [*floats, *random.lognormal(0, 8, 1000), *-random.random(300).round(4), 0.0, 1 / 3, 1e-200]
    assert list(map(str, exact_row(floats, "an entry"))) == [str(typed(number)) for number in floats]


def test_a_long_coxian_law_has_the_mean_of_its_transform():
    claims = gs.Coxian(range(1, 21), [0.9] * 19)
    assert claims.mean == -claims.transform.expr.diff(gs.s).subs(gs.s, 0)


def test_the_value_at_zero_is_the_nearest_float():
    for claims in (gs.Exponential(1), gs.Erlang(7, 2)):
        assert gs.CramerLundberg(claims, loading="1/4").ruin_probability()(0) == 0.8


def test_a_gamma_law_takes_long_decimals_and_refuses_a_huge_shape():
    assert gs.Gamma(0.6754143, 2237.175).pdf(1e-3) == pytest.approx(gamma(0.6754143, scale=1 / 2237.175).pdf(1e-3))
    with pytest.raises(gs.InvalidModel, match="past the limit"):
        gs.Gamma(10**9, 2)


def test_a_long_coxian_law_has_the_ruin_probability_of_its_matrix():
    claims = gs.Coxian(range(1, 21), [0.9] * 19)
    initial, generator = (np.array(part, dtype=float) for part in claims.phase_type())
    ladder = np.linalg.solve(-generator.T, initial[0]) / 4
    expected = ladder @ expm(2 * (generator - np.outer(generator.sum(axis=1), ladder))).sum(axis=1)
    assert gs.CramerLundberg(claims, premium=4).ruin_probability()(2) == pytest.approx(expected, rel=1e-12)
