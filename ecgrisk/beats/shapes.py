"""Grouping beats by QRS shape, and aligning each with its group to a fraction of a sample."""

from dataclasses import dataclass, field

import numpy as np

from ecgrisk.arrays import Array, Floats, Floats32, Ints
from ecgrisk.beats.energy import Energy
from ecgrisk.beats.stretch import CELL, Stretch
from ecgrisk.blocks import Block

HALF = 12
"""A QRS is compared over this many ticks on each side of its centre."""
_WIDTH = 2 * HALF + 1
_TAPER = np.minimum(1, 1.6 * np.hanning(_WIDTH + 2)[1:-1]).astype(np.float32)
_TREND = np.linalg.qr(np.vander(np.arange(_WIDTH), 2) * _TAPER[:, None])[0]
_DETREND = (_TAPER[:, None] * (np.eye(_WIDTH) - _TREND @ _TREND.T)).astype(np.float32)
_SAME_SHAPE = 0.92
_SAME_FAMILY = 0.8
_MAX_GROUPS = 24
_SEEDS = 160
_REMEMBERED = 12
_FINE = 8
_TINY = np.float32(1e-20)


@dataclass(frozen=True, eq=False)
class Shapes:
    """The beats of one stretch."""

    centre: Floats
    """The middle of the QRS, in ticks."""
    fiducial: Floats
    group: Ints
    """Beats of one shape share a number; -1 for a beat like no other."""
    weight: Floats32
    """Shape (leads, beats): each lead's say."""
    scale: Floats32
    """Shape (leads, beats): the size of the lead's typical QRS at that time."""


@dataclass
class Landmarks:
    """Where the fiducial lies in each shape met so far, so that it stays there all day."""

    templates: list[Floats32] = field(default_factory=list)
    offsets: list[float] = field(default_factory=list)

    def offset(self, template: Floats32, weight: Floats32, proposed: float) -> float:
        """The fiducial's distance from this template's centre; `proposed` if it is new."""
        if not self.templates:
            return proposed
        lags = np.arange(-5 * _FINE, 5 * _FINE + 1) / _FINE
        block = Block(-2 * HALF, np.pad(template, ((0, 0), (HALF, HALF)), "edge"))
        moved = np.stack([block.cut(k, lags - HALF, _WIDTH) for k in range(len(template))])
        known = tapered(np.stack(self.templates, axis=1))
        match = likeness(tapered(moved), np.repeat(weight[:, None], len(lags), 1), known)
        best = int(match.max(axis=0).argmax())
        if match[:, best].max() < _SAME_FAMILY:
            return proposed
        inherited = self.offsets[best] + (_vertex(match[:, best]) / _FINE + lags[0])
        return inherited if abs(inherited) < 8 else proposed

    def remember(self, template: Floats32, offset: float) -> None:
        self.templates = [*self.templates[1 - _REMEMBERED :], template]
        self.offsets = [*self.offsets[1 - _REMEMBERED :], offset]


def group_shapes(
    stretch: Stretch, energy: Energy, ticks: Array, landmarks: Landmarks, *, reviewed: bool = False
) -> Shapes:
    """Group and align beats near these ticks.

    A new shape's fiducial is its largest peak, or for reviewed beats where the reviewer put it.
    """
    whole = np.rint(ticks).astype(np.int64)
    scale = np.sqrt(energy.beat_level[:, whole // CELL])
    weight = lead_weights(stretch, energy, whole)
    centre = _centres(energy.combined, whole)

    def cut() -> Floats32:
        return stretch.cut(centre - HALF, _WIDTH) / scale[:, :, None]

    waves = tapered(cut())
    templates = _find_templates(waves, weight)
    for _ in range(2):
        group, match = _assign(waves, weight, templates)
        centre += _lag(waves, weight, templates[:, group]) * (match > 0.6)
        plain = cut()
        waves = tapered(plain)
        templates = group_means(waves, weight * (match > _SAME_FAMILY), group, templates.shape[1])
    centre += _lag(waves, weight, templates[:, group]) * (match > 0.6)
    group[match < _SAME_FAMILY] = -1

    fiducial = np.array(ticks, np.float64) if reviewed else centre.copy()
    means = group_means(plain, weight, group, templates.shape[1])
    sizes = np.bincount(group + 1, minlength=templates.shape[1] + 1)[1:]
    for number in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]:
        members, template = group == number, means[:, number]
        say = weight[:, members].mean(axis=1)
        offset = np.median((ticks - centre)[members]) if reviewed else _peak(template, say)
        if sizes[number] >= 0.01 * len(group):
            offset = landmarks.offset(template, say, offset)
        if sizes[number] >= 0.1 * len(group):
            landmarks.remember(template, offset)
        fiducial[members] = centre[members] + offset
    return Shapes(centre, fiducial, group, weight, scale)


def likeness(waves: Floats32, weight: Floats32, templates: Floats32) -> Floats32:
    """Shape (beats, templates): the correlation over all leads, by each beat's lead weights."""
    products = ((waves * weight[:, :, None]) @ templates.transpose(0, 2, 1)).sum(axis=0)
    own = np.einsum("lbt,lbt,lb->b", waves, waves, weight)
    theirs = weight.T @ np.einsum("lkt,lkt->lk", templates, templates)
    match: Floats32 = products / np.sqrt(own[:, None] * theirs + _TINY)
    return match


def lead_weights(stretch: Stretch, energy: Energy, ticks: Ints) -> Floats32:
    whole = ~(stretch.lost[:, ticks - 5] | stretch.lost[:, ticks] | stretch.lost[:, ticks + 5])
    weight = energy.weight[:, ticks // CELL] * np.where(whole, np.float32(1), np.float32(1e-3))
    normalised: Floats32 = weight / (weight.sum(axis=0) + _TINY)
    return normalised


def _centres(combined: Floats32, ticks: Ints) -> Floats:
    """The centre of energy near each tick: unlike a peak, it cannot jump between R and S."""
    offsets = np.arange(-16, 17, dtype=np.float32)
    around = combined[ticks[:, None] + np.arange(-16, 17)]
    shift = np.zeros(len(ticks), np.float32)
    for _ in range(3):
        mass = around * np.maximum(0, 1 - ((offsets - shift[:, None]) / 13) ** 2)
        shift = np.clip(mass @ offsets / (mass.sum(axis=1) + _TINY), -6, 6)
    return ticks + shift.astype(np.float64)


def tapered(waves: Floats32) -> Floats32:
    """Without offset and tilt, which belong to the baseline, and faded towards the ends."""
    return waves @ _DETREND


def _find_templates(waves: Floats32, weight: Floats32) -> Floats32:
    """Take the commonest shape among the beats still unexplained, again and again."""
    left = np.arange(waves.shape[1])
    templates: list[Floats32] = []
    while len(left) and len(templates) < _MAX_GROUPS:
        seeds = left[:: -(-len(left) // _SEEDS)]
        alike = likeness(waves[:, seeds], weight[:, seeds], waves[:, seeds]) > _SAME_SHAPE
        np.fill_diagonal(alike, True)
        found = len(templates)
        for _ in range(4 if found else 1):
            members = alike[:, alike.sum(axis=0).argmax()].copy()
            if len(templates) and members.sum() < 2:
                break
            chosen = seeds[members]
            mean = group_means(waves[:, chosen], weight[:, chosen], np.zeros(len(chosen), int), 1)
            templates.append(mean)
            related = alike[:, members].any(axis=1)
            alike[related] = alike[:, related] = False
        if len(templates) == found:
            break
        new = np.concatenate(templates[found:], axis=1)
        left = left[likeness(waves[:, left], weight[:, left], new).max(axis=1) < _SAME_SHAPE]
    return np.concatenate(templates, axis=1)


def _assign(waves: Floats32, weight: Floats32, templates: Floats32) -> tuple[Ints, Floats32]:
    """The first template that fits well, so that common shapes are not split; else the best."""
    match = likeness(waves, weight, templates)
    group = np.minimum(match, 0.95).argmax(axis=1)
    return group, match[np.arange(len(group)), group]


def group_means(waves: Floats32, weight: Floats32, group: Ints, count: int) -> Floats32:
    shares = (group == np.arange(count)[:, None]) * weight[:, None, :]
    means: Floats32 = shares @ waves / (shares.sum(axis=2, keepdims=True) + _TINY)
    return means


def _lag(waves: Floats32, weight: Floats32, templates: Floats32) -> Floats32:
    """How many ticks each wave lies after its template: one Gauss-Newton step."""
    distance = np.arange(_WIDTH) - np.arange(_WIDTH)[:, None]
    derivative = sum(
        tap * (1.0 * (distance == -k) - (distance == k))
        for k, tap in enumerate((0.8, -0.2, 4 / 105, -1 / 280), 1)
    )
    slopes = templates @ np.asarray(derivative, np.float32)

    def dot(first: Floats32, second: Floats32) -> Floats32:
        total: Floats32 = (np.einsum("lbt,lbt->lb", first, second) * weight).sum(axis=0)
        return total

    gain = np.maximum(dot(waves, templates) / (dot(templates, templates) + _TINY), 0.1)
    lag: Floats32 = np.clip(-dot(waves, slopes) / (gain * dot(slopes, slopes) + _TINY), -2, 2)
    return lag


def _peak(template: Floats32, weight: Floats32) -> float:
    """Where the template lies farthest from its level before the QRS, over all leads."""
    block = Block(-HALF, template - template[:, :3].mean(axis=1, keepdims=True))
    start = np.array([-6.0])
    fine = [block.cut(lead, start, 12 * _FINE + 1, 1 / _FINE)[0] for lead in range(len(template))]
    return _vertex(weight @ np.square(fine)) / _FINE - 6


def _vertex(values: Array) -> float:
    """The position of the maximum, refined by a parabola."""
    top = int(values.argmax())
    if not 0 < top < len(values) - 1:
        return top
    before, at, after = map(float, values[top - 1 : top + 2])
    return top + 0.5 * (after - before) / (2 * at - before - after)
