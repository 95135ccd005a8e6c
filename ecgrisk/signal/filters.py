"""Zero-phase Butterworth and mains filters that show no seam between blocks."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ecgrisk._kernels import iir
from ecgrisk.signal.arrays import Floats, Floats32
from ecgrisk.signal.simd import vector_bytes

MAX_CUTOFF_OF_RATE = 0.45
"""A higher cut-off is lowered to this share of the sampling rate, to stay under Nyquist."""
_SETTLED = 1e-5
"""What is left of a transient at the end of a margin: 0.01 µV of a 1 mV step."""
_MAINS_HZ = (50.0, 60.0)
_NOTCH_WIDTH_HZ = 4.0
"""Wide enough for the drift of the mains and of a recorder's clock."""


@dataclass(frozen=True, eq=False)
class Filter:
    """Second-order sections, run forwards and then backwards."""

    sos: Floats
    margin: int
    """Samples until the slowest pole has died away."""

    @classmethod
    def from_sos(cls, sos: Floats) -> "Filter":
        if not 0 < len(sos) <= iir.MAX_SECTIONS:
            raise ValueError(f"a filter has 1 to {iir.MAX_SECTIONS} sections, not {len(sos)}")
        radius = max(0.5, *(np.abs(np.roots(section[3:])).max() for section in sos))
        return cls(np.ascontiguousarray(sos, np.float64), int(np.log(_SETTLED) / np.log(radius)))

    def trimmed(self, padded: Floats32) -> Floats32:
        """Filter rows that carry a margin at each end, and drop the margins.

        Missing samples are first bridged, in place, so the result holds no NaN.
        """
        if padded.shape[1] <= 2 * self.margin:
            raise ValueError(f"rows must be longer than two margins of {self.margin} samples")
        return iir.filter_both_ways(padded, self.sos, self.margin, vector_bytes())

    def __call__(self, samples: Floats32) -> Floats32:
        """Filter rows of shape (leads, samples), holding each level beyond its ends."""
        edges = ((0, 0), (self.margin, self.margin))
        return self.trimmed(np.pad(np.ascontiguousarray(samples, np.float32), edges, "edge"))


@cache
def butterworth(
    fs_hz: float, low_hz: float | None, high_hz: float | None, order: int = 2
) -> Filter:
    """Pass low_hz to high_hz, with `order` poles at each edge. None leaves an edge open."""
    sections = [
        section
        for cutoff_hz, kind in ((low_hz, "highpass"), (high_hz, "lowpass"))
        if cutoff_hz
        for section in _edge(min(cutoff_hz / fs_hz, MAX_CUTOFF_OF_RATE), kind, order)
    ]
    return Filter.from_sos(np.array(sections))


@cache
def mains_notches(fs_hz: float) -> Filter | None:
    """At 50 and 60 Hz, as far as this rate can hold them."""
    from scipy.signal import iirnotch

    sections = [
        np.concatenate(iirnotch(hz, hz / _NOTCH_WIDTH_HZ, fs_hz))
        for hz in _MAINS_HZ
        if hz + _NOTCH_WIDTH_HZ / 2 <= fs_hz / 2
    ]
    return Filter.from_sos(np.array(sections)) if sections else None


def _edge(cutoff_of_rate: float, kind: str, order: int) -> Floats:
    """The sections of one edge, each with a gain of 1 in the pass band.

    scipy puts the whole gain into the first section. The kernel works in single precision, and
    this way every section sees a signal of the same size.
    """
    from scipy.signal import butter, zpk2sos

    zeros, poles, _ = butter(order, cutoff_of_rate, kind, fs=1, output="zpk")
    sos: Floats = zpk2sos(zeros, poles, 1, pairing="keep_odd")
    passed = np.array([1, 1 if kind == "lowpass" else -1, 1])  # Powers of z at 0 Hz or at Nyquist.
    sos[:, :3] *= (sos[:, 3:] @ passed / (sos[:, :3] @ passed))[:, None]
    return sos
