"""Input that runs, but may not be what the user means; and no alarm where all is well."""

import json

import h5py
from command import ROOT, CommandTest, rows, sets

WARM = {"wavenumber": 0.5, "amplitude": 0.05, "particles": 8192}
SCAN = WARM | {"amplitude": "a", "beams": [{"drift": "u"}]}
BRIEF = {"end": 0.2, "step": 0.1}

# A file, the values of a that it must give, and parts of all its warnings.
SHEETS = [
    ("a,u\n0.1,2\n0.1,1\n0.3,2\n\n0.5,5\n", [0.1, 0.1, 0.3, 0.5], ["row 6: solved as a member"]),
    ("# a u\n0.1 2\n# a u\n0.2 2\n0.3 4\n", [0.1, 0.2, 0.3], []),
    (
        ",run,a,u\n,0,0,0\n0,1,0.2,2\n1,2,0.3,2\n",
        [0.2, 0.3],
        ["row 2: taken as more of the header"],
    ),
    (",a,u\n,mean,mean\nid,,\n7,0.2,2\n", [0.2], ["row 2, 3: taken as more"]),
    ("id,a,u\n#41,0.1,2\n42,0.2,2\n#43,0.3,2\n# done\n", [0.2], ["row 2, 4: passed over"]),
    ("a u\n0.1 2\n# 0.2 2\n%0.3 2\n", [0.1], ["row 3, 4: passed over"]),
    ("id,a,u\nx,0.1,2\ny,0.3,2\nAverage:,0.2,2\n", [0.1, 0.3, 0.2], ["row 4: solved as a member"]),
    (
        "%eval_id interface a u response_fn_1 \n1 NO_ID 0.2 1 \n2 NO_ID 0.3 1 \n",
        [0.2, 0.3],
        ["names 5 columns and its rows have 4"],
    ),
    ("# a scan\n,,a,u\n,,0.1,2\n# the second\n,,0.2,2\n", [0.1, 0.2], []),
]


class Warnings(CommandTest):
    def write(self, plasma, **others):
        path = self.folder / "mine.json"
        path.write_text(
            json.dumps({"plasma": plasma, "time": BRIEF, "verify": {"members": 0}} | others)
        )
        return path

    def warnings(self, plasma, **others):
        self.picrom("run", self.write(plasma, **others), "--out", self.out, "--overwrite")
        return [line for line in self.summary()["warnings"] if "names no parameter" not in line]

    def assert_warns(self, found, parts):
        self.assertEqual(len(found), len(parts), found)
        for warning, part in zip(found, parts, strict=True):
            self.assertIn(part, warning)

    def test_the_shipped_cases_draw_none(self):
        for case in (ROOT / "cases").rglob("*.json"):
            if case.stem in ("keen", "trapping", "buneman"):
                continue  # their searches take many seconds, so `make bench` runs them
            said = [
                line for line in self.picrom("check", case).stdout.splitlines() if "warning" in line
            ]
            # The paper's own choices really are slower than fom, which check alone says.
            self.assert_warns(said, ["fom would likely"] * (case.parent.name == "paper"))

    def test_a_step_may_be_too_long_for_the_rank(self):
        adaptive = ("adapt.enabled=true", "adapt.add=4", "adapt.max_rank=6", "time.end=2")
        for changes, wanted in (
            (("reduction.rank=5",), []),
            (("reduction.rank=6",), ["lower time.step to 0.04, or reduction.rank to 5"]),
            (("reduction.rank=6", "time.step=0.04"), []),
            (("reduction.rank=6", "model=fom"), []),
            (adaptive, ["rank of 6 that was reached"]),
        ):
            self.small("run", "time.end=1", *changes, flags=["--overwrite"])
            said = [line for line in self.summary()["warnings"] if "too long for" in line]
            self.assert_warns(said, wanted)

    def test_odd_rows_of_members_are_named(self):
        for text, values, parts in SHEETS:
            with self.subTest(text):
                (self.folder / "m.csv").write_text(text)
                self.assert_warns(self.warnings(SCAN, ensemble={"file": "m.csv"}), parts)
                self.assertEqual(
                    [float(row["a"]) for row in rows(self.out / "members.csv")], values
                )

    def test_a_bound_may_be_rounded_but_not_passed(self):
        ranges = {
            "a": {"min": 0.012566370614359, "max": 0.25132741228718},
            "u": {"min": 0.9, "max": 1.1},
        }
        others = {"ensemble": {"file": "m.csv"}, "parameters": ranges}
        for low in ("1.25663706e-02", "0.0125663", "0.012566"):
            (self.folder / "m.csv").write_text(f"{low} 0.9\n0.251327413 1.1\n")
            self.assert_warns(self.warnings(SCAN, **others), [])
        (self.folder / "m.csv").write_text("a u\n0.01256 0.9\n")
        self.assertIn(
            "outside the range", self.picrom("check", self.write(SCAN, **others), status=2).stderr
        )

    def test_a_foreign_key_gets_a_true_hint_or_none(self):
        plasma = WARM | {"length": 50, "source": {}, "magnetic_field": 1}
        plasma |= {"beams": [{"mass": 1836, "temperature": 2, "colour": 1}]}
        said = self.picrom("check", self.write(plasma, ionization={}, gravity=1), status=2).stderr
        self.assertNotIn("did you mean", said)
        for hint in (
            "mass: .*plasma.species",
            "temperature: .*square root",
            "length: .*periods",
            "source: .*does not model",
            "magnetic_field: .*electrostatic",
            "ionization: .*does not model",
            "colour: unknown key; remove it",
        ):
            self.assertRegex(said, hint)

    def test_si_units(self):
        beams = [{"fraction": 0.5, "drift": 3.2e5, "spread": 0}, {"drift": -3.2e5, "spread": 0}]
        plasma = WARM | {"wavenumber": 10800, "beams": beams}
        found = self.warnings(plasma, time={"end": 1.86e-11, "step": 9.3e-12})
        self.assert_warns(found, ["only 3e-12 plasma periods; picrom's times"])
        self.assert_warns(self.warnings(plasma), ["wavelengths in a step"])

    def test_a_wave_that_the_mesh_cannot_hold(self):
        cold = WARM | {"periods": 16, "beams": [{"spread": 0}]}
        self.assert_warns(self.warnings(cold, mesh={"cells": 16}), ["raise mesh.cells to 128"])
        self.assert_warns(self.warnings(cold, mesh={"cells": 128}), [])
        self.assertAlmostEqual(
            float(rows(self.out / "diagnostics.csv")[0]["mode16"]), 0.1, delta=0.01
        )
        self.assert_warns(
            self.warnings(cold, mesh={"cells": 128}, output={"modes": 4}), ["harmonic 16"]
        )

    def test_a_run_that_began_with_four_modes_goes_on_with_them(self):
        case = self.write(WARM | {"periods": 5}, mesh={"cells": 128})
        self.picrom("run", case, *sets("output.modes=4"), "--out", self.out)
        self.picrom("run", case, *sets("time.end=0.4"), "--out", self.out, "--resume")
        with h5py.File(self.out / "results.h5") as file:
            self.assertEqual((len(file["mode4"]), "mode5" in file), (5, False))

    def test_a_slow_cold_beam_and_its_remedy(self):
        plasma = WARM | {"amplitude": 0.001, "beams": [{"drift": 0.05, "spread": 0}]}
        for cells, kept, parts in ((64, 0.1, ["raise mesh.cells to 84"]), (84, 1, [])):
            found = self.warnings(
                plasma, mesh={"cells": cells}, time={"end": 200, "step": 0.1}, output={"every": 200}
            )
            self.assert_warns(found, parts)
            first, last = (float(row["momentum"]) for row in rows(self.out / "diagnostics.csv"))
            self.assertAlmostEqual(last / first, kept, delta=0.15)
        through_zero = {"u": {"min": -1, "max": 1}}
        found = self.warnings(
            plasma | {"beams": [{"drift": "u", "spread": 0}]}, parameters=through_zero
        )
        self.assert_warns(found, ["a cold beam is so slow"])

    def test_a_grid_is_noted_beside_the_statistics(self):
        for design in ("grid", "sobol"):
            self.small("run", "model=fom", f"ensemble.design={design}", flags=["--overwrite"])
            self.assertEqual(self.summary()["warnings"], [])
            self.assertEqual(
                "inflates" in self.summary().get("statistics_note", ""), design == "grid"
            )

    def test_a_drive_that_swings_within_a_step_through_its_formulas(self):
        time = {"end": 5, "step": 0.05}
        for wave, parts in (
            ({"amplitude": 0.01, "phase": "20 * t"}, ["changes too quickly"]),
            ({"amplitude": "0.01 * cos(25 * t)"}, ["changes too quickly"]),
            ({"amplitude": "0.01 * (1 < t && t < 2) * cos(3 * t)", "phase": "t^2 / 9"}, []),
        ):
            self.assert_warns(self.warnings(WARM | {"drive": [wave]}, time=time), parts)

    def test_a_beam_that_a_shapes_table_would_miss_is_refused(self):
        shape = "exp(-v^2 / 2) + 10 * exp(-(v - 30)^2 / (2 * 0.003^2))"
        plasma = {"wavenumber": 0.5, "particles": 8192, "species": [{"beams": [{"shape": shape}]}]}
        said = self.picrom("check", self.write(plasma), status=2).stderr
        self.assertIn("make that part a beam of its own", said)
