"""One published result: who stated it, of what, and the claim as it is printed."""

import re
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

_LETTER = re.compile(
    r"\\(?:begin|end)\{\w+\}| d[a-z]\b"  # these hold no letter
    r"|(?:\\(?P<accent>bar|tilde|hat)\{)?(?P<stem>\\[A-Za-z]+|[A-Za-z])(?(accent)\})"
    r"(?P<mark>'|\^\*)?(?P<index>_[\w{])?(?P<defined> ?=)?"
)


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


def _letters_in(claim: str) -> set[str]:
    r"""Return the letters that some LaTeX uses and does not define, as `where` spells them: \bar{P}_1 is Pbar_1."""
    used, defined = set[str](), set[str]()
    for accent, stem, mark, index, definition in _LETTER.findall(claim):
        name = stem.lstrip("\\") + accent + {"'": "prime", "^*": "star", "": ""}[mark]
        # A running subscript, as in p_{k+1}, may reach any of the family.
        names = [f"{name}_{k}" for k in range(10)] if index == "_{" else [name + index]
        (defined if definition else used).update(names)
    return used - defined


@dataclass
class Source:
    """A publication, with its notation and its entries.

    A claim gets those letters of `notation` that it uses, and of `numbers` too, unless its model is in symbols.
    """

    prefix: str
    citation: str
    notation: Mapping[str, object]
    numbers: Mapping[str, str] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)

    def about(self, model: Built, query: Rule, where: Mapping[str, object] | None = None, citation: str = "") -> None:
        """Say which result the next entries are about, with the letters and the credit that they share."""
        self._model, self._query = model, query
        self._where, self._citation = dict(where or {}), citation or self.citation

    def add(self, label: str, title: str, claim: str | Mapping[object, str], **more: Any) -> None:
        """Add a claim about the last result named. `where` gives further letters, and the rest is as in `Entry`."""
        used = _letters_in(claim) if isinstance(claim, str) and "reading" not in more else set()
        known = {**({} if self._model.parameters else self.numbers), **self.notation}
        letters = {name: known[name] for name in known if name in used} | self._where | more.pop("where", {})
        key = f"{self.prefix}:{label}"
        self.entries.append(Entry(key, self._citation, title, self._model, self._query, claim, letters, **more))
