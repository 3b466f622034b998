"""The rules by which a combination is refused, or a query of it. Whatever no rule names must be answered.

A rule holds both ways: when a gap in gsym is closed, the sweep fails until its rule is taken out.
"""

from collections.abc import Callable
from typing import NamedTuple

from gsym import InvalidModel, Unsupported
from tests.sweep.models import Combination, has_heavy_tail


class Rule(NamedTuple):
    """`queries` holds names such as "bound:lower", or "bound" for all its variants."""

    reason: str
    applies: Callable[[Combination], bool]
    error: type[Exception]
    queries: str = ""


def with_all(*words):
    return lambda combination: all(word in combination for word in words)


def with_any(*words):
    return lambda combination: any(word in combination for word in words)


def without(word):
    return lambda combination: word not in combination


def repeats_a_kind(combination):
    return len({strategy.kind for strategy in combination.strategies}) < len(combination.strategies)


def has_no_poisson_start(combination):
    """A Poisson process is stationary already."""
    return "renewal" in combination or "delayed" in combination


is_layered = with_any("threshold", "injections", "environment")


def is_not_rational(combination):
    return combination.cost > 1


def has_another_first_wait(combination):
    return "delayed" in combination or ("renewal" in combination and "stationary" in combination)


def has_memoryless_deficit(combination):
    return with_all("Poisson", "interest", "threshold")(combination)


has_endless_jumps = with_any("subordinator", "stable")

MODEL_RULES = [
    Rule("a model takes one strategy of each kind", repeats_a_kind, InvalidModel),
    Rule("a subordinator has no first claim", with_all("subordinator", "first wait"), InvalidModel),
    Rule("an environment has a first state", with_all("environment", "first wait"), InvalidModel),
    Rule("an environment takes Brownian noise alone", with_all("environment", "stable"), Unsupported),
    Rule("noise needs a Lévy surplus", lambda c: "noise" in c and has_no_poisson_start(c), Unsupported),
    Rule("interest needs claims that come one by one", with_all("interest", "subordinator"), Unsupported),
    Rule("interest is not covered with noise", with_all("interest", "noise"), Unsupported),
]

# The first rule that applies decides the error.
QUERY_RULES = [
    # Queries without a meaning
    Rule("nothing is paid out", lambda c: "barrier" not in c and "threshold" not in c, InvalidModel, "dividends"),
    Rule("nothing is injected", without("injections"), InvalidModel, "injections"),
    Rule("the loss depends on the start", with_any("threshold", "injections"), InvalidModel, "maximal_loss"),
    Rule("each layer has its own", with_all("threshold"), InvalidModel, "lundberg"),
    Rule(
        "they are not covered with levels or states",
        is_layered,
        Unsupported,
        "bound approximation homogeneous_bounds oscillation_height equation:renewal equation:volterra",
    ),
    Rule(
        "ladder heights are not covered with a floor, or with states or layers and more",
        lambda c: "injections" in c or (is_layered(c) and with_any("noise", "subordinator", "barrier", "interest")(c)),
        Unsupported,
        "ladder_height",
    ),
    Rule(
        "with levels or states, the first claim needs a surplus that moves smoothly up to it",
        lambda c: is_layered(c) and with_any("noise", "subordinator", "environment")(c),
        Unsupported,
        "equation:first-claim",
    ),
    Rule("one level is sought at a time", with_any("threshold", "injections"), Unsupported, "optimal_barrier"),
    Rule("one level is sought at a time", with_any("barrier", "injections"), Unsupported, "optimal_threshold"),
    Rule("it is priced by state", with_all("environment", "reinsurance"), Unsupported, "loading_for"),
    Rule("the surplus drops by claims alone", without("noise"), InvalidModel, "oscillation_height"),
    Rule("ruin is certain", with_all("barrier"), InvalidModel, "maximal_loss capital_for loading_for"),
    Rule("ψ does not fall like exp(−Ru)", with_any("barrier", "interest"), InvalidModel, "adjustment_coefficient"),
    Rule("the premium changes with the surplus", with_all("interest"), InvalidModel, "lundberg"),
    Rule("the jumps cannot be numbered", has_endless_jumps, InvalidModel, "ruin_on_claim"),
    Rule("there is no first claim", with_all("subordinator"), InvalidModel, "equation:first-claim"),
    Rule(
        "the surplus is no Lévy process",
        lambda c: has_no_poisson_start(c) or "interest" in c or is_layered(c),
        InvalidModel,
        "scale_function homogeneous_solution",
    ),
    Rule(
        "with levels or states, densities at ruin and limit laws need rational laws",
        lambda c: is_layered(c) and is_not_rational(c) and "excess of loss" not in c,
        Unsupported,
        "joint_density",
    ),
    Rule(
        "with levels or states, a limit law needs rational laws",
        lambda c: is_layered(c) and is_not_rational(c) and "barrier" not in c and not has_memoryless_deficit(c),
        Unsupported,
        "deficit:limit",
    ),
    Rule(
        "the surplus rests on the barrier, or the claims have an atom",
        lambda c: ("barrier" in c and "noise" not in c and "subordinator" not in c) or "excess of loss" in c,
        InvalidModel,
        "joint_density",
    ),
    Rule("the deficit escapes", has_heavy_tail, InvalidModel, "deficit:limit"),
    # Equations, bounds and approximations outside their hypotheses
    Rule("ruin may come before the first claim", with_all("noise"), Unsupported, "equation:first-claim"),
    Rule(
        "Volterra's equation is for the classical model",
        lambda c: has_no_poisson_start(c) or "noise" in c or "subordinator" in c,
        Unsupported,
        "equation:volterra",
    ),
    Rule(
        "with interest, Volterra's equation stands for the renewal equation",
        lambda c: "interest" in c and has_no_poisson_start(c),
        Unsupported,
        "equation:renewal",
    ),
    Rule("they need a surplus that can grow", with_all("barrier"), Unsupported, "bound approximation"),
    Rule("they need a surplus that can grow", with_all("barrier", "noise"), Unsupported, "ladder_height"),
    Rule(
        "they need a constant premium",
        with_all("interest"),
        Unsupported,
        "bound:lower approximation:cramer_lundberg approximation:tijms approximation:de_vylder "
        "approximation:beekman_bowers",
    ),
    Rule(
        "they need a light tail, or more moments",
        with_all("stable"),
        Unsupported,
        "adjustment_coefficient bound approximation:cramer_lundberg approximation:tijms approximation:de_vylder "
        "approximation:beekman_bowers approximation:diffusion",
    ),
    Rule("it needs a heavy tail", without("stable"), Unsupported, "approximation:subexponential"),
    Rule("it matches the cumulants of a Lévy process", has_no_poisson_start, Unsupported, "approximation:de_vylder"),
    Rule(
        "they are for the ordinary renewal model",
        lambda c: has_another_first_wait(c) or "noise" in c or "subordinator" in c,
        Unsupported,
        "bound:wu_lu_fang_lower bound:wu_lu_fang_upper",
    ),
    Rule(
        "they are for a Lévy surplus without noise",
        lambda c: has_no_poisson_start(c) or "noise" in c or "interest" in c,
        Unsupported,
        "homogeneous_bounds",
    ),
    # Gaps in gsym
    Rule(
        "in an environment, noise needs rational claims",
        with_all("environment", "excess of loss", "Brownian"),
        Unsupported,
        "gerber_shiu ruin_probability survival_probability ruin_time_moment deficit surplus_before_ruin "
        "claim_causing_ruin ruin_time maximal_loss capital_for",
    ),
    Rule(
        "ruin at one claim is not covered there", lambda c: is_layered(c) and "noise" in c, Unsupported, "ruin_on_claim"
    ),
    Rule(
        "in an environment, Lundberg's roots need rational claims",
        with_all("environment", "excess of loss"),
        Unsupported,
        "lundberg adjustment_coefficient",
    ),
    Rule(
        "with levels, a horizon needs rational claims or no noise, and jumps that come one by one",
        lambda c: with_any("barrier", "threshold", "injections")(c) and has_endless_jumps(c),
        Unsupported,
        "ruin_probability:horizon ruin_time",
    ),
    Rule("it is printed, but has no residual", with_all("stable"), Unsupported, "equation:integro-differential"),
    Rule("the surplus crowds at the barrier", with_all("barrier", "stable"), Unsupported, "joint_density"),
    Rule(
        "with interest, the limit is known for exponential claims alone",
        lambda c: "interest" in c and "barrier" not in c and ("Poisson" not in c or "excess of loss" in c),
        Unsupported,
        "deficit:limit",
    ),
]


def against_model(combination):
    """Return the rules by which the model cannot be built. The order of its strategies decides which is met first."""
    return [rule for rule in MODEL_RULES if rule.applies(combination)]


def against_query(combination, query):
    """Return the rule by which the query is refused, or None."""
    named = (rule for rule in QUERY_RULES if {query.name, query.method} & {*rule.queries.split()})
    return next((rule for rule in named if rule.applies(combination)), None)
