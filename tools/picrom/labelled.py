"""Results as xarray's datasets. xarray is optional, so it is imported only on demand."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray

    from .results import Results
    from .surrogate import Prediction

Arrays = dict[str, tuple[tuple[str, ...], Any]]


def _dataset(arrays: Arrays, coordinates: Arrays, parameters: Arrays) -> "xarray.Dataset":
    try:
        import xarray
    except ImportError as error:
        raise ImportError("to_xarray needs xarray; run `pip install xarray`") from error
    taken = {*arrays, *coordinates, *(axis for axes, _ in arrays.values() for axis in axes)}
    named = {
        f"parameter_{name}" if name in taken else name: own for name, own in parameters.items()
    }
    return xarray.Dataset(arrays, coordinates | named)


def _name_of_quantity(name: str, taken: Iterable[str]) -> str:
    return f"quantity_{name}" if name in taken else name


def _wide_diagnostics(results: "Results") -> tuple[Arrays, Arrays]:
    own = results.fields
    axes: Arrays = {
        name: ((name,), own[name]) for name in ("field_member", "x", "v") if name in own
    }
    arrays: Arrays = {"length": (("field_member",), own["length"])} if "length" in own else {}
    for name in sorted(own.keys() - axes.keys() - {"length"}):
        arrays[name] = ("time", "field_member", "x" if name == "field" else "v"), own[name]
    return arrays, axes


def of_results(results: "Results") -> "xarray.Dataset":
    members = results.members
    if not results.diagnostics:
        tables = ", ".join(results.tables)
        raise ValueError(f"these results have no curves; their `tables` are {tables}")
    arrays: Arrays = {name: (("time", "member"), a) for name, a in results.diagnostics.items()}
    fields, axes = _wide_diagnostics(results)
    axes |= {"time": (("time",), results.time), "member": (("member",), members)}
    for name, column in results.quantities.items():
        if name != "member":
            arrays[_name_of_quantity(name, fields | axes)] = ("member",), column[members]
    for name, error in results.errors.items():
        own = _name_of_quantity(name, fields | axes)
        arrays[f"{own}_estimated_error"] = (
            arrays[own][0],
            error if error.ndim == 2 else error[members],
        )
    arrays["solved"] = ("member",), results.solved
    parameters: Arrays = {name: (("member",), a) for name, a in results.parameters.items()}
    return _dataset(arrays | fields, axes, parameters).assign_attrs(
        name=results.case["name"], model=results.case["model"]
    )


def of_prediction(prediction: "Prediction", names: Iterable[str]) -> "xarray.Dataset":
    rank = np.ndim(next(iter(prediction.parameters.values())))
    points = ("point",) if rank == 1 else tuple(f"point{k}" for k in range(rank))
    arrays: Arrays = {}
    for name in names:
        axes = points if name in prediction.quantities else ("time", *points)
        own = _name_of_quantity(name, ("time", *points))
        arrays[f"{own}_estimated_error"] = axes, prediction.errors[name]
        arrays[own] = axes, prediction[name]
    parameters: Arrays = {name: (points, a) for name, a in prediction.parameters.items()}
    return _dataset(arrays, {"time": (("time",), prediction.time)}, parameters)
