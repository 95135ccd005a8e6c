"""The segments' T waves, cut and fitted to their mean, in all leads at once."""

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
) -> tuple[list[Fit], Floats, Floats]:
    """Each lead's fit; then, of shape (leads, segments), the ratios and the beats not replaced.

    `at` has a row for each lead, with each slot's fiducial in samples, and NaN where that lead has
    no clean beat. A segment that does not count has a ratio of NaN.
    """
    groups, per_ms = segments.groups, fs_hz / 1000
    starts = at + segments.start_ms[groups.of_item] * per_ms
    fits, levels = [], []
    for row, lead_starts in enumerate(starts):
        waves_mv = block.cut(row, lead_starts, width, STEP_MS * per_ms)
        amplitudes, means_mv, lead_levels = fit_to_mean(
            waves_mv, groups.bounds, segments.lengths, settings.min_correlation, vector_bytes()
        )
        fits.append(Fit(waves_mv, means_mv, amplitudes))
        levels.append(lead_levels)
    # The leads' segments lie end to end from here on.
    bounds = np.append(groups.bounds[:-1] + at.shape[1] * np.arange(len(at))[:, None], at.size)
    amplitudes = np.concatenate([fit.amplitudes for fit in fits])
    t_wave = Alternation.of(amplitudes, bounds, settings.noise_bins, RESOLUTION)
    expected = np.tile(1000 * settings.segment_s / segments.rr_ms, len(at))
    valid = t_wave.count > expected * (1 - settings.max_replaced_pct / 100)
    if settings.drop_lookalikes:
        replaced = np.isnan(amplitudes).reshape(at.shape)
        valid &= ~_baseline_alternates(np.concatenate(levels), bounds, t_wave)
        valid &= ~_whole_beat_alternates(
            block, np.where(replaced, np.nan, at), per_ms, bounds, t_wave
        )
    ar = np.where(valid, t_wave.ratio, np.nan)
    return fits, ar.reshape(len(at), -1), t_wave.count.reshape(len(at), -1)


def _baseline_alternates(levels: Floats, bounds: Ints, t_wave: Alternation) -> Bools:
    baseline = Alternation.of(levels, bounds, resolution=RESOLUTION)
    large = np.abs(baseline.difference) > _BASELINE_SHARE * np.abs(t_wave.difference)
    alternates: Bools = large & (baseline.ratio > _ALTERNATES_RATIO)
    return alternates


def _whole_beat_alternates(
    block: Block, at: Floats, per_ms: float, bounds: Ints, t_wave: Alternation
) -> Bools:
    """A breath every two beats scales QRS and T alike. Any other QRS alternans is the heart's."""
    found: Bools = t_wave.ratio > _T_ALTERNATES_RATIO
    if not found.any():
        return found
    counts, step = np.diff(bounds), STEP_MS * per_ms
    wanted = np.repeat(found, counts).reshape(at.shape)
    starts = at - _QRS_SAMPLES / 2 * step
    qrs_mv = np.concatenate(
        [block.cut(row, starts[row, slots], _QRS_SAMPLES, step) for row, slots in enumerate(wanted)]
    )
    bounds, lengths = np.append(0, counts[found].cumsum()), np.full(found.sum(), _QRS_SAMPLES)
    amplitudes = fit_to_mean(qrs_mv, bounds, lengths, _MIN_QRS_CORRELATION, vector_bytes())[0]
    qrs = Alternation.of(amplitudes, bounds, resolution=RESOLUTION)
    share = qrs.difference / t_wave.difference[found]
    found[found] = (qrs.ratio > _ALTERNATES_RATIO) & (share > _SAME_GAIN) & (share < 1 / _SAME_GAIN)
    return found
