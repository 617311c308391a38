"""The C library, through ctypes. It mirrors include/picrom.h."""

import ctypes as c
import functools
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Progress = c.CFUNCTYPE(c.c_int, c.c_void_p, c.c_char_p, c.c_double)


class Error(RuntimeError):
    """A failure of picrom, with its explanation."""


class BadInput(Error, ValueError):
    """A mistake in the case or the options, found before any work."""


class NonFinite(Error, FloatingPointError):
    """The solution left the range of a double."""


class ToleranceMissed(UserWarning):
    """The results are there, but their measured error is over the case's tolerance."""


class LargeError(UserWarning):
    """A predicted output was off by over 10% on the members that tested its fit."""


class Failure(c.Structure):
    _fields_ = (("status", c.c_int), ("message", c.c_char * 4096))


class Options(c.Structure):
    _fields_ = (
        ("backend", c.c_char_p),
        ("out", c.c_char_p),
        ("threads", c.c_int),
        ("overwrite", c.c_int),
        ("resume", c.c_int),
        ("device", c.c_int),
        ("progress", Progress),
        ("user", c.c_void_p),
        ("communicator", c.c_void_p),
        ("warn", c.c_void_p),
    )


class Sweep(c.Structure):
    _fields_ = (
        ("members", c.POINTER(c.c_int64)),
        ("member_counts", c.c_int),
        ("models", c.c_char_p),
        ("steps", c.c_int),
        ("repeats", c.c_int64),
        ("profile", c.c_int64),
    )


class File(c.Structure):
    _fields_ = (("name", c.c_char_p), ("bytes", c.c_char_p), ("size", c.c_int64))


EXCEPTIONS: dict[int, type[Exception]] = {1: BadInput, 2: MemoryError, 3: OSError, 5: NonFinite}

_ANY, _TEXT, _COUNT = c.c_void_p, c.c_char_p, c.c_int64
_DOUBLES = np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS")
# These end with a picrom_error, and return a status.
_CHECKED: dict[str, list[Any]] = {
    "case_read": [_TEXT, _ANY],
    "case_parse": [_TEXT, _ANY],
    "case_set": [_ANY, _TEXT, _TEXT],
    "case_set_species": [_ANY, _TEXT, _COUNT, _COUNT, _DOUBLES, _DOUBLES, _ANY],
    "run": [_ANY, _ANY, _ANY],
    "compare": [_ANY, _ANY, _ANY],
    "compare_sweep": [_ANY, _TEXT, _ANY, c.c_int, _ANY, _ANY],
    "theory": [_ANY, _ANY, _ANY],
    "converge": [_ANY, _ANY, _ANY],
    "speedup": [_ANY, _ANY, _ANY, _ANY],
    "check": [_ANY, _ANY, _ANY],
    "init": [_TEXT, _TEXT, _ANY],
    "store_report": [_TEXT, _ANY, c.c_int, _ANY],
    "keys": [_ANY],
    "schema": [_ANY],
    "info": [_ANY],
    "selftest": [_ANY, _ANY],
    "rates": [_TEXT, _COUNT, c.c_int, _ANY],
    "predict": [_TEXT, _TEXT, _ANY, _ANY, _ANY],
    "surrogate_open": [_TEXT, c.c_int, _ANY],
    "surrogate_predict": [_ANY, _TEXT, _COUNT, _DOUBLES, _ANY, _ANY],
    "evaluator_create": [_ANY, _ANY, _ANY],
    "evaluator_solve": [_ANY, _COUNT, _ANY, _ANY, _ANY, _ANY],
    "evaluator_gradient": [_ANY, _TEXT, _COUNT, _DOUBLES, _DOUBLES],
    "solver_field": [_ANY, _COUNT, _DOUBLES, _DOUBLES],
    "solver_create": [_ANY, _ANY, _ANY],
    "solver_advance": [_ANY, _COUNT],
    "solver_diagnostic": [_ANY, _TEXT, _DOUBLES],
    "solver_state": [_ANY, _COUNT, _DOUBLES, _DOUBLES],
    "solver_distribution": [_ANY, _COUNT, c.c_int, _DOUBLES, _DOUBLES, _DOUBLES],
    "solver_factors": [_ANY, _DOUBLES, _DOUBLES, _DOUBLES],
    "solver_weights": [_ANY, _COUNT, _DOUBLES],
}
# These take a handle, and return that type.
_PLAIN: dict[str, Any] = {
    "case_destroy": None,
    "report_destroy": None,
    "solver_destroy": None,
    "surrogate_destroy": None,
    "surrogate_json": _TEXT,
    "evaluator_destroy": None,
    "evaluator_json": _TEXT,
    "solver_time": c.c_double,
    "report_json": _TEXT,
    "solver_points": _COUNT,
    "solver_members": _COUNT,
    "solver_rank": _COUNT,
    "solver_particles": _COUNT,
}


@functools.cache
def library() -> c.CDLL:
    """The one in the package, else the one that `make` built in a checkout, else the system's."""
    package = Path(__file__).resolve().parent
    places = (package / "libpicrom.so", package.parents[1] / "build" / "libpicrom.so")
    try:
        loaded = c.CDLL(next((str(path) for path in places if path.exists()), "libpicrom.so.1"))
    except OSError as error:
        raise Error(f"{error}; run `make`, or install the package again with pip") from error
    for name, arguments in _CHECKED.items():
        getattr(loaded, f"picrom_{name}").argtypes = [*arguments, c.POINTER(Failure)]
    for name, result in _PLAIN.items():
        function = getattr(loaded, f"picrom_{name}")
        function.argtypes, function.restype = [_ANY], result
    loaded.picrom_solver_velocities.argtypes = [_ANY, c.c_int]
    loaded.picrom_solver_velocities.restype = _COUNT
    loaded.picrom_solver_species.argtypes = [_ANY, c.c_int, c.POINTER(_COUNT)]
    loaded.picrom_solver_species.restype = _TEXT
    return loaded


def call(name: str, *arguments: object) -> None:
    """Call picrom_NAME, and raise its failure."""
    failure = Failure()
    if getattr(library(), f"picrom_{name}")(*arguments, c.byref(failure)):
        raise EXCEPTIONS.get(failure.status, Error)(failure.message.decode(errors="replace"))


def ask(name: str, *arguments: object) -> dict[str, Any]:
    """Call a function that makes a report, and return the report's JSON."""
    report = c.c_void_p()
    call(name, *arguments, c.byref(report))
    try:
        return dict(json.loads(os.fsdecode(library().picrom_report_json(report))))
    finally:
        library().picrom_report_destroy(report)
