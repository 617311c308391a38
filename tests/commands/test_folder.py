"""The rule of the output folder: no user's file changes, and no finished result is lost."""

import fcntl
import os
import random
import shutil
import signal
import subprocess
import sys
import time
import zlib

import h5py
import numpy as np
import pytest
from command import NLLD, ROOT, SANITIZED, SMALL, CommandTest, rows, sets, unfinish
from disks import SmallDisk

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


class UsersFiles(FolderTest):
    def test_those_with_names_like_ours_stay(self):
        names = ["report.html", "snapshots/team_member1_2024.h5", "snapshots/member3_7.h5"]
        names += ["errors.csv", "summary.json.part", "figures/picrom_rates.png"]
        mine = put(self.out, {name: b"mine" for name in names})
        for flag in ("--resume", "--resume", "--overwrite"):
            self.small("run", "output.snapshots=[1]", flags=[flag])
            self.assertLessEqual(mine.items(), visible(self.out).items())
        self.assertIn("report.html: was not written by picrom", self.report(status=2))
        self.assertIn(
            "errors.csv: was not", self.small("compare", flags=["--overwrite"], status=2).stderr
        )
        self.assertLessEqual(mine.items(), visible(self.out).items())

    def test_one_that_is_in_the_way_is_refused_before_any_work(self):
        for name in ("members.csv", "case.json", "results.h5", "snapshots/member0/member0_20.h5"):
            mine = put(self.out, {name: b"member,mine"})
            for flags in ([], ["--resume"], ["--overwrite"]):
                said = self.small("run", "output.snapshots=[1]", flags=flags, status=2).stderr
                self.assertIn(f"{name}: was not written by picrom", said)
                self.assertNotIn("--overwrite", said)
                self.assertEqual(visible(self.out), mine)
                self.assertFalse((self.out / ".picrom").exists())
            shutil.rmtree(self.out)

    def test_a_result_that_the_user_has_edited_is_the_users(self):
        self.small("run")
        self.report()
        mine = put(self.out, {"report.html": b"my notes", "history.csv": b"time,rank,mine"})
        self.assertIn("report.html: was not written by picrom, or has been", self.report(status=2))
        self.assertIn("has been changed", self.small("run", flags=["--overwrite"], status=2).stderr)
        self.small("run", "model=fom", flags=["--overwrite"])
        self.assertLessEqual(mine.items(), visible(self.out).items())
        self.assertFalse((self.out / "rates.csv").exists())

    def test_additions_to_a_result_are_the_users(self):
        self.small("run", "output.snapshots=[1]")
        for name in ("diagnostics.csv", "results.h5", "snapshots/factors_20.h5"):
            kept = (self.out / name).read_bytes()
            if name.endswith(".h5"):
                with h5py.File(self.out / name, "r+") as file:
                    file["mine"] = 1
            else:
                put(self.out, {name: kept + b"# a note\n"})
            for flag in ("--resume", "--overwrite"):
                done = self.small("run", "output.snapshots=[1]", flags=[flag], status=2)
                self.assertIn(f"{name}: has been changed", done.stderr)
            put(self.out, {name: kept})
        self.small("run", "time.end=3", flags=["--resume"])

    def test_an_input_is_never_replaced(self):
        tiny = ROOT / "tests" / "data" / "tiny"
        case = (tiny / "case.json").read_bytes().replace(b"amplitudes.csv", b"members.csv")
        members = (tiny / "amplitudes.csv").read_bytes()
        for name, culprit in (("case.json", "case.json"), ("scan.json", "members.csv")):
            shutil.rmtree(self.out, ignore_errors=True)
            mine = put(self.out, {name: case, "members.csv": members})
            done = self.picrom("run", self.out / name, "--out", self.out, "--overwrite", status=2)
            self.assertIn(f"{culprit}: is an input of this run", done.stderr)
            self.assertEqual(visible(self.out), mine)

    def test_the_stored_case_as_an_input(self):
        self.small("run")
        path = self.out / "case.json"
        stored, again = path.read_text(), ["run", path, "--out", self.out]
        self.assertIn(
            "is an input", self.picrom(*again, "--set=seed=1", "--overwrite", status=2).stderr
        )
        self.picrom(*again, "--overwrite")
        self.assertEqual(path.read_text(), stored)
        edited = stored.replace('"end": 2,', '"end":   3,')
        path.write_text(edited)
        self.picrom(*again, "--resume")
        self.assertEqual((path.read_text(), self.summary()["steps"]), (edited, 60))

    def test_an_inventory_cannot_name_files_elsewhere(self):
        self.small("run")
        mine = put(self.folder, {"mine.txt": b"mine"})
        unfinish(self.out)
        with open(self.out / ".picrom" / "files", "a") as inventory:
            inventory.write(f"\n../../mine.txt\t-\n{self.folder}/mine.txt\t-")
        self.small("run", flags=["--overwrite"])
        self.assertLessEqual(mine.items(), visible(self.folder).items())

    def test_a_tilde_is_the_home_folder(self):
        self.small("run", flags=["--out=~/x"], env={"HOME": str(self.folder / "home")})
        self.assertEqual([path.name for path in self.folder.iterdir()], ["home"])
        self.assertEqual(self.summary(self.folder / "home" / "x")["steps"], 40)


class ReleasedFolders(FolderTest):
    def setUp(self):
        super().setUp()
        shutil.copytree(RELEASED, self.out)

    def test_overwriting_sets_its_results_aside_and_nothing_else(self):
        mine = put(
            self.out, {"snapshots/team_member1_2024.h5": b"\x89HDF\r\n", "errors.csv": b"mine"}
        )
        self.report()
        said = self.small("run", "model=fom", flags=["--overwrite"]).stdout
        self.assertRegex(said, "set aside in out/nlld/set_aside/1, .* results.h5")
        self.assertEqual(visible(self.out / "set_aside" / "1"), visible(RELEASED))
        shutil.rmtree(self.out / "set_aside")
        self.small("run", "model=fom", flags=["--out=fresh"])
        self.assertEqual(set(visible(self.out)), {*visible(self.folder / "fresh"), *mine})

    def test_resuming_keeps_its_snapshots_and_gives_them_a_series(self):
        self.picrom("run", self.out / "case.json", "--set=time.end=0.4", "--resume")
        old, now = visible(RELEASED)["snapshots/member0_4.h5"], visible(self.out)
        self.assertEqual(
            (now["snapshots/member0_4.h5"], now["snapshots/member0/member0_4.h5"]), (old, old)
        )

    def test_a_checkpoint_that_the_results_have_passed_is_refused(self):
        with open(self.out / "diagnostics.csv", "a") as table:
            table.write("0.3,0,1,1,2,0,1,0,0,0\n")
        before = visible(self.out)
        done = self.picrom("run", self.out / "case.json", "--resume", status=2)
        self.assertIn("went on past its checkpoint", done.stderr)
        self.assertEqual(visible(self.out), before)

    def test_an_inventory_of_format_1_still_holds(self):
        shutil.rmtree(self.out)
        shutil.copytree(RELEASED.with_name("inventory1"), self.out)
        self.small("run", flags=["--overwrite"])
        self.assertEqual(
            [(self.out / name).exists() for name in ("ours.txt", "edited.txt")], [False, True]
        )


class FinishedResults(FolderTest):
    def test_they_stay_until_their_replacement_is_whole(self):
        self.small("run")
        before, long = visible(self.out), ["model=fom", "time.end=400", "output.every=20"]
        said = self.interrupt("fom", *long, flags=["--overwrite"])
        self.assertIn("The earlier results are unchanged", said)
        self.assertEqual(visible(self.out), before)
        self.assertIn("resumed at", self.small("run", *long, flags=["--resume"]).stdout)
        self.assertEqual(self.summary()["model"], "fom")
        self.assertFalse((self.out / ".picrom").exists())

    def test_an_overwrite_that_had_no_checkpoint_yet_starts_again(self):
        self.small("run")
        long = ["model=fom", "time.end=400", "output.every=20", "output.checkpoint_seconds=0"]
        self.interrupt("fom", *long, flags=["--overwrite"])
        self.assertIn("from the beginning", self.small("run", *long, flags=["--resume"]).stdout)
        self.assertEqual(self.summary()["model"], "fom")

    def test_an_interrupted_search_for_a_smaller_tolerance_keeps_them(self):
        auto = ["model=auto", "ensemble.members=400", "time.end=10"]
        self.small("run", *auto, "tolerance=0.5")
        before = visible(self.out)
        self.interrupt("auto: solves", *auto, "tolerance=1e-9", flags=["--resume"])
        self.assertEqual(visible(self.out), before)

    def test_the_large_results_of_a_stopped_auto_are_blank(self):
        auto = ["model=auto", "ensemble.members=4000", "time.end=10", "tolerance=1e-9"]
        self.interrupt("auto: solves", *auto, flags=[])
        self.assertLess((self.out / "results.h5").stat().st_size, 1e6)
        with h5py.File(self.out / "results.h5") as file:
            self.assertEqual(file["mode1"].shape, (101, 4000))
            self.assertTrue(np.isnan(file["mode1"][:]).all())

    def test_a_run_that_went_on_without_checkpoints_is_not_cut_back(self):
        self.small("run", "time.end=1")
        self.small("run", "output.checkpoint_seconds=0", flags=["--resume"])
        before = visible(self.out)
        for end in (1, 2):
            done = self.small("run", f"time.end={end}", flags=["--resume"], status=2)
            self.assertIn("which deletes its results", done.stderr)
            self.assertEqual(visible(self.out), before)

    def test_a_replacement_that_was_cut_short_is_completed(self):
        self.small("run", "model=fom", flags=["--out=new"])
        new = visible(self.folder / "new")
        for moved in (None, "diagnostics.csv"):
            self.small("run", flags=["--overwrite"])
            put(self.out / ".picrom" / "next", new)
            if moved:  # the old files that have no successor are gone by then
                unfinish(self.out)
                for name in ("history.csv", f".picrom/next/{moved}"):
                    (self.out / name).unlink()
                put(self.out, {moved: new[moved]})
            self.small("run", status=2)
            self.assertEqual(visible(self.out), new)

    def test_a_batched_run_can_resume_until_its_last_file_is_in_place(self):
        self.small("run", *BATCHED, flags=["--out=whole"])
        wanted, disk = visible(self.folder / "whole"), SmallDisk(self, "12m")
        self.out = disk.path / "out"
        disk.leave_free(sum(map(len, wanted.values())) + len(wanted["diagnostics.csv"]) * 9 // 10)
        words = {"flags": ["--resume", f"--out={self.out}"]}
        for _ in range(2):
            self.assertIn(
                "diagnostics.csv: cannot be", self.small("run", *BATCHED, status=1, **words).stderr
            )
        disk.leave_free(None)
        # As if it had then been killed between putting the table in order and writing the summary.
        checkpoint = (self.out / "checkpoint.h5").read_bytes()
        for _ in range(2):
            self.assertIn("resumed at time 20", self.small("run", *BATCHED, **words).stdout)
            self.assertEqual(visible(self.out)["diagnostics.csv"], wanted["diagnostics.csv"])
            unfinish(self.out)
            put(self.out, {"checkpoint.h5": checkpoint})
            with open(self.out / ".picrom" / "files", "a") as inventory:
                inventory.write(f"\ncheckpoint.h5\t{zlib.crc32(checkpoint):08x}")

    def test_a_snapshot_time_that_has_passed_is_warned_of(self):
        self.small("run", "time.end=1", "output.snapshots=[0.5]")
        self.small("run", "output.snapshots=[0.5,0.75,1.5]", flags=["--resume"])
        (warning,) = (line for line in self.summary()["warnings"] if "snapshot" in line)
        self.assertIn("had passed time 0.75", warning)
        self.assertEqual(len(list(self.out.glob("snapshots/member0/*"))), 2)

    def test_a_lock_on_a_regular_file_keeps_a_second_run_out(self):
        """Network file systems share no other kind."""
        self.small("run")
        (self.out / ".picrom").mkdir()
        with open(self.out / ".picrom" / "lock", "w") as held:
            fcntl.flock(held, fcntl.LOCK_EX)
            self.assertIn("another run", self.small("run", flags=["--resume"], status=2).stderr)


@pytest.mark.long
class RandomUse(FolderTest):
    """Sequences of commands, flags, signals and full disks. PICROM_SEQUENCES asks for more."""

    NAMES = ("notes.txt", "report.html", "errors.csv", "speedup.csv", "history.csv", "rates.csv")
    NAMES += ("snapshots/team_member1_2024.h5", "snapshots/member0_20.h5", "checkpoint.h5.part")
    CASES = (["model=fom"], ["model=hrom"], BATCHED[:3], ["model=auto", "ensemble.members=36"])

    def draw(self, chance, case, end):
        command = chance.choice(["run"] * 6 + ["compare", "speedup"])
        flag = chance.choice(["--resume"] * 4 + ["--overwrite"] * 2 + ["--quiet"])
        changes = [
            *case,
            f"time.end={end}",
            "output.checkpoint_seconds=" + chance.choice(["0", "0.002", "300"]),
        ]
        changes += chance.choice([[], ["output.snapshots=[1]"]])
        flags = [
            flag,
            "--threads=1",
            *(["--members=4", "--steps=2"] if command == "speedup" else []),
        ]
        return command, changes, flags

    def attempt(self, chance, disk, command, changes, flags):
        mishap = chance.choice(
            [None] * 3 + ["disk", "disk", signal.SIGINT, signal.SIGKILL, signal.SIGKILL]
        )
        disk.leave_free(
            int(chance.choice([2e4, 2e5, 1e6]) * chance.random()) if mishap == "disk" else None
        )
        delay = chance.random() * (0.5 if SANITIZED else 0.12)
        child = self.start(command, *changes, flags=flags)
        if isinstance(mishap, signal.Signals):
            time.sleep(delay)
            child.send_signal(mishap)
        said = child.communicate()[1]
        disk.leave_free(None)
        self.assertIn(child.returncode, {0, 1, 2, -mishap if isinstance(mishap, int) else 0}, said)
        self.assertTrue(child.returncode != 1 or mishap, said)
        return child.returncode

    def assert_kept(self, finished, flags):
        """The results are the old ones, or those of a run that has finished since."""
        now = visible(self.out)
        if finished.items() <= now.items():
            return
        self.assertIn("summary.json", now)
        if "--overwrite" not in flags:  # it was resumed, and can only have grown
            self.assertLessEqual(set(finished) - {"checkpoint.h5"}, set(now))
            old, new = (files["diagnostics.csv"].splitlines() for files in (finished, now))
            self.assertLessEqual(set(old), set(new))

    def follow(self, seed, disk):
        chance = random.Random(seed)
        self.out = disk.path / str(seed)
        case, end, finished, mine, asked = chance.choice(self.CASES), 1, {}, {}, []
        for _ in range(10):
            name = chance.choice(self.NAMES)
            if chance.random() < 0.3 and not (self.out / name).exists():
                mine |= put(self.out, {name: chance.randbytes(20)})
            case = case if chance.random() < 0.8 else chance.choice(self.CASES)
            end += chance.random() < 0.3
            command, changes, flags = self.draw(chance, case, end)
            status = self.attempt(chance, disk, command, changes, flags)
            # An --overwrite that was stopped holds until a --resume has finished its run.
            asked += flags if status != 2 else []
            if (self.out / ".picrom/next/summary.json").exists():
                self.small(
                    "run", flags=[f"--out={self.out}"], status=2
                )  # any run moves it into place
            self.assert_kept(finished, asked)
            now = visible(self.out)
            self.assertLessEqual(mine.items(), now.items())
            self.assertTrue(status or "summary.json" in now)
            if "summary.json" in now and now["summary.json"] != finished.get("summary.json"):
                finished, asked = {k: v for k, v in now.items() if k not in mine}, []
                if "diagnostics.csv" in finished:
                    times = [float(row["time"]) for row in rows(self.out / "diagnostics.csv")]
                    self.assertEqual(
                        (times, times[-1]), (sorted(times), self.summary()["steps"] / 20)
                    )
        shutil.rmtree(self.out, ignore_errors=True)

    def test_no_file_of_the_user_changes_and_no_finished_result_is_lost(self):
        disk = SmallDisk(self, "16m")
        for seed in range(int(os.environ.get("PICROM_SEQUENCES", "4" if SANITIZED else "20"))):
            with self.subTest(seed=seed):
                self.follow(seed, disk)
