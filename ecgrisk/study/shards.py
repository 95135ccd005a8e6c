"""Splitting a study's recordings into shards."""

import heapq
from collections.abc import Iterable

from ecgrisk.study.sources import Source

_FIXED_COST_BYTES = 1_000_000


def split_into_shards(sources: Iterable[Source], count: int) -> list[list[Source]]:
    """Disjoint shards of about equal bytes: each recording, largest first, joins the lightest.

    Earlier batches are placed first, so a recording that is added while an array runs moves no
    other one to a shard that has already finished.
    """
    shards: list[list[Source]] = [[] for _ in range(count)]
    loads = [(0, index) for index in range(count)]
    for source in sorted(sources, key=lambda s: (s.batch, -s.size_bytes, s.id)):
        load, index = loads[0]
        shards[index].append(source)
        heapq.heapreplace(loads, (load + source.size_bytes + _FIXED_COST_BYTES, index))
    return shards
