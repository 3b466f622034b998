"""Probabilities and expectations in a claim: the usual ones of a model, and those of a law that `where` binds."""

import re
from typing import NoReturn

import sympy as sp
from sympy import Expr

from gsym.algebra.provided import plain
from gsym.algebra.symbols import ONE, ZERO
from gsym.checking.decimals import at_face_value
from gsym.checking.expressions.functions import Function
from gsym.checking.expressions.origin import require_known
from gsym.checking.reading.random_quantities import LOSS, QUANTITIES, Outcome, as_word, is_opposite
from gsym.checking.reading.reader import Reader
from gsym.checking.statements.statement import FLIPPED
from gsym.checking.syntax.clauses import BRACKETS, RELATIONS, Tokens, enclosed, is_letter, split
from gsym.checking.syntax.spellings import stem_and_marks
from gsym.errors import Unsupported
from gsym.formula.recipe import maker
from gsym.laws.law import Law, cdf_of, pdf_of, sf_of


def is_event(tokens: Tokens, place: int) -> bool:
    """Return whether a probability, an expectation or a variance starts here, if its letter is not bound."""
    token = tokens[place]
    if token.kind != "name" or place + 1 >= len(tokens) or not tokens[place + 1].is_mark(*BRACKETS):
        return False
    inside = enclosed(tokens, place + 1)
    if token.text in ("P", "Pr", "Prob"):
        return token.text != "P" or any(t.is_mark(*RELATIONS) or t.text in ("ruin", "survival") for t in inside)
    is_integral = bool(token.subscript) and tokens[place + 1].text == "(" and token.subscript[0].text not in "ux"
    return token.text == "Var" or (token.text == "E" and not is_integral)


def event(reader: Reader) -> Expr:
    """Return the value of the event that starts here. One that gsym does not know is a name for the result."""
    start, head, inside = reader.place, reader.advance()[0], reader.group()
    text = reader.source.shown(reader.tokens[start : reader.place])
    is_chance, subject = head.text.startswith("P"), reader.subject
    value, is_known = _of_law(reader, head.text, inside), False
    if value is None and len(subject.models) == 1:
        require_known(subject.models[0], text)
        outcome = Outcome(reader, head.subscript, inside)
        if is_known := outcome.is_about_model:
            value = _of_model(reader, head.text, outcome)
    if value is None and is_chance and not head.subscript:
        value = _of_result(reader, inside)
    if value is None and (is_opposite(inside, subject.name) or (is_known and subject.name in ("psi", "phi"))):
        raise Unsupported(f"{text} is not an event that gsym reads, and it is no name for the result either")
    return reader.scope.result_named(text) if value is None else value


def _of_model(reader: Reader, head: str, outcome: Outcome) -> Expr | None:
    """Return a chance, a mean or a variance of the quantities at ruin, the maximal loss or the dividends."""
    expr = outcome.expr
    assert expr is not None
    if outcome.has_other_condition or (expr.has(LOSS) and (outcome.is_given_ruin or outcome.start_tokens)):
        return None
    if expr.has(LOSS):
        if head.startswith("P"):
            return outcome.of_loss()
        return _moment(reader, head, outcome.model.maximal_loss(), outcome.with_variables(expr), LOSS, "L")
    mean = outcome.mean(expr)
    if head != "Var" or mean is None:
        return mean
    square = outcome.mean(expr**2)
    return None if square is None else square - mean**2


def _comparison(tokens: Tokens, is_random: re.Pattern[str]) -> tuple[str, str, Tokens] | None:
    """Return the random variable, the relation and the level of an event such as X ≤ x or x < X."""
    sides, marks = split(tokens, *RELATIONS)
    if len(marks) == 1 and marks[0].text[0] in "<>":
        for k, relation in enumerate((marks[0].text, FLIPPED[marks[0].text])):
            if is_random.fullmatch(name := as_word(sides[k])):
                return name, relation, sides[1 - k]
    return None


def _chance_of(law: Law, relation: str, level: Expr, reader: Reader, is_result: bool = False) -> Expr:
    if relation in ("<", ">=") and law.measure.masses:
        raise Unsupported("for a law with atoms, gsym reads the events X ≤ x and X > x only")
    return reader.letters.function(law.cdf if relation[0] == "<" else law.sf, is_result=is_result)(level)


def _of_law(reader: Reader, head: str, inside: Tokens) -> Expr | None:
    """Return P(X > x), E[X^k], E[exp(rX)] or Var(X), for a letter X that `where` binds to a law."""
    letters = reader.letters
    names = {reader.name_of(token) for token in inside if token.kind == "name"}
    laws = {name: law for name in sorted(names) if (law := letters.law(name)) is not None}
    if not laws:
        return None
    (name, law), *others = laws.items()
    if head.startswith("P"):
        if not others and (found := _comparison(inside, re.compile(re.escape(name)))):
            return _chance_of(law, found[1], reader.exact(found[2]), reader)
    elif not others:
        x = sp.Dummy(positive=True)
        return _moment(reader, head, law, reader.read(inside, {name: x}), x, name)
    _refuse(name)


def _moment(reader: Reader, head: str, law: Law, expr: Expr, x: Expr, name: str) -> Expr:
    """Return the variance of a law, or the mean of an expression in its variable `x`."""
    if head == "Var":
        return reader.letters.with_meanings(plain(law.variance)) if expr == x else _refuse(name)
    return sp.Add(*(_term_mean(reader, law, term, x, name) for term in sp.Add.make_args(sp.expand_mul(expr))))


def _of_result(reader: Reader, inside: Tokens) -> Expr | None:
    """Return P(X ≤ x) or P(X > x), for a result that is a function of a law and an unbound capital X."""
    formula, found = reader.subject.formula, _comparison(inside, re.compile("(?:[A-Z]|tau)(?:_[0-9a-z])?"))
    if found is None or formula is None or maker(formula) not in (cdf_of, sf_of, pdf_of) or reader.knows(found[0]):
        return None
    if is_letter(found[2]):
        reader.set_free(found[2][0])
    if reader.subject.models:
        reader.scope.doubt("the event is taken to be one of the result's own law")
    law = formula.recipe.arguments[0]
    return _chance_of(law, found[1], reader.exact(found[2]), reader, is_result=True)


def _refuse(name: str) -> NoReturn:
    raise Unsupported(f"of a law, gsym reads P({name} > x), Var({name}) and the mean of powers and exponentials")


def _term_mean(reader: Reader, law: Law, term: Expr, x: Expr, name: str) -> Expr:
    """Return E[c·X^k·exp(rX)], which is c·(−1)^k times the k-th derivative of the transform at −r."""
    factor, rest = term.as_independent(x, as_Add=False)
    rate = sp.Add(*(part.args[0] for part in sp.Mul.make_args(rest) if isinstance(part, sp.exp))) / x
    base, power = sp.Mul(*(part for part in sp.Mul.make_args(rest) if not isinstance(part, sp.exp))).as_base_exp()
    power, rate = ZERO if base == 1 else at_face_value(power), sp.expand_mul(rate)
    is_term = base in (x, ONE) and not (rate * factor).has(x, *QUANTITIES.values())
    if not (is_term and power.is_number and (rate == 0 or power.is_Integer)) or power < 0:
        _refuse(name)
    if rate == 0:
        return factor * reader.letters.with_meanings(plain(law.moment(power)))
    return factor * (-1) ** power * reader.letters.function(law.transform.diff(int(power)))(-rate)


def generating_function(reader: Reader, name: str) -> Function:
    """Return M_X(r) = E exp(rX), or the derivative that the primes of its name ask for."""
    letters, r = reader.letters, sp.Dummy("r")
    text, _, index = name.partition("_")
    if set(marks := stem_and_marks(text)[1]) - {"prime"}:
        reader.fail(f"an accent on {name} is not read")
    law = letters.law(index)
    assert law is not None
    transform = letters.function(law.transform.diff(len(marks)))
    return Function(name, (-1) ** len(marks) * transform(-r), r)
