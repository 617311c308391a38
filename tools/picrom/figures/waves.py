"""Figures of growth rates and frequencies, and of one member's field."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ..library import Array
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
    member_label,
    panels,
    parameter_label,
    parameter_map,
    parameter_scale,
    spans_decades,
    with_error_bars,
)

NAMES = ("growth_rate", "frequency")


def _has(table: Table, name: str) -> bool:
    return bool(np.isfinite(table.get(name, [])).any())


def _draw_measured(panel: Any, across: Array, table: Table, name: str) -> None:
    with_error_bars(panel, across, table[name], table[f"{name}_error"], label="measured")


def _along_a_parameter(results: Results, table: Table) -> Figure:
    members = table["member"].astype(int)
    name, across = next(
        ((parameter_label(results, n), own[members]) for n, own in results.parameters.items()),
        ("member", members),
    )
    order = np.argsort(across)
    figure, axes = panels(2)
    for panel, column in zip(axes, NAMES, strict=True):
        theory = table[f"theory_{column}"][order]
        if _has(table, f"theory_{column}"):
            # Where another root takes the lead, the frequency jumps, and no line may join the two.
            steps = np.abs(np.diff(table["theory_frequency"][order]))
            usual = np.median(steps[np.isfinite(steps)]) if np.isfinite(steps).any() else 0
            jumps = np.flatnonzero((steps > 0.05 + 5 * usual) & (column == "frequency")) + 1
            line = (
                np.insert(values.astype(float), jumps, np.nan) for values in (across[order], theory)
            )
            panel.plot(
                *line, color=ORANGE, marker="_" if len(members) < 200 else "", label="linear theory"
            )
        if _has(table, column):
            _draw_measured(panel, across, table, column)
        if _has(table, column) and np.isnan(table[column]).any():
            lacking = across[np.isnan(table[column])]
            panel.plot(
                lacking,
                np.full(len(lacking), 0.02),
                "x",
                color=GREY,
                transform=panel.get_xaxis_transform(),
                label="no rate",
            )
        panel.set(xlabel=name, ylabel=label(column))
        panel.locator_params("x", nbins=5)
        if parameter_scale(results, next(iter(results.parameters), "")) == "log":
            panel.set_xscale("log")
    if spans_decades(table.get("growth_rate", table["theory_growth_rate"])):
        axes[0].set_yscale("log")
    if axes[0].get_ylim()[0] < 0 < axes[0].get_ylim()[1]:
        axes[0].axhline(0, color=GREY, linewidth=0.5)
    legend_above(axes[0])
    return figure


def _over_two_parameters(results: Results, table: Table) -> Figure:
    source = "from the surrogate" if "fits" in results.summary else "measured"
    sources = [
        (prefix, title)
        for prefix, title in (("", source), ("theory_", "linear theory"))
        if _has(table, f"{prefix}growth_rate")
    ]
    names = [name for name in NAMES if _has(table, name)] or NAMES
    figure, axes = panels(len(names), len(sources))
    for k, name in enumerate(names):
        column = axes[k :: len(names)]
        values = np.array([table[prefix + name] for prefix, _ in sources])
        known = values[np.isfinite(values)]
        low, high = (known.min(), known.max()) if known.size else (0, 1)
        reach = max(high, -low, 0.01)
        scale = (
            {"vmin": -reach, "vmax": reach, "cmap": "RdBu_r"}
            if low < 0 < high
            else {"vmin": low, "vmax": high}
        )
        for panel, own, (_, title) in zip(column, values, sources, strict=True):
            image = parameter_map(panel, results, table["member"].astype(int), own, **scale)
            panel.set_title(title, fontsize="medium")
        figure.colorbar(image, ax=column, label=label(name), aspect=20 * len(sources))
    return figure


def _against_theory(table: Table) -> Figure:
    figure, axes = panels(2)
    for panel, name in zip(axes, NAMES, strict=True):
        theory = table[f"theory_{name}"]
        ends = [np.nanmin(theory), np.nanmax(theory)]
        panel.plot(ends, ends, color=ORANGE, label="equal to theory")
        _draw_measured(panel, theory, table, name)
        panel.set(xlabel=label(f"theory's {name}", name), ylabel=label(name))
    legend_above(axes[0])
    return figure


def rates(results: Results, table: Table) -> Figure | None:
    measured, known = _has(table, "growth_rate"), _has(table, "theory_growth_rate")
    if not (measured or (known and "fit" not in table)):
        return None
    table = {name: column[drawn(len(column))] for name, column in table.items()}
    if len(results.parameters) < 2:
        return _along_a_parameter(results, table)
    if len(results.parameters) == 2:
        return _over_two_parameters(results, table)
    return _against_theory(table) if measured and known else None


def fitted_trace(results: Results, table: Table, mode: int) -> Figure | None:
    """The member of the median rate, with the window of its fit."""
    if not (_has(table, "growth_rate") and _has(table, "fit_start")):
        return None
    # A surrogate's rates have no window.
    rows = np.flatnonzero(np.isfinite(table["growth_rate"] + table["fit_start"]))
    rows = rows[np.isin(table["member"][rows], results.members)]
    if not len(rows):
        return None
    rows = rows[np.argsort(table["growth_rate"][rows])]
    own = {name: column[rows[len(rows) // 2]] for name, column in table.items()}
    time, size = results.time, results.curve(f"mode{mode}", int(own["member"]))
    inside = (time >= own["fit_start"]) & (time <= own["fit_end"])
    line = np.exp(own["growth_rate"] * (time[inside] - own["fit_end"]))
    figure, (panel,) = panels()
    panel.plot(
        time, size, color=BLUE, linewidth=1.2, label=member_label(results, int(own["member"]))
    )
    # The line touches the last crest, by which other waves have died down the most.
    crest = np.pi / max(1, abs(own["frequency"]))
    late = time[inside] >= time[inside][-1] - crest
    panel.plot(
        time[inside],
        line * np.max((size[inside] / line)[late]),
        "--",
        color=ORANGE,
        label=f"rate {own['growth_rate']:.4f} ± {own['growth_rate_error']:.4f}",
    )
    panel.axvspan(
        own["fit_start"], own["fit_end"], color=GREY, alpha=0.15, linewidth=0, label="fitted"
    )
    logarithmic(panel, size)
    panel.set(xlabel=label("time"), ylabel=label(f"amplitude of mode {mode}", "field"))
    legend_above(panel)
    return figure


def shown_member(results: Results) -> int | None:
    """The middle one of those whose field was kept, as far as the run has come."""
    if "field" not in results.fields or len(results.time) < 4:
        return None
    reached = np.flatnonzero(np.isfinite(results.fields["field"][-1, :, 0]))
    return int(results.fields["field_member"][reached[len(reached) // 2]]) if len(reached) else None


def field(results: Results) -> Figure | None:
    member = shown_member(results)
    if member is None:
        return None
    time, x, values = results.field(member)
    reach = np.abs(values).max()
    figure, (panel,) = panels()
    image = panel.pcolormesh(
        time,
        x,
        values.T,
        shading="nearest",
        cmap="RdBu_r",
        vmin=-reach,
        vmax=reach,
        rasterized=True,
    )
    figure.colorbar(image, label=label("E", "field"))
    panel.set(xlabel=label("time"), ylabel=label("x"))
    panel.set_title(member_label(results, member), fontsize="medium")
    return figure


def power_of(time: Array, x: Array, values: Array) -> tuple[Array, Array, Array]:
    """The wavenumbers, the frequencies, and the power of exp(i (k x - omega t)) over its peak."""
    even = np.arange(time[0], time[-1] * (1 + 1e-9), time[1] - time[0])
    values = values[np.searchsorted(time, even * (1 - 1e-9))]  # a run may end between two outputs
    modes = np.fft.rfft(values, axis=1)[:, 1:] * np.hanning(len(even))[:, None]
    power = np.abs(np.fft.fftshift(np.fft.ifft(modes, 4 * len(even), axis=0), axes=0)) ** 2
    frequencies = np.fft.fftshift(np.fft.fftfreq(len(power), (time[1] - time[0]) / (2 * np.pi)))
    return 2 * np.pi * np.fft.rfftfreq(len(x), x[1] - x[0])[1:], frequencies, power / power.max()


def spectrum(results: Results) -> Figure | None:
    member, floor = shown_member(results), 1e-7
    if member is None or not results.field(member).values[1:-2].any():
        return None
    wavenumbers, frequencies, power = power_of(*results.field(member))
    modes = max(8, np.flatnonzero(power.max(axis=0) > 100 * floor)[-1] + 2)
    reach = min(frequencies[-1], max(3, 1.2 * np.abs(frequencies[power.max(axis=1) > 1e-3]).max()))
    figure, (panel,) = panels()
    image = panel.pcolormesh(
        wavenumbers[:modes],
        frequencies,
        np.maximum(power[:, :modes], floor),
        shading="nearest",
        norm=LogNorm(floor, 1),
        cmap="magma",
        rasterized=True,
    )
    figure.colorbar(image, label="power over its peak")
    panel.set(xlabel=label("wavenumber"), ylabel=label("frequency"), ylim=(-reach, reach))
    panel.set_title(member_label(results, member), fontsize="medium")
    return figure
