"""Writing and opening small text recordings."""

from datetime import datetime, timedelta

import numpy as np

from ecgrisk.formats import IngestSettings, open_recording
from tests.formats.writers import noise

STEPS = noise(2, 1200)
UV = STEPS * 5
RR_MS = 800 + noise(1, 300, 60)[0]
RR_MS[[7, 90]] = 1020
START = datetime(2021, 3, 4, 23, 59, 58)


def opened(folder, lines, encoding="utf-8", end="\n", **settings):
    (folder / "r.csv").write_bytes(end.join([*lines, ""]).encode(encoding))
    return open_recording(folder / "r.csv", IngestSettings(**settings))


def whole(recording):
    return recording.read(0, recording.n_samples)


def body(form="{t:.3f},{a},{b}", fs_hz=200, keep=slice(None)):
    return [
        form.format(k=k, t=k / fs_hz, a=a, b=b, x=a / 1000, y=b / 1000, ms=k * 1000 / fs_hz,
                    at=START + timedelta(seconds=k / fs_hz))
        for k, a, b in np.c_[np.arange(UV.shape[1]), UV.T][keep].tolist()
    ]  # fmt: skip


def commas(lines):
    return [line.replace(".", ",") for line in lines]


def intervals(form, rr_ms=RR_MS, gap_s=0):
    ends_s = np.cumsum(rr_ms) / 1000 + gap_s * (np.arange(len(rr_ms)) >= 100)
    return [
        form.format(k=k, ms=ms, s=ms / 1000, t=t, before=t - ms / 1000, hr=60_000 // ms,
                    at=START + timedelta(seconds=t))
        for k, (ms, t) in enumerate(zip(rr_ms.tolist(), ends_s.tolist(), strict=True))
    ]  # fmt: skip
