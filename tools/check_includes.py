"""Check the rules of docs/architecture.md that a program can.

A file may include its own folder and those below it in LAYERS. Nor may it name a struct or declare
a function that belongs to a folder above, which would get around that. Beyond that, each
row of CONFINED has words that only some folders may use.

usage: check_includes.py [ROOT]
"""

import re
import sys
from collections import defaultdict
from fnmatch import fnmatch
from pathlib import Path

# From the top down. Folders on one line may not use each other.
LAYERS = """
src/cli
src/api
src/commands
kernels/selftest
src/observers
src/run
src/store/formats
src/store/folder
src/case
src/case/csv src/case/hdf5
src/models/*
src/accuracy
src/models
src/accuracy/errors
src/fitting
src/solvers/*
src/solvers/*/*
src/outputs
src/solvers
src/keys
src/plasma
src/ensemble
src/parallel
src/base
kernels/cpu kernels/cuda kernels/mpi
kernels/ref
kernels/shared/lowrank
kernels/shared/*
kernels
kernels/operations
kernels/shared
include
"""
DEPTH = {name: i for i, line in enumerate(LAYERS.splitlines()) for name in line.split()}
# The migration knows the formats, whose readers call it.
MIGRATION = "src/store"
OF_PARTICLES = ("src/solvers/pic*", "src/models/lowrank/*", "kernels/*")
# A regular expression, what it finds, and the files that may have that.
CONFINED = [
    (
        r'(?<!\\)"(fom|rom|hrom|collocation|pic)"|\b(fom|rom|hrom|collocation|auto)_model\b',
        "names a model or a solver",
        ("src/models/*", "src/solvers/*", "kernels/selftest/*"),
    ),
    (r'"(solvers|shared)/pic/|\bpic_of\b|\bstruct mesh\b', "assumes particles", OF_PARTICLES),
    (r'"models/lowrank/|\bstruct method\b', "assumes a low rank", OF_PARTICLES[1:]),
]
RELEASE = re.compile(r"(?<![.\d])0\.[1-9]\.0(?![.\d])|earlier release")
COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)
# What stands at the left margin up to the end of a parameter list, and what follows it.
FUNCTION = re.compile(r"^(?!static|typedef)\w[\w *]*[ *](\w+)\([^;{}]*\)\s*([;{])", re.MULTILINE)


def depth(folder: str) -> int | None:
    """A star in LAYERS stands for the name of one folder."""
    parts = folder.split("/")
    for stars in range(len(parts)):
        pattern = "/".join(parts[: len(parts) - stars] + ["*"] * stars)
        if pattern in DEPTH:
            return DEPTH[pattern]
    return DEPTH["src/store/formats"] - 1 if folder == MIGRATION else None


def may_use(user: str, owner: str) -> bool:
    if user == "src/cli":  # it is the first user of the public header
        return owner in (user, "include")
    if owner == MIGRATION and user.startswith(MIGRATION):
        return True
    return user == owner or (depth(owner) or 0) > (depth(user) or 0)


def misplaced_words(root: Path, texts: dict[Path, str]) -> list[str]:
    faults = [
        f"{path}: {what}, with {found[0]}"
        for path, text in texts.items()
        for words, what, allowed in CONFINED
        if (found := re.search(words, text))
        and not any(fnmatch(str(path), pattern) for pattern in allowed)
    ]
    for path in [*texts, *(p.relative_to(root) for p in root.glob("tools/picrom/**/*.py"))]:
        lines = [line for line in (root / path).read_text().split("\n") if "VERSION" not in line]
        if path.stem != "migrate" and (found := RELEASE.search("\n".join(lines))):
            faults.append(f"{path}: speaks of a release, with {found[0]}; that is the migration's")
    return faults


def find_faults(root: Path) -> list[str]:
    texts = {
        path.relative_to(root): COMMENT.sub("", path.read_text())
        for top in ("include", "src", "kernels")
        for path in sorted((root / top).rglob("*"))
        if path.suffix in (".c", ".h", ".cu", ".cuh")
    }
    if unknown := sorted({str(path.parent) for path in texts if depth(str(path.parent)) is None}):
        return [f"{folder}: has no place in LAYERS of check_includes.py" for folder in unknown]
    owners = defaultdict(set)
    for path, text in texts.items():
        names = re.findall(r"\b((?:struct|union|enum) \w+) *\{", text)
        for name in names + [name for name, end in FUNCTION.findall(text) if end == "{"]:
            owners[name].add(str(path.parent))
    faults = misplaced_words(root, texts)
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
