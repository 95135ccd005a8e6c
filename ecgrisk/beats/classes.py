"""The AAMI class and the atrial rhythm of each beat in a stretch."""

from dataclasses import dataclass

import numpy as np

from ecgrisk.arrays import Array, Bools, Floats, Floats32
from ecgrisk.beats.energy import Energy
from ecgrisk.beats.morphology import Morphology, compare, describe
from ecgrisk.beats.network import Networks, probability, stack_features
from ecgrisk.beats.pacing import paced_beats
from ecgrisk.beats.quality import AFTER, BEFORE, gaps, relative_noise
from ecgrisk.beats.rhythm import atrial_features, episodes, interval_odds, log_intervals
from ecgrisk.beats.series import running_mean, running_quantile, shifted
from ecgrisk.beats.shapes import Shapes
from ecgrisk.beats.stretch import RATE_HZ, Stretch


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is measured on the beats of a stretch, before any is judged."""

    shapes: Shapes
    noise: Floats32
    after_gap: Bools
    log_rr: Floats
    known_rr: Bools
    paced: Bools
    cut_off: Bools
    """Part of the QRS is missing in every lead."""
    morphology: Morphology


def gather_evidence(stretch: Stretch, energy: Energy, shapes: Shapes) -> Evidence:
    waves = stretch.cut(shapes.centre - BEFORE, BEFORE + AFTER)
    noise = relative_noise(stretch, shapes, waves)
    after_gap = gaps(stretch, energy, shapes.fiducial)
    log_rr, known = log_intervals(shapes.fiducial / RATE_HZ, after_gap)
    paced = paced_beats(stretch, shapes)
    ticks = np.rint(shapes.centre).astype(np.int64)
    cut_off = (stretch.lost[:, ticks - 4] | stretch.lost[:, ticks + 4]).all(axis=0)
    waves /= shapes.scale[:, :, None]
    morphology = describe(waves, shapes, log_rr, noise, paced)
    return Evidence(shapes, noise, after_gap, log_rr, known, paced, cut_off, morphology)


def classify(evidence: Evidence, networks: Networks, reviewed: Array | None) -> tuple[Array, Bools]:
    """Labels, which are the reviewed ones if given, and AF."""
    if reviewed is not None:
        conducted = np.isin(reviewed, ("N", "S"))
        return reviewed, _af(rhythm_features(evidence, conducted, networks), networks)
    by_shape = ventricular_odds(evidence, networks)
    atrial = rhythm_features(evidence, (by_shape < 0) & ~evidence.paced, networks)
    af = _af(atrial, networks)
    ventricular, early, fused = networks["class"](class_features(evidence, by_shape, atrial)).T
    rules = {
        "Q": evidence.paced | evidence.cut_off,
        "F": (ventricular > 0) & (fused > 0),
        "V": ventricular > 0,
        "S": (early > 0) & ~af,
    }
    return np.select(list(rules.values()), list(rules), "N"), af


def ventricular_odds(evidence: Evidence, networks: Networks) -> Floats32:
    log_odds = networks["ventricular"](evidence.morphology.features, evidence.shapes.weight > 0)
    return log_odds[:, 0].clip(-9, 9)


def rhythm_features(evidence: Evidence, conducted: Bools, networks: Networks) -> Floats32:
    by_intervals = interval_odds(evidence.log_rr, evidence.known_rr, conducted, networks)
    p_waves, weight = evidence.morphology.parts.p, evidence.shapes.weight
    return atrial_features(by_intervals, evidence.log_rr, p_waves, weight, conducted)


def class_features(evidence: Evidence, by_shape: Floats32, atrial: Floats32) -> Floats32:
    """Each beat's timing and P wave beside those of its neighbours, with their verdicts."""
    log_rr, weight, group = evidence.log_rr, evidence.shapes.weight, evidence.shapes.group + 1
    chance = probability(by_shape)
    of_group = np.bincount(group, by_shape) / np.maximum(np.bincount(group), 1)
    undisturbed = (chance < 0.5) & (shifted(chance, -1) < 0.5)
    cycles = np.where(undisturbed, log_rr, np.nan)
    near = running_quantile(cycles, 5, 0.7)
    levels = [
        *(shifted(log_rr, by) for by in (-4, -3, -2, -1, 1, 2, 3)),
        *(shifted(near, by) for by in (-17, -6, 0, 6, 17)),
        *(running_quantile(cycles, 40, share, every=16) for share in (0.2, 0.5, 0.9)),
    ]
    steps = np.abs(cycles - shifted(cycles, -1))
    unsteady = [running_quantile(steps, 20, share, every=8) for share in (0.3, 0.7)]
    p_waves = evidence.morphology.parts.p
    p_contrast = [
        (measure * weight).sum(axis=0)
        for other in (evidence.morphology.usual.p, np.roll(p_waves, 1, axis=1))
        for measure in compare(p_waves, other, 2e-3)
    ]
    own = stack_features(
        [
            by_shape,
            np.where(group > 0, of_group[group], by_shape),
            *(shifted(chance, by) for by in (-2, -1, 1)),
            running_mean(chance, np.ones(len(chance)), 15, 15),
            np.log(evidence.noise.min(axis=0).clip(0.01, 1)),
            (evidence.morphology.features[:, :, 0] * weight).sum(axis=0),
            log_rr,
            *(np.tanh(3 * np.nan_to_num(log_rr - level)) for level in levels),
            *(np.log(np.nan_to_num(step, nan=0.03) + 0.01) for step in unsteady),
            *p_contrast,
            *(shifted(p_contrast[k], by) for k, by in ((0, -1), (0, 1), (3, 1))),
            running_quantile(p_contrast[0], 20, 0.3, every=8),
        ]
    )
    return np.concatenate([own, atrial[:, :, 8:]], axis=2)


def _af(atrial: Floats32, networks: Networks) -> Bools:
    return episodes(networks["atria"](atrial)[:, 0])
