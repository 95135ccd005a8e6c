"""Finding the beats of a stretch."""

import numpy as np

from ecgrisk._kernels.qrs import keep_best, local_peaks
from ecgrisk.arrays import Ints
from ecgrisk.beats.energy import Energy
from ecgrisk.beats.stretch import Stretch


def detect(stretch: Stretch, energy: Energy) -> Ints:
    """The tick of each QRS."""
    places = local_peaks(energy.combined, 8, 0.12)
    strength = energy.combined[places]
    order = np.argsort(-strength, kind="stable")
    alone = keep_best(places, order, 36) | (strength > 0.4)
    return places[keep_best(places, order[alone[order]], 22)]
