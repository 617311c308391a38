"""What the tests of the command line share."""

import csv
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / os.environ.get("PICROM_BUILD", "build")
SANITIZED = BUILD.name == "sanitized"  # so slow that long tests take the same paths less often
NLLD = ROOT / "cases" / "nlld.json"
SMALL = [
    "plasma.particles=2000",
    "ensemble.members=9",
    "time.step=0.05",
    "time.end=2",
    "reduction.rank=2",
    "verify.members=2",  # or else auto would solve all of so few members
]


def particle_case(name):
    """A shipped case, with stated particles and step."""
    own = ROOT / "tests" / "cases" / f"{name}.json"
    return own if own.exists() else ROOT / "cases" / f"{name}.json"


def sets(*changes):
    return [word for change in changes for word in ("--set", change)]


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def unfinish(folder):
    """Leaves a finished run as it was just before it wrote its summary."""
    files = json.loads((folder / "summary.json").read_text())["files"]
    (folder / "summary.json").unlink()
    del files["summary.json"]
    lines = ["picrom files, format 2", *(f"{name}\t{mark}" for name, mark in files.items())]
    (folder / ".picrom").mkdir(exist_ok=True)
    (folder / ".picrom" / "files").write_text("\n".join(lines))


class CommandTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.program = BUILD / "picrom"
        self.out = self.folder / "out" / "nlld"

    def picrom(self, *words, status=0, env=None, **options):
        done = subprocess.run(
            [self.program, *words],
            cwd=self.folder,
            env=os.environ | (env or {}),
            capture_output=True,
            text=True,
            check=False,
            **options,
        )
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return done

    def small(self, command, *changes, flags=(), **options):
        """Writes into the folder of `run`, unless the flags name another."""
        if command not in ("run", "check") and not any(str(f).startswith("--out") for f in flags):
            flags = [*flags, "--out=out/nlld"]
        return self.picrom(command, NLLD, *sets(*SMALL, *changes), *flags, **options)

    def summary(self, folder=None):
        return json.loads(((folder or self.out) / "summary.json").read_text())
