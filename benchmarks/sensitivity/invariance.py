"""How gain, lead order, sampling rate, noise and gaps move the four main markers.

Each altered signal is delineated afresh.
"""

from functools import partial

import numpy as np

import ecgrisk
from benchmarks.sensitivity.conditions import NOISE_LEVELS, SINUS, heading, noisy, row
from tests.markers import real

COLUMNS = {
    "`mv_lfhf`": ("mv_lfhf", ecgrisk.md),
    "`tmr`": ("tmr", ecgrisk.tmr),
    "`tmr`, bins alone": ("tmr", partial(ecgrisk.tmr, neighbours=0)),
    "`arp`": ("arp", ecgrisk.arp),
    "`hrv_lfhf`": ("hrv_lfhf", ecgrisk.hrv),
}
RATES_HZ = (128, 200, 250, 500, 1000)


def measured(ecg, beats=None) -> np.ndarray:
    beats = beats or real.delineated(ecg)
    return np.array([method(ecg, beats).values[name] for name, method in COLUMNS.values()], float)


def changes_pct(data, name: str) -> dict[str, np.ndarray]:
    ecg, beats = real.load(data, name)
    rewired = {
        "gain × 0.3": 0.3 * ecg.samples_mv,
        "polarity": -ecg.samples_mv,
        "lead order": ecg.samples_mv[::-1],
    }
    found = {case: measured(ecgrisk.ArrayEcg(mv, ecg.fs_hz)) for case, mv in rewired.items()}
    found |= {f"{hz} Hz hum, 200 µV": measured(real.with_hum(ecg, hz, 200)) for hz in (50, 60)}
    found |= {f"{hz} Hz": measured(real.resampled(ecg, beats, hz)[0]) for hz in RATES_HZ}
    found |= {level: measured(noisy(data, ecg, level)) for level in list(NOISE_LEVELS)[1:]}
    found["3% of beats left out as ectopic"] = measured(ecg, real.with_ectopic_labels(beats, 0.03))
    unchanged = measured(ecg, beats)
    return {case: 100 * (values / unchanged - 1) for case, values in found.items()}


def _sizes(changes: np.ndarray) -> str:
    median, largest = np.nanpercentile(np.abs(changes), [50, 100])
    nulls = np.isnan(changes).sum()
    return f"{median:.1f} / {largest:.1f}" + (f", {nulls} null" if nulls else "")


def report(data) -> None:
    records = [changes_pct(data, name) for name in SINUS]
    heading("change", *COLUMNS)
    for case in records[0]:
        row(case, *map(_sizes, np.transpose([record[case] for record in records])))
