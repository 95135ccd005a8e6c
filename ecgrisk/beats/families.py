"""Families of QRS shape: the groups of each block, joined over the whole recording.

A family is known by several templates, so it can drift and later return to an earlier shape.
Only a group that holds the rhythm for a while carries its family further. Otherwise fusion beats
would make a bridge from the normal beats to the ventricular ones.
"""

import numpy as np
from numpy.typing import NDArray

from ecgrisk.beats.shapes import HALF, Shapes, dot, group_means
from ecgrisk.signal.arrays import Array, Bools, Floats32, Ints

NO_FAMILY = -1
_SAME_FAMILY = 0.9
"""The correlation of two templates. Breathing and posture leave it higher than this."""
_SAME_TEMPLATE = 0.97
"""A template this like a remembered one replaces it."""
_MOST_SEAMED = 8
"""Drift is sought among this many of a block's largest groups."""
_LASTING_BEATS = 16
_LASTING_SHARE = 0.6
"""A group lasts if so many of its beats, and this share of them, follow one of their own."""
_REMEMBERED = 64
_FADING = 0.9
"""Per block, of the count of beats by which a template keeps its place in the memory."""
_FEWEST_MEMBERS = 3
_FEWEST_CLEAN_SHARE = 0.25
"""Conducted beats of a shape that is seldom clean owe that shape to noise."""
_TICKS = np.arange(2 * HALF + 1)
_LAGS = np.arange(-8, 9) / 2
_SHIFTS = np.sinc(_TICKS[:, None] + _LAGS[:, None, None] - _TICKS).astype(np.float32)
"""Shape (lags, ticks, ticks). The centres of two like templates may lie some ticks apart."""
_TINY = np.float32(1e-20)


class FamilyMemory:
    """The templates met so far. It numbers families as they come, and may join two later."""

    def __init__(self, leads: int) -> None:
        self._templates = np.empty((leads, len(_TICKS), 0), np.float32)
        self._weight = np.empty((leads, 0), np.float32)
        self._family = np.empty(0, np.int64)
        self._beats: Array = np.empty(0)
        self._joined_to: list[int] = []

    def assign(self, shapes: Shapes) -> NDArray[np.int32]:
        """The family of each beat of the next block."""
        counts = np.bincount(shapes.group + 1)
        numbers, sizes = np.flatnonzero(counts) - 1, counts[counts > 0]
        group = ((counts > 0).cumsum() - 1)[shapes.group + 1]
        templates = group_means(shapes.qrs, shapes.weight, group, len(sizes))
        alike = np.ones_like(shapes.weight)
        weight = group_means(shapes.weight[:, None], alike, group, len(sizes))[:, 0]
        known = len(self._family)
        every = np.concatenate([self._templates, templates], axis=2)
        every_weight = np.concatenate([self._weight, weight], axis=1)
        match = shifted_likeness(templates, weight, every, every_weight)
        common = np.argsort(-sizes, kind="stable")[:_MOST_SEAMED]
        common = common[sizes[common] >= _LASTING_BEATS]
        if len(common) > 1:
            pairs = np.ix_(common, known + common)
            match[pairs] = np.maximum(match[pairs], _at_seams(shapes, group, common))
        follows_own = np.bincount(group[1:], group[1:] == group[:-1], len(sizes))
        lasting = follows_own >= np.maximum(_LASTING_BEATS, _LASTING_SHARE * sizes)

        family = np.append(self._family, np.full(len(sizes), NO_FAMILY))
        anchors = np.arange(len(family)) < known
        for own in np.lexsort((-sizes, ~lasting)):
            if numbers[own] < 0:
                continue
            near = np.where(anchors, match[own], 0)
            if near.max() > _SAME_FAMILY:
                found = self._root(family[near.argmax()])
            else:
                found = len(self._joined_to)
                self._joined_to.append(found)
            if lasting[own]:
                for other in family[known:][(near[known:] > _SAME_FAMILY) & lasting]:
                    self._joined_to[self._root(other)] = found
            first_here = found not in map(self._root, family[known:][anchors[known:]])
            family[known + own], anchors[known + own] = found, lasting[own] or first_here

        of_beat: Ints = family[known + group]
        lone = np.flatnonzero(shapes.group < 0)
        if len(lone) and anchors.any():
            theirs = every[:, :, anchors], every_weight[:, anchors]
            near = shifted_likeness(shapes.qrs[:, :, lone], shapes.weight[:, lone], *theirs)
            nearest = family[anchors][near.argmax(axis=1)]
            of_beat[lone] = np.where(near.max(axis=1) > _SAME_FAMILY, nearest, NO_FAMILY)

        beats = np.append(_FADING * self._beats, sizes)
        for own in np.flatnonzero(anchors[known:]):
            replaced = anchors[:known] & (match[own, :known] > _SAME_TEMPLATE)
            replaced &= family[:known] == family[known + own]
            beats[known + own] += beats[:known][replaced].sum()
            anchors[:known] &= ~replaced
        kept = np.flatnonzero(anchors)[np.argsort(-beats[anchors], kind="stable")[:_REMEMBERED]]
        self._templates, self._weight = every[:, :, kept], every_weight[:, kept]
        self._family, self._beats = family[kept], beats[kept]
        return self.resolved(of_beat)

    def resolved(self, family: Array) -> NDArray[np.int32]:
        """These numbers, after all the joins so far."""
        roots = np.array([*self._joined_to, NO_FAMILY], np.int32)
        while not np.array_equal(further := roots[roots], roots):
            roots = further
        found: NDArray[np.int32] = roots[family]
        return found

    def _root(self, family: int) -> int:
        while self._joined_to[family] != family:
            family = self._joined_to[family]
        return int(family)


def shifted_likeness(
    waves: Floats32, weight: Floats32, templates: Floats32, their_weight: Floats32
) -> Floats32:
    """Shape (waves, templates): the correlation at the best lag, in the leads that show both."""
    mine, theirs = np.sqrt(weight), np.sqrt(their_weight)
    rows = (waves * mine[:, None]).transpose(2, 0, 1).reshape(-1, len(_TICKS))
    moved = (rows @ _SHIFTS.mT).reshape(len(_LAGS) * waves.shape[2], -1)
    products = moved @ (templates * theirs[:, None]).reshape(moved.shape[1], -1)
    products = products.reshape(len(_LAGS), waves.shape[2], -1)
    own = (dot(waves, waves) * mine).T @ theirs
    other = mine.T @ (dot(templates, templates) * theirs)
    match: Floats32 = products.max(axis=0) / np.sqrt(own * other + _TINY)
    return match


def _at_seams(shapes: Shapes, group: Ints, common: Ints) -> Floats32:
    """Shape (common, common): how alike two groups are where one gives way to the other.

    The two halves of a drifting shape differ, but not at their seam.
    """
    count = len(common)
    place = np.full(group.max() + 1, -1)
    place[common] = np.arange(count)
    own = place[group]
    later = np.flatnonzero((np.diff(own) != 0) & (own[1:] >= 0) & (own[:-1] >= 0)) + 1
    beats, others = np.append(later, later - 1), np.append(later - 1, later)
    side = own[beats] * count + own[others]
    weight = np.ascontiguousarray(shapes.weight[:, beats])
    means = group_means(shapes.qrs.take(beats, axis=2), weight, side, count**2)
    totals = np.array([np.bincount(side, lead, count**2) for lead in weight], np.float32)
    totals /= totals.sum(axis=0) + _TINY
    sides = np.arange(count**2).reshape(count, count)
    return shifted_likeness(means, totals, means, totals)[sides, sides.T]


def split_at(exchanged: Bools, family: Array) -> NDArray[np.int32]:
    """New numbers from each exchange of leads on."""
    if not exchanged.any():
        return family
    _, anew = np.unique(exchanged.cumsum() * (family.max() + 2) + family, return_inverse=True)
    return np.where(family == NO_FAMILY, NO_FAMILY, anew).astype(np.int32)


def numbered(family: Array, label: Array, usable: Bools) -> NDArray[np.int32]:
    """The families as `Beats.shape` has them: by falling size, each of one origin.

    A conducted beat that noise has deformed takes the family of the nearest that it has not.
    The beats that have too few relatives share one family for each origin.
    """
    origin = (label == "V") + 2 * (label == "F") + 3 * (label == "Q")
    key = 4 * (family + 1) + origin
    sizes = np.bincount(key)
    key = np.where(sizes[key] < _FEWEST_MEMBERS, origin, key)
    conducted = origin == 0
    seldom_clean = np.bincount(key, usable)[key] < _FEWEST_CLEAN_SHARE * np.bincount(key)[key]
    deformed = conducted & ~usable & (seldom_clean | (key == 0))
    sound = np.flatnonzero(conducted & ~seldom_clean & (key > 0))
    if len(sound):
        nearest = np.searchsorted((sound[1:] + sound[:-1]) / 2, np.flatnonzero(deformed))
        key[deformed] = key[sound[nearest]]
    rank = np.argsort(np.argsort(-np.bincount(key), kind="stable"))
    shape: NDArray[np.int32] = rank[key].astype(np.int32)
    return shape
