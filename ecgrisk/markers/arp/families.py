"""Alternans so large in the QRS complex that odd and even beats fall into two families of shape."""

from dataclasses import replace

import numpy as np

from ecgrisk.beats.table import Beats, has_label

_MIN_BEATS = 16
"""Of the second family, in strict turn with the usual one: about half a minute."""
_SAME_WIDTH_MS = 12.0
"""A block or pre-excitation of every other beat widens the QRS by more, and is no alternans."""


def with_qrs_alternans_joined(beats: Beats) -> Beats | None:
    """The beats with such a second family counted as the usual one, where the two take turns.

    None if there is no such family.
    """
    usual = beats.usual_shape(~beats.af)
    other = has_label(beats.label, "N") & ~usual & ~beats.af
    between = other & np.roll(usual, 1) & np.roll(usual, -1)
    again = between & np.roll(between, 2) & (beats.shape == np.roll(beats.shape, 2))
    in_turn = again | np.roll(again, -2)
    if np.count_nonzero(in_turn) < _MIN_BEATS:
        return None
    family = beats.shape == np.bincount(beats.shape[in_turn]).argmax()
    in_turn &= family
    width_ms = (beats.qrs_off - beats.qrs_on) * (1000 / beats.fs_hz)
    wider_ms = (width_ms - np.roll(width_ms, 1))[in_turn]
    wider_ms = wider_ms[~np.isnan(wider_ms)]
    # A family that mostly stands alone takes turns by chance, as with breathing.
    mostly = 2 * len(wider_ms) > np.count_nonzero(other & family)
    if len(wider_ms) < _MIN_BEATS or not mostly or abs(np.median(wider_ms)) > _SAME_WIDTH_MS:
        return None
    return replace(beats, shape=np.where(in_turn, beats.shape[usual][0], beats.shape))
