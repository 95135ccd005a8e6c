"""Leaving out the limb leads that are sums of I and II, and so show nothing new."""

import numpy as np
from numpy.typing import NDArray

from ecgrisk.beats.probes import read_around
from ecgrisk.signal.arrays import Floats32
from ecgrisk.signal.ecg import Ecg, FillingEcg

_SUMS = {"III": (-1, 1), "AVR": (-0.5, -0.5), "AVL": (1, -0.5), "AVF": (-0.5, 1)}
"""Of I and II."""
_SHORTEST_S = 60
"""A strip costs next to nothing, and has too few beats to spare a lead."""
_PROBES, _PROBE_HALF_S = 5, 1.0
_MOST_RESIDUAL = 0.1
"""Of the lead's own swing. A lead that differs more from its sum was recorded on its own."""


class SomeLeads(FillingEcg):
    def __init__(self, source: Ecg, leads: list[int]) -> None:
        self._source, self._leads = source, leads
        self.fs_hz, self.n_samples = source.fs_hz, source.n_samples
        self.lead_names = tuple(source.lead_names[lead] for lead in leads)

    def _fill(self, out_mv: Floats32, start: int, leads: list[int]) -> None:
        self._source._fill(out_mv, start, [self._leads[lead] for lead in leads])


def independent_leads(ecg: Ecg) -> list[int]:
    """All leads, unless chest leads stand beside I, II and their sums."""
    names = [name.upper() for name in ecg.lead_names]
    summed = [lead for lead, name in enumerate(names) if name in _SUMS]
    has_chest_leads = len(names) > len(summed) + 2
    if not (summed and has_chest_leads and {"I", "II"} <= {*names}) or ecg.duration_s < _SHORTEST_S:
        return list(range(ecg.n_leads))
    places = (np.arange(_PROBES) + 0.5) * ecg.n_samples / _PROBES
    cuts_mv = read_around(ecg, places, _PROBE_HALF_S, _PROBE_HALF_S)
    limbs_mv = cuts_mv[:, [names.index("I"), names.index("II")]]

    def is_sum(lead: int) -> bool:
        residual_mv = cuts_mv[:, lead] - np.array(_SUMS[names[lead]]) @ limbs_mv
        swing_mv = cuts_mv[:, lead].std(axis=1)
        return bool(np.all(residual_mv.std(axis=1) < _MOST_RESIDUAL * swing_mv))

    return [lead for lead in range(ecg.n_leads) if lead not in summed or not is_sum(lead)]


def of_all_leads(clean_leads: NDArray[np.uint64], ecg: Ecg, kept: list[int]) -> NDArray[np.uint64]:
    """From bits of the kept leads to bits of all. A sum is clean where both I and II are."""
    clean = {lead: clean_leads >> np.uint64(bit) & np.uint64(1) for bit, lead in enumerate(kept)}
    names = [name.upper() for name in ecg.lead_names]
    both = clean[names.index("I")] & clean[names.index("II")]
    bits = np.zeros_like(clean_leads)
    for lead in range(ecg.n_leads):
        bits |= clean.get(lead, both) << np.uint64(lead)
    return bits
