"""What the T-wave markers share: marks in milliseconds, and their typical values over time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgrisk._kernels.baseline import knots_after, spline_pieces
from ecgrisk._kernels.grouped import equal_runs, group_rows, group_sums, shuffled_groups
from ecgrisk.beats.noise import with_noise
from ecgrisk.beats.table import Beats
from ecgrisk.beats.working import at_working_rate
from ecgrisk.markers.leads import require_signal
from ecgrisk.markers.method import Measurement, Unmeasurable
from ecgrisk.markers.selection import among_usual
from ecgrisk.markers.windows import row_medians
from ecgrisk.signal.arrays import Array, Bools, Floats, Floats32, Ints, median
from ecgrisk.signal.blocks import Block
from ecgrisk.signal.ecg import Ecg

STEP_MS = 5.0
"""Waves are cut on this grid, anchored at the beat's fiducial, whatever the sampling rate."""
_PQ_BEFORE_QRS_MS = 25.0
"""The middle of the PQ level: after the P wave, and clear of a QRS onset that is marked late."""
_PQ_LENGTH_MS = 20.0
"""One cycle of 50 Hz hum, which so averages out."""
_SUMS_OF_I_AND_II = ("III", "AVR", "AVL", "AVF")
_MIN_SHARE_OF_SUMS = 0.8
"""With the right arm's electrode off, I and II are lost and III is not."""


def shaped_beats(ecg: Ecg, beats: Beats, in_af: bool = False) -> Bools:
    """Clean beats of one rhythm and one shape, between two more, with a marked T wave.

    Raises if there is none. In a recording without AF, `in_af` takes all beats.
    """
    require_signal(ecg, beats)
    rhythm = (beats.af | ~beats.af.any()) if in_af else ~beats.af
    if not (rhythm & beats.usable).any():
        raise Unmeasurable(
            "no clean beats in AF" if in_af else "needs sinus rhythm, and every clean beat is in AF"
        )
    shaped = among_usual(beats, rhythm) & rhythm & beats.usable
    if not shaped.any():
        raise Unmeasurable("no clean run of three normal beats")
    shaped &= np.isfinite(beats.qrs_on + beats.qrs_off + beats.t_peak + beats.t_off)
    if not shaped.any():
        raise Unmeasurable("no T waves were found")
    return shaped


def working(ecg: Ecg, beats: Beats, top_hz: float) -> tuple[Ecg, Beats]:
    """The working copy, and the beats on it with their noise, so that no gate measures it again."""
    ecg, beats = at_working_rate(ecg, beats, top_hz)
    return ecg, with_noise(ecg, beats)


def leads_without_limb_sums(ecg: Ecg, beats: Beats) -> list[int]:
    """All leads but III, aVR, aVL and aVF where I and II, of which they are sums, will do."""
    names = [name.upper() for name in ecg.lead_names]
    sums = [lead for lead, name in enumerate(names) if name in _SUMS_OF_I_AND_II]
    if sums and names.count("I") == names.count("II") == 1:
        both = beats.is_clean(names.index("I")) & beats.is_clean(names.index("II"))
        if both.sum() >= _MIN_SHARE_OF_SUMS * max(beats.is_clean(lead).sum() for lead in sums):
            return [lead for lead in range(ecg.n_leads) if lead not in sums]
    return list(range(ecg.n_leads))


@contextmanager
def null_on_failure(result: Measurement, *names: str) -> Iterator[None]:
    """For a step that prepares these columns. Unlike `attempt`, its success leaves them open."""
    try:
        yield
    except Unmeasurable:
        with result.attempt(*names):
            raise


def mark_ms(beats: Beats, mark: str) -> Floats:
    """A mark's time after each beat's fiducial."""
    after_ms: Floats = (getattr(beats, mark) - beats.fiducial) * (1000 / beats.fs_hz)
    return after_ms


def level_mv(block: Block, row: int, centres: Floats, samples: float) -> Floats32:
    """The signal's mean over this many samples about each position."""
    count = max(round(samples), 1)
    return block.means(row, centres - (count - 1) / 2, count)


@dataclass(frozen=True, eq=False)
class Baseline:
    """A cubic spline through the PQ levels of some beats and of the beat after each."""

    knots: Floats
    """In samples."""
    own: Ints
    """Each beat's knot."""
    per_ms: float

    @classmethod
    def through(cls, fiducial: Floats, beat: Ints, at_ms: float, fs_hz: float) -> "Baseline":
        knots, own = knots_after(fiducial, np.ascontiguousarray(beat), at_ms * fs_hz / 1000)
        return cls(knots, own, fs_hz / 1000)

    def pieces(self, block: Block, row: int) -> Floats32:
        """For each beat, a cubic in the ms since its knot, highest power first.

        A knot's slope is that of the parabola through it and its neighbours, so a bad level
        spoils only the beats beside it.
        """
        levels_mv = level_mv(block, row, self.knots, _PQ_LENGTH_MS * self.per_ms)
        return spline_pieces(levels_mv, self.knots, self.per_ms).take(self.own, 0)


def knot_ms(beats: Beats, beat: Ints) -> float:
    """Where the PQ level is read. One time serves all beats, so marks add no jitter."""
    return median(mark_ms(beats, "qrs_on")[beat]) - _PQ_BEFORE_QRS_MS


@dataclass(frozen=True, eq=False)
class Groups:
    """Consecutive items that share a key, such as the beats of each minute. NaN is passed over."""

    bounds: Ints
    of_item: Ints

    @classmethod
    def by(cls, keys: Array) -> "Groups":
        return cls(*equal_runs(np.ascontiguousarray(keys, np.float64)))

    @classmethod
    def by_time(cls, time_s: Floats, length_s: float) -> "Groups":
        # Floor division of floats takes twenty times as long.
        return cls.by(np.floor(time_s / length_s))

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def __getitem__(self, part: slice) -> "Groups":
        bounds = self.bounds[part.start : part.stop + 1]
        return Groups(bounds - bounds[0], self.of_item[bounds[0] : bounds[-1]] - part.start)

    @cached_property
    def sizes(self) -> Ints:
        return self.bounds[1:] - self.bounds[:-1]

    @cached_property
    def position(self) -> Ints:
        """Each item's place within its group."""
        return np.arange(len(self.of_item)) - self.spread(self.bounds[:-1])

    def total(self, values: Array) -> Floats:
        return self._sums(values)[0]

    def count(self, values: Array) -> Floats:
        return self._sums(values)[1]

    def mean(self, values: Array) -> Floats:
        return ratio(*self._sums(values))

    def _sums(self, values: Array) -> tuple[Floats, Floats]:
        totals, counts = group_sums(np.ascontiguousarray(values, np.float64), self.bounds)
        return totals, counts

    def deviations(self, values: Array) -> Floats:
        """Each value less its group's mean."""
        deviations: Floats = values - self.spread(self.mean(values))
        return deviations

    def spread(self, by_group: Array) -> Array:
        """Each group's value, repeated for its items."""
        return by_group.repeat(self.sizes, axis=0)

    def median(self, values: Array) -> Floats:
        return row_medians(group_rows(np.ascontiguousarray(values, np.float64), self.bounds))

    def shuffled(self, values: Array, count: int, random: np.random.Generator) -> Floats:
        """So many rows, each with the numbers of every group in a new order. NaN stays put."""
        # The generator's own 64 bits, halved: twice as quick as `integers`.
        chances = random.bit_generator.random_raw((count, (len(values) + 1) // 2)).view(np.uint32)
        return shuffled_groups(np.ascontiguousarray(values, np.float64), self.bounds, chances)


def ratio(numerator: Array, denominator: Array) -> Floats:
    """NaN where the denominator is not positive."""
    quotient: Floats = numerator / np.where(denominator > 0, denominator, np.nan)
    return quotient


def or_zero(values: Array) -> Floats:
    """Zero for NaN, in a fifth of the time of `nan_to_num`."""
    return np.where(np.isnan(values), 0, values)
