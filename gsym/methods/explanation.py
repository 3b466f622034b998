"""The steps by which a problem was solved."""

from gsym.formula.body import Body
from gsym.methods.problem import Problem


def record(problem: Problem, body: Body) -> None:
    """Note that `problem` was solved by `body`."""
