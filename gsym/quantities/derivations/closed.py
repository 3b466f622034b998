"""The steps of a closed form: transform, partial fractions, inverse."""

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.exppoly import ExpPoly
from gsym.algebra.nodes import Named
from gsym.algebra.rational import tidy
from gsym.algebra.symbols import ZERO, s, size, t, u, x
from gsym.formula.barred import Barred
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.formula.derivations.notes import Fractions, Notes, call
from gsym.laws.law import Law
from gsym.methods.lundberg import Lundberg
from gsym.methods.transform.closed_form import Solver
from gsym.methods.zeta.zeta import closed_zeta
from gsym.quantities.derivations import setting
from gsym.quantities.derivations.setting import GM, WD, hat
from gsym.surplus.problems import ExpectedPenalty
from gsym.surplus.surplus import Surplus


def denominator(lundberg: Lundberg) -> Expr:
    """Return ℓ = D − A·p̂, with the transform of the claims under the name that the model gave it."""
    surplus = Surplus(lundberg.driver)
    claims = -call("Psi", s) if surplus.driver.waits is None else hat("p")
    return lundberg.D - lundberg.A * sp.Add(
        claims, *(weight * jumps.measure.laplace for weight, jumps in surplus.driver.jumps[1:])
    )


def start_transform(notes: Notes, name: str, lundberg: Lundberg) -> None:
    """Start the step in which the equation is transformed, and its right roots fix the unknown values at 0."""
    surplus = Surplus(lundberg.driver)
    is_levy = surplus.driver.waits is None or surplus.driver.is_perturbed
    source = f"{GM}, Remark 4.2" if is_levy else f"{WD}, (4.1) and (4.2)" if lundberg.n == 1 else "Li and Garrido 2005"
    notes.step("The Laplace transform", source)
    notes.say("Transform the equation in {}. The unknown values at 0 collect in a polynomial {}:", u, call("q", s))
    notes.show((hat(name), "=", (lundberg.A * hat("zeta") - call("q", s)) / denominator(lundberg)))
    if surplus.driver.stable is not None:
        notes.say("For the stable term, only the numerator as a whole converges.")
    notes.say("The transform is finite in the right half-plane, so the numerator vanishes at each root there.")


def constant_transform(notes: Notes, name: str, lundberg: Lundberg, level: Expr) -> Expr:
    """Tell the transform for a constant penalty, and return it."""
    top = tidy(level * lundberg.escape * lundberg.lead) * (lundberg.product / s)
    notes.say("For a constant penalty this leaves")
    notes.show((hat(name), "=", level / s - top / denominator(lundberg)))
    return level / s - top / lundberg.ell


def _cancelled(notes: Notes, name: str, transform: Expr) -> None:
    if not transform.has(Named) and size(short := tidy(transform)) < 80 and not short.is_Add:
        notes.say("In lowest terms,")
        notes.show((hat(name), "=", short))


class _Watched(Solver):
    """The solver of the ordinary model, which tells each route as it takes it."""

    def __init__(self, lundberg: Lundberg, notes: Notes, name: str) -> None:
        super().__init__(lundberg)
        self.notes, self.name = notes, name

    def _factorised(self) -> Expr:
        """Start the step of the route by the left roots, and return 1/(1 − ĝ)."""
        notes, resolvent = self.notes, self.resolvent().expr()
        setting.roots(notes, self.lundberg, right=False)
        notes.step("The Laplace transform", f"Willmot 2007; {GM}, Remark 4.2")
        notes.say("By the first drop below its start, {} solves a defective renewal equation,", call(self.name, u))
        notes.say(
            "with a kernel {} and a forcing {}. The kernel has the poles of {},", call("g", u), call("h", u), hat("p")
        )
        notes.say("and {} vanishes at the roots in the left half-plane. So", 1 - hat("g"))
        notes.show((hat(self.name), "=", (hat(self.name) * hat("g"), hat("h"))), (hat("g"), "=", 1 - 1 / resolvent))
        return resolvent

    def constant(self, level: Expr, first: Law | None) -> Closed:
        notes, lundberg = self.notes, self.lundberg
        if self.prefers_left:
            resolvent = self._factorised()
            notes.say("For a constant penalty the forcing is a multiple of the tail of the kernel, which leaves")
            transform = level / s - level * self.escape() * resolvent / s
            notes.show((hat(self.name), "=", transform))
        else:
            setting.roots(notes, lundberg)
            start_transform(notes, self.name, lundberg)
            transform = constant_transform(notes, self.name, lundberg, level)
        _cancelled(notes, self.name, transform)
        return super().constant(level, first)

    def _by_left_roots(self, zeta: ExpPoly, first: Law | None) -> Closed:
        self._factorised()
        forcing, lundberg = self.forcing(zeta), self.lundberg
        self.notes.say(
            "The forcing is a sum of the exponentials of {}, whose coefficients the equation", call("zeta", u)
        )
        self.notes.say("fixes:")
        self.notes.state("h", Closed(forcing))
        self.notes.show((hat("h"), "=", forcing.laplace()))
        return Solver(lundberg)._by_left_roots(zeta, first)

    def _by_right_roots(self, zeta: ExpPoly, first: Law | None, origin: Expr) -> Closed:
        notes, lundberg = self.notes, self.lundberg
        setting.roots(notes, lundberg)
        start_transform(notes, self.name, lundberg)
        q, _ = self.cancelling(zeta, origin)
        notes.say("That fixes {}:", call("q", s))
        notes.show((hat("zeta"), "=", zeta.laplace()), (call("q", s), "=", q))
        return super()._by_right_roots(zeta, first, origin)


def inverse(notes: Notes, name: str, body: Closed) -> None:
    """Tell the partial fractions of a closed form's transform, and their inverse."""
    if body.breaks:
        notes.step("The inverse", "the residue theorem")
        notes.say("Each exponential in {} delays a rational part of the transform. On each interval,", s)
        notes.say("add the residues of the parts that have started:")
    else:
        notes.step("Partial fractions", "Heaviside's expansion theorem")
        notes.say("The transform is rational, and its residues give")
        notes.show(Fractions(hat(name), body.poly.pieces[0]))
        notes.step("The inverse", "Heaviside's expansion theorem")
        notes.say("Invert term by term:")
    notes.state(name, body)


def ordinary(notes: Notes, name: str, problem: ExpectedPenalty) -> Closed:
    """Tell the closed form of a model whose first wait is like the others, and return it."""
    penalty, lundberg = problem.penalty, Lundberg(problem.driver, problem.discount)
    solver = _Watched(lundberg, notes, name)
    if penalty.is_constant:
        body = solver.constant(penalty.form, None)
    else:
        zeta = closed_zeta(penalty, solver.claims)
        assert zeta is not None
        body = solver.forced(zeta, None, penalty.origin if problem.driver.is_perturbed else ZERO)
    inverse(notes, name, body)
    return body


def first_wait(notes: Notes, name: str, later: str, problem: ExpectedPenalty, body: Body) -> None:
    """Tell how the solution follows from `later`, that of the ordinary model."""
    surplus = problem.surplus
    notes.step("The first wait", f"{WD}, (2.5)")
    notes.say("After the first claim the model is the ordinary one. So average over the first wait {}", t)
    worth = sp.exp(-problem.discount * t) * call("gamma", surplus.reached(u, t))
    notes.say("the value {} of a claim at that time, where", worth)

    notes.show((call("gamma", u), "=", sp.Integral(call(later, u - x) * call("p", x), (x, 0, u)) + call("zeta", u)))
    if isinstance(body, Closed) and len(body.breaks) == isinstance(body, Barred):
        assert surplus.driver.first is not None
        lundberg = Lundberg(surplus.driver.ordinary, problem.discount)
        notes.say(
            ("Up to the barrier, this" if surplus.ceiling is not None else "This")
            + " multiplies each term {} of {} by {}, and by its",
            sp.exp(s * u),
            call(later, u),
            call("r", s),
        )
        notes.say("derivatives where a power of {} goes with it:", u)
        notes.show((call("r", s), "=", tidy(lundberg.of_waits(surplus.driver.first.measure.laplace) / lundberg.k)))
    notes.state(name, body)
