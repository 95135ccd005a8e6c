"""One set of complexes against the mean of another: contour, NCS, areas and points outside.

The residues of set j about the mean of set i have the mean (NCS) mean j − mean i, and the SD of
set j. So the sets' means and SDs give all nine residue matrices' measures.
"""

import numpy as np

from ecgrisk.markers.evc.complexes import COMPONENTS, Grid
from ecgrisk.signal.arrays import Array, Floats

QUANTITIES = ("points", "outside", "contour_area", "ncs_area")
POINTS, OUTSIDE, CONTOUR_AREA, NCS_AREA = range(len(QUANTITIES))
SETS = 3
"""The start, the middle and the end of a window."""
PAIRS = [(j, i) for j in range(1, SETS + 1) for i in range(1, SETS + 1) if i != j]
"""Each set j with each other set i, counted from 1 as in the paper."""
_NARROWEST = 1e-4
"""The least contour, as a share of the complex's height.

Identical beats have no scatter, and rounding errors would otherwise count as points outside.
"""


def contour_uv(mean_uv: Floats, sd_uv: Floats, width_sd: float) -> Floats:
    """The contour's half-width at each point of the last axis."""
    narrowest_uv: Floats = _NARROWEST * np.ptp(mean_uv, axis=-1, keepdims=True)
    return np.maximum(width_sd * sd_uv, narrowest_uv)


def judge(ncs_uv: Floats, contour: Floats, grid: Grid) -> Floats:
    """Shape (..., QUANTITIES, COMPONENTS), from arrays of shape (..., points). Areas are µV·ms."""
    size_uv = np.abs(ncs_uv)
    found = np.empty((*size_uv.shape[:-1], len(QUANTITIES), len(COMPONENTS)))
    found[..., POINTS, :] = np.ones((1, size_uv.shape[-1])) @ grid.within
    found[..., OUTSIDE, :] = (size_uv > contour) @ grid.within
    found[..., CONTOUR_AREA, :] = contour @ grid.weights_ms
    found[..., NCS_AREA, :] = size_uv @ grid.weights_ms
    return found


def columns(found: Floats) -> dict[str, Array]:
    """Results of `judge` as table columns: each quantity's total, then its components."""
    table: dict[str, Array] = {}
    for index, quantity in enumerate(QUANTITIES):
        parts: Array = found[..., index, :].reshape(-1, len(COMPONENTS))
        is_area = quantity.endswith("area")
        unit, parts = ("_uv_ms", parts) if is_area else ("", parts.astype(np.int32))
        table[f"{quantity}{unit}"] = parts.sum(axis=1)
        table |= {f"{quantity}_{name}{unit}": parts[:, at] for at, name in enumerate(COMPONENTS)}
    return table
