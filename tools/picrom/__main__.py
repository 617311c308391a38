"""python -m picrom report FOLDER"""

import argparse
import sys

from .library import BadInput
from .report import write


def main() -> int:
    parser = argparse.ArgumentParser("picrom")
    commands = parser.add_subparsers(dest="command", required=True)
    about = "write a run's figures, rates.csv and report.html into its folder"
    report = commands.add_parser("report", help=about, description=about)
    report.add_argument("folder")
    report.add_argument(
        "--quiet", action="store_true", help="as for every command; it shows no progress"
    )
    folder = parser.parse_args().folder
    try:
        print(f"the report is {write(folder)}")
    except (BadInput, OSError) as error:
        print(f"picrom: {error}", file=sys.stderr)
        return 2 if isinstance(error, BadInput) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
