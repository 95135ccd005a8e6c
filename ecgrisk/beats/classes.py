"""The AAMI class and the atrial rhythm of each beat, with the whole recording in view."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecgrisk.beats.findings import FOR_RHYTHM, SIGNAL_ROWS, Findings
from ecgrisk.beats.network import Networks
from ecgrisk.beats.origin import judge_families
from ecgrisk.beats.rhythm import SURE_ODDS, Series, episodes, judge_rhythm, log_intervals
from ecgrisk.beats.table import Beats
from ecgrisk.signal.arrays import Array, Bools, true_runs
from ecgrisk.signal.series import running_mean, running_quantile, shifted

_EARLY_ODDS = -0.5
"""Under even odds, since a missed ectopic beat harms the markers more than a false one."""
_LEAST_PREMATURITY = 0.1
"""An early beat's interval is this much shorter, in logarithm, than the longest ones nearby."""
_RUN_BEATS = (3, 10)
"""From the first to under the second, a run may be made of noise."""
_LARGE_FAMILY = 1000
_SECOND_OPINION = 0.2
"""The weight of the verdicts by shape and by family, which err on other patients than the last."""
_SUSTAINED_REACH, _SUSTAINED_SHARE = 8, 0.6
"""A rhythm is sustained where, this many beats a side, this share follow one of their family."""
_LIKELY_ODDS, _UNSURE_ODDS = 1.0, 2.0
_SURELY_REAL_ODDS, _ARTEFACT_ODDS = -2.0, 1.0


class Classes(NamedTuple):
    label: Array
    af: Bools
    doubtful: Bools
    """It may be no beat, so the intervals on both sides of it are unknown."""
    artefact: Bools
    """It is no beat."""


def classify(found: Findings, networks: Networks) -> Classes:
    series = found_series(found, networks)
    odds = judge_rhythm(series, networks)
    af = episodes(odds.af)
    longest = running_quantile(series.log_rr, 40, 0.95)
    could_be_early = series.known_rr & (series.log_rr < longest - _LEAST_PREMATURITY)
    log_odds = (1 - 2 * _SECOND_OPINION) * odds.ventricular
    log_odds += _SECOND_OPINION * (series.by_shape + series.by_family)
    ventricular = _with_family(log_odds, series, found.family) > 0
    # Two foci can alternate, and the one that looks less ventricular then passes for conducted.
    between = shifted(ventricular, -1) & shifted(ventricular, 1) & (series.by_family > 0)
    between &= ~ventricular
    ventricular |= between & (shifted(between, -2) | shifted(between, 2))
    rules = {
        "Q": found.paced | found.cut_off,
        "F": ventricular & (odds.fused > 0),
        "V": ventricular,
        "S": (odds.early > _EARLY_ODDS) & could_be_early & ~af,
    }
    label = np.select(list(rules.values()), list(rules), "N")
    doubtful = odds.artefact > np.where(found.guessed, _SURELY_REAL_ODDS, 0)
    return Classes(label, af, doubtful, odds.artefact > _ARTEFACT_ODDS)


def _with_family(log_odds: Array, series: Series, family: Array) -> Array:
    """A sustained rhythm has the class of its family.

    Its beats have only each other to be compared with, and a fast rate alone looks ventricular.
    """
    goes_on = (family == shifted(family, -1)) & (series.family_size > 2 * _SUSTAINED_REACH)
    prevailing = running_quantile(log_odds, _SUSTAINED_REACH)
    sustained = running_mean(goes_on, _SUSTAINED_REACH) > _SUSTAINED_SHARE
    overruled = sustained & (goes_on | shifted(goes_on, 1)) & (series.by_family * log_odds < 0)
    # A lone ventricular beat may share the normal family's shape. It stands out from its run.
    overruled &= (series.by_family > 0) | (prevailing > -_UNSURE_ODDS)
    overruled &= np.abs(series.by_family) > _LIKELY_ODDS
    return np.where(overruled, series.by_family, log_odds)


def without_noisy_runs(beats: Beats) -> Beats:
    """A short ventricular run with no clean beat, at the edge of unreadable signal, is unclassed.

    Bursts of electrode motion make such runs. Real ones have readable beats around them.
    """
    starts, stops = true_runs(beats.label == "V")
    clean, gaps, in_vf = (
        np.r_[0, flags.cumsum()] for flags in (beats.clean_leads > 0, beats.after_gap, beats.in_vf)
    )
    first, last = np.maximum(starts - 1, 0), np.minimum(stops + 2, len(beats))
    noisy = (stops - starts >= _RUN_BEATS[0]) & (stops - starts < _RUN_BEATS[1])
    noisy &= (clean[stops] == clean[starts]) & (gaps[last] > gaps[first])
    noisy &= in_vf[last] == in_vf[first]
    unclassed = np.zeros(len(beats), bool)
    for start, stop in zip(starts[noisy], stops[noisy], strict=True):
        unclassed[start:stop] = True
    after_gap = beats.after_gap | unclassed | shifted(unclassed, -1)
    return replace(beats, label=np.where(unclassed, "Q", beats.label), after_gap=after_gap)


def reviewed_af(beats: Beats, signal: Array | None, networks: Networks) -> Bools:
    """For beats whose classes are known. `signal` holds the rows of `Findings.signal`, if any."""
    return episodes(judge_rhythm(reviewed_series(beats, signal), networks).af)


def found_series(found: Findings, networks: Networks) -> Series:
    log_rr, known = log_intervals(found.time_s, found.after_gap)
    by_family, size = judge_families(found, log_rr, known, networks)
    signal = found.signal[FOR_RHYTHM]
    return Series(log_rr, known, found.by_shape, by_family, size, found.paced, signal)


def reviewed_series(beats: Beats, signal: Array | None) -> Series:
    log_rr, known = log_intervals(beats.time_s, beats.after_gap)
    odds = np.where(np.isin(beats.label, ("V", "F")), SURE_ODDS, -SURE_ODDS)
    if signal is None:
        signal = np.broadcast_to(np.float32(0), (SIGNAL_ROWS, len(beats)))
    size = np.broadcast_to(_LARGE_FAMILY, len(beats))
    return Series(log_rr, known, odds, odds, size, beats.label == "Q", signal[FOR_RHYTHM])
