"""The steps of the routes that end in numbers: Talbot's inversion, the renewal equation, and finite time."""

from contextlib import suppress

import sympy as sp
from sympy import Expr

from gsym.algebra.symbols import s, t, u, x
from gsym.errors import GsymError
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.formula.derivations.notes import Letter, Notes, call, marked
from gsym.methods.lundberg import Lundberg
from gsym.methods.renewal.ladder import Ladder
from gsym.methods.renewal.meshes import Mesh, mesh_of
from gsym.methods.transform import laplace
from gsym.quantities.derivations import closed, setting
from gsym.quantities.derivations.setting import GM, WDDS, hat
from gsym.surplus.problems import ExpectedPenalty
from gsym.surplus.surplus import Surplus


def inversion(notes: Notes, name: str, body: Body) -> None:
    """Tell how Talbot's rule inverts a transform."""
    notes.step("Numerical inversion", "Talbot 1979; Abate and Valkó 2004")
    notes.say("The transform is not inverted in closed form. Its singularities are shown to lie in a sector around the")
    notes.say("negative axis, by the argument principle. Bromwich's integral is taken along a hyperbola outside that")
    notes.say("sector, and Talbot's rule must agree with it.")
    notes.state(name, body)


def talbot(notes: Notes, name: str, problem: ExpectedPenalty) -> None:
    """Tell the transform of a model whose first wait is like the others."""
    penalty, surplus = problem.penalty, problem.surplus
    lundberg = Lundberg(surplus.driver, problem.discount)
    setting.equation(notes, name, problem)
    setting.roots(notes, lundberg, left=False)
    closed.start_transform(notes, name, lundberg)
    if penalty.is_constant:
        closed.constant_transform(notes, name, lundberg, penalty.form)
        return
    assert penalty.monomials is not None
    q, _ = laplace.cancelling(lundberg, penalty)
    notes.say("That fixes {}:", call("q", s))
    notes.show((hat("zeta"), "=", laplace.zeta_transform(lundberg, penalty.monomials)), (call("q", s), "=", q))


def ladder_measure(notes: Notes, ladder: Ladder) -> None:
    """Tell V: where claims find the surplus, before it first drops below its start."""
    notes.say("Before the surplus first drops below its start, claims find it {} above that start", x)
    notes.say("with the discounted density {}.", call("V", x))
    if ladder.lundberg.has_rational_waits and setting.is_printable(ladder.lundberg.p):
        notes.say("The roots in the right half-plane give")
        notes.state("V", Closed(ladder.lundberg.occupation), x)
    elif not ladder.lundberg.has_rational_waits:
        notes.say("It is found numerically, from its own equation of Wiener–Hopf type.")


def renewal(notes: Notes, name: str, problem: ExpectedPenalty) -> None:
    """Tell the renewal equation of a model whose first wait is like the others, and how it is solved."""
    surplus = problem.surplus
    ladder, m = Ladder(surplus.driver, problem.discount), sp.Function(name)
    setting.equation(notes, name, problem)
    if mesh_of(surplus.driver) is Mesh.LATTICE:
        notes.step("A random walk")
        notes.say("Claims and the premiums of the waits lie on one lattice. So the first-claim equation is a banded")
        notes.say("linear system on the lattice through {}, which is solved numerically.", u)
        return
    if ladder.lundberg.has_rational_waits:
        setting.roots(notes, ladder.lundberg, left=False)
    notes.step("The renewal equation", f"Gerber and Shiu 1998; {GM}, (4.4) to (4.7)")
    ladder_measure(notes, ladder)
    notes.say("Condition on that first drop:")
    if surplus.driver.is_perturbed:
        notes.say("with {} taken as 0 below 0,", m(u))
        lost = sp.Integral((m(u) - m(u - x)) * call("g", x), (x, 0, sp.oo))
        notes.show((call("h", u), "=", ladder.drift * call(marked(name, "prime"), u) + ladder.escape * m(u) + lost))
    else:
        notes.show((m(u), "=", sp.Integral(m(u - x) * call("g", x), (x, 0, u)) + call("h", u)))
    for letter, source in (("g", "p"), ("h", "zeta")):
        notes.show((call(letter, u), "=", sp.Integral(call(source, u + x) * call("V", x), (x, 0, sp.oo))))
    if surplus.driver.claims.measure.masses or surplus.driver.claims.measure.has_many_atoms:
        notes.say("Each atom of the claims counts in {} as a point mass.", call("p", x))
    if ladder.lundberg.has_rational_waits and not surplus.driver.claims.measure.has_many_atoms:
        with suppress(GsymError):  # an infinite forcing shows in the values
            setting.state_if_closed(notes, "g", ladder.kernel)
            setting.state_if_closed(notes, "h", ladder.forcing(problem.penalty))
    notes.step("Numerical solution")
    if mesh_of(surplus.driver) is Mesh.GRID:
        notes.say("The atoms are shared between the nodes of a grid, whose step is halved until two solutions agree.")
    else:
        notes.say("The equation is solved panel by panel, by collocation with Chebyshev polynomials.")


def matrix_form(notes: Notes, name: str, problem: ExpectedPenalty, body: Body) -> None:
    """Tell the route for phase-type claims of many phases."""
    surplus = problem.surplus
    ladder = Ladder(surplus.driver.ordinary, problem.discount)
    setting.roots(notes, ladder.lundberg, left=False)
    notes.step("A matrix exponential", f"Asmussen and Rolski 1991; {WDDS}, section 3")
    ladder_measure(notes, ladder)
    notes.say(
        "A ladder height is of phase type, with the generator of the claims. Its initial vector is that of a claim"
    )
    notes.say("after {} has been paid, integrated against {}.", x, call("V", x))
    if surplus.driver.first is not None:
        notes.say("With a stationary start, the first height has the equilibrium law of the claims instead.")
    notes.say("Laid end to end, the heights are one Markov chain. So {} is the penalty times the", call(name, u))
    notes.say("chance that this chain outlasts {}, which is found from its matrix exponential.", u)
    notes.state(name, body)


def finite_time(notes: Notes, surplus: Surplus, method: str, start: Expr, time: Expr) -> None:
    """Tell how the probability of ruin from `start` by `time` is found."""
    sought = call("psi", start, time)
    if method == "series" and surplus.is_free:
        notes.step("Seal's formula", "Seal 1974")
        notes.say("Let {} be the probability of ruin by time {}. Either the surplus is negative then,", sought, time)
        notes.say("or it last came up through 0 at an earlier time, and has not been ruined since. Both chances follow")
        notes.say("from the compound Poisson law of {}, which is summed on a lattice. Claims that lie on", call("S", t))
        notes.say("no lattice are shared between the nodes of finer and finer ones, and the results extrapolated.")
        notes.say("Where claims are many or smooth, the same chances are summed as Fourier series.")
        return
    force = Letter("alpha")
    notes.step("The transform in time", "Gerber and Shiu 1998")
    notes.say("Let {} be the probability of ruin by time {}, and", call("psi", u, t), t)
    notes.say(
        "{} the expectation of {} on the event of ruin. By parts,", call("m", u, force), sp.exp(-force * setting.T)
    )
    notes.show((sp.Integral(sp.exp(-force * t) * call("psi", u, t), (t, 0, sp.oo)), "=", call("m", u, force) / force))
    if not surplus.is_free:
        notes.step("Inversion in time", "Abate and Whitt 1995")
        notes.say(
            "Bromwich's integral for {} is taken along a vertical line. At each point, {}", sought, call("m", u, force)
        )
        notes.say("comes from its closed form if it has one, and else from its equation.")
        return
    lundberg = Lundberg(surplus.driver, force)
    if setting.is_printable(lundberg.p) and not surplus.driver.claims.measure.has_many_atoms:
        notes.say("{} follows from the roots of Lundberg's equation", call("m", u, force))
        notes.show((lundberg.sides[0], "=", lundberg.sides[1]))
    notes.step("Inversion in time", "Abate and Whitt 1995")
    notes.say("Bromwich's integral for {} is taken along a line on which {} has a positive real", sought, force)
    notes.say("part. There the right and the left roots stay apart, so they can be followed along it.")
    if surplus.driver.claims.measure.ratio is None or surplus.driver.stable is not None:
        notes.say("At each point, the transform in {} is inverted along a line too.", u)
