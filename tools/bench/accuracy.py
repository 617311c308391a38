"""Holds seeded random cases that state no numerics against far finer runs.

Each case also runs with a stated count of particles, whose reported accuracy is held against the
same reference. Results are appended to a file, so that a study can be stopped and taken up again.

usage: accuracy.py BUILD RESULTS.jsonl FIRST_SEED END_SEED [BUDGET [MEMBERS]]
"""

import json
import math
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import numpy.typing as npt

Case = dict[str, Any]
Curves = npt.NDArray[np.float64]
KINDS = ("damping", "streams", "beam", "ions", "drive", "shape", "cold", "long_box")
MISSED = 3  # the exit status


def log_uniform(draw: random.Random, low: float, high: float) -> float:
    return float(f"{math.exp(draw.uniform(math.log(low), math.log(high))):.3g}")


def random_plasma(kind: str, draw: random.Random, amplitude: float) -> Case:
    def between(low: float, high: float) -> float:
        return round(draw.uniform(low, high), 3)

    ripple = [{"amplitude": amplitude}]
    speed, mass, centre = between(1.5, 4), draw.choice([25, 100, 1836]), between(2, 8)
    ions = {
        "name": "ions",
        "charge": 1,
        "mass": mass,
        "beams": [{"spread": math.sqrt(between(0.03, 0.3) / mass)}],
        "perturbations": ripple,
    }
    envelope = draw.choice([f"exp(-((t - {centre}) / {between(0.05, 3)})^2)", "tanh(t / 10)"])
    wave = {"amplitude": f"{amplitude / 4} * {envelope}", "frequency": between(0, 2)}
    shape = draw.choice(["v^2 * exp(-v^2 / 2)", "(1 + v^2 / 7)^-5", "exp(-v^4 / 4)"])
    bump = {
        "fraction": log_uniform(draw, 0.003, 0.2),
        "drift": speed + 2,
        "spread": between(0.3, 1),
    }
    cold = [{"spread": 0, "drift": 1, "fraction": 0.5}, {"spread": 0, "drift": -1}]
    plasmas: dict[str, Case] = {
        "damping": {"wavenumber": between(0.25, 0.7), "amplitude": amplitude},
        "streams": {
            "wavenumber": between(0.15, 0.35),
            "amplitude": amplitude,
            "beams": [{"fraction": 0.5, "drift": speed}, {"drift": -speed}],
        },
        "beam": {"wavenumber": between(0.2, 0.35), "amplitude": amplitude, "beams": [{}, bump]},
        "ions": {"wavenumber": between(0.3, 1), "species": [{"perturbations": ripple}, ions]},
        "drive": {"wavenumber": between(0.25, 0.6), "drive": [wave]},
        "shape": {
            "wavenumber": between(0.3, 0.7),
            "species": [{"beams": [{"shape": shape}], "perturbations": ripple}],
        },
        "cold": {
            "wavenumber": between(0.3, 1.5),
            "amplitude": amplitude,
            "beams": draw.choice([[{"spread": 0}], cold]),
        },
        "long_box": {
            "wavenumber": between(0.3, 0.5),
            "periods": draw.choice([4, 8, 16]),
            "species": [{"perturbations": [*ripple, {"amplitude": amplitude / 3, "mode": 3}]}],
        },
    }
    return plasmas[kind]


def random_case(seed: int) -> Case:
    draw = random.Random(seed)
    kind = KINDS[seed % len(KINDS)]
    return {
        "name": kind,
        "plasma": random_plasma(kind, draw, log_uniform(draw, 1e-6, 0.5)),
        "time": {"end": round(log_uniform(draw, 10, 60 if kind == "cold" else 500))},
        "tolerance": log_uniform(draw, 5e-4, 0.05),
    }


def as_ensemble(case: Case, members: int) -> Case:
    """Over a range of wavenumbers, which may cross a threshold, and with a quantity."""
    middle = case["plasma"]["wavenumber"]
    return case | {
        "plasma": case["plasma"] | {"wavenumber": "k"},
        "parameters": {"k": {"min": 0.7 * middle, "max": 1.3 * middle}},
        "ensemble": {"members": members},
        "time": {"end": min(case["time"]["end"], 60)},
        "quantities": [{"name": "mean", "of": "field_energy", "take": "mean"}],
    }


def run(build: Path, case: Case) -> tuple[int, Case, Case, Curves]:
    """The exit status, the summary, the case as it was run, and the field energy."""
    with tempfile.TemporaryDirectory() as scratch:
        path, out = Path(scratch) / "case.json", Path(scratch) / "out"
        path.write_text(json.dumps(case))
        command = [str(build / "picrom"), "run", str(path), f"--out={out}", "--threads=1"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode not in (0, MISSED):
            return done.returncode, {"error": done.stderr}, case, np.zeros(0)
        with h5py.File(out / "results.h5") as file:
            energy = file["field_energy"][:]
        summary, stored = (json.loads((out / f"{n}.json").read_text()) for n in ("summary", "case"))
        return done.returncode, summary, stored, energy


def far_finer(stored: Case) -> Case:
    case: Case = json.loads(json.dumps(stored))
    case["verify"]["members"] = 0
    case["output"]["checkpoint_seconds"] = 0
    case["time"]["step"] /= 2
    case["mesh"]["cells"] = max(48, 2 * case["mesh"]["cells"])
    for part in (case["mesh"], case["plasma"], *case["plasma"]["species"]):
        if isinstance(part.get("velocities"), int):
            part["velocities"] = max(768, 4 * part["velocities"])
        if isinstance(part.get("particles"), int):
            part["particles"] *= 6
    return case


def with_particles(case: Case, stored: Case, seed: int) -> Case:
    """As a user might state it, with the same output times."""
    every = stored["output"]["every"]
    particles = int(log_uniform(random.Random(-seed), 5e3, 1e5))
    return case | {
        "plasma": case["plasma"] | {"particles": particles},
        "time": case["time"]
        | {"step": min(stored["time"]["step"], every / math.ceil(every / 0.13))},
        "output": {"every": every, "checkpoint_seconds": 0},
    }


def relative_error(got: Curves, wanted: Curves) -> float:
    each = np.linalg.norm(got - wanted, axis=0) / np.linalg.norm(wanted, axis=0)
    return float(np.sqrt(np.mean(each**2)))


def study(build: Path, seed: int, budget: float, members: int = 1) -> Case:
    case = as_ensemble(random_case(seed), members) if members > 1 else random_case(seed)
    status, summary, stored, energy = run(build, case | {"budget": budget})
    row = {"seed": seed, "kind": case["name"], "tolerance": case["tolerance"], "status": status}
    if status:
        return row | {"message": summary.get("error") or summary["warnings"]}
    wanted = run(build, far_finer(stored))[-1]
    row |= {
        "error": relative_error(energy, wanted),
        "reported": summary["accuracy"]["columns"]["field_energy"],
        "solves": summary["accuracy"]["solves"],
        "warnings": summary["warnings"],
    }
    if members > 1:
        return row
    status, summary, _, energy = run(build, with_particles(case, stored, seed))
    if status == 0:
        row["stated_error"] = relative_error(energy, wanted)
        row["stated_reported"] = summary["accuracy"]["columns"].get("field_energy")
    return row


def summarise(rows: list[Case]) -> str:
    met = [row for row in rows if row["status"] == 0]
    # The reference cannot judge an error below its own.
    stated = [row for row in met if row.get("stated_error", 0) > row["error"]]
    factors = [(row["stated_reported"] or math.inf) / row["stated_error"] for row in stated]
    excess = [row["error"] / row["tolerance"] for row in met]
    return (
        f"{len(met)} of {len(rows)} cases have status 0; {sum(e <= 1 for e in excess)} of those "
        f"meet their tolerance, and the worst is at {max(excess):.2f} times it\n"
        f"{sum(3 * row['reported'] >= row['error'] for row in met)} report at least a third of "
        f"their error\nthe search costs a median of "
        f"{np.median([row['solves'] for row in met]):.1f} solves, and at most "
        f"{max(row['solves'] for row in met):.1f}\n"
        f"{sum(1 / 3 <= f <= 3 for f in factors)} of {len(factors)} stated particle runs report "
        "their error within a factor of three"
    )


def main() -> None:
    build, results = Path(sys.argv[1]).resolve(), Path(sys.argv[2])
    budget = float(sys.argv[5]) if sys.argv[5:] else 600

    def rows() -> list[Case]:
        lines = results.read_text().splitlines() if results.exists() else []
        return [json.loads(line) for line in lines]

    for seed in range(int(sys.argv[3]), int(sys.argv[4])):
        if seed not in {row["seed"] for row in rows()}:
            row = study(build, seed, budget, int(sys.argv[6]) if sys.argv[6:] else 1)
            with results.open("a") as file:
                print(json.dumps(row), file=file)
    print(summarise(rows()))


if __name__ == "__main__":
    main()
