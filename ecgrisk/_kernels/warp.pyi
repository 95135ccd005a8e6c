import numpy as np
from numpy.typing import NDArray

from ecgrisk.signal.arrays import Floats, Floats32

CELLS: int
REACH: int

def best_warps(
    slopes: Floats32,
    reference: Floats32,
    shares: Floats32,
    steps: NDArray[np.int32],
    vector_bytes: int,
) -> Floats: ...
def scaled_rows(
    rows: Floats32, centres: Floats, scales: Floats, shares: Floats32, vector_bytes: int
) -> Floats32: ...
def rows_at(rows: Floats, positions: Floats) -> Floats: ...
