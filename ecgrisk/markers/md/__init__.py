"""Morphologic distance (MD) and variability (MV), after Syed et al., Computers in Cardiology 2008.

`ecgrisk.md` lists the keys of `series` and `details`.
"""

from dataclasses import replace

import numpy as np

from ecgrisk.beats.noise import with_noise
from ecgrisk.beats.table import Beats
from ecgrisk.beats.working import at_working_rate
from ecgrisk.markers.floors import doubt_near_floors, floor_beats, floor_marker, still_heart
from ecgrisk.markers.hourly import add_hourly
from ecgrisk.markers.md.distances import SEGMENTS, Cycles, beat_distances, find_cycles
from ecgrisk.markers.md.settings import MdSettings
from ecgrisk.markers.md.text import REFERENCES, describe
from ecgrisk.markers.method import Marker, Measurement, Method, Unmeasurable
from ecgrisk.markers.selection import add_share, share_marker
from ecgrisk.markers.spectra import WindowedSeries, add_lfhf, mean_lfhf
from ecgrisk.markers.windows import Windows, percentile, running_median
from ecgrisk.signal.arrays import Floats, median
from ecgrisk.signal.ecg import Ecg

_PAPER = "Syed et al., Computers in Cardiology 2008"
_LATER = "Liu et al., J Am Heart Assoc 2014"
_MIN_VALUES = 30
"""About half a minute of beats. The median of fewer says little about a recording."""
_HOURLY_WINDOWS, _HOURLY_BEATS = 3, 600
"""An hour has a value from about a quarter of its length."""
_TESTED = tuple(
    replace(marker, floor=f"{marker.name}_noise")
    for marker in (
        Marker("mv_lfhf", "MV-LF/HF", risky="low", source=_PAPER),
        Marker("mv_sdann", "MV-SDANN", risky="high", source=_PAPER, skewed=True),
        Marker(
            "mv_hf",
            "MV in 0.30–0.55 Hz",
            risky="high",
            source="Later work of Syed et al.",
            skewed=True,
        ),
        Marker("mvb", "MV in beat space", risky="high", source=_LATER, skewed=True),
        Marker(
            "md_median", "Median morphologic distance", risky="high", source=_PAPER, skewed=True
        ),
    )
)
_LFHF = _TESTED[0].with_reliability()
_FLOORS = tuple(map(floor_marker, _TESTED))
MARKERS = (
    *_LFHF,
    *_TESTED[1:],
    *_FLOORS,
    Marker("md_pairs", "Beat pairs behind MD"),
    Marker("md_windows", "Windows behind MV"),
    Marker("md_windows_dropped", "Windows with too few beats for MV"),
    share_marker("md", "MD"),
)


def measure(ecg: Ecg, beats: Beats, settings: MdSettings) -> Measurement:
    """Measure how the shape of the beat varies from each beat to the next."""
    result = Measurement()
    with result.attempt(*(marker.name for marker in MARKERS)):
        ecg, beats = prepared(ecg, beats, settings)
        cycles = find_cycles(ecg, beats, settings)
        distances = beat_distances(ecg, beats, cycles, settings)
        md = smooth(distances.total, beats, settings)
        series = WindowedSeries.of(md, beats, settings, gate=cycles.gate)
        result.series = {
            "time_s": beats.time_s,
            "distance": distances.total.astype(np.float32),
            "md": md.astype(np.float32),
        }
        result.details = {"lead": np.array(cycles.lead), "qrs_mv": np.array(distances.qrs_mv)}
        result.details |= {"window_start_s": series.start_s, "window_mean": series.means}
        paired = np.isfinite(distances.total)
        result.values["md_pairs"] = paired.sum()
        result.values["md_windows"] = len(series.start_s)
        result.values["md_windows_dropped"] = series.dropped
        add_share(result, "md", beats, paired | np.roll(paired, -1), *(m.name for m in _TESTED))
        with result.attempt(*(marker.name for marker in _LFHF)):
            add_lfhf(result, "mv_lfhf", series)
            ratios = result.details["window_lfhf"]
            add_hourly(result, "mv_lfhf", series.start_s, ratios, min_count=_HOURLY_WINDOWS)
        _add_others(result, md, series, settings)
        add_hourly(result, "md_median", beats.time_s, md, median, _HOURLY_BEATS)
        if distances.by_segment is not None:
            _add_segments(result, distances.by_segment, beats, cycles, settings)
        with result.attempt(*(marker.name for marker in _FLOORS)):
            _add_floors(result, ecg, beats, cycles, settings)
        doubt_near_floors(result, _TESTED)
    return result


def prepared(ecg: Ecg, beats: Beats, settings: MdSettings) -> tuple[Ecg, Beats]:
    """The working copy, and the beats on it with their noise."""
    # Beats that are cut on whole samples keep the recorder's own samples.
    top_hz = settings.lowpass_hz if settings.anchored else ecg.fs_hz
    ecg, beats = at_working_rate(ecg, beats, top_hz)
    return ecg, with_noise(ecg, beats)


def smooth(distances: Floats, beats: Beats, settings: MdSettings) -> Floats:
    """MD: the running median of the distances."""
    length = settings.median_beats
    return running_median(distances, beats.after_gap, length, length // 2 + 1)


def _add_others(
    result: Measurement, md: Floats, series: WindowedSeries, settings: MdSettings, suffix: str = ""
) -> None:
    """All markers but MV-LF/HF, or with their suffix the floors."""
    with result.attempt(name := f"md_median{suffix}"):
        present = md[~np.isnan(md)]
        if len(present) < _MIN_VALUES:
            raise Unmeasurable(
                f"needs {_MIN_VALUES} beats in clean normal runs, has {len(present)}"
            )
        result.values[name] = median(present)
    with result.attempt(name := f"mv_sdann{suffix}"):
        result.values[name] = series.sd_of_means()
    with result.attempt(name := f"mv_hf{suffix}"):
        series.require(1)
        result.values[name] = percentile(series.power(settings.mv_hf_hz), settings.percentile)
    with result.attempt(name := f"mvb{suffix}"):
        series.require(1)
        shortest, longest = settings.mvb_beats
        power = series.power_by_beat((1 / longest, 1 / shortest))
        result.values[name] = percentile(power, settings.percentile)


def _add_floors(
    result: Measurement, ecg: Ecg, beats: Beats, cycles: Cycles, settings: MdSettings
) -> None:
    """The same markers from the same pairs of beats, with the heart held still."""
    still = still_heart(ecg, beats, None if settings.include_af else ~beats.af)
    used = ~np.isnan(result.series["md"])
    windows = Windows.over(beats.time_s, settings.window_s)
    kept = windows.per_beat(np.isin(windows.start_s, result.details["window_start_s"]))
    sample = floor_beats(
        beats, used & kept if kept.any() else cycles.lengths > 0, settings.window_s
    )
    cycles = replace(cycles, paired=cycles.paired[sample[cycles.paired]])
    distances = beat_distances(
        still, beats, cycles, settings.model_copy(update={"segments": False})
    )
    rescaled = distances.total * (distances.qrs_mv / result.details["qrs_mv"]) ** 2
    beats = beats.select(sample)
    md = smooth(rescaled[sample], beats, settings)
    series = WindowedSeries.of(md, beats, settings, gate=cycles.gate[sample])
    result.details |= {"floor_start_s": series.start_s, "floor_mean": series.means}
    with result.attempt("mv_lfhf_noise"):
        series.require(1)
        ratios, spectrum = series.lfhf()
        result.details |= {"floor_lfhf": ratios, "floor_power": spectrum["spectrum_power"]}
        result.values["mv_lfhf_noise"] = mean_lfhf(ratios)
    _add_others(result, md, series, settings, "_noise")


def _add_segments(
    result: Measurement, parts: Floats, beats: Beats, cycles: Cycles, settings: MdSettings
) -> None:
    lfhf = np.full(len(SEGMENTS), np.nan)
    for index, name in enumerate(SEGMENTS):
        result.series[f"distance_{name}"] = parts[:, index].astype(np.float32)
        md = smooth(parts[:, index], beats, settings)
        ratios, _ = WindowedSeries.of(md, beats, settings, gate=cycles.gate).lfhf()
        if np.isfinite(ratios).any():
            lfhf[index] = np.nanmean(ratios)
    totals = np.nansum(parts, axis=0)
    result.details |= {"segment_pct": 100 * totals / (totals.sum() or np.nan), "segment_lfhf": lfhf}


METHOD = Method(
    version=4,
    settings=MdSettings,
    markers=MARKERS,
    measure=measure,
    describe=describe,
    references=REFERENCES,
    hourly=("mv_lfhf", "md_median"),
)
