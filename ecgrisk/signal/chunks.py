"""Making the chunks of a working copy: free of mains hum, and at a whole fraction of the rate.

They lie on a fixed grid, so a sample has the same value whoever asks first.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ecgrisk._kernels.artefacts import extremes
from ecgrisk._kernels.iir import bridge_missing
from ecgrisk._kernels.resample import resample
from ecgrisk.signal.arrays import Floats32
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.filters import mains_notches
from ecgrisk.signal.simd import vector_bytes

TOP_OF_RATE = 0.3
"""Up to this share of the working rate, the signal passes unchanged and nothing folds in."""
_TAPS_PER_STEP, _KAISER_BETA = 9.6, 5.6
"""With these the pass band is flat to 0.2%, and what would fold into it is 55 dB down."""
_CHUNK_SAMPLES = 1 << 16


class Chunks:
    """Sample k is the source's sample k * step. Missing samples stay NaN."""

    def __init__(self, source: Ecg, step: int) -> None:
        self.source, self.step, self.length = source, step, _CHUNK_SAMPLES
        self.n_samples = -(-source.n_samples // step)

    @property
    def margin(self) -> int:
        """The working samples to each side that the notches need."""
        return notches.margin if (notches := mains_notches(self.source.fs_hz / self.step)) else 0

    @property
    def reach(self) -> int:
        """The source's samples to each side that a working sample draws on."""
        return 0 if self.step == 1 else _low_pass(self.step).shape[1] // 2

    def extent(self, index: int) -> range:
        """A chunk's samples, with its margins."""
        stop = min((index + 1) * self.length, self.n_samples)
        return range(index * self.length - self.margin, stop + self.margin)

    def make(self, index: int) -> Floats32:
        extent, step, reach = self.extent(index), self.step, self.reach
        raw_mv = self.source.read(extent.start * step - reach, extent.stop * step + reach)
        missing = {}
        for lead, row_mv in enumerate(raw_mv):
            if _has_missing(row_mv):
                own_mv = row_mv[reach + self.margin * step :: step]
                missing[lead] = np.isnan(own_mv[: len(extent) - 2 * self.margin])
                bridge_missing(row_mv)
        slower_mv = np.empty((len(raw_mv), len(extent)), np.float32) if step > 1 else raw_mv
        if step > 1:
            _slow_down(raw_mv, step, slower_mv)
        chunk_mv = self.notched(slower_mv)
        for lead, is_missing in missing.items():
            chunk_mv[lead, is_missing] = np.nan
        return chunk_mv

    def notched(self, padded_mv: Floats32) -> Floats32:
        notches = mains_notches(self.source.fs_hz / self.step)
        return notches.trimmed(padded_mv) if notches else padded_mv


class ChunksInPassing:
    """The same chunks, from reads that walk through the source and overlap a little.

    A chunk that they pass over, or that has missing samples, is left out.
    """

    def __init__(self, chunks: Chunks) -> None:
        self._chunks = chunks
        self._begin(0)

    def finished_by(self, start: int, raw_mv: Floats32) -> Iterator[tuple[int, Floats32]]:
        """Each chunk that these samples of all leads complete, after its index."""
        chunks = self._chunks
        for piece in self._with_held_ends(start, raw_mv):
            while self._index * chunks.length < chunks.n_samples and self._add(*piece):
                if not self._wanted and not _has_missing(self._padded_mv.ravel()):
                    yield self._index, chunks.notched(self._padded_mv)
                self._begin(self._index + 1)

    def _begin(self, index: int) -> None:
        self._index, self._wanted = index, self._chunks.extent(index)
        self._padded_mv = np.empty((self._chunks.source.n_leads, len(self._wanted)), np.float32)

    def _with_held_ends(self, start: int, raw_mv: Floats32) -> Iterator[tuple[int, Floats32]]:
        """Beyond the recording each lead keeps its level, as when missing samples are bridged."""
        chunks, stop = self._chunks, start + raw_mv.shape[1]
        overlap = min(2 * chunks.reach + chunks.step, stop - start)
        beyond = (chunks.margin + 1) * chunks.step + chunks.reach
        if start == 0:
            yield -beyond, np.pad(raw_mv[:, :overlap], ((0, 0), (beyond, 0)), "edge")
        yield start, raw_mv
        if stop == chunks.source.n_samples:
            yield stop - overlap, np.pad(raw_mv[:, -overlap:], ((0, 0), (0, beyond)), "edge")

    def _add(self, start: int, raw_mv: Floats32) -> bool:
        """Add what these samples hold of the present chunk. Returns whether it is done with."""
        step, reach = self._chunks.step, self._chunks.reach
        skip = self._wanted.start * step - reach - start
        if skip < 0:
            return True
        count = min(max((raw_mv.shape[1] - skip - 2 * reach) // step, 0), len(self._wanted))
        _slow_down(raw_mv[:, skip:], step, self._padded_mv[:, -len(self._wanted) :][:, :count])
        self._wanted = self._wanted[count:]
        return not self._wanted


def _has_missing(row_mv: Floats32) -> bool:
    return extremes(row_mv, vector_bytes())[2]


def _slow_down(raw_mv: Floats32, step: int, out_mv: Floats32) -> None:
    """The first output lies `Chunks.reach` samples into the rows."""
    for row_mv, slower_mv in zip(raw_mv, out_mv, strict=True):
        if step == 1:
            slower_mv[:] = row_mv[: len(slower_mv)]
        else:
            resample(row_mv, 0, step, _low_pass(step), slower_mv, vector_bytes())


@cache
def _low_pass(step: int) -> Floats32:
    """One row of taps, centred on its middle one and cut off at half the working rate."""
    from scipy.signal import firwin

    count = 8 * int(np.ceil(_TAPS_PER_STEP * step / 8))
    taps = firwin(count - 1, 1 / step, window=("kaiser", _KAISER_BETA))
    return np.append(0, taps)[None].astype(np.float32)
