"""How far one recording's marker can be believed: a bootstrap interval and two halves."""

from collections.abc import Callable

import numpy as np

from ecgrisk.arrays import Floats, Ints
from ecgrisk.markers.method import Measurement, Unmeasurable

BLOCK_S = 300.0
"""Blocks are at least this long, since neighbouring minutes share posture, noise and rate."""
MIN_BLOCKS = 4
RESAMPLES = 200


def add_reliability(
    result: Measurement, name: str, time_s: Floats, statistic: Callable[[Ints], float]
) -> None:
    """Fill the four columns of `Marker.with_reliability`.

    The marker rests on items, such as windows or beats, at the ascending times `time_s`.
    `statistic` computes it from the items at the given indices, which may repeat, and may raise
    `Unmeasurable`.
    """
    blocks = _blocks(time_s)
    for half in (0, 1):
        with result.attempt(f"{name}_half{half + 1}"):
            if len(blocks) < 2:
                raise Unmeasurable("two halves need at least two 5-minute blocks")
            result.values[f"{name}_half{half + 1}"] = statistic(np.concatenate(blocks[half::2]))
    with result.attempt(f"{name}_ci_low", f"{name}_ci_high"):
        low, high = np.percentile(_bootstrap(blocks, statistic), [2.5, 97.5])
        result.values.update({f"{name}_ci_low": low, f"{name}_ci_high": high})


def _blocks(time_s: Floats) -> list[Ints]:
    if not len(time_s):
        return []
    block = time_s // BLOCK_S
    return np.split(np.arange(len(time_s)), np.flatnonzero(np.diff(block)) + 1)


def _bootstrap(blocks: list[Ints], statistic: Callable[[Ints], float]) -> list[float]:
    """A circular bootstrap of runs of blocks, whose length grows as the cube root of the count."""
    count = len(blocks)
    if count < MIN_BLOCKS:
        raise Unmeasurable(f"an interval needs at least {MIN_BLOCKS} 5-minute blocks")
    run = int(np.cbrt(count))
    starts = np.random.default_rng(0).integers(count, size=(RESAMPLES, -(-count // run), 1))
    values = []
    for chosen in (starts + np.arange(run)).reshape(RESAMPLES, -1)[:, :count] % count:
        try:
            values.append(statistic(np.concatenate([blocks[block] for block in chosen])))
        except Unmeasurable:
            continue
    if len(values) < RESAMPLES / 2:
        raise Unmeasurable("most bootstrap resamples gave no value")
    return values
