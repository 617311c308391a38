"""From a dict or a path to the C library's case."""

import ctypes
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arguments import AnyPath, as_path
from .library import BadInput, call, library

Case = Mapping[str, Any] | AnyPath


def _plain(value: Any) -> object:
    if isinstance(value, np.floating | Decimal | Fraction):
        return float(value)
    if hasattr(value, "tolist"):  # numpy's arrays and scalars, and pandas's columns
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    raise BadInput(f"{value!r} cannot be part of a case; use numbers, strings, lists and dicts")


def _encode(value: object) -> bytes:
    return json.dumps(value, default=_plain).encode()


@contextmanager
def open_case(
    case: Case, changes: Mapping[str, Any] | None, x: ArrayLike | None, v: ArrayLike | None
) -> Iterator[ctypes.c_void_p]:
    handle = ctypes.c_void_p()
    try:
        if isinstance(case, Mapping):
            call("case_parse", _encode(dict(case)), ctypes.byref(handle))
        else:
            call("case_read", os.fsencode(as_path(case)), ctypes.byref(handle))
        for key, value in (changes or {}).items():
            call("case_set", handle, key.encode(), _encode(value))
        if x is not None or v is not None:
            # The library borrows these, so they must live until the case is closed.
            xs, vs = (np.atleast_2d(np.ascontiguousarray(a, dtype=np.float64)) for a in (x, v))
            if x is None or v is None or xs.ndim != 2 or xs.shape != vs.shape:
                raise BadInput("give both x and v, each of the shape (members, particles)")
            call("case_set_particles", handle, *xs.shape, xs, vs)
        yield handle
    finally:
        library().picrom_case_destroy(handle)
