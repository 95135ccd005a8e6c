"""The mean T waves of two end bins, and how far one must be warped onto the other."""

from dataclasses import dataclass

import numpy as np

from ecgrisk._kernels.pools import pooled_rows
from ecgrisk.beats.table import Beats
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.markers.reliability import WINDOW_S
from ecgrisk.markers.repolarisation import STEP_MS, Groups, mark_ms
from ecgrisk.markers.tmr.bins import EndBins
from ecgrisk.markers.tmr.neighbours import Neighbours
from ecgrisk.markers.tmr.settings import TmrSettings
from ecgrisk.markers.tmr.warping import (
    KARCHER_ROUNDS,
    AlignedWaves,
    GridWave,
    Warping,
    align,
    compare,
    smoothed,
)
from ecgrisk.markers.tmr.waves import SPAN_SAMPLES, TWaves, fit_bounds, principal_axis, unit_rows
from ecgrisk.signal.arrays import Floats, Floats32

_MIN_LIKENESS = 0.5
"""Below this correlation the mean waves differ in shape, and a warp between them means nothing."""
_MIN_DURATION_MS = 60.0
"""No true T wave is shorter, so the marks are wrong."""
_SHORTEST_ST_MS = 30.0
"""The T wave starts no sooner after the QRS end, so that the filtered QRS stays out of it."""
_BOUND_STEP_MS = 2.0
"""The typical T onset and end are rounded to this."""


@dataclass(frozen=True, eq=False)
class KeptWaves:
    """The waves that make one end's mean, in pools of waves that are near in time and in RR."""

    pools: Neighbours
    in_bin: Floats
    """How many of each pool's waves are the bin's own."""
    aligned: AlignedWaves


@dataclass(frozen=True, eq=False)
class EndBinMeans:
    """Each tuple holds the short bin's part, then the long bin's."""

    ends: EndBins
    kept: tuple[KeptWaves, ...]
    waves: tuple[GridWave, ...]
    difference: Warping

    @property
    def fewest(self) -> int:
        """The waves in the thinner end bin. Neighbours do not count: they only extrapolate."""
        return min(int(end.in_bin.sum()) for end in self.kept)


def mean_waves(
    beats: Beats, ends: EndBins, cuts_mv: list[Floats32], in_af: bool, settings: TmrSettings
) -> EndBinMeans:
    """From each end bin's cuts, of shape (leads, beats, samples)."""
    bins = _marked_waves(beats, ends.members, cuts_mv, settings.fit_bounds)
    if settings.fit_bounds:
        bins = fit_bounds(bins)
    if in_af:
        bins = [_typical_in_af(waves, beats.rr_ms, settings) for waves in bins]
    kept = tuple(_pooled(waves, beats.time_s[waves.near.beat], settings) for waves in bins)
    short, long = (end.aligned.mean(end.pools.weights(), settings.centre) for end in kept)
    return EndBinMeans(ends, kept, (short, long), compare(short, long))


def comparable(means: EndBinMeans, settings: TmrSettings) -> EndBinMeans:
    if means.fewest < settings.min_waves:
        raise Unmeasurable(f"only {means.fewest} T waves of an end bin are like their mean")
    if unit_rows(means.waves[0].mv) @ unit_rows(means.difference.warped_mv) < _MIN_LIKENESS:
        raise Unmeasurable("the two mean T waves differ in polarity or shape, not in timing")
    return means


def _marked_waves(
    beats: Beats, members: list[Neighbours], cuts_mv: list[Floats32], typical: bool
) -> list[TWaves]:
    """Each bin on the principal component, between its typical marks or each wave's own."""
    # A T wave that rises straight out of the ST segment may have no marked onset.
    onset_ms = np.fmax(mark_ms(beats, "t_on"), mark_ms(beats, "qrs_off") + _SHORTEST_ST_MS).clip(0)
    end_ms = np.minimum(mark_ms(beats, "t_off"), (SPAN_SAMPLES - 1) * STEP_MS)
    bounds_ms = [
        (_typical_ms(onset_ms[near.beat]), _typical_ms(end_ms[near.beat])) for near in members
    ]
    if min(end - onset for onset, end in bounds_ms) < _MIN_DURATION_MS:
        raise Unmeasurable("the marked T waves are too short to warp")
    axis = principal_axis(
        [
            cuts[:, :, round(onset / STEP_MS) : round(end / STEP_MS) + 1]
            for cuts, (onset, end) in zip(cuts_mv, bounds_ms, strict=True)
        ]
    )
    bins = []
    for near, cuts, (onset, end) in zip(members, cuts_mv, bounds_ms, strict=True):
        onsets = np.full(len(near), onset) if typical else onset_ms[near.beat]
        ends = np.full(len(near), end) if typical else end_ms[near.beat]
        durations_ms = np.maximum(ends - onsets, _MIN_DURATION_MS)
        mv = (axis.astype(np.float32) @ cuts.reshape(len(cuts), -1)).reshape(cuts.shape[1:])
        bins.append(TWaves(near, mv, ends - durations_ms / 2, durations_ms))
    return bins


def _typical_ms(marks_ms: Floats) -> float:
    """The mean of the middle half, since a median would keep the sampling clock's steps.

    It is rounded, so that one beat more or less seldom changes it, and with it every warp.
    """
    quarter = len(marks_ms) // 4
    mean_ms = float(np.sort(marks_ms)[quarter : len(marks_ms) - quarter].mean())
    return _BOUND_STEP_MS * round(mean_ms / _BOUND_STEP_MS)


def _aligned(waves_mv: Floats, durations_ms: Floats, smooth: bool, rounds: int) -> AlignedWaves:
    return align(smoothed(waves_mv) if smooth else waves_mv, durations_ms, rounds)


def _pooled(waves: TWaves, time_s: Floats, settings: TmrSettings) -> KeptWaves:
    """A warp is slow, so a few like waves at a time are first averaged.

    No pool spans two of the bootstrap's windows.
    """
    window = np.floor(time_s / WINDOW_S)
    order = np.lexsort((waves.near.offset_ms, window))
    near, windows = waves.near[order], Groups.by(window[order])
    size = -(-len(near) // settings.pools) if settings.pools else 1
    counts = windows.spread(windows.sizes)
    place = windows.position * -(-counts // size) // counts
    pools = Groups.by(windows.of_item * len(near) + place)
    nearness, firsts = pools.total(near.nearness), pools.bounds[:-1]
    shares = near.nearness / nearness[pools.of_item]
    waves_mv = pooled_rows(waves.on_grid(), order, shares, pools.bounds)
    in_bin, offset_ms = pools.total(near.in_bin), pools.total(shares * near.offset_ms)
    durations_ms = pools.total(shares * waves.duration_ms[order])
    # Pools of fitted waves nearly line up already: further rounds changed nothing but the time.
    rounds = 1 if settings.pools and settings.fit_bounds else KARCHER_ROUNDS
    return KeptWaves(
        Neighbours(near.beat[firsts], in_bin > 0, offset_ms, nearness),
        in_bin,
        _aligned(waves_mv, durations_ms, settings.smooth, rounds),
    )


def _typical_in_af(waves: TWaves, rr_ms: Floats, settings: TmrSettings) -> TWaves:
    """The adaptation to f-waves: a later end, no tail beyond the mean's, and only typical waves."""
    waves = waves.ending_later(settings.af_t_end_rr_share * rr_ms[waves.near.beat])
    # The first mean is wanted only for its length, which is the mean length at each RR.
    mean_ms = waves.duration_ms.mean() + waves.near.trend(waves.duration_ms)
    waves = waves.ending_later(np.minimum(mean_ms - waves.duration_ms, 0))
    second = _aligned(
        waves.on_grid().astype(np.float64), waves.duration_ms, settings.smooth, KARCHER_ROUNDS
    )
    spearman = unit_rows(_ranks(second.mv)) @ unit_rows(_ranks(second.mv.mean(axis=0)))
    typical = spearman > settings.af_min_spearman
    if not typical.any():
        raise Unmeasurable(
            f"no T wave of an end bin has a Spearman correlation above {settings.af_min_spearman:g}"
        )
    return waves[typical]


def _ranks(rows: Floats) -> Floats:
    return rows.argsort(kind="stable").argsort().astype(np.float64)
