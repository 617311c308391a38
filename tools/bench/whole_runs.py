"""Time whole runs at the settings that people use, beside release 0.1.0.

usage: whole_runs.py BUILD [REPEATS [WORD]]    (WORD keeps the rows whose title has it)

The release is built from the history into BUILD/release. Times are those of the whole process.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from bench import ROOT, spread

RELEASE = "addc60d"
MILLION = ("model=auto", "ensemble.members=1e6", "time.step=0.02")
FOM = ("model=fom", "ensemble.members=32")


@dataclass
class Run:
    seconds: float
    megabytes: float
    summary: dict[str, Any]


def build_release(build: Path) -> Path:
    source = build / "release"
    if not (source / "Makefile").exists():
        source.mkdir(exist_ok=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
    command = ["make", f"-j{os.cpu_count()}", "BUILD=build", "build/picrom"]
    subprocess.run(command, cwd=source, check=True, stdout=subprocess.DEVNULL)
    return source / "build"


def run(build: Path, case: str, *changes: str, threads: int = 1) -> Run:
    with tempfile.TemporaryDirectory() as out:
        command = [str(build / "picrom"), "run", str(ROOT / "cases" / f"{case}.json"), "--quiet"]
        command += ["--backend=cpu", f"--out={out}", f"--threads={threads}"]
        began = time.perf_counter()
        child = subprocess.Popen(
            command + [f"--set={change}" for change in changes], stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command)
        summary = json.loads(Path(out, "summary.json").read_text())
        return Run(seconds, usage.ru_maxrss * 1024e-6, summary)


def fom(build: Path, case: str) -> tuple[float, ...]:
    """The bare push is the solving time of the same run with no output between its ends."""
    release, own = (run(program, case, *FOM) for program in (build_release(build), build))
    push = run(build, case, *FOM, "output.every=1e9").summary["seconds"]["solve"]
    return release.seconds / own.seconds, own.seconds / push


def million_stored(build: Path) -> tuple[float, ...]:
    """With 400 output times, the curves would take 38 GB."""
    changes = (*MILLION, "output.every=2")
    release, own = (run(program, "nlld", *changes) for program in (build_release(build), build))
    return (release.seconds / own.seconds,)


def million_thinned(build: Path) -> tuple[float, ...]:
    own = run(build, "nlld", *MILLION, "output.stored_members=1000")
    return own.seconds / own.summary["seconds"]["solve"], own.megabytes


def two_threads(build: Path, changes: tuple[str, ...], part: str) -> tuple[float, ...]:
    one, two = (run(build, "nlld", *changes, threads=count) for count in (1, 2))
    return (one.summary["seconds"][part] / two.summary["seconds"][part],)


def tenfold(build: Path, few: str, many: str) -> tuple[float, ...]:
    common = ("model=fom", "ensemble.members=[1,4]", "time.step=0.05", "time.end=20")
    return (run(build, "nlld", *common, many).seconds / run(build, "nlld", *common, few).seconds,)


ROWS: list[tuple[str, str, Callable[[Path], tuple[float, ...]]]] = [
    *(
        (
            f"fom on {case}, 32 members: against the release; over the bare push",
            "≥ 2; ≤ 1.35",
            partial(fom, case=case),
        )
        for case in ("eight_parameters", "threshold", "wide_amplitude")
    ),
    ("auto, a million members, 21 times, all stored: against the release", "≥ 4", million_stored),
    (
        "auto, a million members, 401 times, 1,000 stored: over its solves; MB",
        "≤ 5; ≤ 500",
        million_thinned,
    ),
    (
        "two threads, one member",
        "≥ 1.7",
        partial(two_threads, changes=("model=fom", "ensemble.members=1"), part="total"),
    ),
    (
        "two threads, auto's output for 100,000 members",
        "≥ 1.7",
        partial(
            two_threads,
            changes=(*MILLION, "ensemble.members=1e5", "output.stored_members=1000"),
            part="output",
        ),
    ),
    *(
        (f"fom with ten times the {name}", "≤ 12", partial(tenfold, few=few, many=many))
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
    print(f"| whole run | target | median of {repeats} (range) |\n|---|---|---|")
    for title, target, measure in ROWS:
        if word in title:
            columns = zip(*(measure(build) for _ in range(repeats)), strict=True)
            print(f"| {title} | {target} | {'; '.join(map(spread, columns))} |", flush=True)


if __name__ == "__main__":
    main()
