"""python -m picrom report FOLDER"""

import argparse
import sys

from .library import BadInput
from .report import write


def show(title: str) -> None:
    print(f"drawing: {title}", file=sys.stderr, flush=True)


def main() -> int:
    parser = argparse.ArgumentParser("picrom")
    commands = parser.add_subparsers(dest="command", required=True)
    about = "write a run's figures and report.html into its folder"
    report = commands.add_parser("report", help=about, description=about)
    report.add_argument("folder")
    report.add_argument("--quiet", action="store_true", help="show no progress")
    arguments = parser.parse_args()
    try:
        page = write(arguments.folder, progress=None if arguments.quiet else show)
        print(f"the report is {page}")
    except KeyboardInterrupt:
        print("picrom: stopped on request", file=sys.stderr)
        return 1
    except (BadInput, OSError) as error:
        print(f"picrom: {error}", file=sys.stderr)
        return 2 if isinstance(error, BadInput) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
