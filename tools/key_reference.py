"""Print docs/keys.md from the key table of a built picrom.

usage: key_reference.py BUILD > docs/keys.md
"""

import re
import subprocess
import sys
from pathlib import Path

HEADER = """# Case keys

Generated from the key table by `python3 tools/key_reference.py build > docs/keys.md`;
`picrom keys` prints the same. A `*` stands for a number in a list, or a parameter's name.
[cases.md](cases.md) explains how the keys fit together.

| key | default | meaning | takes |
|---|---|---|---|"""


def main() -> None:
    listing = subprocess.check_output([Path(sys.argv[1]) / "picrom", "keys"], text=True)
    print(HEADER)
    for key, default, meaning, takes in re.findall(
        r"(\S+) \((?:default (.*)|required)\)\n +(.*)\n +takes (.*)", listing
    ):
        print(f"| `{key}` | {f'`{default}`' if default else 'required'} | {meaning} | {takes} |")


if __name__ == "__main__":
    main()
