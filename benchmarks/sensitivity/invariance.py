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
OTHERS = ("mitdb", "qtdb", "svdb")
RATES_HZ = (128, 200, 250, 500, 1000)


def measured(ecg, beats=None) -> np.ndarray:
    beats = beats or real.delineated(ecg)
    return np.array([method(ecg, beats).values[name] for name, method in COLUMNS.values()], float)


def by_recorder(ecg, beats) -> dict[str, np.ndarray]:
    rewired = {
        "gain × 0.3": 0.3 * ecg.samples_mv,
        "polarity": -ecg.samples_mv,
        "lead order": ecg.samples_mv[::-1],
    }
    found = {case: measured(ecgrisk.ArrayEcg(mv, ecg.fs_hz)) for case, mv in rewired.items()}
    return found | {f"{hz} Hz": measured(real.resampled(ecg, beats, hz)[0]) for hz in RATES_HZ}


def by_noise(data, ecg, beats) -> dict[str, np.ndarray]:
    found = {f"{hz} Hz hum, 200 µV": measured(real.with_hum(ecg, hz, 200)) for hz in (50, 60)}
    found |= {level: measured(noisy(data, ecg, level)) for level in list(NOISE_LEVELS)[1:]}
    found["3% of beats left out as ectopic"] = measured(ecg, real.with_ectopic_labels(beats, 0.03))
    return found


def changes_pct(data, name: str) -> dict[str, np.ndarray]:
    ecg, beats = real.load(data, name)
    found = by_recorder(ecg, beats) | (by_noise(data, ecg, beats) if name in SINUS else {})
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
    _report_others(data)


def _report_others(data) -> None:
    """Each of the other long records' largest change with the recorder."""
    headers = (header for folder in OTHERS for header in sorted(data.glob(f"{folder}/*.hea")))
    names = [name for h in headers if (name := f"{h.parent.name}/{h.stem}") not in SINUS]
    sizes = np.abs([list(changes_pct(data, name).values()) for name in names])
    rewired, resampled = (np.fmax.reduce(part, 1) for part in np.split(sizes, [-len(RATES_HZ)], 1))
    heading(f"{len(names)} other records", *COLUMNS)
    row("records with a value", *np.isfinite(rewired).sum(axis=0))
    for case, largest in (("gain, polarity, lead order", rewired), ("128 to 1000 Hz", resampled)):
        row(case, *(_sizes(column[np.isfinite(column)]) for column in largest.T))
    row("records over 10% with the rate", *(resampled > 10).sum(axis=0))
