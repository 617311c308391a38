"""Ensembles of 1D-1V Vlasov-Poisson particle simulations, in full and reduced."""

from .commands import compare, converge, run, theory
from .library import BadInput, Error, NonFinite, ToleranceMissed
from .results import Results, load
from .solver import Solver

__all__ = [
    "BadInput",
    "Error",
    "NonFinite",
    "Results",
    "Solver",
    "ToleranceMissed",
    "compare",
    "converge",
    "load",
    "run",
    "theory",
]
