"""The Lévy risk model."""

from typing import Any

from gsym.algebra.reading import Parameter
from gsym.algebra.signs import assuming
from gsym.errors import InvalidModel, quoted
from gsym.laws.families.gamma import Exponential
from gsym.laws.families.subordinators import StableJumps, compound_poisson_form
from gsym.laws.jumps import Jumps
from gsym.laws.law import Law
from gsym.laws.process import Process
from gsym.laws.written.formulas import from_density
from gsym.models.model import Model, Terms


class LevyRisk(Model):
    """Claims that add up to a subordinator (Garrido and Morales 2006). Give a `premium` or a `loading`."""

    def __init__(self, process: Process, *, premium: Parameter | None = None, loading: Parameter | None = None) -> None:
        if not isinstance(process, Process) or isinstance(process, StableJumps):
            raise InvalidModel(
                f"the process is {quoted(process)}; it must be a subordinator such as GammaProcess(1, 1)"
            )
        self._build(Terms(process, None, premium, loading))

    def _arrivals(self, terms: Terms) -> tuple[Jumps, Law | None]:
        if (finite := compound_poisson_form(terms.claims)) is not None:
            return from_density(finite[1]), Exponential(finite[0])
        return terms.claims, None

    @property
    def process(self) -> Process:
        """The aggregate claims."""
        with assuming(self.conditions):
            kept: Any = self._terms.cover and self._terms.cover[0].kept(self._terms.claims)
        return kept or self._terms.claims

    def _head(self) -> str:
        return str(self._terms.claims)
