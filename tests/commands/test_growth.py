"""A rank that grows to meet the tolerance, and the outputs that an approximation leaves empty."""

import json
import shutil

import h5py
import numpy as np
from command import ROOT, CommandTest, rows, sets

DAMPING = {
    "model": "hrom",
    "plasma": {"wavenumber": 0.5, "amplitude": "a", "beams": [{"spread": "s"}], "particles": 6000},
    "parameters": {"a": {"min": 0.46, "max": 0.5}, "s": {"min": 0.96, "max": 1}},
    "ensemble": {"members": 49},
    "time": {"end": 20, "step": 0.05},
}
# The growth rates differ so much that no few vectors hold all members.
STREAMS = {
    "model": "hrom",
    "plasma": {
        "wavenumber": 0.2,
        "amplitude": 0.001,
        "beams": [{"fraction": 0.5, "drift": "u"}, {"drift": "-u"}],
        "particles": 4000,
        "loading": "lattice",
    },
    "parameters": {"u": {"min": 1.5, "max": 4}},
    "ensemble": {"members": 60},
    "quantities": ["growth_rate"],
    "time": {"end": 30, "step": 0.1},
}
FIELDS = ("output.field_members=[0,20]", "output.velocity_bins=16")


def error_of(got, wanted):
    return np.sqrt(np.mean(((got - wanted) ** 2).sum(0) / (wanted**2).sum(0)))


class Growth(CommandTest):
    def solve(self, case, *changes, flag="--overwrite", status=0):
        (self.folder / "a.json").write_text(json.dumps(case))
        self.done = self.picrom(
            "run", "a.json", "--out", self.out, *sets(*changes), flag, status=status
        )
        with h5py.File(self.out / "results.h5") as file:
            return {name: file[name][:] for name in file}

    def files(self):
        return {path.name: path.read_bytes() for path in self.out.glob("*.csv")}

    def assert_none_is_far_off(self, got, full):
        written = [n for n in got if "mode" in n or "energy" in n if not np.isnan(got[n]).all()]
        self.assertIn("kinetic_energy", written)
        for name in written:
            self.assertLess(error_of(got[name], full[name][: len(got[name])]), 0.2, name)


class Rank(Growth):
    def test_it_meets_the_tolerance_and_grows_no_further(self):
        full, ranks = self.solve(DAMPING, "model=fom"), []
        for changes, tolerance in (
            (["tolerance=0.2"], 0.2),
            (["model=rom"], 0.02),
            (["reduction.force=eim"], 0.02),
            (["reduction.groups=2"], 0.02),
            ([], 0.02),
            (["tolerance=0.005"], 0.005),
        ):
            got = self.solve(DAMPING, *changes)
            self.assertLess(error_of(got["field_energy"], full["field_energy"]), tolerance)
            self.assert_none_is_far_off(got, full)
            self.assertEqual(self.summary()["warnings"], [])
            ranks.append(self.summary()["rank"]["final"])
        self.assertLess(ranks[0], ranks[-2])
        self.assertLess(ranks[-2], ranks[-1])
        self.assertIn("fom would take about", self.done.stdout)

    def test_it_starts_at_the_rank_of_the_initial_data(self):
        """Without a ripple all members have the same x, and their v is one vector times s."""
        self.solve(
            DAMPING, "plasma.amplitude=0", 'parameters={"s":{"min":0.9,"max":1}}', "time.end=1"
        )
        self.assertEqual(self.summary()["rank"]["initial"], 2)

    def test_members_that_differ_only_by_their_drive(self):
        driven = (
            "plasma.amplitude=0",
            "plasma.beams=[{}]",
            'plasma.drive=[{"amplitude": "a", "frequency": 1.3}]',
            'parameters={"a": {"min": 0.04, "max": 0.05}}',
            "time.end=4",
            "plasma.particles=8192",  # whose field at the start is mere rounding
        )
        full, got = self.solve(DAMPING, *driven, "model=fom"), self.solve(DAMPING, *driven)
        self.assertLess(error_of(got["field_energy"], full["field_energy"]), 0.02)
        self.assertEqual(
            json.loads((self.out / "case.json").read_text())["reduction"]["force"], "eim"
        )

    def test_no_stretch_of_the_range_goes_unchecked(self):
        """A jump near one end, and members whose wave nearly vanishes, defeat the corrections."""
        for amplitude, low, high in (("a > 0.48 ? 0.1 : a", 0.3, 0.5), ("a", -0.3, 0.3)):
            plasma = {
                "wavenumber": 0.5,
                "amplitude": amplitude,
                "particles": 6000,
                "loading": "hammersley",
            }
            case = DAMPING | {"plasma": plasma, "parameters": {"a": {"min": low, "max": high}}}
            for seed in range(3):
                self.solve(case, "ensemble.members=200", f"seed={seed}", status=3)

    def test_a_frequency_of_zero_is_measured_against_the_growth_rate(self):
        narrow = ('parameters.u={"min": 2.9, "max": 3}', "plasma.particles=16000", "time.end=20")
        self.solve(STREAMS, *narrow, 'quantities=["frequency"]', "tolerance=0.02")
        self.assertLess(self.summary()["verified"]["columns"]["frequency"], 0.02)

    def test_a_small_ensemble_is_checked_whole(self):
        self.solve(DAMPING, "ensemble.members=9", "time.end=5")
        self.assertEqual(sorted(self.summary()["verified"]["members"]), list(range(9)))
        self.solve(DAMPING, "verify.members=0", "time.end=5")
        self.assertNotIn("tolerance_met", self.summary())

    def test_it_ends_early_where_no_low_rank_serves(self):
        full, got = self.solve(STREAMS, "model=fom"), self.solve(STREAMS, status=3)
        end = self.summary()["ended_at"]
        self.assertLess(end, 20)
        self.assertEqual(got["time"][-1], end)
        self.assertEqual(float(rows(self.out / "statistics.csv")[-1]["time"]), end)
        self.assertIn('set model to "auto"', self.summary()["warnings"][-1])
        self.assertEqual({row["growth_rate"] for row in rows(self.out / "quantities.csv")}, {""})
        self.assert_none_is_far_off(got, full)
        before = self.files()
        self.solve(STREAMS, flag="--resume", status=3)
        self.assertEqual(self.files(), before)
        self.solve(STREAMS, f"time.end={end}", flag="--resume", status=3)
        self.assertNotIn("ended_at", self.summary())
        before = {key: self.summary()[key] for key in ("rank", "verified")}
        got = self.solve(STREAMS, "tolerance=100", flag="--resume")
        self.assertEqual(self.summary()["rank"]["initial"], before["rank"]["initial"])
        self.assertEqual(self.summary()["verified"]["members"], before["verified"]["members"])
        self.assertEqual(got["time"][-1], 30)
        self.assertTrue(np.isfinite(got["field_energy"]).all())

    def test_an_extended_run_has_the_bits_of_an_unbroken_one(self):
        wanted, files = self.solve(DAMPING, *FIELDS), self.files()
        self.solve(DAMPING, *FIELDS, "time.end=12")
        self.assertTrue(self.summary()["left_empty"])
        got = self.solve(DAMPING, *FIELDS, flag="--resume")
        self.assertEqual(self.files(), files)
        for name in set(wanted) - {"parameter"}:
            np.testing.assert_array_equal(got[name], wanted[name], name)

    def test_a_stored_run_keeps_the_defaults_that_it_began_with(self):
        former = ("reduction.rank=3", "reduction.force=eim")
        wanted = self.solve(DAMPING, *former, "time.end=2")
        self.solve(DAMPING, *former, "time.end=1")
        got = self.solve(DAMPING, "time.end=2", flag="--resume")
        np.testing.assert_array_equal(got["mode4"], wanted["mode4"])

    def test_the_stored_case_repeats_the_run(self):
        for changes in ([], ["reduction.reuse_stage=false"], ["adapt.enabled=true"]):
            wanted = self.solve(DAMPING, "time.end=1.5", *changes)
            got = self.solve(json.loads((self.out / "case.json").read_text()))
            np.testing.assert_array_equal(got["field_energy"], wanted["field_energy"])


class LeftEmpty(Growth):
    def assert_empty_are_the_large(self, got, approximated):
        summary = self.summary()
        large = {name for name, error in summary["verified"]["columns"].items() if error > 0.1}
        self.assertIn("mode4", large)
        self.assertEqual(set(summary["left_empty"]), large)
        self.assertEqual(self.done.stdout.count("left empty, as"), 1)
        table = rows(self.out / "diagnostics.csv")
        summarised = {row["quantity"] for row in rows(self.out / "statistics.csv")}
        self.assertFalse(summarised & large)
        for name in set(table[0]) - {"time", "member"}:
            empty = np.broadcast_to(approximated & (name in large), got[name].shape)
            np.testing.assert_array_equal(np.isnan(got[name]), empty, name)
            np.testing.assert_array_equal([not row[name] for row in table], empty.ravel(), name)

    def test_a_growing_rank_gives_them_back_when_they_are_named(self):
        got = self.solve(DAMPING)
        self.assert_empty_are_the_large(got, True)
        named = self.solve(DAMPING, 'tolerance={"field_energy": 0.02, "mode4": 1}', flag="--resume")
        self.assertTrue(np.isfinite(named["mode4"]).all())
        self.assertTrue(np.isnan(named["phase4"]).all())
        np.testing.assert_array_equal(named["mode1"], got["mode1"])

    def test_a_run_does_not_go_on_without_its_whole_files(self):
        for name in ("checkpoint_results.h5", "checkpoint_diagnostics.csv"):
            self.solve(DAMPING)
            (self.out / name).unlink()
            before = self.files()
            self.solve(DAMPING, "time.end=21", flag="--resume", status=2)
            self.assertEqual(self.files(), before)

    def test_a_fit_keeps_those_of_its_solves_and_predicts_none(self):
        got = self.solve(DAMPING, "model=auto", "verify.members=10", "ensemble.members=144")
        left_empty, solved = (self.summary()[key] for key in ("left_empty", "solved_members"))
        self.assert_empty_are_the_large(got, ~np.isin(np.arange(144), solved))
        (self.folder / "new.csv").write_text("a,s\n0.47,0.99\n")
        self.picrom("predict", self.out, "new.csv", "--out=new")
        self.assertEqual(self.summary(self.folder / "new")["left_empty"], left_empty)
        row = rows(self.folder / "new" / "diagnostics.csv")[-1]
        self.assertEqual({name for name, cell in row.items() if not cell}, set(left_empty))

    def test_a_stated_rank_writes_all(self):
        got = self.solve(DAMPING, "reduction.rank=3")
        self.assertGreater(self.summary()["verified"]["columns"]["mode4"], 0.1)
        self.assertTrue(np.isfinite(got["mode4"]).all())
        self.assertEqual(self.summary()["warnings"], [])

    def test_quantities_and_stored_fields(self):
        late = 'quantities=[{"name": "late", "of": "mode4", "take": "last"}]'
        loose = '"field_energy": 0.9'
        got = self.solve(DAMPING, *FIELDS, late, "time.end=40", f"tolerance={{{loose}}}")
        self.assertLessEqual({"field", "late"}, set(self.summary()["left_empty"]))
        self.assertTrue(np.isnan(got["field"]).all())
        self.assertEqual({row["late"] for row in rows(self.out / "quantities.csv")}, {""})
        named = f'tolerance={{{loose}, "field": 1}}'
        got = self.solve(DAMPING, *FIELDS, late, "time.end=40", named, flag="--resume")
        self.assertTrue(np.isfinite(got["field"]).all())

    def test_a_rates_error_bar_counts_the_models_error(self):
        def column(name):
            return np.array([float(row[name]) for row in rows(self.out / "quantities.csv")])

        narrow = ('parameters.u={"min": 2.4, "max": 3}', "ensemble.members=12", "time.end=20")
        self.solve(STREAMS, *narrow, "plasma.particles=16000", "model=fom")
        wanted, own = column("growth_rate"), column("growth_rate_error")
        self.solve(
            STREAMS, *narrow, "plasma.particles=16000", "reduction.rank=4", "verify.members=12"
        )
        missed = np.sqrt(np.mean((column("growth_rate") - wanted) ** 2))
        self.assertGreater(missed, 0.3 * own.min())
        self.assertTrue((column("growth_rate_error") >= missed).all())


class Stored(Growth):
    def test_format_1_of_a_growing_rank_resumes(self):
        shutil.copytree(ROOT / "tests/data/grown1", self.out)
        case = json.loads((self.out / "case.json").read_text())
        changes = ("time.end=5", 'tolerance={"field_energy": 0.1, "mode3": 100}')
        with h5py.File(self.out / "checkpoint_results.h5") as file:
            stored = file["mode3"][:]
        got = self.solve(case, *changes, flag="--resume")
        self.assertEqual(self.summary()["resumed_at"], 4)
        np.testing.assert_array_equal(got["mode3"][:-1], stored)
        full = self.solve(case, *changes, "model=fom")
        self.assertLess(error_of(got["field_energy"], full["field_energy"]), 0.1)

    def test_format_1_of_a_surrogate_keeps_its_outputs_empty(self):
        (self.folder / "new.csv").write_text("a\n0.4\n")
        self.picrom("predict", ROOT / "tests/data/omitting1", "new.csv", "--out", self.out)
        row = rows(self.out / "diagnostics.csv")[-1]
        empty = [name for name, cell in row.items() if not cell]
        self.assertEqual(empty, ["mode2", "mode3", "phase2", "phase3"])
