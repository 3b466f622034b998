"""The drops by which the surplus reaches new minima: by a claim, and by a perturbation."""

from dataclasses import dataclass

import sympy as sp

from gsym.algebra.symbols import ZERO, s
from gsym.errors import InvalidModel, Unsupported
from gsym.laws.families.gamma import Exponential
from gsym.laws.generic import retitled
from gsym.laws.law import Law
from gsym.laws.written.formulas import FromTransform
from gsym.quantities.deficit import DeficitAtRuin
from gsym.quantities.quantity import Quantity


@dataclass(frozen=True)
class LadderHeight(Quantity[Law]):
    """The law of the first drop below the initial surplus by a claim."""

    title = "the ladder height"
    method: str | None

    def result(self) -> Law:
        surplus = self.surplus
        if surplus.driver.is_perturbed and surplus.ruin_is_certain:
            raise Unsupported(
                f"{surplus.why_certain}, so the maximal loss of a perturbed surplus has no ladder heights"
            )
        law = DeficitAtRuin(surplus.driven(sigma=ZERO, stable=None), ZERO, ZERO, self.method).law()
        return retitled(law, "the first ladder height")


@dataclass(frozen=True)
class OscillationHeight(Quantity[Law]):
    """The law of the drop by a perturbation between two ladder heights."""

    title = "the drop by a perturbation"

    def result(self) -> Law:
        driver = self.surplus.driver
        if driver.stable is not None:
            return FromTransform(1 / (1 + sp.powsimp(driver.stable.measure.laplace / s) / driver.premium))
        if driver.sigma == 0:
            raise InvalidModel("this model is not perturbed, so its surplus drops by claims alone")
        return Exponential(2 * driver.premium / driver.sigma**2)
