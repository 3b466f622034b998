"""The verdict on a table, cell by cell, each to its printed digits."""

import re
from collections.abc import Mapping
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from functools import partial

import numpy as np
import sympy as sp
from flint import acb
from sympy import Expr

from gsym import limits
from gsym.algebra.balls import precision
from gsym.algebra.provided import plain
from gsym.algebra.reading import parameter
from gsym.algebra.signs import sign
from gsym.algebra.symbols import ZERO, s
from gsym.checking.decimals import Printed, at_face_value, decimals_in, significant_digits
from gsym.checking.expressions.values import BITS, Values, is_infinite, shown, shown_apart
from gsym.checking.statements.letters import Letters
from gsym.checking.statements.restatement import words
from gsym.checking.statements.subject import Subject
from gsym.checking.verdict import Cell, Counterexample, Verdict
from gsym.errors import InvalidModel, quoted
from gsym.formula.printing.text import Text


def _spelled(entry: str) -> str:
    """Return an entry as a plain decimal, if it is like 0.721 398, 5%, 0·25, 2.27(−5), 2.27−05 or 2.27D−05."""
    text = re.sub(r"(?<=[0-9]{3}) (?=[0-9])", "", entry.strip().strip("$").replace("−", "-").replace("–", "-"))
    text = re.sub(r"^([-+]?[0-9]+)(?:[·⋅]|\\cdot ?)(?=[0-9]+(?![0-9^⁻⁰¹²³⁴-⁹]))", r"\1.", text)
    if found := re.fullmatch(r"([-+]?[0-9]*\.[0-9]+) ?(?:\(([-+]?[0-9]+)\)|[dD]?([-+][0-9]{2}))", text):
        if (power := found[2] or found[3]).isdigit():
            raise InvalidModel(
                f"in the entry {quoted(entry)} the bracket may hold an error or a power of ten; "
                f"write {found[1]} or {found[1]}e{power}"
            )
        return f"{found[1]}e{power}"
    return re.sub(r"(?<=[0-9])\s*\\?%$", "e-2", text)


def _entries(table: Mapping[object, object], letters: Letters) -> list[Expr]:
    """Return the entries. A whole number in text is rounded too, but a short one, such as 0, as the others are."""
    texts = [_spelled(entry) if isinstance(entry, str) else entry for entry in table.values()]
    entries = [letters.read(text, f"the entry at {quoted(at, 20)}") for at, text in zip(table, texts, strict=True)]
    decimals = [entry.as_coeff_Mul()[1] for entry in entries if isinstance(entry.as_coeff_Mul()[1], Printed)]
    fewest = min((significant_digits(number.name) for number in decimals if number.value), default=0)
    counts = [-int(Decimal(number.name).as_tuple().exponent) for number in decimals]
    places = min(counts, default=0)
    for k, text in enumerate(texts):
        if isinstance(text, str) and (match := re.fullmatch(r"([-+]?)([0-9]+)", text)):
            is_short = places > 0 and (len(match[2]) < fewest or int(match[2]) < 10)
            entries[k] = Printed(match[2] + ("." + "0" * places) * is_short) * (-1 if match[1] == "-" else 1)
        elif entries[k] == 0 and (decimals or isinstance(text, float | np.floating)):  # 0.0000 has lost its zeros
            entries[k] = Printed("0." + "0" * max([1, *counts]))
    return entries


def _like(value: acb, entry: Expr) -> str:
    """Return a value rounded as an entry is."""
    number = entry.as_coeff_Mul()[1]
    if not isinstance(number, Printed) or not value.is_finite() or abs(entry.as_coeff_Mul()[0]) != 1:
        digits = max((significant_digits(part.name) for part in decimals_in(entry)), default=10)
        return str(shown(value, digits))
    exact = Decimal(str(shown(acb(value.mid()), significant_digits(number.name) + 20)))
    if "e" in number.name or not -1000 < exact.adjusted() < 30:
        return format(exact, f".{significant_digits(number.name) - 1}e")
    context = Context(prec=3000, Emin=MIN_EMIN, Emax=MAX_EMAX)
    return format(exact.quantize(Decimal(number.name), context=context), "f")


def _cell(values: Values, subject: Subject, at: Expr, entry: Expr, printed: str, relation: str) -> tuple[Cell, float]:
    """Return the cell, and the relative accuracy to which it was checked if that falls short of its digits."""
    assert subject.formula is not None
    claimed = Values(entry, None, {})(ZERO)
    digits = max((significant_digits(number.name) for number in decimals_in(entry)), default=15)
    bits = int(3.33 * digits) + 8
    if at is sp.oo or (subject.variable != s and sign(at) == -1):
        values = Values(plain(subject.formula.at(at)), None, {})
    for extra in (0, 24):
        actual = values.sharply(at, bits + extra)
        if claimed.contains(actual) or not claimed.overlaps(actual):
            break
    if not (actual.is_finite() or is_infinite(actual)):
        return Cell(at, printed, "", None, "undecided", values.trouble or "the result has no value there"), 0.0
    above, below = actual.real > claimed.real, actual.real < claimed.real
    is_wrong = (above and relation != ">=") or (below and relation != "<=")
    remark, shortfall = "", 0.0
    with precision(BITS + 2 * bits):
        if is_wrong and decimals_in(entry) and abs(actual - claimed.mid()) < 2 * claimed.real.rad():
            remark = "cut off, not rounded" if abs(actual) > abs(claimed) else "rounded the wrong way"
        if actual.is_finite() and not actual.contains(0) and actual.real.rad() > claimed.real.rad() / 10:
            shortfall = float((actual.real.rad() / abs(actual)).upper())
    exact = shown_apart(actual, acb(claimed.mid()))[0] if is_wrong else shown(actual, min(digits + 2, 8))
    return Cell(at, printed, _like(actual, entry), exact, "refuted" if is_wrong else "agrees", remark), shortfall


def table_verdict(table: Mapping[object, object], letters: Letters, relation: str) -> Verdict:
    """Return the verdict on {point: printed value}."""
    subject, formula = letters.subject, letters.subject.formula
    if formula is None:
        raise InvalidModel("a table is a claim about a Formula, and the result is a value")
    if not 0 < len(table) <= limits.CELLS:
        raise InvalidModel(f"the table has {len(table):,} entries; it must have from 1 to {limits.CELLS:,}")
    formula._require_numbers()
    points = [parameter(at, f"a point {formula.variable} of the table", infinite=True) for at in table]
    entries = [entry if relation == "==" else letters.exact(entry) for entry in _entries(table, letters)]
    for value in (*points, *entries):
        if at_face_value(value).free_symbols:
            raise InvalidModel(f"the table holds {quoted(value)}; its points and entries must be numbers")
    values = Values(formula, subject.variable, {})
    found = [
        _cell(values, subject, at, entry, quoted(str(printed).strip(), 60)[1:-1].replace("\\\\", "\\"), relation)
        for at, entry, printed in zip(points, entries, table.values(), strict=True)
    ]
    cells = tuple(cell for cell, _ in found)
    bound = {"==": "", "<=": "upper bounds on ", ">=": "lower bounds on "}[relation]
    head = f"{Text({}).symbol(sp.Symbol(formula.name))}({formula.variable})"
    verdict = partial(Verdict, cells=cells, writer=partial(words, f"a table of {bound}{head}"))
    wrong = [k for k, cell in enumerate(cells) if cell.status == "refuted"]
    if wrong:
        cell, entry = cells[wrong[0]], at_face_value(entries[wrong[0]])
        claimed = entry.evalf(max(6, len(cell.printed)))
        example = Counterexample({str(formula.variable): cell.point}, cell.actual, claimed)
        count = f"{len(wrong)} of {len(cells)} entries {'is' if len(wrong) == 1 else 'are'}"
        return verdict("refuted", f"{count if len(cells) > 1 else 'the entry is'} wrong in the printed digits", example)
    if open_cells := sum(cell.status == "undecided" for cell in cells):
        return verdict("undecided", f"the result was not found at {open_cells} of {len(cells)} points")
    reason = f"to the printed digits, in {f'all {len(cells)} entries' if len(cells) > 1 else 'the one entry'}"
    if (shortfall := max(shortfall for _, shortfall in found)) > 1e-30:
        reason += f", as far as the result is known ({shortfall:.0e} relative)"
    return verdict("agrees", reason)
