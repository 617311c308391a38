"""Have released versions of picrom write the folders of tests/data/released.tar.xz.

usage: released_folders.py ARCHIVE PROGRAM...

Each program writes, for each model, a folder that is finished and one that is stopped. Beside each
goes the table that the same program gives on resuming it, and any that it predicts from it.
"""

import json
import shutil
import signal
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

CASE = {
    "plasma": {"wavenumber": 0.5, "amplitude": "alpha", "particles": 96},
    "parameters": {"alpha": {"min": 0.2, "max": 0.3}},
    "ensemble": {"members": 48},
    "mesh": {"cells": 8},
    "time": {"end": 2, "step": 0.0002},
    "output": {"every": 1, "modes": 1, "csv_members": 4, "snapshots": [0]},
}
NEW_MEMBERS = "alpha\n0.222\n0.277\n"


def stop_early(words: list[str], folder: Path) -> None:
    """Where the signal finds the run is a matter of chance, so this tries until it is stopped."""
    while not (folder / "checkpoint.h5").exists() or (folder / "summary.json").exists():
        shutil.rmtree(folder, ignore_errors=True)
        with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as child:
            solving = (line for line in child.stderr or () if "%" in line and "set-up" not in line)
            next(solving)
            if folder.name.startswith("auto"):
                next(solving, None)  # so that it has some solves
            child.send_signal(signal.SIGINT)


def write_folders(program: str, top: Path, scratch: Path) -> None:
    def run(*words: object) -> int:
        return subprocess.run([program, *map(str, words)], check=False).returncode

    case, members, copy = scratch / "small.json", scratch / "new.csv", scratch / "copy"
    members.write_text(NEW_MEMBERS)
    for model in ("fom", "rom", "hrom", "collocation", "auto"):
        case.write_text(json.dumps(CASE | {"model": model}))
        for state in ("finished", "stopped"):
            folder = top / f"{model}_{state}"
            if state == "stopped":
                stop_early([program, "run", str(case), "--out", str(folder)], folder)
            else:
                run("run", case, "--out", folder)
            shutil.rmtree(copy, ignore_errors=True)
            shutil.copytree(folder, copy)
            longer = ["--set=time.end=3"] if state == "finished" and model != "auto" else []
            if run("run", case, "--out", copy, "--resume", *longer) == 0:
                shutil.copy(copy / "diagnostics.csv", f"{folder}.resumed.csv")
            if run("predict", folder, members, "--out", copy, "--overwrite") == 0:
                shutil.copy(copy / "diagnostics.csv", f"{folder}.predicted.csv")


def anonymous(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.uid = member.gid = member.mtime = 0
    member.uname = member.gname = ""
    return member


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(sys.argv[1], "w:xz") as archive:
        for program in sys.argv[2:]:
            version = subprocess.check_output([program, "--version"], text=True).split()[1]
            write_folders(program, Path(scratch, version), Path(scratch))
            archive.add(Path(scratch, version), version, filter=anonymous)


if __name__ == "__main__":
    main()
