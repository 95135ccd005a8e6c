"""How much each lead looks like a QRS at each tick, beside its own recent beats and noise."""

from dataclasses import dataclass

import numpy as np

from ecgrisk._kernels.qrs import blend_leads, cell_levels, slope_energy
from ecgrisk.beats.resampled import CELL, ResampledBlock
from ecgrisk.signal.arrays import Floats32
from ecgrisk.signal.series import running_quantile, shifted
from ecgrisk.signal.simd import vector_bytes

_PROBE_TICKS = 6
"""The spacing of 32 ticks in a cell: enough for its quantiles, and quick to sort."""
_FLOOR_RANK, _MEDIAN_RANK, _TOP_RANK = 9, 16, 31
"""Among the sorted probes. Even at a fast rate, the lowest third lie between the beats."""
_RECENT_CELLS, _LASTING_CELLS = 5, 60
"""A side: 10 seconds follow a change of gain, and 2 minutes outlast a pause."""
_LEAST_OF_LASTING = 0.03
"""Without this lower bound, P waves and noise would grow into beats during a long pause."""
_MOST_OF_LASTING = 4
"""A lead that is suddenly louder than this holds artefact, and gains no weight by it."""
_LEAST_FLOOR = 1e-4
"""Of the beat level, so that a noiseless lead has a finite signal-to-noise ratio."""
_HARMLESS_NOISE = 0.01
"""Of the beat level. Leads that are quieter than this weigh about the same."""


@dataclass(frozen=True, eq=False)
class Energy:
    """Slope energy. The levels have shape (leads, cells) and are never zero."""

    leads: Floats32
    """Shape (leads, ticks); 0 where the lead is lost."""
    beat_level: Floats32
    """Of a typical QRS within 10 seconds."""
    lasting_level: Floats32
    """Of a typical QRS within 2 minutes."""
    floor: Floats32
    """Between the beats."""
    unrest: Floats32
    """The cell's median energy over its highest: tiny where beats stand on a quiet baseline."""
    weight: Floats32
    """Each lead's weight, by its signal-to-noise ratio. They sum to 1, or to 0 if all are lost."""
    combined: Floats32
    """Shape (ticks,): near 1 at a typical QRS. It never passes 4, so that an artefact in one
    lead cannot bury a beat in the others."""


def measure_energy(block: ResampledBlock) -> Energy:
    leads = np.empty_like(block.samples)
    cells = leads.reshape(len(leads), -1, CELL)
    levels = np.empty((4, *cells.shape[:2]), np.float32)
    for lead, lost in enumerate(block.lost):
        slope_energy(block.samples[lead], leads[lead], vector_bytes())
        if lost.any():
            np.putmask(leads[lead], lost, 0)
        ordered = cell_levels(cells[lead], _PROBE_TICKS, vector_bytes())
        levels[:, lead] = ordered[[_FLOOR_RANK, _MEDIAN_RANK, _TOP_RANK, -1]]
    low, median, top, highest = levels
    present = median > 0
    peak = np.where(present, highest, np.nan)
    lasting = _or_one(running_quantile(peak, _LASTING_CELLS))
    level = np.fmax(running_quantile(peak, _RECENT_CELLS), _LEAST_OF_LASTING * lasting)
    floor = np.maximum(low, _LEAST_FLOOR * level)
    floor = np.where(present, floor, shifted(floor, 1) + shifted(floor, -1))
    noise = (2 * floor + shifted(floor, 1) + shifted(floor, -1)) / 4
    signal = np.minimum(level, _MOST_OF_LASTING * lasting)
    weight = (top > 0) / (noise / signal + _HARMLESS_NOISE)
    weight /= np.maximum(weight.sum(axis=0), 1e-12)
    combined = blend_leads(cells, level, weight, vector_bytes()).ravel()
    unrest = np.where(present, median / peak, 0)
    return Energy(leads, level, lasting, floor, unrest, weight, combined)


def _or_one(level: Floats32) -> Floats32:
    return np.where(level > 1e-30, level, np.float32(1))
