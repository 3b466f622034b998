"""Constants in which exponentials of the parameters recur, such as exp(Rb), exp(−Rb) and exp(2Rb)."""

import sympy as sp
from sympy import Expr

from gsym.algebra.rational import TooLarge, lowest_terms, tidy
from gsym.algebra.signs import sign
from gsym.algebra.symbols import size


def gathered(expr: Expr) -> Expr:
    """Return `expr` tidied, as a polynomial in its exponentials where that is shorter."""
    expr = tidy(expr)
    if expr.is_number or size(expr) > 2000 or not expr.has(sp.exp):
        return expr
    letters: dict[Expr, Expr] = {}
    powers = {}
    for node in sorted(expr.atoms(sp.exp), key=sp.default_sort_key):
        k, a = tidy(node.args[0]).as_coeff_Mul()
        k, a = (-k, -a) if sign(a) == -1 else (k, a)
        if k.is_Integer:
            powers[node] = letters.setdefault(a, sp.Symbol(f"e'{len(letters)}", positive=True)) ** k
    try:
        ring, top, bottom = lowest_terms(expr.xreplace(powers))
    except TooLarge:
        return expr
    places = [place for place, generator in enumerate(ring.generators) if generator in letters.values()]
    groups: dict[tuple[int, ...], dict[tuple[int, ...], object]] = {}
    for exponents, coefficient in top.terms():
        groups.setdefault(tuple(exponents[place] for place in places), {})[exponents] = coefficient
    total = sp.Add(*(ring.factored(ring.context.from_dict(terms), bottom) for terms in groups.values()))
    return min(expr, sp.powsimp(total.xreplace({e: sp.exp(a) for a, e in letters.items()}), combine="exp"), key=size)
