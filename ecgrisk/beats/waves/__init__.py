"""P, QRS and T marks. Like beats are averaged, a small network marks each average, and each
wave of the average is then fitted back onto the single beats."""

from dataclasses import replace

import numpy as np

from ecgrisk.beats.table import MARKS, Beats, has_label
from ecgrisk.beats.waves.align import carry_marks
from ecgrisk.beats.waves.cuts import CENTRE, cut_blocks
from ecgrisk.beats.waves.grid import grid_step
from ecgrisk.beats.waves.groups import beat_kinds, group_beats
from ecgrisk.beats.waves.network import P_WAVE, Weights, mark_templates, shipped_weights
from ecgrisk.beats.waves.order import put_in_order
from ecgrisk.beats.waves.templates import average_groups
from ecgrisk.signal.arrays import Floats
from ecgrisk.signal.ecg import Ecg


def mark_waves(
    ecg: Ecg, beats: Beats, weights: Weights | None = None, leads: list[int] | None = None
) -> Beats:
    """The same beats with their eight marks filled in, NaN where a wave is absent.

    `weights` replaces the network's own, for scoring patients that it has not learned from.
    With `leads`, only those are read, and the bits of `beats.clean_leads` are theirs.
    """
    if ecg.n_leads == 0 or len(beats) == 0:
        return beats
    marks = _grid_marks(ecg, beats, weights or shipped_weights(), leads)
    marks[P_WAVE, beats.af | has_label(beats.label, "V")] = np.nan
    fiducial, step = beats.fiducial, grid_step(ecg.fs_hz)
    for row in marks:  # One at a time stays in the cache.
        np.rint(fiducial + (row - CENTRE) * step, out=row)
    marks = put_in_order(marks, beats.r, ecg.n_samples)
    return replace(beats, fs_hz=beats.fs_hz, **dict(zip(MARKS, marks, strict=True)))


def _grid_marks(ecg: Ecg, beats: Beats, weights: Weights, leads: list[int] | None) -> Floats:
    marks = np.empty((len(MARKS), len(beats)))
    rr_ms, is_member = beats.rr_ms, np.empty(len(beats), bool)
    for part, cuts in cut_blocks(ecg, beats, leads):
        kind = beat_kinds(beats.label[part], beats.af[part], rr_ms[part])
        group, member = group_beats(cuts, kind, beats.usable[part])
        templates = average_groups(cuts, group, member)
        marks[:, part] = carry_marks(cuts, group, templates, mark_templates(templates, weights))
        is_member[part] = member
    marks[:, ~is_member] = np.nan
    return marks
