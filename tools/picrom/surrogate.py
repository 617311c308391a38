"""A run's results at new parameter values, without solving."""

import ctypes
import json
import os
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import labelled
from .arguments import AnyPath, as_path, as_points
from .library import Array, LargeError, call, library

if TYPE_CHECKING:
    import xarray


class OnDemand(Mapping[str, Array]):
    """Computes an array when it is first asked for, since curves at many points are large."""

    def __init__(self, names: list[str], compute: Callable[[str], Array]) -> None:
        self._names, self._compute = names, compute

    def __getitem__(self, name: str) -> Array:
        if name not in self._names:
            raise KeyError(f"{name!r} is not among {', '.join(self._names) or 'any'}")
        return self._compute(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<arrays {', '.join(self._names)}>"


@dataclass(frozen=True)
class Prediction:
    """prediction["field_energy"] is a column, and prediction["growth_rate"] a quantity.

    A quantity has the shape of the parameters, and is NaN where it has no value. A column has the
    time as a first axis before that. About 95% of the full model's values lie within two `errors`.
    """

    time: Array
    parameters: dict[str, Array]
    diagnostics: Mapping[str, Array]
    quantities: Mapping[str, Array]
    errors: Mapping[str, Array]

    def __getitem__(self, name: str) -> Array:
        return (self.quantities if name in self.quantities else self.diagnostics)[name]

    def to_xarray(self, *names: str) -> "xarray.Dataset":
        """Those columns and quantities, or else all, each beside its NAME_estimated_error."""
        return labelled.of_prediction(self, names or self.errors)


class Surrogate:
    """The surrogate of a folder of auto, or a fit to a finished run of fom."""

    def __init__(self, folder: AnyPath, threads: int = 0) -> None:
        self._handle, self._lock = ctypes.c_void_p(), threading.Lock()
        call("surrogate_open", os.fsencode(as_path(folder)), threads, ctypes.byref(self._handle))
        weakref.finalize(self, library().picrom_surrogate_destroy, self._handle)
        about = json.loads(library().picrom_surrogate_json(self._handle))
        self.ranges: dict[str, list[float]] = about["parameters"]
        self.time: Array = np.array(about["time"], float)
        self.columns: list[str] = about["columns"]
        self.quantities: list[str] = about["quantities"]
        self.verified: dict[str, float] = about["verified"]  # the errors on held-out members
        self.left_empty: dict[str, str] = about["left_empty"]  # which are NaN, with the reasons

    def _fill(self, name: str | None, points: Array, *arrays: Array | None) -> None:
        places = [None if array is None else array.ctypes.data for array in arrays]
        count = points.size // len(self.ranges)
        with self._lock:
            call("surrogate_predict", self._handle, name and name.encode(), count, points, *places)

    def _fault_of(self, name: str) -> str | None:
        if name in self.left_empty:
            return f"is left empty: {self.left_empty[name]}"
        if self.verified.get(name, 0) > 0.1:
            return f"was off by {self.verified[name]:.2g} of its size on held-out members"
        return None

    def predict(self, /, **parameters: ArrayLike) -> Prediction:
        """Every column and quantity at these values, which broadcast as numpy's arrays do."""
        points = as_points(self.ranges, parameters)
        self._fill(None, points, None, None)
        values: dict[str, Array] = {}
        errors: dict[str, Array] = {}

        def compute(name: str, wanted: dict[str, Array]) -> Array:
            if name not in values and (fault := self._fault_of(name)):
                remedy = "if you need it, run auto with a tolerance for it"
                warnings.warn(f"{name} {fault}; {remedy}", LargeError, stacklevel=5)
            if name not in wanted:
                shape = (*self.time.shape * (name in self.columns), *points.shape[:-1])
                value, error = np.empty(shape), np.empty(shape) if wanted is errors else None
                self._fill(name, points, value, error)
                values.setdefault(name, value)
                if error is not None:
                    errors[name] = error
            return wanted[name]

        return Prediction(
            self.time,
            {name: points[..., j] for j, name in enumerate(self.ranges)},
            OnDemand(self.columns, lambda name: compute(name, values)),
            OnDemand(self.quantities, lambda name: compute(name, values)),
            OnDemand(self.columns + self.quantities, lambda name: compute(name, errors)),
        )
