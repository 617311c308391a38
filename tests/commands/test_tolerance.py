"""Verified errors, the tolerance, collocation and groups, against the full model."""

import json
import signal
import subprocess

import h5py
import numpy as np
from command import NLLD, SMALL, CommandTest, rows, sets

MANY = ("ensemble.members=100", "output.snapshots=[2]")


class Solving(CommandTest):
    def solve(self, name, *changes, command="run", status=0, flags=()):
        self.out = self.folder / name
        self.done = self.small(command, *changes, flags=("--out", name, *flags), status=status)
        with h5py.File(self.out / "results.h5") as file:
            self.parameters = file["parameters"][:]
            return file["field_energy"][:]

    def state(self, name, member):
        with h5py.File(
            self.folder / name / "snapshots" / f"member{member}/member{member}_40.h5"
        ) as file:
            electrons = file["data/40/particles/electrons"]
            x = electrons["position/x"][:] + 4 * np.pi * electrons["crossings"][:]
            return np.concatenate([x, electrons["momentum/x"][:]])

    def rebuilt(self, name, member):
        with h5py.File(self.folder / name / "snapshots" / "factors_40.h5") as file:
            return np.concatenate([file[key][:, member] @ file["basis"][:] for key in "yw"])


def error_of(reduced, full):
    errors = np.linalg.norm(reduced - full, axis=0) / np.linalg.norm(full, axis=0)
    return np.sqrt(np.mean(errors**2))


class Verify(Solving):
    def test_the_verified_errors_are_the_real_ones(self):
        for name, *model in (
            ("hrom",),
            ("groups", "model=rom", "reduction.groups=3"),
            ("collocation", "model=collocation"),
        ):
            with self.subTest(name):
                reduced = self.solve(name, *MANY, *model, "verify.members=3")
                verified = self.summary()["verified"]
                members = verified["members"]
                self.assertEqual(len(set(members)), 3)
                self.assertIn(f"{verified['field_energy']:.3e}", self.done.stdout)
                edge = np.isin(self.parameters[members[0]], [0.46, 0.5, 0.96, 1])
                self.assertTrue(edge.any())

                shown = f"output.snapshot_members={members}"
                full = self.solve(f"{name}3", *MANY, "model=fom", shown)
                error = error_of(reduced[:, members], full[:, members])
                self.assertGreater(error, 1e-6)
                np.testing.assert_allclose(verified["field_energy"], error, rtol=1e-9)
                ours = np.array([self.rebuilt(name, member) for member in members])
                theirs = np.array([self.state(f"{name}3", member) for member in members])
                error = np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
                np.testing.assert_allclose(verified["state_final"], error, rtol=1e-6)
                mean = np.mean([self.rebuilt(name, member) for member in range(100)], axis=0)
                error = np.linalg.norm(mean - theirs) / np.linalg.norm(theirs)
                np.testing.assert_allclose(verified["baseline"], error, rtol=0.1)

    def test_nodes_and_samples_are_never_held_out(self):
        full = self.solve("fom", "model=fom")
        ours = self.solve("nodes", "model=collocation", "collocation.nodes=6", "verify.members=9")
        exact = np.flatnonzero((ours == full).all(axis=0)).tolist()
        self.assertEqual(sorted(exact + self.summary()["verified"]["members"]), list(range(9)))
        self.solve("samples", "adapt.enabled=true", "verify.members=9")
        self.assertEqual(sorted(exact + self.summary()["verified"]["members"]), list(range(9)))

    def test_a_missed_tolerance_exits_3_with_its_results(self):
        self.assertTrue(np.isfinite(self.solve("missed", "tolerance=1e-4", status=3)).all())
        self.assertIs(self.summary()["tolerance_met"], False)
        self.assertIn('set model to "auto"', self.done.stdout)
        self.solve("met", "tolerance=0.5")
        self.assertIs(self.summary()["tolerance_met"], True)
        self.solve("blind", "tolerance=1", 'adapt={"enabled":true,"samples":"all"}', status=3)
        self.assertIn("not confirmed", self.done.stdout)
        self.small("run", "tolerance=1", "verify.members=0", status=2)

    def test_resuming_keeps_the_verified_errors(self):
        for name, change in (("a", "reduction.groups=2"), ("b", "model=collocation")):
            changes = (change, "ensemble.members=25", "output.errors_every=0.5")
            whole = self.solve(name, *changes)
            verified = self.summary()["verified"]
            self.solve(f"{name}2", *changes, "time.end=1")
            np.testing.assert_array_equal(
                self.solve(f"{name}2", *changes, flags=["--resume"]), whole
            )
            self.assertEqual(self.summary()["verified"], verified)

    def test_a_finished_run_without_a_checkpoint_is_not_resumed_over(self):
        self.solve("kept", "output.checkpoint_seconds=0")
        self.solve("kept", "output.checkpoint_seconds=0", flags=["--resume"], status=2)
        self.assertIn("nothing to resume", self.done.stderr)


class Models(Solving):
    def test_collocation_is_the_polynomial_through_its_nodes(self):
        full = self.solve("fom", *MANY, "model=fom")
        ours = self.solve("ours", *MANY, "model=collocation", command="compare")
        nodes = (ours == full).all(axis=0)
        self.assertEqual((nodes.sum(), self.summary()["full_solves"]), (10, 10))
        a, s = ((self.parameters - [0.48, 0.98]) / 0.02).T
        powers = np.stack([a**i * s**j for i in range(4) for j in range(4 - i)], axis=1)
        roots = powers @ np.linalg.solve(powers[nodes], np.sqrt(full[:, nodes]).T)
        np.testing.assert_allclose(ours, roots.T**2, rtol=1e-9)
        errors = self.summary()["errors"]
        np.testing.assert_allclose(errors["field_energy"], error_of(ours, full), rtol=1e-9)
        self.assertLess(errors["state_final"], errors["baseline"] / 5)
        self.assertEqual(rows(self.out / "history.csv")[0]["rank"], "10")

    def test_collocation_copes_with_a_coarse_grid(self):
        changes = ("ensemble.members=[2,20]", "collocation.nodes=8")
        ours = self.solve("ours", *changes, "model=collocation")
        self.assertEqual(self.summary()["full_solves"], 8)
        self.assertLess(error_of(ours, self.solve("fom", *changes, "model=fom")), 2e-3)

    def test_factors_rebuild_a_member_of_a_group(self):
        self.solve("a", *MANY, "reduction.groups=3", "output.snapshot_members=[47]")
        np.testing.assert_allclose(self.rebuilt("a", 47), self.state("a", 47), atol=1e-9)

    def test_collocation_solves_its_snapshot_members_in_full_even_after_resuming(self):
        shown = (*MANY, "output.snapshot_members=[47]")
        self.solve("fom", *shown, "model=fom")
        self.solve("ours", *shown, "model=collocation", "time.end=1", "output.snapshots=[1]")
        self.solve("ours", *shown, "model=collocation", flags=["--resume"])
        self.assertNotIn(47, self.summary()["solved_members"])
        np.testing.assert_array_equal(self.state("ours", 47), self.state("fom", 47))

    def test_groups_lower_the_error_on_a_wide_range(self):
        errors = []
        for groups in (1, 8):
            wide = ("parameters.alpha.min=0.05", "ensemble.members=[16,2]", "time.end=5")
            self.solve(f"g{groups}", *wide, f"reduction.groups={groups}", command="compare")
            errors.append(self.summary()["errors"])
        for key in ("field_energy", "state_final"):
            self.assertLess(errors[1][key], errors[0][key] / 3)


class Auto(Solving):
    AUTO = ("model=auto", "verify.members=10", "ensemble.members=400", "output.csv_members=9")

    def test_it_says_what_it_chose_and_is_exact_where_it_solved(self):
        full = self.solve("fom", *self.AUTO, "model=fom")
        ours = self.solve("auto", *self.AUTO, command="compare")
        summary = self.summary()
        self.assertEqual((summary["chosen"], summary["tolerance"]), ("surrogate", 0.01))
        self.assertIn(summary["reason"], self.done.stdout)
        self.assertLess(summary["full_solves"], 40)
        self.assertIn(summary["full_solves"] - (ours == full).all(axis=0).sum(), (0, 1))
        np.testing.assert_allclose(summary["errors"]["field_energy"], error_of(ours, full))
        for key in ("field_energy", "state_final"):
            self.assertLess(abs(np.log(summary["verified"][key] / summary["errors"][key])), 1)

    def test_the_worst_case_solves_each_member_once(self):
        full = self.solve("fom", *MANY, "model=fom")
        np.testing.assert_array_equal(
            self.solve("a", MANY[0], "model=auto", "tolerance=1e-9"), full
        )
        self.assertEqual((self.summary()["chosen"], self.summary()["full_solves"]), ("fom", 100))
        self.solve("b", *MANY, "model=auto")
        np.testing.assert_array_equal(self.state("b", 0), self.state("fom", 0))

    def test_a_stopped_search_goes_on_from_its_solves(self):
        changes = (
            *self.AUTO,
            "tolerance=1e-9",
            "time.end=50",
            "output.every=5",
            "ensemble.members=144",
        )
        whole = self.solve("whole", *changes)
        command = [self.program, "run", NLLD, *sets(*SMALL, *changes), "--out", self.folder / "cut"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            rounds = (line for line in process.stderr if "solves" in line)
            next(line for line in rounds if "solves 1 to" not in line)
            process.send_signal(signal.SIGINT)
            self.assertEqual(process.wait(), 1)
        np.testing.assert_array_equal(self.solve("cut", *changes, flags=["--resume"]), whole)
        self.assertNotIn("solves 1 to", self.done.stderr)
        self.solve("cut", *changes, "time.end=60", flags=["--resume"], status=2)


class Statistics(Solving):
    def test_they_are_numpys(self):
        energy = self.solve("grid", "ensemble.members=36")
        self.assertIn("inflates the variance", self.summary()["statistics_note"])
        table = [
            row for row in rows(self.out / "statistics.csv") if row["quantity"] == "field_energy"
        ]
        got = np.array([[float(value) for value in list(row.values())[2:-1]] for row in table])
        quantiles = np.quantile(energy, [0, 0.05, 0.5, 0.95, 1], axis=1)
        wanted = np.stack(
            [energy.mean(axis=1), energy.std(axis=1), *quantiles, 36 + 0 * energy[:, 0]], axis=1
        )
        np.testing.assert_allclose(got, wanted, rtol=1e-12)
        self.solve("sobol", "ensemble.design=sobol", "model=fom")
        self.assertEqual(self.summary()["warnings"], [])

    def indices(self):
        table = rows(self.out / "sensitivity.csv")
        own = [row for row in table if (row["time"], row["quantity"]) == ("0", "field_energy")]
        return {
            key: [float(row[key]) for row in own] for key in ("first_order", "total", "reliable")
        }

    def test_sobol_indices_match_the_closed_form(self):
        """(amplitude / k)^2 L / 4 is a product, a^2 k^-3, so its indices follow from moments."""
        u = (np.arange(100000) + 0.5) / 100000
        z = 8 * u - 4
        for amplitude, values, weights in (
            ({"min": 0.1, "max": 0.5}, 0.1 + 0.4 * u, None),
            ({"distribution": "log_uniform", "min": 0.1, "max": 0.5}, 0.1 * 5**u, None),
            (
                {"distribution": "normal", "mean": 0.3, "std": 0.07},
                0.3 + 0.07 * z,
                np.exp(-z * z / 2),
            ),
        ):
            parameters = {
                "alpha": amplitude,
                "sigma": {"min": 0.9, "max": 1},
                "k": {"min": 0.3, "max": 0.6},
            }
            changes = (f"parameters={json.dumps(parameters)}", "plasma.wavenumber=k", "model=fom")
            self.solve(
                "out", *changes, "ensemble.members=600", "time.end=0.05", flags=["--overwrite"]
            )
            a, k = (
                np.average(f**2, weights=w) / np.average(f, weights=w) ** 2 - 1
                for f, w in ((values**2, weights), ((0.3 + 0.3 * u) ** -3, None))
            )
            got, variance = self.indices(), a + k + a * k
            np.testing.assert_allclose(
                got["first_order"], np.array([a, 0, k]) / variance, atol=2e-3
            )
            np.testing.assert_allclose(
                got["total"], np.array([a + a * k, 0, k + a * k]) / variance, atol=2e-3
            )
            self.assertEqual(got["reliable"], [1, 1, 1])

    def test_noise_is_marked_unreliable(self):
        noisy = ("model=fom", "plasma.loading=independent", "ensemble.members=100")
        self.solve("noise", *noisy)
        self.assertEqual(self.indices()["reliable"], [0, 0])

    def test_independent_members_differ_by_particle_noise_in_any_batches(self):
        same = ("parameters.alpha.min=0.5", "parameters.sigma.min=1", "ensemble.members=400")
        same += ("model=fom", "plasma.loading=independent", "time.end=0.05")
        energy = self.solve("a", *same)
        # The seeded harmonic of the density is 0.5 +- sqrt(2 (1 - 1/8) / N), and enters squared.
        self.assertAlmostEqual(
            energy[0].std() / energy[0].mean(), 4 * np.sqrt(1.75 / 2000), delta=0.015
        )
        np.testing.assert_array_equal(self.solve("b", *same, "memory_limit=5e6"), energy)
        self.assertGreater(self.summary()["batches"], 1)

    def test_a_latin_design_has_one_member_in_each_stratum(self):
        self.solve("latin", "ensemble.design=latin", "ensemble.members=50", "time.end=0.05")
        strata = np.floor((self.parameters - [0.46, 0.96]) / 0.04 * 50)
        np.testing.assert_array_equal(np.sort(strata, axis=0).T, [range(50)] * 2)
        self.assertLess(abs(np.corrcoef(strata.T)[0, 1]), 0.4)
