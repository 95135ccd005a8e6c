"""A block of the recording at the working rate, with its faults marked."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgrisk._kernels.iir import bridge_missing
from ecgrisk._kernels.resample import resample
from ecgrisk.beats.calibration import drop_calibration
from ecgrisk.beats.held import FLAT_S, drop_held
from ecgrisk.beats.spikes import drop_spikes
from ecgrisk.signal.arrays import Array, Bools, Floats32, Ints
from ecgrisk.signal.blocks import BLOCK_SAMPLES, Block
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.filters import butterworth
from ecgrisk.signal.simd import vector_bytes

RATE_HZ = 100
"""Every recording is analysed at this rate, so one working sample is a tick of 10 ms."""
CELL = 2 * RATE_HZ
"""Levels are followed in cells this long: even a slow heart beats in most of them."""
_LONGEST = 930 * CELL
"""31 minutes, so that a half-hour record is one block."""
_MARGIN = 8 * CELL
"""Context on each side of a block, for the levels and the rhythm at its ends."""
_HIGH_PASS_HZ, _LOW_PASS_HZ = 0.7, 36
"""Above most baseline wander, and below mains hum."""
_TAPS_HALF_S = 0.08


@dataclass(frozen=True, eq=False)
class ResampledBlock:
    """Arrays have shape (leads, ticks). Positions count ticks from `start`."""

    start: int
    own: slice
    """The ticks that belong to this block; the rest is context shared with its neighbours."""
    samples: Floats32
    lost: Bools
    """Missing, flat, calibration pulses, or outside the recording."""
    clipped: Bools
    spikes: tuple[Ints, ...]
    """Per lead, where a spike was found. The narrow ones are cut out."""
    cut_mv: tuple[Array, ...]
    """Of each spike, the height that its cut took from `samples`."""

    def cut(self, starts: Array, count: int) -> Floats32:
        return cut_leads(self.samples, starts, count)


def cut_leads(samples: Floats32, starts: Array, count: int) -> Floats32:
    """Shape (leads, len(starts), count), from fractional positions well inside the rows."""
    leads, length = samples.shape
    end_to_end = Block(0, samples.reshape(1, -1))
    places = (starts + length * np.arange(leads)[:, None]).ravel()
    return end_to_end.cut(0, places, count).reshape(leads, len(starts), count)


def resampled_blocks(ecg: Ecg, longest: int = _LONGEST) -> Iterator[ResampledBlock]:
    """The recording in equal parts of at most `longest` ticks."""
    cells = int(np.ceil(ecg.duration_s * RATE_HZ / CELL))
    parts = -(-cells * CELL // longest)
    for first, last in pairwise(np.linspace(0, cells, parts + 1).astype(int) * CELL):
        yield read_ticks(ecg, int(first) - _MARGIN, int(last) + _MARGIN)


def read_ticks(ecg: Ecg, start: int, stop: int) -> ResampledBlock:
    """The range is a whole number of cells."""
    shape = (ecg.n_leads, stop - start)
    high_pass = butterworth(RATE_HZ, _HIGH_PASS_HZ, None)
    padded = np.empty((shape[0], shape[1] + 2 * high_pass.margin), np.float32)
    samples = padded[:, high_pass.margin : -high_pass.margin]
    lost, clipped = np.zeros(shape, bool), np.zeros(shape, bool)
    spikes = [[np.empty(0, np.int64)] for _ in range(ecg.n_leads)]
    cut_mv = [[np.empty(0, np.float32)] for _ in range(ecg.n_leads)]
    step = ecg.fs_hz / RATE_HZ
    weights = _low_pass(ecg.fs_hz)
    taps = weights.shape[1]
    margin = taps + round(FLAT_S * ecg.fs_hz)
    reads = int(np.ceil(shape[1] * step / BLOCK_SAMPLES))
    for first, last in pairwise(np.linspace(0, shape[1] // CELL, reads + 1).astype(int) * CELL):
        origin = int(np.floor((start + first) * step)) - margin
        raw = ecg.read(origin, int((start + last) * step) + margin)
        tick_zero = (start + first) * step - origin
        for lead, row in enumerate(raw):
            drop_calibration(row, ecg.fs_hz)
            missing, at_rails = drop_held(row, ecg.fs_hz)
            _mark(lost[lead, first:last], missing, tick_zero, step)
            _mark(clipped[lead, first:last], at_rails, tick_zero, step)
            places, cuts = drop_spikes(row, ecg.fs_hz)
            if len(places):
                ticks, inside = _to_ticks(places, tick_zero, step, last - first)
                spikes[lead].append(first + ticks[inside])
                cut_mv[lead].append(_filtered_heights(cuts[inside], ecg.fs_hz))
            if len(missing):
                bridge_missing(row)
            out = samples[lead, first:last]
            resample(row, tick_zero - (taps // 2 - 1), step, weights, out, vector_bytes())
    padded[:, : high_pass.margin], padded[:, -high_pass.margin :] = samples[:, :1], samples[:, -1:]
    samples = high_pass.trimmed(padded)
    own = slice(_MARGIN, shape[1] - _MARGIN)
    all_spikes = tuple(np.concatenate(found) for found in spikes)
    all_cut_mv = tuple(np.concatenate(found) for found in cut_mv)
    return ResampledBlock(start, own, samples, lost, clipped, all_spikes, all_cut_mv)


@cache
def _low_pass(fs_hz: float) -> Floats32:
    """Taps for each fraction of a sample. They pass 27 Hz and stop mains hum, at any rate."""
    taps = 8 * int(np.ceil(2 * _TAPS_HALF_S * fs_hz / 8))
    time_s = (np.arange(taps) - (taps // 2 - 1) - np.linspace(0, 1, 257)[:, None]) / fs_hz
    window = np.i0(6.0 * np.sqrt(np.maximum(0, 1 - (time_s / _TAPS_HALF_S) ** 2))) - 1
    weights = np.sinc(2 * min(_LOW_PASS_HZ, 0.4 * fs_hz) * time_s) * window
    normalised: Floats32 = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
    return normalised


def _to_ticks(places: Ints, tick_zero: float, step: float, count: int) -> tuple[Ints, Bools]:
    """Each sample's nearest tick, and whether that is one of the `count` just read."""
    ticks = np.rint((places - tick_zero) / step).astype(np.int64)
    return ticks, (ticks >= 0) & (ticks < count)


def _filtered_heights(rows: Floats32, fs_hz: float) -> Array:
    """The peak of each row, which is shorter than the filter."""
    heights: Array = np.abs(_sliding_taps(fs_hz, rows.shape[1]) @ rows.T).max(axis=0)
    return heights


@cache
def _sliding_taps(fs_hz: float, count: int) -> Floats32:
    return sliding_window_view(_low_pass(fs_hz)[0], count).copy()


def _mark(flags: Bools, spans: Ints, tick_zero: float, step: float) -> None:
    """Set the flags of the ticks that rows of samples (start, stop) touch."""
    if not len(spans):
        return
    runs = (spans - tick_zero) / step
    starts, stops = np.clip([np.floor(runs[:, 0]), np.ceil(runs[:, 1])], 0, len(flags)).astype(int)
    lengths = stops - starts
    flags[np.repeat(stops - lengths.cumsum(), lengths) + np.arange(lengths.sum())] = True
