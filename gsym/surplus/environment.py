"""A Markov chain on whose state the claims, their rate and the premium depend (Reinhard 1984; Asmussen 1989)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy import Expr

from gsym.algebra import linear
from gsym.algebra.rational import tidy
from gsym.algebra.symbols import ONE, ZERO
from gsym.laws.law import Law

Vector = tuple[Expr, ...]
Generator = tuple[Vector, ...]


@dataclass(frozen=True)
class Environment:
    """The chain, with its law at the start, and what holds in each of its states."""

    generator: Generator
    start: Vector
    claims: tuple[Law, ...]
    rates: Vector
    premiums: Vector

    @cached_property
    def stationary_laws(self) -> list[Vector]:
        """The stationary law of each closed class."""
        return stationary_laws(self.generator)

    @cached_property
    def long_run(self) -> Vector:
        """The law of the state after a long time."""
        if len(laws := self.stationary_laws) == 1:
            return laws[0]
        # The mean times in the transient states solve τ·Q = −start, and lead into the others.
        Q, states = self.generator, range(len(self.start))
        transient = [i for i in states if all(law[i] == 0 for law in laws)]
        times = _solved([[Q[i][j] for i in transient] for j in transient], [-self.start[j] for j in transient])
        entered = [
            self.start[j] + sp.Add(*(time * Q[i][j] for i, time in zip(transient, times, strict=True))) for j in states
        ]
        chances = [sp.Add(*(entered[j] for j in states if law[j] != 0)) for law in laws]
        return tuple(mean(chances, column) for column in zip(*laws, strict=True))

    @property
    def outgoes(self) -> Vector:
        """The expected claims in a unit of time, in each state."""
        return tuple(rate and rate * law.measure.mean for rate, law in zip(self.rates, self.claims, strict=True))

    def reduced(self) -> "Environment":
        """Return it without the states that are never reached, and with those that cannot be told apart joined."""
        Q = self.generator
        reached = sorted(set().union(*(_reach(Q, i) for i, chance in enumerate(self.start) if chance != 0)))
        marks: dict[int, object] = {
            i: (self.rates[i], self.rates[i] and self.claims[i], self.premiums[i]) for i in reached
        }
        groups: list[list[int]] = []
        while len(groups) < len(distinct := list(dict.fromkeys(marks.values()))):
            groups = [[i for i in reached if marks[i] == mark] for mark in distinct]
            moves = {i: tuple(tidy(sp.Add(*(Q[i][j] for j in group))) for group in groups) for i in reached}
            marks = {i: (distinct.index(marks[i]), moves[i]) for i in reached}
        firsts = [group[0] for group in groups]
        return Environment(
            tuple(moves[i] for i in firsts),
            tuple(tidy(sp.Add(*(self.start[i] for i in group))) for group in groups),
            tuple(self.claims[i] for i in firsts),
            tuple(self.rates[i] for i in firsts),
            tuple(self.premiums[i] for i in firsts),
        )


def mean(weights: Sequence[Expr], values: Sequence[Expr]) -> Expr:
    """Return the weighted sum. A value of weight 0 does not count, even if it is infinite."""
    return tidy(sp.Add(*(weight * value for weight, value in zip(weights, values, strict=True) if weight != 0)))


def stationary_laws(generator: Generator) -> list[Vector]:
    """Return, for each closed class of states, the law π on it with π·Q = 0."""
    reaches, laws = [_reach(generator, i) for i in range(len(generator))], []
    for states in dict.fromkeys(reach for reach in reaches if all(reaches[j] == reach for j in reach)):
        rows = [[generator[i][j] for i in states] for j in states[1:]]
        chances = dict(zip(states, _solved([*rows, [ONE] * len(states)], [*[ZERO] * len(rows), ONE]), strict=True))
        laws.append(tuple(chances.get(i, ZERO) for i in range(len(generator))))
    return laws


def _solved(rows: Sequence[Sequence[Expr]], right: Sequence[Expr]) -> list[Expr]:
    return linear.solution(rows, right, "pi", most_terms=400)


def _reach(generator: Generator, state: int) -> tuple[int, ...]:
    reached = [state]
    for i in reached:
        reached += [j for j, move in enumerate(generator[i]) if move != 0 and j not in reached]
    return tuple(sorted(reached))
