"""Willmot and Dickson (2002): the penalty function in the stationary renewal model."""

from gsym.algebra.symbols import ZERO
from gsym.checking.catalogue.entry import Rule, Source
from gsym.checking.catalogue.published import shared
from gsym.checking.catalogue.published.shared import CLAIMS, CLASSICAL, DELTA, PENALTY, RENEWAL, right_root, zeta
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
    "b": lambda m: shared.kernel_density(),
    "btilde": lambda m: shared.kernel_density().transform,
    "F": lambda m: shared.first_piece(RENEWAL.gerber_shiu(_CORNER)),
}
source = Source(
    "WD2002",
    "Willmot and Dickson (2002), The Gerber-Shiu discounted penalty function in the stationary renewal risk model",
    _NOTATION,
    _NUMBERS,
)
about, add = source.about, source.add

about(_STATIONARY, lambda m: m.ruin_probability())
add(
    "1.1",
    "the stationary ψ from the ordinary one",
    r"\frac{1}{1+\theta} \int_0^u \psi(u-t) h_1(t) dt + \frac{1}{1+\theta} \bar{H}_1(u)",
)
about(_STATIONARY, lambda m: m.ruin_probability().at(0))
add("1.2", "the stationary ψ(0)", r"\frac{1}{1+\theta}")
about(CLASSICAL, lambda m: ZERO)
add("1.4", "0: Lundberg's equation at ρ", r"c\rho + \lambda \tilde{h}(\rho) - \lambda - \delta")
about(CLASSICAL, _NOTATION["phi"])
add("1.5", "the mass φ of the classical kernel", r"\frac{\tilde{h}_1(\rho)}{1+\theta}")
about(CLASSICAL, lambda m: 1 - (b := shared.kernel_density()).integral(0, b.variable))
add(
    "1.6",
    "the tail of the classical kernel",
    r"\frac{\int_0^\infty e^{-\rho t} \bar{H}(x+t) dt}{\int_0^\infty e^{-\rho t} \bar{H}(t) dt}",
)
about(CLASSICAL, _m)
add(
    "1.7",
    "the classical m: its renewal equation, with (1.8)",
    r"\phi \int_0^u m^*(u-t) b(t) dt + \frac{e^{\rho u}}{(1+\theta) E_Y} \int_u^\infty e^{-\rho t} \zeta(t) dt",
)
about(RENEWAL, _m)
add("2.2", "m by the first claim", r"\int_0^\infty e^{-\delta t} \gamma(u+ct) k(t) dt")
add(
    "2.4",
    "m as an integral over the surplus",
    r"\frac{1}{c} \int_u^\infty e^{-\delta \frac{t-u}{c}} k\left(\frac{t-u}{c}\right) \gamma(t) dt",
)
about(_STATIONARY, _m)
add("2.5", "the stationary m by the first claim", r"\int_0^\infty e^{-\delta t} \gamma(u+ct) \frac{\bar{K}(t)}{E_V} dt")
add(
    "2.6",
    "the stationary m as an integral over the surplus",
    r"\frac{1}{c E_V} \int_u^\infty e^{-\delta \frac{t-u}{c}} \bar{K}\left(\frac{t-u}{c}\right) \gamma(t) dt",
)
about(_STATIONARY, lambda m: _m(m).diff())
add(
    "2.7",
    "the slope of the stationary m",
    r"\frac{\delta}{c} m_e(u) + \frac{m(u) - \int_0^u m(u-y) h(y) dy}{c E_V} - \tau(u)",
)
about(_STATIONARY, lambda m: _m(m).diff().transform)
add(
    "2.9",
    "the transform of the slope of the stationary m",
    r"\frac{\delta}{c} \tilde{m}_e(s) + \frac{\tilde{m}(s) - \tilde{m}(s) \tilde{h}(s)}{c E_V} - \tilde{\tau}(s)",
    where={"mtilde_e": lambda m: _m(m).transform},
)
about(_STATIONARY, _m)
add(
    "2.10",
    "Theorem 2.1: the stationary m from the ordinary one, with (2.11)",
    r"\frac{1}{1+\theta} \int_0^u m(u-t) h_1(t) dt + e^{\frac{\delta}{c}u} \int_u^\infty e^{-\frac{\delta}{c}t} "
    r"\left\{ \tau(t) - \frac{\delta}{c(1+\theta)} \sigma(t) \right\} dt",
)
about(RENEWAL, _NOTATION["sigmatilde"])
add("2.13", "the transform of σ", r"\tilde{m}(s) \frac{1 - \tilde{h}(s)}{s E_Y}")
about(_STATIONARY, lambda m: _m(m).transform)
add(
    "2.14",
    "the transform of the stationary m, by m(0)",
    r"\frac{m_e(0) + \frac{1}{1+\theta} s \tilde{\sigma}(s) - \tilde{\tau}(s)}{s - \delta/c}",
)
about(_STATIONARY, lambda m: _m(m).at(0))
add(
    "2.15",
    "the stationary m(0)",
    r"\tilde{\tau}\left(\frac{\delta}{c}\right) - \frac{\delta}{c(1+\theta)} "
    r"\tilde{\sigma}\left(\frac{\delta}{c}\right)",
)
about(_STATIONARY, lambda m: _m(m).transform)
add(
    "2.16",
    "the transform of the stationary m",
    r"\frac{1}{1+\theta} \tilde{\sigma}(s) + \frac{\tilde{\tau}(\delta/c) - \tilde{\tau}(s)}{s - \delta/c} "
    r"- \frac{\delta}{c(1+\theta)} \frac{\tilde{\sigma}(\delta/c) - \tilde{\sigma}(s)}{s - \delta/c}",
)
about(_STATIONARY, _beta)
add(
    "3.3",
    "Corollary 3.1: the stationary m with no discount",
    r"\frac{1}{1+\theta} \int_0^u \beta(u-t) h_1(t) dt + \frac{1}{(1+\theta) E_Y} \int_u^\infty \zeta(t) dt",
)
about(_STATIONARY, lambda m: m.gerber_shiu(_CORNER))
add(
    "3.6",
    "Corollary 3.2: the joint law of surplus and deficit",
    r"\frac{1}{1+\theta} \int_0^u F(u-t) h_1(t) dt + \frac{1}{1+\theta} \{\bar{H}_1(u) "
    r"- \bar{H}_1(x_0) - \bar{H}_1(u+z) + \bar{H}_1(x_0+z)\}, \quad u < x_0",
)
about(CLASSICAL, lambda m: _m(m).transform)
add(
    "4.1",
    "the transform of the classical m",
    r"\frac{m^*(0) - \tilde{\tau}(s)}{s + \frac{\lambda}{c} \tilde{h}(s) - \frac{\lambda+\delta}{c}}",
)
about(CLASSICAL, lambda m: _m(m).at(0))
add("4.2", "the classical m(0)", r"\tilde{\tau}(\rho)")
about(CLASSICAL, _NOTATION["btilde"])
add(
    "4.3",
    "the transform of the kernel",
    r"\frac{\rho}{1 - \tilde{h}(\rho)} \frac{\tilde{h}(\rho) - \tilde{h}(s)}{s - \rho}",
)
about(CLASSICAL, lambda m: 1 / m.scale_function(DELTA).transform)
add("4.4", "the reciprocal of the transform of c·W", r"(s - \rho) \{1 - \phi \tilde{b}(s)\}")
about(CLASSICAL, lambda m: _m(m).transform)
add(
    "4.5",
    "the transform of the classical m, by the kernel",
    r"\phi \tilde{m}(s) \tilde{b}(s) + \frac{\tilde{\tau}(\rho) - \tilde{\tau}(s)}{s - \rho}",
    where={"mtilde": lambda m: _m(m).transform},
)
about(CLASSICAL, _m)
add(
    "4.6",
    "the classical m: its renewal equation, by τ",
    r"\phi \int_0^u m^*(u-t) b(t) dt + e^{\rho u} \int_u^\infty e^{-\rho t} \tau(t) dt",
)
about(_STATIONARY, lambda m: m.deficit(0).mean / (1 + m.loading))
add(
    "4.8",
    "Corollary 4.1: m(0) with no discount does not depend on the waits",
    r"\frac{1}{(1+\theta) E_Y} \int_0^\infty \zeta(t) dt",
    where={"zeta": lambda m: zeta("y")},
)
about(_STATIONARY, lambda m: m.gerber_shiu(_CORNER).at(0))
add(
    "4.10",
    "the joint law of surplus and deficit from 0",
    r"\frac{1 - \bar{H}_1(x_0) - \bar{H}_1(z) + \bar{H}_1(x_0+z)}{1+\theta}",
)
