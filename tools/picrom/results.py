"""Reading an output folder. Only predicting needs the C library."""

import dataclasses
import functools
import tempfile
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import inventory, labelled, snapshots
from .arguments import AnyPath, as_path
from .library import Array, BadInput
from .reading import Table, open_hdf5, read_folder
from .surrogate import Prediction, Surrogate

if TYPE_CHECKING:
    import xarray


class Field(NamedTuple):
    time: Array
    x: Array
    values: Array  # times x points


class Distribution(NamedTuple):
    time: Array
    v: Array
    values: Array  # times x bins


@dataclasses.dataclass(frozen=True)
class Results:
    """What a command has found. results["field_energy"] gives a diagnostic, or a quantity, by name.

    time         the output times
    members      the numbers of the members whose curves are stored
    parameters   their values of each parameter, by name; `all_parameters` has every member's
    diagnostics  each column of diagnostics.csv, as an array of time x member
    tables       the other CSV files, such as "errors", by column; an empty cell is NaN
    errors       of a folder of `predict`: the standard error of each column and quantity
    case         the case, with every default written out
    summary      summary.json, which is empty until the run has ended well
    folder       where the files are, or None if they were not kept
    """

    folder: Path | None
    case: dict[str, Any]
    summary: dict[str, Any]
    tables: dict[str, Table]
    time: Array = dataclasses.field(default_factory=lambda: np.empty(0))
    parameters: dict[str, Array] = dataclasses.field(default_factory=dict)
    diagnostics: dict[str, Array] = dataclasses.field(default_factory=dict)
    # The arrays of results.h5 that output.field_members adds, with their axes.
    fields: dict[str, Array] = dataclasses.field(default_factory=dict)
    members: NDArray[np.int64] = dataclasses.field(default_factory=lambda: np.empty(0, np.int64))
    errors: dict[str, Array] = dataclasses.field(default_factory=dict)
    # The files to predict from, if the run had no folder to keep them in.
    _kept_files: dict[str, bytes] = dataclasses.field(default_factory=dict, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        """A surrogate lives in the C library, so a copy of the results opens its own."""
        return {name: value for name, value in vars(self).items() if name != "surrogate"}

    def __getitem__(self, name: str) -> Array:
        return (self.quantities if name in self.quantities else self.diagnostics)[name]

    @property
    def quantities(self) -> Table:
        """The columns of quantities.csv, which has a row for each member."""
        return self.tables.get("quantities", {})

    @property
    def all_parameters(self) -> dict[str, Array]:
        """The parameters of every member, as the quantities are, even if few curves are stored."""
        return {name: self.tables.get("members", self.parameters)[name] for name in self.parameters}

    @property
    def solved(self) -> NDArray[np.bool_]:
        """Whether each member's results are the full model's own."""
        members = self.members
        if "predicted_from" in self.summary:
            return members < 0
        if self.case["model"] == "fom" or self.summary.get("verified", {}).get("members") == []:
            return members >= 0
        return np.isin(members, self.summary.get("solved_members", []))

    @property
    def left_empty(self) -> dict[str, str]:
        """The outputs that are NaN because the approximation has them wrong, with the reasons."""
        return dict(self.summary.get("left_empty", {}))

    def to_xarray(self) -> "xarray.Dataset":
        """The curves, quantities and stored fields, with the parameters as coordinates of `member`.

        A parameter that shares its name with an array or an axis is called parameter_NAME, and
        such a quantity quantity_NAME.
        """
        return labelled.of_results(self)

    def curve(self, name: str, member: int) -> Array:
        """One column of the member with that number; NaN if its curves are not stored."""
        places = np.flatnonzero(self.members == member)
        return self[name][:, places[0]] if len(places) else np.full(len(self.time), np.nan)

    @functools.cached_property
    def surrogate(self) -> Surrogate:
        """The one that auto stored, or else a fit to a run of fom, which takes seconds."""
        if self.folder is not None:
            if inventory.identity(self.folder) != self.summary.get("run"):
                raise BadInput(f"{self.folder}: has had other results since; load it again")
            return Surrogate(self.folder)
        if not self._kept_files:
            raise BadInput(
                "solved members are fitted from the disk; give the run a folder, as `out`"
            )
        with tempfile.TemporaryDirectory() as folder:
            for name, contents in self._kept_files.items():
                Path(folder, name).write_bytes(contents)
            return Surrogate(folder)

    def predict(self, /, **parameters: ArrayLike) -> Prediction:
        """The curves and quantities at new values, such as k=0.4, u=[2, 2.5], with their errors."""
        return self.surrogate.predict(**parameters)

    @property
    def field_members(self) -> list[int]:
        """The members whose field and distribution are stored at every output time."""
        return [int(member) for member in self.fields.get("field_member", [])]

    def _place_of(self, member: int) -> int:
        places = np.flatnonzero(self.fields.get("field_member", np.empty(0)) == member)
        if not len(places):
            raise BadInput(f"member {member} was not kept; list it in output.field_members")
        return int(places[0])

    def field(self, member: int = 0) -> Field:
        """The plasma's own field e(x, t), of a member of output.field_members."""
        place, lengths = self._place_of(member), self.fields["length"]
        x = self.fields["x"] * (lengths[place] / lengths[0])
        return Field(self.time, x, self.fields["field"][:, place])

    def distribution(self, member: int = 0, species: str | None = None) -> Distribution:
        """f(v, t) of such a member, averaged over the box; by default of its first species."""
        place = self._place_of(member)
        if "v" not in self.fields:
            raise BadInput("no distribution was kept; set output.velocity_bins, such as to 128")
        if species not in (None, *self.species):
            raise BadInput(f"no species is named {species!r}; take one of {self.species}")
        values = self.fields[f"distribution_{species or self.species[0]}"][:, place]
        return Distribution(self.time, self.fields["v"], values)

    @property
    def species(self) -> list[str]:
        """The names of the species."""
        return [own["name"] for own in self.case["plasma"].get("species", [])] or ["electrons"]

    def snapshot(
        self, member: int = 0, time: float | None = None, *, full: bool = False
    ) -> snapshots.Snapshot:
        """A member's species and field at a time of output.snapshots, by default the last.

        With `full`, it is the one that a comparison took of the full model.
        """
        paths = snapshots.find(self._folder_of_snapshots(), self.summary, member, full)
        keys = "output.snapshots and output.snapshot_members"
        with self._open_at(time, paths, f"snapshots of member {member}", keys) as file:
            return snapshots.read(file)

    def factors(self, time: float | None = None) -> snapshots.Factors:
        """The basis and coefficients of rom or hrom at a time of output.snapshots, or the last."""
        if self.case["model"] in ("fom", "auto") or "particles" not in self.case["plasma"]:
            raise BadInput(f'the model {self.case["model"]} has no basis; run "hrom" or "rom"')
        paths = snapshots.find_factors(self._folder_of_snapshots(), self.summary)
        with self._open_at(time, paths, "factors", "output.snapshots") as file:
            return snapshots.read_factors(file)

    def _folder_of_snapshots(self) -> Path:
        if self.folder is None:
            raise BadInput("snapshots are read from the disk; give the run a folder, as `out`")
        return self.folder

    def _open_at(
        self, time: float | None, paths: dict[int, Path], what: str, keys: str
    ) -> AbstractContextManager[h5py.File]:
        step = self.case["time"]["step"]
        wanted = max(paths, default=0) if time is None else int(time / step + 0.5)
        if wanted not in paths:
            times = ", ".join(f"{k * step:g}" for k in paths)
            held = f"{what} at {times}" if paths else f"no {what}"
            raise BadInput(f"{self.folder}: has {held}; list the ones that you want in {keys}")
        return open_hdf5(self._folder_of_snapshots(), paths[wanted], self.summary)


def load(folder: AnyPath) -> Results:
    """Read a folder's results; of a run that goes on, the times that it has reached."""
    path = as_path(folder)
    return Results(folder=path, **read_folder(path))
