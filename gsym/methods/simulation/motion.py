"""How the surplus moves from one event to the next: the levels that it meets, and the motion without noise."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from gsym.algebra.balls import to_real
from gsym.algebra.symbols import u
from gsym.methods.simulation.arrivals import Arrivals, States
from gsym.numerics.quadrature import Floats
from gsym.surplus.surplus import Surplus


class Levels:
    """The layers, the floor and the ceiling, as floats. Layer k adds gains[k] + interest·u to the premium."""

    def __init__(self, surplus: Surplus) -> None:
        layers = surplus.reachable_layers
        self.bottom, self.top = to_real(surplus.bottom), to_real(surplus.top)
        self.has_floor = surplus.floor is not None
        self.limit = 0.0 if surplus.floor is None else to_real(surplus.floor.limit)
        self.reach = self.bottom + self.limit
        self.lows = np.array([to_real(layer.level) for layer in layers])
        self.highs = np.append(self.lows[1:], self.top)
        self.gains = np.array([to_real(layer.drift.subs(u, 0)) for layer in layers])
        self.dividends = np.array([to_real(layer.dividends) for layer in layers])
        self.interest = to_real(layers[0].drift.diff(u))

    @property
    def gain_at_top(self) -> float:
        """What is paid at the ceiling besides the premium, the dividends of the last layer included."""
        return self.gains[-1] + self.dividends[-1] + self.interest * self.top

    def least_gain(self, level: float) -> float:
        """Return the least that the layers add to the premium from a level up."""
        gains = self.gains + self.interest * np.maximum(self.lows, level)
        return gains[np.searchsorted(self.lows[1:], level, side="right") :].min()


class Move(NamedTuple):
    """The time to the next event or to where a move is cut short, and the surplus just before and after."""

    wait: Floats
    before: Floats
    after: Floats
    state: States
    paid: Floats | float = 0.0
    """The dividends, discounted to the start of the move."""
    injected: Floats | float = 0.0
    """Likewise the injections."""


class Motion(ABC):
    """Moves paths. `discount` is that of the payments, and None where they are not counted."""

    shortest = np.inf
    """The shortest time after which it is apt to cut a move short."""
    notes: tuple[str, ...] = ()

    def __init__(self, levels: Levels, arrivals: Arrivals, discount: float | None) -> None:
        self.levels, self.arrivals, self.discount = levels, arrivals, discount

    def annuity(self, start: Floats | float, time: Floats, left: Floats | float) -> Floats:
        """Return the present value of a unit rate that is paid for a time, but not beyond the time that is `left`."""
        if np.ndim(left) or left < np.inf:
            time = np.maximum(np.minimum(time, left - start), 0)
        delta = self.discount
        return np.exp(-delta * start) * -np.expm1(-delta * time) / delta if delta else time

    @abstractmethod
    def advance(
        self, generator: "np.random.Generator", level: Floats, state: States, due: Floats, left: Floats | float
    ) -> Move:
        """Return a move of each path, whose next event is `due` after a time. Payments count for the time `left`."""

    def corners(self, level: Floats, state: States, wait: float) -> list[tuple[float, float]]:
        """Return the times and surpluses that a plot needs between the ends of one move."""
        return []


class Flow(Motion):
    """The exact motion of a surplus without noise. It never sinks, so it passes the layers in their order."""

    def _risen(self, level: Floats, premium: Floats | float, time: Floats) -> Floats:
        """Return the surplus after a time in a layer without end."""
        if not (interest := self.levels.interest):
            return level + premium * time
        with np.errstate(over="ignore"):
            growth = np.minimum(np.expm1(interest * time), 1e300)
            return np.minimum(level + (premium + interest * level) * growth / interest, 1e290)

    def _time_to(self, high: float, level: Floats, premium: Floats | float) -> Floats:
        """Return how long the surplus takes to be that high, in a layer without end."""
        interest = self.levels.interest
        with np.errstate(divide="ignore", invalid="ignore"):
            at_this_speed = np.where(level < high, (high - level) / np.maximum(premium + interest * level, 0), 0)
        return np.log1p(interest * at_this_speed) / interest if interest else at_this_speed

    def _passed(
        self, level: Floats, state: States, wait: Floats, left: Floats | float
    ) -> tuple[Floats, Floats | float]:
        """Return the surplus at the end of a wait, and the dividends."""
        levels, premium, is_counted = self.levels, self.arrivals.premium(state), self.discount is not None
        entered: Floats | float = 0.0
        paid: Floats | float = 0.0
        rest = wait
        for high, gain, rate in zip(levels.highs, levels.gains, levels.dividends, strict=True):
            start, level = level, self._risen(level, premium + gain, rest)
            if high < np.inf:
                level = np.maximum(np.minimum(level, high), start)
            if high == levels.top and not is_counted:
                break
            time = np.minimum(self._time_to(high, start, premium + gain), rest)
            if is_counted and rate:
                paid += rate * self.annuity(entered, time, left)
            entered, rest = entered + time, rest - time
        if is_counted and levels.top < np.inf:
            paid += (premium + levels.gain_at_top) * self.annuity(entered, rest, left)
        return level, paid

    def advance(
        self, generator: "np.random.Generator", level: Floats, state: States, due: Floats, left: Floats | float
    ) -> Move:
        before, paid = self._passed(level, state, due, left)
        sizes, state = self.arrivals.event(generator, state)
        return Move(due, before, before - sizes, state, paid)

    def corners(self, level: Floats, state: States, wait: float) -> list[tuple[float, float]]:
        levels, speeds = self.levels, self.arrivals.premium(state) + self.levels.gains
        spans = zip(levels.highs, np.maximum(levels.lows, level), speeds, strict=True)
        kinks = np.minimum(np.cumsum([self._time_to(*span) for span in spans]), wait)
        times = np.union1d(kinks, np.linspace(0, wait, 9 if levels.interest else 2))
        return list(zip(times, self._passed(level, state, times, np.inf)[0], strict=True))
