"""Plain values from the numbers and paths that users have: numpy's, pathlib's and the like."""

import numbers
import os
from pathlib import Path
from typing import Any

import numpy as np

from .library import BadInput, Options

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
