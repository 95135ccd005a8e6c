"""Running summaries along the last axis of short series."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgrisk.arrays import Array


def windows(values: Array, reach: int) -> Array:
    """A view with a new last axis: each value amid `reach` neighbours a side, mirrored at ends."""
    count = values.shape[-1]
    period = max(1, 2 * count - 2)
    index = np.arange(-reach, count + reach) % period
    padded = values.take(np.minimum(index, period - index), axis=-1)
    return sliding_window_view(padded, 2 * reach + 1, axis=-1)


def running_quantile(values: Array, reach: int, share: float = 0.5, every: int = 1) -> Array:
    """The quantile of each window, ignoring NaN; worked out once for `every` values."""
    count = values.shape[-1]
    centres = np.minimum(np.arange(0, count, every) + every // 2, count - 1)
    ordered = windows(values, reach)[..., centres, :]
    ordered.sort()
    if np.isnan(ordered[..., -1]).any():
        rank = np.rint(share * np.maximum((ordered == ordered).sum(axis=-1) - 1, 0)).astype(int)
        found = np.take_along_axis(ordered, rank[..., None], axis=-1)[..., 0]
    else:
        found = ordered[..., round(share * 2 * reach)]
    return np.repeat(found, every, axis=-1)[..., :count]


def running_sum(values: Array, before: int, after: int) -> Array:
    """The sum from `before` values back to `after` values ahead, as far as there are any."""
    count, span = values.shape[-1], before + after + 1
    totals = np.zeros((*values.shape[:-1], count + span))
    totals[..., before + 1 : before + 1 + count] = values
    totals.cumsum(axis=-1, out=totals)
    return totals[..., span:] - totals[..., :count]


def running_mean(values: Array, weights: Array, before: int, after: int, prior: float = 0) -> Array:
    """The weighted mean over the same window; `prior` where it holds no weight."""
    total = running_sum(np.where(weights > 0, values, 0) * weights, before, after)
    mean: Array = (total + 1e-3 * prior) / (running_sum(weights, before, after) + 1e-3)
    return mean


def shifted(values: Array, by: int) -> Array:
    """Element k holds values[k + by], or the nearest end."""
    return values.take(np.arange(values.shape[-1]) + by, axis=-1, mode="clip")
