"""From an ECG to its table of beats."""

from dataclasses import replace

import numpy as np

from ecgrisk.arrays import Array
from ecgrisk.beats.detect import detect
from ecgrisk.beats.energy import measure_energy
from ecgrisk.beats.quality import AFTER, BEFORE, gaps, relative_noise
from ecgrisk.beats.series import running_quantile, shifted
from ecgrisk.beats.settings import DelineateSettings
from ecgrisk.beats.shapes import Landmarks, group_shapes
from ecgrisk.beats.stretch import RATE_HZ, stretches
from ecgrisk.beats.table import Beats
from ecgrisk.beats.waves import mark_waves
from ecgrisk.ecg import Ecg


def delineate(ecg: Ecg, settings: DelineateSettings, reviewed: Beats | None = None) -> Beats:
    """Find, class and mark the beats; or, given reviewed beats, measure those."""
    if not ecg.n_leads or not ecg.n_samples:
        return reviewed if reviewed is not None else Beats.at([], ecg.fs_hz)
    step = ecg.fs_hz / RATE_HZ
    landmarks = Landmarks()
    parts: list[tuple[Array, ...]] = []
    for stretch in stretches(ecg):
        energy = measure_energy(stretch)
        if reviewed is None:
            ticks: Array = detect(stretch, energy)
        else:
            ticks = reviewed.fiducial / step - stretch.start
        ticks = ticks[(ticks > 100) & (ticks < stretch.samples.shape[1] - 100)]
        if not len(ticks):
            continue
        shapes = group_shapes(stretch, energy, ticks, landmarks, reviewed=reviewed is not None)
        waves = stretch.cut(shapes.centre - BEFORE, BEFORE + AFTER)
        clean = relative_noise(stretch, shapes, waves) < settings.max_noise_pct / 100
        bits = (clean.T << np.arange(ecg.n_leads, dtype=np.uint64)).sum(axis=1, dtype=np.uint64)
        odd = shapes.group != np.bincount(shapes.group + 1).argmax() - 1
        own = (ticks >= stretch.own.start) & (ticks < stretch.own.stop)
        columns = (shapes.fiducial + stretch.start) * step, bits, odd, gaps(stretch, energy, ticks)
        parts.append(tuple(column[own] for column in columns))
    if not parts:
        return Beats.at([], ecg.fs_hz)
    position, bits, odd, after_gap = map(np.concatenate, zip(*parts, strict=True))
    position = np.clip(position, 0, ecg.n_samples - 1)
    rr = np.diff(position, prepend=-np.inf)
    usual = running_quantile(rr, 8)
    early = rr < 0.85 * usual
    with np.errstate(invalid="ignore"):
        af = running_quantile(np.abs(rr - shifted(rr, -1)) / usual, 30, 0.35) > 0.06
    label = np.where(early & odd, "V", np.where(early & ~af, "S", "N"))
    beats = Beats.at(position, ecg.fs_hz, label if reviewed is None else reviewed.label)
    after_gap |= rr > settings.max_pause_s * ecg.fs_hz
    beats = replace(beats, af=af, usable=bits > 0, clean_leads=bits, after_gap=after_gap)
    return mark_waves(ecg, beats)
