"""Time whole runs at the settings that people use.

usage: whole_runs.py BUILD [REPEATS [WORD]]    (WORD keeps the rows whose title has it)

Times are those of the whole process. The last column is `picrom check`'s estimate over that time,
as a range over the row's runs. The grid solver runs in the tests' Python, BUILD/venv.
"""

import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from bench import ROOT, curve_case, curve_error, field_energies, spread

STEP = "time.step=0.02"
MILLION = ("model=auto", "ensemble.members=1e6", STEP)
FOM = ("model=fom", "ensemble.members=32")
FITTED = "reduction.force=fitted"
UNCHECKED = "verify.members=0"
FIXED = ("reduction.rank=3", UNCHECKED)
ADAPTIVE = "adapt.enabled=true"
REUSE = "reduction.reuse_stage=true"
SECONDS = {"s": 1, "min": 60, "h": 3600, "days": 86400}


@dataclass
class Run:
    seconds: float
    megabytes: float
    summary: dict[str, Any]
    energies: list[float]


def particle_case(name: str) -> Path:
    """A shipped case, with stated particles and step."""
    own = ROOT / "tests" / "cases" / f"{name}.json"
    return own if own.exists() else ROOT / "cases" / f"{name}.json"


def words(case: str | Path, changes: tuple[str, ...], threads: int) -> list[str]:
    path = case if isinstance(case, Path) else particle_case(case)
    return [str(path), "--backend=cpu", f"--threads={threads}", *(f"--set={c}" for c in changes)]


def run(build: Path, case: str | Path, *changes: str, threads: int = 1) -> Run:
    with tempfile.TemporaryDirectory() as out:
        command = [str(build / "picrom"), "run", *words(case, changes, threads)]
        began = time.perf_counter()
        child = subprocess.Popen([*command, "--quiet", f"--out={out}"], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command)
        summary = json.loads(Path(out, "summary.json").read_text())
        energies = field_energies(Path(out, "diagnostics.csv"))
        return Run(seconds, usage.ru_maxrss * 1e-6 * 1024, summary, energies)


@dataclass
class Bench:
    build: Path
    estimates: list[float] = field(default_factory=list)

    def run(self, case: str | Path, *changes: str, threads: int = 1) -> Run:
        command = [str(self.build / "picrom"), "check", *words(case, changes, threads)]
        said = subprocess.check_output(command, text=True)
        ((count, unit),) = re.findall(r"time: roughly (\S+) (\w+)", said)
        done = run(self.build, case, *changes, threads=threads)
        self.estimates.append(float(count) * SECONDS[unit] / done.seconds)
        return done

    def fom(self, case: str) -> tuple[float, ...]:
        """The bare push is the solving time of the same run with no output between its ends."""
        own = self.run(case, *FOM)
        push = run(self.build, case, *FOM, "output.every=1e9").summary["seconds"]["solve"]
        return (own.seconds / push,)

    def against_grid(self, name: str, particles: int, cells: int) -> tuple[float, ...]:
        """Against the grid solver's whole process, and against its solving alone."""
        with tempfile.NamedTemporaryFile("w", suffix=".json") as case:
            print(json.dumps(curve_case(name, particles, "lattice")), file=case, flush=True)
            own = self.run(Path(case.name), f"mesh.cells={cells}")
        command = [self.build / "venv/bin/python", Path(__file__).with_name("grid_solver.py")]
        began = time.perf_counter()
        solving, *energies = map(float, subprocess.check_output([*command, name]).split())
        whole = time.perf_counter() - began
        errors = curve_error(name, own.energies), curve_error(name, energies)
        if not all(error <= 0.4 for error in errors):
            raise ValueError(f"picrom and the grid solver miss the curve by {errors} percent")
        return whole / own.seconds, solving / own.seconds

    def million_thinned(self) -> tuple[float, ...]:
        own = self.run("nlld", *MILLION, "output.stored_members=1000")
        return own.seconds / own.summary["seconds"]["solve"], own.megabytes

    def against_fom(
        self, members: int, changes: tuple[str, ...], case: str = "nlld"
    ) -> tuple[float, ...]:
        """fom's time is scaled from runs of ten members before and after."""

        def per_member() -> float:
            ten = ("model=fom", "ensemble.members=[1,10]", "output.checkpoint_seconds=0")
            full = run(self.build, case, *changes, *ten)
            return float(full.summary["seconds"]["total"] / 10)

        before = per_member()
        own = self.run(case, *changes, f"ensemble.members={members}")
        return (members * math.sqrt(before * per_member()) / own.seconds,)

    def two_threads(self, changes: tuple[str, ...], part: str) -> tuple[float, ...]:
        one, two = (self.run("nlld", *changes, threads=count) for count in (1, 2))
        return (one.summary["seconds"][part] / two.summary["seconds"][part],)

    def tenfold(self, few: str, many: str) -> tuple[float, ...]:
        common = ("model=fom", "ensemble.members=[1,4]", "time.step=0.05", "time.end=20")
        return (self.run("nlld", *common, many).seconds / self.run("nlld", *common, few).seconds,)


@dataclass
class Row:
    title: str
    target: str
    measure: Callable[[Bench], tuple[float, ...]]
    long: bool = False  # measured once


REDUCED = [
    ("hrom, 100 members, step 0.002, to time 10", "≥ 4", 100, ("time.end=10",)),
    ("hrom, 100 members", "≥ 4", 100, (STEP,)),
    ("hrom, 10,000 members", "≥ 150", 10_000, (STEP,)),
    (
        "hrom, fitted force, a million members, 6 outputs, to time 10",
        "≥ 2,000",
        10**6,
        (STEP, FITTED, "time.end=10", "output.every=2"),
    ),
    ("adaptive hrom, fitted force, 10,000 members", "≥ 30", 10_000, (STEP, ADAPTIVE, FITTED)),
]

ROWS = [
    *(
        Row(
            f"fom on {case}, 32 members: over the bare push",
            "≤ 1.35",
            partial(Bench.fom, case=case),
        )
        for case in ("eight_parameters", "threshold", "wide_amplitude")
    ),
    *(
        Row(
            f"one member of {name} to 0.4%: against the grid solver's process; its solving alone",
            target,
            partial(Bench.against_grid, name=name, particles=particles, cells=cells),
        )
        for name, target, particles, cells in (
            ("nlld", "≥ 1.5", 50_000, 64),
            ("tsi", "≥ 3", 7000, 32),
        )
    ),
    Row(
        "auto, a million members, 401 outputs, 1,000 stored: over its solves; MB",
        "≤ 5; ≤ 500",
        Bench.million_thinned,
        long=True,
    ),
    *(
        Row(
            f"hrom with a growing rank on {case}, 10,000 members, {check}: against fom",
            target,
            partial(Bench.against_fom, members=10_000, changes=(STEP, *option), case=case),
        )
        for case, target in (("nlld", "≥ 75"), ("tsi", "≥ 130"))
        for check, option in (("verified", ()), ("unverified", (UNCHECKED,)))
    ),
    *(
        Row(
            f"{title}, {stage}: against fom",
            target,
            partial(Bench.against_fom, members=members, changes=(*FIXED, *changes, *option)),
            long=True,
        )
        for title, target, members, changes in REDUCED
        for stage, option in (("both stages", ()), ("stage reused", (REUSE,)))
    ),
    Row(
        "adaptive hrom, EIM with the automatic tolerance, 10,000 members: against fom",
        "≥ 15",
        partial(
            Bench.against_fom,
            members=10_000,
            changes=(*FIXED, STEP, ADAPTIVE, "eim.tolerance=auto"),
        ),
        long=True,
    ),
    Row(
        "two threads, one member",
        "≥ 1.7",
        partial(Bench.two_threads, changes=("model=fom", "ensemble.members=1"), part="total"),
    ),
    Row(
        "two threads, auto's output for 100,000 members",
        "≥ 1.7",
        partial(
            Bench.two_threads,
            changes=(*MILLION, "ensemble.members=1e5", "output.stored_members=1000"),
            part="output",
        ),
    ),
    *(
        Row(f"fom with ten times the {name}", "≤ 12", partial(Bench.tenfold, few=few, many=many))
        for name, few, many in (
            ("particles", "plasma.particles=1e5", "plasma.particles=1e6"),
            ("members", "ensemble.members=[1,4]", "ensemble.members=[10,4]"),
            ("output times", "output.every=0.5", "output.every=0.05"),
        )
    ),
]


def main() -> None:
    build = Path(sys.argv[1]).resolve()
    repeats = int(sys.argv[2]) if len(sys.argv) > 2 else 3
    word = sys.argv[3] if len(sys.argv) > 3 else ""
    print(f"| whole run | target | median of {repeats} (range) | estimate |\n|---|---|---|---|")
    for row in (row for row in ROWS if word in row.title):
        bench = Bench(build)
        results = [row.measure(bench) for _ in range(1 if row.long else repeats)]
        figures = "; ".join(map(spread, zip(*results, strict=True)))
        ends = dict.fromkeys(f"{end(bench.estimates):.2f}" for end in (min, max))
        print(f"| {row.title} | {row.target} | {figures} | {' to '.join(ends)} |", flush=True)


if __name__ == "__main__":
    main()
