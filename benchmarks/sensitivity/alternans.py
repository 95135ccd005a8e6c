"""The smallest alternans that each marker finds in ten minutes, at each level of real noise."""

import numpy as np

import ecgrisk
from benchmarks.sensitivity.conditions import (
    NOISE_LEVELS,
    SINUS,
    heading,
    noisy,
    row,
    smallest,
    spread,
)
from tests.markers import real, t_waves

MINUTES = 10
PEAKS_UV = (0, 5, 10, 20, 30, 50, 100)
FOUND_ABOVE = {"twa_spectral_uv": 0, "arp": 15, "arp_svd": 15, "arp_logp": 3}
MARKERS = (*FOUND_ABOVE, "twa_mma_uv")


def measured(data, name: str, level: str) -> list[list[float | None]]:
    """A row of MARKERS for each peak. The beats are found once, in the noisy signal."""
    clean, true_beats = real.load(data, name, MINUTES)
    ecg = noisy(data, clean, level)
    beats = real.delineated(ecg)
    planted = (t_waves.with_alternans(ecg, true_beats, peak_uv) for peak_uv in PEAKS_UV)
    return [
        [values[m] for m in MARKERS] for values in (ecgrisk.arp(e, beats).values for e in planted)
    ]


def _spread_and_nulls(values: np.ndarray) -> str:
    nulls = np.isnan(values)
    return spread(values) + f", {nulls.sum()} null" * bool(nulls.any() and not nulls.all())


def report(data) -> None:
    by_level = {}
    titles = *(f"`{marker}`" for marker in FOUND_ABOVE), "false", "`twa_mma_uv`: 0", "100"
    heading("added noise, RMS", *titles)
    for level in NOISE_LEVELS:
        values = np.array([measured(data, name, level) for name in SINUS], float).T
        by_level[level] = by_marker = dict(zip(MARKERS, values, strict=True))
        found = np.array([by_marker[marker] > limit for marker, limit in FOUND_ABOVE.items()])
        row(
            level,
            *(smallest(PEAKS_UV[1:], each[1:]) for each in found),
            found[:, 0].any(axis=0).sum(),
            *map(_spread_and_nulls, by_marker["twa_mma_uv"][[0, -1]]),
        )
    shown = "twa_spectral_uv", "twa_mma_uv", "arp"
    heading("planted, µV", *(f"`{marker}`" for marker in shown))
    for at, peak_uv in enumerate(PEAKS_UV):
        row(peak_uv, *(spread(by_level["none"][marker][at], 1) for marker in shown))
