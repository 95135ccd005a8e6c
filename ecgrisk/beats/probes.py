"""A few beats read from the source, for questions that need no walk through the signal."""

import numpy as np

from ecgrisk.signal.arrays import Array, Floats32
from ecgrisk.signal.ecg import Ecg


def spread(positions: Array, count: int) -> Array:
    """At most `count` of them, evenly from the first to the last."""
    return positions.take(np.linspace(0, len(positions) - 1, min(count, len(positions)), dtype=int))


def read_around(ecg: Ecg, r: Array, before_s: float, after_s: float) -> Floats32:
    """Shape (beats, leads, samples), in mV. Missing samples are NaN."""
    before, after = round(before_s * ecg.fs_hz), round(after_s * ecg.fs_hz) + 1
    cuts_mv = [ecg.read(at - before, at + after) for at in np.rint(r).astype(int).tolist()]
    return np.array(cuts_mv, np.float32).reshape(len(r), ecg.n_leads, before + after)


def median_of_known(values: Array) -> Array:
    """Along the first axis, leaving out NaN; 0 where nothing is known."""
    ordered = np.sort(values, axis=0)
    if np.isfinite(ordered[-1]).all():  # NaN sorts last
        return np.asarray(ordered[len(values) // 2])
    known = np.count_nonzero(~np.isnan(values), axis=0)
    median: Array = np.take_along_axis(ordered, known[None] // 2, 0)[0]
    return np.nan_to_num(median)
