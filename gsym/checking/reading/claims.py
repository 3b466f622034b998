"""A claim in text: its clauses sorted into definitions, statements and conditions, and then read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice, pairwise, product

import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational

from gsym.checking.decimals import at_face_value, decimals_in
from gsym.checking.evidence.points import can_hold
from gsym.checking.proof.pieces import has_points
from gsym.checking.reading import calls, result_letter
from gsym.checking.reading.calculus import rows_of
from gsym.checking.reading.definitions import Definitions, rounded_from
from gsym.checking.reading.ranges import complement, listed_range, listed_values, tests_in
from gsym.checking.reading.reader import Reader
from gsym.checking.reading.scope import Scope
from gsym.checking.statements.letters import Letters
from gsym.checking.statements.statement import FLIPPED, Case, Statement
from gsym.checking.syntax.clauses import RELATIONS, Tokens, as_chain, clauses, closer, depths, split
from gsym.checking.syntax.spellings import OPERATORS
from gsym.checking.syntax.tokens import Source, Token
from gsym.errors import Unsupported

_MOST_CASES = 200
_SHORT_SIDE = 2
"""In a range, some side is free of the variable or has at most so many tokens."""


def _has_relation(tokens: Tokens) -> bool:
    return bool(split(tokens, *RELATIONS)[1])


@dataclass
class Part:
    """A chain of relations, or a lone expression, with the clauses that say where it holds."""

    clause: Tokens
    ranges: list[Tokens] = field(default_factory=list)
    conditions: list[Tokens] = field(default_factory=list)
    """Those that do not speak of the variable."""
    is_rest: bool = False
    """Whether it holds "otherwise"."""

    @property
    def head(self) -> list[tuple[str, ...]]:
        """Its left side, by which the branches of one formula are known."""
        sides, marks = split(self.clause, *RELATIONS)
        return [(token.text, *(t.text for t in token.subscript)) for token in sides[0]] if marks else []


class Reading:
    """The text under one set of letters. It knows the definitions, the result and the variables."""

    def __init__(self, source: Source, letters: Letters) -> None:
        self.source, self.letters, self.subject = source, letters, letters.subject
        self.scope = Scope(source, letters)
        self.definitions = Definitions(self.scope)
        rest = self._without_phrases(clauses(source))
        formulas = [clause for clause in rest if clause[0].kind not in ("words", "indices")]
        if not formulas:
            source.fail(len(source.text), "there is no formula")
        listed = {clause[0].text for clause in rest if clause[0].kind == "indices"}
        self.uses = list(result_letter.uses_in(self.scope, formulas))
        if marks := split(formulas[0], *RELATIONS)[1]:
            candidates = [use for use in self.uses if use.family not in listed]
            if (use := result_letter.result_use(self.scope, candidates, len(marks) > 1)) is not None:
                result_letter.name_result(self.scope, use, self.uses)
            elif formulas[0][0] not in marks and all(use.family for use in self.uses):
                letters.note("no letter is left for the result, so the claim is judged as it stands")
        self.rest = [left for clause in rest if (left := self._defining(clause))]
        if marks:
            result_letter.set_free(self.scope, self.uses, formulas)

    def _without_phrases(self, parts: Sequence[Tokens]) -> list[Tokens]:
        """Return the clauses but those that define roots, the unknowns of equations, or a letter for each index."""
        rest: list[Tokens] = []
        phrases: list[Token] = []
        spent: list[Token | None] = []
        unread = iter(enumerate(parts))
        for place, clause in unread:
            first, (sides, marks) = clause[0], split(clause, *RELATIONS)
            lists = (part[0] for part in parts[place + 1 :] if part[0].kind == "indices")
            indices = next((t for t in lists if t.text in [i.text for i in first.subscript]), None)
            if first.kind == "roots" and first.text.startswith("solve"):
                count = len(self.definitions.listed(first)[0])
                after = parts[place + 2][0] if place + 2 < len(parts) else None
                spent.append(indices := after if after is not None and after.kind == "indices" else None)
                equations = [equation for _, equation in islice(unread, 1 if indices else count)]
                self.definitions.add_system(first, equations, indices)
            elif first.kind == "roots":
                phrases.append(first)
            elif phrases and first.kind not in ("words", "indices"):
                for phrase in phrases:
                    self.definitions.add_roots(phrase, clause)
                phrases = []
            elif (
                rest
                and first.kind == "name"
                and indices
                and len(sides[0]) == 1
                and result_letter.is_definition(sides, marks)
            ):
                self.definitions.add(sides, marks, indices)
                spent.append(indices)
            elif first not in spent:
                rest.append(clause)
        if phrases:
            self.source.fail(len(self.source.text), "an equation must follow")
        return rest

    def _defining(self, clause: Tokens) -> Tokens:
        """Take in the definition that a clause starts with, and return what else it says."""
        sides, marks = split(clause, *RELATIONS)
        if not result_letter.is_definition(sides, marks) or not sides[1]:
            return clause
        scope, head, name = self.scope, sides[0], self.scope.name(sides[0])
        is_value = len(head) == 1
        if name in self.definitions.names or name in self.definitions.functions:
            self._refuse_pieces(name, is_value)
        if scope.letters.knows(name) or scope.is_function(name) or name == scope.result or name in OPERATORS:
            return clause
        if not is_value:
            family = next((use.family for use in self.uses if use.token == head[0]), None)
            if not family or scope.knows(name):
                return clause
            if len(marks) == 1 and not any(use.family == family and not use.is_head for use in self.uses):
                self.source.fail(head[0].start, scope.unbound(name))
            self.definitions.add_function(head, sides[1])
        elif clause[0] == self.uses[0].token and self.subject.constant(name) is not None and not self._is_used(name):
            return clause
        elif all(mark.text in "=≈" for mark in marks) and not any(map(self._names_result, sides[1:])):
            self.definitions.add(sides, marks, None)
            return []
        else:
            self.definitions.add(sides[:2], marks[:1], None)
        return clause[len(head) + 1 :] if len(marks) > 1 else []

    def _refuse_pieces(self, name: str, is_value: bool) -> None:
        """Refuse a letter that is defined once more, unless that plainly states a further value."""
        words = [
            token.text for token in self.source.tokens if token.kind == "words" or token.is_mark("<", ">", "<=", ">=")
        ]
        if not is_value or len([word for word in words if word not in ("", "and")]) > 1:
            raise Unsupported(f"{name} is defined more than once; write its pieces in one cases environment")

    def _is_used(self, name: str) -> bool:
        return any(use.family == name and not use.is_head for use in self.uses)

    def _uses(self, tokens: Tokens) -> list[result_letter.Use]:
        return [use for use in self.uses if tokens and tokens[0].start <= use.token.start <= tokens[-1].start]

    def _names_result(self, tokens: Tokens) -> bool:
        names = [self.scope.name([use.token]) for use in self._uses(tokens) if use.family]
        has_event = any(not use.family for use in self._uses(tokens))
        return has_event or any(name == self.scope.result or self.scope.is_function(name) for name in names)

    def speaks_of_variable(self, tokens: Tokens) -> bool:
        return any(t.kind in ("name", "indices") and self.scope.is_variable(t.text) for t in tokens)

    def _is_condition(self, clause: Tokens) -> bool:
        """Return whether a clause without a word such as "if" before it says where the others hold."""
        sides, marks = split(clause, *RELATIONS)
        texts, names = {mark.text for mark in marks}, [self.scope.name([use.token]) for use in self._uses(clause)]
        if self._names_result(clause) or not names or texts & {"≈", "∼"}:
            return False
        if "→" in texts:
            return len(sides[0]) == 1
        if self.speaks_of_variable(clause):
            varying = [side for side in sides if self.speaks_of_variable(side)]
            return len(varying) < len(sides) or min(map(len, varying)) <= _SHORT_SIDE
        strangers = [name for name in names if self.scope.key(name) not in self.letters.own]
        unbound = [name for name in strangers if name not in self.definitions.names and not self.letters.knows(name)]
        return not any(self.subject.constant(name) is not None for name in unbound) and not ("=" in texts and strangers)

    def _clauses(self) -> Iterator[tuple[Tokens, str]]:
        """Yield each clause without the brackets around a relation, and the word that brings it in."""
        word = last = ""
        for place, clause in enumerate(self.rest):
            first, following = clause[0], self.rest[place + 1] if place + 1 < len(self.rest) else []
            if first.kind == "words":
                word = "and if" if first.text == "and" and "if" in last else first.text or word
                if word == "otherwise":
                    yield [], word
                continue
            if place and first.is_mark("(") and closer(clause, 0) == len(clause) - 1 and _has_relation(clause[1:-1]):
                clause = clause[1:-1]
            elif place and first.kind == "name" and len(clause) == 1 and _has_relation(following[1:2]):
                clause = [first, *following[1:]]  # the x of x, y > 0
            yield clause, word
            word, last = "", word

    def parts(self) -> list[Part]:
        """Return the formulas. A range or a condition goes with the formula before it, or else with all."""
        parts, leading = list[Part](), Part([])
        for clause, word in self._clauses():
            last = parts[-1] if parts else leading
            is_supposed = (word == "if" and bool(parts)) or ("if" in word and not self._names_result(clause))
            if not clause:
                last.is_rest = True
            elif clause[0].kind == "indices" or (_has_relation(clause) and (is_supposed or self._is_condition(clause))):
                (last.ranges if self.speaks_of_variable(clause) else last.conditions).append(clause)
            elif _has_relation(clause) or not parts:
                parts.append(Part(clause))
            elif not (clause[0].is_mark("(") and all(t.kind == "number" or t.is_mark(".") for t in clause[1:-1])):
                why = "this is no range and no definition; if the formula goes on, put in + or ×"
                self.source.fail(clause[0].start, why)
        if not parts:
            return [Part(clause) for clause in (*leading.conditions, *leading.ranges)]
        for part, later in reversed(list(pairwise(parts))):  # what ends a display holds for all of it
            if not part.conditions and not part.is_rest and (part.ranges or part.head != later.head):
                part.conditions = later.conditions
            if not part.ranges and not part.is_rest and part.head != later.head:
                part.ranges = later.ranges
        return [Part(p.clause, leading.ranges + p.ranges, leading.conditions + p.conditions, p.is_rest) for p in parts]

    def statements(self, clause: Tokens, approach: Tokens | None) -> list[Statement]:
        """Return what each link of a chain such as a ≤ ψ(u) ≤ b = c says."""
        clause = as_chain(clause)
        sides, marks = split(clause if _has_relation(clause) else [Token("mark", "=", 0), *clause], *RELATIONS)
        result, variable = self.letters.result(), self.scope.variable
        left = (
            Reader(sides[0], self.scope).expression()
            if sides[0]
            else result()
            if variable is None
            else result(variable)
        )
        found: list[Statement] = []
        carried = None
        for mark, side in zip(marks, sides[1:], strict=True):
            relation = "==" if mark.text == "=" else mark.text
            if not side or relation not in (*FLIPPED, "→"):
                self.source.fail(
                    mark.start, "the relation must be =, ≈, ∼ or an inequality" if side else "a side is missing"
                )
            right = Reader(side, self.scope, rounded_from=rounded_from(mark, side)).expression()
            if relation == "→" or (approach and relation in ("∼", "≈")):
                left, relation = self._approaching(left, relation, approach)
            relation = carried if carried and relation == "==" else relation
            found.append(Statement(left, relation if mark in clause else None, right, doubts=self.scope.doubts))
            # A rounded number is no ground for the next link, which is therefore about the side before it.
            is_rounded = relation in ("==", "≈") and decimals_in(right) and not self._names_result(side)
            left, carried = (left, relation if relation == "≈" else None) if is_rounded else (right, None)
        if approach and not any(mark.text in "→∼≈" for mark in marks):
            raise Unsupported("an arrow goes with →, ∼ or ≈ only")
        return found

    def _approaching(self, left: Expr, relation: str, approach: Tokens | None) -> tuple[Expr, str]:
        variable, end = self.scope.variable, sp.oo
        if approach:
            letter, point = split(approach, "→")[0][:2]
            variable, end = Reader(letter, self.scope).expression(), calls.approached(Reader(point, self.scope), point)
        if relation == "→" and variable is not None:
            return calls.limit_of(left, variable, end, self.subject.parameters), "=="
        if variable != self.scope.variable or end is not sp.oo or variable is None:
            raise Unsupported(f"gsym judges {relation} only as the result's variable grows")
        return left, relation

    def asides(self) -> list[Statement]:
        """Return what the definitions state: the further values of a letter, and those of a root that is known."""
        found = []
        for name, compute in self.definitions.asides:
            found.append(Statement(self.scope.value(name, 0), "==", compute(), about=name))
        for name in self.definitions.names:
            value = self.scope.value(name, 0)
            stem, _, index = name.partition("_")
            is_used = self._is_used(name) or any(
                use.family.startswith(f"{stem}_") for use in self.uses if not use.is_head
            )
            root = self.subject.constant(name) if stem in ("R", "rho") and (index or not is_used) else None
            if root is not None and (index or root != 0):
                found.append(Statement(root, "==", value, about=name))
            elif not is_used:
                self.letters.note(f"the claim defines {name}, and does not use it")
        return found


def _branches(source: Source, clause: Tokens) -> list[tuple[list[Token], list[list[Token]]]]:
    """Return a clause once for each row of its first `cases`, with that row's conditions."""
    for place, (depth, token) in enumerate(depths(clause)):
        if token.is_mark("sum", "prod", "int", "lim"):
            break
        if token.is_mark("cases") and depth == 0:
            end, (opening, closing) = closer(clause, place), (Token("mark", mark, token.start) for mark in "{}")
            rows = rows_of(source, clause[place + 1 : end]) or source.fail(token.start, "there are no cases")
            return [([*clause[:place], opening, *value, closing, *clause[end + 1 :]], tests) for value, tests in rows]
    return []


def _is_next_step(test: Relational, last: Relational, variable: Expr | None) -> bool:
    """Return whether two ranges bound one letter from the same side, and the later reaches further."""
    if test.rel_op[0] not in "<>" or last.rel_op[0] not in "<>" or (test.lts != last.lts and test.gts != last.gts):
        return False
    if variable in test.free_symbols:
        return has_points(sp.And(test, last.negated), variable, in_intervals=True)
    return can_hold([at_face_value(test), at_face_value(last.negated)])


class Claim:
    """A claim in text or LaTeX."""

    def __init__(self, text: str, letters: Letters) -> None:
        self.source = Source(text, lambda name: name == "R" or letters.knows(name))
        self.first = Reading(self.source, letters)
        self._readings = {letters: self.first}

    def _reading(self, letters: Letters) -> Reading:
        if letters not in self._readings:
            self._readings[letters] = Reading(self.source, letters)
        return self._readings[letters]

    def _statements(self, clause: Tokens, approach: Tokens | None, letters: Letters) -> list[Statement]:
        return self._reading(letters).statements(clause, approach)

    def cases(self) -> list[Case]:
        """Return each formula, each branch of one, and each value of a list, with its conditions."""
        found: list[Case] = []
        earlier: list[list[Relational]] = []
        parts = self.first.parts()
        for part, before in zip(parts, [None, *parts], strict=False):
            earlier = earlier if before is not None and before.head == part.head else []
            clauses = [*part.ranges, *part.conditions]
            lists = [clause[0] for clause in clauses if clause[0].kind == "indices"]
            arrows = [clause for clause in clauses if split(clause, "→")[1]]
            tests = self._tests([clause for clause in clauses if clause not in arrows and clause[0] not in lists])
            for outer in self._alternatives(part.clause, tests, part.is_rest, earlier):
                for case in self._cases(part.clause, arrows[0] if arrows else None, outer, part.is_rest):
                    found += self._for_lists(case, lists, bool(split(part.clause, "<", "<=", ">", ">=")[1]))
            if len(found) > _MOST_CASES:
                raise Unsupported(f"the claim has more than {_MOST_CASES} cases")
        main = found[0] if found else Case(lambda _: [])
        conditions = [test for test in main.tests if not test.has(self.first.scope.variable or sp.Dummy())]
        return [*found, Case(lambda letters: self._reading(letters).asides(), conditions, main.values, is_rest=True)]

    def _tests(self, clauses: Sequence[Tokens]) -> list[Relational]:
        return [test for clause in clauses for test in tests_in(clause, self.first.scope)]

    def _alternatives(
        self, clause: Tokens, tests: list[Relational], is_rest: bool, earlier: list[list[Relational]]
    ) -> Iterator[list[Relational]]:
        """Yield where a branch holds. After u < 1, a branch for u < 2 starts at 1."""
        variable = self.first.scope.variable
        if is_rest:
            yield from ([*tests, *rest] for rest in islice(complement(earlier), _MOST_CASES))
            return
        own, last = (
            [t for t in it if variable in t.free_symbols] or it for it in (tests, earlier[-1] if earlier else [])
        )
        earlier.append(tests)
        is_equation = all(mark.text in "=≈" for mark in split(clause, *RELATIONS)[1])
        is_step = is_equation and len(own) == len(last) == 1 and _is_next_step(own[0], last[0], variable)
        yield [*tests, last[0].negated] if is_step else tests

    def _cases(self, clause: Tokens, approach: Tokens | None, tests: list[Relational], is_rest: bool) -> Iterator[Case]:
        branches, earlier = _branches(self.source, clause), list[list[Relational]]()
        if not branches:
            yield Case(partial(self._statements, clause, approach), tests, is_rest=is_rest)
        for branch, conditions in branches:
            for own in self._alternatives(branch, self._tests(conditions), not conditions, earlier):
                yield from islice(self._cases(branch, approach, [*tests, *own], is_rest or not conditions), _MOST_CASES)

    def _for_lists(self, case: Case, lists: Sequence[Token], is_bound: bool) -> Iterator[Case]:
        scope, choices, far = self.first.scope, [], []
        for token in lists:
            if scope.is_variable(token.text):
                case = replace(case, tests=[*case.tests, *listed_range(token, scope)])
            else:
                values, further = listed_values(token, scope)
                far += [(token.text, value) for value in further]
                choices.append([(token.text, value) for value in values])
                case = replace(case, is_sample=case.is_sample or bool(further))
        yield from (replace(case, values=values) for values in islice(product(*choices), _MOST_CASES + 1))
        if len(choices) == 1 and is_bound:
            yield from (replace(case, values=[(name, value)], is_far=True) for name, value in far)
