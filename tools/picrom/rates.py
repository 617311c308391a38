"""The damping or growth rate, and the frequency, of a member's first linear phase."""

import math
from typing import NamedTuple

import numpy as np

from .library import Array

GROWTH = 5  # a wave that grows by this factor, from its start, is unstable
STRAY = 0.25  # a peak this far off the line of the earlier ones, in the logarithm, ends a fit


class Fit(NamedTuple):
    rate: float = math.nan  # of the field's amplitude
    frequency: float = math.nan
    start: float = math.nan
    end: float = math.nan


def _slope(x: Array, y: Array) -> float:
    return float(np.cov(x, y)[0, 1] / np.var(x, ddof=1))


def _growth(time: Array, logs: Array, top: int) -> Fit:
    """Well above the start, where other roots beat with it, and below the saturation.

    A growing wave's amplitude does not oscillate, so it tells no frequency.
    """
    high = logs[top] - math.log(3)
    low = max(high - math.log(10), (logs[0] + high) / 2)
    end = int(np.argmax(logs >= high))
    start = int(np.flatnonzero(logs[: end + 1] <= low).max(initial=0))
    if end - start < 2:
        return Fit()
    return Fit(
        _slope(time[start : end + 1], logs[start : end + 1]), math.nan, time[start], time[end]
    )


def _damping(time: Array, logs: Array) -> Fit:
    """Through the peaks, each refined by a parabola, for as long as they keep to a line."""
    before, here, after = logs[:-2], logs[1:-1], logs[2:]
    at = np.flatnonzero((here > before) & (here >= after) & (time[1:-1] > 1))
    shift = (before - after)[at] / (2 * (before - 2 * here + after)[at])
    times = time[at + 1] + shift * (time[at + 1] - time[at])
    heights = here[at] - (before - after)[at] * shift / 4
    count = min(2, len(at))
    while count < len(at):
        slope = _slope(times[:count], heights[:count])
        gap = times[count] - times[count - 1]
        on_time = abs(gap * (count - 1) / (times[count - 1] - times[0]) - 1) < STRAY
        if not on_time or abs(heights[count] - heights[count - 1] - slope * gap) > STRAY:
            break
        count += 1
    if count < 2:
        return Fit()
    half_period = _slope(np.arange(count, dtype=np.float64), times[:count])
    return Fit(
        _slope(times[:count], heights[:count]), math.pi / half_period, times[0], times[count - 1]
    )


def fit(time: Array, amplitude: Array) -> Fit:
    """NaN stands for what the curve does not tell."""
    if len(time) < 3 or not np.isfinite(amplitude).all():
        return Fit()
    logs = np.log(np.maximum(amplitude, 1e-300))
    top = int(logs.argmax())
    return (
        _growth(time, logs, top) if logs[top] > logs[0] + math.log(GROWTH) else _damping(time, logs)
    )
