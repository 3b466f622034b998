"""The forms in which a result is printed with rounded numbers."""

from collections.abc import Sequence
from functools import cache

import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational

from gsym.algebra.balls import ByBalls
from gsym.algebra.exponentials.terms import Terms
from gsym.algebra.exponentials.waves import Wave, exact_parts, waves
from gsym.algebra.named import Abbreviation
from gsym.algebra.nodes import Named, Real, names_in
from gsym.algebra.symbols import ONE, ZERO, put, size
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.formula.printing.labels import Labels
from gsym.formula.printing.roundoff import Numbers, Stretch, settled
from gsym.formula.printing.sums import Phased, changed, spread
from gsym.formula.transforms import Transform

ROOT_DIGITS, MOST_VALUES = 6, 12
"""The digits to which the roots of an exact formula are shown, and the most roots whose values are listed."""
_MOST_WAVES = 16
"""Beyond this many damped waves, each is written with a phase, and so takes one row and not two."""
_LONGEST = 3000

Span = tuple[Expr, Expr, Terms]


def _stretch(span: Span) -> Stretch:
    low, high, terms = span
    return Stretch(low, high, ONE if low == 0 else low, [(term.power, term.rate) for term in terms])


def _with_phase(wave: Wave, digits: int) -> Wave:
    """Return a·cos + b·sin, for numbers a and b, as one cosine with a phase."""
    amplitude, phase = sp.sqrt(wave.cosine**2 + wave.sine**2), sp.atan2(-wave.sine, wave.cosine)
    return Phased(amplitude.evalf(digits), wave.power, wave.rate, wave.frequency, phase=phase.evalf(digits))


def rounded_sum(span: Span, variable: Expr, conditions: Sequence[Relational], digits: int) -> list[Wave]:
    """Return the terms of one piece with conjugates joined, such that their sum has `digits` digits."""

    def hold(numbers: Numbers) -> tuple[list[Wave], list[Expr]]:
        joined = waves(span[2], lambda expr: numbers.parts(expr) or exact_parts(expr))
        joined = [wave._replace(rate=spread(wave.rate)) for wave in joined]
        turning = [wave for wave in joined if wave.frequency != 0 and wave.cosine.is_Number and wave.sine.is_Number]
        if len(turning) > _MOST_WAVES:
            joined = [_with_phase(wave, numbers.known + 8) if wave in turning else wave for wave in joined]
        held = [changed(wave, numbers.held) for wave in joined]
        kept = [wave for wave in held if wave.cosine != 0 or wave.sine != 0]
        return kept, [wave.at(variable) for wave in kept]

    found = settled(hold, variable, _stretch(span), conditions, digits)
    return waves(span[2]) if found is None else [changed(wave, found[1].shown) for wave in found[0]]


def rounded_expression(body: Body, variable: Expr, conditions: Sequence[Relational], digits: int) -> Expr:
    """Return a closed form that is no sum of exponentials, such that its value has `digits` digits."""
    expr = body.expr(variable)

    def hold(numbers: Numbers) -> tuple[Expr, Sequence[Expr]]:
        return (held := numbers.held(expr)), sp.Add.make_args(held)

    stretch = Stretch(ZERO, sp.oo, sp.Max(body.size, *body.breaks))
    if isinstance(body, Transform) and body.abscissa is not None and body.abscissa.is_finite and body.abscissa != 0:
        stretch = Stretch(sp.Max(0, 11 * body.abscissa / 10), sp.oo, 10 * abs(body.abscissa))
    elif isinstance(body, Transform):  # only its delays, such as exp(−bs), tell its scale
        delays = (power.args[0] / variable for power in expr.atoms(sp.exp))
        stretch = Stretch(ZERO, sp.oo, ONE, [(0, delay) for delay in delays if not delay.has(variable)])
    found = settled(hold, variable, stretch, conditions, digits)
    return expr if found is None else found[1].shown(found[0])


def root_values(body: Body, variable: Expr, digits: int = ROOT_DIGITS) -> dict[Named, Expr]:
    """Return the values to show for the roots of an exact formula that has no parameters.

    They have `digits` digits, or more where the formula would lose over two of these, were they put into it.
    """
    if not isinstance(body, Closed):
        return {}
    span = next(iter(body.poly.spans()))
    parts = [part for term in span[2] for part in (term.coefficient, term.rate)]
    if any(part.free_symbols for part in (*span[:2], *parts)):
        return {}
    roots = [root for root in Labels(parts, ()).roots if root.definition.written_out() is None]
    if not 0 < len(roots) <= MOST_VALUES:
        return {}

    def hold(numbers: Numbers) -> tuple[dict[Named, Expr], list[Expr]]:
        held = {root: numbers.held(root) for root in roots}

        @cache
        def in_roots(name: Named) -> Expr:
            if not isinstance(name.definition, Abbreviation):
                return held.get(name, name)
            inside = opened(name.bound(name.definition.written_out()))
            is_quick = size(inside) < _LONGEST and all(isinstance(node, Named | Real) for node in inside.atoms(ByBalls))
            return inside if is_quick else name

        def opened(expr: Expr) -> Expr:
            return put(expr, {name: in_roots(name) for name in names_in(expr)})

        return held, [Wave(opened(c), power, opened(rate)).at(variable) for c, power, rate in span[2]]

    found = settled(hold, variable, _stretch(span), (), digits - 2, digits)
    return {} if found is None else {root: found[1].shown(value) for root, value in found[0].items()}
