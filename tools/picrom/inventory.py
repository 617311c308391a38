"""Which run a folder holds, and the storing of its report."""

import json
import os
import zlib
from collections.abc import Mapping
from pathlib import Path

from .library import BadInput, File, ask


def checksum(contents: bytes) -> str:
    return f"{zlib.crc32(contents):08x}"


def checksum_of(path: Path) -> str:
    total = 0
    with path.open("rb") as file:
        while piece := file.read(1 << 20):
            total = zlib.crc32(piece, total)
    return f"{total:08x}"


def state(folder: Path) -> list[bytes | None]:
    """What changes whenever the folder gets another run, or its run finishes."""
    contents: list[bytes | None] = []
    for name in ("summary.json", "case.json"):
        try:
            contents.append((folder / name).read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            contents.append(None)
    return contents


def identity(folder: Path) -> str | None:
    """That of the folder's finished run, if it has one."""
    summary = state(folder)[0] or b"{}"
    return json.loads(summary.decode(errors="replace")).get("run") or None


def is_moving_in(folder: Path) -> bool:
    """Whether the files of a new run are taking the places of the old ones."""
    return (folder / ".picrom" / "next" / "summary.json").exists()


def store(folder: Path, files: Mapping[str, bytes], drawn_from: list[bytes | None]) -> str:
    """Write these files, or none if a user's file is in the way or the folder has left that state.

    Returns a sentence on any files that were set aside.
    """
    if state(folder) == drawn_from:
        each = [File(name.encode(), data, len(data)) for name, data in files.items()]
        listed = (File * len(files))(*each)
        aside = ask("store_report", os.fsencode(folder), listed, len(files))["set_aside"]
        # A run removes the report as it finishes, but may have done so before these were there.
        if state(folder) == drawn_from:
            return str(aside).strip()
        for name in files:
            (folder / name).unlink(missing_ok=True)
    raise BadInput(f"{folder}: got new results while the report was drawn; run the report again")
