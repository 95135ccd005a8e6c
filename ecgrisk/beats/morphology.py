"""How each beat differs from the patient's usual beat, lead by lead."""

from dataclasses import dataclass

import numpy as np

from ecgrisk.arrays import Array, Bools, Floats, Floats32
from ecgrisk.beats.network import stack_features
from ecgrisk.beats.quality import AFTER, BEFORE
from ecgrisk.beats.series import running_quantile, shifted
from ecgrisk.beats.shapes import HALF, Shapes, group_means, likeness, tapered

_BLOCK = 16
_TINY = np.float32(1e-6)


@dataclass(frozen=True, eq=False)
class Parts:
    """Waves of shape (leads, beats, samples), in units of the lead's typical QRS."""

    p: Floats32
    qrs: Floats32
    t: Floats32

    @classmethod
    def of(cls, waves: Floats32) -> "Parts":
        return cls(*(waves @ operator for operator in _OPERATORS))


def _operators() -> list[Floats32]:
    """Matrices that cut the P region, the QRS and the ST-T from a beat, without its baseline."""
    ticks = np.arange(-BEFORE, AFTER)[:, None]

    def averages(centres: Array, width: float) -> Array:
        shares = np.maximum(0, 1 - np.abs(ticks - centres) / width)
        return shares / shares.sum(axis=0)  # type: ignore[no-any-return]

    trend = np.linalg.qr(np.vander(np.arange(11), 2))[0]
    p = averages(np.arange(-28, -7, 2), 2) @ (np.eye(11) - trend @ trend.T)
    qrs = tapered(averages(np.arange(-HALF, HALF + 1), 1).astype(np.float32))
    t = averages(np.arange(9, 34, 4), 4) - averages(np.array([-10]), 3)
    return [operator.astype(np.float32) for operator in (p, qrs, t)]


_OPERATORS = _operators()


@dataclass(frozen=True, eq=False)
class Morphology:
    features: Floats32
    """Shape (leads, beats, inputs)."""
    parts: Parts
    usual: Parts
    """The usual beat at the time of each beat."""


def describe(
    waves: Floats32, shapes: Shapes, log_rr: Floats, noise: Floats32, paced: Bools
) -> Morphology:
    """`waves` are whole beats, in units of the lead's typical QRS."""
    group = shapes.group + 1
    sizes = np.bincount(group)
    means = Parts.of(group_means(waves, shapes.weight, group, len(sizes)))
    early = np.clip(log_rr - running_quantile(log_rr, 8, 0.6, every=2), -0.6, 0.6)
    followed = np.clip(shifted(log_rr, 1) - log_rr, -0.8, 0.8)

    def by_group(values: Array) -> Array:
        return np.bincount(group, values) / np.maximum(sizes, 1)  # type: ignore[no-any-return]

    say = np.repeat(shapes.weight.mean(axis=1, keepdims=True), len(sizes), axis=1)
    kin = likeness(means.qrs, say, means.qrs)
    slowness = (_slowness(means.qrs) * say).sum(axis=0)
    merit = np.log((kin > 0.9) @ sizes + sizes + 0.01) - 3 * slowness - 2 * by_group(paced)
    merit += 4 * np.minimum(by_group(early - followed) / 2, 0)
    merit -= 50 * (sizes < 0.04 * len(group)) + 20 * (np.arange(len(sizes)) == 0)
    dominant = int(merit.argmax())
    is_usual = (kin[dominant] > 0.9)[group] & (group > 0) | (group == dominant)

    parts = Parts.of(waves)
    # Late beats count most: their P wave is the sinus node's, and clear of the last T wave.
    usual = _local_mean(parts, shapes.weight * (is_usual * np.exp(4 * early)).astype(np.float32))
    own = _contrast(parts, usual)
    typical = Parts(*(part[:, [dominant]] for part in vars(means).values()))
    grouped = group > 0
    of_group = [
        np.where(grouped, theirs[:, group], mine)
        for theirs, mine in zip(_contrast(means, typical), own, strict=True)
    ]
    rest = np.where(is_usual, np.stack(own[:2]), np.nan)
    scatter = np.nan_to_num(running_quantile(rest, 10, 0.6, every=4), nan=-2.5)
    columns = [
        *own,
        *of_group,
        *scatter,
        *(shifted(own[0], by) for by in (-1, 1)),
        _slowness(typical.qrs),
        np.log(dot(typical.p, typical.p) + 1e-3),
        np.log(np.clip(noise, 0.01, 1)),
        np.log(shapes.weight / (shapes.weight.max(axis=0) + _TINY) + 0.01),
        grouped,
        np.log(sizes[group] / sizes[dominant] * grouped + 0.02),
        kin[dominant, group] * grouped,
        early,
        followed,
        np.clip(log_rr - shifted(log_rr, -1), -0.8, 0.8),
        log_rr,
        *(np.where(grouped, by_group(x)[group], x) for x in (early, followed)),
        running_quantile(np.abs(followed), 12, 0.3, every=4),
    ]
    return Morphology(stack_features(columns), parts, usual)


def dot(first: Floats32, second: Floats32) -> Floats32:
    products: Floats32 = np.einsum("...t,...t->...", first, second)
    return products


def compare(waves: Floats32, usual: Floats32, least: float) -> list[Array]:
    """Log distance, correlation and log size ratio. Energies under `least` count for little."""
    own, theirs, shared = dot(waves, waves) + least, dot(usual, usual) + least, dot(waves, usual)
    distance = np.maximum(own + theirs - 2 * shared, least) / (own + theirs)
    return [np.log(distance + 0.004), shared / np.sqrt(own * theirs), np.log(own / theirs)]


def _contrast(parts: Parts, usual: Parts) -> list[Array]:
    qrs_distance, correlation, size = compare(parts.qrs, usual.qrs, 1e-3)
    t_change = parts.t - usual.t
    slowness = _slowness(parts.qrs)
    return [
        qrs_distance,
        np.log(dot(t_change, t_change) + 0.02),
        np.log(1.01 - correlation),
        size.clip(-4, 4),
        slowness,
        slowness - _slowness(usual.qrs),
        compare(parts.t, usual.t, 0.05)[1],
        *compare(parts.p, usual.p, 2e-3)[1:],
    ]


def _slowness(qrs: Floats32) -> Floats32:
    """The logarithm of size over slope, which grows with the QRS's width."""
    energy = dot(qrs, qrs) + _TINY
    slowness: Floats32 = -0.5 * np.log(2.01 - 2 * dot(qrs[..., 1:], qrs[..., :-1]) / energy)
    return slowness


def _local_mean(parts: Parts, weight: Floats32) -> Parts:
    """The weighted mean of the beats nearby, reaching farther where those have no weight."""
    count = weight.shape[1]
    starts = np.arange(0, count, _BLOCK)
    nearness = ((1 + np.abs(starts[:, None] - starts) / _BLOCK) ** -2.5).astype(np.float32)
    totals = nearness @ np.add.reduceat(weight, starts, axis=1)[:, :, None] + np.float32(1e-20)

    def mean(waves: Floats32) -> Floats32:
        sums = np.add.reduceat(waves * weight[:, :, None], starts, axis=1)
        return np.repeat(nearness @ sums / totals, _BLOCK, axis=1)[:, :count]

    return Parts(mean(parts.p), mean(parts.qrs), mean(parts.t))
