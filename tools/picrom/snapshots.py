"""Reading the snapshots of a member's species and field, and of the low-rank factors."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from . import migrate
from .library import Array


class Particles(NamedTuple):
    x: Array  # inside the box
    v: Array
    weights: Array  # how many real particles each stands for


class Gridded(NamedTuple):
    x: Array
    v: Array
    f: Array  # x by v; its integral over v is the density


Species = Particles | Gridded


class Snapshot(NamedTuple):
    time: float
    length: float
    x: Array  # the points of the field
    field: Array
    species: dict[str, Any]  # each as `Particles`, or from the grid solver as `Gridded`


class Factors(NamedTuple):
    """Member s has x = y[:, s] @ basis and v = w[:, s] @ basis."""

    basis: Array  # rank x particles
    y: Array  # rank x members
    w: Array


def _by_step(folder: Path, paths: Iterable[Path], summary: dict[str, Any]) -> dict[int, Path]:
    listed = summary.get("files")
    own = [path for path in paths if listed is None or str(path.relative_to(folder)) in listed]
    steps = {path.stem.rpartition("_")[2]: path for path in own}
    return dict(sorted((int(step), path) for step, path in steps.items() if step.isdigit()))


def find_factors(folder: Path, summary: dict[str, Any]) -> dict[int, Path]:
    """The files of factors by their steps, in order."""
    return _by_step(folder, folder.glob("snapshots/factors_*.h5"), summary)


def read_factors(file: h5py.File) -> Factors:
    return Factors(*(file[name][:] for name in Factors._fields))


def find(folder: Path, summary: dict[str, Any], member: int, full: bool = False) -> dict[int, Path]:
    """A member's files by their steps, in order; with `full`, a comparison's of the full model."""
    series = f"{'full_' * full}member{member}"
    paths = folder.glob(f"snapshots/{series}/{series}_*.h5")
    return _by_step(folder, [*migrate.flat_snapshots(folder, series), *paths], summary)


def _particles(group: h5py.Group) -> Particles:
    x, weighting = group["position/x"][:], group["weighting"]
    v = migrate.velocities(group)
    equal = isinstance(weighting, h5py.Group)
    return Particles(x, v, np.full(len(x), weighting.attrs["value"]) if equal else weighting[:])


def _gridded(mesh: h5py.Dataset, x: Array, time_unit: float) -> Gridded:
    """The file's velocities are in lengths per second, as openPMD has one unit for both axes."""
    low, spacing = (mesh.attrs[name][1] * time_unit for name in ("gridGlobalOffset", "gridSpacing"))
    return Gridded(x, low + spacing * (np.arange(mesh.shape[1]) + 0.5), mesh[:])


def read(file: h5py.File) -> Snapshot:
    (data,) = file["data"].values()
    field, spacing = data["meshes/E/x"][:], data["meshes/E"].attrs["gridSpacing"][0]
    x = spacing * (np.arange(len(field)) + 0.5)
    species: dict[str, Species] = {
        name.removeprefix("f_"): _gridded(mesh, x, data.attrs["timeUnitSI"])
        for name, mesh in data["meshes"].items()
        if name.startswith("f_")
    }
    species |= {name: _particles(group) for name, group in data.get("particles", {}).items()}
    return Snapshot(float(data.attrs["time"]), float(spacing * len(field)), x, field, species)
