"""One member's particles, from whatever a folder has kept of them."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import snapshots
from .library import Error
from .reading import open_hdf5
from .results import Results
from .snapshots import Particles
from .solver import Solver


class Cloud(NamedTuple):
    model: str
    member: int
    time: float
    length: float
    species: dict[str, Particles]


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
    return plain and not weighted and _keeps_members(results.case)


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
    return (
        [_from_checkpoint(checkpoint, results)]
        if _checkpoint_suffices(results) and checkpoint.exists()
        else []
    )


def initial(results: Results, member: int) -> dict[str, Particles]:
    """A member at time 0, from a snapshot or else loaded anew; empty if neither can be had."""
    if results.folder is None:
        return {}
    if 0 in snapshots.find(results.folder, results.summary, member):
        return results.snapshot(member, 0).species
    case = {key: results.case[key] for key in ("format", "plasma", "mesh", "time", "seed")}
    case["parameters"] = {
        name: {"min": values[member], "max": values[member]}
        for name, values in results.parameters.items()
    }
    changes: dict[str, Any] = {"ensemble.members": 1}
    if case["plasma"].get("file"):
        changes["plasma.file"] = results.folder / case["plasma"]["file"]
    try:
        with Solver(case, changes, backend="cpu") as solver:
            (x, v), weights = solver.state(0), solver.weights(0)
            return {
                name: Particles(x[own], v[own], weights[own])
                for name, own in solver.species.items()
            }
    except Error:  # as for given particles of several members
        return {}
