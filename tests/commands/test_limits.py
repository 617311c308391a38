"""Limits, of picrom and of the process. A sanitized build cannot run under these."""

import resource
import subprocess

from command import NLLD, SMALL, CommandTest, sets

LIMITS = [
    ("ensemble.members=1e9", "to 100000000"),
    ("ensemble.members=[1e5,1e5]", "the most is 100000000"),
    ("plasma.particles=3e9", "to 2000000000"),
    ("mesh.cells=2e6", "to 1000000"),
    ("reduction.rank=33", "to 32"),
    ("time.end=1e7", "the most is 2000000000"),
    ("plasma.particles=2e9", "memory_limit: the run needs"),
    ("ensemble.members=1e8", "memory_limit: the run needs"),
]


def limited(megabytes, kind=resource.RLIMIT_AS):
    return lambda: resource.setrlimit(kind, (megabytes << 20, megabytes << 20))


class Limits(CommandTest):
    def test_each_limit_is_refused_at_once_in_little_memory(self):
        with open(self.folder / "huge.csv", "wb") as file:
            file.truncate(2**30 + 1)
        huge = (f'ensemble={{"file":"{self.folder}/huge.csv"}}', "is over 1024 MiB")
        for change, message in (*LIMITS, huge):
            words = ("run", NLLD, "--threads=2", "--set", change)
            done = self.picrom(*words, status=2, timeout=20, preexec_fn=limited(500))
            self.assertIn(message, done.stderr)
        self.assertFalse((self.folder / "out").exists())

    def test_a_run_under_any_ulimit_ends_or_is_refused(self):
        words = [self.program, "run", NLLD, *sets(*SMALL, "memory_limit=1e12")]
        words += sets(
            'quantities=["growth_rate"]', "time.end=10", "ensemble.members=64", "model=fom"
        )
        words += ["--threads=4", "--backend=cpu", "--overwrite", "--quiet", "--out", self.out]
        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            statuses = []
            for megabytes in range(120, 900, 60):
                limit = limited(megabytes, kind)
                done = subprocess.run(
                    words, capture_output=True, text=True, timeout=60, check=False, preexec_fn=limit
                )
                statuses.append(done.returncode)
                if done.returncode:
                    self.assertRegex(done.stderr, "ulimit -v|over the limit")
            self.assertEqual(statuses, sorted(statuses, reverse=True))
            self.assertEqual(set(statuses), {2, 0})
