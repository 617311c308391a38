"""Ensembles of 1D-1V Vlasov-Poisson particle simulations, in full and reduced."""

from .commands import compare, converge, predict, run, theory
from .library import BadInput, Error, LargeError, NonFinite, ToleranceMissed
from .results import Results, load
from .solver import Solver
from .surrogate import Prediction, Surrogate

__all__ = [
    "BadInput",
    "Error",
    "LargeError",
    "NonFinite",
    "Prediction",
    "Results",
    "Solver",
    "Surrogate",
    "ToleranceMissed",
    "compare",
    "converge",
    "load",
    "predict",
    "run",
    "theory",
]
