"""Dynamic time warping of pairs of beats."""

import numpy as np

from ecgrisk._kernels.dtw import by_length, longer_first, warp_pairs
from ecgrisk.signal.arrays import Array, Floats32, Ints
from ecgrisk.signal.simd import vector_bytes


def dtw_distances(
    waves: Floats32, lengths: Ints, pairs: Ints, *, slope_limited: bool = False
) -> Floats32:
    """The least sum of squared differences over all warping paths, for each pair of rows.

    Row k of `waves` has lengths[k] samples. With `slope_limited`, a sample meets at most three of
    the other beat's, and a pair that no such path joins gets infinity.
    """
    _check(waves, lengths, pairs)
    # The distance is symmetric. Putting the longer beat first makes neighbouring pairs more alike.
    pairs = longer_first(lengths, pairs)
    order = by_length(lengths, pairs)
    distances = np.empty(len(pairs), np.float32)
    distances[order] = warp_pairs(
        waves, lengths, pairs.take(order, 0), slope_limited, vector_bytes()
    )
    return distances


def dtw_parts(
    waves: Floats32,
    lengths: Ints,
    pairs: Ints,
    part_of: Array,
    n_parts: int,
    *,
    slope_limited: bool = False,
) -> tuple[Floats32, Floats32]:
    """The distances, and each split into the parts that the second beat's samples lie in.

    `part_of` has the shape of `waves`, and numbers below `n_parts`.
    """
    _check(waves, lengths, pairs)
    order = by_length(lengths, pairs)
    if part_of.shape != waves.shape or np.any((part_of < 0) | (part_of >= n_parts)):
        raise ValueError(f"part_of must give each sample a part below {n_parts}")
    parts = np.zeros((len(pairs), n_parts), np.float32)
    distances = warp_pairs(
        waves,
        lengths,
        pairs.take(order, 0),
        slope_limited,
        vector_bytes(),
        part_of.astype("u1"),
        parts,
    )
    back = np.argsort(order)
    return distances[back], parts[back]


def _check(waves: Floats32, lengths: Ints, pairs: Ints) -> None:
    """The kernel trusts what it is given."""
    if lengths.shape != waves.shape[:1] or not _within(lengths, 1, waves.shape[1]):
        raise ValueError("lengths must give each row of waves a length from 1 to its width")
    if pairs.shape[1:] != (2,) or not _within(pairs, 0, len(waves) - 1):
        raise ValueError("pairs must hold two row numbers each")


def _within(numbers: Ints, least: int, most: int) -> bool:
    return not numbers.size or bool(least <= numbers.min() and numbers.max() <= most)
