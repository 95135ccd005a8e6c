"""Which beats give the intervals, and the median of durations that come in whole samples."""

import numpy as np

from ecgrisk.beats.table import Beats, has_label
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.signal.arrays import Bools, Floats

MARKS = {
    "pr_ms": ("p_on", "qrs_on"),
    "qrs_ms": ("qrs_on", "qrs_off"),
    "qt_ms": ("qrs_on", "t_off"),
    "tpe_ms": ("t_peak", "t_off"),
}
"""The two wave marks of each interval."""
_MIN_UNPACED = 0.1
"""Normal beats for each paced one. Where they are rarer, they are mostly fused with pacing."""
_MIN_UNDISTURBED = 0.25
"""With fewer of the usual beats clear of ectopy, those few may not stand for the recording."""


def measured_beats(beats: Beats, min_beats: int) -> tuple[Bools, str | None]:
    """The clean beats of the usual shape, and a doubt if they are not the kind that is wanted."""
    usual = beats.usual_shape() & beats.usable
    paced = beats.paced & beats.usable & has_label(beats.label, "Q")
    if paced.sum() >= min_beats and usual.sum() < max(min_beats, _MIN_UNPACED * paced.sum()):
        paced &= beats.shape == np.bincount(beats.shape[paced]).argmax()
        return paced, "from paced beats, so the usual limits do not apply"
    if usual.sum() < min_beats:
        raise Unmeasurable(f"needs {min_beats} clean normal beats, and has {usual.sum()}")
    undisturbed = usual & beats.among_normals()
    if undisturbed.sum() >= max(min_beats, _MIN_UNDISTURBED * usual.sum()):
        return undisturbed, None
    ectopic = (beats.label != "N").any()
    return usual, "from beats next to ectopic ones, for want of others" if ectopic else None


def durations_ms(beats: Beats, name: str, used: Bools) -> Floats:
    """An interval of each beat; NaN where it is not used or lacks a mark."""
    first, last = (getattr(beats, mark) for mark in MARKS[name])
    return np.where(used, (last - first) * (1000 / beats.fs_hz), np.nan)


def tick_median(values_ms: Floats, tick_ms: float) -> float:
    """The median, with equal values spread over their tick. At 128 Hz a plain one moves by 8 ms."""
    ticks = np.rint(values_ms / tick_ms).astype(np.intp)
    counts = np.bincount(ticks - ticks.min())
    through, half = np.cumsum(counts), len(ticks) / 2
    # These differ only where the middle falls between two ticks.
    lower, upper = np.searchsorted(through, half), np.searchsorted(through, half, side="right")
    within = 0.5 - (through[lower] - half) / counts[lower] if lower == upper else 0
    return float((ticks.min() + (lower + upper) / 2 + within) * tick_ms)
