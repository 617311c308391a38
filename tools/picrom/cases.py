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
from .library import Array, BadInput, call, library

Case = Mapping[str, Any] | AnyPath
# One array for a case with one species, or one for each species by its name.
PerSpecies = ArrayLike | Mapping[str, ArrayLike] | None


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


def encode(value: object) -> bytes:
    return json.dumps(value, default=_plain).encode()


def _by_species(given: PerSpecies) -> dict[str | None, Array]:
    if given is None:
        return {}
    named: Mapping[Any, Any] = given if isinstance(given, Mapping) else {None: given}
    return {name: np.ascontiguousarray(a, dtype=np.float64) for name, a in named.items()}


def _give(handle: ctypes.c_void_p, name: str | None, x: Array, v: Array, w: Array | None) -> None:
    x, v = np.atleast_2d(x), np.atleast_2d(v)
    if x.ndim != 2 or x.shape != v.shape:
        raise BadInput("give both x and v, each of the shape (members, particles)")
    if w is not None and w.shape != x.shape[1:]:
        raise BadInput(f"weights: give one for each particle, in the shape {x.shape[1:]}")
    species, weights = name and str(name).encode(), None if w is None else w.ctypes.data
    call("case_set_species", handle, species, *x.shape, x, v, weights)


@contextmanager
def open_case(
    case: Case, changes: Mapping[str, Any] | None, x: PerSpecies, v: PerSpecies, weights: PerSpecies
) -> Iterator[ctypes.c_void_p]:
    handle = ctypes.c_void_p()
    try:
        if isinstance(case, Mapping):
            call("case_parse", encode(dict(case)), ctypes.byref(handle))
        else:
            call("case_read", os.fsencode(as_path(case)), ctypes.byref(handle))
        for key, value in (changes or {}).items():
            call("case_set", handle, key.encode(), encode(value))
        # The library borrows these, so they must live until the case is closed.
        xs, vs, ws = _by_species(x), _by_species(v), _by_species(weights)
        if xs.keys() != vs.keys() or ws.keys() - xs.keys():
            raise BadInput("give both x and v, and any weights, for the same species")
        for name in xs:
            _give(handle, name, xs[name], vs[name], ws.get(name))
        yield handle
    finally:
        library().picrom_case_destroy(handle)
