"""A derivation, as plain data that writes itself out."""

import re
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from gsym.formula.printing.latex import escaped

_UNBROKEN = "\N{NO-BREAK SPACE}"
_ALIGNED = re.compile(r"\\begin\{aligned\}\n(.*)\n\\end\{aligned\}", re.DOTALL)


class Passage(NamedTuple):
    """A paragraph or a display, in each format. GitHub and a notebook mark mathematics differently."""

    text: str
    markdown: str
    notebook: str
    latex: str

    @staticmethod
    def words(text: str) -> "Passage":
        """Return text that stays text in every format."""
        before, after = " " * text.startswith(" "), " " * (text.endswith(" ") and bool(text.strip()))
        plain = " ".join(text.split())
        markdown = re.sub(r"[\\`*_\[\]#|~$]", r"\\\g<0>", plain)
        markdown = markdown.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        return Passage(*(before + form + after for form in (plain, markdown, markdown, escaped(plain))))

    @staticmethod
    def inline(text: str, latex: str) -> "Passage":
        """Return mathematics within a sentence."""
        return Passage(text.replace(" ", _UNBROKEN), f"$`{_for_github(latex)}`$", f"${latex}$", f"${latex}$")

    @staticmethod
    def display(text: str, latex: str) -> "Passage":
        """Return mathematics on lines of its own. In LaTeX a page may break between them."""
        rows = _ALIGNED.fullmatch(latex)
        body = f"\\begin{{align*}}\n{rows[1]}\n\\end{{align*}}" if rows else f"\\[\n{latex}\n\\]"
        indented = "\n".join("    " + line for line in text.split("\n"))
        return Passage(indented, f"```math\n{_for_github(latex)}\n```", f"$$\n{latex}\n$$", body)


def _for_github(latex: str) -> str:
    return latex.replace(r"\operatorname", r"\mathrm")  # GitHub forbids the one


@dataclass(frozen=True)
class Step:
    """One step. `equations` holds what it displays, as SymPy's, and `source` says where the argument is published."""

    title: str
    source: str
    passages: tuple[Passage, ...]
    equations: tuple[sp.Eq, ...]


@dataclass(frozen=True)
class Derivation:
    """The steps from a model to a result. It prints as text, and typesets itself in a notebook."""

    title: Passage
    steps: tuple[Step, ...]

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, index: int) -> Step:
        return self.steps[index]

    def _headed(self) -> Iterator[tuple[Passage, Passage, Step]]:
        for number, step in enumerate(self.steps, 1):
            source = f" ({step.source})" if step.source else ""
            yield Passage.words(f"{number}. {step.title}"), Passage.words(source), step

    def text(self) -> str:
        """Return the steps for a terminal."""
        blocks = []
        for title, source, step in self._headed():
            lines = [p.text if p.text.startswith("    ") else _filled(p.text) for p in step.passages]
            blocks.append("\n".join([title.text + source.text, *lines]))
        return "\n\n".join(blocks)

    def _marked_down(self, form: Callable[[Passage], str]) -> str:
        blocks = []
        for title, source, step in self._headed():
            blocks += [f"**{form(title)}**{form(source)}", *map(form, step.passages)]
        return "\n\n".join(blocks)

    def markdown(self) -> str:
        """Return the steps as Markdown for GitHub, with displays in `math` fences."""
        return self._marked_down(lambda passage: passage.markdown)

    def latex(self) -> str:
        r"""Return the steps for the body of a paper, to `\input`. They need amsmath only."""
        blocks = []
        for title, source, step in self._headed():
            head = f"\\medskip\\noindent\\textbf{{{title.latex}}}{source.latex}."
            blocks.append("\n".join([head, *(passage.latex for passage in step.passages)]))
        return "\\begingroup\\allowdisplaybreaks\\sloppy\n" + "\n\n".join(blocks) + "\n\\par\\endgroup"

    def document(self) -> str:
        """Return a whole LaTeX document."""
        preamble = "\\documentclass{article}\n\\usepackage{amsmath}\n\\begin{document}"
        return f"{preamble}\n\\section*{{{self.title.latex}}}\n\n{self.latex()}\n\\end{{document}}\n"

    def __repr__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        return self._marked_down(lambda passage: passage.notebook)


def _filled(paragraph: str) -> str:
    return textwrap.fill(paragraph, 100, break_long_words=False, break_on_hyphens=False).replace(_UNBROKEN, " ")
