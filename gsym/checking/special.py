"""The special functions that a claim may hold."""

from collections.abc import Callable, Sequence
from functools import partial

import sympy as sp
from sympy import Expr

from gsym.algebra.parse import Arithmetic
from gsym.algebra.symbols import VARIABLES
from gsym.checking.decimals import at_face_value
from gsym.numerics.kummer import KummerU

_HIGHEST_ORDER = 10**6
_PLAIN: dict[tuple[str, int], Callable[..., Expr]] = {
    ("Gamma", 2): partial(sp.uppergamma, evaluate=False),
    ("uppergamma", 2): partial(sp.uppergamma, evaluate=False),
    ("gamma", 2): partial(sp.lowergamma, evaluate=False),
    ("lowergamma", 2): partial(sp.lowergamma, evaluate=False),
    ("expint", 2): partial(sp.expint, evaluate=False),
    ("U", 3): KummerU,
    ("Phi", 1): lambda x: sp.erfc(-x / sp.sqrt(2)) / 2,
    ("Phibar", 1): lambda x: sp.erfc(x / sp.sqrt(2)) / 2,
}
_INDEXED = {"E": sp.expint, "J": sp.besselj, "Y": sp.bessely, "K": sp.besselk, "I": sp.besseli}


def is_function(name: str, is_indexed: bool) -> bool:
    """Return whether a letter that has no other meaning is a function, as Γ(a, x), U(a, b, z), Φ(x) and E_1(x) are."""
    return name in _INDEXED if is_indexed else any(name == known for known, _ in _PLAIN)


def applied(reader: Arithmetic, name: str, values: Sequence[Expr]) -> Expr:
    """Return a special function at `values`. An order that was a subscript comes first."""
    if name.lower() == "gamma" and len(values) == 1:
        return reader.function("gamma", values)
    rule = _PLAIN.get((name, len(values)))
    if name in _INDEXED and len(values) == 2:
        rule = partial(_INDEXED[name], evaluate=False)
    if rule is None:
        reader.fail(f"{name} does not take so many values")
    if name == "U" and (any(v.has(sp.I) for v in values) or any(v.has(*VARIABLES.values()) for v in values[:2])):
        reader.fail("the arguments of U must be real, and the first two constant")
    if any(value.has(sp.oo, -sp.oo) for value in values):
        reader.fail(f"the arguments of {name} must be finite")
    if any(abs(number) > _HIGHEST_ORDER for order in values[:-1] for number in at_face_value(order).atoms(sp.Rational)):
        reader.fail(f"the order of {name} is past the limit of {_HIGHEST_ORDER:,}")
    return reader.apply(rule, *values)
