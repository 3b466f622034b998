"""Probabilities and expectations in a claim: the usual ones of a model, and those of a law that `where` binds."""

import re
from itertools import pairwise
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Expr

from gsym.algebra.provided import plain
from gsym.algebra.symbols import ONE, ZERO, u, y
from gsym.checking.calls import BRACKETS, peeled
from gsym.checking.clauses import RELATIONS, Tokens, closer, split
from gsym.checking.decimals import at_face_value
from gsym.checking.functions import Function
from gsym.errors import Unsupported
from gsym.formula.formula import Formula
from gsym.formula.recipe import maker
from gsym.laws.law import Law, cdf_of, pdf_of, sf_of
from gsym.models.queries import Queries

if TYPE_CHECKING:
    from gsym.checking.reader import Reader

_TIME = r"(?:T|tau)(?:_(?:0|u|x))?(?: \^ -| \^ \{ - \})?(?: \( [ux] \))?"
_SURPLUS = r"[URX]"
_AT_RUIN = rf"{_SURPLUS}(?: \( @ \)|_T|_tau)"
_NAMES = [
    (r"\{ 1 \}", "1"),
    (rf"(?<!\S){_TIME}(?!\S)", "@"),
    (rf"\| {_AT_RUIN} \||^- {_AT_RUIN}", "#"),
    (r"exp (?:\(|\[|\\?\{) (- \S+ @) (?:\)|\]|\\?\})", r"e ^ { \1 }"),
    (r"@ (?:<|!=) (?:\+ )?∞|∞ > @", "ruin"),
    (rf"@ = (?:\+ )?∞|∞ = @|{_SURPLUS}(?: \( t \)|_t) >= 0 if t >=? 0", "survival"),
    (
        r"(?:1 _ \{ \\\{ ruin \\\} \}|1 _ \{ \( ruin \) \}|1 _ \{ ruin \}|[1I] \( ruin \)|[1I] \\\{ ruin \\\})$",
        "; ruin",
    ),
]
"""How the time of ruin (@) and the deficit (#) are spelled, and the events of ruin and survival."""
_IS_PLAIN = re.compile(r"survival|^\S+ <=? ruin$|^(?:\S+ <=? )?[@LM] [<>=]+ \S+$|e \^ \{ - ")
"""Events that plainly are not that of ruin, or not as they stand."""
_HEIGHT = sp.Symbol("height", positive=True)
"""Stands for the level of a deficit, whose own letter may be that of a penalty's variable."""
_FLIPPED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


def is_event(tokens: Tokens, place: int) -> bool:
    """Return whether a probability, an expectation or a variance starts here, if its letter is not bound."""
    token = tokens[place]
    if token.kind != "name" or place + 1 >= len(tokens) or not tokens[place + 1].is_mark(*BRACKETS):
        return False
    inside = tokens[place + 2 : closer(tokens, place + 1)]
    if token.text in ("P", "Pr", "Prob"):
        return token.text != "P" or any(part.is_mark(*RELATIONS) or part.text == "ruin" for part in inside)
    is_integral = bool(token.subscript) and tokens[place + 1].text == "(" and token.subscript[0].text not in "ux"
    return token.text == "Var" or (token.text == "E" and not is_integral)


def _spelled(tokens: Tokens) -> str:
    """Return tokens as words, in which all spellings of the time of ruin, the deficit and ruin are one."""
    text = " ".join(
        "_".join([token.text, "".join(t.text for t in token.subscript)]) if token.subscript else token.text
        for token in tokens
    )
    text = re.sub(r"I_(?:\\\{)?(T|tau)<∞(?:\\\})?$", r"; \1 < ∞", text)
    for pattern, name in _NAMES:
        text = re.sub(pattern, name, text)
    return text


def event(reader: "Reader") -> Expr:
    """Return the value of the event that starts here. One that gsym does not know is a name for the result."""
    start, head = reader.place, reader.next
    reader.place += 1
    inside = reader.group()
    text = reader.scope.source.shown(reader.tokens[start : reader.place])
    is_chance = head.text.startswith("P")
    value = _of_law(reader, head.text, inside)
    if value is None and head.text != "Var" and (found := _Event(reader, head.subscript, inside)).is_posed:
        value = found.chance() if is_chance else found.mean()
    if value is None and is_chance and not head.subscript:
        value = _of_result(reader, inside)
    if value is None and reader.scope.letters.subject.name in ("psi", "phi") and _IS_PLAIN.search(_spelled(inside)):
        raise Unsupported(f"{text} is not an event that gsym reads, and it is no name for the result either")
    return reader.scope.result_named(text) if value is None else value


def _comparison(tokens: Tokens, is_random: "re.Pattern[str]") -> tuple[str, str, Tokens] | None:
    """Return the random variable, the relation and the level of an event such as X ≤ x or x < X."""
    sides, marks = split(tokens, *RELATIONS)
    if len(marks) == 1 and marks[0].text in _FLIPPED:
        for k, relation in enumerate((marks[0].text, _FLIPPED[marks[0].text])):
            if is_random.fullmatch(name := _spelled(sides[k])):
                return name, relation, sides[1 - k]
    return None


def _chance_of(law: Law, relation: str, level: Expr, reader: "Reader", is_result: bool = False) -> Expr:
    if relation in ("<", ">=") and law.masses:
        raise Unsupported("for a law with atoms, gsym reads the events X ≤ x and X > x only")
    return reader.scope.letters.function(law.cdf if relation[0] == "<" else law.sf, is_result=is_result)(level)


def _of_law(reader: "Reader", head: str, inside: Tokens) -> Expr | None:
    """Return P(X > x), E[X^k], E[exp(rX)] or Var(X), for a letter X that `where` binds to a law."""
    letters = reader.scope.letters
    names = {reader.name_of(token) for token in inside if token.kind == "name"}
    laws = {name: law for name in sorted(names) if (law := letters.law(name)) is not None}
    if not laws:
        return None
    (name, law), *others = laws.items()
    if head.startswith("P"):
        if not others and (found := _comparison(inside, re.compile(re.escape(name)))):
            return _chance_of(law, found[1], reader.part(found[2], exact=True).expression(), reader)
    elif not others:
        x = sp.Dummy(positive=True)
        expr = reader.part(inside, False, **{name: x}).expression()
        if head == "Var":
            return letters.adopted(plain(law.variance)) if expr == x else _refused(name)
        return sp.Add(*(_term_mean(reader, law, term, x, name) for term in sp.Add.make_args(sp.expand_mul(expr))))
    return _refused(name)


def _of_result(reader: "Reader", inside: Tokens) -> Expr | None:
    """Return P(X ≤ x) or P(X > x), for a result that is a function of a law and an unbound capital X."""
    subject, found = reader.scope.letters.subject, _comparison(inside, re.compile("[A-Z@](?:_[0-9a-z])?"))
    if found is None or maker(subject.origin) not in (cdf_of, sf_of, pdf_of) or reader.knows(found[0]):
        return None
    if len(found[2]) == 1 and found[2][0].kind == "name":
        reader.scope.set_free(found[2][0])
    if subject.models:
        reader.scope.doubt("the event is taken to be one of the result's own law")
    law = subject.origin.recipe.arguments[0]
    return _chance_of(law, found[1], reader.part(found[2], exact=True).expression(), reader, is_result=True)


def _refused(name: str) -> Expr:
    raise Unsupported(f"of a law, gsym reads P({name} > x), Var({name}) and the mean of powers and exponentials")


def _term_mean(reader: "Reader", law: Law, term: Expr, x: Expr, name: str) -> Expr:
    """Return E[c·X^k·exp(rX)], which is c·(−1)^k times the k-th derivative of the transform at −r."""
    factor, rest = term.as_independent(x, as_Add=False)
    rate = sp.Add(*(part.args[0] for part in sp.Mul.make_args(rest) if isinstance(part, sp.exp))) / x
    base, power = sp.Mul(*(part for part in sp.Mul.make_args(rest) if not isinstance(part, sp.exp))).as_base_exp()
    power, rate = ZERO if base == 1 else at_face_value(power), sp.expand_mul(rate)
    if base not in (x, ONE) or rate.has(x) or not power.is_number or (rate != 0 and not power.is_Integer) or power < 0:
        return _refused(name)
    if rate == 0:
        return factor * reader.scope.letters.adopted(plain(law.moment(power)))
    return factor * (-1) ** power * reader.scope.letters.function(law.transform.diff(int(power)))(-rate)


def generating_function(reader: "Reader", name: str) -> Function:
    """Return M_X(r) = E exp(rX), or the derivative that the primes of its name ask for."""
    letters, r = reader.scope.letters, sp.Dummy("r")
    text, _, index = name.partition("_")
    if set(marks := peeled(text)[1]) - {"prime"}:
        reader.fail(f"an accent on {name} is not read")
    transform = letters.function(letters.law(index).transform.diff(len(marks)))
    return Function(name, (-1) ** len(marks) * transform(-r), r)


class _Event:
    """What a P or an E holds: the parts before the bar, whether ruin is given, and the initial surplus."""

    def __init__(self, reader: "Reader", subscript: Tokens, inside: Tokens) -> None:
        self.reader, self.subject = reader, reader.scope.letters.subject
        bars = [k for k, token in enumerate(inside) if token.is_mark("|")]
        bar = bars[-1] if len(bars) % 2 else len(inside)
        self.parts = split(inside[:bar], ",", ";")[0]
        self.names = [_spelled(part) for part in self.parts]
        self.is_given_ruin, self.is_posed = False, len(self.subject.models) == 1 and self.subject.formula is not None
        self.start_tokens = subscript
        for part in split(inside[bar + 1 :], ",", ";")[0] if bar < len(inside) else []:
            sides = split(part, "=")[0]
            if _spelled(part) == "ruin":
                self.is_given_ruin = True
            elif len(sides) == 2 and re.fullmatch(rf"{_SURPLUS}(?:_0| \( 0 \))", _spelled(sides[0])):
                self.start_tokens = sides[1]
            else:
                self.is_posed = False
        self.is_posed &= self.subject.variable == u or bool(self.start_tokens) or "start" in self.subject.settings

    @property
    def model(self) -> Queries:
        return self.subject.models[0]

    def _value(self, tokens: Tokens, is_argument: bool = True) -> Expr:
        if len(tokens) == 1 and tokens[0].kind == "name":
            self.reader.scope.set_free(tokens[0], is_argument)
        return at_face_value(self.reader.part(tokens, exact=True).expression())

    @property
    def start(self) -> Expr:
        """The initial surplus."""
        own = self.subject.settings.get("start", u)
        is_open = len(self.start_tokens) == 1 and not self.reader.knows(self.start_tokens[0].text)
        if not self.start_tokens or (own != u and is_open and self.start_tokens[0].kind == "name"):
            return own
        return self._value(self.start_tokens)

    def _at_start(self, formula: Formula) -> Expr:
        return self.reader.scope.letters.function(formula, is_result=True)(self.start)

    def _ruin(self) -> Expr:
        return self._at_start(self.model.ruin_probability())

    def _conditioned(self, defective: Expr) -> Expr:
        return defective / self._ruin() if self.is_given_ruin else defective

    def chance(self) -> Expr | None:
        names, parts = self.names, self.parts
        if names in (["ruin"], ["survival"]) and not self.is_given_ruin:
            return self._ruin() if names == ["ruin"] else self._at_start(self.model.survival_probability())
        rest = [part for name, part in zip(names, parts, strict=True) if name != "ruin"]
        found = _comparison(rest[0], re.compile("[@#YLM]")) if len(rest) == 1 else None
        if found is None:
            return None
        (name, relation, tokens), has_ruin = found, len(parts) > 1 or self.is_given_ruin
        level = self._value(tokens, name in "LM" or self.subject.variable != u)
        if (name in "LM" and has_ruin) or (name == "Y" and not has_ruin):
            return None
        if level.is_infinite or (name == "#" and not has_ruin):
            raise Unsupported("an event of the deficit needs T < ∞ beside it or given, and a level must be finite")
        if name in "LM":
            if relation not in (">", "<=") or self.start_tokens:
                return None
            query = self.model.ruin_probability if relation == ">" else self.model.survival_probability
            return self.reader.scope.letters.function(query(), is_result=True)(level)
        if self.subject.variable != u:
            law = (self.model.ruin_time if name == "@" else self.model.deficit)(self.start)
            given = _chance_of(law, relation, level, self.reader, is_result=True)
            is_late = name == "@" and relation[0] == ">" and not has_ruin
            return given if self.is_given_ruin else given * self._ruin() + (1 - self._ruin()) * int(is_late)
        if level.has(u):
            raise Unsupported("gsym reads no event whose level depends on the initial surplus")
        if name != "@":
            height = level if level.is_number else _HEIGHT
            formula = self.model.gerber_shiu(sp.Rel(y, height, relation))
            self.subject.suppose(formula.conditions)
            return self._conditioned(Function("G", formula, None, {height: level}, is_result=True)(self.start))
        if relation[0] == ">" and not has_ruin:
            return self._at_start(self.model.survival_probability(level))
        early = self._at_start(self.model.ruin_probability(level))
        return self._conditioned(early if relation[0] == "<" else self._ruin() - early)

    def mean(self) -> Expr | None:
        text = " ; ".join(self.names)
        has_ruin = text.endswith("; ruin") or self.is_given_ruin
        text = text.removesuffix("; ruin").removesuffix("* ").strip()
        if power := re.fullmatch(r"(@|#|Y|D(?:_u|_u,b)?)(?: \^ (?:\{ )?([0-9])(?: \})?)?", text):
            name, order = power[1][0], int(power[2] or 1)
            if name == "D":
                discount = self.subject.settings.get("discount")
                if has_ruin or not str(self.subject.name).startswith("V") or discount is None:
                    return None
                return self._at_start(self.model.dividends(discount, order))
            if not has_ruin and not self.model.dynamics.is_doomed:
                raise Unsupported("a moment of the time of ruin or of the deficit needs T < ∞ beside it or given")
            moment = self.model.ruin_time_moment(order) if name == "@" else self.model.gerber_shiu(y**order)
            return self._conditioned(self._at_start(moment))
        if not re.match(r"e \^ \{ - [^\s{(]+ @ \}", text):
            return None
        own = self.subject.settings.get("discount", ZERO)
        token = next(after for before, after in pairwise(self.parts[0]) if before.is_mark("-"))
        is_open = token.kind == "name" and not self.reader.knows(self.reader.name_of(token))
        discount = own if is_open and own != 0 else self._value([token], is_argument=False)
        if text.endswith("@ }") and text.count("@") == 1 and (has_ruin or discount != 0) and not discount.has(u):
            return self._conditioned(self._at_start(self.model.gerber_shiu(1, discount)))
        if discount != own:
            raise Unsupported(f"the expectation has the discount {discount}, and the result has {own}")
        return None
