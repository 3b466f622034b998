"""The barrier that `gsym dividends` takes when it is given none, and how that is said."""

from decimal import Context, Decimal
from itertools import count
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from gsym.algebra.reading import parameter
from gsym.formula.formula import Formula, annotated
from gsym.formula.printing import digits as rounding
from gsym.formula.printing.display import render
from gsym.formula.printing.latex import escaped
from gsym.formula.printing.ordering import Rounded
from gsym.models.model import Model


class Barrier(NamedTuple):
    """The best barrier from `start`, which a command has taken for its user. `level` is a decimal, or a formula."""

    start: Expr
    letter: Expr
    level: str | Expr

    @property
    def sentence(self) -> str:
        """All that there is to say, on one line."""
        return f"the best barrier from u = {self.start} is {self.letter} = {self.level}"

    def attached(self, f: Formula) -> Formula:
        """Return `f`, such that it prints with the barrier."""
        if isinstance(self.level, str):
            return annotated(f, self.sentence)
        note = f"{self.letter} is the best barrier from u = {self.start}"
        return annotated(f, note, [(self.letter, "=", self.level)])

    def paragraph(self, is_latex: bool) -> str:
        """Return what stands before steps or values."""
        if not is_latex:
            return self.sentence
        level = Rounded(self.level) if isinstance(self.level, str) else self.level
        formula = render((), [(self.letter, "=", level)], latex=True)
        return f"The best barrier from $u$ = {escaped(str(self.start))} is\n\\[\n{formula}\n\\]"


def best_barrier(model: Model, discount: str, start: str, digits: str | None) -> Barrier:
    """Return the best barrier, under a letter that is free. A number has six digits, or `digits` if that is more."""
    best, surplus = model.optimal_barrier(discount, start), parameter(start, "u")
    taken = set(map(str, {*model.parameters, *parameter(discount, "the discount").free_symbols, *surplus.free_symbols}))
    letter = sp.Symbol(next(name for k in count() if (name := f"b_{k}" if k else "b") not in taken), positive=True)
    if best.free_symbols:
        return Barrier(surplus, letter, best)
    places = 6 if digits is None else max(rounding.checked(digits), 6)
    level = Context(prec=places).normalize(Decimal(str(best if best.is_Float else best.evalf(places + 5))))
    return Barrier(surplus, letter, format(level, "f" if abs(level.adjusted()) < 12 else "e"))
