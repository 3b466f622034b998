"""Willmot and Dickson (2002): the penalty function in the stationary renewal model."""

from gsym.algebra.symbols import ZERO
from gsym.checking.catalogue.entry import Rule, Source
from gsym.checking.catalogue.published.shared import (
    CLAIMS,
    CLASSICAL,
    DELTA,
    PENALTY,
    RENEWAL,
    first_piece,
    kernel_density,
    right_root,
    zeta,
)
from gsym.formula.formula import Formula
from gsym.models.model import Model

_STATIONARY, _LADDER = RENEWAL.stationary(), CLAIMS.equilibrium()
_CORNER = "(x<=1)*(y<=1/2)"


def _m(model: Model) -> Formula:
    return model.gerber_shiu(PENALTY, DELTA)


def _beta(model: Model) -> Formula:
    return model.gerber_shiu(PENALTY)


def _tau(model: Model) -> Formula:
    return zeta() * 3


def _sigma(model: Model) -> Formula:
    return _m(RENEWAL).convolve(_LADDER)


_NUMBERS = {
    "theta": "2/5",
    "c": "1",
    "lambda": "3",
    "delta": DELTA,
    "E_V": "1/3",
    "E_Y": "5/21",
    "x_0": "1",
    "z": "1/2",
}
_NOTATION: dict[str, Rule] = {
    "rho": lambda m: right_root(CLASSICAL),
    "phi": lambda m: CLASSICAL.equation("renewal", 1, DELTA).kernel.integral(),
    "h": lambda m: CLAIMS.pdf,
    "Hbar": lambda m: CLAIMS.sf,
    "htilde": lambda m: CLAIMS.transform,
    "h_1": lambda m: _LADDER.pdf,
    "Hbar_1": lambda m: _LADDER.sf,
    "htilde_1": lambda m: _LADDER.transform,
    "k": lambda m: RENEWAL.waits.pdf,
    "Kbar": lambda m: RENEWAL.waits.sf,
    "psi": lambda m: RENEWAL.ruin_probability(),
    "m": lambda m: _m(RENEWAL),
    "m_e": lambda m: _m(_STATIONARY),
    "mstar": lambda m: _m(CLASSICAL),
    "mtilde": lambda m: _m(RENEWAL).transform,
    "beta": lambda m: _beta(RENEWAL),
    "gamma": lambda m: _m(RENEWAL).convolve(CLAIMS) + zeta(),
    "zeta": lambda m: zeta(),
    "tau": _tau,
    "tautilde": lambda m: _tau(m).transform,
    "sigma": _sigma,
    "sigmatilde": lambda m: _sigma(m).transform,
    "b": lambda m: kernel_density(),
    "btilde": lambda m: kernel_density().transform,
    "F": lambda m: first_piece(RENEWAL.gerber_shiu(_CORNER)),
}
source = Source(
    "WD2002",
    "Willmot and Dickson (2002), The Gerber-Shiu discounted penalty function in the stationary renewal risk model",
    _NUMBERS | _NOTATION,
)
add = source.add

add(
    "1.1",
    "the stationary ψ from the ordinary one",
    _STATIONARY,
    lambda m: m.ruin_probability(),
    r"\frac{1}{1+\theta} \int_0^u \psi(u-t) h_1(t) dt + \frac{1}{1+\theta} \bar{H}_1(u)",
    "theta psi h_1 Hbar_1",
)
add("1.2", "the stationary ψ(0)", _STATIONARY, lambda m: m.ruin_probability().at(0), r"\frac{1}{1+\theta}", "theta")
add(
    "1.4",
    "0: Lundberg's equation at ρ",
    CLASSICAL,
    lambda m: ZERO,
    r"c\rho + \lambda \tilde{h}(\rho) - \lambda - \delta",
    "c rho lambda htilde delta",
)
add(
    "1.5",
    "the mass φ of the classical kernel",
    CLASSICAL,
    _NOTATION["phi"],
    r"\frac{\tilde{h}_1(\rho)}{1+\theta}",
    "htilde_1 rho theta",
)
add(
    "1.6",
    "the tail of the classical kernel",
    CLASSICAL,
    lambda m: 1 - (b := kernel_density()).integral(0, b.variable),
    r"\frac{\int_0^\infty e^{-\rho t} \bar{H}(x+t) dt}{\int_0^\infty e^{-\rho t} \bar{H}(t) dt}",
    "rho Hbar",
)
add(
    "1.7",
    "the classical m: its renewal equation, with (1.8)",
    CLASSICAL,
    _m,
    r"\phi \int_0^u m^*(u-t) b(t) dt + \frac{e^{\rho u}}{(1+\theta) E_Y} \int_u^\infty e^{-\rho t} \zeta(t) dt",
    "phi mstar b rho theta E_Y zeta",
)
add("2.2", "m by the first claim", RENEWAL, _m, r"\int_0^\infty e^{-\delta t} \gamma(u+ct) k(t) dt", "delta gamma c k")
add(
    "2.4",
    "m as an integral over the surplus",
    RENEWAL,
    _m,
    r"\frac{1}{c} \int_u^\infty e^{-\delta \frac{t-u}{c}} k\left(\frac{t-u}{c}\right) \gamma(t) dt",
    "delta gamma c k",
)
add(
    "2.5",
    "the stationary m by the first claim",
    _STATIONARY,
    _m,
    r"\int_0^\infty e^{-\delta t} \gamma(u+ct) \frac{\bar{K}(t)}{E_V} dt",
    "delta gamma c Kbar E_V",
)
add(
    "2.6",
    "the stationary m as an integral over the surplus",
    _STATIONARY,
    _m,
    r"\frac{1}{c E_V} \int_u^\infty e^{-\delta \frac{t-u}{c}} \bar{K}\left(\frac{t-u}{c}\right) \gamma(t) dt",
    "delta gamma c Kbar E_V",
)
add(
    "2.7",
    "the slope of the stationary m",
    _STATIONARY,
    lambda m: _m(m).diff(),
    r"\frac{\delta}{c} m_e(u) + \frac{m(u) - \int_0^u m(u-y) h(y) dy}{c E_V} - \tau(u)",
    "delta c m_e m h E_V tau",
)
add(
    "2.9",
    "the transform of the slope of the stationary m",
    _STATIONARY,
    lambda m: _m(m).diff().transform,
    r"\frac{\delta}{c} \tilde{m}_e(s) + \frac{\tilde{m}(s) - \tilde{m}(s) \tilde{h}(s)}{c E_V} - \tilde{\tau}(s)",
    "delta c mtilde htilde E_V tautilde",
    where={"mtilde_e": lambda m: _m(m).transform},
)
add(
    "2.10",
    "Theorem 2.1: the stationary m from the ordinary one, with (2.11)",
    _STATIONARY,
    _m,
    r"\frac{1}{1+\theta} \int_0^u m(u-t) h_1(t) dt + e^{\frac{\delta}{c}u} \int_u^\infty e^{-\frac{\delta}{c}t} "
    r"\left\{ \tau(t) - \frac{\delta}{c(1+\theta)} \sigma(t) \right\} dt",
    "theta m h_1 delta c tau sigma",
)
add(
    "2.13",
    "the transform of σ",
    RENEWAL,
    _NOTATION["sigmatilde"],
    r"\tilde{m}(s) \frac{1 - \tilde{h}(s)}{s E_Y}",
    "mtilde htilde E_Y",
)
add(
    "2.14",
    "the transform of the stationary m, by m(0)",
    _STATIONARY,
    lambda m: _m(m).transform,
    r"\frac{m_e(0) + \frac{1}{1+\theta} s \tilde{\sigma}(s) - \tilde{\tau}(s)}{s - \delta/c}",
    "m_e theta sigmatilde tautilde delta c",
)
add(
    "2.15",
    "the stationary m(0)",
    _STATIONARY,
    lambda m: _m(m).at(0),
    r"\tilde{\tau}\left(\frac{\delta}{c}\right) - \frac{\delta}{c(1+\theta)} "
    r"\tilde{\sigma}\left(\frac{\delta}{c}\right)",
    "tautilde sigmatilde delta c theta",
)
add(
    "2.16",
    "the transform of the stationary m",
    _STATIONARY,
    lambda m: _m(m).transform,
    r"\frac{1}{1+\theta} \tilde{\sigma}(s) + \frac{\tilde{\tau}(\delta/c) - \tilde{\tau}(s)}{s - \delta/c} "
    r"- \frac{\delta}{c(1+\theta)} \frac{\tilde{\sigma}(\delta/c) - \tilde{\sigma}(s)}{s - \delta/c}",
    "tautilde sigmatilde delta c theta",
)
add(
    "3.3",
    "Corollary 3.1: the stationary m with no discount",
    _STATIONARY,
    _beta,
    r"\frac{1}{1+\theta} \int_0^u \beta(u-t) h_1(t) dt + \frac{1}{(1+\theta) E_Y} \int_u^\infty \zeta(t) dt",
    "theta beta h_1 E_Y zeta",
)
add(
    "3.6",
    "Corollary 3.2: the joint law of surplus and deficit",
    _STATIONARY,
    lambda m: m.gerber_shiu(_CORNER),
    r"\frac{1}{1+\theta} \int_0^u F(u-t) h_1(t) dt + \frac{1}{1+\theta} \{\bar{H}_1(u) "
    r"- \bar{H}_1(x_0) - \bar{H}_1(u+z) + \bar{H}_1(x_0+z)\}, \quad u < x_0",
    "theta F h_1 Hbar_1 x_0 z",
)
add(
    "4.1",
    "the transform of the classical m",
    CLASSICAL,
    lambda m: _m(m).transform,
    r"\frac{m^*(0) - \tilde{\tau}(s)}{s + \frac{\lambda}{c} \tilde{h}(s) - \frac{\lambda+\delta}{c}}",
    "mstar tautilde lambda c htilde delta",
)
add("4.2", "the classical m(0)", CLASSICAL, lambda m: _m(m).at(0), r"\tilde{\tau}(\rho)", "tautilde rho")
add(
    "4.3",
    "the transform of the kernel",
    CLASSICAL,
    _NOTATION["btilde"],
    r"\frac{\rho}{1 - \tilde{h}(\rho)} \frac{\tilde{h}(\rho) - \tilde{h}(s)}{s - \rho}",
    "rho htilde",
)
add(
    "4.4",
    "the reciprocal of the transform of c·W",
    CLASSICAL,
    lambda m: 1 / m.scale_function(DELTA).transform,
    r"(s - \rho) \{1 - \phi \tilde{b}(s)\}",
    "rho phi btilde",
)
add(
    "4.5",
    "the transform of the classical m, by the kernel",
    CLASSICAL,
    lambda m: _m(m).transform,
    r"\phi \tilde{m}(s) \tilde{b}(s) + \frac{\tilde{\tau}(\rho) - \tilde{\tau}(s)}{s - \rho}",
    "phi btilde tautilde rho",
    where={"mtilde": lambda m: _m(m).transform},
)
add(
    "4.6",
    "the classical m: its renewal equation, by τ",
    CLASSICAL,
    _m,
    r"\phi \int_0^u m^*(u-t) b(t) dt + e^{\rho u} \int_u^\infty e^{-\rho t} \tau(t) dt",
    "phi mstar b rho tau",
)
add(
    "4.8",
    "Corollary 4.1: m(0) with no discount does not depend on the waits",
    _STATIONARY,
    lambda m: m.deficit(0).mean / (1 + m.loading),
    r"\frac{1}{(1+\theta) E_Y} \int_0^\infty \zeta(t) dt",
    "theta E_Y",
    where={"zeta": lambda m: zeta("y")},
)
add(
    "4.10",
    "the joint law of surplus and deficit from 0",
    _STATIONARY,
    lambda m: m.gerber_shiu(_CORNER).at(0),
    r"\frac{1 - \bar{H}_1(x_0) - \bar{H}_1(z) + \bar{H}_1(x_0+z)}{1+\theta}",
    "Hbar_1 x_0 z theta",
)
