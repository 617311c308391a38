"""Random sequences of commands, copies, edits, signals and full disks in one output folder.

PICROM_SEQUENCES asks for more of them.
"""

import io
import json
import os
import random
import shutil
import signal
import time
import zlib

import h5py
import numpy as np
import pytest
from command import SANITIZED
from disks import SmallDisk
from folders import BATCHED, FolderTest, put, visible

USERS_NAMES = ("notes.txt", "report.html", "errors.csv", "speedup.csv", "history.csv", "rates.csv")
USERS_NAMES += (
    "snapshots/team_member1_2024.h5",
    "snapshots/member0/member0_20.h5",
    "checkpoint.h5.part",
)
CASES = (["model=fom"], ["model=hrom"], BATCHED[:3], ["model=auto", "ensemble.members=64"])
LATE = '{"name": "late", "of": "mode1", "take": "mean", "from": %s}'
# Every key that a resumed run may change, but for the end and the places of input files.
CHANGEABLE = {
    "name": ["other"],
    "tolerance": ["0.5", "0.003"],
    "quantities": ['["energy_drift"]', f"[{LATE % 0}]", f"[{LATE % 0.5}]"],
    "memory_limit": ["1e9"],
    "output.checkpoint_seconds": ["0", "0.002", "0.002"],
    "output.stored_members": ["3", "5"],
    "output.snapshots": ["[1]", "[0.5,1]"],
    "output.snapshot_members": ["[1]"],
}


def own_files(folder):
    return {k: v for k, v in visible(folder).items() if not k.startswith("set_aside/")}


def arrays(contents):
    with h5py.File(io.BytesIO(contents)) as file:
        return {name: file[name][:] for name in ("time", "member", "mode1")}


def columns(table):
    return set(table.split(b"\n")[0].split(b","))


@pytest.mark.long
class RandomUse(FolderTest):
    # ---- What a user does ----

    def draw_command(self, case, end):
        chance = self.chance
        command = chance.choice(["run"] * 8 + ["compare", "speedup"])
        flags = [chance.choice(["--resume"] * 5 + ["--overwrite"] * 2 + ["--quiet"]), "--threads=1"]
        flags += ["--members=4", "--steps=2"] * (command == "speedup")
        keys = [key for key in CHANGEABLE if chance.random() < 0.25]
        changes = [f"{key}={chance.choice(CHANGEABLE[key])}" for key in keys]
        return command, [*changes, *case, f"time.end={end}"], flags

    def attempt(self, command, changes, flags):
        mishaps = [None] * 5 + ["disk", signal.SIGINT, signal.SIGKILL, signal.SIGKILL]
        mishap = self.chance.choice(mishaps)
        room = int(self.chance.choice([2e4, 2e5, 1e6]) * self.chance.random())
        delay = self.chance.random() * (0.5 if SANITIZED else 0.1)
        self.disk.leave_free(room if mishap == "disk" else None)
        child = self.start(command, *changes, flags=flags)
        if isinstance(mishap, signal.Signals):
            time.sleep(delay)
            child.send_signal(mishap)
        said = child.communicate()[1]
        self.disk.leave_free(None)
        self.assertIn(
            child.returncode, {0, 1, 2, 3, -mishap if isinstance(mishap, int) else 0}, said
        )
        self.assertTrue(child.returncode != 1 or mishap, said)
        if (self.out / ".picrom/next/summary.json").exists():
            self.small("run", flags=[f"--out={self.out}"], status=2)  # any run moves it into place
        return child.returncode

    def go_on_in_a_copy(self):
        """The original must never change again, even if the copy is made of hard links to it."""
        original, self.out = self.out, self.out.with_name(self.out.name + "c")
        is_linked = self.chance.random() < 0.6
        shutil.copytree(original, self.out, copy_function=os.link if is_linked else shutil.copy)
        self.originals[original] = visible(original)
        if self.chance.random() < 0.4:
            shutil.rmtree(self.out / ".picrom", ignore_errors=True)
            self.overwrites = False

    def edit(self):
        """Changes a byte anywhere in a file, or adds a note, and saves that as an editor does."""
        files = sorted(own_files(self.out).items())
        files = {name: own for name, own in files if own and own not in self.users_contents}
        if not files:
            return
        name = self.chance.choice(list(files))
        old = files[name]
        at = self.chance.randrange(len(old))
        # HDF5 itself can crash on damage to its structures, so those edits are to the numbers.
        if name.endswith(".h5"):
            at = self.place_of_a_number(old)
        flipped = old[:at] + bytes([old[at] ^ 1]) + old[at + 1 :]
        self.edited[name] = self.chance.choice([flipped, flipped, old + b"# a note\n"])
        self.users_contents.append(self.edited[name])
        (self.out / name).unlink()
        put(self.out, {name: self.edited[name]})
        self.finished.pop(name, None)

    def place_of_a_number(self, contents):
        places = []

        def note(_, item):
            if (
                isinstance(item, h5py.Dataset)
                and item.dtype == float
                and item.id.get_storage_size()
            ):
                start = item.id.get_offset() or item.id.get_chunk_info(0).byte_offset
                places.append(start + 8 * self.chance.randrange(1 if item.chunks else item.size))

        if contents.startswith(b"\x89HDF"):
            with h5py.File(io.BytesIO(contents)) as file:
                file.visititems(note)
        return self.chance.choice(places or [0])

    # ---- What must hold ----

    def assert_only_grew(self, old, now):
        aside = visible(self.out / "set_aside").values()
        kept = {name for name, contents in old.items() if contents in aside}
        spent = {name for name in old if name.startswith("checkpoint")}
        self.assertLessEqual(set(old) - kept - spent, set(now))
        if "quantities.csv" in old.keys() - kept:
            self.assertLessEqual(columns(old["quantities.csv"]), columns(now["quantities.csv"]))
        if "results.h5" not in old.keys() - kept or "summary.json" not in old:
            return
        then, since = arrays(old["results.h5"]), arrays(now["results.h5"])
        before, after = (json.loads(files["summary.json"]) for files in (old, now))
        self.assertGreaterEqual(len(since["member"]), len(then["member"]))
        if before["model"] == "auto":
            self.assertLessEqual(after["tolerance"], before["tolerance"])
        else:
            np.testing.assert_array_equal(since["mode1"][: len(then["time"])], then["mode1"])

    def assert_is_one_run(self, now):
        """Each file is the summary's, and the tables are those of an unbroken run of the case."""
        summary = json.loads(now["summary.json"])
        for name, mark in summary["files"].items():
            if name != "summary.json" and now[name] not in self.users_contents:
                self.assertEqual(mark.lstrip("-"), f"{zlib.crc32(now[name]):08x}", name)
        if summary.get("model") not in ("fom", "hrom") or "diagnostics.csv" not in summary["files"]:
            return
        fresh = self.folder / "fresh"
        self.small(
            "run",
            *self.case,
            f"time.end={summary['steps'] / 20}",
            flags=["--out=fresh", "--overwrite"],
        )
        self.assertTrue(now["diagnostics.csv"] == (fresh / "diagnostics.csv").read_bytes())

    def check(self, status):
        for original, files in self.originals.items():
            self.assertTrue(visible(original) == files, original)
        everything = visible(self.out).values()
        self.assertTrue(all(contents in everything for contents in self.users_contents))
        now = own_files(self.out)
        if status in (0, 3):
            self.assertIn("summary.json", now)
        is_new = now.get("summary.json") not in (
            None,
            self.summary_text,
            self.edited.get("summary.json"),
        )
        if not is_new:
            self.assertTrue(self.finished.items() <= now.items())
            return
        if not self.overwrites:
            self.assert_only_grew(self.finished, now)
        self.assert_is_one_run(now)
        listed = json.loads(now["summary.json"])["files"]
        self.finished = {
            k: v for k, v in now.items() if k in listed and v not in self.users_contents
        }
        self.summary_text, self.overwrites = now["summary.json"], False

    def follow(self, seed):
        chance = self.chance = random.Random(seed)
        self.out = self.disk.path / "all" / str(seed)
        self.out.mkdir(parents=True)
        self.originals, self.finished, self.edited, self.users_contents = {}, {}, {}, []
        self.summary_text, self.overwrites = None, False
        self.case, end = chance.choice(CASES), 1
        for _ in range(10):
            name = chance.choice(USERS_NAMES)
            if chance.random() < 0.1 and not (self.out / name).exists():
                self.users_contents += put(self.out, {name: chance.randbytes(20)}).values()
            if chance.random() < 0.2:
                self.go_on_in_a_copy()
            if chance.random() < 0.1:
                self.edit()
            self.case = self.case if chance.random() < 0.85 else chance.choice(CASES)
            end += chance.random() < 0.25
            command, changes, flags = self.draw_command(self.case, end)
            status = self.attempt(command, changes, flags)
            # An --overwrite that was stopped holds until a --resume has finished its run.
            self.overwrites |= "--overwrite" in flags and status != 2
            self.check(status)

    def test_no_file_of_the_user_changes_and_no_finished_result_is_lost_or_mixed(self):
        self.disk = SmallDisk(self, "64m")
        for seed in range(int(os.environ.get("PICROM_SEQUENCES", "4" if SANITIZED else "20"))):
            with self.subTest(seed=seed):
                self.follow(seed)
            shutil.rmtree(self.disk.path / "all")
