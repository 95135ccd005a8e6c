"""The clinical measures of alternans: the spectral method and the modified moving average."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ecgrisk._kernels.alternans import moving_average_peaks
from ecgrisk.arrays import Array, Bools, Floats, Floats32
from ecgrisk.beats.table import Beats
from ecgrisk.ecg import Ecg
from ecgrisk.markers.arp.settings import ArpSettings
from ecgrisk.markers.arp.slots import Alternation, Slots
from ecgrisk.markers.arp.stretches import MIN_PRESENT, Stretches, read_stretches, stretch_slots
from ecgrisk.markers.method import Measurement, Unmeasurable
from ecgrisk.markers.repolarisation import ratio, row_medians

_TEST_BAND_LOW = 0.36
"""Cycles per beat. Seven bins tell too little of the noise to pick one stretch from thousands."""
_HOLD_BEATS = 16
_OUTLIER_POWER = 9.0
_RESOLUTION = 3e-4
"""Of the QRS height: an error that interpolation always leaves."""


@dataclass(frozen=True, eq=False)
class _Found:
    """One element for each stretch of each lead."""

    spectral_mv: Floats
    k_score: Floats
    power_ratio: Floats
    mma_mv: Floats
    shuffled_spectral_mv: Floats
    shuffled_mma_mv: Floats
    noise_pct: Floats
    not_t_wave: Bools
    """The QRS complex or the baseline alternates enough to explain the alternans."""


def add_microvolts(
    result: Measurement, ecg: Ecg, beats: Beats, slots: Slots, settings: ArpSettings
) -> None:
    result.values["twa_stretches"] = 0
    found = _find(ecg, beats, slots, settings)
    alternates = (found.k_score >= settings.twa_min_k) & (
        found.power_ratio > _least_ratio(len(found.k_score), settings)
    )
    explained = found.not_t_wave & (found.k_score >= settings.twa_min_k)
    counted = (alternates | (found.noise_pct <= settings.twa_max_noise_pct)) & ~explained
    result.values["twa_stretches"] = counted.sum()
    if not counted.any():
        raise Unmeasurable("every stretch is too noisy to show alternans or to rule it out")
    result.values |= {
        "twa_spectral_uv": 1000 * found.spectral_mv[counted & alternates].max(initial=0),
        "twa_spectral_noise_uv": 1000 * found.shuffled_spectral_mv[counted].max(),
        "twa_mma_uv": 1000 * found.mma_mv[counted].max(),
        "twa_mma_noise_uv": 1000 * found.shuffled_mma_mv[counted].max(),
    }


def _find(ecg: Ecg, beats: Beats, slots: Slots, settings: ArpSettings) -> _Found:
    stretches = stretch_slots(slots, settings.twa_beats)
    blocks = read_stretches(ecg, beats, stretches) if len(stretches.beat) else ()
    parts = [vars(_measure(block, settings)) for block in blocks]
    if not any(len(part["k_score"]) for part in parts):
        raise Unmeasurable(f"no stretch of {settings.twa_beats} clean, regular sinus beats")
    return _Found(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def _least_ratio(tests: int, settings: ArpSettings) -> float:
    """The power ratio that noise passes in any of this many stretches at the false-alarm rate."""
    from scipy.special import fdtri

    each = 1 - (1 - settings.twa_false_alarm_pct / 100) ** (1 / tests)
    return float(fdtri(1, 2 * (len(_spectrum_basis(settings.twa_beats)[0]) - 1), 1 - each))


def _measure(stretches: Stretches, settings: ArpSettings) -> _Found:
    present, noise_power = _without_outliers(stretches)
    mean_mv, residues_mv = _about_mean(stretches.st_t_mv, present)
    qrs_mean_mv, qrs_residues_mv = _about_mean(stretches.qrs_mv, present)
    qrs_mv = np.ptp(qrs_mean_mv, axis=1)
    scale = ratio(np.ones(1), present.sum(axis=1) ** 2 * stretches.st_t_samples)
    floor = (_RESOLUTION * qrs_mv) ** 2 / settings.twa_beats
    spectral_mv, k_score, power_ratio = _spectral(residues_mv, scale, floor, settings)

    order = np.random.default_rng(0).permutation(settings.twa_beats)
    shuffled_mv = residues_mv.take(order, axis=1)
    signs = np.resize(np.array([1, -1], np.float32), settings.twa_beats)
    t_share, qrs_share = (
        ratio(np.linalg.norm(signs @ residues, axis=1), np.linalg.norm(mean, axis=1))
        for residues, mean in ((residues_mv, mean_mv), (qrs_residues_mv, qrs_mean_mv))
    )
    baseline = Alternation.of(
        np.where(present, stretches.baseline_mv, np.nan).ravel(),
        np.arange(len(present) + 1) * settings.twa_beats,
    )
    found = _Found(
        spectral_mv,
        k_score,
        power_ratio,
        _moving_average(residues_mv, present, settings),
        _spectral(shuffled_mv, scale, floor, settings)[0],
        _moving_average(shuffled_mv, present.take(order, axis=1), settings),
        100 * ratio(np.sqrt(noise_power / stretches.st_t_samples), qrs_mv),
        (qrs_share > 0.5 * t_share) | (baseline.difference > 2 * spectral_mv),
    )
    keep = (present.mean(axis=1) >= MIN_PRESENT) & (qrs_mv > 1e-9)
    return _Found(**{name: column[keep] for name, column in vars(found).items()})


def _without_outliers(stretches: Stretches) -> tuple[Bools, Floats]:
    """The beats to keep, and the noise's summed square in one of them.

    Both come from the differences between beats two apart, which alternans does not raise.
    """
    present, steps = stretches.present, stretches.st_t_mv[:, 2:] - stretches.st_t_mv[:, :-2]
    power = np.where(present[:, 2:] & present[:, :-2], np.vecdot(steps, steps), np.nan)
    padded = np.pad(power, ((0, 0), (2, 2)), constant_values=np.nan)
    least = (_RESOLUTION * np.abs(stretches.qrs_mv).max(axis=(1, 2))) ** 2 * stretches.st_t_samples
    limit = _OUTLIER_POWER * (row_medians(power) + least)
    present = present & (np.fmin(padded[:, 2:], padded[:, :-2]) <= limit[:, None])
    pairs = present[:, 2:] & present[:, :-2]
    return present, ratio(np.where(pairs, power, 0).sum(axis=1), 2 * pairs.sum(axis=1))


def _about_mean(waves_mv: Floats32, present: Bools) -> tuple[Floats32, Floats32]:
    """Each stretch's mean wave, and each beat less that; zero for a beat that is left out."""
    weights = (present / present.sum(axis=1, keepdims=True).clip(1)).astype(np.float32)
    mean_mv = weights[:, None] @ waves_mv
    residues_mv = waves_mv - mean_mv
    residues_mv[~present] = 0
    return mean_mv[:, 0], residues_mv


def _spectral(
    residues_mv: Floats32, scale: Floats, floor: Floats, settings: ArpSettings
) -> tuple[Floats, Floats, Floats]:
    """The alternans voltage, its K score, and its power over the mean of the wider band."""
    cycles, basis = _spectrum_basis(settings.twa_beats)
    terms = (basis @ residues_mv).reshape(len(residues_mv), len(cycles), -1)
    power = np.vecdot(terms, terms) * scale[:, None]
    noise = power[:, (cycles >= settings.twa_noise_low) & (cycles <= settings.twa_noise_high)]
    excess = power[:, -1] - noise.mean(axis=1)
    return (
        np.sqrt(excess.clip(0)),
        ratio(excess, noise.std(axis=1) + floor),
        ratio(power[:, -1], power[:, :-1].mean(axis=1) + floor),
    )


@cache
def _spectrum_basis(length: int) -> tuple[Floats, Floats32]:
    """Frequencies in cycles per beat, up to 0.5, and a cosine row and a sine row for each."""
    cycles = np.arange(np.ceil(_TEST_BAND_LOW * length), length // 2 + 1) / length
    angles = 2 * np.pi * np.outer(cycles, np.arange(length))
    rows = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, length)
    return cycles, rows.astype(np.float32)


def _moving_average(residues_mv: Floats32, present: Array, settings: ArpSettings) -> Floats:
    return moving_average_peaks(
        residues_mv, present.view(np.uint8), settings.twa_mma_update, _HOLD_BEATS
    )
