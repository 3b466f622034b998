"""What a method is, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from gsym.surplus.features import CLASSICAL, Features, Scope
from gsym.surplus.problems import Problem

R = TypeVar("R")


class NotCovered(Exception):
    """A method does not apply to the problem. The message, if there is one, says what it needs."""


@dataclass(frozen=True)
class Method:
    """One way to solve one kind of problem. It never sees a surplus with a feature that it does not list."""

    name: str | None
    """What a user asks for to get it. What theory gives at once has no name, and serves every request."""
    solve: Callable[[Any], Any]
    """From a problem to its result. It raises `NotCovered` if the laws or the penalty do not suit it."""
    handles: Scope
    needs: Features = CLASSICAL
    """The features without which it has nothing to do."""
    is_default: bool = True
    """Whether it is tried when no method is asked for."""


@dataclass(frozen=True)
class Solution(Generic[R]):
    """A problem, the method that solved it, and the result."""

    problem: Problem[R]
    method: Method
    result: R


class Solve(Protocol):
    """The registry's `solve`, as it is given to a method that rests on the solutions of other problems."""

    def __call__(self, problem: Problem[R], method: str | None = None) -> R: ...
