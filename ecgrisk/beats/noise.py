"""Noise in µV for each beat and lead, measured where the ventricles are silent.

Between a T wave's end and the next QRS complex only the P wave should show, and it repeats. So
what differs there from beat to beat is noise, whatever the QRS complexes and T waves do.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from ecgrisk._kernels.aligned import aligned_floats
from ecgrisk._kernels.iir import bridge_missing
from ecgrisk._kernels.resample import resample
from ecgrisk._kernels.silence import TERMS, bridge_ranges, change_powers
from ecgrisk.beats.table import Beats, Noise, has_label
from ecgrisk.beats.working import at_working_rate
from ecgrisk.signal.arrays import Array, Floats, Floats32, Ints, median
from ecgrisk.signal.blocks import Block, blocks_around, read_block, spans_around
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.filters import Filter, butterworth
from ecgrisk.signal.simd import vector_bytes

_BAND_HZ = (0.5, 40.0)
"""The markers' band."""
_MUSCLE_FROM_HZ = 20.0
"""Above T waves, and above f waves with their first harmonics."""
_TOP_HZ = 56.0
"""The low-pass leaves a twentieth of the power here, and a rate of 125 Hz holds little more."""
_WANDER_RATE_HZ, _SPARE_CELLS = 12.0, 6
"""What lies under the band is followed at about this rate, with room to interpolate."""
_LENGTHS_MS = np.array([60.0, 100.0, 160.0, 240.0])
"""The lengths at which a silence is read, back from the QRS. The shortest is about the PR segment,
which every heart rate leaves. The longest stops short of most U waves, which move with RR."""
_AF_LENGTH_MS = 160.0
"""A mean over 160 ms spans a whole f wave, and keeps about a fifth of its height."""
_AFTER_T_MS, _BEFORE_QRS_MS = 30.0, 15.0
"""Margins for the error of the marks: about one SD at the T wave's end, and two at the QRS."""
_QRS_ONSET_MS, _T_END_MS = -50.0, 380.0
"""From R at 60 a minute, for beats without marks."""
_LEVEL_MS = 20.0
"""A level is the mean over this long, which fits between the P wave and the QRS."""
_LONGEST_QT_MS = 600.0
"""Cut out after the last beat, which no silence follows."""
_MAX_SPAN_S = 15.0
"""Beats further apart do not share one spell of noise."""
_QRS_POINTS, _QRS_STEP_MS, _QRS_RUNS, _QRS_RUN_BEATS = 33, 5.0, 16, 16
"""The QRS height is read 80 ms either side of R, in this many runs of this many beats."""
_LEVELS_PER_OCTAVE = 8
"""Values are rounded to steps of 9%, less than their own scatter, so that they store compactly."""
_LEAST_OF_QRS = 2.0**-14
"""Noise under this share of the QRS height is rounding error."""


def with_noise(ecg: Ecg, beats: Beats) -> Beats:
    """The beats with their `noise`, which is measured unless they have it for these leads."""
    if not ecg.n_leads or (beats.noise is not None and len(beats.noise.qrs_uv) == ecg.n_leads):
        return beats
    return replace(beats, noise=_measure(*at_working_rate(ecg, beats)))


def silences(beats: Beats) -> tuple[Floats, Floats]:
    """Where the ventricles' silence before each beat starts and stops, in samples.

    It stops at one time for a whole family of shape, so that the marks add no jitter. At fast rates
    it may start after it stops, and after a gap its start is NaN.
    """
    per_ms, fiducial, rr_ms = beats.fs_hz / 1000, beats.fiducial, beats.rr_ms
    onsets = beats.qrs_on - fiducial
    marked = has_label(beats.label, "N") & ~np.isnan(onsets)
    stops = np.where(np.isnan(beats.qrs_on), fiducial + _QRS_ONSET_MS * per_ms, beats.qrs_on)
    for family in np.unique(beats.shape[marked]):
        (members,) = (beats.shape == family).nonzero()
        stops[members] = fiducial[members] + median(onsets[members[marked[members]]])
    t_ends, (unmarked,) = beats.t_off.astype(float), np.isnan(beats.t_off).nonzero()
    rr_s = np.where(np.isnan(rr_ms[unmarked]), 1.0, rr_ms[unmarked] / 1000)
    t_ends[unmarked] = fiducial[unmarked] + _T_END_MS * per_ms * np.cbrt(np.minimum(rr_s, 1.5))
    starts = np.where(np.isnan(rr_ms), np.nan, np.roll(t_ends, 1) + _AFTER_T_MS * per_ms)
    return starts, stops - _BEFORE_QRS_MS * per_ms


def _measure(ecg: Ecg, beats: Beats) -> Noise:
    starts, stops = silences(beats)
    room_ms = (stops - starts + 1) * 1000 / ecg.fs_hz
    lengths = np.searchsorted(_LENGTHS_MS[1:], room_ms, "right")
    # The T wave of an ectopic beat ends at no certain time.
    measured = has_label(beats.label, "N") & np.roll(has_label(beats.label, "NS"), 1)
    measured &= ~np.isnan(starts)
    earlier, middle, later = _triples(beats, np.flatnonzero(measured))
    lengths = np.minimum(lengths[earlier], lengths[later])
    muscle, ripple, level = _read(
        ecg, stops, _cut_out(beats, starts, stops), earlier, later, lengths
    )
    in_af = beats.af[middle]
    motion = level + np.where(in_af, 0, ripple)
    known = ~in_af | (_LENGTHS_MS[lengths] >= _AF_LENGTH_MS)
    qrs_mv = _qrs_heights_mv(ecg, beats.fiducial[middle])
    muscle_mv = np.sqrt(_per_beat(muscle, middle, beats))
    motion_mv = np.sqrt(_per_beat(motion.compress(known, axis=1), middle[known], beats))
    if (in_af & known).any():
        unknown = beats.af & np.isnan(motion_mv[0]) & ~np.isnan(muscle_mv[0])
        motion_mv[:, unknown] = np.median(motion_mv[:, middle[in_af & known]], axis=1)[:, None]
    return Noise(_rounded_uv(muscle_mv, qrs_mv), _rounded_uv(motion_mv, qrs_mv), 1000 * qrs_mv)


def _triples(beats: Beats, members: Ints) -> Ints:
    """Shape (3, runs): each run of three among these beats that is of one shape and rhythm."""
    kinds = 2 * beats.shape[members] + beats.af[members]
    order = np.argsort(kinds, kind="stable")
    members, kinds = members[order], kinds[order]
    r = beats.r[members]
    (firsts,) = (
        (r[2:] - r[:-2] <= _MAX_SPAN_S * beats.fs_hz) & (kinds[2:] == kinds[:-2])
    ).nonzero()
    firsts = firsts[np.argsort(members[firsts], kind="stable")]
    triples: Ints = members.take(firsts + np.arange(3)[:, None])
    return triples


def _cut_out(beats: Beats, starts: Floats, stops: Floats) -> Ints:
    """Shape (4, beats): each QRS-T, and the samples before and after it that give its level.

    The high-pass would spread a change of the T wave, or of RR, over the silences. What is cut out
    keeps clear of what is read, which is interpolated between samples.
    """
    per_ms = beats.fs_hz / 1000
    starts = np.fmin(starts, stops - _LENGTHS_MS[0] * per_ms)
    closes = np.append(starts[1:], stops[-1:] + _LONGEST_QT_MS * per_ms)
    reach = np.minimum(stops - starts, _AF_LENGTH_MS * per_ms)
    reach = np.where(beats.af, reach, max(1, _LEVEL_MS * per_ms))
    clear = _BEFORE_QRS_MS * per_ms
    cut_out = np.empty((4, len(stops)), np.int64)
    for row, column in zip(cut_out, (stops + clear, closes - clear, reach), strict=False):
        row[:] = np.rint(column)
    cut_out[3] = np.roll(cut_out[2], -1)
    return cut_out


def _read(
    ecg: Ecg, stops: Floats, cut_out: Ints, earlier: Ints, later: Ints, lengths: Ints
) -> Floats32:
    """One silence's share of the change in each pair of them: shape (3, leads, pairs).

    The three are the power in mV² of muscle, of slower ripples, and of the mean level. Only the
    silences are read at the full rate, so the band's edges are applied to their cosine terms.
    """
    count, stops = _samples(_LENGTHS_MS[-1], ecg.fs_hz), np.maximum.accumulate(stops)
    firsts, found = stops - (count - 1), np.empty((3, ecg.n_leads, len(later)), np.float32)
    cell = max(1, int(ecg.fs_hz / _WANDER_RATE_HZ))
    lowpass = butterworth(ecg.fs_hz / cell, None, _BAND_HZ[0])
    margin = cell * (lowpass.margin + _SPARE_CELLS)
    width, (counts, cosines, bands) = vector_bytes(), _terms(ecg.fs_hz)
    for part, span in spans_around(firsts[earlier] - margin, stops[later] + margin):
        inside = slice(*stops.searchsorted(np.array(span, float)))
        opens, closes = cut_out[:2, inside] - span[0]
        before, after = cut_out[2:, inside]
        own = firsts[earlier[part.start] : later[part].max() + 1]
        ends = np.column_stack([own, own + (count - 1)]).ravel() / cell - (cell - 1) / 2 / cell
        pairs = earlier[part] - earlier[part.start], later[part] - earlier[part.start]
        for lead in range(ecg.n_leads):
            block = read_block(ecg, *span, None, [lead])
            row_mv = block.samples_mv[0]
            bridge_missing(row_mv)
            bridge_ranges(row_mv, opens, closes, before, after, width)
            waves_mv = block.cut(0, own, count)
            wander_mv = _wander(block, cell, lowpass).cut(0, ends, 1).reshape(-1, 2)
            found[:, lead, part] = change_powers(
                waves_mv, wander_mv, *pairs, lengths[part], counts, cosines, bands, width
            )
    return found


def _wander(block: Block, cell: int, lowpass: Filter) -> Block:
    """What lies under the band, as the means of this many samples on a fixed grid."""
    skip, weights = -block.start % cell, np.full((1, cell), 1 / cell, np.float32)
    means_mv = np.empty((1, (block.samples_mv.shape[1] - skip) // cell), np.float32)
    resample(block.samples_mv[0], skip, cell, weights, means_mv[0], vector_bytes())
    return Block((block.start + skip) // cell + lowpass.margin, lowpass.trimmed(means_mv))


def _samples(length_ms: float, fs_hz: float) -> int:
    return max(2, round(length_ms * fs_hz / 1000))


def _qrs_heights_mv(ecg: Ecg, fiducials: Floats) -> Floats32:
    """Each lead's median, from short runs of these beats that are spread over the recording."""
    step = _QRS_STEP_MS * ecg.fs_hz / 1000
    firsts = np.sort(fiducials) - _QRS_POINTS // 2 * step
    cuts_mv = [np.full((ecg.n_leads, 1, _QRS_POINTS), np.nan)]
    for run in np.array_split(firsts, max(1, min(_QRS_RUNS, len(firsts) // _QRS_RUN_BEATS))):
        run = run[:_QRS_RUN_BEATS]
        for part, block in blocks_around(ecg, run, run + _QRS_POINTS * step):
            cuts_mv.append(_cut(block, run[part], _QRS_POINTS, step))
    ordered = np.sort(np.ptp(np.concatenate(cuts_mv, axis=1, dtype=np.float32), axis=2))
    middles = np.count_nonzero(~np.isnan(ordered), axis=1) // 2
    median_mv: Floats32 = np.nan_to_num(ordered[np.arange(ecg.n_leads), middles]).astype(np.float32)
    return median_mv


def _cut(block: Block, starts: Floats, count: int, step: float) -> Floats32:
    return np.array([block.cut(row, starts, count, step) for row in range(len(block.samples_mv))])


@cache
def _terms(fs_hz: float) -> tuple[Ints, Floats32, Floats32]:
    """For each length of silence: its samples, their cosine transform, and each term's band.

    The first term is the mean, and the squares of the others add up to the variance. Two more rows
    of the transform take away a line, given by its values at the ends of the longest silence.
    """
    counts = np.array([_samples(length_ms, fs_hz) for length_ms in _LENGTHS_MS], np.int64)
    transforms = aligned_floats(len(counts), counts[-1] + 3, TERMS)
    transforms.fill(0)
    bands = np.zeros((len(counts), 3, TERMS), np.float32)
    line = np.linspace([1, 0], [0, 1], counts[-1]).T
    for count, transform, own_bands in zip(counts, transforms, bands, strict=True):
        frequency_hz = np.arange(count) * fs_hz / (2 * count)
        frequency_hz = frequency_hz[frequency_hz <= _TOP_HZ]
        cosines = np.cos(2 * np.pi * np.outer(np.arange(count) + 0.5, frequency_hz / fs_hz))
        gains = np.where(frequency_hz, 1, np.sqrt(0.5)) / (1 + (frequency_hz / _BAND_HZ[1]) ** 4)
        cosines *= gains / count
        transform[: count + 2, : len(gains)] = np.vstack([cosines, -line[:, -count:] @ cosines])
        is_muscle, is_level = frequency_hz >= _MUSCLE_FROM_HZ, frequency_hz == 0
        own_bands[:, : len(gains)] = is_muscle, ~is_muscle & ~is_level, is_level
    return counts, transforms, bands


def _per_beat(powers: Floats32, measured: Ints, beats: Beats) -> Floats32:
    """Shape (leads, beats): the mean of the nearest measured silence on each side of each beat."""
    if not len(measured):
        return np.full((len(powers), len(beats)), np.nan, np.float32)
    order = np.argsort(measured, kind="stable")
    after = np.bincount(measured, minlength=len(beats)).cumsum()
    sides = order.take([after - 1, after], mode="clip")
    far = np.abs(beats.r[measured].take(sides) - beats.r) > int(_MAX_SPAN_S * beats.fs_hz)
    sides = np.where(far, sides[::-1], sides)
    mean: Floats32 = (powers.take(sides[0], axis=1) + powers.take(sides[1], axis=1)) / 2
    mean[:, far.all(axis=0)] = np.nan
    return mean


def _rounded_uv(noise_mv: Array, qrs_mv: Floats32) -> Floats32:
    """On a scale that is fixed to the QRS height, so that the amplifier's gain changes nothing."""
    scale_mv = np.where(qrs_mv > 0, qrs_mv, np.float32(1))[:, None]
    octaves = np.log2(np.maximum(noise_mv / scale_mv, _LEAST_OF_QRS))
    rounded: Floats32 = (
        1000 * scale_mv * np.exp2(np.rint(octaves * _LEVELS_PER_OCTAVE) / _LEVELS_PER_OCTAVE)
    )
    return rounded
