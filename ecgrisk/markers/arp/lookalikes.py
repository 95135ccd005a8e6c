"""Telling alternans from breathing or motion that happens to keep step with every other beat.

The QRS complex may alternate too, as it often does in true alternans. What gives a look-alike away
is that it goes on between the beats, or that it scales QRS and T alike.
"""

import numpy as np

from ecgrisk.markers.arp.runs import Runs
from ecgrisk.markers.arp.spectral import Spectrum
from ecgrisk.markers.repolarisation import or_zero, ratio
from ecgrisk.signal.arrays import Array, Bools, Floats

_ALTERNATES_RATIO = 3.0
"""Above this multiple of its noise, a run's power at 0.5 cycles per beat needs explaining."""
_MAX_OUTSIDE = 0.3
"""Of the alternation's peak over ST-T. Alternans leaves none outside the QRS-T; wander does."""
_PEAK_POWER = 3.0
"""A T wave's squared peak over its mean power in ST-T."""
_LEAST_OWN_SHARE = 0.15
"""Of the alternating power. Less is left if the QRS changes by 0.6 to 1.4 of the T wave's share."""


def judge_runs(
    runs: Runs, mean_mv: Array, alternating_mv: Array, outside_mv2: Floats, spectrum: Spectrum
) -> tuple[Bools, Floats]:
    """Shape (leads, runs): the look-alikes, and the power that a change of size explains.

    The waves have samples as a third axis. A lead is judged alone, and with the run's other leads,
    each against its own noise.
    """
    st_t_mv = alternating_mv[..., runs.st_start :]
    own_mv = _without_gain(runs, mean_mv, alternating_mv)
    whole = np.vecdot(st_t_mv, st_t_mv)
    own = np.minimum(np.vecdot(own_mv, own_mv), whole)
    peak_mv2 = np.abs(st_t_mv).max(axis=2) ** 2
    powers = or_zero(ratio(np.array([whole, own, peak_mv2, outside_mv2]), spectrum.noise_mv2))
    alternates = spectrum.power_mv2 > _ALTERNATES_RATIO * spectrum.noise_mv2
    found = alternates & _explained(*powers)
    found |= alternates.any(axis=0) & _explained(*powers.sum(axis=1))
    return found, spectrum.power_mv2 * or_zero(1 - ratio(own, whole))


def is_lookalike_in_series(excess_mv2: Floats, outside_mv2: Floats, gain_mv2: Floats) -> Bools:
    """The same for the mean powers of several runs, less their noise."""
    return _explained(excess_mv2, excess_mv2 - gain_mv2, _PEAK_POWER * excess_mv2, outside_mv2)


def _explained(whole: Floats, own: Floats, peak: Floats, outside: Floats) -> Bools:
    return (own < _LEAST_OWN_SHARE * whole) | (outside > _MAX_OUTSIDE**2 * peak)


def _without_gain(runs: Runs, mean_mv: Array, alternating_mv: Array) -> Floats:
    """The ST-T alternation less the change in the whole beat's size that the QRS shows."""
    # Wander, or alternans of the ST segment, crosses the QRS complex as a ramp.
    qrs_mv = mean_mv[..., runs.qrs] @ runs.without_ramp
    gain = _multiple(alternating_mv[..., runs.qrs], qrs_mv)
    st_t_mv, shape_mv = alternating_mv[..., runs.st_start :], mean_mv[..., runs.st_start :]
    own_mv: Floats = st_t_mv - gain[..., None] * shape_mv
    return own_mv


def _multiple(waves: Array, shapes: Array) -> Floats:
    return or_zero(ratio(np.vecdot(waves, shapes), np.vecdot(shapes, shapes)))
