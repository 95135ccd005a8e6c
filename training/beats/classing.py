"""The cases for the networks of classes and rhythm."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.accuracy.beat_reference import FOLDS, Record, records
from ecgrisk.beats import classes
from ecgrisk.beats.energy import measure_energy
from ecgrisk.beats.network import Networks
from ecgrisk.beats.rhythm import interval_features, log_intervals
from ecgrisk.beats.series import shifted
from ecgrisk.beats.shapes import Landmarks, group_shapes
from ecgrisk.beats.stretch import RATE_HZ, stretches
from ecgrisk.beats.table import Beats
from training.beats.fit import Cases
from training.beats.rhythms import random_rhythm

Measured = tuple[classes.Evidence, Beats, int]
"""The evidence at the true beats, the truth, and the fold."""


def measure(record: Record) -> Measured:
    stretch = next(stretches(record.ecg))
    energy = measure_energy(stretch)
    ticks = record.truth.time_s * RATE_HZ - stretch.start
    shapes = group_shapes(stretch, energy, ticks, Landmarks())
    return classes.gather_evidence(stretch, energy, shapes), record.truth, record.fold


def ventricular_cases(measured: Measured) -> Cases:
    evidence, truth, fold = measured
    weights = np.select([truth.label == label for label in "QFS"], [0, 0.3, 1.5], 1.0)
    features, present = evidence.morphology.features, evidence.shapes.weight > 0
    return Cases.of(features, present, [np.isin(truth.label, ("V", "F"))], weights, fold)


def final_cases(measured: Measured, networks: Networks) -> tuple[Cases, Cases]:
    """For the `atria` and the `class` network."""
    evidence, truth, fold = measured
    by_shape = classes.ventricular_odds(evidence, networks)
    atrial = classes.rhythm_features(evidence, (by_shape < 0) & ~evidence.paced, networks)
    targets = [np.isin(truth.label, ("V", "F")), truth.label == "S", truth.label == "F"]
    features = classes.class_features(evidence, by_shape, atrial)
    weights = np.select([truth.label == label for label in "QF"], [0, 0.5], 1.0)
    return (
        Cases.of(atrial, None, [truth.af], weights, fold),
        Cases.of(features, None, targets, weights, fold),
    )


def interval_cases(data: Path) -> Iterator[Cases]:
    """From the annotations of real records, and from random rhythms."""
    databases = {"afdb": 0.5, "nsr2db": 0.2, "mitdb": 2, "svdb": 2, "cpsc2021": 4}
    for database, weight in databases.items():
        for record in records(data, database):
            yield from _interval_cases(record.truth, weight, record.fold)
    random = np.random.default_rng(0)
    for number in range(1500):
        rhythm = random_rhythm(random, random.choice([10, 60, 150, 150]))
        time_s, labels, _, af = map(np.array, zip(*rhythm.beats, strict=True))
        truth = Beats.at(time_s * 1000 + random.normal(0, 2, len(af)), 1000, labels)
        truth.af[:] = af
        yield from _interval_cases(truth, 1, number % FOLDS)


def _interval_cases(truth: Beats, weight: float, fold: int) -> Iterator[Cases]:
    log_rr, known = log_intervals(truth.time_s, truth.after_gap)
    conducted = np.isin(truth.label, ("N", "S"))
    valid = known & conducted & shifted(conducted, -1)
    if valid.sum() >= 5:
        weights = weight * (np.arange(len(truth)) % 3 == 0)
        yield Cases.of(interval_features(log_rr, valid), None, [truth.af], weights, fold)
