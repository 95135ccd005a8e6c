"""Axes: a range, round ticks and their labels."""

import math
from dataclasses import dataclass
from datetime import time

import numpy as np
from numpy.typing import ArrayLike

from ecgrisk._kernels.drawing import rescaled
from ecgrisk.signal.arrays import Floats

_CLOCK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
DAY_S = 86400
_SKEWED = 10


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    label: str
    ticks: dict[float, str]
    log: bool = False

    def place(self, values: ArrayLike, first_px: float, last_px: float) -> Floats:
        """From the first pixel at `low` to the last at `high`. Values beyond are held there."""
        if not self.log:
            return rescaled(values, self.low, self.high, first_px, last_px)
        logs = np.log(np.maximum(np.asarray(values, float), self.low) / self.low)
        return rescaled(logs, 0, math.log(self.high / self.low), first_px, last_px)


def linear_axis(label: str, *data: ArrayLike, tight: bool = False, ticks: int = 5) -> Axis:
    """An axis that holds all finite data: out to round numbers, or exactly if `tight`."""
    values = _finite(data)
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    if high - low <= 1e-9 * abs(high):
        room = abs(high) / 10
        low, high = low - room, high + (room or 1)
    decade = 10.0 ** math.floor(math.log10((high - low) / ticks))
    step = next(k * decade for k in (1, 2, 5, 10) if (high - low) / (k * decade) <= ticks + 1)
    if not tight:
        low, high = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return Axis(low, high, label, {k * step: _tick_label(k * step) for k in counts})


def log_axis(label: str, *data: ArrayLike, ticks: int = 7) -> Axis:
    """An axis that holds all positive data."""
    values = _finite(data)
    values = values[values > 0]
    low, high = (float(values.min()), float(values.max())) if len(values) else (1.0, 10.0)
    decades = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)) + 2)
    rungs = [k * 10.0**decade for decade in decades for k in (1, 2, 5)]
    low = max(rung for rung in rungs if rung <= low)
    high = min(rung for rung in rungs if rung >= high and rung > low)
    inside = [rung for rung in rungs if low <= rung <= high]
    if len(inside) > ticks:
        inside = [rung for rung in rungs[::3] if low <= rung <= high]
    labels = {rung: _tick_label(rung) for rung in inside[:: -(-len(inside) // ticks)]}
    return Axis(low, high, label, labels, log=True)


def fitting_axis(label: str, values: Floats, ticks: int = 5) -> Axis:
    """Logarithmic where a few large values would squeeze the others of a linear axis."""
    if values.min() > 0 and values.max() > _SKEWED * np.median(values):
        return log_axis(label, values)
    return linear_axis(label, values, ticks=ticks)


def time_axis(first_s: float, last_s: float, start: time | None, ticks: int = 10) -> Axis:
    """Seconds from a recording's start, labelled by the clock where the start is known."""
    last_s = max(last_s, first_s + 1)
    least_s = (last_s - first_s) / ticks
    whole_days_s = DAY_S * math.ceil(least_s / DAY_S)
    step_s = next((step for step in _CLOCK_STEPS_S if step >= least_s), whole_days_s)
    offset_s = _seconds(start) if start else 0
    counts = range(math.ceil((first_s + offset_s) / step_s), int((last_s + offset_s) / step_s) + 1)
    at_s = [float(k * step_s - offset_s) for k in counts]
    if start is None:
        unit, unit_s = ("h", 3600) if step_s >= 3600 else ("min", 60) if step_s >= 60 else ("s", 1)
        labels = {at: _tick_label(at / unit_s) for at in at_s}
        return Axis(first_s, last_s, f"Time from the start ({unit})", labels)
    labels = {at: clock(at, start, seconds=step_s < 60, day=last_s > 1.5 * DAY_S) for at in at_s}
    return Axis(first_s, last_s, "Time of day", labels)


def clock(time_s: float, start: time | None, *, seconds: bool = True, day: bool = False) -> str:
    """The time of day, or else the time from the start."""
    total_s = int(time_s) + (_seconds(start) if start else 0)
    days, hours = divmod(total_s // 3600, 24) if start else (0, total_s // 3600)
    label = f"{hours:02}:{total_s // 60 % 60:02}" + (f":{total_s % 60:02}" if seconds else "")
    return f"day {days + 1}, {label}" if day and start else label


def _seconds(start: time) -> int:
    return 3600 * start.hour + 60 * start.minute + start.second


def _finite(data: tuple[ArrayLike, ...]) -> Floats:
    values: Floats = np.concatenate([(), *data], axis=None, dtype=float)
    return values[np.isfinite(values)]


def _tick_label(value: float) -> str:
    return f"{value:.7g}".replace("e-0", "e-").replace("-", "−")
