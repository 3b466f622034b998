"""Approximations to the probability of ruin."""

from typing import TYPE_CHECKING

from gsym.formula.formula import Formula
from gsym.methods.approximations import beekman_bowers, cramer_lundberg, de_vylder, diffusion, subexponential, tijms
from gsym.models.bounds import Estimate, estimated

if TYPE_CHECKING:
    from gsym.models.queries import Queries

_APPROXIMATIONS = {
    "cramer_lundberg": Estimate(cramer_lundberg, None, "CL", "the Cramér-Lundberg approximation"),
    "de_vylder": Estimate(de_vylder, None, "DV", "De Vylder's approximation"),
    "beekman_bowers": Estimate(beekman_bowers, None, "BB", "the Beekman-Bowers approximation"),
    "tijms": Estimate(tijms, None, "T", "Tijms's approximation"),
    "diffusion": Estimate(diffusion, diffusion, "D", "the diffusion approximation"),
    "subexponential": Estimate(subexponential, subexponential, "S", "the subexponential approximation"),
}


def approximation(model: "Queries", name: str) -> Formula:
    return estimated(model, "approximation", name, _APPROXIMATIONS)
