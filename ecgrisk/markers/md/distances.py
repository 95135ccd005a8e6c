"""The warped distance from each beat to the one before it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.markers.gate import gate_weights, gated
from ecgrisk.markers.leads import FLAT_MV, quietest_lead, require_signal
from ecgrisk.markers.md.dtw import dtw_distances, dtw_parts
from ecgrisk.markers.md.settings import MdSettings
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.markers.selection import among_usual
from ecgrisk.markers.windows import Windows, typical_marks_ms
from ecgrisk.signal.arrays import Array, Bools, Floats, Floats32, Ints, median
from ecgrisk.signal.blocks import blocks_around
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.filters import MAX_CUTOFF_OF_RATE, Filter, butterworth

SEGMENTS = ("p", "pr", "qrs", "st", "t", "tp")
_SEGMENT_ENDS = ("p_off", "qrs_on", "qrs_off", "t_on", "t_off")
_P_ONSET_MS = 200.0
"""Before R, where no P wave is marked. It only sets where the cycle is cut."""
_QRS_REACH_MS = 80.0
"""The QRS height is taken this far either side of R, which spans a wide complex too."""
_LEAST_WEIGHT = 1e-3
"""Of a pair that passes the gate, so that every window with values has a spectrum."""
_HEIGHTS = 4096
"""The median height of about this many beats serves a longer recording."""
_MIN_RR_MS = 200.0
"""The ventricles are refractory for this long, so a shorter interval is a false beat."""
_LOWPASS_ORDER = 4
"""Steep enough that little folds back when beats are resampled."""


@dataclass(frozen=True, eq=False)
class Cycles:
    """Where the beats are cut: from one P onset to the next, in one lead."""

    lead: int
    before_r: int
    """Resampled points from the typical P onset to the fiducial point."""
    lengths: Ints
    """Resampled points in each beat; 0 where it is not measured."""
    paired: Ints
    """The measured beats that directly follow a measured beat."""
    gate: Floats32
    """Each beat's weight in the spectra; 0 where only the noise gate leaves it unpaired."""


@dataclass(frozen=True, eq=False)
class Batch:
    """The beats of one block of signal, ready for warping."""

    beats: Ints
    waves_mv: Floats32
    lengths: Ints
    pairs: Ints
    """Rows of `waves_mv`: the earlier beat, then the later."""


@dataclass(frozen=True, eq=False)
class Distances:
    """Per beat, in squared QRS amplitudes; NaN where there is no pair."""

    total: Floats
    by_segment: Floats | None
    """Shape (beats, SEGMENTS)."""
    qrs_mv: float


def find_cycles(ecg: Ecg, beats: Beats, settings: MdSettings) -> Cycles:
    """Choose the beats, the lead and the point at which cycles are cut."""
    require_signal(ecg, beats)
    next_rr_ms = np.append(beats.rr_ms[1:], np.nan)
    normal = among_usual(beats, None if settings.include_af else ~beats.af)
    normal &= (next_rr_ms >= _MIN_RR_MS) & (next_rr_ms <= settings.max_rr_ms)
    if not settings.include_af:
        if beats.af.any() and not len(_paired(normal & ~beats.af)):
            raise Unmeasurable("atrial fibrillation: no run of normal beats in sinus rhythm")
        normal &= ~beats.af
    if not normal.any():
        raise Unmeasurable("no run of clean normal beats")
    quiet = gated(ecg, beats, settings)
    lead = quietest_lead(quiet, normal)
    measured, clean = normal & quiet.is_clean(lead), normal & beats.is_clean(lead)
    paired = _paired(measured)
    if not len(paired):
        raise Unmeasurable("no two adjacent normal beats are clean")
    onsets_ms = (beats.fiducial - beats.p_on)[measured] * (1000 / beats.fs_hz)
    onsets_ms = onsets_ms[onsets_ms > 0]
    onset_ms = median(onsets_ms) if len(onsets_ms) else _P_ONSET_MS
    per_ms = settings.rate_hz / 1000
    lengths = np.rint(np.where(measured, next_rr_ms, 0) * per_ms).astype(np.int64)
    gate = np.ones(len(beats), np.float32)
    if settings.noise_gate:
        gate = np.maximum(gate_weights(beats, lead), np.float32(_LEAST_WEIGHT))
        gate[clean & np.roll(clean, 1) & ~(measured & np.roll(measured, 1))] = 0
    return Cycles(lead, round(onset_ms * per_ms), lengths, paired, gate)


def _paired(measured: Bools) -> Ints:
    return np.flatnonzero(measured[:-1] & measured[1:]) + 1


def batches(ecg: Ecg, beats: Beats, cycles: Cycles, settings: MdSettings) -> Iterator[Batch]:
    """Filter and resample the paired beats, a block at a time."""
    step = ecg.fs_hz / settings.rate_hz
    starts = (beats.fiducial if settings.anchored else beats.r) - cycles.before_r * step
    stops = starts + cycles.lengths * step
    band, paired = (
        _band(ecg.fs_hz, settings.highpass_hz, settings.lowpass_hz, settings.rate_hz),
        cycles.paired,
    )
    is_member = np.zeros(len(beats), bool)
    is_member[paired] = is_member[paired - 1] = True
    members, rows = np.flatnonzero(is_member), is_member.cumsum()[paired] - 1
    for part, block in blocks_around(ecg, starts[paired - 1], stops[paired], band, [cycles.lead]):
        first = rows[part.start] - 1
        own = members[first : rows[part.stop - 1] + 1]
        lengths, later = cycles.lengths[own], rows[part] - first
        waves_mv = block.cut(0, starts[own], int(lengths.max()), step)
        yield Batch(own, waves_mv, lengths, np.array([later - 1, later]).T)


@cache
def _band(fs_hz: float, highpass_hz: float, lowpass_hz: float, rate_hz: float) -> Filter:
    lowpass_hz = min(lowpass_hz, MAX_CUTOFF_OF_RATE * rate_hz)
    highpass = butterworth(fs_hz, highpass_hz, None)
    lowpass = butterworth(fs_hz, None, lowpass_hz, _LOWPASS_ORDER)
    return Filter.from_sos(np.concatenate([highpass.sos, lowpass.sos]))


def beat_distances(ecg: Ecg, beats: Beats, cycles: Cycles, settings: MdSettings) -> Distances:
    """Warp each paired beat onto the one before it."""
    ends = _segment_ends(beats, cycles, settings) if settings.segments else None
    total, heights = np.full(len(beats), np.nan), []
    every = max(1, len(cycles.paired) // _HEIGHTS)
    by_segment = None if ends is None else np.full((len(beats), len(SEGMENTS)), np.nan)
    limited = settings.slope_limited
    for batch in batches(ecg, beats, cycles, settings):
        later, pairs = batch.beats[batch.pairs[:, 1]], (batch.waves_mv, batch.lengths, batch.pairs)
        sampled = batch.pairs[-np.searchsorted(cycles.paired, later[0]) % every :: every, 1]
        heights.append(_qrs_heights_mv(batch.waves_mv[sampled], cycles.before_r, settings.rate_hz))
        if ends is None or by_segment is None:
            total[later] = dtw_distances(*pairs, slope_limited=limited)
        else:
            segment = (np.arange(batch.waves_mv.shape[1]) >= ends[batch.beats, :, None]).sum(axis=1)
            total[later], by_segment[later] = dtw_parts(
                *pairs, segment, len(SEGMENTS), slope_limited=limited
            )
    heights_mv = np.concatenate(heights)
    heights_mv = heights_mv[heights_mv > FLAT_MV]
    if not len(heights_mv):
        raise Unmeasurable("the beats show no QRS complex")
    qrs_mv = median(heights_mv)
    scale = np.where(np.isfinite(total), qrs_mv**-2, np.nan)
    by_segment = None if by_segment is None else by_segment * scale[:, None]
    return Distances(total * scale, by_segment, qrs_mv)


def _qrs_heights_mv(waves_mv: Floats32, before_r: int, rate_hz: float) -> Array:
    reach = round(_QRS_REACH_MS * rate_hz / 1000)
    around_r = waves_mv[:, max(0, before_r - reach) : before_r + reach + 1]
    return np.ptp(around_r.T.copy(), axis=0) if around_r.size else np.zeros(len(around_r))


def _segment_ends(beats: Beats, cycles: Cycles, settings: MdSettings) -> Floats | None:
    """Shape (beats, 5): the resampled point at which each segment but the last ends.

    None without QRS and T marks. Without a P wave, all before the QRS counts as PR.
    """
    windows = Windows.over(beats.time_s, settings.window_s)
    ends_ms = typical_marks_ms(beats, _SEGMENT_ENDS, cycles.lengths > 0, windows)
    if np.isnan(ends_ms[:, 1:]).any():
        return None
    ends = np.nan_to_num(cycles.before_r + ends_ms * settings.rate_hz / 1000)
    return windows.per_beat(np.maximum.accumulate(ends, axis=1))
