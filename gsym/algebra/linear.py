"""The unknowns of a linear system, as named constants. Cramer's rule would be long to print and unsafe to evaluate."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp
from flint import acb, acb_mat
from sympy import Expr

from gsym.algebra.balls import Frame
from gsym.algebra.named import abbreviated, shorten
from gsym.algebra.nodes import Definition
from gsym.algebra.symbols import size

ROW = sp.Symbol("k'", positive=True)


@dataclass(frozen=True)
class System:
    """Σ rows[k][j]·x_j = right[k], for each k."""

    rows: tuple[tuple[Expr, ...], ...]
    right: tuple[Expr, ...]
    general: tuple[Expr, ...] | None = field(default=None, compare=False)
    """The entries of every row and then its right side, in the row's number `ROW`, if they have such a form."""

    @cached_property
    def entries(self) -> tuple[Expr, ...]:
        return (*(entry for row in self.rows for entry in row), *self.right)

    def balls(self, frame: Frame) -> list[acb]:
        """Return the solution, or NaN if the precision does not show the system to be regular."""
        matrix = acb_mat([[frame(entry) for entry in row] for row in self.rows])
        right = acb_mat([[frame(entry)] for entry in self.right])
        # Plain elimination keeps each unknown's own relative accuracy, however much their sizes differ.
        return matrix.solve(right, nonstop=True, algorithm="lu").entries()

    def unknowns(self, letter: str) -> list[Expr]:
        """Return a name for each unknown."""
        return [Unknown(letter, place + 1, self).node() for place in range(len(self.right))]


class Unknown(Definition):
    """The unknown of a `System` whose number is the subscript."""

    system: System

    @property
    def place(self) -> int:
        return (self.subscript or 1) - 1

    def symbols(self) -> set[Expr]:
        return set().union(*(entry.free_symbols for entry in self.system.entries))

    def parts(self) -> tuple[Expr, ...]:
        return self.system.entries

    def ball(self, frame: Frame) -> acb:
        if self.system not in frame.known:
            frame.known[self.system] = self.system.balls(frame)
        return frame.known[self.system][self.place]

    def partial(self, parameter: Expr) -> Expr:
        unknowns, rows = self.system.unknowns(self.letter), self.system.rows
        right = tuple(
            value.diff(parameter) - sp.Add(*(a.diff(parameter) * x for a, x in zip(row, unknowns, strict=True)))
            for row, value in zip(rows, self.system.right, strict=True)
        )
        return System(rows, right).unknowns(self.letter)[self.place]


def solved(
    rows: Sequence[Sequence[Expr]], right: Sequence[Expr], letter: str, general: Sequence[Expr] = ()
) -> list[Expr]:
    """Return the solution of a regular system. A single unknown is written out, or abbreviated if that is long."""
    if all(value == 0 for value in right):
        return list(right)
    if len(right) > 1:
        return System(tuple(map(tuple, rows)), tuple(right), tuple(general) or None).unknowns(letter)
    value = shorten(right[0] / rows[0][0], letter)
    return [value if size(value) < 60 else abbreviated(value, letter)]
