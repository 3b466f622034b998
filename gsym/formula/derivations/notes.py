"""The draft of a derivation, and the replay of a recipe that fills it.

Nothing is noted while a result is made. When its derivation is asked for, its recipe is run again with a
recorder open, and the writer that is registered for the recipe's function tells what happened.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

import sympy as sp
from sympy import Expr

from gsym.algebra.exponentials.terms import Terms
from gsym.algebra.signs import assuming
from gsym.algebra.symbols import u
from gsym.formula.body import Body
from gsym.formula.formula import Formula, statement_of
from gsym.formula.printing.display import Relation, Statement
from gsym.formula.recipe import B, maker

Writer = Callable[..., None]

_WRITERS: dict[object, Writer] = {}
_EVENTS: ContextVar[list[tuple[Any, Body]] | None] = ContextVar("events", default=None)


class Prose(NamedTuple):
    """Words, with `{}` for each value: an expression, a relation, or a user's text."""

    template: str
    values: tuple[Expr | Relation | str, ...]


class Fractions(NamedTuple):
    """`left` as the sum of the transforms of `terms`."""

    left: Expr
    terms: Terms


class Approximately(NamedTuple):
    """A statement with its numbers rounded."""

    statement: Statement
    digits: int


class Mention(NamedTuple):
    """Named constants that are to be defined here, though no line shows them.

    The roots of `equation`, which the step has displayed, need only their values.
    """

    exprs: tuple[Expr, ...]
    equation: tuple[Expr, Expr]


class Letter(sp.Symbol):
    """A symbol of the derivation's own, which gives way if a user's symbol has its name."""


Line = Relation | Statement | Fractions | Approximately | Mention
Item = Prose | Line


@dataclass
class Draft:
    """A step before it is typeset."""

    title: str
    source: str
    items: list[Item] = field(default_factory=list)


def marked(name: str, mark: str) -> str:
    """Return a name with "hat", "bar" or "prime" on its letter."""
    stem, bar, index = name.partition("_")
    return stem + mark + bar + index


def call(name: str, *arguments: Expr) -> Expr:
    """Return name(arguments), as it is printed."""
    return sp.Function(name)(*arguments)


def report(problem: Any, body: Body) -> None:
    """Tell the recorder, if one is open, that `problem` was solved by `body`."""
    if (events := _EVENTS.get()) is not None:
        events.append((problem, body))


@contextmanager
def recording() -> Iterator[list[tuple[Any, Body]]]:
    """Open a recorder, which gains each problem that is solved in the block with its solution."""
    events: list[tuple[Any, Body]] = []
    token = _EVENTS.set(events)
    try:
        yield events
    finally:
        _EVENTS.reset(token)


def explains(*keys: object) -> Callable[[Writer], Writer]:
    """Register `writer(notes, name, result, *arguments)` for the results of the given recipe functions.

    A class as a key covers each function that has no writer of its own, and takes an instance first.
    """

    def register(writer: Writer) -> Writer:
        _WRITERS.update(dict.fromkeys(keys, writer))
        return writer

    return register


def replayed(built: B) -> B:
    """Return a derived Formula or law made again from the start, with none of its parts remembered."""
    if maker(built) is None:
        return built
    return built.recipe.function(*map(replayed, built.recipe.arguments))


def solved_again(f: B) -> tuple[B, list[tuple[Any, Body]]]:
    """Return `f` made again, and the problems that were solved on the way, each with its solution."""
    with recording() as events:
        return replayed(f), events


class Notes:
    """The steps so far. Every function in them has a name of its own."""

    def __init__(self) -> None:
        self.drafts: list[Draft] = []
        self.told: dict[object, Any] = {}
        """What was explained already, so that it is not explained twice."""
        self._names: set[str] = set()

    def step(self, title: str, source: str = "") -> None:
        """Start a step."""
        self.drafts.append(Draft(title, source))

    def say(self, template: str, *values: Expr | Relation | str) -> None:
        """Add words to the step."""
        self.drafts[-1].items.append(Prose(template, values))

    def show(self, *lines: Line) -> None:
        """Add displayed lines to the step."""
        self.drafts[-1].items.extend(lines)

    def state(self, name: str, body: Body, variable: Expr = u, note: str = "") -> None:
        """Display name(variable) = body."""
        self.show(Statement(name, variable, body, (), (), note))

    def name(self, wish: str) -> str:
        """Return a name that no other function here has."""
        stem = wish.partition("_")[0]
        name = wish if wish not in self._names else next(n for k in count(1) if (n := f"{stem}_{k}") not in self._names)
        self._names.add(name)
        return name

    def name_for(self, f: Formula) -> str:
        """Return a name for a Formula. The transform of a law that a model gives leaves p̂ to the claims."""
        return self.name("fhat" if f.name == "phat" and any(map(maker, f.recipe.arguments)) else f.name)

    def is_new(self, key: object) -> bool:
        """Return whether `key` comes up for the first time."""
        known = key in self.told
        self.told.setdefault(key, None)
        return not known

    def explain(self, f: Formula, name: str | None = None) -> Expr:
        """Add the steps that lead to the Formula `f`, and return f(variable) under the name that it has in them."""
        function, arguments = maker(f), f.recipe.arguments
        key = (function, *(id(a) if isinstance(a, list | dict) else a for a in arguments)) if function else f
        if name is not None or key not in self.told:
            self.told[key] = name = name or self.name_for(f)
            with assuming(f.conditions):
                _writer(function, arguments)(self, name, f, *arguments)
                if not self._ends_with(name):
                    self.state(name, f.body, f.variable, statement_of(f).note)
        return call(self.told[key], f.variable)

    def _ends_with(self, name: str) -> bool:
        return any(isinstance(item, Statement) and item.name == name for item in self.drafts[-1].items)


def _writer(function: object, arguments: Sequence[object]) -> Writer:
    kinds = type(arguments[0]).__mro__ if function and arguments else ()
    return next((_WRITERS[key] for key in (function, *kinds) if key in _WRITERS), _given)


def _given(notes: Notes, name: str, f: Formula, *arguments: object) -> None:
    notes.step("A given function")
    notes.say("This function was given, and not derived.")
