"""The steps under a barrier or with interest, and those of ruin at one claim."""

import sympy as sp

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.symbols import ZERO, t, u, x
from gsym.formula import calculus
from gsym.formula.barred import Barred
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.formula.derivations.notes import Notes, call, marked
from gsym.methods.lundberg import Lundberg
from gsym.methods.registry import solve
from gsym.methods.transform.barrier import BarrierSolver
from gsym.quantities.derivations import closed, setting
from gsym.quantities.derivations.setting import GM, LWD, WLF, hat
from gsym.surplus.problems import ExpectedPenalty, Payments, PenaltyOnClaim
from gsym.surplus.surplus import Surplus


def ordinary(notes: Notes, name: str, problem: ExpectedPenalty, body: Body) -> None:
    """Tell the route to `body`, for a first wait that is like the others. A closed form is displayed too."""
    surplus = problem.surplus
    setting.equation(notes, name, problem, by_steps=not body.is_closed and body.method != "talbot")
    if not body.is_closed:
        _numerically(notes, name, problem, body)
        return
    if surplus.slope != 0:
        notes.step("A differential equation", "Segerdahl 1942")
        assert surplus.driver.claims.measure.ratio is not None
        notes.say(
            "The claims are exponential. So differentiating once more, and adding {} times",
            surplus.driver.claims.measure.ratio[0],
        )
        notes.say(
            "the equation, removes the integral. What is left is Kummer's equation in a linear function of {}.", u
        )
        notes.say("Take its solution that decays; the equation at {} fixes the multiple.", (u, "=", ZERO))
    else:
        _corrected(notes, name, problem, body)
    notes.state(name, body)


def _corrected(notes: Notes, name: str, problem: ExpectedPenalty, body: Body) -> None:
    free = problem.free
    particular = notes.name(name.partition("_")[0] + "_free")
    notes.say("The equation itself does not mention the barrier.")
    if calculus.is_infinite(solution := solve(free)) or not isinstance(solution, Closed):
        notes.say("Without one the expectation is infinite, so take any particular solution {}.", call(particular, u))
    else:
        notes.say("So {}, the solution without one, is a particular solution.", call(particular, u))
        setting.roots(notes, Lundberg(free.surplus.driver, free.discount))
        closed.ordinary(notes, particular, free)
    basis = _homogeneous(notes, problem.surplus, problem.discount)
    notes.step("The barrier", f"{LWD}, (3.5)")
    notes.say("Add to {} the {} with which the conditions at the barrier hold.", call(particular, u), _multiples(basis))
    if isinstance(body, Barred) and len(body.corrections) == len(basis):
        added = (weight * call(v, u) for (weight, _), v in zip(body.corrections, basis, strict=True))
        notes.say("Up to the barrier,")
        notes.show((call(name, u), "=", (call(particular, u), *added)))
    notes.say("Above the barrier the excess is paid out at once. So")


def _multiples(basis: list[str]) -> str:
    return "multiple of the homogeneous solution" if len(basis) == 1 else "multiples of the homogeneous solutions"


def _homogeneous(notes: Notes, surplus: Surplus, discount: sp.Expr) -> list[str]:
    """Tell the solutions of the equation with no penalty, and return their names."""
    solver = BarrierSolver(surplus, discount)
    setting.roots(notes, solver.lundberg)
    notes.step("The homogeneous solutions", f"{LWD}, (3.3) and (4.11)")
    notes.say("With no penalty, the equation has one solution for each root in the right half-plane:")
    names = []
    for number, (terms, transform) in enumerate(zip(solver.basis, solver.transforms, strict=True), 1):
        names.append(notes.name("v" if len(solver.basis) == 1 else f"v_{number}"))
        notes.show((hat(names[-1]), "=", transform.expr()))
        notes.state(names[-1], Closed(ExpPoly.of(terms)))
    return names


def _numerically(notes: Notes, name: str, problem: ExpectedPenalty, body: Body) -> None:
    surplus = problem.surplus
    if body.method == "series":
        notes.step("A series", f"{WLF}, Theorem 2.1")
        notes.say(
            "Iterate the equation from 0. Each term is the part from ruin at one more claim, and is worked out on"
        )
        notes.say("a mesh. Terms are added until a bound on the rest is well within the tolerance.")
    elif body.method == "talbot" or not surplus.driver.is_stepwise:
        free, b = call(name.partition("_")[0] + "_free", u), surplus.top
        _scale(notes, surplus, problem.discount, body)
        notes.say("So is {}, the solution without the barrier. The slope at the barrier must be 0, so below it", free)
        notes.show(
            (call(name, u), "=", (free, -call(marked(free.name, "prime"), b) * call("W", u) / call("Wprime", b)))
        )
    else:
        _mesh(notes, surplus)


def _scale(notes: Notes, surplus: Surplus, discount: sp.Expr, body: Body) -> None:
    lundberg = Lundberg(surplus.driver, discount)
    setting.roots(notes, lundberg, left=False)
    notes.step("The scale function", f"{LWD}, (3.5); {GM}, (D.15)")
    notes.say("The scale function solves the equation with no penalty, and has the transform")
    notes.show((hat("W"), "=", 1 / -closed.denominator(lundberg)))
    notes.say(f"It is found {'by Talbot inversion' if body.method == 'talbot' else 'from the renewal equation'}.")


def _mesh(notes: Notes, surplus: Surplus) -> None:
    notes.step("Numerical solution")
    notes.say("The first-claim equation is solved by collocation with Chebyshev polynomials, on panels that are split")
    notes.say("until the solution is resolved" + (" up to the barrier." if surplus.ceiling is not None else "."))


def dividends(notes: Notes, name: str, problem: Payments, body: Body) -> None:
    """Tell a moment of the dividends."""
    surplus, order = problem.surplus, problem.moment
    b, discount = surplus.top, order * problem.discount
    notes.step("The equation of the dividends", f"{GM}, (D.15); Dickson and Waters 2004")
    notes.say(
        "Below the barrier nothing is paid. So {} solves the equation of the penalty function, with no", call(name, u)
    )
    notes.say("penalty and at the force of discount {}. In each phase of a wait, its slope at {} is", discount, b)
    notes.say("1." if order == 1 else f"{order} times the moment of order {order - 1} there, which is found likewise.")
    if body.is_closed:
        basis = _homogeneous(notes, surplus, discount)
        notes.step("The barrier", f"{GM}, (D.15)")
        notes.say("Take the {} with that slope.", _multiples(basis))
        if surplus.driver.first is not None:
            notes.say(
                "The first wait multiplies each exponential by the ratio of its transform to that of a later wait."
            )
        notes.say("Above the barrier the excess is paid out at once.")
    elif body.method == "talbot" or not surplus.driver.is_stepwise:
        _scale(notes, surplus, discount, body)
        notes.say("Below the barrier, the result is that slope times {}.", call("W", u) / call("Wprime", b))
    else:
        _mesh(notes, surplus)
    notes.state(name, body)


def one_claim(notes: Notes, name: str, problem: PenaltyOnClaim, body: Body) -> None:
    """Tell the recursion for ruin at one claim."""
    surplus, count = problem.surplus, problem.number
    notes.step("One claim at a time", f"{WLF}, Lemma 2.4")
    notes.say("Let {} be the expected penalty from a claim that finds the surplus at {}.", call("zeta", u), u)
    if surplus.driver.is_perturbed:
        notes.say("Between claims the surplus is a Brownian motion, which must not reach 0. So the part from the first")
        notes.say("claim solves a differential equation of the second order, with the forcing {}.", call("zeta", u))
    else:
        worth = sp.exp(-problem.discount * t) * call("zeta", surplus.reached(u, t))
        notes.say("The part from the first claim is the average of {} over the wait {}.", worth, t)
    if count > 1:
        earlier = sp.Integral(call("n", u - x) * call("p", x), (x, 0, u))
        notes.say(
            "If {} is the part from one claim and {} the density of a claim, the part from", call("n", u), call("p", x)
        )
        notes.say("the next follows in the same way, with {} in place of {}.", earlier, call("zeta", u))
        notes.say(f"Repeat that until claim {count}" + (", with the first wait last." if surplus.driver.first else "."))
    if not body.is_closed:
        notes.say("Each step is taken numerically.")
    notes.state(name, body)
