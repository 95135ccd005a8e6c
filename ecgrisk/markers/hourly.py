"""A marker hour by hour, kept in a method's `details` for summaries/hourly.

Hour k runs from k to k + 1 hours after the recording's start. An array ends with the last hour that
has data, and holds NaN for an hour that has too little.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import SupportsFloat

import numpy as np

from ecgrisk.markers.method import Measurement
from ecgrisk.signal.arrays import Array, Floats

HOUR_S = 3600.0
_PREFIX = "hourly_"


def add_hourly(
    result: Measurement,
    name: str,
    time_s: Floats,
    values: Array,
    statistic: Callable[[Floats], SupportsFloat] = np.mean,
    min_count: int = 1,
) -> None:
    """Keep a statistic of each hour's values, at ascending times. NaN is passed over."""
    (known,) = (~np.isnan(values)).nonzero()
    hours = int(time_s[known[-1]] // HOUR_S) + 1 if len(known) else 0
    edges = known.searchsorted(time_s.searchsorted(HOUR_S * np.arange(1, hours))).tolist()
    parts = [values[known[start:stop]] for start, stop in pairwise([0, *edges, len(known)])][:hours]
    by_hour = [float(statistic(part)) if len(part) >= min_count else np.nan for part in parts]
    set_hourly(result, name, np.array(by_hour))


def set_hourly(result: Measurement, name: str, by_hour: Array) -> None:
    result.details[_PREFIX + name] = by_hour.astype(np.float64)


def hourly(details: Mapping[str, Array], name: str) -> Floats:
    """A column's hours; none if the method did not get to it."""
    return details.get(_PREFIX + name, np.empty(0))


def is_hourly(detail: str) -> bool:
    return detail.startswith(_PREFIX)


def hour_totals(time_s: Floats, weights: Array | None, hours: int) -> Floats:
    """The sum of the weights in each hour, or without them the count."""
    hour = (time_s / HOUR_S).astype(np.intp).clip(0, hours - 1)
    return np.bincount(hour, weights, hours).astype(np.float64)


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
