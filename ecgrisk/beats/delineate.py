"""From an ECG to its table of beats."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ecgrisk.beats.classes import classify, reviewed_af, without_noisy_runs
from ecgrisk.beats.detect import REFRACTORY, detect
from ecgrisk.beats.energy import Energy, measure_energy
from ecgrisk.beats.families import NO_FAMILY, numbered, split_at
from ecgrisk.beats.fibrillation import SURELY_NOT, episodes_s, fibrillation_odds, without_organised
from ecgrisk.beats.findings import Examined, Examiner, Findings
from ecgrisk.beats.leads import SomeLeads, independent_leads, of_all_leads
from ecgrisk.beats.marching import without_false_fibrillation
from ecgrisk.beats.network import Networks, load_networks
from ecgrisk.beats.paced_families import with_paced_families
from ecgrisk.beats.pauses import without_false_pauses
from ecgrisk.beats.resampled import CELL, RATE_HZ, ResampledBlock, resampled_blocks
from ecgrisk.beats.settings import DelineateSettings
from ecgrisk.beats.table import Beats
from ecgrisk.beats.units import without_other_units
from ecgrisk.beats.waves import mark_waves
from ecgrisk.signal.arrays import Array, Bools, Floats, Floats32, Ints
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.series import shifted
from ecgrisk.signal.working import feeding_working_copy

_MAX_MOVE_S = 0.06
_LEAST_APART_S = 0.6 * REFRACTORY / RATE_HZ
_ALONE_S = 4.0
"""A noisy beat this far from all others is itself noise."""


def delineate(ecg: Ecg, settings: DelineateSettings, reviewed: Beats | None = None) -> Beats:
    """Find, class, grade and mark the beats.

    Reviewed beats keep their number, order, labels, pacing and VF, and their AF if they have any.
    They are aligned with others of their shape, put into families, graded and marked.
    """
    leads = independent_leads(ecg)
    beats = find_beats(
        SomeLeads(feeding_working_copy(ecg), leads), settings, load_networks(), reviewed
    )
    if reviewed is None:
        beats = without_false_pauses(ecg, beats)
    beats = mark_waves(ecg, beats, leads=leads)
    if len(leads) < ecg.n_leads:
        beats = replace(beats, clean_leads=of_all_leads(beats.clean_leads, ecg, leads))
    return without_other_units(ecg, beats)


def find_beats(
    ecg: Ecg, settings: DelineateSettings, networks: Networks, reviewed: Beats | None = None
) -> Beats:
    """All of `delineate` but the wave marks."""
    examiner = Examiner(ecg.n_leads, settings.max_noise_pct / 100)
    if reviewed is None:
        beats = _detected(ecg, examiner, networks)
    elif reviewed.fs_hz != ecg.fs_hz:
        raise ValueError(f"the beats are at {reviewed.fs_hz} Hz, but the ECG at {ecg.fs_hz} Hz")
    else:
        beats = _reviewed(ecg, examiner, networks, reviewed)
    if not len(beats):
        return beats
    too_long = np.diff(beats.time_s, prepend=-np.inf) > settings.max_pause_s
    in_vf, edges_passed = beats.in_vf, np.searchsorted(beats.vf_episodes.ravel(), beats.r, "right")
    after_vf = edges_passed != shifted(edges_passed, -1)
    # Fast tachycardia shades into flutter, so a ventricular deflection there stays V.
    label = np.where(in_vf & (beats.label != "V"), "Q", beats.label)
    clean_leads = beats.clean_leads * ~in_vf
    usable = clean_leads > 0
    return replace(
        beats,
        label=label,
        af=beats.af & ~in_vf,
        usable=usable,
        clean_leads=clean_leads,
        after_gap=beats.after_gap | too_long | in_vf | after_vf,
        shape=numbered(beats.shape, label, usable)
        if ecg.n_leads and not beats.is_aligned
        else beats.shape,
        paced=beats.paced & ~in_vf,
    )


def _blocks(ecg: Ecg) -> Iterator[ResampledBlock]:
    return resampled_blocks(ecg) if ecg.n_leads and ecg.n_samples else iter(())


def examine_detected(
    block: ResampledBlock, energy: Energy, examiner: Examiner, networks: Networks
) -> tuple[Examined, Bools] | None:
    """The block's beats, if it has any, and which of them are its own."""
    ticks, log_odds = detect(block, energy, networks)
    own = (ticks >= block.own.start - REFRACTORY // 4) & (ticks < block.own.stop)
    return (examiner.examine(block, energy, ticks, log_odds), own) if own.any() else None


def distinct(found: Findings, ecg: Ecg) -> Findings:
    """Without beats found twice, and without stray ones."""
    time_s = np.clip(found.time_s, 0, (ecg.n_samples - 1) / ecg.fs_hz)
    # Two blocks may both claim a beat on their border, and two peaks may align to one QRS.
    latest_s = np.maximum.accumulate(np.r_[-np.inf, time_s[:-1]])
    keep = time_s - latest_s > max(1 / ecg.fs_hz, _LEAST_APART_S)
    after_gap = found.after_gap.copy()
    if ecg.duration_s > 2 * _ALONE_S:
        far = np.diff(time_s, prepend=-np.inf, append=np.inf) > _ALONE_S
        stray = far[:-1] & far[1:] & (found.clean_leads == 0)
        keep &= ~stray
        after_gap[1:] |= stray[:-1]
    return found._replace(time_s=time_s, after_gap=after_gap).select(keep)


def _survey(ecg: Ecg, examiner: Examiner, networks: Networks) -> tuple[Findings | None, Floats32]:
    """One walk through the signal: the findings on its beats, and each second's odds of VF."""
    parts: list[Findings] = []
    vf_odds = np.full(int(ecg.duration_s) + CELL // RATE_HZ + 1, SURELY_NOT, np.float32)
    for block in _blocks(ecg):
        if block.lost.all():
            continue
        energy = measure_energy(block)
        odds = fibrillation_odds(block, energy, networks)
        first_s = (block.start + block.own.start) // RATE_HZ
        vf_odds[first_s : first_s + len(odds)] = odds
        if examined := examine_detected(block, energy, examiner, networks):
            parts.append(examined[0].judged(networks).select(examined[1]))
    return Findings.joined(parts) if parts else None, vf_odds


def _vf_episodes(ecg: Ecg, log_odds: Floats32) -> Ints:
    samples: Ints = np.rint(episodes_s(log_odds) * ecg.fs_hz).astype(np.int64)
    return samples.clip(0, ecg.n_samples)


def _detected(ecg: Ecg, examiner: Examiner, networks: Networks) -> Beats:
    found, vf_odds = _survey(ecg, examiner, networks)
    if found is None or not len((found := distinct(found, ecg)).time_s):
        return replace(Beats.at([], ecg.fs_hz), vf_episodes=_vf_episodes(ecg, vf_odds))
    found = found._replace(family=examiner.families.resolved(found.family))
    found = with_paced_families(ecg, found)
    classes = classify(found, networks)
    beats = replace(
        Beats.at(found.time_s * ecg.fs_hz, ecg.fs_hz, classes.label),
        af=classes.af,
        clean_leads=found.clean_leads,
        after_gap=found.after_gap | classes.doubtful | shifted(classes.doubtful, -1),
        shape=split_at(found.exchanged, found.family),
        paced=found.paced,
        vf_episodes=_vf_episodes(ecg, without_organised(vf_odds, found.time_s, found.family)),
    )
    return without_noisy_runs(without_false_fibrillation(ecg, beats.select(~classes.artefact)))


def _reviewed(ecg: Ecg, examiner: Examiner, networks: Networks, reviewed: Beats) -> Beats:
    inside = (reviewed.r >= 0) & (reviewed.r < ecg.n_samples)
    found = _examine_given(ecg, examiner, networks, reviewed.time_s[inside].clip(0) * RATE_HZ)
    clean_leads, after_gap = np.zeros(len(reviewed), np.uint64), reviewed.after_gap.copy()
    beats, af, family = reviewed, reviewed.af.copy(), reviewed.shape
    if found is not None:
        clean_leads[inside] = found.clean_leads
    if found is not None and not reviewed.is_aligned:
        position = reviewed.fiducial
        position[inside] = _within_reach(found.time_s * ecg.fs_hz, position[inside], ecg)
        # The rate of a ventricular run must stay the reviewer's.
        ventricular = reviewed.label == "V"
        in_run = ventricular & (np.r_[False, ventricular[:-1]] | np.r_[ventricular[1:], False])
        position[in_run] = reviewed.fiducial[in_run]
        after_gap[inside] |= found.after_gap
        family = np.full(len(reviewed), NO_FAMILY, np.int32)
        family[inside] = split_at(found.exchanged, examiner.families.resolved(found.family))
        beats = Beats.at(position, ecg.fs_hz, reviewed.label)
    beats = replace(
        beats,
        clean_leads=clean_leads,
        after_gap=after_gap,
        shape=family,
        paced=reviewed.paced,
        vf_episodes=reviewed.vf_episodes,
        rhythm_reviewed=reviewed.rhythm_reviewed,
    )
    if len(af) and not (reviewed.rhythm_reviewed or af.any()):
        if found is None or not inside.all():
            af = reviewed_af(beats, None, networks)
        if found is not None:
            af[inside] = reviewed_af(beats.select(inside), found.signal, networks)
    return replace(beats, af=af)


def _examine_given(
    ecg: Ecg, examiner: Examiner, networks: Networks, ticks: Array
) -> Findings | None:
    parts = []
    for block in _blocks(ecg):
        edges = np.array([CELL, block.samples.shape[1] - CELL]) + block.start
        near = ticks[slice(*np.searchsorted(ticks, edges))]
        own = (near >= block.own.start + block.start) & (near < block.own.stop + block.start)
        if own.any():
            examined = examiner.examine(block, measure_energy(block), near - block.start, None)
            parts.append(examined.judged(networks).select(own))
    return Findings.joined(parts) if parts else None


def _within_reach(aligned: Floats, annotated: Floats, ecg: Ecg) -> Floats:
    """The aligned positions, except any that strayed far or could pass a neighbour."""
    spacing = np.diff(annotated, prepend=-np.inf, append=np.inf)
    reach = np.minimum(np.minimum(spacing[:-1], spacing[1:]) / 2 - 1, _MAX_MOVE_S * ecg.fs_hz)
    moved = np.where(np.abs(aligned - annotated) < reach, aligned, annotated)
    return np.clip(moved, -0.49, ecg.n_samples - 0.51)
