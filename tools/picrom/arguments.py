"""Plain values from the numbers and paths that users have: numpy's, pathlib's and the like."""

import numbers
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .library import Array, BadInput, Options

AnyPath = str | bytes | os.PathLike[str] | os.PathLike[bytes]


def as_path(path: AnyPath) -> Path:
    """With the home folder for a leading ~."""
    return Path(os.path.expanduser(os.fsdecode(path)))


def as_count(value: Any, name: str, bits: int = 63) -> int:
    """10.0 is a count, since a quotient of times gives one; 10.5 is not."""
    number = value[()] if isinstance(value, np.ndarray) else value
    if not (isinstance(number, numbers.Real) and abs(float(number)) < 2**bits and number % 1 == 0):
        raise BadInput(f"{name}: must be a whole number below 2^{bits}, not {value!r}")
    return int(float(number))


def as_options(backend: str, threads: int, device: int) -> Options:
    return Options(
        backend=backend.encode(),
        threads=as_count(threads, "threads", bits=31),
        device=as_count(device, "device", bits=31),
    )


def as_points(names: Collection[str], parameters: Mapping[str, ArrayLike]) -> Array:
    """The parameters broadcast, and stand in the order of the names along a last axis."""
    if set(parameters) != set(names):
        given = ", ".join(parameters) or "none"
        raise BadInput(f"the parameters are {', '.join(names) or 'none'}, but {given} was given")
    try:
        arrays = [np.asarray(parameters[name], float) for name in names]
        points = np.empty((*np.broadcast_shapes(*(a.shape for a in arrays)), len(arrays)))
    except (TypeError, ValueError) as error:
        raise BadInput(f"give each parameter a number, or arrays of one shape: {error}") from None
    for j, array in enumerate(arrays):
        points[..., j] = array
    return points
