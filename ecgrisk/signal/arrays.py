"""Array types, and small array operations that several methods share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]


def true_runs(mask: Bools) -> tuple[Ints, Ints]:
    """The starts and the exclusive stops of each run of True."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    (edges,) = (padded[1:] != padded[:-1]).nonzero()
    return edges[::2], edges[1::2]


def median(values: Array) -> float:
    """Of one number or more, none of them NaN. NumPy's takes five times as long."""
    middle, parted = len(values) // 2, values.copy()
    parted.partition(middle)
    lower = parted[middle] if len(values) % 2 else parted[:middle].max()
    return float((lower + parted[middle]) / 2)
