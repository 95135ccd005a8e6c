"""How gain, lead order, sampling rate, noise and gaps move the two LF/HF ratios.

    python -m benchmarks.sensitivity_lfhf

Each altered signal is delineated afresh. Figures are per cent of change over the records.
"""

from functools import partial

import numpy as np

from benchmarks.day import PATIENTS, data_folder
from ecgrisk.ecg import ArrayEcg
from ecgrisk.markers import hrv, md
from tests.markers import real

RATES_HZ = (128, 200, 250, 500, 1000)
NOISE_UV = {"bw": (100, 300), "em": (25, 100), "ma": (25, 100)}
ECTOPY_PCT = (1, 3, 6)
SEEDS = 8


def ratios(ecg, beats=None, **settings) -> np.ndarray:
    """`mv_lfhf` and `hrv_lfhf`; NaN for null."""
    beats = beats or real.delineated(ecg)
    shape = md.measure(ecg, beats, md.MdSettings(**settings)).values["mv_lfhf"]
    timing = hrv.measure(ecg, beats, hrv.HrvSettings(**settings)).values["hrv_lfhf"]
    return np.array([shape, timing], float)


def changes_pct(data, name) -> dict[str, np.ndarray]:
    ecg, beats = real.load(data, f"mitdb/{name}")
    rewired = partial(ArrayEcg, fs_hz=ecg.fs_hz)
    found = {
        "gain × 0.5": ratios(rewired(0.5 * ecg.samples_mv)),
        "gain × 3": ratios(rewired(3 * ecg.samples_mv)),
        "polarity": ratios(rewired(-ecg.samples_mv)),
        "lead order": ratios(rewired(ecg.samples_mv[::-1])),
    }
    for fs_hz in RATES_HZ:
        found[f"{fs_hz} Hz"] = ratios(real.resampled(ecg, beats, fs_hz)[0])
    for kind, levels in NOISE_UV.items():
        for rms_uv in levels:
            noisy = real.with_noise(data, ecg, kind, rms_uv)
            found[f"{real.NOISES[kind]}, {rms_uv} µV"] = ratios(noisy)
    clean = ratios(ecg, beats)
    changes = {case: 100 * (value / clean - 1) for case, value in found.items()}
    for correct, label in ((True, ""), (False, ", `correct_gaps = false`")):
        whole = ratios(ecg, beats, correct_gaps=correct)
        for pct in ECTOPY_PCT:
            gapped = (real.with_ectopic_labels(beats, pct / 100, seed) for seed in range(SEEDS))
            mean = np.nanmean([ratios(ecg, each, correct_gaps=correct) for each in gapped], axis=0)
            changes[f"gaps of {pct}% ectopy{label}"] = 100 * (mean / whole - 1)
    return changes


def _spread(changes: np.ndarray) -> str:
    low, median, high = np.nanpercentile(changes, [0, 50, 100]).round(1) + 0.0
    nulls = np.isnan(changes).sum()
    return f"{median:+.1f} ({low:+.1f} to {high:+.1f})" + (f", {nulls} null" if nulls else "")


def main() -> None:
    records = [changes_pct(data_folder(), name) for name in PATIENTS]
    print("| change | `mv_lfhf`, %: median (range) | `hrv_lfhf`, % |\n|---|---|---|")
    for case in records[0]:
        shape, timing = np.transpose([record[case] for record in records])
        print(f"| {case} | {_spread(shape)} | {_spread(timing)} |")


if __name__ == "__main__":
    main()
