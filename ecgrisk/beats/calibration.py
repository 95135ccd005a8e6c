"""Square calibration pulses, with which many Holter recordings begin."""

import numpy as np

from ecgrisk._kernels.artefacts import probes_at_levels
from ecgrisk.signal.arrays import Floats32, true_runs
from ecgrisk.signal.simd import vector_bytes

_PROBE_HZ = 50
_CELL_PROBES = 100
"""Two seconds hold at least one whole pulse."""
_NEAR_LEVEL = 0.2
"""Of the pulse's height. It allows for a recorder's ringing and droop."""
_LEAST_PROBES = 4
"""On each level: 80 ms, which is longer than the tip of an R wave."""
_LEAST_CELLS = 3
_FLAT_OVER_EDGES = 3
"""A train lasts this many cells, and has this many probes on a level for each between them."""


def drop_calibration(row: Floats32, fs_hz: float) -> None:
    """Make each train of pulses missing, in place.

    A pulse rests on two levels and is hardly ever between them. An R wave is mostly edges.
    """
    stride = max(1, round(fs_hz / _PROBE_HZ))
    length = stride * _CELL_PROBES
    at_low, at_high = probes_at_levels(row, stride, _CELL_PROBES, _NEAR_LEVEL, vector_bytes())
    flat, edges = np.minimum(at_low, at_high), _CELL_PROBES - at_low - at_high
    # Single cells vary with how the probes fall, so the strict test is on the whole train.
    is_square = flat >= np.maximum(edges, _LEAST_PROBES)
    if np.count_nonzero(is_square) < _LEAST_CELLS:
        return
    firsts, stops = true_runs(is_square)
    surplus = np.append(0, (flat - _FLAT_OVER_EDGES * edges).cumsum())
    is_train = (stops - firsts >= _LEAST_CELLS) & (surplus[stops] >= surplus[firsts])
    for first, stop in zip(firsts[is_train], stops[is_train], strict=True):
        row[max(first - 1, 0) * length : (stop + 1) * length] = np.nan
