"""Tolerances for any output, surrogate.h5 and `picrom predict`, against the full model."""

import csv
import json
import shutil

import h5py
import numpy as np
from command import ROOT, CommandTest, rows, sets

DRIFT = {
    "model": "auto",
    "verify": {"members": 10},
    "plasma": {"wavenumber": 0.5, "amplitude": "a", "particles": 1024, "beams": [{"drift": "u"}]},
    "parameters": {
        "u": {"min": -3, "max": 3},
        "a": {"distribution": "log_uniform", "min": 0.2, "max": 0.4},
    },
    "quantities": [{"name": "heat", "of": "kinetic_energy", "take": "last"}],
    "ensemble": {"design": "sobol", "members": 120},
    "mesh": {"cells": 16},
    "time": {"end": 2, "step": 0.1},
    "output": {"every": 0.5, "modes": 1},
    "tolerance": {"kinetic_energy": 0.01},
}
# The field energy of two streams peaks within the run only if they are fast enough.
STREAMS = {
    "model": "auto",
    "verify": {"members": 10},
    "plasma": {
        "wavenumber": 0.2,
        "amplitude": 0.02,
        "particles": 4096,
        "loading": "hammersley",
        "beams": [{"fraction": 0.5, "drift": "u"}, {"drift": "-u"}],
    },
    "parameters": {"u": {"min": 0.5, "max": 3.5}},
    "ensemble": {"members": 121},
    "mesh": {"cells": 32},
    "time": {"end": 25, "step": 0.2},
    "output": {"every": 0.4, "modes": 1},
    "tolerance": {"saturation_energy": 0.05},
}
NEW = "a,u\n0.21,-2.5\n0.3,0.4\n0.39,1.7\n"


def numbers(path, name):
    return np.array([float(row[name] or "nan") for row in rows(path)])


def arrays(path):
    with h5py.File(path) as file:
        return {name: file[name][:] for name in file}


class Predicting(CommandTest):
    def solve(self, name, case, *changes, command="run", flags=(), status=0):
        (self.folder / "a.json").write_text(json.dumps(case))
        self.out = self.folder / name
        words = (command, "a.json", "--out", name, *sets(*changes), *flags)
        return self.picrom(*words, status=status)

    def predict(self, source, name="new", members=NEW, flags=(), status=0):
        (self.folder / "new.csv").write_text(members)
        self.out = self.folder / name
        return self.picrom("predict", source, "new.csv", "--out", name, *flags, status=status)


class Tolerances(Predicting):
    def test_every_output_has_no_error_if_all_members_are_solved(self):
        self.solve("all", DRIFT, "ensemble.members=4")
        self.assertEqual(self.summary()["chosen"], "fom")
        errors = self.summary()["verified"]["columns"]
        self.assertEqual((errors["kinetic_energy"], errors["heat"]), (0, 0))

    def test_a_drifts_kinetic_energy_and_momentum_have_fits_of_their_own(self):
        """The field does not feel a common drift, so its fit says nothing of those two."""
        self.solve("fom", DRIFT, "model=fom")
        full = arrays(self.out / "results.h5")
        self.solve("auto", DRIFT, "tolerance=0.05")
        got = arrays(self.out / "results.h5")
        self.assertEqual(self.summary()["chosen"], "surrogate")
        for name in ("kinetic_energy", "momentum"):
            self.assertLess(
                np.linalg.norm(got[name] - full[name]) / np.linalg.norm(full[name]), 0.01
            )
        np.testing.assert_allclose(
            got["total_energy"], got["field_energy"] + got["kinetic_energy"], 1e-15
        )

    def test_auto_works_only_for_the_named_outputs(self):
        self.solve("easy", DRIFT)
        easy = self.summary()
        self.assertEqual((easy["tolerance"], easy["tolerance_met"]), (DRIFT["tolerance"], True))
        self.solve("hard", DRIFT, "tolerance.phase1=0.001")
        self.assertGreater(self.summary()["full_solves"], 1.5 * easy["full_solves"])
        self.assertLess(self.summary()["verified"]["columns"]["phase1"], 0.001)

    def test_only_a_named_output_decides_the_exit_status(self):
        coarse = ("model=collocation", "collocation.nodes=3")
        done = self.solve("missed", DRIFT, *coarse, 'tolerance={"heat": 0.01}', status=3)
        self.assertIn("missed: heat is off by", done.stdout)
        done = self.solve("met", DRIFT, *coarse, 'tolerance={"mode1": 0.2}')
        self.assertIn("the tolerance of 0.2 for mode1 is met", done.stdout)
        self.assertGreater(self.summary()["verified"]["columns"]["kinetic_energy"], 0.1)

    def test_a_quantity_stays_empty_among_the_members_that_lack_it(self):
        self.solve("fom", STREAMS, "model=fom")
        full = numbers(self.out / "quantities.csv", "saturation_energy")
        self.assertGreater(np.isnan(full).sum(), 20)
        self.solve("auto", STREAMS)
        got = numbers(self.out / "quantities.csv", "saturation_energy")
        self.assertLess(self.summary()["full_solves"], 60)
        self.assertTrue(np.isnan(got[np.isnan(full)]).all())
        self.assertLess(np.isnan(got).sum() - np.isnan(full).sum(), 5)
        self.assertLess(np.sqrt(np.nanmean((got / full - 1) ** 2)), 0.05)
        solved = numbers(self.out / "quantities.csv", "solved") == 1
        np.testing.assert_array_equal(got[solved], full[solved])

    def test_a_comparison_measures_the_quantities_that_were_written(self):
        self.solve("fom", DRIFT, "model=fom")
        full = numbers(self.out / "quantities.csv", "heat")
        self.solve("auto", DRIFT, command="compare")
        error = np.sqrt(np.mean((numbers(self.out / "quantities.csv", "heat") / full - 1) ** 2))
        np.testing.assert_allclose(self.summary()["errors"]["columns"]["heat"], error, 1e-6)

    def test_a_resumed_run_keeps_its_solves_for_another_tolerance(self):
        self.solve("auto", DRIFT)
        before = set(self.summary()["solved_members"])
        done = self.solve("auto", DRIFT, "tolerance.phase1=0.003", flags=["--resume"])
        self.assertLess(before, set(self.summary()["solved_members"]))
        self.assertIn(f"solves {len(before) + 1} to", done.stderr)
        self.assertNotIn("solves 1 to", done.stderr)
        before = self.summary()["solved_members"]
        self.solve("auto", DRIFT, "tolerance=0.5", flags=["--resume"])
        self.assertEqual(self.summary()["solved_members"], before)

    def test_a_run_of_the_release_has_no_phase_to_hold_to_a_tolerance(self):
        shutil.copytree(ROOT / "tests/data/checkpoint1", self.folder / "old")
        case = json.loads((self.folder / "old" / "case.json").read_text())
        done = self.solve("old", case, 'tolerance={"phase1": 1}', flags=["--resume"], status=2)
        self.assertIn("tolerance.phase1: is no column of the run that is resumed", done.stderr)

    def test_mistakes_are_named(self):
        for tolerance, wanted in (
            ('{"growth_rat": 0.1}', 'tolerance.growth_rat: .* did you mean "growth_rate"'),
            ('{"mode9": 0.1}', "tolerance.mode9: .*raise output.modes"),
            ('{"heat": 0}', "tolerance.heat: must be a number above 0"),
            ('{"heat": "1%"}', "tolerance.heat: must be a number above 0"),
            ('{"heat": 1, "heat": 2}', "tolerance.heat: given twice"),
            ("{}", "tolerance: must be a number above 0, an object"),
        ):
            done = self.solve("x", DRIFT, f"tolerance={tolerance}", status=2)
            self.assertRegex(done.stderr, wanted)


class Predict(Predicting):
    def assert_predicts_the_full_model(self, source):
        self.predict(source)
        got, errors = (arrays(self.out / name) for name in ("results.h5", "estimated_errors.h5"))
        heat = numbers(self.out / "quantities.csv", "heat")
        heat_error = numbers(self.out / "estimated_errors.csv", "heat")
        self.assertEqual({row["solved"] for row in rows(self.out / "quantities.csv")}, {"0"})
        np.testing.assert_array_equal(
            numbers(self.out / "diagnostics.csv", "momentum"), got["momentum"].ravel()
        )
        self.picrom("run", "new/case.json", "--set", "model=fom", "--out", "full")
        full = arrays(self.folder / "full" / "results.h5")
        np.testing.assert_array_equal(full["parameters"][1], [0.4, 0.3])
        for name in ("field_energy", "kinetic_energy", "total_energy", "mode1"):
            size = abs(full[name]).max()
            self.assertTrue((abs(got[name] - full[name]) <= 4 * errors[name] + 1e-9).all(), name)
            self.assertLess(errors[name].max(), 0.05 * size)
        self.assertTrue((abs(heat - full["kinetic_energy"][-1]) <= 4 * heat_error).all())
        self.assertLess(max(heat_error / heat), 0.02)

    def test_from_auto_and_from_the_file_alone(self):
        self.solve("auto", DRIFT)
        (self.folder / "alone").mkdir()
        shutil.copy(self.out / "surrogate.h5", self.folder / "alone")
        verified = self.summary()["verified"]["columns"]
        self.assert_predicts_the_full_model("alone")
        self.assertEqual(self.summary()["verified"]["columns"], verified)

    def test_from_a_finished_run_of_fom_which_stays_as_it_is(self):
        self.solve("fom", DRIFT, "model=fom", "time.end=1.2")
        self.solve("fom", DRIFT, "model=fom", flags=["--resume"])  # which leaves a row at 1.2
        before = sorted(path.name for path in self.out.iterdir())
        self.assert_predicts_the_full_model("fom")
        self.assertEqual(sorted(path.name for path in (self.folder / "fom").iterdir()), before)
        self.predict("new", "again")
        for name in ("diagnostics.csv", "estimated_errors.csv"):
            self.assertEqual(
                (self.out / name).read_text(), (self.folder / "new" / name).read_text()
            )

    def test_it_warns_of_a_quantity_that_held_out_members_lack(self):
        self.solve("auto", DRIFT)
        self.assertNotIn("heat", self.summary()["verified"].get("invented", {}))
        with h5py.File(self.out / "surrogate.h5", "r+") as file:
            heat = np.bytes_(file.attrs["quantities"]).decode().split(",").index("heat")
            file["measured"][-2:, heat] = np.nan  # the held-out solves come last
        done = self.predict("auto")
        self.assertEqual(self.summary()["verified"]["invented"]["heat"], 2)
        self.assertRegex(done.stdout, r"2 of the \d+ members that were checked got a heat")

    def test_it_repeats_the_run_at_its_members(self):
        self.solve("auto", DRIFT)
        run, solved = arrays(self.out / "results.h5"), self.summary()["solved_members"]
        self.predict("auto", members=(self.out / "members.csv").read_text())
        got = arrays(self.out / "results.h5")
        for name in ("field_energy", "momentum", "phase1"):
            fitted = (np.delete(own[name], solved, axis=1) for own in (got, run))
            np.testing.assert_allclose(*fitted, rtol=1e-6, atol=1e-6)

    def test_a_rate_has_its_error_bar_and_theory(self):
        plasma = {"wavenumber": "k", "amplitude": 0.01, "particles": 8192, "loading": "lattice"}
        case = STREAMS | {
            "plasma": plasma,
            "parameters": {"k": {"min": 0.4, "max": 0.6}},
            "time": {"end": 15, "step": 0.1},
            "output": {"every": 0.2},
            "tolerance": {"growth_rate": 0.05, "frequency": 0.01},
        }
        self.solve("auto", case)
        self.assertEqual(self.summary()["chosen"], "surrogate")
        self.predict("auto", members="k\n0.5\n")
        (row,) = rows(self.out / "quantities.csv")
        self.assertEqual(row["fit"], "ok")
        for name, landau in (("growth_rate", -0.15336), ("frequency", 1.41566)):
            self.assertAlmostEqual(float(row[f"theory_{name}"]), landau, delta=1e-5)
            self.assertAlmostEqual(float(row[name]), landau, delta=3 * float(row[f"{name}_error"]))
            self.assertLess(float(row[f"{name}_error"]), 0.02)

    def test_it_warns_of_a_point_in_a_corner_without_solves(self):
        arms = [(0.2 + k / 200, -3 + k % 2 / 50) for k in range(41)]
        arms += [(0.2 + k % 2 / 500, k * 0.15 - 3) for k in range(41)]
        (self.folder / "arms.csv").write_text("a,u\n" + "".join(f"{a},{u}\n" for a, u in arms))
        wavy = "plasma.amplitude=0.3 + 0.1 * sin(40 * a) + 0.1 * sin(2 * u)"
        changes = ("model=fom", 'ensemble={"file": "arms.csv"}', "parameters={}", wavy)
        self.solve("fom", DRIFT, *changes)
        done = self.predict("fom", members="a,u\n0.3,-3\n0.4,3\n")
        self.assertIn("1 of the members lie far from all solves, such as member 1", done.stdout)

    def test_it_refuses_points_far_from_the_solves_and_warns_of_unused_columns(self):
        diagonal = "".join(f"{0.2 + k / 200},{k * 0.15 - 3 + k % 2 / 50}\n" for k in range(41))
        (self.folder / "line.csv").write_text("a,u\n" + diagonal)
        self.solve("fom", DRIFT, "model=fom", 'ensemble={"file": "line.csv"}', "parameters={}")
        done = self.predict("fom", members="a,u\n0.3,0\n0.2,3\n", status=2)
        self.assertIn("member 1: u is 3, but in all solves it follows", done.stderr)
        done = self.predict("fom", members="a,u,k\n0.3,0,1\n")
        self.assertRegex(done.stdout, '"k".* names no parameter')

    def test_what_it_cannot_give_is_refused_by_name(self):
        self.solve("hrom", DRIFT, "model=hrom", "tolerance=auto")
        self.solve("few", DRIFT, "model=fom", "ensemble.members=4")
        self.solve("auto", DRIFT)
        for source, members, flags, wanted in (
            (
                "auto",
                "a,u\n0.3,0\n0.3,3.5\n",
                (),
                "new.csv: member 1: u is 3.5, outside .* -3 to 3",
            ),
            ("auto", "a\n0.3\n", (), 'new.csv.*"u"'),
            ("auto", NEW, ("--set", "time.end=3"), "time.end: cannot be changed"),
            ("hrom", NEW, (), "hrom: has no surrogate.h5.* auto or fom"),
            ("few", NEW, (), "few: has too little to fit"),
            ("nowhere", NEW, (), "nowhere: holds no finished run"),
        ):
            self.assertRegex(self.predict(source, "new", members, flags, 2).stderr, wanted)
            self.assertFalse(self.out.exists())
        done = self.predict("auto", "auto", flags=["--overwrite"], status=2)
        self.assertIn("is the folder that is predicted from", done.stderr)

    def test_a_run_that_replaces_auto_leaves_no_stale_surrogate(self):
        for change, flag in (("tolerance=1e-12", "--resume"), ("model=fom", "--overwrite")):
            self.solve(flag[2:], DRIFT)
            self.assertTrue((self.out / "surrogate.h5").exists())
            self.solve(flag[2:], DRIFT, change, flags=[flag])
            self.assertFalse((self.out / "surrogate.h5").exists())


class StoredFormat(Predicting):
    STORED = ROOT / "tests" / "data" / "surrogate1"

    def test_format_1_still_predicts(self):
        self.predict(self.STORED)
        with open(self.STORED / "predicted.csv") as file:
            wanted = list(csv.DictReader(file))
        for name in wanted[0]:
            np.testing.assert_allclose(
                numbers(self.out / "diagnostics.csv", name),
                [float(row[name]) for row in wanted],
                rtol=1e-6,
                atol=1e-6,
            )

    def test_a_damaged_foreign_or_later_file_is_refused(self):
        whole, path = (
            (self.STORED / "surrogate.h5").read_bytes(),
            self.folder / "a" / "surrogate.h5",
        )
        path.parent.mkdir()
        with h5py.File(self.STORED / "surrogate.h5") as file:
            place = file["curves/momentum"].id.get_chunk_info(0).byte_offset + 11
        flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
        foreign = (ROOT / "tests/data/checkpoint1/results.h5").read_bytes()
        for contents in (b"", whole[: len(whole) // 2], flipped, foreign):
            path.write_bytes(contents)
            self.assertIn("surrogate.h5: is damaged", self.predict("a", status=2).stderr)
        for name, index, value in (
            ("counts", (0, 0), 1000),
            ("recipes", (0, 0), 1e9),
            ("points", (0, 0), np.nan),
            ("definitions", (0, 1), -1),
            ("ranges", (0, 0), np.inf),
        ):
            path.write_bytes(whole)
            with h5py.File(path, "r+") as file:
                file[name][index] = value
            self.assertIn("surrogate.h5: is damaged", self.predict("a", status=2).stderr)
        with h5py.File(path, "r+") as file:
            file.attrs.modify("format", 2)
        self.assertIn("from a later picrom", self.predict("a", status=2).stderr)
