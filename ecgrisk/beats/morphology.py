"""How each beat differs from the patient's usual beat, lead by lead."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgrisk._kernels.likeness import RUN_BEATS, cut_means, projected, run_sums
from ecgrisk.beats.network import stack_features
from ecgrisk.beats.rhythm import compensation
from ecgrisk.beats.shapes import BEFORE, HALF, Shapes, dot, group_means, likeness
from ecgrisk.signal.arrays import Array, Bools, Floats, Floats32, Ints
from ecgrisk.signal.series import running_mean, running_quantile, shifted
from ecgrisk.signal.simd import vector_bytes

LEAST_P = 2e-3
"""The energy under which a P region counts for little, beside a typical QRS's slope energy."""
_TINY = np.float32(1e-6)
_P_TICKS, _T_TICKS = np.arange(-29, -6), np.arange(-12, 37)
_P, _QRS, _T = np.s_[:, :11], np.s_[:, 11 : 12 + 2 * HALF], np.s_[:, 12 + 2 * HALF :]
"""The parts of a profile, which has shape (leads, samples, beats)."""


def _averages(ticks: Array, centres: Array, width: float) -> Floats32:
    shares = np.maximum(0, 1 - np.abs(ticks - centres[:, None]) / width)
    averages: Floats32 = (shares / shares.sum(axis=1, keepdims=True)).astype(np.float32)
    return averages


_TREND = np.linalg.qr(np.vander(np.arange(11, dtype=np.float32), 2))[0].astype(np.float32)
_P_AVERAGES = _averages(_P_TICKS, np.arange(-28, -7, 2), 2)
_P_WAVE = _P_AVERAGES - _TREND @ _TREND.T @ _P_AVERAGES
_T_WAVE = _averages(_T_TICKS, np.arange(9, 34, 4), 4) - _averages(_T_TICKS, np.array([-10]), 3)
_P_LAGS = np.arange(9)
"""Ticks. Behind the same PR interval, the centre of a wider QRS comes later."""
_SIGNED_LAGS = np.r_[_P_LAGS, -_P_LAGS]
_HUMP_TICKS = np.arange(-BEFORE, -6)
_HUMPS = _averages(_HUMP_TICKS, np.arange(-31, -13), 4) - 0.5 * (
    _averages(_HUMP_TICKS, np.arange(-38, -20), 2) + _averages(_HUMP_TICKS, np.arange(-25, -7), 2)
)
"""Each row measures a wave as long as a P wave, at one distance from the QRS."""
_AKIN = 0.9
_MOST_USUAL = 4
_AWAY_BEATS, _FEWEST_AWAY = 5, 16
"""Another shape is usual too if so many of its beats lie this far from every usual one."""
_FASTEST_CALM_RR_S = 0.5


@dataclass(frozen=True, eq=False)
class Morphology:
    features: Floats32
    """Shape (inputs, leads, beats)."""
    p_waves: Floats32
    """Shape (leads, samples, beats): the signal before each QRS, without its baseline."""
    p_energy: Floats32
    p_beside_usual: list[Array]
    """What `compare` finds between these and the usual beat's, at the time of each beat."""
    traits: list[Array]
    """Of each beat, over all leads: the rows that `findings.TRAITS` names."""


class _Measures(NamedTuple):
    """Shape (leads, beats): the energy of each part of a profile, and the QRS's slowness."""

    p: Floats32
    qrs: Floats32
    t: Floats32
    slowness: Floats32
    """The logarithm of size over slope, which grows with the QRS's width."""

    @classmethod
    def of(cls, profiles: Floats32) -> "_Measures":
        p, qrs, t = (dot(profiles[part], profiles[part]) for part in (_P, _QRS, _T))
        lasting = dot(profiles[_QRS][:, 1:], profiles[_QRS][:, :-1]) / (qrs + _TINY)
        return cls(p, qrs, t, -0.5 * np.log(2.01 - 2 * lasting))

    def take(self, columns: Ints) -> "_Measures":
        return _Measures(*(values.take(columns, axis=1) for values in self))


def describe(shapes: Shapes, log_rr: Floats, noise: Floats32, paced: Bools) -> Morphology:
    """Compare each beat with the usual beat of its time, and its group with another."""
    group, weight = shapes.group + 1, shapes.weight
    grouped, sizes = group > 0, np.bincount(group)
    profiles = _profiles(shapes)
    means = group_means(profiles, weight, group, len(sizes))
    of_beats, of_means = _Measures.of(profiles), _Measures.of(means)
    early = np.clip(log_rr - running_quantile(log_rr, 7, 0.6), -0.6, 0.6)
    followed = np.clip(shifted(log_rr, 1) - log_rr, -0.8, 0.8)
    all_early, all_followed, all_paced, all_rr = (
        np.bincount(group, values) / np.maximum(sizes, 1)
        for values in (early, followed, paced, log_rr)
    )

    # The usual beat is common, narrow, on time, not fast and not paced.
    lead_weight = np.repeat(weight.mean(axis=1, keepdims=True), len(sizes), axis=1)
    kin = likeness(means[_QRS], lead_weight, means[_QRS])
    merit = -3 * (of_means.slowness * lead_weight).sum(axis=0) - 2 * all_paced
    merit += 2 * np.minimum(all_early - all_followed, 0)
    merit += 2 * np.minimum(all_rr - np.log(_FASTEST_CALM_RR_S), 0)
    chosen, reference, is_usual = _usual_shapes(group, kin > _AKIN, merit)
    # A group is compared with the usual beat of its time, and a usual one with the block's first.
    votes = np.bincount(group * len(chosen) + reference * ~is_usual, None, len(sizes) * len(chosen))
    partner = chosen[votes.reshape(len(sizes), -1).argmax(axis=1)]

    # Late beats count most: their P wave is the sinus node's, and clear of the last T wave.
    counted = weight * (is_usual * np.exp(4 * early)).astype(np.float32)
    usual, column = _local_means(profiles, counted, reference)
    of_usual = _Measures.of(usual).take(column)
    own, own_p = _contrast(profiles, of_beats, usual, of_usual, column)
    with_partner, _ = _contrast(means, of_means, means, of_means.take(partner), partner)
    atrial = _atrial_signs(shapes, group, lead_weight, partner)
    p_energy = group_means(of_beats.p[:, None], weight, group, len(sizes))[:, 0]
    p_repeats = of_means.p / (p_energy + LEAST_P / 4)
    of_group = np.concatenate([with_partner, atrial, [p_repeats]]).take(group, axis=2)
    lone = np.flatnonzero(~grouped)
    of_group[: len(own), :, lone], of_group[len(own) :, :, lone] = own.take(lone, axis=2), 0
    scatter = running_quantile(np.where(is_usual, own[[0, 1, 7]], np.nan), 12, 0.6)
    scatter[np.isnan(scatter)] = -2.5
    shared = dot(profiles[_QRS], means[_QRS], group)
    fits_group = compare(of_beats.qrs, of_means.qrs.take(group, axis=1), shared, 1e-3)[0] * grouped
    rows = [
        *own,
        *of_group,
        *scatter,
        *(shifted(own[0], by) for by in (-1, 1)),
        # An early P wave deforms the T wave before it.
        shifted(own[1], -1) - scatter[1],
        compensation(log_rr),
        fits_group,
        of_means.slowness.take(partner[group], axis=1),
        np.log(of_usual.p + 1e-3),
        np.log(of_beats.p + 1e-3),
        np.log(np.clip(noise, 0.01, 1)),
        np.log(weight / (weight.max(axis=0) + _TINY) + 0.01),
        (own[0] * weight).sum(axis=0),
        grouped,
        is_usual,
        reference > 0,
        np.log((sizes / sizes[partner])[group] * grouped + 0.02),
        kin[partner[group], group] * grouped,
        early,
        followed,
        np.clip(log_rr - shifted(log_rr, -1), -0.8, 0.8),
        log_rr,
        np.where(grouped, all_early[group], early),
        np.where(grouped, all_followed[group], followed),
        running_quantile(np.abs(followed), 12, 0.3),
        *_outline(profiles, of_beats.qrs).swapaxes(0, 1),
    ]
    traits = [own[4], *of_group[len(own) + 1 :], of_group[len(own)], of_group[0], fits_group]
    return Morphology(
        stack_features(rows, noise.shape),
        profiles[_P],
        of_beats.p,
        own_p,
        list((np.array(traits) * weight).sum(axis=1)),
    )


def _usual_shapes(group: Ints, akin: Bools, merit: Floats) -> tuple[Ints, Ints, Bools]:
    """The usual groups, best first; which each beat is compared with; and whether it is akin.

    A shape that holds the rhythm where no usual beat is near becomes usual there, whatever it is.
    Its family is judged later, with the rest of the recording in view.
    """
    of_group = np.full(len(merit), -1)
    chosen: list[int] = []
    away = np.ones(len(group), bool)
    for number in range(_MOST_USUAL):
        sizes = np.bincount(group[away], minlength=len(merit))
        score = np.log(akin @ sizes + sizes + 0.01) + merit
        score -= 50 * (sizes < 0.04 * away.sum()) + 20 * (np.arange(len(merit)) == 0)
        best = int(score.argmax())
        if chosen and (best == 0 or sizes[best] < _FEWEST_AWAY):
            break
        chosen.append(best)
        of_group[1:][akin[best, 1:] & (of_group[1:] < 0)] = of_group[best] = number
        away = running_mean(of_group[group] >= 0, _AWAY_BEATS) == 0
    is_usual = of_group[group] >= 0
    places = np.flatnonzero(is_usual)
    nearest = places[np.searchsorted((places[1:] + places[:-1]) / 2, np.arange(len(group)))]
    return np.array(chosen), of_group[group[nearest]], is_usual


def _atrial_signs(shapes: Shapes, group: Ints, weight: Floats32, partner: Ints) -> Floats32:
    """Shape (5, leads, groups). Whether each group has its partner's P wave, how much earlier
    and larger it is, and the size and place of the likeliest P wave whatever its shape."""
    cuts = shapes.whole[:, :, :BEFORE]
    before = cut_means(cuts, shapes.weight, shapes.scale, group, len(partner)).swapaxes(1, 2)
    waves = _P_WAVE @ before[:, BEFORE + _P_TICKS - _P_LAGS[:, None]].swapaxes(0, 1)
    theirs = waves.take(partner, axis=3)
    mine = np.concatenate([waves, waves[[0] * len(_P_LAGS)]])
    theirs = np.concatenate([theirs[[0] * len(_P_LAGS)], theirs])
    own, other = (np.square(wave).sum(axis=2) + LEAST_P for wave in (mine, theirs))
    shared = (mine * theirs).sum(axis=2)
    best = (shared / (own + other) * weight).sum(axis=1).argmax(axis=0)
    own, other, shared = (
        values[best, :, np.arange(len(best))].T for values in (own, other, shared)
    )
    humps = np.abs(_HUMPS @ before[:, : len(_HUMP_TICKS)])
    rows = [
        shared / np.sqrt(own * other),
        _SIGNED_LAGS[best] / 4,
        np.log(own / other).clip(-4, 4),
        np.log(humps.max(axis=1) / 0.01 + 1),
        humps.argmax(axis=1) / len(_HUMPS),
    ]
    return stack_features(rows, own.shape)


def _outline(profiles: Floats32, qrs_energy: Floats32) -> Floats32:
    """The QRS and ST-T themselves, upright and of one size, for when no other beat can compare."""
    qrs = profiles[_QRS]
    skew = dot(qrs * qrs, qrs)
    gain = np.copysign(1 / np.sqrt(qrs_energy + np.float32(1e-3)), skew)
    outline = np.concatenate([qrs[:, 2:-2:2], profiles[_T]], axis=1)
    outline *= gain[:, None]
    return outline.clip(-2, 2, out=outline)


def compare(own: Floats32, theirs: Floats32, shared: Floats32, least: float) -> list[Array]:
    """Log distance, correlation and log size ratio, from two waves' energies and their product.

    Energies under `least` count for little.
    """
    own, theirs = own + least, theirs + least
    both = own + theirs
    distance = np.maximum(both - 2 * shared, least) / both
    return [np.log(distance + 0.004), shared / np.sqrt(own * theirs), np.log(own / theirs)]


def _profiles(shapes: Shapes) -> Floats32:
    """The P region, the QRS and the ST-T of each beat, in units of the lead's typical QRS."""

    def part(operator: Floats32, ticks: Ints) -> Floats32:
        cuts = shapes.whole[:, :, BEFORE + ticks[0] : BEFORE + ticks[-1] + 1]
        return projected(cuts, operator, shapes.scale, vector_bytes())

    return np.concatenate([part(_P_WAVE, _P_TICKS), shapes.qrs, part(_T_WAVE, _T_TICKS)], axis=1)


def _contrast(
    profiles: Floats32, own: _Measures, others: Floats32, theirs: _Measures, columns: Ints
) -> tuple[Floats32, list[Array]]:
    """The features of each profile beside that column of the others, and all of its P wave's."""
    p, qrs, t = (dot(profiles[part], others[part], columns) for part in (_P, _QRS, _T))
    qrs_distance, correlation, size = compare(own.qrs, theirs.qrs, qrs, 1e-3)
    atrial = compare(own.p, theirs.p, p, LEAST_P)
    rows = [
        qrs_distance,
        np.log(np.maximum(own.t + theirs.t - 2 * t, 0) + 0.02),
        np.log(1.01 - correlation),
        size.clip(-4, 4),
        own.slowness,
        own.slowness - theirs.slowness,
        t / np.sqrt((own.t + 0.05) * (theirs.t + 0.05)),
        *atrial[1:],
    ]
    return stack_features(rows, size.shape), atrial


def _local_means(profiles: Floats32, weight: Floats32, reference: Ints) -> tuple[Floats32, Ints]:
    """The weighted means of nearby beats with the same reference, reaching as far as needed, and
    which of them is each beat's."""
    run = np.arange(len(reference)) // RUN_BEATS
    nearness = _nearness(int(run[-1]) + 1)
    means = []
    for number in range(reference.max() + 1):
        counted = weight * (reference == number)
        sums, totals = (
            run_sums(values, counted, vector_bytes()) @ nearness
            for values in (profiles, np.ones_like(counted)[:, None])
        )
        means.append(sums / (totals + np.float32(1e-20)))
    return np.concatenate(means, axis=2), reference * len(nearness) + run


@lru_cache(maxsize=16)
def _nearness(count: int) -> Floats32:
    """Shape (runs, runs)."""
    falling = (np.abs(np.arange(1 - count, count)) + 1) ** -2.5
    return sliding_window_view(falling.astype(np.float32), count)[::-1].copy()
