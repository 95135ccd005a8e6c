"""Grouping beats by QRS shape, and aligning each with its group to a fraction of a sample.

Waves and templates have shape (leads, ticks, beats): with the long axis last, vectors are full.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ecgrisk._kernels.likeness import correlations, cut_means, dots, projected, wave_means
from ecgrisk._kernels.matching import centres_of_mass, first_to_fit
from ecgrisk._kernels.qrs import around
from ecgrisk.beats.energy import Energy
from ecgrisk.beats.resampled import CELL, ResampledBlock, cut_leads
from ecgrisk.signal.arrays import Array, Floats, Floats32, Ints
from ecgrisk.signal.blocks import Block
from ecgrisk.signal.series import running_quantile
from ecgrisk.signal.simd import vector_bytes

HALF = 12
"""A QRS is compared over this many ticks on each side of its centre."""
BEFORE, AFTER = 40, 44
"""A whole beat, in ticks around its centre."""
_WIDTH = 2 * HALF + 1
_TAPER = np.minimum(1, 1.6 * np.hanning(_WIDTH + 2)[1:-1]).astype(np.float32)
_TREND = np.linalg.qr(np.vander(np.arange(_WIDTH), 2) * _TAPER[:, None])[0]
_DETREND = ((np.eye(_WIDTH) - _TREND @ _TREND.T) * _TAPER).astype(np.float32)
_DERIVATIVE = np.array(
    [
        tap * (np.eye(_WIDTH, k=apart) - np.eye(_WIDTH, k=-apart))
        for apart, tap in enumerate((0.8, -0.2, 4 / 105, -1 / 280), 1)
    ],
    np.float32,
).sum(axis=0)
_AROUND = np.arange(-16, 17, 2)
_CENTRE_REACH, _MOST_SHIFT = 13, 6
"""Ticks: how far from a centre energy counts, and how far it may move from the peak."""
_FITS_WELL = 0.95
_SAME_SHAPE = 0.92
"""The correlation of two clean beats of one shape is above this."""
_RELATED_SHAPE = 0.8
"""A beat that correlates less with every template cannot be aligned with one."""
_MAX_GROUPS = 24
_SEEDS = 160
"""Templates are sought among this many beats at a time, since the cost is quadratic."""
_REMEMBERED = 12
_FINE = 8
"""Steps per tick in the search for a peak or a lag."""
_TINY = np.float32(1e-20)


@dataclass(frozen=True, eq=False)
class Shapes:
    """The beats of one block."""

    centre: Floats
    """The middle of the QRS, in ticks."""
    fiducial: Floats
    group: Ints
    """Beats of one shape share a number; -1 for a beat like no other."""
    weight: Floats32
    """Shape (leads, beats): each lead's weight."""
    scale: Floats32
    """Shape (leads, beats): the size of the lead's typical QRS at that time."""
    whole: Floats32
    """Shape (leads, beats, ticks): each beat from BEFORE to AFTER its centre."""
    qrs: Floats32
    """Tapered, in units of `scale`."""

    @cached_property
    def height_mv(self) -> Floats32:
        """Shape (leads, beats): each QRS from peak to peak."""
        height_mv: Floats32 = np.ptp(self.qrs, axis=1) * self.scale
        return height_mv


@dataclass
class FiducialMemory:
    """Where the fiducial lies in each shape met so far, so that it stays there all day."""

    templates: list[Floats32] = field(default_factory=list)
    offsets: list[float] = field(default_factory=list)

    def offset(self, template: Floats32, weight: Floats32, proposed: float) -> float:
        """The fiducial's distance from this template's centre; `proposed` if it is new."""
        if not self.templates:
            return proposed
        lags = np.arange(-5 * _FINE, 5 * _FINE + 1) / _FINE
        padded = template.take(np.arange(-HALF, _WIDTH + HALF), axis=1, mode="clip")
        moved = cut_leads(padded, lags + HALF, _WIDTH)
        known = tapered(np.stack(self.templates, axis=1))
        match = likeness(tapered(moved), np.repeat(weight[:, None], len(lags), 1), known)
        best = int(match.max(axis=1).argmax())
        if match[best].max() < _RELATED_SHAPE:
            return proposed
        inherited = self.offsets[best] + (_vertex(match[best]) / _FINE + lags[0])
        return inherited if abs(inherited) < 8 else proposed

    def remember(self, template: Floats32, offset: float) -> None:
        self.templates = [*self.templates[1 - _REMEMBERED :], template]
        self.offsets = [*self.offsets[1 - _REMEMBERED :], offset]


def group_shapes(
    block: ResampledBlock,
    energy: Energy,
    ticks: Array,
    memory: FiducialMemory,
    *,
    reviewed: bool = False,
) -> Shapes:
    """Group and align beats near these ticks.

    A new shape's fiducial is its largest peak, or for reviewed beats where the reviewer put it.
    """
    rounded = np.rint(ticks).astype(np.int64)
    scale = np.sqrt(energy.beat_level.take(rounded // CELL, axis=1))
    centre, weight, group, match = _first_fit(block, energy, rounded, scale)
    whole = block.cut(centre - BEFORE, BEFORE + AFTER)
    plain = whole[:, :, BEFORE - HALF : BEFORE + HALF + 1]
    waves = tapered(plain, scale)
    counted, count = weight * (match > _RELATED_SHAPE), group.max() + 1
    means = cut_means(plain, counted, scale, group, count)
    lead_weights = group_means(weight[:, None], counted, group, count)[:, 0] + _TINY
    group, match, lag = _fit(waves, weight, tapered(means))
    centre += lag
    group[match < _RELATED_SHAPE] = -1

    fiducial = np.array(ticks, np.float64) if reviewed else centre.copy()
    sizes = np.bincount(group + 1, minlength=count + 1)[1:]
    peaks = _peaks(means, lead_weights)
    for number in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]:
        members, template = group == number, means[:, number]
        offset = np.median((ticks - centre)[members]) if reviewed else peaks[number]
        if sizes[number] >= 0.01 * len(group):
            offset = memory.offset(template, lead_weights[:, number], offset)
        if sizes[number] >= 0.1 * len(group):
            memory.remember(template, offset)
        fiducial[members] = centre[members] + offset
    return Shapes(centre, fiducial, group, weight, scale, whole, waves)


def _first_fit(
    block: ResampledBlock, energy: Energy, ticks: Ints, scale: Floats32
) -> tuple[Floats, Floats32, Ints, Floats32]:
    """Each beat's centre, lead weights, group, and correlation with the group's rough template."""
    centre = _centres(around(energy.combined, ticks, _AROUND), ticks)

    def cut(beats: Ints | slice) -> Floats32:
        return tapered(block.cut(centre[beats] - HALF, _WIDTH), scale[:, beats])

    waves = cut(slice(None))
    weight = _lead_weights(block, energy, ticks, waves)
    # A lead that has now lost its weight may have pulled the centre aside.
    pulled = np.flatnonzero((energy.weight.take(ticks // CELL, axis=1) - weight).max(axis=0) > 0.1)
    if len(pulled):
        own = energy.leads.take(ticks[pulled] + _AROUND[:, None], axis=1)
        own /= np.square(scale.take(pulled, axis=1))[:, None]
        blend = (own / (3 + own) * weight.take(pulled, axis=1)[:, None]).sum(axis=0)
        centre[pulled] = _centres(blend, ticks[pulled])
        waves[:, :, pulled] = cut(pulled)

    templates = _find_templates(waves, weight)
    group, match, lag = _fit(waves, weight, templates)
    centre += lag
    far = np.flatnonzero(np.abs(lag) > 0.3)
    if len(far):
        group[far], match[far], lag = _fit(cut(far), weight.take(far, axis=1), templates)
        centre[far] += lag
    return centre, weight, group, match


def dot(first: Floats32, second: Floats32, columns: Ints | None = None) -> Floats32:
    """Shape (leads, beats). With `columns`, each beat meets that one of the second waves."""
    return dots(first, second, columns, vector_bytes())


def likeness(waves: Floats32, weight: Floats32, templates: Floats32) -> Floats32:
    """Shape (templates, beats): the correlation over all leads, by each beat's lead weights."""
    return correlations(waves, weight, templates, vector_bytes())


def _lead_weights(block: ResampledBlock, energy: Energy, ticks: Ints, waves: Floats32) -> Floats32:
    """By signal-to-noise ratio, and by whether the lead repeats itself: motion alone does not."""
    size = np.sqrt(dot(waves, waves) + _TINY)
    repeats = np.full(size.shape, 0.2, np.float32)
    for by in (1, 2, 3):
        match = dot(waves[:, :, by:], waves[:, :, :-by]) / (size[:, by:] * size[:, :-by])
        np.maximum(repeats[:, by:], match, out=repeats[:, by:])
    broken = block.lost.take(ticks + np.array([[-5], [0], [5]]), axis=1).any(axis=1)
    weight = energy.weight.take(ticks // CELL, axis=1)
    weight *= np.square(np.square(running_quantile(repeats, 7, 0.4)))
    weight[broken] *= 1e-3
    normalised: Floats32 = weight / (weight.sum(axis=0) + _TINY)
    return normalised


def _centres(nearby: Floats32, ticks: Ints) -> Floats:
    """The centre of energy near each tick: unlike a peak, it cannot jump between R and S."""
    return centres_of_mass(nearby, _AROUND, _CENTRE_REACH, _MOST_SHIFT).astype(np.float64) + ticks


def tapered(cuts: Floats32, scale: Floats32 | None = None) -> Floats32:
    """Waves from cuts of shape (leads, beats, ticks), in units of `scale`: faded towards the ends,
    and without offset and tilt, which belong to the baseline."""
    scale = np.ones(cuts.shape[:2], np.float32) if scale is None else np.ascontiguousarray(scale)
    return projected(cuts, _DETREND, scale, vector_bytes())


def tapered_rows(cuts: Floats32) -> Floats32:
    """As `tapered`, but still of shape (leads, beats, ticks)."""
    rows: Floats32 = cuts @ _DETREND.T
    return rows


def _find_templates(waves: Floats32, weight: Floats32) -> Floats32:
    """Take the commonest shape among the beats still unexplained, again and again."""
    templates: list[Floats32] = []
    while waves.shape[2] and len(templates) < _MAX_GROUPS:
        every = -(-waves.shape[2] // _SEEDS)
        seeds, lead_weight = waves[:, :, ::every].copy(), weight[:, ::every].copy()
        alike = likeness(seeds, lead_weight, seeds) > _SAME_SHAPE
        np.fill_diagonal(alike, True)
        found = len(templates)
        for _ in range(6 if found else 1):
            members = alike[alike.sum(axis=1).argmax()]
            if templates and members.sum() < 2:
                break
            shares = (lead_weight * members)[:, :, None]
            templates.append(seeds @ shares / (shares.sum(axis=1, keepdims=True) + _TINY))
            related = alike[members].any(axis=0)
            alike[related] = alike[:, related] = False
        if len(templates) == found:
            break
        new = np.concatenate(templates[found:], axis=2)
        left = np.flatnonzero(likeness(waves, weight, new).max(axis=0) < _SAME_SHAPE)
        waves, weight = waves.take(left, axis=2), weight.take(left, axis=1)
    return np.concatenate(templates, axis=2)


def _fit(waves: Floats32, weight: Floats32, templates: Floats32) -> tuple[Ints, Floats32, Floats32]:
    """Each wave's template, their correlation, and how many ticks the wave lies after it.

    The first template that fits well wins, so that common shapes are not split; else the best.
    The lag is one Gauss-Newton step.
    """
    group, match = first_to_fit(likeness(waves, weight, templates), _FITS_WELL)
    slopes = _DERIVATIVE @ templates
    of_group = [dot(each, each).take(group, axis=1) for each in (templates, slopes)]
    products = np.array([dot(waves, waves), *of_group, dot(waves, slopes, group)])
    products *= weight
    own, theirs, steepness, along = products.sum(axis=1)
    gain = np.maximum(match * np.sqrt(own / (theirs + _TINY)), 0.1)
    return group, match, (-along / (gain * steepness + _TINY)).clip(-2, 2) * (match > 0.6)


def group_means(waves: Floats32, weight: Floats32, group: Ints, count: int) -> Floats32:
    """Shape (leads, ticks, groups): by `weight`, and 0 where a group has none."""
    return wave_means(waves, weight, group, count, vector_bytes())


def _peaks(means: Floats32, lead_weights: Floats32) -> list[float]:
    """Where each mean, of shape (leads, groups, ticks), lies farthest from its first level."""
    levelled = means - means[:, :, :3].mean(axis=2, keepdims=True)
    starts = np.arange(HALF - 6, means.size, _WIDTH)
    fine = Block(0, levelled.reshape(1, -1)).cut(0, starts, 12 * _FINE + 1, 1 / _FINE)
    heights = np.einsum(
        "lkt,lk->kt", np.square(fine).reshape(*lead_weights.shape, -1), lead_weights
    )
    return [_vertex(height) / _FINE - 6 for height in heights]


def _vertex(values: Array) -> float:
    """The position of the maximum, refined by a parabola."""
    top = int(values.argmax())
    if not 0 < top < len(values) - 1:
        return top
    before, at, after = map(float, values[top - 1 : top + 2])
    return top + 0.5 * (after - before) / (2 * at - before - after)
