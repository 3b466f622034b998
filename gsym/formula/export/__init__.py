"""A closed form as a stand-alone function of another language."""

from typing import TYPE_CHECKING

from gsym.errors import Unsupported
from gsym.formula.export import julia, mathematica, python, r
from gsym.formula.export.program import Program

if TYPE_CHECKING:
    from gsym.formula.formula import Formula

_WRITERS = {"python": python.write, "r": r.write, "julia": julia.write, "mathematica": mathematica.write}


def code(f: "Formula", language: str) -> str:
    """Return the source of a function of the variable and the parameters of `f`."""
    if not f.is_closed_form:
        hint = "its transform may have one, or " if f.method == "talbot" else ""
        raise Unsupported(
            f"only a closed form can be written as code, and this has none; {hint}gs.table writes its values"
        )
    return _WRITERS[language](Program(f, in_floats=language == "r"))
