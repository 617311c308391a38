"""Figures of a model's errors and its speed."""

import numpy as np
from matplotlib.figure import Figure

from ..results import Results
from .style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    label,
    legend_above,
    logarithmic,
    member_label,
    panels,
)


def comparison(results: Results) -> Figure | None:
    table = results.tables.get("full_curves")
    if not table:
        return None
    members = list(dict.fromkeys(table["member"].astype(int)))
    figure, axes = panels(len(members))
    for panel, member in zip(axes, members, strict=True):
        own = table["member"] == member
        panel.plot(
            table["time"][own],
            table["field_energy"][own],
            color="black",
            linewidth=1.2,
            label="fom",
        )
        panel.plot(
            results.time,
            results.curve("field_energy", member),
            "--",
            color=ORANGE,
            linewidth=1.2,
            label=results.case["model"],
        )
        logarithmic(panel, table["field_energy"][own])
        panel.set(xlabel=label("time"), ylabel=label("field_energy"))
        panel.set_title(
            ("the worst: " if member == members[-1] else "") + member_label(results, member),
            fontsize="medium",
        )
    axes[0].legend(frameon=False)
    return figure


def errors(results: Results) -> Figure | None:
    table = results.tables.get("errors")
    if not table:
        return None
    figure, (panel,) = panels()
    for column, name, colour, style in (
        ("state", "state", BLUE, "-"),
        ("baseline", "state, if every member were the mean", GREY, "--"),
        ("field_energy", "field energy", ORANGE, "-"),
        ("hamiltonian", "total energy", GREEN, "-"),
    ):
        if table[column].any():
            panel.plot(table["time"], table[column], style, color=colour, label=name)
    if not panel.lines:
        return None
    logarithmic(panel, np.concatenate([line.get_ydata() for line in panel.lines]))
    panel.set(xlabel=label("time"), ylabel="relative error")
    legend_above(panel, 2)
    return figure


def sizes(results: Results) -> Figure | None:
    """Only what changes over time."""
    table = results.tables.get("history", {})
    labels = {"rank": "rank", "eim_particles": "EIM particles", "indicator": "error indicator"}
    columns = [column for column in labels if len(set(table.get(column, []))) > 1]
    if not columns:
        return None
    figure, axes = panels(len(columns))
    for panel, column in zip(axes, columns, strict=True):
        panel.step(table["time"], table[column], where="post", color=BLUE, linewidth=1.2)
        panel.set(xlabel=label("time"), ylabel=labels[column], ylim=(0, 1.15 * table[column].max()))
        panel.locator_params("y", integer=column != "indicator")
    return figure


def speed(results: Results) -> Figure | None:
    """An open marker is a time that was scaled up from fewer members."""
    table = results.tables.get("speedup")
    if not table or not len(table["model"]):
        return None
    figure, axes = panels(2)
    scaled = table["measured_members"] < table["members"]
    ratio_is_scaled = scaled | np.isin(
        table["members"], table["members"][scaled & (table["model"] == "fom")]
    )
    for panel, column, hollow in zip(
        axes, ("seconds_per_step", "speedup"), (scaled, ratio_is_scaled), strict=True
    ):
        for model, colour in (
            ("fom", GREY),
            ("rom", ORANGE),
            ("hrom", BLUE),
            ("collocation", GREEN),
        ):
            own = np.flatnonzero(table["model"] == model)
            own = own[np.argsort(table["members"][own])]
            if not len(own):
                continue
            members, values = table["members"][own], table[column][own]
            panel.loglog(members, values, color=colour, label=model)
            panel.scatter(
                members,
                values,
                edgecolors=colour,
                facecolors=np.where(hollow[own], "white", colour),
                zorder=3,
            )
            if f"{column}_min" in table:
                panel.vlines(
                    members, table[f"{column}_min"][own], table[f"{column}_max"][own], color=colour
                )
    for face, name in (("black", "measured"), ("white", "scaled from fewer members")):
        axes[0].scatter([], [], edgecolors="black", facecolors=face, label=name)
    axes[0].set(xlabel="members", ylabel="time per step [s]")
    axes[1].set(xlabel="members", ylabel="speed-up over fom")
    legend_above(axes[0])
    return figure


def sweep(results: Results) -> Figure | None:
    table = results.tables.get("sweep")
    if not table or not len(table["speedup"]):
        return None
    key, across = next(iter(table.items()))
    style = "o-" if across.dtype == float else "o"
    if across.dtype != float:  # matplotlib would take text between dollar signs for mathematics
        across = np.char.replace(across, "$", r"\$")
    figure, (left, right) = panels(2)
    for column, name, colour in (
        ("field_energy", "field energy", ORANGE),
        ("field_energy_worst", "its worst member", PINK),
        ("state_final", "final state", BLUE),
    ):
        left.plot(across, table[column], style, color=colour, label=name)
    right.plot(across, table["speedup"], style, color=BLUE)
    right.axhline(1, color=GREY, linewidth=0.5)
    for panel, name, column in (
        (left, "relative error", "field_energy"),
        (right, "speed-up over fom", "speedup"),
    ):
        logarithmic(panel, table[column])
        panel.set(xlabel=key, ylabel=name)
        if across.dtype == float and across.min() > 0 and across.max() > 20 * across.min():
            panel.set_xscale("log")
        elif across.dtype == float:
            panel.locator_params("x", integer=bool((across % 1 == 0).all()))
    legend_above(left)
    return figure


def convergence(results: Results) -> Figure | None:
    table = results.tables.get("convergence")
    if not table or not (table["error"] > 0).any():
        return None
    figure, (panel,) = panels()
    for source, colour, marker in (
        ("particles", BLUE, "o"),
        ("velocities", BLUE, "o"),
        ("cells", ORANGE, "s"),
        ("step", GREEN, "^"),
        ("total", "black", "|"),
    ):
        own = (table["source"] == source) & (table["error"] > 0)
        if not own.any():
            continue
        names = [name.replace("_", " ") for name in table["quantity"][own]]
        panel.semilogx(
            table["error"][own],
            names,
            marker,
            color=colour,
            markersize=12 if source == "total" else 5,
            label=source,
        )
    figure.set_figheight(1.2 + 0.24 * len(set(table["quantity"])))
    panel.invert_yaxis()
    panel.grid(axis="y", linewidth=0.3)
    panel.set(xlabel="relative error")
    legend_above(panel, 4)
    return figure
