"""The smallest ST shift that the variability contour finds, at each level of real noise."""

import numpy as np

from benchmarks.sensitivity.conditions import NOISE_LEVELS, SINUS, heading, noisy, row, smallest
from ecgrisk.markers import evc
from ecgrisk.markers.method import Unmeasurable
from tests.markers import real

MINUTES = 6
SHIFTS_UV = (0, 25, 50, 75, 100, 150, 200, 300, 500)
FOUND_PCT = 50
"""A shift is found when this much of the ST segment lies outside the contour."""


def st_outside_pct(ecg, beats) -> np.ndarray:
    """Shape (shifts, trials). A trial is one lead in one minute, against the minute before."""
    found = []
    for minute in range(0, MINUTES, 2):
        rest, stress = (real.between(beats, 60 * m, 60 * m + 60) for m in (minute, minute + 1))
        try:
            evc.compare((ecg, rest), (ecg, stress))
        except Unmeasurable:
            continue
        shifted = (real.with_st_shift(ecg, stress, shift_uv, 0) for shift_uv in SHIFTS_UV)
        tables = [evc.compare((each, rest), (each, stress)).table for each in shifted]
        found.append([table["outside_pct"][table["component"] == "st"] for table in tables])
    return np.concatenate([np.empty((len(SHIFTS_UV), 0)), *found], axis=1)


def report(data) -> None:
    heading("added noise, RMS", "trials", "found with no shift", "smallest shift found, µV")
    for level in NOISE_LEVELS:
        ecgs = (noisy(data, real.signal(data, name, MINUTES), level) for name in SINUS)
        found = np.hstack([st_outside_pct(ecg, real.delineated(ecg)) for ecg in ecgs]) >= FOUND_PCT
        row(level, found.shape[1], found[0].sum(), smallest(SHIFTS_UV[1:], found[1:]))
