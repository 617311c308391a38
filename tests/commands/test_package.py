"""The Python package, its report, the examples and installing."""

import contextlib
import ctypes
import json
import math
import multiprocessing
import os
import pickle
import pydoc
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from command import NLLD, ROOT, SMALL, CommandTest, rows, unfinish

import picrom
import picrom.rates

CHANGES = {key: json.loads(value) for key, value in (change.split("=") for change in SMALL)}


def output(*words, **options):
    return subprocess.check_output(words, text=True, stderr=subprocess.STDOUT, **options)


class Package(CommandTest):
    def test_predicting_in_memory_and_into_a_folder(self):
        changes = CHANGES | {"model": "auto", "ensemble.members": 100}
        changes["quantities"] = [{"name": "first", "of": "field_energy", "take": "max", "to": 0}]
        results = picrom.run(NLLD, changes)
        alpha = np.linspace(0.46, 0.5, 5)
        got = results.predict(alpha=alpha[:, None], sigma=[0.97, 0.99])
        self.assertEqual(got["mode1"].shape, (len(results.time), 5, 2))
        self.assertEqual(got.errors["first"].shape, (5, 2))
        # A ripple alpha at wavenumber 1/2 has the energy 4 pi alpha^2, less a little on the mesh.
        np.testing.assert_allclose(got["first"][:, 0], 4 * np.pi * alpha**2, 3e-3)
        one = pickle.loads(pickle.dumps(results)).predict(alpha=0.47, sigma=0.99)
        np.testing.assert_allclose(one["total_energy"], got["total_energy"][:, 1, 1], 1e-7)
        for wrong, wanted in (
            ({"alpha": [0.47, 0.6], "sigma": 1}, "point 1: alpha is 0.6, outside"),
            ({"alpha": np.nan, "sigma": 1}, "alpha is nan"),
            ({"alpha": 0.47}, "the parameters are alpha, sigma"),
            ({"alpha": alpha, "sigma": [1, 1]}, "arrays of one shape"),
        ):
            self.assertRaisesRegex(picrom.BadInput, wanted, results.predict, **wrong)

        full = picrom.run(NLLD, changes | {"model": "fom"}, out=self.out)
        (self.folder / "new.csv").write_text("alpha,sigma\n0.47,0.99\n")
        written = picrom.predict(self.out, self.folder / "new.csv", out=self.folder / "new")
        wanted = full.predict(alpha=[0.47], sigma=0.99)
        self.assertFalse(written.solved.any())
        for name in ("first", "momentum"):
            np.testing.assert_allclose(written.errors[name], wanted.errors[name], 1e-4)
        np.testing.assert_allclose(written["field_energy"], wanted["field_energy"], 1e-7)
        output(sys.executable, "-B", "-m", "picrom", "report", self.folder / "new")

    def test_the_report_of_a_surrogate_shows_its_own_rates(self):
        changes = CHANGES | {"model": "auto", "ensemble.members": 64, "time.end": 15}
        changes |= {"plasma.loading": "lattice", "plasma.particles": 8000}
        changes |= {"parameters.alpha": {"min": 0.01, "max": 0.02}, "time.step": 0.1}
        results = picrom.run(NLLD, changes | {"tolerance": {"growth_rate": 0.1}}, out=self.out)
        self.assertFalse(results.solved.all())
        output(sys.executable, "-B", "-m", "picrom", "report", self.out)
        shown = picrom.rates.of_folder(results)[0]["growth_rate"]
        np.testing.assert_array_equal(shown, results["growth_rate"])
        with self.assertWarnsRegex(picrom.LargeError, "mode4 is left empty: off by"):
            self.assertTrue(np.isnan(results.predict(alpha=0.015, sigma=1)["mode4"]).all())

    def test_the_factors_give_every_members_particles(self):
        changes = CHANGES | {"model": "hrom", "reduction.rank": "auto", "ensemble.members": 25}
        changes |= {"time.step": 0.05, "time.end": 5, "output.snapshots": [1, 5]}
        varied = {"plasma.wavenumber": "sigma", "reduction.groups": 2}
        weighted = {"plasma.loading": "lattice"}
        for more in ({}, varied, weighted):
            with picrom.Solver(NLLD, changes | more) as solver:
                solver.advance(20)
                factors = basis, y, w = solver.factors()
                x, v = solver.state(7)
            np.testing.assert_allclose([y[:, 7] @ basis, w[:, 7] @ basis], [x, v], atol=1e-11)
            results = picrom.run(NLLD, changes | more, out=self.out, overwrite=True)
            for stored, stepped in zip(results.factors(1), factors, strict=True):
                np.testing.assert_array_equal(stored, stepped)
        self.assertEqual(len(results.factors().basis), results.summary["rank"]["final"])
        self.assertRaisesRegex(picrom.BadInput, "has factors at 1, 5", results.factors, 2)
        with picrom.Solver(NLLD, changes | {"model": "fom"}) as solver:
            self.assertRaisesRegex(
                picrom.BadInput, r"/nlld\.json: model: .* no basis", solver.factors
            )

    def test_a_missed_tolerance_warns(self):
        changes = {"plasma.particles": 2000, "time.end": 0.1, "tolerance": 1e-9}
        with self.assertWarnsRegex(picrom.ToleranceMissed, "is missed"):
            results = picrom.run(ROOT / "cases/nlld.json", changes)
        self.assertEqual(results.tables["statistics"]["quantity"][0], "field_energy")

    def test_runs_a_path_or_a_dict(self):
        results = picrom.run(NLLD, CHANGES | {"model": "rom", "seed": np.int64(0)})
        self.assertAlmostEqual(results["field_energy"][-1, 8], 0.3746598273, 8)
        self.assertEqual((results.time[-1], results.parameters["sigma"][1]), (2, 0.98))
        self.assertIsNone(results.folder)
        again = picrom.compare(results.case, out=self.out)
        self.assertTrue(np.array_equal(picrom.load(self.out)["mode1"], results["mode1"]))
        self.assertEqual(
            again.tables["errors"]["state"][-1], again.summary["errors"]["state_final"]
        )

    def test_species_come_back_as_they_were_given(self):
        changes = {"plasma.species.0.particles": 1500, "plasma.species.1.particles": 500}
        changes |= {"ensemble.members": 3, "time.end": 1, "output.snapshots": []}
        wanted = picrom.run(ROOT / "tests/cases/ion_acoustic.json", changes)
        with picrom.Solver(wanted.case) as solver:
            x, v = np.transpose([solver.state(member) for member in range(3)], (1, 0, 2))
            given = {
                key: {name: array[..., part] for name, part in solver.species.items()}
                for key, array in (("x", x), ("v", v), ("weights", solver.weights(0)))
            }
        np.testing.assert_allclose(given["weights"]["ions"].sum(), 4 * np.pi)
        species = [{}, {"name": "ions", "charge": 1, "mass": 25}]
        case = {"model": "fom", "plasma": {"wavenumber": 0.5, "species": species}}
        case |= {"time": wanted.case["time"], "output": {"every": 0.5}}
        got = picrom.run(case, out=self.out, **given)
        for name in ("field_energy", "kinetic_energy_ions"):
            np.testing.assert_allclose(got[name], wanted[name], 1e-8)
        again = picrom.run(self.out / "case.json")
        np.testing.assert_array_equal(again["field_energy"], got["field_energy"])
        with self.assertRaisesRegex(picrom.BadInput, "ions"):
            picrom.run(case, x=x, v=v)

    def test_the_field_is_the_same_in_the_results_a_snapshot_and_a_solver(self):
        changes = CHANGES | {
            "output.field_members": [8, 3],
            "output.velocity_bins": 50,
            "mesh.degree": 2,
        }
        changes |= {"output.snapshots": [1, 2], "output.snapshot_members": [8]}
        changes |= {"plasma.wavenumber": "sigma / 2"}
        results = picrom.run(NLLD, changes, out=self.out)
        time, x, values = results.field(8)
        snapshot = results.snapshot(8, 1)
        with picrom.Solver(NLLD, changes) as solver:
            solver.advance(20)
            for other in (solver.field(8), (snapshot.x, snapshot.field)):
                np.testing.assert_allclose(other, (x, values[time == 1][0]), atol=1e-9)
        _, v, f = results.distribution(8)
        electrons, half = results.snapshot(8).species["electrons"], (v[1] - v[0]) / 2
        counts = np.histogram(
            electrons.v, 50, (v[0] - half, v[-1] + half), weights=electrons.weights
        )[0]
        np.testing.assert_allclose(f[-1], counts / (2 * half * snapshot.length), atol=1e-12)
        for mistake, wanted in (
            (lambda: results.field(0), "output.field_members"),
            (lambda: results.distribution(3, "ions"), "no species is named"),
            (lambda: results.snapshot(8, 0.5), "member 8 at 1, 2;"),
        ):
            self.assertRaisesRegex(picrom.BadInput, wanted, mistake)

    def test_theory_converge_and_a_sweep(self):
        theory = picrom.theory(NLLD, CHANGES)
        leading = np.flatnonzero(theory.tables["theory"]["member"] == 8)[0]
        self.assertAlmostEqual(theory.tables["theory"]["growth_rate"][leading], -0.153359, 6)
        self.assertEqual(theory.parameters["sigma"][8], 1)
        converge = picrom.converge(NLLD, CHANGES | {"quantities": ["saturation_time"]})
        self.assertTrue(np.isnan(converge.tables["convergence"]["error"][-1]))
        self.assertEqual(converge.summary["recommended"]["degree"], 1)
        sweep = picrom.compare(NLLD, CHANGES, sweep={"reduction.rank": np.array([1, 4])}).tables[
            "sweep"
        ]
        self.assertEqual(list(sweep["reduction.rank"]), [1, 4])
        self.assertLess(sweep["state_final"][1], sweep["state_final"][0] / 2)

    def test_every_command_is_a_function_with_help(self):
        commands = re.findall(r"^  ([a-z]+) ", self.picrom("--help").stdout, re.M)
        self.assertLessEqual({"init", "report", "selftest"}, set(commands))
        for name in commands:
            function = getattr(picrom, name)
            self.assertIn(function.__doc__.splitlines()[0], pydoc.render_doc(function))
            self.assertIs(pickle.loads(pickle.dumps(function)), function)
        self.assertRegex(pydoc.render_doc(picrom.run), r"(?s)changes.*dotted keys")

    def test_the_commands_that_solve_nothing(self):
        case = picrom.init("nlld", self.folder / "mine.json")
        self.assertRaisesRegex(picrom.BadInput, "exists already", picrom.init, "tsi", case)
        self.assertEqual(picrom.check(case, CHANGES)["case"]["time"]["end"], 2)
        self.assertEqual(picrom.keys()["mesh.cells"]["default"], '"auto"')
        self.assertEqual(picrom.schema()["properties"]["mesh"]["properties"]["cells"]["minimum"], 4)
        self.assertIn("portable", picrom.info()["cpu"]["isas"])
        self.assertRaisesRegex(picrom.BadInput, "backend", picrom.selftest, backend="none")
        table = picrom.speedup(case, CHANGES, members=[4, 9], models=["fom", "hrom"], steps=2)
        self.assertEqual(list(table.tables["speedup"]["members"]), [4, 4, 9, 9])

    def test_results_and_predictions_convert_to_xarray(self):
        changes = CHANGES | {"model": "auto", "ensemble.members": 100, "output.stored_members": 5}
        changes |= {"output.field_members": [3], "output.velocity_bins": 40}
        changes |= {"parameters": {"alpha": {"min": 0.4, "max": 0.5}, "v": {"min": 0.9, "max": 1}}}
        changes |= {"plasma.beams.0.spread": "v"}
        changes["quantities"] = [{"name": "first", "of": "field_energy", "take": "max", "to": 0}]
        results = picrom.run(NLLD, changes)
        stored = results.to_xarray()
        new = results.predict(alpha=[[0.42], [0.48]], v=[0.9, 0.95, 1]).to_xarray("first", "mode1")
        for data in (stored, new):
            np.testing.assert_allclose(data["first"], 4 * np.pi * data["alpha"] ** 2, 3e-3)
            np.testing.assert_allclose(data["mode1"].sel(time=0), 2 * data["alpha"], 3e-3)
        self.assertEqual(stored["parameter_v"].sel(member=99), 1)
        self.assertEqual(stored["distribution_electrons"].dims, ("time", "field_member", "v"))
        self.assertEqual(new["mode1_estimated_error"].dims, ("time", "point0", "point1"))

    def test_the_callers_decimal_comma_changes_nothing(self):
        output("localedef", "-i", "de_DE", "-f", "UTF-8", self.folder / "de_DE.UTF-8")
        program = (
            "import locale, picrom, sys; locale.setlocale(locale.LC_ALL, sys.argv[1]);"
            "picrom.run(sys.argv[2], {'time.step': 0.125}, out=sys.argv[3]);"
            "print(locale.str(0.5))"
        )
        case = ROOT / "tests" / "data" / "tiny" / "case.json"
        for name, half in (("C", "0.5"), ("de_DE.UTF-8", "0,5")):
            words = (sys.executable, "-B", "-c", program, name, case, self.folder / half)
            self.assertEqual(
                output(*words, env=os.environ | {"LOCPATH": str(self.folder)}).strip(), half
            )
        for name in ("case.json", "members.csv", "diagnostics.csv", "statistics.csv"):
            self.assertEqual(*((self.folder / half / name).read_text() for half in ("0.5", "0,5")))

    def test_loads_format_1(self):
        results = picrom.load(ROOT / "tests" / "data" / "checkpoint1")
        last = rows(results.folder / "diagnostics.csv")[-1]
        self.assertEqual(results["field_energy"][-1, -1], float(last["field_energy"]))

    def test_errors_become_exceptions(self):
        self.assertRaisesRegex(picrom.BadInput, "time.end", picrom.run, NLLD, {"time.ned": 1})
        self.assertRaisesRegex(ValueError, "holds no results", picrom.load, self.folder)
        self.assertRaises(
            picrom.NonFinite, picrom.run, NLLD, CHANGES | {"plasma.beams.0.drift": 1e200}
        )
        self.assertRaises(ZeroDivisionError, picrom.run, NLLD, CHANGES, progress=lambda *_: 1 / 0)
        with picrom.Solver(NLLD, CHANGES) as solver:
            self.assertRaises(picrom.BadInput, solver.state, 9)
            self.assertRaises(picrom.BadInput, solver.advance, -1)
        self.assertRaisesRegex(picrom.Error, "closed", solver.advance)

    def test_ctrl_c_stops_a_run_and_a_solver(self):
        self.addCleanup(
            signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler)
        )
        solver = picrom.Solver(NLLD, CHANGES)
        endless = CHANGES | {"time.end": 1e6, "output.every": 1e3}
        for work in (
            lambda: picrom.run(NLLD, endless, out=self.out),
            lambda: solver.advance(10**9),
        ):
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
            self.assertRaises(KeyboardInterrupt, work)
        self.assertTrue((self.out / "checkpoint.h5").exists())
        self.assertEqual(picrom.load(self.out).summary, {})
        self.assertGreater(solver.time, 0)

    def test_given_particles_run_like_loaded_ones(self):
        for model, members in (("fom", 9), ("rom", 9), ("hrom", 9), ("hrom", 144)):
            changes = CHANGES | {
                "model": model,
                "ensemble.members": members,
                "time.end": 0.2,
                "adapt.enabled": True,
            }
            with picrom.Solver(NLLD, changes | {"model": "fom"}) as solver:
                x, v = np.array([solver.state(s) for s in range(members)]).transpose(1, 0, 2)
            given = picrom.run(NLLD, changes | {"plasma.amplitude": 0}, x=x, v=v)
            self.assertLess(
                np.abs(given["field_energy"] / picrom.run(NLLD, changes)["field_energy"] - 1).max(),
                1e-6,
            )

    def test_given_particles_need_no_parameters(self):
        """A cold plasma that is set moving oscillates at the plasma frequency."""
        case = {"plasma": {"wavenumber": 1}, "time": {"end": 3, "step": 0.01}}
        x = np.tile((np.arange(6400) + 0.5) * 2 * math.pi / 6400, (2, 1))
        results = picrom.run(case, x=x, v=[[0.01], [0.02]] * np.sin(x))
        self.assertLess(
            np.abs(results["mode1"] - np.outer(np.sin(results.time), [0.01, 0.02])).max(), 1e-4
        )
        self.assertEqual(results.summary["warnings"], [])
        warm = np.random.default_rng(1).normal(0, 1, x.shape)
        for v, warned in ((0.02 * warm, "Debye length"), (warm, ""), (0 * x + 0.02, "cold beam")):
            said = "".join(
                picrom.run(case, {"time.end": 0.01, "verify.members": 0}, x=x, v=v).summary[
                    "warnings"
                ]
            )
            self.assertTrue(warned in said if warned else not said, said)
        self.assertRaisesRegex(picrom.BadInput, "both x and v", picrom.run, case, x=x)
        self.assertRaisesRegex(picrom.BadInput, "not finite", picrom.run, case, x=x, v=x * np.nan)
        self.assertRaisesRegex(picrom.BadInput, "make them agree", picrom.run, NLLD, x=x, v=x)


def final_energy(threads=2):
    return picrom.run(NLLD, CHANGES, threads=threads)["field_energy"][-1, 0]


class UsersPrograms(CommandTest):
    def test_a_forked_pool_runs_after_threads_have(self):
        wanted = final_energy()
        with multiprocessing.get_context("fork").Pool(2) as pool:
            self.assertEqual(pool.map_async(final_energy, [2, 0]).get(60), [wanted] * 2)

    def test_runs_in_several_threads(self):
        with ThreadPoolExecutor(3) as pool:
            self.assertEqual(set(pool.map(final_energy, [0, 1, 2] * 2)), {final_energy()})

    def test_a_solver_makes_other_threads_wait(self):
        with picrom.Solver(NLLD, CHANGES) as alone:
            alone.advance(400)
            wanted = alone.diagnostic("mode1")
        for other_call in ("diagnostic", "close", "fork"):
            with picrom.Solver(NLLD, CHANGES) as solver, ThreadPoolExecutor() as pool:
                advancing = pool.submit(solver.advance, 400)
                while not picrom.library.library().picrom_solver_time(solver._handle):
                    time.sleep(0.001)
                if other_call == "diagnostic":
                    self.assertEqual(list(solver.diagnostic("mode1")), list(wanted))
                elif other_call == "close":
                    solver.close()
                elif not (child := os.fork()):
                    signal.alarm(20)
                    with contextlib.suppress(picrom.Error):  # unless the other had just finished
                        solver.diagnostic("mode1")
                    os._exit(0)
                else:
                    self.assertEqual(os.waitpid(child, 0)[1], 0)
                advancing.result()

    def test_numpys_numbers_and_any_path(self):
        thirds = [{"fraction": np.float32(1 / 3), "spread": "sigma"}] * 3
        changes = CHANGES | {"plasma.beams": thirds, "adapt.enabled": np.False_}
        changes |= {"output.snapshots": range(2), "time.end": Fraction(2), "seed": np.longdouble(0)}
        with mock.patch.dict(os.environ, HOME=str(self.folder)):
            shutil.copy(NLLD, self.folder)
            options = {"out": "~/x", "overwrite": np.True_, "threads": np.int8(1), "device": 0.0}
            results = picrom.run(b"~/nlld.json", changes, **options)
            self.assertEqual(picrom.load(Path("~/x")).folder, self.folder / "x")
        self.assertAlmostEqual(results["field_energy"][-1, 0], final_energy(), 9)
        with picrom.Solver(NLLD, CHANGES, threads=np.float64(1)) as solver:
            for steps in (10.0, np.int32(5), np.array(5)):
                solver.advance(steps)
            for steps in (2.5, math.nan, math.inf, "3", -1, 2**70):
                self.assertRaisesRegex(picrom.BadInput, "steps", solver.advance, steps)
            self.assertEqual((solver.time, len(solver.state(np.float32(1))[0])), (1, 2000))

    def test_resuming_while_h5py_has_the_results_open(self):
        """An h5py from pip has an HDF5 of its own, so the test opens the file in picrom's."""
        hdf5 = picrom.library.library()
        hdf5.H5Fopen.restype = ctypes.c_int64
        for finished in (True, False):
            picrom.run(NLLD, CHANGES | {"time.end": 1}, out=self.out / str(finished))
            path = self.out / str(finished) / "results.h5"
            held = ctypes.c_int64(hdf5.H5Fopen(bytes(path), 0, ctypes.c_int64(0)))
            self.addCleanup(hdf5.H5Fclose, held)
            if not finished:
                unfinish(path.parent)
            self.assertEqual(picrom.run(NLLD, CHANGES, out=path.parent, resume=True).time[-1], 2)

    def test_resuming_with_other_given_particles_is_refused(self):
        case = {"plasma": {"wavenumber": 1}, "time": {"end": 0.1, "step": 0.01}}
        x = np.linspace(0, 6, 2000)
        picrom.run(case, x=x, v=np.sin(x), out=self.out)
        again = {"out": self.out, "resume": True, "changes": {"time.end": 0.2}, "x": x}
        self.assertRaisesRegex(
            picrom.BadInput, "other given", picrom.run, case, v=np.cos(x), **again
        )
        self.assertEqual(picrom.run(case, v=np.sin(x), **again).summary["resumed_at"], 0.1)


class Examples(CommandTest):
    @pytest.mark.long
    def test_the_calibrations_intervals_hold_their_truths(self):
        printed = output(sys.executable, "-B", ROOT / "examples/calibrate.py", "20")
        held = re.findall(r"(\d+) of 20 intervals", printed)
        self.assertEqual([int(count) >= 17 for count in held], [True, True], printed)
        ends = np.array(re.findall(r"interval (\S+) to (\S+)", printed), float)
        self.assertLess(np.diff(ends).max(), 0.15)  # the priors are 0.2 and 0.4 wide

    def test_the_python_example(self):
        self.assertRegex(
            output(sys.executable, "-B", ROOT / "examples/two_stream.py"),
            r"drift 3\.[05] gains most",
        )
