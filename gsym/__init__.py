"""gsym derives the formulas of ruin theory: closed forms where they exist, and right digits where not.

>>> import gsym as gs
>>> claims = gs.MixedExponential(["1/2", "1/2"], rates=[3, 7])
>>> gs.CramerLundberg(claims, rate=3, premium=1).ruin_probability()
ψ(u) = 24/35·exp(−u) + 1/35·exp(−6u)
"""

from sympy import oo

from gsym.algebra.symbols import s, t, u, x, y
from gsym.errors import GsymError, InvalidModel, PrecisionError, Undecidable, Unsupported
from gsym.formula.formula import Formula
from gsym.formula.tables import table
from gsym.laws.continuous import InverseGaussian, Lognormal, Pareto, Uniform, Weibull
from gsym.laws.derived import Convolution, Mixture
from gsym.laws.discrete import Deterministic, Discrete, Empirical
from gsym.laws.from_scipy import from_scipy
from gsym.laws.gamma import Erlang, Exponential, Gamma
from gsym.laws.law import Law
from gsym.laws.processes import GammaProcess, GIGProcess, InverseGaussianProcess, Subordinator
from gsym.laws.rational import Coxian, Hypoexponential, MixedExponential, PhaseType
from gsym.laws.written import from_density, from_transform
from gsym.models.insurers import CramerLundberg, LevyRisk, Model, SparreAndersen
from gsym.models.noise import Brownian, Stable
from gsym.version import __version__

__all__ = [
    "oo",
    "s",
    "t",
    "u",
    "x",
    "y",
    "GsymError",
    "InvalidModel",
    "PrecisionError",
    "Undecidable",
    "Unsupported",
    "Formula",
    "table",
    "InverseGaussian",
    "Lognormal",
    "Pareto",
    "Uniform",
    "Weibull",
    "Convolution",
    "Mixture",
    "Deterministic",
    "Discrete",
    "Empirical",
    "from_scipy",
    "Erlang",
    "Exponential",
    "Gamma",
    "Law",
    "GammaProcess",
    "GIGProcess",
    "InverseGaussianProcess",
    "Subordinator",
    "Coxian",
    "Hypoexponential",
    "MixedExponential",
    "PhaseType",
    "from_density",
    "from_transform",
    "CramerLundberg",
    "LevyRisk",
    "Model",
    "SparreAndersen",
    "Brownian",
    "Stable",
    "__version__",
]
