"""gsym, as a user calls it."""

from typing import Any

from task import POINTS, answer

import gsym as gs

LAWS = {"weights": gs.MixedExponential, "rate": gs.Erlang, "sdlog": gs.Lognormal, "scale": gs.Pareto}


def solve(claims: dict[str, Any], waits: dict[str, Any], premium: str) -> Any:
    law = next(family for key, family in LAWS.items() if key in claims)(**claims)
    if len(waits["rates"]) == 1:
        return gs.CramerLundberg(law, waits["rates"][0], premium=premium).ruin_probability()(POINTS)
    return gs.SparreAndersen(law, gs.MixedExponential(**waits), premium=premium).ruin_probability()(POINTS)


answer(solve)
