"""Signs of a pacemaker whose spikes went unseen. They prove nothing, so they only warn."""

import numpy as np

from ecgrisk.arrays import Bools
from ecgrisk.beats.series import running_mean
from ecgrisk.beats.table import Beats

_WIDEST_CONDUCTED_MS = 190
_STEADY_SD_MS = 2.0
_STEADY_REACH = 15
_FASTEST_BASE_RR_MS = 650
"""Base rates end at 90 a minute. Above that, a sinus node can be as steady as a clock."""
_LEAST_SHARE = 0.1
_FEWEST_BEATS = 100


def pacing_doubts(beats: Beats) -> list[str]:
    """A warning for each sign that many of the normal beats show."""
    normal = beats.label == "N"
    qrs_ms = (beats.qrs_off - beats.qrs_on) * (1000 / beats.fs_hz)
    signs = {
        f"have a QRS of over {_WIDEST_CONDUCTED_MS} ms": qrs_ms > _WIDEST_CONDUCTED_MS,
        "come at a fixed rate": _at_fixed_rate(beats),
    }
    counts = {sign: np.count_nonzero(shown & normal) for sign, shown in signs.items()}
    return [
        f"{count / normal.sum():.0%} of the normal beats {sign}, and may be paced"
        for sign, count in counts.items()
        if count >= max(_FEWEST_BEATS, _LEAST_SHARE * normal.sum())
    ]


def _at_fixed_rate(beats: Beats) -> Bools:
    rr_ms = np.nan_to_num(beats.rr_ms)
    mean_ms = running_mean(rr_ms, _STEADY_REACH)
    variance_ms2 = running_mean(rr_ms**2, _STEADY_REACH) - mean_ms**2
    steady: Bools = (variance_ms2 < _STEADY_SD_MS**2) & (mean_ms > _FASTEST_BASE_RR_MS)
    return steady
