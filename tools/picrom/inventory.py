"""The checksums of an output folder, for reading its files and for adding the report's.

docs/output.md has the rule and the formats, which the C library keeps too.
"""

import itertools
import json
import os
import zlib
from collections.abc import Mapping
from pathlib import Path

from .library import BadInput

REPORT_LIST = Path(".picrom", "report")
HEADER = "picrom files, format 2"
# A file that begins in this way may be an earlier report's, even if no list has it.
REPORT_STARTS = {
    ".csv": b"member,rate,frequency,",
    ".html": b'<!doctype html><html lang="en"><meta charset="utf-8">\n<title>',
    ".pdf": b"%PDF",
    ".png": b"\x89PNG",
}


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


def _lines(path: Path) -> list[str]:
    return path.read_text("utf-8", "replace").split("\n")[1:] if path.exists() else []


def _is_unproved(path: Path, name: str, entries: list[str]) -> bool:
    """Whether the file must be set aside before it is replaced. The user's own is refused."""
    if not os.path.lexists(path):
        return False
    contents = path.read_bytes() if path.is_file() else b""
    if f"{name}\t{checksum(contents)}" in entries:
        return False
    is_listed = any(entry.startswith(f"{name}\t") for entry in entries)
    if is_listed or not contents.startswith(REPORT_STARTS[path.suffix]):
        raise BadInput(
            f"{path}: was not written by picrom, or has been changed since, and the report would "
            "replace it; move it away"
        )
    return True


def _replace(path: Path, contents: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    draft = path.with_name(f".picrom-draft-{os.getpid()}")
    try:
        draft.write_bytes(contents)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _set_aside(folder: Path, names: list[str]) -> Path:
    places = (folder / "set_aside" / str(number) for number in itertools.count(1))
    aside = next(place for place in places if not place.exists())
    for name in names:
        (aside / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).rename(aside / name)
    return aside


def store(folder: Path, files: Mapping[str, bytes], drawn_from: list[bytes | None]) -> str:
    """Write these files, or none if a user's file is in the way or the folder has left that state.

    Returns a sentence on any files that were set aside.
    """
    own = _lines(folder / REPORT_LIST)
    entries = own + _lines(folder / ".picrom" / "files")  # whose format 1 had the report's too
    unproved = [name for name in files if _is_unproved(folder / name, name, entries)]
    aside = _set_aside(folder, unproved)
    added = [f"{name}\t{checksum(contents)}" for name, contents in files.items()]
    if state(folder) == drawn_from:
        _replace(folder / REPORT_LIST, "\n".join([HEADER, *own, *added]).encode())
        for name, contents in files.items():
            _replace(folder / name, contents)
        # A run removes the report as it finishes, but may have done so before these were there.
        if state(folder) == drawn_from:
            others = [entry for entry in own if entry.partition("\t")[0] not in files]
            _replace(folder / REPORT_LIST, "\n".join([HEADER, *others, *added]).encode())
            return f"earlier files were set aside in {aside}: {', '.join(unproved)}" * any(unproved)
        for name in files:
            (folder / name).unlink(missing_ok=True)
    raise BadInput(f"{folder}: got new results while the report was drawn; run the report again")
