"""One published result: who stated it, of what, and the claim as it is printed."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

from gsym.checking.verdict import Verdict
from gsym.checking.verify import verify
from gsym.formula.recipe import Built

Rule = Callable[..., object]
"""Gives something of the entry's model."""


@dataclass(frozen=True, repr=False, eq=False)
class Entry:
    """A published result, stated for a concrete model. `verify()` judges it anew at each call."""

    key: str
    citation: str
    title: str
    """What the claim is about."""
    model: Built
    """A model, or the law or process that the claim is about."""
    query: Rule
    claim: str | Mapping[object, str]
    """LaTeX or a table, typed from the source. A differential such as dP(y) is written as p(y) dy."""
    letters: Mapping[str, object] = field(default_factory=dict)
    """What the author's letters stand for: text, or a function of the model."""
    relation: str = "=="
    reading: Rule | None = None
    """Builds the claim, where its LaTeX holds matrices, series or functions that have no closed form."""
    correction: str | None = None
    """What holds, if the claim does not."""
    remark: str = ""

    def result(self) -> object:
        """Return gsym's own answer, which the claim is set against."""
        return self.query(self.model)

    @property
    def where(self) -> dict[str, object]:
        """The author's letters, as `verify` takes them."""
        return {k: v(self.model) if isinstance(v, FunctionType) else v for k, v in self.letters.items()}

    def verify(self, claim: object = None) -> Verdict:
        """Return the verdict on the printed claim, or on another in the same letters, such as `correction`."""
        if claim is None and self.reading is not None:
            return verify(self.result(), self.reading(self.model), relation=self.relation)
        return verify(self.result(), self.claim if claim is None else claim, self.where, self.relation)

    def __repr__(self) -> str:
        printed = self.claim if isinstance(self.claim, str) else "; ".join(f"{k}: {v}" for k, v in self.claim.items())
        sign = "" if self.relation == "==" else f"{self.relation} "
        rows = {"source": self.citation, "model": repr(self.model), "printed": sign + printed}
        rows |= {"correction": self.correction or "", "remark": self.remark}
        wrapper = textwrap.TextWrapper(100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
        lines = (wrapper.fill(f"{label}: {text}") for label, text in rows.items() if text)
        return "\n".join([f"{self.key}: {self.title}", *lines])


class Source:
    """A publication, with its notation and its entries."""

    def __init__(self, prefix: str, citation: str, notation: Mapping[str, object] | None = None) -> None:
        self.prefix, self.citation, self.notation = prefix, citation, notation or {}
        self.entries: list[Entry] = []

    def add(
        self,
        label: str,
        title: str,
        model: Built,
        query: Rule,
        claim: str | Mapping[object, str],
        using: str = "",
        **more: Any,
    ) -> None:
        """Add an entry. `using` lists the letters of the notation that the claim needs, and `where` gives others."""
        letters = {name: self.notation[name] for name in using.split()} | more.pop("where", {})
        citation = more.pop("citation", self.citation)
        self.entries.append(Entry(f"{self.prefix}:{label}", citation, title, model, query, claim, letters, **more))
