"""Full solves at any parameter values, in memory."""

import ctypes
import functools
import json
import math
import threading
import warnings
import weakref
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arguments import as_options, as_points
from .cases import Case, open_case
from .hearing import Listener, hearing
from .library import Array, BadInput, LargeError, ToleranceMissed, call, library
from .surrogate import OnDemand, Prediction

# Curves of more numbers than this are not kept, but solved again if one is asked for.
KEPT_NUMBERS = 1 << 24
POINTS_AT_ONCE = 4096  # between which Ctrl-C is heard


class Evaluator:
    """Solves a case at any values of its parameters, on all cores or the GPU, and writes nothing.

        evaluate = picrom.Evaluator(case)
        evaluate(k=[0.3, 0.4], u=2)["growth_rate"]

    It chooses any open resolution once, for the case's ranges. A point outside those widens them,
    and it then chooses again. The other arguments are those of `run`.
    """

    def __init__(
        self,
        case: Case,
        changes: Mapping[str, Any] | None = None,
        *,
        backend: str = "auto",
        threads: int = 0,
        device: int = 0,
        progress: Listener = None,
    ) -> None:
        self._remake = functools.partial(
            Evaluator, case, changes, backend=backend, threads=threads, device=device
        )
        self._handle, self._lock, self._text = ctypes.c_void_p(), threading.RLock(), b""
        weakref.finalize(self, library().picrom_evaluator_destroy, self._handle).atexit = False
        options = as_options(backend, threads, device)
        with open_case(case, changes, None, None, None) as problem, hearing(progress) as hear:
            options.progress = hear
            call("evaluator_create", problem, ctypes.byref(options), ctypes.byref(self._handle))
        self._describe()

    def __reduce__(self) -> tuple[Any, ...]:
        return self._remake, ()

    def _describe(self) -> None:
        text = library().picrom_evaluator_json(self._handle)
        if text == self._text:
            return
        self._text, about = text, json.loads(text)
        self.ranges: dict[str, list[float]] = about["parameters"]
        self.time: Array = np.array(about["time"], float)
        self.columns: list[str] = about["columns"]
        self.quantities: list[str] = about["quantities"]
        self.accuracy: dict[str, float] = about["accuracy"]  # against the Vlasov equation
        self.left_empty: dict[str, str] = about["left_empty"]  # which are NaN, with the reasons
        self._sizes: dict[str, float] = about["sizes"]
        for warning in about["warnings"]:
            warnings.warn(warning, stacklevel=3)
        for name in about["missed"]:
            said = f"the tolerance is missed: {name} is off by {self.accuracy[name]:.2g}"
            warnings.warn(said, ToleranceMissed, stacklevel=3)

    def _solve(self, points: Array, with_curves: bool) -> Array:
        """Has a column for each point, and rows for the quantities, their errors and the curves."""
        count = len(self.quantities)
        rows = 2 * count + with_curves * len(self.columns) * len(self.time)
        flat = points.reshape(math.prod(points.shape[:-1]), len(self.ranges))
        parts = []
        with self._lock:
            for first in range(0, max(1, len(flat)), POINTS_AT_ONCE):
                some = flat[first : first + POINTS_AT_ONCE]
                parts.append(found := np.empty((rows, len(some))))
                start, block = found.ctypes.data, count * len(some) * found.itemsize
                places = (start, start + block, start + 2 * block if with_curves else None)
                call("evaluator_solve", self._handle, len(some), some.ctypes.data, *places)
            self._describe()
        whole: Array = np.hstack(parts) if parts[1:] else parts[0]
        return whole.reshape(rows, *points.shape[:-1])

    def _warn_if_empty(self, name: str) -> None:
        if name in self.left_empty:
            said = f"{name} is left empty: {self.left_empty[name]}; name it in the tolerance"
            warnings.warn(said, LargeError, stacklevel=4)

    def _curve_error(self, name: str, curve: Callable[[str], Array]) -> Array:
        """The error of the whole curve, spread evenly over its times."""
        values, share = curve(name), self.accuracy.get(name, math.nan)
        if name == "momentum":
            return np.full_like(values, share * self._sizes.get(name, math.nan))
        measure = curve(name.replace("phase", "mode")) if name.startswith("phase") else values
        error = np.broadcast_to(share * np.sqrt(np.mean(measure**2, axis=0)), values.shape)
        if name.startswith("phase"):
            error = np.minimum(math.pi, error / np.maximum(measure, np.finfo(float).tiny ** 0.5))
        return np.array(error)

    def __call__(self, /, **parameters: ArrayLike) -> Prediction:
        """Every column and quantity at these values, which broadcast as numpy's arrays do."""
        points = as_points(self.ranges, parameters)
        count, times = len(self.quantities), len(self.time)
        is_small = math.prod(points.shape[:-1]) * len(self.columns) * times <= KEPT_NUMBERS
        found = [self._solve(points, is_small)]

        def quantity(name: str, first: int = 0) -> Array:
            self._warn_if_empty(name)
            return found[0][first + self.quantities.index(name), ...]

        def curve(name: str) -> Array:
            self._warn_if_empty(name)
            if len(found[-1]) == 2 * count:
                found.append(self._solve(points, True))
            first = 2 * count + times * self.columns.index(name)
            return found[-1][first : first + times]

        def error(name: str) -> Array:
            if name in self.quantities:
                return quantity(name, count)
            return self._curve_error(name, curve)

        return Prediction(
            self.time,
            {name: points[..., j] for j, name in enumerate(self.ranges)},
            OnDemand(self.columns, curve),
            OnDemand(self.quantities, quantity),
            OnDemand(self.columns + self.quantities, error),
        )

    def _as_rows(self, name: str, points: ArrayLike) -> Array:
        rows = np.array(points, float, order="C", ndmin=1)
        if name not in self.quantities:
            raise BadInput(f'{name}: is no quantity; list it in the case\'s "quantities"')
        if rows.shape[-1] != len(self.ranges):
            raise BadInput(f"the last axis must have a value for each of {', '.join(self.ranges)}")
        self._warn_if_empty(name)
        return rows

    def values(self, points: ArrayLike, name: str) -> Array:
        """A quantity at points whose last axis has the parameters, in the order of `ranges`.

        That is how scipy.optimize, emcee and SALib give them, as in
        `minimize(evaluate.values, start, args=("J",), jac=evaluate.slopes)`.
        """
        found = self._solve(self._as_rows(name, points), False)
        return found[self.quantities.index(name)]  # type: ignore[no-any-return]

    def slopes(self, points: ArrayLike, name: str) -> Array:
        """That quantity's derivatives, in the shape of the points."""
        rows = self._as_rows(name, points)
        slopes, count = np.empty_like(rows), math.prod(rows.shape[:-1])
        with self._lock:
            call("evaluator_gradient", self._handle, name.encode(), count, rows, slopes)
            self._describe()
        return slopes

    def gradient(self, name: str, /, **parameters: ArrayLike) -> dict[str, Array]:
        """A quantity's derivative by each parameter, from differences of second order."""
        slopes = self.slopes(as_points(self.ranges, parameters), name)
        return {own: slopes[..., j] for j, own in enumerate(self.ranges)}
