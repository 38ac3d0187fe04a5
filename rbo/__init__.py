"""Reliability-based design with proved probabilities and a proved global optimum."""

from .api import certify, probability, solve
from .errors import Interrupted, ModelError, ToleranceWarning
from .interval import Interval
from .model.chances import P, beta
from .model.decisions import Decision
from .model.density import from_density
from .model.distributions import Exponential, Gumbel, LogNormal, Normal, TruncatedNormal, Uniform, Weibull
from .model.events import all_of, any_of, at_least
from .model.functions import atan, cos, exp, log, maximum, minimum, pi, sin, sqrt, tan, tanh
from .model.problems import Problem
from .model.scipy_families import from_scipy
from .quadrature.paving import BoxPaving

__all__ = [
    "BoxPaving",
    "Decision",
    "Exponential",
    "Gumbel",
    "Interrupted",
    "Interval",
    "LogNormal",
    "ModelError",
    "Normal",
    "P",
    "Problem",
    "ToleranceWarning",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "all_of",
    "any_of",
    "at_least",
    "atan",
    "beta",
    "certify",
    "cos",
    "exp",
    "from_density",
    "from_scipy",
    "log",
    "maximum",
    "minimum",
    "pi",
    "probability",
    "sin",
    "solve",
    "sqrt",
    "tan",
    "tanh",
]
