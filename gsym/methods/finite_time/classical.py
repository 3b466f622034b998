"""The classical model in floats, which is all that the Fourier series and Seal's formula read of it."""

from dataclasses import dataclass

from gsym.algebra.balls import to_real
from gsym.formula import calculus, integration
from gsym.numerics.inversion.tails import Tail
from gsym.surplus.driver import Driver


@dataclass(frozen=True)
class Classical:
    """Claims with the given tail arrive at a Poisson rate, and the premium comes in steadily."""

    tail: Tail
    size: float
    """A typical claim."""
    rate: float
    premium: float
    is_smooth: bool
    """Whether the claims have neither atoms nor kinks."""
    is_light: bool = False
    """Whether the tail may be tilted, so that a tiny probability keeps its digits."""
    mean: float | None = None
    """The mean claim, which an infinite horizon needs unless the claims are bounded."""

    @classmethod
    def of(cls, driver: Driver) -> "Classical":
        """Return the model in floats."""
        claims = driver.claims
        points, masses = claims.measure.atom_arrays
        is_atomic = calculus.is_zero(claims.measure.density)
        smooth = None if is_atomic else integration.tail(claims.measure.density) if len(points) else claims.measure.tail
        return cls(
            Tail(points, masses, None if smooth is None else smooth.curve),
            to_real(claims.measure.size),
            to_real(driver.intensity),
            to_real(driver.premium),
            is_smooth=not len(points) and not claims.measure.breaks,
            is_light=claims.measure.decay not in (0, None),
        )
