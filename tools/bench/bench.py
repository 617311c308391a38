"""Measure picrom's speed, as ratios between runs that are made side by side.

usage: bench.py BUILD [REPEATS [WORD]]    (WORD keeps the rows whose title has it)
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PARTICLES = 100_000
STEP = 0.002


@dataclass
class Run:
    summary: dict[str, Any]
    megabytes: float

    @property
    def per_step(self) -> float:
        return float(self.summary["seconds"]["solve"] / self.summary["steps"])


@dataclass
class Bench:
    build: Path

    def run(self, *changes: str, steps: int = 100, threads: int = 1) -> Run:
        """Solve that many steps of nlld, with no output between the first and the last."""
        changes = (f"time.end={steps * STEP}", "output.every=1e9", *changes)
        with tempfile.TemporaryDirectory() as out:
            command = [str(self.build / "picrom"), "run", str(ROOT / "cases" / "nlld.json")]
            command += ["--quiet", "--backend=cpu", f"--threads={threads}", f"--out={out}"]
            command += [f"--set={change}" for change in changes]
            child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
            if child.returncode:
                raise subprocess.CalledProcessError(child.returncode, command)
            return Run(json.loads(Path(out, "summary.json").read_text()), usage.ru_maxrss * 1024e-6)

    def fom(self, *changes: str, threads: int = 1) -> float:
        """Seconds per member and step. A member's cost does not depend on how many there are."""
        run = self.run("model=fom", "ensemble.members=16", *changes, steps=200, threads=threads)
        return run.per_step / int(run.summary["members"])

    def against_baseline(self) -> float:
        nanoseconds = float(subprocess.check_output([self.build / "baseline"]))
        return nanoseconds * 1e-9 * PARTICLES / self.fom()

    def against_fom(self, members: int, *changes: str, steps: int = 100) -> float:
        reduced = self.run(f"ensemble.members={members}", *changes, steps=steps)
        return members * self.fom() / reduced.per_step


ROWS: list[tuple[str, Callable[[Bench], float]]] = [
    ("fom, nanoseconds per particle-step", lambda b: b.fom() * 1e9 / PARTICLES),
    ("fom against the baseline loop", Bench.against_baseline),
    ("hrom against fom, 100 members", lambda b: b.against_fom(100)),
    ("hrom against fom, 10,000 members", lambda b: b.against_fom(10_000)),
    ("peak MB of hrom, 10,000 members", lambda b: b.run("ensemble.members=10000").megabytes),
]


def main() -> None:
    bench = Bench(Path(sys.argv[1]).resolve())
    repeats = int(sys.argv[2]) if len(sys.argv) > 2 else 5
    word = sys.argv[3] if len(sys.argv) > 3 else ""
    print(subprocess.check_output([bench.build / "picrom", "info"], text=True))
    print(f"| measure | median of {repeats} | range |\n|---|---|---|")
    for title, measure in ROWS:
        if word in title:
            values = [measure(bench) for _ in range(repeats)]
            middle = statistics.median(values)
            print(
                f"| {title} | {middle:.4g} | {min(values):.3g} to {max(values):.3g} |", flush=True
            )


if __name__ == "__main__":
    main()
