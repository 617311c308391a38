"""output.stored_members thins results.h5, and changes nothing else."""

import h5py
import numpy as np
from command import CommandTest, rows

CASE = (
    "ensemble.members=100",
    "output.csv_members=7",
    "output.field_members=[3]",
    'quantities=["energy_drift"]',
)
STORED = [0, 25, 50, 74, 99]


class StoredMembers(CommandTest):
    def solve(self, name, *changes, flags=(), status=0):
        self.out = self.folder / name
        self.small("run", *CASE, *changes, flags=("--out", name, *flags), status=status)
        with h5py.File(self.out / "results.h5") as file:
            return {key: file[key][:] for key in file}

    def assert_same_tables(self, first, second):
        for name in ("diagnostics", "statistics", "sensitivity", "quantities"):
            tables = [rows(self.folder / own / f"{name}.csv") for own in (first, second)]
            self.assertEqual(len(tables[0]), len(tables[1]))
            for key in tables[0][0].keys() - {"quantity", "parameter"}:
                columns = [[float(row[key] or "nan") for row in table] for table in tables]
                # Kriging's large coefficients magnify the rounding of another order of the sums.
                np.testing.assert_allclose(*columns, 1e-6, 1e-6, err_msg=f"{name}: {key}")

    def test_every_model_keeps_its_statistics_and_quantities(self):
        for k, model in enumerate(
            (("model=auto",), ("model=auto", "tolerance=1e-9"), ("model=hrom",), ("model=fom",))
        ):
            whole = self.solve(f"whole{k}", *model)
            thin = self.solve(f"thin{k}", *model, "output.stored_members=5")
            self.assertEqual(thin["member"].tolist(), STORED)
            np.testing.assert_array_equal(thin["parameters"], whole["parameters"][STORED])
            np.testing.assert_array_equal(thin["field"], whole["field"])
            for name in ("total_energy", "mode1"):
                np.testing.assert_allclose(thin[name], whole[name][:, STORED], 1e-7)
            self.assert_same_tables(f"whole{k}", f"thin{k}")

    def test_a_large_file_of_auto_has_every_row(self):
        many = ("model=auto", "ensemble.members=10000")
        thin = self.solve("thin", *many, "output.stored_members=5")
        for flag in ("--overwrite", "--overwrite", "--resume"):
            whole = self.solve("whole", *many, flags=[flag])
            self.assertGreater((self.out / "results.h5").stat().st_size, 1e7)
            np.testing.assert_array_equal(thin["field"], whole["field"])
            for name in ("total_energy", "mode1"):
                np.testing.assert_allclose(thin[name], whole[name][:, thin["member"]], 1e-7)
                self.assertTrue(np.all(whole[name] > 0))

    def test_a_thinned_run_cannot_be_extended(self):
        self.solve("a", "model=fom", "output.stored_members=5")
        self.solve("a", "model=fom", "time.end=3", flags=["--resume"], status=2)

    def test_resuming_deletes_no_members_curves(self):
        for model in ("fom", "hrom", "auto"):
            whole = self.solve(model, f"model={model}")
            fewer = (f"model={model}", "output.stored_members=5")
            kept = self.solve(model, *fewer, flags=["--resume"], status=2)
            np.testing.assert_array_equal(kept["momentum"], whole["momentum"])
            self.assertTrue((self.out / "checkpoint.h5").exists())

    def test_a_prediction_fits_the_stored_members(self):
        whole = self.solve("whole", "model=fom")
        self.solve("thin", "model=fom", "output.stored_members=30")
        self.picrom("predict", "thin", "whole/members.csv", "--out", "new")
        with h5py.File(self.folder / "new" / "results.h5") as file:
            np.testing.assert_allclose(file["field_energy"][0], whole["field_energy"][0], 1e-3)
