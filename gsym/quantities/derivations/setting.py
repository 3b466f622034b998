"""The steps that most derivations share: the model, the quantity, its equation and Lundberg's roots."""

from typing import Any

import sympy as sp
from sympy import Expr
from sympy.core.function import AppliedUndef

from gsym.algebra.symbols import ONE, ZERO, s, size, t, u, x, y
from gsym.errors import GsymError, quoted
from gsym.formula.body import Body
from gsym.formula.derivations.notes import Letter, Mention, Notes, call, marked
from gsym.formula.printing.display import Statement, shown
from gsym.laws.jumps import Jumps
from gsym.methods.equations.posing import EquationOfPenalty
from gsym.methods.lundberg import Lundberg
from gsym.methods.registry import solve
from gsym.surplus.problems import ExpectedPenalty, Payments, Penalised, PenaltyOnClaim, Problem
from gsym.surplus.surplus import Surplus

LWD = "Lin, Willmot and Drekic 2003"
WD = "Willmot and Dickson 2002"
WDDS = "Willmot, Dickson, Drekic and Stanford 2002"
GM = "Garrido and Morales 2006"
WLF = "Wu, Lu and Fang 2007"

T = Letter("T")
_MOST_TERMS = 16
_LONGEST = 300
"""The size of the longest transform that is written out."""


def hat(name: str, at: Expr = s) -> Expr:
    """Return the transform of the function `name`."""
    return call(marked(name, "hat"), at)


def is_classical(surplus: Surplus) -> bool:
    """Return whether claims arrive in a Poisson process, and nothing else is random."""
    return surplus.driver.waits is not None and surplus.driver.intensity is not None and not surplus.driver.is_perturbed


def is_printable(expr: Expr) -> bool:
    """Return whether an expression is short enough to print, and holds nothing that is known by its values alone."""
    return size(expr) <= _LONGEST and not any(
        getattr(part, "is_sampled", False) for part in sp.preorder_traversal(expr)
    )


def state_if_closed(notes: Notes, name: str, body: Body, variable: Expr = u) -> None:
    """Display a function that has a short formula."""
    statement = Statement(name, variable, body, (), ())
    if body.is_closed and len(parts := shown(statement)) <= 2 * _MOST_TERMS and sum(map(size, parts)) <= _LONGEST:
        notes.show(statement)


def _transform_of(notes: Notes, name: str, law: Jumps) -> None:
    if not law.measure.has_many_atoms and is_printable(law.measure.laplace):
        notes.say("Its Laplace transform is")
        notes.show((hat(name), "=", law.measure.laplace))


def model(notes: Notes, surplus: Surplus) -> None:
    """Tell how the surplus moves."""
    if notes.told.get("model") == surplus:
        return
    notes.told["model"] = surplus
    is_levy = surplus.driver.waits is None or surplus.driver.is_perturbed
    notes.step(
        "The model",
        f"{GM}, (1.1)" if is_levy else f"{LWD}, section 1" if is_classical(surplus) else f"{WD}, section 1",
    )
    noise = surplus.driver.sigma * call("B", t) + (ZERO if surplus.driver.stable is None else call("Z", t))
    aside = " and ".join(["interest"] * (surplus.slope != 0) + ["dividends"] * (surplus.ceiling is not None))
    notes.say((f"Before {aside}, the" if aside else "The") + " surplus at time {} is", t)
    notes.show((call("U", t), "=", (u, surplus.driver.premium * t, -call("S", t), noise)))
    if surplus.driver.sigma != 0:
        notes.say("Here {} is a standard Brownian motion.", call("B", t))
    if surplus.driver.stable is not None:
        exponent = surplus.driver.stable.measure.laplace
        notes.say("Here {} is a stable process with no upward jumps, of Laplace exponent {}.", call("Z", t), exponent)
    if surplus.driver.waits is None:
        notes.say(
            "The claims {} form the subordinator {}, of Laplace exponent",
            call("S", t),
            quoted(surplus.driver.claims, 200),
        )
        notes.show((call("Psi", s), "=", -surplus.driver.claims.measure.laplace))
    else:
        notes.say(
            "The claims in {} are independent, and have the law {}.", call("S", t), quoted(surplus.driver.claims, 200)
        )
        _transform_of(notes, "p", surplus.driver.claims)
        if surplus.driver.intensity is not None:
            notes.say("They arrive in a Poisson process of rate {}.", surplus.driver.intensity)
        else:
            notes.say(
                "The waits between them are independent too, and have the law {}.", quoted(surplus.driver.waits, 200)
            )
            _transform_of(notes, "k", surplus.driver.waits)
    if surplus.driver.first is not None:
        notes.say("The first wait has the law {}.", quoted(surplus.driver.first, 200))
        _transform_of(notes, "k_1", surplus.driver.first)
    if surplus.slope != 0:
        notes.say("The surplus earns interest at the force {}.", surplus.slope)
    if surplus.ceiling is not None:
        notes.say("All surplus above the barrier {} is paid out at once.", surplus.top)
    notes.say("Ruin is the first time {} at which the surplus is negative.", T)


def quantity(notes: Notes, name: str, problem: Problem[Body]) -> None:
    """Tell what is sought."""
    head = call(name, u)
    if isinstance(problem, Payments):
        moment = "mean" if problem.moment == 1 else f"moment of order {problem.moment}"
        notes.say("{} is the " + moment + " of the dividends until ruin from the surplus {},", head, u)
        notes.say("discounted at the force {}.", problem.discount)
        return
    assert isinstance(problem, Penalised)
    penalty = problem.penalty
    event = f"ruin at claim number {problem.number}" if isinstance(problem, PenaltyOnClaim) else "ruin"
    weight = (
        T ** getattr(problem, "order", 0)
        * sp.exp(-problem.discount * T)
        * (penalty.form if penalty.is_constant else call("w", x, y))
    )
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


def renamed_in(relation: tuple[Expr, str, Expr], names: dict[str, str]) -> tuple[Expr, str, Expr]:
    """Return a relation with its functions under other names, and their derivatives too."""

    def move(function: Any) -> Expr:
        stem, _, index = function.name.partition("_")
        primes = stem.count("prime")
        old = stem.removesuffix("prime" * primes) + ("_" + index if index else "")
        return call(marked(names[old], "prime" * primes), *function.args) if old in names else function

    left, right = (side.replace(lambda part: isinstance(part, AppliedUndef), move) for side in relation[::2])
    return left, relation[1], right


def equation(notes: Notes, name: str, problem: ExpectedPenalty, by_steps: bool = False) -> None:
    """Tell the equation of `model.equation`: the differential one if there is one, unless `by_steps`."""
    surplus = problem.surplus
    is_differential = surplus.driver.waits is None or surplus.driver.waits.measure.ratio is not None
    is_differential &= not (by_steps and surplus.driver.is_stepwise)
    kind = "integro-differential" if is_differential else "first-claim"
    try:
        found = solve(EquationOfPenalty(problem.surplus, problem.discount, problem.penalty), kind)
    except GsymError:
        return
    if surplus.driver.waits is None or surplus.driver.is_perturbed:
        notes.step("The integro-differential equation", "Gerber and Shiu 1998; Gerber and Landry 1998")
        notes.say("Condition on what happens in a first short interval of time.")
    elif is_differential:
        source = (
            f"{LWD}, ({2.6 if surplus.ceiling is not None else 3.2})"
            if is_classical(surplus)
            else "Li and Garrido 2005"
        )
        source = source if surplus.slope == 0 else "Cai and Dickson 2002"
        notes.step("The integro-differential equation", source)
        notes.say("Condition on the time and the size of the first claim, and differentiate.")
    else:
        source = f"{WLF}, (2.15)" if surplus.slope != 0 else f"{LWD}, (7.1)"
        notes.step("The first-claim equation", f"{WD}, (2.2) and (2.3)" if surplus.is_free else source)
        notes.say("Condition on the time and the size of the first claim.")
    density = "Lévy density" if surplus.driver.waits is None else "density"
    notes.say("{} is the {} of the claims, and {} the expected penalty", call("p", x), density, call("zeta", u))
    notes.say("from a claim that finds the surplus at {}.", u)
    if surplus.driver.stable is not None:
        notes.say("Both count the jumps of the stable term too, whose own Lévy density is {}.", call("nu", x))
    growth = [line for line in found.boundary if isinstance(line[0], sp.Limit) and line[0].has(sp.exp)]
    notes.show(
        *(
            renamed_in(line, {"m": name, "q": "nu"})
            for line in (*found.relations, *found.boundary)
            if line not in growth
        )
    )
    for function in found.functions:
        state_if_closed(notes, "nu" if function.name == "q" else function.name, function.body, function.variable)
    if growth:
        notes.say("The solution that is sought holds no growing solution of the homogeneous equation.")


def roots(notes: Notes, lundberg: Lundberg, *, right: bool = True, left: bool = True) -> None:
    """Tell Lundberg's equation, and its roots on the sides that the route uses."""
    surplus = Surplus(lundberg.driver)
    key = "roots", surplus.ordinary, lundberg.discount
    if (*key, True, True) in notes.told or not notes.is_new((*key, right, left)):
        return
    is_levy = surplus.driver.waits is None or surplus.driver.is_perturbed
    source = f"{GM}, (4.6)" if is_levy else f"{LWD}, (3.6)" if is_classical(surplus) else "Li and Garrido 2005"
    notes.step("Lundberg's equation", source)
    notes.say("Away from ruin, {} solves the homogeneous equation if", sp.exp(s * u))
    first, second = lundberg.sides[:: -1 if surplus.driver.waits and surplus.driver.intensity else 1]
    if surplus.driver.claims.measure.has_many_atoms or not is_printable(first + second):
        notes.show(
            (lundberg.k * hat("p") if lundberg.has_rational_waits else hat("k", lundberg.argument) * hat("p"), "=", ONE)
        )
        return
    notes.show((first, "=", second))
    sides = {"right": lundberg.right if right else (), "left": lundberg.left if left else ()}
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
    notes.show(Mention(tuple(point for zeros in sides.values() for point, _ in zeros), lundberg.sides))
