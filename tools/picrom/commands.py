"""Whole runs."""

import ctypes
import os
import signal
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .arguments import AnyPath, as_options, as_path
from .cases import Case, PerSpecies, encode, open_case
from .library import BadInput, Error, Progress, ToleranceMissed, call, library
from .results import Results, load


@contextmanager
def _hearing(progress: Callable[[str, float], object] | None) -> Iterator[Any]:
    """A C callback. No exception can pass through C, so one waits until the run has stopped."""
    raised: list[BaseException] = []

    def hear(_user: int, phase: bytes, fraction: float) -> int:
        try:
            if progress and not raised:
                progress(phase.decode(), fraction)
        except BaseException as error:
            raised.append(error)
        return bool(raised)

    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, lambda *_: raised.append(KeyboardInterrupt()))
    try:
        yield Progress(hear)
    except Error:
        if not raised:
            raise
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if raised:
        raise raised[0]


@dataclass(frozen=True)
class _Command:
    name: str

    def _entry(self, sweep: Mapping[str, Iterable[Any]] | None) -> tuple[str, tuple[Any, ...]]:
        """The C function, and its arguments between the case and the options."""
        if sweep is None:
            return self.name, ()
        if self.name != "compare" or not isinstance(sweep, Mapping) or len(sweep) != 1:
            raise BadInput(
                'sweep: goes with compare, and has one key, as {"reduction.rank": [2, 4]}'
            )
        ((key, values),) = sweep.items()
        texts = [value.encode() if isinstance(value, str) else encode(value) for value in values]
        return "compare_sweep", (key.encode(), (ctypes.c_char_p * len(texts))(*texts), len(texts))

    def __call__(
        self,
        case: Case,
        changes: Mapping[str, Any] | None = None,
        *,
        x: PerSpecies = None,
        v: PerSpecies = None,
        weights: PerSpecies = None,
        sweep: Mapping[str, Iterable[Any]] | None = None,
        out: AnyPath | None = None,
        overwrite: bool = False,
        resume: bool = False,
        backend: str = "auto",
        threads: int = 0,
        device: int = 0,
        progress: Callable[[str, float], object] | None = None,
    ) -> Results:
        """Solve a case, given as a dict or a path, with `changes` such as {"time.end": 10}.

        x and v, of the shape (members, particles), replace the case's initial state, with
        `weights` of the shape (particles,) if those differ. For several species, give each as a
        dict by their names. Without `out` nothing stays on the disk. Ctrl-C stops the run, after a
        checkpoint if there is an `out`. `compare` also takes a `sweep` of one key, such as
        {"reduction.rank": [2, 4, 8]}.
        """
        name, extra = self._entry(sweep)
        options = as_options(backend, threads, device)
        options.overwrite, options.resume = bool(overwrite), bool(resume)
        if out is not None and not os.fspath(out):
            raise BadInput("out: is empty; give a folder, or None")
        with ExitStack() as stack:
            folder = (
                stack.enter_context(tempfile.TemporaryDirectory()) if out is None else as_path(out)
            )
            if out is None:
                changes = {**(changes or {}), "output.checkpoint_seconds": 0}
            problem = stack.enter_context(open_case(case, changes, x, v, weights))
            report = ctypes.c_void_p()
            stack.callback(library().picrom_report_destroy, report)
            with _hearing(progress) as hear:
                options.out, options.progress = os.fsencode(folder), hear
                call(name, problem, *extra, ctypes.byref(options), ctypes.byref(report))
            results = load(folder)
            if out is None:
                kept = Path(folder, "surrogate.h5")
                stored = kept.read_bytes() if kept.exists() else None
                results = replace(results, folder=None, _kept_surrogate=stored)
        if results.summary.get("tolerance_met") is False:
            warnings.warn(results.summary["warnings"][-1], ToleranceMissed, stacklevel=2)
        return results


def predict(
    folder: AnyPath,
    members: AnyPath,
    changes: Mapping[str, Any] | None = None,
    *,
    out: AnyPath,
    overwrite: bool = False,
    threads: int = 0,
) -> Results:
    """Write a run's usual files for the members in a CSV file, from a folder of auto or fom.

    `Results.predict` does the like in memory.
    """
    options, report = as_options("cpu", threads, 0), ctypes.c_void_p()
    options.out, options.overwrite = os.fsencode(as_path(out)), bool(overwrite)
    texts = [
        text for key, value in (changes or {}).items() for text in (key.encode(), encode(value))
    ]
    paths = (os.fsencode(as_path(path)) for path in (folder, members))
    with _hearing(None) as options.progress:
        pairs = (ctypes.c_char_p * (len(texts) + 1))(*texts)
        call("predict", *paths, pairs, ctypes.byref(options), ctypes.byref(report))
    library().picrom_report_destroy(report)
    return load(out)


run = _Command("run")
compare = _Command("compare")
theory = _Command("theory")
converge = _Command("converge")
