"""The verdict on a claim."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp
from sympy import Expr

from gsym.algebra.balls import START_BITS, Frame, precision
from gsym.algebra.signs import assuming, witness
from gsym.algebra.symbols import ZERO, put, s
from gsym.checking.cells import table_verdict
from gsym.checking.claims import Claim, Statement, read_claim
from gsym.checking.comparison import judged
from gsym.checking.decimals import at_face_value
from gsym.checking.echo import Echo, printed, words
from gsym.checking.letters import Letters
from gsym.checking.solutions import solution_verdicts
from gsym.checking.subject import Subject
from gsym.checking.verdict import STATUSES, Verdict
from gsym.errors import GsymError, InvalidModel, PrecisionError, Unsupported, quoted
from gsym.formula.formula import Formula
from gsym.formula.recipe import Built, unified
from gsym.formula.text import Text
from gsym.models.equations import Equation, LundbergEquation

RELATIONS = ("==", "<=", ">=")


def verify(result: Any, claim: Any, where: Mapping[Any, Any] | None = None, relation: str = "==") -> Verdict:
    r"""Return the verdict on whether `result`, a Formula or a value, equals `claim`, or is "<=" or ">=" it.

    The claim is a Formula, a SymPy expression, a number, text, LaTeX, a table {u: "0.55525"} or an equation of a
    model. `where` binds the author's own letters, as in {"kappa": "R_1"}. A decimal in a claim is a rounded number.
    Only exact algebra proves, and only values whose enclosures do not meet refute.

    >>> import gsym as gs
    >>> psi = gs.CramerLundberg(gs.Exponential(mean="mu"), loading="theta").ruin_probability()
    >>> gs.verify(psi, r"\frac{1}{1+\theta} e^{-\frac{\theta u}{\mu(1+\theta)}}").status
    'proved'
    """
    if not isinstance(relation, str) or relation not in RELATIONS:
        raise InvalidModel(f"the relation is {quoted(relation)}; it must be one of {', '.join(RELATIONS)}")
    if isinstance(result, Built) and isinstance(claim, Built):
        result, claim = unified((result, claim))
    if isinstance(result, Formula) and isinstance(claim, Mapping) and isinstance(where, Mapping):
        result = result.subs({name: value for name, value in where.items() if str(name) in map(str, result.parameters)})
    subject = Subject(result)
    letters = Letters(subject, where)
    with assuming(subject.conditions) as ledger:
        try:
            verdict = _verdict(subject, claim, letters, relation, ledger)
        except (Unsupported, PrecisionError) as error:
            verdict = Verdict("undecided", str(error), writer=partial(words, quoted(claim, 300)))
        except GsymError:
            raise
        except (ArithmeticError, RecursionError, TypeError, ValueError) as error:  # SymPy's, at a senseless value
            raise InvalidModel(
                f"a part of the claim has no real value: {quoted(str(error) or 'it divides by 0')}"
            ) from error
    return replace(verdict, model=subject.described())


def _verdict(subject: Subject, claim: Any, letters: Letters, relation: str, ledger: list[Any]) -> Verdict:
    def suppose(conditions: Sequence[sp.Basic]) -> None:
        subject.conditions += [c for c in dict.fromkeys(conditions) if c not in subject.conditions]
        ledger.extend(c for c in subject.conditions if c not in ledger and c.is_Relational)

    if isinstance(claim, Mapping):
        verdict = table_verdict(subject, claim, letters, relation)
        bound = {"==": "", "<=": "upper bounds on ", ">=": "lower bounds on "}[relation]
        head = f"{Text({}).symbol(sp.Symbol(str(subject.name)))}({subject.variable})"
        return replace(verdict, writer=partial(words, f"a table of {bound}{head}"))
    if isinstance(claim, Equation | LundbergEquation):
        if relation != "==":
            raise InvalidModel(f"the relation is {relation}, but the claim is an equation")
        claim = _in_own_letters(claim, letters, strict=False)
        suppose(claim.conditions)
        verdicts = solution_verdicts(subject, claim) if isinstance(claim, Equation) else _of_root(subject, claim)
        return replace(_worst(verdicts), writer=partial(printed, claim))
    if isinstance(claim, str):
        read = read_claim(claim, letters)
    elif isinstance(claim, Formula):
        if subject.variable is None or (subject.variable == s) != (claim.variable == s):
            raise InvalidModel(f"the claim is a function of {claim.variable}, and the result is not")
        claim = _in_own_letters(claim, letters, strict=True)
        read = Claim([Statement(claim, domain=sp.true)], list(claim.conditions))
    elif isinstance(claim, Built | list | tuple | set) or claim is None:
        raise InvalidModel(
            f"the claim is {quoted(claim)}; it must be a Formula, an expression, text, a dict or an equation"
        )
    else:
        read = Claim([Statement(letters.read(claim, "the claim"))])
    suppose(read.conditions)
    statements = [_completed(statement, subject, relation) for statement in read.statements]
    verdict = _worst(_verdicts(subject, statements, read.asides))
    if letters.has_i and verdict.status == "refuted" and _has_stray_i(subject, statements):
        raise InvalidModel(
            "the letter i was read as √−1, and the claim is not real; if it is a parameter, bind it by where"
        )
    taken = (*subject.parameters, s, *([subject.variable] if subject.variable else []))
    return replace(verdict, writer=Echo(subject.name, subject.variable, statements, subject.conditions, taken))


def _has_stray_i(subject: Subject, statements: Sequence[Statement]) -> bool:
    """Return whether the claim is complex by an i that the result does not have, such as a force of interest."""
    if any(
        part.has(sp.I)
        for part in (subject.expr or ZERO, *(c.definition.written_out() or ZERO for c in subject.constants.values()))
    ):
        return False
    for right in (at_face_value(statement.right) for statement in statements):
        with precision(START_BITS):
            if right.has(sp.I) and not Frame(witness(right.free_symbols))(right).imag.contains(0):
                return True
    return False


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


def _completed(statement: Statement, subject: Subject, relation: str) -> Statement:
    """Return the statement with its relation and its domain filled in."""
    if relation != "==" and statement.relation not in (None, relation):
        raise InvalidModel(f"the relation is {relation}, but the claim itself says {statement.relation}")
    right, domain, variable = statement.right, statement.domain, subject.variable
    if isinstance(right, sp.Piecewise):
        domain = sp.And(sp.true if domain is None else domain, sp.Or(*(condition for _, condition in right.args)))
    if domain is None:
        has_cases = any(part.has(variable) for part in right.atoms(sp.Piecewise))
        is_open = subject.end is None or has_cases or statement.point is not None
        domain = sp.true if is_open else sp.Le(variable, subject.end)
    return replace(statement, relation=statement.relation or relation, domain=domain)


def _verdicts(
    subject: Subject, statements: Sequence[Statement], asides: Sequence[tuple[str, Expr, Expr]]
) -> Iterator[Verdict]:
    for statement in statements:
        right, relation, domain, point = statement.right, statement.relation, statement.domain, statement.point
        assert relation is not None
        if isinstance(right, sp.InverseLaplaceTransform):
            if subject.formula is None or relation != "==" or domain != sp.true or point is not None:
                raise Unsupported("an inverse transform can be compared with a whole Formula only, for equality")
            verdict = judged(
                subject.like(subject.formula.transform), put(right.args[0], {right.args[1]: s}), "==", sp.true
            )
            yield replace(verdict, reason=f"of the transforms, {verdict.reason}")
        elif point is None:
            yield judged(subject, right, relation, domain)
        elif subject.formula and not right.has(subject.variable) and (point is sp.oo or _has_value(subject, point)):
            yield judged(subject.like(subject.formula.at(point)), right, relation, sp.true)
        else:
            yield judged(subject, right, relation, sp.Eq(subject.variable, point, evaluate=False))
    for name, first, second in asides:
        verdict = judged(subject.like(first), second, "==", sp.true)
        if not verdict:
            example = verdict.counterexample
            reason = f"by its definition it is {example.actual}, not {example.claimed}" if example else verdict.reason
            yield replace(verdict, reason=f"the value given for {name}: {reason}")


def _has_value(subject: Subject, point: Expr) -> bool:
    try:
        return subject.formula is not None and subject.formula.at(point) is not None
    except GsymError:
        return False


def _of_root(subject: Subject, lundberg: LundbergEquation) -> Iterator[Verdict]:
    if subject.formula is not None or subject.expr is None:
        raise InvalidModel("Lundberg's equation is a claim about a value, which is said to be a root of it")
    subject.parameters += [p for p in lundberg.parameters if p not in subject.parameters]
    left, right = (put(side, {s: subject.expr}) for side in lundberg.equation.args)
    verdict = judged(subject.like(left), right, "==", sp.true)
    example = verdict.counterexample
    yield replace(verdict, reason=f"there its sides are {example.actual} and {example.claimed}") if example else verdict


def _worst(verdicts: Iterator[Verdict]) -> Verdict:
    worst = next(verdicts)
    while worst.status != "refuted" and (verdict := next(verdicts, None)) is not None:
        worst = max(worst, verdict, key=lambda it: STATUSES.index(it.status))
    return worst
