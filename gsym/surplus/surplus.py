"""The description of a surplus. A model writes it, and it is all that a method sees of the model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import sympy as sp
from sympy import Expr

from gsym.algebra.signs import presume, sign
from gsym.algebra.symbols import ZERO, u
from gsym.errors import Unsupported
from gsym.surplus import features
from gsym.surplus.driver import Driver
from gsym.surplus.features import CEILING, CLASSICAL, LAYERS, LINEAR_DRIFT, REFLECTED_OR_LINEAR, Features, Scope


class Layer(NamedTuple):
    """From `level` up, the surplus gains `drift` besides its premium. The drift may depend on u."""

    level: Expr
    drift: Expr


class Ceiling(NamedTuple):
    """A level at which the surplus is reflected. All that would lie above it is paid out, also at the start."""

    level: Expr


@dataclass(frozen=True)
class Surplus:
    """A driver, and what is done to it at some levels. Ruin is a surplus below 0."""

    driver: Driver
    layers: tuple[Layer, ...] = ()
    ceiling: Ceiling | None = None

    def gaining(self, drift: Expr, above: Expr = ZERO) -> Self:
        """Return the surplus with a further drift from a level up."""
        return self if drift == 0 else replace(self, layers=(*self.layers, Layer(above, drift)))

    def reflected(self, level: Expr) -> Self:
        """Return the surplus with its ceiling at `level`, or with none if that is ∞."""
        return replace(self, ceiling=None if level is sp.oo else Ceiling(level))

    def driven(self, **changes: object) -> Self:
        """Return the surplus with some fields of its driver changed."""
        return replace(self, driver=replace(self.driver, **changes))  # type: ignore[arg-type]

    @property
    def ordinary(self) -> Self:
        """The surplus from just after a claim."""
        return self if self.driver.first is None else self.driven(first=None)

    @cached_property
    def features(self) -> Features:
        """What sets it apart from the classical surplus."""
        layers = CLASSICAL if not self.layers else LAYERS if self._slope is None else LINEAR_DRIFT
        others = features.unknown(self, ("driver", "layers", "ceiling"))
        return self.driver.features | layers | (CLASSICAL if self.ceiling is None else CEILING) | others

    def require(self, scope: Scope, what: str) -> None:
        """Raise `Unsupported` unless the surplus is within `scope`."""
        if missing := features.beyond(self.features, scope):
            extras = features.listed(missing)
            raise Unsupported(f"{what} is not covered for a surplus with {extras}; ask the model without that")

    @property
    def is_free(self) -> bool:
        """Whether the surplus is its driver, with nothing done to it."""
        return self.features == self.driver.features

    @property
    def is_levy(self) -> bool:
        """Whether the surplus is a Lévy process, a ceiling aside."""
        return self.driver.is_levy and self.features <= self.driver.features | CEILING

    @property
    def pays_nothing(self) -> bool:
        """Whether it is known that nothing is ever paid out."""
        return self.features <= self.driver.features | LINEAR_DRIFT

    @property
    def top(self) -> Expr:
        """The level of the ceiling, or ∞."""
        return sp.oo if self.ceiling is None else self.ceiling.level

    @property
    def symbols(self) -> set[Expr]:
        """The parameters that have no value yet."""
        values = sp.Tuple(self.top, *(part for layer in self.layers for part in layer))
        return (self.driver.symbols | values.free_symbols) - {u}

    # The motion between claims

    @cached_property
    def _slope(self) -> Expr | None:
        parts = [(level, *drift.as_independent(u, as_Add=False)) for level, drift in self.layers]
        is_linear = all(level == 0 and rest == u for level, _, rest in parts)
        return sp.Add(*(slope for _, slope, _ in parts)) if is_linear else None

    @property
    def slope(self) -> Expr:
        """The i for which the drift is c + iu. Raises `Unsupported` if there is more to the motion than that."""
        self.require(REFLECTED_OR_LINEAR, "this quantity")
        return self._slope

    def speed(self, level: Expr) -> Expr:
        """Return the drift at a level below the ceiling."""
        return self.driver.premium + self.slope * level

    def earned(self, level: Expr, time: Expr) -> Expr:
        """Return what the surplus gains from `level` in a time without claims, below the ceiling."""
        return self.speed(level) * (time if self.slope == 0 else (sp.exp(self.slope * time) - 1) / self.slope)

    def reached(self, level: Expr, time: Expr) -> Expr:
        """Return where the surplus has got to from `level` in a time without claims, as papers print it."""
        c, i = self.driver.premium, self.slope
        end = level + c * time if i == 0 else (level + c / i) * sp.exp(i * time) - c / i
        return end if self.ceiling is None else sp.Min(end, self.top, evaluate=False)

    def starting_level(self, start: Expr) -> Expr:
        """Return what is left of `start` under the ceiling. A symbol is assumed to lie below it."""
        is_above = self.ceiling is not None and (start is sp.oo or presume(self.top - start) < 0)
        return self.top if is_above else start

    # Where ruin is certain, and where it is impossible

    @property
    def ruin_is_certain(self) -> bool:
        """Whether ruin is certain from every surplus."""
        if self.ceiling is not None:
            return not self.is_safe_from(self.top)
        return self.slope == 0 and self.driver.drift <= 0 and not self.driver.is_rigid

    @property
    def why_certain(self) -> str:
        """Why ruin is certain, if it is."""
        return "the loading is not positive" if self.ceiling is None else "there is a barrier"

    def is_safe_from(self, level: Expr) -> bool:
        """Return whether the shortest wait earns back the largest claim: from `level`, or up to it as the ceiling."""
        self.require(REFLECTED_OR_LINEAR, "this quantity")
        claims, waits = self.driver.claims, self.driver.waits
        if waits is None or waits.measure.ratio is not None or claims.measure.decay is not sp.oo:
            return False
        shortest, largest = waits.support[0], claims.support[1]
        if shortest == 0 or largest is sp.oo or (self.ceiling is not None and presume(self.top - largest) < 0):
            return False
        return presume(self.earned(level if self.ceiling is None else level - largest, shortest) - largest) >= 0

    def ruin_is_impossible(self, start: Expr) -> bool:
        """Return whether the surplus survives even the shortest waits with the largest claims."""
        driver = self.driver
        if driver.waits is None or driver.is_perturbed or (largest := driver.claims.support[1]) is sp.oo:
            return False
        reached = start + self.earned(start, (driver.first or driver.waits).support[0])
        left = (self.top if self.ceiling is not None and sign(reached - self.top) != -1 else reached) - largest
        return all(sign(gap) in (0, 1) for gap in (left, self.earned(left, driver.waits.support[0]) - largest))
