"""Stretches of 128 beats: their ST-T segments in mV above a baseline through the PQ levels.

The 0.5 Hz high-pass will not do for microvolts. Below 60 beats a minute it removes part of the
alternans, and after each ectopic beat it rings at about the rate of alternans.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ecgrisk.arrays import Bools, Floats, Floats32, Ints, true_runs
from ecgrisk.beats.table import Beats
from ecgrisk.blocks import Block, blocks_around
from ecgrisk.ecg import Ecg
from ecgrisk.filters import butterworth
from ecgrisk.markers.arp.slots import Slots, rr_alternates
from ecgrisk.markers.repolarisation import PQ_BEFORE_QRS_MS, mark_ms
from ecgrisk.markers.windows import row_medians

MIN_PRESENT = 0.75
_LOWPASS_HZ = 25.0
_STEP_MS = 16.0
_QRS_SAMPLES = 4
"""Before the fiducial, which is on the grid."""
_AFTER_QRS_MS = 20.0
_LONGEST_HOLE = 8


@dataclass(frozen=True, eq=False)
class Stretches:
    """Some stretches in one lead. Arrays start (stretch, slot), with zeros in empty slots."""

    present: Bools
    st_t_mv: Floats32
    """From the end of the QRS complex; zero beyond each stretch's T end."""
    st_t_samples: Ints
    qrs_mv: Floats32
    baseline_mv: Floats32


def stretch_slots(slots: Slots, length: int) -> Slots:
    """Shape (stretches, length). They tile each run of slots, the last one flush with its end."""
    filled = slots.beat >= 0
    bridged = filled.copy()
    starts, stops = true_runs(~filled)
    bridged[~filled] = np.repeat(stops - starts <= _LONGEST_HOLE, stops - starts)
    firsts = [
        np.linspace(start, stop - length, round((stop - start) / length + 0.25)).astype(np.int64)
        for start, stop in zip(*true_runs(bridged), strict=True)
        if stop - start >= length
    ]
    index = np.concatenate([np.empty(0, np.int64), *firsts])[:, None] + np.arange(length)
    alternates = rr_alternates(slots[index.ravel()], np.arange(len(index) + 1) * length)
    return slots[index[~alternates & (filled[index].mean(axis=1) >= MIN_PRESENT)]]


def read_stretches(ecg: Ecg, beats: Beats, slots: Slots) -> Iterator[Stretches]:
    """Every lead that is clean in any of them, for a block of stretches at a time."""
    per_ms, fiducial = ecg.fs_hz / 1000, beats.fiducial
    qrs_on, qrs_off, t_off = (
        row_medians(slots.take(mark_ms(beats, mark))) for mark in ("qrs_on", "qrs_off", "t_off")
    )
    # One offset for all beats: a knot that moved along the PQ segment would move the baseline.
    knot_ms = float(np.median(qrs_on)) - PQ_BEFORE_QRS_MS
    first = _QRS_SAMPLES + int(np.ceil((np.median(qrs_off) + _AFTER_QRS_MS) / _STEP_MS))
    stop_ms = np.minimum(t_off, 0.95 * row_medians(slots.rr_ms) + knot_ms)
    samples = (_QRS_SAMPLES + (stop_ms / _STEP_MS).astype(np.int64) + 1 - first).clip(1)
    positions, clean = slots.take(fiducial), [beats.is_clean(k) for k in range(ecg.n_leads)]
    starts, stops = np.nanmin(positions, 1) - ecg.fs_hz, np.nanmax(positions, 1) + 4 * ecg.fs_hz
    for part, block in blocks_around(ecg, starts, stops, butterworth(ecg.fs_hz, None, _LOWPASS_HZ)):
        beat, width = slots.beat[part], int(samples[part].max())
        for lead in range(ecg.n_leads):
            present = (beat >= 0) & clean[lead][beat] & clean[lead][beat + 1]
            keep = present.mean(axis=1) >= MIN_PRESENT
            if not keep.any():
                continue
            present, counts = present[keep], samples[part][keep]
            waves_mv = np.zeros((*present.shape, first + width), np.float32)
            baseline_mv = np.zeros(present.shape, np.float32)
            waves_mv[present], baseline_mv[present] = _above_baseline(
                block, lead, fiducial, beat[keep][present], per_ms, knot_ms, first + width
            )
            st_t_mv = waves_mv[:, :, first:] * (np.arange(width) < counts[:, None, None])
            qrs_mv = waves_mv[:, :, : 2 * _QRS_SAMPLES + 1]
            yield Stretches(present, st_t_mv, counts, qrs_mv, baseline_mv)


def _above_baseline(
    block: Block, lead: int, fiducial: Floats, beat: Ints, per_ms: float, knot_ms: float, count: int
) -> tuple[Floats32, Floats32]:
    """These beats less a cubic spline through their PQ levels and the next beats'; the levels."""
    from scipy.interpolate import CubicSpline

    is_knot = np.zeros(beat.max() + 2 - beat.min(), bool)
    is_knot[beat - beat.min()] = is_knot[beat + 1 - beat.min()] = True
    knots = fiducial[beat.min() + np.flatnonzero(is_knot)] + knot_ms * per_ms
    spline = CubicSpline(knots / per_ms, block.cut(lead, knots, 1)[:, 0], bc_type="natural")
    pieces = spline.c.T[np.cumsum(is_knot)[beat - beat.min()] - 1].astype(np.float32)
    time_ms = (np.arange(count) - _QRS_SAMPLES) * _STEP_MS
    waves_mv = block.cut(lead, fiducial[beat] + time_ms[0] * per_ms, count, _STEP_MS * per_ms)
    waves_mv -= pieces @ np.vander(time_ms - knot_ms, 4).T.astype(np.float32)
    return waves_mv, pieces[:, 3]
