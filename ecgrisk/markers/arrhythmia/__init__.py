"""The arrhythmia summary of a Holter report, from beat times and classes alone.

`series` has a row per event. `ecgrisk.arrhythmia` lists its columns and the keys of `details`.
"""

from dataclasses import dataclass

import numpy as np

from ecgrisk.beats.table import Beats, has_label
from ecgrisk.markers.arrhythmia.events import Episodes, event_table, find_events, runs
from ecgrisk.markers.arrhythmia.rate import MINUTE_S, minute_rates_bpm
from ecgrisk.markers.arrhythmia.settings import ArrhythmiaSettings
from ecgrisk.markers.arrhythmia.text import REFERENCES, describe
from ecgrisk.markers.classes import require_beat_classes
from ecgrisk.markers.gate import counted_noise_uv
from ecgrisk.markers.hourly import HOUR_S, add_hourly, hour_totals, rms, set_hourly
from ecgrisk.markers.method import Marker, Measurement, Method, Unmeasurable, day_marker
from ecgrisk.markers.repolarisation import ratio
from ecgrisk.signal.arrays import Array, Floats
from ecgrisk.signal.ecg import Ecg

_GISSI = "Maggioni et al., Circulation 1993"
MARKERS = (
    day_marker("vt_runs", "Ventricular runs", "", "high", cutoff=1.0, source=_GISSI, skewed=True),
    Marker("vt_longest_beats", "Longest ventricular run", "beats"),
    Marker("vt_fastest_bpm", "Fastest ventricular run", "/min"),
    Marker("v_slow_runs", "Ventricular runs too slow to count as tachycardia"),
    Marker("v_couplets", "Ventricular couplets", skewed=True),
    Marker("bigeminy_episodes", "Episodes of ventricular bigeminy"),
    Marker("pvc_pct", "Share of beats that are ventricular", "%", skewed=True),
    Marker("sve_per_h", "Supraventricular ectopic beats per hour", "/h", skewed=True),
    Marker("sv_runs", "Supraventricular runs", skewed=True),
    Marker("pauses", "Pauses"),
    Marker("longest_pause_s", "Longest pause", "s"),
    Marker("hr_min_bpm", "Lowest heart rate over a minute", "/min"),
    Marker("hr_max_bpm", "Highest heart rate over a minute", "/min"),
    Marker("af_episodes", "Episodes of AF or flutter"),
    Marker("af_longest_h", "Longest episode of AF or flutter", "h"),
    Marker("vf_episodes", "Episodes of ventricular fibrillation or flutter"),
    Marker("analysed_h", "Time with beats behind the counts", "h"),
)
HOURLY = (
    *("analysed_h", "usable_pct", "noise_uv"),
    *("beats", "heart_rate_bpm", "hr_min_bpm", "hr_max_bpm", "af_pct", "pauses"),
    *("pvcs", "pvc_per_h", "v_couplets", "vt_runs", "sves", "sve_per_h", "sv_runs"),
)
_ECTOPY_COUNTS = {
    "vt_runs": "vt",
    "v_couplets": "couplet",
    "bigeminy_episodes": "bigeminy",
    "sv_runs": "sv_run",
}
"""The kind of event that each column counts."""
_MAX_UNSEEN = 0.1
"""With more of the time in gaps, the note says that events may be missing."""
_EDGES_S = 5.0
"""The time before a short strip's first beat and after its last is no loss."""


@dataclass(frozen=True, eq=False)
class _Hours:
    """The time with beats in each hour."""

    seen_s: Floats

    def total(self, time_s: Floats, weights: Array | None = None) -> Floats:
        """An hour that nobody saw has no count, not a count of 0."""
        totals = hour_totals(time_s, weights, len(self.seen_s))
        return np.where(self.seen_s + totals > 0, totals, np.nan)


def measure(ecg: Ecg, beats: Beats, settings: ArrhythmiaSettings) -> Measurement:
    """Count the events. The ECG may have no leads."""
    events = find_events(beats, settings)
    result = Measurement(series=event_table(events))
    if len(events["vf"]):
        result.values["vf_episodes"] = len(events["vf"])
        reason = "an episode of fibrillation or flutter may be a fast or polymorphic tachycardia"
        result.doubt(reason, "vf_episodes", "vt_runs")
    with result.attempt(*(marker.name for marker in MARKERS)):
        time_s, span_s = beats.time_s, beats.span_s
        if not span_s.any():
            raise Unmeasurable("no two beats in a row were found")
        hours = _Hours(hour_totals(time_s, span_s, int(time_s[-1] // HOUR_S) + 1))
        _add_rhythm(result, ecg, events, hours)
        _add_hourly_rhythm(result, ecg, beats, hours)
        with result.attempt("hr_min_bpm", "hr_max_bpm"):
            _add_extreme_rates(result, beats)
        length_s, seen_s = max(ecg.duration_s, time_s[-1]), span_s.sum()
        if length_s - seen_s > max(_MAX_UNSEEN * length_s, _EDGES_S):
            reason = f"only {seen_s / length_s:.0%} of the recording was analysed"
            result.doubt(reason, *(marker.name for marker in MARKERS))
        if len(events["af"]) and not ecg.n_leads and not beats.rhythm_reviewed:
            result.doubt("inferred from the intervals alone", "af_episodes", "af_longest_h")
        require_beat_classes(ecg)
        _add_ectopy(result, beats, events, hours, settings)
    return result


def _add_rhythm(result: Measurement, ecg: Ecg, events: dict[str, Episodes], hours: _Hours) -> None:
    values, pauses, af = result.values, events["pause"], events["af"]
    values["analysed_h"] = hours.seen_s.sum() / HOUR_S
    values["pauses"], values["longest_pause_s"] = len(pauses), pauses.duration_s.max(initial=0)
    values["af_episodes"], values["af_longest_h"] = len(af), af.duration_s.max(initial=0) / HOUR_S
    values["vf_episodes"] = len(events["vf"])
    set_hourly(result, "pauses", hours.total(pauses.start_s))
    if len(pauses) and not ecg.n_leads:
        reason = "without the signal, a pause cannot be told from beats that were not annotated"
        result.doubt(reason, "pauses", "longest_pause_s", "hr_min_bpm")


def _add_hourly_rhythm(result: Measurement, ecg: Ecg, beats: Beats, hours: _Hours) -> None:
    time_s, span_s, rr_s = beats.time_s, beats.span_s, beats.rr_ms / 1000
    known = ~np.isnan(rr_s)
    rate_bpm = 60 * ratio(hours.total(time_s[known]), hours.total(time_s[known], rr_s[known]))
    set_hourly(result, "analysed_h", hours.seen_s / HOUR_S)
    set_hourly(result, "beats", hours.total(time_s))
    set_hourly(result, "heart_rate_bpm", rate_bpm)
    set_hourly(result, "af_pct", 100 * ratio(hours.total(time_s, span_s * beats.af), hours.seen_s))
    if ecg.n_leads:
        length_s = np.minimum(ecg.duration_s - HOUR_S * np.arange(len(hours.seen_s)), HOUR_S)
        usable = ratio(hours.total(time_s, span_s * beats.usable), length_s)
        set_hourly(result, "usable_pct", np.minimum(100 * usable, 100))
        add_hourly(result, "noise_uv", time_s, counted_noise_uv(beats), rms)


def _add_extreme_rates(result: Measurement, beats: Beats) -> None:
    rates_bpm, time_s = minute_rates_bpm(beats), beats.time_s
    if np.isnan(rates_bpm).all():
        raise Unmeasurable("needs a minute of nearly unbroken beats")
    extremes = [np.nanargmin(rates_bpm), np.nanargmax(rates_bpm)]
    result.values["hr_min_bpm"], result.values["hr_max_bpm"] = rates_bpm[extremes]
    result.details["extreme_start_s"] = time_s[extremes] - MINUTE_S
    add_hourly(result, "hr_min_bpm", time_s - MINUTE_S / 2, rates_bpm, np.min)
    add_hourly(result, "hr_max_bpm", time_s - MINUTE_S / 2, rates_bpm, np.max)


def _add_ectopy(
    result: Measurement,
    beats: Beats,
    events: dict[str, Episodes],
    hours: _Hours,
    settings: ArrhythmiaSettings,
) -> None:
    values, vt = result.values, events["vt"]
    for name, kind in _ECTOPY_COUNTS.items():
        values[name] = len(events[kind])
        if name in HOURLY:
            set_hourly(result, name, hours.total(events[kind].start_s))
    for name, label in (("pvc", "V"), ("sve", "S")):
        counts = hours.total(beats.time_s[has_label(beats.label, label) & ~beats.in_vf])
        set_hourly(result, f"{name}s", counts)
        set_hourly(result, f"{name}_per_h", HOUR_S * ratio(counts, hours.seen_s))
    values["vt_longest_beats"] = vt.beats.max(initial=0)
    values["v_slow_runs"] = int(np.sum(runs(beats, "V").beats >= settings.run_beats)) - len(vt)
    # What was marked in VF or in an excluded stretch is no beat.
    counted = ((beats.span_s > 0) | ~has_label(beats.label, "Q")) & ~beats.in_vf
    values["pvc_pct"] = 100 * np.mean(beats.label[counted] == "V")
    values["sve_per_h"] = HOUR_S * np.sum(beats.label == "S") / hours.seen_s.sum()
    if not len(vt):
        raise Unmeasurable("there is no ventricular run")
    values["vt_fastest_bpm"] = vt.rate_bpm.max()


METHOD = Method(
    version=1,
    settings=ArrhythmiaSettings,
    markers=MARKERS,
    measure=measure,
    describe=describe,
    references=REFERENCES,
    hourly=HOURLY,
)
