"""Sample entropy: how often two like pairs of intervals are followed by unlike ones."""

import numpy as np

from ecgrisk._kernels.complexity import matching_pairs
from ecgrisk.markers.hrv.nn import TIE_MS
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.signal.arrays import Floats

_LENGTH = 3
"""A template: the two intervals that are matched, and the one after."""
_MIN_TEMPLATES = 100
_MIN_MATCHES = 25
"""Of whole templates. With fewer, chance moves the entropy by more than 0.2."""
MAX_TEMPLATES = 8192
"""Comparing all pairs takes quadratic time. A sample of this size gives a day's value within 2%."""


def sample_entropy(nn_ms: Floats, tolerance_ms: float) -> float:
    """No template reaches across a missing interval."""
    starts = np.flatnonzero(~np.isnan(nn_ms[:-2] + nn_ms[1:-1] + nn_ms[2:]))
    if len(starts) < _MIN_TEMPLATES:
        raise Unmeasurable(f"needs {_MIN_TEMPLATES} runs of three NN intervals")
    if tolerance_ms < TIE_MS:
        raise Unmeasurable("the intervals do not vary")
    if len(starts) > MAX_TEMPLATES:
        # One from each equal part of the recording, at random, so that no rhythm falls in step.
        edges = np.arange(MAX_TEMPLATES + 1) * len(starts) // MAX_TEMPLATES
        starts = starts[np.random.default_rng(0).integers(edges[:-1], edges[1:])]
    starts = starts[np.argsort(nn_ms[starts])]
    short, whole = _matches(nn_ms[starts + np.arange(_LENGTH)[:, None]], tolerance_ms)
    if whole < _MIN_MATCHES:
        raise Unmeasurable("too few runs of intervals are alike")
    return float(np.log(short / whole))


def _matches(templates: Floats, tolerance_ms: float) -> tuple[int, int]:
    """The pairs of columns that match in the first two rows, and in all three. Row 0 ascends.

    Values become 16-bit ranks, and a match a range of ranks: exact, and several times quicker.
    """
    count = templates.shape[1]
    ranks, lows, highs = np.empty((3, _LENGTH, count), np.uint16)
    for row, values in enumerate(templates):
        order = np.argsort(values)
        ordered = values[order]
        ranks[row, order] = np.arange(count)
        lows[row, order] = np.searchsorted(ordered, ordered - tolerance_ms)
        highs[row, order] = np.searchsorted(ordered, ordered + tolerance_ms, side="right")
    return matching_pairs(ranks, lows, highs)
