"""How much each beat of a run counts, from its noise. Arrays end in an axis of slots."""

from dataclasses import dataclass

import numpy as np

from ecgrisk._kernels.runs import nearby_means
from ecgrisk.markers.repolarisation import or_zero, ratio
from ecgrisk.markers.windows import row_medians
from ecgrisk.signal.arrays import Bools, Floats, Floats32, Ints

_OUTLIER_POWER = 9.0
"""Three times the run's typical distance between beats, squared."""
_NOISE_REACH = 4
"""A beat's noise is a mean over this many on each side. Its own distance alone is too erratic."""
_LEAST_POWER = 0.7
"""Of the typical one, so that a few beats that happen to be alike do not carry the run."""


@dataclass(frozen=True, eq=False)
class BeatNoise:
    """From each ST-T wave's distance to the beats two away, which alternans does not raise."""

    kept: Bools
    """Present, and not far from both of those beats."""
    mean_mv2: Floats
    """The variance of one sample, over the run's kept beats."""
    weights: Floats
    """For each step from a beat to the next. A run's sum to 1, or are all 0."""

    @classmethod
    def of(
        cls, apart_mv2: Floats32, samples: Ints, present: Bools, resolution_mv: Floats, weigh: bool
    ) -> "BeatNoise":
        """`apart_mv2` holds each ST-T wave's squared distance from the one after next."""
        power = np.full((*present.shape[:2], present.shape[2] + 2), np.nan)
        both = present[:, :, 2:] & present[:, :, :-2]
        power[:, :, 2:-2] = np.where(both, apart_mv2, np.nan)
        power /= 2 * samples[:, None]
        typical = row_medians(power.reshape(-1, power.shape[2])).reshape(present.shape[:2])
        scale = (typical + resolution_mv**2)[:, :, None]
        nearer = ratio(np.fmin(power[:, :, 2:], power[:, :, :-2]), scale)
        kept = present & (nearer <= _OUTLIER_POWER)
        weights = (kept[:, :, 1:] & kept[:, :, :-1]).astype(np.float64)
        if weigh:
            rows = np.where(kept, nearer, np.nan).reshape(-1, kept.shape[2])
            local = nearby_means(rows, _NOISE_REACH).reshape(kept.shape)
            weights /= np.fmax((local[:, :, 1:] + local[:, :, :-1]) / 2, _LEAST_POWER)
        weights /= np.maximum(weights.sum(axis=2, keepdims=True), np.finfo(float).tiny)
        both = kept[:, :, 2:] & kept[:, :, :-2]
        return cls(
            kept, ratio(power[:, :, 2:-2].sum(axis=2, where=both), both.sum(axis=2)), weights
        )

    @property
    def steps(self) -> Floats:
        """How many equal steps the weights are worth."""
        return or_zero(ratio(np.ones(1), np.vecdot(self.weights, self.weights)))
