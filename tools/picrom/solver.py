"""Stepping by hand."""

import ctypes
import time
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .cases import Case, open_case
from .library import Array, Error, Options, call, library


class Solver:
    """An ensemble that advances on request and writes nothing. The arguments are those of `run`."""

    def __init__(
        self,
        case: Case,
        changes: Mapping[str, Any] | None = None,
        *,
        x: ArrayLike | None = None,
        v: ArrayLike | None = None,
        backend: str = "auto",
        threads: int = 0,
        device: int = 0,
    ) -> None:
        self._handle = ctypes.c_void_p()
        self._closer = weakref.finalize(self, library().picrom_solver_destroy, self._handle)
        options = Options(backend=backend.encode(), threads=threads, device=device)
        with open_case(case, changes, x, v) as problem:
            call("solver_create", problem, ctypes.byref(options), ctypes.byref(self._handle))
        self.members: int = library().picrom_solver_members(self._handle)
        self.particles: int = library().picrom_solver_particles(self._handle)

    def _open_handle(self) -> ctypes.c_void_p:
        if not self._closer.alive:
            raise Error("the solver is closed")
        return self._handle

    @property
    def time(self) -> float:
        return float(library().picrom_solver_time(self._open_handle()))

    def advance(self, steps: int = 1) -> None:
        """Take that many steps, in batches short enough for Ctrl-C to be heard."""
        batch = 1
        while steps:
            began, taken = time.monotonic(), min(batch, steps)
            call("solver_advance", self._open_handle(), taken)
            steps -= taken
            if time.monotonic() - began < 0.1:
                batch *= 2

    def diagnostic(self, name: str) -> Array:
        """A column of diagnostics.csv, such as "field_energy", for every member."""
        values = np.empty(self.members)
        call("solver_diagnostic", self._open_handle(), name.encode(), values)
        return values

    def state(self, member: int) -> tuple[Array, Array]:
        """A member's x and v. The positions are not wrapped into the box."""
        x, v = np.empty(self.particles), np.empty(self.particles)
        call("solver_state", self._open_handle(), member, x, v)
        return x, v

    def close(self) -> None:
        self._closer()

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
