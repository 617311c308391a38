"""One member's phase space, from whatever a folder has kept of it."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import snapshots
from .library import Error
from .reading import open_hdf5
from .results import Results
from .snapshots import Gridded, Particles, Species
from .solver import Solver


class Cloud(NamedTuple):
    model: str
    member: int
    time: float
    length: float
    species: Mapping[str, Species]


def _from_snapshot(results: Results, member: int, full: bool) -> Cloud:
    snapshot = results.snapshot(member, full=full)
    model = "fom" if full else results.case["model"]
    return Cloud(model, member, snapshot.time, snapshot.length, snapshot.species)


def _from_checkpoint(path: Path, results: Results) -> Cloud:
    """The full model's velocities there are half a step old, which no picture shows."""
    case = results.case
    with open_hdf5(path.parent, path, results.summary) as file:
        member, step = int(file["first_member"][0, 0]), int(file["step"][0, 0])
        if "basis" in file:
            x, v = (file[name][:, 0] @ file["basis"][:] for name in ("y", "w"))
        else:
            x, v = file["x"][0], file["v"][0]
    wavenumber = case["plasma"]["wavenumber"]
    if isinstance(wavenumber, str):
        wavenumber = abs(results.parameters[wavenumber.lstrip("-")][member])
    length = 2 * math.pi * case["plasma"]["periods"] / wavenumber
    width = length / case["mesh"]["cells"]
    electrons = Particles(np.mod(x * width, length), v * width, np.full(len(x), length / len(x)))
    return Cloud(
        case["model"], member, step * case["time"]["step"], length, {"electrons": electrons}
    )


def _solver_of(results: Results, member: int) -> Solver:
    """Of that member alone, at its start."""
    keys = ("format", "solver", "plasma", "mesh", "time", "seed")
    case = {key: results.case[key] for key in keys if key in results.case}
    case["parameters"] = {
        name: {"min": values[member], "max": values[member]}
        for name, values in results.all_parameters.items()
    }
    changes: dict[str, Any] = {"ensemble.members": 1}
    if case["plasma"].get("file") and results.folder:
        changes["plasma.file"] = results.folder / case["plasma"]["file"]
    return Solver(case, changes, backend="cpu")


def _from_grid_checkpoint(path: Path, results: Results) -> Cloud:
    """It lacks the last sixth of a kick, which no picture shows. Its lengths are in cells."""
    cells = results.case["mesh"]["cells"]
    with open_hdf5(path.parent, path, results.summary) as file:
        member, step = int(file["first_member"][0, 0]), int(file["step"][0, 0])
        axes = file["axes"][0].reshape(len(results.species), -1)
        stored = [file[f"f_{name}"][:cells] for name in results.species]
    with _solver_of(results, member) as solver:
        x = solver.field(0)[0]
    width = 2 * x[0]
    species = {
        name: Gridded(x, width * (first + spacing * np.arange(f.shape[1])), f / (width * spacing))
        for name, (first, spacing, *_), f in zip(results.species, axes, stored, strict=True)
    }
    time = step * results.case["time"]["step"]
    return Cloud(results.case["model"], member, time, width * cells, species)


def _keeps_members(case: dict[str, Any]) -> bool:
    """Whether its checkpoint has the members in their own order, and not nodes or groups."""
    model, groups = case["model"], case["reduction"].get("groups", 1)
    return bool(model == "fom" or (model in ("rom", "hrom") and groups == 1))


def _checkpoint_suffices(results: Results) -> bool:
    """It holds no weights, and its units follow from the wavenumber, which a formula would hide."""
    plasma = results.case["plasma"]
    weighted = plasma.get("species") or plasma["loading"] == "lattice"
    if plasma.get("file") and results.folder and (results.folder / plasma["file"]).exists():
        with open_hdf5(results.folder, results.folder / plasma["file"], results.summary) as file:
            weighted = weighted or "electrons/weight" in file or "electrons/x" not in file
    wavenumber = plasma["wavenumber"]
    plain = not isinstance(wavenumber, str) or wavenumber.removeprefix("-") in results.parameters
    return plain and not weighted


def latest(results: Results) -> list[Cloud]:
    """The last snapshot, after the full model's if there was a comparison; else the checkpoint."""
    if results.folder is None:
        return []
    for member in results.case["output"].get("snapshot_members", [])[:1]:
        if snapshots.find(results.folder, results.summary, member):
            compared = snapshots.find(results.folder, results.summary, member, full=True)
            sides = (True, False) if compared else (False,)
            return [_from_snapshot(results, member, full) for full in sides]
    checkpoint = results.folder / "checkpoint.h5"
    if not checkpoint.exists() or not _keeps_members(results.case):
        return []
    if "velocities" in results.case["mesh"]:
        return [_from_grid_checkpoint(checkpoint, results)]
    return [_from_checkpoint(checkpoint, results)] if _checkpoint_suffices(results) else []


def initial(results: Results, member: int) -> Mapping[str, Species]:
    """A member at time 0, from a snapshot or else loaded anew; empty if neither can be had."""
    if results.folder is None:
        return {}
    if 0 in snapshots.find(results.folder, results.summary, member):
        return results.snapshot(member, 0).species
    try:
        with _solver_of(results, member) as solver:
            if not solver.particles:
                return {name: solver.distribution(0, name) for name in solver.species}
            (x, v), weights = solver.state(0), solver.weights(0)
            return {
                name: Particles(x[own], v[own], weights[own])
                for name, own in solver.species.items()
            }
    except Error:  # as for given particles of several members
        return {}
