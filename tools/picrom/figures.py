"""The figures of a report. Each is None if the results have nothing for it."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from . import phase_space
from .library import Array
from .results import Results

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#777777"


def _panels(count: int = 1) -> tuple[Figure, Any]:
    figure = Figure(figsize=(7.5 if count == 1 else 10, 3.8), dpi=110, layout="constrained")
    axes: Any = figure.subplots(1, count, squeeze=False)
    for panel in axes[0]:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes[0]


def _logarithmic(panel: Any, *values: Array) -> None:
    if any((v > 0).any() for v in values):
        panel.set_yscale("log", nonpositive="mask")


def field_energy(results: Results) -> Figure | None:
    if not len(results.time):
        return None
    energy = results["field_energy"]
    energy = energy[:, np.isfinite(energy[-1])]
    low, q05, median, q95, high = np.quantile(energy, [0, 0.05, 0.5, 0.95, 1], axis=1)
    figure, (panel,) = _panels()
    panel.plot(
        results.time,
        median,
        color=BLUE,
        linewidth=1.2,
        label=f"median of {energy.shape[1]:,} members",
    )
    if energy.shape[1] > 1:
        band = {"color": BLUE, "linewidth": 0}
        panel.fill_between(results.time, q05, q95, alpha=0.3, label="5% to 95%", **band)
        panel.fill_between(results.time, low, high, alpha=0.15, label="all", **band)
        panel.legend(frameon=False)
    _logarithmic(panel, high)
    panel.set(xlabel="time", ylabel="field energy")
    return figure


def statistics(results: Results) -> Figure | None:
    table = results.tables.get("statistics")
    if not table or not table["std"].any():
        return None
    names = [n for n in ("field_energy", "kinetic_energy", "mode1") if n in table["quantity"]]
    figure, panels = _panels(len(names))
    for panel, name in zip(panels, names, strict=True):
        own = {key: column[table["quantity"] == name] for key, column in table.items()}
        band = {"color": BLUE, "alpha": 0.3, "linewidth": 0, "label": "5% to 95%"}
        panel.fill_between(own["time"], own["q05"], own["q95"], **band)
        panel.plot(own["time"], own["mean"], color=BLUE, linewidth=1.2, label="mean")
        panel.plot(own["time"], own["std"], color=ORANGE, linewidth=1.2, label="std")
        panel.set(xlabel="time", ylabel=name.replace("_", " "))
    panels[0].legend(frameon=False)
    return figure


def sensitivity(results: Results) -> Figure | None:
    table = results.tables.get("sensitivity")
    if not table or not len(table["time"]):
        return None
    figure, panels = _panels(2)
    for panel, column in zip(panels, ("first_order", "total"), strict=True):
        for name in results.parameters:
            own = (table["quantity"] == "field_energy") & (table["parameter"] == name)
            panel.plot(table["time"][own], table[column][own], linewidth=1.2, label=name)
        poor = {"where": table["reliable"][own] == 0, "step": "mid", "linewidth": 0}
        panel.fill_between(table["time"][own], 0, 1, color=GREY, alpha=0.3, **poor)
        panel.set(xlabel="time", ylabel=f"{column.replace('_', ' ')} index", ylim=(0, 1.02))
    panels[1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def rates(results: Results, fits: Array) -> Figure | None:
    shown = [
        (j, name) for j, name in enumerate(("rate", "frequency")) if np.isfinite(fits[:, j]).any()
    ]
    if not shown:
        return None
    (label, across), *others = list(results.parameters.items()) or [
        ("member", np.arange(len(fits), dtype=np.float64))
    ]
    figure, panels = _panels(len(shown))
    for panel, (column, name) in zip(panels, shown, strict=True):
        size = max(1, min(25, 4000 / len(fits)))
        dots = panel.scatter(
            across, fits[:, column], s=size, c=others[0][1] if others else BLUE, linewidth=0
        )
        panel.set(xlabel=label, ylabel=name)
        panel.locator_params("x", nbins=5)
    if others:
        figure.colorbar(dots, ax=panels, label=others[0][0])
    return figure


def _draw_clouds(figure: Figure, panels: Any, clouds: list[phase_space.Cloud]) -> None:
    """One species under each model, on the scales of the first."""
    first = clouds[0]
    order = np.argsort(first.v)
    below = np.cumsum(np.ones(len(order)) if first.weights is None else first.weights[order])
    slowest, fastest = first.v[
        order[np.searchsorted(below, below[-1] * np.array([1e-4, 1 - 1e-4]))]
    ]
    margin = 0.1 * (fastest - slowest) or 1
    limits = ((0, first.length), (slowest - margin, fastest + margin))
    bins = int(np.clip(np.sqrt(len(first.x) / 6), 16, 200))
    area = first.length * (limits[1][1] - limits[1][0]) / bins**2
    densities = [
        np.histogram2d(c.x, c.v, bins, limits, weights=c.weights)[0].T
        / area
        * (c.length / len(c.x) if c.weights is None else 1)
        for c in clouds
    ]
    for panel, cloud, density in zip(panels, clouds, densities, strict=True):
        scale = {"vmin": 0, "vmax": densities[0].max(), "cmap": "magma"}
        image = panel.imshow(
            density, origin="lower", extent=(*limits[0], *limits[1]), aspect="auto", **scale
        )
        who = f"{cloud.species}, {cloud.model}" if cloud.species else cloud.model
        panel.set(xlabel="x", ylabel="v", title=f"{who}, member {cloud.member}, t = {cloud.time:g}")
    figure.colorbar(image, ax=panels, label="f")


def distribution(results: Results) -> Figure | None:
    clouds = phase_space.latest(results)
    if not clouds:
        return None
    figure, panels = _panels(len(clouds))
    names = list(dict.fromkeys(cloud.species for cloud in clouds))
    each = len(clouds) // len(names)
    for k, name in enumerate(names):
        _draw_clouds(
            figure, panels[k * each : (k + 1) * each], [c for c in clouds if c.species == name]
        )
    return figure


def errors(results: Results) -> Figure | None:
    table = results.tables.get("errors")
    if not table:
        return None
    figure, (panel,) = _panels()
    for column, label, colour, style in (
        ("state", "state", BLUE, "-"),
        ("baseline", "state, if every member were the mean", GREY, "--"),
        ("field_energy", "field energy", ORANGE, "-"),
        ("hamiltonian", "total energy", GREEN, "-"),
    ):
        panel.plot(table["time"], table[column], style, color=colour, label=label)
    _logarithmic(panel, table["state"])
    panel.set(xlabel="time", ylabel="relative error")
    panel.legend(frameon=False)
    return figure


def sizes(results: Results) -> Figure | None:
    table = results.tables.get("history")
    if not table or not len(table["time"]):
        return None
    labels = {"rank": "rank", "eim_particles": "EIM particles", "indicator": "error indicator"}
    columns = [column for column in labels if table[column].any()]
    figure, panels = _panels(len(columns))
    for panel, column in zip(panels, columns, strict=True):
        panel.step(table["time"], table[column], where="post", color=BLUE, linewidth=1.2)
        panel.set(xlabel="time", ylabel=labels[column], ylim=(0, 1.15 * table[column].max()))
    panels[0].locator_params("y", integer=True)
    return figure


def speed(results: Results) -> Figure | None:
    table = results.tables.get("speedup")
    if not table or not len(table["model"]):
        return None
    figure, (panel,) = _panels()
    for model, colour in (("fom", GREY), ("rom", ORANGE), ("hrom", BLUE), ("collocation", GREEN)):
        own = np.flatnonzero(table["model"] == model)
        own = own[np.argsort(table["members"][own])]
        if len(own):
            panel.loglog(
                table["members"][own],
                table["seconds_per_step"][own],
                "o-",
                color=colour,
                label=model,
            )
        if len(own) and "seconds_per_step_min" in table:  # version 0.1.0 made no repeats
            low, high = (table[f"seconds_per_step_{end}"][own] for end in ("min", "max"))
            panel.vlines(table["members"][own], low, high, color=colour)
    panel.set(xlabel="members", ylabel="seconds per step")
    panel.legend(frameon=False)
    return figure
