"""How often the error bars of Sobol's indices, a mean and a probability cover their known values.

The function is Ishigami's. The seed moves the random designs, and sets the size of the others.

usage: error_bars.py SEEDS
"""

import math
import random
import sys
from typing import Any

import numpy as np

import picrom

DESIGNS = ("random", "latin", "sobol", "grid")
ISHIGAMI = "sin(x1) + 7 * sin(x2)^2 + 0.1 * x3^4 * sin(x1)"
INDICES = {"first_order": (0.3139, 0.4424, 0), "total": (0.5576, 0.4424, 0.2437)}
# The event is a ball of radius 2 in a cube of side 2 pi.
MEANS = {"y": 3.5, "inside": 4 / 3 * math.pi * 8 / (2 * math.pi) ** 3}


def case_of(design: str, seed: int) -> dict[str, Any]:
    draw = random.Random(seed)
    members = [draw.randint(5, 14) for _ in range(3)]
    return {
        "seed": seed,
        "plasma": {"wavenumber": 0.5, "amplitude": 0, "particles": 64},
        "parameters": {f"x{j}": {"min": -math.pi, "max": math.pi} for j in (1, 2, 3)},
        "ensemble": {
            "design": design,
            "members": members if design == "grid" else math.prod(members),
        },
        "mesh": {"cells": 4},
        "time": {"end": 0.1, "step": 0.1},
        "output": {"modes": 0, "checkpoint_seconds": 0, "csv_members": 0},
        "verify": {"members": 0},
        "quantities": [
            {"name": "y", "formula": ISHIGAMI},
            {"name": "inside", "formula": "x1^2 + x2^2 + x3^2 < 4"},
        ],
    }


def misses_and_bars(design: str, seed: int) -> list[tuple[float, float]]:
    """For the six indices, and then for the mean and the probability."""
    tables = picrom.run(case_of(design, seed)).tables
    indices, means = tables["sensitivity"], tables["statistics"]
    own = indices["quantity"] == "y"
    found: list[tuple[float, float]] = []
    for column, known in INDICES.items():
        found += zip(indices[column][own] - known, indices[f"{column}_error"][own], strict=True)
    for name, mean in MEANS.items():
        own = means["quantity"] == name
        found += zip(means["mean"][own] - mean, means["mean_error"][own], strict=True)
    return found


def main() -> None:
    print("| design | within two bars: the worst index; the mean; the probability | median bars |")
    for design in DESIGNS:
        found = np.array([misses_and_bars(design, seed) for seed in range(int(sys.argv[1]))])
        shares = np.mean(np.abs(found[..., 0]) <= 2 * found[..., 1], axis=0)
        bars = np.median(found[..., 1], axis=0)
        print(f"| {design} | {shares[:6].min():.0%}; {shares[6]:.0%}; {shares[7]:.0%} |", end=" ")
        print(f"{bars[:6].max():.2g}; {bars[6]:.2g}; {bars[7]:.2g} |")


if __name__ == "__main__":
    main()
