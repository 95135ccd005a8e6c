"""Drawing an ECG with few points: most of its samples lie on nearly straight lines."""

import numpy as np
from markupsafe import Markup

from ecgrisk._kernels.thinning import add_corners
from ecgrisk.report.drawing import svg
from ecgrisk.signal.arrays import Bools, Floats

_TOLERANCE_PX = 0.5
_COARSER = 5
"""Points lie on half pixels, not on the charts' tenths, which saves a quarter of the bytes."""
_FIRST_SPACING = 16
_ROUNDS = 8
"""Each adds at most one point to a segment."""


def corners(y: Floats, most_points: int) -> Bools:
    """The points to keep of each row, by Douglas and Peucker's splitting at the largest error.

    `most_points` is for all rows together: where it binds, the largest errors are mended first.
    Both sides of each edge of a gap are kept, so that it stays a gap.
    """
    missing = np.isnan(y)
    edges, kept = missing[:, 1:] != missing[:, :-1], np.zeros(y.shape, bool)
    kept[:, 1:] = edges
    kept[:, :-1] |= edges
    kept[:, ::_FIRST_SPACING] = kept[:, -1] = True
    flat = np.where(missing, 0, y).astype(float, copy=False).ravel()
    add_corners(flat, kept.ravel(), _TOLERANCE_PX, most_points, _ROUNDS)
    return kept


def traces(x: Floats, y: Floats, kept: Bools, colour: str, width: float = 1) -> Markup:
    """A line through the kept points of each row."""
    points = np.full((2, len(y), y.shape[1] + 1), np.nan)  # a gap ends each row
    points[0, :, :-1], points[1, :, :-1] = x, y
    with_break = np.ones(points.shape[1:], bool)
    with_break[:, :-1] = kept
    across, down = points.reshape(2, -1).compress(with_break.ravel(), axis=1) / _COARSER
    line = svg.stroke(across, down, colour, width / _COARSER)
    return svg.element("g", line, transform=f"scale({_COARSER})")
