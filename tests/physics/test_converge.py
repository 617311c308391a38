"""`picrom converge`, against the true errors from noise-free Vlasov curves."""

import json

import numpy as np
import pytest
from command import ROOT, CommandTest, rows, sets

RIPPLE = [{"amplitude": 0.2}]
IONS = {"name": "ions", "charge": 1, "mass": 25, "beams": [{"spread": "sqrt(0.004)"}]}
WAVE = {"frequency": 1.16, "amplitude": "0.005 * (tanh((t - 10) / 3) - tanh((t - 30) / 3))"}
V_SQUARED = {"beams": [{"shape": "v^2 * exp(-v^2 / 2)"}], "perturbations": [{"amplitude": 0.01}]}
PLASMAS = {
    "nlld": {"wavenumber": 0.5, "amplitude": 0.5},
    "tsi": {
        "wavenumber": 0.2,
        "amplitude": 0.01,
        "beams": [{"fraction": 0.5, "drift": 3}, {"drift": -3}],
    },
    "bump_on_tail": {
        "wavenumber": 0.3,
        "amplitude": 0.04,
        "beams": [{"fraction": 0.9}, {"drift": 4.5, "spread": 0.5}],
    },
    "ion_acoustic": {
        "wavenumber": 0.5,
        "species": [{"perturbations": RIPPLE}, IONS | {"perturbations": RIPPLE}],
    },
    "driven": {"wavenumber": 0.3, "drive": [WAVE], "loading": "lattice"},
    "v2_streams": {"wavenumber": 0.5, "species": [V_SQUARED]},
}
COARSE = ("plasma.particles=10000", "mesh.cells=32", "time.step=0.1")
FINE = ("plasma.particles=50000", "mesh.cells=64", "time.step=0.05")


class Converge(CommandTest):
    def true_error(self, name, *changes):
        curve = rows(ROOT / "tests" / "data" / f"vlasov_{name}.csv")
        case = {"plasma": PLASMAS[name], "time": {"end": float(curve[-1]["time"])}}
        case["output"] = {"every": float(curve[1]["time"])}
        (self.folder / "a.json").write_text(json.dumps(case))
        self.picrom("run", "a.json", "--overwrite", "--out", "run", *sets(*changes))
        got, wanted = (
            np.array([float(row["field_energy"]) for row in table])
            for table in (rows(self.folder / "run/diagnostics.csv"), curve)
        )
        return np.linalg.norm(got - wanted) / np.linalg.norm(wanted)

    def estimate(self, *changes):
        """For the case of the last true_error()."""
        self.picrom("converge", "a.json", "--overwrite", "--out", self.out, *sets(*changes))
        return {
            r["source"]: float(r["error"])
            for r in rows(self.out / "convergence.csv")
            if r["quantity"] == "field_energy"
        }

    @pytest.mark.long
    def test_the_total_is_within_a_factor_of_three_of_the_truth(self):
        for name in PLASMAS:
            for resolution in (COARSE, FINE):
                true, total = (
                    self.true_error(name, *resolution),
                    self.estimate(*resolution)["total"],
                )
                print(f"{name}: {total:.3g} for {true:.3g}")
                self.assertTrue(true / 3 < total < 3 * true, (name, resolution, total, true))

    def test_it_tells_which_one_limits(self):
        quiet = (
            "plasma.loading=lattice",
            "plasma.particles=10000",
            "mesh.cells=128",
            "time.step=0.05",
        )
        for source, change in (
            ("particles", "plasma.loading=hammersley"),
            ("cells", "mesh.cells=16"),
        ):
            true, errors = self.true_error("tsi", *quiet, change), self.estimate(*quiet, change)
            self.assertEqual(self.summary()["convergence"]["field_energy"]["limit"], source)
            self.assertTrue(true / 2 < errors[source] < 2 * true, (errors, true))
        true = self.true_error("v2_streams", *quiet, "time.step=0.5")
        np.testing.assert_allclose(self.estimate(*quiet, "time.step=0.5")["step"], true, 0.2)
        self.assertEqual(self.summary()["convergence"]["field_energy"]["limit"], "step")

    @pytest.mark.long
    def test_the_recommended_resolution_meets_the_tolerance(self):
        for name, start, tolerance in (
            ("tsi", COARSE, 0.004),
            ("v2_streams", COARSE, 0.002),
            ("nlld", COARSE, 0.01),
            ("driven", FINE, 0.05),
        ):
            before = self.true_error(name, *start)
            self.estimate(*start, f"tolerance={tolerance}")
            advice = self.summary()["recommended"]
            keys = {
                "plasma.particles": "particles",
                "mesh.cells": "cells",
                "mesh.degree": "degree",
                "time.step": "step",
            }
            after = self.true_error(
                name, *(f"{key}={advice[short]}" for key, short in keys.items())
            )
            print(name, advice, before, after)
            self.assertLess(after, tolerance)
            self.assertGreater(after, tolerance / 20)
