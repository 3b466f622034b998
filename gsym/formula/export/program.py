"""What a generated function has to do, in no language yet."""

from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp
from sympy import Expr

from gsym.algebra.linear import Unknown
from gsym.algebra.named import Abbreviation, ByBalls, Named, Real, names_in
from gsym.algebra.roots import PolynomialFamily, Root
from gsym.algebra.symbols import ZERO, put, s, z
from gsym.algebra.waves import waves
from gsym.errors import GsymError, Unsupported, quoted
from gsym.formula.bodies import Expression
from gsym.formula.closed import Closed
from gsym.formula.labels import Labels
from gsym.formula.transforms import Transform
from gsym.numerics.zeros import Crossing, HalfPlaneFamily

if TYPE_CHECKING:
    from gsym.formula.formula import Formula

MOST_ROOTS = 60
"""The highest degree of a polynomial that generated code solves."""

UNKNOWN, MIX = sp.Dummy("root"), sp.Dummy("mix")


class Let(NamedTuple):
    """`target` is `value`."""

    target: Expr
    value: Expr


class Pick(NamedTuple):
    """`target` is `side` times the item at `place` of the list `source`."""

    target: Expr
    source: Expr
    place: int
    side: int = 1


class Roots(NamedTuple):
    """`target` lists the roots of a polynomial by falling real part. The highest coefficient comes first."""

    target: Expr
    coefficients: list[Expr]


class Bisect(NamedTuple):
    """`target` is where `gap`, in UNKNOWN, turns positive between 0 and `reach`. `scale` is a first guess."""

    target: Expr
    gap: Expr
    reach: Expr
    scale: Expr


class Follow(NamedTuple):
    """`target` lists the roots on one `side` at MIX = 1, followed from those of a polynomial at MIX = 0.

    `newton` is Newton's correction at UNKNOWN. Of the polynomial's roots, `length` from `first` on are taken.
    """

    target: Expr
    newton: Expr
    start: Expr
    first: int
    length: int
    side: int


class Solve(NamedTuple):
    """`target` lists the solution of a linear system."""

    target: Expr
    rows: list[list[Expr]]
    right: list[Expr]


class Program:
    """Constants in the order in which they are needed, and then the cases of the function."""

    def __init__(self, f: "Formula") -> None:
        self.f, self.name, self.variable, self.parameters = f, f.name, f.variable, f.parameters
        self.conditions = list(f.conditions)
        self.cases = _cases(f)
        """(condition, value) pairs; the first that holds counts. Where none does, the argument is refused."""
        self.steps: list[Any] = []
        self.wishes: dict[Expr, str] = {UNKNOWN: "root", MIX: "mix"}
        self._lists: dict[object, Expr] = {}
        exprs = [*self.conditions, *(part for case in self.cases for part in case)]
        self._labels = Labels(exprs, [*self.parameters, self.variable]).symbols
        for expr in exprs:
            self._need(expr)

    @property
    def is_pointwise(self) -> bool:
        """Whether the constants depend on the variable, as roots do in a transform in time."""
        return any(self.variable in name.free_symbols for name in self.wishes)

    def _need(self, *exprs: Expr) -> None:
        for name in (name for expr in exprs for name in names_in(expr)):
            if name not in self.wishes:
                step = self._definition(name)
                self.wishes[name] = str(self._labels.get(name, "C"))
                self.steps.append(step)

    def _definition(self, name: Named) -> Any:
        definition = name.definition
        if name.is_number:
            return Let(name, name)
        if isinstance(definition, Abbreviation):
            self._need(value := name.bound(definition.written_out()))
            return Let(name, value)
        if isinstance(definition, Unknown):
            return Pick(name, self._solved(name), definition.place)
        if not isinstance(definition, Root):
            raise Unsupported(f"the constant {quoted(name)} cannot be written as code")
        family = definition.family

        def bound(expr: Expr) -> Expr:
            self._need(expr := name.bound(put(expr, {s: UNKNOWN})))
            return expr

        if isinstance(family, Crossing):
            gap = put(family.equation[0] - family.equation[1], {s: family.side * s})
            return Bisect(name, bound(gap), bound(family.reach), bound(family.scale))
        key = family, name.args[1:]
        if key not in self._lists:
            if isinstance(family, PolynomialFamily):
                self._lists[key] = self._roots(bound(family.polynomial), family.zeros)[0]
            elif isinstance(family, HalfPlaneFamily):
                self._lists[key] = self._followed(family, *map(bound, (family.D, family.N, family.g, family.proxy)))
            else:
                raise Unsupported(f"the root {quoted(name)} cannot be found by generated code")
        return Pick(name, self._lists[key], definition.data[1], definition.side)

    def _solved(self, name: Named) -> Expr:
        system = name.definition.system
        if (key := (system, name.args[1:])) not in self._lists:
            self._need(*map(name.bound, system.entries))
            rows = [list(map(name.bound, row)) for row in system.rows]
            self._lists[key] = self._list("weights")
            self.steps.append(Solve(self._lists[key], rows, list(map(name.bound, system.right))))
        return self._lists[key]

    def _list(self, wish: str) -> Expr:
        self.wishes[target := sp.Dummy(wish)] = wish
        return target

    def _roots(self, polynomial: Expr, zeros: int) -> tuple[Expr, int]:
        held = {name: sp.Dummy() for name in names_in(polynomial)}
        found = sp.Poly(polynomial.xreplace(held), UNKNOWN).all_coeffs()
        coefficients = [c.xreplace({v: k for k, v in held.items()}) for c in found[: len(found) - zeros]]
        if (count := len(coefficients) - 1) > MOST_ROOTS:
            raise Unsupported(
                f"generated code finds up to {MOST_ROOTS} roots, not {count}; give the symbols values by subs"
            )
        self.steps.append(Roots(target := self._list("roots"), coefficients))
        return target, count

    def _followed(self, family: HalfPlaneFamily, D: Expr, N: Expr, g: Expr, proxy: Expr) -> Expr:
        top, bottom = proxy.as_numer_denom()
        start, count = self._roots(D * bottom - N * top, family.zeros)
        value = D - N * ((1 - MIX) * proxy + MIX * g)
        newton = value / (value.diff(UNKNOWN) - family.zeros * value / UNKNOWN)
        first = 0 if family.side > 0 else count - family.count
        self.steps.append(Follow(target := self._list("roots"), newton, start, first, family.count, family.side))
        return target


def _cases(f: "Formula") -> list[tuple[Any, Expr]]:
    body, at = f.body, f.variable

    def test(mark: type, bound: Expr) -> Expr:
        return mark(at, bound, evaluate=False)

    if isinstance(body, Transform):
        edge = ZERO if body.abscissa is None else body.abscissa
        return [(sp.true if edge is -sp.oo else test(sp.Gt, edge), body.formula)]
    if isinstance(body, Closed):
        sums = [sp.Add(*(wave.at(at) for wave in waves(terms))) for terms in body.poly.pieces]
        cases = [(test(sp.Ge, start), value) for start, value in zip(body.poly.breaks, sums, strict=True)][::-1]
    else:
        cases = [(test(sp.Ge, ZERO), put(body.formula, {z: at}) if isinstance(body, Expression) else body.expr(at))]
    if (start := _start(f)) is not None:
        cases.insert(0, (test(sp.Eq, ZERO), start))
    return cases if f._below is None else [*cases, (sp.true, f._below)]


def _start(f: "Formula") -> Expr | None:
    """Return the value at 0, where the formula would cancel or be singular there."""
    try:
        value = f.at(0)
    except GsymError:
        return None
    if isinstance(f.body, Closed):
        return ZERO if value == 0 and len(f.body.poly.pieces[0]) > 1 else None
    is_plain = all(isinstance(part, Named | Real) for part in value.atoms(ByBalls)) or value.is_number
    return value if is_plain and not value.has(sp.nan, sp.zoo) else None
