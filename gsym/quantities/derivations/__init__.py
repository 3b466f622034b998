"""The steps of each route, in words and formulas. Importing this registers their writers with `formula.notes`."""

from gsym.quantities.derivations import estimates, laws, queries

__all__ = ["estimates", "laws", "queries"]
