"""The report: which figures it has, and what they show."""

import re
import shutil
import subprocess
import sys
from unittest import mock

import numpy as np
from command import NLLD, ROOT, CommandTest

import picrom
from picrom import phase_space, rates, report
from picrom.figures import methods, particles, waves
from picrom.page import _sections

SCAN = {
    "plasma": {"wavenumber": "k", "amplitude": 0.001, "particles": 20000, "loading": "lattice"},
    "parameters": {"k": {"min": 0.4, "max": 0.5}},
    "ensemble": {"members": 2},
    "time": {"end": 15, "step": 0.1},
}
SMALL = {"plasma.particles": 2000, "ensemble.members": 64, "time.step": 0.05, "time.end": 1}


class Report(CommandTest):
    def stems(self, results):
        """Of the figures that it would have. Each must have data, and a label on each axis."""
        found = set()
        for stem, _, _, figure in _sections(results, *rates.of_folder(results)):
            for panel in figure.axes if figure else ():
                if panel.get_visible() and panel.get_label() != "<colorbar>":
                    self.assertTrue(panel.has_data() and panel.get_xlabel(), stem)
                    found.add(stem)
        return found

    def solve(self, case, changes=None, command=picrom.run, **options):
        return command(case, changes, out=self.out, overwrite=True, **options)

    def test_it_has_the_fit_of_the_quantities_and_each_figure_two_files(self):
        self.solve(SCAN, {"output.checkpoint_seconds": 0})
        subprocess.run([sys.executable, "-B", "-m", "picrom", "report", self.out], check=True)
        table, _ = rates.of_folder(picrom.load(self.out))
        for stem in ("field_energy", "statistics", "rates", "fit"):
            self.assertEqual((self.out / f"figures/picrom_{stem}.pdf").read_bytes()[:4], b"%PDF")
        self.assertEqual(len(list((self.out / "figures").iterdir())), 8)
        found = self.solve(SCAN, {"quantities": ["growth_rate", "frequency"]}).quantities
        np.testing.assert_allclose(found["growth_rate"], [-0.066128, -0.153359], 0.02)
        for name in ("growth_rate", "frequency", "fit_end"):
            np.testing.assert_array_equal(table[name], found[name])

    def test_the_figures_draw_the_numbers_of_the_run(self):
        results = self.solve(NLLD, SMALL, picrom.compare)
        full = picrom.run(NLLD, SMALL | {"model": "fom"})
        sections = _sections(results, *rates.of_folder(results))
        drawn = {
            (stem, line.get_label()): line
            for stem, _, _, figure in sections
            if figure
            for line in figure.axes[0].lines
        }
        energy, members = results["field_energy"], len(results.members)
        for key, wanted in {
            ("field_energy", f"median of {members} members"): np.median(energy, axis=1),
            ("statistics", "mean"): energy.mean(axis=1),
            ("comparison", "hrom"): energy[:, 0],
            ("comparison", "fom"): full["field_energy"][:, 0],
        }.items():
            np.testing.assert_allclose(drawn[key].get_xdata(), results.time, err_msg=str(key))
            np.testing.assert_allclose(drawn[key].get_ydata(), wanted, 1e-9, err_msg=str(key))
        last = drawn["errors", "state"].get_ydata()[-1]
        self.assertAlmostEqual(last / results.summary["errors"]["state_final"], 1)

    def test_a_large_ensemble_is_sampled(self):
        results = self.solve(SCAN, {"ensemble.members": 5})
        with mock.patch.object(rates, "MAX_FITTED", 3):
            self.assertEqual(list(rates.fit(results)[0]["member"]), [0, 2, 4])

    def test_a_hostile_name_stays_text(self):
        name = '../<script>alert("x")</script>\'$\\bad$'
        self.small(
            "run", f"name={name}", "model=fom", "ensemble.members=1", "output.checkpoint_seconds=0"
        )
        (folder,) = (self.folder / "out").iterdir()
        page = report(folder).read_text()
        self.assertNotIn("<script", page)
        self.assertIn("<h1>../&lt;script&gt;alert(&quot;x&quot;)&lt;/script&gt;&#x27;", page)
        self.assertEqual(set(re.findall(r'(?:src|href)="(\w+):', page)), {"data"})

    def test_a_run_of_the_first_release_says_why_it_has_no_rates(self):
        shutil.copytree(ROOT / "tests/data/checkpoint1", self.out)
        self.assertIn("the run kept no phase", report(self.out).read_text())

    def test_each_command_and_model_has_the_figures_that_it_can_fill(self):
        ensemble = {"field_energy", "statistics", "sensitivity"}
        clouds = {"phase_space", "phase_space_change"}
        self.assertEqual(
            self.stems(self.solve(NLLD, SMALL, picrom.compare)),
            ensemble | clouds | {"comparison", "errors", "sizes"},
        )
        kept = {
            "output.field_members": [5],
            "output.velocity_bins": 50,
            "quantities": ["energy_drift"],
        }
        self.assertEqual(
            self.stems(self.solve(NLLD, SMALL | kept | {"model": "auto"})),
            ensemble | {"field", "spectrum", "distribution", "quantities"},
        )
        self.assertEqual(self.stems(self.solve(NLLD, SMALL, picrom.theory)), {"rates"})
        self.assertEqual(self.stems(self.solve(NLLD, SMALL, picrom.converge)), {"convergence"})
        sweep = self.solve(NLLD, SMALL, picrom.compare, sweep={"model": ["hrom", "collocation"]})
        self.assertEqual(self.stems(sweep), {"sweep"})
        three = {"parameters.u": {"min": 0, "max": 1}, "parameters.s": {"min": 0.9, "max": 1}}
        three |= {"plasma.beams": [{"drift": "u", "spread": "s"}], "ensemble.members": 4}
        self.assertIn("rates", self.stems(self.solve(SCAN, three)))

    def test_phase_space_needs_a_snapshot_where_the_checkpoint_has_no_members(self):
        for changes in ({"model": "auto"}, {"model": "collocation"}, {"reduction.groups": 2}):
            for times in ([], [1]):
                results = self.solve(NLLD, SMALL | changes | {"output.snapshots": times})
                self.assertEqual([cloud.time for cloud in phase_space.latest(results)], times)

    def test_the_start_is_loaded_anew_where_no_snapshot_has_it(self):
        changes = {"output.snapshots": [0, 1], "output.snapshot_members": [1], "time.end": 1}
        wanted = self.solve(SCAN, changes).snapshot(1, 0).species["electrons"]
        results = self.solve(SCAN, changes | {"output.snapshots": [1]})
        np.testing.assert_allclose(phase_space.initial(results, 1)["electrons"], wanted, atol=1e-12)
        change = (
            particles.change(results, phase_space.latest(results)).axes[0].images[0].get_array()
        )
        self.assertLess(abs(change.sum()), 0.01 * abs(change).sum())

    def test_the_spectrum_peaks_at_a_waves_own_frequency(self):
        time, x = np.append(0.1 * np.arange(500), 49.95), np.arange(32) * np.pi / 8
        wavenumbers, frequencies, power = waves.power_of(time, x, np.cos(x - 1.3 * time[:, None]))
        row, column = np.unravel_index(power.argmax(), power.shape)
        np.testing.assert_allclose([wavenumbers[column], frequencies[row]], [1, 1.3], 0.02)

    def test_a_scaled_time_has_an_open_marker(self):
        self.small(
            "speedup", flags=["--members=4,40000", "--steps=1", "--repeats=1", "--models=fom"]
        )
        dots = methods.speed(picrom.load(self.out)).axes[0].collections[0]
        self.assertEqual([(colour == 1).all() for colour in dots.get_facecolors()], [False, True])
