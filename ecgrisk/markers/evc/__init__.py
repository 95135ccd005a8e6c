"""The ECG variability contour (EVC), after Dori et al., Computers in Cardiology 2009.

`ecgrisk.evc` lists the keys of `series` and `details`.
"""

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.beats.working import at_working_rate
from ecgrisk.markers.evc.comparison import Comparison, compare
from ecgrisk.markers.evc.complexes import COMPONENTS
from ecgrisk.markers.evc.residues import CONTOUR_AREA, OUTSIDE, PAIRS, POINTS, SETS, columns
from ecgrisk.markers.evc.sets import Sets, good_beats, measured_sets
from ecgrisk.markers.evc.settings import EvcSettings
from ecgrisk.markers.evc.summary import cohort_summary, summary_sums
from ecgrisk.markers.evc.text import REFERENCES, describe
from ecgrisk.markers.hourly import add_hourly
from ecgrisk.markers.leads import require_signal
from ecgrisk.markers.method import Marker, Measurement, Method, Unmeasurable
from ecgrisk.markers.selection import add_share, share_marker
from ecgrisk.markers.windows import Windows
from ecgrisk.signal.arrays import Array, Floats, Ints
from ecgrisk.signal.ecg import Ecg

__all__ = ["METHOD", "Comparison", "EvcSettings", "cohort_summary", "compare", "measure"]

_PAPER = "Computers in Cardiology 2009;36:837–840"
_HOURLY_WINDOWS = 3
"""An hour has a value from a quarter of its length."""
MARKERS = (
    Marker(
        "evc_outside_pct", "Points outside the contour", "%", "high", source=_PAPER, skewed=True
    ),
    Marker(
        "evc_outside_qrs_pct",
        "QRS points outside the contour",
        "%",
        "high",
        source=_PAPER,
        skewed=True,
    ),
    Marker(
        "evc_outside_st_pct",
        "ST points outside the contour",
        "%",
        "high",
        source=_PAPER,
        skewed=True,
    ),
    Marker(
        "evc_outside_t_pct", "T points outside the contour", "%", "high", source=_PAPER, skewed=True
    ),
    Marker(
        "evc_auc_ratio",
        "Largest over smallest contour area",
        "",
        "high",
        source=_PAPER,
        skewed=True,
    ),
    Marker("evc_stretches", "Windows behind EVC"),
    Marker("evc_stretches_dropped", "Windows with too few beats for EVC"),
    Marker("evc_leads", "Mean number of leads behind EVC"),
    share_marker("evc", "EVC"),
)
_TESTED = tuple(marker.name for marker in MARKERS if marker.risky)


def measure(ecg: Ecg, beats: Beats, settings: EvcSettings) -> Measurement:
    """Measure how far the mean complex drifts within five minutes, beside its own scatter."""
    result = Measurement()
    with result.attempt(*(marker.name for marker in MARKERS)):
        require_signal(ecg, beats)
        ecg, beats = at_working_rate(ecg, beats, settings.lowpass_hz)
        windows = Windows.over(beats.time_s, settings.stretch_s)
        good = good_beats(ecg, beats, windows, settings)
        judged, keys, most_outside = [], [], -1.0
        for sets in measured_sets(ecg, beats, good, windows, settings):
            judged.append(sets.judged(settings))
            keys.append((sets.windows, sets.leads))
            outside = judged[-1][..., OUTSIDE, :].sum(axis=(1, 2, 3))
            if outside.max() > most_outside:
                most_outside = outside.max()
                result.details = _example(sets, outside.argmax(), windows)
        if not judged:
            raise Unmeasurable("every lead is flat")
        found = np.concatenate(judged)
        rows, leads = map(np.concatenate, zip(*keys, strict=True))
        start_s, counts = (
            windows.start_s[rows],
            np.array([windows.counts(g) for g in good])[leads, rows],
        )
        result.series = _keys(start_s, np.array(ecg.lead_names)[leads], counts) | columns(found)
        result.details["summary_sums"] = summary_sums(found, counts, leads)
        is_judged = np.bincount(rows, minlength=len(windows)) > 0
        result.values["evc_stretches"] = is_judged.sum()
        result.values["evc_stretches_dropped"] = len(windows) - is_judged.sum()
        result.values["evc_leads"] = len(found) / is_judged.sum()
        add_share(result, "evc", beats, good.any(axis=0) & windows.per_beat(is_judged), *_TESTED)
        _add_markers(result, found, start_s)
    return result


def _example(sets: Sets, row: np.intp, windows: Windows) -> dict[str, Array]:
    held = sets.grid.held[row]
    return {
        "lead": np.array(sets.leads[row]),
        "start_s": np.array(windows.start_s[sets.windows[row]]),
        "time_ms": sets.grid.time_ms[row, held],
        "component": sets.grid.within[row, held].argmax(axis=1),
        "mean_uv": sets.mean_uv[row][:, held],
        "contour_uv": sets.contour_uv[row][:, held],
    }


def _keys(start_s: Floats, lead_names: Array, counts: Ints) -> dict[str, Array]:
    """The columns that name each of the nine residue matrices of each lead and window."""
    sets, references = np.tile(np.indices((SETS, SETS), np.int8).reshape(2, -1) + 1, len(start_s))
    keys = {"time_s": start_s, "lead": lead_names, "beats": counts}
    repeated = {name: np.repeat(column, SETS**2) for name, column in keys.items()}
    return repeated | {"set": sets, "reference": references}


def _add_markers(result: Measurement, found: Floats, start_s: Floats) -> None:
    """Pool each window's leads, then take the mean over windows."""
    starts_s, firsts, n_leads = np.unique(start_s, return_index=True, return_counts=True)
    points = np.add.reduceat(len(PAIRS) * found[:, 0, 0, POINTS], firsts)
    outside = np.add.reduceat(found[..., OUTSIDE, :].sum(axis=(1, 2)), firsts)
    outside_pct = 100 * outside.sum(axis=1) / points.sum(axis=1)
    result.details |= {"stretch_start_s": starts_s, "stretch_outside_pct": outside_pct}
    result.values["evc_outside_pct"] = outside_pct.mean()
    add_hourly(result, "evc_outside_pct", starts_s, outside_pct, min_count=_HOURLY_WINDOWS)
    for at, component in enumerate(COMPONENTS):
        with result.attempt(name := f"evc_outside_{component}_pct"):
            has = points[:, at] > 0
            if not has.any():
                raise Unmeasurable(f"the wave marks leave no room for {component.upper()}")
            result.values[name] = 100 * np.mean(outside[has, at] / points[has, at])
    areas = np.einsum("ljjc->lj", found[..., CONTOUR_AREA, :])
    ratios = areas.max(axis=1) / areas.min(axis=1)
    result.values["evc_auc_ratio"] = (np.add.reduceat(ratios, firsts) / n_leads).mean()


METHOD = Method(
    version=4,
    settings=EvcSettings,
    markers=MARKERS,
    measure=measure,
    summarise=cohort_summary,
    describe=describe,
    references=REFERENCES,
    hourly=("evc_outside_pct",),
)
