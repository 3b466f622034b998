"""The verdict on a claim."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational

from gsym.algebra.provided import plain
from gsym.algebra.reading import parameter
from gsym.algebra.signs import assuming
from gsym.algebra.symbols import put, s
from gsym.checking.decimals import at_face_value
from gsym.checking.judging.cases import Hearing
from gsym.checking.judging.equations import solution_verdicts
from gsym.checking.judging.sides import judged
from gsym.checking.reading.claims import Claim
from gsym.checking.reading.ranges import tests_in
from gsym.checking.reading.scope import Scope
from gsym.checking.statements.letters import Letters
from gsym.checking.statements.regimes import regimes
from gsym.checking.statements.restatement import printed, words
from gsym.checking.statements.statement import Case, Statement
from gsym.checking.statements.subject import Subject
from gsym.checking.syntax.clauses import clauses
from gsym.checking.syntax.tokens import Source
from gsym.checking.tables.cells import table_verdict
from gsym.checking.verdict import Verdict, worst
from gsym.errors import GsymError, InvalidModel, PrecisionError, Unsupported, quoted
from gsym.formula.formula import Formula
from gsym.formula.printing.text import Text
from gsym.formula.recipe import Built, unified
from gsym.models.queries import Queries
from gsym.quantities.equations import Equation
from gsym.quantities.lundberg import LundbergEquation

RELATIONS = ("==", "<=", ">=")


def verify(
    result: Any, claim: Any, where: Mapping[Any, Any] | None = None, relation: str = "==", *, given: Any = None
) -> Verdict:
    r"""Return the verdict on a claim about `result`, a Formula or a value.

    The claim is text or LaTeX with one or more relations, in which the result is the letter that is left unbound. Or
    it is what the result equals, or is "<=" or ">=": text, a Formula, a SymPy expression, a number or a table
    {u: "0.55525"}. It may also be an equation of a model. `where` binds the author's own letters, as in
    {"kappa": "R_1"}. `given` adds assumptions: a condition, a model, or a list of them.
    Only exact algebra proves, and only values whose enclosures do not meet refute.

    >>> import gsym as gs
    >>> psi = gs.CramerLundberg(gs.Exponential(mean="mu"), loading="theta").ruin_probability()
    >>> gs.verify(psi, r"\frac{1}{1+\theta} e^{-\frac{\theta u}{\mu(1+\theta)}}").status
    'proved'
    """
    if not isinstance(relation, str) or relation not in RELATIONS:
        raise InvalidModel(f"the relation is {quoted(relation)}; it must be one of {', '.join(RELATIONS)}")
    assumptions = list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
    models = [thing for thing in assumptions if isinstance(thing, Queries)]
    if isinstance(result, Built) and isinstance(claim, Built):
        result, claim = unified((result, claim))
    if models:
        result, *models = unified((result, *models))
    subject = Subject(result, models)
    if isinstance(where, Mapping) and (numbers := _numbers_for(subject, where)):
        subject, where = subject.within((), numbers), {k: v for k, v in where.items() if str(k) not in numbers}
    conditions = [thing for thing in assumptions if not isinstance(thing, Queries)]
    verdict, has_exact_decimals = _heard(subject, claim, where, relation, conditions, rounds=False)
    if verdict.status == "refuted" and has_exact_decimals:
        with suppress(GsymError):
            if _heard(subject, claim, where, relation, conditions, rounds=True)[0]:
                verdict = replace(verdict, reason=f"{verdict.reason}; it would hold if its decimals were rounded")
    return replace(verdict, model=subject.described())


def _numbers_for(subject: Subject, where: Mapping[Any, Any]) -> dict[str, Expr]:
    """Return the numbers that `where` gives to parameters of the result itself."""
    numbers = {}
    for name in (name for name in where if str(name) in map(str, subject.parameters)):
        with suppress(GsymError):
            if (value := parameter(where[name], str(name), infinite=True)).is_number:
                numbers[str(name)] = value
    return numbers


def _heard(
    subject: Subject, claim: Any, where: Any, relation: str, given: Sequence[Any], rounds: bool
) -> tuple[Verdict, bool]:
    """Return the verdict, and whether it took any decimal as exact."""
    letters = Letters(subject.within((), {}), where, rounds)
    with assuming(subject.conditions):
        hearing = Hearing(letters, where, relation, [test for thing in given for test in _tests(thing, letters)])
        try:
            verdict = _verdict(hearing, claim)
        except (Unsupported, PrecisionError) as error:
            verdict = Verdict("undecided", str(error))
        except GsymError:
            raise
        except (ArithmeticError, RecursionError, TypeError, ValueError) as error:  # SymPy's, at a senseless value
            raise InvalidModel(
                f"a part of the claim has no real value: {quoted(str(error) or 'it divides by 0')}"
            ) from error
    verdict = replace(verdict, notes=hearing.notes(), writer=verdict.writer or partial(words, quoted(claim, 300)))
    return verdict, any(it.has_exact_decimals for it in hearing.all_letters.values())


def _tests(condition: Any, letters: Letters) -> list[Relational]:
    """Return the relations of a condition in `given`."""
    if isinstance(condition, str):
        source = Source(condition, letters.knows)
        parts = [clause for clause in clauses(source) if clause[0].kind != "words"]
        return [test for clause in parts for test in tests_in(clause, Scope(source, letters))]
    tests = sp.And.make_args(condition) if isinstance(condition, sp.And | Relational) else ()
    if not tests or not all(isinstance(test, Relational) for test in tests):
        raise InvalidModel(f"given holds {quoted(condition)}; it takes a condition such as 'c > 2', a model, or a list")
    return [test.func(*(letters.read(side, "a side in given") for side in test.args), evaluate=False) for test in tests]


def _verdict(hearing: Hearing, claim: Any) -> Verdict:
    if isinstance(claim, str):
        return hearing.verdict(Claim(claim, hearing.letters).cases())
    if isinstance(claim, Mapping | Equation | LundbergEquation):
        ranges, conditions = hearing.split(Case(lambda _: []))
        regime = next(regimes(conditions, hearing.subject.conditions), None)
        if ranges or regime is None:
            raise InvalidModel("for a table or an equation, given takes only conditions that the parameters can meet")
        letters = hearing.letters_in(regime)
        with assuming(letters.subject.conditions):
            if isinstance(claim, Mapping):
                return _of_table(claim, letters, hearing.relation)
            return _of_equation(claim, letters, hearing.relation)
    if (isinstance(claim, Built | list | tuple | set) and not isinstance(claim, Formula)) or claim is None:
        raise InvalidModel(
            f"the claim is {quoted(claim)}; it must be a Formula, an expression, text, a dict or an equation"
        )
    verdict = hearing.verdict([Case(partial(_of_object, claim))])
    if not isinstance(claim, Formula):
        return verdict
    verb = {"==": "equals", "<=": "is at most", ">=": "is at least"}[hearing.relation]
    return replace(verdict, writer=partial(_introduced, f"the result {verb} ", claim))


def _introduced(text: str, claim: Formula, latex: bool) -> str:
    return words(text, latex) + printed(claim, latex)


def _of_object(claim: Any, letters: Letters) -> list[Statement]:
    """Return the statement that the result is a Formula, a SymPy expression or a number."""
    variable = letters.subject.variable
    result = letters.result()() if variable is None else letters.result()(variable)
    if not isinstance(claim, Formula):
        return [Statement(result, None, letters.read(claim, "the claim"))]
    if variable is None or (variable == s) != (claim.variable == s):
        raise InvalidModel(f"the claim is a function of {claim.variable}, and the result is not")
    claim = _in_own_letters(letters.subject.alike(claim), letters, strict=True)
    return [Statement(result, None, letters.function(claim)(variable))]


def _of_table(table: Mapping[Any, Any], letters: Letters, relation: str) -> Verdict:
    subject = letters.subject
    verdict = table_verdict(subject, table, letters, relation)
    bound = {"==": "", "<=": "upper bounds on ", ">=": "lower bounds on "}[relation]
    head = f"{Text({}).symbol(sp.Symbol(str(subject.name)))}({subject.variable})"
    return replace(verdict, writer=partial(words, f"a table of {bound}{head}"))


def _of_equation(equation: Any, letters: Letters, relation: str) -> Verdict:
    if relation != "==":
        raise InvalidModel(f"the relation is {relation}, but the claim is an equation")
    subject = letters.subject
    equation = _in_own_letters(subject.alike(equation), letters, strict=False)
    subject.suppose(equation.conditions)
    verdict = worst((solution_verdicts if isinstance(equation, Equation) else _of_root)(subject, equation))
    assert verdict is not None
    return replace(verdict, writer=partial(printed, equation))


def _in_own_letters(claim: Any, letters: Letters, strict: bool) -> Any:
    """Return a Formula or an equation with `where` put in."""
    values = {}
    for symbol in claim.parameters:
        value = letters.meaning(str(symbol))
        if not isinstance(value, Expr):
            if strict:
                raise InvalidModel(letters.unbound(str(symbol)))
        elif value != symbol:
            values[symbol] = at_face_value(value)
    return claim.subs(values)


def _of_root(subject: Subject, lundberg: LundbergEquation) -> Iterator[Verdict]:
    if subject.formula is not None or subject.expr is None:
        raise InvalidModel("Lundberg's equation is a claim about a value, which is said to be a root of it")
    subject.parameters += [p for p in lundberg.parameters if p not in subject.parameters]
    left, right = (put(plain(side), {s: subject.expr}) for side in lundberg.equation.args)
    verdict = judged(subject.like(left), right, "==", sp.true)
    example = verdict.counterexample
    yield replace(verdict, reason=f"there its sides are {example.actual} and {example.claimed}") if example else verdict
