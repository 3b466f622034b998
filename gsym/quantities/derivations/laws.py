"""The derivation of a law's functions, and of the laws that a model gives."""

from typing import Any

import sympy as sp
from sympy import Expr

from gsym.algebra.symbols import ZERO, s, t, u, x, y
from gsym.errors import quoted
from gsym.formula.derivations.notes import Letter, Notes, call, explains, recording, replayed
from gsym.formula.formula import Formula
from gsym.formula.recipe import maker
from gsym.laws import law as functions
from gsym.laws.generic import GenericLaw
from gsym.laws.jumps import Jumps
from gsym.laws.law import Law
from gsym.quantities import equations
from gsym.quantities.at_ruin import AtRuin, LawAtRuin
from gsym.quantities.before_ruin import ClaimCausingRuin, SurplusBeforeRuin
from gsym.quantities.deficit import Deficit, DeficitAtRuin
from gsym.quantities.derivations import numeric, routes, setting
from gsym.quantities.ladder_heights import LadderHeight, OscillationHeight
from gsym.quantities.maximal_loss import MaximalLoss
from gsym.quantities.quantity import Insurer, quantity_of
from gsym.quantities.ruin_probability import RuinProbability
from gsym.quantities.ruin_time import RuinTime
from gsym.surplus.problems import ExpectedPenalty

_v = Letter("v")
_TITLES = {
    functions.pdf_of: "The density",
    functions.cdf_of: "The distribution function",
    functions.sf_of: "The tail",
    functions.transform_of: "The Laplace transform of the law",
}


@explains(*_TITLES)
def _function(notes: Notes, name: str, f: Formula, law: Law) -> None:
    kind, at = maker(f), law.variable
    tell = _LAWS.get(maker(law))
    if tell is None:
        notes.step(_TITLES[kind])
        notes.say("For the law {},", quoted(law, 200))
        return
    with recording() as events:
        kind(replayed(law))
    density = name if kind is functions.pdf_of else notes.name("f")
    if not tell(notes, density, law, events, *law.recipe.arguments):
        notes.step(_TITLES[kind])
        return
    if kind is functions.pdf_of:
        return
    setting.state_if_closed(notes, density, law.measure.density, at)
    notes.step(_TITLES[kind])
    masses = {} if law.measure.has_many_atoms else law.measure.masses
    if kind is functions.transform_of:
        value = sp.Integral(sp.exp(-s * at) * call(density, at), (at, 0, sp.oo))
        value += sp.Add(*(mass * sp.exp(-s * point) for point, mass in masses.items()))
    else:
        value = sp.Integral(call(density, _v), (_v, *((ZERO, at) if kind is functions.cdf_of else (at, sp.oo))))
        steps = {p: sp.S.One if p == 0 else sp.Heaviside(at - p, 1) for p in masses}
        value += sp.Add(*(m * (steps[p] if kind is functions.cdf_of else 1 - steps[p]) for p, m in masses.items()))
    if law.measure.has_many_atoms:
        notes.say("Add up the atoms and the density.")
    else:
        notes.say("Integrate the density, and count the atoms:" if masses else "Integrate the density:")
        notes.show((call(name, f.variable), "=", value))


def _chance(notes: Notes, ruin: AtRuin) -> Expr:
    """Tell the discounted chance of ruin, and return it at the start."""
    return call(routes.solution(notes, ExpectedPenalty(ruin.surplus, discount=ruin.discount), ruin.chance), ruin.start)


def _at_ruin(
    notes: Notes, name: str, law: Law, events: Any, model: Insurer, start: Expr, discount: Expr, method: Any
) -> bool:
    if not isinstance(law, GenericLaw):
        setting.model(notes, model.surplus)
        notes.step("The deficit")
        notes.say("Exponential claims have no memory, so the deficit has their law.")
        return True
    quantity = quantity_of(law)
    assert isinstance(quantity, LawAtRuin)
    _joint(notes, name, quantity.kind(model.surplus, discount, start, method))
    return True


def _joint(notes: Notes, name: str, ruin: AtRuin) -> None:
    chance = _chance(notes, ruin)
    G, p = sp.Function("G"), sp.Function("p")
    notes.step("The joint law at ruin", f"Gerber and Shiu 1998; {setting.WLF}, (2.18)")
    notes.say("Until ruin, claims find the surplus at {} with the discounted density {}.", x, G(x))
    notes.say("One of size {} leaves the deficit {}, so the defective joint density is {}.", x + y, y, G(x) * p(x + y))
    if ruin.start is sp.oo:
        chance = Letter("N")
        notes.say("As the initial surplus grows, it decays at the rate of the adjustment coefficient. That factor")
        notes.say("drops out given ruin, and {} makes the mass of the law 1.", chance)
    else:
        notes.say("Given ruin from {}, divide it by {}.", (u, "=", ruin.start), chance)
    if ruin.amount != y or not ruin.green.is_closed:
        if ruin.surplus.is_free:
            notes.say("The lows that the surplus reaches solve the renewal equation, and from each it climbs")
            notes.say("until a claim.")
        else:
            notes.say("The density solves the first-claim equation run forwards.")
        if ruin.green.is_closed:
            notes.say("That gives")
            setting.state_if_closed(notes, "G", ruin.green.measure.density, x)
    if ruin.surplus.driver.claims.measure.masses or ruin.surplus.driver.claims.measure.has_many_atoms:
        notes.say("An atom of the claims counts in {} as a point mass.", p(x))
    if ruin.surplus.ceiling is not None and not ruin.surplus.driver.is_perturbed:
        notes.say("The claims that find the surplus on the barrier count in {} as a point mass.", G(x))
    if ruin.surplus.driver.sigma != 0:
        notes.say("Ruin by oscillation adds an atom at 0.")
    if ruin.amount == y:
        notes.step("The deficit", f"{setting.WDDS}, section 2")
        notes.show((chance * call(name, y), "=", sp.Integral(G(x) * p(x + y), (x, 0, sp.oo))))
        if ruin.green.is_closed:
            notes.say("Here {} is a sum of products. Each factor in {} takes the place of", p(x + y), x)
            notes.say("{} in a problem of its own, which the same roots solve.", call("zeta", x))
    elif ruin.amount == x:
        notes.step("The surplus before ruin", "Dufresne and Gerber 1988")
        notes.show((chance * call(name, x), "=", sp.Integral(G(x) * p(_v), (_v, x, sp.oo))))
    else:
        notes.step("The claim that causes ruin", "Dufresne and Gerber 1988")
        notes.show((chance * call(name, x), "=", sp.Integral(p(x) * G(_v), (_v, 0, x))))


def _ladder(notes: Notes, name: str, law: Law, events: Any, model: Insurer, method: Any) -> bool:
    surplus = model.surplus.driven(sigma=ZERO, stable=None)
    _joint(notes, name, DeficitAtRuin(surplus, ZERO, ZERO, method))
    notes.say("The first ladder height is this deficit from {},", (u, "=", ZERO))
    notes.say("in the model with no perturbation." if model.surplus.driver.is_perturbed else "given ruin.")
    return True


def _maximal_loss(notes: Notes, name: str, law: Law, events: Any, model: Insurer, method: Any) -> bool:
    psi = notes.explain(RuinProbability.of(model, None, method))
    notes.step("The maximal loss", f"{setting.WDDS}, (1.1)")
    notes.say("The maximal loss exceeds {} exactly if there is ruin from that surplus. So its tail is", x)
    notes.say("{}, its atom at 0 is {}, and its density {} is minus the", psi.func(x), 1 - psi.func(0), call(name, x))
    notes.say("derivative of the tail.")
    return True


def _time(
    notes: Notes, name: str, law: Law, events: Any, model: Insurer, start: Expr, discount: Expr, method: Any
) -> bool:
    surplus = model.surplus
    chance = call(routes.solution(notes, *next(e for e in events if e[0].discount == discount)), start)
    others = [event for event in events if event[0].discount != discount]
    notes.say("Given ruin from {}, each chance is divided by {}.", (u, "=", start), chance)
    if others:
        notes.step("The transform of the time of ruin", "Gerber and Shiu 1998")
        notes.say("It is the same function with {} added to the force of discount, over {}.", s, chance)
    else:
        numeric.finite_time(notes, surplus, law.measure.cumulative.method, start, t)
        if discount != 0:
            notes.say("The weight {} shifts the transform in time by {}.", sp.exp(-discount * setting.T), discount)
    return False


def _oscillation(notes: Notes, name: str, law: Law, events: Any, model: Insurer) -> bool:
    surplus = model.surplus
    setting.model(notes, surplus)
    noise = surplus.driver.sigma**2 * s**2 / 2 + (
        ZERO if surplus.driver.stable is None else surplus.driver.stable.measure.laplace
    )
    notes.step("The drop by the perturbation", f"{setting.GM}, (3.4)")
    notes.say("Between two ladder heights the perturbation takes the surplus lower, by a drop with the transform")
    notes.show((setting.hat(name), "=", surplus.driver.premium * s / (surplus.driver.premium * s + noise)))
    return True


_LAWS: dict[Any, Any] = {
    Deficit.worked_out: _at_ruin,
    SurplusBeforeRuin.worked_out: _at_ruin,
    ClaimCausingRuin.worked_out: _at_ruin,
    LadderHeight.worked_out: _ladder,
    MaximalLoss.worked_out: _maximal_loss,
    RuinTime.worked_out: _time,
    OscillationHeight.worked_out: _oscillation,
}


@explains(Jumps)
def _of_process(notes: Notes, name: str, f: Formula, process: Jumps) -> None:
    notes.step("The process")
    notes.say("For {},", quoted(process, 200))


@explains(equations.function_of)
def _of_equation(notes: Notes, name: str, f: Formula, equation: Any, which: str) -> None:
    model, kind, *_ = equation.recipe.arguments
    setting.model(notes, model.surplus)
    notes.step(f"The {kind} equation", f"Gerber and Shiu 1998; {setting.GM}, (4.4) to (4.7)")
    notes.show(*(setting.renamed_in(line, {which: name}) for line in equation.relations))
    notes.say("The first drop below the initial surplus gives" if kind == "renewal" else "Here")


@explains(equations.gamma_of)
def _at_claim(notes: Notes, name: str, result: Formula, equation: Any, f: Formula) -> None:
    source = notes.explain(f)
    notes.step("The value at a claim", f"{setting.WD}, (2.3)")
    notes.show((call(name, u), "=", (sp.Integral(source.func(u - x) * call("p", x), (x, 0, u)), call("zeta", u))))


@explains(equations.residual_of)
def _residual(notes: Notes, name: str, result: Formula, equation: Any, f: Formula) -> None:
    source = notes.explain(f)
    notes.step("The residual")
    notes.say(
        "Put {} for {} in the first of these equations, and take the right side from the left:", source, call("m", u)
    )
    notes.show(*equation.relations)
