"""The layout of a result: its formula, what the names in it stand for, and what was assumed."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational

from gsym.algebra.exppoly import Terms
from gsym.algebra.linear import ROW
from gsym.algebra.named import Named
from gsym.algebra.signs import assuming
from gsym.algebra.symbols import ONE, put, s, size
from gsym.algebra.waves import Wave, exact_parts, waves
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.formula import digits as rounding
from gsym.formula.barred import Barred
from gsym.formula.body import Body
from gsym.formula.closed import Closed
from gsym.formula.labels import INDEX, Labels, Shared, subscript
from gsym.formula.latex import Latex
from gsym.formula.notation import Rounded, split_sign
from gsym.formula.sums import run_in
from gsym.formula.text import Text

_LONGEST_PLAIN_SUM = 5
_PAGE, _ROUNDED = 32, 10
"""The rows that fit on a page, and the digits to which a longer formula without symbols is rounded."""
_METHODS = {
    "talbot": "Talbot inversion",
    "integral_equation": "its integral equation",
    "time_inversion": "inversion in time",
    "matrix_exponential": "a matrix exponential",
    "series": "a series",
}

Row = tuple[int, str]


class _Phased(Wave):
    """A wave whose cosine is shifted by `phase`."""

    phase: Expr


class Statement(NamedTuple):
    """What is to be shown: name(variable) = body."""

    name: str
    variable: Expr
    body: Body
    conditions: Sequence[Relational]
    symbols: Iterable[Expr]
    note: str = ""


def shown(statement: Statement) -> list[Expr]:
    """Return the expressions in which the statement is printed."""
    body = statement.body
    if isinstance(body, Barred):
        return [part for terms in body.groups for term in terms for part in (term.coefficient, term.rate)] + [
            *(weight for weight, _ in body.corrections),
            *body.breaks,
        ]
    if isinstance(body, Closed):
        terms = [term for piece in body.poly.pieces for term in piece]
        return [*(part for term in terms for part in (term.coefficient, term.rate)), *body.breaks]
    try:
        expr = body.expr(statement.variable)
    except Unsupported:
        return []
    return [expr.args[0] if isinstance(expr, sp.InverseLaplaceTransform) else expr]


class Page:
    """Rows that fit a line, for expressions whose names are explained below them."""

    def __init__(
        self,
        exprs: Sequence[Expr],
        taken: Iterable[Expr],
        latex: bool,
        names: Mapping[Any, Any] | None = None,
    ) -> None:
        self.labels = Labels(exprs, taken)
        self.marks = Latex(self.labels.symbols, names) if latex else Text(self.labels.symbols)
        self.rows: list[Row] = []

    def add(self, pieces: Sequence[str], depth: int = 0) -> None:
        """Add a statement, going on to further rows where it is too long."""
        self.rows.append((depth, pieces[0]))
        for piece in pieces[1:]:
            indent, row = self.rows[-1]
            if self.marks.measure(f"{row} {piece}") + 2 * indent <= self.marks.width:
                self.rows[-1] = indent, f"{row} {piece}"
            else:
                self.rows.append((depth + 2, piece.removeprefix(self.marks.gap)))

    def relation(self, left: Expr, mark: str, right: Expr) -> list[str]:
        """Return the pieces of an equation or an inequality."""
        first, *others = self.marks.pieces(right)
        return [*self.marks.pieces(left), f"{mark} {first}", *others]

    def definitions(self) -> Iterator[list[str]]:
        """Yield the pieces of each entry of the "where" block."""
        marks, labels = self.marks, self.labels
        for unknowns in labels.systems:
            yield [", ".join(map(marks.write, unknowns)) + marks.words(" solve")]
            system, bound = unknowns[0].definition.system, unknowns[0].bound
            rows = [(*row, right) for row, right in zip(system.rows, system.right, strict=True)]
            number, which = sp.Symbol(labels.row_letter), []
            if system.general is not None:
                rows, numbers = (
                    [tuple(put(entry, {ROW: number}) for entry in system.general)],
                    [*range(1, len(rows) + 1)],
                )
                which = [f"{marks.gap}({number} = {self._list(list(map(str, numbers)), numbers)})"]
            for *row, right in rows:
                pairs = zip(unknowns, row, strict=True)
                left = marks.chain([self.weighted(name, self.compact(bound(entry))) for name, entry in pairs])
                first, *others = self.compact(bound(right))
                yield ["", *left, f"= {first}", *others, *which]
        for group in labels.shared:
            pieces = self.relation(sp.Symbol(f"{group.letter}_{INDEX}"), "=", group.template)
            numbers = [subscript(name) for name in group.members]
            yield [*pieces, f"{marks.gap}({INDEX} = {self._list([str(n) for n in numbers], numbers)})"]
        for name in labels.single:
            yield self.relation(name, "=", name.bound(name.definition.written_out()))
        implicit = [name for name in labels.roots if name.definition.written_out() is None]
        for name in labels.roots:
            if name not in implicit:
                pieces = self.relation(name, "=", name.bound(name.definition.written_out()))
                yield [*pieces, *(self._value(name).split(" ", 1)[1:] if name.is_number else ())]
        equations: dict[tuple[Any, ...], list[Named]] = {}
        for name in implicit:
            unknown = {s: sp.Symbol("zeta")} if name.has(s) else {}  # s may itself be a parameter
            sides = tuple(name.bound(put(side, unknown)) for side in name.definition.family.equation)
            equations.setdefault(sides, []).append(name)
        for (left, right), names in equations.items():
            halves = [list(side) for _, side in groupby(names, key=lambda name: name.definition.side)]
            for side in halves:
                yield self._roots(side, " of" if side is halves[-1] else ", and")
            yield ["", *self.relation(left, "=", right)]
            if all(name.is_number for name in names) and len(names) <= 8:
                yield [self._value(name) + "," * (name is not names[-1]) for name in names]

    def _value(self, name: Named) -> str:
        return f"{self.marks.write(name)} {self.marks.approximately} {self.marks.write(rounding.rounded(name, 6))}"

    def _list(self, items: Sequence[str], numbers: Sequence[int]) -> str:
        runs = [[item for _, item in run] for _, run in groupby(enumerate(items), lambda p: numbers[p[0]] - p[0])]
        return ", ".join(", ".join(run if len(run) < 5 else [run[0], self.marks.dots, run[-1]]) for run in runs)

    def _roots(self, names: list[Named], ending: str) -> list[str]:
        side = names[0].definition.side
        listed = self._list([self.marks.write(side * name) for name in names], list(map(subscript, names)))
        half = "positive" if side > 0 else "negative"
        if len(names) > 1:
            words = f" are the roots with {half} real part"
        elif not subscript(names[0]):
            words = f" is the {half} root"
        elif subscript(names[0]) == 1:
            words = f" is the {half} root nearest to 0"
        else:
            words = f" is a root with {half} real part"
        return [listed + self.marks.words(words + ending)]

    def finish(self, conditions: Sequence[Relational] = (), note: str = "") -> str:
        """Return the rows so far, followed by the definitions, the conditions and the note."""
        marks = self.marks
        entries = list(self.definitions())
        if entries:
            self.rows.append((0, marks.words("where")))
        for pieces in entries:
            self.add(pieces[1:], 3) if not pieces[0] else self.add(pieces, 1)
        words = {"<=": marks.at_most, ">=": marks.at_least, "==": "="}
        provided = [marks.words("provided " if isinstance(marks, Latex) else "provided")]
        for condition in conditions:
            *first, last = self.relation(condition.lhs, words.get(condition.rel_op, condition.rel_op), condition.rhs)
            pieces = [*first, last + "," * (condition is not conditions[-1])]
            provided += [" ".join(pieces)] if marks.fits(" ".join(pieces)) else pieces
        if conditions:
            whole = f"{self.rows[0][1]}, {marks.gap}{' '.join(provided)}"
            if len(self.rows) == 1 and isinstance(marks, Latex) and marks.measure(whole) <= marks.width:
                self.rows = [(0, whole)]
            else:
                self.add(provided)
        if note:
            self.rows.append((0, marks.words(f"({note})")))
        if isinstance(marks, Latex) and (unused := set(marks.names) - marks.renamed):
            raise InvalidModel(f"names has {quoted(min(unused))}, which the formula does not show")
        return marks.block(self.rows)

    def _exponent(self, rate: Expr, variable: Expr) -> Expr:
        if (
            size(rate) < 30
            and not rate.is_number
            and (spread := sp.expand_mul(rate)).is_Add
            and size(spread) < size(rate)
        ):
            rate = spread
        return sp.Mul(rate, variable, evaluate=False) if rate.is_Add else rate * variable

    def wave(self, wave: Wave, variable: Expr) -> tuple[bool, list[str]]:
        """Return whether a term has a minus in front, and its pieces."""
        after = [variable**wave.power] if wave.power else []
        if wave.rate != 0:
            after.append(sp.exp(self._exponent(wave.rate, variable), evaluate=False))
        coefficient = wave.cosine
        if wave.frequency != 0:
            angle = self._exponent(wave.frequency, variable)
            cosine, sine = sp.cos(angle, evaluate=False), sp.sin(angle, evaluate=False)
            if isinstance(wave, _Phased):
                after.append(sp.cos(sp.Add(angle, wave.phase, evaluate=False), evaluate=False))
            elif wave.cosine == 0 or wave.sine == 0:
                coefficient, shape = (wave.sine, sine) if wave.cosine == 0 else (wave.cosine, cosine)
                after.append(shape)
            else:
                coefficient = -ONE if split_sign(wave.cosine)[0] else ONE
                after.append(sp.Mul(coefficient * wave.cosine, cosine) + sp.Mul(coefficient * wave.sine, sine))
        negative, rest = split_sign(coefficient)
        factors = [rest] * (rest != ONE or not after) + after
        if not after and not negative:
            return False, self.marks.pieces(rest)
        return negative, self.marks.product_pieces([self.marks.factor_pieces(factor) for factor in factors])

    def sum(self, terms: Sequence[Wave], variable: Expr) -> list[str]:
        """Return the pieces of a sum. A long run of like terms is written with a summation sign."""
        signed = []
        for group, run in groupby(terms, key=self._pattern):
            members = list(run)
            numbers = [subscript(wave.cosine) for wave in members] if group else []
            if len(numbers) > _LONGEST_PLAIN_SUM and numbers == list(range(numbers[0], numbers[-1] + 1)):
                shared, power, side = group
                general = Wave(sp.Symbol(f"{shared.letter}_{INDEX}"), power, side * shared.root)
                first, *others = self.wave(general, variable)[1]
                signed.append((False, [f"{self.marks.summation(INDEX, numbers[0], numbers[-1])} {first}", *others]))
            else:
                signed += [self.wave(wave, variable) for wave in members]
        return self.marks.chain(signed) if signed else ["0"]

    def compact(self, expr: Expr) -> list[str]:
        """Return the pieces of a sum, with a summation sign for terms that differ only in an index."""
        return self._summed(sp.Add.make_args(expr)) or self.marks.pieces(expr)

    def compact_sum(self, terms: Sequence[Wave], variable: Expr) -> list[str]:
        """Return the same for the terms of a function."""
        is_plain = all(wave.frequency == 0 for wave in terms)
        return (is_plain and self._summed([wave.at(variable) for wave in terms])) or self.sum(terms, variable)

    def _summed(self, terms: Sequence[Expr]) -> list[str] | None:
        marks, symbols = self.marks, self.labels.symbols
        found = run_in([term.xreplace(symbols) for term in terms], set(symbols.values()))
        if found is None:
            return None
        signed = [split_sign(term) for place, term in enumerate(terms) if place not in found[1]] + [
            split_sign(found[0])
        ]
        pieces = [(negative, marks.factor_pieces(rest)) for negative, rest in signed]
        pieces[-1][1][0] = f"{marks.summation(INDEX, 1, len(found[1]))} {pieces[-1][1][0]}"
        return marks.chain(pieces)

    def weighted(self, weight: Expr, pieces: Sequence[str]) -> tuple[bool, list[str]]:
        """Return whether `weight` times a sum has a minus in front, and its pieces."""
        marks, (negative, rest) = self.marks, split_sign(weight)
        front, inside = marks.factor_pieces(rest), list(pieces)
        if len(front) == 1 and marks.fits(whole := marks.join([front[0], marks.bracket(" ".join(pieces))])):
            return negative, [whole]
        inside[0] = marks.open + inside[0]
        inside[-1] += marks.close
        if len(front) == 1 and marks.measure(joined := marks.join([front[0], inside[0]])) < marks.width - 8:
            return negative, [joined, *inside[1:]]
        return negative, marks.product_pieces([front, inside])

    def _pattern(self, wave: Wave) -> Any:
        group: Shared | None = next((g for g in self.labels.shared if wave.cosine in g.members), None)
        side, root = wave.rate.as_coeff_Mul()
        return (group, wave.power, side) if group and root == wave.cosine.definition.data[2] else None


def _with_phase(wave: Wave, digits: int) -> Wave:
    """Return a·cos + b·sin, for numbers a and b, as one rounded cosine with a phase."""
    size, phase = (
        part.evalf(digits + 8) for part in (sp.sqrt(wave.cosine**2 + wave.sine**2), sp.atan2(-wave.sine, wave.cosine))
    )
    result = _Phased(*_rounded(Wave(size, wave.power, wave.rate, wave.frequency), digits))
    result.phase = rounding.rounded(phase, digits)
    return result


def _rounded(wave: Wave, digits: int) -> Wave:
    return Wave(*(part if isinstance(part, int) else rounding.rounded(part, digits) for part in wave))


def _waves(terms: Terms, digits: int | None) -> list[Wave]:
    if digits is None:
        return waves(terms)
    joined = waves(terms, lambda expr: rounding.parts(expr, digits) or exact_parts(expr))
    turning = [wave for wave in joined if wave.frequency != 0 and wave.cosine.is_Number and wave.sine.is_Number]
    is_long = 2 * len(turning) > _PAGE  # with a phase, each takes one row and not two
    result = [_with_phase(wave, digits) if is_long and wave in turning else _rounded(wave, digits) for wave in joined]
    return [wave for wave in result if wave.cosine != 0 or wave.sine != 0]


def render(
    statements: Sequence[Statement],
    *,
    latex: bool,
    digits: int | None = None,
    names: Mapping[Any, Any] | None = None,
    relations: Sequence[tuple[Expr, str, Expr]] = (),
    conditions: Sequence[Relational] = (),
) -> str:
    """Return relations and then statements as text or LaTeX, with numbers rounded if `digits` is given."""
    conditions = list(dict.fromkeys([*conditions, *(c for statement in statements for c in statement.conditions)]))
    with assuming(conditions):
        prepared = [_Prepared(statement, digits) for statement in statements]
        exprs = [side for left, _, right in relations for side in (left, right)]
        taken = [
            s,
            *(v for expr in exprs for v in expr.free_symbols if v.is_positive or v.is_nonnegative or "_" not in str(v)),
        ]
        for item in prepared:
            exprs += item.exprs
            taken += [*item.statement.symbols, item.statement.variable, sp.Symbol(item.statement.name)]
        page = Page([*exprs, *conditions], taken, latex, names)
        for left, mark, right in relations:
            if mark:  # without one, the left side is only to be explained
                page.add(page.relation(left, mark, right))
        notes = [item.write(page) for item in prepared]
        text = page.finish(conditions, "; ".join(dict.fromkeys(filter(None, notes))))
    if (
        digits is None
        and not names
        and text.count("\n") > _PAGE
        and not any(tuple(each.symbols) for each in statements)
    ):
        # Nobody reads pages of exact constants that are mere numbers.
        rounded = render(statements, latex=latex, digits=_ROUNDED, relations=relations, conditions=conditions)
        return rounded if 3 * rounded.count("\n") < text.count("\n") else text
    return text


class _Prepared:
    """A statement with its numbers rounded."""

    def __init__(self, statement: Statement, digits: int | None) -> None:
        self.statement, body = statement, statement.body
        if isinstance(body, Closed):
            self.corrections = body.corrections if isinstance(body, Barred) and digits is None else ()
            pieces = body.groups if isinstance(body, Barred) and digits is None else body.poly.pieces
            self.sums = [_waves(terms, digits) for terms in pieces]
            self.exprs = [part for terms in self.sums for wave in terms for part in wave if isinstance(part, Expr)]
            self.exprs += [*(weight for weight, _ in self.corrections), *body.breaks]
            self.is_barred = isinstance(body, Barred) and digits is None
        else:
            self.exprs = [expr if digits is None else rounding.rounded(expr, digits) for expr in shown(statement)]

    def write(self, page: Page) -> str:
        """Add the statement to the page, and return its note."""
        name, variable, body, _, _, note = self.statement
        marks, exprs = page.marks, self.exprs
        head = f"{marks.write(sp.Symbol(name))}({marks.write(variable)})"
        mark = marks.approximately if any(expr.has(Rounded) for expr in exprs) else "="

        def state(pieces: list[str], place: str = "") -> None:
            page.add([f"{head} {mark} {pieces[0]}", *pieces[1:], *([marks.gap + place] if place else [])])

        if isinstance(body, Barred) and self.is_barred:
            self._barred(page, body, state)
        elif isinstance(body, Closed):
            for (low, high, _), terms in zip(body.poly.spans(), self.sums, strict=True):
                at, start, end = map(marks.write, (variable, low, high))
                place = f"{at} {marks.at_least} {start}" if high is sp.oo else f"{start} {marks.at_most} {at} < {end}"
                state(page.sum(terms, variable), marks.words("for ") + place if body.breaks else "")
        elif not exprs:
            page.add([head + marks.words(" has no closed form")])
        elif isinstance(body.expr(variable), sp.InverseLaplaceTransform):
            state(marks.enclosed(exprs[0], marks.inverse_transform()))
        elif isinstance(exprs[0], sp.Piecewise):
            for value, test in exprs[0].args:
                place = marks.words("otherwise") if test == sp.true else marks.words("for ") + marks.write(test)
                state(marks.pieces(value), place)
        else:
            state(marks.pieces(exprs[0]))
        if body.is_closed or (isinstance(marks, Latex) and exprs):
            return note
        how = f"values by {_METHODS.get(body.method, body.method)}, to {body.rtol:.0e} relative"
        return f"{note}; {how}" if note else how

    def _barred(self, page: Page, body: Barred, state: Callable[[list[str], str], None]) -> None:
        """State the particular solution and the multiples of the homogeneous ones, and then what holds above."""
        marks, (name, variable, *_), count = page.marks, self.statement, len(body.below)
        added = [
            page.weighted(weight, page.compact_sum(terms, variable))
            for (weight, _), terms in zip(self.corrections, self.sums[count:], strict=False)
        ]
        at, ends = marks.write(variable), [*(low for low, _ in body.below), body.domain_end]
        for k, terms in enumerate(self.sums[:count]):
            first = [(False, page.compact_sum(terms, variable))] if terms or not added else []
            mark = marks.at_most if k + 1 == count else "<"
            place = f"{marks.write(ends[k])} {marks.at_most} {at} {mark} {marks.write(ends[k + 1])}"
            state(marks.chain(first + added), marks.words("for ") + place)
        if body.excess is None:
            above = page.sum(self.sums[-1], variable)
        else:
            above = [f"{marks.write(sp.Symbol(name))}({marks.write(body.domain_end)})"]
            above += [f"{marks.plus} {at} {marks.minus} {marks.factor(body.domain_end)}"] * body.excess
        state(above, marks.words("for ") + f"{at} > {marks.write(body.domain_end)}")


class Constants(dict[str, Expr]):
    """The value of each named constant, by the name under which it is printed."""

    def __init__(self, statement: Statement) -> None:
        name, variable, _, _, symbols, _ = statement
        self._page = Page(shown(statement), [*symbols, variable, s, sp.Symbol(name)], latex=False)
        super().__init__(
            sorted(((str(symbol), node) for node, symbol in self._page.labels.symbols.items()), key=_order)
        )

    def __missing__(self, key: object) -> Expr:
        """Take a symbol for its name, and `R_1` for a lone `R`."""
        for name in (str(key), str(key).removesuffix("_1")):
            if dict.__contains__(self, name):
                return self[name]
        raise KeyError(key)

    def __repr__(self) -> str:
        page = self._page
        page.rows = []
        for pieces in page.definitions():
            page.add(pieces[1:], 2) if not pieces[0] else page.add(pieces)
        return page.marks.block(page.rows) if self else "{}"


def _order(item: tuple[str, Expr]) -> tuple[str, int]:
    letter, _, index = item[0].partition("_")
    return letter, int(index or 0)
