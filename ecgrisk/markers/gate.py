"""Leaving out each lead's noisy spells, by that lead's own quiet level."""

from dataclasses import replace
from functools import reduce
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import Field

from ecgrisk.beats.noise import with_noise
from ecgrisk.beats.table import Beats, Noise
from ecgrisk.settings.section import Section
from ecgrisk.signal.arrays import Bools, Floats, Floats32
from ecgrisk.signal.ecg import Ecg

RATIO = 2.0
"""Noise above this many times the quiet level is a spell. Steady noise seldom passes it."""
_FULL_WEIGHT_RATIO = 1.3
"""Up to this many times the quiet level lies most of steady noise."""
_REACH = 2
"""Beats a side over which noise is pooled. One silence alone is too short to judge by."""
_QUIET_SHARE = 0.25
"""The quiet level is the lower quartile, so up to three quarters of the time may be noisy."""
_LOCAL_BEATS = 2048
"""It is taken anew about each half hour, or only the night of a Holter would be left."""
_MAX_LOCAL = 2.0
"""But it stays under this many times the whole recording's, so that a noisy hour is a spell too."""
_HARMLESS = 0.005
"""The least quiet level, of the QRS height: less is the P wave's own change."""
_MUSCLE_SHARE = 0.5
"""Of that, for muscle alone: about half of muscle noise, in RMS, lies in its band."""
GATE_TEXT = f"Beats with over {RATIO:g} times their lead's lower-quartile noise were left out."
"""For a method's paragraph in the report."""
_known_loudness: WeakKeyDictionary[Noise, dict[int, tuple[bytes, Floats32]]] = WeakKeyDictionary()
"""Every method gates the same beats. A lead's loudness is kept with the flags behind it."""


class GateSettings(Section):
    """The setting of every method that measures shape."""

    noise_gate: bool = Field(
        default=True, description="Leave out the beats of each lead's noisy spells."
    )


def gated(ecg: Ecg, beats: Beats, settings: GateSettings, *, ratio: float = RATIO) -> Beats:
    """The beats with their noise, and with no lead counted as clean in its noisy spells."""
    beats = with_noise(ecg, beats)
    if not settings.noise_gate or beats.noise is None:
        return beats
    quiet = _quiet(beats, beats.noise, ratio)
    clean_leads = (np.uint64(1) << np.arange(len(quiet), dtype=np.uint64)) @ quiet
    return replace(beats, clean_leads=clean_leads, usable=beats.usable & (clean_leads > 0))


def counted_noise_uv(beats: Beats) -> Floats:
    """For each beat of the usual shape, the RMS noise of the leads that pass the gate; else NaN."""
    if beats.noise is None:
        return np.full(len(beats), np.nan)
    total_uv = beats.noise.total_uv
    counted = _quiet(beats, beats.noise, RATIO) & beats.usual_shape() & ~np.isnan(total_uv)
    counted &= beats.noise.qrs_uv[:, None] > 0
    power = np.where(counted, total_uv**2, 0).sum(axis=0, dtype=float)
    noise_uv: Floats = np.sqrt(power / np.where(counted.any(axis=0), counted.sum(axis=0), np.nan))
    return noise_uv


def gate_weights(beats: Beats, lead: int) -> Floats32:
    """For each beat, 1 where the lead is quiet, falling smoothly to 0 where the gate closes.

    A statistic that a few beats can swing should use these, or it jumps as beats cross the limit.
    `beats` have their noise, and are not gated.
    """
    assert beats.noise is not None
    loudness = _loudness(beats, beats.noise, lead)
    weights = ((RATIO - loudness) / (RATIO - _FULL_WEIGHT_RATIO)).clip(0, 1)
    return _pooled(reduce(np.minimum, _neighbours(weights)))


def _quiet(beats: Beats, noise: Noise, ratio: float) -> Bools:
    """Shape (leads, beats): clean, and in no spell."""
    leads = range(len(noise.qrs_uv))
    return np.array([beats.is_clean(k) & (_loudness(beats, noise, k) <= ratio) for k in leads])


def _loudness(beats: Beats, noise: Noise, lead: int) -> Floats32:
    """The noise about each beat over the lead's quiet level; 0 where it is not known."""
    by_lead = _known_loudness.setdefault(noise, {})
    basis = np.packbits([beats.is_clean(lead), beats.af]).tobytes()
    if lead not in by_lead or by_lead[lead][0] != basis:
        by_lead[lead] = basis, _measured_loudness(beats, noise, lead)
    return by_lead[lead][1]


def _measured_loudness(beats: Beats, noise: Noise, lead: int) -> Floats32:
    muscle = noise.muscle_uv[lead] ** 2
    total = muscle + np.fmax(noise.motion_uv[lead], 0) ** 2
    loudness, least = np.zeros(len(beats), np.float32), (_HARMLESS * noise.qrs_uv[lead]) ** 2
    known, is_clean = ~np.isnan(muscle), beats.is_clean(lead)
    # Motion is measured in a narrower band in AF, so each rhythm has its own quiet level.
    for judged in (known & beats.af, known & ~beats.af):
        if least and (clean := is_clean[judged]).any():
            # Muscle alone is the steadier measure, and shows a spell that wander would hide.
            both, alone = _pooled(total[judged]), _pooled(muscle[judged])
            both /= _quiet_level(both, clean, least)
            alone /= _quiet_level(alone, clean, least * _MUSCLE_SHARE**2)
            loudness[judged] = np.sqrt(np.maximum(both, alone))
    return loudness


def _pooled(values: Floats32) -> Floats32:
    """The mean over _REACH neighbours a side."""
    total: Floats32 = reduce(np.add, _neighbours(values))
    return total / np.float32(2 * _REACH + 1)


def _neighbours(values: Floats32) -> list[Floats32]:
    """The values moved by each shift up to _REACH either way, with their ends held."""
    padded = np.concatenate([values[:1].repeat(_REACH), values, values[-1:].repeat(_REACH)])
    return [padded[shift : shift + len(values)] for shift in range(2 * _REACH + 1)]


def _quiet_level(power: Floats32, clean: Bools, least: float) -> Floats32:
    """For each beat, the power that is quiet among the clean beats of its part of the recording."""
    places = np.flatnonzero(clean)
    parts = max(1, round(len(places) / _LOCAL_BEATS))
    size = len(places) // parts
    rank = int(_QUIET_SHARE * size)
    local = np.partition(power[places[: parts * size]].reshape(parts, size), rank)[:, rank]
    local = np.minimum(local, _MAX_LOCAL**2 * np.sort(local)[int(_QUIET_SHARE * parts)])
    counts = np.diff([0, *places[size * np.arange(1, parts)], len(clean)])
    return np.repeat(np.maximum(local, least).astype(np.float32), counts)
