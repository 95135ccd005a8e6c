"""How d_w would change if the waves were drawn again: its interval, its halves and its floor.

Each pool of waves has its own warp onto its mean, so a new mean needs no new warp: the times of
matching points are averaged with the new weights. That is exact to first order, and a hundred
times cheaper than warping the two means again.
"""

import numpy as np

from ecgrisk.markers.method import Measurement
from ecgrisk.markers.reliability import WINDOW_S, add_reliability
from ecgrisk.markers.repolarisation import Groups, ratio
from ecgrisk.markers.tmr.means import EndBinMeans, KeptWaves
from ecgrisk.markers.tmr.neighbours import RIDGE_MS2
from ecgrisk.markers.tmr.settings import TmrSettings
from ecgrisk.markers.tmr.warping import GRID, GridWave, at_positions, centre_ms, mean_sizes
from ecgrisk.signal.arrays import Floats, Ints

_NOISE_SPLITS = 64
_IN_BIN, _WEIGHT, _OFFSET, _SQUARE = range(4)
_TIMES, _OFFSET_TIMES = slice(4, 4 + len(GRID)), slice(4 + len(GRID), None)
"""The columns of `pool_sums`."""


def noise_dw_ms(by_end: list[Floats]) -> float:
    """The d_w that sampling alone would give, from random halves of each end's `pool_sums`."""
    random, errors_ms = np.random.default_rng(0), []
    for sums in by_end:
        together = Groups.by(np.zeros(len(sums)))
        of_half = together.shuffled(np.arange(len(sums)) % 2, _NOISE_SPLITS, random) @ sums
        one, other = _at_centre(of_half), _at_centre(sums.sum(axis=0) - of_half)
        # Two halves differ by twice the error of their mean.
        errors_ms.append(mean_sizes(one - other).mean() / 2)
    return float(np.hypot(*errors_ms))


def add_tmr_reliability(
    result: Measurement,
    time_s: Floats,
    found: list[EndBinMeans],
    by_origin: list[list[Floats]],
    settings: TmrSettings,
) -> None:
    """Resample windows of time; the bins stay as they are. `by_origin` has the `pool_sums`."""
    window_of = [time_s[end.pools.beat] // WINDOW_S for means in found for end in means.kept]
    windows = np.unique(np.concatenate(window_of))
    by_end = [sums for both in by_origin for sums in both]
    table: Floats = np.zeros((len(windows), len(by_end), by_end[0].shape[1]))
    for end, (window, sums) in enumerate(zip(window_of, by_end, strict=True)):
        firsts = Groups.by(window).bounds[:-1]
        table[np.searchsorted(windows, window[firsts]), end] = np.add.reduceat(sums, firsts)
    table = table.reshape(len(windows), -1)
    short_ms, long_ms = _at_centre(table.sum(axis=0).reshape(len(found), 2, -1)).swapaxes(0, 1)
    warps_ms = np.array([means.difference.warp_ms - means.waves[0].time_ms for means in found])
    rest_ms = warps_ms - (long_ms - short_ms)
    delta_rr_ms = np.array([means.ends.delta_rr_ms for means in found])

    def statistic(held: Ints) -> Floats:
        sums = (held @ table).reshape(len(held), len(found), 2, -1)
        filled = sums[..., _IN_BIN].min(axis=2) >= max(settings.min_waves // 2, 1)
        sums[~filled] = np.nan
        times_ms = _at_centre(sums)
        dw_ms = mean_sizes(rest_ms + times_ms[:, :, 1] - times_ms[:, :, 0])
        enough = 2 * filled.sum(axis=1) >= settings.bin_origins
        return ratio(dw_ms.sum(axis=1, where=filled), enough * (filled @ delta_rr_ms))

    bunched = "the waves of an end bin are bunched in time"
    add_reliability(result, "tmr", windows * WINDOW_S, statistic, bunched)


def pool_sums(means: EndBinMeans) -> list[Floats]:
    """For each end, a row for each pool: its terms in the sums of a line against RR."""
    matched_ms = means.waves[0].time_ms, means.difference.warp_ms
    rows = []
    for end, wave, at_ms in zip(means.kept, means.waves, matched_ms, strict=True):
        weight, offset_ms = end.pools.nearness[:, None], end.pools.offset_ms[:, None]
        times_ms = _own_times_ms(end, wave, at_ms)
        terms = weight * np.hstack([offset_ms ** np.arange(3), times_ms, offset_ms * times_ms])
        rows.append(np.column_stack([end.in_bin, terms]))
    return rows


def _own_times_ms(end: KeptWaves, wave: GridWave, at_ms: Floats) -> Floats:
    """Where these times of the mean wave lie in each pool's wave, from its centre of gravity."""
    aligned = end.aligned
    mean_ms = aligned.mean_time_ms(end.pools.weights())
    points = np.interp(at_ms - wave.time_ms[0], mean_ms, np.arange(len(GRID)))
    own_ms = at_positions(aligned.time_ms, points)
    return own_ms - centre_ms(aligned.mv, aligned.time_ms, wave.centre)[:, None]


def _at_centre(sums: Floats) -> Floats:
    """The times at the bin's own RR, as `Neighbours.weights` would give them."""
    means = sums / sums[..., _WEIGHT, None]
    offset_ms, times_ms = means[..., _OFFSET, None], means[..., _TIMES]
    lever = offset_ms / (means[..., _SQUARE, None] - offset_ms**2 + RIDGE_MS2)
    found: Floats = times_ms - lever * (means[..., _OFFSET_TIMES] - offset_ms * times_ms)
    return found
