"""One pass over the signal, for the end bins' waves and for every beat's T vector."""

from dataclasses import dataclass

import numpy as np

from ecgrisk.arrays import Bools, Floats32, Ints
from ecgrisk.beats.table import Beats
from ecgrisk.blocks import blocks_around
from ecgrisk.ecg import Ecg
from ecgrisk.filters import butterworth
from ecgrisk.markers.repolarisation import STEP_MS, Groups, mark_ms, pq_level_mv
from ecgrisk.markers.tmr.settings import TmrSettings
from ecgrisk.markers.tmr.waves import SPAN_SAMPLES

# A gentler high-pass bends the T wave at slow rates more than at fast ones, which is false TMR.
_FILTER_ORDER = 4
_VECTOR_SAMPLES = 32
"""The T vector is the mean over 160 ms about the T peak."""
_BEFORE_MS = 400.0
_MIN_SHARE_OF_CLEANEST = 0.8


@dataclass(frozen=True, eq=False)
class Cuts:
    bins_mv: list[Floats32]
    """For each end bin, shape (leads, its beats, samples)."""
    t_vectors_mv: Floats32
    """Shape (leads, all beats), from the PQ level. NaN where not asked for."""


def clean_together(ecg: Ecg, beats: Beats, among: Bools) -> tuple[list[int], Bools]:
    """The leads that are clean nearly as often as the best, and the beats clean in all of them."""
    clean = np.array([beats.is_clean(lead) & among for lead in range(ecg.n_leads)])
    counts = clean.sum(axis=1)
    leads = np.flatnonzero(counts >= _MIN_SHARE_OF_CLEANEST * counts.max())
    return leads.tolist(), np.logical_and.reduce(clean[leads])


def read_cuts(
    ecg: Ecg,
    beats: Beats,
    leads: list[int],
    members: list[Ints],
    with_vector: Bools,
    settings: TmrSettings,
) -> Cuts:
    per_ms = ecg.fs_hz / 1000
    step, fiducial = STEP_MS * per_ms, beats.fiducial
    minutes = Groups.by(beats.time_s // 60)
    qrs_on, t_peak = (
        fiducial + per_ms * minutes.median(np.where(with_vector, after_ms, np.nan))[minutes.of_item]
        for after_ms in (mark_ms(beats, "qrs_on"), mark_ms(beats, "t_peak"))
    )
    cuts = Cuts(
        [np.empty((len(leads), len(beat), SPAN_SAMPLES), np.float32) for beat in members],
        np.full((len(leads), len(beats)), np.nan, np.float32),
    )
    wanted = with_vector.copy()
    for beat in members:
        wanted[beat] = True
    index = np.flatnonzero(wanted)
    band = butterworth(ecg.fs_hz, settings.highpass_hz, settings.lowpass_hz, _FILTER_ORDER)
    starts, stops = fiducial[index] - _BEFORE_MS * per_ms, fiducial[index] + SPAN_SAMPLES * step
    average = np.full(_VECTOR_SAMPLES, 1 / _VECTOR_SAMPLES, np.float32)
    for part, block in blocks_around(ecg, starts, stops, band, leads):
        here = index[part]
        vector = here[with_vector[here]]
        for row in range(len(leads)):
            t_mv = block.cut(
                row, t_peak[vector] - _VECTOR_SAMPLES / 2 * step, _VECTOR_SAMPLES, step
            )
            level_mv = pq_level_mv(block, row, ecg.fs_hz, qrs_on[vector])
            cuts.t_vectors_mv[row, vector] = t_mv @ average - level_mv
            for beat, waves_mv in zip(members, cuts.bins_mv, strict=True):
                inside = slice(*np.searchsorted(beat, [here[0], here[-1] + 1]))
                waves_mv[row, inside] = block.cut(row, fiducial[beat[inside]], SPAN_SAMPLES, step)
    return cuts
