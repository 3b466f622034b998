"""What prints itself: as text in a terminal, and typeset in a notebook."""

from collections.abc import Mapping, Sequence

from gsym.errors import InvalidModel, quoted
from gsym.formula.printing import digits as rounding
from gsym.formula.printing.display import Relation, Statement, render
from gsym.formula.printing.latex import Names
from gsym.formula.recipe import Built

Contents = tuple[Sequence[Relation], Sequence[Statement]]


def checked_options(digits: object, names: object) -> tuple[int | None, Names | None]:
    """Return the `digits` and `names` that a user gave to a printer."""
    digits = None if digits is None else rounding.checked(digits)
    if names is not None and not isinstance(names, Mapping):
        raise InvalidModel(f"names is {quoted(names)}; it must be a dict such as {{'R': 'kappa'}}")
    return digits, names


class Printed(Built):
    """A result that prints as relations, followed by the statements of the functions in them."""

    def _contents(self) -> Contents:
        raise NotImplementedError

    def _render(self, latex: bool, digits: object, names: object) -> str:
        digits, names = checked_options(digits, names)
        relations, statements = self._contents()
        return render(statements, relations, self.conditions, latex=latex, digits=digits, names=names)

    def text(self, digits: int | None = None) -> str:
        """Return the formula for a terminal, with its numbers rounded if `digits` is given."""
        return self._render(False, digits, None)

    def latex(self, digits: int | None = None, names: Names | None = None) -> str:
        r"""Return math-mode LaTeX without delimiters, with its "where" block. It needs amsmath only.

        `digits` rounds the numbers, and joins conjugate terms into cos and sin. `names` renames what is
        printed: `{"R": r"\kappa", "psi": "Psi"}`.
        """
        return self._render(True, digits, names)

    def __repr__(self) -> str:
        return self.text()

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"
