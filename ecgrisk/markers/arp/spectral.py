"""The spectral method, on the steps from each beat to the next, and its test over joined leads.

Steps carry no drift, so a hole in a run leaks none into the alternans.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ecgrisk._kernels.runs import nearby_means, step_terms
from ecgrisk.markers.repolarisation import or_zero, ratio
from ecgrisk.signal.arrays import Array, Floats, Floats32, Ints
from ecgrisk.signal.simd import vector_bytes

JOINED_LEADS = 3
"""More leads are joined in threes: one run is too short to learn how the noise of more is tied."""
_SHAPES = 4
"""The test sees the ST-T segment as this many cosines, from a level to one and a half cycles."""
_WIDE_BAND = (0.25, 0.49)
"""Cycles per beat. The standard noise band has too few bins to learn the noise's shape from."""
_NEAR_FROM, _PEAK_RATIO = 0.42, 4.0
"""A bin is a peak where some shape has this many times its power from that frequency upward."""


@dataclass(frozen=True, eq=False)
class Steps:
    """The change of some waves from each beat to the next, times that step's weight."""

    waves_mv: Floats32
    """Shape (leads, runs, slots, samples)."""
    weights: Floats32

    def terms(self, band: tuple[float, float]) -> Floats32:
        """In the place of the steps, the rows of `_basis`.

        The first is half the difference of the even and the odd beats. Holes spread some of that
        into the band, and it is taken out again.
        """
        basis = _basis(self.weights.shape[2], *band)
        spread = self.weights @ (4 * basis[0] * basis).T
        spread[..., 0] = 0
        if self.waves_mv.shape[3] > _SHAPES:
            return step_terms(self.waves_mv, self.weights, basis, spread, vector_bytes())
        # So few samples would leave most of the kernel's vectors empty.
        rows_mv = self.waves_mv.mT.copy()
        terms: Floats32 = (
            (rows_mv[..., 1:] - rows_mv[..., :-1]) * self.weights[:, :, None]
        ) @ basis.T
        terms -= spread[:, :, None] * terms[..., :1]
        return terms.mT


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Of the waves of each lead and run. Waves of +a and −a in turn give a² at 0.5."""

    power_mv2: Floats
    """At 0.5 cycles per beat."""
    noise_mv2: Floats
    noise_sd_mv2: Floats
    """The mean and the SD of the noise band's bins."""

    @classmethod
    def of(cls, terms: Floats32, samples: Ints, least_mv2: Floats) -> "Spectrum":
        power = np.vecdot(terms, terms) / samples[:, None]
        bins = (power[:, :, 1::2] + power[:, :, 2::2]) / 2
        return cls(power[:, :, 0], bins.mean(axis=2) + least_mv2, bins.std(axis=2) + least_mv2)

    @property
    def excess_mv2(self) -> Floats:
        return self.power_mv2 - self.noise_mv2


def st_t_shapes(st_t_mv: Floats32, samples: Ints) -> Floats32:
    """The ST-T segment as a few cosines, for `joined_p`."""
    place = (np.arange(st_t_mv.shape[3]) + 0.5) / samples[:, None]
    shapes = np.cos(np.pi * place[:, :, None] * np.arange(_SHAPES)) / samples[:, None, None]
    return st_t_mv @ shapes.astype(np.float32)


def joined_p(shapes: Steps, steps: Floats, noise_mv2: Floats, resolution_mv: Floats) -> Floats:
    """Shape (leads, runs): the chance that noise alternates so much in the leads joined to each.

    Breathing and motion move the leads, and the parts of the ST-T segment, together. Hotelling's
    test learns how from the frequencies below 0.5, and so looks where the noise is least.
    `steps` is the effective number of each lead's steps, and 0 for a lead that is left out.
    """
    from scipy.special import fdtrc

    (n_leads, n_runs, length), width = shapes.weights.shape, shapes.waves_mv.shape[3]
    terms = shapes.terms(_WIDE_BAND)
    # The quietest leads go together, whatever their order in the file.
    order = np.argsort(np.where(steps > 0, noise_mv2, np.inf), axis=0, kind="stable")
    size = min(n_leads, JOINED_LEADS)

    def joined(values: Array) -> Array:
        """Shape (sets, runs, leads of a set, ...), filled out with leads of zeros."""
        padded = np.zeros((n_leads + -n_leads % size, *values.shape[1:]))
        padded[:n_leads] = values[order, np.arange(n_runs)]
        return padded.reshape(-1, size, *values.shape[1:]).swapaxes(1, 2)

    rows = joined(terms.swapaxes(2, 3))
    rows = rows.reshape(*rows.shape[:2], size * width, -1)
    at_half, below = rows[..., 0], rows[..., 1:]
    counts = joined(steps)
    least_mv2 = np.where(counts > 0, joined(resolution_mv) ** 2 / counts.clip(1), 1.0)
    weights = _bin_weights(below, length)
    covariance = (below * weights[:, :, None]) @ below.mT / weights.sum(axis=2)[..., None, None]
    covariance += np.repeat(least_mv2, width, axis=2)[..., None] * np.eye(size * width)
    t_squared = np.vecdot(at_half, np.linalg.solve(covariance, at_half[..., None])[..., 0])
    live = np.count_nonzero(counts, axis=2).clip(1)
    # Holes and uneven weights make neighbouring bins alike.
    freedom = weights.sum(axis=2) ** 2 / np.vecdot(weights, weights)
    freedom *= counts.sum(axis=2) / live / length
    left = (freedom - live * width + 1).clip(1)
    p = fdtrc(live * width, left, ratio(t_squared * left, freedom * live * width))
    found: Floats = np.nan_to_num(p, nan=1.0)[order.argsort(axis=0) // size, np.arange(n_runs)]
    return found


def _bin_weights(below: Floats, steps: int) -> Floats:
    """Under 1 for the bins of a breathing peak, which says little of the noise at 0.5."""
    power = below[..., ::2] ** 2 + below[..., 1::2] ** 2
    power = nearby_means(power.reshape(-1, power.shape[3]), 1).reshape(power.shape)
    near = power[..., _cycles(steps, *_WIDE_BAND) >= _NEAR_FROM].mean(axis=3, keepdims=True)
    peak = or_zero(ratio(power, near)).max(axis=2)
    return np.repeat(_PEAK_RATIO / np.maximum(peak, _PEAK_RATIO), 2, axis=2)


def _cycles(steps: int, low: float, high: float) -> Floats:
    cycles = np.arange(steps // 2 + 1) / (steps + 1)
    return cycles[(cycles >= low) & (cycles <= high)]


@cache
def _basis(steps: int, low: float, high: float) -> Floats32:
    """A row for 0.5 cycles per beat, then a cosine and a sine row for each bin of the band.

    Each undoes what taking steps does to its frequency, so white noise has equal power in all.
    """
    cycles = _cycles(steps, low, high)
    angles = 2 * np.pi * np.outer(cycles, np.arange(steps))
    rows = np.stack([np.cos(angles), np.sin(angles)], axis=1) * np.sqrt(2)
    rows /= np.sin(np.pi * cycles)[:, None, None]
    signs = (-1.0) ** np.arange(steps)
    return (np.vstack([signs, rows.reshape(-1, steps)]) / -2).astype(np.float32)
