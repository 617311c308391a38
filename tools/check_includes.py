"""Check that includes run one way between the folders of src and kernels.

A file may include its own folder and those below it in LAYERS. Nor may it name a struct or declare
a function that belongs to a folder above, which would get around that.

usage: check_includes.py [ROOT]
"""

import re
import sys
from collections import defaultdict
from pathlib import Path

# From the top down. Folders on one line may not use each other.
LAYERS = """
src/cli
src/api
src/run
src/verify/selftest
src/verify
src/io
src/input
src/input/csv src/input/hdf5
src/models/lowrank src/models/surrogate
src/fitting
src/analysis
src/models/full
src/models
src/plasma
src/ensemble
src/parallel
src/base
kernels/cpu kernels/cuda kernels/mpi
kernels/ref
kernels/shared/lowrank
kernels/shared/pic kernels/shared/dense
kernels
kernels/shared
include
"""
DEPTH = {name: i for i, line in enumerate(LAYERS.splitlines()) for name in line.split()}
COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)
# What stands at the left margin up to the end of a parameter list, and what follows it.
FUNCTION = re.compile(r"^(?!static|typedef)\w[\w *]*[ *](\w+)\([^;{}]*\)\s*([;{])", re.MULTILINE)


def may_use(user: str, owner: str) -> bool:
    if user == "src/cli":  # it is the first user of the public header
        return owner in (user, "include")
    return user == owner or DEPTH[owner] > DEPTH[user]


def find_faults(root: Path) -> list[str]:
    texts = {
        path.relative_to(root): COMMENT.sub("", path.read_text())
        for top in ("include", "src", "kernels")
        for path in sorted((root / top).rglob("*"))
        if path.suffix in (".c", ".h", ".cu", ".cuh")
    }
    if unknown := sorted({str(path.parent) for path in texts} - DEPTH.keys()):
        return [f"{folder}: has no place in LAYERS of check_includes.py" for folder in unknown]
    owners = defaultdict(set)
    for path, text in texts.items():
        names = re.findall(r"\b((?:struct|union|enum) \w+) *\{", text)
        for name in names + [name for name, end in FUNCTION.findall(text) if end == "{"]:
            owners[name].add(str(path.parent))
    faults = []
    for path, text in texts.items():
        folder = str(path.parent)
        for name in re.findall(r'#\s*include "([^"]+)"', text):
            found = [top / name for top in (path.parent, *map(Path, ("include", "src", "kernels")))]
            target = next((place for place in found if place in texts), None)
            if not target:
                faults.append(f"{path}: includes {name}, which is not a path from a root folder")
            elif not may_use(folder, str(target.parent)):
                faults.append(f"{path}: includes {target}, which is not below it")
        if folder == "include":  # its handles and functions are defined above it on purpose
            continue
        names = re.findall(r"\b(?:struct|union|enum) \w+", text)
        for name in sorted({*names, *(name for name, _ in FUNCTION.findall(text))}):
            if owners[name] and not any(may_use(folder, owner) for owner in owners[name]):
                faults.append(f"{path}: declares {name} of {min(owners[name])}, which is above it")
    return faults


def main() -> int:
    faults = find_faults(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
    for fault in faults:
        print(fault, file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
