"""The working copy of an ECG: decoded, free of mains hum, and at no higher rate than needed.

It is made a chunk at a time, on a fixed grid, so a sample has the same value whoever asks first
and whether or not it was kept. That lets stages share one copy and still resume alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from ecgrisk._kernels.artefacts import extremes
from ecgrisk._kernels.iir import bridge_missing
from ecgrisk._kernels.resample import resample
from ecgrisk.signal.arrays import Floats32
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.filters import mains_notches
from ecgrisk.signal.simd import vector_bytes
from ecgrisk.signal.spill import Spill

USUAL_TOP_HZ = 60.0
"""The highest cut-off in the markers' default settings."""
_TOP_OF_RATE = 0.3
"""Up to this share of the working rate, the signal passes unchanged and nothing folds in."""
_TAPS_PER_STEP, _KAISER_BETA = 9.6, 5.6
"""With these the pass band is flat to 0.2%, and what would fold into it is 55 dB down."""
_CHUNK_SAMPLES = 1 << 16
_RECENT_CHUNKS = 8
"""Without a file, these stay in memory, so that a block can be read one lead after another."""
_MEMORY_BYTES = 32 << 20
"""A copy up to this size stays in memory. A larger one goes to a temporary file."""


class WorkingEcg(Ecg):
    """Sample k is the source's sample k * step. Missing samples stay NaN."""

    def __init__(self, source: Ecg, step: int, *, is_shared: bool = False) -> None:
        self.source, self.step = source, step
        self.fs_hz = source.fs_hz / step
        self.n_samples = -(-source.n_samples // step)
        self.lead_names, self.start_time = source.lead_names, source.start_time
        self._is_small = 4 * self.n_leads * self.n_samples <= _MEMORY_BYTES
        self._in_memory: dict[int, Floats32] = {}
        # One method reads about once, so a file pays only where chunks are costly to make.
        self._on_disk = Spill() if not self._is_small and (is_shared or step > 1) else None

    @property
    def _margin(self) -> int:
        return notches.margin if (notches := mains_notches(self.fs_hz)) else 0

    def _read(self, start: int, stop: int, leads: list[int]) -> Floats32:
        samples_mv = np.empty((len(leads), stop - start), np.float32)
        for index in range(start // _CHUNK_SAMPLES, (stop - 1) // _CHUNK_SAMPLES + 1):
            origin = index * _CHUNK_SAMPLES
            first, last = max(start, origin), min(stop, origin + _CHUNK_SAMPLES)
            part_mv = samples_mv[:, first - start : last - start]
            if index in self._in_memory or not (
                self._on_disk and self._on_disk.read(index, leads, first - origin, part_mv)
            ):
                chunk_mv = self._chunk(index)
                for lead, row_mv in zip(leads, part_mv, strict=True):
                    row_mv[:] = chunk_mv[lead, first - origin : last - origin]
        return samples_mv

    def _chunk(self, index: int) -> Floats32:
        if index not in self._in_memory:
            self._keep(index, self._make(index))
        return self._in_memory[index]

    def _keep(self, index: int, chunk_mv: Floats32) -> None:
        if self._on_disk:
            self._on_disk.write(index, chunk_mv)
        if self._on_disk and index in self._on_disk:
            self._in_memory.clear()
        elif not self._is_small and len(self._in_memory) >= _RECENT_CHUNKS:
            del self._in_memory[next(iter(self._in_memory))]
        self._in_memory[index] = chunk_mv

    def _extent(self, index: int) -> range:
        """A chunk's samples, with the margins that the notches need."""
        stop = min((index + 1) * _CHUNK_SAMPLES, self.n_samples)
        return range(index * _CHUNK_SAMPLES - self._margin, stop + self._margin)

    def _make(self, index: int) -> Floats32:
        extent, step, reach = self._extent(index), self.step, _reach(self.step)
        raw_mv = self.source.read(extent.start * step - reach, extent.stop * step + reach)
        missing = {}
        for lead, row_mv in enumerate(raw_mv):
            if _has_missing(row_mv):
                own_mv = row_mv[reach + self._margin * step :: step]
                missing[lead] = np.isnan(own_mv[: len(extent) - 2 * self._margin])
                bridge_missing(row_mv)
        slower_mv = np.empty((self.n_leads, len(extent)), np.float32) if step > 1 else raw_mv
        if step > 1:
            _slow_down(raw_mv, step, slower_mv)
        chunk_mv = self._notched(slower_mv)
        for lead, is_missing in missing.items():
            chunk_mv[lead, is_missing] = np.nan
        return chunk_mv

    def _notched(self, padded_mv: Floats32) -> Floats32:
        return notches.trimmed(padded_mv) if (notches := mains_notches(self.fs_hz)) else padded_mv


class _Feeding(Ecg):
    """A copy's source. Reads that walk through it, and overlap a little, make the copy's chunks.

    A chunk that they pass over, or that has missing samples, is left for the copy to make.
    """

    def __init__(self, copy: WorkingEcg) -> None:
        self._copy, source = copy, copy.source
        self.fs_hz, self.n_samples = source.fs_hz, source.n_samples
        self.lead_names, self.start_time = source.lead_names, source.start_time
        self._begin(0)

    def _begin(self, index: int) -> None:
        self._index, self._wanted = index, self._copy._extent(index)
        self._padded_mv = np.empty((self.n_leads, len(self._wanted)), np.float32)

    def _read(self, start: int, stop: int, leads: list[int]) -> Floats32:
        raw_mv = self._copy.source.read(start, stop)
        while self._index * _CHUNK_SAMPLES < self._copy.n_samples and self._feed(start, raw_mv):
            self._begin(self._index + 1)
        return raw_mv if leads == list(range(self.n_leads)) else raw_mv[leads]

    def _feed(self, start: int, raw_mv: Floats32) -> bool:
        """Add what these samples hold of the present chunk. Returns whether it is done with."""
        step, reach = self._copy.step, _reach(self._copy.step)
        skip = self._wanted.start * step - reach - start
        if skip < 0:
            return True
        count = min(max((raw_mv.shape[1] - skip - 2 * reach) // step, 0), len(self._wanted))
        _slow_down(raw_mv[:, skip:], step, self._padded_mv[:, -len(self._wanted) :][:, :count])
        self._wanted = self._wanted[count:]
        if not self._wanted and not _has_missing(self._padded_mv.ravel()):
            self._copy._keep(self._index, self._copy._notched(self._padded_mv))
        return not self._wanted


_shared: dict[int, WorkingEcg] = {}


def working_copy(ecg: Ecg, top_hz: float = USUAL_TOP_HZ) -> WorkingEcg:
    """A copy that holds all frequencies up to `top_hz`.

    Its rate is the source's over a whole number: by default the lowest from 200 Hz upward.
    """
    if isinstance(ecg, WorkingEcg) and ecg.step <= _step(ecg.source, top_hz):
        return ecg
    source = ecg.source if isinstance(ecg, WorkingEcg) else ecg
    shared, step = _shared.get(id(source)), _step(source, top_hz)
    return shared if shared and shared.step == step else WorkingEcg(source, step)


@contextmanager
def sharing_working_copy(ecg: Ecg) -> Iterator[None]:
    """Within this, `working_copy(ecg)` is one object, so the ECG must not change."""
    if id(ecg) in _shared:
        yield
        return
    _shared[id(ecg)] = WorkingEcg(ecg, _step(ecg, USUAL_TOP_HZ), is_shared=True)
    try:
        yield
    finally:
        del _shared[id(ecg)]


def feeding_working_copy(ecg: Ecg) -> Ecg:
    """The same samples. While the working copy is shared, a walk through them makes it on the way,
    so that the source is decoded once."""
    return _Feeding(_shared[id(ecg)]) if id(ecg) in _shared and ecg.n_leads else ecg


def _step(source: Ecg, top_hz: float) -> int:
    return max(1, int(source.fs_hz / round(max(top_hz, USUAL_TOP_HZ) / _TOP_OF_RATE)))


def _has_missing(row_mv: Floats32) -> bool:
    return extremes(row_mv, vector_bytes())[2]


def _reach(step: int) -> int:
    """The source's samples to each side that a working sample draws on."""
    return 0 if step == 1 else _low_pass(step).shape[1] // 2


def _slow_down(raw_mv: Floats32, step: int, out_mv: Floats32) -> None:
    """The first output lies `_reach(step)` samples into the rows."""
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
