"""What the commands share: the flags that describe a model, and the result that is asked of it."""

import argparse
import inspect
import re
import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, TypeVar

from gsym.algebra.parse import parse
from gsym.errors import InvalidModel, quoted
from gsym.formula.formula import Formula
from gsym.formula.recipe import Value
from gsym.laws.derived.combined import Convolution, Mixture
from gsym.laws.derived.conditioned import Spliced
from gsym.laws.families.continuous import InverseGaussian, Lognormal, Uniform, Weibull
from gsym.laws.families.discrete import Deterministic, Discrete, Empirical
from gsym.laws.families.gamma import Erlang, Exponential, Gamma
from gsym.laws.families.pareto import Burr, GeneralizedPareto, LogLogistic, Pareto, SinglePareto
from gsym.laws.families.phase_type import Coxian, Hypoexponential, MixedExponential, PhaseType
from gsym.laws.families.subordinators import GammaProcess, GIGProcess, InverseGaussianProcess, Subordinator
from gsym.laws.law import Law
from gsym.laws.process import Process
from gsym.laws.written.formulas import from_density, from_transform
from gsym.methods.registry import METHODS
from gsym.models.cramer_lundberg import CramerLundberg
from gsym.models.levy_risk import LevyRisk
from gsym.models.model import Model
from gsym.models.noise import Brownian, Stable
from gsym.models.sparre_andersen import SparreAndersen
from gsym.strategies.reinsurance import ExcessOfLoss, Proportional, Treaty

T = TypeVar("T")
Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
Run = Callable[[argparse.Namespace], tuple[str, int]]
"""From the options to the text and the exit status."""

_OF_A_LAW = (Law.truncated, Law.excess, Law.limited)
_LAWS: tuple[Callable[..., object], ...] = (
    *(Exponential, Erlang, MixedExponential, Hypoexponential, Coxian, PhaseType, Gamma),
    *(Pareto, SinglePareto, GeneralizedPareto, Burr, LogLogistic, Lognormal, Weibull, InverseGaussian, Uniform),
    *(Deterministic, Discrete, Empirical, Mixture, Convolution, Spliced, from_density, from_transform),
    *_OF_A_LAW,
)
_PROCESSES = (GammaProcess, InverseGaussianProcess, GIGProcess, Subordinator)
_NOISES = (Brownian, Stable)
_TREATIES = (Proportional, ExcessOfLoss)

QUANTITIES = {
    "ruin": ("ruin_probability", ("horizon",)),
    "survival": ("survival_probability", ("horizon",)),
    "penalty": ("gerber_shiu", ("penalty", "discount")),
    "deficit": ("deficit", ("u", "function", "discount")),
    "dividends": ("dividends", ("discount", "moment")),
    "time": ("ruin_time_moment", ("moment",)),
    "scale": ("scale_function", ("discount",)),
}
"""Each with the method of a model that gives it, and the flags that it takes."""


def _name(maker: Callable[..., object]) -> str:
    return "." * (maker in _OF_A_LAW) + maker.__name__


def _usage(maker: Callable[..., object]) -> str:
    given = [p for p in inspect.signature(maker).parameters.values() if p.kind != p.KEYWORD_ONLY]
    return f"{'LAW' * (maker in _OF_A_LAW)}{_name(maker)}({', '.join(p.name for p in given if p.name != 'self')})"


def _listing(title: str, makers: tuple[Callable[..., object], ...]) -> str:
    text = ", ".join(_usage(maker).replace(" ", "\0") for maker in makers)
    return f"{title}:\n" + textwrap.fill(text, 90, initial_indent="  ", subsequent_indent="  ").replace("\0", " ")


VOCABULARY = "\n".join(map(_listing, ("LAW", "PROCESS", "NOISE", "TREATY"), (_LAWS, _PROCESSES, _NOISES, _TREATIES)))


def share(text: str) -> str:
    """Return the text of a rate or a loading, with 5% as 5/100."""
    return re.sub(r"^\s*([-+]?[0-9.]+)\s*%\s*$", r"\1/100", text)


def add_command(
    commands: Commands, name: str, run: Run, summary: str, description: str, epilog: str, is_wrapped: bool = False
) -> argparse.ArgumentParser:
    """Add a command. Its help keeps the line ends of `description` and `epilog`, unless it `is_wrapped`."""
    layout = argparse.HelpFormatter if is_wrapped else argparse.RawDescriptionHelpFormatter
    sub = commands.add_parser(
        name, help=summary, description=description, epilog=epilog, formatter_class=layout, allow_abbrev=False
    )
    sub.set_defaults(run=run)
    return sub


def flag(group: argparse._ActionsContainer, usage: str, help: str, **settings: Any) -> None:
    """Add a flag that takes a value. Its `usage` is as the help shows it, such as "--u --surplus U"."""
    *names, metavar = usage.split()
    group.add_argument(*names, metavar=metavar, help=help, **settings)


def add_model(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    group = parser.add_argument_group("the model")
    claims = group.add_mutually_exclusive_group(required=True)
    flag(claims, "--claims LAW", "the law of a claim")
    flag(claims, "--process PROCESS", "aggregate claims as a subordinator")
    arrivals = group.add_mutually_exclusive_group()
    flag(arrivals, "--rate R", "the rate of Poisson arrivals (default 1)")
    flag(arrivals, "--waits LAW", "the law of the time between claims")
    income = group.add_mutually_exclusive_group(required=True)
    flag(income, "--premium C", "the premium in a unit of time")
    flag(income, "--loading L", "by what share the premium exceeds the expected claims", type=share)
    start = group.add_mutually_exclusive_group()
    start.add_argument("--stationary", action="store_true", help="the first wait has the equilibrium law")
    flag(start, "--delayed LAW", "the law of the first wait")
    flag(group, "--perturb NOISE", "add a Brownian or a stable term")
    flag(group, "--barrier B", "pay out the surplus above this level")
    flag(group, "--interest FORCE", "the force of interest that the surplus earns", type=share)
    flag(group, "--reinsure TREATY", "a treaty; it needs --reinsurer-loading")
    flag(group, "--reinsurer-loading L", "the reinsurer's loading", type=share)
    group.add_argument("--method", choices=tuple(METHODS), help="force a route")


def _construct(maker: Callable[..., object], *values: object, **keywords: object) -> object:
    try:
        inspect.signature(maker).bind(*values, **keywords)
    except TypeError as error:
        raise InvalidModel(f"write {_usage(maker)}: {error}") from None
    return maker(*values, **keywords)


def _read(text: str, option: str, makers: tuple[Callable[..., object], ...], kind: type[T]) -> T:
    value = parse(text, {_name(maker): partial(_construct, maker) for maker in makers})
    if not isinstance(value, kind):
        raise InvalidModel(f"{option} is {quoted(text)}; it must be a call such as {_usage(makers[0])}")
    return value


def _law(text: str, option: str) -> Law:
    return _read(text, option, _LAWS, Law)


def treaty_from(text: str) -> Treaty:
    """Return the treaty that --reinsure describes."""
    return _read(text, "--reinsure", _TREATIES, Treaty)


def model_from(options: argparse.Namespace) -> Model:
    """Return the model that the flags describe."""
    income = {"premium": options.premium, "loading": options.loading}
    model: Model
    if options.process is not None:
        if options.rate is not None or options.waits is not None:
            raise InvalidModel("--process describes the arrivals too, so it takes no --rate or --waits")
        model = LevyRisk(_read(options.process, "--process", _PROCESSES, Process), **income)
    elif options.waits is not None:
        model = SparreAndersen(_law(options.claims, "--claims"), _law(options.waits, "--waits"), **income)
    else:
        model = CramerLundberg(_law(options.claims, "--claims"), 1 if options.rate is None else options.rate, **income)
    if options.stationary:
        model = model.stationary()
    if options.delayed is not None:
        model = model.delayed(_law(options.delayed, "--delayed"))
    if (options.reinsure is None) != (options.reinsurer_loading is None):
        raise InvalidModel("--reinsure and --reinsurer-loading go together: give both or neither")
    if options.reinsure is not None:
        model = model.with_reinsurance(treaty_from(options.reinsure), options.reinsurer_loading)
    if options.barrier is not None:
        model = model.with_barrier(options.barrier)
    if options.interest is not None:
        model = model.with_interest(options.interest)
    if options.perturb is None:
        return model
    noise = _read(options.perturb, "--perturb", _NOISES, Value)
    assert isinstance(noise, _NOISES)
    return model.perturbed(noise)


def result_of(model: Model, quantity: str, options: argparse.Namespace) -> Formula:
    """Return a quantity, for those of its flags that are given and the defaults of the others."""
    flags = {"horizon": None, "penalty": "1", "discount": "0", "moment": "1", "u": "0", "function": "cdf"}
    flags |= {name: value for name, value in vars(options).items() if value is not None}
    query, takes = QUANTITIES[quantity]
    result = getattr(model, query)(*(flags[name] for name in takes if name != "function"), method=options.method)
    return getattr(result, str(flags["function"])) if "function" in takes else result
