"""Lin, Willmot and Drekic (2003): the classical model with a dividend barrier, and its stationary extension."""

from gsym.algebra.symbols import ZERO, u
from gsym.checking.catalogue.entry import Rule, Source
from gsym.checking.catalogue.published.shared import (
    CLAIMS,
    CLASSICAL,
    DELTA,
    PENALTY,
    RENEWAL,
    first_piece,
    kernel_density,
    left_root,
    right_root,
    zeta,
)
from gsym.formula.formula import Formula
from gsym.laws.families.gamma import Exponential
from gsym.models.cramer_lundberg import CramerLundberg
from gsym.models.model import Model

_B = 2
BARRED, _RENEWAL = CLASSICAL.with_barrier(_B), RENEWAL.with_barrier(_B)
_STATIONARY = _RENEWAL.stationary()


def _m(model: Model, penalty: str = PENALTY, discount: str = DELTA) -> Formula:
    return first_piece(model.gerber_shiu(penalty, discount))


def _gamma(model: Model) -> Formula:
    return _m(model).convolve(CLAIMS) + zeta()


def _v(model: Model, discount: str = DELTA) -> Formula:
    return CLASSICAL.scale_function(discount) * CLASSICAL.premium


def _tilted() -> Model:
    """Return the model of (4.3) and (4.4), whose probability of ruin is Ψ."""
    rho = right_root(CLASSICAL)
    return CramerLundberg(CLAIMS.esscher(-rho), rate=3, premium=1 / CLAIMS.transform.at(rho))


_psi = CLASSICAL.ruin_probability
_NUMBERS = {"lambda": "3", "c": "1", "delta": DELTA, "b": str(_B), "theta": "2/5", "E_A": "1/3"}
_NUMBERS |= {"p_1": "5/21", "p_2": "58/441", "p_3": "1/9 + 3/343", "p_4": "4/27 + 12/2401"}
_NUMBERS |= {"alpha": "3", "beta": "7", "omega": "1/2"}
_NOTATION: dict[str, Rule] = {
    "rho": lambda m: right_root(CLASSICAL),
    "kappa": lambda m: left_root(CLASSICAL),
    "r": lambda m: -CLASSICAL.lundberg(DELTA).left[1],
    "p": lambda m: CLAIMS.pdf,
    "Pbar": lambda m: CLAIMS.sf,
    "ptilde": lambda m: CLAIMS.transform,
    "zeta": lambda m: zeta(),
    "m_b": lambda m: _m(BARRED),
    "gamma_b": lambda m: _gamma(BARRED),
    "m": lambda m: _m(CLASSICAL),
    "mprime": lambda m: _m(CLASSICAL).diff(),
    "v": lambda m: _v(m),
    "vprime": lambda m: _v(m).diff(),
    "psi": lambda m: _psi(),
    "psiprime": lambda m: _psi().diff(),
    "Psi": lambda m: _tilted().ruin_probability(),
    "Psiprime": lambda m: _tilted().ruin_probability().diff(),
    "Kbar": lambda m: _m(CLASSICAL, "1"),
    "Kbarprime": lambda m: _m(CLASSICAL, "1").diff(),
    "w_1": lambda m: 0 * _psi() + u**2,
    "m_1": lambda m: _m(CLASSICAL, "x**2", "0"),
    "mprime_1": lambda m: _m(CLASSICAL, "x**2", "0").diff(),
    "m_2": lambda m: _m(CLASSICAL, "y**2", "0"),
    "mprime_2": lambda m: _m(CLASSICAL, "y**2", "0").diff(),
    "g_1": lambda m: kernel_density(),
    "m_r": lambda m: _m(_RENEWAL),
    "m_e": lambda m: _m(_STATIONARY),
    "gamma_r": lambda m: _gamma(_RENEWAL),
    "a": lambda m: RENEWAL.waits.pdf,
    "Abar": lambda m: RENEWAL.waits.sf,
}
source = Source(
    "LWD2003",
    "Lin, Willmot and Drekic (2003), The classical risk model with a constant dividend barrier",
    _NUMBERS | _NOTATION,
)
add = source.add
_BELOW = r", \quad 0 \le u \le b"

add(
    "2.1",
    "m by the first claim, under a barrier",
    BARRED,
    _m,
    r"\int_0^{(b-u)/c} \lambda e^{-(\lambda+\delta)t} \gamma_b(u+ct) dt + \int_{(b-u)/c}^{\infty} "
    r"\lambda e^{-(\lambda+\delta)t} \gamma_b(b) dt" + _BELOW,
    "b c lambda delta gamma_b",
)
add(
    "2.4",
    "m under a barrier, as an integral over the surplus",
    BARRED,
    _m,
    r"\frac{\lambda}{c} \int_u^b e^{-\frac{\lambda+\delta}{c}(t-u)} \gamma_b(t) dt + "
    r"\frac{\lambda}{\lambda+\delta} \gamma_b(b) e^{-\frac{\lambda+\delta}{c}(b-u)}" + _BELOW,
    "b c lambda delta gamma_b",
)
add(
    "2.5",
    "m′ under a barrier",
    BARRED,
    lambda m: _m(m).diff(),
    r"\frac{\lambda+\delta}{c} m_b(u) - \frac{\lambda}{c} \gamma_b(u)" + _BELOW,
    "b c lambda delta gamma_b m_b",
)
add(
    "2.6",
    "m′: the integro-differential equation",
    BARRED,
    lambda m: _m(m).diff(),
    r"-\frac{\lambda}{c} \int_0^u m_b(u-y) p(y) dy + \frac{\lambda+\delta}{c} m_b(u) - \frac{\lambda}{c} \zeta(u)"
    + _BELOW,
    "b c lambda delta m_b p zeta",
)
add(
    "2.7",
    "m on the barrier",
    BARRED,
    lambda m: _m(m).at(_B),
    r"\frac{\lambda}{\lambda+\delta} \gamma_b(b)",
    "b lambda delta gamma_b",
)
add("2.8", "m′ at the barrier", BARRED, lambda m: _m(m).diff().at(_B), "0")
add(
    "3.2",
    "m′ without a barrier",
    CLASSICAL,
    lambda m: _m(m).diff(),
    r"-\frac{\lambda}{c} \int_0^u m(u-y) p(y) dy + \frac{\lambda+\delta}{c} m(u) - \frac{\lambda}{c} \zeta(u)",
    "c lambda delta m p zeta",
)
add(
    "3.3",
    "v′: the homogeneous equation",
    CLASSICAL,
    lambda m: _v(m).diff(),
    r"-\frac{\lambda}{c} \int_0^u v(u-y) p(y) dy + \frac{\lambda+\delta}{c} v(u)",
    "c lambda delta v p",
)
add(
    "3.5",
    "m under a barrier, from m without one",
    BARRED,
    _m,
    r"m(u) - \frac{m'(b)}{v'(b)} v(u)" + _BELOW,
    "b m mprime v vprime",
)
add(
    "3.6",
    "0: Lundberg's equation at ρ",
    CLASSICAL,
    lambda m: ZERO,
    r"\rho + \frac{\lambda}{c} \tilde{p}(\rho) - \frac{\lambda+\delta}{c}",
    "rho c lambda delta ptilde",
)
add(
    "3.7",
    "m: the defective renewal equation",
    CLASSICAL,
    _m,
    r"\left(1 - \frac{\delta}{c\rho}\right) \int_0^u m(u-y) g_1(y) dy + \frac{\lambda}{c} "
    r"e^{\rho u} \int_u^\infty e^{-\rho y} \zeta(y) dy",
    "delta c rho m g_1 lambda zeta",
)
add(
    "3.8",
    "the density g₁ of the renewal kernel",
    CLASSICAL,
    _NOTATION["g_1"],
    r"\frac{e^{\rho x} \int_x^\infty e^{-\rho y} p(y) dy}{\int_0^\infty e^{-\rho y} \bar{P}(y) dy}",
    "rho p Pbar",
)
add(
    "3.9",
    "1: κ is the Malthusian parameter",
    CLASSICAL,
    lambda m: ZERO + 1,
    r"\left(1 - \frac{\delta}{c\rho}\right) \int_0^\infty e^{\kappa y} g_1(y) dy",
    "delta c rho kappa g_1",
)
add("4.1", "v, from a probability of ruin Ψ", CLASSICAL, _v, r"\frac{1 - \Psi(u)}{1 - \Psi(0)} e^{\rho u}", "Psi rho")
add("4.6", "v with no discount", CLASSICAL, lambda m: _v(m, "0"), r"\frac{1 - \psi(u)}{1 - \psi(0)}", "psi")
add(
    "4.7",
    "the leading term of v",
    CLASSICAL,
    lambda m: _v(m).asymptotic(),
    r"\frac{1}{1 - \Psi(0)} e^{\rho u}",
    "Psi rho",
)
add(
    "4.8",
    "the adjustment coefficient of Ψ",
    CLASSICAL,
    lambda m: _tilted().adjustment_coefficient(),
    r"\rho + \kappa",
    "rho kappa",
)
add(
    "4.9",
    "the second term of v",
    CLASSICAL,
    lambda m: (_v(m) - _v(m).asymptotic()).asymptotic(),
    r"-\frac{C}{1 - \Psi(0)} e^{-\kappa u}",
    "Psi kappa",
    where={"C": lambda m: _tilted().ruin_probability().asymptotic().at(0)},
)
add(
    "4.10-lower",
    "a lower bound on v",
    CLASSICAL,
    _v,
    r"\frac{e^{\rho u} - C_U e^{-\kappa u}}{1 - \Psi(0)}",
    "rho kappa Psi",
    where={"C_U": lambda m: _tilted().ruin_probability().at(0)},
    relation=">=",
)
add(
    "4.10-upper",
    "an upper bound on v",
    CLASSICAL,
    _v,
    r"\frac{e^{\rho u} - C_L e^{-\kappa u}}{1 - \Psi(0)}",
    "rho kappa Psi",
    where={"C_L": lambda m: (3 - left_root(m)) / (3 + right_root(m))},
    relation="<=",
)
add(
    "4.11",
    "the transform of v",
    CLASSICAL,
    lambda m: _v(m).transform,
    r"\left(s + \frac{\lambda}{c} \tilde{p}(s) - \frac{\lambda+\delta}{c}\right)^{-1}",
    "lambda c delta ptilde",
)
add(
    "4.12",
    "the transform of v, by κ",
    CLASSICAL,
    lambda m: _v(m).transform,
    r"\left[s + \kappa + \frac{\lambda}{c} (\tilde{p}(s) - \tilde{p}(-\kappa))\right]^{-1}",
    "lambda c kappa ptilde",
)
add(
    "4.13",
    "the transform of v, as a renewal equation",
    CLASSICAL,
    lambda m: _v(m).transform,
    r"\frac{\lambda}{c} \frac{\tilde{p}(-\kappa) - \tilde{p}(s)}{s + \kappa} \tilde{v}(s) + \frac{1}{s + \kappa}",
    "lambda c kappa ptilde",
    where={"vtilde": lambda m: _v(m).transform},
)
add(
    "4.14",
    "v: the excessive renewal equation, with g₂ of section 6",
    CLASSICAL,
    _v,
    r"\left(1 + \frac{\delta}{c\kappa}\right) \int_0^u v(u-y) (p_2 \alpha e^{-\alpha "
    r"y} + (1 - p_2) \beta e^{-\beta y}) dy + e^{-\kappa u}, \quad p_2 = \frac{\omega(\beta "
    r"- \kappa)}{\omega\beta + (1 - \omega)\alpha - \kappa}",
    "delta c kappa v alpha beta omega",
)
add(
    "5.1",
    "m under a barrier, by Ψ",
    BARRED,
    _m,
    r"m(u) + \frac{m'(b) e^{-\rho b}}{\Psi'(b) - \rho[1 - \Psi(b)]} [1 - \Psi(u)] e^{\rho u}" + _BELOW,
    "m mprime b rho Psi Psiprime",
)
add(
    "5.4",
    "the transform of the time of ruin",
    BARRED,
    lambda m: _m(m, "1"),
    r"\bar{K}(u) + \frac{\bar{K}'(b) e^{-\rho b}}{\Psi'(b) - \rho[1 - \Psi(b)]} [1 - \Psi(u)] e^{\rho u}" + _BELOW,
    "Kbar Kbarprime b rho Psi Psiprime",
)
add(
    "5.5",
    "the transform of the time of ruin from 0",
    BARRED,
    lambda m: _m(m, "1").at(0),
    r"1 - \frac{\delta}{c\rho} + \frac{\bar{K}'(b) e^{-\rho b}}{\Psi'(b) - \rho[1 - \Psi(b)]} (1 - \Psi(0))",
    "delta c Kbarprime b rho Psi Psiprime",
)
add(
    "5.6",
    "a moment of the surplus before ruin",
    BARRED,
    lambda m: _m(m, "x**2", "0"),
    r"m_1(u) + \frac{1 - \psi(u)}{\psi'(b)} m'_1(b)" + _BELOW,
    "m_1 mprime_1 psi psiprime b",
)
add(
    "5.7",
    "a moment of the surplus before ruin, with no barrier: its equation",
    CLASSICAL,
    _NOTATION["m_1"],
    r"\frac{1}{1+\theta} \int_0^u m_1(u-y) \frac{\bar{P}(y)}{p_1} dy + \frac{1}{1+\theta} "
    r"\int_u^\infty w_1(y) \frac{\bar{P}(y)}{p_1} dy",
    "theta m_1 Pbar p_1 w_1",
)
add(
    "5.8",
    "a moment of the surplus before ruin, with no barrier",
    CLASSICAL,
    _NOTATION["m_1"],
    r"\frac{1}{\theta p_1} \left\{ \int_0^u \psi(u-y) w_1(y) \bar{P}(y) dy + \int_u^\infty "
    r"w_1(y) \bar{P}(y) dy - \psi(u) \int_0^\infty w_1(y) \bar{P}(y) dy \right\}",
    "theta psi Pbar p_1 w_1",
)
add(
    "5.9",
    "the slope at b of a moment of the surplus before ruin",
    CLASSICAL,
    lambda m: _m(m, "x**2", "0").diff().at(_B),
    r"\frac{1}{\theta p_1} \left\{ \int_0^b \psi'(b-y) w_1(y) \bar{P}(y) dy - \psi'(b) \int_0^\infty "
    r"w_1(y) \bar{P}(y) dy \right\} - \frac{1}{1+\theta} \frac{\bar{P}(b)}{p_1} w_1(b)",
    "theta psiprime Pbar p_1 w_1 b",
)
add(
    "5.10",
    "a moment of the surplus before ruin, by ψ",
    BARRED,
    lambda m: _m(m, "x**2", "0"),
    r"\frac{1}{\theta p_1} \left\{ -\int_0^u [1 - \psi(u-y)] w_1(y) \bar{P}(y) dy + "
    r"\frac{1 - \psi(u)}{\psi'(b)} \int_0^b \psi'(b-y) w_1(y) \bar{P}(y) dy \right\} "
    r"+ \frac{1 - \psi(u)}{(1+\theta)[-\psi'(b)]} \frac{\bar{P}(b)}{p_1} w_1(b)" + _BELOW,
    "theta psi psiprime Pbar p_1 w_1 b",
)
add(
    "5.11",
    "the density of the surplus before ruin",
    BARRED,
    lambda m: m.surplus_before_ruin(1).pdf,
    r"\begin{cases} \frac{1}{\theta} \frac{\bar{P}(y)}{p_1} \left\{ \frac{[1 - \psi(u)] \psi'(b-y)}{\psi'(b)} "
    r"- [1 - \psi(u-y)] \right\}, & 0 < y \le u, \\ \frac{1}{\theta} \frac{\bar{P}(y)}{p_1} "
    r"\frac{[1 - \psi(u)] \psi'(b-y)}{\psi'(b)}, & u < y < b \end{cases}",
    "theta Pbar p_1 psi psiprime b",
    where={"u": "1", "y": "x"},
)
add(
    "5.12",
    "the atom of the surplus before ruin on the barrier",
    BARRED,
    lambda m: m.surplus_before_ruin(1).atoms[_B],
    r"\frac{1}{1+\theta} \frac{\bar{P}(b)}{p_1} \frac{1 - \psi(u)}{[-\psi'(b)]}",
    "theta Pbar p_1 psi psiprime b",
    where={"u": "1"},
)
add(
    "5.13",
    "the second moment of the deficit",
    BARRED,
    lambda m: _m(m, "y**2", "0"),
    r"m_2(u) + \frac{1 - \psi(u)}{\psi'(b)} m'_2(b)" + _BELOW,
    "m_2 mprime_2 psi psiprime b",
)
add(
    "5.14",
    "the third moment of the deficit, without a barrier",
    CLASSICAL,
    lambda m: _m(m, "y**3", "0"),
    r"-\frac{p_{k+1}}{(k+1) p_1 \theta} \psi(u) - \frac{1}{p_1 \theta} \sum_{j=0}^{k-2} \binom{k}{j} p_{k-j} "
    r"\int_u^\infty (x-u)^j \psi(x) dx + k \int_u^\infty (x-u)^{k-1} \psi(x) dx",
    "p_1 p_2 p_3 p_4 theta psi",
    where={"k": "3"},
)
add(
    "5.15",
    "the slope at b of the mean deficit",
    CLASSICAL,
    lambda m: _m(m, "y", "0").diff().at(_B),
    r"-\frac{p_2}{2 p_1 \theta} \psi'(b) - \psi(b)",
    "p_1 p_2 theta psi psiprime b",
)
add(
    "5.16",
    "the slope at b of the third moment of the deficit",
    CLASSICAL,
    lambda m: _m(m, "y**3", "0").diff().at(_B),
    r"-\frac{p_{k+1}}{(k+1) p_1 \theta} \psi'(b) + \frac{p_k}{p_1 \theta} \psi(b) + \frac{k}{p_1 \theta} "
    r"\sum_{j=0}^{k-3} \binom{k-1}{j} p_{k-j-1} \int_b^\infty (x-b)^j \psi(x) dx "
    r"- k(k-1) \int_b^\infty (x-b)^{k-2} \psi(x) dx",
    "p_1 p_2 p_3 p_4 theta psi psiprime b",
    where={"k": "3"},
)

_FREE = CramerLundberg(Exponential("mu"), rate="lambda", premium="c")
_EXPONENTIAL, _LOADED = _FREE.with_barrier("b"), CramerLundberg(Exponential("mu"), loading="theta").with_barrier("b")
_ROOTS = {"kappa": "R_1", "rho": "rho_1"}

add(
    "6.2-difference",
    "κ − ρ, for exponential claims",
    _FREE,
    lambda m: left_root(m, "delta") - right_root(m, "delta"),
    r"\mu - \frac{\lambda+\delta}{c}",
)
add(
    "6.2-product",
    "κρ, for exponential claims",
    _FREE,
    lambda m: left_root(m, "delta") * right_root(m, "delta"),
    r"\frac{\delta\mu}{c}",
)
add(
    "6.3",
    "the transform of the time of ruin, for exponential claims",
    _EXPONENTIAL,
    lambda m: m.gerber_shiu(1, "delta"),
    r"\frac{\lambda(\kappa e^{-\kappa b} e^{\rho u} + \rho e^{\rho b} e^{-\kappa "
    r"u})}{c[(\rho+\mu)\rho e^{\rho b} + (\mu-\kappa)\kappa e^{-\kappa b}]}" + _BELOW,
    where=_ROOTS,
)
add(
    "6.3-first",
    "the first form of (6.3)",
    _EXPONENTIAL,
    lambda m: m.gerber_shiu(1, "delta"),
    r"\frac{\mu-\kappa}{\mu} e^{-\kappa u} + \frac{\mu-\kappa}{\mu} \frac{\kappa "
    r"e^{-\kappa b}}{(\rho+\mu)\rho e^{\rho b} + (\mu-\kappa)\kappa e^{-\kappa "
    r"b}} \left[(\rho+\mu) e^{\rho u} - (\mu-\kappa) e^{-\kappa u}\right]" + _BELOW,
    where=_ROOTS,
)
add(
    "6-mean",
    "the mean time of ruin",
    _EXPONENTIAL,
    lambda m: m.ruin_time_moment(1),
    r"\frac{c\mu e^{R(b-u)} (c\mu e^{Ru} - \lambda)}{\lambda (c\mu - \lambda)^2} - \frac{1 + \mu u}{c\mu - \lambda}"
    + _BELOW,
    where={"R": "mu - lambda/c"},
)
add(
    "6-mean-zero",
    "the mean time of ruin from 0",
    _EXPONENTIAL,
    lambda m: m.ruin_time_moment(1).at(0),
    r"\frac{c\mu e^{Rb} - \lambda}{\lambda(c\mu - \lambda)}",
    where={"R": "mu - lambda/c"},
)
add(
    "6-variance",
    "the variance of the time of ruin from 0",
    _EXPONENTIAL,
    lambda m: m.ruin_time_moment(2).at(0) - m.ruin_time_moment(1).at(0) ** 2,
    r"\frac{(c\mu + \lambda)(c^2\mu^2 e^{2Rb} - \lambda^2) - 2\lambda\mu e^{Rb} "
    r"(c\mu - \lambda)[\lambda b + c(2 + \mu b)]}{\lambda^2 (c\mu - \lambda)^3}",
    where={"R": "mu - lambda/c"},
)
add(
    "6-surplus",
    "the density of the surplus before ruin",
    _LOADED,
    lambda m: m.surplus_before_ruin("v").pdf,
    r"\begin{cases} \frac{\mu}{\theta} e^{-\frac{\mu}{1+\theta}y} (1 - e^{-Ry}), & 0 < y \le u, \\ "
    r"\frac{\mu}{\theta(1+\theta)} e^{-\frac{\mu}{1+\theta}y} (1 + \theta - e^{-Ru}), & u < y < b \end{cases}",
    where={"R": "theta*mu/(1 + theta)", "u": "v", "y": "x"},
)
add(
    "6-atom",
    "the atom of the surplus before ruin on the barrier",
    _LOADED,
    lambda m: sum(m.surplus_before_ruin("v").atoms.values()),
    r"\frac{1}{\theta} e^{-\frac{\mu}{1+\theta}b} (1 + \theta - e^{-Ru})",
    where={"R": "theta*mu/(1 + theta)", "u": "v"},
)
_WEIGHT = r"p_1 = \frac{\omega(\beta+\rho)}{\omega\beta + (1-\omega)\alpha + \rho}"
add(
    "6-kernel",
    "g₁ for a mixture of two exponentials",
    CLASSICAL,
    _NOTATION["g_1"],
    r"p_1 \alpha e^{-\alpha x} + (1 - p_1) \beta e^{-\beta x}, \quad " + _WEIGHT,
    "alpha beta omega rho",
)
add(
    "6-mixture",
    "the transform of the time of ruin, for a mixture of two exponentials",
    CLASSICAL,
    _NOTATION["Kbar"],
    r"\frac{\phi_1}{r - \kappa} [(\varphi - \kappa) e^{-\kappa u} + (r - \varphi) e^{-ru}], \quad "
    r"\varphi = \alpha(1 - p_1) + \beta p_1, \quad \phi_1 = 1 - \frac{\delta}{c\rho}, \quad " + _WEIGHT,
    "alpha beta omega rho kappa r delta c",
    remark="The weight is called p here, and p₁ where it is defined.",
)
add(
    "6.4",
    "the transform of v, for a mixture of two exponentials",
    CLASSICAL,
    lambda m: _v(m).transform,
    r"\frac{(s+\alpha)(s+\beta)}{[(s+\alpha)(s+\beta) - \phi_2 q \alpha (s+\beta) - \phi_2 "
    r"(1-q) \beta (s+\alpha)](s+\kappa)}, \quad \phi_2 = 1 + \frac{\delta}{c\kappa}, \quad "
    r"q = \frac{\omega(\beta-\kappa)}{\omega\beta + (1-\omega)\alpha - \kappa}",
    "alpha beta omega kappa delta c",
    remark="The weight is called q here, and p₂ where it is defined.",
)
add(
    "6-v",
    "v for a mixture of two exponentials",
    CLASSICAL,
    _v,
    r"\frac{(\alpha+\rho)(\beta+\rho)}{(\kappa+\rho)(r+\rho)} e^{\rho u} - "
    r"\frac{(\alpha-\kappa)(\beta-\kappa)}{(r-\kappa)(\rho+\kappa)} e^{-\kappa "
    r"u} - \frac{(\alpha-r)(\beta-r)}{(\kappa-r)(\rho+r)} e^{-ru}",
    "alpha beta rho kappa r",
)

add(
    "7.1",
    "m by the first claim, with renewal arrivals",
    _RENEWAL,
    _m,
    r"\int_0^{(b-u)/c} e^{-\delta t} \gamma_r(u+ct) a(t) dt + \int_{(b-u)/c}^\infty e^{-\delta t} \gamma_r(b) a(t) dt"
    + _BELOW,
    "b c delta gamma_r a",
)
add(
    "7.3",
    "m with renewal arrivals, as an integral over the surplus",
    _RENEWAL,
    _m,
    r"\frac{1}{c} \int_u^b e^{-\delta \frac{t-u}{c}} \gamma_r(t) a\left(\frac{t-u}{c}\right) "
    r"dt + \gamma_r(b) \int_{(b-u)/c}^\infty e^{-\delta t} a(t) dt" + _BELOW,
    "b c delta gamma_r a",
)
add(
    "7.4",
    "m by the first claim, for a stationary start",
    _STATIONARY,
    _m,
    r"\frac{1}{c E_A} \int_u^b e^{-\delta \frac{t-u}{c}} \gamma_r(t) \bar{A}\left(\frac{t-u}{c}\right) "
    r"dt + \frac{1}{E_A} \gamma_r(b) \int_{(b-u)/c}^\infty e^{-\delta t} \bar{A}(t) dt" + _BELOW,
    "b c delta gamma_r Abar E_A",
)
add(
    "7.6",
    "the slope of the stationary m",
    _STATIONARY,
    lambda m: _m(m).diff(),
    r"\frac{\delta}{c} m_e(u) + \frac{1}{c E_A} m_r(u) - \frac{1}{c E_A} \gamma_r(u)" + _BELOW,
    "b c delta m_e m_r gamma_r E_A",
)
add(
    "7.7",
    "the slope of the stationary m, with γ written out",
    _STATIONARY,
    lambda m: _m(m).diff(),
    r"\frac{\delta}{c} m_e(u) + \frac{1}{c E_A} m_r(u) - \frac{1}{c "
    r"E_A} \int_0^u m_r(u-y) p(y) dy - \frac{1}{c E_A} \zeta(u)" + _BELOW,
    "b c delta m_e m_r p zeta E_A",
)
add(
    "7.8",
    "the ordinary m on the barrier",
    _RENEWAL,
    lambda m: _m(m).at(_B),
    r"\gamma_r(b) \int_0^\infty e^{-\delta t} a(t) dt",
    "b delta gamma_r a",
)
add(
    "7.9",
    "the stationary m on the barrier",
    _STATIONARY,
    lambda m: _m(m).at(_B),
    r"\frac{1}{E_A} \gamma_r(b) \int_0^\infty e^{-\delta t} \bar{A}(t) dt",
    "b delta gamma_r Abar E_A",
)
add("7.10", "the slope of the stationary m at the barrier", _STATIONARY, lambda m: _m(m).diff().at(_B), "0")
add(
    "7.11",
    "the stationary m from the ordinary one",
    _STATIONARY,
    _m,
    r"e^{-\frac{\delta}{c}(b-u)} m_e(b) + \frac{1}{c E_A} \int_u^b e^{-\frac{\delta}{c}(t-u)} [\gamma_r(t) - m_r(t)] dt"
    + _BELOW,
    "b c delta m_e m_r gamma_r E_A",
)
