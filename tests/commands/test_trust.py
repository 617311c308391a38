"""Each output of a cheap model carries its real error, and the statistics claim only what holds."""

import json

import h5py
import numpy as np
from command import CommandTest, rows, sets

SCAN = {
    "plasma": {"wavenumber": 0.5, "amplitude": "a", "particles": 2000, "beams": [{"drift": "u"}]},
    "parameters": {"a": {"min": 0.1, "max": 0.3}, "u": {"min": 0.5, "max": 1.5}},
    "ensemble": {"design": "sobol", "members": 80},
    "mesh": {"cells": 32},
    "time": {"end": 3, "step": 0.1},
    "quantities": [
        {"name": "late", "of": "mode1", "take": "last"},
        {"name": "saturation_time", "to": 0.1},
    ],
    "output": {"field_members": "all", "velocity_bins": 40, "modes": 2},
}
MASS = 4 * np.pi  # of all electrons in the box


def over_members(got, wanted):
    """The members lie along the second axis."""
    others = tuple(axis for axis in range(got.ndim) if axis != 1)
    return np.sqrt(np.mean(((got - wanted) ** 2).sum(others) / (wanted**2).sum(others)))


class TrustTest(CommandTest):
    def solve(self, case, *changes, command="run", flags=("--overwrite",), status=0):
        (self.folder / "a.json").write_text(json.dumps(case))
        self.done = self.picrom(
            command, "a.json", "--out", self.out, *sets(*changes), *flags, status=status
        )
        with h5py.File(self.out / "results.h5") as file:
            return {name: file[name][:] for name in file}


class Errors(TrustTest):
    def assert_real(self, errors, got, full, members, names):
        for name in names:
            wanted = over_members(got[name][:, members], full[name][:, members])
            np.testing.assert_allclose(errors["columns"][name], wanted, 1e-6, err_msg=name)
        thermal = np.sqrt(2 * MASS * full["kinetic_energy"][:, members])
        missed = (got["momentum"] - full["momentum"])[:, members]
        np.testing.assert_allclose(
            errors["columns"]["momentum"], over_members(thermal + missed, thermal), 1e-6
        )
        last = [own["mode1"][-1:, members] for own in (got, full)]
        np.testing.assert_allclose(errors["columns"]["late"], over_members(*last), 1e-6)
        self.assertNotIn("saturation_time", errors["columns"])
        got, full = (own["field_energy"][:, members] for own in (got, full))
        by_time = np.linalg.norm(got - full, axis=1) / np.linalg.norm(full, axis=1)
        np.testing.assert_allclose(
            list(errors["at_one_time"].values()), [np.median(by_time), by_time.max()], 1e-6
        )

    def test_each_output_has_its_real_error(self):
        full = self.solve(SCAN)
        columns = ["field_energy", "kinetic_energy", "total_energy", "mode2"]
        for model in ("hrom", "collocation"):
            got = self.solve(SCAN, f"model={model}", "reduction.rank=3", command="compare")
            verified = self.summary()["verified"]
            self.assert_real(
                verified,
                got,
                full,
                verified["members"],
                [*columns, "field", "distribution_electrons"],
            )
            self.assert_real(self.summary()["errors"], got, full, slice(None), columns)

    def test_autos_are_near_those_of_all_members(self):
        full, got = (
            self.solve(SCAN),
            self.solve(SCAN, "model=auto", "verify.members=10", "tolerance=0.05"),
        )
        summary = self.summary()
        for name in (
            "field_energy",
            "kinetic_energy",
            "mode2",
            "field",
            "distribution_electrons",
        ):
            self.assertLess(
                abs(
                    np.log(
                        summary["verified"]["columns"][name] / over_members(got[name], full[name])
                    )
                ),
                np.log(3),
                name,
            )
        np.testing.assert_allclose(
            summary["verified"]["columns"]["field_energy"], summary["verified"]["field_energy"]
        )
        exact = np.flatnonzero((got["momentum"] == full["momentum"]).all(axis=0))
        self.assertEqual(summary["solved_members"], list(exact))
        np.testing.assert_allclose(
            got["total_energy"], got["field_energy"] + got["kinetic_energy"], 1e-15
        )

    def test_a_fixed_approximation_writes_all_and_warns_only_of_the_field_energy(self):
        """A drift leaves the field energy as it is, so one node fits that, and nothing else."""
        drifts = ("parameters.a.min=0.3", "parameters.u.min=-3", "parameters.u.max=3")
        got = self.solve(SCAN, *drifts, "model=collocation", "collocation.nodes=1", "tolerance=0.2")
        self.assertGreater(self.summary()["verified"]["columns"]["kinetic_energy"], 0.2)
        self.assertTrue(np.isfinite(got["kinetic_energy"]).all())
        self.assertNotIn("measured errors", self.done.stdout)
        self.solve(SCAN, "model=collocation", "collocation.nodes=1")
        self.assertIn("over 10%: field_energy by", self.done.stdout)

    def test_resuming_keeps_them(self):
        changes = ("model=hrom", "output.errors_every=1")
        self.solve(SCAN, *changes)
        wanted = self.summary()["verified"]
        self.solve(SCAN, *changes, "time.end=1")
        self.solve(SCAN, *changes, flags=["--resume"])
        self.assertEqual(self.summary()["verified"], wanted)

    def test_two_members_do_not_confirm_a_tolerance(self):
        self.solve(SCAN, "model=collocation", "tolerance=0.5")
        self.assertEqual(len(self.summary()["verified"]["members"]), 10)
        self.solve(SCAN, "model=collocation")
        self.solve(SCAN, "model=collocation", "tolerance=0.5", flags=["--resume"], status=3)
        self.assertIn("not confirmed: the field energy of 2 held-out members", self.done.stdout)

    def test_a_member_without_a_field_has_a_finite_error(self):
        cold = {"wavenumber": 0.5, "amplitude": "a", "beams": [{"spread": 0}], "particles": 640}
        case = {
            "model": "hrom",
            "reduction": {"rank": 3},
            "plasma": cold,
            "parameters": {"a": {"min": 0, "max": 0.3}},
        }
        case |= {"ensemble": {"members": 20}, "time": {"end": 1, "step": 0.1}}
        self.solve(case, command="compare")
        self.assertIn(0, self.summary()["verified"]["members"])
        self.assertNotRegex(self.done.stdout, r"\binf\b|\bnan\b")
        self.assertLess(self.summary()["errors"]["field_energy"], 1)


class Statistics(TrustTest):
    CASE = {
        "plasma": {
            "wavenumber": 0.5,
            "amplitude": 0.1,
            "particles": 1024,
            "beams": [{"spread": "s", "drift": "u"}],
        },
        "ensemble": {"file": "members.csv"},
        "time": {"end": 0.1, "step": 0.1},
    }

    def first_rows(self, name, *changes, **columns):
        """Those of the kinetic energy at the start, which is 2 pi (s^2 + u^2)."""
        table = np.column_stack(list(columns.values()))
        np.savetxt(self.folder / "members.csv", table, header=" ".join(columns))
        self.solve(self.CASE, *changes)
        return [
            r
            for r in rows(self.out / name)
            if (r["time"], r["quantity"]) == ("0", "kinetic_energy")
        ]

    def test_indices_are_reliable_only_for_members_of_the_cases_distributions(self):
        random = np.random.default_rng(0)
        s, u = random.uniform(0.9, 1.1, 256), random.uniform(-0.5, 0.5, 256)
        normal = 1 + 0.05 * random.normal(size=256)
        declared = 'parameters={"s": {"distribution": "normal", "mean": 1, "std": 0.05}}'
        for reliable, columns, *changes in (
            ("1", {"s": s, "u": u}),
            ("0", {"s": normal, "u": u}),
            ("1", {"s": normal, "u": u}, declared),
            ("0", {"s": s, "u": 5 * (s - 1) + u / 100}),
            ("0", {"s": s, "u": np.where(abs(s - 1) > 0.05, 1, -1) * abs(u)}),
            ("0", {"s": s, "u": np.sign(u)}),
        ):
            got = self.first_rows("sensitivity.csv", *changes, **columns)
            self.assertEqual({row["reliable"] for row in got}, {reliable})
        grid = SCAN | {"ensemble": {"members": [20, 2]}, "time": self.CASE["time"]}
        self.solve(grid)
        self.assertEqual({row["reliable"] for row in rows(self.out / "sensitivity.csv")}, {"0"})

    def test_a_quadrature_rules_weights_give_the_exact_moments(self):
        """For a normal u of mean 1 and std 1/2, u^2 has the mean 5/4 and the variance 9/8."""
        nodes, weight = np.polynomial.hermite_e.hermegauss(5)
        changes = ("ensemble.weights=w", "plasma.beams.0.spread=0")
        (row,) = self.first_rows("statistics.csv", *changes, w=weight, u=1 + nodes / 2)
        np.testing.assert_allclose(
            [float(row[n]) / (2 * np.pi) for n in ("mean", "std")], [5 / 4, (9 / 8) ** 0.5], 1e-9
        )
        table = (self.out / "statistics.csv").read_text()
        self.picrom("run", self.out / "case.json", "--out", "again")
        self.assertEqual((self.folder / "again/statistics.csv").read_text(), table)

    def test_equal_weights_change_nothing_and_a_weight_of_0_removes_a_member(self):
        u, s = np.arange(8.0), np.ones(8)
        (plain,) = self.first_rows("statistics.csv", s=s[1:], u=u[1:])
        (weighted,) = self.first_rows(
            "statistics.csv", "ensemble.weights=w", s=s, u=u, w=3.0 * (u > 0)
        )
        np.testing.assert_allclose(
            *([float(v) for v in list(row.values())[2:-2]] for row in (weighted, plain)), 1e-12
        )

    def test_mistakes_in_the_weights(self):
        (self.folder / "a.json").write_text(json.dumps(self.CASE))
        for text, change, wanted in (
            ("s,u,w\n1,0,1\n1,1,-1\n", "ensemble.weights=w", "is -1 in row 3"),
            ("s,u,w\n1,0,0\n1,1,0\n", "ensemble.weights=w", "sum to 0"),
            ("s,u,w\n1,0,1\n1,1,1\n", "ensemble.weights=u", "a column of its own"),
            ("s,u\n1,0\n1,1\n", "ensemble.weights=w", '"w"'),
        ):
            (self.folder / "members.csv").write_text(text)
            self.assertIn(wanted, self.picrom("check", "a.json", *sets(change), status=2).stderr)
        self.assertIn("give that file", self.small("check", "ensemble.weights=w", status=2).stderr)
