"""Reading the files of an output folder, each of which must be of the same run."""

import csv
import json
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from . import inventory
from .library import Array, BadInput

FORMAT = 1
TABLES = (
    "history",
    "errors",
    "rank",
    "eim_bound",
    "speedup",
    "statistics",
    "sensitivity",
    "quantities",
    "theory",
    "convergence",
    "sweep",
    "full_curves",
)
WORD_COLUMNS = ("model", "quantity", "parameter")
# A run's results.h5 and its case.json agree in these keys, however it was resumed.
SHARED_KEYS = ("model", "seed", "parameters", "plasma", "ensemble", "mesh", "time")
Table = dict[str, NDArray[Any]]
Json = dict[str, Any]


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except BadInput:
        raise
    except PermissionError as error:
        raise BadInput(f"{path}: cannot be opened ({error.strerror}); mend that") from None
    except (OSError, LookupError, TypeError, ValueError, RuntimeError, csv.Error) as error:
        raise BadInput(
            f"{path}: is damaged, or not whole ({error}); copy it again, or run its case again"
        ) from None


def _mismatch(path: Path, witness: str = "summary.json") -> BadInput:
    return BadInput(
        f"{path}: has been changed, or is of another run than {witness}; restore it, or run the "
        "case that you want into another folder"
    )


def _is_listed(summary: Json, name: str, contents: bytes) -> bool:
    """A summary that lists no files, or the lack of one, lets any file pass."""
    files = summary.get("files")
    return files is None or files.get(name, "").endswith(inventory.checksum(contents))


@contextmanager
def open_hdf5(folder: Path, path: Path, summary: Json) -> Iterator[h5py.File]:
    """A file of the run. One that an earlier part of it wrote has another identity."""
    with _naming_damage(path), h5py.File(path) as file:
        identity = bytes(file.attrs.get("run", b"")).decode()
        is_other = identity != summary.get("run", identity)
        name = str(path.relative_to(folder))
        if is_other and not summary["files"].get(name, "").endswith(inventory.checksum_of(path)):
            raise _mismatch(path)
        yield file


def _column(cells: list[str], is_words: bool) -> NDArray[Any]:
    try:
        return np.array(cells, str) if is_words else np.array([c or "nan" for c in cells], float)
    except ValueError:
        return np.array(cells, str)


def read_table(path: Path, summary: Json) -> Table:
    """It is empty if the run has no such table."""
    if not path.exists():
        return {}
    with _naming_damage(path):
        contents = path.read_bytes()
        if not _is_listed(summary, path.name, contents):
            warnings.warn(
                f"{path}: is left out, as it has been changed, or is of another run", stacklevel=2
            )
            return {}
        # A run that goes on may be in the middle of the last line.
        names, *rows = list(csv.reader(contents.decode().split("\n")[:-1])) or [[]]
        if path.stem == "sweep":  # whose values may have an apostrophe for spreadsheets
            rows = [[row[0].removeprefix("'"), *row[1:]] for row in rows]
        is_named_by_user = path.stem in ("quantities", "members", "estimated_errors")
        return {
            name: _column([row[j] for row in rows], name in WORD_COLUMNS and not is_named_by_user)
            for j, name in enumerate(names)
        }


def _arrays(file: h5py.File, finished: bool) -> Json:
    others = set(file) - {"time", "member", "parameter", "parameters"}
    names = sorted(name for name in others if file[name].ndim == 2)
    # The members are filled in in order, so the first one tells how far a run has come.
    done = None if finished else min(int(np.isfinite(file[n][:, 0]).sum()) for n in names)

    def rows(name: str) -> Array:
        shape = file[name].shape
        return np.empty((0, *shape[1:])) if done == 0 else np.asarray(file[name][:done])

    labels = file["parameter"].asstr()[:] if "parameter" in file else []
    return {
        "time": rows("time"),
        "members": file["member"][:],
        "parameters": {name: file["parameters"][:, j] for j, name in enumerate(labels)},
        "diagnostics": {name: rows(name) for name in names},
        "fields": {
            name: rows(name) if file[name].ndim == 3 else file[name][:]
            for name in others.difference(names)
        },
    }


def _parse(path: Path, contents: bytes) -> Json:
    with _naming_damage(path):
        parsed = dict(json.loads(contents.decode(errors="replace")))
        if parsed["format"] > FORMAT:
            raise BadInput(
                f"{path}: has format {parsed['format']}, from a later picrom; upgrade to read it"
            )
        return parsed


def _curves_and_case(folder: Path, summary: Json, case_text: bytes) -> Json:
    path = folder / "results.h5"
    with open_hdf5(folder, path, summary) as file:
        case = _parse(path, bytes(file.attrs["case"]))
        if "files" not in summary:
            beside = _parse(folder / "case.json", case_text)
            if any(case.get(key) != beside.get(key) for key in SHARED_KEYS):
                raise _mismatch(folder / "case.json", path.name)
            case = beside
        return {"case": case, **_arrays(file, finished=bool(summary))}


def _errors(folder: Path, summary: Json) -> dict[str, Array]:
    path, errors = folder / "estimated_errors.h5", {}
    if path.exists():
        with open_hdf5(folder, path, summary) as file:
            errors = _arrays(file, finished=bool(summary))["diagnostics"]
    errors |= read_table(path.with_suffix(".csv"), summary)
    return {name: array for name, array in errors.items() if name != "member"}


def _all_members(folder: Path, summary: Json) -> Table:
    path = folder / "members.csv"
    with _naming_damage(path):
        contents = path.read_bytes()
        if not _is_listed(summary, path.name, contents):
            raise _mismatch(path)
        names, *lines = contents.decode().splitlines()
        columns = np.loadtxt(lines, delimiter=",", ndmin=2).T  # since there may be millions
        return dict(zip(names.split(","), columns, strict=True))


def _read_once(folder: Path, summary_text: bytes | None, case_text: bytes | None) -> Json:
    if inventory.is_moving_in(folder):
        raise BadInput(
            f"{folder}: a run was stopped as it moved its results in; finish that with --resume"
        )
    if case_text is None:
        raise BadInput(f"{folder}: holds no results; give the folder that a run printed")
    summary = {} if summary_text is None else _parse(folder / "summary.json", summary_text)
    if not _is_listed(summary, "case.json", case_text):
        raise _mismatch(folder / "case.json")
    tables = {name: read_table(folder / f"{name}.csv", summary) for name in TABLES}
    fields: Json = {
        "summary": summary,
        "tables": {name: own for name, own in tables.items() if own},
    }
    if (folder / "results.h5").exists():
        errors = _errors(folder, summary)
        fields |= _curves_and_case(folder, summary, case_text) | {"errors": errors}
        if len(fields["members"]) < summary.get("members", 0):
            fields["tables"]["members"] = _all_members(folder, summary)
        return fields
    if "results.h5" in summary.get("files", {}):
        raise BadInput(f"{folder / 'results.h5'}: is missing; copy it too, or run its case again")
    case = _parse(folder / "case.json", case_text)
    members = read_table(folder / "members.csv", summary) if tables["theory"] else {}
    parameters = {name: own for name, own in members.items() if name in case["parameters"]}
    return fields | {"case": case, "parameters": parameters}


def read_folder(folder: Path) -> Json:
    """The fields of `Results`. If a run replaces files meanwhile, this tries again."""
    tries = 20
    while True:
        tries -= 1
        state = inventory.state(folder)
        try:
            fields = _read_once(folder, *state)
            if inventory.state(folder) == state:
                return fields
        except BadInput:
            is_busy = (folder / ".picrom" / "lock").exists() or inventory.state(folder) != state
            if tries < 0 or not is_busy:
                raise
            time.sleep(0.1)
