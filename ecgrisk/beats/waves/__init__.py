"""P, QRS and T marks, found on averages of beats with a like label and RR interval."""

from dataclasses import replace

import numpy as np

from ecgrisk.arrays import Floats, Floats32
from ecgrisk.beats.table import MARKS, Beats
from ecgrisk.blocks import blocks_around
from ecgrisk.ecg import Ecg
from ecgrisk.filters import butterworth

_STEP_MS = 4.0
_R = 90
_LENGTH = 270


def mark_waves(ecg: Ecg, beats: Beats) -> Beats:
    """The same beats with their eight marks filled in."""
    if ecg.n_leads == 0 or len(beats) == 0:
        return beats
    step = _STEP_MS * ecg.fs_hz / 1000
    starts = beats.fiducial - _R * step
    rr_ms = np.nan_to_num(beats.rr_ms, nan=800).clip(250, 2000)
    kinds = np.rint(12 * np.log(rr_ms)) + 1000 * np.unique(beats.label, return_inverse=True)[1]
    marks = np.full((len(MARKS), len(beats)), np.nan)
    band = butterworth(ecg.fs_hz, 0.5, 40)
    for part, block in blocks_around(ecg, starts, starts + _LENGTH * step, band):
        cuts = np.stack([block.cut(k, starts[part], _LENGTH, step) for k in range(ecg.n_leads)], 1)
        for kind in np.unique(kinds[part]):
            members = kinds[part] == kind
            found = _mark_average(cuts[members].mean(axis=0), rr_ms[part][members].mean())
            marks[:, part][:, members] = np.rint(starts[part][members] + step * found[:, None])
    marks[:3, beats.af | (beats.label == "V")] = np.nan
    marks[(marks < 0) | (marks >= ecg.n_samples)] = np.nan
    return replace(beats, fs_hz=beats.fs_hz, **dict(zip(MARKS, marks, strict=True)))


def _mark_average(average: Floats32, rr_ms: float) -> Floats:
    speed = np.convolve(np.linalg.norm(np.gradient(average, axis=1), axis=0), np.ones(3), "same")
    quiet = speed < 0.08 * speed[_R - 15 : _R + 15].max()
    qrs_on = _R - 5 - int(np.argmax(quiet[_R - 5 : _R - 30 : -1]))
    qrs_off = _R + 7 + int(np.argmax(quiet[_R + 7 : _R + 35]))
    size = np.linalg.norm(average - average[:, [qrs_on - 2]], axis=0)
    last = int(np.clip(_R + 0.62 * rr_ms / _STEP_MS, qrs_off + 20, _LENGTH - 35))
    t_peak = qrs_off + 12 + int(np.argmax(size[qrs_off + 12 : last]))
    first = qrs_on - int(np.clip(0.3 * rr_ms / _STEP_MS, 20, 55))
    p_peak = first + int(np.argmax(size[first : qrs_on - 10]))

    def knee(peak: int, far: int) -> int:
        span = np.arange(peak, far, np.sign(far - peak))
        below_chord = np.linspace(size[peak], size[far], len(span)) - size[span]
        return int(span[1 + np.argmax(below_chord[1:])])

    p_wave = (knee(p_peak, max(p_peak - 20, 0)), p_peak, knee(p_peak, qrs_on - 1))
    t_wave = (knee(t_peak, qrs_off), t_peak, knee(t_peak, t_peak + 34))
    return np.array([*p_wave, qrs_on, qrs_off, *t_wave], float)
