"""What the tests of the output folder share."""

import signal
import subprocess
import sys

from command import NLLD, ROOT, SMALL, CommandTest, sets

RELEASED = ROOT / "tests" / "data" / "checkpoint1"
BATCHED = ["model=fom", "ensemble.members=64", "memory_limit=1.5e6", "time.end=20"]


def visible(folder):
    """The contents of all files but picrom's private ones, by their names."""
    paths = (path for path in folder.rglob("*") if path.is_file() and ".picrom" not in path.parts)
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def put(folder, files):
    for name, contents in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(contents)
    return files


class FolderTest(CommandTest):
    def start(self, command, *changes, flags=()):
        words = [self.program, command, NLLD, *sets(*SMALL, *changes), *flags, f"--out={self.out}"]
        child = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self.addCleanup(child.communicate)
        self.addCleanup(child.kill)
        return child

    def interrupt(self, phase, *changes, flags):
        """Runs until that phase shows, and returns what it says after Ctrl-C."""
        child = self.start("run", *changes, flags=flags)
        while phase not in (line := child.stderr.readline()):
            self.assertTrue(line)
        child.send_signal(signal.SIGINT)
        said = child.stderr.read()
        self.assertEqual(child.wait(), 1, said)
        return said

    def report(self, status=0):
        words = [sys.executable, "-B", "-m", "picrom", "report", self.out]
        done = subprocess.run(words, capture_output=True, text=True, check=False)
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stderr
