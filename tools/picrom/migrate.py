"""All that is needed only to read what earlier releases have stored."""

from collections.abc import Iterator
from pathlib import Path

import h5py

from .library import Array


def flat_snapshots(folder: Path, series: str) -> Iterator[Path]:
    """Version 0.1.0 had all snapshots side by side."""
    return (folder / "snapshots").glob(f"{series}_*.h5")


def velocities(species: h5py.Group) -> Array:
    """Version 0.1.0 stored only the momentum, of electrons."""
    found: Array = species["velocity/x" if "velocity" in species else "momentum/x"][:]
    return found
