"""Adding the report's files to an output folder, by the rule that the C library keeps.

The folder's inventory lists what picrom wrote, and nothing else is replaced. docs/output.md has its
format.
"""

import os
import zlib
from collections.abc import Mapping
from pathlib import Path

from .library import BadInput

LIST = Path(".picrom", "files")
HEADER = "picrom files, format 1"
# Version 0.1.0 kept no inventory, so there the first bytes of its report's files must tell.
RELEASED_STARTS = {
    ".csv": b"member,rate,frequency,",
    ".html": b'<!doctype html><html lang="en"><meta charset="utf-8">\n<title>',
    ".pdf": b"%PDF",
    ".png": b"\x89PNG",
}


def _entry(name: str, contents: bytes) -> str:
    return f"{name}\t{zlib.crc32(contents):08x}"


def _may_replace(path: Path, name: str, entries: list[str]) -> bool:
    if not path.is_file():
        return not os.path.lexists(path)
    contents = path.read_bytes()
    if any(entry.startswith(("case.json\t", f"{name}\t")) for entry in entries):
        return _entry(name, contents) in entries
    return contents.startswith(RELEASED_STARTS[path.suffix])


def store(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write these files, each only once it is whole, or none if a user's file is in the way."""
    listed = folder / LIST
    entries = listed.read_text("utf-8", "replace").split("\n") if listed.exists() else []
    for name in files:
        if not _may_replace(folder / name, name, entries):
            raise BadInput(
                f"{folder / name}: was not written by picrom, or has been changed since, and the "
                "report would replace it; move it away"
            )
    listed.parent.mkdir(exist_ok=True)
    with listed.open("a", encoding="utf-8") as inventory:
        inventory.write("" if entries else HEADER)
        inventory.writelines(f"\n{_entry(name, contents)}" for name, contents in files.items())
    for name, contents in files.items():
        path = folder / name
        path.parent.mkdir(exist_ok=True)
        draft = path.with_name(f".picrom-draft-{os.getpid()}")
        try:
            draft.write_bytes(contents)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
