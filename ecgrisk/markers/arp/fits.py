"""The segments' T waves, cut and fitted to their mean."""

from dataclasses import dataclass

import numpy as np

from ecgrisk._kernels.alternans import fit_to_mean
from ecgrisk.markers.arp.segments import Segments
from ecgrisk.markers.arp.settings import ArpSettings
from ecgrisk.markers.arp.slots import RESOLUTION, Alternation
from ecgrisk.markers.repolarisation import STEP_MS
from ecgrisk.signal.arrays import Bools, Floats, Floats32, Ints
from ecgrisk.signal.blocks import Block
from ecgrisk.signal.simd import vector_bytes

_QRS_SAMPLES = 24
"""120 ms about the fiducial."""
_MIN_QRS_CORRELATION = 0.5
"""Lenient, since the QRS complex is only checked for alternation."""
_T_ALTERNATES_RATIO = 2.0
"""Under this alternans ratio, a T wave leaves nothing for its QRS complex to explain."""
_ALTERNATES_RATIO = 10.0
"""Above this one, the QRS complex or the baseline is taken to alternate."""
_SAME_GAIN = 0.6
"""The whole beat changes size if QRS and T do so together, each by this share of the other."""
_BASELINE_SHARE = 2.0
"""The window's ends hold some T wave, so only alternation far above the wave's own is wander."""


@dataclass(frozen=True, eq=False)
class Fit:
    """Some segments in one lead."""

    waves_mv: Floats32
    """A row for each slot, without its bias; zero where replaced."""
    means_mv: Floats32
    amplitudes: Floats
    """Against the segment's mean wave; NaN where replaced, which spectra read as the mean."""

    @classmethod
    def joined(cls, parts: list["Fit"]) -> "Fit":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))


def fit_segments(
    block: Block, at: Floats, fs_hz: float, segments: Segments, width: int, settings: ArpSettings
) -> tuple[Fit, Floats]:
    """The fit in a block of one lead, and what alternates, of shape (3, 3, segments).

    That is the fields of an `Alternation` for the T wave, the baseline and the QRS complex. `at`
    has each slot's fiducial in samples, and NaN where the lead has no clean beat.
    """
    groups, per_ms = segments.groups, fs_hz / 1000
    waves_mv = block.cut(0, at + groups.spread(segments.start_ms * per_ms), width, STEP_MS * per_ms)
    amplitudes, means_mv, levels = fit_to_mean(
        waves_mv, groups.bounds, segments.lengths, settings.min_correlation, vector_bytes()
    )
    t_wave = Alternation.of(amplitudes, groups.bounds, settings.noise_bins, RESOLUTION)
    found = np.full((3, 3, len(segments)), np.nan)
    found[0] = t_wave
    if settings.drop_lookalikes:
        found[1] = Alternation.of(levels, groups.bounds, resolution=RESOLUTION)
        if (wanted := t_wave.ratio > _T_ALTERNATES_RATIO).any():
            at = np.where(np.isnan(amplitudes), np.nan, at)[groups.spread(wanted)]
            found[2][:, wanted] = _qrs_alternation(block, at, groups.sizes[wanted], per_ms)
    return Fit(waves_mv, means_mv, amplitudes), found


def _qrs_alternation(block: Block, at: Floats, sizes: Ints, per_ms: float) -> Alternation:
    step = STEP_MS * per_ms
    qrs_mv = block.cut(0, at - _QRS_SAMPLES / 2 * step, _QRS_SAMPLES, step)
    bounds, lengths = np.append(0, sizes.cumsum()), np.full(len(sizes), _QRS_SAMPLES)
    amplitudes = fit_to_mean(qrs_mv, bounds, lengths, _MIN_QRS_CORRELATION, vector_bytes())[0]
    return Alternation.of(amplitudes, bounds, resolution=RESOLUTION)


def judged_ratios(found: Floats, segments: Segments, settings: ArpSettings) -> Floats:
    """From what `fit_segments` found: the alternans ratios, or NaN if a segment does not count."""
    t_wave, baseline, qrs = (Alternation(*fields) for fields in found)
    expected = 1000 * settings.segment_s / segments.rr_ms
    valid = t_wave.beats > expected * (1 - settings.max_replaced_pct / 100)
    valid &= ~_baseline_alternates(baseline, t_wave) & ~_whole_beat_alternates(qrs, t_wave)
    return np.where(valid, t_wave.ratio, np.nan)


def _baseline_alternates(baseline: Alternation, t_wave: Alternation) -> Bools:
    large = np.abs(baseline.difference) > _BASELINE_SHARE * np.abs(t_wave.difference)
    alternates: Bools = large & (baseline.ratio > _ALTERNATES_RATIO)
    return alternates


def _whole_beat_alternates(qrs: Alternation, t_wave: Alternation) -> Bools:
    """A breath every two beats scales QRS and T alike. Any other QRS alternans is the heart's."""
    share = qrs.difference / t_wave.difference
    return (qrs.ratio > _ALTERNATES_RATIO) & (share > _SAME_GAIN) & (share < 1 / _SAME_GAIN)
