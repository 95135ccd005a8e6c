"""Chunks of signal in a temporary file without a name."""

import shutil
import tempfile
from contextlib import suppress
from functools import partial
from io import RawIOBase
from pathlib import Path
from typing import ClassVar
from weakref import finalize

from ecgrisk.signal.arrays import Floats32

_SHARE_OF_FREE_DISK = 0.25
_RAM_DISK_BYTES = 512 << 20
"""A temporary folder in RAM counts against a job's memory."""


class Spill:
    """A chunk that finds no room is not kept, and its owner makes it again."""

    reuses_files = False
    """Set in a process that does one recording after another: new pages cost more than old."""
    _spare: ClassVar[list[RawIOBase]] = []

    def __init__(self) -> None:
        self._places: dict[int, tuple[int, int]] = {}
        """Each chunk's offset in bytes, and its samples per lead."""
        self._size = 0
        self._room: float | None = None
        self._file: RawIOBase

    def __contains__(self, index: int) -> bool:
        return index in self._places

    def write(self, index: int, chunk_mv: Floats32) -> None:
        try:
            if self._room is None:
                self._open()
                self._room = _room_bytes()
            if self._size + chunk_mv.nbytes > self._room:
                return
            self._file.seek(self._size)
            if sum(self._file.write(row.data) or 0 for row in chunk_mv) == chunk_mv.nbytes:
                self._places[index] = self._size, chunk_mv.shape[1]
                self._size += chunk_mv.nbytes
        except OSError:
            self._room = 0

    def _open(self) -> None:
        self._file = self._spare.pop() if self._spare else tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        release = partial(self._spare.append, self._file) if self.reuses_files else self._file.close
        finalize(self, release)

    def read(self, index: int, leads: list[int], skip: int, out_mv: Floats32) -> bool:
        if index not in self:
            return False
        offset, count = self._places[index]
        with suppress(OSError):
            for lead, row_mv in zip(leads, out_mv, strict=True):
                self._file.seek(offset + 4 * (lead * count + skip))
                if self._file.readinto(row_mv.data) != row_mv.nbytes:
                    return False
            return True
        return False


def _room_bytes() -> float:
    from psutil import disk_partitions

    folder = Path(tempfile.gettempdir()).resolve()
    mounts = (each for each in disk_partitions(all=True) if folder.is_relative_to(each.mountpoint))
    innermost = max(mounts, key=lambda each: len(each.mountpoint), default=None)
    room = _SHARE_OF_FREE_DISK * shutil.disk_usage(folder).free
    return min(room, _RAM_DISK_BYTES) if innermost and innermost.fstype == "tmpfs" else room
