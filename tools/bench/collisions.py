"""Times collisions, Boltzmann electrons and linear theory, on one thread.

usage: collisions.py BUILD
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from whole_runs import Run, run

from bench import spread

Case = dict[str, Any]
REPEATS = 3
MEMBERS = 64
SCAN = {"parameters": {"a": {"min": 0.1, "max": 0.2}}, "ensemble": {"members": MEMBERS}}
STATED = SCAN | {
    "mesh": {"cells": 32, "velocities": 128},
    "time": {"end": 100, "step": 0.25},
    "output": {"every": 2, "checkpoint_seconds": 0},
    "verify": {"members": 0},
}


def solve(build: Path, case: Case) -> Run:
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        print(json.dumps(case), file=file, flush=True)
        return run(build, Path(file.name))


def step_costs(build: Path, own: Case, whole: Case) -> tuple[float, ...]:
    """Of a species with those keys in a plasma with these, over that of a plain one."""
    ions = {"charge": 1, "perturbations": [{"amplitude": "a"}]}

    def seconds(species: Case, plasma: Case) -> float:
        case = STATED | {"plasma": {"wavenumber": 0.5, "species": [ions | species]} | plasma}
        return float(solve(build, case).summary["seconds"]["solve"])

    return tuple(seconds(own, whole) / seconds({}, {}) for _ in range(REPEATS))


def sound_gain(build: Path) -> float:
    """The numerics are picrom's, for the default tolerance."""
    ripple = {"perturbations": [{"amplitude": 1e-6}]}
    ions = {"name": "ions", "charge": 1, "mass": 1836, "beams": [{"spread": "sqrt(a / 1836)"}]}
    case = SCAN | {
        "ensemble": {"members": 8},
        "time": {"end": 2000},
        "quantities": ["frequency"],
        "budget": 10,
    }
    kinetic = {"wavenumber": 0.5, "species": [ripple, ions | ripple]}
    screened = {"wavenumber": 0.5, "boltzmann": {"temperature": 1}, "species": [ions | ripple]}
    slow, quick = (solve(build, case | {"plasma": plasma}) for plasma in (kinetic, screened))
    return slow.seconds / quick.seconds


def theory_milliseconds(build: Path, species: list[Case]) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "case.json")
        plasma = {"wavenumber": 0.5, "species": species}
        path.write_text(json.dumps(SCAN | {"plasma": plasma, "time": {"end": 1}}))
        command = [f"{build}/picrom", "theory", str(path), "--threads=1", f"--out={scratch}/out"]
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return 1e3 * (time.perf_counter() - began) / MEMBERS


def main() -> None:
    build = Path(sys.argv[1]).resolve()
    print("| what | figure |\n|---|---|")
    for operator in ("dougherty", "lenard_bernstein", "bgk", "krook"):
        for rate in (0.02, 10):
            costs = step_costs(build, {"collisions": {"operator": operator, "rate": rate}}, {})
            print(f"| a step with {operator} at the rate {rate}, in plain ones | {spread(costs)} |")
    costs = step_costs(build, {}, {"boltzmann": {"temperature": 1}})
    print(f"| a step with Boltzmann electrons | {spread(costs)} |")
    gain = statistics.median(sound_gain(build) for _ in range(3))
    print(f"| ion sound with those, times as quick as with kinetic ones | {gain:.0f} |")
    colliding: Case = {"collisions": {"operator": "dougherty", "rate": "a / 10"}}
    ions: Case = {"name": "ions", "charge": 1, "mass": 100, "beams": [{"spread": 0.03}]}
    for name, species in (
        ("colliding electrons and ions", [colliding, ions | colliding]),
        ("a shape of its own, and ions", [{"beams": [{"shape": "exp(-v^2 / 2 - a * v^4)"}]}, ions]),
    ):
        print(f"| theory of {name}, ms a member | {theory_milliseconds(build, species):.1f} |")


if __name__ == "__main__":
    main()
