"""What all figures share: their size, their colours, and the units on their axes."""

import re
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..library import Array
from ..results import Results

# Okabe and Ito's, which readers who are colour-blind can tell apart.
BLUE, ORANGE, GREEN, PINK, GREY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#777777"
MAX_DRAWN = 10_000  # members

TIME, RATE, LENGTH, SPEED = r"$\omega_p^{-1}$", r"$\omega_p$", r"$\lambda_D$", r"$v_{th}$"
WAVENUMBER, FIELD = r"$\lambda_D^{-1}$", r"$m v_{th} \omega_p / e$"
UNITS = {
    "t|time|saturation_time": TIME,
    "x": LENGTH,
    "v|drift|spread": SPEED,
    "wavenumber": WAVENUMBER,
    "growth_rate|frequency|rate": RATE,
    r"field|mode\d+": FIELD,
    r"phase\d*": "rad",
    r"(field|kinetic|total|boltzmann|saturation)_energy(_\w+)?": r"$n m v_{th}^2 \lambda_D$",
    "momentum": r"$n m v_{th} \lambda_D$",
    "f": r"$n / v_{th}$",
    "mass": "$m$",
    "density": "$n$",
}


def label(name: str, like: str | None = None) -> str:
    """The name with its unit, or with that of another name."""
    units = [
        unit
        for pattern, unit in UNITS.items()
        if re.fullmatch(pattern, name if like is None else like)
    ]
    return name.replace("_", " ") + "".join(f" [{unit}]" for unit in units[:1])


def _key_of(part: Any, name: str) -> str:
    for key, value in part.items() if isinstance(part, dict) else enumerate(part):
        if value in (name, f"-{name}") and key not in ("name", "of", "loading"):
            return str(key)
        if isinstance(value, dict | list) and (found := _key_of(value, name)):
            return found
    return ""


def parameter_label(results: Results, name: str) -> str:
    """A parameter has the unit of the key that it stands in, if it stands alone in one."""
    return label(name, _key_of(results.case["plasma"], name))


def spans_decades(values: Array) -> bool:
    """Whether a linear axis would crowd most of these values together near 0."""
    known = values[np.isfinite(values)]
    if known.size < 3 or known.min() <= 0:
        return False
    return bool(known.max() > 100 * known.min() and known.max() > 5 * np.median(known))


def parameter_scale(results: Results, name: str) -> str:
    own = results.case["parameters"].get(name, {})
    is_wide = name in results.parameters and spans_decades(results.parameters[name])
    return "log" if own.get("distribution") == "log_uniform" or is_wide else "linear"


def with_error_bars(panel: Any, across: Array, values: Array, errors: Array, **more: Any) -> None:
    many = len(across) > 200
    sizes = {"markersize": 1 if many else 3.5, "elinewidth": 0.2 if many else 1}
    panel.errorbar(across, values, errors, fmt="o", color=BLUE, rasterized=many, **sizes, **more)


def member_label(results: Results, member: int) -> str:
    values = [f"{name} = {own[member]:.4g}" for name, own in results.parameters.items()]
    return f"member {member}" + (f" ({', '.join(values)})" if 0 < len(values) < 4 else "")


def drawn(count: int) -> NDArray[np.intp]:
    """All of that many members, or random ones, since evenly spaced ones would stripe a grid."""
    if count <= MAX_DRAWN:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, MAX_DRAWN, replace=False))


def panels(columns: int = 1, rows: int = 1) -> tuple[Figure, Any]:
    """A figure as wide as a page, and its panels, row by row."""
    figure = Figure(
        figsize=(6.5 if columns == 1 else 9.5, 0.4 + 3.2 * rows), dpi=150, layout="constrained"
    )
    axes: Any = figure.subplots(rows, columns, squeeze=False).ravel()
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def logarithmic(panel: Any, values: Array) -> None:
    if (values > 0).any():
        panel.set_yscale("log", nonpositive="mask")


def legend_above(panel: Any, columns: int = 3) -> None:
    """There it hides no data."""
    panel.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncol=columns, frameon=False, fontsize="small"
    )


def parameter_map(
    panel: Any, results: Results, members: NDArray[Any], values: Array, **scale: Any
) -> Any:
    """Values over two parameters: as cells on a whole grid, and else as dots. Grey has no value."""
    (first, x), (second, y) = ((name, own[members]) for name, own in results.parameters.items())
    (xs, across), (ys, up) = np.unique(x, return_inverse=True), np.unique(y, return_inverse=True)
    panel.set(xlabel=parameter_label(results, first), ylabel=parameter_label(results, second))
    panel.locator_params(nbins=5)
    scales = [parameter_scale(results, name) for name in (first, second)]
    if "log" in scales:
        panel.set(xscale=scales[0], yscale=scales[1])
    if "log" not in scales and len(xs) * len(ys) == len(x) and min(len(xs), len(ys)) > 1:
        cells = np.full((len(ys), len(xs)), np.nan)
        cells[up, across] = values
        panel.set_facecolor("#bbbbbb")
        return panel.pcolormesh(xs, ys, cells, shading="nearest", rasterized=True, **scale)
    dots = {"s": max(2, min(40, 15000 / len(x))), "linewidth": 0, "rasterized": True}
    panel.scatter(x[np.isnan(values)], y[np.isnan(values)], color="#bbbbbb", **dots)
    return panel.scatter(x, y, c=values, **dots, **scale)
