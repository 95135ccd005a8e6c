"""One walk over the signal, for the segments of the paper's method and the µV markers' runs."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ecgrisk.signal.arrays import Floats
from ecgrisk.signal.blocks import Block, read_block, spans_around
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.filters import Filter


class Reader(Protocol):
    """Wants these ascending ranges of samples, filtered to its band."""

    band: Filter
    starts: Floats
    stops: Floats

    def take(self, part: slice, row: int, block: Block) -> None:
        """Receive one lead of a block that holds these of its ranges whole. Rows come in order."""


def walk(ecg: Ecg, readers: Sequence[Reader], leads: Sequence[int]) -> None:
    """Read each block once. Only the band's filter is each reader's own."""
    if not readers:
        return
    starts = np.concatenate([reader.starts - reader.band.margin for reader in readers])
    stops = np.concatenate([reader.stops + reader.band.margin for reader in readers])
    owner = np.repeat(np.arange(len(readers)), [len(reader.starts) for reader in readers])
    order = np.argsort(starts, kind="stable")
    done = np.zeros(len(readers), np.int64)
    for part, span in spans_around(starts[order], stops[order]):
        counts = np.bincount(owner[order[part]], minlength=len(readers))
        owns = list(map(slice, done.tolist(), (done + counts).tolist()))
        for row, lead in enumerate(leads):
            block = read_block(ecg, *span, None, [lead])
            for reader, own in zip(readers, owns, strict=True):
                if own.start < own.stop:
                    filtered_mv = reader.band.trimmed(block.samples_mv)
                    reader.take(own, row, Block(block.start + reader.band.margin, filtered_mv))
        done += counts
