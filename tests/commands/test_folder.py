"""The rule of the output folder: no user's file changes, and no finished result is lost."""

import fcntl
import json
import os
import shutil
import signal
import zlib

import h5py
import numpy as np
from command import NLLD, ROOT, SMALL, rows, sets, unfinish
from disks import SmallDisk
from folders import BATCHED, RELEASED, FolderTest, put, visible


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
        self.assertEqual(list((self.out / "figures").iterdir()), [])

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

    def test_an_edit_deep_in_a_file_is_the_users(self):
        self.small("run", "time.end=40")
        with h5py.File(self.out / "results.h5", "r+") as file:
            file["phase4"][-1, -1] = 7
        before = visible(self.out)
        said = self.small("run", flags=["--overwrite"], status=2).stderr
        self.assertIn("results.h5: has been changed", said)
        self.assertEqual(visible(self.out), before)

    def test_a_note_in_a_stopped_run_outlasts_the_loss_of_the_list(self):
        for flag in ("--overwrite", "--resume"):
            shutil.rmtree(self.out, ignore_errors=True)
            self.small("run")
            unfinish(self.out)
            noted = (self.out / "diagnostics.csv").read_bytes() + b"# a note\n"
            put(self.out, {"diagnostics.csv": noted})
            self.assertIn("has been changed", self.small("run", flags=[flag], status=2).stderr)
            shutil.rmtree(self.out / ".picrom")
            self.assertRegex(self.small("run", flags=[flag]).stdout, "set aside .* diagnostics.csv")
            self.assertEqual((self.out / "set_aside/1/diagnostics.csv").read_bytes(), noted)
            self.assertIn("diagnostics.csv", self.summary()["set_aside"])

    def test_each_command_has_a_folder_of_its_own(self):
        self.small("run")
        before = visible(self.out)
        for suffix, words in {
            "theory": ["theory"],
            "converge": ["converge"],
            "compare": ["compare"],
            "sweep": ["compare", "--sweep=reduction.rank=1"],
            "speedup": ["speedup", "--members=4", "--steps=1"],
        }.items():
            self.picrom(*words, NLLD, *sets(*SMALL))
            self.assertEqual(self.summary(self.out.with_name(f"nlld_{suffix}"))["name"], "nlld")
        self.assertEqual(visible(self.out), before)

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

    def test_resuming_a_copy_of_hard_links_leaves_the_original(self):
        long = ["model=fom", "time.end=200", "output.every=1"]
        self.interrupt("fom", *long, flags=[])
        shutil.copytree(self.out, self.folder / "copy", copy_function=os.link)
        self.small("run", *long, flags=["--resume"])
        before = visible(self.out)
        self.small("run", *long, "time.end=100", flags=["--resume", "--out=copy"])
        self.assertEqual(visible(self.out), before)
        first = (self.folder / "copy" / "diagnostics.csv").read_bytes()
        self.assertTrue(before["diagnostics.csv"].startswith(first))

    def test_a_kill_while_a_resume_adds_a_rate_changes_nothing(self):
        case = ["model=fom", "ensemble.members=400", "time.end=10", "plasma.particles=500"]
        self.small("run", *case)
        before, rate = visible(self.out), 'quantities=["growth_rate"]'
        child = self.start("run", *case, rate, flags=["--resume", "--threads=1"])
        while "quantities" not in (line := child.stderr.readline()):
            self.assertTrue(line)
        child.kill()
        child.wait()
        self.assertEqual(visible(self.out), before)
        self.small("run", *case, rate, flags=["--resume"])
        self.assertEqual(len(rows(self.out / "quantities.csv")), 400)

    def test_a_resume_that_was_killed_before_it_moved_in_keeps_its_quantities(self):
        self.small("run")
        later = self.folder / "later"
        shutil.copytree(self.out, later)
        self.small("run", 'quantities=["energy_drift"]', flags=["--resume", f"--out={later}"])
        put(self.out / ".picrom" / "next", visible(later))
        self.assertIn("energy_drift is kept", self.small("run", flags=["--resume"]).stdout)
        self.assertEqual(visible(self.out)["quantities.csv"], visible(later)["quantities.csv"])

    def test_an_extension_keeps_each_of_many_snapshots(self):
        case = ["model=fom", "plasma.particles=64", "mesh.cells=4"]
        case += [f"output.snapshots={[k / 20 for k in range(20)]}"]
        case += [f"output.snapshot_members={list(range(9))}"]
        self.small("run", *case)
        before = {name: data for name, data in visible(self.out).items() if "snapshots" in name}
        self.assertGreaterEqual(len(before), 180)
        self.small("run", *case, "time.end=3", flags=["--resume"])
        self.assertTrue(before.items() <= visible(self.out).items())

    def test_extending_sets_the_earlier_quantities_aside(self):
        self.small("run", 'quantities=["energy_drift"]')
        before = visible(self.out)["quantities.csv"]
        self.small("run", "time.end=3", flags=["--resume"])
        self.assertEqual(visible(self.out / "set_aside"), {"1/quantities.csv": before})

    def test_resuming_keeps_the_quantities_and_sets_a_redefined_one_aside(self):
        late = 'quantities=[{"name": "late", "of": "mode1", "take": "mean", "from": %d}]'
        self.small("run", late % 0)
        before = visible(self.out)["quantities.csv"]
        self.assertIn("quantity late is kept", self.small("run", flags=["--resume"]).stdout)
        self.assertEqual(visible(self.out)["quantities.csv"], before)
        self.assertNotIn("set_aside", self.summary())
        self.small("run", late % 1, flags=["--resume"])
        self.assertEqual(visible(self.out / "set_aside"), {"1/quantities.csv": before})

    def test_the_better_fit_stays_and_a_stop_does_not_change_it(self):
        auto = ["model=auto", "ensemble.members=400", "time.end=10", "parameters.alpha.min=0.1"]
        self.small("run", *auto, "tolerance=0.2")
        loose = self.summary()["full_solves"]
        shutil.copytree(self.out, self.folder / "whole")
        self.small("run", *auto, "tolerance=0.002", flags=["--resume", "--out=whole"])
        self.assertGreater(self.summary(self.folder / "whole")["full_solves"], loose + 20)
        tight = visible(self.folder / "whole")
        for _ in range(3):
            child = self.start("run", *auto, "tolerance=0.002", flags=["--resume"])
            for _ in range(2):
                while "auto: solves" not in (line := child.stderr.readline()) and line:
                    pass
            child.send_signal(signal.SIGINT)
            child.wait()
        for tolerance in (0.002, 0.2):
            self.small("run", *auto, f"tolerance={tolerance}", flags=["--resume"])
            for name in ("results.h5", "statistics.csv", "diagnostics.csv"):
                self.assertTrue(visible(self.out)[name] == tight[name], (tolerance, name))

    def test_a_run_that_cannot_fit_the_disk_is_refused_at_once(self):
        disk = SmallDisk(self, "2m")
        self.small("run", "model=fom", "ensemble.members=36", flags=["--out=fitted"])
        (self.folder / "many.csv").write_text("alpha,sigma\n" + "0.47,0.97\n" * 2000)
        out = f"--out={disk.path}/out"
        for done in (
            self.small("run", "time.end=4e4", flags=[out], status=2, timeout=20),
            self.small("run", "model=fom", "plasma.particles=1e5", flags=[out], status=2),
            self.picrom("predict", "fitted", "many.csv", out, status=2),
        ):
            self.assertRegex(done.stderr, "need at least .* its disk has 2.1 MB free")
        self.assertEqual(visible(disk.path), {})
        self.small("run", flags=[out])

    def test_a_case_of_over_64_kib_runs(self):
        beam = {"fraction": 1 / 16, "drift": "0" + " + 0 * sigma" * 80, "spread": "alpha"}
        species = [{"name": f"s{k}", "density": 0.2, "beams": [beam] * 16} for k in range(5)]
        case = json.loads(NLLD.read_text()) | {"model": "fom"}
        case["plasma"] = {"wavenumber": 0.5, "species": species}
        (self.folder / "nlld.json").write_text(json.dumps(case))
        for end in (0.1, 0.2):
            self.picrom("run", "nlld.json", *sets(*SMALL, f"time.end={end}"), "--resume")
        with h5py.File(self.out / "results.h5") as file:
            self.assertGreater(len(file.attrs["case"]), 1 << 16)
            self.assertEqual(file["time"][-1], 0.2)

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
