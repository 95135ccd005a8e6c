"""Noise floors: a marker measured again on a heart that does not vary, under the same noise."""

from collections.abc import Iterable

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.markers.method import Marker, Measurement
from ecgrisk.markers.reliability import WINDOW_S
from ecgrisk.markers.still import StillHeart
from ecgrisk.markers.windows import Windows, percentile
from ecgrisk.signal.arrays import Bools, Floats, Ints
from ecgrisk.signal.ecg import Ecg

MAX_WINDOWS = 24
"""Floors of longer recordings rest on this many windows, which costs a twelfth of a day."""
CLEAR_RATIO = 2.0
"""Under this many times its floor, noise accounts for over half of a marker."""


def still_heart(ecg: Ecg, beats: Beats, among: Bools | None = None) -> Ecg:
    """The ECG with one beat repeated at the real times, under its real noise.

    `among` is passed to `Beats.usual_shape`. Raises `Unmeasurable` if the noise cannot be seen.
    """
    return StillHeart(ecg, beats, beats.usual_shape(among))


def floor_beats(beats: Beats, used: Bools | None = None, window_s: float = WINDOW_S) -> Bools:
    """The beats of the windows to measure a floor on: all, or a fair sample of them.

    `used` are the beats behind the marker, by default the usable ones of the usual shape.
    """
    windows = Windows.over(beats.time_s, window_s)
    if len(windows) <= MAX_WINDOWS:
        return np.ones(len(beats), bool)
    used = beats.usual_shape() & beats.usable if used is None else used
    counts = windows.counts(used)
    full = np.flatnonzero(2 * counts >= percentile(counts[counts >= min(1, counts.max())], 75))
    power = np.zeros(len(beats))
    if beats.noise is not None:
        power = np.where(used, np.nan_to_num(beats.noise.total_uv**2).mean(axis=0), 0)
    mean_power = np.add.reduceat(power, windows.edges[:-1]) / np.maximum(counts, 1)
    chosen = np.zeros(len(windows), bool)
    chosen[full[_fair_sample(mean_power[full])]] = True
    return windows.per_beat(chosen)


def _fair_sample(noise: Floats) -> Ints:
    """Up to MAX_WINDOWS indices, in order, at even steps from the quietest to the noisiest."""
    count = min(MAX_WINDOWS, len(noise))
    ranks = (2 * np.arange(count) + 1) * len(noise) // max(1, 2 * count)
    return np.sort(np.argsort(noise, kind="stable")[ranks])


def floor_marker(marker: Marker) -> Marker:
    """The column that a marker names as its floor."""
    assert marker.floor
    return Marker(marker.floor, f"{marker.title}, from noise alone", marker.unit)


def doubt_near_floors(
    result: Measurement, markers: Iterable[Marker], ratio: float = CLEAR_RATIO
) -> None:
    """Doubt each of these markers that is under `ratio` times its floor."""
    for marker in markers:
        value, floor = result.values.get(marker.name), result.values.get(marker.floor or "")
        if value is not None and floor is not None and value < ratio * floor:
            result.doubt("not clear of the noise floor", marker.name)
