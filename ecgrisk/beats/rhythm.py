"""Atrial fibrillation and flutter, from irregular intervals and from the lack of a P wave."""

import numpy as np

from ecgrisk.arrays import Array, Bools, Floats, Floats32, true_runs
from ecgrisk.beats.morphology import dot
from ecgrisk.beats.network import Networks, stack_features
from ecgrisk.beats.series import running_mean, running_quantile, running_sum, shifted
from ecgrisk.beats.table import Beats

_WINDOWS = ((7, 0), (0, 7), (16, 16), (48, 48))
"""Beats before and after. The short ones place an episode's ends; the long ones confirm it."""
_FEWEST_INTERVALS = 5
_SHORTEST_EPISODE = 12
_NOT_AF = -8.0
_CHUNK, _OVERLAP = 16384, 256


def af_from_intervals(beats: Beats, networks: Networks) -> Bools:
    """For beats that come without a signal."""
    log_rr, known = log_intervals(beats.time_s, beats.after_gap)
    conducted = np.isin(beats.label, ("N", "S"))
    log_odds = np.empty(len(beats))
    for start in range(0, len(beats), _CHUNK):
        first = max(0, start - _OVERLAP)
        part = slice(first, start + _CHUNK + _OVERLAP)
        odds = interval_odds(log_rr[part], known[part], conducted[part], networks)
        log_odds[start : start + _CHUNK] = odds[start - first :][:_CHUNK]
    return episodes(log_odds)


def log_intervals(time_s: Floats, after_gap: Bools) -> tuple[Floats, Bools]:
    """The logarithm of each RR in seconds, and where it is known; the median stands in."""
    rr_s = np.diff(time_s, prepend=-np.inf)
    known = ~after_gap & (rr_s < 5)
    stand_in = np.median(rr_s[known]) if known.any() else 1
    return np.log(np.where(known, np.maximum(rr_s, 0.15), stand_in)), known


def interval_odds(log_rr: Floats, known: Bools, conducted: Bools, networks: Networks) -> Array:
    """Log odds of AF from the intervals between conducted beats."""
    valid = known & conducted & shifted(conducted, -1)
    if valid.sum() < _FEWEST_INTERVALS:
        return np.full(len(valid), _NOT_AF)
    return networks["intervals"](interval_features(log_rr, valid))[:, 0].clip(_NOT_AF, -_NOT_AF)


def interval_features(log_rr: Floats, valid: Bools) -> Floats32:
    """In AF no interval predicts another. Ectopy and breathing leave repeats and smooth runs."""
    series = log_rr[valid]
    index = np.arange(len(series))
    earlier = [series[np.abs(index - lag) % len(series)] for lag in (1, 2, 3, 4)]
    steps = np.abs(series - earlier)
    from_median = series - running_quantile(series, 6)
    measures = np.stack(
        [
            np.minimum(steps[0], 0.2) * 10,
            np.exp(-steps[0] / 0.025),
            np.minimum(steps[1], 0.2) * 10,
            np.exp(-steps[1:].min(axis=0) / 0.015),
            np.exp(-np.abs(from_median) / 0.04),
            np.clip(from_median, -0.5, 0.5) * 5,
            np.minimum(np.abs(series + earlier[1] - 2 * earlier[0]), 0.3) * 7,
            np.tanh(100 * (series - earlier[0]) * (earlier[0] - earlier[1])),
            np.minimum(steps[0], 0.7) ** 2 * 5,
            series * 3,
        ]
    )
    counts = [running_sum(np.ones(len(series)), *window) for window in _WINDOWS]
    columns = [
        *(
            mean
            for window, count in zip(_WINDOWS, counts, strict=True)
            for mean in running_sum(measures, *window) / count
        ),
        *(shifted(measures[0], by) for by in (-1, 0, 1, 2)),
        np.log(counts[2]),
    ]
    of_beat = np.maximum(valid.cumsum() - 1, 0)
    share = running_mean(valid, np.ones(len(valid)), 10, 10)
    return np.concatenate([stack_features(columns)[:, of_beat], stack_features([share])], axis=2)


def atrial_features(
    by_intervals: Array, log_rr: Floats, p_waves: Floats32, weight: Floats32, conducted: Bools
) -> Floats32:
    """The intervals' verdict, and how well the stretch before each QRS repeats itself."""
    chosen = np.flatnonzero(conducted) if conducted.any() else np.arange(len(conducted))
    waves = p_waves[:, chosen]
    energy = dot(waves, waves) + np.float32(1e-4)
    repeats = [
        dot(waves, np.roll(waves, lag, axis=1)) / np.sqrt(energy * np.roll(energy, lag, axis=1))
        for lag in (1, 2)
    ]
    measures = np.stack([*repeats, np.log(energy)])
    columns = []
    for window in ((4, 0), (-1, 5), (12, 12), (40, 40)):
        means = running_sum(measures, *window) / np.maximum(
            running_sum(np.ones(len(chosen)), *window), 1
        )
        columns += [*(means * weight[:, chosen]).sum(axis=1), means[:2].mean(axis=0).max(axis=0)]
    everyone = np.ones(len(log_rr))
    of_beat = np.maximum(np.searchsorted(chosen, np.arange(len(log_rr)), "right") - 1, 0)
    return stack_features(
        [
            *(column[of_beat] for column in columns),
            by_intervals,
            *(running_mean(by_intervals, everyone, *window) for window in _WINDOWS),
            running_mean(log_rr, everyone, 4, 4),
            running_mean(conducted, everyone, 10, 10),
        ]
    )


def episodes(log_odds: Array) -> Bools:
    """Runs of likely AF that are long enough to tell from a burst of ectopy."""
    af = running_sum(log_odds, 3, 3) > 0
    shortest = max(_FEWEST_INTERVALS, min(_SHORTEST_EPISODE, len(af) // 2))
    for state, fewest in ((False, 5), (True, shortest)):
        starts, stops = true_runs(af == state)
        brief = stops - starts < fewest
        for start, stop in zip(starts[brief], stops[brief], strict=True):
            af[start:stop] = not state
    return af & (len(af) > _FEWEST_INTERVALS)
