"""Values that one unfiltered lead holds: a dead electrode, a dropout, or clipping."""

import numpy as np

from ecgrisk._kernels.artefacts import extremes, held_runs, runs_at_rails
from ecgrisk.signal.arrays import Floats32, Ints, true_runs
from ecgrisk.signal.simd import vector_bytes

FLAT_S = 2.0
"""A live electrode never holds one value this long."""
_DROPOUT_S = 0.12
_RARE_HOLD_S = 5.0
"""A value held for _DROPOUT_S is a dropout, unless the lead holds one at least this often."""
_CLIPPED_S = 0.02
"""The tip of an R wave does not stay at one value this long."""
_RAIL_FROM_BASELINE = 0.1
"""Of the lead's range. An extreme value nearer to the median is the baseline, not clipping."""


def drop_held(row: Floats32, fs_hz: float) -> tuple[Ints, Ints]:
    """Make flat signal missing, in place. Return the spans that are missing, and those clipped."""
    low, high, has_missing = extremes(row, vector_bytes())
    flat = _flat_spans(row, fs_hz, low, high)
    if len(flat):
        for start, stop in flat:
            row[start:stop] = np.nan
        low, high, has_missing = extremes(row, vector_bytes())
    missing = np.column_stack(true_runs(np.isnan(row))) if has_missing else flat
    return missing, _clipped_spans(row, fs_hz, low, high)


def _flat_spans(row: Floats32, fs_hz: float, low: float, high: float) -> Ints:
    """Long held values, and the short ones with which a recorder fills a dropout.

    A short one is no dropout if it is clipping, or if the lead is so coarse that it often holds.
    """
    runs = held_runs(row, max(2, round(_DROPOUT_S / 2 * fs_hz)))
    if not len(runs):
        return runs
    lengths = runs[:, 1] - runs[:, 0]
    flat = lengths >= round(FLAT_S * fs_hz)
    if len(runs) < len(row) / (_RARE_HOLD_S * fs_hz):
        held = row[runs[:, 0]]
        flat |= (held > low) & (held < high) & (lengths >= _DROPOUT_S * fs_hz)
    return runs.compress(flat, axis=0)


def _clipped_spans(row: Floats32, fs_hz: float, low: float, high: float) -> Ints:
    """Spans held at the lead's highest or lowest value, unless that is simply its baseline."""
    runs = runs_at_rails(row, low, high, max(3, round(_CLIPPED_S * fs_hz)))
    if not len(runs):
        return runs
    from_baseline = np.abs(row[runs[:, 0]] - np.median(row[~np.isnan(row)][::7]))
    return runs.compress(from_baseline > _RAIL_FROM_BASELINE * (high - low), axis=0)
