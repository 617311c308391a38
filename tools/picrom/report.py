"""The command report."""

from pathlib import Path

from .arguments import AnyPath


def write(folder: AnyPath) -> Path:
    """Write the figures, rates.csv and report.html into a run's folder, and return the page's path.

    The folder may be that of any command, and the report draws only what it has.
    """
    from . import page  # matplotlib takes longer to import than all the rest

    return page.write(folder)


# picrom.report is this function, and in version 0.1.0 it was this module.
write.write = write  # type: ignore[attr-defined]
