"""Figures of one member's distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from .. import phase_space
from ..library import Array
from ..phase_space import Cloud
from ..results import Results
from ..snapshots import Gridded, Particles, Species
from .style import label, legend_above, member_label, panels
from .waves import shown_member

Box = tuple[float, float, float, float]  # the lowest and the highest x, and then v
GRID_ROWS = 512  # of a picture of the grid
FAINTEST = 1e-5  # of a distribution's peak


def distribution(results: Results) -> Figure | None:
    member = shown_member(results)
    if member is None or "v" not in results.fields:
        return None
    figure, axes = panels(len(results.species))
    for panel, name in zip(axes, results.species, strict=True):
        time, v, values = results.distribution(member, name)
        for share in (0, 1 / 3, 2 / 3, 1):
            row = round(share * (len(time) - 1))
            panel.step(
                v,
                values[row],
                where="mid",
                color=colormaps["viridis"](0.85 * share),
                linewidth=1.2,
                label=f"t = {time[row]:g}",
            )
        if values.any():
            seen, margin = (
                v[values.max(axis=0) > FAINTEST * values.max()],
                2 * (v[-1] - v[0]) / len(v) or 1,
            )
            panel.set(
                yscale="log",
                ylim=(FAINTEST * values.max(), 2 * values.max()),
                xlim=(seen[0] - margin, seen[-1] + margin),
            )
        panel.set(xlabel=label("v"), ylabel=label(f"f of the {name}", "f"))
    legend_above(axes[0], 4)
    figure.suptitle(member_label(results, member), fontsize="medium")
    return figure


def _box_of(particles: Species, length: float) -> Box:
    if isinstance(particles, Gridded):
        particles = Particles(particles.x, particles.v, np.abs(particles.f.sum(axis=0)))
    order = np.argsort(particles.v)
    below = np.cumsum(particles.weights[order])
    slowest, fastest = particles.v[
        order[np.searchsorted(below, below[-1] * np.array([1e-4, 1 - 1e-4]))]
    ]
    margin = 0.1 * (fastest - slowest) or 1
    return 0, length, slowest - margin, fastest + margin


def _density(particles: Species, box: Box, per_bin: float) -> Array:
    if isinstance(particles, Gridded):
        v = np.linspace(box[2], box[3], 2 * GRID_ROWS + 1)[1::2]
        return np.array([np.interp(v, particles.v, row, 0, 0) for row in particles.f]).T
    bins = int(np.clip(np.sqrt(len(particles.x) / per_bin), 16, 200))
    counts = np.histogram2d(
        particles.x % box[1], particles.v, bins, (box[:2], box[2:]), weights=particles.weights
    )[0]
    return counts.T * bins**2 / (box[1] * (box[3] - box[2]))


def _draw(results: Results, clouds: list[Cloud], start: Mapping[str, Species]) -> Figure:
    """A row for each species and a column for each model, on the scales of the first."""
    first = clouds[0]
    figure, axes = panels(len(clouds), len(first.species))
    for row, name in zip(axes.reshape(-1, len(clouds)), first.species, strict=True):
        box, per_bin = _box_of(first.species[name], first.length), 40 if start else 6
        before = _density(start[name], box, per_bin) if start else 0
        densities = [_density(cloud.species[name], box, per_bin) - before for cloud in clouds]
        reach = np.abs(densities[0]).max()
        scale: dict[str, Any] = (
            {"vmin": -reach, "cmap": "RdBu_r"} if start else {"vmin": 0, "cmap": "magma"}
        )
        for panel, cloud, density in zip(row, clouds, densities, strict=True):
            image = panel.imshow(
                density, origin="lower", extent=box, aspect="auto", vmax=reach, **scale
            )
            panel.set(xlabel=label("x"), ylabel=label("v"))
            panel.set_title(f"{name}, {cloud.model}", fontsize="medium")
        figure.colorbar(image, ax=row, label=label("f - f(t = 0)" if start else "f", "f"))
    figure.suptitle(f"{member_label(results, first.member)}, t = {first.time:g}", fontsize="medium")
    return figure


def density(results: Results, clouds: list[Cloud]) -> Figure | None:
    return _draw(results, clouds, {}) if clouds else None


def change(results: Results, clouds: list[Cloud]) -> Figure | None:
    start = phase_space.initial(results, clouds[0].member) if clouds and clouds[0].time else {}
    return _draw(results, clouds, start) if start else None
