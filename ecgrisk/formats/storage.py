"""Where a channel's samples lie on disk.

Every format stores frames of one size, in which each channel has some samples. A `Stream`
undoes the packing of bytes, a `Track` picks one channel out of the frames, and a `Span` puts a
part of a track in its place in time.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import nan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgrisk._kernels.samples import calibrate, look_up, look_up_frames
from ecgrisk.errors import RecordingError
from ecgrisk.formats.files import opened
from ecgrisk.signal.arrays import Array, Floats32
from ecgrisk.signal.ecg import MAX_LEADS

_MAX_ITEMS_AT_ONCE = 1 << 22
"""Bounds the memory of one read, however large a frame is."""
_TABLE_SIZE = 1 << 16


class Stream(ABC):
    """A file as one long row of numbers."""

    length: int

    @abstractmethod
    def read(self, start: int, stop: int) -> Array:
        """The numbers of a range within the length."""


@dataclass(frozen=True)
class Packing:
    """Groups of `size` bytes hold `count` numbers."""

    size: int
    count: int
    unpack: Callable[[Array], Array]


def _unpack_int16(packed: Array) -> Array:
    return packed.view("<i2")


def _unpack_int24(packed: Array) -> Array:
    wide = np.zeros((len(packed) // 3, 4), np.uint8)
    wide[:, 1:] = packed.reshape(-1, 3)
    samples: Array = wide.view("<i4")[:, 0] >> 8
    return samples


INT16 = Packing(2, 1, _unpack_int16)
INT24 = Packing(3, 1, _unpack_int24)


@dataclass(eq=False)
class PackedStream(Stream):
    path: Path
    offset: int
    n_bytes: int
    packing: Packing
    shown: Path | None = None
    """The file to name in errors, where the name of `path` was read from a header."""

    def __post_init__(self) -> None:
        self.length = max(self.n_bytes, 0) * self.packing.count // self.packing.size

    def read(self, start: int, stop: int) -> Array:
        size, count = self.packing.size, self.packing.count
        first, last = start // count, -(-stop // count)
        packed = np.empty((last - first) * size, np.uint8)
        stored = min(len(packed), self.n_bytes - first * size)
        packed[stored:] = 0
        read_into(packed[:stored], self.path, self.offset + first * size, self.shown)
        return self.packing.unpack(packed)[start - first * count : stop - first * count]


def read_into(target: Array, path: Path, offset: int, shown: Path | None = None) -> None:
    """Fill an array of bytes. A memory map would turn a network fault into a crash."""
    with opened(path, shown) as file:
        file.seek(offset)
        while len(target):
            count = file.readinto(target.data)
            if not count:
                raise RecordingError(f"{shown or path}: the file shrank while it was being read")
            target = target[count:]


class Scale(NamedTuple):
    """mV = (sample - zero) * mv_per_step. Exact, so that all formats round alike."""

    mv_per_step: Fraction | None
    """None where the file gives no calibration in volts."""
    zero: Fraction = Fraction(0)
    missing: float = nan

    def apply(self, raw: Array, out_mv: Floats32) -> None:
        assert self.mv_per_step is not None
        with np.errstate(invalid="ignore"):  # A stored float may be a signalling NaN.
            wide = raw.astype(np.float64)
        calibrate(wide, float(self.zero), float(self.mv_per_step), self.missing, out_mv)

    def table_mv(self) -> Floats32:
        assert self.mv_per_step is not None
        return _table_mv(float(self.zero), float(self.mv_per_step), self.missing)


FrameCache = dict[tuple[Stream, int, int], Array]
"""Frames that one lead has read and the next will need."""


@dataclass(frozen=True, eq=False)
class Track:
    """Items `at` to `at + width` of every `frame` items of a stream."""

    stream: Stream
    frame: int
    at: int
    width: int
    dtype: np.dtype[np.generic] | None = None
    """The type of a sample, where the stream's items are bytes."""

    @property
    def _items_per_sample(self) -> int:
        return 1 if self.dtype is None else self.dtype.itemsize

    @property
    def length(self) -> int:
        """The samples that the stream holds, those of a cut last frame included."""
        frames, rest = divmod(self.stream.length, self.frame)
        items = frames * self.width + min(max(rest - self.at, 0), self.width)
        return items // self._items_per_sample

    def read(self, start: int, stop: int, cache: FrameCache) -> Array:
        per_frame = self.width // self._items_per_sample
        first, last = start // per_frame, -(-stop // per_frame)
        if (last - first) * self.frame <= _MAX_ITEMS_AT_ONCE:
            rows = self.frames(first, last, cache)[:, self.at : self.at + self.width]
            return self._typed(rows).reshape(-1)[
                start - first * per_frame : stop - first * per_frame
            ]
        if last - first > 1:
            middle = (first + last) // 2 * per_frame
            return np.concatenate([self.read(start, middle, {}), self.read(middle, stop, {})])
        begin = first * self.frame + self.at + (start - first * per_frame) * self._items_per_sample
        return self._typed(self.stream.read(begin, begin + (stop - start) * self._items_per_sample))

    def frames(self, first: int, last: int, cache: FrameCache) -> Array:
        start, stop = first * self.frame, last * self.frame
        key = (self.stream, start, stop)
        if key not in cache:
            items = self.stream.read(start, min(stop, self.stream.length))
            cut = stop - start - len(items)
            cache[key] = np.pad(items, (0, cut)) if cut else items
        return cache[key].reshape(-1, self.frame)

    def _typed(self, items: Array) -> Array:
        return items if self.dtype is None else items.view(self.dtype)


class Span(NamedTuple):
    """Samples `start` to `stop` of a channel are those of a track from `skip` on."""

    start: int
    stop: int
    track: Track
    scale: Scale
    skip: int = 0

    def read_into(self, out_mv: Floats32, start: int, cache: FrameCache) -> None:
        first = start - self.start + self.skip
        raw = self.track.read(first, first + len(out_mv), cache)
        if raw.dtype == np.int16 and raw.flags.aligned and self.stop - self.start > _TABLE_SIZE:
            look_up(raw, self.scale.table_mv(), out_mv)
        else:
            self.scale.apply(raw, out_mv)


def read_together(spans: Sequence[Span], start: int, out_mv: Floats32, cache: FrameCache) -> bool:
    """Fill a row from each span in one pass, if their 16-bit samples take turns in one stream."""
    stop, (stream, frame) = start + out_mv.shape[1], (spans[0].track.stream, spans[0].track.frame)
    shift = spans[0].skip - spans[0].start
    if out_mv.shape[1] * frame > _MAX_ITEMS_AT_ONCE or not all(
        span.start <= start
        and span.stop >= max(stop, span.start + _TABLE_SIZE)
        and (span.track.stream, span.track.frame, span.skip - span.start) == (stream, frame, shift)
        and (span.track.width, span.track.dtype) == (1, None)
        for span in spans
    ):
        return False
    frames = spans[0].track.frames(start + shift, stop + shift, cache)
    if frames.dtype != np.int16 or not frames.flags.aligned:
        return False
    columns = np.array([span.track.at for span in spans], np.intp)
    look_up_frames(frames, columns, [span.scale.table_mv() for span in spans], out_mv)
    return True


@lru_cache(maxsize=MAX_LEADS)
def _table_mv(zero: float, mv_per_step: float, missing: float) -> Floats32:
    """Every 16-bit sample in mV. Looking one up is several times faster than converting it."""
    table_mv = np.empty(_TABLE_SIZE, np.float32)
    every = np.arange(_TABLE_SIZE).astype(np.int16).astype(np.float64)
    calibrate(every, zero, mv_per_step, missing, table_mv)
    return table_mv
