"""Lin, Willmot and Drekic (2003): the classical model with a dividend barrier, and its stationary extension."""

from gsym.algebra.symbols import ZERO, u
from gsym.checking.catalogue.entry import Rule, Source
from gsym.checking.catalogue.published import shared
from gsym.checking.catalogue.published.shared import CLAIMS, CLASSICAL, DELTA, PENALTY, RENEWAL, right_root, zeta
from gsym.formula.formula import Formula
from gsym.laws.families.gamma import Exponential
from gsym.models.cramer_lundberg import CramerLundberg
from gsym.models.model import Model

_B = 2
BARRED, _RENEWAL = CLASSICAL.with_barrier(_B), RENEWAL.with_barrier(_B)
_STATIONARY = _RENEWAL.stationary()


def _m(model: Model, penalty: str = PENALTY, discount: str = DELTA) -> Formula:
    return shared.first_piece(model.gerber_shiu(penalty, discount))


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
    "kappa": lambda m: shared.left_root(CLASSICAL),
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
    "g_1": lambda m: shared.kernel_density(),
    "m_r": lambda m: _m(_RENEWAL),
    "m_e": lambda m: _m(_STATIONARY),
    "gamma_r": lambda m: _gamma(_RENEWAL),
    "a": lambda m: RENEWAL.waits.pdf,
    "Abar": lambda m: RENEWAL.waits.sf,
}
source = Source(
    "LWD2003",
    "Lin, Willmot and Drekic (2003), The classical risk model with a constant dividend barrier",
    _NOTATION,
    _NUMBERS,
)
about, add = source.about, source.add
_BELOW = r", \quad 0 \le u \le b"

about(BARRED, _m)
add(
    "2.1",
    "m by the first claim, under a barrier",
    r"\int_0^{(b-u)/c} \lambda e^{-(\lambda+\delta)t} \gamma_b(u+ct) dt + \int_{(b-u)/c}^{\infty} "
    r"\lambda e^{-(\lambda+\delta)t} \gamma_b(b) dt" + _BELOW,
)
add(
    "2.4",
    "m under a barrier, as an integral over the surplus",
    r"\frac{\lambda}{c} \int_u^b e^{-\frac{\lambda+\delta}{c}(t-u)} \gamma_b(t) dt + "
    r"\frac{\lambda}{\lambda+\delta} \gamma_b(b) e^{-\frac{\lambda+\delta}{c}(b-u)}" + _BELOW,
)
about(BARRED, lambda m: _m(m).diff())
add("2.5", "m′ under a barrier", r"\frac{\lambda+\delta}{c} m_b(u) - \frac{\lambda}{c} \gamma_b(u)" + _BELOW)
add(
    "2.6",
    "m′: the integro-differential equation",
    r"-\frac{\lambda}{c} \int_0^u m_b(u-y) p(y) dy + \frac{\lambda+\delta}{c} m_b(u) - \frac{\lambda}{c} \zeta(u)"
    + _BELOW,
)
about(BARRED, lambda m: _m(m).at(_B))
add("2.7", "m on the barrier", r"\frac{\lambda}{\lambda+\delta} \gamma_b(b)")
about(BARRED, lambda m: _m(m).diff().at(_B))
add("2.8", "m′ at the barrier", "0")
about(CLASSICAL, lambda m: _m(m).diff())
add(
    "3.2",
    "m′ without a barrier",
    r"-\frac{\lambda}{c} \int_0^u m(u-y) p(y) dy + \frac{\lambda+\delta}{c} m(u) - \frac{\lambda}{c} \zeta(u)",
)
about(CLASSICAL, lambda m: _v(m).diff())
add(
    "3.3", "v′: the homogeneous equation", r"-\frac{\lambda}{c} \int_0^u v(u-y) p(y) dy + \frac{\lambda+\delta}{c} v(u)"
)
about(BARRED, _m)
add("3.5", "m under a barrier, from m without one", r"m(u) - \frac{m'(b)}{v'(b)} v(u)" + _BELOW)
about(CLASSICAL, lambda m: ZERO)
add("3.6", "0: Lundberg's equation at ρ", r"\rho + \frac{\lambda}{c} \tilde{p}(\rho) - \frac{\lambda+\delta}{c}")
about(CLASSICAL, _m)
add(
    "3.7",
    "m: the defective renewal equation",
    r"\left(1 - \frac{\delta}{c\rho}\right) \int_0^u m(u-y) g_1(y) dy + \frac{\lambda}{c} "
    r"e^{\rho u} \int_u^\infty e^{-\rho y} \zeta(y) dy",
)
about(CLASSICAL, _NOTATION["g_1"])
add(
    "3.8",
    "the density g₁ of the renewal kernel",
    r"\frac{e^{\rho x} \int_x^\infty e^{-\rho y} p(y) dy}{\int_0^\infty e^{-\rho y} \bar{P}(y) dy}",
)
about(CLASSICAL, lambda m: ZERO + 1)
add(
    "3.9",
    "1: κ is the Malthusian parameter",
    r"\left(1 - \frac{\delta}{c\rho}\right) \int_0^\infty e^{\kappa y} g_1(y) dy",
)
about(CLASSICAL, _v)
add("4.1", "v, from a probability of ruin Ψ", r"\frac{1 - \Psi(u)}{1 - \Psi(0)} e^{\rho u}")
about(CLASSICAL, lambda m: _v(m, "0"))
add("4.6", "v with no discount", r"\frac{1 - \psi(u)}{1 - \psi(0)}")
about(CLASSICAL, lambda m: _v(m).asymptotic())
add("4.7", "the leading term of v", r"\frac{1}{1 - \Psi(0)} e^{\rho u}")
about(CLASSICAL, lambda m: _tilted().adjustment_coefficient())
add("4.8", "the adjustment coefficient of Ψ", r"\rho + \kappa")
about(CLASSICAL, lambda m: (_v(m) - _v(m).asymptotic()).asymptotic())
add(
    "4.9",
    "the second term of v",
    r"-\frac{C}{1 - \Psi(0)} e^{-\kappa u}",
    where={"C": lambda m: _tilted().ruin_probability().asymptotic().at(0)},
)
about(CLASSICAL, _v)
add(
    "4.10-lower",
    "a lower bound on v",
    r"\frac{e^{\rho u} - C_U e^{-\kappa u}}{1 - \Psi(0)}",
    where={"C_U": lambda m: _tilted().ruin_probability().at(0)},
    relation=">=",
)
add(
    "4.10-upper",
    "an upper bound on v",
    r"\frac{e^{\rho u} - C_L e^{-\kappa u}}{1 - \Psi(0)}",
    where={"C_L": lambda m: (3 - shared.left_root(m)) / (3 + right_root(m))},
    relation="<=",
)
about(CLASSICAL, lambda m: _v(m).transform)
add("4.11", "the transform of v", r"\left(s + \frac{\lambda}{c} \tilde{p}(s) - \frac{\lambda+\delta}{c}\right)^{-1}")
add(
    "4.12",
    "the transform of v, by κ",
    r"\left[s + \kappa + \frac{\lambda}{c} (\tilde{p}(s) - \tilde{p}(-\kappa))\right]^{-1}",
)
add(
    "4.13",
    "the transform of v, as a renewal equation",
    r"\frac{\lambda}{c} \frac{\tilde{p}(-\kappa) - \tilde{p}(s)}{s + \kappa} \tilde{v}(s) + \frac{1}{s + \kappa}",
    where={"vtilde": lambda m: _v(m).transform},
)
about(CLASSICAL, _v)
add(
    "4.14",
    "v: the excessive renewal equation, with g₂ of section 6",
    r"\left(1 + \frac{\delta}{c\kappa}\right) \int_0^u v(u-y) (p_2 \alpha e^{-\alpha "
    r"y} + (1 - p_2) \beta e^{-\beta y}) dy + e^{-\kappa u}, \quad p_2 = \frac{\omega(\beta "
    r"- \kappa)}{\omega\beta + (1 - \omega)\alpha - \kappa}",
)
about(BARRED, _m)
add(
    "5.1",
    "m under a barrier, by Ψ",
    r"m(u) + \frac{m'(b) e^{-\rho b}}{\Psi'(b) - \rho[1 - \Psi(b)]} [1 - \Psi(u)] e^{\rho u}" + _BELOW,
)
about(BARRED, lambda m: _m(m, "1"))
add(
    "5.4",
    "the transform of the time of ruin",
    r"\bar{K}(u) + \frac{\bar{K}'(b) e^{-\rho b}}{\Psi'(b) - \rho[1 - \Psi(b)]} [1 - \Psi(u)] e^{\rho u}" + _BELOW,
)
about(BARRED, lambda m: _m(m, "1").at(0))
add(
    "5.5",
    "the transform of the time of ruin from 0",
    r"1 - \frac{\delta}{c\rho} + \frac{\bar{K}'(b) e^{-\rho b}}{\Psi'(b) - \rho[1 - \Psi(b)]} (1 - \Psi(0))",
)
about(BARRED, lambda m: _m(m, "x**2", "0"))
add("5.6", "a moment of the surplus before ruin", r"m_1(u) + \frac{1 - \psi(u)}{\psi'(b)} m'_1(b)" + _BELOW)
about(CLASSICAL, _NOTATION["m_1"])
add(
    "5.7",
    "a moment of the surplus before ruin, with no barrier: its equation",
    r"\frac{1}{1+\theta} \int_0^u m_1(u-y) \frac{\bar{P}(y)}{p_1} dy + \frac{1}{1+\theta} "
    r"\int_u^\infty w_1(y) \frac{\bar{P}(y)}{p_1} dy",
)
add(
    "5.8",
    "a moment of the surplus before ruin, with no barrier",
    r"\frac{1}{\theta p_1} \left\{ \int_0^u \psi(u-y) w_1(y) \bar{P}(y) dy + \int_u^\infty "
    r"w_1(y) \bar{P}(y) dy - \psi(u) \int_0^\infty w_1(y) \bar{P}(y) dy \right\}",
)
about(CLASSICAL, lambda m: _m(m, "x**2", "0").diff().at(_B))
add(
    "5.9",
    "the slope at b of a moment of the surplus before ruin",
    r"\frac{1}{\theta p_1} \left\{ \int_0^b \psi'(b-y) w_1(y) \bar{P}(y) dy - \psi'(b) \int_0^\infty "
    r"w_1(y) \bar{P}(y) dy \right\} - \frac{1}{1+\theta} \frac{\bar{P}(b)}{p_1} w_1(b)",
)
about(BARRED, lambda m: _m(m, "x**2", "0"))
add(
    "5.10",
    "a moment of the surplus before ruin, by ψ",
    r"\frac{1}{\theta p_1} \left\{ -\int_0^u [1 - \psi(u-y)] w_1(y) \bar{P}(y) dy + "
    r"\frac{1 - \psi(u)}{\psi'(b)} \int_0^b \psi'(b-y) w_1(y) \bar{P}(y) dy \right\} "
    r"+ \frac{1 - \psi(u)}{(1+\theta)[-\psi'(b)]} \frac{\bar{P}(b)}{p_1} w_1(b)" + _BELOW,
)
about(BARRED, lambda m: m.surplus_before_ruin(1).pdf)
add(
    "5.11",
    "the density of the surplus before ruin",
    r"\begin{cases} \frac{1}{\theta} \frac{\bar{P}(y)}{p_1} \left\{ \frac{[1 - \psi(u)] \psi'(b-y)}{\psi'(b)} "
    r"- [1 - \psi(u-y)] \right\}, & 0 < y \le u, \\ \frac{1}{\theta} \frac{\bar{P}(y)}{p_1} "
    r"\frac{[1 - \psi(u)] \psi'(b-y)}{\psi'(b)}, & u < y < b \end{cases}",
    where={"u": "1", "y": "x"},
)
about(BARRED, lambda m: m.surplus_before_ruin(1).atoms[_B])
add(
    "5.12",
    "the atom of the surplus before ruin on the barrier",
    r"\frac{1}{1+\theta} \frac{\bar{P}(b)}{p_1} \frac{1 - \psi(u)}{[-\psi'(b)]}",
    where={"u": "1"},
)
about(BARRED, lambda m: _m(m, "y**2", "0"))
add("5.13", "the second moment of the deficit", r"m_2(u) + \frac{1 - \psi(u)}{\psi'(b)} m'_2(b)" + _BELOW)
about(CLASSICAL, lambda m: _m(m, "y**3", "0"))
add(
    "5.14",
    "the third moment of the deficit, without a barrier",
    r"-\frac{p_{k+1}}{(k+1) p_1 \theta} \psi(u) - \frac{1}{p_1 \theta} \sum_{j=0}^{k-2} \binom{k}{j} p_{k-j} "
    r"\int_u^\infty (x-u)^j \psi(x) dx + k \int_u^\infty (x-u)^{k-1} \psi(x) dx",
    where={"k": "3"},
)
about(CLASSICAL, lambda m: _m(m, "y", "0").diff().at(_B))
add("5.15", "the slope at b of the mean deficit", r"-\frac{p_2}{2 p_1 \theta} \psi'(b) - \psi(b)")
about(CLASSICAL, lambda m: _m(m, "y**3", "0").diff().at(_B))
add(
    "5.16",
    "the slope at b of the third moment of the deficit",
    r"-\frac{p_{k+1}}{(k+1) p_1 \theta} \psi'(b) + \frac{p_k}{p_1 \theta} \psi(b) + \frac{k}{p_1 \theta} "
    r"\sum_{j=0}^{k-3} \binom{k-1}{j} p_{k-j-1} \int_b^\infty (x-b)^j \psi(x) dx "
    r"- k(k-1) \int_b^\infty (x-b)^{k-2} \psi(x) dx",
    where={"k": "3"},
)

_FREE = CramerLundberg(Exponential("mu"), rate="lambda", premium="c")
_EXPONENTIAL, _LOADED = _FREE.with_barrier("b"), CramerLundberg(Exponential("mu"), loading="theta").with_barrier("b")
_ROOTS = {"kappa": "R_1", "rho": "rho_1"}
_RATE, _FROM_V = {"R": "mu - lambda/c"}, {"R": "theta*mu/(1 + theta)", "u": "v"}

about(_FREE, lambda m: shared.left_root(m, "delta") - right_root(m, "delta"))
add("6.2-difference", "κ − ρ, for exponential claims", r"\mu - \frac{\lambda+\delta}{c}")
about(_FREE, lambda m: shared.left_root(m, "delta") * right_root(m, "delta"))
add("6.2-product", "κρ, for exponential claims", r"\frac{\delta\mu}{c}")
about(_EXPONENTIAL, lambda m: m.gerber_shiu(1, "delta"), where=_ROOTS)
add(
    "6.3",
    "the transform of the time of ruin, for exponential claims",
    r"\frac{\lambda(\kappa e^{-\kappa b} e^{\rho u} + \rho e^{\rho b} e^{-\kappa "
    r"u})}{c[(\rho+\mu)\rho e^{\rho b} + (\mu-\kappa)\kappa e^{-\kappa b}]}" + _BELOW,
)
add(
    "6.3-first",
    "the first form of (6.3)",
    r"\frac{\mu-\kappa}{\mu} e^{-\kappa u} + \frac{\mu-\kappa}{\mu} \frac{\kappa "
    r"e^{-\kappa b}}{(\rho+\mu)\rho e^{\rho b} + (\mu-\kappa)\kappa e^{-\kappa "
    r"b}} \left[(\rho+\mu) e^{\rho u} - (\mu-\kappa) e^{-\kappa u}\right]" + _BELOW,
)
about(_EXPONENTIAL, lambda m: m.ruin_time_moment(1), where=_RATE)
add(
    "6-mean",
    "the mean time of ruin",
    r"\frac{c\mu e^{R(b-u)} (c\mu e^{Ru} - \lambda)}{\lambda (c\mu - \lambda)^2} - \frac{1 + \mu u}{c\mu - \lambda}"
    + _BELOW,
)
about(_EXPONENTIAL, lambda m: m.ruin_time_moment(1).at(0), where=_RATE)
add("6-mean-zero", "the mean time of ruin from 0", r"\frac{c\mu e^{Rb} - \lambda}{\lambda(c\mu - \lambda)}")
about(_EXPONENTIAL, lambda m: m.ruin_time_moment(2).at(0) - m.ruin_time_moment(1).at(0) ** 2, where=_RATE)
add(
    "6-variance",
    "the variance of the time of ruin from 0",
    r"\frac{(c\mu + \lambda)(c^2\mu^2 e^{2Rb} - \lambda^2) - 2\lambda\mu e^{Rb} "
    r"(c\mu - \lambda)[\lambda b + c(2 + \mu b)]}{\lambda^2 (c\mu - \lambda)^3}",
)
about(_LOADED, lambda m: m.surplus_before_ruin("v").pdf, where=_FROM_V)
add(
    "6-surplus",
    "the density of the surplus before ruin",
    r"\begin{cases} \frac{\mu}{\theta} e^{-\frac{\mu}{1+\theta}y} (1 - e^{-Ry}), & 0 < y \le u, \\ "
    r"\frac{\mu}{\theta(1+\theta)} e^{-\frac{\mu}{1+\theta}y} (1 + \theta - e^{-Ru}), & u < y < b \end{cases}",
    where={"y": "x"},
)
about(_LOADED, lambda m: sum(m.surplus_before_ruin("v").atoms.values()), where=_FROM_V)
add(
    "6-atom",
    "the atom of the surplus before ruin on the barrier",
    r"\frac{1}{\theta} e^{-\frac{\mu}{1+\theta}b} (1 + \theta - e^{-Ru})",
)
_WEIGHT = r"p_1 = \frac{\omega(\beta+\rho)}{\omega\beta + (1-\omega)\alpha + \rho}"
about(CLASSICAL, _NOTATION["g_1"])
add(
    "6-kernel",
    "g₁ for a mixture of two exponentials",
    r"p_1 \alpha e^{-\alpha x} + (1 - p_1) \beta e^{-\beta x}, \quad " + _WEIGHT,
)
about(CLASSICAL, _NOTATION["Kbar"])
add(
    "6-mixture",
    "the transform of the time of ruin, for a mixture of two exponentials",
    r"\frac{\phi_1}{r - \kappa} [(\varphi - \kappa) e^{-\kappa u} + (r - \varphi) e^{-ru}], \quad "
    r"\varphi = \alpha(1 - p_1) + \beta p_1, \quad \phi_1 = 1 - \frac{\delta}{c\rho}, \quad " + _WEIGHT,
    remark="The weight is called p here, and p₁ where it is defined.",
)
about(CLASSICAL, lambda m: _v(m).transform)
add(
    "6.4",
    "the transform of v, for a mixture of two exponentials",
    r"\frac{(s+\alpha)(s+\beta)}{[(s+\alpha)(s+\beta) - \phi_2 q \alpha (s+\beta) - \phi_2 "
    r"(1-q) \beta (s+\alpha)](s+\kappa)}, \quad \phi_2 = 1 + \frac{\delta}{c\kappa}, \quad "
    r"q = \frac{\omega(\beta-\kappa)}{\omega\beta + (1-\omega)\alpha - \kappa}",
    remark="The weight is called q here, and p₂ where it is defined.",
)
about(CLASSICAL, _v)
add(
    "6-v",
    "v for a mixture of two exponentials",
    r"\frac{(\alpha+\rho)(\beta+\rho)}{(\kappa+\rho)(r+\rho)} e^{\rho u} - "
    r"\frac{(\alpha-\kappa)(\beta-\kappa)}{(r-\kappa)(\rho+\kappa)} e^{-\kappa "
    r"u} - \frac{(\alpha-r)(\beta-r)}{(\kappa-r)(\rho+r)} e^{-ru}",
)

about(_RENEWAL, _m)
add(
    "7.1",
    "m by the first claim, with renewal arrivals",
    r"\int_0^{(b-u)/c} e^{-\delta t} \gamma_r(u+ct) a(t) dt + \int_{(b-u)/c}^\infty e^{-\delta t} \gamma_r(b) a(t) dt"
    + _BELOW,
)
add(
    "7.3",
    "m with renewal arrivals, as an integral over the surplus",
    r"\frac{1}{c} \int_u^b e^{-\delta \frac{t-u}{c}} \gamma_r(t) a\left(\frac{t-u}{c}\right) "
    r"dt + \gamma_r(b) \int_{(b-u)/c}^\infty e^{-\delta t} a(t) dt" + _BELOW,
)
about(_STATIONARY, _m)
add(
    "7.4",
    "m by the first claim, for a stationary start",
    r"\frac{1}{c E_A} \int_u^b e^{-\delta \frac{t-u}{c}} \gamma_r(t) \bar{A}\left(\frac{t-u}{c}\right) "
    r"dt + \frac{1}{E_A} \gamma_r(b) \int_{(b-u)/c}^\infty e^{-\delta t} \bar{A}(t) dt" + _BELOW,
)
about(_STATIONARY, lambda m: _m(m).diff())
add(
    "7.6",
    "the slope of the stationary m",
    r"\frac{\delta}{c} m_e(u) + \frac{1}{c E_A} m_r(u) - \frac{1}{c E_A} \gamma_r(u)" + _BELOW,
)
add(
    "7.7",
    "the slope of the stationary m, with γ written out",
    r"\frac{\delta}{c} m_e(u) + \frac{1}{c E_A} m_r(u) - \frac{1}{c "
    r"E_A} \int_0^u m_r(u-y) p(y) dy - \frac{1}{c E_A} \zeta(u)" + _BELOW,
)
about(_RENEWAL, lambda m: _m(m).at(_B))
add("7.8", "the ordinary m on the barrier", r"\gamma_r(b) \int_0^\infty e^{-\delta t} a(t) dt")
about(_STATIONARY, lambda m: _m(m).at(_B))
add("7.9", "the stationary m on the barrier", r"\frac{1}{E_A} \gamma_r(b) \int_0^\infty e^{-\delta t} \bar{A}(t) dt")
about(_STATIONARY, lambda m: _m(m).diff().at(_B))
add("7.10", "the slope of the stationary m at the barrier", "0")
about(_STATIONARY, _m)
add(
    "7.11",
    "the stationary m from the ordinary one",
    r"e^{-\frac{\delta}{c}(b-u)} m_e(b) + \frac{1}{c E_A} \int_u^b e^{-\frac{\delta}{c}(t-u)} [\gamma_r(t) - m_r(t)] dt"
    + _BELOW,
)
