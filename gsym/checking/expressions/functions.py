"""The functions of a claim, the result among them. A call stays a node until its statement is judged."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import count, pairwise

import sympy as sp
from flint import acb
from sympy import Expr
from sympy.core.expr import AtomicExpr

from gsym.algebra.balls import NAN, Frame, to_real
from gsym.algebra.exponentials.terms import value
from gsym.algebra.named import is_inexact
from gsym.algebra.provided import plain
from gsym.algebra.signs import sign, vanishes
from gsym.algebra.symbols import ONE, ZERO, put, s
from gsym.checking.decimals import at_face_value
from gsym.checking.expressions.nodes import Pending, written_out
from gsym.checking.expressions.origin import require_known
from gsym.checking.expressions.values import Values
from gsym.errors import GsymError, InvalidModel, Unsupported
from gsym.formula.closed import Closed
from gsym.formula.derivations.notes import marked
from gsym.formula.formula import Formula, statement_of
from gsym.formula.recipe import maker
from gsym.laws.law import Law, cdf_of
from gsym.quantities.quantity import quantity_of
from gsym.quantities.ruin_probability import SurvivalProbability

_SERIALS = count()
_NUMERICAL_ORDERS = 3
_DENSITIES = ("f", "p", "q", "k", "g")
_PROBABILITIES = {"F": "Fbar", "Fbar": "F", "psi": "phi", "phi": "psi"}
"""Each with the name of its complement."""
_AFTER_RUIN = {"psi": ONE, "phi": ZERO, "V": ZERO}
"""The values that papers give to these at a negative surplus."""


def exact_form(f: Formula, variable: Expr) -> Expr | None:
    """Return the function as an expression that keeps its named constants, if it has an exact one."""
    if isinstance(f.body, Closed):
        sums = [value(terms, variable) for terms in f.body.poly.pieces]
        tests = [sp.Lt(variable, start, evaluate=False) for start in f.body.poly.breaks[1:]]
        expr = sp.Piecewise(*zip(sums, [*tests, sp.true], strict=True), evaluate=False) if tests else sums[0]
    else:
        try:
            expr = put(plain(f.expr), {f.variable: variable})
        except Unsupported:
            return None
    return None if expr.has(sp.InverseLaplaceTransform) or is_inexact(expr) else expr


def is_density(name: str | None) -> bool:
    """Return whether the value of a function of this name at a jump is a matter of convention."""
    return name in _DENSITIES or str(name).partition("_")[0].endswith("prime")


class Function(AtomicExpr):
    """A Formula, or an expression in `variable`. With no variable it is a value.

    `arguments` say what the claim's letters make of its parameters.
    """

    is_commutative = True
    is_number = False

    name: str
    definition: Formula | Expr
    variable: Expr | None
    arguments: dict[Expr, Expr]
    is_result: bool
    serial: int
    _values: dict[tuple[Expr, ...], Values]

    def __new__(
        cls,
        name: str,
        definition: Formula | Expr,
        variable: Expr | None = None,
        arguments: Mapping[Expr, Expr] | None = None,
        is_result: bool = False,
    ) -> "Function":
        self = AtomicExpr.__new__(cls)
        self.name, self.definition, self.is_result, self.serial = name, definition, is_result, next(_SERIALS)
        self.variable = definition.variable if isinstance(definition, Formula) else variable
        own = definition.parameters if isinstance(definition, Formula) else definition.free_symbols - {variable}
        self.arguments = {symbol: (arguments or {}).get(symbol, symbol) for symbol in sorted(own, key=str)}
        self._values = {}
        return self

    def _hashable_content(self) -> tuple[int]:
        return (self.serial,)

    def _sympystr(self, printer: object) -> str:
        return self.name

    def __call__(self, point: Expr = ZERO) -> Expr:
        if self.formula is None and not self.is_result:
            return put(self.definition, {self.variable: point})
        return Call(self, at_face_value(point), *self.arguments.values())

    @property
    def formula(self) -> Formula | None:
        return self.definition if isinstance(self.definition, Formula) else None

    @cached_property
    def expr(self) -> Expr | None:
        """The closed form, if there is one."""
        if self.formula is None:
            return self.definition
        return exact_form(self.formula, self.variable) if self.formula.is_closed_form else None

    @property
    def law(self) -> Law | None:
        """The law whose distribution function this is."""
        return self.definition.recipe.arguments[0] if maker(self.definition) is cdf_of else None

    @property
    def is_probability(self) -> bool:
        return self.formula is not None and self.formula.name in _PROBABILITIES

    def jumps_at(self, point: Expr) -> bool:
        """Return whether a closed form has different limits from the two sides of a point."""
        if self.formula is None or not isinstance(self.expr, sp.Piecewise):
            return False
        test = sp.Lt(self.variable, point, evaluate=False)
        jumps = (before.expr - after.expr for before, after in pairwise(self.expr.args) if before.cond == test)
        return any(not vanishes(put(jump, {self.variable: point})) for jump in jumps)

    def _derived(self, name: str, definition: Formula | Expr) -> "Function":
        """Return a function that was made from this one."""
        return Function(name, definition, self.variable, self.arguments, self.is_result)

    def _as_formula(self, what: str) -> Formula:
        if self.formula is None:
            raise Unsupported(f"{what} is read only of a Formula, and {self.name} is an expression")
        return self.formula

    @cached_property
    def derivative(self) -> "Function":
        if self.expr is None and self.name.count("prime") >= _NUMERICAL_ORDERS:
            raise Unsupported(f"without a closed form, gsym takes at most {_NUMERICAL_ORDERS} derivatives in a claim")
        slope = self.formula.diff() if self.formula else sp.diff(self.definition, self.variable)
        return self._derived(marked(self.name, "prime"), slope)

    @cached_property
    def complement(self) -> "Function":
        """1 − f, which a bar means over a probability."""
        if not self.is_probability:
            raise Unsupported(f"a bar is read only over a probability, and {self.name} is none; bind it by where")
        return self._derived(marked(self.name, "bar"), self.law.sf if self.law else 1 - self.definition)

    @cached_property
    def tail(self) -> "Function | None":
        """The ruin probability or the tail of a law, if this is the complement of one."""
        if isinstance(quantity_of(self.definition), SurvivalProbability):
            model, horizon, method = self.definition.recipe.arguments
            return self._derived("psi", model.ruin_probability(horizon, method=method))
        return self.complement if self.law else None

    @cached_property
    def transform(self) -> "Function":
        if self.law is not None:
            raise Unsupported(f"a hat on {self.name} may mean the transform of the law or of {self.name}; bind it")
        return self._derived(marked(self.name, "hat"), self._as_formula("a transform").transform)

    def convolved(self, other: "Function") -> "Function":
        """Return f * g, which for two distribution functions is that of the sum."""
        first, second = (part._as_formula("a convolution") for part in (self, other))
        if (self.law is None) != (other.law is None):
            raise Unsupported("a convolution with one distribution function may be by dF or by F dx; write it out")
        both = first.convolve(other.law or second)
        name, arguments = f"({self.name}*{other.name})", other.arguments | self.arguments
        return Function(name, both, None, arguments, self.is_result or other.is_result)

    def convolution_power(self, order: int) -> "Function":
        power, law = self, self.law
        for _ in range(order - 1):
            power = power.convolved(self) if law is None else self._derived(self.name, power.definition.convolve(law))
        return power

    def values(self, parameters: tuple[Expr, ...]) -> Values:
        """Return the function for these values of its parameters. It is solved once for each set."""
        if parameters not in self._values:
            point = dict(zip(self.arguments, parameters, strict=True))
            self._values[parameters] = Values(self.definition, self.variable, point)
        return self._values[parameters]


class Call(Pending):
    """A function at a point, with the values of its parameters."""

    @property
    def function(self) -> Function:
        return self.args[0]

    @property
    def point(self) -> Expr:
        return self.args[1]

    @property
    def arguments(self) -> dict[Expr, Expr]:
        return dict(zip(self.function.arguments, self.args[2:], strict=True))

    @property
    def formula(self) -> Formula | None:
        """The Formula that is called, if its parameters stand for themselves."""
        return self.function.formula if all(a == b for a, b in self.arguments.items()) else None

    @property
    def is_density(self) -> bool:
        return is_density(self.function.name) or any(is_density(f.name) for f in [self.function.formula] if f)

    @property
    def is_below_zero(self) -> bool | None:
        """Whether the point lies below 0, where a Formula has no formula. None if that is open."""
        if self.function.formula is None or self.function.variable == s or self.point is sp.oo:
            return False
        side = sign(self.point)
        return None if side is None else side < 0

    @property
    def has_value_below(self) -> bool:
        return self.is_extended or getattr(self.function.formula, "name", None) in _AFTER_RUIN

    @property
    def is_extended(self) -> bool:
        """Whether the function has a value of its own at negative points, as a distribution function has."""
        return self.function.formula is not None and statement_of(self.function.formula).below is not None

    def below(self) -> Expr:
        """Return the value at a negative point."""
        formula = self.function.formula
        if formula is None or not self.has_value_below:
            raise Unsupported(f"{self.function.name} has no value at a negative {self.function.variable}")
        if (below := statement_of(formula).below) is not None:
            return below
        require_known(formula, "a value at a negative surplus")
        return _AFTER_RUIN[formula.name]

    def written_out(self) -> Expr:
        """Return the exact value, or the node itself if there is none."""
        function, point = self.function, written_out(self.point)
        if self.is_density and function.jumps_at(point):
            raise Unsupported(f"{function.name} jumps at {point}, where its value is a matter of convention")
        if function.formula is not None and (function.expr is None or point.is_number):
            try:
                return put(plain(function.formula.at(point)), self.arguments)
            except GsymError as error:
                if point is sp.oo:
                    raise Unsupported(str(error)) from None
                if isinstance(error, InvalidModel) and point.is_number:
                    raise
        if function.expr is None:
            return Call(function, point, *self.args[2:])
        return put(function.expr, self.arguments | ({} if function.variable is None else {function.variable: point}))

    def _eval_derivative(self, symbol: Expr) -> Expr:
        if self.function.formula is not None and not any(value.has(symbol) for value in self.args[2:]):
            return Call(self.function.derivative, *self.args[1:]) * self.point.diff(symbol)
        if (exact := self.written_out()) == self:
            raise Unsupported(f"a derivative in {symbol} needs a closed form, and {self.function.name} has none")
        return exact.diff(symbol)

    def values(self, exact: Mapping[Expr, Expr]) -> Values:
        """Return the function for the parameters that have these values."""
        return self.function.values(tuple(at_face_value(value).xreplace(exact) for value in self.args[2:]))

    def _ball(self, frame: Frame) -> acb:
        at = self.point.xreplace(frame.exact)
        if at.free_symbols:
            raise Unsupported(f"an integral of {self.function.name} needs a closed form, and it has none")
        values = self.values(frame.exact)
        if self.function.variable != s and to_real(at) < 0:
            below = None if values.formula is None else statement_of(values.formula).below
            return NAN if below is None else frame(below)
        return values(at)


def calls_in(*exprs: sp.Basic) -> Iterator[Call]:
    """Yield the calls that expressions hold, in a fixed order."""
    return (part for expr in exprs for part in sp.preorder_traversal(expr) if isinstance(part, Call))
