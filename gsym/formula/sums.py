"""Terms that differ only in an index, which can be written under a summation sign."""

from collections.abc import Sequence

import sympy as sp
from sympy import Expr

from gsym.formula.labels import INDEX

_FEWEST = 3


def _indexed(symbol: Expr, index: object) -> Expr:
    return sp.Symbol(f"{str(symbol).partition('_')[0]}_{index}")


def run_in(terms: Sequence[Expr], labels: set[Expr]) -> tuple[Expr, list[int]] | None:
    """Return a term in the index i that gives some of `terms` for i = 1, 2, …, and their places.

    Only the subscripts of `labels` count as indices.
    """
    for count in range(len(terms), _FEWEST - 1, -1):
        for term in terms:
            running = [symbol for symbol in term.free_symbols & labels if str(symbol).endswith(f"_{count}")]
            members = [term.xreplace({symbol: _indexed(symbol, k + 1) for symbol in running}) for k in range(count)]
            if running and all(member in terms for member in members):
                return term.xreplace({symbol: _indexed(symbol, INDEX) for symbol in running}), list(
                    map(terms.index, members)
                )
    return None
