"""Pacing spikes in one unfiltered lead.

A spike bends far more sharply than anything around it and, unlike the tip of a sharp R wave,
springs from a quiet baseline.
"""

import numpy as np

from ecgrisk._kernels.artefacts import lone_bends, mean_bend
from ecgrisk.signal.arrays import Floats32, Ints
from ecgrisk.signal.simd import vector_bytes

_HALF_S = 0.008
"""Half the width of a spike, as a Holter's amplifier passes it."""
_SHARP_RATIO = 4.0
"""How many times more a spike bends than anything else within _QUIET_S."""
_QUIET_S = 0.03
_QUIET_SHARE = 0.2
"""Before a spike, the signal moves by less than this share of the spike's height."""
_LEAST_OF_MEAN_BEND = 8
"""Smaller bends are noise."""
_PROBES, _LONGEST_STRIDE = 800, 331
"""The mean bend is taken from at least so many samples."""
_TIE = 1.001
"""Sizes in whole ADC steps often tie with a limit. Rounding, and so the gain, must not decide."""


def drop_spikes(row: Floats32, fs_hz: float) -> tuple[Ints, Floats32]:
    """Cut out the narrow spikes, in place. Return where all lie, and a row of what each lost."""
    core = _core(fs_hz)
    places = _spikes(row, fs_hz, core)
    if not len(places):
        return places, np.empty((0, 2 * core + 1), np.float32)
    spans = places[:, None] + np.arange(-core, core + 1)
    whole = row[spans]
    narrow = spans[_bends(row, places, _lag(fs_hz)) > _TIE * np.ptp(whole, axis=1)]
    before, after = row[narrow[:, :1] - 1], row[narrow[:, -1:] + 1]
    row[narrow] = before + (after - before) * np.arange(1, 2 * core + 2) / (2 * core + 2)
    return places, whole - row[spans]


def _spikes(row: Floats32, fs_hz: float, core: int) -> Ints:
    """Bends that are far larger than all others nearby, beyond `core` samples."""
    lag, reach = _lag(fs_hz), core + round(_QUIET_S * fs_hz) + 1
    stride = min(_LONGEST_STRIDE, len(row) // _PROBES + 1)
    least = _LEAST_OF_MEAN_BEND * mean_bend(row, lag, stride) or np.inf
    places = lone_bends(row, lag, core, reach, least, _SHARP_RATIO, _TIE, vector_bytes())
    if not len(places):
        return places
    height = np.ptp(row[places[:, None] + np.arange(-core, core + 1)], axis=1)
    quiet = (
        np.ptp(row[places[:, None] - np.arange(core, reach)], axis=1) < _QUIET_SHARE / _TIE * height
    )
    return places.compress(quiet)


def _lag(fs_hz: float) -> int:
    return max(1, round(0.003 * fs_hz))


def _core(fs_hz: float) -> int:
    return max(1, round(_HALF_S * fs_hz)) + (_lag(fs_hz) if fs_hz > 220 else 0)


def _bends(row: Floats32, places: Ints, lag: int) -> Floats32:
    return np.abs(2 * row[places] - row[places - lag] - row[places + lag])
