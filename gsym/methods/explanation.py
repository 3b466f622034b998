"""Where the methods tell a derivation what they have solved."""

from gsym.formula import notes
from gsym.formula.body import Body
from gsym.methods.problem import Problem


def record(problem: Problem, body: Body) -> None:
    """Note that `problem` was solved by `body`. It does nothing unless a derivation is being written."""
    notes.report(problem, body)
