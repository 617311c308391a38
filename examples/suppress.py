"""Which static field best keeps two streams from growing?

The streams are unstable, and a drive of the right size all but cancels the wave that would grow.
An optimiser finds it from the mean field energy and its derivative.

usage: suppress.py     (needs `pip install scipy`)
"""

import numpy as np
from scipy.optimize import minimize

import picrom

CASE = {
    "plasma": {
        "wavenumber": 0.2,
        "amplitude": 0.001,
        "beams": [{"fraction": 0.5, "drift": 2.4}, {"drift": -2.4}],
        "drive": [{"amplitude": "h / 1000"}],
    },
    "parameters": {"h": {"min": 0, "max": 2}},
    "time": {"end": 40},
    "quantities": [
        {"name": "energy", "of": "field_energy", "take": "mean"},
        {"name": "decades", "formula": "log10(energy)"},
    ],
}


def main() -> None:
    evaluate = picrom.Evaluator(CASE)
    scan = np.linspace(0, 2, 21)
    start = scan[np.argmin(evaluate(h=scan)["energy"])]
    bounds = list(evaluate.ranges.values())
    best = minimize(evaluate.values, [start], ("decades",), jac=evaluate.slopes, bounds=bounds)
    energies = evaluate(h=[0, best.x[0]])["energy"]
    print(f"the best drive is {best.x[0] / 1000:.5g}, after {best.nfev} steps")
    print(f"it lowers the mean field energy from {energies[0]:.3g} to {energies[1]:.3g}")


if __name__ == "__main__":
    main()
