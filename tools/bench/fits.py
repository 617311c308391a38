"""Holds auto and its predictions against full solves, on seeded cases that are hard to fit.

The library must be the one that the Python package finds.

usage: fits.py FIRST_SEED END_SEED
"""

import contextlib
import random
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

import picrom

Case = dict[str, Any]
Array = npt.NDArray[np.float64]
KINDS = ("valley", "jump", "missing", "smooth")
DESIGNS = ("grid", "repeated", "correlated", "covering")
RANGES = {"p": {"min": 0, "max": 1}, "q": {"min": 0, "max": 1}}


def hard_case(kind: str, draw: random.Random) -> Case:
    """A drive that cancels a wave, an amplitude that jumps, or a peak that some members lack."""
    place, speed = draw.uniform(0.2, 0.8), "2 + 1.5 * p" if kind == "missing" else 2.4
    plasma: Case = {
        "wavenumber": 0.2,
        "amplitude": {
            "jump": f"p + 0.3 * q > {place + 0.3} ? 0.03 : 0.01 + 0.005 * q",
            "valley": 0.001,
        }.get(kind, "0.01 + 0.02 * q"),
        "beams": [{"fraction": 0.5, "drift": speed}, {"drift": f"-({speed}) + 0 * p"}],
    }
    if kind == "valley":
        plasma["drive"] = [
            {"amplitude": f"0.00123 + {draw.uniform(0.001, 0.01)} * (p - {place})"},
            {"amplitude": "0.003 * (q - 0.5)", "mode": 2},
        ]
    if kind == "smooth":
        plasma["wavenumber"] = f"0.2 + {draw.uniform(0.02, 0.2)} * p"
    mean = {"name": "value", "of": "field_energy", "take": "mean"}
    return {
        "plasma": plasma,
        "parameters": RANGES,
        "quantities": ["saturation_energy" if kind == "missing" else mean],
        "mesh": {"cells": 16, "velocities": 96},
        "time": {"end": draw.choice([20, 25, 30]), "step": 0.5},
        "output": {"every": 0.5, "modes": 1, "csv_members": 0},
        "verify": {"members": 0},
    }


def error_of(got: Array, wanted: Array) -> float:
    got, wanted = np.atleast_2d(got, wanted)
    return float(np.sqrt(np.nanmean(((got - wanted) ** 2).sum(axis=0) / (wanted**2).sum(axis=0))))


def share_of_tolerance(seed: int) -> tuple[float, bool]:
    """auto's true error over its tolerance, or NaN if it reports a miss; and whether it fitted."""
    draw = random.Random(seed)
    case = hard_case(KINDS[seed % 3], draw)
    case |= {"seed": seed, "ensemble": {"design": draw.choice(["sobol", "random"]), "members": 800}}
    tolerance = 10 ** draw.uniform(-2.3, -1)
    full = picrom.run(case)
    auto = picrom.run(
        case,
        {
            "model": "auto",
            "verify.members": 59,
            "tolerance": {next(iter(full.case["quantities"]))["name"]: tolerance},
        },
    )
    name = full.case["quantities"][0]["name"]
    error = error_of(auto.quantities[name], full.quantities[name])
    return error / tolerance if auto.summary["tolerance_met"] else np.nan, auto.summary[
        "chosen"
    ] != "fom"


def points_of(design: str, rng: np.random.Generator) -> Array:
    corners = np.array([[0.0, 0.0], [1.0, 1.0]])
    if design == "grid":
        axes = np.meshgrid(
            np.linspace(0, 1, rng.integers(3, 8)), np.linspace(0, 1, rng.integers(4, 20))
        )
        return np.reshape(axes, (2, -1)).T
    if design == "repeated":
        return np.tile(np.vstack([corners, rng.random((rng.integers(10, 40), 2))]), (5, 1))
    points = rng.random((rng.integers(60, 200), 2))
    if design == "correlated":
        points[:, 1] = 0.85 * points[:, 0] + 0.15 * points[:, 1]
    return np.vstack([corners, points])


def coverage(seed: int) -> tuple[float, float]:
    """Of new points: the share that gets a value, and of those the share within two errors."""
    case = hard_case(("smooth", "missing")[seed // 4 % 2], random.Random(seed))
    truth = picrom.run(case, {"seed": seed, "ensemble": {"design": "random", "members": 100}})
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "points.csv")
        points = points_of(DESIGNS[seed % 4], np.random.default_rng(seed))
        np.savetxt(table, points, delimiter=",", header="p,q", comments="")
        solved = picrom.run(case, {"ensemble.file": str(table)}, out=Path(folder, "out"))
        misses = np.full(truth["field_energy"].shape, np.nan)
        for k in range(len(misses.T)):
            with contextlib.suppress(picrom.BadInput):  # the point is refused
                new = solved.predict(
                    **{name: own[k : k + 1] for name, own in truth.parameters.items()}
                )
                miss = new["field_energy"][:, 0] - truth["field_energy"][:, k]
                misses[:, k] = np.abs(miss) / new.errors["field_energy"][:, 0]
    is_given = ~np.isnan(misses)
    return float(is_given.mean()), float(
        np.mean(misses[is_given] <= 2)
    ) if is_given.any() else np.nan


def main() -> None:
    warnings.simplefilter("ignore")
    seeds = range(int(sys.argv[1]), int(sys.argv[2]))
    shares, fitted = np.array([share_of_tolerance(seed) for seed in seeds]).T
    print(
        f"of {len(seeds)} runs of auto, {fitted.sum():.0f} fitted; {(shares > 1).sum()} said that "
        f"they met the tolerance and did not, {(shares > 2).sum()} of them by a factor of two; "
        f"the worst is at {np.nanmax(shares):.2f}"
    )
    for k, design in enumerate(DESIGNS):
        given, within = np.array([coverage(seed) for seed in seeds if seed % 4 == k]).T
        print(
            f"{design}: {given.mean():.1%} of new points get a value, "
            f"and {np.nanmean(within):.1%} of those lie within two errors"
        )


if __name__ == "__main__":
    main()
