"""Simulated paths."""

from collections.abc import Iterable

import sympy as sp
from sympy import Expr

from gsym import limits
from gsym.algebra.balls import to_real
from gsym.algebra.reading import whole
from gsym.errors import InvalidModel
from gsym.methods.registry import solve
from gsym.methods.simulation.simulation import SimulatedPaths, Simulation
from gsym.quantities.arguments import read_horizon, read_start
from gsym.surplus.surplus import Surplus


def simulate(
    surplus: Surplus, parameters: Iterable[Expr], u: object, paths: int, seed: int, horizon: object
) -> Simulation:
    """Return paths of a surplus, which must have no `parameters` left."""
    start, end = read_start(u), read_horizon(horizon)
    if symbols := {*parameters, *start.free_symbols, *end.free_symbols}:
        raise InvalidModel(f"a simulation needs numbers for {', '.join(sorted(map(str, symbols)))}: use subs")
    if start is sp.oo:
        raise InvalidModel("u is infinite; a simulation needs a finite surplus")
    count, seed = whole(paths, "paths", 2, limits.PATHS), whole(seed, "the seed", 0, 2**128)
    return solve(SimulatedPaths(surplus, start=to_real(start), count=count, seed=seed, horizon=to_real(end)))
