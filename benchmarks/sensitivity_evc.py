"""The smallest ST shift that the variability contour finds, at each level of real noise.

python -m benchmarks.sensitivity_evc
"""

import numpy as np

from benchmarks.day import PATIENTS, data_folder
from ecgrisk.markers import evc
from ecgrisk.markers.method import Unmeasurable
from tests.markers import real

MINUTES = 10
SHIFTS_UV = (0, 25, 50, 75, 100, 150, 200, 300, 500)
NOISE_UV = {"bw": (100, 300), "em": (25, 50, 100), "ma": (25, 50, 100)}
FOUND_PCT = 50
"""A shift is found when this much of the ST segment lies outside the contour."""


def st_outside_pct(ecg, beats) -> np.ndarray:
    """Shape (shifts, trials). A trial is one lead in one minute, against the minute before."""
    found = []
    for minute in range(0, MINUTES, 2):
        rest, stress = (real.between(beats, 60 * m, 60 * m + 60) for m in (minute, minute + 1))
        try:
            shifted = (real.with_st_shift(ecg, stress, shift_uv, 0) for shift_uv in SHIFTS_UV)
            tables = [evc.compare((each, rest), (each, stress)).table for each in shifted]
        except Unmeasurable:
            continue
        found.append([table["outside_pct"][table["component"] == "st"] for table in tables])
    return np.concatenate([np.empty((len(SHIFTS_UV), 0)), *found], axis=1)


def main() -> None:
    data = data_folder()
    print("| added noise, RMS | leads compared | found with no shift | half found | 90% found |")
    print("|---|---|---|---|---|")
    for kind, rms_uv in [(None, 0), *((k, uv) for k, levels in NOISE_UV.items() for uv in levels)]:
        trials = []
        for name in PATIENTS:
            ecg = real.signal(data, f"mitdb/{name}", MINUTES)
            ecg = real.with_noise(data, ecg, kind, rms_uv) if kind else ecg
            trials.append(st_outside_pct(ecg, real.delineated(ecg)))
        found = np.concatenate(trials, axis=1) >= FOUND_PCT
        smallest = [
            next(
                (
                    f"{uv} µV"
                    for uv, row in zip(SHIFTS_UV, found, strict=True)
                    if row.mean() >= share
                ),
                "none",
            )
            for share in (0.5, 0.9)
        ]
        noise = f"{real.NOISES[kind]}, {rms_uv} µV" if kind else "none"
        print(f"| {noise} | {found.shape[1]} | {found[0].sum()} | {' | '.join(smallest)} |")


if __name__ == "__main__":
    main()
