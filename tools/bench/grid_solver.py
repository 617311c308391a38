"""Time the tests' grid solver at its quickest setting that comes within 0.4% of the Vlasov curve.

usage: grid_solver.py CASE    (prints the seconds of solving, and then the field energies)

The settings come from a search over cells, speeds, the top speed and the step.
"""

import importlib
import sys
import time
from pathlib import Path

# The cells, the speeds, the top speed, and the steps in 0.1 time units.
SETTINGS = {"nlld": (12, 80, 6, 2), "tsi": (24, 32, 8, 1)}


def main() -> None:
    sys.path.append(str(Path(__file__).resolve().parents[2] / "tests" / "reference"))
    vlasov = importlib.import_module("vlasov")
    case = vlasov.CASES[sys.argv[1]]
    cells, speeds, top_speed, substeps = SETTINGS[sys.argv[1]]
    species = vlasov.Species(case["species"][0].initial, speeds=speeds, top_speed=top_speed)
    began = time.perf_counter()
    _, energies = vlasov.curve(**case | {"species": [species], "cells": cells}, substeps=substeps)
    print(time.perf_counter() - began, *energies)


if __name__ == "__main__":
    main()
