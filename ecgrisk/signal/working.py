"""The working copy of an ECG: decoded, free of mains hum, and at no higher rate than needed.

A sample has the same value whether or not its chunk was kept. That lets stages share one copy and
still resume alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from ecgrisk.signal.arrays import Floats32
from ecgrisk.signal.chunks import TOP_OF_RATE, Chunks, ChunksInPassing
from ecgrisk.signal.ecg import Ecg, FillingEcg
from ecgrisk.signal.spill import Spill

USUAL_TOP_HZ = 60.0
"""The highest cut-off in the markers' default settings."""
_RECENT_CHUNKS = 8
"""Without a file, these stay in memory, so that a block can be read one lead after another."""
_MEMORY_BYTES = 32 << 20
"""A copy up to this size stays in memory. A larger one goes to a temporary file."""


class WorkingEcg(FillingEcg):
    """Sample k is the source's sample k * step. Missing samples stay NaN."""

    def __init__(self, source: Ecg, step: int, *, is_shared: bool = False) -> None:
        self.source, self.step, self.chunks = source, step, Chunks(source, step)
        self.fs_hz, self.n_samples = source.fs_hz / step, self.chunks.n_samples
        self.lead_names, self.start_time = source.lead_names, source.start_time
        self._is_small = 4 * self.n_leads * self.n_samples <= _MEMORY_BYTES
        self._in_memory: dict[int, Floats32] = {}
        # One method reads about once, so a file pays only where chunks are costly to make.
        self._on_disk = Spill() if not self._is_small and (is_shared or step > 1) else None

    def keep(self, index: int, chunk_mv: Floats32) -> None:
        if self._on_disk:
            self._on_disk.write(index, chunk_mv)
        if self._on_disk and index in self._on_disk:
            self._in_memory.clear()
        elif not self._is_small and len(self._in_memory) >= _RECENT_CHUNKS:
            del self._in_memory[next(iter(self._in_memory))]
        self._in_memory[index] = chunk_mv

    def _fill(self, out_mv: Floats32, start: int, leads: list[int]) -> None:
        stop, length = start + out_mv.shape[1], self.chunks.length
        for index in range(start // length, (stop - 1) // length + 1):
            origin = index * length
            first, last = max(start, origin), min(stop, origin + length)
            part_mv = out_mv[:, first - start : last - start]
            if index not in self._in_memory:
                if self._on_disk and self._on_disk.read(index, leads, first - origin, part_mv):
                    continue
                self.keep(index, self.chunks.make(index))
            for row, lead in enumerate(leads):
                part_mv[row] = self._in_memory[index][lead, first - origin : last - origin]


class _Feeding(FillingEcg):
    """A copy's source. Reads that walk through it make the copy's chunks on the way."""

    def __init__(self, copy: WorkingEcg) -> None:
        self._copy, self._passing, source = copy, ChunksInPassing(copy.chunks), copy.source
        self.fs_hz, self.n_samples = source.fs_hz, source.n_samples
        self.lead_names, self.start_time = source.lead_names, source.start_time

    def _fill(self, out_mv: Floats32, start: int, leads: list[int]) -> None:
        source, every = self._copy.source, list(range(self.n_leads))
        if leads == every:
            source._fill(raw_mv := out_mv, start, every)
        else:
            raw_mv = source.read(start, start + out_mv.shape[1])
            for row, lead in enumerate(leads):
                out_mv[row] = raw_mv[lead]
        for index, chunk_mv in self._passing.finished_by(start, raw_mv):
            self._copy.keep(index, chunk_mv)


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
    return max(1, int(source.fs_hz / round(max(top_hz, USUAL_TOP_HZ) / TOP_OF_RATE)))
