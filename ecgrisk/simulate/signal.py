"""The sampled ECG: the beats' waves, fibrillatory waves and noise, a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ecgrisk.arrays import Bools, Floats, Floats32
from ecgrisk.blocks import BLOCK_SAMPLES
from ecgrisk.simulate.patient import Traits
from ecgrisk.simulate.rhythm import Rhythm
from ecgrisk.simulate.waves import LEAD_NAMES, Wave, add_wave

_ARTEFACT_S = 8.0
_WANDER_STEP = 16


@dataclass(frozen=True, eq=False)
class _Hum:
    """A few sinusoids for each lead: a function of time, so that blocks join without a seam."""

    hz: Floats
    phase: Floats
    sd_mv: float

    @classmethod
    def draw(cls, low_hz: float, high_hz: float, sd_mv: float, rng: Generator) -> "_Hum":
        shape = (5, len(LEAD_NAMES), 1)
        return cls(rng.uniform(low_hz, high_hz, shape), rng.random(shape), sd_mv)

    def __call__(self, time_s: Floats) -> Floats32:
        turns = (self.hz * time_s + self.phase) % 1
        tones = np.sin(2 * np.pi * turns.astype(np.float32))
        hum_mv: Floats32 = tones.sum(axis=0) * (self.sd_mv * (2 / len(tones)) ** 0.5)
        return hum_mv


def draw_artefacts(traits: Traits, duration_s: float, rng: Generator) -> Bools:
    """Shape (leads, slots of 8 s): where an electrode moves. Half of the bursts hit every lead."""
    slots = int(duration_s / _ARTEFACT_S) + 2
    hit = (rng.random((len(LEAD_NAMES), slots)) < 0.4) | (rng.random(slots) < 0.5)
    return hit & (rng.random(slots) < traits.artefact_share)


def in_artefact(artefacts: Bools, time_s: Floats) -> Bools:
    """Shape (leads, times)."""
    return artefacts[:, (time_s / _ARTEFACT_S).astype(np.int64)]


def signal_blocks(
    traits: Traits,
    rhythm: Rhythm,
    waves: dict[str, Wave],
    artefacts: Bools,
    n_samples: int,
    fs_hz: float,
    rng: Generator,
) -> Iterator[Floats32]:
    """Consecutive blocks of shape (leads, samples), in mV."""
    wander = _Hum.draw(0.02, 0.3, 6 * traits.noise_uv / 1000, rng)
    fibrillation = _Hum.draw(5.0, 7.5, 0.025, rng)
    motion = _Hum.draw(0.7, 9.0, 0.4, rng)
    for start in range(0, n_samples, BLOCK_SAMPLES):
        time_s = np.arange(start, min(start + BLOCK_SAMPLES, n_samples)) / fs_hz
        white = rng.standard_normal((len(time_s), len(LEAD_NAMES)), np.float32).T
        samples_mv = np.ascontiguousarray(white) * (traits.noise_uv / 1000)
        _add_wander(samples_mv, time_s, start, fs_hz, wander)
        for wave in waves.values():
            add_wave(samples_mv, start, fs_hz, rhythm.time_s, wave)
        if rhythm.af.any():
            in_af = np.interp(time_s, rhythm.time_s, rhythm.af) > 0.5
            samples_mv[:, in_af] += fibrillation(time_s[in_af])
        hit = in_artefact(artefacts, time_s)
        moving = np.flatnonzero(hit.any(axis=0))
        swell = np.sqrt(np.abs(np.sin(np.pi * time_s[moving] / _ARTEFACT_S))) * hit[:, moving]
        samples_mv[:, moving] += swell * (motion(time_s[moving]) + 0.12 * white[:, moving])
        yield samples_mv


def _add_wander(
    samples_mv: Floats32, time_s: Floats, start: int, fs_hz: float, wander: _Hum
) -> None:
    """The baseline is slow, so it is computed on a coarse grid."""
    first, last = start // _WANDER_STEP, (start + len(time_s)) // _WANDER_STEP + 1
    coarse_s = np.arange(first, last + 1) * _WANDER_STEP / fs_hz
    for lead_mv, wander_mv in zip(samples_mv, wander(coarse_s), strict=True):
        lead_mv += np.interp(time_s, coarse_s, wander_mv)
