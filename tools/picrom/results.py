"""Reading an output folder. This needs no C library."""

import csv
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .arguments import AnyPath, as_path
from .library import Array, BadInput

FORMAT = 1
TABLES = ("history", "errors", "rank", "eim_bound", "speedup", "statistics", "sensitivity")
WORD_COLUMNS = ("model", "quantity", "parameter")


@dataclass(frozen=True)
class Results:
    """results["field_energy"] is short for results.diagnostics["field_energy"]."""

    folder: Path | None
    case: dict[str, Any]
    summary: dict[str, Any]  # empty until the run has ended well
    tables: dict[str, dict[str, NDArray[Any]]]  # the CSV files, such as "errors", by column
    time: Array = field(default_factory=lambda: np.empty(0))
    parameters: dict[str, Array] = field(default_factory=dict)  # of each member
    diagnostics: dict[str, Array] = field(default_factory=dict)  # times x members

    def __getitem__(self, name: str) -> Array:
        return self.diagnostics[name]


def _read_table(path: Path) -> dict[str, NDArray[Any]]:
    # A run that goes on may be in the middle of the last line.
    names, *rows = list(csv.reader(path.read_text().split("\n")[:-1])) or [[]]
    return {
        name: np.array([row[j] for row in rows], dtype=str if name in WORD_COLUMNS else float)
        for j, name in enumerate(names)
    }


def _read_arrays(path: Path) -> dict[str, Any]:
    with h5py.File(path) as file:
        # Members are filled in in order, and this diagnostic last, so its first column tells.
        names = sorted(set(file) - {"time", "member", "parameter", "parameters"})
        last = max(names, key=lambda name: file[name].id.get_offset())
        done = int(np.isfinite(file[last][:, 0]).sum())
        labels = file["parameter"].asstr()[:] if "parameter" in file else []
        return {
            "time": file["time"][:done],
            "parameters": {name: file["parameters"][:, j] for j, name in enumerate(labels)},
            "diagnostics": {name: file[name][:done] for name in names},
        }


def load(folder: AnyPath) -> Results:
    """Read a folder's results; of a run that goes on, the times that it has reached."""
    path = as_path(folder)
    if not (path / "case.json").exists():
        raise BadInput(f"{path}: holds no results; give the folder that a run printed")
    case = json.loads((path / "case.json").read_text(encoding="utf-8", errors="replace"))
    if case["format"] > FORMAT:
        raise BadInput(
            f"{path}: has format {case['format']}, from a later picrom; upgrade to read it"
        )
    summary = path / "summary.json"
    return Results(
        folder=path,
        case=case,
        summary=json.loads(summary.read_text("utf-8", "replace")) if summary.exists() else {},
        tables={n: _read_table(path / f"{n}.csv") for n in TABLES if (path / f"{n}.csv").exists()},
        **(_read_arrays(path / "results.h5") if (path / "results.h5").exists() else {}),
    )
