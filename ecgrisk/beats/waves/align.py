"""Carrying a template's marks to single beats, by fitting each wave's own shift and stretch."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ecgrisk._kernels.waves import fit_waves, wave_bases
from ecgrisk.arrays import Floats, Ints
from ecgrisk.beats.waves.cuts import LENGTH, Cuts
from ecgrisk.beats.waves.grid import STEP_MS
from ecgrisk.beats.waves.network import P_WAVE, QRS, T_WAVE
from ecgrisk.beats.waves.templates import Templates

_Fit = Callable[[Ints, Floats], Floats]
"""From beats and their starting shifts to rows of shift, stretch, gain and its precision."""

_NOISE_SPAN = 6.0
"""Noise is slow: about this many samples of it hold one independent value."""
_CLEAR_OF_QRS = 1.5
_SEARCH_MS = (-40, 40, -80, 80)
"""Where else to look for a P wave that is not in its template's place."""
_WEAK_GAIN = 0.6
_ABSENT_GAIN = 0.4
_SURE_PRECISION = 25.0


@dataclass(frozen=True, eq=False)
class _Wave:
    marks: slice
    margin_ms: float
    """How much of the signal on either side enters the fit."""
    shift_sd_ms: float
    stretch_sd: float
    """Priors. Wide for T, since holding it near its template would flatten QT against RR."""


_P = _Wave(P_WAVE, 32, 24, 0.02)
_QRS = _Wave(QRS, 8, 8, 0.02)
_T = _Wave(T_WAVE, 32, 40, 0.16)


def carry_marks(cuts: Cuts, group: Ints, templates: Templates, marks: Floats) -> Floats:
    """From each template's marks (groups, 8) to each beat's (beats, 8), as grid positions."""
    weights = np.ascontiguousarray(cuts.clean * templates.trust[group].T / np.float32(_NOISE_SPAN))
    own: Floats = marks[group]
    for wave, earliest, latest in (
        (_P, 0, marks[:, 3] - _CLEAR_OF_QRS),
        (_QRS, 0, LENGTH),
        (_T, marks[:, 4] + _CLEAR_OF_QRS, LENGTH),
    ):
        spans = _spans(marks[:, wave.marks], wave.margin_ms / STEP_MS, earliest, latest)
        bases = wave_bases(templates.samples_mv, spans)
        priors = wave.shift_sd_ms / STEP_MS, wave.stretch_sd
        fit = partial(fit_waves, cuts.samples_mv, group, weights, spans, *bases, *priors)
        shift, stretch = (_fit_p if wave is _P else _fit_all)(fit, len(group))[:2, :, None]
        middle = (spans[:, 0] + (spans[:, 1] - 1) / 2)[group, None]
        own[:, wave.marks] += shift + stretch * (own[:, wave.marks] - middle)
    return own


def _spans(marks: Floats, margin: float, earliest: Floats | int, latest: Floats | int) -> Ints:
    """Rows of start and count, as the kernel wants them. An absent wave has no samples."""
    start = np.rint(np.fmax(np.maximum(marks[:, 0] - margin, earliest), 1))
    stop = np.minimum(np.minimum(marks[:, -1] + margin, latest) + 2, LENGTH - 1)
    count = np.fmax(stop - start, 0) // 4 * 4
    return np.column_stack([np.minimum(start, LENGTH - 2), count]).astype(np.int64)


def _fit_all(fit: _Fit, beats: int) -> Floats:
    return fit(np.arange(beats), np.zeros(beats))


def _fit_p(fit: _Fit, beats: int) -> Floats:
    """A P wave missing from its place is sought nearby. If it is clearly absent, its fit is NaN."""
    found = _fit_all(fit, beats)
    weak = np.flatnonzero((found[2] < _WEAK_GAIN) & (found[3] > 0))
    for start_ms in _SEARCH_MS:
        other = fit(weak, np.full(len(weak), start_ms / STEP_MS))
        sure = (other[2] > _WEAK_GAIN) & (other[2] < 1 / _WEAK_GAIN) & (other[3] > _SURE_PRECISION)
        found[:, weak[sure]] = other[:, sure]
        weak = weak[~sure]
    found[:, (_ABSENT_GAIN - found[2]) * np.sqrt(found[3]) > 0.5] = np.nan
    return found
