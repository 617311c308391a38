"""The commands that need no case."""

import ctypes
import os
from pathlib import Path
from typing import Any

from .arguments import AnyPath, as_options, as_path
from .library import ask


def init(name: str, path: AnyPath | None = None) -> Path:
    """Write a shipped case, such as "landau", to a new file, and return the file's path.

    The file is NAME.json by default, and is never replaced. A schema for editors goes beside it.
    """
    return Path(
        ask("init", name.encode(), None if path is None else os.fsencode(as_path(path)))["path"]
    )


def keys() -> dict[str, dict[str, str]]:
    """Every key of a case, with its "default", "meaning" and what it "takes"."""
    return {entry.pop("key"): entry for entry in ask("keys")["keys"]}


def schema() -> dict[str, Any]:
    """The JSON Schema of a case, with which editors complete and check one."""
    return dict(ask("schema")["schema"])


def info() -> dict[str, Any]:
    """The "version", the threads and instruction sets of the "cpu", and the "cuda" devices."""
    return ask("info")


def selftest(*, backend: str = "auto", threads: int = 0, device: int = 0) -> dict[str, Any]:
    """Check a back end, or by default all, against the reference. "failed" counts the misses."""
    return ask("selftest", ctypes.byref(as_options(backend, threads, device)))
