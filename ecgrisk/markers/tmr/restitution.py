"""TMR: how far the mean T wave must be warped between the two ends of the RR range.

Where the histogram's bins begin is arbitrary, yet it picks the beats, and so moves TMR.
With `bin_origins`, each figure is a mean over origins that are spread across one bin's width.
"""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import TypeVar

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.markers.method import Measurement, Unmeasurable
from ecgrisk.markers.tmr.bins import EndBins, Histogram
from ecgrisk.markers.tmr.means import EndBinMeans, comparable, mean_waves
from ecgrisk.markers.tmr.resampling import add_tmr_reliability, noise_dw_ms, pool_sums
from ecgrisk.markers.tmr.settings import TmrSettings
from ecgrisk.signal.arrays import Bools, Floats, Floats32, Ints

_NARROW_RR_MS = 100.0
"""Below this, 2 ms of warp from posture or ischaemia adds 0.02 to TMR: half its usual size."""
_Given = TypeVar("_Given")
_Found = TypeVar("_Found")


def end_bins(
    result: Measurement, rr_ms: Floats, eligible: Bools, settings: TmrSettings
) -> list[EndBins]:
    """The end bins at each origin that has a wide enough RR range. Sets ΔRR."""
    beat = np.flatnonzero(eligible)
    origins_ms = np.linspace(0, settings.bin_ms, settings.bin_origins, endpoint=False)
    histograms = [Histogram.of(rr_ms[beat], settings.bin_ms, at_ms) for at_ms in origins_ms]
    _show_histogram(result, histograms[0])
    found = _at_origins(
        lambda each: EndBins.of(each, beat, rr_ms[beat], settings), histograms, settings
    )
    _show_ends(result, found[0])
    result.values["tmr_delta_rr_ms"] = fmean(ends.delta_rr_ms for ends in found)
    return _at_origins(lambda ends: _wide_enough(ends, settings), found, settings)


def _wide_enough(ends: EndBins, settings: TmrSettings) -> EndBins:
    if ends.delta_rr_ms < settings.min_delta_rr_ms:
        raise Unmeasurable(
            f"the RR range is only {ends.delta_rr_ms:g} ms; {settings.min_delta_rr_ms:g} are needed"
        )
    return ends


def _at_origins(
    step: Callable[[_Given], _Found], origins: Sequence[_Given], settings: TmrSettings
) -> list[_Found]:
    """What the step gives where it succeeds, which must be at half of all origins or more."""
    found, reasons = [], []
    for origin in origins:
        try:
            found.append(step(origin))
        except Unmeasurable as reason:
            reasons.append(str(reason))
    if 2 * len(found) < settings.bin_origins:
        raise Unmeasurable(max(reasons, key=reasons.count))
    return found


def add_restitution(
    result: Measurement,
    beats: Beats,
    origins: list[EndBins],
    cuts_of: Callable[[Ints], Floats32],
    in_af: bool,
    settings: TmrSettings,
) -> None:
    """Set TMR and its companions. `cuts_of` gives beats' cuts, of shape (leads, beats, samples)."""

    def means_of(ends: EndBins) -> EndBinMeans:
        cuts_mv = [cuts_of(near.beat) for near in ends.members]
        return mean_waves(beats, ends, cuts_mv, in_af, settings)

    found = _at_origins(means_of, origins, settings)
    # Shown before they are judged, so that the page explains a null too.
    _show_means(result, found[0])
    result.values["tmr_waves"] = found[0].fewest
    found = _at_origins(lambda means: comparable(means, settings), found, settings)
    dw_ms = fmean(means.difference.dw_ms for means in found)
    delta_rr_ms = fmean(means.ends.delta_rr_ms for means in found)
    result.values |= {
        "tmr": (tmr := dw_ms / delta_rr_ms),
        "tmr_dw_ms": dw_ms,
        "tmr_delta_rr_ms": delta_rr_ms,
        "tmr_dw_nonlinear_ms": fmean(means.difference.dw_nonlinear_ms for means in found),
        "tmr_da_pct": fmean(means.difference.da_pct for means in found),
        "tmr_waves": min(means.fewest for means in found),
    }
    by_origin = [pool_sums(means) for means in found]
    if min(len(end.pools) for means in found for end in means.kept) > 1:
        result.values["tmr_dw_noise_ms"] = noise_ms = fmean(map(noise_dw_ms, by_origin))
        result.values["tmr_noise"] = noise_ms / delta_rr_ms
    if delta_rr_ms < _NARROW_RR_MS:
        reason = f"rests on an RR range of only {delta_rr_ms:.0f} ms, too narrow to be relied on"
        result.doubt(reason, "tmr")
    typical = min(found, key=lambda each: abs(each.difference.dw_ms / each.ends.delta_rr_ms - tmr))
    _show_means(result, typical)
    add_tmr_reliability(result, beats.time_s, found, by_origin, settings)


def _show_histogram(result: Measurement, histogram: Histogram) -> None:
    result.details |= {"histogram_rr_ms": histogram.rr_ms, "histogram_beats": histogram.counts}


def _show_ends(result: Measurement, ends: EndBins) -> None:
    _show_histogram(result, ends.histogram)
    result.details["end_rr_ms"] = ends.rr_ms


def _show_means(result: Measurement, means: EndBinMeans) -> None:
    _show_ends(result, means.ends)
    result.details |= {
        "wave_time_ms": np.array([wave.time_ms for wave in means.waves]),
        "wave_mv": np.array([wave.mv for wave in means.waves]),
        "warp_ms": means.difference.warp_ms,
    }
