"""What all quantities share. A quantity holds a model and its arguments, and poses problems to the registry."""

from dataclasses import dataclass, fields
from typing import ClassVar, Generic, Protocol, TypeVar

from gsym.algebra.symbols import x, y
from gsym.formula.recipe import answer, derive, maker
from gsym.quantities.arguments import checked, read
from gsym.surplus.driver import Driver
from gsym.surplus.features import REFLECTED_OR_LINEAR, Scope
from gsym.surplus.surplus import Surplus

R = TypeVar("R")


class Insurer(Protocol):
    """What a quantity sees of a model."""

    surplus: Surplus
    gross: Driver
    """The driver before any reinsurance."""


@dataclass(frozen=True)
class Quantity(Generic[R]):
    """Something that is asked of a model. Its fields are the arguments, each read by the reader of its name."""

    title: ClassVar[str]
    """What it is, as an error names it."""

    scope: ClassVar[Scope | None] = REFLECTED_OR_LINEAR
    """The surpluses for which its own reasoning holds. It is None if it has none, and leaves all to the methods."""

    is_value: ClassVar[bool] = False
    """Whether the result is a bare value, and not an object with a recipe."""

    model: Insurer

    @property
    def surplus(self) -> Surplus:
        """The model's surplus."""
        return self.model.surplus

    def result(self) -> R:
        """Work it out."""
        raise NotImplementedError

    @classmethod
    def of(cls, model: Insurer, *given: object) -> R:
        """Return the result for arguments as a user gives them, with its conditions and the means for `subs`."""
        names = [field.name for field in fields(cls)[1:]]
        arguments = map(read, names, given)
        if cls.is_value:
            return answer(cls.worked_out, model, *arguments)
        return derive(cls.worked_out, model, *arguments, bound=(x, y) if "penalty" in names else ())

    @classmethod
    def worked_out(cls, model: Insurer, *arguments: object) -> R:
        """Return the bare result. `subs` calls this again, so it checks the arguments anew."""
        if cls.scope is not None:
            model.surplus.require(cls.scope, cls.title)
        return cls(model, *map(checked, (field.name for field in fields(cls)[1:]), arguments)).result()


def quantity_of(result: object) -> Quantity[object] | None:
    """Return the quantity whose result this is, if it is one."""
    kind = getattr(maker(result), "__self__", None)
    is_quantity = isinstance(kind, type) and issubclass(kind, Quantity)
    return kind(*result.recipe.arguments) if is_quantity else None  # type: ignore[attr-defined, misc]
