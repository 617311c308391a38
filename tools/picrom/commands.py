"""Whole runs."""

import ctypes
import os
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from .arguments import AnyPath, as_count, as_options, as_path
from .cases import Case, PerSpecies, encode, open_case
from .hearing import Listener, hearing
from .library import BadInput, Options, Sweep, ToleranceMissed, ask
from .results import Results, load


def _predicting_files(folder: str, results: Results) -> dict[str, bytes]:
    """What a model that fits needs to predict: its surrogate, or its results if it solved all."""
    names = ["surrogate.h5"]
    if "chosen" in results.summary and not Path(folder, *names).exists():
        names = ["results.h5", "case.json", "summary.json", "members.csv", "particles.h5"]
    return {name: Path(folder, name).read_bytes() for name in names if Path(folder, name).exists()}


def _solve(
    name: str,
    extra: tuple[object, ...],
    case: Case,
    changes: Mapping[str, Any] | None,
    particles: tuple[PerSpecies, PerSpecies, PerSpecies],
    options: Options,
    out: AnyPath | None,
    progress: Listener,
) -> Results:
    """Call picrom_NAME, whose `extra` arguments lie between the case and the options."""
    if out is not None and not os.fspath(out):
        raise BadInput("out: is empty; give a folder, or None")
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else as_path(out)
        if out is None:
            changes = {**(changes or {}), "output.checkpoint_seconds": 0}
        problem = stack.enter_context(open_case(case, changes, *particles))
        with hearing(progress) as hear:
            options.out, options.progress = os.fsencode(folder), hear
            ask(name, problem, *extra, ctypes.byref(options))
        results = load(folder)
        if out is None:
            results = replace(
                results, folder=None, _kept_files=_predicting_files(os.fsdecode(folder), results)
            )
    if "set_aside" in results.summary:
        warnings.warn(results.summary["set_aside"], stacklevel=3)
    if results.summary.get("tolerance_met") is False:
        warnings.warn(results.summary["warnings"][-1], ToleranceMissed, stacklevel=3)
    return results


def _entry(name: str, sweep: Mapping[str, Iterable[Any]] | None) -> tuple[str, tuple[object, ...]]:
    if sweep is None:
        return name, ()
    if name != "compare" or not isinstance(sweep, Mapping) or len(sweep) != 1:
        raise BadInput('sweep: goes with compare, and has one key, as {"reduction.rank": [2, 4]}')
    ((key, values),) = sweep.items()
    texts = [value.encode() if isinstance(value, str) else encode(value) for value in values]
    return "compare_sweep", (key.encode(), (ctypes.c_char_p * len(texts))(*texts), len(texts))


class _Command(Protocol):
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
        progress: Listener = None,
    ) -> Results: ...


_ARGUMENTS = """

case       a dict, or the path of a JSON file
changes    dotted keys with new values, such as {"time.end": 10}
x, v       your own particles in place of the case's, each of the shape (members, particles); for
           several species, a dict by their names
weights    of those particles if they differ, in the shape (particles,)
out        the output folder; without one, nothing stays on the disk
overwrite  replace the results in that folder
resume     go on from its checkpoint; for `run` only
backend    "auto", "cpu", "cuda" (with `device`, from 0) or "ref"
threads    0 takes the cores that are free
progress   is called with the name of a phase, and the fraction of it that is done

Returns `Results`. A mistake raises `BadInput` before any work. Ctrl-C stops the run, after a
checkpoint if there is an `out`.
"""


def _command(name: str, about: str) -> _Command:
    def command(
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
        progress: Listener = None,
    ) -> Results:
        options = as_options(backend, threads, device)
        options.overwrite, options.resume = bool(overwrite), bool(resume)
        return _solve(*_entry(name, sweep), case, changes, (x, v, weights), options, out, progress)

    command.__name__ = command.__qualname__ = name
    command.__doc__ = about + _ARGUMENTS
    return command


run = _command("run", "Solve a case's ensemble with its model.")
compare = _command(
    "compare",
    'Run a case, then solve every member in full, and put the errors in summary["errors"].\n\n'
    'A `sweep` of one key, such as {"reduction.rank": [2, 4]}, compares once for each value, and\n'
    'gives tables["sweep"].',
)
theory = _command(
    "theory", 'Solve the linear dispersion relation of every member, into tables["theory"].'
)
converge = _command(
    "converge",
    'Measure the error from each part of the resolution, into tables["convergence"].\n\n'
    'summary["recommended"] has a resolution that should meet the tolerance.',
)


def speedup(
    case: Case,
    changes: Mapping[str, Any] | None = None,
    *,
    members: Iterable[int],
    models: Iterable[str] | str | None = None,
    steps: int = 100,
    repeats: int = 3,
    profile: bool = False,
    out: AnyPath | None = None,
    overwrite: bool = False,
    backend: str = "auto",
    threads: int = 0,
    device: int = 0,
    progress: Listener = None,
) -> Results:
    """Time a step of each model for each count of `members`, into tables["speedup"].

    Each time is the median of `repeats` runs of that many `steps`, and `profile` also times each
    kernel of a GPU. By default fom is timed, and rom and hrom if they take the case's solver.
    The other arguments are those of `run`.
    """
    counts = [as_count(count, "members") for count in members]
    listed = models if models is None or isinstance(models, str) else ",".join(models)
    sweep = Sweep(
        members=(ctypes.c_int64 * len(counts))(*counts),
        member_counts=len(counts),
        models=listed.encode() if listed is not None else None,
        steps=as_count(steps, "steps", bits=31),
        repeats=as_count(repeats, "repeats"),
        profile=bool(profile),
    )
    options = as_options(backend, threads, device)
    options.overwrite = bool(overwrite)
    return _solve(
        "speedup", (ctypes.byref(sweep),), case, changes, (None, None, None), options, out, progress
    )


def check(
    case: Case,
    changes: Mapping[str, Any] | None = None,
    *,
    x: PerSpecies = None,
    v: PerSpecies = None,
    weights: PerSpecies = None,
    backend: str = "auto",
    threads: int = 0,
    device: int = 0,
) -> dict[str, Any]:
    """Validate a case without running it. The arguments are those of `run`.

    Returns the "case" with its defaults, its "warnings", and its "memory", "disk" and "seconds".
    """
    options = as_options(backend, threads, device)
    with open_case(case, changes, x, v, weights) as problem, hearing(None) as options.progress:
        return ask("check", problem, ctypes.byref(options))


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
    options = as_options("cpu", threads, 0)
    options.out, options.overwrite = os.fsencode(as_path(out)), bool(overwrite)
    texts = [
        text for key, value in (changes or {}).items() for text in (key.encode(), encode(value))
    ]
    paths = (os.fsencode(as_path(path)) for path in (folder, members))
    with hearing(None) as options.progress:
        pairs = (ctypes.c_char_p * (len(texts) + 1))(*texts)
        ask("predict", *paths, pairs, ctypes.byref(options))
    return load(out)
