"""Moments at which leads are exchanged or reversed, though the QRS as a whole stays in its family.

That happens when two leads are much alike, or when one of many is reversed.
"""

import numpy as np

from ecgrisk._kernels.likeness import member_sums
from ecgrisk.beats.shapes import Shapes
from ecgrisk.signal.arrays import Array, Bools, Floats32, true_runs

_RUN_BEATS, _RUNS = 8, 4
"""The mean beats of this many runs are compared across the run between them."""
_LEAST_CHANGE = 0.03
"""The energy of a lead's change, over that of its two mean beats."""
_BETTER = 6
"""Another lead, or the same one reversed, must continue a lead this many times better."""


def exchanged_before(shapes: Shapes, family: Array) -> Bools:
    """Whether the leads were exchanged or reversed just before each beat."""
    found = np.zeros(len(family), bool)
    members = np.flatnonzero(family + 1 == np.bincount(family + 1).argmax())
    members = members[: len(members) // _RUN_BEATS * _RUN_BEATS]
    if len(members) <= 2 * _RUNS * _RUN_BEATS:
        return found
    runs = member_sums(shapes.whole, members.reshape(-1, _RUN_BEATS))
    runs -= runs.mean(axis=2, keepdims=True)
    spans = runs[:, _RUNS - 1 :].copy()
    for back in range(1, _RUNS):
        spans += runs[:, _RUNS - 1 - back : -back]
    before, after = spans[:, : -_RUNS - 1], spans[:, _RUNS + 1 :]
    energy = np.vecdot(spans, spans) + np.float32(1e-30)
    early, late = energy[:, : -_RUNS - 1], energy[:, _RUNS + 1 :]
    change = 1 - 2 * np.vecdot(before, after) / (early + late)
    mutual = (change > _LEAST_CHANGE).any(axis=0)
    shared = after[:, mutual].swapaxes(0, 1) @ before[:, mutual].transpose(1, 2, 0)
    distance = 1 - 2 * np.abs(shared) / (late.T[mutual, :, None] + early.T[mutual, None])
    own_change = change.T[mutual, :, None]
    # continues[k, l, m]: lead l goes on as lead m went, either way up.
    continues = (_BETTER * distance < own_change) & (own_change > _LEAST_CHANGE)
    mutual[mutual] = (continues & continues.swapaxes(1, 2)).any(axis=(1, 2))
    for start, stop in zip(*true_runs(mutual), strict=True):
        best = start + change[:, start:stop].sum(axis=0).argmax()
        near = slice((best + _RUNS - 1) * _RUN_BEATS, (best + _RUNS + 2) * _RUN_BEATS)
        waves = shapes.whole[:, members[near]]
        found[members[near][_first_after(waves, before[:, best], after[:, best])]] = True
    return found


def _first_after(waves: Floats32, before: Floats32, after: Floats32) -> int:
    """The beat from which on the waves are nearer to the second sum of beats than to the first."""
    to_before, to_after = (
        (waves - total[:, None] / (_RUNS * _RUN_BEATS)).var(axis=2).sum(axis=0)
        for total in (before, after)
    )
    return int(np.r_[0, np.sign(to_before - to_after).cumsum()[:-1]].argmin())
