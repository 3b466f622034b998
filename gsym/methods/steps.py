"""The steps that derivations share: the model, the quantity, its equation, Lundberg's roots, a first wait, moments."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from itertools import pairwise

import sympy as sp
from sympy import Expr

from gsym.algebra.rational import tidy
from gsym.algebra.symbols import ONE, ZERO, s, size, t, u, x, y
from gsym.errors import GsymError, quoted
from gsym.formula import calculus
from gsym.formula.barred import Barred
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.formula.derivations.notes import LONGEST, Letter, Mention, Notes, call, hat, renamed_in
from gsym.laws.jumps import Jumps
from gsym.methods.lundberg import Lundberg, Zeros
from gsym.methods.method import Solution, Writer
from gsym.surplus.driver import Driver
from gsym.surplus.environment import Environment
from gsym.surplus.features import FLOOR, REFLECTED_OR_LINEAR, STEPS
from gsym.surplus.problems import ExpectedPenalty, Injected, Payments, Penalised, PenaltyOnClaim, Problem
from gsym.surplus.surplus import Layer, Surplus

LWD = "Lin, Willmot and Drekic 2003"
WD = "Willmot and Dickson 2002"
WDDS = "Willmot, Dickson, Drekic and Stanford 2002"
GM = "Garrido and Morales 2006"
WLF = "Wu, Lu and Fang 2007"

T = Letter("T")
FIRST_WAIT_FACTOR = "The first wait multiplies {} exponential by the ratio of its transform to that of a later wait."


def saying(title: str | None, words: str) -> Callable[..., None]:
    """Return a writer that always says the same: in a step of this title, or else in the one that is open."""
    return partial(_say, title, words)


def _say(title: str | None, words: str, notes: Notes, *solved: object) -> None:
    if title is not None:
        notes.step(title)
    notes.say(words)


no_penalty = saying("Nothing is paid", "The penalty is 0 wherever such ruin can happen.")


def _source(driver: Driver, levy: str, classical: str, renewal: str) -> str:
    """Return the paper for a Lévy driver, for Poisson arrivals with nothing else random, or for renewal arrivals."""
    return levy if not driver.is_stepwise else classical if driver.intensity is not None else renewal


def is_printable(expr: Expr) -> bool:
    """Return whether an expression is short enough to print, and holds nothing that is known by its values alone."""
    return size(expr) <= LONGEST and not any(getattr(part, "is_sampled", False) for part in sp.preorder_traversal(expr))


def _transform_of(notes: Notes, name: str, law: Jumps) -> None:
    if not law.measure.has_many_atoms and is_printable(law.measure.laplace):
        notes.say("Its Laplace transform is")
        notes.show((hat(name), "=", law.measure.laplace))


def model(notes: Notes, surplus: Surplus) -> None:
    """Tell how the surplus moves."""
    if notes.told.get("model") == surplus:
        return
    notes.told["model"] = surplus
    driver, claims = surplus.driver, quoted(surplus.driver.claims, 200)
    notes.step("The model", _source(driver, f"{GM}, (1.1)", f"{LWD}, section 1", f"{WD}, section 1"))
    noise, states = driver.sigma * call("B", t) + (ZERO if driver.stable is None else call("Z", t)), driver.environment
    done = {"interest": surplus.earns_interest, "dividends": not surplus.pays_nothing, "injections": surplus.floor}
    aside = " and ".join(word for word in done if done[word])
    notes.say((f"Before {aside}, the" if aside else "The") + " surplus at time {} is", t)
    notes.show((call("U", t), "=", (u, driver.premium * t if states is None else call("P", t), -call("S", t), noise)))
    if driver.sigma != 0:
        notes.say("Here {} is a standard Brownian motion.", call("B", t))
    if driver.stable is not None:
        exponent = driver.stable.measure.laplace
        notes.say("Here {} is a stable process with no upward jumps, of Laplace exponent {}.", call("Z", t), exponent)
    if states is not None:
        _environment(notes, states)
    elif driver.waits is None:
        notes.say("The claims {} form the subordinator {}, of Laplace exponent", call("S", t), claims)
        notes.show((call("Psi", s), "=", -driver.claims.measure.laplace))
    else:
        notes.say("The claims in {} are independent, and have the law {}.", call("S", t), claims)
        _transform_of(notes, "p", driver.claims)
        if driver.intensity is not None:
            notes.say("They arrive in a Poisson process of rate {}.", driver.intensity)
        else:
            notes.say("The waits between them are independent too, and have the law {}.", quoted(driver.waits, 200))
            _transform_of(notes, "k", driver.waits)
    if driver.first is not None:
        notes.say("The first wait has the law {}.", quoted(driver.first, 200))
        _transform_of(notes, "k_1", driver.first)
    if surplus.earns_interest:
        notes.say("The surplus earns interest at the force {}.", surplus.slope)
    for below, layer in pairwise((Layer(ZERO), *surplus.layers)):
        if layer.dividends != below.dividends:
            notes.say("From the level {} up, dividends are paid at the rate {}.", layer.level, layer.dividends)
    if surplus.ceiling is not None:
        notes.say("All surplus above the barrier {} is paid out at once.", surplus.top)
    if surplus.floor is None:
        notes.say("Ruin is the first time {} at which the surplus is negative.", T)
    elif (depth := surplus.depth_of_ruin) is sp.oo:
        notes.say("A surplus below {} is always brought back to that level, so there is no ruin.", surplus.bottom)
    else:
        notes.say("A surplus below {} is brought back to that level, unless it is below {}.", surplus.bottom, -depth)
        notes.say("Ruin is the first time {} at which that happens.", T)


def _environment(notes: Notes, states: Environment) -> None:
    notes.say("The premiums {} and the claims {} depend on the state of a Markov chain.", call("P", t), call("S", t))
    rows = zip(states.start, states.premiums, states.rates, states.claims, states.generator, strict=True)
    for i, (chance, premium, rate, claims, moves) in enumerate(rows, 1):
        notes.say(f"It starts in state {i} with the chance {{}}. There the premium is {{}},", chance, premium)
        notes.say("and claims of the law {} arrive at the Poisson rate {}.", quoted(claims, 200), rate)
        for j, move in enumerate(moves, 1):
            if j != i and move != 0:
                notes.say(f"It moves on to state {j} at the rate {{}}.", move)


def _quantity(notes: Notes, name: str, problem: Problem[Body]) -> None:
    """Tell what is sought."""
    head = call(name, u)
    if isinstance(problem, Payments):
        moment = "mean" if problem.moment == 1 else f"moment of order {problem.moment}"
        notes.say("{} is the " + moment + " of the dividends until ruin from the surplus {},", head, u)
        notes.say("discounted at the force {}.", problem.discount)
        return
    if isinstance(problem, Injected):
        notes.say("{} is the mean of the injections until ruin from the surplus {},", head, u)
        notes.say("discounted at the force {}.", problem.discount)
        return
    assert isinstance(problem, Penalised)
    penalty = problem.penalty
    event = f"ruin at claim number {problem.number}" if isinstance(problem, PenaltyOnClaim) else "ruin"
    power = T**problem.order if isinstance(problem, ExpectedPenalty) else ONE
    weight = power * sp.exp(-problem.discount * T) * (penalty.form if penalty.is_constant else call("w", x, y))
    if weight == 1:
        notes.say("{} is the probability of {} from the surplus {}.", head, event, u)
        return
    notes.say("{} is the expectation of {} on the event of {}, from the surplus {}.", head, weight, event, u)
    if not penalty.is_constant:
        notes.say("The penalty depends on the surplus {} just before ruin and the deficit {} at it.", x, y)
        if penalty.expr is None:
            notes.say("It is given by a Python function.")
        else:
            _penalty(notes, penalty.expr)


def _penalty(notes: Notes, expr: Expr) -> None:
    cases = {part: Letter(f"I_{k}") for k, part in enumerate(sorted(expr.atoms(sp.Piecewise), key=str), 1)}
    if len(cases) == 1 and expr in cases:
        cases = {}
    notes.show((call("w", x, y), "=", expr.xreplace(cases)), *((letter, "=", part) for part, letter in cases.items()))


def _credit(surplus: Surplus) -> str:
    """Return the papers that brought in its thresholds or its injections."""
    papers = {STEPS: "Lin and Pavlova 2006; Lin and Sendova 2008", FLOOR: "Nie, Dickson and Li 2011"}
    return "; ".join(paper for feature, paper in papers.items() if feature <= surplus.features)


def equation(notes: Notes, name: str, found: Solution[Body], by_first_claim: bool = False) -> None:
    """Tell the equation of the ordinary model: the differential one if there is one, unless `by_first_claim`."""
    surplus, driver = found.problem.surplus.ordinary, found.problem.driver
    has_operator = driver.waits is None or driver.waits.measure.ratio is not None
    is_differential = driver.environment is not None or (has_operator and not by_first_claim)
    try:
        parts = found.equation("integro-differential" if is_differential else "first-claim", surplus)
    except GsymError:
        return
    if driver.environment is not None:
        notes.step("The integro-differential equations", "Asmussen 1989; Lu and Tsai 2007")
        notes.say("Condition on what happens in a first short interval of time. An index names the first state.")
    elif not driver.is_stepwise:
        notes.step("The integro-differential equation", "Gerber and Shiu 1998; Gerber and Landry 1998")
        notes.say("Condition on what happens in a first short interval of time.")
    elif is_differential:
        classical = f"{LWD}, ({2.6 if surplus.ceiling is not None else 3.2})"
        paper = classical if driver.intensity is not None else "Li and Garrido 2005"
        paper = "Cai and Dickson 2002" if surplus.earns_interest else paper
        notes.step("The integro-differential equation", _credit(surplus) or paper)
        notes.say("Condition on the time and the size of the first claim, and differentiate.")
    else:
        paper = f"{WLF}, (2.15)" if surplus.earns_interest else f"{LWD}, (7.1)"
        notes.step(
            "The first-claim equation", f"{WD}, (2.2) and (2.3)" if surplus.is_free else _credit(surplus) or paper
        )
        notes.say("Condition on the time and the size of the first claim.")
    density = "Lévy density" if driver.waits is None else "density"
    notes.say("{} is the {} of the claims, and {} the expected penalty", call("p", x), density, call("zeta", u))
    notes.say("from a claim that finds the surplus at {}.", u)
    if surplus.features & STEPS:
        notes.say("{} is the rate of dividends.", call("d", u))
    if driver.stable is not None:
        notes.say("Both count the jumps of the stable term too, whose own Lévy density is {}.", call("nu", x))
    growth = [line for line in parts.boundary if isinstance(line[0], sp.Limit) and line[0].has(sp.exp)]
    lines = (line for line in (*parts.relations, *parts.boundary) if line not in growth)
    notes.show(*(renamed_in(line, {"m": name, "q": "nu"}) for line in lines))
    for function in parts.functions:
        notes.state_if_short("nu" if function.name == "q" else function.name, function.body, function.variable)
    if growth:
        notes.say("The solution that is sought holds no growing solution of the homogeneous equation.")


def roots(notes: Notes, lundberg: Lundberg, *, right: bool = True, left: bool = True) -> None:
    """Tell Lundberg's equation, and its roots on the sides that the route uses."""
    driver = lundberg.driver
    key = "roots", driver.ordinary, lundberg.discount
    if (*key, True, True) in notes.told or (*key, right, left) in notes.told:
        return
    notes.told[*key, right, left] = None
    notes.step("Lundberg's equation", _source(driver, f"{GM}, (4.6)", f"{LWD}, (3.6)", "Li and Garrido 2005"))
    notes.say("Away from ruin, {} solves the homogeneous equation if", sp.exp(s * u))
    first, second = lundberg.printed
    if driver.claims.measure.has_many_atoms or not is_printable(first + second):
        k = lundberg.k if lundberg.has_rational_waits else hat("k", lundberg.argument)
        notes.show((k * hat("p"), "=", ONE))
        return
    notes.show((first, "=", second))
    list_roots(notes, lundberg.sides, lundberg.right if right else (), lundberg.left if left else ())


def list_roots(notes: Notes, equation: tuple[Expr, Expr], right: Zeros, left: Zeros) -> None:
    """Tell the roots of the equation that was just shown."""
    sides = {"right": right, "left": left}
    for place, zeros in sides.items():
        if not zeros:
            continue
        points = [point for point, _ in zeros]
        notes.say(f"In the {place} half-plane it has the root" + "s" * (len(zeros) > 1))
        if len(zeros) > 1 and not all(point.is_number for point in points):
            notes.say("(the nearest to the imaginary axis first)")
        if all(size(point) < 8 for point in points):
            listed = points if len(points) < 7 else [points[0], "...", points[-1]]
            notes.say(", ".join(["{}"] * len(listed)) + ".", *listed)
        else:
            notes.show(*((s, "=", point) for point in points))
        for point, order in zeros:
            if order > 1:
                notes.say("The root {} has multiplicity {}.", point, str(order))
    notes.show(Mention(tuple(point for zeros in sides.values() for point, _ in zeros), equation))


def denominator(lundberg: Lundberg) -> Expr:
    """Return ℓ = D − A·p̂, with the transform of the claims under the name that the model gave it."""
    driver = lundberg.driver
    claims = -call("Psi", s) if driver.waits is None else hat("p")
    others = (weight * jumps.measure.laplace for weight, jumps in driver.jumps[1:])
    return lundberg.D - lundberg.A * sp.Add(claims, *others)


def _usual_name(problem: Problem[Body]) -> str:
    """Return the letter that an expected penalty has in the literature."""
    assert isinstance(problem, ExpectedPenalty)
    if problem.order:
        return f"psi_{problem.order}"
    return "psi" if problem.penalty.form == 1 and problem.discount == 0 else "m"


def solved(notes: Notes, found: Solution[Body], name: str | None = None) -> str:
    """Tell the model, the quantity and the route of a solution, unless that was told. Return its name."""
    problem, key = found.problem, (found.problem, found.method.name)
    if name is None and key in notes.told:
        return notes.told[key]
    name = notes.told[key] = name or notes.name(_usual_name(problem))
    if notes.told.get("model") == problem.surplus:
        notes.step("Another quantity")
    model(notes, problem.surplus)
    _quantity(notes, name, problem)
    _route(notes, name, found)
    return name


def _route(notes: Notes, name: str, found: Solution[Body]) -> None:
    if isinstance(found.problem, Penalised) and calculus.is_zero(found.result):  # whichever method found that out
        no_penalty(notes, name, found.problem, found)
    else:
        found.tell(notes, name)
    notes.conclude(name, found.result)


def from_ordinary(tell: Writer[ExpectedPenalty, Body]) -> Writer[ExpectedPenalty, Body]:
    """Extend a writer for the ordinary model to a first wait, and to the moments of the time of ruin.

    `tell` gets the ordinary problem, with the solution that is sought in the end.
    """

    @wraps(tell)
    def extended(notes: Notes, name: str, problem: ExpectedPenalty, found: Solution[Body]) -> None:
        if problem.order:
            _moments(notes, name, problem, found)
        elif problem.driver.first is None:
            tell(notes, name, problem, found)
        else:
            later = notes.name(name.partition("_")[0] + "_0")
            notes.say("{} is the same in the ordinary model, whose first wait is like the others.", call(later, u))
            tell(notes, later, problem.ordinary, found)
            _first_wait(notes, later, problem, found.result)

    return extended


def after_claim(surplus: Surplus, name: str) -> Expr:
    """Return the mean of a function after a claim that does not ruin."""
    if (depth := surplus.depth_of_ruin) == 0:
        return sp.Integral(call(name, u - x) * call("p", x), (x, 0, u))
    return sp.Integral(call(name, sp.Max(u - x, 0, evaluate=False)) * call("p", x), (x, 0, u + depth))


def reached(notes: Notes, surplus: Surplus) -> Expr:
    """Return where the surplus gets to from u in the time t. If that has cases, give it a name and tell that."""
    if len(surplus.layers) < 2:
        return surplus.reached(u, t)
    level = call("chi", u, t)
    if "reached" not in notes.told:
        notes.told["reached"] = None
        notes.say("Without a claim, the surplus gets from {} to {} in the time {}.", u, level, t)
    return level


def _first_wait(notes: Notes, later: str, problem: ExpectedPenalty, body: Body) -> None:
    """Tell how the solution follows from `later`, that of the ordinary model."""
    surplus = problem.surplus
    notes.step("The first wait", f"{WD}, (2.5)")
    ahead = reached(notes, surplus)
    notes.say("After the first claim the model is the ordinary one. So average over the first wait {}", t)
    worth = sp.exp(-problem.discount * t) * call("gamma", ahead)
    notes.say("the value {} of a claim at that time, where", worth)
    notes.show((call("gamma", u), "=", after_claim(surplus, later) + call("zeta", u)))
    is_simple = surplus.ceiling is None or surplus.driver.is_stationary
    if is_simple and isinstance(body, Closed) and len(body.breaks) == isinstance(body, Barred) and not surplus.layers:
        assert surplus.driver.first is not None
        lundberg = Lundberg(surplus.driver.ordinary, problem.discount)
        notes.say("Up to the barrier, this" if surplus.ceiling is not None else "This")
        notes.say("multiplies each term {} of {} by {}, and by its", sp.exp(s * u), call(later, u), call("r", s))
        notes.say("derivatives where a power of {} goes with it:", u)
        notes.show((call("r", s), "=", tidy(lundberg.of_waits(surplus.driver.first.measure.laplace) / lundberg.k)))


def _moments(notes: Notes, name: str, problem: ExpectedPenalty, found: Solution[Body]) -> None:
    """Tell how each moment of the time of ruin follows from those before it."""
    surplus, order, body, method = problem.surplus, problem.order, found.result, found.method.name
    has_first = surplus.driver.first is not None
    base = replace(problem.ordinary, order=0)
    names = [notes.name(_usual_name(base))]
    notes.say("Start from {}, which lacks the power of {}", call(names[0], u), T)
    notes.say("and whose first wait is like the others." if has_first else "but is otherwise the same.")
    _route(notes, names[0], found.ask(base, method))
    if base.discount == 0 and surplus.ruin_is_certain:
        equation(notes, names[0], found)
        if body.is_closed and surplus.within(REFLECTED_OR_LINEAR):
            roots(notes, Lundberg(surplus.driver, ZERO))
    notes.step("Moments of the time of ruin", "Lin and Willmot 2000")
    notes.say("Each derivative with respect to the force of discount brings down a factor {}.", -T)
    for k in range(1, order + 1):
        is_last = k == order and not has_first
        names.append(name if is_last else notes.name(f"m_{k}"))
        _one_more(notes, names, base)
        notes.state(names[-1], body if is_last else found.ask(replace(base, order=k), method).result)
    if has_first:
        notes.step("The first wait", f"{WD}, (2.5)")
        _one_more(notes, names, base, name)


def _one_more(notes: Notes, names: list[str], base: ExpectedPenalty, delayed: str | None = None) -> None:
    """Tell the equation of the last of `names`, or of the same moment after a first wait."""
    surplus, k = base.surplus, len(names) - 1
    if surplus.driver.environment is not None:
        notes.say("In each state, {} solves the same equation, with no penalty", call(names[-1], u))
        notes.say("and with that state's {} added on the right:", k * call(names[-2], u))
        return
    if surplus.driver.intensity is not None and delayed is None:
        forcing = k * call(names[-2], u) / surplus.driver.intensity
        notes.say("{} solves the same equation, with {} in place of {}:", call(names[-1], u), forcing, call("zeta", u))
        return
    ahead = reached(notes, surplus)
    terms = [math.comb(k, j) * t**j * call(f"gamma_{k - j}", ahead) for j in range(k + 1)]
    wait = "first wait" if delayed else "wait"
    notes.say("{} is the average, over the {} {}, of", call(delayed or names[-1], u), wait, t)
    notes.show((call("v", u, t), "=", sp.exp(-base.discount * t) * sp.Add(*terms)))
    for j in range(k + 1) if k == 1 or delayed else [k]:
        notes.show((call(f"gamma_{j}", u), "=", after_claim(surplus, names[j]) + (ZERO if j else call("zeta", u))))
    notes.say("That gives" if delayed else "This is an equation of the same kind, and the same route solves it:")


def dividends(notes: Notes, name: str, problem: Payments) -> None:
    """Tell the equation of a moment of the dividends."""
    surplus, order = problem.surplus, problem.moment
    discount, gain = order * problem.discount, "1" if order == 1 else f"{order} times the moment of order {order - 1}"
    paper = "Gerber and Shiu 2006" if surplus.features & STEPS else f"{GM}, (D.15)"
    notes.step("The equation of the dividends", f"{paper}; Dickson and Waters 2004")
    notes.say("{} solves the equation of the penalty function, with no penalty and at the force of", call(name, u))
    notes.say(
        "discount {}. Each unit that is paid adds " + gain + ", which is found likewise" * (order > 1) + ".", discount
    )
    if surplus.features & STEPS:
        notes.say("So in each layer the rate of dividends, times that, is earned on top.")
    if surplus.ceiling is not None:
        where = "state" if surplus.driver.environment else "phase of a wait"
        notes.say(f"So in each {where}, that is the slope at the barrier {{}}.", surplus.top)


def injections(notes: Notes, name: str, problem: Injected) -> None:
    """Tell the equation of the injections."""
    surplus = problem.surplus
    assert surplus.floor is not None
    notes.step("The equation of the injections", "Dickson and Waters 2004; Nie, Dickson and Li 2011")
    notes.say("{} solves the equation of the penalty function, where {} is the", call(name, u), call("zeta", u))
    notes.say("mean injection after a claim that finds the surplus at {}:", u)
    lack = u - surplus.bottom
    notes.show((call("zeta", u), "=", sp.Integral((x - lack) * call("p", x), (x, lack, u + surplus.floor.limit))))
    notes.say(
        "Here {} is the density of the claims" + " of the state" * bool(surplus.driver.environment) + ".", call("p", x)
    )
    if surplus.driver.sigma != 0:
        notes.say("The Brownian term is reflected at {}, so the slope there is −1.", surplus.bottom)
    if surplus.bottom != 0:
        notes.say("A start below {} is topped up at once.", surplus.bottom)
