"""The standard formulas of the textbooks, each credited to its origin."""

from gsym.checking.catalogue.entry import Source
from gsym.checking.catalogue.published.shared import CLASSICAL, psi_of
from gsym.laws.families.discrete import Deterministic
from gsym.laws.families.gamma import Erlang, Exponential, Gamma
from gsym.laws.families.pareto import Pareto
from gsym.models.cramer_lundberg import CramerLundberg
from gsym.models.noise import Brownian
from gsym.models.sparre_andersen import SparreAndersen

source = Source("Textbook", "Asmussen (2000), Ruin Probabilities")
add = source.add

_EXPONENTIAL = CramerLundberg(Exponential("beta"), rate="lambda", premium="c")
_ERLANG = CramerLundberg(Erlang(3, "beta"), loading="theta")
_ROOTS = {"r": "rho_1", "s_0": "-R_1"}


add(
    "exponential",
    "ψ for exponential claims",
    CramerLundberg(Exponential(mean="mu"), loading="theta"),
    psi_of,
    r"\psi(u) = \frac{1}{1+\theta} \exp\left\{-\frac{\theta u}{\mu(1+\theta)}\right\}",
    citation="Cramér (1930)",
)
add(
    "exponential-premium",
    "ψ for exponential claims, in the premium",
    _EXPONENTIAL,
    psi_of,
    r"\psi(u) = \frac{\lambda}{c\beta} e^{-(\beta - \lambda/c)u}",
    citation="Cramér (1930)",
)
add(
    "zero",
    "ψ(0) depends on the loading alone",
    _ERLANG,
    psi_of,
    r"\psi(0) = \frac{1}{1+\theta}",
    citation="Cramér (1930)",
)
add(
    "zero-pareto",
    "ψ(0) with a heavy tail",
    CramerLundberg(Pareto(3, 2), premium="c"),
    lambda m: psi_of(m).at(0),
    r"\frac{\lambda\mu}{c}",
    where={"lambda": "1", "mu": "1"},
    citation="Cramér (1930)",
)
add(
    "Pollaczek-Khinchine",
    "the transform of the maximal loss",
    _ERLANG,
    lambda m: m.maximal_loss().transform,
    r"\frac{\theta\mu s}{(1+\theta)\mu s - 1 + p}",
    where={"mu": "3/beta", "p": "(beta/(beta + s))^3"},
    citation="Pollaczek (1930) and Khinchine (1932)",
)
add(
    "Pollaczek-Khinchine-gamma",
    "the transform of ψ for gamma claims",
    CramerLundberg(Gamma("3/2", 2), premium="c"),
    lambda m: psi_of(m).transform,
    r"\frac{1}{s} - \frac{c - \lambda\mu}{cs - \lambda(1 - p)}",
    where={"lambda": "1", "mu": "3/4", "p": "(1 + s/2)^(-3/2)"},
    citation="Pollaczek (1930) and Khinchine (1932)",
)
add(
    "maximal-loss",
    "the mean of the maximal loss",
    _ERLANG,
    lambda m: m.maximal_loss().mean,
    r"\frac{p_2}{2\theta p_1}",
    where={"p_1": "3/beta", "p_2": "12/beta^2"},
)
add(
    "mixture",
    "ψ for an equal mixture of two exponentials",
    CLASSICAL,
    psi_of,
    r"\psi(u) = \frac{24}{35} e^{-u} + \frac{1}{35} e^{-6u}",
    citation="Gerber (1979), An Introduction to Mathematical Risk Theory",
)
add(
    "Erlang2-claims",
    "ψ for Erlang(2) claims",
    CramerLundberg(Erlang(2, "beta"), rate="lambda", premium="c"),
    psi_of,
    r"\psi(u) = \frac{v_2 (v_1 - \beta)^2}{(v_2 - v_1)\beta^2} e^{-v_1 "
    r"u} + \frac{v_1 (v_2 - \beta)^2}{(v_1 - v_2)\beta^2} e^{-v_2 u}",
    where={
        "v_1": "(2*c*beta - lambda - sqrt(lambda^2 + 4*c*beta*lambda))/(2*c)",
        "v_2": "(2*c*beta - lambda + sqrt(lambda^2 + 4*c*beta*lambda))/(2*c)",
    },
)
add(
    "Erlang2-waits",
    "ψ for Erlang(2) waits and exponential claims",
    SparreAndersen(Exponential("beta"), Erlang(2, "lambda"), premium="c"),
    psi_of,
    r"\psi(u) = \left(1 - \frac{R}{\beta}\right) e^{-Ru}",
    where={"R": "(c*beta - 2*lambda + sqrt(c^2*beta^2 + 4*c*beta*lambda))/(2*c)"},
    citation="Dickson and Hipp (1998)",
)
add(
    "Andersen",
    "ψ for any waits and exponential claims",
    SparreAndersen(Exponential("beta"), Deterministic(1), premium="c"),
    psi_of,
    r"\psi(u) = \left(1 - \frac{\kappa}{\beta}\right) e^{-\kappa u}",
    where={"kappa": "R_1"},
    citation="Andersen (1957)",
)
add(
    "Lundberg",
    "Lundberg's inequality",
    CLASSICAL,
    psi_of,
    r"\psi(u) \le e^{-\kappa u}",
    where={"kappa": "R_1"},
    citation="Lundberg (1903)",
)
add(
    "Cramer",
    "the leading term of ψ",
    CramerLundberg(Erlang(3, 3), rate=1, premium="6/5"),
    lambda m: psi_of(m).asymptotic(),
    r"\frac{c - \lambda\mu}{\lambda M - c} e^{-\kappa u}",
    where={"c": "6/5", "lambda": "1", "mu": "1", "kappa": "R_1", "M": "81/(3 - R_1)^4"},
    citation="Cramér (1930)",
)
add(
    "unit-claims",
    "1 − ψ for claims of size 1",
    CramerLundberg(Deterministic(1), rate="1/2", premium=1),
    lambda m: m.survival_probability(),
    r"(1 - \lambda) \sum_{k=0}^{2} \frac{(\lambda(k - u))^k}{k!} e^{\lambda(u - k)}, \quad 2 \le u \le 3",
    where={"lambda": "1/2"},
    citation="Erlang (1909)",
)
add(
    "time-transform",
    "the transform of the time of ruin, for exponential claims",
    _EXPONENTIAL,
    lambda m: m.gerber_shiu(1, "delta"),
    r"\frac{\beta - \kappa}{\beta} e^{-\kappa u}",
    where={"kappa": "R_1"},
    citation="Gerber and Shiu (1998)",
)
add(
    "time-mean",
    "the mean time of ruin, given ruin",
    _EXPONENTIAL,
    lambda m: m.ruin_time_moment(1) / psi_of(m),
    r"\frac{c + \lambda u}{c(c\beta - \lambda)}",
    citation="Gerber (1979), An Introduction to Mathematical Risk Theory",
)
add(
    "Dickson",
    "the defective density of the surplus before ruin",
    CLASSICAL,
    lambda m: m.surplus_before_ruin(2).pdf * psi_of(m).at(2),
    r"\begin{cases} \frac{\lambda}{c} \bar{P}(x) \frac{\psi(u - x) - \psi(u)}{1 - \psi(0)}, & x "
    r"< u, \\ \frac{\lambda}{c} \bar{P}(x) \frac{1 - \psi(u)}{1 - \psi(0)}, & x > u \end{cases}",
    where={"u": "2", "lambda": "3", "c": "1", "psi": psi_of, "Pbar": lambda m: m.claims.sf},
    citation="Dickson (1992)",
)
add(
    "Dufresne-Gerber",
    "the transform of ψ with a Brownian term",
    _EXPONENTIAL.perturbed(Brownian("sigma")),
    lambda m: psi_of(m).transform,
    r"\frac{1}{s} - \frac{c - \lambda/\beta}{cs + \sigma^2 s^2/2 - \lambda s/(\beta + s)}",
    citation="Dufresne and Gerber (1991)",
)
add(
    "Segerdahl",
    "ψ with interest, for exponential claims",
    _EXPONENTIAL.with_interest("delta"),
    psi_of,
    r"\psi(u) = \frac{\Gamma(\lambda/\delta, \beta c/\delta + \beta u)}{\Gamma(\lambda/\delta, \beta "
    r"c/\delta) + \frac{\delta}{\lambda} (\beta c/\delta)^{\lambda/\delta} e^{-\beta c/\delta}}",
    citation="Segerdahl (1942)",
)
add(
    "de-Finetti",
    "the dividends under a barrier, for exponential claims",
    _EXPONENTIAL.with_barrier("b"),
    lambda m: m.dividends("delta"),
    r"V(u) = \frac{(\beta + r) e^{ru} - (\beta + s_0) e^{s_0 u}}{r(\beta "
    r"+ r) e^{rb} - s_0(\beta + s_0) e^{s_0 b}}, \quad 0 \le u \le b",
    where=_ROOTS,
    citation="de Finetti (1957); Bühlmann (1970); Gerber (1979)",
)
add(
    "de-Finetti-barrier",
    "the best barrier, for exponential claims",
    CramerLundberg(Exponential(1), rate=1, premium="3/2"),
    lambda m: m.optimal_barrier("1/20"),
    r"\frac{1}{r - s_0} \ln \frac{s_0^2 (\beta + s_0)}{r^2 (\beta + r)}",
    where={"beta": "1", "r": "(sqrt(201) - 9)/60", "s_0": "-(sqrt(201) + 9)/60"},
    citation="de Finetti (1957); Bühlmann (1970); Gerber (1979)",
)
add(
    "Tijms",
    "a table of ψ for Erlang(2) claims",
    CramerLundberg(Erlang(2, 2), rate="1/2", premium=1),
    psi_of,
    {"0.5": "0.37285", 1: "0.26617", 2: "0.13106", 5: "0.01517", 10: "0.00042"},
    citation="Tijms, A First Course in Stochastic Models, Table 8.4.1",
)
