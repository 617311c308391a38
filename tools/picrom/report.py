"""The command report."""

from collections.abc import Callable
from pathlib import Path

from .arguments import AnyPath


def write(folder: AnyPath, *, progress: Callable[[str], None] | None = None) -> Path:
    """Write the figures and report.html into a run's folder, and return the page's path.

    The folder may be that of any command, and the report draws only what it has. `progress` hears
    the title of each figure.
    """
    from . import page  # matplotlib takes longer to import than all the rest

    return page.write(folder, progress)
