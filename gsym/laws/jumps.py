"""What the methods need of the claims: a measure of jump sizes, be it a law or a Lévy measure."""

from abc import ABC, abstractmethod

import numpy as np
import sympy as sp
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.exponentials.terms import Term
from gsym.algebra.rational import tidy
from gsym.algebra.signs import assuming, is_deriving, presume, real_sign
from gsym.algebra.symbols import ONE, ZERO, put, s
from gsym.errors import Undecidable, quoted
from gsym.formula import calculus, integration
from gsym.formula.body import Body
from gsym.formula.closed import NOTHING, Closed
from gsym.formula.measures import Measure
from gsym.formula.recipe import Value, answer, remembered
from gsym.laws.written.support import Span, spans_of
from gsym.numerics.quadrature import Floats


class Jumps(Value, ABC):
    """A measure on [0, ∞). A subclass gives the methods that start with an underscore."""

    is_analytic = False
    """Whether the transform continues to the left half-plane without exponential growth, as Talbot's rule needs."""

    is_empirical = False
    """Whether it comes from a sample, for which six digits are promised."""

    FEW_ATOMS = 60
    """Beyond this many, atoms are handled as arrays and not as terms of a formula."""

    @abstractmethod
    def _laplace(self) -> Expr: ...

    @abstractmethod
    def _decay(self) -> Expr | None: ...

    def _density(self) -> Body:
        return NOTHING

    def _masses(self) -> dict[Expr, Expr]:
        return {}

    def _tail(self) -> Body:
        return integration.tail(self.density)

    def _support(self) -> Span:
        points = [*self.masses, *(end for span in spans_of(self.density) for end in span)]
        if all(point.is_Rational for point in points):  # SymPy's Min is slow for many
            return min(points), max(points)
        return sp.Min(*points), sp.Max(*points)

    def _stop_loss(self) -> Body:
        if self.masses or not calculus.has_gamma_terms(self.density):
            return integration.tail(self.upper)
        return integration.correlate(Closed(ExpPoly.of([Term(ONE, 1, ZERO)])), self.density)

    def _moment(self, k: Expr) -> Expr:
        return self._integral(k, ZERO)

    def _on_edge(self, k: int) -> Expr:
        """Return ∫ x^k exp(decay·x) over the measure."""
        return self._integral(sp.S(k), self.decay)

    def _integral(self, power: Expr, rate: Expr) -> Expr:
        atoms = (mass * at**power * sp.exp(rate * at) for at, mass in self.masses.items())
        return tidy(integration.total(self.density, power, rate) + sp.Add(*atoms))

    @remembered
    def laplace(self) -> Expr:
        """The transform, in s. For infinitely many small jumps, its divergent part at s = 0 is left out."""
        return self._laplace()

    @remembered
    def ratio(self) -> tuple[Expr, Expr] | None:
        """Coprime polynomials P and Q, Q monic, such that the transform is P/Q; None if it is not rational."""
        return self._ratio()

    def _ratio(self) -> tuple[Expr, Expr] | None:
        return None

    @remembered
    def density(self) -> Body:
        """The density of the continuous part."""
        return self._density()

    @remembered
    def masses(self) -> dict[Expr, Expr]:
        """The atoms, each with its mass."""
        return self._masses()

    @remembered
    def _ends(self) -> Span:
        return self._support()

    @property
    def support(self) -> Span:
        """The least and the greatest value, exactly. The greatest may be `oo`."""
        if is_deriving():
            return self._ends
        with assuming():  # no ledger takes their conditions, so the ends keep them
            low, high = (answer(Jumps._end, self, k) if end.free_symbols else end for k, end in enumerate(self._ends))
        return low, high

    def _end(self, which: int) -> Expr:
        return self._ends[which]

    @remembered
    def upper(self) -> Body:
        """The mass above z."""
        return self._tail()

    @remembered
    def stop_loss(self) -> Body:
        """∫ (x − z) over the measure above z, which is the integral of `upper` from z on. The mean must be finite."""
        return self._stop_loss()

    @remembered
    def decay(self) -> Expr | None:
        """The least upper bound of the r for which exp(rx) is integrable: 0 for a heavy tail, None if unknown."""
        return self._decay()

    @property
    def edge(self) -> Expr:
        """`decay`, where a result cannot do without it."""
        if self.decay is None:
            raise Undecidable(f"cannot tell whether the tail of {quoted(self)} is exponential; give it numbers")
        return self.decay

    @remembered
    def expectation(self) -> Expr:
        """The first moment, assumed finite where symbols leave that open."""
        return self._moment(ONE)

    @remembered
    def atom_arrays(self) -> tuple[Floats, Floats]:
        """The atoms in rising order, and their masses."""
        pairs = sorted((to_real(at), to_real(mass)) for at, mass in self.masses.items())
        return np.array([at for at, _ in pairs]), np.array([mass for _, mass in pairs])

    @remembered
    def depth(self) -> int:
        """How many levels of laws it is built from."""
        given = self.recipe.arguments if "recipe" in self.__dict__ else ()
        parts = (part for argument in given for part in (argument if isinstance(argument, tuple) else (argument,)))
        return max((part.depth + 1 for part in parts if isinstance(part, Jumps)), default=0)

    @property
    def has_many_atoms(self) -> bool:
        return len(self.masses) > self.FEW_ATOMS and all(at.is_number for at in self.masses)

    @property
    def measure(self) -> Measure:
        """The density and the atoms."""
        return Measure(self.density, self.masses)

    @property
    def breaks(self) -> tuple[Expr, ...]:
        """The positive points at which the measure is not smooth."""
        return tuple(dict.fromkeys((*self.density.breaks, *(at for at in self.masses if at != 0))))

    @property
    def size(self) -> Expr:
        """A typical jump."""
        with assuming(self.conditions):
            return self.density.size if self.expectation.is_infinite else self.expectation

    def raw_moment(self, k: int | Expr) -> Expr:
        """Return ∫ x^k over the measure, assumed finite where symbols leave that open."""
        return self.expectation if k == 1 else self._moment(sp.S(k))

    def tilted_moment(self, k: int, rate: Expr) -> Expr:
        """Return ∫ x^k exp(rate·x) over the measure, which may be infinite."""
        if rate == 0:
            return self.raw_moment(k)
        room = self._room(rate)
        if room is None:
            return self._integral(sp.S(k), rate)
        if room <= 0:
            return sp.oo if room else self._on_edge(k)
        return self.inner_moment(k, rate)

    def inner_moment(self, k: int, rate: Expr) -> Expr:
        """Return `tilted_moment` at a rate that is known not to be above `decay`, such as a root."""
        if rate == self.decay:
            return self._on_edge(k)
        value = (-1) ** k * put(self.laplace.diff(s, k) if k else self.laplace, {s: -rate})
        return self._integral(sp.S(k), rate) if value.has(sp.nan, sp.zoo) else value

    def _room(self, rate: Expr) -> int | None:
        """Return the sign of decay − Re rate."""
        if real_sign(rate) == -1 or self.decay is sp.oo:
            return 1
        if self.decay is None:
            return None
        return min(
            presume(edge - rate) for edge in (self.decay.args if isinstance(self.decay, sp.Min) else [self.decay])
        )
