"""The signal on one grid of 8 ms, whatever the recording's rate."""

from functools import cache

import numpy as np

from ecgrisk._kernels.iir import bridge_missing
from ecgrisk._kernels.resample import resample
from ecgrisk._kernels.templates import KNOT_STEPS, subtract_baseline, subtract_first
from ecgrisk.signal.arrays import Floats32
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.filters import Filter, butterworth
from ecgrisk.signal.simd import vector_bytes

STEP_MS = 8.0
_HIGH_PASS_HZ = 0.5
_SETTLING_S = 4.0
_LOW_PASS_HZ = 36.0
_TAPS_HALF_S = 0.056
"""Long enough for 50 Hz to lie in the stop band."""
_KNOT_TAPS = (np.bartlett(2 * KNOT_STEPS + 1)[None, :-1] / KNOT_STEPS).astype(np.float32)
"""A triangle, whose nulls lie on all that would fold onto the baseline."""


def grid_step(fs_hz: float) -> float:
    """Samples of the recording per step of the grid."""
    return fs_hz * STEP_MS / 1000


def read_grid(ecg: Ecg, lead: int, start: int, count: int) -> Floats32:
    """`count` steps of a lead, from step `start`, filtered to 0.5–36 Hz.

    The baseline is slow, so it is found at knots some steps apart, and drawn straight between them.
    """
    smooth = _baseline_filter()
    knots_mv = np.empty(4 * ((count // KNOT_STEPS + 2 + 2 * smooth.margin) // 4 + 1), np.float32)
    margin = (smooth.margin + 1) * KNOT_STEPS
    grid_mv = _resampled(ecg, lead, start - margin, (len(knots_mv) + 1) * KNOT_STEPS)
    resample(grid_mv, 0, KNOT_STEPS, _KNOT_TAPS, knots_mv, vector_bytes())
    subtract_baseline(grid_mv[margin:], smooth.trimmed(knots_mv[None])[0], vector_bytes())
    return grid_mv[margin : margin + count]


def _resampled(ecg: Ecg, lead: int, start: int, count: int) -> Floats32:
    step, weights = grid_step(ecg.fs_hz), _low_pass(ecg.fs_hz)
    origin, fraction = divmod(start * step - (weights.shape[1] // 2 - 1), 1)
    (samples_mv,) = ecg.read(int(origin), int(origin + count * step) + weights.shape[1] + 1, [lead])
    # Or rounding would turn a dead lead's offset into a faint signal.
    has_missing = subtract_first(samples_mv, vector_bytes())
    if has_missing:
        bridge_missing(samples_mv)
    grid_mv = np.empty(count, np.float32)
    resample(samples_mv, fraction, step, weights, grid_mv, vector_bytes())
    return grid_mv


@cache
def _baseline_filter() -> Filter:
    """Run both ways, it passes exactly what a high-pass filter of this order would stop."""
    rate_hz = 1000 / STEP_MS / KNOT_STEPS
    return Filter(butterworth(rate_hz, None, _HIGH_PASS_HZ).sos, round(_SETTLING_S * rate_hz))


@cache
def _low_pass(fs_hz: float) -> Floats32:
    """Taps for each fraction of a sample."""
    taps = 8 * max(1, int(np.ceil((2 * _TAPS_HALF_S * fs_hz - 1) / 8)))
    time_s = (np.arange(taps) - (taps // 2 - 1) - np.linspace(0, 1, 257)[:, None]) / fs_hz
    window = np.i0(4 * np.sqrt(np.maximum(0, 1 - (time_s / _TAPS_HALF_S) ** 2))) - 1
    weights = np.sinc(2 * min(_LOW_PASS_HZ, 0.4 * fs_hz) * time_s) * window
    normalised: Floats32 = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
    return normalised
