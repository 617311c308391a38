"""Times whole runs whose numerics picrom chooses, against hand-set particle runs.

usage: chosen.py BUILD
"""

import json
import math
import sys
import tempfile
from pathlib import Path
from typing import Any

from whole_runs import UNCHECKED, Run, run

from bench import CURVES, ROOT, spread, vlasov_curve

REPEATS = 5
MILLION = ("ensemble.members=1000000", "output.every=0.5", "output.stored_members=1000")


def require_error(done: Run) -> None:
    curve = vlasov_curve("nlld")[::5]
    error = math.dist(done.energies, curve) / math.hypot(*curve)
    if not error <= 0.001:
        raise ValueError(f"nlld is off by {error:.3%}")


def one_member(build: Path, changes: tuple[str, ...]) -> Run:
    case: dict[str, Any] = {"plasma": CURVES["nlld"], "time": {"end": 40}, "output": {"every": 0.5}}
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        print(json.dumps(case), file=file, flush=True)
        done = run(build, Path(file.name), *changes)
    require_error(done)
    return done


def main() -> None:
    build = Path(sys.argv[1]).resolve()
    by_hand = ("plasma.particles=32000", "mesh.cells=128", "time.step=0.05", UNCHECKED)
    pairs = [
        (one_member(build, by_hand), one_member(build, ("tolerance=0.001",)))
        for _ in range(REPEATS)
    ]
    print("| what | figure |\n|---|---|")
    gains = tuple(slow.seconds / quick.seconds for slow, quick in pairs)
    print(f"| one member of nlld to 0.1%, times as quick | {spread(gains)} |")
    print(f"| its search, in solves | {pairs[0][1].summary['accuracy']['solves']:.1f} |")

    by_hand = ("plasma.particles=400000", "mesh.cells=128", "time.step=0.05", "tolerance=0.001")
    slow = run(build, "wide_amplitude", *MILLION, *by_hand, UNCHECKED)
    quick = run(build, ROOT / "cases" / "wide_amplitude.json", *MILLION, "tolerance=0.001")
    print(f"| a million members to 0.1%, by hand | {slow.seconds:.1f} s |")
    print(f"| and as chosen | {quick.seconds:.1f} s, {quick.megabytes:.0f} MB |")

    for path in sorted((ROOT / "cases").glob("*.json")):
        if "step" in json.loads(path.read_text())["time"]:
            continue
        done = run(build, path)
        if done.summary["warnings"]:
            sys.exit(f"{path.name} draws warnings: {done.summary['warnings']}")
        solves = done.summary["accuracy"]["solves"]
        print(f"| {path.stem} | {done.seconds:.2g} s, with a search of {solves:.1f} solves |")


if __name__ == "__main__":
    main()
