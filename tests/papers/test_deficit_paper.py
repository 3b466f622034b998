"""Willmot, Dickson, Drekic and Stanford (2002), The deficit at ruin in the stationary renewal risk model.

Section 2 is tested by quadrature, and section 3 by matrix exponentials and Asmussen's fixed point.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, linalg

import gsym as gs

THETA = 0.25
MODELS = {
    "mixed claims, Erlang waits": (gs.MixedExponential([0.4, 0.6], [0.5, 3]), gs.Erlang(2, 3)),
    "Erlang claims, mixed waits": (gs.Erlang(3, 2), gs.MixedExponential([0.25, 0.75], [0.4, 2])),
    "Erlang claims, gamma waits": (gs.Erlang(2, 2), gs.Gamma(1.5, 2)),
    "uniform claims, Erlang waits": (gs.Uniform(0, 3), gs.Erlang(2, 3)),
    "gamma claims, Erlang waits": (gs.Gamma(2.5, 2), gs.Erlang(2, 3)),
    "Pareto claims, Erlang waits": (gs.Pareto(5, 4), gs.Erlang(2, 3)),
}
NAMES = list(MODELS)


def renewal(name):
    return gs.SparreAndersen(*MODELS[name], loading=THETA)


def gauss(f, *ends):
    """Integrate a function of arrays, with nodes that crowd towards the ends, where it may be rough."""

    def smoothed(v, low, high):
        return f(low + (high - low) * v**2 * (3 - 2 * v)) * 6 * v * (1 - v) * (high - low)

    return sum(integrate.fixed_quad(smoothed, 0, 1, span, n=40)[0] for span in pairwise(ends))


@pytest.mark.parametrize("name", NAMES[:3])
def test_the_first_drop_of_the_stationary_model_has_the_equilibrium_law(name):
    """Proposition 2.1 and (2.7)."""
    claims, stationary, y = MODELS[name][0], renewal(name).stationary(), 0.8
    expected = gauss(claims.sf, 0, y) / float(claims.mean)
    assert stationary.ladder_height().cdf(y) == pytest.approx(expected, rel=1e-8)
    assert stationary.deficit(0).cdf(y) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("name", NAMES[:4])
def test_theorem_2_1_makes_the_deficit_a_mixture_of_residual_lifetimes(name):
    """(2.5), where dC = −(1 + θ)·dψᵉ by (1.8)."""
    model, u, y = renewal(name), 2.0, 0.8
    rho, ladder = model.ruin_probability()(0), model.ladder_height().sf
    first = MODELS[name][0].equilibrium().sf
    c = model.stationary().ruin_probability().diff() * -(1 + THETA)

    def mass(y):
        return rho * gauss(lambda t: ladder(u - t + y) * c(t), 0, u) + (1 - rho) * first(u + y)

    assert model.stationary().deficit(u).cdf(y) == pytest.approx(1 - mass(y) / mass(0), rel=1e-8)


@pytest.mark.parametrize("waits", [gs.Erlang(2, 3), gs.Gamma(1.5, 2), gs.Deterministic(1)], ids=str)
def test_exponential_claims_leave_an_exponential_deficit(waits):
    """Corollary 2.1."""
    deficit = gs.SparreAndersen(gs.Exponential(2), waits, loading=THETA).stationary().deficit(3)
    assert deficit.sf([0.5, 4]) == pytest.approx(np.exp([-1, -8]), rel=1e-12)


@pytest.mark.parametrize("name", NAMES[:4])
def test_theorem_2_2_adds_the_deficit_to_the_maximal_loss(name):
    """(2.8), in the form (2.10)."""
    model, u, y = renewal(name), 2.0, 1.5
    psi, stationary = model.ruin_probability(), model.stationary().ruin_probability()
    deficit = model.stationary().deficit(u)
    total = deficit.sf(y) + gauss(lambda t: psi(y - t) * deficit.pdf(t), 0, 1, y)  # the uniform law has a kink at 1
    assert total == pytest.approx(stationary(u + y) / stationary(u), rel=1e-8)


@pytest.mark.parametrize("name", ["mixed claims, Erlang waits", "Erlang claims, gamma waits"])
def test_theorem_2_2_holds_for_the_convolution_of_the_laws(name):
    model, u, points = renewal(name), 2, [0, 1.5, 20]
    psi = model.stationary().ruin_probability()
    total = gs.Convolution(model.maximal_loss(), model.stationary().deficit(u))
    assert total.sf(points) == pytest.approx((psi.shift(u) / psi.at(u))(points), rel=1e-12)


@pytest.mark.parametrize("name", [*NAMES[:3], "Pareto claims, Erlang waits"])
def test_the_mean_deficit_follows_from_the_ruin_probabilities(name):
    """(2.12)."""
    model, u = renewal(name), 2
    stationary = model.stationary().ruin_probability()
    residual = float(stationary.integral(u, gs.oo)) / stationary(u)
    mean = float(model.stationary().deficit(u).mean + model.maximal_loss().mean)
    assert mean == pytest.approx(residual, rel=1e-8)


@pytest.mark.parametrize("name", [*NAMES[:3], "gamma claims, Erlang waits"])
def test_theorem_2_3_gives_both_models_the_same_limit_law(name):
    """(2.16) and (2.18)."""
    model, y = renewal(name), 0.8
    kappa, ladder = float(model.adjustment_coefficient()), model.ladder_height().sf

    def mass(y):
        return gauss(lambda t: np.exp(kappa * t) * ladder(y + t), 0, 2, 15, 100)

    for start in (model, model.stationary()):
        assert start.deficit(gs.oo).sf(y) == pytest.approx(mass(y) / mass(0), rel=1e-8)


def test_a_heavy_tail_has_no_limit_law():
    with pytest.raises(gs.InvalidModel, match="heavy"):
        renewal("Pareto claims, Erlang waits").deficit(gs.oo)


def hyperexponential(matrix):
    """Return E exp(W·matrix) for Wikstad's waits W."""
    eye = np.eye(len(matrix))
    return 0.25 * 0.4 * linalg.inv(0.4 * eye - matrix) + 0.75 * 2 * linalg.inv(2 * eye - matrix)


WIKSTAD_WEIGHTS, WIKSTAD_RATES = [0.0039793, 0.1078392, 0.8881815], [0.014631, 0.190206, 5.514588]
WIKSTAD_WAITS = gs.MixedExponential([0.25, 0.75], [0.4, 2])
CYCLE = [0.5, 0.3, 0.2], [[-3, 2, 0], [0, -2, 1], [1, 0, -4]]
# α, S, the waits, their moment generating function for matrices, and the premium.
PHASE_TYPE = {
    "Wikstad": (WIKSTAD_WEIGHTS, (-np.diag(WIKSTAD_RATES)).tolist(), WIKSTAD_WAITS, hyperexponential, 1.2),
    "cycle, mixed waits": (*CYCLE, WIKSTAD_WAITS, hyperexponential, 1.3),
    "cycle, fixed waits": (*CYCLE, gs.Deterministic(1), linalg.expm, 1.3),
    "two phases, gamma waits": (
        [1, 0],
        [[-2, 2], [0, -3]],
        gs.Gamma(1.5, 2),
        lambda matrix: linalg.fractional_matrix_power(np.eye(2) - matrix / 2, -1.5).real,
        2,
    ),
}


@cache
def phase_type(name):
    """Return the model, S, B, α₊ and α⁽ˢ⁾."""
    initial, generator, waits, moments, premium = PHASE_TYPE[name]
    alpha, S = np.array(initial, float), np.array(generator, float)
    plus = np.zeros_like(alpha)
    for _ in range(10_000):
        B = S - np.outer(S.sum(axis=1), plus)
        plus, before = alpha @ moments(premium * B), plus
        if abs(plus - before).max() < 1e-15:
            break
    model = gs.SparreAndersen(gs.PhaseType(initial, generator), waits, premium=premium)
    return model, S, B, plus, -alpha @ linalg.inv(S) / (premium * float(waits.mean))


def arrays(law):
    initial, generator = law.phase_type()
    return np.array(initial, float).ravel(), np.array(generator, float)


@pytest.mark.parametrize("is_stationary", [False, True], ids=["ordinary", "stationary"])
@pytest.mark.parametrize("name", PHASE_TYPE)
def test_phase_type_claims_leave_a_phase_type_deficit(name, is_stationary):
    """(3.1) to (3.7)."""
    model, S, B, plus, stationary = phase_type(name)
    model, start = (model.stationary(), stationary) if is_stationary else (model, plus)
    u, y = 5, 0.8
    crossing = start @ linalg.expm(u * B)
    pi, deficit = crossing / crossing.sum(), model.deficit(u)

    assert model.gerber_shiu(gs.y > y)(u) == pytest.approx((crossing @ linalg.expm(y * S)).sum(), rel=1e-10)
    assert deficit.cdf(y) == pytest.approx(1 - (pi @ linalg.expm(y * S)).sum(), rel=1e-10)
    initial, generator = arrays(deficit)
    assert initial == pytest.approx(pi, rel=1e-10)
    assert generator == pytest.approx(S)
    for k in (1, 2, 3):
        moment = math.factorial(k) * (pi @ np.linalg.matrix_power(-S, -k)).sum()
        assert float(deficit.moment(k)) == pytest.approx(moment, rel=1e-10)


@pytest.mark.parametrize("name", PHASE_TYPE)
def test_the_ladder_height_and_the_maximal_losses_are_of_phase_type(name):
    model, S, B, plus, stationary = phase_type(name)
    forms = [
        (model.ladder_height(), plus / plus.sum(), S),
        (model.maximal_loss(), plus, B),
        (model.stationary().maximal_loss(), stationary, B),
    ]
    for law, *expected in forms:
        for found, part in zip(arrays(law), expected, strict=True):
            assert found == pytest.approx(part, rel=1e-10)


def wikstad():
    return gs.SparreAndersen(gs.MixedExponential(WIKSTAD_WEIGHTS, WIKSTAD_RATES), WIKSTAD_WAITS, premium=1.2)


def test_ruin_from_zero_in_wikstads_example():
    assert wikstad().ruin_probability()(0) == pytest.approx(0.86033, abs=5e-6)
    mean = np.dot(WIKSTAD_WEIGHTS, np.reciprocal(WIKSTAD_RATES))
    assert wikstad().stationary().ruin_probability()(0) == pytest.approx(mean / 1.2, rel=1e-12)


@pytest.mark.parametrize("u", [0, 5, 10])
def test_the_stationary_deficit_is_the_larger_in_wikstads_example(u):
    """Figures 2 to 4."""
    points = np.linspace(1, 300, 50)
    assert (wikstad().stationary().deficit(u).sf(points) > wikstad().deficit(u).sf(points)).all()
