"""results.h5 and the snapshots, as other programs read them."""

import contextlib
import io
import json
import math

import h5py
import numpy as np
import openpmd_api
import xarray
from command import CommandTest, rows
from openpmd_validator.check_h5 import check_file
from openpmd_viewer import OpenPMDTimeSeries


class Storage(CommandTest):
    def test_results_have_all_members_on_named_axes(self):
        self.small("run", "output.csv_members=2")
        with xarray.open_dataset(self.out / "results.h5", engine="h5netcdf") as data:
            self.assertEqual(dict(data["momentum"].sizes), {"time": 21, "member": 9})
            self.assertEqual(data["parameters"].sel(member=1, parameter="sigma"), 0.98)
            for row in rows(self.out / "diagnostics.csv"):
                stored = data.sel(time=float(row.pop("time")), member=int(row.pop("member")))
                self.assertEqual(
                    {name: float(stored[name]) for name in row},
                    {k: float(v) for k, v in row.items()},
                )
        with h5py.File(self.out / "results.h5") as file:
            self.assertEqual(file.attrs["format"], 1)
            for name, axes in (
                ("mode4", ("time", "member")),
                ("parameters", ("member", "parameter")),
            ):
                for dimension, axis in enumerate(axes):  # HDF5's own check looks at both ends
                    self.assertTrue(h5py.h5ds.is_attached(file[name].id, file[axis].id, dimension))
            self.assertEqual(
                json.loads(file.attrs["case"]), json.loads((self.out / "case.json").read_text())
            )

    def test_snapshots_follow_openpmd(self):
        self.small(
            "compare", "output.snapshots=[0,0.55]", "output.snapshot_members=[0,8]", "mesh.degree=2"
        )
        paths = sorted((self.out / "snapshots").glob("*/*.h5"))
        self.assertEqual(len(paths), 12)
        for path in paths:
            with contextlib.redirect_stdout(io.StringIO()) as said:
                errors, _ = check_file(str(path))
            self.assertEqual(errors, 0, said.getvalue())
        series = openpmd_api.Series(
            str(self.out / "snapshots/member8/member8_%T.h5"), openpmd_api.Access.read_only
        )
        self.assertEqual(list(series.iterations), [0, 11, 40])
        first = series.iterations[0]
        e, v = (
            first.meshes["E"]["x"].load_chunk(),
            first.particles["electrons"]["momentum"]["x"].load_chunk(),
        )
        series.flush()
        x = (np.arange(128) + 0.5) * first.meshes["E"].grid_spacing[0]
        self.assertLess(
            np.abs(e + np.sin(x / 2)).max(), 0.05
        )  # rank 2 is that far from the closed form
        kinetic = float(rows(self.out / "diagnostics.csv")[8]["kinetic_energy"])
        self.assertAlmostEqual(4 * math.pi * np.mean(v**2) / 2, kinetic, 10)
        series.close()

    def test_factors_rebuild_any_member(self):
        self.small("run", "output.snapshots=[2]", "output.snapshot_members=[5]")
        folder = self.out / "snapshots"
        with (
            h5py.File(folder / "factors_40.h5") as factors,
            h5py.File(folder / "member5/member5_40.h5") as member,
        ):
            electrons, length = member["data/40/particles/electrons"], factors["length"][5]
            x, v = (factors[name][:, 5] @ factors["basis"][:] for name in ("y", "w"))
            inside = electrons["position/x"][:]
            self.assertTrue(inside.min() >= 0 and inside.max() <= length)
            self.assertLess(np.abs(x - inside - length * electrons["crossings"][:]).max(), 1e-12)
            self.assertLess(np.abs(v - electrons["momentum/x"][:]).max(), 1e-12)
        self.small("run", flags=["--overwrite"])
        self.assertEqual(list(folder.iterdir()), [])

    def test_openpmd_viewer_shows_each_member_by_itself(self):
        """A drift of 1 is the mean velocity, and the field starts as -(amplitude / k) sin(k x)."""
        changes = ["output.snapshots=[0,1,2]", "output.snapshot_members=[0,8]"]
        changes += ["plasma.beams.0.drift=1", "parameters.alpha.min=0.1", "reduction.rank=4"]
        for model in ("fom", "hrom"):
            self.small("run", *changes, f"model={model}", flags=["--overwrite"])
            for backend in ("h5py", "openpmd-api"):
                for member, amplitude in ((0, 0.1), (8, 0.5)):
                    folder = self.out / "snapshots" / f"member{member}"
                    series = OpenPMDTimeSeries(str(folder), backend=backend)
                    self.assertEqual(list(series.t), [0, 1, 2])
                    field, where = series.get_field("E", "x", t=0)
                    self.assertLess(np.abs(field + 2 * amplitude * np.sin(where.x / 2)).max(), 0.03)
                    x, v = series.get_particle(["x", "velocity/x"], t=2)
                    self.assertAlmostEqual(v.mean(), 1, delta=0.02)
                    with h5py.File(folder / f"member{member}_40.h5") as file:
                        self.assertEqual(
                            list(x), list(file["data/40/particles/electrons/position/x"])
                        )
