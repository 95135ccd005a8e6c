"""How far one recording's marker can be believed: a bootstrap interval and two halves."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ecgrisk.markers.method import Measurement, Unmeasurable
from ecgrisk.signal.arrays import Bools, Floats, Ints

WINDOW_S = 300.0
"""Whole windows are resampled, since neighbouring minutes share posture, noise and rate."""
MIN_WINDOWS = 4
"""With fewer than 3 degrees of freedom, an interval is too wide to say anything."""
RESAMPLES = 200
"""Leaves five beyond each end of the interval."""


def add_reliability(
    result: Measurement,
    name: str,
    time_s: Floats,
    statistic: Callable[[Ints], Floats],
    why_undefined: str = "undefined for this recording",
) -> None:
    """Fill the four columns of `Marker.with_reliability`.

    The marker rests on items, such as windows or beats, at the ascending times `time_s`.
    `statistic` gets a row for each resample, with how often it holds each item. It returns the
    marker of each row, or NaN.
    """
    _, window = np.unique(np.floor(time_s / WINDOW_S), return_inverse=True)
    count = int(window.max(initial=-1)) + 1

    def of_items(held: Bools) -> float:
        if math.isnan(value := statistic(held[None].astype(np.int64))[0]):
            raise Unmeasurable(why_undefined)
        return float(value)

    for half in (0, 1):
        with result.attempt(f"{name}_half{half + 1}"):
            if count < 2:
                raise Unmeasurable("two halves need data in 2 windows of 5 minutes")
            result.values[f"{name}_half{half + 1}"] = of_items(window % 2 == half)
    with result.attempt(f"{name}_ci_low", f"{name}_ci_high"):
        if count < MIN_WINDOWS:
            raise Unmeasurable(f"an interval needs data in {MIN_WINDOWS} windows of 5 minutes")
        # Neighbouring windows are drawn together: an hour of them, in a day.
        group = math.isqrt(count // 2)
        estimate = of_items(np.ones(len(window), bool))
        resampled = statistic(_bootstrap(count, group).take(window, axis=1))
        resampled = resampled[np.isfinite(resampled)]
        if len(resampled) < RESAMPLES / 2:
            raise Unmeasurable("most bootstrap resamples gave no value")
        low, high = _interval(estimate, resampled, count / group)
        result.values.update({f"{name}_ci_low": low, f"{name}_ci_high": high})


@lru_cache(maxsize=16)
def _bootstrap(count: int, group: int) -> Ints:
    """Shape (RESAMPLES, count): how often a circular bootstrap of groups draws each window."""
    firsts = np.random.default_rng(0).integers(count, size=(RESAMPLES, -(-count // group)))
    drawn = (firsts[:, :, None] + np.arange(group)).reshape(RESAMPLES, -1)[:, :count]
    drawn[drawn >= count] -= count
    drawn += count * np.arange(RESAMPLES)[:, None]
    counts = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
    counts.flags.writeable = False
    return counts


def _interval(estimate: float, resampled: Floats, groups: float) -> Floats:
    """The percentile interval, widened as Student's is, since few groups understate the spread.

    It always holds the estimate. A positive marker is widened in its logarithm, to stay positive.
    """
    from scipy.special import ndtri, stdtrit

    widening = stdtrit(groups - 1, 0.975) / ndtri(0.975) * math.sqrt(groups / (groups - 1))
    # Weibull's percentiles: the k-th smallest of n stands at k / (n + 1).
    shares = np.arange(1, len(resampled) + 1) / (len(resampled) + 1)
    low, high = np.interp([0.025, 0.975], shares, np.sort(resampled))
    ends = np.array([min(low, estimate), max(high, estimate)])
    if ends[0] > 0:
        widened: Floats = estimate * (ends / estimate) ** widening
    else:
        widened = np.maximum(estimate + (ends - estimate) * widening, 0 if low >= 0 else -np.inf)
    return widened
