"""Cases that leave their numerics to picrom, as users run them."""

import json

import h5py
import numpy as np
from command import CommandTest, rows, sets, unfinish

LANDAU = {
    "plasma": {"wavenumber": "k", "amplitude": 0.05},
    "parameters": {"k": {"min": 0.4, "max": 0.5}},
    "ensemble": {"members": 9},
    "time": {"end": 10},
    "quantities": [{"name": "mean", "of": "field_energy", "take": "mean"}],
}
COLD = 'plasma.beams=[{"spread": 0}]'


class Choosing(CommandTest):
    def setUp(self):
        super().setUp()
        (self.folder / "a.json").write_text(json.dumps(LANDAU))

    def solve(self, *changes, flags=("--overwrite",), status=0, case="a.json"):
        self.done = self.picrom(
            "run", case, *sets(*changes), *flags, "--out", self.out, status=status
        )
        return self.arrays()

    def arrays(self, folder=None):
        with h5py.File((folder or self.out) / "results.h5") as file:
            return {name: file[name][:] for name in ("time", "field_energy", "mode1", "mode4")}

    def chosen(self, *changes):
        said = self.picrom("check", "a.json", *sets("ensemble.members=2", "time.end=2", *changes))
        return json.JSONDecoder().raw_decode(said.stdout)[0]

    def test_the_solver_follows_from_the_case(self):
        for changes, solver in (
            ([], "grid"),
            (["time.step=0.5"], "grid"),
            ([COLD, "tolerance=0.1"], "pic"),
            (['plasma.beams=[{}, {"fraction": 0.1, "spread": 1e-5}]', "tolerance=0.5"], "pic"),
            (["plasma.loading=random", "tolerance=0.5"], "pic"),
            (["model=hrom", "tolerance=0.5"], "pic"),
        ):
            self.assertEqual(self.chosen(*changes)["solver"], solver, changes)

    def test_what_is_stated_is_obeyed(self):
        case = self.chosen("mesh.cells=20", "time.step=0.4", "tolerance=0.2")
        self.assertEqual((case["mesh"]["cells"], case["time"]["step"]), (20, 0.4))
        ions = {"name": "ions", "charge": 1, "mass": 25, "beams": [{"spread": 0.1}]}
        species = [{"perturbations": [{"amplitude": 0.4}]}, ions | {"velocities": 50}]
        case = self.chosen(f"plasma={json.dumps({'wavenumber': 'k', 'species': species})}")
        self.assertEqual(case["plasma"]["species"][1]["velocities"], 50)

    def test_the_defaults_beside_stated_particles(self):
        stated = ("plasma.particles=100000", "time.step=0.005")
        case = self.chosen(*stated)
        self.assertEqual((case["mesh"]["cells"], case["output"]["every"]), (64, 0.1))
        self.assertEqual((case["plasma"]["loading"], case["mesh"]["degree"]), ("lattice", 1))
        self.assertEqual(self.chosen(*stated, COLD)["plasma"]["loading"], "hammersley")
        self.assertEqual(self.chosen(*stated, "preset=paper")["plasma"]["loading"], "hammersley")
        # The longest box is 16 * 2 pi / 0.4 = 251 Debye lengths.
        self.assertEqual(self.chosen(*stated, "plasma.periods=16")["mesh"]["cells"], 512)
        dense = 'plasma={"wavenumber": "k", "species": [{"density": 900}], "particles": 1000}'
        self.assertEqual(self.chosen(dense, stated[1])["output"]["every"], 0.01)

    def test_the_steps_meet_the_outputs_the_snapshots_and_the_end(self):
        times = self.solve(
            "time.end=7.5", "output.every=1", "output.snapshots=[1.25]", "quantities=[]"
        )["time"]
        np.testing.assert_array_equal(times, [*range(8), 7.5])
        self.assertEqual(self.summary()["warnings"], [])
        step = json.loads((self.out / "case.json").read_text())["time"]["step"]
        self.assertAlmostEqual(1.25 / step, round(1.25 / step))
        self.assertEqual(self.solve("time.end=3.14159")["time"][-1], 3.14159)

    def test_times_that_no_step_meets_are_refused(self):
        for changes, said in (
            (("time.end=3.14159", "output.every=1"), "time.end: no step meets"),
            (("output.snapshots=[3.14159]",), "output.snapshots: no step meets"),
        ):
            self.assertIn(said, self.picrom("run", "a.json", *sets(*changes), status=2).stderr)

    def test_a_step_must_follow_the_drive_of_every_member(self):
        peak = (
            'plasma.drive=[{"amplitude": 0.1, "frequency": "40 * exp(-((k - 0.4371) / 2e-4)^2)"}]'
        )
        changes = sets(peak, "ensemble.members=1001", "time.step=0.1")
        for flags in ([], ["--resume"]):
            done = self.picrom("run", "a.json", *changes, *flags, status=2)
            self.assertIn("is too long to follow the drive", done.stderr)

    def test_a_missed_budget_counts_beside_an_unchecked_model(self):
        hard = ("plasma.amplitude=0.5", "time.end=80", "budget=0.01")
        self.solve(*hard, "model=collocation", "collocation.nodes=2", "verify.members=0", status=3)

    def test_a_run_that_is_not_measured_tells_its_noise(self):
        stated = ("plasma.particles=20000", "time.step=0.1", "plasma.loading=random")
        self.solve(*stated)
        error = self.summary()["accuracy"]["columns"]["field_energy"]
        self.solve(*stated, "budget=1e-9")
        self.assertEqual(self.summary()["accuracy"]["reference"], "none")
        self.assertLess(abs(np.log(self.summary()["accuracy"]["noise"] / error)), np.log(3))

    def test_the_stored_case_repeats_the_run(self):
        wanted = self.solve("tolerance=0.0005")
        (self.folder / "b.json").write_text((self.out / "case.json").read_text())
        np.testing.assert_array_equal(self.solve(case="b.json")["mode1"], wanted["mode1"])
        self.assertNotIn("chose the solver", self.done.stdout)

    def test_a_resumed_run_keeps_its_resolution_and_its_verdict(self):
        wanted, summary = self.solve(), self.summary()
        unfinish(self.out)
        got = self.solve(flags=["--resume"])
        for name in wanted:
            np.testing.assert_array_equal(got[name], wanted[name])
        for key in ("left_empty", "points", "tolerance_met"):
            self.assertEqual(self.summary()[key], summary[key])
        self.assertEqual(self.summary()["accuracy"]["columns"], summary["accuracy"]["columns"])
        longer = self.solve("time.end=11", flags=["--resume"])
        np.testing.assert_array_equal(longer["mode1"][: len(wanted["time"])], wanted["mode1"])
        self.solve("time.end=11", "tolerance=1e-7", flags=["--resume"], status=3)
        self.assertIn("a resumed run keeps its resolution", self.done.stdout)

    def test_a_budget_that_ends_first_gives_the_best_result_and_its_time(self):
        hard = ("plasma.amplitude=0.5", "ensemble.members=2", "time.end=40", "tolerance=0.001")
        got = self.solve(*hard, "budget=0.01", status=3)
        self.assertIn("the budget of 0.01 s ends before", self.done.stdout)
        held = got["time"] <= self.summary()["accuracy"]["holds_until"]
        self.assertTrue(2 < held.sum() < len(held))
        wanted = self.solve(*hard)["field_energy"][held]
        self.assertLess(
            np.linalg.norm(got["field_energy"][held] - wanted), 0.001 * np.linalg.norm(wanted)
        )

    def test_no_tolerance_is_called_met_that_was_not_measured(self):
        self.solve("model=collocation", "collocation.nodes=2")
        self.assertNotIn("tolerance_met", self.summary())
        self.solve("output.field_members=[0]", 'tolerance={"field": 0.01}', status=3)
        self.assertIn("field is not measured against the Vlasov equation", self.done.stdout)

    def test_a_stated_part_that_limits_the_error_is_named(self):
        self.solve("plasma.particles=1000", status=3)
        self.assertIn("leave the particles to picrom too", self.done.stdout)

    def test_an_unresolved_column_is_left_empty_until_it_is_named(self):
        for model in (["model=fom"], ["model=auto", "ensemble.members=100", "verify.members=10"]):
            self.assertTrue(np.isnan(self.solve(*model)["mode4"]).all())
            self.assertIn("at this resolution", self.summary()["left_empty"]["mode4"])
            (self.folder / "new.csv").write_text("k\n0.43\n")
            self.picrom("predict", self.out, "new.csv", "--out=new", "--overwrite")
            new = self.arrays(self.folder / "new")
            self.assertTrue(np.isnan(new["mode4"]).all() and np.isfinite(new["mode1"]).all())
            self.assertGreater(float(rows(self.folder / "new/quantities.csv")[0]["mean_error"]), 0)
        self.assertTrue(np.isfinite(self.solve('tolerance={"mode4": 0.3}')["mode4"]).all())

    def test_a_stated_resolution_has_its_error_unless_checks_are_off(self):
        wanted = self.solve("tolerance=0.0002", "output.every=0.5")["field_energy"]
        means = np.array([float(row["mean"]) for row in rows(self.out / "quantities.csv")])
        stated = ("plasma.particles=3000", "time.step=0.1", "output.every=0.5")
        got = self.solve(*stated)["field_energy"]
        errors = np.linalg.norm(got - wanted, axis=0) / np.linalg.norm(wanted, axis=0)
        reported = self.summary()["accuracy"]["columns"]["field_energy"]
        self.assertLess(abs(np.log(reported / np.sqrt(np.mean(errors**2)))), np.log(1.5))
        for row, mean in zip(rows(self.out / "quantities.csv"), means, strict=True):
            self.assertLess(abs(float(row["mean"]) - mean), 3 * float(row["mean_error"]))
        self.solve(*stated, "verify.members=0")
        self.assertNotIn("accuracy", self.summary())
        self.assertEqual(rows(self.out / "quantities.csv")[0]["mean_error"], "")

    def test_auto_solves_all_members_where_that_is_cheap_and_else_holds_out_59(self):
        self.solve("model=auto", "ensemble.members=200")
        self.assertEqual((self.summary()["chosen"], self.summary()["full_solves"]), ("fom", 200))
        many = ("model=auto", "ensemble.members=30000", "output.stored_members=5")
        self.solve(*many, "output.csv_members=5")
        verified = self.summary()["verified"]
        self.assertEqual(len(verified["members"]), 59)
        self.assertGreater(verified["worst"]["mean"], verified["columns"]["mean"])

    def test_auto_ends_with_its_budget(self):
        noisy = ("plasma.particles=1000", "time.step=0.2", "plasma.loading=random")
        many = ("model=auto", "ensemble.members=3000", "tolerance=1e-7", "verify.members=10")
        self.solve(*noisy, *many, "budget=0.05", status=3)
        self.assertIn("the budget has ended", self.summary()["reason"])
        self.assertLess(self.summary()["full_solves"], 500)
