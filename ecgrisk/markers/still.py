"""A recording as it would be if its heart repeated one beat, at the real times, in its real noise.

The noise is known only in the silences between beats. It is what is left of each after the mean of
its neighbours, and is mirrored across the QRS complexes and T waves, where the heart's own changes
would hide it.
"""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import xxhash

from ecgrisk._kernels import still
from ecgrisk._kernels.iir import bridge_missing
from ecgrisk.beats.noise import silences
from ecgrisk.beats.table import Beats
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.markers.repolarisation import Baseline, or_zero
from ecgrisk.signal.arrays import Bools, Floats32, Ints, median
from ecgrisk.signal.blocks import Block
from ecgrisk.signal.ecg import Ecg, FillingEcg
from ecgrisk.signal.simd import vector_bytes

_SHORTEST_MS, _LONGEST_MS = 50.0, 1500.0
"""Of a silence: the PR segment, which every heart rate leaves, and all of it at 30 a minute."""
_P_WAVE_MS = 260.0
"""The end of a silence keeps time with the next QRS. What comes earlier follows the last one."""
_KNOT_MS = 10.0
"""The baseline's knots lie this long before the end of each silence."""
_GROUP = 32
"""Silences that share a mean: it takes only 3% of their noise, and follows a change of posture."""
_UNCLEAN_WEIGHT = 1e-3
"""So that one burst of noise does not print itself on the rest of its group."""
_FADE_MS = 80.0
"""One mirror image gives way to the next within the QRS complex."""
_FULL_SILENCE_MS, _MAX_GAIN = 350.0, 3.0
"""A shorter silence lies nearer to its knot than the T wave does, and shows less slow noise. The
level of its image is raised in proportion, which restored known noise in real beats."""
_SAMPLED_GROUPS = 8
"""The one beat is the median of up to this many groups, spread over the recording."""
_PHASES = 128
"""It is placed to this fraction of a sample, which errs by about 1 µV on the steepest QRS."""
_PAD = 8
"""Samples either side of a wave, for cutting it between samples."""
_KEPT_SAMPLES = 1 << 20
"""Floors of a recording up to this long rest on all of it, so each lead is made whole and kept."""
_kept_leads: WeakKeyDictionary[Ecg, dict[tuple[bytes, int], Floats32]] = WeakKeyDictionary()
"""Several methods hold one heart still. A lead is kept with a digest of the beats behind it."""


class StillHeart(FillingEcg):
    """Made as it is read. A sample is the same, to rounding, whichever range holds it."""

    def __init__(self, source: Ecg, beats: Beats, usual: Bools) -> None:
        self.fs_hz, self.n_samples = source.fs_hz, source.n_samples
        self.lead_names, self.start_time = source.lead_names, source.start_time
        self._source, self._beats, self._fiducial = source, beats, beats.fiducial
        self._per_ms = per_ms = source.fs_hz / 1000
        opens, closes = silences(beats)
        stops = np.rint(closes).astype(np.int64) + 1
        # An ectopic beat's T wave is unlike the others, and ends at no certain time.
        after_usual = np.append(usual[-1:], usual[:-1])
        longest = np.where(after_usual, _LONGEST_MS * per_ms, round(_P_WAVE_MS * per_ms))
        lengths = or_zero(stops - opens).clip(_SHORTEST_MS * per_ms, longest)
        starts = stops - np.ceil(lengths).astype(np.int64)
        known = after_usual | (lengths == longest)
        earliest = np.maximum.accumulate(np.append(0, stops[:-1]))
        known &= usual & ~np.isnan(opens) & (starts >= earliest)
        self._silent = silent = np.flatnonzero(known & (stops < source.n_samples))
        if len(silent) < 2:
            raise Unmeasurable("no run of normal beats shows the noise between them")
        self._starts, self._stops = starts[silent], stops[silent]
        self._knots = closes[silent] - _KNOT_MS * per_ms
        count = max(1, len(silent) // _GROUP)
        self._groups = np.append(np.arange(count) * _GROUP, len(silent))
        sampled = silent[:: max(1, len(silent) // 512)]
        p_wave = min(_P_WAVE_MS * per_ms, median(lengths[sampled]))
        self._before = max(1, round(median((self._fiducial - closes)[sampled]) + p_wave))
        self._after = max(1, round(median(opens[sampled] - self._fiducial[sampled - 1])))
        self._waves_mv: dict[int, Floats32] = {}

    def _fill(self, out_mv: Floats32, start: int, leads: list[int]) -> None:
        stop = start + out_mv.shape[1]
        if self.n_samples > _KEPT_SAMPLES:
            out_mv[:] = self._make(start, stop, leads)
            return
        kept = _kept_leads.setdefault(self._source, {})
        for row, lead in enumerate(leads):
            if (key := (self._basis, lead)) not in kept:
                (kept[key],) = self._make(0, self.n_samples, [lead])
            out_mv[row] = kept[key][start:stop]

    @cached_property
    def _basis(self) -> bytes:
        digest = xxhash.xxh3_128(f"{self._before} {self._after}".encode())
        silence = self._silent, self._starts, self._stops, self._knots
        for values in (self._fiducial, self._beats.clean_leads, *silence):
            digest.update(values.tobytes())
        return digest.digest()

    def _make(self, start: int, stop: int, leads: list[int]) -> Floats32:
        # Whole groups, with the two silences beyond each end that the baseline's slope needs.
        reached = np.searchsorted(self._starts, [start, stop]) + np.array([-3, 2])
        first, last = np.searchsorted(self._groups[1:-1], reached, "right")
        groups = self._groups[first : last + 2]
        part = slice(max(0, groups[0] - 2), groups[-1] + 2)
        origin = min(start, int(self._starts[part][0]) - _PAD)
        samples_mv = self._source.read(origin, max(stop, int(self._stops[part][-1]) + _PAD), leads)
        places = self._fiducial - self._before - _PAD - origin
        places = places[slice(*np.searchsorted(places, [-self._width, samples_mv.shape[1]]))]
        whole = np.ceil(places).astype(np.int64)
        phases = ((whole - places) * _PHASES).astype(np.int64)
        for lead, row_mv in zip(leads, samples_mv, strict=True):
            self._keep_noise(Block(origin, row_mv[None]), lead, part, groups)
            still.add_waves(row_mv, self._one_beat(lead), phases, whole, vector_bytes())
        return samples_mv[:, start - origin : stop - origin]

    @property
    def _width(self) -> int:
        return int(self._before + self._after + 2 * _PAD)

    def _keep_noise(self, block: Block, lead: int, part: slice, groups: Ints) -> None:
        """Overwrite one lead's block with its noise and its baseline."""
        row_mv, own = block.samples_mv[0], slice(groups[0], groups[-1])
        bridge_missing(row_mv)
        knots, width = self._knots[part], vector_bytes()
        pieces = Baseline(knots, np.arange(len(knots) - 1), self._per_ms).pieces(block, 0)
        still.add_cubics(row_mv, knots - block.start, pieces, 1 / self._per_ms, -1, width)
        silent = self._silent[own]
        starts, stops = self._starts[own] - block.start, self._stops[own] - block.start
        middles = np.maximum(starts, stops - round(_P_WAVE_MS * self._per_ms))
        clean = self._beats.clean_leads[silent] & np.uint64(1 << lead)
        weights = np.where(clean, np.float32(1), np.float32(_UNCLEAN_WEIGHT))
        for opens, closes, beat in ((starts, middles, silent - 1), (middles, stops, silent)):
            if (some := opens < closes).any():
                bounds = np.append(0, some.cumsum())[groups - groups[0]]
                anchors = self._fiducial[beat[some]] - block.start
                still.remove_means(
                    row_mv, opens[some], closes[some], anchors, weights[some], bounds, width
                )
        gains = (_FULL_SILENCE_MS * self._per_ms / (stops - starts)).clip(1, _MAX_GAIN)
        still.fill_between(
            row_mv, starts, stops, round(_FADE_MS * self._per_ms), gains.astype(np.float32), width
        )
        still.add_cubics(row_mv, knots - block.start, pieces, 1 / self._per_ms, 1, width)

    def _one_beat(self, lead: int) -> Floats32:
        """Shape (_PHASES, samples): the lead's median beat, which starts and ends at zero."""
        if lead not in self._waves_mv:
            clean = self._silent[self._beats.is_clean(lead)[self._silent]]
            members = clean if len(clean) else self._silent
            spread = np.linspace(0, max(0, len(members) - _GROUP), _SAMPLED_GROUPS).astype(int)
            cuts_mv = np.concatenate([self._cut(lead, members[k : k + _GROUP]) for k in spread])
            cuts_mv -= cuts_mv.mean(axis=1, keepdims=True)
            wave_mv = np.sort(cuts_mv, axis=0)[len(cuts_mv) // 4 : -len(cuts_mv) // 4].mean(axis=0)
            wave_mv -= np.linspace(wave_mv[0], wave_mv[-1], len(wave_mv))
            margin = np.zeros(2 * _PAD, np.float32)
            padded = Block(-_PAD, np.concatenate([margin, wave_mv, margin])[None])
            self._waves_mv[lead] = padded.cut(0, (np.arange(_PHASES) + 0.5) / _PHASES, self._width)
        return self._waves_mv[lead]

    def _cut(self, lead: int, members: Ints) -> Floats32:
        """These beats, as far as they lie within a minute of the first."""
        firsts = self._fiducial[members] - self._before
        firsts = firsts[firsts < firsts[0] + 60 * self.fs_hz]
        origin = int(firsts[0]) - _PAD
        samples_mv = self._source.read(origin, int(firsts[-1]) + self._width, [lead])
        bridge_missing(samples_mv[0])
        return Block(origin, samples_mv).cut(0, firsts, self._before + self._after)
