"""A folder's figures, rates.csv, and one page that holds them all."""

import base64
import html
import io
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from . import figures, inventory, rates
from .arguments import AnyPath, as_path
from .library import Array
from .results import Results, load

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em; }
img { max-width: 100%; }
th { text-align: left; font-weight: normal; color: #555; padding-right: 2em; }
.warning { border-left: 4px solid #d55e00; padding-left: 0.8em; }
"""
RATES_NOTE = (
    "Of the seeded harmonic's amplitude, fitted over each member's first linear phase; rates.csv "
    "has the windows. A growing wave's amplitude tells no frequency."
)
SENSITIVITY_NOTE = (
    "Each parameter's share of the field energy's variance. In the grey stretches the fit misses "
    "over 5% of that variance, and the indices are unreliable. sensitivity.csv has the others."
)


UNFITTED_NOTE = (
    "No rates are fitted. The fit assumes one free wave, and this plasma has a drive, several "
    "species, or not exactly one perturbed mode."
)


def _seeded_mode(plasma: dict[str, Any]) -> int | None:
    """None unless the field is that of one free wave."""
    if "drive" in plasma or len(plasma.get("species", [])) > 1:
        return None
    if "species" not in plasma or plasma["loading"] == "given":
        return int(plasma["periods"])
    modes = {perturbation["mode"] for perturbation in plasma["species"][0]["perturbations"]}
    return modes.pop() if len(modes) == 1 else None


def _fit_rates(results: Results) -> Array:
    mode = _seeded_mode(results.case["plasma"])
    if not len(results.time) or mode is None:
        return np.empty((0, len(rates.Fit._fields)))
    seeded = results.diagnostics.get(f"mode{mode}")
    amplitudes = np.sqrt(results["field_energy"]) if seeded is None else seeded
    return np.array([rates.fit(results.time, amplitude) for amplitude in amplitudes.T])


def _rates_table(fits: Array) -> bytes:
    lines = [",".join(("member", *rates.Fit._fields))]
    for member, row in enumerate(fits.tolist()):
        lines.append(",".join([str(member), *("" if math.isnan(v) else repr(v) for v in row)]))
    return ("\n".join(lines) + "\n").encode()


def _facts(summary: dict[str, Any], prefix: str = "") -> list[str]:
    rows = []
    for key, value in summary.items():
        if isinstance(value, dict):
            rows += _facts(value, f"{prefix}{key}.")
        elif not isinstance(value, list) and key not in ("name", "format", "statistics_note"):
            text = f"{value:.3g}" if isinstance(value, float) else str(value)
            rows.append(f"<tr><th>{html.escape(prefix + key)}<td>{html.escape(text)}")
    return rows


def _warnings(results: Results) -> list[str]:
    warnings = list(results.summary.get("warnings", []))
    if not results.summary:
        warnings.append("This run has not finished.")
    if "history" in results.tables and not {"errors", "verified"} & set(results.summary):
        warnings.append("The reduced model's error was not measured; picrom compare does that.")
    return [f'<p class="warning">{html.escape(warning)}</p>' for warning in warnings]


def write(folder: AnyPath) -> Path:
    """Write the report into the folder, and return the page's path."""
    path, results = as_path(folder), load(folder)
    fits = _fit_rates(results)
    files = {"rates.csv": _rates_table(fits)} if len(fits) else {}
    name = html.escape(results.case["name"])
    page = ['<!doctype html><html lang="en"><meta charset="utf-8">', f"<title>{name}</title>"]
    page += [f"<style>{STYLE}</style><h1>{name}</h1>", *_warnings(results)]
    design_note = html.escape(results.summary.get("statistics_note", ""))
    for stem, title, note, figure in (
        ("field_energy", "Field energy", "", figures.field_energy(results)),
        ("statistics", "Statistics over the ensemble", design_note, figures.statistics(results)),
        ("sensitivity", "Sobol indices", SENSITIVITY_NOTE, figures.sensitivity(results)),
        ("rates", "Damping or growth", RATES_NOTE, figures.rates(results, fits)),
        ("phase_space", "Phase space", "", figures.distribution(results)),
        ("errors", "Errors against the full model", "", figures.errors(results)),
        ("sizes", "Size of the reduced model", "", figures.sizes(results)),
        ("speedup", "Time per step", "", figures.speed(results)),
    ):
        if figure is not None:
            picture = io.BytesIO()
            figure.savefig(picture, format="png")
            files[f"figures/picrom_{stem}.png"] = picture.getvalue()
            data = base64.b64encode(picture.getvalue()).decode()
            page.append(f"<h2>{title}</h2><p>{note}")
            page.append(f'<p><img alt="{title}" src="data:image/png;base64,{data}">')
    if _seeded_mode(results.case["plasma"]) is None:
        page.append(f"<p>{UNFITTED_NOTE}")
    page += ["<h2>Summary</h2><table>", *_facts(results.summary), "</table><h2>Case</h2>"]
    page.append(f"<pre>{html.escape(json.dumps(results.case, indent=2, ensure_ascii=False))}</pre>")
    inventory.store(path, files | {"report.html": ("\n".join(page) + "\n").encode()})
    return path / "report.html"
