"""Figures of the whole ensemble."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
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
    spans_decades,
    with_error_bars,
)

MAX_CURVES = 12  # of a scan


def _rows_of(table: Table, name: str) -> Table:
    return {key: column[table["quantity"] == name] for key, column in table.items()}


def _energy_band(results: Results) -> Table:
    if "statistics" in results.tables:
        return _rows_of(results.tables["statistics"], "field_energy")
    energy = results["field_energy"]  # of a run that goes on
    reached = np.flatnonzero(np.isfinite(energy[-1]))
    bounds = np.quantile(energy[:, reached[drawn(len(reached))]], [0, 0.05, 0.5, 0.95, 1], axis=1)
    return dict(zip(("min", "q05", "q50", "q95", "max"), bounds, strict=True), time=results.time)


def _scan(results: Results) -> Figure:
    """A few members' curves, in the colours of their one parameter."""
    ((name, values),) = results.parameters.items()
    values, energy = values[results.members], results["field_energy"]
    order = np.argsort(values)
    shown = order[np.unique(np.linspace(0, len(order) - 1, MAX_CURVES).round().astype(int))]
    scale = LogNorm if parameter_scale(results, name) == "log" else Normalize
    curves = [np.column_stack([results.time, energy[:, member]]) for member in shown]
    lines = LineCollection(curves, array=values[shown], cmap="viridis", norm=scale(), linewidths=1)
    figure, (panel,) = panels()
    panel.add_collection(lines)
    logarithmic(panel, energy[:, shown])
    # An oscillating energy dips nearly to 0, which would take most of the axis.
    crests = np.fmax.reduce(np.array_split(energy[:, shown], 10)[-1], axis=0, initial=0)
    panel.autoscale_view()
    if (energy[:, shown] > 0).any():
        known = energy[:, shown][energy[:, shown] > 0]
        panel.set_ylim(min(np.quantile(known, 0.01), *crests[crests > 0]) / 2, 2 * known.max())
    figure.colorbar(lines, ax=panel, label=parameter_label(results, name))
    panel.set(xlabel=label("time"), ylabel=label("field_energy"))
    return figure


def field_energy(results: Results) -> Figure | None:
    if not len(results.time) or "field_energy" in results.left_empty:
        return None
    if len(results.parameters) == 1 and len(results.members) > 1 and results.summary:
        return _scan(results)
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
        if spans_decades(own["mean"]):
            logarithmic(panel, own["mean"])
    legend_above(axes[len(axes) // 2])
    return figure


def _grid_of_panels(count: int) -> tuple[Figure, Any]:
    figure, axes = panels(min(2, count), (count + 1) // 2)
    for panel in axes[count:]:
        panel.set_visible(False)
    return figure, axes[:count]


def _listed(results: Results) -> list[dict[str, Any]]:
    """The case's quantities that some member has."""
    listed, table = results.case.get("quantities", []), results.quantities
    return [q for q in listed if np.isfinite(table.get(q["name"], [])).any()]


def quantity_sensitivity(results: Results) -> Figure | None:
    """One parameter has all the variance, so it gets no figure."""
    if "sensitivity" not in results.tables or len(results.parameters) < 2:
        return None
    tables = {
        q["name"]: _rows_of(results.tables["sensitivity"], q["name"]) for q in _listed(results)
    }
    tables = {name: table for name, table in tables.items() if table["total"].any()}
    if not tables:
        return None
    figure, axes = _grid_of_panels(len(tables))
    for panel, (name, table) in zip(axes, tables.items(), strict=True):
        places = np.arange(len(table["parameter"]))
        for column, shift, colour in (("first_order", -0.2, BLUE), ("total", 0.2, ORANGE)):
            errors = table.get(f"{column}_error")
            panel.bar(
                places + shift, table[column], 0.4, yerr=errors, color=colour, label=label(column)
            )
        panel.set_xticks(places, table["parameter"], rotation=45 if len(places) > 6 else 0)
        panel.set_xlabel("parameter")
        panel.set(ylabel=f"share of the variance of\n{label(name, '')}", ylim=(0, 1.02))
    legend_above(axes[0])
    return figure


def sensitivity(results: Results) -> Figure | None:
    """That of the field energy over time."""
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
    if quantity["take"].startswith("time_of") or quantity["name"] == "saturation_time":
        return "time"
    if quantity["take"] in ("growth_rate", "frequency"):
        return quantity["take"]
    if quantity["name"] == "energy_drift" or quantity.get("formula"):
        return ""
    return quantity["of"] or quantity["name"]


def _draw_quantity(panel: Any, results: Results, quantity: dict[str, str]) -> None:
    table, name = results.quantities, quantity["name"]
    members = drawn(len(table["member"]))
    values, text = table[name][members], label(name, _unit_giver(quantity))
    scale = "log" if spans_decades(values) else "linear"
    if len(results.parameters) == 2:
        colours = parameter_map(panel, results, members, values, norm=scale)
        panel.figure.colorbar(colours, ax=panel, label=text)
    elif len(results.parameters) == 1:
        ((parameter, across),) = results.parameters.items()
        errors = table.get(f"{name}_error", np.zeros(len(table[name])))[members]
        with_error_bars(panel, across[members], values, np.abs(np.nan_to_num(errors)))
        panel.set(xlabel=parameter_label(results, parameter), ylabel=text)
        panel.set(xscale=parameter_scale(results, parameter), yscale=scale)
    else:
        known = values[np.isfinite(values)]
        bins = np.geomspace(known.min(), known.max(), 31) if scale == "log" else 30
        panel.hist(known, bins, color=BLUE)
        panel.set(xlabel=text, ylabel="members", xscale=scale)


def quantities(results: Results) -> Figure | None:
    """Those besides the rate: against one parameter, as a map of two, and else as a histogram."""
    shown = [q for q in _listed(results) if q["name"] not in ("growth_rate", "frequency")]
    if not shown or len(results.quantities["member"]) < 2:
        return None
    figure, axes = _grid_of_panels(len(shown))
    for panel, quantity in zip(axes, shown, strict=True):
        _draw_quantity(panel, results, quantity)
    return figure
