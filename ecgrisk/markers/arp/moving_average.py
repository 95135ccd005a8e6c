"""The modified moving average: a running odd and a running even wave, read every 15 s."""

from dataclasses import dataclass

import numpy as np

from ecgrisk._kernels.runs import reading_means, running_wave_means
from ecgrisk.markers.arp.runs import MIN_PRESENT, Runs, RunWaves
from ecgrisk.markers.arp.settings import ArpSettings
from ecgrisk.markers.gate import RATIO
from ecgrisk.signal.arrays import Array, Bools, Floats, Floats32, Ints
from ecgrisk.signal.simd import vector_bytes

_READING_S = 15.0
_MIN_CLEAN = 0.75
"""The share of a clean reading's slots that hold a usable beat."""
_SWAP_BEATS = 8
"""For the floor, odd and even change places this often. That cancels alternans, and keeps the
noise next to its rate."""
_WARM_UP_BEATS = 32
"""The waves are first run backwards over these, so that a run's first reading is not low."""


@dataclass(frozen=True, eq=False)
class Readings:
    """The arrays' shapes begin with (leads, runs, readings)."""

    waves_mv: Floats32
    """Then (2, samples): the means of the two running ST-T waves."""
    difference_mv: Floats
    """Their largest distance over ST-T; 0 where too few beats are present."""
    floor_mv: Floats
    clean: Bools
    """Quiet and slow enough for the clinical peak."""
    quiet: Bools
    """In no spell of noise, by the run's own quiet level."""
    of_slot: Ints
    """Shape (runs, slots): the reading that each belongs to."""

    @classmethod
    def of(
        cls, runs: Runs, cuts: RunWaves, mean_mv: Floats32, kept: Bools, settings: ArpSettings
    ) -> "Readings":
        slots = runs.slots[cuts.part]
        slot = np.arange(kept.shape[2])
        counts = np.rint(len(slot) * runs.rr_ms[cuts.part] / 1000 / _READING_S).clip(1)
        reading = slot * counts.astype(np.int64)[:, None] // len(slot)

        def known_mean(values: Array) -> Floats:
            return reading_means(np.ascontiguousarray(values, np.float64), reading)

        present = known_mean(kept)
        # Over a hole the two waves stand still, and would be read twice.
        full = present >= MIN_PRESENT
        update, step_mv = settings.twa_mma_update, settings.twa_mma_max_step_uv / 1000
        found = []
        # The first swap comes halfway, since the warm-up mirrors the run's start.
        for odd in (slot % 2, (slot + (slot + _SWAP_BEATS // 2) // _SWAP_BEATS) % 2):
            sides = np.where(kept, odd.astype(np.int8), np.int8(-1))
            waves_mv = running_wave_means(
                cuts.waves_mv,
                mean_mv,
                runs.st_start,
                sides,
                reading,
                _WARM_UP_BEATS,
                update,
                step_mv,
                vector_bytes(),
            )
            # With samples first, the maximum runs along long rows.
            apart_mv = np.abs((waves_mv[..., 0, :] - waves_mv[..., 1, :]).T, order="C")
            found.append((waves_mv, apart_mv.max(axis=0).T * full.astype(np.float64)))
        noise_uv2 = known_mean(np.where(kept, runs.noise_uv.take(slots.beat, axis=1) ** 2, np.nan))
        # The waves still hold a third of what came in the reading before.
        noise_uv2[:, :, 1:] = np.fmax(noise_uv2[:, :, 1:], noise_uv2[:, :, :-1])
        clean = (present >= _MIN_CLEAN) & (noise_uv2 <= settings.twa_peak_max_noise_uv**2)
        clean &= known_mean(slots.rr_ms[None]) * settings.twa_peak_max_bpm >= 60_000
        quiet = full & _quiet(np.where(full, noise_uv2, np.nan)) if settings.noise_gate else full
        return cls(*found[0], found[1][1], clean, quiet, reading)


def _quiet(noise_uv2: Floats) -> Bools:
    """Within the gate's ratio of the second quietest reading, or of unknown noise."""
    level = np.fmax.reduce(np.sort(noise_uv2)[..., :2], axis=2, keepdims=True)
    quiet: Bools = ~(noise_uv2 > RATIO**2 * level)
    return quiet
