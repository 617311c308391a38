"""The growth rates and frequencies of a folder's members, as the C library fits them."""

import os

import numpy as np

from .library import ask
from .reading import Table
from .results import Results

MAX_FITTED = 10_000  # members, unless the run has fitted them all


def _from_theory(theory: Table) -> Table:
    members, leading = np.unique(theory["member"], return_index=True)
    return {"member": members} | {
        f"theory_{name}": theory[name][leading] for name in ("growth_rate", "frequency")
    }


def fit(results: Results) -> tuple[Table, int]:
    """The columns that quantities.csv has with a rate and a frequency, and the mode of those."""
    found = ask("rates", os.fsencode(results.folder or ""), MAX_FITTED, 0)
    lists = {name: cells for name, cells in found.items() if isinstance(cells, list)}
    table = {n: np.array(cells, str if n == "fit" else float) for n, cells in lists.items()}
    return table, found["mode"]


def _is_approximated(results: Results) -> bool:
    """Whether some members have their results from an approximation that picrom chose."""
    return "left_empty" in results.summary and not results.solved.all()


def of_folder(results: Results) -> tuple[Table, int]:
    """The same, but from the folder's own table if it has one; theory's has no measured columns."""
    if "theory" in results.tables:
        return _from_theory(results.tables["theory"]), results.summary.get("mode", 1)
    if "fit" in results.summary:
        lacking = {"growth_rate", "frequency"} - set(results.quantities)
        # A surrogate's rates are far better than any that its curves would give.
        if not lacking or "fits" in results.summary or _is_approximated(results):
            empty = np.full(len(results.quantities["member"]), np.nan)
            table = results.quantities | dict.fromkeys(lacking, empty)
            return table, results.summary["fit"]["mode"]
    if not len(results.time):
        return {}, 0
    table, mode = fit(results)
    if _is_approximated(results):
        # Only a rate that the case lists has its error measured.
        solved = np.isin(table["member"], results.members[results.solved])
        table = {name: column[solved] for name, column in table.items() if solved.any()}
    return table, mode
