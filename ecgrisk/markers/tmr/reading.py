"""One pass over the signal, for the end bins' waves and for every beat's T vector."""

from dataclasses import dataclass, replace

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.markers.repolarisation import (
    STEP_MS,
    Baseline,
    Groups,
    knot_ms,
    leads_without_limb_sums,
    level_mv,
    mark_ms,
)
from ecgrisk.markers.tmr.settings import TmrSettings
from ecgrisk.markers.tmr.waves import SPAN_SAMPLES
from ecgrisk.signal.arrays import Bools, Floats, Floats32, Ints
from ecgrisk.signal.blocks import Block, read_block, spans_around
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.filters import Filter, butterworth

# A gentler high-pass bends the T wave at slow rates more than at fast ones, which is false TMR.
_FILTER_ORDER = 4
_VECTOR_MS = 160.0
"""The T vector is the mean over this time about the T peak."""
_CONTEXT_S = 10.0
"""A PQ level further away hardly bends the baseline."""
_LONGEST_GAP_S = 120.0
"""Making more of a still heart than this takes longer than starting another block."""
_SPARE = 8
"""Samples beyond a cut, which the interpolation reads."""
_MIN_SHARE_OF_CLEANEST = 0.8
"""A beat must be clean in every lead used, so a lead that is clean less often is left out."""


@dataclass(frozen=True, eq=False)
class TWaveSamples:
    waves_mv: Floats32
    """Shape (leads, the beats asked for, samples)."""
    t_vectors_mv: Floats32
    """Shape (leads, all beats), above the baseline. NaN where not asked for."""


def common_leads(ecg: Ecg, beats: Beats, among: Bools, fewest: int) -> list[int]:
    """The independent leads that are clean nearly as often as the best.

    The next best leads make up the number, as far as any are ever clean.
    """
    leads = np.array(leads_without_limb_sums(ecg, beats))
    counts = np.array([np.count_nonzero(beats.is_clean(lead) & among) for lead in leads.tolist()])
    least = min(_MIN_SHARE_OF_CLEANEST * counts.max(), np.sort(counts)[-fewest:][0])
    chosen: list[int] = leads[counts >= min(max(least, 1), counts.max())].tolist()
    return chosen


def clean_in_all(beats: Beats, leads: list[int]) -> Bools:
    clean: Bools = np.logical_and.reduce([beats.is_clean(lead) for lead in leads])
    return clean


def read_cuts(
    ecg: Ecg,
    beats: Beats,
    leads: list[int],
    with_wave: Ints,
    with_vector: Bools,
    settings: TmrSettings,
) -> TWaveSamples:
    cuts = TWaveSamples(
        np.empty((len(leads), len(with_wave), SPAN_SAMPLES), np.float32),
        np.full((len(leads), len(beats)), np.nan, np.float32),
    )
    wanted = with_vector.copy()
    wanted[with_wave] = True
    index, fiducial = np.flatnonzero(wanted), beats.fiducial
    if not len(index):
        return cuts
    minutes = Groups.by_time(beats.time_s, 60)
    t_peak_ms = minutes.median(np.where(wanted, mark_ms(beats, "t_peak"), np.nan))[minutes.of_item]
    at_ms = knot_ms(beats, index)
    band = butterworth(ecg.fs_hz, settings.highpass_hz, settings.lowpass_hz, _FILTER_ORDER)
    vector_beat, vector_at = np.flatnonzero(with_vector), fiducial[with_vector]
    reach = band.margin * bool(len(with_wave)) + 2 * _CONTEXT_S * ecg.fs_hz
    starts, stops = fiducial[index] - reach, fiducial[index + 1] + reach
    # Each block's waves pay for the filter's margins, so with waves the blocks stay long.
    longest_gap = None if len(with_wave) else _LONGEST_GAP_S * ecg.fs_hz
    for part, span in spans_around(starts, stops, longest_gap):
        here = index[part]
        if len(beat := here[with_vector[here]]):
            # The baseline's slope at the block's ends needs the beats just beyond them.
            context = fiducial[beat[[0, -1]]] + np.array([-1, 1]) * _CONTEXT_S * ecg.fs_hz
            around = vector_beat[slice(*np.searchsorted(vector_at, context))]
            baseline = Baseline.through(fiducial, around, at_ms, ecg.fs_hz)
            first = np.searchsorted(around, beat[0])
            baseline = replace(baseline, own=baseline.own[first : first + len(beat)])
            after_knot_ms = t_peak_ms[beat] - at_ms
        rows = slice(*np.searchsorted(with_wave, [here[0], here[-1] + 1]))
        if has_waves := rows.start < rows.stop:
            surroundings = _Surroundings(fiducial[with_wave[rows]], band, ecg.fs_hz)
        for row, lead in enumerate(leads):
            block = read_block(ecg, *span, None, [lead])
            if len(beat):
                cuts.t_vectors_mv[row, beat] = _t_heights_mv(block, baseline, after_knot_ms)
            if has_waves:
                cuts.waves_mv[row, rows] = surroundings.waves_mv(block)
    return cuts


def _t_heights_mv(block: Block, baseline: Baseline, after_knot_ms: Floats) -> Floats:
    """Of a block of one lead."""
    centres = baseline.knots[baseline.own] + after_knot_ms * baseline.per_ms
    cubic, square, slope, level = baseline.pieces(block, 0).T
    under_mv = ((cubic * after_knot_ms + square) * after_knot_ms + slope) * after_knot_ms + level
    heights_mv: Floats = level_mv(block, 0, centres, _VECTOR_MS * baseline.per_ms) - under_mv
    return heights_mv


class _Surroundings:
    """End-bin beats are few, so only their surroundings are filtered, joined end to end."""

    def __init__(self, fiducial: Floats, band: Filter, fs_hz: float) -> None:
        self._band, self._step = band, STEP_MS * fs_hz / 1000
        before = band.margin + _SPARE
        whole = 2 * before + int(SPAN_SAMPLES * self._step)
        starts = fiducial.astype(np.int64) - before
        lengths = np.minimum(np.append(starts[1:] - starts[:-1], whole), whole)
        firsts = np.flatnonzero(np.append(True, lengths[:-1] == whole))
        self._starts, self._lengths = starts[firsts], np.add.reduceat(lengths, firsts).tolist()
        self._moved = lengths.cumsum() - lengths + before + fiducial % 1

    def waves_mv(self, block: Block) -> Floats32:
        """Of a block of one lead."""
        spans = zip((self._starts - block.start).tolist(), self._lengths, strict=True)
        joined_mv = np.hstack([block.samples_mv[:, at : at + length] for at, length in spans])
        joined = Block(self._band.margin, self._band.trimmed(joined_mv))
        return joined.cut(0, self._moved, SPAN_SAMPLES, self._step)
