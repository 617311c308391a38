"""python -m picrom report FOLDER"""

import argparse
import sys

from . import report
from .library import BadInput


def main() -> int:
    parser = argparse.ArgumentParser("python -m picrom")
    commands = parser.add_subparsers(dest="command", required=True)
    about = "write a run's figures, rates.csv and report.html into its folder"
    commands.add_parser("report", help=about, description=about).add_argument("folder")
    folder = parser.parse_args().folder
    try:
        print(f"the report is {report.write(folder)}")
    except (BadInput, OSError) as error:
        print(f"picrom: {error}", file=sys.stderr)
        return 2 if isinstance(error, BadInput) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
