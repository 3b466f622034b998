"""The models, and their modifiers."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import sympy as sp
from sympy import Expr

from gsym.algebra.provided import conditions_in, plain
from gsym.algebra.rational import tidy
from gsym.algebra.reading import Parameter, parameter
from gsym.algebra.signs import assuming, require_positive
from gsym.algebra.symbols import ZERO
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.formula.recipe import Recipe, answer
from gsym.laws.families.gamma import Exponential
from gsym.laws.families.processes import StableJumps, Subordinator
from gsym.laws.jumps import Jumps
from gsym.laws.law import Law, checked_law, positive
from gsym.laws.levy import Process
from gsym.laws.written.formulas import from_density
from gsym.methods.problem import Dynamics
from gsym.models.noise import Brownian, Stable
from gsym.models.queries import Queries
from gsym.models.reinsurance import Treaty, net

_STATIONARY = "stationary"


class _Terms(NamedTuple):
    """All that a user said of a model. The order of the modifiers leaves no trace in it."""

    claims: Any
    arrivals: Any
    premium: Expr | None
    loading: Expr | None
    start: Law | str | None = None
    noise: Brownian | Stable | None = None
    cover: tuple[Treaty, Expr] | None = None
    """A treaty, and the reinsurer's loading."""
    barrier: Expr | None = None
    interest: Expr | None = None


def _assemble(kind: type["Model"], *terms: Any) -> "Model":
    model = object.__new__(kind)
    model._build(_Terms(*terms))
    return model


class Model(Queries):
    """An insurer. It cannot be changed: each modifier returns a new one."""

    _terms: _Terms

    def _arrivals(self, terms: _Terms) -> tuple[Jumps, Law | None]:
        """Return the claims and the waits."""
        raise NotImplementedError

    def _build(self, terms: _Terms) -> None:
        if (terms.premium is None) == (terms.loading is None):
            given = "neither" if terms.premium is None else f"both premium={terms.premium} and loading={terms.loading}"
            raise InvalidModel(f"give exactly one of premium and loading, not {given}")
        terms = terms._replace(
            premium=None if terms.premium is None else parameter(terms.premium, "the premium"),
            loading=None if terms.loading is None else parameter(terms.loading, "the loading"),
        )
        with self._defined(*terms) as unified:
            terms = _Terms(*unified)
            claims, waits = self._arrivals(terms)
            premium = _premium(Dynamics(claims, waits, ZERO), terms)
            gross = Dynamics(claims, waits, premium, terms.loading)
            dynamics = _modified(gross if terms.cover is None else net(gross, *terms.cover), terms)
        recipe = Recipe(_assemble, (type(self), *self.recipe.given))
        self.__dict__.update(_terms=terms, gross=gross, dynamics=dynamics, recipe=recipe)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a model cannot be changed; build another, or use subs, to set {name}")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a model cannot be changed, so {name} cannot be deleted")

    @property
    def premium(self) -> Expr:
        """The premium income in a unit of time."""
        return self._price("premium")

    @property
    def loading(self) -> Expr:
        """By what share the premium exceeds the expected claims."""
        return self._price("loading")

    def _price(self, which: str) -> Expr:
        """Return what the user gave as it is, and what follows from it with the model's conditions, if it has any."""
        value = answer(_of_dynamics, self, which)
        if value == getattr(self._terms, which):
            return getattr(self._given, which)
        return value if conditions_in(value) else plain(value)

    @property
    def _given(self) -> _Terms:
        """The terms, with the conditions that a value among them keeps."""
        return _Terms(*self.recipe.given[1:])

    @property
    def has_signed_symbol(self) -> bool:  # type: ignore[override]
        return self._terms.loading is not None and not self._terms.loading.is_number

    @property
    def _kept(self) -> Any:
        """The claims, net of reinsurance."""
        return self._terms.claims if self._terms.cover is None else self.dynamics.claims

    def _with(self, **changes: Any) -> Self:
        return _assemble(type(self), *self._given._replace(**changes))  # type: ignore[return-value]

    def _starting(self, start: Law | str) -> Self:
        if self._terms.start is not None:
            raise InvalidModel("this model already has a first wait; there can be only one")
        return self._with(start=start)

    def stationary(self) -> Self:
        """Return the model whose first wait has the equilibrium law of the waits (Willmot and Dickson 2002)."""
        return self._starting(_STATIONARY)

    def delayed(self, law: Law) -> Self:
        """Return the model whose first wait has the given law."""
        return self._starting(checked_law(law, "the first wait"))

    def perturbed(self, noise: Brownian | Stable) -> Self:
        """Return the model with a Brownian or a stable term added to the surplus."""
        if not isinstance(noise, Brownian | Stable):
            raise InvalidModel(
                f"the perturbation is {quoted(noise)}; it must be Brownian(sigma) or Stable(alpha, scale)"
            )
        if self._terms.noise is not None:
            raise InvalidModel(f"this model is already perturbed, by {self._terms.noise}")
        return self._with(noise=noise)

    def with_barrier(self, b: Parameter) -> Self:
        """Return the model in which surplus above `b` is paid out at once, also at the start (de Finetti 1957)."""
        if self._terms.barrier is not None:
            raise InvalidModel(f"this model already has a barrier, at {self._terms.barrier}")
        return self._with(barrier=parameter(b, "the barrier", infinite=True))

    def with_interest(self, force: Parameter) -> Self:
        """Return the model in which the surplus earns interest: dU = (c + force·U) dt − claims."""
        if self._terms.interest is not None:
            raise InvalidModel(f"this model already earns interest, at the force {self._terms.interest}")
        return self._with(interest=parameter(force, "the force of interest"))

    def with_reinsurance(self, treaty: Treaty, loading: Parameter) -> Self:
        """Return the model net of a treaty, for which the reinsurer charges (1 + `loading`) times its expected claims.

        The new model's `claims`, `premium` and `loading` are those that the insurer keeps.
        """
        if not isinstance(treaty, Treaty):
            raise InvalidModel(
                f"the treaty is {quoted(treaty)}; it must be Proportional(retained) or ExcessOfLoss(retention)"
            )
        if self._terms.cover is not None:
            raise InvalidModel(f"this model is already reinsured, by {self._terms.cover[0]}")
        return self._with(cover=(treaty, parameter(loading, "the reinsurer's loading")))

    def _head(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        _, _, premium, loading, start, noise, cover, barrier, interest = self._terms
        income = f"loading={loading}" if premium is None else f"premium={premium}"
        text = f"{type(self).__name__}({self._head()}, {income})"
        text += "" if start is None else ".stationary()" if start == _STATIONARY else f".delayed({start})"
        text += "" if cover is None else f".with_reinsurance({cover[0]}, loading={cover[1]})"
        more = {"perturbed": noise, "with_interest": interest, "with_barrier": barrier}
        return text + "".join(f".{name}({value})" for name, value in more.items() if value is not None)


def _of_dynamics(model: Model, which: str) -> Expr:
    return getattr(model.dynamics, which)


def _premium(dynamics: Dynamics, terms: _Terms) -> Expr:
    if terms.loading is None:
        positive(terms.premium, "the premium")
        return terms.premium
    require_positive(1 + terms.loading, f"the loading is {quoted(terms.loading)}; it must be above −1")
    if dynamics.outgo in (0, sp.oo):
        endless = dynamics.claims if dynamics.outgo is sp.oo else dynamics.waits
        raise InvalidModel(f"{quoted(endless)} has an infinite mean, so a loading has no meaning; give a premium")
    return tidy((1 + terms.loading) * dynamics.outgo)


def _modified(dynamics: Dynamics, terms: _Terms) -> Dynamics:
    start, noise, waits = terms.start, terms.noise, dynamics.waits
    first = None
    if start is not None:
        if waits is None:
            raise InvalidModel("this process has infinitely many claims in any time, so there is no first wait")
        first = start if isinstance(start, Law) else waits if dynamics.intensity is not None else waits.equilibrium()
        if first.ratio is not None and waits.ratio is not None and tidy(first.laplace - waits.laplace) == 0:
            first = None
    for law in (waits, first):
        if law is not None and not law.has_many_atoms and ZERO in law.masses:
            raise InvalidModel(f"the wait {quoted(law)} is 0 with positive probability; waits must be positive")
    sigma = noise.sigma if isinstance(noise, Brownian) else ZERO
    stable = noise if isinstance(noise, StableJumps) else None
    if (sigma != 0 or stable is not None) and (dynamics.intensity is None or first not in (None, waits)):
        raise Unsupported("a perturbation is covered for Poisson arrivals and subordinators, not for renewal arrivals")
    first = None if first == waits else first
    barrier = sp.oo if terms.barrier is None else _not_negative(terms.barrier, "the barrier", infinite=True)
    interest = ZERO if terms.interest is None else _not_negative(terms.interest, "the force of interest")
    if interest != 0 and (waits is None or sigma != 0 or stable is not None):
        raise Unsupported("interest is covered for claims that come one by one, with no perturbation")
    return replace(dynamics, first=first, sigma=sigma, stable=stable, barrier=barrier, interest=interest)


def _not_negative(given: Expr, what: str, infinite: bool = False) -> Expr:
    value = parameter(given, what, infinite=infinite)
    require_positive(value, f"{what} is {quoted(value)}; it must not be negative", or_zero=True)
    return value


class CramerLundberg(Model):
    """Claims that arrive in a Poisson process of the given rate. Give a `premium` or a `loading`."""

    def __init__(
        self,
        claims: Law,
        rate: Parameter = 1,
        *,
        premium: Parameter | None = None,
        loading: Parameter | None = None,
    ) -> None:
        self._build(_Terms(checked_law(claims, "the claim law"), parameter(rate, "the rate"), premium, loading))

    def _arrivals(self, terms: _Terms) -> tuple[Jumps, Law]:
        positive(parameter(terms.arrivals, "the rate"), "the rate")
        return terms.claims, Exponential(terms.arrivals)

    @property
    def claims(self) -> Law:
        """The law of a claim."""
        return self._kept

    @property
    def rate(self) -> Expr:
        """The expected number of claims in a unit of time."""
        return self._given.arrivals

    @property
    def waits(self) -> Law:
        """The law of the time between claims."""
        return Exponential(self.rate)

    def _head(self) -> str:
        return f"{self._terms.claims}, rate={self.rate}"


class SparreAndersen(Model):
    """Claims with independent waits of one law between them. Give a `premium` or a `loading`."""

    def __init__(
        self, claims: Law, waits: Law, *, premium: Parameter | None = None, loading: Parameter | None = None
    ) -> None:
        self._build(
            _Terms(
                checked_law(claims, "the claim law"),
                checked_law(waits, "the law of the waits"),
                premium,
                loading,
            )
        )

    def _arrivals(self, terms: _Terms) -> tuple[Jumps, Law]:
        return terms.claims, terms.arrivals

    @property
    def claims(self) -> Law:
        """The law of a claim."""
        return self._kept

    @property
    def waits(self) -> Law:
        """The law of the time between claims."""
        return self._terms.arrivals

    def _head(self) -> str:
        return f"{self._terms.claims}, {self.waits}"


class LevyRisk(Model):
    """Claims that add up to a subordinator (Garrido and Morales 2006). Give a `premium` or a `loading`."""

    def __init__(self, process: Process, *, premium: Parameter | None = None, loading: Parameter | None = None) -> None:
        if not isinstance(process, Process) or isinstance(process, StableJumps):
            raise InvalidModel(
                f"the process is {quoted(process)}; it must be a subordinator such as GammaProcess(1, 1)"
            )
        self._build(_Terms(process, None, premium, loading))

    def _arrivals(self, terms: _Terms) -> tuple[Jumps, Law | None]:
        if isinstance(terms.claims, Subordinator) and (finite := terms.claims.finite_part) is not None:
            return from_density(finite[1]), Exponential(finite[0])
        return terms.claims, None

    @property
    def process(self) -> Process:
        """The aggregate claims."""
        with assuming(self.conditions):
            kept: Any = self._terms.cover and self._terms.cover[0].kept(self._terms.claims)
        return kept or self._terms.claims

    def _head(self) -> str:
        return str(self._terms.claims)
