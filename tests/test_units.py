"""No answer depends on the units of money and time. `a` is one unit of money, and `b` one of time."""

from functools import cache

import numpy as np
import pytest
import scipy.stats
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import gsym as gs
from gsym import CramerLundberg, SparreAndersen, x, y

SAMPLE = np.random.default_rng(1).gamma(2, 500, 80).round()

LAWS = {
    "exponential": lambda a: gs.Exponential(mean=a),
    "erlang": lambda a: gs.Erlang(3, mean=a),
    "mixed exponential": lambda a: gs.MixedExponential([0.5, 0.5], means=[a / 2, 2 * a]),
    "coxian": lambda a: gs.Coxian([1 / a, 3 / a], [0.4]),
    "gamma": lambda a: gs.Gamma(2.5, mean=a),
    "pareto": lambda a: gs.Pareto(3.5, 2 * a),
    "lognormal": lambda a: gs.Lognormal(np.log(float(a)), 0.6),
    "weibull": lambda a: gs.Weibull(1.4, a),
    "inverse gaussian": lambda a: gs.InverseGaussian(a, 2 * a),
    "uniform": lambda a: gs.Uniform(a / 5, 2 * a),
    "burr": lambda a: gs.Burr(2, 2, a),
    "log-logistic": lambda a: gs.LogLogistic(4, a),
    "generalized pareto": lambda a: gs.GeneralizedPareto(-0.25, a),
    "single pareto": lambda a: gs.SinglePareto(3.5, a / 2),
    "deterministic": gs.Deterministic,
    "discrete": lambda a: gs.Discrete([a / 2, 3 * a / 2], [0.5, 0.5]),
    "sample": lambda a: gs.Empirical(SAMPLE * float(a) / 1000),
    "mixture": lambda a: gs.Mixture([0.5, 0.5], [gs.Gamma(1.5, mean=a), gs.Uniform(0, 2 * a)]),
    "convolution": lambda a: gs.Convolution(gs.Deterministic(a / 2), gs.Erlang(2, mean=a / 2)),
    "density": lambda a: gs.from_density(2 * x / a**2 * sp.exp(-((x / a) ** 2))),
    "transform": lambda a: gs.from_transform((1 + a * gs.s / 2) ** sp.Rational(-3, 2)),
    "scipy": lambda a: gs.from_scipy(scipy.stats.chi(3, scale=float(a))),
}


def model(claims, waits, a, b):
    if waits is None:
        return CramerLundberg(LAWS[claims](a), 1 / b, loading=0.3)
    return SparreAndersen(LAWS[claims](a), LAWS[waits](b), loading=0.3)


def values(f, a):
    return f(float(a) * np.array([0, 1.3, 3.1]))


def ruin(claims, waits=None, modify=lambda m, a, b: m, **options):
    return lambda a, b: values(modify(model(claims, waits, a, b), a, b).ruin_probability(**options), a)


def barrier(m, a, b):
    return m.with_barrier(4 * a)


def interest(m, a, b):
    return m.with_interest(1 / (20 * b))


def penalty(claims, waits=None, modify=lambda m, a, b: m):
    return lambda a, b: values(modify(model(claims, waits, a, b), a, b).gerber_shiu(y / a, 1 / (10 * b)), a)


def within(claims, waits=None, modify=lambda m, a, b: m):
    return lambda a, b: modify(model(claims, waits, a, b), a, b).ruin_probability(7 * b / 3)(1.3 * float(a))


def time_density(claims, modify=lambda m, a, b: m):
    return lambda a, b: modify(model(claims, None, a, b), a, b).ruin_time(a).pdf(1.3 * float(b)) * float(b)


CASES = {
    **{f"{name} claims": ruin(name) for name in LAWS},
    **{f"{name} waits": ruin("erlang", name) for name in ("weibull", "lognormal", "uniform", "deterministic")},
    "neither rational": ruin("uniform", "gamma"),
    "a sample with Weibull waits": ruin("sample", "weibull"),
    "a lattice": ruin("discrete", "deterministic"),
    "series": ruin("erlang", modify=interest, method="series"),
    "retention": ruin("gamma", modify=lambda m, a, b: m.with_reinsurance(gs.ExcessOfLoss(3 * a / 2), 0.35)),
    "Brownian": ruin("gamma", modify=lambda m, a, b: m.perturbed(gs.Brownian(a / sp.sqrt(b)))),
    "first wait": ruin("erlang", "erlang", lambda m, a, b: m.delayed(gs.Gamma(1.5, mean=b))),
    "subordinator": lambda a, b: values(gs.LevyRisk(gs.GammaProcess(2 / b, 2 / a), loading=0.3).ruin_probability(), a),
    "closed barrier": penalty("erlang", "erlang", barrier),
    "barrier by Talbot": penalty("gamma", modify=barrier),
    "barrier by the first claim": penalty("uniform", "gamma", barrier),
    "Kummer": penalty("exponential", modify=interest),
    "interest": penalty("erlang", modify=interest),
    "horizon by inversion": within("erlang", "erlang"),
    "horizon on a lattice": within("discrete"),
    "horizon by Fourier series": within("lognormal"),
    "horizon on a schedule": within("gamma", "deterministic"),
    "density of the time": time_density("erlang"),
    "mean time": lambda a, b: float(model("gamma", None, a, b).ruin_time(a).mean / b),
    "deficit": lambda a, b: values(model("weibull", None, a, b).deficit(a).sf, a),
    "dividends": lambda a, b: values(barrier(model("uniform", None, a, b), a, b).dividends(1 / (10 * b)), a) / float(a),
    "best barrier": lambda a, b: float(model("erlang", None, a, b).optimal_barrier(1 / (100 * b)) / a),
    "capital": lambda a, b: model("pareto", None, a, b).capital_for(0.01) / float(a),
    "bound": lambda a, b: values(model("inverse gaussian", None, a, b).bound("lower"), a),
    "integral": lambda a, b: float(model("uniform", None, a, b).ruin_probability().integral(a, gs.oo) / a),
}


@cache
def in_units(case, money, time):
    return CASES[case](sp.Integer(10) ** money, sp.Integer(10) ** time)


def assert_free_of_units(case, money, time):
    rtol = 2e-6 if "sample" in case or case in ("neither rational", "best barrier") else 2e-8
    assert in_units(case, money, time) == pytest.approx(in_units(case, 0, 0), rel=rtol, abs=0)


@pytest.mark.parametrize("case", CASES)
def test_every_law_and_route_holds_in_extreme_units(case):
    money, time = [(-6, 9), (9, -6), (9, 9), (-6, -6)][list(CASES).index(case) % 4]
    assert_free_of_units(case, money, time)


@settings(max_examples=20)
@given(st.sampled_from(list(CASES)), st.integers(-6, 9), st.integers(-6, 9))
def test_any_units_give_the_same_answer(case, money, time):
    assert_free_of_units(case, money, time)


def test_waits_in_years_give_the_capital_of_waits_in_days():
    claims = gs.Empirical([1200, 3400, 560, 9000, 15000])
    assert SparreAndersen(claims, gs.Weibull(1.2, 1 / 365), loading=0.2).capital_for(0.005) == pytest.approx(136470.11)
