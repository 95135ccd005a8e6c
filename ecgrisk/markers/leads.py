"""Ranking the leads by how cleanly they show a wave."""

from dataclasses import dataclass

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.signal.arrays import Bools, Floats, Ints, median
from ecgrisk.signal.blocks import read_block, spans_around
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.filters import butterworth

WHOLE_BEAT_MS = (-200.0, 400.0)
"""From R: about the P onset to the T wave's end, at a resting rate."""
_PROBES, _PROBE_S = 48, 12.0
"""Leads are ranked on this many windows of this length: two an hour in a day, and cheap to read."""
_BAND_HZ = (0.5, 40.0)
"""The band in which the markers measure shape."""
_STEP_MS = 10.0
"""Waves are sampled at 100 Hz, which holds that band."""
FLAT_MV = 1e-9
"""A wave no taller than this is rounding error in a dead lead."""
_BEST_SNR = 1e4
"""Caps the ratio, so that rounding errors do not rank leads that have no noise."""


@dataclass(frozen=True)
class LeadQuality:
    lead: int
    amplitude_mv: float
    """The wave's median peak-to-peak height."""
    snr: float
    """That height over the median RMS noise."""
    clean_share: float
    """Of the beats asked about, those at which this lead is clean."""


def require_signal(ecg: Ecg, beats: Beats) -> None:
    """Raise `Unmeasurable` unless there are beats whose shape can be read."""
    if not ecg.n_leads:
        raise Unmeasurable("the record has no signal")
    if not len(beats):
        raise Unmeasurable("no beats")
    if not beats.usable.any():
        raise Unmeasurable("no lead is clean enough for measuring shape")


def rank_leads(
    ecg: Ecg, beats: Beats, among: Bools, wave_ms: tuple[float, float] = WHOLE_BEAT_MS
) -> list[LeadQuality]:
    """The leads that show the wave at `wave_ms` from R in the beats `among`, the best first.

    Leads rank by signal-to-noise ratio times the square of their clean share, so neither gain,
    polarity nor order enters. Noise is the difference from the beat after next, which alternans
    does not raise. It is taken from short windows spread over the beats.
    """
    require_signal(ecg, beats)
    paired = np.flatnonzero(among[:-2] & among[2:] & beats.usable[:-2] & beats.usable[2:])
    paired = paired[~beats.after_gap[paired + 1] & ~beats.after_gap[paired + 2]]
    if not len(paired):
        raise Unmeasurable("no run of clean normal beats")
    probed = np.concatenate(_probes(beats.time_s, paired))
    found = _heights_and_noise(ecg, beats, probed, wave_ms)
    leads = []
    for lead in range(ecg.n_leads):
        clean = beats.is_clean(lead)
        seen = clean[probed] & clean[probed + 2]
        height_mv, noise_mv = map(median, found[lead][:, seen]) if seen.any() else (0, 0)
        if height_mv > FLAT_MV:
            snr = height_mv / max(noise_mv, height_mv / _BEST_SNR)
            share = float(clean[among].mean())
            leads.append(LeadQuality(lead, float(height_mv), float(snr), share))
    if not leads:
        raise Unmeasurable("no lead is clean for a run of normal beats")
    return sorted(leads, key=lambda quality: -quality.snr * quality.clean_share**2)


def _probes(time_s: Floats, paired: Ints) -> list[Ints]:
    """These beats in short windows, evenly spread."""
    windows = np.floor(time_s[paired] / _PROBE_S)
    edges = np.flatnonzero(np.diff(windows, prepend=-np.inf, append=np.inf))
    # By share of the beats, so that one window more or less does not move all the others.
    middles = (np.arange(_PROBES) + 0.5) * len(paired) / _PROBES
    chosen = np.unique(np.searchsorted(edges, middles, side="right") - 1)
    return [paired[edges[window] : edges[window + 1]] for window in chosen]


def _heights_and_noise(
    ecg: Ecg, beats: Beats, probed: Ints, wave_ms: tuple[float, float]
) -> Floats:
    """Shape (leads, 2, beats), in mV."""
    step = _STEP_MS * ecg.fs_hz / 1000
    count = max(2, int((wave_ms[1] - wave_ms[0]) / _STEP_MS) + 1)
    starts = beats.fiducial[[probed, probed + 2]] + wave_ms[0] * ecg.fs_hz / 1000
    cuts = np.empty((2, ecg.n_leads, len(probed), count), np.float32)
    band = butterworth(ecg.fs_hz, *_BAND_HZ)
    for part, span in spans_around(starts[0], starts[1] + count * step):
        both = starts[:, part].ravel()
        for lead in range(ecg.n_leads):
            block = read_block(ecg, *span, band, [lead])
            cuts[:, lead, part] = block.cut(0, both, count, step).reshape(2, -1, count)
    waves, later = np.ascontiguousarray(cuts.mT)
    found = np.ptp(waves, axis=1), (later - waves).std(axis=1) / np.sqrt(2)
    return np.stack(found, axis=1, dtype=np.float64)


def quietest_lead(beats: Beats, among: Bools) -> int:
    """The lead with the tallest QRS for its `Beats.noise`, times the square of its clean share."""
    assert beats.noise is not None
    scores = np.zeros(len(beats.noise.qrs_uv))
    for lead, noise_uv in enumerate(beats.noise.total_uv):
        clean, qrs_uv = among & beats.is_clean(lead), float(beats.noise.qrs_uv[lead])
        known_uv = noise_uv[clean & ~np.isnan(noise_uv)]
        if len(known_uv) and qrs_uv > 1000 * FLAT_MV:
            scores[lead] = qrs_uv / known_uv.mean(dtype=float) * np.count_nonzero(clean) ** 2
    if not scores.any():
        raise Unmeasurable("no lead is clean for a run of normal beats")
    return int(scores.argmax())
