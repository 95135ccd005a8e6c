"""Runs of 128 beats: their QRS-T waves in mV above a baseline through the PQ levels.

The 0.5 Hz high-pass will not do for microvolts. Below 60 beats a minute it removes part of the
alternans, and after each ectopic beat it rings at about the rate of alternans.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgrisk._kernels.runs import less_baselines
from ecgrisk.beats.table import Beats
from ecgrisk.markers.arp.settings import ArpSettings
from ecgrisk.markers.arp.slots import LATEST_ST_OF_RR, LATEST_T_OF_RR, Slots, rr_alternates
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.markers.repolarisation import Baseline, knot_ms, mark_ms
from ecgrisk.markers.windows import row_medians
from ecgrisk.signal.arrays import Bools, Floats, Floats32, Ints, median, true_runs
from ecgrisk.signal.blocks import Block
from ecgrisk.signal.simd import vector_bytes

LOWPASS_HZ = 25.0
"""The T wave lies below this, and most muscle noise above."""
MIN_PRESENT = 0.5
"""The share of a run's slots that must hold a usable beat."""
_STEP_MS = 16.0
"""The coarsest grid that holds 25 Hz."""
_QRS_REACH_MS = 48.0
"""The QRS complex is taken as this far on each side of the fiducial."""
_AFTER_QRS_MS = 20.0
"""The low-pass smears the QRS complex this far into the ST segment."""
_OUTSIDE_MS = 60.0
"""This far before the PQ level and after the T end, wander shows and alternans does not."""
_LATEST_AFTER_T = 0.85
"""Of the way from one PQ level to the next. Any later, and the baseline hides the wander."""
_LONGEST_HOLE = 8
"""In slots. Over a longer hole the count of odd and even beats may slip."""


@dataclass(frozen=True, eq=False)
class Runs:
    """Where each run lies, and where its waves are cut. Times in ms are from the fiducial."""

    slots: Slots
    """Shape (runs, slots)."""
    fiducial: Floats
    """Of every beat in the table, in samples."""
    leads: list[int]
    clean: Bools
    """Shape (leads, beats): the beat and the next are clean, so its baseline is known."""
    noise_uv: Floats32
    """Shape (leads, beats), from between the beats."""
    fs_hz: float
    knot_ms: float
    time_ms: Floats
    """The grid of the cuts, from the QRS complex to the latest T end of any run."""
    st_start: int
    """The grid's first point in the ST segment."""
    st_t_samples: Ints
    rr_ms: Floats
    outside_ms: Floats
    """Shape (runs, 2): a time before the PQ level and one after the T wave."""

    @classmethod
    def of(cls, beats: Beats, slots: Slots, leads: list[int], settings: ArpSettings) -> "Runs":
        length = settings.twa_beats
        slots = _run_slots(slots, length, settings.drop_lookalikes)
        if not len(slots.beat):
            raise Unmeasurable(f"no run of {length} beats is clean and in a regular rhythm")
        used = slots.beat[slots.beat >= 0]
        at_ms, rr_ms = knot_ms(beats, used), row_medians(slots.rr_ms)
        st_ms = median(mark_ms(beats, "qrs_off")[used]) + _AFTER_QRS_MS
        st_ms = max(min(st_ms, LATEST_ST_OF_RR * median(rr_ms)), 0)
        t_off_ms = row_medians(slots.take(mark_ms(beats, "t_off")))
        last_ms = np.minimum(t_off_ms, LATEST_T_OF_RR * rr_ms + at_ms)
        samples = ((last_ms - st_ms) // _STEP_MS + 1).clip(1).astype(np.int64)
        st_start = int((st_ms + _QRS_REACH_MS) // _STEP_MS)
        after_t_ms = np.minimum(t_off_ms + _OUTSIDE_MS, _LATEST_AFTER_T * rr_ms + at_ms)
        assert beats.noise is not None
        clean = np.array([beats.is_clean(lead) for lead in leads])
        return cls(
            slots,
            beats.fiducial,
            leads,
            clean & np.roll(clean, -1, axis=1),
            beats.noise.total_uv[leads],
            beats.fs_hz,
            at_ms,
            st_ms + _STEP_MS * np.arange(-st_start, samples.max()),
            st_start,
            samples,
            rr_ms,
            np.column_stack([np.full(len(rr_ms), at_ms - _OUTSIDE_MS), after_t_ms]),
        )

    @cached_property
    def qrs(self) -> slice:
        """The grid's points in the QRS complex."""
        return slice(int(np.searchsorted(self.time_ms[: self.st_start], _QRS_REACH_MS, "right")))

    @cached_property
    def without_ramp(self) -> Floats:
        """The matrix that takes the best straight line out of a QRS complex."""
        ramp = self.time_ms[self.qrs] - self.time_ms[self.qrs].mean()
        matrix: Floats = np.eye(len(ramp)) - 1 / len(ramp) - np.outer(ramp, ramp) / (ramp @ ramp)
        return matrix

    @cached_property
    def present(self) -> Bools:
        """Shape (leads, runs, slots): the beats whose PQ levels give the baseline."""
        present: Bools = (self.slots.beat >= 0) & self.clean.take(self.slots.beat, axis=1)
        present &= present.sum(axis=2, keepdims=True) >= MIN_PRESENT * present.shape[2]
        return present

    @cached_property
    def inner(self) -> Bools:
        """Those but each run's first and last, whose baseline hangs on what else a block holds."""
        inner, (leads, each) = self.present.copy(), np.indices(self.present.shape[:2])
        inner[leads, each, self.present.argmax(axis=2)] = False
        inner[leads, each, -1 - self.present[..., ::-1].argmax(axis=2)] = False
        return inner

    @property
    def fresh(self) -> Floats:
        """The share of each run's beats that the run before does not hold too."""
        beat = self.slots.beat
        last = np.append(-1, beat.max(axis=1)[:-1])
        share: Floats = (beat > last[:, None]).sum(axis=1).clip(1) / (beat >= 0).sum(axis=1)
        return share

    def spans(self) -> tuple[Floats, Floats]:
        """The samples that each run needs, with the PQ level after its last beat."""
        starts = np.nanmin(self.slots.take(self.fiducial), axis=1) - self.fs_hz
        return starts, self.fiducial[self.slots.beat.max(axis=1) + 1] + 2 * self.fs_hz


@dataclass(frozen=True, eq=False)
class RunWaves:
    """Some runs in every lead. The arrays' shapes begin with (leads, runs, slots)."""

    part: slice
    present: Bools
    waves_mv: Floats32
    """On `Runs.time_ms`; zero beyond each run's T end."""
    outside_mv: Floats32
    """At `Runs.outside_ms`."""

    @classmethod
    def joined(cls, parts: list["RunWaves"]) -> "RunWaves":
        arrays = zip(
            *((each.present, each.waves_mv, each.outside_mv) for each in parts), strict=True
        )
        whole = slice(parts[0].part.start, parts[-1].part.stop)
        return cls(whole, *(np.concatenate(each, axis=1) for each in arrays))


class RunCutter:
    """Fills `cuts` for the runs of one block, a lead at a time."""

    def __init__(self, runs: Runs, part: slice) -> None:
        self._runs, self._beat = runs, runs.slots.beat[part]
        self._present, inner = runs.present[:, part], runs.inner[:, part]
        waves_mv = np.zeros((*inner.shape, len(runs.time_ms)), np.float32)
        self.cuts = RunWaves(part, inner, waves_mv, np.zeros((*inner.shape, 2), np.float32))
        self._since_ms = np.empty((len(self._beat), len(runs.time_ms)), np.float32)
        self._since_ms[:] = runs.time_ms - runs.knot_ms
        self._outside_since_ms = (runs.outside_ms[part] - runs.knot_ms).astype(np.float32)
        self._lengths = runs.st_start + runs.st_t_samples[part]
        # An empty slot is cut at any beat, and never looked at.
        at = runs.fiducial[np.where(self._beat >= 0, self._beat, self._beat.max())]
        per_ms = runs.fs_hz / 1000
        self._starts = at.ravel() + runs.time_ms[0] * per_ms
        self._outside = (at[:, None] + runs.outside_ms[part, :, None] * per_ms).mT.ravel()

    def cut(self, row: int, block: Block) -> None:
        """`block` holds that row's lead alone."""
        runs, present, shape = self._runs, self._present[row], (*self._beat.shape, -1)
        if not present.any():
            return
        here = np.where(present, self._beat, self._beat.flat[present.argmax()])
        baseline = Baseline.through(runs.fiducial, here.ravel(), runs.knot_ms, runs.fs_hz)
        step, width = _STEP_MS * (runs.fs_hz / 1000), vector_bytes()
        cubics = baseline.pieces(block, 0).reshape(shape)
        cuts_mv = block.cut(0, self._starts, len(runs.time_ms), step).reshape(shape)
        less_baselines(
            cuts_mv, cubics, self._since_ms, self._lengths, self.cuts.waves_mv[row], width
        )
        levels_mv, both = block.cut(0, self._outside, 1).reshape(shape), np.full(len(present), 2)
        less_baselines(
            levels_mv, cubics, self._outside_since_ms, both, self.cuts.outside_mv[row], width
        )


def _run_slots(slots: Slots, length: int, drop_lookalikes: bool) -> Slots:
    """Runs tile the unbroken rhythm, the last flush with its end. A short one is filled out."""
    filled = slots.beat >= 0
    bridged = filled.copy()
    starts, stops = true_runs(~filled)
    bridged[~filled] = np.repeat(stops - starts <= _LONGEST_HOLE, stops - starts)
    starts, stops = true_runs(bridged)
    counts = np.rint((stops - starts) / length + 0.25).astype(np.int64)
    counts[stops - starts < MIN_PRESENT * length] = 0
    rhythm = np.repeat(np.arange(len(starts)), counts)
    place = np.arange(len(rhythm)) - (np.cumsum(counts) - counts)[rhythm]
    spare = (stops - starts - length).clip(0)[rhythm]
    index = (starts[rhythm] + spare * place // (counts[rhythm] - 1).clip(1))[:, None]
    index = index + np.arange(length)
    inside = index < stops[rhythm, None]
    runs = slots[np.where(inside, index, 0).ravel()]
    runs.beat[~inside.ravel()], runs.rr_ms[~inside.ravel()] = -1, np.nan
    alternates = rr_alternates(runs, np.arange(len(index) + 1) * length) & drop_lookalikes
    runs = Slots(runs.beat.reshape(index.shape), runs.rr_ms.reshape(index.shape))
    return runs[~alternates & ((runs.beat >= 0).mean(axis=1) >= MIN_PRESENT)]
