"""Checkpoints: killing, stopping, extending, and what must be refused."""

import random
import resource
import shutil
import signal
import subprocess
import time

import h5py
import numpy as np
from command import NLLD, ROOT, SANITIZED, SMALL, CommandTest, rows, sets

ADAPTIVE = ["adapt.enabled=true", "adapt.max_rank=4", "eim.tolerance=auto", "eim.harmonics=2"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class Resume(CommandTest):
    def start(self, *changes):
        words = [self.program, "run", NLLD, *sets(*SMALL, *changes), "--resume", "--quiet"]
        child = subprocess.Popen(
            words, cwd=self.folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        )
        self.addCleanup(child.communicate)
        self.addCleanup(child.kill)
        return child

    def wait_for(self, child, size):
        """Until diagnostics.csv has that many bytes."""
        path = self.out / "diagnostics.csv"
        while child.poll() is None:
            try:
                if path.stat().st_size >= size:
                    return
            except FileNotFoundError:
                pass
            time.sleep(0.001)

    def assert_same_results(self, other):
        for path in other.glob("*.csv"):
            self.assertEqual((self.out / path.name).read_bytes(), path.read_bytes(), path.name)
        with h5py.File(self.out / "results.h5") as got, h5py.File(other / "results.h5") as wanted:
            for name in wanted:
                empty = name in self.summary(other).get("left_empty", {})
                self.assertTrue(np.array_equal(got[name][:], wanted[name][:], empty), name)

    def survives_kills(self, *changes):
        end, tries = (10, 5) if SANITIZED else (40, 20)
        changes = (f"time.end={end}", "time.step=0.02", "eim.every_steps=7", *changes)
        self.small("run", *changes, flags=["--out=whole"])
        size = (self.folder / "whole" / "diagnostics.csv").stat().st_size
        seconds = self.summary(self.folder / "whole")["seconds"]["solve"]
        chance, kills = random.Random(1), 0
        for share in sorted(chance.uniform(0, 0.8) for _ in range(tries)):
            child = self.start(*changes, "output.checkpoint_seconds=0.003")
            self.wait_for(child, share * size)
            time.sleep(chance.uniform(0, seconds / 100))
            child.kill()
            kills += child.wait() == -signal.SIGKILL
        self.small("run", *changes, flags=["--resume"])
        self.assertEqual(kills, tries)
        self.assertIn("resumed_at", self.summary())
        self.assert_same_results(self.folder / "whole")

    def test_fom_survives_kills(self):
        self.survives_kills("model=fom", "plasma.particles=10000")

    def test_the_grid_survives_kills(self):
        drive = 'plasma.drive=[{"amplitude": 0.01, "frequency": 1}]'
        self.survives_kills("model=fom", "solver=grid", "mesh.velocities=64", drive)

    def test_batched_fom_survives_kills(self):
        self.survives_kills("model=fom", "plasma.particles=10000", "memory_limit=1.2e6")
        self.assertGreater(self.summary()["batches"], 1)

    def test_a_reused_stage_is_resumed_to_the_bit(self):
        for changes in (
            ADAPTIVE,
            ["reduction.force=fitted", "ensemble.members=400"],
            ["model=rom"],
        ):
            reusing = ("reduction.reuse_stage=true", *changes)
            self.small("run", *reusing, "time.end=2", flags=["--out=whole", "--overwrite"])
            self.small("run", *reusing, "time.end=1", flags=["--overwrite"])
            self.small("run", *reusing, "time.end=2", flags=["--resume"])
            self.assert_same_results(self.folder / "whole")

    def test_hrom_survives_kills(self):
        self.survives_kills()

    def test_adaptive_hrom_survives_kills(self):
        self.survives_kills(*ADAPTIVE)
        self.assertEqual(self.summary()["rank"]["final"], 4)

    def test_a_growing_rank_survives_kills(self):
        self.survives_kills("reduction.rank=auto", "ensemble.members=16", "tolerance=0.1")
        if not SANITIZED:  # whose run ends before the rank has to grow
            self.assertGreater(self.summary()["rank"]["final"], self.summary()["rank"]["initial"])

    def test_signals_stop_it_with_a_checkpoint(self):
        changes = [
            "model=rom",
            f"time.end={30 if SANITIZED else 60}",
            "adapt.indicator=linearised",
            *ADAPTIVE,
        ]
        for number, size in ((signal.SIGINT, 2e4), (signal.SIGTERM, 8e4)):
            child = self.start(*changes)
            self.wait_for(child, size)
            child.send_signal(number)
            self.assertIn("go on with --resume", child.stderr.read())
            self.assertEqual(child.wait(), 1)
        self.assertIn("resumed at time", self.small("run", *changes, flags=["--resume"]).stdout)
        self.small("run", *changes, flags=["--out=whole"])
        self.assert_same_results(self.folder / "whole")

    def test_results_can_be_read_meanwhile(self):
        child = self.start("time.end=4000", "plasma.particles=10000")
        self.wait_for(child, 2e4)
        time.sleep(1)  # rows wait for a tenth of a second at most
        with h5py.File(self.out / "results.h5") as file:
            energy = file["field_energy"][:]
        self.assertIsNone(child.poll())
        self.assertTrue(np.isfinite(energy[:5]).all() and np.isnan(energy[-1]).all())

    def test_extending_keeps_the_old_end(self):
        done = self.small("run", "time.end=0.85", flags=["--resume"])
        self.assertIn("started from the beginning", done.stdout)
        for _ in range(2):
            self.small("run", flags=["--resume"])
        self.small("run", flags=["--out=whole"])
        got, wanted = (rows(f / "diagnostics.csv") for f in (self.out, self.folder / "whole"))
        self.assertEqual([row for row in got if row["time"] != "0.85"], wanted)
        self.assertEqual(len(got), len(wanted) + 9)
        with h5py.File(self.out / "results.h5") as file:
            self.assertEqual(list(file["time"]), [float(row["time"]) for row in got[::9]])
            self.assertEqual(list(file["mode1"][:].ravel()), [float(row["mode1"]) for row in got])

    def refused(self, message, *changes, env=None):
        before = contents(self.out)
        stderr = self.small("run", *changes, flags=["--resume"], status=2, env=env).stderr
        self.assertIn(message, stderr)
        self.assertNotIn("HDF5", stderr)
        self.assertEqual(contents(self.out), before)

    def test_refuses_another_case(self):
        self.small("run")
        self.refused("checkpoint.h5: is from a different case, with another seed", "seed=1")
        self.refused("another parameters", "parameters.alpha.min=0.46000000000000008")
        self.refused("time.end: the run is past it", "time.end=1")
        (self.out / "checkpoint.h5").unlink()
        self.refused("holds a finished run that kept no checkpoint", "model=fom")
        (self.out / "summary.json").unlink()
        self.refused("case.json: is from a different case", "model=fom")

    def test_refuses_damage(self):
        self.small("run", "time.end=1")
        path = self.out / "checkpoint.h5"
        good = path.read_bytes()
        with h5py.File(path) as file:
            places = [
                file[name].id.get_chunk_info(0).byte_offset + 3
                for name in ("basis", "step", "eim/weight")
            ]
        flipped = [
            good[:at] + bytes([good[at] ^ 16]) + good[at + 1 :]
            for at in (*places, 20, good.index(b"hammersley"))
        ]
        # HDF5 1.10 itself leaks an object header whose checksum is wrong.
        (self.folder / "leaks").write_text("leak:libhdf5\n")
        known_leak = {"LSAN_OPTIONS": "suppressions=leaks:print_suppressions=0"}
        for damaged in (b"", good[: len(good) // 2], *flipped):
            path.write_bytes(damaged)
            self.refused("checkpoint.h5: is damaged", env=known_leak)
        path.write_bytes(good)
        (self.out / "diagnostics.csv").write_text("time\n")
        self.refused("diagnostics.csv: has been changed since picrom wrote it")
        (self.out / "summary.json").unlink()  # which has the checksums
        (self.out / "diagnostics.csv").write_text("time,member,field_energy,\n")
        self.refused("diagnostics.csv: is not as the checkpoint left it")

    def test_a_full_disk_leaves_the_last_checkpoint_good(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (200000, 200000))

        self.small("run", "model=fom", "time.end=1")
        good = (self.out / "checkpoint.h5").read_bytes()
        done = self.small("run", "model=fom", flags=["--resume"], status=1, preexec_fn=limit)
        self.assertIn("checkpoint.h5: cannot be written", done.stderr)
        self.assertEqual((self.out / "checkpoint.h5").read_bytes(), good)
        self.assertEqual(list(self.out.glob(".picrom/drafts")), [])
        self.small("run", "model=fom", flags=["--resume"])
        self.small("run", "model=fom", flags=["--out=whole"])
        self.assert_same_results(self.folder / "whole")

    def test_a_format_1_checkpoint_still_resumes(self):
        shutil.copytree(ROOT / "tests" / "data" / "checkpoint1", self.out)
        longer = ["run", self.out / "case.json", "--set=time.end=0.4"]
        self.picrom(*longer, "--out=whole")
        self.picrom(*longer, "--resume")
        self.assertEqual(self.summary()["resumed_at"], 0.2)
        got, wanted = (rows(f / "diagnostics.csv") for f in (self.out, self.folder / "whole"))
        self.assertEqual(len(got[0]), 10)  # it keeps its columns, and so gets no phases
        for old, new in zip(got, wanted, strict=True):
            for name, value in old.items():
                self.assertAlmostEqual(float(value), float(new[name]), 7, name)
        history = [rows(f / "history.csv") for f in (self.out, self.folder / "whole")]
        self.assertEqual(*([(row["time"], row["rank"]) for row in table] for table in history))
