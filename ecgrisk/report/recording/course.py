"""The time axis that all figures of a whole recording share."""

import numpy as np

from ecgrisk.report.drawing.axis import DAY_S, Axis, clock, time_axis
from ecgrisk.report.views import RecordingView
from ecgrisk.signal.arrays import Floats

MOST_BINS = 480
"""About two pixels each, across the page."""
_SHORTEST_BIN_S = 10.0
_FEWEST_BINS = 5


def recording_axis(view: RecordingView, ticks: int = 10) -> Axis:
    return time_axis(0, view.duration_s, view.start_time, ticks)


def time_edges(view: RecordingView) -> Floats:
    count = min(max(int(view.duration_s / _SHORTEST_BIN_S), _FEWEST_BINS), MOST_BINS)
    return np.linspace(0, view.duration_s, count + 1)


def moment(view: RecordingView, time_s: float) -> str:
    return clock(max(time_s, 0), view.start_time, day=view.duration_s > DAY_S)


def ruler(
    span_s: tuple[float, float], across: tuple[float, float], down: tuple[float, float]
) -> dict[str, object]:
    """For the page's script: the pixels of a drawing in which this span of time lies."""
    return {
        "span": [round(float(time_s), 3) for time_s in span_s],
        "across": [round(float(x), 1) for x in across],
        "down": [round(float(y)) for y in down],
    }
