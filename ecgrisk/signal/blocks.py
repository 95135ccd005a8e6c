"""Reading a long ECG in bounded blocks, and cutting beats out of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ecgrisk._kernels.sinc import sample_grids, sample_means
from ecgrisk.signal.arrays import Array, Floats32
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.filters import Filter
from ecgrisk.signal.simd import vector_bytes

BLOCK_SAMPLES = 1 << 18
"""Per lead: 22 minutes at 200 Hz. Long beside a filter's margins, yet near the cache's size."""
_LAST_BLOCK = 1.5
"""The last block may be this much longer, so that a half hour at 200 Hz is one."""
_TAPS = 8
_PHASES = 1024
_KAISER_BETA = 5.0
"""With these, interpolation errs by under 0.5% up to a fifth of the sampling rate."""


@dataclass(frozen=True, eq=False)
class Block:
    """Samples that are read at once. Positions are sample indices of the whole recording."""

    start: int
    samples_mv: Floats32
    """Shape (leads, samples)."""

    def cut(self, row: int, starts: Array, count: int, step: float = 1.0) -> Floats32:
        """Shape (len(starts), count): one lead at starts + step * (0 .. count).

        Starts and step may be fractional. For a step above 1, low-pass the block first.
        Positions outside the block are NaN.
        """
        offsets = np.ascontiguousarray(starts - self.start, np.float64)
        row_mv = self.samples_mv[row]
        return sample_grids(row_mv, offsets, step, count, _sinc_weights(), self._vector_bytes)

    def means(self, row: int, starts: Array, count: int) -> Floats32:
        """The mean of each row of `cut` at a step of 1."""
        offsets = np.ascontiguousarray(starts - self.start, np.float64)
        return sample_means(
            self.samples_mv[row], offsets, count, _sinc_weights(), self._vector_bytes
        )

    @cached_property
    def _vector_bytes(self) -> int:
        return vector_bytes()


def read_block(
    ecg: Ecg, start: int, stop: int, band: Filter | None = None, leads: Sequence[int] | None = None
) -> Block:
    """Read a range, which may pass the recording's ends, of all leads or of these.

    Unfiltered, missing samples are NaN. Filtered, they are bridged: the beats' `clean_leads`
    tell where the result can be trusted.
    """
    margin = band.margin if band else 0
    samples_mv = ecg.read(start - margin, stop + margin, leads)
    return Block(start, band.trimmed(samples_mv) if band else samples_mv)


def blocks_around(
    ecg: Ecg,
    starts: Array,
    stops: Array,
    band: Filter | None = None,
    leads: Sequence[int] | None = None,
) -> Iterator[tuple[slice, Block]]:
    """Each part of `spans_around`, with its block."""
    for part, span in spans_around(starts, stops):
        yield part, read_block(ecg, *span, band, leads)


def spans_around(
    starts: Array, stops: Array, longest_gap: float | None = None
) -> Iterator[tuple[slice, tuple[int, int]]]:
    """Walk over sample ranges in ascending order, such as beats or minutes.

    Yields a slice of the ranges with the start and stop of a block that holds each of them whole.
    One lead of a block fits the cache, so it pays to finish each before reading the next. No block
    spans more than `longest_gap` samples between two ranges, for samples that are costly to make.
    """
    first = 0
    while first < len(starts):
        last = int(np.searchsorted(starts, starts[first] + BLOCK_SAMPLES))
        if starts[-1] < starts[first] + _LAST_BLOCK * BLOCK_SAMPLES:
            last = len(starts)
        if longest_gap is not None:
            gaps = starts[first + 1 : last] - stops[first : last - 1] > longest_gap
            last = first + 1 + int(gaps.argmax()) if gaps.any() else last
        start, stop = int(starts[first]) - _TAPS, int(stops[first:last].max()) + _TAPS
        yield slice(first, last), (start, stop)
        first = last


@cache
def _sinc_weights() -> Floats32:
    """Kaiser-windowed sinc taps for each fraction of a sample."""
    distance = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    taps = np.sinc(distance) * np.i0(_KAISER_BETA * np.sqrt(1 - (distance / (_TAPS / 2)) ** 2))
    weights: Floats32 = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
    return weights
