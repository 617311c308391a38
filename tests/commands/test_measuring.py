"""Phases, fields, distributions, quantities and sweeps, as the command writes them."""

import json
import shutil

import h5py
import numpy as np
import xarray
from command import NLLD, ROOT, SMALL, CommandTest, rows, sets
from scipy.interpolate import make_interp_spline

WIDE = ("output.field_members=[7, 2]", "output.velocity_bins=200")
MODELS = (
    "fom",
    "rom",
    "hrom reduction.groups=2",
    "collocation collocation.nodes=4",
    "auto ensemble.members=64",
)
OWN = [
    {"name": take, "of": "mode1", "take": take, "from": 0.5, "to": 1.5}
    for take in ("mean", "min", "max", "last", "time_of_max")
]
REFUSED = [
    ('quantities=["growthrate"]', 'did you mean "growth_rate"'),
    ('quantities=["mine"]', '"mine" is not built in, as growth_rate is, so say what it is'),
    ('quantities=[{"name": "a", "of": "heat", "take": "max"}]', 'has no column "heat"'),
    ('quantities=[{"name": "a", "of": "mode1", "take": "avg"}]', "quantities.0.take: must be"),
    ('quantities=[{"name": "a,b", "of": "mode1", "take": "max"}]', "rename it"),
    ('quantities=[{"name": "solved", "of": "mode1", "take": "max"}]', "another column is named"),
    ('quantities=["frequency", "frequency"]', "another column is named"),
    ('quantities=[{"name": "frequency", "take": "max"}]', "is built in; remove this key"),
    ('quantities=[{"name": "frequency", "of": "momentum"}]', "a rate is that of a mode"),
    ('quantities=[{"name": "frequency", "to": 3}]', "is after the end of the run"),
    ('quantities=[{"name": "frequency", "from": 1.01, "to": 1.09}]', "leaves no output time"),
    ('quantities=[{"name": "frequency", "to": 1}, {"name": "growth_rate", "to": 2}]', "one fit"),
    ('quantities=[{"name": "frequency", "form": 1}]', 'did you mean "quantities.0.from"'),
    ("quantities=[3]", "quantities.0: must be an object"),
    ("quantities=frequency", "must be a list of 0 to 32 names or objects"),
    ("output.field_members=[9]", "there is no member 9"),
    ("output.field_members=[1, 1]", "lists member 1 twice"),
    ('output.field_members=["all"]', "output.field_members: must be"),
    ("output.velocity_bins=10", "is for the members of output.field_members"),
    ("output.velocity_range=[1, -1]", "must be a lowest and a highest number"),
]


class MeasuringTest(CommandTest):
    def solve(self, *changes, flags=("--overwrite",)):
        self.small("run", *changes, flags=flags)
        with h5py.File(self.out / "results.h5") as file:
            return {name: file[name][:] for name in file}


class Portraits(MeasuringTest):
    def test_the_start_has_the_closed_forms_on_named_axes(self):
        scan = 'parameters.k={"min": 0.4, "max": 0.5}'
        self.solve(
            "model=fom",
            scan,
            "plasma.wavenumber=k",
            "ensemble.members=8",
            "mesh.degree=2",
            "plasma.particles=20000",
            *WIDE,
        )
        with xarray.open_dataset(self.out / "results.h5", engine="h5netcdf") as data:
            self.assertEqual(dict(data["field"].sizes), {"time": 21, "field_member": 2, "x": 128})
            self.assertEqual(data["distribution_electrons"].dims, ("time", "field_member", "v"))
            for member in (2, 7):
                start = data.sel(time=0, field_member=member, member=member)
                alpha, sigma, k = start["parameters"].values
                x = data["x"].values * float(start["length"] / data["length"][0])
                np.testing.assert_allclose(start["field"], -alpha / k * np.sin(k * x), atol=1e-3)
                np.testing.assert_allclose(start["phase1"], np.pi / 2, 1e-6)
                normal = np.exp(-((data["v"] / sigma) ** 2) / 2) / np.sqrt(2 * np.pi) / sigma
                np.testing.assert_allclose(start["distribution_electrons"], normal, atol=2e-3)

    def test_every_model_agrees_with_its_own_diagnostics(self):
        for model in (*MODELS, "hrom ensemble.members=400"):
            got = self.solve(*f"model={model}".split(), "plasma.beams.0.drift=1", *WIDE)
            mode = np.fft.rfft(got["field"])[..., 1] / 32 * np.exp(-1j * np.pi / 64)
            wanted = (got["mode1"] * np.exp(1j * got["phase1"]))[:, [2, 7]]
            np.testing.assert_allclose(mode, wanted, atol=3e-3, err_msg=model)
            mass = got["distribution_electrons"] * (got["v"][1] - got["v"][0])
            np.testing.assert_allclose(mass.sum(axis=2), 1, 1e-12)
            np.testing.assert_allclose(
                2 * np.pi * mass @ got["v"] ** 2,
                got["kinetic_energy"][:, [2, 7]],
                5e-3,
                err_msg=model,
            )

    def test_each_species_integrates_to_its_density_even_beyond_the_range(self):
        species = [
            {"beams": [{"fraction": "alpha", "drift": 2}, {}]},
            {"name": "ions", "charge": 1, "mass": 9, "density": "sigma"},
        ]
        plasma = json.dumps({"wavenumber": 0.5, "particles": 2000, "species": species})
        got = self.solve("model=fom", f"plasma={plasma}", *WIDE, "output.velocity_range=[-2, 3]")
        for name, density in (("electrons", [1, 1]), ("ions", got["parameters"][[2, 7], 1])):
            np.testing.assert_allclose(
                got[f"distribution_{name}"].sum(axis=2) / 40, [density] * 21, 1e-12
            )
        self.assertIn("widen output.velocity_range", self.summary()["warnings"][0])

    def test_batches_and_resuming_change_nothing(self):
        changes = (
            "model=fom",
            "output.field_members=all",
            "output.velocity_bins=40",
            "plasma.particles=100000",
            "time.end=0.4",
        )
        whole = self.solve(*changes)
        batched = self.solve(*changes, "memory_limit=1.4e7")
        self.assertGreater(self.summary()["batches"], 1)
        self.solve(*changes, "time.end=0.2")
        resumed = self.solve(*changes, flags=["--resume"])
        for name in ("field", "distribution_electrons", "phase2"):
            self.assertTrue(np.isfinite(whole[name]).all())
            np.testing.assert_array_equal(batched[name], whole[name])
            np.testing.assert_array_equal(resumed[name], whole[name])


class Quantities(MeasuringTest):
    def column(self, name):
        return np.array([float(row[name] or "nan") for row in rows(self.out / "quantities.csv")])

    def test_reductions_are_those_of_a_spline(self):
        """So few particles make a curve rough, and two interpolants then differ by 1e-4.

        The root magnifies that at a zero.
        """
        for model in MODELS:
            got = self.solve(
                *f"model={model}".split(), f"quantities={json.dumps([*OWN, 'energy_drift'])}"
            )
            total, time = got["total_energy"], np.linspace(*got["time"][[5, 15]], 2001)
            curve = np.sqrt(make_interp_spline(got["time"], got["mode1"] ** 2, 7)(time).clip(0))
            # auto fits the other members' quantities directly, and not from their curves.
            own = self.column("solved") == 1 if "auto" in model else slice(None)
            for name, wanted in (
                ("mean", (curve[1:] + curve[:-1]).mean(axis=0) / 2),
                ("min", curve.min(axis=0)),
                ("max", curve.max(axis=0)),
                ("last", curve[-1]),
                ("time_of_max", time[curve.argmax(axis=0)]),
                ("energy_drift", np.abs(total / total[0] - 1).max(axis=0)),
            ):
                np.testing.assert_allclose(
                    self.column(name)[own],
                    wanted[own],
                    1e-9 if name in ("last", "energy_drift") else 3e-4,
                    1e-3 * (name == "min"),
                    err_msg=name,
                )
            solves = 0 if "rom" in model else self.summary()["full_solves"]
            self.assertEqual(self.column("solved").sum(), solves)

    def test_an_oscillation_has_no_saturation(self):
        cold = ("model=fom", "plasma.beams.0.spread=sigma / 1000", "plasma.amplitude=alpha / 100")
        self.solve(*cold, "time.end=12", 'quantities=[{"name": "saturation_energy", "from": 1}]')
        self.assertTrue(np.isnan(self.column("saturation_energy")).all())
        self.assertNotIn("saturation", (self.out / "statistics.csv").read_text())

    def test_an_empty_quantity_has_its_reason(self):
        """Damping has its largest field at the start."""
        peak = 'quantities=["saturation_time"]'
        for changes, reason in (
            (("model=fom", peak), "9 members have no saturation_time, as the curve does not grow"),
            (("model=auto", "ensemble.members=64", peak), "64 members have no saturation_time"),
        ):
            self.assertIn(reason, self.small("run", *changes, flags=["--overwrite"]).stdout)

    def test_statistics_and_indices_and_adding_them_afterwards(self):
        """The first field is alpha / k whatever the spread, so alpha has all its variance."""
        changes = ("model=fom", "ensemble.members=49")
        first = 'quantities=[{"name": "first", "of": "mode1", "take": "last", "to": 0}]'
        self.solve(*changes)
        self.assertFalse((self.out / "quantities.csv").exists())
        self.solve(*changes, first, flags=["--resume"])
        row = rows(self.out / "statistics.csv")[-1]
        self.assertEqual((row["time"], row["quantity"]), ("", "first"))
        np.testing.assert_allclose([float(row[n]) for n in ("mean", "min")], [0.96, 0.92], 2e-3)
        indices = [float(row["total"]) for row in rows(self.out / "sensitivity.csv")[-2:]]
        np.testing.assert_allclose(indices, [1, 0], atol=1e-6)

    def test_a_run_of_the_first_release_has_no_phases_and_says_so(self):
        shutil.copytree(ROOT / "tests/data/checkpoint1", self.out)
        self.picrom(
            "run",
            self.out / "case.json",
            "--out",
            self.out,
            "--resume",
            *sets('quantities=["frequency"]'),
        )
        self.assertEqual({row["fit"] for row in rows(self.out / "quantities.csv")}, {"no_phase"})

    def test_mistakes(self):
        for change, wanted in REFUSED:
            self.assertIn(wanted, self.small("check", change, status=2).stderr)
        said = self.small("check", 'quantities=["frequency"]', "output.modes=0", status=2).stderr
        self.assertIn("output.modes: leaves out the mode", said)


class Sweeps(CommandTest):
    def test_each_row_is_that_of_a_comparison_by_itself(self):
        for key, values, full_runs in (
            ("reduction.rank", ["1", "3"], 1),
            ("model", ["rom", "collocation", "auto"], 1),
            ("ensemble.members", ["[2,2]", "[3,2]"], 2),
        ):
            common = ("ensemble.members=49", "time.end=0.5")
            self.small(
                "compare", *common, flags=["--sweep", f"{key}={','.join(values)}", "--out", key]
            )
            table = rows(self.folder / key / "sweep.csv")
            self.assertEqual([row[key] for row in table], values)
            self.assertEqual(self.summary(self.folder / key)["full_runs"], full_runs)
            for row in table:
                self.small("compare", *common, f"{key}={row[key]}", flags=["--overwrite"])
                for name in list(row)[1:8]:
                    self.assertEqual(float(row[name]), self.summary()["errors"][name], (key, name))

    def test_a_comparison_keeps_the_full_curves_of_two_members(self):
        self.small("run", "model=fom", flags=["--out", "full"])
        self.small("compare", "output.snapshot_members=[4]")
        with (
            h5py.File(self.folder / "full/results.h5") as a,
            h5py.File(self.out / "results.h5") as b,
        ):
            full, own = a["field_energy"][:], b["field_energy"][:]
        worst = (np.linalg.norm(own - full, axis=0) / np.linalg.norm(full, axis=0)).argmax()
        kept = [float(row["field_energy"]) for row in rows(self.out / "full_curves.csv")]
        np.testing.assert_array_equal(kept, full[:, [4, worst]].ravel())

    def test_mistakes_are_found_before_any_work(self):
        for words, wanted in (
            (["compare", "--sweep", "reduction.rank=2,0"], "reduction.rank: must be"),
            (["compare", "--sweep", "reduction.rnak=2"], 'did you mean "reduction.rank"'),
            (["compare", "--sweep", "model=hrom,fom"], "what compare measures against"),
            (["compare", "--sweep", "plasma.particles=100,2e9"], "memory_limit"),
            (["compare", "--sweep", "reduction.rank"], "is not KEY=V,V"),
            (["run", "--sweep", "reduction.rank=2"], "does not go with run"),
            (["converge", "--resume"], "goes with run only"),
            (["converge", "--set", "plasma.particles=1e9"], "plasma.particles|memory_limit"),
        ):
            self.assertRegex(
                self.picrom(words[0], NLLD, *sets(*SMALL), *words[1:], status=2).stderr, wanted
            )
        said = self.picrom("theory", ROOT / "tests/data/particles1/case.json", status=2).stderr
        self.assertIn("given particles have no formula", said)
        self.assertEqual(list(self.folder.iterdir()), [])
