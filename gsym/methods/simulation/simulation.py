"""The result of a simulation. It uses the laws and nothing of the solvers, so it checks every other method."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from gsym import limits
from gsym.algebra.balls import to_real
from gsym.algebra.reading import Parameter, whole
from gsym.errors import InvalidModel, PrecisionError
from gsym.formula.printing.plots import new_axes
from gsym.methods.simulation.open_paths import Prospects
from gsym.methods.simulation.paths import Dividends, Estimate, Injections, Paths, Payoff, Penalties
from gsym.methods.simulation.steps import Steps
from gsym.numerics.quadrature import Floats
from gsym.surplus.penalty import Penalty, PenaltyForm, read_discount, read_penalty
from gsym.surplus.problems import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN, _SHOWN_STEPS = 12, 300


class SimulatedPaths(Problem["Simulation"]):
    """Draw so many paths from `start`, up to the horizon."""

    title = "a simulation"
    start: float = 0.0
    count: int = 2
    seed: int = 0
    horizon: float = np.inf


class Simulation:
    """Simulated paths. An estimate follows them as far as it needs, or raises `PrecisionError`."""

    def __init__(self, problem: SimulatedPaths) -> None:
        self._start, self._count = problem.start, problem.count
        self._seed, self._horizon = problem.seed, problem.horizon
        self._steps = Steps(problem.surplus, horizon=problem.horizon)
        self._prospects = Prospects(self._steps, self._start, self._count)

    def _new_paths(self, steps: Steps) -> Paths:
        return Paths(steps, self._start, self._count, self._seed)

    def _followed(self, effort: float) -> Paths | None:
        """Return the paths, followed as far as the probability of ruin needs; None if that takes too much work."""
        paths = self._new_paths(self._steps)
        if paths.is_bounded:
            paths.finish()
            return paths
        return None if paths.follow(Penalties(self._prospects, Penalty(), 0.0), effort) is None else paths

    @cached_property
    def _settled_soon(self) -> Paths | None:
        """Where this is None, a discounted estimate does better with paths of its own, which end sooner."""
        return self._followed(0.1)

    @cached_property
    def _settled(self) -> Paths | None:
        return self._settled_soon or self._followed(1.0)

    def _too_open(self, what: str) -> PrecisionError:
        return PrecisionError(
            f"too many paths are still open to estimate {what}: what they may yet add exceeds the standard error. "
            f"Give simulate a {'nearer ' * (self._horizon < np.inf)}horizon=, or fewer paths, whose error is larger"
        )

    def gerber_shiu(self, penalty: PenaltyForm | Parameter = 1, discount: Parameter = 0) -> Estimate:
        """Return the mean of exp(−δT)·w(x, y) over the paths, those without ruin counting as 0."""
        payoff = Penalties(self._prospects, Penalty(read_penalty(penalty)), to_real(read_discount(discount)))
        if (paths := self._settled_soon if payoff.discount else self._settled) is not None:
            estimate = paths.estimate(payoff) or paths.copy().follow(payoff)
        else:
            estimate = self._new_paths(self._steps).follow(payoff) if payoff.discount else None
        if estimate is None:
            raise self._too_open("the probability of ruin" if payoff.penalty.form == 1 else "the expected penalty")
        return estimate

    def ruin_probability(self) -> Estimate:
        """Return the share of paths that were ruined."""
        return self.gerber_shiu()

    def dividends(self, discount: Parameter, moment: int = 1) -> Estimate:
        """Return the mean of a power of the present value of the dividends, until ruin or the horizon."""
        if self._steps.surplus.pays_nothing:
            raise InvalidModel(
                "this model has no barrier or threshold, so it pays no dividends; add one by with_barrier(b)"
            )
        order = whole(moment, "the order of the moment", 1, limits.TIME_MOMENTS)
        return self._present_value(partial(Dividends, moment=order), discount, "the dividends")

    def injections(self, discount: Parameter) -> Estimate:
        """Return the mean present value of the capital that is injected, until ruin or the horizon."""
        surplus = self._steps.surplus
        if surplus.floor is None:
            raise InvalidModel("this model has no capital injections; add them by with_injections()")
        if surplus.floor.reach.is_infinite and any(law.measure.mean.is_infinite for law in surplus.driver.claim_laws):
            raise PrecisionError("the claims have an infinite mean, and so have injections without a limit=")
        return self._present_value(Injections, discount, "the injections")

    def _present_value(self, payoff: Callable[[Prospects], Payoff], discount: Parameter, what: str) -> Estimate:
        """Return the estimate of some payments, from paths that count them."""
        steps = Steps(self._steps.surplus, to_real(read_discount(discount)), self._horizon)
        if (estimate := self._new_paths(steps).follow(payoff(Prospects(steps, self._start, self._count)))) is None:
            raise self._too_open(what)
        return estimate

    def _at_ruin(self, name: str, without_ruin: float) -> Floats:
        if self._settled is None:
            raise self._too_open("what happens at ruin")
        return np.concatenate([np.where(b.is_ruined, getattr(b, name), without_ruin) for b in self._settled.batches])

    @cached_property
    def times(self) -> Floats:
        """The time of ruin of each path, or ∞."""
        return self._at_ruin("clock", np.inf)

    @cached_property
    def surpluses(self) -> Floats:
        """The surplus of each path just before ruin, or NaN."""
        return self._at_ruin("before", np.nan)

    @cached_property
    def deficits(self) -> Floats:
        """The deficit of each path at ruin, or NaN."""
        return np.abs(self._at_ruin("level", np.nan))

    @property
    def truncation(self) -> str:
        """Where paths were cut off, and what that may cost."""
        notes = [f"paths stop at time {self._horizon:g}"] if self._horizon < np.inf else []
        if self._settled is None:
            notes.append(str(self._too_open("the probability of ruin")))
        elif len(levels := np.concatenate([batch.level[batch.is_open] for batch in self._settled.batches])):
            states = np.concatenate([batch.state[batch.is_open] for batch in self._settled.batches])
            missed = self._prospects.ruin[states, self._prospects.place(levels)].sum()
            notes.append(
                f"{len(levels):,} paths count as safe from a surplus of {levels.min():.4g} or more; "
                f"at most {missed:.2g} of them are expected to be ruined yet, which the error includes"
            )
        notes += [*self._steps.arrivals.notes, *self._steps.motion.notes]
        return "; ".join(notes) or "every path was followed to ruin"

    def _trace(self, generator: "np.random.Generator") -> tuple[Floats, bool]:
        """Return the corners of the start of one path, and whether it ends in ruin."""
        steps, clock, level = self._steps, 0.0, np.array([self._steps.starting_level(self._start)])
        corners, state = [(clock, level[0])], steps.arrivals.first_states(generator, 1)
        for count in range(_SHOWN_STEPS):
            move, after, is_ruin = steps.advance(generator, level, state, count == 0, clock)
            if clock + move.wait[0] > steps.horizon:
                break
            corners += [(clock + time, height) for time, height in steps.motion.corners(level, state, move.wait[0])]
            clock, level, state = clock + move.wait[0], after, move.state
            corners += [(clock, height[0]) for height in (move.before, move.after, level)]
            if is_ruin[0]:
                return np.array(corners), True
            if steps.levels.interest and self._prospects.ruin[state[0], self._prospects.place(level)[0]] < 1e-4:
                break  # it would soon dwarf the others
        return np.array(corners), False

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the start of a few paths, the ruined ones in red, and return the Axes."""
        ax, generator = new_axes() if ax is None else ax, np.random.default_rng(self._seed)
        for _ in range(min(self._count, _SHOWN)):
            corners, is_ruined = self._trace(generator)
            ax.plot(*corners.T, color="tab:red" if is_ruined else "tab:blue", linewidth=0.8, alpha=0.8)
        ax.axhline(0, color="black", linewidth=0.8)
        ax.set(xlabel="$t$", ylabel="$U(t)$")
        return ax

    def __repr__(self) -> str:
        result = "" if self._settled is None else f": ruin probability {self.ruin_probability()!r}"
        return f"{self._count:,} paths{result}\n{self.truncation}"
