"""The grid solver in every command and model, and what it refuses."""

import json

import numpy as np
from command import CommandTest, sets
from openpmd_viewer import OpenPMDTimeSeries
from scipy import constants, special

import picrom
from picrom import phase_space

CASE = {
    "solver": "grid",
    "plasma": {"wavenumber": 0.5, "amplitude": "a", "beams": [{"spread": "s"}]},
    "parameters": {"a": {"min": 0.1, "max": 0.2}, "s": {"min": 0.9, "max": 1.1}},
    "ensemble": {"members": 9},
    "mesh": {"cells": 16, "velocities": 96},
    "time": {"end": 10, "step": 0.5},
    "output": {"every": 0.5},
}
KEPT = {"output.field_members": [0, 8], "output.velocity_bins": 20, "output.snapshots": [0, 10]}
# A pulse that falls between the times at which picrom looks at a drive to choose the range.
KICK = [{"amplitude": "30 * a * exp(-(t - 2)^2)"}]
KICKED = {"plasma.drive": KICK, "time.end": 1e4, "mesh.velocities": 256, "mesh.cells": 48}
REFUSALS = [
    (
        ['plasma.beams=[{"spread": 0, "drift": "s"}]'],
        "plasma.beams.0.spread: is 0, and the grid cannot",
    ),
    (["parameters.s.min=0"], "plasma.beams.0.spread: is 0 for some members"),
    (["mesh.cells=4"], "mesh.cells: the grid needs at least 8"),
    (["plasma.periods=9"], "plasma.periods: 9 wavelengths are too many for 16 cells"),
    (["model=hrom"], 'model: "hrom" needs the solver "pic"'),
    (["mesh.velocity_range=[-2, 2]"], "mesh.velocity_range: cuts off part of a beam"),
    (["mesh.velocity_range=[2, -2]"], "mesh.velocity_range: must be a lowest and a highest"),
    (['plasma.beams=[{}, {"fraction": 0.1, "spread": "s / 100"}]'], "mesh.velocities: 96 points"),
]


class Grid(CommandTest):
    def setUp(self):
        super().setUp()
        (self.folder / "a.json").write_text(json.dumps(CASE))

    def test_mistakes_are_refused_with_their_keys(self):
        for changes, wanted in REFUSALS:
            self.assertIn(wanted, self.picrom("check", "a.json", *sets(*changes), status=2).stderr)
        with self.assertRaisesRegex(picrom.BadInput, 'is for the solver "grid"'):
            picrom.check(CASE, {"solver": "auto", "plasma.particles": 1000})
        one = {"plasma": {"wavenumber": 0.5}, "parameters": {}, "ensemble.members": 1}
        with self.assertRaisesRegex(picrom.BadInput, "cannot start from given particles"):
            picrom.run(CASE, one, x=np.zeros(9), v=np.ones(9))

    def test_a_member_depends_on_no_other_and_on_no_threads(self):
        large = {"mesh.cells": 48, "mesh.velocities": 700, "time.end": 3, "plasma.drive": KICK}
        many = picrom.run(CASE, large, threads=2)
        last = {"parameters": {"a": {"min": 0.2, "max": 0.2}, "s": {"min": 1.1, "max": 1.1}}}
        for threads, more in ((1, {}), (2, {}), (2, {"output.field_members": [0]})):
            one = picrom.run(CASE, large | last | more | {"ensemble.members": 1}, threads=threads)
            for name in ("field_energy", "kinetic_energy", "momentum", "phase2"):
                np.testing.assert_array_equal(one[name][:, 0], many[name][:, 8])

    def test_the_stored_field_and_distribution_start_as_the_case_says(self):
        results = picrom.run(CASE, KEPT | {"output.velocity_range": [-3, 5]}, out=self.out)
        field, distribution = results.field(0), results.distribution(8)
        np.testing.assert_allclose(field.values[0], -0.2 * np.sin(field.x / 2), atol=1e-8)
        edges = np.r_[-np.inf, np.linspace(-3, 5, 21)[1:-1], np.inf]
        shares = np.diff(special.ndtr(edges / 1.1))
        np.testing.assert_allclose(distribution.values[0] * 0.4, shares, atol=1e-6)
        snapshot = results.snapshot(0)
        x, v, f = snapshot.species["electrons"]
        np.testing.assert_allclose(snapshot.field, field.values[-1], atol=1e-9)
        energy = (f * v**2).sum() * (x[1] - x[0]) * (v[1] - v[0]) / 2
        np.testing.assert_allclose(energy, results["kinetic_energy"][-1, 0], 1e-9)
        with picrom.Solver(CASE) as solver:
            solver.advance(20)
            np.testing.assert_array_equal(solver.distribution(0).f, f)
            self.assertEqual(solver.particles, 0)
            self.assertRaisesRegex(picrom.BadInput, "has no particles", solver.state, 0)

    def test_a_viewer_shows_the_distribution_in_si_units(self):
        units = {"plasma.units": {"density": 1e18, "temperature": 10}}
        results = picrom.run(CASE, KEPT | units, out=self.out)
        speed = np.sqrt(10 * constants.e / constants.m_e)
        series = OpenPMDTimeSeries(str(self.out / "snapshots/member0"), backend="h5py")
        f, where = series.get_field("f_electrons", iteration=0)
        np.testing.assert_allclose(f.mean(axis=0).sum() * where.dv, 1e18, 1e-8)
        own = results.snapshot(0, 0).species["electrons"].v
        np.testing.assert_allclose(where.v, speed * own, 1e-7)

    def test_a_member_that_outgrows_its_range_is_solved_on_a_wider_one(self):
        ranges, energies = [], []
        for changes in ({}, {"mesh.velocity_range": [-12, 12], "mesh.velocities": 512}):
            with picrom.Solver(CASE, KICKED | changes) as solver:
                before = solver.distribution(8).v[-1]
                solver.advance(12)
                energies.append(solver.diagnostic("kinetic_energy"))
                _, v, f = solver.distribution(8)
                ranges.append(v[-1] / before)
                self.assertLess(abs(f.mean(axis=0).sum() * (v[1] - v[0]) - 1), 1e-6)
        self.assertGreater(ranges[0], 1.29)
        self.assertEqual(ranges[1], 1)
        np.testing.assert_allclose(*energies, 1e-4)

    def test_widening_does_not_depend_on_how_the_steps_are_taken(self):
        coarse = {"mesh.velocities": 64, "parameters.a": {"min": 0.5, "max": 0.52}, "time.end": 40}
        coarse |= {"parameters.s": {"min": 1, "max": 1.02}}
        picrom.run(CASE, coarse | {"time.end": 0.5}, out=self.out)
        narrow = phase_space.latest(picrom.load(self.out))[0].species["electrons"].v[-1]
        resumed = picrom.run(CASE, coarse, out=self.out, resume=True)
        self.assertGreater(phase_space.latest(resumed)[0].species["electrons"].v[-1], 1.29 * narrow)
        for changes in ({}, {"output.field_members": [0]}):
            got = picrom.run(CASE, coarse | changes)["kinetic_energy"]
            np.testing.assert_array_equal(got, resumed["kinetic_energy"])

    def test_a_stated_range_that_leaks_ends_the_run(self):
        changes = sets(f"plasma.drive={json.dumps(KICK)}", "mesh.velocity_range=[-6, 6]")
        done = self.picrom("run", "a.json", *changes, status=1)
        self.assertIn("has lost over a millionth of its electrons", done.stderr)
        self.assertIn("set mesh.velocity_range to [-7.8, 7.8]", done.stderr)

    def test_a_grid_that_leaks_by_its_own_errors_is_not_made_coarser(self):
        changes = sets("parameters.a.max=0.6", "mesh.velocities=32")
        done = self.picrom("run", "a.json", *changes, status=1)
        self.assertIn("; raise mesh.velocities", done.stderr)

    def test_a_step_that_passes_over_a_pulse_is_refused_by_either_solver(self):
        def pulse(width):
            return {"plasma.drive": [{"amplitude": f"0.04 * exp(-((t - 5.13) / {width})^2 / 2)"}]}

        for changes in ({}, {"solver": "pic", "plasma.particles": 1000, "time.step": 0.1}):
            self.assertEqual(picrom.check(CASE, changes | pulse(1))["warnings"], [])
            with self.assertRaisesRegex(picrom.BadInput, "time.step: is too long to follow"):
                picrom.check(CASE, changes | pulse(0.005))

    def test_growth_from_rounding_is_named(self):
        streams = [{"fraction": 0.5, "drift": 3}, {"drift": -3}]
        plasma = {"wavenumber": 0.4, "periods": 2, "amplitude": 0.01, "beams": streams}
        one = {"plasma": plasma, "parameters": {}, "ensemble.members": 1, "mesh.cells": 32}
        for end, count in ((20, 0), (200, 1)):
            warnings = picrom.run(CASE, one | {"time.end": end}).summary["warnings"]
            self.assertEqual(sum("nothing seeds" in line for line in warnings), count)

    def test_fits_meet_their_tolerance(self):
        many = {"ensemble.members": 400, "output.field_members": [7], "output.velocity_bins": 20}
        full = picrom.run(CASE, many)
        for model in ("auto", "collocation"):
            fitted = picrom.run(
                CASE, many | {"model": model, "tolerance": 0.01, "verify.members": 10}
            )
            self.assertLess(fitted.summary["full_solves"], 50)
            for got, wanted in (
                (fitted["field_energy"], full["field_energy"]),
                (fitted.distribution(7).values, full.distribution(7).values),
            ):
                self.assertLess(np.linalg.norm(got - wanted) / np.linalg.norm(wanted), 0.01)

    def test_converge_tells_the_error_and_a_resolution_that_meets_the_tolerance(self):
        one = {"parameters.a": {"min": 0.5, "max": 0.5}, "ensemble.members": 1, "time.end": 30}
        one |= {"parameters.s": {"min": 1, "max": 1}}
        finest = {"mesh.cells": 64, "mesh.velocities": 1024, "time.step": 0.125}
        wanted = picrom.run(CASE, one | finest)["field_energy"]

        def error(changes):
            got = picrom.run(CASE, one | changes)["field_energy"]
            return np.linalg.norm(got - wanted) / np.linalg.norm(wanted)

        summary = picrom.converge(CASE, one | {"tolerance": 3e-5}).summary
        self.assertTrue(0.5 < summary["convergence"]["field_energy"]["total"] / error({}) < 2)
        found = summary["recommended"]
        mesh = {"cells": found["cells"], "velocities": found["velocities"]}
        self.assertLess(error({"mesh": mesh, "time.step": found["step"]}), 3e-5)
        self.assertGreater(error({}), 3e-5)

    def test_check_and_speedup_count_its_points(self):
        self.assertEqual(picrom.check(CASE)["points"], 16 * 96)
        table = picrom.speedup(CASE, members=[4], steps=4, repeats=1).tables["speedup"]
        self.assertEqual(list(table["model"]), ["fom"])

    def test_the_report_draws_phase_space_from_a_snapshot_or_the_checkpoint(self):
        clouds = []
        for changes in (KEPT, {}):
            results = picrom.run(CASE, changes, out=self.out, overwrite=True)
            clouds += phase_space.latest(results)
        picrom.report(self.out)
        self.assertTrue((self.out / "figures/picrom_phase_space_change.png").exists())
        for got, wanted in zip(*(cloud.species["electrons"] for cloud in clouds), strict=True):
            np.testing.assert_allclose(got, wanted, atol=5e-3)
