"""Holds linear theory against a small wave on the grid, for seeded random plasmas.

They have shapes, ions, collisions and Boltzmann electrons.

usage: roots.py FIRST_SEED END_SEED
"""

import math
import random
import sys
from typing import Any

import numpy as np

import picrom

Case = dict[str, Any]
OPERATORS = ("dougherty", "lenard_bernstein", "bgk", "krook")
SHAPES = ("v^2 * exp(-v^2 / 2)", "(1 + v^2 / 9)^-5.5", "exp(-v^4 / 4)", "sech(v)^2")
RIPPLE = {"perturbations": [{"amplitude": 1e-7}]}


def random_plasma(seed: int) -> Case:
    draw = random.Random(seed)

    def between(low: float, high: float) -> float:
        return round(draw.uniform(low, high), 3)

    def collisions(*operators: str, scale: float = 1) -> Case:
        rate = scale * 10 ** between(-2.5, 0)
        return {"collisions": {"operator": draw.choice(operators), "rate": rate}}

    def ions(mass: float, **beam: Any) -> Case:
        beams = [{"spread": math.sqrt(between(0.05, 0.3) / mass)} | beam]
        return {"name": "ions", "charge": 1, "mass": mass, "beams": beams} | RIPPLE

    shaped = {"beams": [{"shape": draw.choice(SHAPES)}]} | RIPPLE
    bump = {"fraction": between(0.02, 0.3), "drift": between(2.5, 5), "shape": SHAPES[3]}
    drifting = {"beams": [{"drift": between(0, 1.6), "shape": SHAPES[2]}]}
    kinds: list[Case] = [
        {"species": [RIPPLE | collisions(*OPERATORS)]},
        {"species": [shaped]},
        {"species": [shaped | collisions("krook", scale=0.3)]},
        {"species": [{"beams": [{}, bump]} | RIPPLE | collisions("krook", scale=0.2)]},
        {"species": [drifting, ions(draw.choice([25, 100]))]},
        {"species": [collisions(*OPERATORS), ions(25) | collisions(*OPERATORS, scale=0.03)]},
        {"boltzmann": {"temperature": 1}, "species": [ions(1) | collisions(*OPERATORS, scale=0.2)]},
        {"boltzmann": {"temperature": between(1, 3)}, "species": [ions(1, shape=SHAPES[1])]},
    ]
    return {"wavenumber": between(0.25, 0.6)} | kinds[seed % len(kinds)]


def compare(seed: int) -> tuple[complex, complex, complex]:
    """Theory's first root, the one beside the measured wave, and that wave."""
    plasma = random_plasma(seed)
    roots = picrom.theory({"plasma": plasma, "time": {"end": 1}}).tables["theory"]
    first = complex(roots["frequency"][0], roots["growth_rate"][0])
    end = round(min(600, max(12 / abs(first), min(60 / abs(first), 10 / abs(first.imag)))))
    case = {"plasma": plasma, "time": {"end": end}, "quantities": ["growth_rate", "frequency"]}
    found = picrom.run(case | {"tolerance": {"growth_rate": 0.003}, "budget": 3}).quantities
    theory = complex(found["theory_frequency"][0], found["theory_growth_rate"][0])
    return first, theory, complex(found["frequency"][0], found["growth_rate"][0])


def misfit(theory: complex, measured: complex) -> float:
    """The larger of both parts' errors. The rate's is relative to at least 1% of the root."""
    of_rate = abs((measured - theory).imag) / max(abs(theory.imag), 0.01 * abs(theory))
    return float(np.max([of_rate, abs((measured - theory).real) / abs(theory)]))


def main() -> None:
    rows = {seed: compare(seed) for seed in range(int(sys.argv[1]), int(sys.argv[2]))}
    for seed, (first, theory, measured) in rows.items():
        if not misfit(theory, measured) <= 0.01 or abs(theory - first) > 1e-9:
            print(f"{seed}: theory leads with {first:.5f}, has {theory:.5f} for {measured:.5f}")
    agreeing = sum(misfit(theory, measured) <= 0.01 for _, theory, measured in rows.values())
    growing = [(first, measured) for first, _, measured in rows.values() if measured.imag > 1e-5]
    missed = sum(first.imag < 0.9 * measured.imag for first, measured in growing)
    print(f"{agreeing} of {len(rows)} agree to 1%; {len(growing)} grow, and theory misses {missed}")


if __name__ == "__main__":
    main()
