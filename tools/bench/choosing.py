"""Print the tables of docs/choosing.md: each model's error against its time.

usage: choosing.py BUILD [CASE]...
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from whole_runs import particle_case

CASES = ("nlld", "tsi", "wide_amplitude", "threshold", "eight_parameters")
COMMON = (
    "ensemble.members=1000",
    "plasma.particles=25000",
    "time.step=0.05",
    "output.every=0.5",
    "output.csv_members=0",
    "output.checkpoint_seconds=0",
    "verify.members=0",
    "reduction.rank=3",
)
FITTED = "model=hrom reduction.force=fitted"
MODELS = {
    "fom": "model=fom",
    "rom, rank 3": "model=rom",
    "hrom, rank 3": "model=hrom",
    "hrom, fitted": FITTED,
    "hrom, fitted, rank 12": f"{FITTED} reduction.rank=12",
    "hrom, fitted, 8 groups": f"{FITTED} reduction.groups=8",
    "hrom, fitted, adaptive": f"{FITTED} adapt.enabled=true adapt.every_steps=5",
    "collocation, 10 nodes": "model=collocation",
    "collocation, 45 nodes": "model=collocation collocation.nodes=45",
    "auto, 1e-1": "model=auto tolerance=1e-1",
    "auto, 1e-2": "model=auto tolerance=1e-2",
}


def solve(build: Path, case: str, changes: str) -> tuple[Any, dict[str, Any]]:
    words = [word for change in (*COMMON, *changes.split()) for word in ("--set", change)]
    with tempfile.TemporaryDirectory() as out:
        command = [str(build / "picrom"), "run", str(particle_case(case)), "--quiet", "--out", out]
        words.append("--threads=1")
        subprocess.run([*command, *words], check=True, stdout=subprocess.DEVNULL)
        with h5py.File(Path(out, "results.h5")) as file:
            return file["field_energy"][:], json.loads(Path(out, "summary.json").read_text())


def main() -> None:
    for case in sys.argv[2:] or CASES:
        print(f"\n| {case} | error | time against fom | full solves |\n|---|---|---|---|")
        for label, changes in MODELS.items():
            began = sum(os.times()[2:4])  # the processor's time, which other programs disturb less
            energy, summary = solve(Path(sys.argv[1]), case, changes)
            seconds = sum(os.times()[2:4]) - began
            if label == "fom":
                full, full_seconds = energy, seconds
            errors = np.linalg.norm(energy - full, axis=0) / np.linalg.norm(full, axis=0)
            error, share = np.sqrt(np.mean(errors**2)), seconds / full_seconds
            print(f"| {label} | {error:.1e} | {share:.3f} | {summary['full_solves']} |", flush=True)
        print(f"fom took {full_seconds:.0f} s on one {summary['isa']} core")


if __name__ == "__main__":
    main()
