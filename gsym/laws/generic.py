"""The one law that serves all that a model returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from sympy import Expr

from gsym.algebra.symbols import z
from gsym.formula.bodies import Expression
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.laws.families.gamma import Gamma
from gsym.laws.families.phases import Phases
from gsym.laws.law import Law
from gsym.laws.written.support import AXIS, Span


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
        self.parts, self.variable, self.title = parts, variable, title

    @property
    def may_be_rational(self) -> bool:
        return isinstance(self.density, Closed) and not self.breaks

    @property
    def is_analytic(self) -> bool:  # type: ignore[override]
        return self.ratio is not None

    def _density(self) -> Body:
        return self.parts.density()

    def _masses(self) -> dict[Expr, Expr]:
        return self.parts.masses()

    def _support(self) -> Span:
        return super()._support() if isinstance(self.density, Closed) else self.parts.support

    def _tail(self) -> Body:
        return self.parts.tail() if self.parts.tail else super()._tail()

    def _cumulative(self) -> Body:
        return self.parts.cumulative() if self.parts.cumulative else super()._cumulative()

    def _laplace(self) -> Expr:
        return self.parts.laplace() if self.parts.laplace else super()._laplace()

    def _moment(self, k: Expr) -> Expr:
        known = self.parts.moment(k) if self.parts.moment else None
        return self._integral(k, k * 0) if known is None else known

    def _decay(self) -> Expr | None:
        return self.parts.decay() if self.parts.decay else super()._decay()

    def _phases(self) -> Phases | None:
        return (self.parts.phases() if self.parts.phases else None) or super()._phases()

    def __repr__(self) -> str:
        return f"<the law of {self.title}>"


def unexpanded(law: Law, most: int = 12) -> Law:
    """Return the law with plain expressions for its functions, if its density has powers of x above `most`.

    Once a sum of such terms is cut or shifted, each exact integral of it grows with the square of the degree.
    """
    if law.parameters or not isinstance(density := law.density, Closed):
        return law
    if all(term.power <= most for terms in density.poly.pieces for term in terms):
        return law
    tail, cumulative = (partial(getattr, law, name) for name in ("upper", "lower"))
    parts = Parts(
        partial(_as_expression, partial(getattr, law, "density")),
        law._masses,
        tail=partial(_as_expression, law._tail if isinstance(law, Gamma) else tail),
        cumulative=partial(_as_expression, law._cumulative if isinstance(law, Gamma) else cumulative),
        moment=law.raw_moment,
        decay=law._decay,
        support=law.support,
    )
    return GenericLaw(parts, law.variable, repr(law))


def _as_expression(make: Callable[[], Body]) -> Body:
    body = make()
    return Expression(body.expr(z), body.size, body.breaks) if isinstance(body, Closed) else body
