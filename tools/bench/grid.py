"""Time the grid solver, in whole runs of 256 members with outputs every 0.5, on one thread.

usage: grid.py BUILD [REPEATS [WORD]]    (WORD keeps the rows whose title has it)

The settings are the cheapest of a search that reach each error on the tests' curves.
"""

import json
import math
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from whole_runs import Run, run

from bench import CURVES, spread, vlasov_curve

MEMBERS = 256
# For an error in percent: the grid's cells and velocities, and the particles, cells and step.
SETTINGS = {
    ("nlld", 0.4): ((16, 128), (50_000, 64, 0.1)),
    ("tsi", 0.4): ((28, 64), (7000, 32, 0.25)),
    ("bump_on_tail", 0.4): ((28, 128), (30_000, 64, 0.125)),
    ("nlld", 0.04): ((24, 256), (300_000, 256, 0.025)),
    ("tsi", 0.04): ((40, 80), (50_000, 128, 0.05)),
    ("bump_on_tail", 0.04): ((64, 256), (500_000, 128, 0.05)),
}


def solve(build: Path, name: str, members: int, changes: dict[str, Any], threads: int = 1) -> Run:
    """The members differ by too little to leave the curve."""
    amplitude = CURVES[name]["amplitude"]
    case = {
        "plasma": CURVES[name] | {"amplitude": "a"},
        "parameters": {"a": {"min": amplitude, "max": amplitude * (1 + 1e-9)}},
        "ensemble": {"members": members},
        "time": {"end": (len(vlasov_curve(name)) - 1) / 10, "step": 0.5},
        "output": {"every": 0.5},
        "verify": {"members": 0},
    }
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        print(json.dumps(case), file=file, flush=True)
        settings = (f"{key}={value}" for key, value in changes.items())
        return run(build, Path(file.name), *settings, threads=threads)


def grid(cells: int, velocities: int) -> dict[str, Any]:
    return {"solver": "grid", "mesh.cells": cells, "mesh.velocities": velocities}


def require_error(name: str, percent: float, done: Run) -> None:
    curve = vlasov_curve(name)[::5]
    own = done.energies[:: len(done.energies) // len(curve)]
    error = 100 * math.dist(map(math.sqrt, own), map(math.sqrt, curve)) / math.sqrt(sum(curve))
    if not error <= percent:
        raise ValueError(f"{name} is off by {error}%, and should be within {percent}%")


def against_particles(build: Path, percent: float) -> tuple[float, ...]:
    """A run of particles that would take over ten seconds is scaled from runs of fewer members."""
    ratios = []
    for name in CURVES:
        points, (particles, cells, step) = SETTINGS[name, percent]
        changes = {"plasma.particles": particles, "plasma.loading": "lattice"}
        changes |= {"mesh.cells": cells, "time.step": step}
        own, one = solve(build, name, MEMBERS, grid(*points)), solve(build, name, 1, changes)
        count = min(MEMBERS, max(3, int(10 / one.summary["seconds"]["solve"])))
        some = solve(build, name, count, changes)
        seconds = one.seconds + (some.seconds - one.seconds) * (MEMBERS - 1) / (count - 1)
        for done in (own, one):
            require_error(name, percent, done)
        ratios.append(seconds / own.seconds)
    return (*ratios, statistics.geometric_mean(ratios))


def against_scipy(build: Path) -> tuple[float, ...]:
    ratios = []
    for name in ("nlld", "tsi"):
        command = [build / "venv/bin/python", Path(__file__).with_name("grid_solver.py"), name]
        solving = float(subprocess.check_output(command).split()[0])
        own = solve(build, name, MEMBERS, grid(*SETTINGS[name, 0.4][0]))
        ratios.append(MEMBERS * solving / own.seconds)
    return tuple(ratios)


def of_limit(build: Path) -> tuple[float, ...]:
    """A point's kick and drift are 18 multiply-adds, and a step has two of each."""
    limit = 18 * float(subprocess.check_output([build / "multiply_adds"]))
    summary = solve(build, "nlld", MEMBERS, grid(32, 256)).summary
    each = summary["seconds"]["solve"] / (2 * MEMBERS * summary["points"] * summary["steps"])
    return 1e9 * each, 100 * limit / each


def two_threads(build: Path, members: int, changes: dict[str, Any]) -> tuple[float, ...]:
    one, two = (solve(build, "nlld", members, changes, threads) for threads in (1, 2))
    solving = one.summary["seconds"]["solve"] / two.summary["seconds"]["solve"]
    return one.seconds / two.seconds, solving


def tenfold(build: Path) -> tuple[float, ...]:
    few = solve(build, "nlld", MEMBERS, grid(32, 128)).seconds
    many = (
        solve(build, "nlld", MEMBERS, grid(320, 128) | {"plasma.periods": 10}),
        solve(build, "nlld", MEMBERS, grid(320, 128)),
        solve(build, "nlld", MEMBERS, grid(32, 1280)),
        solve(build, "nlld", 10 * MEMBERS, grid(32, 128)),
    )
    return tuple(done.seconds / few for done in many)


ROWS: dict[str, Callable[[Path], tuple[float, ...]]] = {
    **{
        f"to {percent}%, against particles: nlld; tsi; bump-on-tail; their geometric mean": partial(
            against_particles, percent=percent
        )
        for percent in (0.4, 0.04)
    },
    "to 0.4%, against the scipy solver's solving alone: nlld; tsi": against_scipy,
    "a point's kick and drift: ns; % of the limit on multiply-adds": of_limit,
    "two threads, 256 members of 32 x 256 points: whole run; solving": partial(
        two_threads, members=MEMBERS, changes=grid(32, 256)
    ),
    "two threads, one member of 256 x 4,096 points: whole run; solving": partial(
        two_threads, members=1, changes=grid(256, 4096) | {"time.step": 0.1}
    ),
    "ten times the box; the cells in one box; the velocities; the members": tenfold,
}


def main() -> None:
    build = Path(sys.argv[1]).resolve()
    repeats = int(sys.argv[2]) if len(sys.argv) > 2 else 3
    word = sys.argv[3] if len(sys.argv) > 3 else ""
    print(f"| the grid solver | median of {repeats} (range) |\n|---|---|")
    for title, measure in ROWS.items():
        if word in title:
            columns = zip(*(measure(build) for _ in range(repeats)), strict=True)
            print(f"| {title} | {'; '.join(map(spread, columns))} |", flush=True)


if __name__ == "__main__":
    main()
