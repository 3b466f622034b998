"""Willmot, Dickson, Drekic and Stanford (2002): the deficit at ruin in the stationary renewal model."""

import sympy as sp
from sympy import Expr

from gsym.algebra.symbols import ONE, u, y
from gsym.checking.catalogue.entry import Rule, Source
from gsym.checking.catalogue.published.shared import psi_of
from gsym.formula.formula import Formula
from gsym.laws.families.gamma import Erlang, Exponential
from gsym.laws.families.phase_type import MixedExponential
from gsym.models.model import Model
from gsym.models.sparre_andersen import SparreAndersen

_MIXED = MixedExponential(["5/9", "4/9"], [4, 10])
_RENEWAL = SparreAndersen(_MIXED, Erlang(2, 9), premium=1)
_STATIONARY, _FIRST = _RENEWAL.stationary(), _MIXED.equilibrium()
_START, _LEVEL = 2, "1/2"
_AT_START, _AT_LEVEL = {"u": str(_START)}, {"y": _LEVEL}


def _tail(model: Model) -> Formula:
    """Return Ḡ(u, y) as a function of u."""
    return model.gerber_shiu(f"y>{_LEVEL}")


def _sum(model: Model | None = None) -> Formula:
    """Return the density of C, the law of the maximal loss plus an equilibrium claim."""
    return _FIRST.pdf.convolve(_RENEWAL.maximal_loss())


def _residual(model: Model) -> Formula:
    """Return ψ(u + y)/ψ(u) as a function of y."""
    return Formula((psi_of(model).shift(_START) / psi_of(model).at(_START)).body, y)


_NUMBERS = {"theta": "7/33", "xi": "1", "E_X": "11/60"}
_NOTATION: dict[str, Rule] = {
    "rho": lambda m: psi_of(_RENEWAL).at(0),
    "kappa": lambda m: _RENEWAL.adjustment_coefficient(),
    "psi": lambda m: psi_of(_RENEWAL),
    "psi_e": lambda m: psi_of(_STATIONARY),
    "delta": lambda m: _RENEWAL.survival_probability(),
    "delta_e": lambda m: _STATIONARY.survival_probability(),
    "deltaprime": lambda m: -psi_of(_RENEWAL).diff(),
    "f": lambda m: _RENEWAL.ladder_height().pdf,
    "Fbar": lambda m: _RENEWAL.ladder_height().sf,
    "ftilde": lambda m: _RENEWAL.ladder_height().transform,
    "p_1": lambda m: _FIRST.pdf,
    "Pbar_1": lambda m: _FIRST.sf,
    "L": lambda m: m.maximal_loss().transform,
    "ptilde_1": lambda m: _FIRST.transform,
    "ptilde": lambda m: _MIXED.transform,
    "ktilde": lambda m: _RENEWAL.waits.transform,
    "Gbar": lambda m: _tail(_RENEWAL),
    "c": _sum,
    "g_u": lambda m: _STATIONARY.deficit(_START).pdf,
    "Gbar_u": lambda m: _STATIONARY.deficit(_START).sf,
}
source = Source(
    "WDDS2002",
    "Willmot, Dickson, Drekic and Stanford (2002), The deficit at ruin in the stationary renewal risk model",
    _NOTATION,
    _NUMBERS,
)
about, add = source.about, source.add

about(_RENEWAL, lambda m: psi_of(m).transform)
add("1.2", "the transform of ψ", r"\frac{1 - L(s)}{s}")
about(_RENEWAL, lambda m: m.maximal_loss().transform)
add("1.3", "the transform of the maximal loss", r"\frac{1 - \rho}{1 - \rho \tilde{f}(s)}")
about(_RENEWAL, _tail, where=_AT_LEVEL)
add(
    "1.4",
    "the defective tail of the deficit: its renewal equation",
    r"\rho \int_0^u \bar{G}(u-t) f(t) dt + \rho \bar{F}(u+y)",
)
add(
    "1.5",
    "the defective tail of the deficit",
    r"\frac{\rho}{1-\rho} \left( \delta(0) \bar{F}(u+y) + \int_0^u \bar{F}(u+y-t) \delta'(t) dt \right)",
)
about(_STATIONARY, psi_of)
add("1.6", "the stationary ψ", r"\frac{1}{1+\theta} \int_0^u \psi(u-t) p_1(t) dt + \frac{1}{1+\theta} \bar{P}_1(u)")
about(_RENEWAL, lambda m: _sum().transform)
add("1.7", "the transform of C, the maximal loss plus an equilibrium claim", r"\tilde{p}_1(s) L(s)")
about(_STATIONARY, psi_of)
add(
    "1.8",
    "the stationary ψ, by the tail of C",
    r"\frac{\bar{C}(u)}{1+\theta}",
    where={"Cbar": lambda m: 1 - _sum().integral(0, _sum().variable)},
)
about(_STATIONARY, lambda m: psi_of(m).at(0))
add("1.9", "the stationary ψ(0)", r"\frac{1}{1+\theta}")
about(_STATIONARY, lambda m: psi_of(m) / psi_of(m).at(0))
add("1.10", "the tail of the stationary maximal loss, given that it is positive", r"\int_u^\infty c(t) dt")
about(_STATIONARY, lambda m: m.ladder_height().sf)
add("Proposition2.1", "the tail of the first drop", r"\bar{P}_1(y)")
about(_STATIONARY, _tail, where=_AT_LEVEL)
add(
    "2.1",
    "the stationary tail of the deficit",
    r"\frac{1}{1+\theta} \int_0^u \bar{G}(u-t) p_1(t) dt + \frac{1}{1+\theta} \bar{P}_1(u+y)",
)
add(
    "2.3",
    "Proposition 2.2: the stationary tail of the deficit, by C",
    r"\frac{\rho}{(1+\theta)(1-\rho)} \int_0^u \bar{F}(u+y-t) c(t) dt + \frac{1}{1+\theta} \bar{P}_1(u+y)",
)
about(_STATIONARY, psi_of)
add(
    "2.4",
    "the stationary ψ, by C",
    r"\frac{\rho}{(1+\theta)(1-\rho)} \int_0^u \bar{F}(u-t) c(t) dt + \frac{1}{1+\theta} \bar{P}_1(u)",
)
about(_STATIONARY, lambda m: m.deficit(_START).cdf, where=_AT_START)
add(
    "2.5",
    "Theorem 2.1: the law of the deficit is a mixture",
    r"\frac{\rho \int_0^u (\bar{F}(u-t) - \bar{F}(u-t+y)) c(t) dt + (1-\rho) (\bar{P}_1(u) - \bar{P}_1(u+y))}"
    r"{\rho \int_0^u \bar{F}(u-t) c(t) dt + (1-\rho) \bar{P}_1(u)}",
    remark="Each residual lifetime law is multiplied out with its weight.",
)
about(_STATIONARY, lambda m: m.deficit(_START).sf, where=_AT_START)
add(
    "2.6",
    "the tail of the deficit, given ruin",
    r"\frac{\rho \int_0^u \bar{F}(u+y-t) c(t) dt + (1-\rho) \bar{P}_1(u+y)}{\rho "
    r"\int_0^u \bar{F}(u-t) c(t) dt + (1-\rho) \bar{P}_1(u)}",
)
about(_STATIONARY, lambda m: m.deficit(0).cdf)
add("2.7", "the law of the deficit from 0", r"1 - \bar{P}_1(y)")
about(
    SparreAndersen(Exponential(mean="mu"), Erlang(2, "lambda"), loading="theta").stationary(),
    lambda m: m.deficit("v").cdf,
)
add("Corollary2.1", "the law of the deficit, for exponential claims", r"1 - e^{-y/\mu}")
about(_STATIONARY, lambda m: 1 - _residual(m) * psi_of(m).at(_START), where=_AT_START)
add("2.9", "1 − ψ(u + y), by the deficit", r"\delta_e(u) + \psi_e(u) \int_0^y \delta(y-t) g_u(t) dt")
about(_STATIONARY, _residual)
add(
    "2.10",
    "Theorem 2.2: ψ(u + y)/ψ(u) is the tail of the maximal loss plus the deficit",
    r"\bar{G}_u(y) + \int_0^y \psi(y-t) g_u(t) dt",
)
about(
    _STATIONARY,
    lambda m: (L := _RENEWAL.maximal_loss()).moment(2) + 2 * L.mean * (V := m.deficit(_START)).mean + V.moment(2),
    where=_AT_START,
)
add(
    "2.11",
    "Corollary 2.3: the second moment of the maximal loss plus the deficit",
    r"k \int_0^\infty y^{k-1} \frac{\psi_e(u+y)}{\psi_e(u)} dy",
    where={"k": "2"},
)
about(_STATIONARY, lambda m: m.deficit(_START).mean, where=_AT_START)
add("2.12", "the mean deficit", r"\int_0^\infty \left\{ \frac{\psi_e(u+y)}{\psi_e(u)} - \psi(y) \right\} dy")
about(_STATIONARY, _residual)
add(
    "2.13",
    "ψ(u + y)/ψ(u), the other way round",
    r"\psi(y) + \delta(0) \bar{G}_u(y) + \int_0^y \bar{G}_u(y-t) \delta'(t) dt",
)
add(
    "2.14",
    "ψ(u + y)/ψ(u): its renewal equation",
    r"\rho \int_0^y \psi_u(y-t) f(t) dt + \rho \bar{F}(y) + (1-\rho) \bar{G}_u(y)",
    where={"psi_u": _residual},
)
about(_RENEWAL, lambda m: ONE)
add(
    "2.15",
    "1: Lundberg's equation at −κ",
    r"\tilde{k}(\xi\kappa) \tilde{p}(-\kappa)",
    remark="The premium is called c in this equation, and ξ elsewhere.",
)
about(_STATIONARY, lambda m: m.deficit(sp.oo).sf)
add(
    "2.16",
    "Theorem 2.3: the limit law of the deficit",
    r"\frac{\int_0^\infty e^{\kappa t} \bar{F}(y+t) dt}{\int_0^\infty e^{\kappa t} \bar{F}(t) dt}",
)
about(_RENEWAL, lambda m: _FIRST.transform.at(-m.adjustment_coefficient()))
add("2.17", "the equilibrium transform at −κ", r"\frac{\tilde{p}(-\kappa) - 1}{\kappa E_X}")
about(_STATIONARY, lambda m: m.deficit(sp.oo).sf)
add(
    "2.18",
    "the limit law does not depend on the start",
    r"\bar{G}(y)",
    where={"Gbar": lambda m: _RENEWAL.deficit(sp.oo).sf},
)
add(
    "2.19",
    "the limit law as a mixture",
    r"\frac{\int_0^\infty e^{\kappa t} \bar{F}(t) \frac{\bar{F}(t+y)}{\bar{F}(t)} "
    r"dt}{\int_0^\infty e^{\kappa t} \bar{F}(t) dt}",
)

# For these claims and waits the fixed point α₊ = φ(α₊) of section 3 is rational, and so are the eigenvalues of B.
_ALPHA, _PLUS, _S, _E = sp.Matrix([[5, 4]]) / 9, sp.Matrix([[25, 6]]) / 40, sp.diag(-4, -10), sp.ones(2, 1)
_B = _S - _S * _E * _PLUS
_STARTS = {False: _PLUS, True: -_ALPHA * _S.inv() / _RENEWAL.waits.mean}


def _crossing(is_stationary: bool, start: int | Expr) -> sp.Matrix:
    return _STARTS[is_stationary] * (start * _B).exp()


def _given_ruin(is_stationary: bool) -> sp.Matrix:
    return (phases := _crossing(is_stationary, _START)) / sum(phases)


about(_RENEWAL, lambda m: psi_of(m).at(0))
add(
    "3-fixed-point",
    "α₊·e: ψ(0), from the fixed point",
    r"\alpha \tilde{k}(-\xi(S - Se^T\alpha_+)) e^T",
    reading=lambda m: sum(_ALPHA * (sp.eye(2) - _B / 9) ** -2),
)
about(_RENEWAL, _tail)
add(
    "3.1",
    "the defective tail of the deficit, for phase-type claims",
    r"\alpha_+ \exp\{uB\} \exp\{yS\} e^T",
    reading=lambda m: sum(_crossing(False, u) * (_S / 2).exp()),
)
about(_RENEWAL, lambda m: m.deficit(_START).cdf)
add(
    "3.2",
    "the law of the deficit given ruin, for phase-type claims",
    r"1 - \frac{\alpha_+ \exp\{uB\}}{\alpha_+ \exp\{uB\} e^T} \exp\{yS\} e^T",
    reading=lambda m: 1 - sum(_given_ruin(False) * (y * _S).exp()),
)
about(_STATIONARY, _tail)
add(
    "3.3",
    "Theorem 3.1: the stationary tail",
    r"\alpha^{(s)} \exp\{uB\} \exp\{yS\} e^T",
    reading=lambda m: sum(_crossing(True, u) * (_S / 2).exp()),
)
about(_STATIONARY, lambda m: m.deficit(_START).cdf)
add(
    "3.5",
    "Corollary 3.1: the stationary law given ruin, with (3.6)",
    r"1 - \pi^e \exp\{yS\} e^T",
    reading=lambda m: 1 - sum(_given_ruin(True) * (y * _S).exp()),
)
about(_STATIONARY, lambda m: m.deficit(_START).moment(3))
add(
    "3.7",
    "Corollary 3.2: the third moment of the deficit",
    r"(-1)^k k! \pi^e S^{-k} e^T",
    reading=lambda m: -6 * sum(_given_ruin(True) * _S**-3),
)

_WAITS = MixedExponential(["0.25", "0.75"], ["0.4", 2])
_CLAIMS = MixedExponential(["0.0039793", "0.1078392", "0.8881815"], ["0.014631", "0.190206", "5.514588"])
_WIKSTAD = SparreAndersen(_CLAIMS, _WAITS, premium="1.2")

about(_WAITS, lambda law: law.equilibrium().mean)
add("4-first-mean", "the mean of the first wait, in Wikstad's example", "1.75")
about(_WAITS, lambda law: law.equilibrium().variance)
add("4-first-variance", "the variance of the first wait", "4.9375")
about(_WAITS, lambda law: law.variance)
add("4-wait-variance", "the variance of a later wait", "2.5")
about(_CLAIMS, lambda law: law.variance)
add("4-claim-variance", "the variance of a claim", "42.2", remark="The mean claim is 0.9999977, which is printed as 1.")

for _number, _start in {2: 0, 3: 5, 4: 10}.items():
    about(_WIKSTAD.stationary(), lambda m, start=_start: m.deficit(start).sf)
    add(
        f"Figure{_number}",
        f"from u = {_start}, the stationary deficit is the larger",
        r"\bar{G}_u(y)",
        where={"Gbar_u": lambda m, start=_start: _WIKSTAD.deficit(start).sf},
        relation=">=",
    )
