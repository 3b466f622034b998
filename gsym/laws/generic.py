"""The laws that a model returns, and what it takes to cut one of them off."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from sympy import Expr

from gsym.algebra.balls import to_real
from gsym.algebra.symbols import ZERO, t
from gsym.errors import PrecisionError, Unsupported, quoted
from gsym.formula import calculus
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.laws.families.gamma import Gamma
from gsym.laws.law import Law
from gsym.laws.phases.forms import Phases
from gsym.laws.support import AXIS, Span, as_expression

_MOST_STRETCHES = 30


@dataclass(frozen=True)
class Parts:
    """What is known of a law. Each part is worked out when it is first needed, by a function that pickles."""

    density: Callable[[], Body]
    masses: Callable[[], dict[Expr, Expr]] = dict
    tail: Callable[[], Body] | None = None
    cumulative: Callable[[], Body] | None = None
    laplace: Callable[[], Expr] | None = None
    moment: Callable[[Expr], Expr | None] | None = None
    decay: Callable[[], Expr | None] | None = None
    phases: Callable[[], Phases | None] | None = None
    support: Span = AXIS
    """The least and the greatest value, for a density that has no closed form to read them from."""


class GenericLaw(Law):
    """A law made of a density and atoms, with shortcuts to whatever else its maker knows."""

    def __init__(self, parts: Parts, variable: Expr, title: str) -> None:
        self._parts, self.variable, self._title = parts, variable, title

    def _may_be_rational(self) -> bool:
        return isinstance(self.measure.density, Closed) and not self.measure.breaks

    @property
    def is_analytic(self) -> bool:  # type: ignore[override]
        return self.measure.ratio is not None

    def _density(self) -> Body:
        return self._parts.density()

    def _masses(self) -> dict[Expr, Expr]:
        return self._parts.masses()

    def _support(self) -> Span:
        return super()._support() if isinstance(self.measure.density, Closed) else self._parts.support

    def _tail(self) -> Body:
        return self._parts.tail() if self._parts.tail else super()._tail()

    def _cumulative(self) -> Body:
        return self._parts.cumulative() if self._parts.cumulative else super()._cumulative()

    def _laplace(self) -> Expr:
        return self._parts.laplace() if self._parts.laplace else super()._laplace()

    def _moment(self, k: Expr) -> Expr:
        known = self._parts.moment(k) if self._parts.moment else None
        return self._integral(k, ZERO) if known is None else known

    def _decay(self) -> Expr | None:
        return self._parts.decay() if self._parts.decay else super()._decay()

    def _phases(self) -> Phases | None:
        return (self._parts.phases() if self._parts.phases else None) or super()._phases()

    def __repr__(self) -> str:
        return f"<the law of {self._title}>"


def retitled(law: Law, title: str) -> Law:
    """Return a law that a model has given, under another title."""
    assert isinstance(law, GenericLaw)
    return type(law)(law._parts, law.variable, title)


def unexpanded(law: Law, most: int = 12) -> Law:
    """Return the law with plain expressions for its functions, if its density has powers of x above `most`.

    Once a sum of such terms is cut or shifted, each exact integral of it grows with the square of the degree.
    """
    if law.parameters or not isinstance(density := law.measure.density, Closed):
        return law
    if all(term.power <= most for terms in density.poly.pieces for term in terms):
        return law
    tail, cumulative = (partial(getattr, law.measure, name) for name in ("tail", "cumulative"))
    parts = Parts(
        partial(_unexpanded_body, partial(getattr, law.measure, "density")),
        law._masses,
        tail=partial(_unexpanded_body, law._tail if isinstance(law, Gamma) else tail),
        cumulative=partial(_unexpanded_body, law._cumulative if isinstance(law, Gamma) else cumulative),
        moment=law.measure.moment,
        decay=law._decay,
        support=law.support,
    )
    return GenericLaw(parts, law.variable, repr(law))


def _unexpanded_body(make: Callable[[], Body]) -> Body:
    body = make()
    return as_expression(body) if isinstance(body, Closed) else body


def is_time(law: Law) -> bool:
    """Return whether the law is that of a time of ruin, whose values each take a solution of their own."""
    return bool(law.variable == t)


def moment_by_tail(law: Law, k: Expr) -> Expr:
    """Return E X^k = ∫ k·x^(k−1)·P(X > x) dx, over stretches that grow until the law ends or nothing is left."""
    from scipy.integrate import quad

    if law.parameters:
        raise Unsupported(f"the moments of {quoted(law)} need numbers: put them in with subs")
    power, tail, (low, end) = to_real(k), law.measure.tail, map(to_real, law.support)
    total, width = low**power, to_real(law.measure.size)

    def weighted(point: float) -> float:
        return power * point ** (power - 1) * tail.values(np.array([point]))[0]

    for _ in range(_MOST_STRETCHES):
        high = min(low + width, end)
        part, error, *_ = quad(weighted, low, high, epsabs=1e-10 * total, epsrel=1e-10, limit=12, full_output=True)
        total += part
        if error > tail.rtol * total:
            break
        if high == end or weighted(high) * high < 1e-10 * total:
            return calculus.number(total)
        low, width = high, 2 * width
    raise PrecisionError(f"the integral for a moment of {quoted(law)} does not settle")
