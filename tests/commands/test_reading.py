"""load, predict and the report beside other runs, damage, and runs that go on."""

import json
import shutil
import signal
import subprocess
import sys
import threading
import warnings
from unittest import mock

import h5py
import numpy as np
from command import NLLD, SMALL, rows, unfinish
from folders import FolderTest, visible

import picrom
from picrom import inventory

CHANGES = {key: json.loads(value) for key, value in (change.split("=") for change in SMALL)}
AUTO = ["model=auto", "ensemble.members=64"]
FOM = ["model=fom", "ensemble.members=36"]


class OtherRuns(FolderTest):
    def predict(self, status=0):
        (self.folder / "two.csv").write_text("alpha,sigma\n0.47,0.97\n0.49,0.99\n")
        return self.picrom(
            "predict", self.out, "two.csv", "--out=new", "--overwrite", status=status
        )

    def test_an_overwritten_copy_has_no_old_surrogate_to_answer_from(self):
        self.small("run", *AUTO)
        surrogate = (self.out / "surrogate.h5").read_bytes()
        self.small("run", *FOM, "plasma.wavenumber=0.25", flags=["--overwrite"])
        self.predict()
        first = rows(self.folder / "new" / "diagnostics.csv")[0]
        self.assertAlmostEqual(float(first["mode1"]), 0.47 / 0.25, delta=0.01)
        (self.out / "surrogate.h5").write_bytes(surrogate)
        self.assertIn(
            "surrogate.h5: has been changed, or is of another run", self.predict(2).stderr
        )

    def test_an_edited_case_is_refused_by_every_reader(self):
        for model, finished in ((AUTO, True), (FOM, True), (AUTO, False)):
            shutil.rmtree(self.out, ignore_errors=True)
            self.small("run", *model)
            if not finished:
                unfinish(self.out)
            path = self.out / "case.json"
            path.write_text(path.read_text().replace('"min": 0.46', '"min": 0.1'))
            self.assertIn("case.json: has been changed", self.predict(status=2).stderr)
            self.assertIn("case.json: has been changed", self.report(status=2))

    def test_files_of_another_run_are_not_read(self):
        own = [*FOM, "output.snapshots=[1]", 'quantities=["energy_drift"]']
        self.small("run", *own)
        self.small("run", *own, "plasma.wavenumber=0.25", flags=["--out=other"])
        for name in ("quantities.csv", "snapshots/member0/member0_20.h5"):
            shutil.copy(self.folder / "other" / name, self.out / name)
        with self.assertWarnsRegex(UserWarning, "quantities.csv: is left out"):
            results = picrom.load(self.out)
        self.assertEqual(results.quantities, {})
        self.assertRaisesRegex(picrom.BadInput, "of another run", results.snapshot)
        shutil.copy(self.folder / "other" / "results.h5", self.out)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self.assertRaisesRegex(picrom.BadInput, "results.h5: has been", picrom.load, self.out)
        self.small("run", *own, flags=["--resume"], status=2)

    def test_results_in_memory_do_not_predict_from_a_later_run(self):
        self.small("run", *AUTO)
        results = picrom.load(self.out)
        self.small("run", *AUTO, "plasma.wavenumber=0.25", flags=["--overwrite"])
        with self.assertRaisesRegex(picrom.BadInput, "load it again"):
            results.predict(alpha=0.47, sigma=0.97)

    def test_a_report_goes_with_the_results_that_it_shows(self):
        self.small("run", "output.snapshots=[1]")
        picrom.report(self.out)
        self.small("run", "time.end=3", flags=["--resume"])
        self.assertEqual(set(visible(self.out)), set(self.summary()["files"]))
        self.assertEqual(picrom.load(self.out).snapshot().time, 1)
        store = inventory.store

        def overwrite_and_store(*arguments):
            self.small("run", *FOM, flags=["--overwrite"])
            return store(*arguments)

        with mock.patch.object(inventory, "store", overwrite_and_store):
            self.assertRaisesRegex(picrom.BadInput, "got new results", picrom.report, self.out)
        self.assertEqual(set(visible(self.out)), set(self.summary()["files"]))


class Damage(FolderTest):
    def test_a_half_copied_folder_is_read_or_its_fault_is_named(self):
        self.small("compare", "output.stored_members=4", 'quantities=["frequency"]')
        whole = visible(self.out)
        for name in (name for name in whole if name.count("/") < 2):
            for contents in (None, whole[name][: len(whole[name]) // 2]):
                (self.out / name).unlink(missing_ok=True)
                if contents:
                    (self.out / name).write_bytes(contents)
                with self.subTest(name, cut=bool(contents)), warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    try:
                        with mock.patch("picrom.page._pictures", self.no_pictures):
                            picrom.report(self.out)
                    except picrom.BadInput as error:
                        self.assertRegex(str(error), f"{name}|holds no results")
            (self.out / name).write_bytes(whole[name])

    @staticmethod
    def no_pictures(stem, _):
        """Drawing them takes most of a report's time."""
        return {f"figures/picrom_{stem}.png": b"\x89PNG"}

    def test_a_repacked_file_is_read(self):
        self.small("run")
        wanted = picrom.load(self.out)["mode1"]
        path = self.out / "results.h5"
        with h5py.File(path.rename(self.folder / "old.h5")) as old, h5py.File(path, "w") as new:
            new.attrs.update(old.attrs)
            for name in old:
                new.create_dataset(
                    name, data=old[name][:], dtype=old[name].dtype, compression="gzip"
                )
        np.testing.assert_array_equal(picrom.load(self.out)["mode1"], wanted)
        unfinish(self.out)
        np.testing.assert_array_equal(picrom.load(self.out)["mode1"], wanted)

    def test_a_stopped_auto_has_no_times_yet(self):
        self.interrupt(
            "auto: solves", "model=auto", "ensemble.members=40000", "time.end=20", flags=[]
        )
        self.assertEqual(picrom.load(self.out)["mode1"].shape, (0, 40000))


class Meanwhile(FolderTest):
    def test_loading_in_a_thread_beside_runs(self):
        picrom.run(NLLD, CHANGES | {"time.end": 0.5}, out=self.out)
        done, seen = threading.Event(), []

        def solve():
            try:
                for end in range(1, 9):
                    picrom.run(NLLD, CHANGES | {"time.end": end}, out=self.out, resume=True)
                seen.append(picrom.load(self.out))
            finally:
                done.set()

        threading.Thread(target=solve).start()
        while not done.is_set():
            results = picrom.load(self.out)
            self.assertEqual(results.time[-1], results.case["time"]["end"])
            self.assertEqual(results.tables["history"]["time"][-1], results.time[-1])
        self.assertEqual(seen[0].time[-1], 8)

    def test_a_stopped_sweep_keeps_its_finished_rows(self):
        slow = ["model=rom", "time.end=40", "plasma.particles=20000"]
        child = self.start("compare", *slow, flags=["--sweep=reduction.rank=" + "8," * 40 + "8"])
        table = self.out / "sweep.csv"
        while child.poll() is None and not (table.exists() and rows(table)):
            threading.Event().wait(0.05)
        child.send_signal(signal.SIGINT)
        self.assertEqual(child.wait(), 1)
        errors = picrom.load(self.out).tables["sweep"]["field_energy"]
        self.assertTrue(0 < len(errors) < 41 and np.all(errors < 0.5), errors)

    def test_long_checks_show_progress_and_can_be_stopped(self):
        many = ["model=auto", "ensemble.members=[4000,4000]", "plasma.amplitude=alpha / 2"]
        for command in ("check", "run", "theory"):
            words = [self.program, command, NLLD, *(f"--set={change}" for change in many)]
            child = subprocess.Popen(words, cwd=self.folder, stderr=subprocess.PIPE, text=True)
            self.addCleanup(child.kill)
            self.assertRegex(child.stderr.readline(), r"^(members|checks) \d+%")
            child.send_signal(signal.SIGINT)
            self.assertIn("stopped on request", child.communicate()[1])

    def test_a_stop_while_auto_fits_keeps_its_solves(self):
        hard = {"model": "auto", "ensemble.members": 2500, "tolerance": 1e-7, "time.end": 20}
        hard |= {"plasma.particles": 500, "time.step": 0.1, "verify.members": 10}
        phases = []

        def stop_at_a_fit(phase, _):
            phases.append(phase)
            if phase == "fitting":
                raise KeyboardInterrupt

        with self.assertRaises(KeyboardInterrupt):
            picrom.run(NLLD, hard, out=self.out, progress=stop_at_a_fit)
        solved = [phase for phase in phases if phase.startswith("auto: solves")][-1].split()[-1]
        with h5py.File(self.out / "checkpoint.h5") as checkpoint:
            self.assertEqual(checkpoint["solves"][0, 0], int(solved))


class UsersText(FolderTest):
    def test_a_swept_value_stays_text(self):
        values = ["=SUM(A1)", r"$\frac{$", "'quoted", "-2"]
        results = picrom.compare(NLLD, CHANGES, sweep={"name": values}, out=self.out)
        cells = [row["name"] for row in rows(self.out / "sweep.csv")]
        self.assertEqual(cells, ["'=SUM(A1)", r"$\frac{$", "''quoted", "-2"])
        self.assertEqual(list(results.tables["sweep"]["name"]), values)
        subprocess.run([sys.executable, "-B", "-m", "picrom", "report", self.out], check=True)

    def test_a_quantity_may_share_its_name_with_an_axis(self):
        quantities = [
            {"name": name, "of": "mode1", "take": "max", "to": 0} for name in ("time", "x")
        ]
        changes = {"model": "auto", "ensemble.members": 64, "quantities": quantities}
        results = picrom.run(NLLD, CHANGES | changes | {"output.field_members": [0]})
        data = results.to_xarray()
        np.testing.assert_array_equal(data["time"], results.time)
        for name in ("quantity_time", "quantity_x"):
            np.testing.assert_allclose(data[name], 2 * data["alpha"], 5e-3)
        predicted = results.predict(alpha=[0.47], sigma=0.97).to_xarray("time")
        np.testing.assert_allclose(predicted["quantity_time"], 0.94, 5e-3)

    def test_all_parameters_go_with_the_quantities(self):
        first = {"name": "first", "of": "mode1", "take": "max", "to": 0}
        changes = {"model": "fom", "output.stored_members": 2, "quantities": [first]}
        results = picrom.run(NLLD, CHANGES | changes)
        self.assertEqual(len(results.parameters["alpha"]), 2)
        np.testing.assert_allclose(results["first"], 2 * results.all_parameters["alpha"], 5e-3)
