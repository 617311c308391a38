"""Run the commands of docs/tutorial.md in the current folder, with the picrom that is on the PATH.

usage: tutorial.py [--figures]    (--figures then renews the page's pictures in docs/images)
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"
FIGURES = {
    "fit": "landau/figures/picrom_fit.png",
    "dispersion": "dispersion/figures/picrom_rates.png",
    "map": "streams/figures/picrom_rates.png",
    "comparison": "damping_compare/figures/picrom_comparison.png",
    "speedup": "sweep/figures/picrom_speedup.png",
}


def main() -> None:
    if sys.argv[1:] not in ([], ["--figures"]):
        sys.exit(__doc__)
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    for language, code in re.findall(r"^```(sh|python)\n(.*?)^```", page, re.S | re.M):
        program = ["sh", "-e"] if language == "sh" else [sys.executable, "-B"]
        subprocess.run([*program, "-c", code], check=True)
    for name, figure in FIGURES.items():
        picture = Path("out", figure)
        if not picture.exists():
            sys.exit(f"the tutorial shows {picture}, which its commands did not draw")
        if sys.argv[1:]:
            shutil.copy(picture, DOCS / "images" / f"tutorial_{name}.png")


if __name__ == "__main__":
    main()
