"""A folder's figures, and one page that holds them all."""

import base64
import html
import io
import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from warnings import catch_warnings, simplefilter, warn

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from . import inventory, phase_space, rates
from .arguments import AnyPath, as_path
from .figures import ensemble, methods, particles, waves
from .library import Error
from .overview import overview
from .reading import Table
from .results import Results, load

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em; }
img { max-width: 100%; }
th, td { text-align: left; padding-right: 2em; }
th { font-weight: normal; color: #555; }
.warning { border-left: 4px solid #d55e00; padding-left: 0.8em; }
"""
UNITS_NOTE = (
    "The units are those of electrons of density n = 1 and thermal speed v<sub>th</sub> = 1: their "
    "plasma frequency ω<sub>p</sub>, Debye length λ<sub>D</sub>, mass m and charge e. "
    "The folder figures has each figure as PNG and as PDF."
)
SENSITIVITY_NOTE = (
    "Each parameter's share of the field energy's variance. In the grey stretches the fit misses "
    "over 5% of that variance, and the indices are unreliable. sensitivity.csv has the others."
)
INDICES_NOTE = (
    "Each parameter's share of the variance, by itself and in total with its interactions. "
    "The bars count the sampling, the fit and the resolution."
)
FIELDS_NOTE = (
    "For E(x, t), its spectrum and f(v), run with output.field_members and output.velocity_bins."
)
REASONS = {
    "noise": "the mode is lost in noise",
    "nonlinear": "the linear phase is too short",
    "unsteady": "the windows of the fit disagree",
    "short": "there are too few output times",
    "sparse": "the output times are too far apart",
    "driven": "the drive never ends",
    "few_modes": "no unseeded mode was recorded that would tell the noise",
    "no_phase": "the run kept no phase of that mode",
    "left_empty": "it is left empty",
    "hidden": "the wave that shows is not the least damped one",
}


def _rates_note(table: Table, mode: int, members: int) -> str:
    if "fit" not in table:
        return f"The leading root of mode {mode}." if table else ""
    note = f"Of the leading wave in mode {mode}. A positive frequency travels towards larger x."
    if len(table["fit"]) < members:
        note += (
            f" Only {len(table['fit']):,} of the members are fitted; for all, list "
            "growth_rate and frequency in the case's quantities."
        )
    for word, reason in REASONS.items():
        if count := np.count_nonzero(table["fit"] == word):
            note += (
                f" {count:,} of the members {'has' if count == 1 else 'have'} no rate, as {reason}."
            )
    return note


def _sections(
    results: Results, table: Table, mode: int
) -> Iterator[tuple[str, str, str, Figure | None]]:
    """The stem of each figure's files, its title, a note, and the figure."""
    clouds = phase_space.latest(results)
    members = _member_count(results)
    design_note = html.escape(results.summary.get("statistics_note", ""))
    yield "field_energy", "Field energy", "", ensemble.field_energy(results)
    yield (
        "rates",
        "Growth rate and frequency",
        _rates_note(table, mode, members),
        waves.rates(results, table),
    )
    yield "fit", "The window of one fit", "", waves.fitted_trace(results, table, mode)
    yield "quantities", "Quantities", "", ensemble.quantities(results)
    yield "field", "The field", "", waves.field(results)
    yield "spectrum", "Its spectrum", "", waves.spectrum(results)
    yield "distribution", "Velocity distribution", "", particles.distribution(results)
    yield "phase_space", "Phase space", "", particles.density(results, clouds)
    yield "phase_space_change", "Its change from the start", "", particles.change(results, clouds)
    yield "statistics", "Statistics over the ensemble", design_note, ensemble.statistics(results)
    listed = ensemble.quantity_sensitivity(results)
    note = INDICES_NOTE if listed else SENSITIVITY_NOTE
    yield "sensitivity", "Sobol indices", note, listed or ensemble.sensitivity(results)
    yield "comparison", "Beside the full model", "", methods.comparison(results)
    yield "errors", "Errors against the full model", "", methods.errors(results)
    yield "sizes", "Size of the reduced model", "", methods.sizes(results)
    yield "sweep", "Errors over the sweep", "", methods.sweep(results)
    yield "convergence", "Errors of the resolution", "", methods.convergence(results)
    yield "speedup", "Time per step", "", methods.speed(results)


def _pictures(stem: str, figure: Figure) -> dict[str, bytes]:
    """Journals refuse the Type 3 fonts that are matplotlib's default."""
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png")
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(pdf, format="pdf", dpi=300, metadata={"CreationDate": None})
    return {
        f"figures/picrom_{stem}.png": png.getvalue(),
        f"figures/picrom_{stem}.pdf": pdf.getvalue(),
    }


def _facts(summary: dict[str, Any], prefix: str = "") -> list[str]:
    rows = []
    for key, value in summary.items():
        if prefix + key == "files":
            continue
        if isinstance(value, dict):
            rows += _facts(value, f"{prefix}{key}.")
        elif not isinstance(value, list) and key not in ("name", "format", "statistics_note"):
            text = f"{value:.3g}" if isinstance(value, float) else str(value)
            rows.append(f"<tr><th>{html.escape(prefix + key)}<td>{html.escape(text)}")
    return rows


def _warnings(results: Results, table: Table) -> list[str]:
    warnings = list(results.summary.get("warnings", []))
    if not results.summary:
        warnings.append("This run has not finished.")
    if "history" in results.tables and not {"errors", "verified"} & set(results.summary):
        warnings.append("The reduced model's error was not measured; picrom compare does that.")
    if "fit" in results.summary or "fit" not in table:
        return warnings
    if len(odd := table["member"][table["disagrees"] == 1]):
        warnings.append(
            f"{len(odd):,} rates disagree with linear theory, such as member {odd[0]:.0f}'s."
        )
    if "history" in results.tables and "ok" in table["fit"] and "left_empty" not in results.summary:
        warnings.append("The rates' error bars leave out the error of the model itself.")
    return warnings


def _member_count(results: Results) -> int:
    return int(results.summary.get("members", len(results.members))) if results.diagnostics else 0


def write(folder: AnyPath, progress: Callable[[str], None] | None = None) -> Path:
    """Write the report into the folder, and return the page's path."""
    path = as_path(folder)
    state = inventory.state(path)
    with catch_warnings(record=True) as left_out:
        simplefilter("always")
        results = load(path)
    # The figures name members whose curves may not be stored.
    results = replace(results, parameters=results.all_parameters)
    try:
        table, mode = rates.of_folder(results)
        warnings = _warnings(results, table)
    except Error as error:  # the other figures need no case that the library accepts
        table, mode = {}, 0
        warnings = [*_warnings(results, table), f"No rates are fitted: {error}"]
    warnings += [str(warning.message) for warning in left_out]
    files: dict[str, bytes] = {}
    name = html.escape(results.case["name"])
    page = ['<!doctype html><html lang="en"><meta charset="utf-8">', f"<title>{name}</title>"]
    page += [f"<style>{STYLE}</style><h1>{name}</h1>", *overview(results)]
    page += [f'<p class="warning">{html.escape(warning)}</p>' for warning in warnings]
    if results.left_empty:
        reasons = "; ".join(f"{name}, {reason}" for name, reason in results.left_empty.items())
        page.append(f"<p>These are left empty: {html.escape(reasons)}.")
    page.append(f"<p>{UNITS_NOTE}")
    for stem, title, note, figure in _sections(results, table, mode):
        if figure is not None or (stem == "rates" and "fit" in table):
            page.append(f"<h2>{title}</h2>" + (f"<p>{note}" if note else ""))
        if figure is not None:
            if progress:
                progress(title)
            files |= _pictures(stem, figure)
            data = base64.b64encode(files[f"figures/picrom_{stem}.png"]).decode()
            width = round(100 * figure.get_figwidth())
            page.append(
                f'<p><img alt="{title}" width="{width}" src="data:image/png;base64,{data}">'
            )
    if results.diagnostics and not results.fields:
        page.append(f"<p>{FIELDS_NOTE}")
    page += ["<details><summary>The whole summary</summary><table>", *_facts(results.summary)]
    page.append("</table></details><details><summary>The case, with every default</summary>")
    page.append(f"<pre>{html.escape(json.dumps(results.case, indent=2, ensure_ascii=False))}</pre>")
    page.append("</details>")
    files["report.html"] = ("\n".join(page) + "\n").encode()
    if note := inventory.store(path, files, state):
        warn(note, stacklevel=3)
    return path / "report.html"
