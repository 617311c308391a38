"""The checksum that the list in tests/data/inventory1 gives both of its text files.

It is zlib's CRC-32 of the bytes of ours.txt. The other file, edited.txt, no longer matches it.
"""

import zlib
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / "data" / "inventory1"


def checksum(name):
    return f"{zlib.crc32((FOLDER / name).read_bytes()):08x}"


if __name__ == "__main__":
    print(checksum("ours.txt"))
