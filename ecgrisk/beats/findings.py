"""What is measured on each beat while its block is in memory, and kept for judging it later."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgrisk.beats.detect import SURELY_A_BEAT
from ecgrisk.beats.energy import Energy
from ecgrisk.beats.exchanges import exchanged_before
from ecgrisk.beats.families import FamilyMemory
from ecgrisk.beats.morphology import LEAST_P, Morphology, compare, describe
from ecgrisk.beats.network import Networks, judge
from ecgrisk.beats.pacing import paced_beats
from ecgrisk.beats.quality import clean_beats, gaps, glitched, long_intervals, relative_noise
from ecgrisk.beats.resampled import RATE_HZ, ResampledBlock
from ecgrisk.beats.rhythm import SURE_ODDS, log_intervals
from ecgrisk.beats.shapes import FiducialMemory, dot, group_shapes
from ecgrisk.signal.arrays import Array, Bools, Floats, Floats32, true_runs
from ecgrisk.signal.series import running_mean, running_quantile, shifted

TRAITS = (
    "slowness",
    "p_lag",
    "p_ratio",
    "p_size",
    "p_place",
    "p_repeats",
    "p_match",
    "distance_from_usual",
    "distance_from_group",
    "noise",
    "sureness",
)
"""The first rows of `Findings.signal`. Their means describe a family."""
SIGNAL_ROWS = len(TRAITS) + 17
FOR_RHYTHM = slice(TRAITS.index("p_repeats"), None)
"""The earlier rows say more about who the patient is than about the beat."""
_GUESS_ODDS = 2.0
"""A beat with lower log odds is little better than a guess."""


class Findings(NamedTuple):
    """Each array has the beats along its last axis."""

    time_s: Floats
    family: NDArray[np.int32]
    exchanged: Bools
    """Leads were exchanged or reversed just before this beat."""
    clean_leads: NDArray[np.uint64]
    after_gap: Bools
    guessed: Bools
    """The detector was in doubt, and no lead is clean."""
    cut_off: Bools
    """Part of the QRS is missing in every lead."""
    paced: Bools
    """As far as one block can tell."""
    spiked: Bools
    """A spike lies at the start of the QRS."""
    by_shape: Floats32
    """The log odds that the beat is ventricular."""
    signal: Floats32
    """Shape (SIGNAL_ROWS, beats). The last row holds the log odds of an atrial ectopic beat."""

    @classmethod
    def joined(cls, parts: Sequence["Findings"]) -> "Findings":
        return cls(*(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)))

    def select(self, keep: Bools) -> "Findings":
        """Few beats are dropped, so whole runs are copied."""
        runs = [slice(*run) for run in zip(*true_runs(keep), strict=True)] or [slice(0)]
        columns: Sequence[Array] = self
        return self.joined([Findings(*(column[..., run] for column in columns)) for run in runs])


@dataclass(frozen=True, eq=False)
class Examined:
    """The beats of one block, before their shapes are judged."""

    findings: Findings
    features: Floats32
    """Shape (inputs, leads, beats)."""
    present: Bools

    def judged(self, networks: Networks) -> Findings:
        log_odds = judge(networks["ectopy"], self.features, self.present)
        ventricular, atrial = log_odds.clip(-SURE_ODDS, SURE_ODDS)
        signal = np.concatenate([self.findings.signal, atrial[None]])
        return self.findings._replace(by_shape=ventricular, signal=signal)


class Examiner:
    """Measures block after block, and remembers the shapes that it has met."""

    def __init__(self, leads: int, most_noise: float) -> None:
        self.families, self._fiducials = FamilyMemory(leads), FiducialMemory()
        self._most_noise = most_noise

    def examine(
        self, block: ResampledBlock, energy: Energy, ticks: Array, log_odds: Floats32 | None
    ) -> Examined:
        """`log_odds` are the detector's; reviewed beats have none."""
        shapes = group_shapes(block, energy, ticks, self._fiducials, reviewed=log_odds is None)
        noise = relative_noise(block, shapes)
        centre = np.rint(shapes.centre).astype(np.int64)
        cut_off = np.all(block.lost.take([centre - 4, centre + 4], axis=1).any(axis=1), axis=0)
        # Half a QRS cannot be timed, so the intervals on both sides of it are unknown.
        after_gap = gaps(block, energy, shapes.fiducial) | cut_off | shifted(cut_off, -1)
        log_rr, _ = log_intervals(shapes.fiducial / RATE_HZ, after_gap)
        paced, spiked = paced_beats(block, shapes)
        morphology = describe(shapes, log_rr, noise, paced)

        clean = clean_beats(noise, self._most_noise) & (paced | ~glitched(block, shapes))
        if log_odds is None:
            # A reviewer who kept marking beats through bad signal missed none there.
            after_gap &= long_intervals(ticks)
            log_odds = np.full(len(ticks), SURELY_A_BEAT, np.float32)
        # Rhythmic motion can repeat itself as closely as a heart does, but leaves doubt throughout.
        guessed = log_odds < _GUESS_ODDS
        clean &= running_mean(guessed, 4) < 0.5
        guessed &= ~clean.any(axis=0)
        bits = np.uint64(1) << np.arange(len(clean), dtype=np.uint64)
        signal = [
            *morphology.traits,
            np.log(noise.min(axis=0).clip(0.01, 1)),
            np.minimum(log_odds, SURELY_A_BEAT),
            *_atrial_rows(morphology, shapes.weight, noise),
        ]
        family = self.families.assign(shapes)
        findings = Findings(
            time_s=(shapes.fiducial + block.start) / RATE_HZ,
            family=family,
            exchanged=exchanged_before(shapes, family),
            clean_leads=bits @ clean,
            after_gap=after_gap,
            guessed=guessed,
            cut_off=cut_off,
            paced=paced,
            spiked=spiked,
            by_shape=np.zeros(len(ticks), np.float32),
            signal=np.array(signal, np.float32),
        )
        return Examined(findings, morphology.features, shapes.weight > 0)


def _atrial_rows(morphology: Morphology, weight: Floats32, noise: Floats32) -> list[Array]:
    """How each P region matches the usual one and those before it, in the leads that show it."""
    waves, energy, usual = morphology.p_waves, morphology.p_energy, morphology.p_beside_usual
    last, second_last = (
        compare(
            energy, np.roll(energy, by, axis=1), dot(waves, np.roll(waves, by, axis=2)), LEAST_P
        )
        for by in (1, 2)
    )
    steady = running_mean(np.maximum(last[1], second_last[1]), 12).astype(np.float32)
    lead_weight = weight * np.square(np.maximum(steady, 0) + 0.2)
    lead_weight /= lead_weight.sum(axis=0) + np.float32(1e-20)
    size = np.log(energy + LEAST_P / 4)
    per_lead = [*usual, *last, *second_last[:2], steady, size, *morphology.features[:2]]
    pooled = (np.array(per_lead) * lead_weight).sum(axis=1)
    return [
        *pooled,
        running_quantile(pooled[0], 15, 0.25),
        running_mean(pooled[1], 100),
        (np.log(noise.clip(0.01, 1)) * lead_weight).sum(axis=0),
        np.ones(len(size[0])),
    ]
