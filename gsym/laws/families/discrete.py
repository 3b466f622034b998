"""Laws made of atoms."""

import math
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate

import numpy as np
import sympy as sp
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.reading import Parameter, listed, parameters, typed
from gsym.algebra.signs import require_positive, sign
from gsym.algebra.symbols import ZERO, s
from gsym.errors import InvalidModel, quoted
from gsym.formula.measures import FEW_ATOMS
from gsym.formula.points import as_floats
from gsym.formula.recipe import remembered
from gsym.laws import checks
from gsym.laws.checks import Parameters
from gsym.laws.families.sample_transform import SampleMean, Values
from gsym.laws.law import Law, LawMeasure
from gsym.laws.support import Span
from gsym.numerics.quadrature import Floats


class _Atomic(Law):
    def _may_be_rational(self) -> bool:
        return False

    def _decay(self) -> Expr:
        return sp.oo

    def draw(self, generator: "np.random.Generator", count: int) -> Floats:
        points, masses = self.measure.atom_arrays
        return generator.choice(points, count, p=masses)


class Discrete(_Atomic):
    """The law that takes `values` with the probabilities `weights`."""

    values: tuple[Expr, ...]
    weights: tuple[Expr, ...]

    def __init__(self, values: Parameters, weights: Parameters) -> None:
        with self._defined(parameters(values, "the values"), checks.weights_from(weights)) as (self.values, given):
            checks.same_length(self.values, given, "the values and the weights")
            self.weights = checks.summing_to_one(given)
            for value in self.values:
                require_positive(value, f"a value is {quoted(value)}; it must not be negative", or_zero=True)
            if set(self._masses()) == {ZERO}:
                raise InvalidModel("all the probability is at 0; a law needs a positive value")

    def _masses(self) -> dict[Expr, Expr]:
        masses: dict[Expr, Expr] = {}
        for value, weight in zip(self.values, self.weights, strict=True):
            if weight != 0:
                masses[value] = masses.get(value, ZERO) + weight
        return masses

    def _quantile(self, level: Expr) -> float:
        points = sorted(masses := self.measure.masses, key=to_real)
        totals = accumulate(masses[at] for at in points)  # exact, as the level may be one of these very sums
        return to_real(next(at for at, total in zip(points, totals, strict=True) if sign(total - level) != -1))


class Deterministic(Discrete):
    """The law that always takes `value`."""

    def __init__(self, value: Parameter) -> None:
        (self.value,) = self._positive_parameters({"the value": value})
        self.values, self.weights = (self.value,), (sp.S.One,)


@dataclass(frozen=True)
class _Sample:
    """Sorted floats, held so that they hash and compare at once."""

    data: bytes

    def __str__(self) -> str:
        return f"<{len(self.data) // 8:,} values>"


def _read_sample(sample: object) -> Floats:
    """Return the values of a list, or of an array or a table with one column. Masked ones are left out."""
    if hasattr(sample, "__array__") and not isinstance(sample, sp.MatrixBase):
        array = np.asanyarray(sample)
        if array.dtype.kind in "mM":
            raise InvalidModel("the sample holds dates or durations; it must hold numbers, in a unit of your choice")
        if array.ndim == 2 and array.shape[1] == 1:
            array = np.ravel(array)
        if np.ma.isMA(array) and array.ndim == 1:
            array = np.ma.compressed(array)
        # A short float stands for its own shortest decimal, as it does in a parameter.
        sample = array.astype(str).astype(float) if array.dtype in (np.float16, np.float32) else array
    values = as_floats(sample if isinstance(sample, np.ndarray) else listed(sample, "the sample"), "the sample")
    if values.ndim != 1 or not len(values):
        raise InvalidModel(f"the sample has the shape {values.shape}; it must be one column of at least one number")
    return values


class Empirical(_Atomic):
    """The law that gives each value of `sample` the same probability. It has no tail beyond the largest."""

    _is_empirical = True

    def __init__(self, sample: object) -> None:
        values = _read_sample(sample)
        if (bad := np.flatnonzero(~np.isfinite(values) | (values < 0))).size:
            raise InvalidModel(
                f"item {bad[0] + 1} of the sample is {values[bad[0]]}; it must be finite and not negative"
            )
        if not values.any():
            raise InvalidModel("the sample is all 0; a law needs a positive value")
        self.sample = np.sort(values)
        self.sample.flags.writeable = False
        with self._defined(_Sample(self.sample.tobytes())):
            self._points, self._counts = np.unique(self.sample, return_counts=True)

    @property
    def measure(self) -> LawMeasure:
        return self._one_measure(_SampleMeasure)

    def _breaks(self) -> tuple[Expr, ...]:
        return super()._breaks() if len(self._points) < 3500 else ()  # more than a curve can hold

    def _quantile(self, level: Expr) -> float:
        return float(self.sample[int(sp.ceiling(level * len(self.sample))) - 1])

    def _support(self) -> Span:
        return typed(self._points[0]), typed(self._points[-1])

    def _laplace(self) -> Expr:
        if len(self._points) <= 200:
            return super()._laplace()
        return SampleMean(Values(self._definition.arguments[0].data), s, ZERO)

    def _moment(self, k: Expr) -> Expr:
        if len(self._points) < 20_000 and k.is_Integer:
            return super()._moment(k)
        return sp.Float(math.fsum(self.sample ** float(k)) / len(self.sample), 15)

    def _size(self) -> Expr:
        return sp.Float(self.sample.mean())

    def _masses(self) -> dict[Expr, Expr]:
        pairs = zip(self._points, self._counts.tolist(), strict=True)
        return {typed(point): sp.Rational(count, len(self.sample)) for point, count in pairs}


class _SampleMeasure(LawMeasure):
    """The measure of a sample, whose atoms are at hand as floats."""

    source: Empirical

    @remembered
    def atom_arrays(self) -> tuple[Floats, Floats]:
        return self.source._points, self.source._counts / len(self.source.sample)

    @property
    def has_many_atoms(self) -> bool:
        return len(self.source._points) > FEW_ATOMS


def differences(sample: Floats, amount: float) -> Floats:
    """Return the sample less an amount, as the decimals give it: 0.3 less 0.1 is an atom at 0.2, not just below."""
    points, places = np.unique(sample, return_inverse=True)
    less = Decimal(repr(amount))
    return np.array([float(Decimal(repr(point)) - less) for point in points.tolist()])[places]
