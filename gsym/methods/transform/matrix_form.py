"""The solution as a matrix exponential, for claims of more phases than a polynomial can serve.

A ladder height of claims PH(α, S) is PH(α₊, S), with α₊ = ∫ α exp(Sx) V(dx). So the heights, laid end to end,
are one chain, and E[exp(−δT); T < ∞] = α₊ exp((S + exits·α₊) u) 1 (Asmussen and Rolski 1991).
"""

import math
from functools import partial

from flint import acb, acb_mat, arb_mat, ctx
from sympy import Expr

from gsym.algebra.balls import Frame, precision
from gsym.algebra.exponentials.terms import Term, Terms
from gsym.algebra.signs import sign
from gsym.algebra.symbols import ZERO, u, x
from gsym.errors import PrecisionError
from gsym.formula.body import Body
from gsym.formula.derivations.notes import Notes, call
from gsym.laws.phases.many_phases import Parts, Propagated, ones
from gsym.methods import steps
from gsym.methods.lundberg import Lundberg
from gsym.methods.method import NotCovered, Solution
from gsym.methods.renewal.ladder import Ladder, tell_occupation
from gsym.methods.transform.asymptotics import with_asymptotics
from gsym.methods.transform.laplace import transform_of
from gsym.numerics.chains import Chain
from gsym.surplus.problems import ExpectedPenalty


def solve(problem: ExpectedPenalty) -> Propagated:
    """Return the solution. Raises `NotCovered`."""
    if (chain := (claims := problem.driver.claims).measure.chain) is None:
        raise NotCovered
    driver, penalty, first = problem.driver, problem.penalty, problem.driver.first
    lundberg = Lundberg(driver, problem.discount)
    is_stationary = driver.is_stationary and problem.discount == 0
    is_constant = penalty.is_constant and sign(penalty.form) == 1 and not problem.order
    if not (is_constant and lundberg.has_rational_waits and (first is None or is_stationary)):
        raise NotCovered(f"with {chain.n} phases, a matrix form needs rational waits and a constant penalty")
    assert driver.waits is not None
    occupation = lundberg.occupation.pieces[0]
    entry = (Term(1 / (driver.premium * driver.waits.measure.mean), 0, ZERO),) if is_stationary else occupation
    parts = partial(_parts, chain, entry, occupation, penalty.form)
    return with_asymptotics(problem, Propagated(parts, claims.measure.size, partial(transform_of, problem)))


def _parts(chain: Chain, entry: Terms, occupation: Terms, level: Expr) -> Parts:
    later = _first_phases(chain, occupation)
    start = later if entry == occupation else _first_phases(chain, entry)
    return start, chain.balls() + arb_mat(chain.exits) * later, ones(chain) * Frame()(level).real


def _first_phases(chain: Chain, occupation: Terms) -> arb_mat:
    """Return α₊, to nearly the current precision."""
    goal = ctx.prec
    for bits in (goal, 2 * goal, 4 * goal):
        with precision(bits):
            frame, total = Frame(), acb_mat(1, chain.n)
            for c, k, rate in occupation:
                total += chain.resolvent(-frame(rate), k + 1) * acb(frame(c) * math.factorial(k))
            entries = total.real.entries()
            if sum(entry.rad() for entry in entries) * 2 ** (goal - 24) < sum(entries):
                return arb_mat(1, chain.n, [entry.nonnegative_part() for entry in entries])
    raise PrecisionError("the rates of the phases are too far apart for their linear system to be solved")


def tell(notes: Notes, name: str, problem: ExpectedPenalty, found: Solution[Body]) -> None:
    """Tell the route for phase-type claims of many phases."""
    ladder = Ladder(problem.driver.ordinary, problem.discount)
    steps.roots(notes, ladder.lundberg, left=False)
    notes.step("A matrix exponential", f"Asmussen and Rolski 1991; {steps.WDDS}, section 3")
    tell_occupation(notes, ladder)
    notes.say("A ladder height is of phase type, with the generator of the claims. Its initial vector is that of a")
    notes.say("claim after {} has been paid, integrated against {}.", x, call("V", x))
    if problem.driver.first is not None:
        notes.say("With a stationary start, the first height has the equilibrium law of the claims instead.")
    notes.say("Laid end to end, the heights are one Markov chain. So {} is the penalty times the", call(name, u))
    notes.say("chance that this chain outlasts {}, which is found from its matrix exponential.", u)
