"""The little ECG that the study keeps, so that a report needs no source file."""

from collections.abc import Iterator, Mapping
from math import prod
from typing import Any

import numpy as np
import pyarrow as pa

from ecgrisk.beats.table import Beats
from ecgrisk.markers.arrhythmia.events import event_table, find_events
from ecgrisk.markers.arrhythmia.notable import WITH_ECG, ranked_events
from ecgrisk.markers.arrhythmia.settings import ArrhythmiaSettings
from ecgrisk.report.views import FamilyBeats, Strip, classed_rows
from ecgrisk.signal.arrays import Array, Bools, Floats32, Ints
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.filters import butterworth
from ecgrisk.study.codec import pack_array, unpack_array

_STRIP_S = 8.0
_CONTEXT_S = 1.0
"""An event's strip shows at least this much before it and after it."""
_LEAD_IN_S = 3.0
"""Shown before an event that is too long for one strip, and after its end."""
_MAX_LEADS = 3
_BAND_HZ = (0.5, 40.0)
_LEAST_FS_HZ = 120
"""Three samples to a cycle at the band's edge, and about one to a pixel."""
_STEP_MV = 0.005
_MISSING = np.iinfo(np.int16).min
_RATE_BEATS = 8
_BEAT_S = (0.25, 0.45)
"""Of an overlaid beat, before and after its fiducial point: room for the P and T waves."""
_OVERLAID = 10
_ALL_OVERLAID = 100
"""Shared among the families, each of which gets at least three."""
_MOST_FAMILIES = 40


def cut_strips(ecg: Ecg, beats: Beats) -> dict[str, Any]:
    """Strips of each rhythm and of the chief events, and a few beats of each family of shape."""
    if not ecg.n_leads:
        return {}
    length = min(round(_STRIP_S * ecg.fs_hz), ecg.n_samples)
    step = max(1, int(ecg.fs_hz // _LEAST_FS_HZ))

    def start_of(centre_s: float) -> int:
        return min(max(0, round(centre_s * ecg.fs_hz) - length // 2), ecg.n_samples - length)

    titles: dict[int, str] = {}
    for title, centre_s in (_examples(beats) or {"No beat found": ecg.duration_s / 2}).items():
        if all(abs(start_of(centre_s) - other) >= length for other in titles):
            titles[start_of(centre_s)] = title
    for centre_s in _event_centres(beats):
        titles.setdefault(start_of(centre_s), "")
    strips = [
        {
            "title": title,
            "start_s": start / ecg.fs_hz,
            "samples": _pack(_read(ecg, [start], length)[0, :, ::step]),
        }
        for start, title in titles.items()
    ]
    return {"fs_hz": ecg.fs_hz / step, "strips": strips, "families": _families(ecg, beats, step)}


def unpack_strips(packed: Mapping[str, Any], fs_hz: float) -> list[Strip]:
    """`fs_hz` is the recording's rate, at which the first release stored strips by title."""
    if "strips" not in packed:
        return [
            Strip(title, strip["start"] / fs_hz, fs_hz, unpack_array(strip["samples_mv"]))
            for title, strip in packed.items()
        ]
    return [
        Strip(strip["title"], strip["start_s"], packed["fs_hz"], _unpack(strip["samples"]))
        for strip in packed["strips"]
    ]


def unpack_families(packed: Mapping[str, Any]) -> list[FamilyBeats]:
    return [
        FamilyBeats(each["shape"], np.array(each["rows"]), _unpack(each["samples"]))
        for each in packed.get("families", ())
    ]


def _examples(beats: Beats) -> dict[str, float]:
    """The time of a beat of each kind, by its strip's title."""
    usual = beats.usable & beats.among_normals() & beats.usual_shape()
    clean = np.sum([beats.is_clean(lead) for lead in range(_MAX_LEADS)], axis=0)
    kinds: dict[str, Bools] = {
        "Typical": usual & (clean == clean[usual].max(initial=0)),
        "Ventricular beat": beats.usable & (beats.label == "V"),
        "Atrial fibrillation or flutter": beats.usable & beats.af,
        "Paced or unclassified": beats.usable & (beats.label == "Q"),
        "Judged too noisy": ~beats.usable & (beats.span_s > 0),
    }
    rows = {name: _spread(np.flatnonzero(kind), 1)[0] for name, kind in kinds.items() if kind.any()}
    if len(beats) > _RATE_BEATS:
        usable_rr_ms = np.where(beats.usable, beats.rr_ms, np.nan)
        sums_ms = np.convolve(usable_rr_ms, np.ones(_RATE_BEATS), "same")
        if np.isfinite(sums_ms).any():
            rows |= {"Fastest": np.nanargmin(sums_ms), "Slowest": np.nanargmax(sums_ms)}
    return {name: beats.r[row] / beats.fs_hz for name, row in rows.items()}


def _event_centres(beats: Beats) -> Iterator[float]:
    """A long event is shown by its onset, and the first of each kind by its end too."""
    events = event_table(find_events(beats, ArrhythmiaSettings()))
    for kind, count in WITH_ECG.items():
        for rank, event in enumerate(ranked_events(events, kind, count)):
            if event.end_s - event.start_s <= _STRIP_S - 2 * _CONTEXT_S:
                yield (event.start_s + event.end_s) / 2
                continue
            yield event.start_s - _LEAD_IN_S + _STRIP_S / 2
            if not rank:
                yield event.end_s + _LEAD_IN_S - _STRIP_S / 2


def _families(ecg: Ecg, beats: Beats, step: int) -> list[dict[str, Any]]:
    """Members from all over the recording, so that a family that is not one shape shows it."""
    counted = classed_rows(beats)
    shapes, sizes = np.unique(beats.shape[counted], return_counts=True)
    largest = shapes[np.argsort(-sizes, kind="stable")[:_MOST_FAMILIES]].tolist()
    count = int(np.clip(_ALL_OVERLAID // max(len(largest), 1), 3, _OVERLAID))
    before, length = round(_BEAT_S[0] * ecg.fs_hz), round(sum(_BEAT_S) * ecg.fs_hz)
    families = []
    for shape in largest:
        rows = _spread(counted[beats.shape[counted] == shape], count)
        waves_mv = _read(ecg, (beats.r[rows] - before).tolist(), length)[:, :, ::step]
        families.append({"shape": shape, "rows": rows.tolist(), "samples": _pack(waves_mv)})
    return families


def _spread(rows: Ints, most: int) -> Ints:
    """The middle one of each of so many equal parts."""
    count = min(most, len(rows))
    return rows[(2 * np.arange(count) + 1) * len(rows) // (2 * count)]


def _read(ecg: Ecg, starts: list[int], length: int) -> Floats32:
    """Shape (starts, leads, samples)."""
    band, leads = butterworth(ecg.fs_hz, *_BAND_HZ), range(min(ecg.n_leads, _MAX_LEADS))
    padded_mv = np.concatenate(
        [ecg.read(start - band.margin, start + length + band.margin, leads) for start in starts]
    )
    missing = np.isnan(padded_mv[:, band.margin : -band.margin])
    samples_mv = band.trimmed(padded_mv)
    samples_mv[missing] = np.nan
    return samples_mv.reshape(len(starts), len(leads), length)


def _pack(samples_mv: Array) -> dict[str, Any]:
    """As differences of whole steps, which compress to under a byte each. They may wrap round."""
    steps = np.clip(np.rint(samples_mv / _STEP_MV), _MISSING + 1, -_MISSING - 1)
    whole = np.where(np.isnan(steps), _MISSING, steps).astype("<i2")
    differences = whole.ravel().copy()
    differences[1:] -= whole.ravel()[:-1]
    # All low bytes come first, since the high ones are nearly all alike.
    data = pa.compress(differences.view(np.uint8).reshape(-1, 2).T.tobytes(), "zstd")
    return {"shape": whole.shape, "zstd": pack_array(np.frombuffer(data, np.uint8))}


def _unpack(packed: Mapping[str, Any]) -> Floats32:
    data = pa.decompress(unpack_array(packed["zstd"]), 2 * prod(packed["shape"]), "zstd")
    low, high = np.frombuffer(data, np.uint8).reshape(2, -1).astype(np.int16)
    differences = high << 8 | low
    whole = np.cumsum(differences, dtype=np.int16).reshape(packed["shape"])
    return np.where(whole == _MISSING, np.nan, whole * _STEP_MV).astype(np.float32)
