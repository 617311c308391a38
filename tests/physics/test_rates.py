"""Measured rates and linear theory, against roots that are found independently.

PICROM_RATES=SEED:MEMBERS gives the study other seeds, and that many members of each sort.
"""

import json
import os

import numpy as np
import pytest
import random_plasmas
from command import CommandTest, particle_case, rows, sets

LANDAU = {
    "plasma": {"wavenumber": 0.5, "amplitude": 0.001, "particles": 20000, "loading": "lattice"},
    "time": {"end": 20, "step": 0.1},
    "quantities": ["growth_rate", "frequency"],
}
LANDAU_ROOT = 1.415662 - 0.153359j


def number(row, name):
    return float(row[name] or "nan")


def root_of(row, pattern="{}"):
    return complex(*(number(row, pattern.format(name)) for name in ("frequency", "growth_rate")))


class RatesTest(CommandTest):
    def table(self, command, case, *changes):
        """The command's own table. The case is a dict, or the name of a shipped one."""
        path = particle_case(case) if isinstance(case, str) else self.folder / "a.json"
        if not isinstance(case, str):
            path.write_text(json.dumps(case))
        self.done = self.picrom(command, path, "--overwrite", "--out", self.out, *sets(*changes))
        return rows(self.out / ("theory.csv" if command == "theory" else "quantities.csv"))

    def members(self):
        return [{k: float(v) for k, v in row.items()} for row in rows(self.out / "members.csv")]

    def assert_measures(self, row, wanted):
        self.assertEqual(row["fit"], "ok")
        error = root_of(row, "{}_error")
        self.assertLess(abs((root_of(row) - wanted).imag), 3 * error.imag)
        self.assertLess(abs((root_of(row) - wanted).real), 3 * error.real)
        self.assertLess(abs(error), 0.04)


class Theory(RatesTest):
    def test_known_roots(self):
        for case, member, wanted in (
            ("landau", 0, LANDAU_ROOT),
            ("bump_on_tail", 5, 1.001218 + 0.198098j),
            ("ion_acoustic", 5, 0.110478 - 0.010835j),
            ("buneman", 20, 0.092373 + 0.135398j),
            ("v2_streams", 15, 0.25925j),
        ):
            leading = next(
                row for row in self.table("theory", case) if row["member"] == str(member)
            )
            self.assertLess(abs(root_of(leading) - wanted), 2e-6, case)

    def test_no_root_of_a_random_plasma_is_missed(self):
        for seed, kind in enumerate(random_plasmas.KINDS):
            table = self.table(
                "theory", random_plasmas.case_of(kind, random_plasmas.STARTS[0], 6, seed)
            )
            for values in self.members():
                got = np.array([root_of(r) for r in table if int(r["member"]) == values["member"]])
                beams = random_plasmas.beams_of(values)
                wanted = random_plasmas.true_roots(values["k"], beams)
                self.assertGreaterEqual(len(got), 4)
                self.assertTrue((np.diff(got.imag) <= 0).all())
                self.assertLess(abs(random_plasmas.dielectric(got, values["k"], beams)).max(), 1e-5)
                for root in wanted[wanted.imag > got[3].imag - 1e-7]:
                    self.assertLess(abs(got - root).min(), 1e-6, (kind, values))

    def test_cold_streams_at_their_threshold_have_a_double_root(self):
        """With k u = 1 the relation is w^2 (w^2 - 3) = 0."""
        beams = [{"fraction": 0.5, "drift": 2, "spread": 0}, {"drift": -2, "spread": 0}]
        table = self.table("theory", LANDAU, f"plasma.beams={json.dumps(beams)}")
        np.testing.assert_allclose(
            np.sort_complex([root_of(row) for row in table]), [-(3**0.5), 0, 0, 3**0.5], atol=1e-6
        )
        self.assertEqual(self.summary()["unstable"], 0)

    def test_a_formula_gives_the_roots_of_the_maxwellian_that_it_spells(self):
        def species(shape, drift):
            beams = [{"fraction": 0.9}, {"drift": drift, "spread": 0.5, "shape": shape}]
            plasma = {"wavenumber": 0.15, "periods": 1, "particles": 1000}
            plasma["species"] = [{"beams": beams, "perturbations": [{"amplitude": 0.1, "mode": 2}]}]
            return self.table("theory", LANDAU | {"plasma": plasma})

        self.assertLess(
            abs(root_of(species("exp(-v^2 / 2)", 4.5)[0]) - (1.001218 + 0.198098j)), 1e-5
        )
        damped = [root_of(species(shape, 0)[0]) for shape in ("exp(-v^2 / 2)", "maxwellian")]
        self.assertLess(abs(damped[0] - damped[1]), 1e-6)
        self.assertEqual(self.summary()["warnings"], [])

    def test_sixteen_shaped_beams_have_the_root_of_their_maxwellians(self):
        def root(**shape):
            beams = [{"fraction": 1 / 16, "drift": k - 8, "spread": 0.1} | shape for k in range(16)]
            species = [{"beams": beams, "perturbations": [{"amplitude": 0.1}]}]
            plasma = {"wavenumber": 0.4, "particles": 1600, "species": species}
            return root_of(self.table("theory", LANDAU | {"plasma": plasma})[0])

        maxwellian = root()
        self.assertGreater(maxwellian.imag, 0.01)
        self.assertLess(abs(root(shape="exp(-v^2 / 2)") - maxwellian), 1e-4)


class Rates(RatesTest):
    def test_landau_damping_to_a_percent(self):
        scan = (
            "plasma.wavenumber=k",
            'parameters={"k": {"min": 0.3, "max": 0.7}}',
            "ensemble.members=5",
        )
        table = self.table(
            "run", LANDAU, *scan, "plasma.particles=100000", "time.end=30", "time.step=0.05"
        )
        for row, values in zip(table, self.members(), strict=True):
            wanted = max(random_plasmas.true_roots(values["k"], [(1, 0, 1)])[:2], key=np.real)
            np.testing.assert_allclose(root_of(row).imag, wanted.imag, 0.01)
            np.testing.assert_allclose(root_of(row).real, wanted.real, 0.002)
            np.testing.assert_allclose(root_of(row, "theory_{}"), wanted, atol=1e-6)
        self.assertNotIn("theory", "".join(self.summary()["warnings"]))

    def test_the_frequency_has_its_sign_and_its_doppler_shift(self):
        for drift in (2, -6):
            (row,) = self.table("run", LANDAU, f"plasma.beams.0.drift={drift}")
            self.assert_measures(row, LANDAU_ROOT + 0.5 * drift)

    def test_the_error_bar_covers_a_coarse_mesh_or_step(self):
        for change in ("mesh.cells=12", "time.step=0.4"):
            (row,) = self.table("run", LANDAU, change)
            self.assertGreater(abs(root_of(row) - LANDAU_ROOT), 0.004)
            self.assert_measures(row, LANDAU_ROOT)

    def test_another_mode_and_a_wave_that_a_pulse_has_left(self):
        (row,) = self.table("run", LANDAU, "plasma.periods=5", "mesh.cells=256")
        self.assert_measures(row, LANDAU_ROOT)
        pulse = 'plasma.drive=[{"amplitude": "0.002 * exp(-(t - 3)^2)"}]'
        (row,) = self.table(
            "run", LANDAU, pulse, "plasma.amplitude=0", "time.end=25.05", "time.step=0.05"
        )
        self.assert_measures(row, LANDAU_ROOT)
        self.assertGreater(number(row, "fit_start"), 5.6)

    def test_another_seeded_mode_is_no_noise(self):
        ripples = [{"amplitude": 0.001, "mode": mode} for mode in (2, 1)]
        plasma = {"wavenumber": 0.25, "particles": 50000, "species": [{"perturbations": ripples}]}
        (row,) = self.table("run", LANDAU | {"plasma": plasma}, "mesh.cells=128")
        self.assert_measures(row, LANDAU_ROOT)

    def test_a_noisy_standing_wave_keeps_the_sign_of_its_frequency(self):
        scan = (
            "plasma.wavenumber=k",
            'parameters={"k": {"min": 0.45, "max": 0.55}}',
            "ensemble.members=30",
        )
        table = self.table("run", LANDAU, *scan, "plasma.particles=4000", "plasma.amplitude=0.003")
        frequencies = [number(row, "frequency") for row in table if row["fit"] == "ok"]
        self.assertGreater(len(frequencies), 20)
        self.assertGreater(min(frequencies), 1)

    def test_a_long_box_is_noisier_than_its_lowest_modes_show(self):
        scan = (
            "plasma.wavenumber=k",
            'parameters={"k": {"min": 0.3, "max": 0.7}}',
            "ensemble.members=10",
        )
        box = (
            "plasma.periods=5",
            "mesh.cells=256",
            "plasma.loading=hammersley",
            "plasma.amplitude=0.01",
        )
        self.table("run", LANDAU, *scan, *box, "time.end=30")
        self.assertGreater(self.summary()["fit"]["ok"], 0)
        self.assertEqual(self.summary()["fit"]["disagreeing"], 0)

    def test_a_rate_that_cannot_be_had_is_left_empty_with_the_reason(self):
        for reason, *changes in (
            ("noise", "plasma.loading=random"),
            ("nonlinear", "plasma.amplitude=0.8"),
            ("few_modes", "output.modes=1"),
            ("short", "time.end=2"),
            ("sparse", "output.every=2"),
            ("driven", 'plasma.drive=[{"amplitude": 0.001, "frequency": 1}]'),
        ):
            (row,) = self.table("run", LANDAU, *changes)
            self.assertEqual(
                [row[n] for n in ("fit", "growth_rate", "frequency_error")], [reason, "", ""]
            )
            self.assertAlmostEqual(root_of(row, "theory_{}"), LANDAU_ROOT, 5)

    def test_a_disagreement_with_theory_is_pointed_out(self):
        """The beat of the first two modes outlasts the third one's own wave."""
        ripples = [{"amplitude": 1e-3, "mode": mode} for mode in (1, 2, 3)]
        case = {
            "plasma": {"wavenumber": 0.25, "species": [{"perturbations": ripples}]},
            "time": {"end": 30},
            "output": {"modes": 8},
            "quantities": [
                {"name": "growth_rate", "of": "mode3"},
                {"name": "third", "of": "mode3", "take": "growth_rate"},
            ],
        }
        self.table("run", case)
        self.assertRegex(self.summary()["warnings"][-1], "disagree with linear theory.* -0.462 ")
        self.assertIn("third is not that of linear theory", self.done.stdout)

    @pytest.mark.long
    def test_random_plasmas(self):
        seed, members = map(int, os.environ.get("PICROM_RATES", "7000:5").split(":"))
        fitted, right, quiet = 0, 0, []
        for kind in random_plasmas.KINDS:
            for start in random_plasmas.STARTS:
                seed += 1
                table = self.table("run", random_plasmas.case_of(kind, start, members, seed))
                quiet += [row["fit"] == "ok" for row in table if start[:2] == ("lattice", 0.001)]
                for row, values in zip(table, self.members(), strict=True):
                    if row["fit"] != "ok":
                        continue
                    true = random_plasmas.true_roots(values["k"], random_plasmas.beams_of(values))
                    got, error = root_of(row), root_of(row, "{}_error")
                    near = [
                        abs(part(true - got))
                        <= np.maximum(max(3 * part(error), 0.005), 0.05 * abs(part(true)))
                        for part in (np.real, np.imag)
                    ]
                    fitted, right = fitted + 1, right + (near[0] & near[1]).any()
                    self.assertTrue(
                        true[0].imag > 1e-6 or got.imag <= error.imag, (kind, start, row)
                    )
        print(f"{right} of {fitted} rates are right; {sum(quiet)} of {len(quiet)} quiet ones")
        self.assertGreaterEqual(right, 0.98 * fitted)
        self.assertGreaterEqual(np.mean(quiet), 0.85)
