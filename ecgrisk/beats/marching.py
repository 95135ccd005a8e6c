"""Artefact that looks like fibrillation, but through which the patient's own QRS marches on.

The QRS from beside an episode is sought inside it with a matched filter. Whitening the episode
first leaves the steep parts of the QRS, which slow oscillations do not hide.
"""

from dataclasses import replace

import numpy as np

from ecgrisk.beats.families import NO_FAMILY
from ecgrisk.beats.resampled import CELL, RATE_HZ, cut_leads, read_ticks
from ecgrisk.beats.shapes import HALF
from ecgrisk.beats.table import Beats
from ecgrisk.signal.arrays import Floats, Floats32
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.series import shifted

_BESIDE_S, _FEWEST_INTERVALS = 20, 5
_LONGEST_S = 300
"""A longer episode stays fibrillation."""
_PAST_TICKS = 12
"""Whitening takes from each sample what so many before it predict."""
_LEAST_CLEARNESS = 5.0
"""The QRS over the SD of the filter's noise. Under this, fibrillation matches it by chance."""
_SAME_SIZE = (0.6, 1.7)
_SAME_RATE = (0.8, 1.25)
_ON_TIME, _ON_TIME_SHARE = 1.4, 0.7
"""Matches no more than so many usual intervals apart must span this share of the episode."""
_LONGEST_GAP, _LONGEST_GAP_S = 2.3, 2.5
"""One beat may be hidden. A longer gap could be a true run between normal beats."""
_REFRACTORY_S = 0.2
_FINE = 4
"""Steps per tick, since a peak between two ticks looks a third lower on them."""


def without_false_fibrillation(ecg: Ecg, beats: Beats) -> Beats:
    """Such an episode is only unreadable: its beats are unclassed, and give no intervals."""
    false = np.array([_marches(ecg, beats, *span) for span in beats.vf_episodes / ecg.fs_hz], bool)
    if not false.any():
        return beats
    hidden = replace(beats, vf_episodes=beats.vf_episodes[false]).in_vf
    return replace(
        beats,
        vf_episodes=beats.vf_episodes[~false],
        label=np.where(hidden, "Q", beats.label),
        af=beats.af & ~hidden,
        paced=beats.paced & ~hidden,
        clean_leads=beats.clean_leads * ~hidden,
        after_gap=beats.after_gap | hidden | shifted(hidden, -1),
    )


def _marches(ecg: Ecg, beats: Beats, start_s: float, stop_s: float) -> bool:
    time_s, length_s = beats.time_s, stop_s - start_s
    # A pacemaker's spikes would march through true fibrillation too, but paced beats are not N.
    beside = (time_s > start_s - _BESIDE_S) & (time_s < stop_s + _BESIDE_S) & ~beats.in_vf
    beside &= (beats.label == "N") & (beats.clean_leads > 0) & (beats.shape != NO_FAMILY)
    beside &= beats.shape == np.bincount(beats.shape[beside], minlength=1).argmax()
    intervals_s = np.diff(time_s)[beside[1:] & beside[:-1]]
    if len(intervals_s) < _FEWEST_INTERVALS or length_s > _LONGEST_S:
        return False
    first = int((start_s - _BESIDE_S) * RATE_HZ // CELL - 1) * CELL
    block = read_ticks(ecg, first, int((stop_s + _BESIDE_S) * RATE_HZ // CELL + 2) * CELL)
    starts = time_s[beside] * RATE_HZ - first - HALF - _PAST_TICKS
    qrs = np.median(block.cut(starts, 2 * HALF + 1 + _PAST_TICKS), axis=1)
    inside = slice(round(start_s * RATE_HZ) - first, round(stop_s * RATE_HZ) - first)
    found_s = _matches_s(block.samples, qrs, inside)
    rr_s, gaps_s = np.median(intervals_s), np.diff(found_s, prepend=0, append=length_s)
    return bool(
        _SAME_RATE[0] < len(found_s) * rr_s / length_s < _SAME_RATE[1]
        and gaps_s[gaps_s < _ON_TIME * rr_s].sum() > _ON_TIME_SHARE * length_s
        and gaps_s.max() < min(_LONGEST_GAP * rr_s, _LONGEST_GAP_S)
    )


def _matches_s(samples: Floats32, qrs: Floats32, inside: slice) -> Floats:
    """The times from the start of `inside` at which the QRS appears at its own size."""
    from scipy.linalg import solve_toeplitz
    from scipy.signal import find_peaks

    match, energy = np.zeros(samples.shape[1]), 0.0
    for row, wave in zip(samples.astype(float), qrs, strict=True):
        own = row[inside]
        lagged = np.array([own[lag:] @ own[: len(own) - lag] for lag in range(_PAST_TICKS + 1)])
        if lagged[0] > 0:
            lagged[0] *= 1 + 1e-4  # The band that resampling left empty must not be amplified.
            taps = np.append(1, -solve_toeplitz(lagged[:-1], lagged[1:]))
            white, pattern = np.convolve(row, taps)[: len(row)], np.convolve(wave, taps, "valid")
            variance = white[inside].var()
            match += np.correlate(white, pattern, "same") / variance
            energy += pattern @ pattern / variance
    if energy < _LEAST_CLEARNESS**2:
        return np.empty(0)
    starts = inside.start + np.arange(_FINE) / _FINE
    size = cut_leads((match / energy).astype(np.float32)[None], starts, inside.stop - inside.start)
    peaks, _ = find_peaks(size[0].T.ravel(), _SAME_SIZE, distance=_REFRACTORY_S * RATE_HZ * _FINE)
    times_s: Floats = peaks / (RATE_HZ * _FINE)
    return times_s
