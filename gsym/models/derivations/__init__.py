"""The steps of each route, in words and formulas. Importing this registers their writers with `formula.notes`."""

from gsym.models.derivations import estimates, laws, queries

__all__ = ["estimates", "laws", "queries"]
