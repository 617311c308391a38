"""Ensembles of 1D-1V Vlasov-Poisson simulations, in full and reduced.

Each command of the program is a function here, and most take a case as a dict or a path:

    case = picrom.init("wavenumber_scan")  # writes a shipped case to start from
    results = picrom.run(case, {"time.end": 10}, out="out/scan")
    results["field_energy"]  # time x member
    picrom.report("out/scan")

`load` reads a folder of results, an `Evaluator` solves at any parameter values in memory, and a
`Solver` advances a case step by step.
"""

import sys

if sys.version_info < (3, 10):  # noqa: UP036 (a checkout or an installed copy may meet any Python)
    raise ImportError("picrom needs Python 3.10 or later")

from .commands import check, compare, converge, predict, run, speedup, theory
from .evaluator import Evaluator
from .inquiries import info, init, keys, schema, selftest
from .library import BadInput, Error, LargeError, NonFinite, ToleranceMissed
from .report import write as report
from .results import Results, load
from .solver import Solver
from .surrogate import Prediction, Surrogate

__all__ = [
    "BadInput",
    "Error",
    "Evaluator",
    "LargeError",
    "NonFinite",
    "Prediction",
    "Results",
    "Solver",
    "Surrogate",
    "ToleranceMissed",
    "check",
    "compare",
    "converge",
    "info",
    "init",
    "keys",
    "load",
    "predict",
    "report",
    "run",
    "schema",
    "selftest",
    "speedup",
    "theory",
]
