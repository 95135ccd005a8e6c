"""Carrying a template's marks to single beats, by fitting each wave's own shift and widening."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ecgrisk._kernels.waves import fit_waves, move_marks, wave_bases
from ecgrisk.beats.waves.cuts import LENGTH, GridCuts
from ecgrisk.beats.waves.grid import STEP_MS
from ecgrisk.beats.waves.network import P_WAVE, QRS, T_WAVE
from ecgrisk.beats.waves.templates import Templates
from ecgrisk.signal.arrays import Floats, Ints
from ecgrisk.signal.simd import vector_bytes

_Fit = Callable[[Ints, Floats], Floats]
"""From beats and their starting shifts to rows of shift, widening, gain and its precision."""

_NOISE_SPAN = 6.0
"""Noise is slow: about this many samples of it hold one independent value."""
_CLEAR_OF_QRS = 1.5
"""Grid steps between the QRS and the fit of a P or T wave, which its slopes would swamp."""
_SEARCH_MS = (-40, 40, -80, 80)
"""Where else to look for a P wave that is not in its template's place. The first sure fit wins."""
_WEAK_GAIN = 0.6
"""A P wave that fits with less of its template's size may lie elsewhere."""
_LEAST_QRS_GAIN = 0.02
_SURE_PRECISION = 25.0
"""A P wave found elsewhere must have its gain known to a fifth."""


@dataclass(frozen=True, eq=False)
class _Wave:
    marks: slice
    margin_ms: float
    """How much of the signal on either side enters the fit."""
    shift_sd_ms: float
    widening_sd: float
    """Priors. Wide for T, since holding it near its template would flatten QT against RR."""
    absent_gain: float = 0
    absent_sds: float = np.inf
    """A beat lacks the wave where its gain is this many standard errors below that one."""


_P = _Wave(P_WAVE, 32, 24, 0.02, absent_gain=0.4, absent_sds=0.5)
_QRS = _Wave(QRS, 8, 8, 0.02)
_T = _Wave(T_WAVE, 32, 40, 0.16, absent_gain=0.15, absent_sds=1)
_WAVES = _QRS, _P, _T
"""The QRS comes first, since the others are judged against its gain."""
_MARGINS = np.array([[wave.margin_ms / STEP_MS] for wave in _WAVES])


def carry_marks(cuts: GridCuts, group: Ints, templates: Templates, marks: Floats) -> Floats:
    """From each template's marks (groups, 8) to each beat's (8, beats), as grid positions."""
    weights = cuts.clean * (templates.trust.T / np.float32(_NOISE_SPAN)).take(group, axis=1)
    own = np.empty((marks.shape[1], len(group)))
    qrs_gain: Floats = np.ones(len(group))
    everyone = np.arange(len(group)), np.zeros(len(group))
    for wave, spans in zip(_WAVES, _spans(marks), strict=True):
        bases = wave_bases(templates.samples_mv, spans)
        priors = wave.shift_sd_ms / STEP_MS, wave.widening_sd
        fit = partial(
            fit_waves,
            cuts.samples_mv,
            group,
            weights,
            spans,
            *bases,
            *priors,
            vector_bytes=vector_bytes(),
        )
        found = fit(*everyone)
        if wave is _QRS:
            qrs_gain = found[2].clip(_LEAST_QRS_GAIN, 1)
        elif wave is _P:
            _seek_weak(found, fit, qrs_gain)
        # Against the QRS, so that a fall in the recorder's gain takes no wave away.
        absent = qrs_gain, wave.absent_gain, wave.absent_sds
        move_marks(marks[:, wave.marks], group, spans, found, *absent, own[wave.marks])
    return own


def _spans(marks: Floats) -> Ints:
    """Shape (waves, groups, 2): start and count, for the kernel. An absent wave has no samples."""
    earliest = marks.T[[wave.marks.start for wave in _WAVES]] - _MARGINS
    latest = marks.T[[wave.marks.stop - 1 for wave in _WAVES]] + _MARGINS
    p_end, t_start = latest[_WAVES.index(_P)], earliest[_WAVES.index(_T)]
    np.minimum(p_end, marks[:, 3] - _CLEAR_OF_QRS, out=p_end)
    np.maximum(t_start, marks[:, 4] + _CLEAR_OF_QRS, out=t_start)
    start = np.rint(np.fmax(earliest, 1))
    spans = np.empty((*start.shape, 2), np.int64)
    spans[..., 0] = np.minimum(start, LENGTH - 2)
    spans[..., 1] = np.fmax(np.minimum(latest + 2, LENGTH - 1) - start, 0) // 4 * 4
    return spans


def _seek_weak(found: Floats, fit: _Fit, qrs_gain: Floats) -> None:
    """Seek nearby each wave that is missing from its place, and mend `found`."""
    (weak,) = ((found[2] < _WEAK_GAIN * qrs_gain) & (found[3] > 0)).nonzero()
    if len(weak) == 0:
        return
    starts = np.tile(_SEARCH_MS, len(weak)) / STEP_MS
    other = fit(weak.repeat(len(_SEARCH_MS)), starts).reshape(4, len(weak), -1)
    scale = qrs_gain[weak, None]
    gain, precision = other[2] / scale, other[3] * scale**2
    sure = (gain > _WEAK_GAIN) & (gain < 1 / _WEAK_GAIN) & (precision > _SURE_PRECISION)
    (rows,) = sure.any(axis=1).nonzero()
    found[:, weak[rows]] = other[:, rows, sure[rows].argmax(axis=1)]
