"""Figures of the whole ensemble."""

import numpy as np
from matplotlib.figure import Figure

from ..reading import Table
from ..results import Results
from .style import (
    BLUE,
    GREY,
    ORANGE,
    drawn,
    label,
    legend_above,
    logarithmic,
    panels,
    parameter_label,
    parameter_map,
    parameter_scale,
)

MAX_QUANTITIES = 6


def _rows_of(table: Table, name: str) -> Table:
    return {key: column[table["quantity"] == name] for key, column in table.items()}


def _energy_band(results: Results) -> Table:
    if "statistics" in results.tables:
        return _rows_of(results.tables["statistics"], "field_energy")
    energy = results["field_energy"]  # of a run that goes on
    reached = np.flatnonzero(np.isfinite(energy[-1]))
    bounds = np.quantile(energy[:, reached[drawn(len(reached))]], [0, 0.05, 0.5, 0.95, 1], axis=1)
    return dict(zip(("min", "q05", "q50", "q95", "max"), bounds, strict=True), time=results.time)


def field_energy(results: Results) -> Figure | None:
    if not len(results.time) or "field_energy" in results.left_empty:
        return None
    band, members = _energy_band(results), results["field_energy"].shape[1]
    figure, (panel,) = panels()
    panel.plot(
        band["time"], band["q50"], color=BLUE, linewidth=1.2, label=f"median of {members:,} members"
    )
    if members > 1:
        floor = min(
            (own[own > 0].min() for own in (band[n] for n in ("min", "q50", "max")) if own.any()),
            default=0,
        )
        for low, high, alpha, name in (
            ("q05", "q95", 0.3, "5% to 95%"),
            ("min", "max", 0.15, "all"),
        ):
            panel.fill_between(
                band["time"],
                np.maximum(band[low], floor),
                np.maximum(band[high], floor),
                color=BLUE,
                alpha=alpha,
                linewidth=0,
                label=name,
            )
        legend_above(panel)
    logarithmic(panel, band["max"])
    panel.set(xlabel=label("time"), ylabel=label("field_energy"))
    return figure


def statistics(results: Results) -> Figure | None:
    table = results.tables.get("statistics")
    if not table or not table["std"].any():
        return None
    names = [n for n in ("field_energy", "kinetic_energy", "mode1") if n in table["quantity"]]
    if not names:
        return None
    figure, axes = panels(len(names))
    for panel, name in zip(axes, names, strict=True):
        own = _rows_of(table, name)
        panel.fill_between(
            own["time"],
            own["q05"],
            own["q95"],
            color=BLUE,
            alpha=0.3,
            linewidth=0,
            label="5% to 95%",
        )
        panel.plot(own["time"], own["mean"], color=BLUE, linewidth=1.2, label="mean")
        panel.plot(own["time"], own["std"], color=ORANGE, linewidth=1.2, label="std")
        panel.set(xlabel=label("time"), ylabel=label(name))
    legend_above(axes[len(axes) // 2])
    return figure


def sensitivity(results: Results) -> Figure | None:
    """One parameter has all the variance, so it gets no figure."""
    if "sensitivity" not in results.tables or len(results.parameters) < 2:
        return None
    table = _rows_of(results.tables["sensitivity"], "field_energy")
    if not table["reliable"].any():
        return None
    figure, axes = panels(2)
    for panel, column in zip(axes, ("first_order", "total"), strict=True):
        for name in results.parameters:
            own = table["parameter"] == name
            panel.plot(table["time"][own], table[column][own], linewidth=1.2, label=name)
        poor = {"where": table["reliable"][own] == 0, "step": "mid", "linewidth": 0}
        panel.fill_between(table["time"][own], 0, 1, color=GREY, alpha=0.3, **poor)
        panel.set(xlabel=label("time"), ylabel=label(f"{column}_index"), ylim=(0, 1.02))
    axes[1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def _unit_giver(quantity: dict[str, str]) -> str:
    """A name that has the quantity's unit."""
    if quantity["take"] == "time_of_max" or quantity["name"] == "saturation_time":
        return "time"
    return "" if quantity["name"] == "energy_drift" else quantity["of"] or quantity["name"]


def quantities(results: Results) -> Figure | None:
    """Those besides the rate: against one parameter, as a map of two, and else as a histogram."""
    table = results.quantities
    shown = [
        q
        for q in results.case.get("quantities", [])
        if q["name"] not in ("growth_rate", "frequency")
        and np.isfinite(table.get(q["name"], [])).any()
    ][:MAX_QUANTITIES]
    if not shown or len(table["member"]) < 2:
        return None
    members = drawn(len(table["member"]))
    figure, axes = panels(min(2, len(shown)), (len(shown) + 1) // 2)
    for panel, quantity in zip(axes, shown, strict=False):
        values, text = (
            table[quantity["name"]][members],
            label(quantity["name"], _unit_giver(quantity)),
        )
        if len(results.parameters) == 2:
            figure.colorbar(parameter_map(panel, results, members, values), ax=panel, label=text)
        elif len(results.parameters) == 1:
            ((name, across),) = results.parameters.items()
            panel.plot(across[members], values, ".", color=BLUE, rasterized=len(members) > 1000)
            panel.set(
                xlabel=parameter_label(results, name),
                xscale=parameter_scale(results, name),
                ylabel=text,
            )
        else:
            panel.hist(values[np.isfinite(values)], 30, color=BLUE)
            panel.set(xlabel=text, ylabel="members")
    for panel in axes[len(shown) :]:
        panel.set_visible(False)
    return figure
