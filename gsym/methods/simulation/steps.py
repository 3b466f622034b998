"""One step of a simulated path: an event of the driver, the motion up to it, and what is done about a fall."""

import numpy as np

from gsym.methods.simulation.arrivals import Modulated, Renewals, States
from gsym.methods.simulation.diffusion import Diffusion
from gsym.methods.simulation.motion import Flow, Levels, Move
from gsym.numerics.quadrature import Floats
from gsym.surplus.surplus import Surplus


class Steps:
    """Draws steps. `discount` is that of the payments, and None where they are not counted."""

    def __init__(self, surplus: Surplus, discount: float | None = None, horizon: float = np.inf) -> None:
        driver, self.surplus, self.discount, self.levels = surplus.driver, surplus, discount, Levels(surplus)
        self.horizon = horizon * (1 + 1e-12)  # a claim exactly at the horizon counts, however its waits are rounded
        self.arrivals = (
            Renewals(driver, -self.levels.least_gain(0))
            if driver.environment is None
            else Modulated(driver, driver.environment)
        )
        self.motion = (
            Diffusion(self.levels, self.arrivals, discount, self.horizon)
            if self.arrivals.variance
            else Flow(self.levels, self.arrivals, discount)
        )
        self.creeps = bool(self.arrivals.variance) and not self.levels.has_floor
        """Whether oscillation ruins."""

    def starting_level(self, start: float) -> float:
        """Return where the floor and the ceiling leave the initial surplus."""
        return min(max(start, self.levels.bottom), self.levels.top)

    def advance(
        self, generator: "np.random.Generator", level: Floats, state: States, is_first: bool, clock: Floats | float
    ) -> tuple[Move, Floats, np.ndarray]:
        """Return a move of each path, the surplus after any injection, and whether it is ruined."""
        left = np.inf if self.discount is None or self.horizon == np.inf else self.horizon - clock
        move = self.motion.advance(generator, level, state, self.arrivals.wait(generator, state, is_first), left)
        # A surplus of exactly 0 after a claim, or exactly at the limit of the injections, is no ruin, rounding aside.
        if not self.levels.has_floor:
            return move, move.after, move.after <= 0 if self.creeps else move.after < -1e-11 * move.before
        is_ruin = move.after < -1e-11 * move.before - (1 + 1e-11) * self.levels.limit
        level = np.where(is_ruin, move.after, np.maximum(move.after, self.levels.bottom))
        if self.discount is not None:
            injected = (level - move.after) * np.exp(-self.discount * move.wait) * (move.wait <= left)
            move = move._replace(injected=move.injected + injected)
        return move, level, is_ruin
