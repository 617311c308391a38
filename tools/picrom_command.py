"""The command `picrom` that pip installs. It hands over to the program inside the package.

It lies outside the package, since importing that takes longer than a small run.
"""

import os
import signal
import sys
from pathlib import Path
from typing import NoReturn


def main() -> NoReturn:
    if sys.argv[1:2] == ["report"]:
        from picrom.__main__ import main as report

        sys.exit(report())
    program = Path(__file__).with_name("picrom") / "picrom"
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, which would be inherited
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin at the start
    os.execv(program, ["picrom", *sys.argv[1:]])
