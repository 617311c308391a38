"""The opening of a report: what was solved, and how accurate it is. All of it is HTML."""

import math
from html import escape
from typing import Any

from .results import Results


def _plasma(plasma: dict[str, Any]) -> str:
    parts = []
    for species in plasma.get("species") or [plasma | {"name": "electrons"}]:
        beams, collisions = len(species.get("beams", [])), species.get("collisions", {})
        words = species["name"] + (f" in {beams} beams" if beams > 1 else "")
        if collisions.get("operator", "none") != "none":
            words += f" with {collisions['operator']} collisions at the rate {collisions['rate']}"
        parts.append(words)
    parts += ["Boltzmann electrons"] * ("boltzmann" in plasma)
    parts += ["a drive"] * bool(plasma.get("drive"))
    return " and ".join(parts)


def _members(results: Results) -> str:
    count = results.summary["members"]
    ranges = [f"{n} from {v.min():.4g} to {v.max():.4g}" for n, v in results.parameters.items()]
    return f"{count:,} member{'s' * (count > 1)}" + (f", with {', '.join(ranges)}" * bool(ranges))


def _method(results: Results) -> str:
    summary, case = results.summary, results.case
    size = "points" if "points" in summary else "particles"
    words = f"The model is {summary['model']}, with {summary['full_solves']:,} full solves"
    if "predicted_from" in summary:
        words = f"They are predicted from {summary['predicted_from']}, whose solves were"
    elif not summary["full_solves"]:
        words = f"The model is {summary['model']}, with members"
    return (
        f"{words} of {summary[size]:,} {size} in {case['mesh']['cells']:,} cells, "
        f"and a step of {case['time']['step']:.3g}."
    )


def _verdict(summary: dict[str, Any]) -> str:
    if "tolerance_met" not in summary:
        return ""
    return " <b>The tolerance is " + ("met" if summary["tolerance_met"] else "not met") + ".</b>"


def _mean(results: Results, name: str) -> str:
    table = results.tables.get("statistics", {})
    if name not in results.quantities or name not in table.get("quantity", ()):
        return ""
    (row,) = (table["quantity"] == name).nonzero()[0]
    error = table["mean_error"][row] if "mean_error" in table else math.nan
    words = f"{table['mean'][row]:.5g}" + f" ± {error:.2g}" * math.isfinite(error)
    count = table["count"][row] if "count" in table else math.inf
    return words + f", in {count:,.0f} of the members" * int(count < results.summary["members"])


def _percent(share: float) -> str:
    if share < 1e-5:
        return "under 0.001%"
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:,.0%}"


def _errors(results: Results) -> list[str]:
    summary = results.summary
    errors, against = summary.get("accuracy", {}).get("columns"), "the Vlasov equation"
    if not errors:
        errors, against = summary.get("verified", {}).get("columns", {}), "the full model"
    names = ["field_energy", *(q["name"] for q in results.case.get("quantities", []))]
    if not errors and not names[1:]:
        return ["<p>The error of these results was not measured."]
    rows = [f"<table><tr><th>output<th>error against {against}<th>mean over the members"]
    for name in names:
        error = _percent(errors[name]) if name in errors else "not measured"
        rows.append(f"<tr><td>{escape(name)}<td>{error}<td>{_mean(results, name)}")
    return [*rows, "</table>"]


def overview(results: Results) -> list[str]:
    """Empty unless the folder has a finished run."""
    if not results.diagnostics or "full_solves" not in results.summary:
        return []
    plasma = _plasma(results.case["plasma"])
    solved = f"The plasma has {plasma}. It was followed to time {results.time[-1]:g} for "
    solved += f"{_members(results)}. {_method(results)}"
    return [f"<p>{escape(solved)}{_verdict(results.summary)}", *_errors(results)]
