"""One member's particles, from whatever a folder has kept of them."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from .library import Array
from .results import Results


class Cloud(NamedTuple):
    model: str
    member: int
    time: float
    length: float
    x: Array
    v: Array
    weights: Array | None = None
    species: str = ""  # if there are several


def _from_snapshot(path: Path, model: str, member: int) -> list[Cloud]:
    with h5py.File(path) as file:
        (data,) = file["data"].values()
        field, species = data["meshes/E"], data["particles"]
        length = field.attrs["gridSpacing"][0] * len(field["x"])
        clouds = []
        for name, own in species.items():
            x, v = own["position/x"][:], own["velocity/x" if "velocity" in own else "momentum/x"][:]
            weights = own["weighting"][:] if isinstance(own["weighting"], h5py.Dataset) else None
            label = name if len(species) > 1 else ""
            clouds.append(Cloud(model, member, data.attrs["time"], length, x, v, weights, label))
        return clouds


def _from_checkpoint(path: Path, results: Results) -> Cloud:
    """The full model's velocities there are half a step old, which no picture shows."""
    case = results.case
    with h5py.File(path) as file:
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
    return Cloud(
        case["model"],
        member,
        step * case["time"]["step"],
        length,
        np.mod(x * width, length),
        v * width,
    )


def _keeps_members(case: dict[str, Any]) -> bool:
    """Whether its checkpoint has the members in their own order, and not nodes or groups."""
    model, groups = case["model"], case["reduction"].get("groups", 1)
    return bool(model == "fom" or (model in ("rom", "hrom") and groups == 1))


def _checkpoint_suffices(results: Results) -> bool:
    """It holds no weights, and its units follow from the wavenumber, which a formula would hide."""
    plasma = results.case["plasma"]
    weighted = "species" in plasma or plasma["loading"] == "lattice"
    if "file" in plasma and results.folder and (results.folder / plasma["file"]).exists():
        with h5py.File(results.folder / plasma["file"]) as file:
            weighted |= "electrons/weight" in file or "electrons/x" not in file
    wavenumber = plasma["wavenumber"]
    plain = not isinstance(wavenumber, str) or wavenumber.removeprefix("-") in results.parameters
    return plain and not weighted and _keeps_members(results.case)


def latest(results: Results) -> list[Cloud]:
    """The last snapshot, after the full model's if there was a comparison; else the checkpoint."""
    if results.folder is None:
        return []
    for member in results.case["output"].get("snapshot_members", [])[:1]:
        paths = (results.folder / "snapshots").glob(f"member{member}_*.h5")
        if last := max(paths, key=lambda path: int(path.stem.split("_")[1]), default=None):
            pair = ((last.with_name(f"full_{last.name}"), "fom"), (last, results.case["model"]))
            return [
                c
                for path, model in pair
                if path.exists()
                for c in _from_snapshot(path, model, member)
            ]
    checkpoint = results.folder / "checkpoint.h5"
    return (
        [_from_checkpoint(checkpoint, results)]
        if _checkpoint_suffices(results) and checkpoint.exists()
        else []
    )
