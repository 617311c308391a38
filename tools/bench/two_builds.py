"""Hold one build against another: do they write the same bits, and in the same time?

usage: two_builds.py OLD_BUILD NEW_BUILD [--repeats N] [NAME]...

With repeats, the builds take turns, and the ratio is that of their quickest whole runs.
"""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
from whole_runs import particle_case

SMALL = "plasma.particles=20000 time.step=0.05 time.end=10 ensemble.members=64"
IONS = "plasma.species.0.particles=12000 plasma.species.1.particles=6000 time.end=30"
IONS += " output.snapshots=[30] ensemble.members=24"
FIELDS = "output.field_members=[0,5] output.velocity_bins=32 output.snapshots=[5]"
RATES = """quantities='["growth_rate","frequency","saturation_energy"]'"""
FIXED = f"{SMALL} reduction.rank=3"
TINY = "plasma.particles=2000 ensemble.members=16 time.end=0.5"
LONGER = "time.end=12 --resume"

# Each configuration is a list of commands in one folder. A word with = is a --set, and a command
# that begins with a number runs on that many ranks.
CONFIGURATIONS = {
    "fom": [f"run nlld {SMALL} model=fom"],
    "fom_fields": [f"run tsi {SMALL} model=fom {FIELDS} {RATES} mesh.degree=2"],
    "fom_lattice": [f"run bump_on_tail {SMALL} model=fom plasma.loading=lattice {FIELDS}"],
    "fom_independent": [f"run nlld {SMALL} model=fom plasma.loading=independent"],
    "fom_batches": [f"run nlld {SMALL} model=fom ensemble.members=200 memory_limit=4.5e7"],
    "fom_ions": [f"run ion_acoustic {IONS} output.field_members=[1] output.velocity_bins=16"],
    "fom_drive": [f"run keen {SMALL} model=fom output.snapshots=[5] ensemble.members=16"],
    "fom_shape": [f"run kappa_landau {SMALL} model=fom ensemble.members=16"],
    "rom": [f"run nlld {FIXED} model=rom {FIELDS}"],
    "rom_ions": [f"run ion_acoustic {IONS} model=rom reduction.rank=4"],
    "hrom_growing": [f"run nlld {SMALL} ensemble.members=400 {RATES} {FIELDS}"],
    "hrom_eim": [f"run tsi {FIXED} model=hrom time.end=4"],
    "hrom_paper": [f"run nlld {FIXED} preset=paper adapt.enabled=true {TINY}"],
    "hrom_groups": [f"run nlld {FIXED} reduction.groups=3 reduction.force=fitted {FIELDS}"],
    "hrom_gives_up": [f"run tsi {SMALL} model=hrom time.end=30 tolerance=1e-4 adapt.max_rank=3"],
    "collocation": [f"run nlld {SMALL} model=collocation {FIELDS} {RATES}"],
    "auto": [f"run nlld {SMALL} model=auto ensemble.members=4000 {RATES} {FIELDS}"],
    "auto_stored": [f"run tsi {SMALL} model=auto ensemble.members=5e4 output.stored_members=99"],
    "auto_solves_all": [f"run tsi {SMALL} model=auto ensemble.members=16 {RATES}"],
    "resume_fom": [f"run nlld {SMALL} model=fom", f"run nlld {SMALL} model=fom {LONGER}"],
    "resume_hrom": [f"run nlld {SMALL}", f"run nlld {SMALL} {LONGER}"],
    "resume_collocation": [
        f"run nlld {SMALL} model=collocation",
        f"run nlld {SMALL} model=collocation {LONGER}",
    ],
    "resume_auto": [
        f"run nlld {SMALL} model=auto ensemble.members=900",
        f"run nlld {SMALL} model=auto ensemble.members=900 tolerance=0.002 --resume",
    ],
    "predict_auto": [
        f"run nlld {SMALL} model=auto ensemble.members=900 {RATES}",
        "predict out new.csv --out new",
    ],
    "predict_fom": [f"run nlld {SMALL} model=fom {RATES}", "predict out new.csv --out new"],
    "compare_hrom": [f"compare nlld {FIXED} time.end=2 output.eim_bound=true ensemble.members=9"],
    "compare_groups": [f"compare nlld {FIXED} model=rom reduction.groups=2 {RATES}"],
    "compare_ions": [f"compare ion_acoustic {IONS} model=rom reduction.rank=4"],
    "compare_collocation": [f"compare tsi {SMALL} model=collocation"],
    "compare_auto": [f"compare nlld {SMALL} model=auto ensemble.members=144 {RATES}"],
    "sweep": [f"compare nlld {SMALL} model=rom --sweep=reduction.rank=2,4"],
    "converge": [f"converge tsi {SMALL} model=fom {RATES}"],
    "converge_ions": [f"converge ion_acoustic {IONS}"],
    "theory": ["theory ion_acoustic ensemble.members=300"],
    "ranks_fom": [f"2 run nlld {SMALL} model=fom {FIELDS}"],
    "ranks_one_member": [f"2 run landau plasma.particles=4e5 {FIELDS} output.field_members=[0]"],
    "ranks_hrom": [f"2 run nlld {SMALL} {FIELDS}"],
    "ranks_auto": [f"2 run nlld {SMALL} model=auto ensemble.members=900"],
    "ranks_converge": ["2 converge landau plasma.particles=5e4"],
}
# These tell of the program or of the clock, and not of the plasma.
INCIDENTAL = {"seconds", "full_seconds", "speedup", "files", "run", "version", "communication"}
INCIDENTAL |= {"case", "date", "softwareVersion", "warnings", "full_runs"}


def words_of(build: Path, command: str) -> list[str]:
    words = shlex.split(command)
    launcher = ["mpirun", "--oversubscribe", "-n", words.pop(0)] if words[0].isdigit() else []
    if words[0] != "predict":
        words[1:2] = [str(particle_case(words[1])), "--out", "out"]
    flags = [f"--set={word}" if "=" in word and word[0] != "-" else word for word in words]
    return [*launcher, str(build / "picrom"), *flags, "--quiet", "--threads", "1"]


def carry_out(build: Path, commands: list[str], folder: Path) -> float:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    (folder / "new.csv").write_text("alpha,sigma\n0.47,0.97\n0.493,0.961\n0.48,0.99\n")
    allowed = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    began = time.perf_counter()
    for command in commands:
        words = words_of(build, command)
        done = subprocess.run(
            words, cwd=folder, env=os.environ | allowed, capture_output=True, text=True, check=False
        )
        if done.returncode not in (0, 3):
            sys.exit(f"{shlex.join(words)}\nended with {done.returncode}: {done.stderr}")
    return time.perf_counter() - began


def leaves(item: Any, path: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(item, dict | list):
        yield path, item
        return
    for key, inner in item.items() if isinstance(item, dict) else enumerate(item):
        if key not in INCIDENTAL:
            yield from leaves(inner, f"{path}/{key}")


def contents(folder: Path) -> dict[str, Any]:
    """Every dataset, table and number of the summary, by its place."""
    found: dict[str, Any] = {}
    for path in sorted(folder.rglob("*")):
        name = str(path.relative_to(folder))
        if path.name == "summary.json":
            found.update(leaves(json.loads(path.read_text()), name))
        elif path.suffix == ".csv" and path.name != "sweep.csv":
            found[name] = path.read_bytes()
        elif path.suffix == ".h5":
            with h5py.File(path) as file:
                inner: list[str] = []
                file.visit(inner.append)
                for key in inner:
                    if isinstance(file[key], h5py.Dataset) and file[key].dtype.kind in "if":
                        found[f"{name}/{key}"] = file[key][()].tobytes()
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", type=Path, nargs=2)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_intermixed_args()
    differing = 0
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, side) for side in ("old", "new")]
        for name in arguments.names or CONFIGURATIONS:
            seconds: list[list[float]] = [[], []]
            for _ in range(arguments.repeats):
                for build, folder, own in zip(arguments.builds, folders, seconds, strict=True):
                    own.append(carry_out(build.resolve(), CONFIGURATIONS[name], folder))
            old, new = map(contents, folders)
            changed = [key for key in old if key in new and old[key] != new[key]]
            differing += bool(changed)
            ratio = min(seconds[1]) / min(seconds[0])
            print(f"{name:20} {min(seconds[0]):6.2f} s, times {ratio:.3f}", end="")
            print(f"; {len(old.keys() & new.keys()) - len(changed)} items have the same bits")
            for label, keys in (("changed", changed), ("gone", sorted(old.keys() - new.keys()))):
                if keys:
                    print(f"    {len(keys)} {label}, such as {', '.join(keys[:4])}")
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(main())
