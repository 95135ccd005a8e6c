"""What each run shows in each lead, gathered as the signal is read."""

from dataclasses import dataclass

import numpy as np

from ecgrisk._kernels.runs import distances_two_apart
from ecgrisk.markers.arp.lookalikes import judge_runs
from ecgrisk.markers.arp.moving_average import Readings
from ecgrisk.markers.arp.runs import LOWPASS_HZ, MIN_PRESENT, RunCutter, Runs, RunWaves
from ecgrisk.markers.arp.settings import ArpSettings
from ecgrisk.markers.arp.slots import RESOLUTION
from ecgrisk.markers.arp.spectral import Spectrum, Steps, joined_p, st_t_shapes
from ecgrisk.markers.arp.weights import BeatNoise
from ecgrisk.signal.arrays import Bools, Floats, Floats32
from ecgrisk.signal.blocks import Block
from ecgrisk.signal.filters import butterworth
from ecgrisk.signal.simd import vector_bytes

_BATCH = 128
"""Runs times leads that are measured at once. A block has too few to repay NumPy's overhead."""
_FLAT_MV = 1e-9
"""A QRS complex no taller than this is rounding error in a dead lead."""


@dataclass(frozen=True, eq=False)
class RunMeasures:
    """Each array has shape (leads, runs). Powers are means over the ST-T segment."""

    measured: Bools
    lookalike: Bools
    """Breathing or motion explains what alternates."""
    p: Floats
    """Of the test over joined leads."""
    excess_mv2: Floats
    """The power at 0.5 cycles per beat less the noise band's."""
    band_mv2: Floats
    band_sd_mv2: Floats
    outside_mv2: Floats
    """The same excess outside the QRS-T."""
    gain_mv2: Floats
    """The power that a change in the whole beat's size explains."""
    steps: Floats
    beat_noise_mv2: Floats
    qrs_mv: Floats
    mma_mv: Floats
    mma_floor_mv: Floats
    quiet_mma_mv: Floats
    """The largest of the readings outside spells of noise."""
    quiet_floor_mv: Floats
    clean_mma_mv: Floats
    """The largest of the clean readings; NaN if there is none."""
    clean_floor_mv: Floats

    @property
    def band_noise_mv(self) -> Floats:
        """The SD of white noise that has this power in the noise band."""
        return np.sqrt(self.band_mv2 * self.steps)


@dataclass(frozen=True, eq=False)
class Peak:
    """The largest clean reading of the moving average."""

    difference_mv: float
    lead: int
    time_s: float
    time_ms: Floats
    waves_mv: Floats32


class RunReader:
    """Measures the runs as they are read, and keeps no waves but the peak's."""

    def __init__(self, runs: Runs, settings: ArpSettings) -> None:
        self.runs, self.settings = runs, settings
        self.band = butterworth(runs.fs_hz, None, LOWPASS_HZ)
        self.starts, self.stops = runs.spans()
        self.peak: Peak | None = None
        self._waiting: list[RunWaves] = []
        self._parts: list[RunMeasures] = []

    def measures(self) -> RunMeasures:
        columns = zip(*(vars(part).values() for part in self._parts), strict=True)
        return RunMeasures(*(np.hstack(column) for column in columns))

    def take(self, part: slice, row: int, block: Block) -> None:
        if row == 0:
            self._cutter = RunCutter(self.runs, part)
        self._cutter.cut(row, block)
        if row < len(self.runs.leads) - 1:
            return
        self._waiting.append(self._cutter.cuts)
        count = len(self.runs.leads) * (part.stop - self._waiting[0].part.start)
        if count >= _BATCH or part.stop == len(self.starts):
            self._parts.append(self._measure(RunWaves.joined(self._waiting)))
            self._waiting = []

    def _measure(self, cuts: RunWaves) -> RunMeasures:
        runs, settings, part = self.runs, self.settings, cuts.part
        st_t, samples = slice(runs.st_start, None), runs.st_t_samples[part]
        shares = cuts.present / cuts.present.sum(axis=2, keepdims=True).clip(1)
        mean_mv = (shares.astype(np.float32)[:, :, None] @ cuts.waves_mv)[:, :, 0]
        qrs_mv = np.ptp(mean_mv[..., runs.qrs], axis=2).astype(np.float64)
        resolution_mv = RESOLUTION * qrs_mv
        apart_mv2 = distances_two_apart(cuts.waves_mv, runs.st_start, vector_bytes())
        noise = BeatNoise.of(apart_mv2, samples, cuts.present, resolution_mv, settings.noise_gate)
        measured = (noise.kept.mean(axis=2) >= MIN_PRESENT) & (qrs_mv > _FLAT_MV)
        measured &= ~np.isnan(noise.mean_mv2)
        steps = noise.steps * measured
        weights = (noise.weights * measured[:, :, None]).astype(np.float32)
        band = settings.twa_noise_low, settings.twa_noise_high
        terms, between = (Steps(mv, weights).terms(band) for mv in (cuts.waves_mv, cuts.outside_mv))
        least_mv2 = resolution_mv**2 / steps.clip(1)
        spectrum = Spectrum.of(terms[..., st_t], samples, least_mv2)
        outside = Spectrum.of(between, np.array(between.shape[3:]), least_mv2)
        lookalike, gain_mv2 = judge_runs(runs, mean_mv, terms[:, :, 0], outside.power_mv2, spectrum)
        lookalike &= settings.drop_lookalikes
        shapes = Steps(st_t_shapes(cuts.waves_mv[..., st_t], samples), weights)
        readings = Readings.of(runs, cuts, mean_mv, noise.kept, settings)
        clean = readings.clean & (measured & ~lookalike)[:, :, None]
        self._keep_peak(readings, clean, part)
        return RunMeasures(
            measured,
            measured & lookalike,
            joined_p(shapes, steps, noise.mean_mv2, resolution_mv),
            spectrum.excess_mv2,
            spectrum.noise_mv2,
            spectrum.noise_sd_mv2,
            outside.excess_mv2,
            gain_mv2,
            steps,
            noise.mean_mv2 + resolution_mv**2,
            qrs_mv,
            readings.difference_mv.max(axis=2),
            readings.floor_mv.max(axis=2),
            (readings.difference_mv * readings.quiet).max(axis=2),
            (readings.floor_mv * readings.quiet).max(axis=2),
            np.fmax.reduce(np.where(clean, readings.difference_mv, np.nan), axis=2),
            np.fmax.reduce(np.where(clean, readings.floor_mv, np.nan), axis=2),
        )

    def _keep_peak(self, readings: Readings, clean: Bools, part: slice) -> None:
        differences_mv = np.where(clean, readings.difference_mv, -1)
        at = np.unravel_index(differences_mv.argmax(), clean.shape)
        if clean[at] and not (self.peak and self.peak.difference_mv >= differences_mv[at]):
            runs = self.runs
            wave = slice(runs.st_t_samples[part][at[1]])
            beat = runs.slots.beat[part][at[1], readings.of_slot[at[1]] == at[2]]
            self.peak = Peak(
                float(differences_mv[at]),
                runs.leads[at[0]],
                float(runs.fiducial[beat[beat >= 0][0]] / runs.fs_hz),
                runs.time_ms[runs.st_start :][wave],
                readings.waves_mv[at][:, wave].copy(),
            )
