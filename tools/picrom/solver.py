"""Stepping by hand."""

import ctypes
import os
import threading
import time
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from .arguments import as_count, as_options
from .cases import Case, PerSpecies, open_case
from .library import Array, BadInput, Error, call, library
from .snapshots import Factors, Gridded


class Solver:
    """An ensemble that advances on request and writes nothing. The arguments are those of `run`.

    Threads may share one: a call waits until another thread's has returned.
    """

    def __init__(
        self,
        case: Case,
        changes: Mapping[str, Any] | None = None,
        *,
        x: PerSpecies = None,
        v: PerSpecies = None,
        weights: PerSpecies = None,
        backend: str = "auto",
        threads: int = 0,
        device: int = 0,
    ) -> None:
        self._handle = ctypes.c_void_p()
        self._closer = weakref.finalize(self, library().picrom_solver_destroy, self._handle)
        self._closer.atexit = False  # a daemon thread may still be advancing it then
        self._lock = threading.RLock()
        self._why_closed = "the solver is closed"
        _solvers.add(self)
        options = as_options(backend, threads, device)
        with open_case(case, changes, x, v, weights) as problem:
            call("solver_create", problem, ctypes.byref(options), ctypes.byref(self._handle))
        self.members: int = library().picrom_solver_members(self._handle)
        self.particles: int = library().picrom_solver_particles(self._handle)
        self.species: dict[str, slice] = {}  # where each lies in the state and the weights
        first, count = 0, ctypes.c_int64()
        while name := library().picrom_solver_species(self._handle, len(self.species), count):
            self.species[name.decode()] = slice(first, first := first + count.value)

    @contextmanager
    def _turn(self) -> Iterator[ctypes.c_void_p]:
        with self._lock:
            if not self._closer.alive:
                raise Error(self._why_closed)
            yield self._handle

    def _after_fork(self) -> None:
        """The thread that held the lock is not in the child, and has left a step half done."""
        if self._lock.acquire(blocking=False):
            self._lock.release()
            return
        self._lock = threading.RLock()
        self._closer.detach()
        self._why_closed = (
            "the process was forked while another thread used the solver; make a new one"
        )

    @property
    def time(self) -> float:
        """The time that the ensemble has reached."""
        with self._turn() as handle:
            return float(library().picrom_solver_time(handle))

    def advance(self, steps: int = 1) -> None:
        """Take that many steps, in batches short enough for Ctrl-C to be heard."""
        left, batch = as_count(steps, "steps"), 1
        with self._turn() as handle:
            while left:
                began, taken = time.monotonic(), min(batch, left)
                call("solver_advance", handle, taken)
                left -= taken
                if time.monotonic() - began < 0.1:
                    batch *= 2

    def diagnostic(self, name: str) -> Array:
        """A column of diagnostics.csv, such as "field_energy", for every member."""
        values = np.empty(self.members)
        with self._turn() as handle:
            call("solver_diagnostic", handle, name.encode(), values)
        return values

    def state(self, member: int) -> tuple[Array, Array]:
        """A member's x and v. The positions are not wrapped into the box."""
        x, v = np.empty(self.particles), np.empty(self.particles)
        with self._turn() as handle:
            call("solver_state", handle, as_count(member, "member"), x, v)
        return x, v

    def distribution(self, member: int, species: str | None = None) -> Gridded:
        """The grid solver's x, v and f(x, v) of a member's species, by default its first."""
        names = list(self.species)
        if species not in (None, *names):
            raise BadInput(f"no species is named {species!r}; take one of {names}")
        index = names.index(species or names[0])
        with self._turn() as handle:
            x = np.empty(library().picrom_solver_points(handle))
            v = np.empty(library().picrom_solver_velocities(handle, index))
            f = np.empty((len(x), len(v)))
            call("solver_distribution", handle, as_count(member, "member"), index, x, v, f)
        return Gridded(x, v, f)

    def factors(self) -> Factors:
        """The basis and the coefficients of rom or hrom, at the present time and rank."""
        with self._turn() as handle:
            rank = library().picrom_solver_rank(handle)
            basis, (y, w) = np.empty((rank, self.particles)), np.empty((2, rank, self.members))
            call("solver_factors", handle, basis, y, w)
        return Factors(basis, y, w)

    def field(self, member: int) -> tuple[Array, Array]:
        """Evenly spaced points x, and a member's own field there."""
        with self._turn() as handle:
            x, field = np.empty((2, library().picrom_solver_points(handle)))
            call("solver_field", handle, as_count(member, "member"), x, field)
        return x, field

    def weights(self, member: int) -> Array:
        """How many real particles each particle of a member stands for."""
        values = np.empty(self.particles)
        with self._turn() as handle:
            call("solver_weights", handle, as_count(member, "member"), values)
        return values

    def close(self) -> None:
        """Free the solver's memory. The end of a `with` block does that too."""
        with self._lock:
            self._closer()

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _after_fork() -> None:
    for solver in _solvers:
        solver._after_fork()


_solvers: weakref.WeakSet[Solver] = weakref.WeakSet()
os.register_at_fork(after_in_child=_after_fork)
