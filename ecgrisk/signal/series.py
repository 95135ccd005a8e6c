"""Running summaries along the last axis of short series."""

import numpy as np

from ecgrisk._kernels.quantiles import running_means, running_quantiles
from ecgrisk.signal.arrays import Array, Floats32
from ecgrisk.signal.simd import vector_bytes


def running_quantile(values: Array, reach: int, share: float = 0.5) -> Floats32:
    """The quantile among `reach` neighbours a side, mirrored at the ends and ignoring NaN."""
    rows = np.ascontiguousarray(values, np.float32).reshape(-1, values.shape[-1])
    return running_quantiles(rows, reach, share, vector_bytes()).reshape(values.shape)


def running_mean(values: Array, reach: int) -> Array:
    """The mean among `reach` neighbours a side, as far as there are any."""
    rows = np.ascontiguousarray(values, np.float64).reshape(-1, values.shape[-1] or 1)
    return running_means(rows, reach).reshape(values.shape)


def shifted(values: Array, by: int) -> Array:
    """Element k holds values[k + by], or the nearest end."""
    moved, kept = np.empty(values.shape, values.dtype), max(values.shape[-1] - abs(by), 0)
    if by >= 0:
        moved[..., :kept], moved[..., kept:] = values[..., by:], values[..., -1:]
    else:
        moved[..., -by:], moved[..., :-by] = values[..., :kept], values[..., :1]
    return moved
