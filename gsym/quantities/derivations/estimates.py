"""The derivation of each bound and approximation."""

from gsym.algebra.symbols import ZERO, u
from gsym.formula.derivations.notes import Notes, call, explains, solved_again
from gsym.formula.formula import Formula, statement_of
from gsym.methods.lundberg import Lundberg
from gsym.quantities.bounds import Estimate
from gsym.quantities.derivations import routes, setting
from gsym.quantities.derivations.setting import WLF
from gsym.quantities.quantity import Insurer

_WALD = (
    "By Wald's identity, the probability of ruin is the exponential that the root gives, divided by the mean of "
    "the reciprocal exponential at the deficit. "
)
_RATIO = "The deficit is what remains of a ladder height or a claim beyond some level, so that mean is "
_ARGUMENTS = {
    "lundberg": ("Lundberg 1903; Andersen 1957", _WALD + "That mean is at least 1."),
    "lower": ("Taylor 1976; Willmot and Lin 2001", _WALD + _RATIO + "at most its largest value over all levels."),
    "upper": ("Taylor 1976; Willmot and Lin 2001", _WALD + _RATIO + "at least its least value over all levels."),
    "wu_lu_fang_lower": (
        f"{WLF}, Theorem 3.1",
        "The probability of ruin falls as the surplus rises. So in the first-claim equation it is at least as large "
        "after a claim that leaves the surplus below its start. Drop the other claims that do not ruin, and solve.",
    ),
    "wu_lu_fang_upper": (
        f"{WLF}, Theorem 3.2",
        "Choose the exponent that minimises the moment generating function of a claim less the premiums of a wait, "
        "with their interest. The chance of ruin at each claim is then bounded by a geometric series; add it up.",
    ),
    "cramer_lundberg": ("Cramér 1930", "Keep the residue of the transform at the root that is nearest on the left."),
    "de_vylder": (
        "De Vylder 1978",
        "Take the model with exponential claims and Poisson arrivals whose surplus has the same first three "
        "cumulants. Its probability of ruin is known exactly.",
    ),
    "beekman_bowers": (
        "Beekman 1969",
        "Keep the probability of ruin from 0. Replace the maximal loss, given that it is positive, by the gamma law "
        "with its mean and variance.",
    ),
    "tijms": (
        "Tijms 1986",
        "Add a second exponential to the leading term, so that the probability of ruin from 0 and the mean of the "
        "maximal loss are both right.",
    ),
    "diffusion": (
        "Iglehart 1969; Harrison 1977",
        "Replace premiums less claims by the Brownian motion with the same drift and variance in the long run.",
    ),
    "subexponential": (
        "Embrechts and Veraverbeke 1982; Asmussen 1998",
        "With a heavy tail, ruin from a large surplus comes from one large claim. Integrate the tail of the claims "
        "along the mean path of the surplus.",
    ),
}
_WITH_ROOT = ("lundberg", "lower", "upper", "cramer_lundberg", "tijms")


@explains(Estimate.worked_out)
def _estimate(notes: Notes, name: str, f: Formula, model: Insurer, kind: str, which: str) -> None:
    surplus, title = model.surplus, statement_of(f).note
    setting.model(notes, surplus)
    notes.say("{} is {}, for the probability of ruin from the surplus {}.", call(name, u), title, u)
    if which in _WITH_ROOT:
        if surplus.slope != 0:
            notes.say("Interest can only keep a surplus from ruin, so it is left out.")
        setting.roots(notes, Lundberg(surplus.driver, ZERO), right=False)
    for problem, body in solved_again(f)[1]:
        routes.solution(notes, problem, body)
    source, argument = _ARGUMENTS[which]
    notes.step(title[0].upper() + title[1:], source)
    notes.say(argument)
    if which in _WITH_ROOT and surplus.driver.first is not None:
        notes.say("The first wait multiplies the exponential by the ratio of its transform to that of a later wait.")
